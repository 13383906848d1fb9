"""Changes that no engine has to know of: the model's state is read, changed, and given to a new engine."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast._running import Running
from voltplast._state import neurons_of, restart, snapshot
from voltplast.model.arrays import Array, as_slice
from voltplast.model.checks import vetting
from voltplast.model.checks.errors import note
from voltplast.model.checks.values import check_instance
from voltplast.model.handles import Projection
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.neurons.sources import RateSource, Recorded
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule
from voltplast.model.rules.summing import SUMMED
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import Arrays, ProjectionState
from voltplast.model.schedule import Course, Schedule
from voltplast.model.surroundings import outline
from voltplast.optimized.options import check_scheme


def run(running: Running, ms: float) -> None:
    """The fast engine runs traces of a user's functions, so it starts anew if something that they read has changed."""
    for name, projection in running.blueprint.projections.items():
        if (plan := projection._plan) is not None and plan.given is not plan.rule:
            before, running.parameters[name] = running.parameters.get(name), (id(plan), outline(plan.given))
            if before is not None and before[0] == id(plan) and before != running.parameters[name]:
                note(
                    f"run: a parameter of the rule of {name!r} has been changed in place. The simulation goes on with "
                    "the values that it had at connect: call set_rule to change them."
                )
    if any(running.ranks.allgather(running.look() != running.surroundings)):
        restart(running, running.blueprint, snapshot(running))
    running.run(ms)
    for name, then, now in zip(running.blueprint.projections, running.surroundings, running.look(), strict=False):
        if now != then:
            note(
                f"run: something that a function of the rule of {name!r} reads has changed during the run. The fast "
                "schemes take it to stand still, so the result may be wrong. Make it a Signal, or use 'time-driven'."
            )


def reset(running: Running) -> None:
    state = neurons_of(running)
    for name in state.populations:
        population = running.blueprint.populations[name]
        assert isinstance(population.model, Neuron)
        if not isinstance(population.model, Recorded):  # a given voltage follows the clock
            kept = {each: state.populations[name][each].copy() for each in population.model.kept_through_reset}
            state.populations[name] = initial_variables(population, running.ranks.share(population.n)) | kept
        if isinstance(population.model, RateSource):  # as at time 0, it starts from the value of the coming step
            course, coming = (
                Course(population.model.values, running.blueprint.dt),
                range(state.step + 1, state.step + 2),
            )
            state.populations[name]["rate"][:] = course.during(coming, running.ranks.share(population.n))[0]
    for name, synapses in running.engine.synapses.items():
        projection, learned = running.blueprint.projections[name], {"level": synapses.sample("weight")}
        if projection.optimiser is not None:
            learned |= {variable: synapses.sample(variable) for variable in (SUMMED, *projection.optimiser.variables)}
        state.projections[name] = ProjectionState(learned, recent=_by_the_clock(running, projection))
    restart(running, running.blueprint, state)


def set_rule(running: Running, projection: Projection | str, rule: Any) -> None:
    name, blueprint = running.projection("set_rule", projection).name, running.blueprint.copy()
    old, wiring = blueprint.projections[name], running.wirings[name]
    if old._plan is None:
        raise ValueError(f"set_rule: projection must have a rule, got {name!r}, which is static")
    if type(check_instance("set_rule: rule", rule, Rule, "a rule")) is not type(old.rule):
        raise TypeError(f"set_rule: rule must be a {type(old.rule).__name__}, as before, got {type(rule).__name__}")
    plan = Plan(rule, old._plan.site)
    vetting.check_assumed_delay("set_rule", rule, wiring.longest_delay * blueprint.dt, blueprint.dt)
    vetting.check_plan(plan, old.post, blueprint.populations)
    vetting.note_order_of_targets(plan, old.post)
    for modulator in plan.modulators.values() if running.origin is not None else ():
        modulator._check_owner("set_rule: a Modulator's population", running.origin)
    for of_synapses, target, variable in (key[:3] for key in blueprint.probes):
        if of_synapses and target == name and variable not in ("weight", *plan.recordable):
            raise ValueError(f"set_rule: rule must have {variable!r}, which is being recorded of {name!r}, got {rule}")
    if plan.trace_lags != old._plan.trace_lags:
        raise ValueError(
            f"set_rule({name!r}): rule must delay its traces as before, since spikes may be on their way to them. "
            f"In steps that is by {list(old._plan.trace_lags)}, got {list(plan.trace_lags)}"
        )
    blueprint.projections[name] = replace(old, rule=plan.rule, _plan=plan, _retuned=True)
    if check_scheme(blueprint, running.options.scheme, running.ranks) != running.options.scheme:
        raise ValueError(f"set_rule: {rule} needs the scheme 'time-driven', got {running.options.scheme!r}")
    weights = running.engine.synapses[name].sample("weight")
    vetting.check_bounds(f"set_rule({name!r}): the present weights", weights, wiring.inhibitory, rule, old.signed)

    state = snapshot(running)
    before = state.projections[name]
    learned = {key: values for key, values in before.learned.items() if key in plan.variables}
    if _bounding(plan) != _bounding(old._plan):  # a sum that the old bounds hid must not come into sight
        learned["level"] = weights + learned.get("pending", 0.0)
    traces = {key: values for key, values in before.traces.items() if _kept(key, old._plan, plan)}
    recent = _by_the_clock(running, blueprint.projections[name])
    recent |= _recent(before.recent, old._plan, plan, wiring.longest_delay)
    state.projections[name] = replace(before, learned=learned, traces=traces, recent=recent)
    restart(running, blueprint, state)


def _by_the_clock(running: Running, projection: Projection) -> Arrays:
    """The recent past of a rule's Schedules, and of what it makes of them, on neurons that sat at their start."""
    plan, wiring, now = projection._plan, running.wirings[projection.name], running.engine.step
    if plan is None:
        return {}
    schedules = {name: each for name, each in plan.declared.signals.items() if isinstance(each, Schedule)}
    timed = list(schedules)
    for name in plan.declared.signals:
        timed += [name] if set(plan.inputs_of(name)) & set(timed) else []
    if not timed:
        return {}
    steps = np.arange(now - max(map(plan.lag, timed)) - wiring.longest_delay, now + 1).clip(0)
    rows = np.array([Course(each, running.blueprint.dt).row_at(steps) for each in schedules.values()])
    _, firsts, which = np.unique(rows, axis=1, return_index=True, return_inverse=True)
    everyone = range(projection.post._size)
    start = initial_variables(projection.post, everyone)
    values = [plan.initial_values(start, everyone, step) for step in steps[firsts].tolist()]
    return {name: np.array([each[name][as_slice(wiring.share)] for each in values])[which.ravel()] for name in timed}


def _bounding(plan: Plan) -> tuple[object, ...]:
    """All that lies between a synapse's "level" and its weight."""
    declared = plan.declared
    return plan.rule.w_min, plan.rule.w_max, plan.bounds_wait, declared.clip_on_read, declared.smoothing is None


def _kept(key: str, old: Plan, new: Plan) -> bool:
    """Whether both rules have this trace or signal, or the one that it is a part of, and of the same kind."""
    name = key.split(".")[0]
    before, after = ({**plan.declared.traces, **plan.declared.signals} for plan in (old, new))
    return type(before.get(name)) is type(after.get(name)) and (
        name in before or name in (*old.watched, new.declared.since_spike)
    )


def _recent(tables: Mapping[str, Array], old: Plan, new: Plan, delay: int) -> Arrays:
    """The past that the old rule had to remember, which is all that every scheme has. Its oldest row stands in for
    anything earlier that the new one reads."""

    def refitted(name: str, table: Array) -> Array:
        known = table[-(old.lag(name) + 1 + delay * (name in old.watched)) :]
        return known[np.arange(-(new.lag(name) + 1 + delay), 0).clip(-len(known))]

    kept = {key: table for key, table in tables.items() if _kept(key, old, new)}
    return {key: table if "." in key else refitted(key, table) for key, table in kept.items()}
