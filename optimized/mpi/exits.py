"""The ways in which a rank can end, and seeing to it that the job ends with it."""

import atexit
import functools
import os
import sys
import time
from collections.abc import Callable
from typing import Any

_SET_BY_LAUNCHERS = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
# mpiexec drops output that it has not forwarded when an abort comes.
_SECONDS_TO_FORWARD = 0.2


def may_be_one_of_many() -> bool:
    return "mpi4py.MPI" in sys.modules or any(name in os.environ for name in _SET_BY_LAUNCHERS)


def _has_company() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.Get_size() > 1)


def _forward_output() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        if not stream.closed:
            stream.flush()
    time.sleep(_SECONDS_TO_FORWARD)


def abort_job() -> None:
    try:
        _forward_output()
    finally:
        sys.modules["mpi4py.MPI"].COMM_WORLD.Abort(1)


class _ReportAndAbort:
    def __init__(self, report: Callable[..., Any]) -> None:
        self._report = report

    def __call__(self, *error: Any) -> None:
        try:
            self._report(*error)
        finally:
            if _has_company():
                abort_job()


def abort_on_uncaught_error() -> None:
    """The other ranks may be waiting in a call of the script's own, where no notice reaches them."""
    if not isinstance(sys.excepthook, _ReportAndAbort):
        sys.excepthook = _ReportAndAbort(sys.excepthook)


@functools.cache
def before_mpi_ends(leave: Callable[[], None]) -> None:
    """Call `leave` when the script calls `MPI.Finalize` or ends, unless the job is about to be aborted.

    `python -m mpi4py` aborts a job whose script ends with a status other than 0, but only after Python's exit
    handlers, which must then not wait for other ranks. mpi4py offers no way to read that status, so we note it as
    it is set.
    """
    from mpi4py import MPI

    statuses, set_status = [0], getattr(MPI, "_set_abort_status", None)

    def note_status(status: int) -> None:
        statuses.append(status)
        assert set_status is not None
        set_status(status)

    if set_status is not None:
        vars(MPI)["_set_abort_status"] = note_status

    # The first thing that MPI_Finalize does is to delete the attributes of COMM_SELF.
    key = MPI.Comm.Create_keyval(delete_fn=lambda *_: leave())
    MPI.COMM_SELF.Set_attr(key, None)

    @atexit.register
    def at_exit() -> None:
        if statuses[-1]:
            _forward_output()
        elif not MPI.Is_finalized():
            MPI.COMM_SELF.Delete_attr(key)
