"""The peak memory of saving and of loading a checkpoint, beside that of building and running the same network.

Each figure is from a process of its own, or from the larger of two MPI ranks.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import voltplast as vp
from voltplast.experiments.benchmark import Job
from voltplast.experiments.workloads import WORKLOADS

RUN_MS = 5.0


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def work(task: str, workload: str, synapses: str, file: str, ranks: str) -> None:
    """Print the peak before the task, the peak after it, and its seconds."""
    comm = None
    if int(ranks) > 1:
        from mpi4py.MPI import COMM_WORLD as comm
    if task == "save":
        sim = vp.Simulation(Job(workload, neurons=int(synapses) // WORKLOADS[workload].k).network(), comm=comm)
        sim.run(RUN_MS)
    before, start = peak_mb(), time.perf_counter()
    if task == "save":
        sim.save(file)
    else:
        sim = vp.Simulation.load(file, comm)
    seconds = time.perf_counter() - start
    sim.run(RUN_MS)
    figures = [(before, peak_mb(), seconds)] if comm is None else comm.gather((before, peak_mb(), seconds))
    if figures:
        print(*map(max, zip(*figures, strict=True)))


def measured(task: str, workload: str, synapses: int, file: Path, ranks: int) -> list[float]:
    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, "--work", task, workload, str(synapses), str(file), str(ranks)]
    return [float(word) for word in subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["clopath-k5000", "urbanczik-k5000", "clopath-k100"])
    parser.add_argument("--synapses", type=int, default=30_000_000)
    parser.add_argument("--work", nargs=5, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        return work(*arguments.work)
    print(
        "| Workload | Ranks | Running, MB | Saving | Loading | Loading the other's file | File, MB | Save, load in s |"
    )
    print("|---" * 8 + "|")
    for workload in arguments.workloads:
        with tempfile.TemporaryDirectory() as folder:
            files = {ranks: Path(folder, f"{ranks}.vp") for ranks in (1, 2)}
            saves = {ranks: measured("save", workload, arguments.synapses, files[ranks], ranks) for ranks in files}
            for ranks, (running, saving, seconds) in saves.items():
                own, other = (measured("load", workload, 0, files[saved], ranks) for saved in (ranks, 3 - ranks))
                ratios = " | ".join(f"{peak / running:.2f}" for peak in (saving, own[1], other[1]))
                rest = f"{files[ranks].stat().st_size / 1e6:.0f} | {seconds:.0f}, {own[2]:.0f}"
                print(f"| `{workload}` | {ranks} | {running:.0f} | {ratios} | {rest} |", flush=True)


if __name__ == "__main__":
    main()
