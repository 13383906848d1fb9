"""`voltplast fit PROTOCOLS`: prints, as CSV, the error and the parameters of each rule, the best first."""

import argparse
import re
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from voltplast._files import written_whole
from voltplast._fitting.calls import RESTARTS, Fitting
from voltplast._fitting.constraints import Inequality
from voltplast._fitting.protocol_table import protocols_in
from voltplast._fitting.result import Fit
from voltplast._readers.options import reading_from
from voltplast._replay import flags
from voltplast._replay.notes import notes_as_lines
from voltplast._replay.settings import changed
from voltplast.model.checks.errors import shown, unknown_name
from voltplast.model.parameters import values_of
from voltplast.model.rules.rule import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL = (7.0, 3.5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "protocols",
        metavar="PROTOCOLS",
        help="a table with the columns voltage, spikes and measured, and perhaps repeats, error, name and protocol",
    )
    add("--rule", action="append", help=f"{', '.join(flags.RULES)}; repeat it to compare them (default: clopath)")
    many: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--free", **many, metavar="[RULE:]NAME=LOW:HIGH", help="a parameter to fit, in each rule that has it or in RULE"
    )
    add("--set", **many, metavar="[RULE:]NAME=VALUE", help="a parameter that stays fixed, likewise")
    add("--constraint", **many, metavar="[RULE:]INEQUALITY", help="such as 'theta_0<=theta_plus', likewise")
    flags.add_synapse_flags(parser)
    add("--seed", type=int, default=1, metavar="N", help="fixes the result (default: 1)")
    add("--restarts", type=int, default=RESTARTS, metavar="N", help=f"of the search, at most (default: {RESTARTS})")
    add("--leave-one-out", action="store_true", help="also predict each protocol by a fit to the others")
    add("--table", metavar="FILE", help="write measured against predicted as CSV")
    add("--plot", metavar="FILE", help="draw measured against predicted into a .png, .pdf or .svg")
    flags.add_reading_flags(parser)


@notes_as_lines()
def run(arguments: argparse.Namespace) -> int:
    rules = {flags.name_of(rule): rule for rule in map(flags.rule_named, arguments.rule or ["clopath"])}
    fixed, free = (
        _by_rule("--set", arguments.set, rules, flags.setting),
        _by_rule("--free", arguments.free, rules, _range),
    )
    kept = _constraints(arguments.constraint, rules)
    for name in rules:
        if not free[name]:
            raise ValueError(f"give {name} at least one parameter to fit, as in --free a_ltp=1e-5:1e-2")
    picture = None if arguments.plot is None else flags.picture_format(arguments.plot)
    if arguments.table is not None:
        flags.require_writable(arguments.table)
    reading_from("fit", options := flags.reading_options(arguments))
    protocols = protocols_in(arguments.protocols, options)
    how = {name: getattr(arguments, name) for name in ("weight", "seed", "delay", "dt", "restarts", "leave_one_out")}
    fittings = {
        name: Fitting(changed(rule, fixed[name]), protocols, free[name], constraints=kept[name], **how)
        for name, rule in rules.items()
    }

    fits = {name: fitting.run(progress=None) for name, fitting in fittings.items()}
    fits = dict(sorted(fits.items(), key=lambda item: item[1].left_out_error or item[1].error))
    summary = pd.DataFrame([_summary(name, found) for name, found in fits.items()])
    sys.stdout.write(flags.as_csv(summary if arguments.constraint else summary.drop(columns="at_constraint")))
    if arguments.table is not None:
        table = pd.concat({name: found.table for name, found in fits.items()}, names=["rule"]).reset_index("rule")
        with written_whole(arguments.table) as stream:
            stream.write(flags.as_csv(table.reset_index(drop=True)).encode())
    if picture is not None:
        size = (_PANEL[0], _PANEL[1] * len(fits))
        flags.save_picture(lambda figure: _draw(figure, list(fits.values())), size, arguments.plot, picture)
    return 0


def _by_rule(
    flag: str, texts: list[str], rules: Mapping[str, Rule], parse: Callable[[str], tuple[str, Any]]
) -> dict[str, dict[str, Any]]:
    """What is said of one rule goes before what is said of all."""
    found: dict[str, dict[str, Any]] = {name: {} for name in rules}
    for prefix, text in sorted(map(_parted, texts), key=lambda each: each[0] is not None):
        name, value = parse(text)
        for each in _rules_having(flag, prefix, text, [name], rules):
            found[each][name] = value
    return found


def _constraints(texts: list[str], rules: Mapping[str, Rule]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {name: [] for name in rules}
    for prefix, text in map(_parted, texts):
        for each in _rules_having("--constraint", prefix, text, Inequality(text, "--constraint").names, rules):
            found[each].append(text)
    return found


def _parted(text: str) -> tuple[str | None, str]:
    return (match[1], text[match.end() :]) if (match := re.match(r"([^:=]*):", text)) else (None, text)


def _rules_having(flag: str, prefix: str | None, text: str, names: list[str], rules: Mapping[str, Rule]) -> list[str]:
    meant = list(rules) if prefix is None else [flags.name_of(flags.rule_named(prefix))]
    if meant[0] not in rules:
        raise ValueError(f"{flag} {prefix}:{text} is for a rule that no --rule names")
    for name in names:
        known = dict.fromkeys(field for each in meant for field in values_of(rules[each]))
        if not (meant := [each for each in meant if name.partition(".")[0] in values_of(rules[each])]):
            raise ValueError(unknown_name(flag, "parameter", name, known))
    return meant


def _range(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.partition("=")
    try:
        low, high = map(float, re.split(r"[:,]", ends))
    except ValueError:
        raise ValueError(f"--free must be NAME=LOW:HIGH, such as a_ltp=1e-5:1e-2, got {shown(text)}") from None
    return name.strip(), (low, high)


def _summary(name: str, found: Fit) -> dict[str, Any]:
    left_out = {} if found.left_out_error is None else {"left_out_error": found.left_out_error}
    notes = {"at_bound": " ".join(found.at_bound), "hardly_matter": " ".join(found.hardly_matter)}
    notes["at_constraint"] = "; ".join(found.at_constraint)
    return {"rule": name, "error": found.error, **left_out, **notes, **dict(found.parameters["value"])}


def _draw(figure: "Figure", fits: list[Fit]) -> None:
    for found, ax in zip(fits, figure.subplots(len(fits), sharey=True, squeeze=False)[:, 0], strict=True):
        found.plot(ax)
