"""Which of the hard situations a drawn scenario has, judged by what the reference did in it."""

import numpy as np

import voltplast as vp
from voltplast.model.rules.rule import bounds_of
from voltplast.verification.properties._outcome import REFERENCE, run
from voltplast.verification.strategies._library import modulators_of

EPOCH_TAUS = 7


def features(scenario):
    net = scenario.network()
    outcome, sim = run(scenario, REFERENCE, net), scenario.simulation("auto", net)
    found = {f"{scenario.lookup}, flush {'on' if scenario.flush else 'off'}": True, "split": len(scenario.stops) > 1}
    found["learns"] = outcome.learned
    found |= {type(each.drive).__name__: True for each in scenario.drives}
    sites = [(each.post.name, each.receptor, each.rule) for each in scenario.projections if each.rule]
    found["equal rules on one site"] = len(set(sites)) < len(sites)
    found["different rules on one population"] = len({site[0] for site in sites}) < len(set(sites))
    found["batched"] = all((sim.weights(name)["delay"] > 1.5 * scenario.dt).all() for name in net.projections)
    names = {name for name, present in found.items() if present}
    for population in net.populations.values():
        names |= of_population(population.model, outcome.spikes[population.name])
    for projection in net.projections.values():
        names |= of_projection(projection, sim, outcome, scenario.stops[-1])
    return names


def of_population(model, spikes):
    kind = type(model).__name__
    found = {kind: True, f"{kind} spikes": len(spikes) > 0}
    if isinstance(model, vp.Neuron) and not isinstance(model, vp.Recorded):
        found["parameters for each neuron"] = bool(model._per_neuron())
        found["a neuron spikes twice in a step"] = len(np.unique(spikes, axis=0)) < len(spikes)
    return {name for name, present in found.items() if present}


def of_projection(projection, sim, outcome, steps):
    rule, rows, table = projection.rule, outcome.weights[projection.name], sim.weights(projection.name)
    if rule is None:
        return {"static"}
    if (rows == rows[0]).all():
        return set()
    spikes = outcome.spikes[projection.pre.name]
    spikes = spikes[np.isin(spikes[:, 1], table["pre"])]
    limits = [bound for sign in (False, True) for bound in (bounds_of(rule, sign).low, bounds_of(rule, sign).high)]
    found = {
        f"{type(rule).__name__} {getattr(rule, 'variant', '')}".strip(): True,
        "homeostasis": getattr(rule, "homeostasis", None) is not None,
        "TraceClopath, cumulative": type(rule) is vp.TraceClopath and sim.schemes[projection.name] == "cumulative",
        "a modulator": bool(modulators_of(rule)),
        "both signs": rows[0].min() < 0 < rows[0].max(),
        "a bound bites": (np.isin(rows[1:], limits) & (rows[1:] != rows[:-1])).any(),
        "mixed delays": table["delay"].nunique() > 1,
        "mixed axonal delays": "axonal_delay" in table and (table.groupby("pre")["axonal_delay"].nunique() > 1).any(),
        "slice": any(end.n < sim.populations[end.name].n for end in (projection.pre, projection.post)),
        "group": any(isinstance(end.neurons, np.ndarray) for end in (projection.pre, projection.post)),
        "gain": projection.gain != 1,
        "normalised": projection.normalise is not None,
        "recurrent": isinstance(projection.pre.model, vp.Neuron),
        "several spikes in a step": len(np.unique(spikes, axis=0)) < len(spikes),
        "ties": len(np.unique(spikes[:, 0])) < len(np.unique(spikes, axis=0)),
    }
    if sim.schemes[projection.name] == "cumulative":
        traces = projection._plan.declared.traces.values()
        taus = [tau for each in traces for tau in vars(each).values() if "jump" not in vars(each) or tau is each.tau]
        epoch = EPOCH_TAUS * min(map(np.min, taus))
        gaps = [np.diff([*spikes[spikes[:, 1] == pre, 0], steps]).max() for pre in np.unique(spikes[:, 1])]
        found["delay beyond an epoch"] = table["delay"].max() > epoch
        found["silent for 8 epochs"] = max(gaps, default=0) * sim.dt > 8 * epoch
        found["tau of 1000 ms"] = max(map(np.max, taus)) == 1000
    if isinstance(rule, vp.UrbanczikSenn):
        cell = projection.post.model
        gap = np.abs(np.append(cell.tau_ex, cell.tau_in) / (cell.c_m / cell.g_l) - 1)
        found |= {"tau_s equal": (gap == 0).any(), "tau_s nearly equal": ((gap > 0) & (gap < 2e-4)).any()}
    return {name for name, present in found.items() if present}
