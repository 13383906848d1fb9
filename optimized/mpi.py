"""Ranks under MPI, such that an error on one ends all of them.

Every collective call is the same `allgather`. A rank that fails, or leaves the script, takes part once more with a
notice in place of its data. Whichever call the others are waiting in then raises.
"""

import atexit
import contextlib
import pickle
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from voltplast.model.checks.errors import shown
from voltplast.model.runtime.ranks import Ranks

T = TypeVar("T")

_joined: list[tuple[Any, "MpiRanks"]] = []


@dataclass
class _Notice:
    error: BaseException
    final: bool = False


class MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        from mpi4py.util import pkl5

        # A duplicate keeps our messages apart from the script's own, and pkl5 lifts MPI's limit of 2 GB.
        self._comm = pkl5.Intracomm(comm.Dup())
        self.rank, self.size = comm.Get_rank(), comm.Get_size()
        self._shared_error: BaseException | None = None
        self._abandoned = False
        atexit.register(self._leave)

    def allgather(self, item: T) -> list[T]:
        items = [] if self._abandoned else self._exchange(item)
        notices = [each for each in items if isinstance(each, _Notice)]
        if notices:
            self._shared_error = notices[0].error
        if notices or self._abandoned:
            assert self._shared_error is not None
            raise self._shared_error
        return items

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if error is not self._shared_error and not self._abandoned:
                self._shared_error = error
                self._exchange(_Notice(self._portable(error)))
            raise
        self.allgather(None)

    def _exchange(self, item: Any) -> list[Any]:
        items: list[Any] = self._comm.allgather(item)
        for each in items:
            if isinstance(each, _Notice) and each.final:
                self._abandoned, self._shared_error = True, each.error
        return items

    def _portable(self, error: BaseException) -> BaseException:
        try:
            copy: BaseException = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = RuntimeError(f"{type(error).__name__}: {error}")
        copy.add_note(f"Raised on MPI rank {self.rank}.")
        return copy

    def _leave(self) -> None:
        from mpi4py import MPI

        if not self._abandoned and not MPI.Is_finalized():
            self._exchange(
                _Notice(RuntimeError(f"MPI rank {self.rank} ended while others still needed it"), final=True)
            )


def ranks_of(comm: Any) -> Ranks:
    """One set of ranks for each communicator, so that all its simulations share one sequence of collective calls."""
    if comm is None:
        return Ranks()
    if not all(hasattr(comm, method) for method in ("Dup", "Get_rank", "Get_size")):
        raise TypeError(f"Simulation: comm must be an mpi4py communicator such as MPI.COMM_WORLD, got {shown(comm)}")
    if comm.Get_size() == 1:
        return Ranks()
    for known, ranks in _joined:
        if known == comm:
            return ranks
    _abort_on_uncaught_error()
    _joined.append((comm, MpiRanks(comm)))
    return _joined[-1][1]


def _abort_on_uncaught_error() -> None:
    """The other ranks may be waiting in a call of the script's own, where no notice reaches them."""
    from mpi4py import MPI

    report = sys.excepthook

    def report_and_abort(*error: Any) -> None:
        report(*error)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # mpiexec drops output that it has not forwarded when the abort comes
        MPI.COMM_WORLD.Abort(1)

    sys.excepthook = report_and_abort
