"""Rebuilding a simulation from a checkpoint's content."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast._checkpoint import container
from voltplast._checkpoint.models import Decoder
from voltplast._running import Running
from voltplast.model.arrays import as_slice
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.room import require_room_for_network
from voltplast.model.checks.values import check_count
from voltplast.model.handles import Driver, Population, Probe, Projection
from voltplast.model.network import Network
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Site
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import ProjectionState, Snapshot, Tally
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring, wiring_from_table
from voltplast.optimized.options import Options, check_scheme

Entry = dict[str, Any]


def load(
    path: str | os.PathLike[str], ranks: Ranks, models: Iterable[type], scheme: str | None, seed: int | None
) -> Running:
    decode = Decoder(models)
    reseeded: Entry = {} if seed is None else {"seed": check_count("load: seed", seed)}
    content = container.read(path) | reseeded
    blueprint, saved = _blueprint(content, decode), Options(**content["options"])
    options = replace(saved, scheme=check_scheme(blueprint, saved.scheme if scheme is None else scheme, ranks))
    require_room_for_network(blueprint, options.scheme, ranks)

    start = Snapshot(content["step"], {}, {})
    for entry in content["populations"]:
        if entry["state"]:
            share = as_slice(ranks.share(entry["n"]))
            start.populations[entry["name"]] = {name: values[share] for name, values in entry["state"].items()}
    wirings = {}
    for entry in content["projections"]:
        name = entry["name"]
        wirings[name] = wiring_from_table(blueprint.projections[name], entry["synapses"], ranks)
        start.projections[name] = _projection_state(entry, wirings[name])
    held = {
        entry["name"]: start.projections[entry["name"]].learned
        for entry in content["projections"]
        if not entry["learning"]
    }

    running = Running(blueprint, wirings, start, options, ranks)
    if options == saved and len(content["layouts"]) == ranks.size:
        running.engine.adopt_layout(content["layouts"][ranks.rank])
    for name, learned in held.items():
        running.hold(name, learned)
    for entry in content["projections"]:
        if (tally := running.engine.synapses[entry["name"]].tally) is not None and ranks.rank == 0:
            vars(tally).update(vars(Tally(**entry["counts"])))
    running.recorder.clear(content.get("recorded_since", 0))
    _restore_recordings(running, content["recordings"])
    return running


def _blueprint(content: Entry, decode: Decoder) -> Blueprint:
    net = Network(content["dt"], content["seed"])
    blueprint = net._blueprint

    def span(entry: Entry) -> Population:
        return net.populations[entry["name"]][slice(*entry["range"])]

    for entry in content["populations"]:
        population = net.add(entry["name"], decode(entry["model"]), entry["n"], entry["v0"])
        if isinstance(population.model, Neuron):
            _require_same(population.model, initial_variables(population, range(1)), entry["state"])
    for entry in content["projections"]:
        rule, post, plan = decode(entry["rule"]), span(entry["post"]), None
        if rule is not None:
            plan = Plan(rule, Site(post.model, entry["receptor"], net.dt))
            plan.check(initial_variables(post, range(post._size)), net.populations)
            if len(entry["synapses"]["pre"]):
                saved = [name.split(".")[0] for name in [*entry["learned"], *entry["traces"]]]
                _require_same(
                    rule, [*plan.variables, *plan.declared.traces, *filter(None, [plan.declared.since_spike])], saved
                )
        # The synapses themselves are in the file, so the weights and delays that they were drawn from are not.
        blueprint.projections[entry["name"]] = Projection(
            entry["name"],
            span(entry["pre"]),
            post,
            rule,
            decode(entry["pattern"]),
            entry["receptor"],
            None,
            None,
            plan,
            _retuned=entry.get("retuned", False),
        )
    for entry in content["drives"]:
        blueprint.drivers[entry["name"]] = Driver(
            entry["name"], span(entry["population"]), decode(entry["drive"]), entry["receptor"]
        )
    for entry in content["recordings"]:
        probe = Probe(entry["target"], entry["variable"], entry["every"], entry["neurons"])
        blueprint.probes[probe.neurons is None, probe.target, probe.variable] = probe
    return blueprint


def _require_same(model: object, variables: Iterable[str], saved: Iterable[str]) -> None:
    if set(variables) != set(saved):
        raise ValueError(
            f"load: {type(model).__name__} must have the variables that it had when it was saved, "
            f"{sorted(set(saved))}, got {sorted(set(variables))}"
        )


def _projection_state(entry: Entry, wiring: Wiring) -> ProjectionState:
    rows, share = wiring.rows(), as_slice(wiring.share)
    return ProjectionState(
        learned={"level": np.empty(0)} | {name: values[rows] for name, values in entry["learned"].items()},
        traces={name: values[rows] for name, values in entry["traces"].items()},
        recent={name: values[:, share] for name, values in entry["recent"].items()},
        in_flight=entry["in_flight"][..., share],
        on_axons=entry.get("on_axons"),
    )


def _restore_recordings(running: Running, entries: list[Entry]) -> None:
    for (key, probe), entry in zip(running.blueprint.probes.items(), entries, strict=True):
        values, samples = entry["values"], running.recorder.samples.get(key)
        if samples is None:
            share = running.ranks.share(running.blueprint.populations[probe.target].n)
            running.recorder.spikes[probe.target].restore(
                values[:, (values[1] >= share.start) & (values[1] < share.stop)]
            )
        elif probe.neurons is None:
            samples.restore(values[:, running.wirings[probe.target].rows()])
        else:
            samples.restore(values[:, np.isin(probe.neurons, np.asarray(samples.labels))])
