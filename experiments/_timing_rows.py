"""Timed jobs as rows of the tables of run times and of weak scaling."""

from collections.abc import Iterator, Sequence
from typing import Any

from voltplast.experiments._timing import measurements
from voltplast.experiments.benchmark import Job

_COLUMNS = ("workload", "synapse", "scheme", "n", "delay", "seed", "duration", "simulated", "lookup", "flush")


def timings(jobs: Sequence[Job], under_mpi: bool = False) -> Iterator[dict[str, Any]]:
    """Each job's fields, its rate, and the time of its whole `duration` with one reading, as it finishes."""
    for result, job in zip(measurements(jobs, under_mpi), jobs, strict=True):
        wall, cpu = map(sum, zip(result["run"], result["read"], strict=True))
        measured = {"rate_hz": result["rate_hz"], "wall_seconds": wall, "cpu_seconds": cpu, "ranks": result["ranks"]}
        if job.dry:
            measured["received_mb"] = result["received_mb"]
        yield {name: getattr(job, name) for name in _COLUMNS} | measured
