"""Gathering a simulation into a checkpoint's content."""

import dataclasses
import os
from typing import Any

import numpy as np

from voltplast._checkpoint import container
from voltplast._checkpoint.models import encode
from voltplast._running import Running
from voltplast._tables import recorded_samples, recorded_spikes, total_tally
from voltplast._version import __version__
from voltplast.model.handles import Population, Probe, ProbeKey, Projection
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.neurons.sources import Recorded
from voltplast.model.runtime.contract import Arrays


def save(running: Running, path: str | os.PathLike[str]) -> None:
    blueprint = running.blueprint
    content = {
        "written_by": __version__,
        "dt": blueprint.dt,
        "seed": blueprint.seed,
        "step": running.engine.step,
        "options": dataclasses.asdict(running.options),
        "populations": [_population(running, population) for population in blueprint.populations.values()],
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
        "recorded_since": running.recorder.since,
        "recordings": [_recording(running, key, probe) for key, probe in blueprint.probes.items()],
        "layouts": running.ranks.allgather(running.engine.layout()),
    }
    if running.ranks.rank == 0:
        container.write(path, content)


def _span(population: Population) -> dict[str, Any]:
    if not isinstance(neurons := population.neurons, range):
        raise ValueError(f"save: checkpoint format 1 cannot hold the group {population._label}")
    return {"name": population.name, "range": [neurons.start, neurons.stop, neurons.step]}


def _by_neuron(running: Running, local: Arrays) -> Arrays:
    """A rank that has no share of the population has no arrays."""
    parts = [part for part in running.ranks.allgather(local) if part]
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in (parts[0] if parts else ())}


def _by_synapse(running: Running, projection: str, local: Arrays) -> Arrays:
    names = max(running.ranks.allgather(list(local)), key=len)
    return {name: running.whole(projection, local.get(name, np.empty(0))) for name in names}


def _population(running: Running, population: Population) -> dict[str, Any]:
    model = population.model
    return {
        "name": population.name,
        "n": population.n,
        "model": encode(model),
        "v0": None if isinstance(model, Recorded) else encode(population._v0),
        "state": _by_neuron(running, running.engine.variables(population.name)) if isinstance(model, Neuron) else {},
    }


def _projection(running: Running, projection: Projection) -> dict[str, Any]:
    name = projection.name
    if projection.gain != 1 or projection.normalise is not None:
        raise ValueError(f"save: checkpoint format 1 cannot hold the gain or normalisation of {name!r}")
    wiring, synapses = running.wirings[name], running.engine.synapses[name]
    state, tally = synapses.state(), total_tally(running, name)
    assert state.in_flight is not None
    columns = {
        "pre": wiring.pre().astype(np.int32),
        "post": wiring.post + wiring.share.start,
        "delay": np.full(len(wiring.post), wiring.delay, np.int32),
        "inhibitory": np.full(len(wiring.post), wiring.inhibitory, bool),
    }
    on_axons = None
    if (axonal := wiring.axonal_delay()) is not None:
        assert state.on_axons is not None
        columns["axonal_delay"], on_axons = axonal, np.hstack(running.ranks.allgather(state.on_axons))
    return {
        "name": name,
        "on_axons": on_axons,
        "pre": _span(projection.pre),
        "post": _span(projection.post),
        "receptor": projection.receptor,
        "rule": encode(projection.rule),
        "pattern": encode(projection.pattern),
        "retuned": projection._retuned,
        "learning": name not in running.held,
        "synapses": {column: running.whole(name, values) for column, values in columns.items()},
        "learned": _by_synapse(running, name, running.held.get(name, state.learned)),
        "traces": _by_synapse(running, name, state.traces),
        "recent": _by_neuron(running, state.recent),
        "in_flight": np.concatenate(running.ranks.allgather(state.in_flight), axis=-1),
        "counts": None if tally is None else dataclasses.asdict(tally),
    }


def _recording(running: Running, key: ProbeKey, probe: Probe) -> dict[str, Any]:
    if probe.rows is not None:
        raise ValueError(f"save: checkpoint format 1 cannot hold recorded rows of {probe.target!r}")
    samples = running.recorder.samples.get(key)
    values = recorded_spikes(running, probe.target) if samples is None else recorded_samples(running, samples, False)[1]
    return {
        "target": probe.target,
        "variable": probe.variable,
        "every": probe.every,
        "neurons": probe.neurons,
        "values": values,
    }
