"""Changes to a network whose effect is known without simulating it.

Each compares a scheme with itself, so it can find a fault that both engines share.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.grid import nearest_steps, time_of
from voltplast.model.parameters import Parameters, values_of
from voltplast.verification.properties._outcome import REFERENCE, Outcome, fast_schemes, in_order, require_same, run
from voltplast.verification.strategies import Scenario, networks
from voltplast.verification.strategies._rules import without_learning
from voltplast.verification.strategies.probes import StatefulProbe


@dataclass(frozen=True)
class Variation:
    """A scenario, the scheme to run it in, and a number that says how to change it."""

    scenario: Scenario
    scheme: str
    number: int

    @property
    def steps(self) -> int:
        return self.scenario.steps

    def code(self) -> str:
        return self.scenario.code(self.scheme)


@st.composite
def variations(draw: st.DrawFn, scripted: bool) -> Variation:
    scenario = draw(networks(scripted=scripted, max_steps=120))
    scheme = draw(st.sampled_from([*fast_schemes(scenario.network())[::-1], REFERENCE]))
    return Variation(scenario, scheme, draw(st.integers(1, 60)))


def _everywhere(scenario: Scenario, change: Callable[[Any, str], Any]) -> Scenario:
    """With `change(part, its population)` in place of each model, drive and rule."""
    return replace(
        scenario,
        populations=tuple(replace(each, model=change(each.model, each.name)) for each in scenario.populations),
        drives=tuple(replace(each, drive=change(each.drive, each.target.name)) for each in scenario.drives),
        projections=tuple(
            replace(each, rule=each.rule and change(each.rule, each.post.name)) for each in scenario.projections
        ),
    )


def _with_fields(part: Parameters, change: Callable[[Any], Any]) -> Any:
    return replace(part, **{name: change(value) for name, value in values_of(part).items()})


def _step_by_step(schedule: vp.Schedule, steps: int, dt: float) -> Array:
    cycle = schedule.values.repeat(nearest_steps(schedule.interval, dt), axis=0)
    return cycle[np.arange(steps) % len(cycle)]


def zero_rate_is_static(variation: Variation) -> float:
    scenario, scheme = variation.scenario, variation.scheme
    idle = _everywhere(scenario, lambda part, _: without_learning(part) if isinstance(part, vp.Rule) else part)
    static = replace(scenario, projections=tuple(replace(each, rule=None) for each in scenario.projections))
    claim = "With learning rates of zero the result should be that of static synapses"
    return require_same(run(idle, scheme), run(static, scheme), claim, idle, scheme, tolerance=0.0)


def shifting_time_shifts_the_result(variation: Variation) -> float:
    scenario, scheme, shift = variation.scenario, variation.scheme, variation.number
    # A synapse sees no signal from before time 0, which a resting neuron does give. So both runs wait out the delays.
    wait = max(int(np.max(nearest_steps(each.delay, scenario.dt))) for each in scenario.projections)
    later = _after_rest(scenario, wait + shift)
    early = run(_after_rest(scenario, wait), scheme)
    expected = Outcome(early.weights, {name: rows + np.array([shift, 0]) for name, rows in early.spikes.items()})
    claim = f"Moving every event {shift} steps earlier should only move the result"
    return require_same(run(later, scheme), expected, claim, later, scheme)


def _after_rest(scenario: Scenario, wait: int) -> Scenario:
    """The same events, after the neurons have sat at a fixed point for `wait` steps."""
    dt, steps = scenario.dt, scenario.steps

    def delayed(value: Any) -> vp.Schedule:
        values = _step_by_step(value, steps, dt) if isinstance(value, vp.Schedule) else np.array([value] * steps)
        return vp.Schedule(np.concatenate([np.zeros((wait, *values.shape[1:])), values]), dt)

    def change(part: Any, _: str) -> Any:
        if isinstance(part, vp.SpikeSource | vp.ForcedSpikes):
            return replace(part, times=[train + wait * dt for train in part.times])
        if isinstance(part, vp.Recorded):
            return vp.Recorded(np.concatenate([part.v[:1].repeat(wait, axis=0), part.v]))
        if isinstance(part, vp.AdEx):
            return replace(part, delta_t=0.5)  # its exponential term at rest is then below rounding
        if isinstance(part, StatefulProbe):
            return replace(part, sparse=False)  # the sparse one starts with a tag, which fades during the wait
        if isinstance(part, vp.Current | vp.Conductance):
            return _with_fields(part, delayed)
        if isinstance(part, vp.Clopath) and part.homeostasis and part.homeostasis.average == "square":
            # The mean square starts at 0, which is its fixed point only if it is taken from rest.
            part = replace(part, homeostasis=replace(part.homeostasis, origin=None))
        if isinstance(part, vp.Rule):
            return _with_fields(part, lambda value: delayed(value) if isinstance(value, vp.Schedule) else value)
        return part

    resting = tuple(replace(each, v0=None) for each in scenario.populations)
    return _everywhere(replace(scenario, populations=resting, stops=tuple(k + wait for k in scenario.stops)), change)


def relabelling_relabels_the_result(variation: Variation) -> float:
    scenario, scheme = variation.scenario, variation.scheme
    rng = np.random.default_rng(variation.number)
    old = {each.name: rng.permutation(each.n) for each in scenario.populations}
    relabelled, original = _relabelled(scenario, old), run(scenario, scheme)
    spikes = {name: in_order(rows[:, 0], old[name].argsort()[rows[:, 1]]) for name, rows in original.spikes.items()}
    claim = f"Putting the neurons back from the order { ({name: order.tolist() for name, order in old.items()}) } "
    claim += "should only relabel the result"
    return require_same(run(relabelled, scheme), Outcome(original.weights, spikes), claim, relabelled, scheme)


def _relabelled(scenario: Scenario, old: Mapping[str, Array]) -> Scenario:
    """Neuron i of each population is what neuron old[i] was."""

    def permuted(value: Any, name: str) -> Any:
        if isinstance(value, vp.Schedule):
            return replace(value, values=value.values[:, old[name]]) if value.values.ndim == 2 else value
        if isinstance(value, Parameters):
            return _with_fields(value, lambda field: permuted(field, name))
        if isinstance(value, list | tuple):
            return [value[i] for i in old[name]]
        return value[..., old[name]] if isinstance(value, np.ndarray) else value

    links = []
    for link in scenario.projections:
        assert isinstance(link.pattern, vp.Pairs)
        pre, post = old[link.pre.name].argsort()[link.pattern.pre], old[link.post.name].argsort()[link.pattern.post]
        links.append(replace(link, pattern=vp.Pairs(pre, post)))
    populations = tuple(replace(each, v0=permuted(each.v0, each.name)) for each in scenario.populations)
    return _everywhere(replace(scenario, populations=populations, projections=tuple(links)), permuted)


def later_events_change_no_weight(variation: Variation) -> float:
    scenario, scheme = variation.scenario, variation.scheme
    steps = scenario.steps
    now = max(1, steps * variation.number // 61)
    outcomes = []
    for each in (scenario, _with_another_future(scenario, now)):
        # Recorded within one run to the end, in which the engine is free to look ahead.
        net = each.network()
        for projection in net.projections.values():
            net.record(projection, "weight", interval=time_of(now, each.dt))
        sim = each.simulation(scheme, net)
        sim.run(time_of(steps, each.dt))
        outcomes.append(Outcome({name: sim.trace(name, "weight").to_numpy()[:1] for name in net.projections}, {}))
    claim = f"The weights at {time_of(now, scenario.dt)} ms should not depend on what comes later"
    return require_same(outcomes[1], outcomes[0], claim, scenario, scheme, tolerance=0.0)


def _with_another_future(scenario: Scenario, now: int) -> Scenario:
    """From the very next step on, every given spike, voltage and schedule is different."""
    dt, steps = scenario.dt, scenario.steps

    def raised(values: Array, first: int) -> Array:
        return np.concatenate([values[:first], values[first:] + 40.0])

    def change_schedule(value: Any) -> Any:
        return (
            vp.Schedule(raised(_step_by_step(value, steps, dt), now), dt) if isinstance(value, vp.Schedule) else value
        )

    def change(part: Any, _: str) -> Any:
        if isinstance(part, vp.SpikeSource | vp.ForcedSpikes):
            return replace(part, times=[[*train[train < (now + 0.5) * dt], (now + 1) * dt] for train in part.times])
        if isinstance(part, vp.Recorded):
            return vp.Recorded(raised(part.v, now + 1))
        # A Poisson train is drawn for many steps at once, so another rate would be another sample of its past too.
        return part if isinstance(part, vp.PoissonSource | vp.PoissonInput) else _with_fields(part, change_schedule)

    return _everywhere(scenario, change)
