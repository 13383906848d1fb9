"""`voltplast bench`."""

import argparse
import math
from collections.abc import Iterable
from dataclasses import replace

import voltplast as vp
from voltplast.experiments._parameters import require_known
from voltplast.experiments.benchmark import BY_NAME, Job, Timing, measure
from voltplast.experiments.small_workloads import SMALL
from voltplast.experiments.workloads import DURATION, OF_THE_PAPER

# Where every synapse goes through every step, each step costs the same, so a short run tells the whole.
_TIME_DRIVEN_MS = 5.0
_SHORT_MS = {"veto-k100": 100.0, "veto-k5000": 10.0}
_ROW = "{:<20}{:<14}{:>8}{:>10}{:>10}{:>9}{:>10}{:>10}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "workloads",
        nargs="*",
        metavar="WORKLOAD",
        help=f"{', '.join(BY_NAME)} (default: all, or with --scheme the paper's four)",
    )
    parser.add_argument(
        "--scheme", action="append", help=f"{', '.join(vp.SCHEMES)} or all; may be repeated (default: the fastest)"
    )
    parser.add_argument(
        "--duration",
        type=float,
        metavar="MS",
        help=f"simulated time (default: {DURATION:g}; small ones then run for longer, time-driven and veto for less)",
    )
    parser.add_argument("--neurons", type=int, metavar="N", help="in place of the workload's own number")
    parser.add_argument(
        "--delays", type=float, nargs=2, metavar=("LOW", "HIGH"), help="draw delays evenly from this range (ms)"
    )
    parser.add_argument("--audit", type=int, metavar="N", help="time each with an audit of N targets, and without")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="report the median of N runs")


def run(arguments: argparse.Namespace) -> int:
    usual = OF_THE_PAPER if arguments.scheme else BY_NAME
    workloads = _known("workload", arguments.workloads or usual, list(BY_NAME))
    schemes = _known("scheme", arguments.scheme or [], [*vp.SCHEMES, "auto", "all"])
    duration = DURATION if arguments.duration is None else arguments.duration
    for option, value, least in [
        ("repeats", arguments.repeats, 1),
        ("neurons", arguments.neurons, 1 if set(workloads) <= SMALL.keys() else 5),
        ("audit", arguments.audit, 1),
        ("duration", duration, 0.1),
    ]:
        if value is not None and not value >= least:
            raise ValueError(f"bench: --{option} must be at least {least}, got {value}")
    if not math.isfinite(duration) or abs(duration - round(duration, 1)) > 1e-9:
        raise ValueError(f"bench: --duration must be a finite, whole number of steps of 0.1 ms, got {duration}")
    jobs = [Job(name, duration=duration, neurons=arguments.neurons, delays=arguments.delays) for name in workloads]
    if arguments.duration is None:
        jobs = [replace(job, duration=SMALL[job.workload].duration) if job.workload in SMALL else job for job in jobs]
    for job in jobs:
        job.network()  # refuses what is wrong before anything is timed
    runs = {job.workload: _in_schemes(job, schemes, shorten=arguments.duration is None) for job in jobs}
    if arguments.audit:
        _time_audits([each for some in runs.values() for each in some], arguments.audit, arguments.repeats)
        return 0

    print(_ROW.format("workload", "scheme", "build s", "run s", "rate Hz", "peak MB", "static s", "x static"))
    for same_network in _by_network(jobs):
        plastic = [each for job in same_network for each in runs[job.workload]]
        static, *timings = measure([replace(same_network[0], static=True), *plastic], arguments.repeats)
        for each, timing in zip(plastic, timings, strict=True):
            print(_row(each, timing, static), flush=True)
    print(f"run: {duration:g} ms and reading all weights once, on one thread. static: the same network without a rule.")
    if longer := [f"{job.workload} {job.duration:g} ms" for job in jobs if job.duration != duration]:
        print(f"The small networks run for longer: {', '.join(longer)}.")
    if shortened := sorted({each.simulated for some in runs.values() for each in some if each.simulated}):
        print(f"*: scaled from {' or '.join(f'{ms:g}' for ms in shortened)} ms, which is too short for a rate.")
    return 0


def _time_audits(jobs: list[Job], targets: int, repeats: int) -> None:
    row = "{:<20}{:<14}{:>8}{:>11}{:>7}"
    print(row.format("workload", "scheme", "run s", "audited s", "ratio"))
    for job in jobs:
        plain, audited = (each.seconds for each in measure([job, replace(job, audit=targets)], repeats))
        print(
            row.format(job.workload, job.scheme, f"{plain:.2f}", f"{audited:.2f}", f"{audited / plain:.2f}"), flush=True
        )
    print("Each passed its audit.")


def _in_schemes(job: Job, schemes: list[str], shorten: bool) -> list[Job]:
    """By default in the fastest scheme, and for "all" in each that the rule allows. Any other is refused."""
    small = replace(BY_NAME[job.workload], n=5, k=5).network()
    if "all" in schemes:
        schemes = [scheme for scheme in vp.SCHEMES if _allows(small, scheme)]
    jobs = []
    for scheme in schemes or ["cumulative" if job.workload not in SMALL and _allows(small, "cumulative") else "auto"]:
        vp.Simulation(small, scheme)
        jobs.append(replace(job, scheme=scheme))
    if shorten:
        short = _SHORT_MS.get(job.workload)
        jobs = [replace(each, simulated=_TIME_DRIVEN_MS if each.scheme == "time-driven" else short) for each in jobs]
    return jobs


def _allows(net: vp.Network, scheme: str) -> bool:
    """A rule such as STDP accepts every scheme, but may run in another."""
    try:
        return set(vp.Simulation(net, scheme).schemes.values()) == {scheme}
    except ValueError:
        return False


def _by_network(jobs: list[Job]) -> list[list[Job]]:
    """Workloads that differ only in their rule share one static run."""
    groups: dict[str, list[Job]] = {}
    for job in jobs:
        groups.setdefault(repr(replace(BY_NAME[job.workload], rule=None)), []).append(job)
    return list(groups.values())


def _row(job: Job, timing: Timing, static: Timing) -> str:
    seconds, whole = timing.seconds, job.simulated is None
    cells = [
        f"{timing.build:.2f}",
        f"{seconds:.2f}" if whole else f"{seconds:.0f}*",
        f"{timing.rate:.2f}" if whole else "-",
    ]
    cells += [f"{timing.peak_mb:.0f}", f"{static.seconds:.2f}", f"{seconds / static.seconds:.1f}"]
    return _ROW.format(job.workload, job.scheme, *cells)


def _known(kind: str, given: Iterable[str], choices: list[str]) -> list[str]:
    for name in given:
        require_known(kind, name, choices)
    return list(dict.fromkeys(given))
