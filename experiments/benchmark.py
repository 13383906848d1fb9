"""Timing a workload in a fresh process on one thread, so that its peak memory is its own.

What is timed is `run` plus reading all weights once. Building is timed apart.
"""

import dataclasses
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import voltplast as vp
from voltplast.experiments._timing import ONE_THREAD, mpiexec
from voltplast.experiments.workloads import DURATION, WORKLOADS, Workload


@dataclass(frozen=True)
class Job:
    """A workload by name, with changes to it.

    Attributes:
        delays: The range in ms that the delays are drawn from evenly.
        ranks: Above 1, the job runs under mpiexec.
    """

    workload: str
    scheme: str = "auto"
    duration: float = DURATION
    static: bool = False
    neurons: int | None = None
    delays: tuple[float, float] | None = None
    ranks: int = 1

    def changed_workload(self) -> Workload:
        workload = WORKLOADS[self.workload]
        return dataclasses.replace(
            workload,
            rule=None if self.static else workload.rule,
            n=workload.n if self.neurons is None else self.neurons,
            delay=workload.delay if self.delays is None else vp.Uniform(*self.delays),
        )


@dataclass(frozen=True)
class Timing:
    """Seconds, Hz, and the largest rank's peak resident memory in MB before the weights' table is made."""

    build: float
    run: float
    read: float
    rate: float
    peak_mb: float

    @property
    def seconds(self) -> float:
        return self.run + self.read


def measure(jobs: Sequence[Job], repeats: int = 1) -> list[Timing]:
    """The median of each figure. The jobs take turns, so that a drift of the machine's speed meets all alike."""
    rounds = [[_in_fresh_process(job) for job in jobs] for _ in range(repeats)]
    return [Timing(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]


def _in_fresh_process(job: Job) -> list[float]:
    command = [sys.executable, "-m", "voltplast.experiments.benchmark", json.dumps(dataclasses.asdict(job))]
    if job.ranks > 1:
        command = [mpiexec(), "-n", str(job.ranks), *command]
    finished = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if finished.returncode:
        cause = finished.stderr.strip().rpartition("\n")[2] or f"exit status {finished.returncode}"
        raise ChildProcessError(f"{job.workload} in the scheme {job.scheme!r} failed: {cause}")
    return list(json.loads(finished.stdout))


def _peak_mb() -> float:
    """From /proc where there is one: getrusage would include the peak of the process that started this one."""
    if os.path.exists(status := "/proc/self/status"):
        with open(status) as lines:
            return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _time_here(job: Job) -> None:
    import scipy.linalg  # noqa: F401  (the first neuron would import it, which is no part of building)

    comm: Any = None
    if job.ranks > 1:
        from mpi4py import MPI

        comm = MPI.COMM_WORLD
    workload, started = job.changed_workload(), time.perf_counter()
    sim = vp.Simulation(workload.network(), job.scheme, comm)
    built = time.perf_counter()
    sim.run(job.duration)
    ran, peak = time.perf_counter(), _peak_mb()
    for projection in sim.projections:
        sim.weights(projection, local=True)
    read = time.perf_counter()
    rate = len(sim.spikes("cells")) / workload.n / job.duration * 1000
    peak = peak if comm is None else max(comm.allgather(peak))
    if comm is None or comm.rank == 0:
        print(json.dumps([built - started, ran - built, read - ran, rate, peak]))


if __name__ == "__main__":
    _time_here(Job(**json.loads(sys.argv[1])))
