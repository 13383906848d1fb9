"""Normal numbers for each synapse, which follow from their place and not from the order in which they are asked for.

Each synapse has a SplitMix64 generator of its own, whose n-th output can be worked out directly. n stands for the step
and the call within it. So a scheme may skip steps or take them late, and a checkpoint keeps nothing but the seed.
"""

from collections.abc import Sequence

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.handles import Projection
from voltplast.model.runtime.contract import ALL
from voltplast.model.runtime.wiring import Wiring
from voltplast.model.streams import Stream

# SplitMix64's stride, and the shifts and factors that scramble its count.
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_STEP_BITS = 44


def call_number(hook: str, turn: int = 0) -> int:
    """`turn` counts the earlier spikes of the step."""
    return 3 * turn + ("on_step", "on_spike", "sends").index(hook)


class SynapseNoise:
    """`keys` has the start of each synapse's generator. `rows` are their places in the projection's table."""

    def __init__(self, stream: Stream, names: Sequence[str], rows: Array) -> None:
        self.keys = _scrambled(_word(stream) + rows.astype(np.uint64) * _STRIDE)
        self._offsets = {name: _word(stream.of(name)) for name in names}

    def normal(self, name: str, keys: Array, step: Values, call: int) -> Array:
        """For the synapses with these keys, at one step or at a step for each."""
        from scipy.special import ndtri  # slow to import

        count = np.array(step, np.uint64, ndmin=1) + np.uint64((call << _STEP_BITS) % 2**64)
        words = _scrambled(keys + (count * _STRIDE + self._offsets[name]))
        uniform = (words >> np.uint64(12)).view(np.int64) + 0.5
        uniform *= 2.0**-52
        normal: Array = ndtri(uniform, out=uniform)
        return normal


def noise_of(
    blueprint: Blueprint, projection: Projection, wiring: Wiring, which: Array | slice = ALL
) -> SynapseNoise | None:
    """For these of the wiring's synapses, if their rule declares any."""
    if projection._plan is None or not (names := projection._plan.declared.noise):
        return None
    rows = np.arange(len(wiring.post)) if isinstance(rows := wiring.rows(), slice) else rows
    return SynapseNoise(blueprint.stream("noise", projection.name), names, rows[which])


def _word(stream: Stream) -> np.uint64:
    return np.uint64(stream.generator().bit_generator.random_raw())


def _scrambled(words: Array) -> Array:
    """In place."""
    for shift, factor in _ROUNDS:
        words ^= words >> np.uint64(shift)
        if factor != 1:
            words *= np.uint64(factor)
    return words
