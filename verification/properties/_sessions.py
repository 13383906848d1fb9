"""A stateful test: all schemes go through the same runs, reads and changes, in any order."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import hypothesis
import numpy as np
from hypothesis import stateful
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.grid import time_of
from voltplast.model.parameters import values_of
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.verification._source import Script
from voltplast.verification.properties._outcome import (
    REFERENCE,
    TOLERANCE,
    fast_schemes,
    share_of_largest,
    spikes_of,
    weights_of,
)
from voltplast.verification.properties._search import Counterexample, Failed, searching, settings
from voltplast.verification.strategies import Scenario, networks, rate_networks

_WHICH = st.integers(0, 3)


@dataclass
class _Findings:
    errors: list[float] = field(default_factory=list)
    failures: list[Counterexample] = field(default_factory=list)


class _Session(stateful.RuleBasedStateMachine):
    """Attributes:
    known: Weights that must read as given: those just set, and those of a projection whose learning is off.
    """

    def __init__(self, findings: _Findings) -> None:
        super().__init__()
        self.findings = findings
        self.sims: dict[str, vp.Simulation] = {}
        self.known: dict[str, Array] = {}
        self.frozen: set[str] = set()
        self.calls: list[str] = []

    @stateful.initialize(scenario=networks(max_steps=150))
    def build(self, scenario: Scenario) -> None:
        net = scenario.network()
        self.scenario, self.names, self.step = scenario, list(net.projections), 0
        self.sims = {scheme: scenario.simulation(scheme, net) for scheme in (REFERENCE, *fast_schemes(net))}
        self.initial = weights_of(self.sims[REFERENCE])
        self.largest = {name: float(np.abs(weights).max(initial=0.0)) for name, weights in self.initial.items()}

    @stateful.rule(steps=st.sampled_from([1, 2, 7, 12, 25, 40]))
    def run(self, steps: int) -> None:
        steps = min(steps, self.scenario.steps - self.step)
        self.step += steps
        self._call("run", float(time_of(steps, self.scenario.dt)))
        self.known = {name: self.known[name] for name in self.frozen}

    @stateful.rule(which=_WHICH, shares=st.lists(st.sampled_from([1.0, 0.5, 0.0, 3.0]), min_size=1, max_size=3))
    def set_weights(self, which: int, shares: list[float]) -> None:
        which %= len(self.names)
        name, rule = self.names[which], self.scenario.projections[which].rule
        initial = self.initial[name]
        inhibitory = is_inhibitory(rule, initial)
        size = self.largest[name] * np.resize(shares, len(initial))
        plus, minus = bounds_of(rule, False), bounds_of(rule, True)
        values = np.where(inhibitory, np.clip(-size, minus.low, minus.high), np.clip(size, plus.low, plus.high))
        if rule is not None and rule.bounds_only:
            values = np.resize([rule.w_max if share >= 1 else rule.w_min for share in shares], len(initial))
        if len(values):
            self._call("set_weights", name, values.tolist())
            self.known[name] = values

    @stateful.rule(which=_WHICH)
    def switch_learning(self, which: int) -> None:
        which %= len(self.names)
        if self.scenario.projections[which].rule is not None:
            name = self.names[which]
            self.known.setdefault(name, weights_of(self.sims[REFERENCE])[name])
            self._call("set_learning", name, name in self.frozen)
            self.frozen ^= {name}

    @stateful.rule(which=_WHICH, stretch=st.sampled_from([2.0, 1.0]), delay_u=st.sampled_from([0.0, 3.0]))
    def set_rule(self, which: int, stretch: float, delay_u: float) -> None:
        which %= len(self.names)
        if (rule := self.scenario.projections[which].rule) is not None:
            self._keeping_weights("set_rule", self.names[which], _retuned(rule, stretch, delay_u))

    @stateful.rule()
    def reset(self) -> None:
        self._keeping_weights("reset")

    @stateful.rule(ahead=st.lists(st.sampled_from([1, 2, 9, 30]), max_size=3))
    def set_spikes(self, ahead: list[int]) -> None:
        times = [float(time_of(self.step + steps, self.scenario.dt)) for steps in ahead]
        for each in self.scenario.populations:
            if isinstance(each.model, vp.SpikeSource):
                self._call("set_spikes", each.name, [times[i % 2 :] for i in range(len(each.model.times))])

    @stateful.rule()
    def go_on_in_a_copy(self) -> None:
        self.read()
        self.calls.append("import copy; sim = copy.deepcopy(sim)")
        self.sims = copy.deepcopy(self.sims)
        self._call("clear_recordings")

    @stateful.rule()
    def read(self) -> None:
        self.calls.append("print({name: sim.weights(name)['weight'].tolist() for name in sim.projections})")
        readings = {scheme: (weights_of(sim), spikes_of(sim)) for scheme, sim in self.sims.items()}
        expected, expected_spikes = readings[REFERENCE][0] | self.known, readings[REFERENCE][1]
        for scheme, (weights, spikes) in readings.items():
            for name, values in expected.items():
                largest = max(self.largest[name], float(np.abs(values).max(initial=0.0)))
                self.findings.errors.append(error := share_of_largest(weights[name], values, largest))
                if error > TOLERANCE:
                    self._fail(scheme, f"the weights of {name!r} should be {values}, and are {weights[name]}")
            if not all(np.array_equal(spikes[name], rows) for name, rows in expected_spikes.items()):
                self._fail(scheme, f"the spikes differ from those of {REFERENCE!r}")

    def teardown(self) -> None:
        """What the last calls did may show only later, so every session goes on to the end."""
        if self.sims:
            self.run(self.scenario.steps)
            self.read()

    def _keeping_weights(self, method: str, *arguments: object) -> None:
        self.known = weights_of(self.sims[REFERENCE]) | self.known
        self._call(method, *arguments)
        self.read()

    def _call(self, method: str, *arguments: object) -> None:
        self.calls.append(f"sim.{method}({', '.join(map(Script().value, arguments))})")
        for scheme, sim in self.sims.items():
            try:
                getattr(sim, method)(*arguments)
            except Exception as error:
                self._fail(scheme, f"{method} raises {type(error).__name__}: {error}")

    def _fail(self, scheme: str, finding: str) -> None:
        code = "\n".join([str(self.scenario._building(scheme)), *self.calls])
        self.findings.failures.append(Counterexample(f"In {scheme!r}, {finding}.", self.scenario, code))
        self.sims = {}
        raise Failed


def _retuned(rule: vp.Rule, stretch: float, delay_u: float) -> vp.Rule:
    """With longer time constants and lower learning rates, another delay, and homeostasis if it had none."""
    changes: dict[str, Any] = {}
    for name, value in values_of(rule).items():
        if isinstance(value, float) and name.startswith(("tau", "a_", "eta", "learning_rate", "rate")):
            changes[name] = value * stretch if name.startswith("tau") else value / stretch
    if isinstance(rule, vp.Clopath):
        changes |= {"delay_u": delay_u, "homeostasis": None if rule.homeostasis else vp.Homeostasis(origin=-75.0)}
    return replace(rule, **changes)


class _RateSession(_Session):
    @stateful.initialize(scenario=rate_networks(max_steps=150))
    def build(self, scenario: Scenario) -> None:
        _Session.build(self, scenario)


def sessions_agree(examples: int, seed: int, rates: bool = False) -> float:
    findings = _Findings()

    session: Any = hypothesis.seed(seed)(lambda: (_RateSession if rates else _Session)(findings))
    with searching(findings.failures):
        stateful.run_state_machine_as_test(session, settings=settings(examples, stateful_step_count=20))
    return max(findings.errors)
