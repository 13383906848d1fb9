"""Holds the schemes to a simulator's answers, and renews the stored cases from them."""

import copy
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import voltplast as vp
from voltplast._files import written_whole
from voltplast.verification._measures import worst
from voltplast.verification._nest import grazing
from voltplast.verification.stored_cases import Case, deviations, network_of

Answers = Callable[[vp.Network, float], dict[str, Any]]


class Result(NamedTuple):
    errors: dict[str, float]
    """The worst of the schemes. For a grazing case, up to the first spike that differs."""
    holds: bool
    graze: grazing.Verdict | None = None


def answered(case: Case, answers: Answers) -> Case:
    """The case with fresh answers. Neurons that spike at random get the other simulator's spikes forced on them."""
    case = copy.deepcopy(case)
    for entry in case["populations"].values():
        entry.pop("forced_spikes", None)
    case["expected"] = answers(network_of(case), case["duration"])
    for name, entry in case["populations"].items():
        if entry["model"]["type"] == "TwoCompartment":
            entry["forced_spikes"] = case["expected"]["spikes"][name]
    return case


def compared(case: Case, answers: Answers, schemes: Sequence[str] = vp.SCHEMES) -> Result:
    """A case outside its tolerance still holds if `solve_ivp` shows it to graze, and it agrees until it does."""
    result = _measured(case, schemes)
    if result.holds or case["populations"]["post"]["model"]["type"] not in ("AdEx", "ConductanceAdEx"):
        return result
    graze = grazing.verdict(case, schemes[-1])
    if graze is None or not graze.settled:
        return result._replace(graze=graze)
    before = round(min(graze.ours, graze.theirs) - case["dt"], 9)
    return _measured(answered(case | {"duration": before}, answers), schemes)._replace(graze=graze)


def _measured(case: Case, schemes: Sequence[str]) -> Result:
    found = [deviations(case, scheme) for scheme in schemes]
    errors = {measure: worst(each[measure] for each in found) for measure in case["tolerance"]}
    return Result(errors, all(errors[measure] <= allowed for measure, allowed in case["tolerance"].items()))


def same_answers(first: Case, second: Case) -> bool:
    """Equal but for rounding, which may depend on the machine. Voltages are stored to five decimals."""
    one, other = first["expected"], second["expected"]
    return one["spikes"] == other["spikes"] and all(
        np.shape(rows) == np.shape(other[kind].get(name)) and np.allclose(rows, other[kind][name], 1e-9, slack)
        for kind, slack in [("weights", 1e-12), ("v_first_neuron", 1.5e-5)]
        for name, rows in one[kind].items()
    )


def store(case: Case, path: Path) -> None:
    with written_whole(path) as stream:
        stream.write(json.dumps(case, allow_nan=False).encode() + b"\n")
