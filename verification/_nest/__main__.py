"""Compare with a live NEST on generated networks, and make the stored cases again."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import voltplast as vp
from voltplast.verification._nest import comparison, translation
from voltplast.verification._nest.generated import TURNS, generated_case
from voltplast.verification._nest.spike_rules import spike_rule_case
from voltplast.verification.stored_cases import Case


def generated_networks_hold(generate: Callable[[int], tuple[str, Case]], seeds: range) -> bool:
    rows = []
    for seed in seeds:
        kind, case = generate(seed)
        case = comparison.answered(case, translation.answers)
        # The other schemes take turns, in such a way that each meets each kind of network.
        schemes = case.get("schemes", ["time-driven", vp.SCHEMES[1 + (seed - 1) // len(TURNS) % 3]])
        errors, holds, graze = comparison.compared(case, translation.answers, schemes)
        figures = ", ".join(f"{measure} {error:.2g}" for measure, error in errors.items())
        print(f"{seed:>4}  {kind:<26} {'ok    ' if holds else 'FAILED'}  {figures}", flush=True)
        if graze is not None:
            print(f"      first spike apart: {graze.ours} ms, NEST {graze.theirs}, solve_ivp {graze.exact:.4f}")
        rows.append(
            {"kind": kind, "networks": 1, "failed": not holds, "grazing": holds and graze is not None, **errors}
        )
    if not rows:
        return True
    counts, measures = ["networks", "failed", "grazing"], ["weight", "spike", "v"]
    table = pd.DataFrame(rows).groupby("kind").agg(dict.fromkeys(counts, "sum") | dict.fromkeys(measures, "max"))
    networks, failed, grazing = table[counts].sum()
    print(f"\n{table.rename_axis(None).to_string(float_format='{:.2g}'.format)}\n")
    print(f"{networks - failed} of {networks} networks agree with {translation.VERSION}; {grazing} of those graze.\n")
    return not failed


def stored_cases_hold(paths: list[Path], rewrite: bool) -> bool:
    states = []
    for path in paths:
        stored = json.loads(path.read_text())
        fresh = comparison.answered(stored, translation.answers) | {"source": translation.VERSION}
        same = comparison.same_answers(stored, fresh)
        if rewrite and not same:
            comparison.store(fresh, path)
        states.append(same or rewrite)
        print(
            f"{path.stem:<28} {'as stored' if same else 'rewritten' if rewrite else 'DIFFERS from the stored answers'}"
        )
    return all(states)


def main() -> int:
    parser = argparse.ArgumentParser(prog="tox -e nest --", description=__doc__)
    parser.add_argument("--cases", type=Path, required=True, help="the folder of the stored cases")
    parser.add_argument(
        "--networks",
        type=int,
        default=225,
        help="how many networks to generate (default: 225); an eleventh more have the spike-based rules",
    )
    parser.add_argument("--seed", type=int, default=1, help="that of the first network (default: 1)")
    parser.add_argument("--rewrite", action="store_true", help="replace stored answers that differ from NEST's")
    arguments = parser.parse_args()
    if arguments.networks < 0 or arguments.seed < 1:
        parser.error(
            f"--networks must be at least 0 and --seed at least 1, got {arguments.networks} and {arguments.seed}"
        )
    if not (paths := sorted(arguments.cases.glob("*.json"))):
        parser.error(f"--cases must be a folder of JSON files, got {arguments.cases}")
    seeds = range(arguments.seed, arguments.seed + arguments.networks)
    generated = generated_networks_hold(generated_case, seeds)
    generated &= generated_networks_hold(spike_rule_case, seeds[: len(seeds) // 11])
    return 0 if stored_cases_hold(paths, arguments.rewrite) and generated else 1


if __name__ == "__main__":
    sys.exit(main())
