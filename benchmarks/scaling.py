"""How voltplast's time and memory change with the rule, the delays, the size and the number of MPI ranks."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from voltplast.experiments._workload_rules import SPIKE_RULES
from voltplast.experiments.benchmark import Job, measure
from voltplast.experiments.workloads import OF_THE_PAPER, WORKLOADS

Rows = Iterator[list[str]]


def overheads(repeats: int) -> Rows:
    yield ["Workload", "Plastic, s", "Static, s", "Plastic over static", "Delays of 0.1 to 5 ms", "Delay of 1.5 ms"]
    for name in OF_THE_PAPER:
        jobs = [Job(name), Job(name, static=True), Job(name, delays=(0.1, 5.0)), Job(name, delays=(1.5, 1.5))]
        plastic, static, *others = (timing.seconds for timing in measure(jobs, repeats))
        ratios = [plastic / static, *(other / plastic for other in others)]
        yield [f"`{name}`", f"{plastic:.2f}", f"{static:.2f}", *(f"{ratio:.2f}" for ratio in ratios)]


def sizes(repeats: int) -> Rows:
    yield ["Workload", "Time with ten times the neurons", "Peak bytes a synapse at 10 million"]
    for name, workload in OF_THE_PAPER.items():
        usual, tenfold = measure([Job(name), Job(name, neurons=10 * workload.n)], min(repeats, 3))
        [large] = measure([Job(name, neurons=10**7 // workload.k)])
        yield [f"`{name}`", f"{tenfold.seconds / usual.seconds:.1f}", f"{large.peak_mb / 10:.1f}"]


def ranks(repeats: int) -> Rows:
    yield ["Ranks", "Run, s", "Speed-up", "Peak of a rank, MB", "Less a process with 5 neurons"]
    jobs = [Job("clopath-k100", neurons=n, delays=(1.5, 1.5), ranks=count) for count in (1, 2) for n in (50_000, 5)]
    one, one_empty, two, two_empty = measure(jobs, repeats)
    for count, timing, empty in [(1, one, one_empty), (2, two, two_empty)]:
        figures = [f"{timing.seconds:.2f}", f"{one.seconds / timing.seconds:.2f}", f"{timing.peak_mb:.0f}"]
        yield [str(count), *figures, f"{timing.peak_mb - empty.peak_mb:.0f}"]


def dry_runs(repeats: int) -> Rows:
    """One rank of 768 beside one of 8, with as many neurons of its own as in the paper's Clopath networks."""
    yield ["Workload", "Build, s", "Peak, MB", "Run, s", "As one of 8, s", "Ratio", "Received, MB"]
    for name, workload in WORKLOADS.items():
        if (own := {100: 2500, 5000: 200}.get(workload.k)) is None:
            continue
        job = Job(name, delays=1.5, dry=True, simulated=30.0 if name.startswith("veto") else None)
        large, small = measure([replace(job, neurons=own * count, ranks=count) for count in (768, 8)], min(repeats, 3))
        seconds = [f"{figure:.2f}" for figure in (large.seconds, small.seconds, large.seconds / small.seconds)]
        yield [f"`{name}`", f"{large.build:.1f}", f"{large.peak_mb:.0f}", *seconds, f"{large.received_mb:.0f}"]


def axonal_delays(repeats: int) -> Rows:
    yield ["Workload", "Without, s", "Axonal delays of 0.1 to 5 ms, s", "Ratio"]
    for name in ("stdp-k100", "stdp-k5000", "clopath-k100", "clopath-k5000"):
        without, delayed = (each.seconds for each in measure([Job(name), Job(name, axonal_delays=(0.1, 5.0))], repeats))
        yield [f"`{name}`", f"{without:.2f}", f"{delayed:.2f}", f"{delayed / without:.2f}"]


def spike_rules(repeats: int) -> Rows:
    """The rules that act at spikes, on the network of `stdp-k100`. Every rule changes its weights only a little."""
    yield ["Rule", "Run, s", "Over STDP", "Rate, Hz"]
    timings = measure([Job("stdp-k100", synapse=name) for name in SPIKE_RULES], repeats)
    for name, each in zip(SPIKE_RULES, timings, strict=True):
        yield [f"`{name}`", f"{each.seconds:.2f}", f"{each.seconds / timings[0].seconds:.2f}", f"{each.rate:.1f}"]


def hundred_million(repeats: int) -> Rows:
    yield ["Workload", "Neurons", "Build, s", "Run, s", "Peak, MB", "Peak bytes a synapse"]
    for name in ("clopath-k5000", "urbanczik-k5000"):
        neurons = 10**8 // WORKLOADS[name].k
        [timing] = measure([Job(name, neurons=neurons)])
        figures = [
            f"{timing.build:.0f}",
            f"{timing.seconds:.1f}",
            f"{timing.peak_mb:.0f}",
            f"{timing.peak_mb / 100:.1f}",
        ]
        yield [f"`{name}`", f"{neurons:,}", *figures]


def main() -> None:
    everything = overheads, spike_rules, axonal_delays, sizes, ranks, dry_runs, hundred_million
    tables = {table.__name__: table for table in everything}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(tables), help="may be repeated")
    parser.add_argument("--repeats", type=int, default=5, help="a time is the median of this many runs")
    arguments = parser.parse_args()
    for name in arguments.only or tables:
        for number, row in enumerate(tables[name](arguments.repeats)):
            print(f"| {' | '.join(row)} |" + ("" if number else "\n" + "|---" * len(row) + "|"), flush=True)
        print()


if __name__ == "__main__":
    main()
