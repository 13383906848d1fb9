"""Figures 9 and 11: the time that each scheme takes for the benchmark networks, beside static and STDP synapses.

What is timed is the run and one reading of all weights, on one thread, and not the building of the network.
The paper's time-driven synapse is called once in each delay and catches up on its steps. With a delay above one step
that is the event-driven scheme flushed at that interval, which is therefore timed too.
"""

import itertools
from dataclasses import dataclass, replace

import pandas as pd
from tqdm import tqdm

from voltplast.experiments._parameters import DT, Checked, parameter, require_known
from voltplast.experiments._script import script
from voltplast.experiments._timing_rows import timings
from voltplast.experiments.benchmark import Job
from voltplast.experiments.workloads import WORKLOADS

SYNAPSES = {"clopath": "Clopath", "urbanczik": "spike-rate"}
INDEGREES, DELAYS = (100, 5000), (0.1, 1.5)


@dataclass(frozen=True)
class Parameters(Checked):
    family: str = parameter("clopath", "the networks: clopath or urbanczik")
    trials: int = parameter(3, "runs of each case", 1, 100)
    seed: int = parameter(1, "seed of the first run; the others count on from it", 0, 2**31)
    duration: float = parameter(300.0, "simulated time, ms", 3, 100_000, steps=True)
    size: float = parameter(0.4, "neurons, as a share of the benchmark's", 0.02, 100)
    sweeps: float = parameter(
        1e7, "synapse updates after which a time-driven or flushed run is cut short and scaled", 1
    )

    def validate(self) -> None:
        require_known("family", self.family, SYNAPSES)


def jobs(p: Parameters, k: int, delay: float, seed: int) -> dict[str, Job]:
    """By the name of the method."""
    workload = f"{p.family}-k{k}"
    n = round(p.size * WORKLOADS[workload].n)
    plain = Job(workload, "event-driven", p.duration, neurons=n, delays=delay, seed=seed, simulated=p.duration)
    plain = replace(plain, synapse=SYNAPSES[p.family])

    def shortened(sweep_interval: float) -> float:
        return min(p.duration, round(max(p.sweeps // (n * k), 2) * sweep_interval, 6))

    methods = {
        "static": replace(plain, synapse="static"),
        "STDP": replace(plain, synapse="STDP"),
        "time-driven": replace(plain, scheme="time-driven", simulated=shortened(DT)),
        "event-driven": replace(plain, lookup="linear"),
        "compressed": replace(plain, scheme="compressed"),
        "cumulative": replace(plain, scheme="cumulative"),
    }
    if delay > DT:
        return methods | {"flushed": replace(plain, lookup="linear", flush=delay, simulated=shortened(delay))}
    return methods | {"binary": plain}


def run(p: Parameters) -> pd.DataFrame:
    """A row for each run: `k`, `method`, the fields of its `Job`, `rate_hz` and the seconds for `duration`."""
    rows, cases = [], list(itertools.product(range(p.seed, p.seed + p.trials), INDEGREES, DELAYS))
    with tqdm(total=sum(len(jobs(p, k, delay, seed)) for seed, k, delay in cases), leave=False, disable=None) as bar:
        for seed, k, delay in cases:
            methods = jobs(p, k, delay, seed)
            for timing, method in zip(timings(list(methods.values())), methods, strict=True):
                rows.append({"k": k, "method": method} | timing)
                bar.update()
    return pd.DataFrame(rows)


QUICK = Parameters(trials=1, duration=150.0, size=0.1, sweeps=3e6)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
