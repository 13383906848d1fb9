"""e-prop beside NEST's own examples: `python eprop.py PYTHON_WITH_NEST [REPEATS]`. `tox -e bench` runs it too."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import voltplast as vp
from voltplast.experiments import eprop
from voltplast.experiments._timing import ONE_THREAD

# The task, its cells, the iterations that are timed, and the least that NEST's time over ours must be.
ROWS = [("sine", 100, 50, 2), ("sine", 500, 3, 10), ("evidence", 100, 1, 1.3)]
# From then on NEST's losses part from the equations'.
ALIKE = 3


def ours(name: str, cells: int, iterations: int) -> dict:
    """Whole iterations: drawing the trials, running them, the loss, `reset` and the update."""
    task = eprop.task_of(name, eprop.Parameters(cells=cells))
    sim, before = vp.Simulation(task.net), time.perf_counter()
    losses = eprop.trained(task, sim, iterations)["loss"]
    return {"run": time.perf_counter() - before, "losses": losses.tolist()}


def in_process(python: str, script: str, *arguments: object) -> dict:
    command = [python, str(Path(__file__).with_name(script)), *map(str, arguments)]
    done = subprocess.run(command, check=True, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def compare(nest: str, repeats: int) -> None:
    print("\n| Task | Cells | voltplast, ms | NEST, ms | Ratio | Floor | First losses differ by |\n" + "|---" * 7 + "|")
    for *job, floor in ROWS:
        sides = [(sys.executable, "eprop.py", "--alone"), (nest, "nest_eprop.py")]
        own, theirs = zip(*([in_process(*side, *job) for side in sides] for _ in range(repeats)), strict=True)
        times = [[1000 * each["run"] / job[2] for each in runs] for runs in (own, theirs)]
        ratio = statistics.median(times[1]) / statistics.median(times[0])
        gap = max(abs(a - b) for a, b in zip(own[0]["losses"][:ALIKE], theirs[0]["losses"], strict=False))
        cells = [f"{statistics.median(each):.0f} ({min(each):.0f} to {max(each):.0f})" for each in times]
        cells += [f"{ratio:.3g}", f"{floor:g}" + ("" if ratio >= floor else ", **missed**"), f"{gap:.0e}"]
        print(f"| {job[0]} | {job[1]} | {' | '.join(cells)} |", flush=True)
    print(f"\nFor an iteration: medians of {repeats}, with the range. Ratio: NEST's time over ours.")


if __name__ == "__main__":
    if sys.argv[1] == "--alone":
        print(json.dumps(ours(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))))
    else:
        compare(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 5)
