"""A bundle is the synapses of one sign in a projection. This is the base of all, and the static one."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from voltplast.model.arrays import Array, column_of
from voltplast.model.runtime.contract import Arrays, Tally
from voltplast.optimized.rings import InFlight
from voltplast.optimized.volley import Fan, Volley


def under(prefix: str, arrays: Mapping[str, Array]) -> Arrays:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}


class Stored:
    """Something whose attributes named in `stored` are what a run needs in order to go on to the last bit."""

    stored: ClassVar[tuple[str, ...]] = ()

    def layout(self) -> Arrays:
        arrays: Arrays = {}
        for name in self.stored:
            value = getattr(self, name)
            if isinstance(value, Stored):
                value = value.layout()
            if isinstance(value, dict):
                arrays |= {f"{name}/{key}": array for key, array in value.items()}
            else:
                arrays[name] = np.asarray(value)
        return arrays

    def adopt_layout(self, arrays: Mapping[str, Array]) -> None:
        for name in self.stored:
            value: Any = getattr(self, name)
            inner = under(f"{name}/", arrays)
            if isinstance(value, Stored):
                value.adopt_layout(inner)
            elif isinstance(value, dict):
                value.update({key: inner[key].copy() for key in value})
            elif isinstance(value, np.ndarray) and value.shape == arrays[name].shape:
                value[...] = arrays[name]  # in place, since there may be views of it
            else:
                setattr(self, name, arrays[name].copy() if isinstance(value, np.ndarray) else arrays[name].item())


class Bundle(Stored):
    """Attributes:
    held: Weights to send in place of the rule's, while learning is switched off.
    """

    def __init__(self, fan: Fan, tally: Tally | None) -> None:
        self.fan, self.tally, self.in_flight = fan, tally, InFlight(fan)
        self.held: Array | None = None

    def transmit(self, volley: Volley) -> None:
        weights = self.cross(volley)
        self.in_flight.add(volley, weights if self.held is None else self.held[volley.synapses])
        if self.tally is not None:
            self.tally.synapse_calls += len(volley.offsets)

    def cross(self, volley: Volley) -> Array:
        """Let spikes cross these synapses, and return the weights that they send."""
        raise NotImplementedError

    def weights(self, step: int) -> Array:
        """In a new array. Like everything that only reads, it must leave no trace in the state."""
        raise NotImplementedError

    def learned(self, step: int) -> Arrays:
        raise NotImplementedError

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        raise NotImplementedError

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        """The step, delay and value of each entry that is kept for this neuron."""
        return np.empty(0, int), np.empty(0, int), np.empty(0)

    def bytes_held(self) -> int:
        arrays = [self.fan.offsets, self.fan.starts, self.in_flight.values, *self.layout().values()]
        return sum(array.nbytes for array in arrays)


class StaticBundle(Bundle):
    def __init__(self, fan: Fan, tally: Tally | None, weights: Array) -> None:
        super().__init__(fan, tally)
        self._weights = np.ascontiguousarray(weights)

    def cross(self, volley: Volley) -> Array:
        return self._weights[volley.synapses]

    def weights(self, step: int) -> Array:
        return column_of(self._weights, self.fan.size)

    def learned(self, step: int) -> Arrays:
        return {"level": self.weights(step)}

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        self._weights = np.array(learned["level"])

    def bytes_held(self) -> int:
        return super().bytes_held() + self._weights.nbytes
