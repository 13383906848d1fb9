"""Changes to a simulation between runs. Each checks all of its input before it changes anything."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voltplast._running import Running
from voltplast._state import restart, snapshot
from voltplast._tables import synapse_table
from voltplast.model.checks import vetting
from voltplast.model.checks.errors import not_finite
from voltplast.model.checks.labels import by_synapse, names_synapses
from voltplast.model.checks.values import check_flag, check_instance, check_length, check_number, check_number_or_array
from voltplast.model.grid import step_containing, time_of
from voltplast.model.handles import Driver, Population, Projection
from voltplast.model.matrices import from_matrix, is_matrix
from voltplast.model.neurons.sources import PoissonSource, RateSource, SpikeSource
from voltplast.model.rules.resting import must_rest
from voltplast.model.rules.summing import SUMMED
from voltplast.model.schedule import check_fit


def set_weights(running: Running, projection: Projection | str, values: Any) -> None:
    name = running.projection("set_weights", projection).name
    wiring, present, label = (
        running.wirings[name],
        running.blueprint.projections[name],
        f"set_weights({name!r}): values",
    )
    if isinstance(values, pd.DataFrame) and "weight" in values:
        raise TypeError(f"{label} must be one column, such as table['weight'], got the whole table")
    if is_matrix(values):
        values = from_matrix(label, values, present)
    elif names_synapses(values):
        values = by_synapse(label, values, synapse_table(running, name, local=False).drop(columns="weight"))
    values = check_number_or_array(label, values)
    check_length(label, values, wiring.size, "synapse")
    mine = np.broadcast_to(values, wiring.size)[wiring.rows()]
    vetting.check_bounds(label, mine, wiring.inhibitory, present.rule, present.signed)
    running.ranks.allgather(None)  # no rank changes anything unless all accept the values
    synapses = running.engine.synapses[name]
    learned = synapses.learned() | running.held.get(name, {})
    learned["level"] = mine + learned.get("pending", 0.0)
    if (plan := present._plan) is not None:
        learned |= plan.state_for(mine, wiring.inhibitory)
    if name in running.held:
        running.hold(name, running.standing(name, learned))
    if name not in running.held or name in running.resting:
        synapses.assign(learned)


def apply_updates(running: Running, scale: Any) -> None:
    scale, projections, updated = check_number("apply_updates: scale", scale), running.blueprint.projections, {}
    if not any(each.optimiser for each in projections.values()):
        raise ValueError(
            "apply_updates: no projection has an optimiser. Give one with connect(..., optimiser=SGD(rate))."
        )
    for name, projection in projections.items():
        if projection.optimiser is None or name in running.held or not len(running.wirings[name].post):
            continue
        learned = running.engine.synapses[name].learned()
        step, own = projection.optimiser.descend(-scale * learned[SUMMED], learned)
        if not all(np.isfinite(values).all() for values in (learned["level"] - step, *own.values())):
            now = time_of(running.engine.step, running.blueprint.dt)
            raise not_finite(f"Projection {name!r}", "an update of its optimiser", f"by {now} ms")
        weights = running.weights_of(name, {"level": learned["level"] - step})
        updated[name] = learned | own | {"level": weights, SUMMED: np.zeros(len(weights))}
    running.ranks.allgather(None)  # no rank changes anything unless all can
    for name, learned in updated.items():
        running.engine.synapses[name].assign(learned)


def set_learning(running: Running, projection: Projection | str, on: bool) -> None:
    name, on = running.projection("set_learning", projection).name, check_flag("set_learning: on", on)
    if (plan := running.blueprint.projections[name]._plan) is None:
        raise ValueError(f"set_learning: projection must have a rule, got {name!r}, which is static")
    synapses = running.engine.synapses[name]
    if on == (name not in running.held):
        return
    if must_rest(plan):
        restart(running, running.blueprint, snapshot(running), held=sorted(running.held.keys() ^ {name}))
    elif on:
        synapses.assign(synapses.learned() | running.held.pop(name))
        synapses.hold(None)
    else:
        running.hold(name, running.standing(name, synapses.learned()))


def set_drive(running: Running, driver: Driver | str, drive: Any) -> None:
    drivers = running.blueprint.drivers
    old = drivers[running.find("set_drive: driver", driver, (Driver,), drivers).name]
    check_instance("set_drive: drive", drive, type(old.drive), f"a {type(old.drive).__name__}, as before")
    vetting.checked_drive_receptor(old.population, drive, old.receptor, running.blueprint.dt)
    drivers[old.name] = replace(old, drive=drive)
    running.engine.reload_input(old.population.name)


def set_rate(running: Running, population: Population | str, rate: Any) -> None:
    populations = running.blueprint.populations
    old = running.find("set_rate: population", population, (Population,), populations)
    if not isinstance(old.model, PoissonSource | RateSource) or not old._is_whole:
        raise ValueError(f"set_rate: population must be a whole PoissonSource or RateSource population, got {old!r}")
    field = "rate" if isinstance(old.model, PoissonSource) else "values"
    source = PoissonSource(rate) if isinstance(old.model, PoissonSource) else RateSource(rate, old.model.tau)
    check_fit(f"{type(source).__name__}.{field}", getattr(source, field), old.n, running.blueprint.dt)
    populations[old.name] = replace(populations[old.name], model=source)
    running.engine.reload_input(old.name)


def set_spikes(running: Running, population: Population | str, times: Any) -> None:
    populations, dt, now = running.blueprint.populations, running.blueprint.dt, running.engine.step
    some = running.find("set_spikes: population", population, (Population,), populations)
    if not isinstance(model := populations[some.name].model, SpikeSource):
        raise ValueError(f"set_spikes: population must be a SpikeSource, got {some!r}")
    given = SpikeSource(times)
    if len(given.times) != some.n:
        raise ValueError(f"set_spikes: times must hold one list for each neuron ({some.n}), got {len(given.times)}")
    vetting.check_group_order(given, some)
    if len(all_times := np.concatenate(given.times)) and step_containing(all_times, dt).min() <= now:
        raise ValueError(
            f"set_spikes: times count from time 0, and must lie after the present {time_of(now, dt)} ms, "
            f"got {all_times.min()}; add sim.time to times that count from now"
        )
    trains = list(model.times)
    for neuron, train in zip(some.neurons, given.times, strict=True):
        trains[neuron] = train
    populations[some.name] = replace(populations[some.name], model=model._replaced({"times": tuple(trains)}))
    running.engine.reload_input(some.name)
