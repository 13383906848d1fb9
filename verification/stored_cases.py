"""Small networks with the answers that NEST gave, kept as JSON in `cases/`.

A case has `dt` and `duration`; `populations` (`model`, `n`, and perhaps `current` or the `forced_spikes` that NEST
drew); `projections` (`pre`, `post`, `rule`, `receptor`, and `synapses` as rows of pre, post, weight, delay); and
`expected` and `tolerance`, which `deviations` explains.
"""

import json
from importlib import resources
from typing import Any

import numpy as np

import voltplast as vp

Case = dict[str, Any]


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
    net = vp.Network(dt=case["dt"])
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
    return net


def deviations(case: Case, scheme: str, **options: Any) -> dict[str, float]:
    """How far a run is from NEST's answers, under the keys of the case's `tolerance`.

    "weight" is the largest error of a synapse at its last presynaptic spike, as a share of the projection's largest
    change. "spike" is the largest shift of a spike in ms, infinite if the counts differ. "v" is the median error of
    the first neuron's voltage in mV.
    """
    sim, expected = vp.Simulation(network_of(case), scheme, **options), case["expected"]
    worst = {"weight": 0.0, "spike": 0.0, "v": 0.0}
    readings = sorted(
        (row[2], name, row[0], row[1], row[3]) for name, rows in expected["weights"].items() for row in rows
    )
    errors: dict[str, list[tuple[float, float]]] = {name: [] for name in expected["weights"]}
    for time, name, pre, post, weight in readings:
        sim.run(round(time - sim.time, 9))
        synapses = case["projections"][name]["synapses"]
        row = [synapse[:2] for synapse in synapses].index([pre, post])
        errors[name].append((abs(sim.weights(name)["weight"].iloc[row] - weight), abs(weight - synapses[row][2])))
    for error, change in (np.max(pairs, axis=0) for pairs in errors.values()):
        worst["weight"] = max(worst["weight"], error / change)
    sim.run(round(case["duration"] - sim.time, 9))

    for name, trains in expected["spikes"].items():
        spikes = sim.spikes(name)
        for neuron, train in enumerate(trains):
            times = spikes["time"][spikes["neuron"] == neuron].to_numpy()
            worst["spike"] = max(
                worst["spike"], np.abs(times - train).max(initial=0) if len(times) == len(train) else np.inf
            )
    for name, rows in expected["v_first_neuron"].items():
        times, voltages = np.transpose(rows)
        worst["v"] = max(worst["v"], float(np.median(np.abs(sim.trace(name, "v")[0].loc[times].to_numpy() - voltages))))
    return worst
