"""The description of a network, checked as it is put together."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks import crossing, vetting
from voltplast.model.checks.attributes import ChangedByMethods
from voltplast.model.checks.room import require_room_for_population
from voltplast.model.checks.values import (
    NON_NEGATIVE,
    POSITIVE_TIME,
    check_choice,
    check_count,
    check_instance,
    check_number,
)
from voltplast.model.distributions import Distribution, check_drawable, draw
from voltplast.model.drives import Drive, ForcedSpikes
from voltplast.model.grid import whole_steps
from voltplast.model.groups import indices
from voltplast.model.handles import Driver, Population, Probe, Projection, probe_key, targets_by_name
from voltplast.model.neurons.neuron import Neuron, is_shipped
from voltplast.model.neurons.sources import Model, PoissonSource, RateSource, Recorded, SpikeSource
from voltplast.model.normalise import Normalise
from voltplast.model.optimisers import Optimiser
from voltplast.model.patterns import AllToAll, Pattern
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule, Site
from voltplast.model.runtime.wiring import size_of
from voltplast.model.schedule import check_fit

_ALL_TO_ALL = AllToAll()


class Network(ChangedByMethods):
    """Populations, projections, drives and what to record. A `Simulation` runs it.

    Args:
        dt: The step in ms.
        seed: Fixes every random draw.
    """

    def __init__(self, dt: float = 0.1, seed: int = 1) -> None:
        self._blueprint = Blueprint(check_number("Network.dt", dt, POSITIVE_TIME), check_count("Network.seed", seed))

    @property
    def dt(self) -> float:
        return self._blueprint.dt

    @property
    def seed(self) -> int:
        return self._blueprint.seed

    @property
    def populations(self) -> Mapping[str, Population]:
        return MappingProxyType(self._blueprint.populations)

    @property
    def projections(self) -> Mapping[str, Projection]:
        return MappingProxyType(self._blueprint.projections)

    @property
    def drives(self) -> Mapping[str, Driver]:
        return MappingProxyType(self._blueprint.drivers)

    def add(self, name: str, model: Model, n: int | None = None, v0: Values = None) -> Population:
        """Add a population, of as many neurons as the model's data imply, else `n`, else one.

        `v0` is the initial voltage: a number, one value for each neuron, or a distribution.
        """
        _check_new_name("add: name", name, self.populations)
        check_instance("add: model", model, (Neuron, SpikeSource, PoissonSource), "a neuron model or a source")
        if v0 is not None:
            if not isinstance(model, Neuron) or isinstance(model, Recorded | RateSource):
                raise ValueError(f"add({name!r}): v0 must be None, as a {type(model).__name__} has no voltage to set")
            v0 = check_drawable(f"add({name!r}): v0", v0)
        size = vetting.population_size(name, model, n, v0)
        require_room_for_population(self._blueprint, name, size)

        if isinstance(model, Neuron):
            model = model._drawn(size, self._blueprint.stream(name, "parameters"))
            if isinstance(v0, Distribution):
                v0 = draw(v0, self._blueprint.stream(name, "v0").generator(), size)
            v0 = model.rest if v0 is None else v0
        elif isinstance(model, PoissonSource):
            check_fit("PoissonSource.rate", model.rate, size, self.dt)
        if isinstance(model, RateSource):
            check_fit("RateSource.values", model.values, size, self.dt)
        population = Population(name, model, range(size), size, v0, self._blueprint)
        if isinstance(model, Neuron) and not is_shipped(model):
            vetting.try_neuron(self._blueprint, population)
        self._blueprint.populations[name] = population
        return population

    def connect(
        self,
        pre: Population | str,
        post: Population | str,
        rule: Rule | None = None,
        *,
        weight: Values,
        delay: Values,
        pattern: Pattern = _ALL_TO_ALL,
        receptor: str | None = None,
        name: str | None = None,
        axonal_delay: Values = 0.0,
        gain: float = 1.0,
        normalise: Normalise | None = None,
        signed: bool = False,
        carries: str | None = None,
        optimiser: Optimiser | None = None,
    ) -> Projection:
        """Add a projection, which is static if it has no rule.

        `weight` and `delay` (ms) take a number, a distribution, or one value for each synapse. The order of the
        synapses is the given one for `Pairs`, and otherwise by source and then by target, a group's in its order.
        With `AllToAll` they also take a matrix of sources × targets. A `signed` weight may have and take either sign.

        A spike reaches the synapse after `axonal_delay`, which takes the same and 0, and the soma `delay` after that.
        A spike sends its weight times `gain`. `normalise` keeps the sum of each target's weights.

        With `carries`, no spike crosses. In every step each synapse sends its weight times that variable of its source,
        and `delay` later the target has the sum as `inputs.carried(receptor)`.

        With an `optimiser` the weights stand still, and the rule's changes add up until `Simulation.apply_updates`.
        """
        source, target = self._population("connect: pre", pre), self._population("connect: post", post)
        crossing.check_source(source, carries)
        neuron = vetting.receiving_neuron("connect: post", target)
        if rule is not None:
            check_instance("connect: rule", rule, Rule, "a rule such as Clopath(), or None")
        check_instance("connect: pattern", pattern, Pattern, "a pattern such as AllToAll()")
        receptor = vetting.checked_receptor(f"connect onto {type(neuron).__name__}", receptor, neuron.receptors)
        signed = vetting.checked_signed(signed, neuron, receptor)
        gain = check_number("connect: gain", gain, NON_NEGATIVE)
        name = _free_name(f"{source._label}->{target._label}", self.projections) if name is None else name
        _check_new_name("connect: name", name, self.projections)
        bare = Projection(name, source, target, None, pattern, receptor, 0.0, self.dt, None)
        weight = vetting.in_synapse_order("connect: weight", weight, self._blueprint, bare)
        delay = vetting.in_synapse_order("connect: delay", delay, self._blueprint, bare)
        axonal = vetting.in_synapse_order("connect: axonal_delay", axonal_delay, self._blueprint, bare)
        weight = vetting.checked_weight("connect: weight", weight, rule, signed)
        delay = vetting.checked_delay("connect: delay", delay, self.dt)
        axonal = vetting.checked_axonal_delay("connect: axonal_delay", axonal, self.dt)
        vetting.check_optimiser("connect", optimiser, rule)
        vetting.check_assumed_delay("connect", rule, delay, self.dt)

        plan = None if rule is None else Plan(rule, Site(neuron, receptor, self.dt, signed, carries, optimiser))
        rule = None if plan is None else plan.rule
        projection = Projection(
            name, source, target, rule, pattern, receptor, weight, delay, plan, axonal, gain, normalise
        )
        projection = replace(projection, signed=signed, carries=carries)
        crossing.check_arrival(self._blueprint, projection)
        vetting.check_normalise(projection, self.dt)
        pattern._check(projection._ends)
        if plan is not None:
            vetting.check_plan(plan, target, self.populations)
            vetting.note_order_of_targets(plan, target)
            for modulator in plan.modulators.values():
                modulator._check_owner("connect: a Modulator's population", self._blueprint)
        vetting.check_one_each("connect", self._blueprint, projection)
        self._blueprint.projections[name] = projection
        return projection

    def drive(self, population: Population | str, drive: Drive, receptor: str | None = None) -> Driver:
        """Give a population a `Current`, `NoiseCurrent`, `PoissonInput`, `Conductance` or `ForcedSpikes`."""
        target = self._population("drive: population", population)
        check_instance(
            "drive: drive", drive, Drive, "a Current, PoissonInput, Conductance, ForcedSpikes or NoiseCurrent"
        )
        receptor = vetting.checked_drive_receptor(target, drive, receptor, self.dt)
        for other in self._blueprint.drivers_of(target.name) if isinstance(drive, ForcedSpikes) else []:
            if isinstance(other.drive, ForcedSpikes) and set(other.population.neurons) & set(target.neurons):
                raise ValueError(f"drive: a neuron takes one ForcedSpikes, and {other.population._label} has its own")
        driver = Driver(_free_name(f"{target.name}.{type(drive).__name__}", self.drives), target, drive, receptor)
        self._blueprint.drivers[driver.name] = driver
        return driver

    def record(self, target: Population | Projection | str, *variables: str, interval: float | None = None) -> None:
        """Record variables at the end of every `interval` ms (by default, of every step).

        A population has "spikes", "v" and its model's other variables. A projection has "weight" and its rule's
        traces and filters. `projection[rows]` records some rows of `weights`, at a cost that follows their number.
        """
        targets = targets_by_name(
            self.populations, self.projections, lambda each: all(v in _recordable(each) for v in variables)
        )
        part = self._find("record: target", target, targets)
        every = 1
        if interval is not None:
            every = whole_steps("record: interval", check_number("record: interval", interval, POSITIVE_TIME), self.dt)
        known = _recordable(part)
        if not variables:
            raise ValueError(f"record({part.name!r}) needs at least one variable, from: {', '.join(known)}")
        probes = {}
        for variable in variables:
            check_choice(f"record({part.name!r})", variable, known, "variable")
            probe = Probe(part.name, variable, 1 if variable == "spikes" else every, None)
            probes[probe_key(part, variable)] = self._merged(probe, part)
        self._blueprint.probes.update(probes)

    def __repr__(self) -> str:
        parts = [*self.populations.values(), *self.projections.values(), *self.drives.values()]
        return "\n  ".join([f"Network(dt={self.dt}, seed={self.seed})", *map(repr, parts)])

    def _merged(self, probe: Probe, part: Population | Projection) -> Probe:
        earlier = self._blueprint.probes.get(probe_key(part, probe.variable))
        if earlier is not None and earlier.every != probe.every:
            raise ValueError(
                f"record({probe.target!r}): {probe.variable!r} is already recorded every {earlier.every * self.dt:g} "
                f"ms, so interval must be that, got {probe.every * self.dt:g}"
            )
        if isinstance(part, Projection):
            if not part._choices:
                return probe
            rows = np.sort(part._rows(size_of(self._blueprint, part)))
            if earlier is None:
                return replace(probe, rows=rows)
            return earlier if earlier.rows is None else replace(probe, rows=np.union1d(earlier.rows, rows))
        neurons = np.sort(indices(part.neurons))
        if earlier is not None and earlier.neurons is not None:
            neurons = np.union1d(earlier.neurons, neurons)
        return Probe(probe.target, probe.variable, probe.every, neurons)

    def _population(self, label: str, population: Any) -> Population:
        check_instance(label, population, (Population, str), "a population or its name")
        found: Population = self._find(label, population, self.populations)
        return found

    def _find(self, label: str, part: Any, known: Mapping[str, Any]) -> Any:
        if isinstance(part, str):
            return known[check_choice(label, part, known, "name")]
        check_instance(label, part, (Population, Projection), "a population, a projection or its name")
        if part._owner is not self._blueprint:
            raise ValueError(f"{label} must belong to this network, got {part.name!r} of another network")
        return part


def _recordable(part: Population | Projection) -> list[str]:
    if isinstance(part, Projection):
        return ["weight", *(part._plan.recordable if part._plan else ())]
    return crossing.variables_of(part)


def _check_new_name(label: str, name: Any, taken: Mapping[str, object]) -> None:
    check_instance(label, name, str, "a string")
    if not name or name in taken:
        raise ValueError(f"{label} must be a name that is not empty and not already in use, got {name!r}")


def _free_name(stem: str, taken: Mapping[str, object]) -> str:
    names = itertools.chain([stem], (f"{stem}#{i}" for i in itertools.count(2)))
    return next(name for name in names if name not in taken)
