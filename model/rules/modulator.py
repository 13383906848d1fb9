"""A signal that the network makes itself, from the spikes of some of its neurons."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, POSITIVE_TIME, check_array, check_choice
from voltplast.model.grid import one_step
from voltplast.model.neurons.sources import Recorded
from voltplast.model.parameters import Parameters, checked, number, optional, values_of


def _check_population(label: str, value: Any) -> Any:
    # A Population holds rules, so this module cannot import the class.
    if not isinstance(value, str) and not hasattr(value, "_size"):
        raise TypeError(f"{label} must be a population, a slice or group of one, or its name, got {shown(value)}")
    return value


def _check_neurons(label: str, value: Any) -> Array:
    given = check_array(label, value, NON_NEGATIVE)
    neurons = np.unique(given.clip(max=2**62).astype(np.int64))
    if not len(given) or not np.array_equal(neurons, np.sort(given)):
        raise ValueError(f"{label} must be one or more different whole numbers, got {shown(value)}")
    neurons.flags.writeable = False
    return neurons


class Modulator(Parameters):
    """A signal that jumps by 1/`tau` at each spike of a population, `delay` later, and decays with `tau` (both in ms).

    So its mean is their number of spikes in a ms. It is the same at every soma, and a synapse sees it one delay late.

    Attributes:
        population: A population, a slice or group of one, or its name. Only the name is kept.
        neurons: The indices of those in the whole population that count, or None for all. A slice or group sets it.
    """

    population: Any = checked(_check_population)
    tau: float = number(POSITIVE)
    delay: float = number(POSITIVE_TIME)
    neurons: Values = checked(optional(_check_neurons), default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(handle := self.population, str):
            if self.neurons is not None:
                raise ValueError(f"Modulator.neurons goes with a population's name; write {handle.name}[...] instead")
            some = None if handle.n == handle._size else _check_neurons("Modulator.population", handle.neurons)
            vars(self).update(population=handle.name, neurons=some, _owner=handle._owner)

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes by the name alone, and does not take the whole network along."""
        return values_of(self)

    def _check_fit(self, label: str, populations: Mapping[str, Any], dt: float) -> None:
        """Refuse a network that does not have its neurons."""
        found = populations[check_choice(f"{label}: Modulator.population", self.population, populations, "population")]
        if isinstance(found.model, Recorded):
            raise TypeError(f"{label}: a Modulator's population must spike, got {found.name!r}, a Recorded voltage")
        if self.neurons is not None and self.neurons[-1] >= found.n:
            raise ValueError(f"{label}: Modulator.neurons must be below {found.n}, got {self.neurons[-1]}")
        if self.delay < one_step(dt):
            raise ValueError(f"{label}: Modulator.delay must be at least dt = {dt:g} ms, got {self.delay}")

    def _check_owner(self, label: str, network: object) -> None:
        if vars(self).get("_owner", network) is not network:
            raise ValueError(f"{label} must belong to this network, got {self.population!r} of another network")
