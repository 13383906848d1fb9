"""Rebuilding a simulation from a checkpoint's content."""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from voltplast._audit.engine import Audit
from voltplast._checkpoint import container
from voltplast._checkpoint.container import Tree, in_memory, opened
from voltplast._checkpoint.migration import migrated
from voltplast._checkpoint.models import Decoder
from voltplast._checkpoint.parts import Merged, Overlap, TablesByNeuron
from voltplast._running import Running
from voltplast._state import has_stale_state
from voltplast.model.arrays import Array, Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.room import require_room_for_network
from voltplast.model.checks.values import check_count
from voltplast.model.checks.vetting import check_plan
from voltplast.model.groups import position_in
from voltplast.model.handles import Driver, Population, Probe, Projection
from voltplast.model.network import Network
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Site
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.columns import Column, pieces_of
from voltplast.model.runtime.contract import Arrays, ProjectionState, Snapshot, Tally
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.recording import Samples
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.options import Options, check_scheme


def load(
    path: str | os.PathLike[str],
    ranks: Ranks,
    models: Iterable[type],
    scheme: str | None,
    seed: int | None,
    audit: Audit | None,
) -> Running:
    decode, reseeded = Decoder(models), {} if seed is None else {"seed": check_count("load: seed", seed)}
    with container.reading(path, ranks) as content:
        return _resumed(migrated(content) | reseeded, ranks, decode, scheme, audit)


def _resumed(content: Tree, ranks: Ranks, decode: Decoder, scheme: str | None, audit: Audit | None) -> Running:
    """The engine reads the synapses' state from the file as it builds its own arrays."""
    parts, layouts = content.pop("parts"), content.pop("layouts")
    content = in_memory(content)
    blueprint, saved = _blueprint(content, decode), Options(**content["options"])
    options = replace(saved, scheme=check_scheme(blueprint, saved.scheme if scheme is None else scheme, ranks))
    require_room_for_network(blueprint, options.scheme, ranks)

    def overlap(kind: str, number: int, n: int) -> Overlap:
        return Overlap([part[kind][number] for part in parts], n, ranks.share(n))

    start = Snapshot(content["step"], {}, {})
    for number, (name, population) in enumerate(blueprint.populations.items()):
        if isinstance(population.model, Neuron) and ranks.share(population.n):
            start.populations[name] = _variables(population, overlap("populations", number, population.n))
    wirings, merged = {}, {}
    for number, (name, projection) in enumerate(blueprint.projections.items()):
        mine = overlap("projections", number, projection.post._size)
        merged[name] = Merged(mine)
        wirings[name] = _wiring(content["projections"][number], projection, mine, merged[name], ranks)
        start.projections[name] = _projection_state(projection, mine, merged[name])

    not_learning = [entry["name"] for entry in content["projections"] if not entry["learning"]]
    running = Running(blueprint, wirings, start, options, ranks, not_learning=not_learning, audit=audit)
    stale = not content.get("state_goes_on") and has_stale_state(running)
    if options == saved and len(layouts) == ranks.size and not stale:
        running.engine.adopt_layout(opened(layouts[ranks.rank]))
    for entry in content["projections"]:
        if (tally := running.engine.synapses[entry["name"]].tally) is not None and ranks.rank == 0:
            vars(tally).update(vars(Tally(**entry["counts"])))
    running.recorder.clear(content["recorded_since"])
    for number, (key, probe) in enumerate(blueprint.probes.items()):
        neurons = blueprint.projections[probe.target].post if key[0] else blueprint.populations[probe.target]
        mine, samples = overlap("recordings", number, neurons._size), running.recorder.samples.get(key)
        if samples is None:
            running.recorder.spikes[probe.target].restore(_spikes(mine))
        else:
            samples.restore(_samples(samples, samples.taken_by(start.step), mine, merged.get(probe.target)))
    return running


def _blueprint(content: Tree, decode: Decoder) -> Blueprint:
    net = Network(content["dt"], content["seed"])
    blueprint = net._blueprint

    def span(entry: Tree) -> Population:
        return net.populations[entry["name"]][slice(*entry["range"]) if "range" in entry else entry["group"]]

    for entry in content["populations"]:
        net.add(entry["name"], decode(entry["model"]), entry["n"], entry["v0"])
    for entry in content["projections"]:
        rule, post, plan = decode(entry["rule"]), span(entry["post"]), None
        if rule is not None:
            options = entry["signed"], entry["carries"], decode(entry["optimiser"])
            plan = Plan(rule, Site(post.model, entry["receptor"], net.dt, *options))
            plan.require_repeatable("load")
            check_plan(plan, post, net.populations)
        # The synapses themselves are in the file, so the weights and delays that they were drawn from are not.
        projection = Projection(
            entry["name"], span(entry["pre"]), post, rule, decode(entry["pattern"]), entry["receptor"], None, None, plan
        )
        blueprint.projections[entry["name"]] = replace(
            projection,
            gain=entry["gain"],
            normalise=decode(entry["normalise"]),
            _retuned=entry["retuned"],
            signed=entry["signed"],
            carries=entry["carries"],
        )
    for entry in content["drives"]:
        blueprint.drivers[entry["name"]] = Driver(
            entry["name"], span(entry["population"]), decode(entry["drive"]), entry["receptor"]
        )
    for entry in content["recordings"]:
        probe = Probe(**entry)
        blueprint.probes[probe.neurons is None, probe.target, probe.variable] = probe
    return blueprint


def _require_same(model: object, variables: Iterable[str], saved: Iterable[str]) -> None:
    if set(variables) != set(saved):
        raise ValueError(
            f"load: {type(model).__name__} must have the variables that it had when it was saved, "
            f"{sorted(set(saved))}, got {sorted(set(variables))}"
        )


def _variables(population: Population, mine: Overlap) -> Arrays:
    _require_same(population.model, initial_variables(population, range(1)), mine.entries[0])
    return {name: mine.by_neuron(name) for name in mine.entries[0]}


def _wiring(entry: Tree, projection: Projection, mine: Overlap, synapses: Merged, ranks: Ranks) -> Wiring:
    def column(key: str, nothing: Values) -> Values:
        values = synapses.column(key) if len(synapses.origins) else nothing
        return np.asarray(values) if isinstance(values, Column) else values

    post = column("post", np.empty(0, np.int32)).astype(np.int32, copy=False)
    post -= mine.share.start
    wiring = Wiring(mine.share, synapses.origins, np.append(0, synapses.degrees.cumsum()), post)
    if entry["listed"]:
        wiring.given_rows, wiring.size = column("row", np.empty(0, np.int64)), sum(ranks.allgather(len(post)))
    else:
        wiring.count_rows(projection.pre._size, ranks)
    wiring.set_signs(column("inhibitory", np.empty(0, bool)), ranks)
    wiring.set_delays(column("delay", np.empty(0, int)), ranks)
    if entry["axonal"]:
        wiring.axonal_delays = synapses.axonal_delays
    if projection.normalise is not None:
        wiring.totals = mine.by_neuron("totals") if mine.entries else np.empty((2, 0))
    return wiring


def _projection_state(projection: Projection, mine: Overlap, synapses: Merged) -> ProjectionState:
    state = ProjectionState({"level": np.empty(0)})
    if mine.entries:
        state.recent = TablesByNeuron(mine, "recent")
        state.in_flight = mine.by_neuron("in_flight")
        if mine.entries[0]["on_axons"] is not None:
            state.on_axons = np.concatenate([entry["on_axons"] for entry in mine.entries]).T
    if len(synapses.origins):
        state.learned, state.traces = (
            {name: synapses.column(kind, name) for name in synapses.entries[0][kind]} for kind in ("learned", "traces")
        )
        if (plan := projection._plan) is not None:
            saved = [name.split(".")[0] for name in [*state.learned, *state.traces]]
            declared = [*plan.variables, *plan.declared.traces, *filter(None, [plan.declared.since_spike])]
            _require_same(projection.rule, declared, saved)
    return state


def _spikes(mine: Overlap) -> Array:
    pieces = (piece for entry in mine.entries for _, piece in pieces_of(entry["values"]))
    own = [piece[(piece[:, 1] >= mine.share.start) & (piece[:, 1] < mine.share.stop)] for piece in pieces]
    return np.concatenate([np.empty((0, 2), np.int64), *own]).T


def _samples(samples: Samples, taken: int, mine: Overlap, synapses: Merged | None) -> Array:
    """As (samples, this rank's columns)."""
    if samples.labels is None:
        assert synapses is not None
        if not len(synapses.origins):
            return np.empty((taken, 0))
        return np.asarray(synapses.column("values", entries=mine.entries)).T
    table = np.empty((taken, len(samples.labels)))
    for entry in mine.entries if len(samples.labels) else ():
        places = position_in(samples.labels, np.asarray(entry["columns"]))
        for where, piece in pieces_of(entry["values"]):
            wanted = places[where] >= 0
            table[:, places[where][wanted]] = piece[wanted].T
    return table
