"""voltplast, NEST and Brian2 on the same networks, one after another. `tox -e bench` installs and runs them."""

import argparse
import json
import os
import statistics
import subprocess
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import voltplast as vp
from voltplast.experiments._teaching import Task, network
from voltplast.experiments._timing import ONE_THREAD
from voltplast.experiments.benchmark import Job, measure
from voltplast.experiments.workloads import DURATION, WORKLOADS

TEACHER = Task()
TEACHER_MS = TEACHER.repetitions * TEACHER.pattern


def peer(python: str, script: str, *arguments: object) -> dict[str, Any]:
    command = [python, str(Path(__file__).with_name(script)), *map(str, arguments)]
    printed = subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True, check=True).stdout
    return dict(json.loads(printed.splitlines()[-1]))


def compare_workload(name: str, pythons: dict[str, str], repeats: int) -> None:
    """Each peer runs once. Then the fastest takes turns with voltplast, so that a drift of the machine meets both."""
    workload = WORKLOADS[name]

    def run_peer(script: str) -> dict[str, Any]:
        return peer(pythons[script], script, name.split("-")[0], workload.n, workload.k, DURATION)

    def run_ours() -> dict[str, Any]:
        [timing] = measure([Job(name)])
        return {"simulator": "voltplast", **vars(timing), "run": timing.seconds}

    peers = {script: run_peer(script) for script in pythons}
    fastest = min(peers, key=lambda script: peers[script]["run"])
    ours, theirs = zip(*[(run_ours(), run_peer(fastest)) for _ in range(repeats)], strict=True)
    ours_median = statistics.median(run["run"] for run in ours)
    for runs in (ours, theirs, *([run] for script, run in peers.items() if script != fastest)):
        times = [run["run"] for run in runs]
        row = {key: statistics.median(run[key] for run in runs) for key in runs[0] if key != "simulator"}
        spread = f" ({min(times):.2f} to {max(times):.2f})" if len(runs) > 1 else ""
        reading = f"{row['read']:.2f}" if "read" in row else ""
        print(
            f"| `{name}` | {runs[0]['simulator']} | {row['run']:.2f}{spread} | {reading} "
            f"| {row['run'] / ours_median:.1f} | {row['build']:.2f} | {row['peak_mb']:.0f} | {row['rate']:.1f} |",
            flush=True,
        )


def teacher_seconds(trials: int) -> float:
    """The neuron of the paper's figure 8, many times over in one network."""
    sim = vp.Simulation(network(replace(TEACHER, trials=trials), ("spike-rate",), TEACHER.repetitions))
    started = time.perf_counter()
    sim.run(TEACHER_MS)
    return time.perf_counter() - started


def compare_small_networks(nest: str, repeats: int) -> None:
    rounds = [
        (peer(nest, "nest_peer.py", "teacher", 1, TEACHER.inputs, TEACHER_MS)["run"], teacher_seconds(1))
        for _ in range(repeats)
    ]
    theirs, one = map(statistics.median, zip(*rounds, strict=True))
    print("\n| Network | voltplast, s | NEST, s | NEST over voltplast |\n|---|---|---|---|")
    for trials, ours in [(1, one), (128, teacher_seconds(128))]:
        print(
            f"| {trials} × the neuron of figure 8 | {ours:.2f} | {trials * theirs:.2f} | {trials * theirs / ours:.2f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nest", required=True, metavar="PYTHON", help="an interpreter that has NEST")
    parser.add_argument("--brian2", required=True, metavar="PYTHON", help="an interpreter that has Brian2")
    parser.add_argument("--only", action="append", choices=[*WORKLOADS, "small"], help="may be repeated")
    parser.add_argument("--repeats", type=int, default=5, help="a time is the median of this many runs")
    arguments = parser.parse_args()
    pythons = {"brian2_peer.py": arguments.brian2, "nest_peer.py": arguments.nest}
    print("| Workload | Simulator | Run, s | Of that reading | Over voltplast | Build, s | Peak, MB | Rate, Hz |")
    print("|---" * 8 + "|")
    for name in arguments.only or [*WORKLOADS, "small"]:
        if name == "small":
            compare_small_networks(arguments.nest, arguments.repeats)
        else:
            compare_workload(name, pythons, arguments.repeats)


if __name__ == "__main__":
    main()
