"""The process in which networks are timed: `python -m voltplast.experiments._timed_run JOBS`, alone or under mpiexec.

JOBS is a JSON list. For each job it prints one line, which begins with `MARK`.
"""

import gc
import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import voltplast as vp
from voltplast.experiments.workloads import WORKLOADS

MARK = "timed: "


@dataclass(frozen=True)
class Job:
    """A benchmark network, and how to run it.

    Attributes:
        synapse: "static", "STDP", "Clopath" or a variant of the Urbanczik-Senn rule.
        simulated: The ms that are run. Their time is scaled to `duration`; that of reading the weights is not.
    """

    workload: str
    synapse: str
    scheme: str
    n: int
    delay: float
    seed: int
    duration: float
    simulated: float
    lookup: str = "binary"
    flush: float | None = None

    def network(self) -> vp.Network:
        workload = WORKLOADS[self.workload]
        rule = workload.rule
        if self.synapse == "static":
            rule = None
        elif self.synapse == "STDP":
            rule = vp.STDP(learning_rate=1e-9)  # tiny, like the workloads' own
        elif isinstance(rule, vp.UrbanczikSenn):
            rule = replace(rule, variant=self.synapse)
        return replace(workload, rule=rule, n=self.n, delay=self.delay, seed=self.seed).network()


def measure(job: Job, comm: Any = None) -> dict[str, float]:
    """The time of running and of reading all weights once, on the wall and on the processor, and the firing rate."""
    sim = vp.Simulation(job.network(), job.scheme, comm, lookup=job.lookup, flush=job.flush)

    def timed(action: Callable[[], object]) -> Any:
        if comm is not None:
            comm.Barrier()
        start = np.array([time.perf_counter(), time.process_time()])
        action()
        if comm is not None:
            comm.Barrier()
        return np.array([time.perf_counter(), time.process_time()]) - start

    running = timed(lambda: sim.run(job.simulated))
    reading = timed(lambda: [sim.weights(name, local=True) for name in sim.projections])
    wall, processor = running * job.duration / job.simulated + reading
    rate = len(sim.spikes("cells")) / job.n / job.simulated * 1000
    return {"rate_hz": rate, "wall_seconds": wall, "cpu_seconds": processor}


def main(jobs: str, under_mpi: bool) -> None:
    comm = None
    if under_mpi:
        from mpi4py import MPI

        comm = MPI.COMM_WORLD
    for fields in json.loads(jobs):
        gc.collect()
        result = measure(Job(**fields), comm) | {"ranks": 1 if comm is None else comm.size}
        if comm is None or comm.rank == 0:
            print(MARK + json.dumps(result), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], under_mpi="--mpi" in sys.argv[2:])
