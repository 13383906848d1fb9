"""The properties on many networks: `tox -e deep`, or `tox -e deep -- --networks 500 --seed 7`."""

import argparse
import hashlib
import itertools
import traceback
from concurrent.futures import ProcessPoolExecutor

from voltplast._cores import cores
from voltplast.verification.properties import _PROPERTIES
from voltplast.verification.properties._agreement import schemes_agree, summary
from voltplast.verification.properties._search import search
from voltplast.verification.strategies import networks

# Hypothesis remembers every case of a search, so a long one goes in rounds.
ROUND = 250
# Up to 14 epochs of the cumulative scheme, and more than an archive first holds.
MOST_STEPS = 100
# The other properties each get one network for so many of the agreement's.
RATIO = 100


def reported(task, *arguments):
    """A failure leaves the worker as text, with its runnable script."""
    try:
        return task(*arguments)
    except Exception:
        raise RuntimeError(traceback.format_exc()) from None


def agreement_round(size, seed):
    trials = {}

    def check(scenario):
        trials[hashlib.sha256(scenario.code().encode()).digest()] = schemes_agree(scenario)

    search(networks(max_steps=MOST_STEPS), check, size, seed)
    return trials


def other_property(name, examples, seed):
    statement, find, _, _ = _PROPERTIES[name]
    return f"{statement}: {examples} networks, worst error {find(examples, seed):.1e}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=10_000, help="how many different ones must agree")
    parser.add_argument("--seed", type=int, default=100, help="of the first round")
    parser.add_argument("--jobs", type=int, default=cores(), help="processes (default: one for each core)")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the other properties whose statement has it")
    arguments = parser.parse_args()

    trials, seeds, examples = {}, itertools.count(arguments.seed), max(arguments.networks // RATIO, 10)
    pool = ProcessPoolExecutor(arguments.jobs)
    try:
        others = [name for name, row in _PROPERTIES.items() if name != "agreement" and arguments.only in row[0]]
        for job in [pool.submit(reported, other_property, name, examples, arguments.seed) for name in others]:
            print(job.result(), flush=True)
        while not arguments.only and (missing := arguments.networks - len(trials)) > 0:
            sizes = [max(min(ROUND, missing - done), 10) for done in range(0, missing, ROUND)]
            for job in [pool.submit(reported, agreement_round, size, next(seeds)) for size in sizes]:
                trials |= job.result()
                print(summary(list(trials.values())), flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print("All hold.")


if __name__ == "__main__":
    main()
