"""A simulation's results as pandas tables."""

import dataclasses

import numpy as np
import pandas as pd

from voltplast._running import Running
from voltplast.model.arrays import Array, Values, column_of, empty_column
from voltplast.model.checks.errors import not_finite, unknown_name
from voltplast.model.checks.memory import require_memory
from voltplast.model.checks.values import check_choice, check_count, check_instance
from voltplast.model.grid import time_of
from voltplast.model.groups import in_order_of, indices, position_in
from voltplast.model.handles import Population, Probe, Projection, probe_key, targets_by_name
from voltplast.model.matrices import connected
from voltplast.model.patterns import AllToAll
from voltplast.model.rules.rule import with_sign_of_zero
from voltplast.model.runtime.contract import Tally
from voltplast.model.runtime.recording import Samples
from voltplast.model.runtime.wiring import Wiring

_PIECE = 2**15


def synapse_table(
    running: Running, projection: Projection | str, local: bool, variable: str = "weight"
) -> pd.DataFrame:
    found = running.projection("weights" if variable == "weight" else "state", projection, rows=True)
    plan = running.blueprint.projections[found.name]._plan
    check_choice(f"state({found.name!r}): name", variable, ["weight", *(plan.recordable if plan else ())], "variable")
    table = _all_synapses(running, found.name, local, variable)
    if not found._choices:
        return table
    return table.iloc[in_order_of(found._rows(running.wirings[found.name].size), table.index.to_numpy())]


def weight_matrix(running: Running, projection: Projection | str) -> Array:
    found = running.projection("weight_matrix", projection)
    shape = found.pre.n, found.post.n
    require_memory(f"weight_matrix: {shape[0]:,} × {shape[1]:,} weights (see to_sparse)", 8 * shape[0] * shape[1])
    matrix = np.zeros(shape)
    if isinstance(found.pattern, AllToAll) and not running.ranks.dry:
        matrix[connected(found)] = running.whole(found.name, _values(running, found.name))
        return matrix
    table = _all_synapses(running, found.name, local=False)
    cells = tuple(position_in(getattr(found, end).neurons, table[end].to_numpy()) for end in ("pre", "post"))
    matrix[cells] = -0.0  # the one zero that leaves a sum's sign as it is
    np.add.at(matrix, cells, table["weight"].to_numpy())
    return matrix


def _values(running: Running, name: str, variable: str = "weight") -> Array:
    held = running.held.get(name, {})
    values = held[variable].copy() if variable in held else running.engine.synapses[name].sample(variable)
    if not np.isfinite(values).all():
        now = time_of(running.engine.step, running.blueprint.dt)
        raise not_finite(f"Projection {name!r}", "a weight" if variable == "weight" else variable, f"by {now} ms")
    return with_sign_of_zero(values, running.wirings[name].inhibitory) if variable == "weight" else values


def _all_synapses(running: Running, name: str, local: bool, variable: str = "weight") -> pd.DataFrame:
    wiring, dt, weights = running.wirings[name], running.blueprint.dt, _values(running, name, variable)
    columns = {
        "pre": wiring.pre(),
        "post": _targets(wiring),
        "delay": _in_ms(wiring.delay, len(weights), dt),
    }
    if (axonal := wiring.axonal_delay()) is not None:
        columns["axonal_delay"] = _in_ms(axonal, len(weights), dt)
    columns[f"{variable}_" if variable in columns else variable] = weights
    if local and not isinstance(rows := wiring.rows(), slice):
        table = pd.DataFrame(columns, index=pd.Index(rows, copy=wiring.given_rows is not None), copy=False)
        return table if wiring.given_rows is None else table.sort_index()
    return pd.DataFrame({column: running.whole(name, values) for column, values in columns.items()}, copy=False)


def _targets(wiring: Wiring) -> Array:
    targets = column_of(wiring.post, len(wiring.post), np.int64)
    if wiring.share.start:
        targets += wiring.share.start
    return targets


def _in_ms(steps: Values, synapses: int, dt: float) -> Array:
    if not np.ndim(steps):
        return column_of(time_of(steps, dt), synapses)
    # Looking them up is quicker than rounding each. In pieces, since `take` first widens the whole index.
    times, delays = time_of(np.arange(int(steps.max(initial=0)) + 1), dt), empty_column(synapses)
    for first in range(0, synapses, _PIECE):
        delays[first : first + _PIECE] = times.take(steps[first : first + _PIECE])
    return delays


def _recorded_spikes(running: Running, name: str, local: bool) -> Array:
    """A row of steps and a row of neurons, sorted by both."""
    mine = running.recorder.spikes[name].table()
    table = np.concatenate([mine] if local else running.ranks.allgather(mine), axis=1)
    return table.take(table[0].argsort(kind="stable"), axis=1)


def spike_table(running: Running, part: Population | str, local: bool) -> pd.DataFrame:
    population = running.find("spikes: population", part, (Population,), running.blueprint.populations)
    _probe(running, population, "spikes", "spikes")
    steps, neurons = _recorded_spikes(running, population.name, local)
    wanted = position_in(population.neurons, neurons) >= 0
    return pd.DataFrame({"time": time_of(steps[wanted], running.blueprint.dt), "neuron": neurons[wanted]})


def _recorded_samples(running: Running, samples: Samples, local: bool) -> tuple[Array, Array]:
    """The labels of the columns, and the values as (samples, columns)."""
    values, labels = samples.table(running.engine.step), samples.labels
    if samples in running.recorder.of_synapses and samples.variable == "weight":
        inhibitory = running.wirings[samples.target].inhibitory
        values = with_sign_of_zero(values.copy(), inhibitory[samples.at] if np.ndim(inhibitory) else inhibitory)
    if labels is None:
        rows = np.arange((wiring := running.wirings[samples.target]).size)
        return (rows[wiring.rows()], values) if local else (rows, running.whole(samples.target, values))
    if local or running.ranks.size == 1:
        return labels, values
    all_labels, all_values = zip(*running.ranks.allgather((labels, values)), strict=True)
    return np.concatenate(all_labels), np.concatenate(all_values, axis=1)


def trace_table(running: Running, part: Population | Projection | str, variable: str, local: bool) -> pd.DataFrame:
    check_instance("trace: variable", variable, str, "a name")
    net = running.blueprint
    known = targets_by_name(net.populations, net.projections, lambda each: probe_key(each, variable) in net.probes)
    target = running.find("trace: target", part, (Population, Projection), known)
    if variable == "spikes":
        raise ValueError(f"trace: spikes are no trace; use sim.spikes({target.name!r})")
    probe, samples = _probe(running, target, variable, "trace"), running.recorder.samples[probe_key(target, variable)]
    labels, values = _recorded_samples(running, samples, local)
    times = time_of(probe.every * (samples.forgotten + np.arange(1, len(values) + 1)), running.blueprint.dt)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise not_finite(f"{type(target).__name__} {target.name!r}", variable, f"by {times[~finite][0]} ms")

    asked = _asked_for(running, target)
    wanted = labels.argsort() if asked is None else in_order_of(asked, labels)
    columns = pd.Index(labels[wanted], name="synapse" if isinstance(target, Projection) else "neuron")
    return pd.DataFrame(values.take(wanted, axis=1), index=pd.Index(times, name="time"), columns=columns, copy=False)


def _probe(running: Running, target: Population | Projection, variable: str, caller: str) -> Probe:
    probe = running.blueprint.probes.get(probe_key(target, variable))
    if probe is None:
        recorded = [key[2] for key in running.blueprint.probes if key == probe_key(target, key[2])]
        known = unknown_name(f"{caller}({target.name!r})", "recorded variable", variable, recorded)
        raise ValueError(
            f"{known} To record it, call net.record({target.name!r}, {variable!r}) before making the Simulation."
        )
    asked, kept = _asked_for(running, target), probe.rows if probe.neurons is None else probe.neurons
    if asked is not None and kept is not None and len(missing := np.setdiff1d(asked, kept)):
        label, item = (target._label, "neuron") if isinstance(target, Population) else (f"{target.name}[...]", "row")
        raise ValueError(f"{caller}({label}): {variable!r} was not recorded for {item} {missing[0]}")
    return probe


def _asked_for(running: Running, target: Population | Projection) -> Array | None:
    """Neurons or rows. None for a whole, which stands for whatever was recorded of it."""
    if isinstance(target, Population):
        return None if target._is_whole else indices(target.neurons)
    return target._rows(running.wirings[target.name].size) if target._choices else None


def total_tally(running: Running, name: str) -> Tally | None:
    if (mine := running.engine.synapses[name].tally) is None:
        return None
    lengths, *sums = np.transpose([dataclasses.astuple(tally) for tally in running.ranks.allgather(mine)])
    return Tally(int(lengths.max()), *(int(counts.sum()) for counts in sums))


def cost_table(running: Running) -> pd.DataFrame:
    rows = {}
    for name, synapses in running.engine.synapses.items():
        row: dict[str, object] = {"scheme": synapses.scheme}
        if (tally := total_tally(running, name)) is not None:
            reached = np.count_nonzero(np.bincount(running.wirings[name].post))
            targets = max(sum(running.ranks.allgather(reached)), 1)
            row["L"], *sums = dataclasses.astuple(tally)
            row |= {column: total / targets for column, total in zip("MCHF", sums, strict=True)}
        rows[name] = row | {"bytes": sum(running.ranks.allgather(synapses.bytes_held()))}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("projection")


def history_table(running: Running, part: Projection | str, neuron: int) -> pd.DataFrame:
    name = running.projection("history", part).name
    if check_count("history: neuron", neuron) not in (targets := running.blueprint.projections[name].post).neurons:
        raise ValueError(f"history: neuron must be one of {targets._label}, the projection's targets, got {neuron}")
    wiring, dt = running.wirings[name], running.blueprint.dt
    if running.ranks.dry and neuron not in wiring.share:
        raise ValueError(f"history: a dry run has only the first {len(wiring.share)} neurons, got {neuron}")
    mine = running.engine.synapses[name].history(neuron - wiring.share.start) if neuron in wiring.share else None
    entries = next(each for each in running.ranks.allgather(mine) if each is not None)
    delay = np.where(entries["delay"] > 0, time_of(entries["delay"], dt), 0.0)
    table = pd.DataFrame({"time": time_of(entries["step"], dt), "delay": delay, "value": entries["value"]})
    return table.sort_values(["time", "delay"], ignore_index=True)
