"""The paper's compressed scheme: the signal G is integrated once, for all of a neuron's synapses.

A neuron keeps an integral for each distinct step m in which one of its synapses last spiked, and a *fresh* one since
the last spike n that came in at all. A spike at step k adds the fresh one to all others, and its synapse reads one:

    I_m += ρ^(n - m)·Σ_{n < l ≤ k} ρ^(l - n)·G(l - D)        Δw = x(m)·I_m
"""

from voltplast.model.arrays import Array
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.on_demand import OnDemandBundle
from voltplast.optimized.paths.compressed.history import CompressedHistory


class CompressedBundle(OnDemandBundle[CompressedHistory]):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, CompressedHistory)

    def other_arrays(self) -> list[Array]:
        return [self.past.lanes]
