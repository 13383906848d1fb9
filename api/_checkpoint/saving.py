"""Turning a simulation into a checkpoint's content: its description, and a part for each rank."""

import dataclasses
import os
from collections.abc import Callable, Iterator

import numpy as np

from voltplast._checkpoint import container
from voltplast._checkpoint.container import Chunk, Tree
from voltplast._checkpoint.models import encode
from voltplast._running import Running
from voltplast._tables import total_tally
from voltplast._version import __version__
from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import note
from voltplast.model.handles import Population, Probe, ProbeKey, Projection
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.neurons.sources import RateSource, Recorded
from voltplast.model.runtime.columns import PIECE_ITEMS, Column, computed
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.ranks import Ranks


def save(running: Running, path: str | os.PathLike[str]) -> None:
    """Rank 0 writes, and the others hand it their arrays in turn, a piece at a time."""
    ranks = running.ranks
    for name, projection in running.blueprint.projections.items():
        if (plan := projection._plan) is not None and not plan.declares_alike():
            note(
                f"save: {type(plan.rule).__name__}.declare no longer gives what it gave when {name!r} was connected, "
                "and load must call it again. Pass whatever it draws or reads as a parameter."
            )
    description, common = container.packed(_description(running), "network")
    own, chunks = container.packed(_own(running), f"ranks/{ranks.rank}")
    content = _joined(description, ranks.allgather(own))
    if ranks.rank == 0:
        container.write(path, content, (chunk for some in (common, chunks, _relayed(chunks, ranks)) for chunk in some))
    else:
        for _ in _relayed(chunks, ranks):
            pass


def _joined(description: Tree, everyone: list[Tree]) -> Tree:
    return description | {"parts": [own["part"] for own in everyone], "layouts": [own["layout"] for own in everyone]}


def _relayed(chunks: Iterator[Chunk], ranks: Ranks) -> Iterator[Chunk]:
    """Those of rank 1, then of rank 2, and so on. Small ones travel together."""

    def parcel() -> list[Chunk]:
        some, size = [], 0
        while size < PIECE_ITEMS and (chunk := next(chunks, None)):
            some.append(chunk)
            size += len(chunk[1])
        return some

    for sender in range(1, ranks.size):
        while some := ranks.allgather(parcel() if ranks.rank == sender else [])[sender]:
            yield from some


def _description(running: Running) -> Tree:
    blueprint = running.blueprint
    return {
        "written_by": __version__,
        "dt": blueprint.dt,
        "seed": blueprint.seed,
        "step": running.engine.step,
        "options": dataclasses.asdict(running.options),
        "populations": [
            {
                "name": each.name,
                "n": each.n,
                "model": encode(each.model),
                "v0": None if isinstance(each.model, Recorded | RateSource) else encode(each._v0),
            }
            for each in blueprint.populations.values()
        ],
        "projections": [_projection(running, projection) for projection in blueprint.projections.values()],
        "drives": [
            {
                "name": each.name,
                "population": _span(each.population),
                "receptor": each.receptor,
                "drive": encode(each.drive),
            }
            for each in blueprint.drivers.values()
        ],
        "state_goes_on": True,
        "recorded_since": running.recorder.since,
        "recordings": [dict(vars(probe)) for probe in blueprint.probes.values()],
    }


def _span(population: Population) -> Tree:
    if isinstance(neurons := population.neurons, range):
        return {"name": population.name, "range": [neurons.start, neurons.stop, neurons.step]}
    return {"name": population.name, "group": neurons}


def _projection(running: Running, projection: Projection) -> Tree:
    tally = total_tally(running, projection.name)
    return {
        "name": projection.name,
        "pre": _span(projection.pre),
        "post": _span(projection.post),
        "receptor": projection.receptor,
        "rule": encode(projection.rule),
        "pattern": encode(projection.pattern),
        "gain": projection.gain,
        "normalise": encode(projection.normalise),
        "signed": projection.signed,
        "carries": projection.carries,
        "optimiser": encode(projection.optimiser),
        "retuned": projection._retuned,
        "listed": _is_listed(running, projection.name),
        "axonal": running.wirings[projection.name].axonal_delays is not None,
        "learning": projection.name not in running.held,
        "counts": None if tally is None else dataclasses.asdict(tally),
    }


def _is_listed(running: Running, name: str) -> bool:
    """Whether the rows of `weights` must be stored, since the order of the parts' synapses does not imply them."""
    wiring = running.wirings[name]
    some = () if wiring.axonal_delays is None else np.unique(wiring.axonal_delays)[:2].tolist()
    given, delays = zip(*running.ranks.allgather((wiring.given_rows is not None, some)), strict=True)
    return any(given) or len(set().union(*delays)) > 1


def _own(running: Running) -> Tree:
    blueprint, engine = running.blueprint, running.engine
    part = {
        "populations": [
            engine.variables(name) if isinstance(each.model, Neuron) else {}
            for name, each in blueprint.populations.items()
        ],
        "projections": [_synapses(running, name) for name in blueprint.projections],
        "recordings": [_recorded(running, key, probe) for key, probe in blueprint.probes.items()],
    }
    return {"part": part, "layout": engine.layout()}


def _synapses(running: Running, name: str) -> Tree:
    wiring, synapses = running.wirings[name], running.engine.synapses[name]
    listed = _is_listed(running, name)
    size, state = len(wiring.post), synapses.state(slice(0, 0))
    assert state.in_flight is not None

    def columns(values_at: Callable[[slice], Arrays]) -> dict[str, Column]:
        def column(variable: str) -> Column:
            return computed(size, lambda at: values_at(at)[variable])

        return {variable: column(variable) for variable in (values_at(slice(0, 1)) if size else ())}

    return {
        "sources": wiring.origins,
        "axonal_delays": 0 if wiring.axonal_delays is None else wiring.axonal_delays,
        "degrees": np.diff(wiring.starts),
        "post": computed(size, lambda at: wiring.post[at] + wiring.share.start),
        "delay": _number_or_array(wiring.delay),
        "inhibitory": _number_or_array(wiring.inhibitory),
        "row": (np.arange(size) if isinstance(rows := wiring.rows(), slice) else rows) if listed else None,
        "learned": {**columns(synapses.learned), **running.held.get(name, {})},
        "traces": columns(synapses.trace_parts),
        "recent": {variable: values.T for variable, values in state.recent.items()},
        "in_flight": state.in_flight.T,
        "on_axons": None if state.on_axons is None else state.on_axons.T,
        "totals": None if wiring.totals is None else wiring.totals.T,
    }


def _number_or_array(values: Values) -> Array | int | bool:
    return values if np.ndim(values) else np.asarray(values).item()


def _recorded(running: Running, key: ProbeKey, probe: Probe) -> Tree:
    if (samples := running.recorder.samples.get(key)) is None:
        return {"columns": None, "values": running.recorder.spikes[probe.target].table().T}
    return {"columns": samples.labels, "values": samples.table(running.engine.step).T}
