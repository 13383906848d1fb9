"""How a synapse sums its entries of a sparse archive without weighting each one.

Time is cut into *eras*. With o the first step of its era, the signal of step l is archived as

    basis(l - o)·μ^(o - l)·G(l)

for each mode and each μ. What a synapse needs of one era is then the plain sum of its entries there, shifted from o to
its last spike, times μ^(now - o). `voltplast.verification` proves that shift, and that an integral splits anywhere.
"""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized.modes import Modes
from voltplast.optimized.schemes.archives import Archive
from voltplast.optimized.schemes.entry_tables import stretch_sums
from voltplast.optimized.schemes.hooks import Hooks
from voltplast.optimized.volley import Fan

# Within an era of this many time constants, the factors are far from overflow and underflow.
_ERA_TAUS = 300.0
# The exponents of an era of n time constants are rounded by n·2e-16, which a PSP's cancellation magnifies.
_MOST_MAGNIFIED = 3e4
# A ramp's sum cancels by up to the steps of an era.
_LONGEST_ERA = 2**16


def era_length(modes: Modes) -> int:
    """In steps."""
    taus = min(_ERA_TAUS, _MOST_MAGNIFIED / modes.cancellation)
    return max(int(1 / max(modes.decay.rate.max() / taus, modes.smoothing.max() / _ERA_TAUS, 1 / _LONGEST_ERA)), 1)


class Eras:
    """Attributes:
    quantities: How many numbers an entry has: one for each μ and mode.
    length: Of an era, in steps. It follows from all neurons, so that every rank rounds alike.
    """

    def __init__(self, hooks: Hooks, fan: Fan) -> None:
        self._modes, names = hooks.traces.modes, hooks.plan.stepwise
        self._signals = [None if name is None else names.index(name) for name in self._modes.signals]
        self._smoothed, self.quantities = len(self._modes.smoothing) > 1, len(self._modes.smoothing) * len(self._modes)
        self.length = era_length(Modes(hooks.signals.whole_plan, fan.inhibitory))

    def _factors(self, neurons: Array, steps: Values) -> Array:
        """basis(l - o)·μ^(o - l), as (μ, modes, ...)."""
        age = steps % self.length
        basis = self._modes.decay.of(neurons).basis(age)
        return basis * np.exp(self._modes.smoothing * age) if self._smoothed else basis[None]

    def scaled(self, step: int, signals: list[Array], neurons: Array) -> list[Array]:
        """The entries for these neurons' signals."""
        factors = self._factors(neurons, step)
        return [
            np.zeros(len(neurons)) if signal is None else factors[mu, mode] * signals[signal]
            for mu in range(len(factors))
            for mode, signal in enumerate(self._signals)
        ]

    def signal(self, neuron: int, steps: Array, entries: Array) -> Array:
        """The first signal, from the first quantity of the entries."""
        signal: Array = entries / self._factors(np.array([neuron]), steps)[0, 0]
        return signal

    def integrals(
        self, archive: Archive, targets: Array, first: Array, counts: Array, since: Array, now: Values
    ) -> Array:
        """Σ μ^(now - l)·basis(l - since)·G(l) over `counts` entries from the `first` on, as (μ, modes, synapses)."""
        modes, table = self._modes, archive.values.reshape(self.quantities, -1)
        sums, now = np.zeros((self.quantities, len(targets))), np.full(len(targets), now)
        reading = counts.nonzero()[0]
        cells, left = (targets * archive.capacity + first)[reading], counts[reading]
        while len(reading):  # each round takes the oldest era of which a synapse has entries left
            neurons, until = targets[reading], now[reading]
            origins = archive.stamps_at(cells) // self.length * self.length
            taken = left.copy()
            if len(cut := (until - origins >= self.length).nonzero()[0]):
                ends = archive.after(neurons[cut], origins[cut] + (self.length - 1))
                taken[cut] = neurons[cut] * archive.capacity + ends - cells[cut]
            plain = stretch_sums(table, cells, taken).reshape(-1, len(modes), len(reading))
            gained = modes.decay.of(neurons).shift(plain, origins - since[reading])
            if self._smoothed:
                gained *= np.exp(modes.smoothing * (origins - until))
            for row, part in zip(sums, gained.reshape(len(sums), -1), strict=True):
                row[reading] += part
            if not len(cut):
                break
            more = (taken < left).nonzero()[0]
            reading, cells, left = reading[more], (cells + taken)[more], (left - taken)[more]
        return sums.reshape(-1, len(modes), len(targets))
