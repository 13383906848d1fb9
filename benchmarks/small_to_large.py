"""`field` from 1 neuron to 1000, beside Brian2: `python small_to_large.py --brian2 PYTHON --out FILE`.

It shows where "auto" changes from the plain loop to arrays.
"""

import argparse
import time
from dataclasses import replace

import matplotlib.pyplot as plt
from compare import Peer, started

import voltplast as vp
from voltplast.experiments.small_workloads import SMALL

SIZES = [1, 2, 4, 8, 12, 16, 20, 24, 32, 48, 100, 300, 1000]
PEER_SIZES = [1, 10, 100, 1000]


def microseconds(n: int, repeats: int, plain_loop: bool) -> float:
    """For a step, at best, and with a run of about a quarter of a second."""
    times, ms = [], 10 * round(2000 / min(n, 20 + n / 20))
    for _ in range(repeats):
        sim = vp.Simulation(replace(SMALL["field"], n=n).network(), plain_loop=plain_loop)
        before = time.perf_counter()
        sim.run(ms if plain_loop else min(ms, 1000))
        times.append((time.perf_counter() - before) * 1e5 / sim.time)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brian2", required=True, metavar="PYTHON", help="an interpreter that has Brian2")
    parser.add_argument("--out", default="small_to_large.png", metavar="FILE")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    auto, arrays = ({n: microseconds(n, arguments.repeats, loop) for n in SIZES} for loop in (True, False))
    peer = {}
    for n in PEER_SIZES:
        ms = max(10_000 // n, 100)
        with started(Peer("brian2", ("field", n), ms, script="brian2_small.py"), vars(arguments)) as run:
            peer[n] = min(run()["run"] for _ in range(arguments.repeats)) * 1e5 / ms

    figure, axes = plt.subplots(figsize=(6.4, 4.0), layout="constrained")
    curves = [
        (auto, 'voltplast, "auto"', "o-"),
        (arrays, "voltplast, plain_loop=False", ":"),
        (peer, "Brian2, C++", "s-"),
    ]
    for times, label, style in curves:
        print(label, {n: round(each, 1) for n, each in times.items()})
        axes.loglog(times.keys(), times.values(), style, label=label, markersize=4)
    axes.set(xlabel="Neurons, each with 500 Clopath synapses", ylabel="Time for a step of 0.1 ms (µs)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(arguments.out, dpi=130)


if __name__ == "__main__":
    main()
