"""voltplast, NEST and Brian2 on the same networks, one after another. `tox -e bench` installs and runs them."""

import argparse
import json
import os
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

import voltplast as vp
from voltplast.experiments._timing import ONE_THREAD
from voltplast.experiments.benchmark import Job, measure
from voltplast.experiments.workloads import DURATION, WORKLOADS

TEACHER_MS = 20_000.0
TEACHER_INPUTS = 200


def peer(python: str, script: str, *arguments: object) -> dict[str, Any]:
    command = [python, str(Path(__file__).with_name(script)), *map(str, arguments)]
    printed = subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True, check=True).stdout
    return dict(json.loads(printed.splitlines()[-1]))


def compare_workload(name: str, pythons: dict[str, str], repeats: int) -> None:
    workload = WORKLOADS[name]
    [ours] = measure([Job(name)], repeats)
    rows = [{"simulator": "voltplast", **vars(ours), "run": ours.seconds}]
    rows += [
        peer(python, script, name.split("-")[0], workload.n, workload.k, DURATION) for script, python in pythons.items()
    ]
    for row in rows:
        print(
            f"| `{name}` | {row['simulator']} | {row['run']:.2f} | {row['run'] / ours.seconds:.1f} "
            f"| {row['build']:.2f} | {row['peak_mb']:.0f} | {row['rate']:.1f} |",
            flush=True,
        )


def teacher_seconds(trials: int) -> float:
    """The neuron of the paper's figure 8, many times over in one network, with its voltage recorded."""
    net, rng = vp.Network(), np.random.default_rng(1)
    synapses, repeats = np.arange(trials * TEACHER_INPUTS), np.arange(0, TEACHER_MS, 200.0)[:, None]
    inputs = net.add(
        "inputs", vp.SpikeSource([(repeats + rng.uniform(0, 200, rng.poisson(2))).ravel() for _ in synapses])
    )
    cells = net.add("cells", vp.TwoCompartment(), n=trials)
    g_ex = 162 + 144 * np.sin(2 * np.pi * np.arange(1000) / 1000)
    net.drive(cells, vp.Conductance(vp.Schedule(g_ex, net.dt, repeat=True), 540.0))
    pattern = vp.Pairs(synapses, synapses // TEACHER_INPUTS)
    net.connect(inputs, cells, vp.UrbanczikSenn(eta=0.17, w_max=1350), weight=90.0, delay=net.dt, pattern=pattern)
    net.record(cells, "v", "spikes")
    sim, started = vp.Simulation(net), time.perf_counter()
    sim.run(TEACHER_MS)
    return time.perf_counter() - started


def compare_small_networks(nest: str, repeats: int) -> None:
    rounds = [
        (peer(nest, "nest_peer.py", "teacher", 1, TEACHER_INPUTS, TEACHER_MS)["run"], teacher_seconds(1))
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
    parser.add_argument("--repeats", type=int, default=5, help="voltplast's time is the median of this many runs")
    arguments = parser.parse_args()
    pythons = {"brian2_peer.py": arguments.brian2, "nest_peer.py": arguments.nest}
    print("| Workload | Simulator | Run, s | Over voltplast | Build, s | Peak, MB | Rate, Hz |\n" + "|---" * 7 + "|")
    for name in arguments.only or [*WORKLOADS, "small"]:
        if name == "small":
            compare_small_networks(arguments.nest, arguments.repeats)
        else:
            compare_workload(name, pythons, arguments.repeats)


if __name__ == "__main__":
    main()
