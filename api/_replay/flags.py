"""What `voltplast replay` and `voltplast fit` share: their options, and how they write tables and pictures."""

import argparse
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from voltplast._files import written_whole
from voltplast._readers.options import ReadingOptions
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import check_choice
from voltplast.model.rules.clopath import Clopath, Homeostasis
from voltplast.model.rules.clopath_variants import SoftBoundClopath, TraceClopath
from voltplast.model.rules.rule import Rule
from voltplast.model.rules.veto import Veto

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RULES: dict[str, type[Rule]] = {
    "clopath": Clopath,
    "trace-clopath": TraceClopath,
    "soft-bound-clopath": SoftBoundClopath,
    "veto": Veto,
}
# Known by name, so that asking for one is answered with what a recording lacks.
_NEED_MORE = {
    "gated-clopath": "a gate, which you can give it in Python",
    "urbanczik-senn": "v_dend and the postsynaptic spikes",
    **dict.fromkeys(
        ["stdp", "triplet-stdp", "inhibitory-stdp", "dopamine-stdp", "brader-fusi"], "the postsynaptic spikes"
    ),
}
_PICTURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def add_synapse_flags(parser: argparse.ArgumentParser) -> None:
    parser._negative_number_matcher = re.compile(r"-\.?[0-9]")  # or -1e-3 would be taken for an option
    add = parser.add_argument
    add("--weight", type=float, default=1.0, metavar="W", help="the initial weight (default: 1)")
    add("--delay", type=float, metavar="MS", help="the dendritic delay (default: one step)")
    add("--dt", type=float, default=0.1, metavar="MS", help="the grid's step (default: 0.1)")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what a file leaves open (a COLUMN is a name, or a position from 1)").add_argument
    add("--sample-interval", type=float, metavar="MS", help="for a voltage without times (default: 0.1)")
    add("--voltage-unit", metavar="UNIT", help="mV, V or uV")
    add("--time-unit", type=number_or_word, metavar="UNIT", help="ms, s, us or a number of ms, for both files")
    add("--spike-time-unit", type=number_or_word, metavar="UNIT", help="the same for the spikes alone")
    add("--column", metavar="COLUMN", help="the voltage's column or channel")
    add("--time-column", metavar="COLUMN", help="the column of the voltage's times")
    add("--neuron", metavar="ID", help="the sender whose voltage to take from a multimeter's file")
    add("--sweep", type=int, metavar="N", help="the sweep, from 1")
    add("--sheet", metavar="SHEET", help="a workbook's sheet, by name or position from 1")
    add("--spike-sheet", metavar="SHEET", help="the same for the spikes")
    add("--from-start", action="store_true", help="count time from the voltage's first sample")
    add("--spike-column", metavar="COLUMN", help="the column of the spike times")
    add("--synapse-column", metavar="COLUMN", help="the column that says whose spike it is")
    add("--spike-layout", metavar="columns|rows", help="each column, or each row, is one synapse's times")
    add("--decimal", metavar="point|comma", help="the decimal mark, where a file could have either")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ReadingOptions.__annotations__}


def number_or_word(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def rule_named(name: str) -> Rule:
    def letters(text: str) -> str:
        return re.sub("[^a-z]", "", text.lower())

    known = {letters(spelling): rule for spelling, rule in RULES.items()}
    if letters(name) in known:
        return known[letters(name)]()
    for spelling, lack in _NEED_MORE.items():
        if letters(name) in (letters(spelling), letters(spelling.partition("-")[0])):
            raise ValueError(f"--rule: cannot replay {spelling}, as a recording supplies only v: it needs {lack}")
    return RULES[check_choice("--rule", name, RULES, "rule")]()


def name_of(rule: Rule) -> str:
    return next(name for name, kind in RULES.items() if kind is type(rule))


def setting(text: str) -> tuple[str, Any]:
    name, sign, value = (part.strip() for part in text.partition("="))
    if not (name and sign and value):
        raise ValueError(f"--set must be NAME=VALUE, such as a_ltp=1e-4, got {shown(text)}")
    if name == "homeostasis":
        switch = {"true": "on", "yes": "on", "1": "on", "false": "off", "no": "off", "0": "off", "none": "off"}
        choice = check_choice("--set homeostasis", switch.get(value.lower(), value.lower()), ("on", "off"))
        return name, Homeostasis() if choice == "on" else None
    try:
        return name, float(value)
    except ValueError:
        return name, None if value.lower() == "none" else value


def picture_format(path: str) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _PICTURES:
        raise ValueError(f"--plot must end in one of .{', .'.join(_PICTURES)}, got {shown(path)}")
    require_writable(path)
    return kind


def require_writable(path: str) -> None:
    """Before the work, which may be long."""
    if not os.access(Path(path).parent, os.W_OK):
        raise OSError(f"cannot write {path}: the folder {Path(path).parent} is missing or read-only")
    if Path(path).is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")


def save_picture(draw: Callable[["Figure"], None], size: tuple[float, float], path: str, kind: str) -> None:
    from matplotlib.figure import Figure

    picture = Figure(size, layout="constrained")
    draw(picture)
    with written_whole(path) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.savefig(stream, format=kind, dpi=150)


def as_csv(table: pd.DataFrame) -> str:
    texts = {name: table[name].map(_no_formula) for name in table.columns if table[name].dtype.kind == "O"}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def _no_formula(label: Any) -> Any:
    """A leading apostrophe makes a spreadsheet show a cell as text."""
    return f"'{label}" if isinstance(label, str) and label.startswith(("=", "+", "-", "@", "\t", "\r")) else label
