"""Figures 10 and 12: the run time when the network grows with the number of MPI ranks, at an in-degree of 5000.

Real ranks are processes with one thread each, and never more than there are cores. Dry runs go further: each times
the first rank of a job, without communication. At `size=0.2`, 768 ranks have the paper's numbers of neurons.
"""

import itertools
from dataclasses import dataclass, replace

import pandas as pd
from tqdm import tqdm

from voltplast._cores import cores
from voltplast.experiments._parameters import DT, Checked, parameter, require_known
from voltplast.experiments._script import script
from voltplast.experiments._timing import mpiexec
from voltplast.experiments._timing_rows import timings
from voltplast.experiments.benchmark import Job
from voltplast.experiments.workloads import WORKLOADS

_SYNAPSES = {"clopath": ("Clopath",), "urbanczik": ("spike-rate", "spike-spike")}
_DRY_RANKS = (1, 2, 8, 48, 192, 768)


@dataclass(frozen=True)
class Parameters(Checked):
    family: str = parameter("clopath", "the network: clopath or urbanczik")
    ranks: tuple[int, ...] = parameter((1, 2, 4, 8), "numbers of ranks; those above the cores are left out", 1, 4096)
    trials: int = parameter(3, "runs of each case", 1, 100)
    seed: int = parameter(1, "seed of the first run; the others count on from it", 0, 2**31)
    duration: float = parameter(300.0, "simulated time, ms", 3, 100_000, steps=True)
    size: float = parameter(1.0, "neurons on each rank, as a share of the benchmark's", 0.02, 100)
    delay: float = parameter(
        1.5, "every delay, ms, and so the time between two exchanges of spikes", DT, 100, steps=True
    )
    dry: int = parameter(0, "dry runs go up to this many ranks; 0 for none", 0, 2**20)

    def validate(self) -> None:
        require_known("family", self.family, _SYNAPSES)
        if min(self.ranks) > cores():
            raise ValueError(f"ranks must include a number up to {cores()}, the cores at hand, got {self.ranks}")


def run(p: Parameters) -> pd.DataFrame:
    """A row for each run: the fields of its `Job`, `rate_hz`, and the seconds that it took.

    With dry runs there are also `dry`, and `received_mb`: what such a rank would receive in that time.
    """
    mpiexec()
    workload, rows = f"{p.family}-k5000", []
    cases = [("static", "event-driven"), ("STDP", "event-driven")]
    cases += itertools.product(_SYNAPSES[p.family], ("event-driven", "cumulative"))
    imagined = sorted({min(ranks, p.dry) for ranks in (*_DRY_RANKS, p.dry)} - {0})

    def jobs(seed: int, ranks: int, dry: bool) -> list[Job]:
        n = ranks * round(p.size * WORKLOADS[workload].n)
        job = Job(workload, "auto", p.duration, False, n, p.delay, ranks, seed=seed, simulated=p.duration, dry=dry)
        return [replace(job, synapse=synapse, scheme=scheme) for synapse, scheme in cases]

    launches = []
    for seed in range(p.seed, p.seed + p.trials):
        launches += [jobs(seed, ranks, False) for ranks in p.ranks if ranks <= cores()]
        launches += [[job for ranks in imagined for job in jobs(seed, ranks, True)]] if imagined else []
    with tqdm(total=sum(map(len, launches)), leave=False, disable=None) as bar:
        for launch in launches:
            for timing in timings(launch, under_mpi=not launch[0].dry):
                rows.append(timing | {"dry": launch[0].dry} if imagined else timing)
                bar.update()
    return pd.DataFrame(rows)


FULL = Parameters(size=0.2, dry=768)
QUICK = Parameters(ranks=(1, 2, 4), trials=1, duration=60.0, size=0.1, dry=48)

if __name__ == "__main__":
    script(run, FULL, QUICK)
