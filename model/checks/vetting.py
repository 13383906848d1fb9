"""The checks that `Network` makes of a population, a projection or a drive as a whole."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voltplast.model.arrays import Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import note, shown
from voltplast.model.checks.labels import by_rows, by_synapse, check_members, names_synapses
from voltplast.model.checks.memory import BYTES_PER_SYNAPSE, require_memory
from voltplast.model.checks.units import plain
from voltplast.model.checks.values import check_choice, check_count, check_flag, check_instance, check_length
from voltplast.model.distributions import Distribution, Normal, Uniform, check_drawable
from voltplast.model.drives import Drive, ForcedSpikes, PoissonInput
from voltplast.model.grid import nearest_steps, whole_steps
from voltplast.model.groups import ascending, indices, position_in
from voltplast.model.handles import Population, Projection
from voltplast.model.matrices import from_matrix, is_matrix
from voltplast.model.neurons.neuron import Neuron, is_shipped
from voltplast.model.neurons.sources import Model, PoissonSource, RateSource, SpikeSource
from voltplast.model.normalise import Normalise
from voltplast.model.optimisers import SGD, Adam
from voltplast.model.parameters import Parameters, labels_given, values_of
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.refusals import check_on_neurons
from voltplast.model.rules.rule import Rule, bounds_of, is_inhibitory
from voltplast.model.runtime.cells import Cells, initial_variables
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import axonal_limits, delay_limits, size_of, wire
from voltplast.model.schedule import Schedule, check_fit

_MOST_NEURONS = 2**31 - 1
_ENOUGH_NEURONS = 10_007
# A Normal whose mean is nearer to 0 than this many sd has more than 5% of its values on the other side.
_CLEARLY_ONE_SIDED = 1.645


def population_size(name: str, model: Model, n: Any, v0: Values) -> int:
    """As many neurons as the data imply, else n, else one."""
    kind = type(model).__name__
    sizes = {} if n is None else {"n": check_count(f"add({name!r}): n", n, least=1)}
    if isinstance(model, SpikeSource):
        sizes[f"{kind}.times"] = len(model.times)
    elif isinstance(model, PoissonSource):
        rates = model.rate.values[0] if isinstance(model.rate, Schedule) else model.rate
        sizes |= {f"{kind}.rate": len(rates)} if np.ndim(rates) else {}
    else:
        sizes |= {f"{kind}.{field}": values.shape[-1] for field, values in model._per_neuron().items()}
    if isinstance(model, RateSource) and isinstance(model.values, Schedule) and model.values.values.ndim == 2:
        sizes[f"{kind}.values"] = model.values.values.shape[1]
    if isinstance(v0, np.ndarray):
        sizes["v0"] = len(v0)
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{source} gives {size}" for source, size in sizes.items())
        raise ValueError(f"add({name!r}): the number of neurons must be the same throughout, but {found}")
    size = next(iter(sizes.values()), 1)
    if not 1 <= size <= _MOST_NEURONS:
        raise ValueError(f"add({name!r}): a population must have from 1 to {_MOST_NEURONS:,} neurons, got {size:,}")
    return size


def try_neuron(blueprint: Blueprint, population: Population) -> None:
    """Take one step with a user's model, so that a mistake in it shows now."""
    kind, share = type(population.model).__name__, range(min(population.n, 3))
    trial = Blueprint(blueprint.dt, blueprint.seed, {population.name: population})
    plain(f"{kind}.rest", population._v0)
    cells = Cells(trial, population.name, share)
    plain(f"{kind}.start's result", cells.model.start(cells.variables["v"].copy()))
    declared = set(cells.variables)
    _check_attributes(cells.model, list(cells.variables))
    with np.errstate(all="ignore"):
        cells.step(1)
    for name, values in cells.variables.items():
        plain(f"{kind}.step: state.{name}", values)
        if name not in declared:
            raise ValueError(f"{kind}.step sets state.{name}, so {kind}.start must give its initial value")


def _check_attributes(model: Neuron, variables: list[str]) -> None:
    kind = type(model).__name__
    for attribute in ("accepted_drives", "kept_through_reset", "conductance_receptors"):
        check_instance(f"{kind}.{attribute}", getattr(model, attribute), (tuple, list), "a tuple")
    for drive in model.accepted_drives:
        if not (isinstance(drive, type) and issubclass(drive, Drive)):
            raise TypeError(f"{kind}.accepted_drives must hold classes of drives, such as Current, got {drive!r}")
    if not model.fires and ForcedSpikes in model.accepted_drives:
        raise ValueError(f"{kind}.fires must be True for it to take ForcedSpikes")
    for name in model.kept_through_reset:
        check_choice(f"{kind}.kept_through_reset", name, variables, "variable")
    for receptor in model.conductance_receptors:
        check_choice(f"{kind}.conductance_receptors", receptor, model.receptors, "receptor")
    for receptor in model.receptors:
        if (voltage := model.dendritic_voltage(receptor)) is not None:
            check_choice(f"{kind}.dendritic_voltage({receptor!r})", voltage, variables, "variable")


def checked_signed(signed: Any, neuron: Neuron, receptor: str) -> bool:
    if check_flag("connect: signed", signed) and receptor in neuron.conductance_receptors:
        raise ValueError(
            f"connect: signed must be False, since a weight on {receptor!r} of {type(neuron).__name__} is a "
            "conductance, which cannot be negative. There the sign of a weight picks the reversal potential."
        )
    return bool(signed)


def receiving_neuron(label: str, population: Population) -> Neuron:
    if not isinstance(population.model, Neuron) or isinstance(population.model, RateSource):
        raise TypeError(
            f"{label} must be neurons that take input, got {population.name!r}, a {type(population.model).__name__}"
        )
    return population.model


def checked_receptor(label: str, receptor: Any, allowed: tuple[str, ...]) -> str:
    return allowed[0] if receptor is None else check_choice(label, receptor, allowed, "receptor")


def in_synapse_order(label: str, values: Any, blueprint: Blueprint, projection: Projection) -> Any:
    """A matrix row by row. A Series by its labels: the rows of the table that `Pairs` came from, or (pre, post)."""
    if is_matrix(values):
        return from_matrix(label, values, projection, time=label.endswith("delay"))
    values = by_rows(values, labels_given(projection.pattern, "pre"))
    if not names_synapses(values):
        return values
    projection.pattern._check(projection._ends)
    expected = projection.pattern._expected_size(projection._ends)
    require_memory(f"{label} goes by its labels. Listing all {expected:,.0f} synapses", expected * BYTES_PER_SYNAPSE)
    wiring, _ = wire(blueprint, projection, Ranks())
    pre, post = np.empty((2, wiring.size), np.int64)
    pre[wiring.rows()], post[wiring.rows()] = wiring.pre(), wiring.post
    within = {"pre": position_in(projection.pre.neurons, pre), "post": position_in(projection.post.neurons, post)}
    return by_synapse(label, values, pd.DataFrame({"pre": pre, "post": post}), pd.DataFrame(within))


def check_group_order(parameters: Parameters, population: Population) -> None:
    for field, value in values_of(parameters).items():
        labels = labels_given(parameters, field)
        if isinstance(value, Schedule) and value.values.ndim == 2:
            labels = labels_given(value, "values")
        if labels is not None:
            check_members(f"{type(parameters).__name__}.{field}", labels, indices(population.neurons).tolist())


def checked_weight(label: str, weight: Any, rule: Rule | None, signed: bool = False) -> Values:
    weight = check_drawable(label, weight)
    if rule is not None and rule.bounds_only and isinstance(weight, Normal | Uniform):
        raise ValueError(f"{label} must be {type(rule).__name__}'s w_min or w_max, or an array of those, got {weight}")
    if isinstance(weight, Normal) and signed:
        return check_drawable(label, weight, bounds_of(rule, False, signed))
    if isinstance(weight, Normal):
        inhibitory = is_inhibitory(rule, weight.mean + 0.0)
        check_drawable(label, weight, bounds_of(rule, inhibitory))
        other_side = bounds_of(rule, not inhibitory)
        if abs(weight.mean) < _CLEARLY_ONE_SIDED * weight.sd and other_side.low < other_side.high:
            note(
                f"{label}={weight} gives only {'negative' if inhibitory else 'positive'} weights, since a value of "
                "the other sign is drawn again. For weights of either sign, connect with signed=True."
            )
        return weight
    extremes = np.array([weight.low, weight.high]) if isinstance(weight, Uniform) else np.atleast_1d(weight)
    check_bounds(label, extremes, is_inhibitory(rule, extremes, signed), rule, signed)
    return weight


def check_bounds(label: str, weights: Values, inhibitory: Values, rule: Rule | None, signed: bool = False) -> None:
    for sign, kind in [(False, "a signed" if signed else "an excitatory"), (True, "an inhibitory")]:
        bounds = bounds_of(rule, sign, signed)
        outside = (inhibitory == sign) & ~bounds.contain(weights)
        if outside.any():
            owner = "a static synapse" if rule is None else f"{type(rule).__name__}'s w_min and w_max"
            allowed = f"[{bounds.low:g}, {bounds.high:g}]" if bounds.low <= bounds.high else "no value"
            raise ValueError(
                f"{label} must be within the bounds of {owner}, which allow {allowed} for {kind} synapse, "
                f"got {weights[outside][0]}"
            )
        if rule is not None and rule.bounds_only:
            for weight in weights[(inhibitory == sign) & (weights != bounds.low) & (weights != bounds.high)][:1]:
                allowed = f"{type(rule).__name__}'s w_min or w_max ({bounds.low:g} or {bounds.high:g})"
                raise ValueError(f"{label} must be {allowed}, got {weight}")


def check_optimiser(caller: str, optimiser: Any, rule: Rule | None) -> None:
    if optimiser is not None:
        check_instance(f"{caller}: optimiser", optimiser, (SGD, Adam), "SGD(rate), Adam(rate) or None")
        if rule is None:
            raise ValueError(f"{caller}: an optimiser needs a rule, whose changes are its gradient")


def check_assumed_delay(caller: str, rule: Rule | None, delay: Values, dt: float) -> None:
    if rule is None or (steps := rule._assumed_delay(dt)) is None:
        return
    if isinstance(delay, Distribution) or np.any(nearest_steps(delay, dt) != steps):
        raise ValueError(
            f"{caller}: the delay must be {type(rule).__name__}.delay, {steps * dt:g} ms, since the rule pairs spikes "
            f"and errors by it; got {shown(delay)}"
        )


def check_normalise(projection: Projection, dt: float) -> None:
    if (normalise := projection.normalise) is None:
        return
    check_instance("connect: normalise", normalise, Normalise, "a Normalise such as Normalise(20.0), or None")
    if projection.rule is not None and projection.rule.bounds_only:
        raise ValueError(
            f"connect: normalise must be None, since {type(projection.rule).__name__} has only two weights"
        )
    whole_steps("Normalise.every", normalise.every, dt)
    if (total := normalise.total) is None:
        return
    check_length("Normalise.total", total, projection.post.n, "target")
    check_group_order(normalise, projection.post)
    weight = projection._weight
    if isinstance(weight, Distribution):
        weight = weight.mean if isinstance(weight, Normal) else np.nextafter(weight.high, weight.low)
    if np.any(total < 0) and not projection.signed and not np.all(is_inhibitory(projection.rule, weight)):
        raise ValueError(f"Normalise.total must be at least 0 where a synapse is excitatory, got {np.min(total)}")


def checked_delay(label: str, delay: Any, dt: float) -> Values:
    limits = delay_limits(dt)
    try:
        return check_drawable(label, delay, limits)
    except ValueError as error:
        raise ValueError(str(error).replace(str(limits), f"from dt = {dt:g} to {limits.high:g} ms")) from None


def checked_axonal_delay(label: str, delay: Any, dt: float) -> Values:
    delay = check_drawable(label, delay, axonal_limits(dt))
    if not isinstance(delay, Normal):
        given = np.array([delay.low, delay.high]) if isinstance(delay, Uniform) else np.atleast_1d(delay)
        if (short := (given > 0) & ~delay_limits(dt).contain(given)).any():
            raise ValueError(f"{label} must be 0 or at least dt = {dt:g} ms, got {given[short][0]}")
    return delay


def check_plan(plan: Plan, population: Population, populations: Mapping[str, Population]) -> None:
    """Try a rule on a population. If that is large, its first neurons show the same in a fraction of the memory."""
    n = population._size
    for modulator in plan.modulators.values():
        if modulator.variable != "spikes" and (source := populations.get(modulator.population)) is not None:
            label = f"{type(plan.rule).__name__}: Modulator.variable of {source.name!r}"
            known = initial_variables(source, range(1)) if isinstance(source.model, Neuron) else ["spikes"]
            check_choice(label, modulator.variable, known, "variable")
    if n > _ENOUGH_NEURONS:
        some = range(_ENOUGH_NEURONS)
        # A rule that holds values for each neuron fits the whole alone. A mistake is best told of the whole too.
        with contextlib.suppress(Exception):
            site = replace(plan.site, neuron=plan.site.neuron._restricted(some))
            return check_on_neurons(Plan(plan.rule, site), initial_variables(population, some), populations)
    check_on_neurons(plan, initial_variables(population, range(n)), populations)


def note_order_of_targets(plan: Plan, targets: Population) -> None:
    """A rule's values for each neuron go by the population. They fit a group of all its neurons just as well."""
    if targets.n != targets._size or ascending(targets.neurons):
        return
    rule = plan.rule
    for name, value in {**plan.declared.signals, **values_of(rule)}.items():
        labels = labels_given(rule, name)
        if isinstance(value, Schedule) and value.values.ndim == 2:
            value, labels = value.values, labels_given(value, "values")
        elif isinstance(value, Modulator) and np.ndim(value.weights) == 2:
            value, labels = value.weights, labels_given(value, "weights")
        elif isinstance(value, list | tuple) and all(map(np.isscalar, value)):
            value = np.array(value)
        fits = labels is None and isinstance(value, np.ndarray) and value.shape[-1:] == (targets.n,)
        if fits and not np.array_equal(value, value[..., indices(targets.neurons)]):
            note(
                f"{type(rule).__name__}: {name} has a value for each neuron, and these are taken in the order of the "
                f"population {targets.name!r}, not in that of the group {targets._label} as a drive's are."
            )
            return


def checked_drive_receptor(population: Population, drive: Drive, receptor: Any, dt: float) -> str:
    """Refuse a drive that does not suit the population, and return its receptor."""
    kind, neuron = type(drive).__name__, receiving_neuron("drive: population", population)
    if not isinstance(drive, tuple(neuron.accepted_drives)):
        allowed = " or ".join(allowed.__name__ for allowed in neuron.accepted_drives) or "no drive"
        hint = "" if is_shipped(neuron) else ". To take it, list it in the class attribute accepted_drives."
        raise TypeError(f"drive: {type(neuron).__name__} ({population.name!r}) takes {allowed}, got {kind}{hint}")
    if isinstance(drive, ForcedSpikes) and len(drive.times) != population.n:
        raise ValueError(f"{kind}.times must hold one list for each neuron ({population.n}), got {len(drive.times)}")
    for field, value in values_of(drive).items():
        check_fit(f"{kind}.{field}", value, population.n, dt)
    check_group_order(drive, population)
    receptors = neuron.receptors if isinstance(drive, PoissonInput) else ("soma",)
    return checked_receptor(f"drive: the receptor of {kind}", receptor, receptors)


def check_one_each(label: str, blueprint: Blueprint, projection: Projection) -> None:
    given = {"weight": projection._weight, "delay": projection._delay, "axonal_delay": projection._axonal_delay}
    if arrays := {name: values for name, values in given.items() if isinstance(values, np.ndarray)}:
        # Counting random synapses takes drawing them, which is no use where far too few values are given.
        expected = round(projection.pattern._expected_size(projection._ends))
        hopeless = expected > 2 * min(map(len, arrays.values())) + 10**6
        synapses = expected if hopeless else size_of(blueprint, projection)
        for name, values in arrays.items():
            check_length(f"{label}: {name}", values, synapses, "synapse")
