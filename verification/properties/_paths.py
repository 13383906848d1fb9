"""A generated rule gets the path of its kind, and that path gives what the reference gives, whatever is done to it."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path as File
from typing import Any

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.optimized.forms.paths import Path
from voltplast.verification._internals import runs_on
from voltplast.verification.properties._outcome import (
    REFERENCE,
    TOLERANCE,
    Outcome,
    both_ways,
    distance,
    spikes_of,
    weights_of,
)
from voltplast.verification.properties._search import Counterexample, search
from voltplast.verification.strategies import Scenario, networks
from voltplast.verification.strategies import _generated_rules as generated
from voltplast.verification.strategies._formulas import Formulas

_RESET, *_NOT_LINEAR = generated.TWISTS
KINDS: dict[str, tuple[st.SearchStrategy[Formulas], Path]] = {
    "linear": (generated.linear_rules(), Path.PROPAGATORS),
    "resetting": (generated.hard_rules(_RESET), Path.PROPAGATORS),
    "soft-bounded": (generated.soft_bounded_rules(), Path.SUMS_OF_POWERS),
    "spike-driven": (generated.spike_driven_rules(), Path.SPIKE_DRIVEN),
    "nearly linear": (st.sampled_from(_NOT_LINEAR).flatmap(generated.hard_rules), Path.STEPWISE),
}

_CHANGES = ("set_weights", "nothing", "switch", "checkpoint", "switch", "checkpoint", "nothing", "set_weights")
# A run that starts in the first of these goes on in the next after each checkpoint.
_TOUR = ("event-driven", "auto", REFERENCE)

Call = tuple[str, tuple[Any, ...]]


def kind_agrees(kind: str, examples: int, seed: int) -> float:
    rules, path = KINDS[kind]
    scenarios = networks(rule=rules, neurons=[vp.AdEx, vp.TwoCompartment], weight=generated.WEIGHT, max_steps=160)
    return max(search(scenarios, lambda each: max(map(partial(path_agrees, path), both_ways(each))), examples, seed))


def path_agrees(path: Path, scenario: Scenario) -> float:
    net = scenario.network()
    sim = scenario.simulation("auto", net)
    for name, projection in sim.projections.items():
        assert isinstance(projection.rule, Formulas)
        if not (runs_on(path, sim, name) or generated.may_grow(projection.rule)):
            finding = f"{name!r} should run on {path}, and {vp.explain(projection.rule, projection.post)}"
            raise Counterexample(finding, scenario, scenario.code())
    return calls_agree(str(path), scenario, net, list(calls_of(scenario, sim)))


def calls_agree(path: str, scenario: Scenario, net: vp.Network, calls: list[Call]) -> float:
    unbroken = [call for call in calls if call[0] != "checkpoint"]
    expected, found = followed(scenario, net, unbroken, REFERENCE), followed(scenario, net, calls, "auto")

    def require(got: Outcome, wanted: Outcome, claim: str, tolerance: float, *schemes: str) -> float:
        error, words = distance(got, wanted)
        if error > tolerance:
            raise Counterexample(f"{claim}, but {words}.", scenario, code_of(scenario, calls, schemes))
        return error

    error = require(found, expected, f"{path} should agree with the reference", TOLERANCE, "auto")
    straight = followed(scenario, net, joined(calls), "auto")
    ends = replace(found, weights={name: rows[[0, -1]] for name, rows in found.weights.items()})
    require(ends, straight, f"On {path}, reads, stops and checkpoints should change no bit", 0.0, "auto")
    toured = followed(scenario, net, calls, *_TOUR)
    return max(error, require(toured, expected, "A checkpoint should go on in another scheme", TOLERANCE, *_TOUR))


def calls_of(scenario: Scenario, sim: vp.Simulation) -> Iterator[Call]:
    """Runs of at most a fifth of the whole, each followed by a read and a change. The seed says which comes first."""
    stops = sorted({*scenario.stops, *range(scenario.steps, 0, -(scenario.steps // 5 + 1))})
    initial, learning = weights_of(sim), True
    for turn, ms in enumerate(replace(scenario, stops=tuple(stops)).runs, scenario.seed):
        yield from [("run", (ms,)), ("read", ())]
        change = _CHANGES[turn % len(_CHANGES)]
        if change == "checkpoint":
            yield change, ()
        learning ^= change == "switch"
        for name, weights in initial.items():
            if change == "switch":
                yield "set_learning", (name, learning)
            elif change == "set_weights" and len(weights):
                rule = sim.projections[name].rule
                plus, minus = (np.clip(0.9 * weights, b.low, b.high) for b in map(partial(bounds_of, rule), (0, 1)))
                yield change, (name, np.where(is_inhibitory(rule, weights), minus, plus).tolist())
    yield "read", ()


def joined(calls: list[Call]) -> list[Call]:
    """With one read at the end, no checkpoint, and no stop that a change does not need."""
    kept: list[Call] = []
    for method, arguments in calls:
        if method == "run" and kept and kept[-1][0] == "run":
            kept[-1] = method, (round(kept[-1][1][0] + arguments[0], 9),)
        elif method not in ("read", "checkpoint"):
            kept.append((method, arguments))
    return [*kept, ("read", ())]


def followed(scenario: Scenario, net: vp.Network, calls: list[Call], *schemes: str) -> Outcome:
    sim, saves = scenario.simulation(schemes[0], net), 0
    readings = [weights_of(sim)]
    with tempfile.TemporaryDirectory() as folder:
        for method, arguments in calls:
            if method == "read":
                readings.append(weights_of(sim))
            elif method == "checkpoint":
                sim.save(file := File(folder, "run.vp"))
                saves += 1
                sim = vp.Simulation.load(file, models=[Formulas], scheme=schemes[saves % len(schemes)])
            else:
                getattr(sim, method)(*arguments)
    return Outcome({name: np.array([each[name] for each in readings]) for name in readings[0]}, spikes_of(sim))


def code_of(scenario: Scenario, calls: list[Call], schemes: tuple[str, ...]) -> str:
    script, saves = scenario._building(schemes[0]), 0
    for method, arguments in calls:
        if method == "read":
            script.lines.append("print({name: sim.weights(name)['weight'].tolist() for name in sim.projections})")
        elif method == "checkpoint":
            saves += 1
            load = f"vp.Simulation.load('run.vp', models=[Formulas], scheme={schemes[saves % len(schemes)]!r})"
            script.lines += ["sim.save('run.vp')", f"sim = {load}"]
        else:
            script.lines.append(f"sim.{method}({', '.join(map(repr, arguments))})")
    return str(script)
