"""The properties on many networks: `tox -e deep`, or `tox -e deep -- --networks 500 --seed 7`."""

import argparse
import itertools
import time

from voltplast.verification.properties import _PROPERTIES
from voltplast.verification.properties._agreement import schemes_agree, summary
from voltplast.verification.properties._search import search
from voltplast.verification.strategies import networks

# Hypothesis remembers every case of a search, so a long one goes in rounds.
ROUND = 500
# Up to 14 epochs of the cumulative scheme, and more than an archive first holds.
MOST_STEPS = 100
# The other properties each get one network for so many of the agreement's.
RATIO = 50


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--networks", type=int, default=10_000, help="how many different ones the schemes must agree on"
    )
    parser.add_argument("--seed", type=int, default=100, help="of the first round")
    arguments = parser.parse_args()

    trials = {}

    def check(scenario):
        trials[hash(scenario.code())] = schemes_agree(scenario)

    for seed in itertools.count(arguments.seed):
        search(networks(max_steps=MOST_STEPS), check, min(ROUND, max(arguments.networks - len(trials), 10)), seed)
        print(f"seed {seed}, {time.process_time():.0f} s of CPU: {summary(list(trials.values()))}", flush=True)
        if len(trials) >= arguments.networks:
            break
    examples = max(arguments.networks // RATIO, 10)
    for name, (statement, find, _, _) in _PROPERTIES.items():
        if name != "agreement":
            print(f"{statement}: {examples} networks, worst error {find(examples, arguments.seed):.1e}", flush=True)
    print(f"All hold, after {time.process_time():.0f} s of CPU.")


if __name__ == "__main__":
    main()
