"""voltplast beside the fastest of NEST and Brian2, on the same networks. `tox -e bench` installs and runs them."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import voltplast as vp
from voltplast.experiments._teaching import Task, network
from voltplast.experiments._timing import ONE_THREAD
from voltplast.experiments.benchmark import Job, measure
from voltplast.experiments.small_workloads import SMALL
from voltplast.experiments.workloads import DURATION, OF_THE_PAPER, WORKLOADS

TEACHER = Task()
TEACHER_MS = TEACHER.repetitions * TEACHER.pattern

Figures = dict[str, Any]


@dataclass(frozen=True)
class Peer:
    """A script of this folder. It runs for `ms`, which is less than `duration` only where each step costs the same."""

    simulator: str
    arguments: tuple[object, ...]
    ms: float = DURATION
    duration: float = DURATION
    script: str | None = None


@dataclass(frozen=True)
class Row:
    """The peer's time over ours must reach `floor`. Rows that have the same peer share its runs."""

    job: Job
    peer: Peer
    floor: float | None


def row(name: str, floor: float | None, scheme: str = "auto", peer: str = "brian2", ms: float = DURATION) -> Row:
    rule, workload = name.rpartition("-")[0].removesuffix("-4"), WORKLOADS[name]
    job = Job(name, scheme, simulated=ms if rule == "veto" else None)
    return Row(job, Peer(peer, (rule, workload.n, workload.k), ms), floor)


def small(name: str, n: int, floor: float) -> Row:
    ms = SMALL[name].duration
    return Row(Job(name, duration=ms, neurons=n), Peer("brian2", (name, n), ms, ms, "brian2_small.py"), floor)


ROWS = [
    row("clopath-k100", 3.5),
    row("clopath-k5000", 20, peer="nest"),
    row("urbanczik-k100", 2.5),
    row("urbanczik-k5000", 24, ms=200),
    row("clopath-k100", 0.5, "event-driven"),
    row("clopath-k5000", 3, "event-driven", peer="nest"),
    row("stdp-k100", 1.2),
    row("stdp-k5000", 0.5),
    row("eligibility-k100", 1.5),
    row("eligibility-k5000", 14, ms=100),
    row("soft-bound-k100", 2),
    row("soft-bound-k5000", 14, ms=100),
    row("soft-bound-4-k100", None),
    row("soft-bound-4-k5000", None, ms=100),
    row("veto-k100", 0.25, ms=100),
    row("veto-k5000", 0.15, ms=20),
    Row(Job("assemblies"), Peer("brian2", (), script="brian2_assemblies.py"), 6),
    *(
        small(name, 1, floor)
        for name, floor in {"field": 1, "dendrite": 0.7, "competition": 1.2, "squid": 0.12}.items()
    ),
    *(small(name, 10, floor) for name, floor in {"field": 0.3, "dendrite": 0.25, "competition": 0.25}.items()),
]
SLOWER_PEERS = [row(name, None, peer="brian2" if name == "clopath-k5000" else "nest") for name in OF_THE_PAPER]


@contextmanager
def started(peer: Peer, pythons: dict[str, str]) -> Iterator[Callable[[], Figures]]:
    """Gives a function that runs the peer once. Brian2 stays, so that it compiles once; NEST starts anew."""
    script = Path(__file__).with_name(peer.script or f"{peer.simulator}_peer.py")
    command = [pythons[peer.simulator], str(script), *map(str, [*peer.arguments, peer.ms])]
    options = {"env": os.environ | ONE_THREAD, "stdout": subprocess.PIPE, "text": True}
    if peer.simulator == "nest":
        yield lambda: json.loads(subprocess.run(command, check=True, **options).stdout.splitlines()[-1])
        return
    with subprocess.Popen(command, stdin=subprocess.PIPE, **options) as process:

        def run_again() -> Figures:
            print(file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith("{"):
                    return json.loads(line)
            raise subprocess.CalledProcessError(process.wait(), command)

        yield run_again


def ours(job: Job) -> Figures:
    """Of a short run the reading is scaled too, since a scheme may have put work off until then."""
    [timing] = measure([replace(job, duration=job.simulated or job.duration)])
    return vars(timing) | {"run": timing.seconds}


def contest(peer: Peer, rows: list[Row], pythons: dict[str, str], repeats: int) -> dict[Row, str]:
    """The peer and voltplast take turns, so that a drift of the machine meets both."""
    with started(peer, pythons) as run_peer:
        theirs, *own = zip(*[[run_peer(), *(ours(each.job) for each in rows)] for _ in range(repeats)], strict=True)
    return {each: line(each, runs, theirs) for each, runs in zip(rows, own, strict=True)}


def line(row: Row, own: tuple[Figures, ...], theirs: tuple[Figures, ...]) -> str:
    job, peer = row.job, row.peer
    our_time, our_cell = timed(own, job.simulated or job.duration, job.duration)
    their_time, their_cell = timed(theirs, peer.ms, peer.duration)
    ratio = their_time / our_time
    floor = "" if row.floor is None else f"{row.floor:g}" + ("" if ratio >= row.floor else ", **missed**")

    def both(key: str, digits: int) -> str:
        return " / ".join(f"{statistics.median(run[key] for run in runs):.{digits}f}" for runs in (own, theirs))

    cells = [
        f"`{job.workload}`" + (f", N = {job.neurons}" if job.neurons else ""),
        job.scheme,
        our_cell,
        theirs[0]["simulator"],
        their_cell,
        f"{ratio:.3g}",
        floor,
    ]
    return f"| {' | '.join([*cells, both('build', 1), both('peak_mb', 0), both('rate', 1)])} |"


def timed(runs: tuple[Figures, ...], ms: float, duration: float) -> tuple[float, str]:
    """The median seconds for `duration`, and their cell of the table."""
    times = [run["run"] * duration / ms for run in runs]
    median, spread = statistics.median(times), f" ({min(times):.2f} to {max(times):.2f})" if len(runs) > 1 else ""
    return median, f"{median:.2f}{spread}" + (f", scaled from {ms:g} ms" if ms < duration else "")


def compare_workloads(rows: list[Row], pythons: dict[str, str], repeats: int) -> None:
    print("| Workload | Scheme | voltplast, s | Peer | Peer, s | Ratio | Floor | Build, s | Peak, MB | Rate, Hz |")
    print("|---" * 10 + "|", flush=True)
    lines: dict[Row, str] = {}
    for each in rows:
        if each not in lines:
            lines |= contest(each.peer, [other for other in rows if other.peer == each.peer], pythons, repeats)
        print(lines[each], flush=True)
    print(f"\nMedians of {repeats}, with the range. Ratio: the peer's time over ours. Pairs: voltplast / the peer.")


def teacher_seconds(trials: int) -> float:
    """The neuron of the paper's figure 8, many times over in one network."""
    sim = vp.Simulation(network(replace(TEACHER, trials=trials), ("spike-rate",), TEACHER.repetitions))
    before = time.perf_counter()
    sim.run(TEACHER_MS)
    return time.perf_counter() - before


def compare_small_networks(pythons: dict[str, str], repeats: int) -> None:
    with started(Peer("nest", ("teacher", 1, TEACHER.inputs), TEACHER_MS), pythons) as run_peer:
        rounds = [(run_peer()["run"], teacher_seconds(1)) for _ in range(repeats)]
    theirs, one = map(statistics.median, zip(*rounds, strict=True))
    print("\n| Network | voltplast, s | NEST, s | NEST over voltplast |\n|---|---|---|---|")
    for trials, own in [(1, one), (128, teacher_seconds(128))]:
        print(
            f"| {trials} × the neuron of figure 8 | {own:.2f} | {trials * theirs:.2f} | {trials * theirs / own:.2f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nest", required=True, metavar="PYTHON", help="an interpreter that has NEST")
    parser.add_argument("--brian2", required=True, metavar="PYTHON", help="an interpreter that has Brian2")
    parser.add_argument(
        "--only",
        action="append",
        metavar="ROWS",
        help="workloads that begin so (stdp, veto-k100), a scheme (auto), small, microcircuit, eprop; may be repeated",
    )
    parser.add_argument("--repeats", type=int, default=5, help="a time is the median of this many runs")
    parser.add_argument("--slower-peers", action="store_true", help="time those of the paper's four networks instead")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error(f"--repeats must be at least 1, got {arguments.repeats}")
    rows = SLOWER_PEERS if arguments.slower_peers else ROWS
    for word in arguments.only or []:
        if word not in ("small", "microcircuit", "eprop") and not any(is_named(each, [word]) for each in rows):
            parser.error(f"--only {word} names no row of {', '.join(dict.fromkeys(r.job.workload for r in rows))}")
    pythons = {"brian2": arguments.brian2, "nest": arguments.nest}
    if chosen := [each for each in rows if is_named(each, arguments.only or [""])]:
        compare_workloads(chosen, pythons, arguments.repeats)
    if "small" in (arguments.only or ["small"] * (not arguments.slower_peers)):
        compare_small_networks(pythons, arguments.repeats)
    if "microcircuit" in (arguments.only or ["microcircuit"] * (not arguments.slower_peers)):
        script = Path(__file__).with_name("microcircuit.py")
        subprocess.run([sys.executable, script, f"--repeats={arguments.repeats}"], check=True)
    if "eprop" in (arguments.only or ["eprop"] * (not arguments.slower_peers)):
        script = Path(__file__).with_name("eprop.py")
        subprocess.run([sys.executable, script, arguments.nest, str(arguments.repeats)], check=True)


def is_named(row: Row, words: list[str]) -> bool:
    return any(row.job.workload.startswith(word) or row.job.scheme == word for word in words)


if __name__ == "__main__":
    main()
