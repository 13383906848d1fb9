"""Timing a workload in a fresh process on one thread, so that its peak memory is its own.

What is timed is `run` plus reading all weights once. Building is timed apart.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import voltplast as vp
from voltplast.experiments._timing import measurements
from voltplast.experiments._workload_rules import SPIKE_RULES
from voltplast.experiments.small_workloads import SMALL, SmallWorkload
from voltplast.experiments.workloads import DURATION, WORKLOADS, Workload

BY_NAME: dict[str, Any] = {**WORKLOADS, **SMALL}


@dataclass(frozen=True)
class Job:
    """A workload by name, with changes to it, and how to run it.

    Attributes:
        delays: In ms: the range that the delays are drawn from evenly, or one for all.
        ranks: Above 1, the job runs under mpiexec, unless it is `dry`.
        synapse: In place of the workload's own rule: "static", a spike-based rule such as "STDP", or a variant of the
            Urbanczik-Senn rule.
        simulated: The ms that are run, if not all of `duration`. Their time is scaled to it; that of reading is not.
        dry: Whether to time the first of the ranks alone, as a `DryRun`.
        axonal_delays: In ms: the range that they are drawn from evenly.
        audit: As for `Simulation`.
    """

    workload: str
    scheme: str = "auto"
    duration: float = DURATION
    static: bool = False
    neurons: int | None = None
    delays: Sequence[float] | float | None = None
    ranks: int = 1
    synapse: str | None = None
    seed: int = 1
    simulated: float | None = None
    lookup: str = "binary"
    flush: float | None = None
    dry: bool = False
    axonal_delays: Sequence[float] | None = None
    audit: int | None = None

    @property
    def n(self) -> int:
        return BY_NAME[self.workload].n if self.neurons is None else self.neurons

    @property
    def delay(self) -> float | vp.Uniform:
        delays = BY_NAME[self.workload].delay if self.delays is None else self.delays
        return vp.Uniform(*delays) if isinstance(delays, Sequence) else delays

    def changed_workload(self) -> Workload | SmallWorkload:
        rule, inhibitory_rule = BY_NAME[self.workload].rule, None
        if self.static or self.synapse == "static":
            rule = None
        elif self.synapse in SPIKE_RULES:
            rule, inhibitory_rule = SPIKE_RULES[self.synapse]
        elif self.synapse and isinstance(rule, vp.UrbanczikSenn):
            rule = replace(rule, variant=self.synapse)
        changed = replace(BY_NAME[self.workload], rule=rule, inhibitory_rule=inhibitory_rule)
        changed = replace(changed, n=self.n, delay=self.delay, seed=self.seed)
        return replace(changed, axonal_delay=vp.Uniform(*self.axonal_delays)) if self.axonal_delays else changed

    def network(self) -> vp.Network:
        return self.changed_workload().network()


@dataclass(frozen=True)
class Timing:
    """Seconds, Hz, and the largest rank's peak resident memory in MB before the weights' table is made.

    `received_mb` is what a dry run's rank would receive from the others.
    """

    build: float
    run: float
    read: float
    rate: float
    peak_mb: float
    received_mb: float = 0.0

    @property
    def seconds(self) -> float:
        return self.run + self.read


def measure(jobs: Sequence[Job], repeats: int = 1) -> list[Timing]:
    """The median of each figure. The jobs take turns, so that a drift of the machine's speed meets all alike."""
    rounds = [[_in_fresh_process(job) for job in jobs] for _ in range(repeats)]
    return [Timing(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]


def _in_fresh_process(job: Job) -> list[float]:
    try:
        [result] = measurements([job], under_mpi=job.ranks > 1 and not job.dry)
    except RuntimeError as error:
        cause = str(error).strip().rpartition("\n")[2]
        raise ChildProcessError(f"{job.workload} in the scheme {job.scheme!r} failed: {cause}") from None
    seconds = [result[stage][0] for stage in ("build", "run", "read")]
    return [*seconds, result["rate_hz"], result["peak_mb"], result["received_mb"] or 0.0]
