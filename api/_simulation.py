"""Running a network, and reading and changing it on the way."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pandas as pd

from voltplast import _tables
from voltplast._running import Running, require_room_for_network
from voltplast.model.arrays import Values
from voltplast.model.checks import vetting
from voltplast.model.checks.values import (
    NON_NEGATIVE,
    Limits,
    check_choice,
    check_count,
    check_flag,
    check_instance,
    check_length,
    check_number,
    check_number_or_array,
)
from voltplast.model.drives import Drive
from voltplast.model.grid import nearest_steps, one_step, time_of, whole_steps
from voltplast.model.handles import Driver, Population, Projection, probe_key, targets_by_name
from voltplast.model.network import Network
from voltplast.model.neurons.sources import PoissonSource
from voltplast.model.runtime.contract import Snapshot
from voltplast.model.runtime.wiring import wire
from voltplast.model.schedule import check_fit
from voltplast.optimized.mpi import ranks_of
from voltplast.optimized.options import LOOKUPS, Options, check_scheme

if TYPE_CHECKING:
    from mpi4py import MPI


class Simulation:
    """A network in motion. Later changes to `net` do not reach it.

    Under MPI every method is collective: all ranks call it, and all get the whole result unless `local=True`.

    Args:
        net: The network.
        scheme: "time-driven", "event-driven", "compressed" or "cumulative"; "auto" takes the fastest that each
            rule allows.
        comm: An mpi4py communicator, whose ranks then share the neurons.
        lookup: How the event-driven scheme manages its history: "binary" (bisection or direct position, with a
            record of last spikes) or "linear" (linear search, with access counters).
        flush: Every so many ms the event-driven and compressed schemes bring all synapses up to date, so that a
            silent source cannot make a history grow. None switches that off.
        count: Count the scheme's work, for `costs`.
    """

    def __init__(
        self,
        net: Network,
        scheme: str = "auto",
        comm: MPI.Comm | None = None,
        *,
        lookup: str = "binary",
        flush: float | None = 500.0,
        count: bool = False,
    ) -> None:
        ranks = ranks_of(comm)
        with ranks.together():
            blueprint = check_instance("Simulation: net", net, Network, "a Network")._blueprint.copy()
            if flush is not None:
                flush = check_number("Simulation: flush (in ms, or None)", flush, Limits(one_step(net.dt)))
            options = Options(
                check_scheme(blueprint, scheme, ranks),
                check_choice("Simulation: lookup", lookup, LOOKUPS, "lookup"),
                None if flush is None else nearest_steps(flush, net.dt),
                check_flag("Simulation: count", count),
            )
            require_room_for_network(blueprint, options, ranks)
            wirings, start = {}, Snapshot(0, {}, {})
            for name, projection in blueprint.projections.items():
                wirings[name], start.projections[name] = wire(blueprint, projection, ranks)
            self._running = Running(blueprint, wirings, start, options, ranks)
        self._origin: object | None = net._blueprint

    @property
    def time(self) -> float:
        """How far the simulation has run, in ms."""
        return float(time_of(self._running.engine.step, self.dt))

    @property
    def dt(self) -> float:
        return self._running.blueprint.dt

    @property
    def populations(self) -> Mapping[str, Population]:
        return dict(self._running.blueprint.populations)

    @property
    def projections(self) -> Mapping[str, Projection]:
        return dict(self._running.blueprint.projections)

    @property
    def drives(self) -> Mapping[str, Driver]:
        return dict(self._running.blueprint.drivers)

    @property
    def schemes(self) -> Mapping[str, str]:
        """The scheme that each projection runs in."""
        return {name: synapses.scheme for name, synapses in self._running.engine.synapses.items()}

    def run(self, ms: float) -> None:
        """Go on for this long, which must be whole steps. After Ctrl-C the simulation stands at a whole step."""
        with self._running.collective():
            steps = whole_steps("run: ms", check_number("run: ms", ms, NON_NEGATIVE), self.dt)
            self._running.advance(self._running.engine.step + steps)

    def weights(self, projection: Projection | str, *, local: bool = False) -> pd.DataFrame:
        """The columns `pre, post, delay, weight` as they are now, with a row for each synapse.

        Rows are in the given order for `Pairs`, and otherwise by source and then by target. Indices count in the
        whole population.
        """
        with self._running.collective():
            return _tables.synapse_table(self._running, self._projection("weights", projection), local)

    def spikes(self, population: Population | str, *, local: bool = False) -> pd.DataFrame:
        """The columns `time, neuron`, with a row for each recorded spike."""
        with self._running.collective():
            found = self._find("spikes: population", population, (Population,), self.populations)
            return _tables.spike_table(self._running, found, local)

    def trace(self, target: Population | Projection | str, variable: str, *, local: bool = False) -> pd.DataFrame:
        """A recorded variable, indexed by time, with a column for each neuron or each row of `weights`."""
        with self._running.collective():
            check_instance("trace: variable", variable, str, "a name")
            probes = self._running.blueprint.probes
            targets = targets_by_name(
                self.populations, self.projections, lambda each: probe_key(each, variable) in probes
            )
            found = self._find("trace: target", target, (Population, Projection), targets)
            return _tables.trace_table(self._running, found, variable, local)

    def costs(self) -> pd.DataFrame:
        """For each projection its `scheme` and the `bytes` that it holds now, and with `count=True` its work so far.

        For each postsynaptic neuron: `L` is the longest history, `M` the synapse calls, `C` the weight-change
        computations, `H` the history manipulations, and `F` the synapse updates by flushes and folds.
        """
        with self._running.collective():
            return _tables.cost_table(self._running)

    def history(self, projection: Projection | str, neuron: int = 0) -> pd.DataFrame:
        """What the scheme now stores for one postsynaptic neuron: a row of `time, delay, value` for each entry.

        `delay` is 0 for an entry that serves all delays.
        """
        with self._running.collective():
            name = self._projection("history", projection)
            if check_count("history: neuron", neuron) not in (targets := self.projections[name].post).neurons:
                raise ValueError(f"history: neuron must be one of {targets._label}, {targets.neurons}, got {neuron}")
            return _tables.history_table(self._running, name, neuron)

    def set_weights(self, projection: Projection | str, values: Values) -> None:
        """Set the weights to one number, or to one value each in the order of `weights`.

        Each must lie within its synapse's bounds and keep its sign. Traces, and what a rule's low-pass still holds,
        go on acting.
        """
        running = self._running
        with running.collective():
            name = self._projection("set_weights", projection)
            wiring, label = running.wirings[name], f"set_weights({name!r}): values"
            if isinstance(values, pd.DataFrame) and "weight" in values:
                raise TypeError(f"{label} must be one column, such as table['weight'], got the whole table")
            if isinstance(values, pd.Series) and _is_reordered(values.index):
                raise ValueError(
                    f"{label} must be in the order of weights(), got a Series whose index is in another; "
                    "use .sort_index() to go by its index, or .to_numpy() to go by position"
                )
            values = check_number_or_array(label, values)
            check_length(label, values, wiring.size, "synapse")
            mine = np.broadcast_to(values, wiring.size)[wiring.rows()]
            vetting.check_bounds(label, mine, wiring.inhibitory, self.projections[name].rule)
            running.ranks.allgather(None)  # no rank changes anything unless all accept the values
            learned = running.held[name] if name in running.held else running.engine.synapses[name].learned()
            learned["level"] = mine + learned.get("pending", 0.0)
            if name in running.held:
                running.hold(name, learned)
            else:
                running.engine.synapses[name].assign(learned)

    def set_learning(self, projection: Projection | str, on: bool) -> None:
        """Switch a projection's learning off or on.

        While it is off the weights stand still, with what a rule's low-pass holds and any state of the synapses.
        Traces and filters go on following the activity.
        """
        running = self._running
        with running.collective():
            name, on = self._projection("set_learning", projection), check_flag("set_learning: on", on)
            if self.projections[name].rule is None:
                raise ValueError(f"set_learning: projection must have a rule, got {name!r}, which is static")
            synapses = running.engine.synapses[name]
            if on and name in running.held:
                synapses.assign(running.held.pop(name))
                synapses.hold(None)
            elif not on and name not in running.held:
                running.hold(name, synapses.learned())

    def set_drive(self, driver: Driver | str, drive: Drive) -> None:
        """Replace what `Network.drive` set up by another drive of the same kind.

        A `Schedule` and the times of `ForcedSpikes` count from time 0, not from now.
        """
        with self._running.collective():
            old = self.drives[self._find("set_drive: driver", driver, (Driver,), self.drives).name]
            check_instance("set_drive: drive", drive, type(old.drive), f"a {type(old.drive).__name__}, as before")
            vetting.checked_drive_receptor(old.population, drive, old.receptor, self.dt)
            self._running.blueprint.drivers[old.name] = replace(old, drive=drive)
            self._running.engine.reload_input(old.population.name)

    def set_rate(self, population: Population | str, rate: Values) -> None:
        """Give a whole `PoissonSource` population another rate. A `Schedule` counts from time 0, not from now."""
        with self._running.collective():
            old = self._find("set_rate: population", population, (Population,), self.populations)
            if not isinstance(old.model, PoissonSource) or old.n < old._size:
                raise ValueError(f"set_rate: population must be a whole PoissonSource population, got {old!r}")
            source = PoissonSource(rate)
            check_fit("PoissonSource.rate", source.rate, old.n, self.dt)
            self._running.blueprint.populations[old.name] = replace(self.populations[old.name], model=source)
            self._running.engine.reload_input(old.name)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network and all its state to one file. An earlier file stays whole until the new one is."""
        from voltplast._checkpoint.saving import save

        with self._running.collective():
            save(self._running, _checked_path("save", path))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        comm: MPI.Comm | None = None,
        *,
        models: Iterable[type] = (),
        scheme: str | None = None,
    ) -> Self:
        """Resume from a file that `save` wrote. Refer to its parts by name, or by the handles of the original network.

        Args:
            path: The checkpoint.
            comm: An mpi4py communicator, of any size.
            models: The classes of your own rules and neurons that the network uses. None is ever imported by name.
            scheme: A scheme to go on in, in place of the saved one.
        """
        from voltplast._checkpoint.loading import load

        ranks, simulation = ranks_of(comm), cls.__new__(cls)
        with ranks.together():
            simulation._running, simulation._origin = load(_checked_path("load", path), ranks, models, scheme), None
        return simulation

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Simulation cannot be copied or pickled. Use sim.save(path) and Simulation.load(path).")

    def __repr__(self) -> str:
        neurons = sum(population.n for population in self.populations.values())
        synapses = sum(wiring.size for wiring in self._running.wirings.values())
        scheme = self._running.options.scheme
        return f"<Simulation at {self.time} ms: {neurons:,} neurons, {synapses:,} synapses, scheme {scheme!r}>"

    def _projection(self, caller: str, projection: Any) -> str:
        return str(self._find(f"{caller}: projection", projection, (Projection,), self.projections).name)

    def _find(self, label: str, part: Any, kinds: tuple[type, ...], known: Mapping[str, Any]) -> Any:
        check_instance(label, part, (*kinds, str), f"a {' or '.join(kind.__name__ for kind in kinds)}, or its name")
        if isinstance(part, str):
            return known[check_choice(label, part, known, "name")]
        if part.name not in known:
            raise ValueError(f"{label} must have been in the network when the Simulation was made, got {part.name!r}")
        if self._origin is not None and part._owner is not self._origin:
            raise ValueError(f"{label} must belong to this simulation's network, got {part.name!r} of another network")
        return part


def _is_reordered(index: pd.Index) -> bool:
    """Whether these are a table's row numbers, out of order."""
    if index.dtype.kind not in "iu" or index.is_monotonic_increasing:
        return False
    return np.array_equal(np.sort(index), np.arange(len(index)))


def _checked_path(caller: str, path: str | os.PathLike[str]) -> str:
    return os.path.expanduser(check_instance(f"{caller}: path", path, (str, os.PathLike), "a file name or Path"))
