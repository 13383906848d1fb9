"""Running a network, and reading and changing it on the way."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from voltplast import _changes, _restarts, _state, _tables
from voltplast._audit.engine import AuditedEngine, audit_of
from voltplast._checkpoint import loading, saving
from voltplast._running import start
from voltplast.model.arrays import Array, Values
from voltplast.model.checks.attributes import ChangedByMethods
from voltplast.model.checks.values import check_instance
from voltplast.model.drives import Drive
from voltplast.model.grid import time_of
from voltplast.model.handles import Driver, Population, Projection
from voltplast.model.network import Network
from voltplast.model.rules.rule import Rule
from voltplast.optimized.dry_run import DryRun
from voltplast.optimized.mpi.ranks import ranks_of

if TYPE_CHECKING:
    from mpi4py import MPI


class Simulation(ChangedByMethods):
    """A network in motion. Later changes to `net` do not reach it.

    Under MPI every method is collective: all ranks call it, and all get the whole result unless `local=True`.

    Args:
        net: The network.
        scheme: "time-driven", "event-driven", "compressed" or "cumulative"; "auto" takes the fastest that each
            rule allows.
        comm: An mpi4py communicator, whose ranks then share the neurons, or a `DryRun` to try one rank's share.
        lookup: How the event-driven scheme manages its history: "binary" (bisection or direct position, with a
            record of last spikes) or "linear" (linear search, with access counters).
        flush: Every so many ms the event-driven and compressed schemes bring all synapses up to date, so that a
            silent source cannot make a history grow. None switches that off.
        count: Count the scheme's work, for `costs`.
        audit: For so many targets of each plastic projection, the reference's code steps the synapses too, and `run`
            raises an `AuditError` if a weight differs by more than 1e-9 of the largest. It changes no result.
        plain_loop: Whether "auto" may write a small network's step out as a plain Python loop. That is many times
            faster, and rounds differently.
    """

    def __init__(
        self,
        net: Network,
        scheme: str = "auto",
        comm: MPI.Comm | DryRun | None = None,
        *,
        lookup: str = "binary",
        flush: float | None = 500.0,
        count: bool = False,
        audit: int | None = None,
        plain_loop: bool = True,
    ) -> None:
        with (ranks := ranks_of(comm)).together():
            audited = audit_of("Simulation", audit, ranks)
            self._running = start(net, scheme, ranks, lookup, flush, count, plain_loop, audited)
        self._running.origin = net._blueprint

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

    @property
    def paths(self) -> Mapping[str, str]:
        """The algorithm that each projection runs on, by the name that the manual and `explain` give it.

        "auto" chooses among "running sums", "propagators", "backward", "sums of powers", "spike-driven", "stepwise"
        and "event-driven". The paper's three schemes are paths of their own, and synapses without a rule are "static".
        A rule on a projection that carries a variable runs on "outer products" or "stepwise".
        """
        return {name: synapses.path for name, synapses in self._running.engine.synapses.items()}

    def run(self, ms: float) -> None:
        """Go on for this long, which must be whole steps. After Ctrl-C the simulation stands at a whole step."""
        self._running.call(_restarts.run, ms)

    def weights(self, projection: Projection | str, *, local: bool = False) -> pd.DataFrame:
        """The columns `pre, post, delay, weight` as they are now, with a row for each synapse.

        Rows are in the given order for `Pairs`, and otherwise by source and then by target, a group's in its order.
        Indices count in the whole population.
        """
        return self._running.call(_tables.synapse_table, projection, local)

    def state(self, projection: Projection | str, name: str, *, local: bool = False) -> pd.DataFrame:
        """As `weights`, with a trace, filter or state of the rule in place of the weight, in a column of that name.

        Under an optimiser, "summed" is the change that has added up since the last `apply_updates`.
        """
        return self._running.call(_tables.synapse_table, projection, local, name)

    def weight_matrix(self, projection: Projection | str) -> Array:
        """The weights as they are now, as a matrix of sources × targets, a group's in its order.

        It is 0 where there is no synapse, and has the sum where there are several.
        """
        return self._running.call(_tables.weight_matrix, projection)

    def spikes(self, population: Population | str, *, local: bool = False) -> pd.DataFrame:
        """The columns `time, neuron`, with a row for each recorded spike."""
        return self._running.call(_tables.spike_table, population, local)

    def trace(self, target: Population | Projection | str, variable: str, *, local: bool = False) -> pd.DataFrame:
        """A recorded variable, indexed by time, with a column for each neuron or each row of `weights`."""
        return self._running.call(_tables.trace_table, target, variable, local)

    def costs(self) -> pd.DataFrame:
        """For each projection its `scheme` and the `bytes` that it holds now, and with `count=True` its work so far.

        For each postsynaptic neuron: `L` is the longest history, `M` the synapse calls, `C` the weight-change
        computations, `H` the history manipulations, and `F` the synapse updates by flushes and folds.
        """
        return self._running.call(_tables.cost_table)

    def audit(self) -> pd.DataFrame:
        """For each plastic `projection`, how many `targets` and `synapses` are audited, and the `difference`.

        That is the largest so far between a weight and the reference's, as a share of the largest weight.
        """
        if not isinstance(engine := self._running.engine, AuditedEngine):
            raise ValueError("audit: this simulation has none. Make it with Simulation(net, audit=2), or load it so.")
        return self._running.call(lambda _: engine.audit.table())

    def history(self, projection: Projection | str, neuron: int = 0) -> pd.DataFrame:
        """What the scheme now stores for one postsynaptic neuron: a row of `time, delay, value` for each entry.

        `delay` is 0 for an entry that serves all delays.
        """
        return self._running.call(_tables.history_table, projection, neuron)

    def set_weights(self, projection: Projection | str, values: Values) -> None:
        """Set the weights to one number, to one value each in the order of `weights`, or with `AllToAll` to a matrix.

        A Series that is indexed by (pre, post) may be in any order. Each must lie within its synapse's bounds and keep
        its sign, unless it is signed. Traces, and what a rule's low-pass still holds, go on acting.
        """
        self._running.call(_changes.set_weights, projection, values)

    def apply_updates(self, scale: float = 1.0) -> None:
        """Give each optimiser minus its projection's summed change, times `scale`, as the gradient. Then apply the
        bounds and clear the sum. A projection whose learning is off is left as it is."""
        self._running.call(_changes.apply_updates, scale)

    def set_learning(self, projection: Projection | str, on: bool) -> None:
        """Switch a projection's learning off or on.

        While it is off the weights stand still, with what a rule's low-pass holds and whatever its `from_weight` sets.
        Traces, filters and the synapses' other state go on following the activity.
        """
        self._running.call(_changes.set_learning, projection, on)

    def set_drive(self, driver: Driver | str, drive: Drive) -> None:
        """Replace what `Network.drive` set up by another drive of the same kind.

        A `Schedule` and the times of `ForcedSpikes` count from time 0, not from now.
        """
        self._running.call(_changes.set_drive, driver, drive)

    def set_rate(self, population: Population | str, rate: Values) -> None:
        """Give a whole `PoissonSource` or `RateSource` another rate. A `Schedule` counts from time 0, not from now."""
        self._running.call(_changes.set_rate, population, rate)

    def set_spikes(self, population: Population | str, times: Values) -> None:
        """Replace all future spikes of a `SpikeSource`, or of some of its neurons: a list of times for each.

        The times count from time 0, and must lie ahead.
        """
        self._running.call(_changes.set_spikes, population, times)

    def set_rule(self, projection: Projection | str, rule: Rule) -> None:
        """Give a projection a rule of the same class with other parameters. Weights, traces and state go on.

        The weights must lie within the new bounds. A `Schedule` counts from time 0, not from now.
        """
        self._running.call(_restarts.set_rule, projection, rule)

    def reset(self) -> None:
        """Return neurons, traces, filters and spikes in flight to their initial state. Time and recordings go on.

        Weights stay as they read now. A synapse's other state, and any change that is still pending, are cleared.
        What has been summed for an optimiser is kept, so trials add up to a batch.
        """
        self._running.call(_restarts.reset)

    def clear_recordings(self) -> None:
        """Forget what has been recorded, and go on recording."""
        self._running.call(lambda running: running.recorder.clear(running.engine.step))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network and all its state to one file. An earlier file stays whole until the new one is."""
        if self._running.ranks.dry:
            raise ValueError("save: a dry run cannot be saved, since it holds one rank's part of the network alone")
        self._running.call(lambda running: saving.save(running, _checked_path("save", path)))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        comm: MPI.Comm | DryRun | None = None,
        *,
        models: Iterable[type] = (),
        scheme: str | None = None,
        seed: int | None = None,
        audit: int | None = None,
    ) -> Self:
        """Resume from a file that `save` wrote. Refer to its parts by name, or by the handles of the original network.

        Args:
            path: The checkpoint.
            comm: An mpi4py communicator, of any size.
            models: The classes of your own rules and neurons that the network uses. None is ever imported by name.
            scheme: A scheme to go on in, in place of the saved one.
            seed: Another seed for the random draws from here on. The synapses and all state stay as they were saved.
            audit: As for `Simulation`, from here on. A checkpoint does not hold it.
        """
        ranks, simulation = ranks_of(comm), cls.__new__(cls)
        with ranks.together():
            checking = audit_of("load", audit, ranks)
            simulation._running = loading.load(_checked_path("load", path), ranks, models, scheme, seed, checking)
        for wiring in simulation._running.wirings.values() if ranks.dry else ():
            wiring.keep_to_own_rows()
        return simulation

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle is an independent twin that goes on bit for bit. The original's handles serve it."""
        return vars(self) | {"_running": self._running.call(_state.paused)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _running=state["_running"].resumed())

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        neurons, scheme = sum(population.n for population in self.populations.values()), self._running.options.scheme
        synapses = sum(wiring.size for wiring in self._running.wirings.values())
        return f"<Simulation at {self.time} ms: {neurons:,} neurons, {synapses:,} synapses, scheme {scheme!r}>"


def _checked_path(caller: str, path: str | os.PathLike[str]) -> str:
    return os.path.expanduser(check_instance(f"{caller}: path", path, (str, os.PathLike), "a file name or Path"))
