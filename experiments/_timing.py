"""Timing jobs in a process of their own. BLAS can be held to one thread only before NumPy is loaded."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import Field, asdict
from pathlib import Path
from typing import Any, ClassVar, Protocol

from voltplast.experiments._script import MissingToolError

MARK = "timed: "
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL")} | {"VECLIB_MAXIMUM_THREADS": "1"}


class _Timeable(Protocol):
    """A dataclass, whose fields are handed to the new process."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def ranks(self) -> int: ...


def mpiexec() -> str:
    """The one beside the interpreter comes first, since it belongs to this environment's mpi4py."""
    found = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if found is None or importlib.util.find_spec("mpi4py") is None:
        raise MissingToolError('it needs mpi4py and mpiexec. In the folder of the project, run: pip install ".[mpi]"')
    return found


def measurements(jobs: Sequence[_Timeable], under_mpi: bool = False) -> Iterator[dict[str, Any]]:
    """What one new process measures of each job in turn. Under MPI, all ask for the same number of ranks."""
    ranks, task = jobs[0].ranks, ["-m", "voltplast.experiments._timed_run", json.dumps([asdict(job) for job in jobs])]
    # Run by way of mpi4py, a rank that fails ends the others too.
    python = [mpiexec(), "-n", str(ranks), sys.executable, "-m", "mpi4py"] if under_mpi else [sys.executable]
    command = python + task + ["--mpi"] * under_mpi
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, env=os.environ | ONE_THREAD
        ) as process,
    ):
        assert process.stdout is not None
        lines = (line.decode(errors="replace") for line in process.stdout)
        results = (json.loads(line.removeprefix(MARK)) for line in lines if line.startswith(MARK))
        try:
            for job in jobs:
                if (result := next(results, None)) is None:
                    process.wait()
                    errors.seek(0)
                    raise _failure(job, process.returncode, errors.read().decode(errors="replace"))
                if result["ranks"] != job.ranks:
                    raise MissingToolError(
                        f'{command[0]} is not of the MPI that mpi4py uses. For a matching pair, pip install ".[mpi]"'
                    )
                yield result
        except BaseException:
            process.terminate()
            raise


def _failure(job: _Timeable, status: int, errors: str) -> Exception:
    for line in errors.splitlines():
        if "TooLargeError: " in line:
            return ValueError(line.partition(": ")[2])
    return RuntimeError(f"timing {job} ended with the status {status}:\n{errors[-2000:]}")
