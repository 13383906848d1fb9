"""A simulation's results in the forms of other packages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from voltplast._extras import import_neo
from voltplast._simulation import Simulation
from voltplast.model.checks.values import check_instance
from voltplast.model.grid import time_of
from voltplast.model.groups import indices
from voltplast.model.handles import Population, Projection
from voltplast.model.neurons.adex import AdEx

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_UNITS = {"v": "mV", "i": "pA", "g": "nS"}


def to_sparse(sim: Simulation, projection: Projection | str) -> csr_array[Any, tuple[int, int]]:
    """The weights as W[pre, post], indexed in the whole populations. Synapses between the same pair are summed."""
    from scipy.sparse import csr_array

    found = part_of("to_sparse", sim, projection, Projection)
    table = sim.weights(found)
    weight, pre, post = (table[column].to_numpy() for column in ("weight", "pre", "post"))
    matrix = csr_array((weight, (pre, post)), shape=(found.pre._size, found.post._size))
    matrix.sum_duplicates()  # SciPy 1.13.0 leaves them apart
    return matrix


def to_neo(sim: Simulation, *targets: Population | Projection | str) -> Any:
    """What was recorded of these populations and projections (by default, of all), as a `neo.Segment`.

    It has a `SpikeTrain` for each recorded neuron, silent ones included, and an `AnalogSignal` for each variable,
    with a channel for each neuron or synapse. Needs the `neo` extra.
    """
    neo, parts = import_neo(), [part_of("to_neo", sim, target, Population, Projection) for target in targets]
    probes = check_instance("to_neo: sim", sim, Simulation, "a Simulation")._running.blueprint.probes
    segment = neo.Segment(name="voltplast")
    for part in parts or [*sim.populations.values(), *sim.projections.values()]:
        own = [probe for key, probe in probes.items() if key[:2] == (isinstance(part, Projection), part.name)]
        if not probes or (parts and not own):
            raise ValueError(f"to_neo: nothing was recorded of {part.name!r}. Call net.record before the Simulation.")
        for probe in own:
            if isinstance(part, Population) and probe.variable == "spikes":
                assert probe.neurons is not None
                recorded = indices(part.neurons)[np.isin(part.neurons, probe.neurons)].tolist()
                segment.spiketrains.extend(_trains(neo, sim, part, recorded))
            else:
                segment.analogsignals.append(_signal(neo, sim, part, probe.variable, probe.every * sim.dt))
    return segment


def part_of(caller: str, sim: Simulation, part: Any, *kinds: type) -> Any:
    """The handle of a population or projection, with mistakes reported under the caller's name."""
    check_instance(f"{caller}: sim", sim, Simulation, "a Simulation")
    known = {**(sim.projections if Projection in kinds else {}), **(sim.populations if Population in kinds else {})}
    return sim._running.find(f"{caller}: {' or '.join(kind.__name__.lower() for kind in kinds)}", part, kinds, known)


def recorded_since(sim: Simulation) -> float:
    """When the recordings were last cleared, in ms."""
    return float(time_of(sim._running.recorder.since, sim.dt))


def unit_of(part: Population | Projection, variable: str) -> str:
    """Empty for a pure number, and where it is not known."""
    if isinstance(part, Population) and isinstance(part.model, AdEx) and variable in ("w", "z"):
        return "pA"
    if isinstance(part, Projection):
        return "mV" if variable in ("u_plus", "u_minus", "u_bar") else ""
    is_ours = type(part.model).__module__.startswith("voltplast.")
    return _UNITS.get(variable.split("_")[0], "") if is_ours or variable in ("v", "v_mean") else ""


def _trains(neo: Any, sim: Simulation, population: Population, neurons: list[int]) -> list[Any]:
    spikes = sim.spikes(population)
    times, rows = spikes["time"].to_numpy(), spikes.groupby("neuron").indices
    return [
        neo.SpikeTrain(
            times[rows.get(neuron, [])],
            t_start=recorded_since(sim),
            t_stop=sim.time,
            units="ms",
            name=f"{population.name}[{neuron}]",
            population=population.name,
            neuron=neuron,
        )
        for neuron in neurons
    ]


def _signal(neo: Any, sim: Simulation, part: Population | Projection, variable: str, interval: float) -> Any:
    from quantities import ms

    trace = sim.trace(part, variable)
    return neo.AnalogSignal(
        trace.to_numpy(copy=True),
        units=unit_of(part, variable) or "dimensionless",
        sampling_period=interval * ms,
        t_start=(trace.index[0] if len(trace) else recorded_since(sim) + interval) * ms,
        name=f"{part.name}.{variable}",
        array_annotations={trace.columns.name: trace.columns.to_numpy()},
    )
