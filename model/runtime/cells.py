"""A population in motion: a neuron's plain stepper with its state and its drives, or a source's spikes."""

import functools
from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import not_finite, shown
from voltplast.model.checks.values import check_instance
from voltplast.model.grid import time_of
from voltplast.model.handles import Population
from voltplast.model.neurons.neuron import Inputs, Neuron, State, is_shipped
from voltplast.model.neurons.sources import PoissonSource, SpikeSource
from voltplast.model.runtime.events import GivenTrains, SpikeTrains, counts_from_spikes
from voltplast.model.runtime.noise import Normals
from voltplast.model.runtime.poisson import Candidates, PoissonTrains
from voltplast.model.runtime.stimulus import Stimulus


def neuron_of(population: Population, share: range) -> Neuron:
    assert isinstance(population.model, Neuron)
    return population.model._restricted(share)


def initial_variables(population: Population, share: range) -> dict[str, Array]:
    """The neuron's own variables at time 0, with "v_mean" and "spikes"."""
    v0 = population._v0
    v = np.full(len(share), v0[as_slice(share)] if np.ndim(v0) else v0, dtype=float)
    label = f"{type(population.model).__name__}.start's result"
    own = check_instance(label, neuron_of(population, share).start(v), Mapping, "a dict of initial values")
    variables = {"v": v, "v_mean": v, **own, "spikes": 0.0}
    return {name: _for_each(f"{label}: {name}", value, len(share)) for name, value in variables.items()}


def _for_each(label: str, value: Values, n: int) -> Array:
    try:
        return np.full(n, value, dtype=float)
    except (ValueError, TypeError):
        got = f"shape {value.shape}" if isinstance(value, np.ndarray) else shown(value)
        raise ValueError(
            f"{label} must be a number, or a one-dimensional array with one value for each neuron, got {got}. "
            "Give each row of a table a variable of its own."
        ) from None


def trains_of(blueprint: Blueprint, name: str, share: range) -> SpikeTrains:
    model = blueprint.populations[name].model
    if isinstance(model, SpikeSource):
        return GivenTrains(model.times[as_slice(share)], blueprint.dt)
    assert isinstance(model, PoissonSource)
    return PoissonTrains(blueprint.blocks(name, share, "spikes"), model.rate, blueprint.dt)


class Cells:
    """Neurons that advance by their model's own `step`.

    Attributes:
        variables: The state by name, and "spikes": the counts of the last step.
    """

    def __init__(self, blueprint: Blueprint, name: str, share: range) -> None:
        population, self._where = blueprint.populations[name], (blueprint, name, share)
        self.reload_input()
        self._whole_model, self._dt = neuron_of(population, range(population.n)), blueprint.dt
        self.state = State(**initial_variables(population, share))
        self.variables: dict[str, Array] = vars(self.state)
        self._keeps_mean = "v_mean" in self.model.start(self.variables["v"].copy())
        self.inputs = Inputs(self.model.receptors, len(share), self._draw_spikes)
        self.normals = functools.cache(lambda which: Normals(blueprint.blocks(name, share, "normal", which)))
        self.inputs._draw_normal = lambda step, which: self.normals(which).at(step)
        self._blocks = blueprint.blocks(name, share, "spikes")
        self._trusted, self._shape = is_shipped(self.model), (len(share),)

    def reload_input(self) -> None:
        """Take up a change to the drives, or to a source's values, in the blueprint."""
        blueprint, name, share = self._where
        self.model, self.stimulus = neuron_of(blueprint.populations[name], share), Stimulus(blueprint, name, share)

    def carry(self, receptor: str, sums: Array) -> None:
        """Add what a projection carries into the coming step. The array is read during that step."""
        carried = self.inputs._carried
        carried[receptor] = carried[receptor] + sums if receptor in carried else sums

    def arriving(self, receptor: str, inhibitory: bool) -> Array:
        """Add to this array the weights that arrive in the coming step."""
        weights: Array = self.inputs._arriving[self.model.receptors.index(receptor), int(inhibitory)]
        return weights

    def step(self, k: int) -> Array:
        inputs, stimulus, variables = self.inputs, self.stimulus, self.variables
        held = np.zeros((3, len(variables["v"])))
        if stimulus.rows_in_use:
            held[stimulus.rows_in_use] = stimulus.held(k)
        inputs.step, inputs.current, inputs.g_ex, inputs.g_in = k, held[0], held[1], held[2]
        for receptor, weight, neurons, counts in stimulus.background:
            self.arriving(receptor, weight < 0)[neurons] += weight * counts.at(k)

        v_before = variables["v"].copy()
        fired = self.model.step(self.state, inputs, self._dt)
        if not self._trusted:
            self._check_shapes()
        if not self.model.fires:
            spikes = np.zeros(self._shape)
        else:
            spikes = np.array(fired, dtype=float) if self._trusted else self.checked_spikes(fired, k)
        if not self._keeps_mean:
            variables["v_mean"] = (v_before + variables["v"]) / 2
        for neurons, trains in stimulus.forced:
            spikes[neurons] = counts_from_spikes(trains.at(k), trains.n)
        variables["spikes"] = spikes
        inputs._arriving, inputs._carried = np.zeros(inputs._arriving.shape), {}
        return spikes

    def _check_shapes(self) -> None:
        """A user's model may go wrong only once a neuron fires, so each of its steps is checked."""
        kind = type(self.model).__name__
        for name, values in self.variables.items():
            if getattr(values, "shape", None) != self._shape and np.shape(values) != self._shape:
                got = f"shape {values.shape}" if np.ndim(values) and hasattr(values, "shape") else shown(values)
                raise TypeError(
                    f"{kind}.step must leave state.{name} as an array with one value for each neuron, got {got}"
                )

    def checked_spikes(self, fired: Values, k: int) -> Array:
        kind, spikes = type(self.model).__name__, np.asarray(fired)
        if spikes.shape != self._shape or spikes.dtype.kind not in "biuf":
            raise TypeError(
                f"{kind}.step must return who spiked as an array with one value for each neuron, "
                f"of booleans or counts from 0 up, got {shown(fired)}"
            )
        if spikes.dtype.kind != "b" and (wrong := (spikes < 0) | (spikes % 1 != 0)).any():
            when = f"at {time_of(k, self._dt)} ms"
            for name in (name for name, values in self.variables.items() if not np.isfinite(values).all()):
                raise not_finite(kind, name, when)
            raise ValueError(
                f"{kind}.step must return who spiked, as booleans or counts from 0 up, got {spikes[wrong][0]} {when}"
            )
        return spikes.astype(float)

    @functools.cached_property
    def candidates(self) -> Candidates:
        return Candidates(self._blocks, self._whole_model.max_rate, self._dt)

    def _draw_spikes(self, step: int, rate: Values) -> Array:
        return self.candidates.counts(step, rate)
