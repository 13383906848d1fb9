"""A signal that the network makes itself, from the spikes or a variable of some of its neurons."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import shown
from voltplast.model.checks.labels import check_members, check_order
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE_TIME, check_array, check_choice, check_instance
from voltplast.model.grid import one_step
from voltplast.model.groups import indices
from voltplast.model.neurons.neuron import Neuron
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


def _check_variable(label: str, value: Any) -> Any:
    return check_instance(label, value, str, "'spikes', or the name of a neuron's variable")


def _check_weights(label: str, value: Any) -> Array:
    weights = check_array(label, value, ndim=(1, 2))
    check_order(label, value)
    if weights.ndim == 2 and hasattr(value, "T"):
        check_order(f"{label}.T", value.T)
    return weights


class Modulator(Parameters):
    """A signal that jumps by 1/`tau` at each spike of a population, `delay` later, and decays with `tau` (both in ms).

    So its mean is their number of spikes in a ms. It acts at the soma, and a synapse sees it one delay late.

    Attributes:
        population: A population, a slice or group of one, or its name. Only the name is kept.
        neurons: The indices of those in the whole population that count, or None for all. A slice or group sets it.
        variable: In place of the spikes, a variable whose sum the signal low-passes. Then `tau` may be 0.
        weights: What each neuron counts for, in the order in which they were given. As a matrix it has a column for
            each neuron of the rule's postsynaptic population.
    """

    population: Any = checked(_check_population)
    tau: float = number(NON_NEGATIVE)
    delay: float = number(POSITIVE_TIME)
    neurons: Values = checked(optional(_check_neurons), default=None, kw_only=True)
    variable: str = checked(_check_variable, default="spikes", kw_only=True)
    weights: Values = checked(optional(_check_weights), default=None, kw_only=True)

    def __post_init__(self) -> None:
        as_given, labels = self.neurons, getattr(self.weights, "axes", [None])[0]
        super().__post_init__()
        if not isinstance(handle := self.population, str):
            if self.neurons is not None:
                raise ValueError(f"Modulator.neurons goes with a population's name; write {handle.name}[...] instead")
            some = None if handle.n == handle._size else _check_neurons("Modulator.population", handle.neurons)
            vars(self).update(population=handle.name, neurons=some, _owner=handle._owner)
            as_given = indices(handle.neurons)
        if self.weights is not None and as_given is not None:
            self._require_a_row_for_each(len(as_given))
            if labels is not None:
                check_members("Modulator.weights", labels, np.asarray(as_given).tolist())
            vars(self)["weights"] = _check_weights("Modulator.weights", self.weights[np.argsort(np.asarray(as_given))])

    def validate(self) -> None:
        if self.tau == 0 and self.variable == "spikes":
            raise ValueError("Modulator.tau must be greater than 0, unless it follows a variable, got 0.0")

    @property
    def _may_be_negative(self) -> bool:
        return self.variable != "spikes" or (self.weights is not None and bool(self.weights.min(initial=0) < 0))

    def _require_a_row_for_each(self, neurons: int) -> None:
        if len(self.weights) != neurons:
            raise ValueError(
                f"Modulator.weights must have a value or a row for each of the {neurons} neurons that it follows, "
                f"got shape {self.weights.shape}"
            )

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes by the name alone, and does not take the whole network along."""
        return values_of(self)

    def _check_fit(self, label: str, populations: Mapping[str, Any], dt: float, targets: int) -> None:
        """Refuse a network that does not have its neurons."""
        found = populations[check_choice(f"{label}: Modulator.population", self.population, populations, "population")]
        if isinstance(found.model, Neuron) and not found.model.fires and self.variable == "spikes":
            kind = "Recorded voltage" if isinstance(found.model, Recorded) else type(found.model).__name__
            raise TypeError(f"{label}: a Modulator's population must spike, got {found.name!r}, a {kind}")
        if self.neurons is not None and self.neurons[-1] >= found.n:
            raise ValueError(f"{label}: Modulator.neurons must be below {found.n}, got {self.neurons[-1]}")
        if self.weights is not None and self.neurons is None:
            self._require_a_row_for_each(found.n)
        if np.ndim(self.weights) == 2 and self.weights.shape[1] != targets:
            raise ValueError(
                f"{label}: Modulator.weights must have a column for each neuron of the postsynaptic population "
                f"({targets}), got shape {self.weights.shape}"
            )
        if self.delay < one_step(dt):
            raise ValueError(f"{label}: Modulator.delay must be at least dt = {dt:g} ms, got {self.delay}")

    def _check_owner(self, label: str, network: object) -> None:
        if vars(self).get("_owner", network) is not network:
            raise ValueError(f"{label} must belong to this network, got {self.population!r} of another network")
