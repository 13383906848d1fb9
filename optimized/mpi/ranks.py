"""Ranks under MPI, such that an error on one ends all of them.

A rank that fails, or leaves the script, takes part in one more round with a notice in place of its data. Whichever
call the others are waiting in then raises.
"""

import contextlib
import gc
import pickle
import time
import traceback
import weakref
from collections.abc import Iterator
from typing import Any, NoReturn, TypeVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown
from voltplast.model.runtime.ranks import Ranks
from voltplast.optimized.dry_run import DryRun
from voltplast.optimized.mpi import exits
from voltplast.optimized.mpi.channel import WORD, Call, Channel
from voltplast.optimized.mpi.dry_ranks import DryRanks

T = TypeVar("T")

# A longer item goes from each rank to each by mpi4py's pkl5, which copies no array and has no limit of 2 GB.
_LONGEST_SMALL_ITEM = 4096
# MPI has only a thousand or two communicators to give. Beyond this many channels, unused ones are closed.
_CHANNELS_KEPT = 32

if exits.may_be_one_of_many():
    exits.abort_on_uncaught_error()


class _Team:
    """Some processes in some order. All their simulations share one channel, and so one sequence of rounds.

    Attributes:
        shared_error: The error that all ranks heard of in the last round, if there was one.
        ended: Whether some rank will take part in no more rounds.
    """

    def __init__(self, comm: Any) -> None:
        self.channel, self.users = Channel(comm), weakref.WeakSet[MpiRanks]()
        self.shared_error: BaseException | None = None
        self.ended = False


class _ClosedError(RuntimeError):
    """Some rank has no simulation left on this channel, and has closed it."""


_teams: list[_Team] = []
_closing: list[tuple[Any, Channel]] = []


class MpiRanks(Ranks):
    def __init__(self, team: _Team) -> None:
        self._team, self._channel = team, team.channel
        self.rank, self.size = team.channel.comm.Get_rank(), team.channel.size
        team.users.add(self)

    def allgather(self, item: T) -> list[T]:
        arrays: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(item, 5, buffer_callback=arrays.append)
        small = not arrays and len(pickled) <= _LONGEST_SMALL_ITEM
        words = np.frombuffer(pickled + bytes(-len(pickled) % 4) if small else b"", WORD)
        with self._round(Call.ITEM if small else Call.LARGE_ITEM, words, (Call.ITEM, Call.LARGE_ITEM)) as table:
            if (table[:, 0] == Call.LARGE_ITEM).any():
                return self._from_each(item)
            data, lengths = self._channel.data_of(table, words)
        return [pickle.loads(part.tobytes()) for part in np.split(data, lengths.cumsum()[:-1])]

    def sums(self, counts: Array) -> tuple[Array, Array]:
        up_to_here, total = np.empty_like(counts), np.empty_like(counts)
        with self._round(Call.SUMS):
            self._channel.comm.Scan(counts, up_to_here)
            self._channel.comm.Allreduce(counts, total)
        return up_to_here - counts, total

    def all_spikes(self, words: Array, halt: bool) -> tuple[Array, Array, bool]:
        call = Call.SPIKES_AND_HALT if halt else Call.SPIKES
        with self._round(call, words, (Call.SPIKES, Call.SPIKES_AND_HALT)) as table:
            data, lengths = self._channel.data_of(table, words)
            self._channel.slots.adapt(int(lengths.max()))
        return data, lengths, bool(table[:, 0].max() == Call.SPIKES_AND_HALT)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        self._begin()
        try:
            yield
        except BaseException as error:
            if self._team.shared_error is None:
                portable = self._portable(error)
                self._hear_notices(self._channel.round(Call.FAILED)[:, 0], portable)
            raise
        self.allgather(None)

    def join(self) -> None:
        with self._round(Call.JOIN):
            pass

    @contextlib.contextmanager
    def _round(self, call: Call, data: Array | None = None, alike: tuple[Call, ...] = ()) -> Iterator[Array]:
        """The ranks' slots, if all are in this call or one like it. The block may go on with other collectives."""
        self._begin()
        try:
            table = self._channel.round(call, data)
            if agreed := set(table[:, 0].tolist()) <= {call, *alike}:
                yield table
            else:
                self._hear_notices(table[:, 0], None)
        except BaseException:
            # The others are in the middle of the call, where no notice can reach them.
            traceback.print_exc()
            exits.abort_job()
            raise
        if not agreed:
            self._raise_shared_error()

    def _begin(self) -> None:
        if self._team.ended:
            self._raise_shared_error()
        self._team.shared_error = None

    def _hear_notices(self, calls: Array, own_error: BaseException | None) -> None:
        team, rank = self._team, int(calls.argmax())
        team.ended = bool(calls[rank] >= Call.CLOSED)
        if calls[rank] == Call.LEFT:
            team.shared_error = RuntimeError(f"MPI rank {rank} ended while others still needed it")
        elif calls[rank] == Call.CLOSED:
            team.shared_error = _ClosedError(f"MPI rank {rank} no longer has this simulation")
        elif calls[rank] == Call.FAILED:
            team.shared_error = self._from_each(own_error)[rank]
        else:
            team.shared_error = RuntimeError(
                f"MPI ranks {calls.argmin()} and {rank} are in different calls. "
                "All ranks must make the same calls of Simulation, in the same order."
            )

    def _raise_shared_error(self) -> NoReturn:
        assert self._team.shared_error is not None
        raise self._team.shared_error

    def _from_each(self, item: Any) -> list[Any]:
        from mpi4py.util import pkl5

        items: list[Any] = pkl5.Intracomm(self._channel.comm).allgather(item)
        return items

    def _portable(self, error: BaseException) -> BaseException:
        try:
            copy: BaseException = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = RuntimeError(f"{type(error).__name__}: {error}")
        copy.add_note(f"Raised on MPI rank {self.rank}.")
        return copy


def ranks_of(comm: Any) -> Ranks:
    if comm is None:
        return Ranks()
    if isinstance(comm, DryRun):
        return DryRanks(comm)
    if not all(hasattr(comm, method) for method in ("Dup", "Get_rank", "Get_size")):
        raise TypeError(
            f"Simulation: comm must be an mpi4py communicator such as MPI.COMM_WORLD, or a DryRun, got {shown(comm)}"
        )
    if not comm:
        raise ValueError("Simulation: comm must hold this process, got MPI.COMM_NULL or a communicator that was freed")
    if comm.Get_size() == 1:
        return Ranks()
    exits.abort_on_uncaught_error()
    exits.before_mpi_ends(_leave_all)
    ranks = _rejoined(comm)
    if ranks is None:
        _close_unused()
        _teams.append(_Team(comm))
        ranks = MpiRanks(_teams[-1])
    return ranks


def _rejoined(comm: Any) -> MpiRanks | None:
    """The ranks on the channel that these processes already have, unless one of them has closed it."""
    from mpi4py import MPI

    team = next((each for each in _teams if each.channel.comm.Compare(comm) == MPI.CONGRUENT), None)
    if team is None:
        return None
    ranks = MpiRanks(team)
    try:
        ranks.join()
    except _ClosedError:
        _teams.remove(team)
        team.channel.comm.Free()
        return None
    return ranks


def _close_unused() -> None:
    """A channel is freed once all its ranks have closed it, which each does in its own time."""
    for request, channel in list(_closing):
        if request.Test():
            _closing.remove((request, channel))
            channel.comm.Free()
    if len(_teams) >= _CHANNELS_KEPT:
        gc.collect()  # an engine refers to itself
        for team in [each for each in _teams if not each.users and not each.ended]:
            _teams.remove(team)
            _closing.append((team.channel.post(Call.CLOSED)[0], team.channel))


def _leave_all() -> None:
    from mpi4py import MPI

    requests = [request for request, _ in _closing]
    requests += [team.channel.post(Call.LEFT)[0] for team in _teams if not team.ended]
    while not MPI.Request.Testall(requests):
        time.sleep(0.001)  # `Waitall` would keep a core busy for as long as another rank works on
