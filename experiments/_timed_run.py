"""The process in which networks are timed: `python -m voltplast.experiments._timed_run JOBS`, alone or under mpiexec.

JOBS is a JSON list. For each job it prints one line, which begins with `MARK`.
"""

import gc
import json
import os
import sys
import time
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (the first neuron would import it, which is no part of building)

import voltplast as vp
from voltplast.experiments._timing import MARK
from voltplast.experiments.benchmark import Job


def _peak_mb() -> float:
    """From /proc where there is one: getrusage would include the peak of the process that started this one."""
    if os.path.exists(status := "/proc/self/status"):
        with open(status) as lines:
            return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(job: Job, comm: Any = None) -> dict[str, Any]:
    """The seconds of each stage, on the wall and on the processor, the firing rate, and the peak before reading."""

    def clocks() -> Any:
        if comm is not None:
            comm.Barrier()
        return np.array([time.perf_counter(), time.process_time()])

    simulated, started = job.simulated or job.duration, clocks()
    dry = vp.DryRun(job.ranks) if job.dry else None
    sim = vp.Simulation(job.network(), job.scheme, dry or comm, lookup=job.lookup, flush=job.flush, audit=job.audit)
    built = clocks()
    sim.run(simulated)
    ran, peak = clocks(), _peak_mb()
    for name in sim.projections:
        sim.weights(name, local=True)
    stages = {"build": built - started, "run": (ran - built) * job.duration / simulated, "read": clocks() - ran}
    recorded = next(iter(sim.populations.values()))
    return {stage: seconds.tolist() for stage, seconds in stages.items()} | {
        "rate_hz": len(sim.spikes(recorded)) / (recorded.n // job.ranks if dry else recorded.n) / simulated * 1000,
        "peak_mb": peak if comm is None else max(comm.allgather(peak)),
        "received_mb": dry and dry.bytes_received / 1e6 * job.duration / simulated,
        "ranks": job.ranks if dry else 1 if comm is None else comm.size,
    }


def main(jobs: str, under_mpi: bool) -> None:
    comm = None
    if under_mpi:
        from mpi4py import MPI

        comm = MPI.COMM_WORLD
    for fields in json.loads(jobs):
        gc.collect()
        result = measure(Job(**fields), comm)
        if comm is None or comm.rank == 0:
            print(MARK + json.dumps(result), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], under_mpi="--mpi" in sys.argv[2:])
