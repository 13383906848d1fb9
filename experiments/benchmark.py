"""Timing a workload in a fresh process on one thread, so that its peak memory is its own.

What is timed is `run` plus reading all weights once. Building is timed apart.
"""

import dataclasses
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import voltplast as vp
from voltplast.experiments import _timed_run
from voltplast.experiments._parameters import DT
from voltplast.experiments._timing import measurements
from voltplast.experiments.run_times import SYNAPSES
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
    workload = job.changed_workload()
    synapse = "static" if job.static else SYNAPSES[job.workload.split("-")[0]]
    delay = job.delays or DT
    task = _timed_run.Job(
        job.workload, synapse, job.scheme, workload.n, delay, workload.seed, job.duration, job.duration
    )
    try:
        [result] = measurements([task], job.ranks if job.ranks > 1 else None)
    except RuntimeError as error:
        cause = str(error).strip().rpartition("\n")[2]
        raise ChildProcessError(f"{job.workload} in the scheme {job.scheme!r} failed: {cause}") from None
    return [*(result[stage][0] for stage in ("build", "run", "read")), result["rate_hz"], result["peak_mb"]]
