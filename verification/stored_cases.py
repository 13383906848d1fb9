"""Small networks with the answers that NEST gave, kept as JSON in `cases/`.

A case has `dt` and `duration`; `populations` (`model`, `n`, and perhaps `current` or the `forced_spikes` that NEST
drew); `projections` (`pre`, `post`, `rule`, `receptor`, and `synapses` as rows of pre, post, weight, delay); and
`expected` and `tolerance`, which `deviations` explains. If it has `schemes`, it runs in those and not in all four.
"""

import itertools
import json
from collections.abc import Sequence
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.verification._measures import worst
from voltplast.verification.claims import Claim

Case = dict[str, Any]

_SLOWEST = ("clopath-hh-recurrent", "clopath-pairing-hh")


def stored_cases() -> dict[str, Case]:
    files = (resources.files("voltplast.verification") / "cases").iterdir()
    files = (file for file in files if file.name.endswith(".json"))
    return {file.name.removesuffix(".json"): json.loads(file.read_text()) for file in sorted(files, key=str)}


def _made(description: Any) -> Any:
    if not isinstance(description, dict):
        return description
    arguments = {name: _made(value) for name, value in description.items() if name != "type"}
    return getattr(vp, description["type"])(**arguments)


def network_of(case: Case) -> vp.Network:
    net = vp.Network(dt=case["dt"], seed=case.get("seed", 1))
    for name, entry in case["populations"].items():
        population = net.add(name, _made(entry["model"]), n=entry.get("n"))
        if "current" in entry:
            net.drive(population, vp.Current(entry["current"]))
        if "forced_spikes" in entry:
            net.drive(population, vp.ForcedSpikes(entry["forced_spikes"]))
        if isinstance(population.model, vp.Neuron):
            net.record(population, "spikes", "v")
    for name, entry in case["projections"].items():
        pre, post, weight, delay = np.transpose(entry["synapses"])
        rule, pattern = _made(entry.get("rule")), vp.Pairs(pre, post)
        net.connect(
            entry["pre"],
            entry["post"],
            rule,
            weight=weight,
            delay=delay,
            pattern=pattern,
            receptor=entry.get("receptor"),
            name=name,
        )
        if isinstance(rule, vp.TsodyksMarkram):
            net.record(name, "u", "x")
    return net


def _last_sent(sim: vp.Simulation, name: str) -> Array:
    """Right after a spike: what it has sent, which is what NEST records."""
    sent = sim.weights(name)["weight"]
    if isinstance(sim.projections[name].rule, vp.TsodyksMarkram):
        sent = sent * sim.trace(name, "u").iloc[-1] * sim.trace(name, "x").iloc[-1]
    return sent.to_numpy()


def deviations(case: Case, scheme: str, **options: Any) -> dict[str, float]:
    """How far a run is from NEST's answers, under the keys of the case's `tolerance`.

    "weight" is the largest error of a synapse at its last presynaptic spike, as a share of the projection's largest
    change. "spike" is the largest shift of a spike in ms, infinite if the counts differ. "v" is the median error of
    the first neuron's voltage in mV.
    """
    sim, expected = vp.Simulation(network_of(case), scheme, **options), case["expected"]
    readings = sorted(
        (row[2], name, row[0], row[1], row[3]) for name, rows in expected["weights"].items() for row in rows
    )
    weights: dict[str, list[tuple[float, float]]] = {}
    for time, name, pre, post, weight in readings:
        sim.run(round(time - sim.time, 9))
        synapses = case["projections"][name]["synapses"]
        row = [synapse[:2] for synapse in synapses].index([pre, post])
        error, change = _last_sent(sim, name)[row] - weight, weight - synapses[row][2]
        weights.setdefault(name, []).append((abs(error), abs(change)))
    sim.run(round(case["duration"] - sim.time, 9))

    shifts, voltages = [], []
    for name, trains in expected["spikes"].items():
        spikes = sim.spikes(name)
        for neuron, train in enumerate(trains):
            times = spikes["time"][spikes["neuron"] == neuron].to_numpy()
            shifts.append(np.abs(times - train).max(initial=0) if len(times) == len(train) else np.inf)
    for name, rows in expected["v_first_neuron"].items():
        times, v = np.transpose(rows)
        voltages.append(np.median(np.abs(sim.trace(name, "v")[0].loc[times].to_numpy() - v)))
    largest = [np.max(pairs, axis=0) for pairs in weights.values()]
    shares = [error / change if change else np.inf if error else 0.0 for error, change in largest]
    return {"weight": worst(shares), "spike": worst(shifts), "v": worst(voltages)}


def _weight_error(case: Case, schemes: Sequence[str]) -> float:
    """Raises if the spikes or the voltage are outside their own tolerances."""
    found = {scheme: deviations(case, scheme) for scheme in schemes}
    for (scheme, errors), (measure, unit) in itertools.product(found.items(), [("spike", "ms"), ("v", "mV")]):
        if not errors[measure] <= (allowed := case["tolerance"][measure]):
            raise AssertionError(
                f"{scheme}: {measure} is off by {errors[measure]:g} {unit}, and {allowed:g} is allowed"
            )
    return worst(errors["weight"] for errors in found.values())


def claims(quick: bool) -> list[Claim]:
    def claim(name: str, case: Case) -> Claim:
        schemes = ["auto"] if quick else case.get("schemes", vp.SCHEMES)
        method = f"stored case; {'fastest scheme' if quick else f'{len(schemes)} schemes'}"
        check = partial(_weight_error, case, schemes)
        return Claim(f"NEST agrees on {name}", method, check, case["tolerance"]["weight"])

    return [claim(name, case) for name, case in stored_cases().items() if not (quick and name in _SLOWEST)]
