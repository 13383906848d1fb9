"""`voltplast bench`."""

import argparse
import math
from collections.abc import Iterable
from dataclasses import replace

import voltplast as vp
from voltplast.experiments._parameters import require_known
from voltplast.experiments.benchmark import Job, Timing, measure
from voltplast.experiments.workloads import DURATION, WORKLOADS

# Every step of the reference costs the same, up to a tenth of a second, so a short run of it tells the whole.
_TIME_DRIVEN_MS = 5.0
_ROW = "{:<17}{:<14}{:>8}{:>10}{:>10}{:>9}{:>10}{:>10}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"{', '.join(WORKLOADS)} (default: all)")
    parser.add_argument(
        "--scheme", action="append", help=f"{', '.join(vp.SCHEMES)} or all; may be repeated (default: cumulative)"
    )
    parser.add_argument(
        "--duration",
        type=float,
        metavar="MS",
        help=f"simulated time (default: {DURATION:g}; time-driven then runs {_TIME_DRIVEN_MS:g} ms and is scaled)",
    )
    parser.add_argument("--neurons", type=int, metavar="N", help="in place of the workload's own number")
    parser.add_argument(
        "--delays", type=float, nargs=2, metavar=("LOW", "HIGH"), help="draw delays evenly from this range (ms)"
    )
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="report the median of N runs")


def run(arguments: argparse.Namespace) -> int:
    workloads = _known("workload", arguments.workloads or WORKLOADS, list(WORKLOADS))
    schemes = _known("scheme", arguments.scheme or ["cumulative"], [*vp.SCHEMES, "auto", "all"])
    schemes = list(vp.SCHEMES) if "all" in schemes else schemes
    duration = DURATION if arguments.duration is None else arguments.duration
    for option, value, least in [
        ("repeats", arguments.repeats, 1),
        ("neurons", arguments.neurons, 5),
        ("duration", duration, 0.1),
    ]:
        if value is not None and not value >= least:
            raise ValueError(f"bench: --{option} must be at least {least}, got {value}")
    if not math.isfinite(duration) or abs(duration - round(duration, 1)) > 1e-9:
        raise ValueError(f"bench: --duration must be a finite, whole number of steps of 0.1 ms, got {duration}")
    jobs = [Job(name, duration=duration, neurons=arguments.neurons, delays=arguments.delays) for name in workloads]
    for job in jobs:
        job.network()  # refuses what is wrong before anything is timed

    print(_ROW.format("workload", "scheme", "build s", "run s", "rate Hz", "peak MB", "static s", "x static"))
    scaled = "time-driven" in schemes and arguments.duration is None
    simulated = {"time-driven": _TIME_DRIVEN_MS} if scaled else {}
    for job in jobs:
        runs = [replace(job, scheme=scheme, simulated=simulated.get(scheme)) for scheme in schemes]
        static, *timings = measure([replace(job, static=True), *runs], arguments.repeats)
        for each, timing in zip(runs, timings, strict=True):
            print(_row(each, timing, static), flush=True)
    print(f"run: {duration:g} ms and reading all weights once, on one thread. static: the same network without a rule.")
    if scaled:
        print(f"*: scaled from {_TIME_DRIVEN_MS:g} ms, which is too short for a rate.")
    return 0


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
