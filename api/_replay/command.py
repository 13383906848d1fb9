"""`voltplast replay VOLTAGE SPIKES`: prints the table of `replay` as CSV."""

import argparse
import io
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any

from voltplast._files import written_whole
from voltplast._readers.options import ReadingOptions
from voltplast._replay import figure
from voltplast._replay.calls import load
from voltplast._replay.experiment import Experiment
from voltplast._replay.settings import changed
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import check_choice
from voltplast.model.rules.clopath import Clopath, Homeostasis
from voltplast.model.rules.clopath_variants import SoftBoundClopath, TraceClopath
from voltplast.model.rules.rule import Rule
from voltplast.model.rules.stdp import STDP
from voltplast.model.rules.urbanczik_senn import UrbanczikSenn

_RULES: dict[str, type[Rule]] = {
    "clopath": Clopath,
    "trace-clopath": TraceClopath,
    "soft-bound-clopath": SoftBoundClopath,
}
# Known by name, so that asking for one is answered with what a recording lacks.
_NEED_MORE: dict[str, type[Rule]] = {"stdp": STDP, "urbanczik-senn": UrbanczikSenn, "urbanczik": UrbanczikSenn}
_PICTURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser._negative_number_matcher = re.compile(r"-\.?[0-9]")  # or -1e-3 would be taken for an option
    add = parser.add_argument
    add("voltage", metavar="VOLTAGE", help="a file of samples, with or without times")
    add("spikes", metavar="SPIKES", help="a file of presynaptic spike times, with or without a column of synapses")
    add("--rule", default="clopath", help=f"{', '.join(_RULES)} (default: clopath)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the rule; may be repeated")
    add("--weight", type=float, default=1.0, metavar="W", help="the initial weight (default: 1)")
    add("--delay", type=float, metavar="MS", help="the dendritic delay (default: one step)")
    add("--dt", type=float, default=0.1, metavar="MS", help="the grid's step (default: 0.1)")
    add("--plot", metavar="FILE", help="draw voltage, filters, spikes and weights into a .png, .pdf or .svg")

    add = parser.add_argument_group("what a file leaves open (a COLUMN is a name, or a position from 1)").add_argument
    add("--sample-interval", type=float, metavar="MS", help="for a voltage without times (default: 0.1)")
    add("--voltage-unit", metavar="UNIT", help="mV, V or uV")
    add("--time-unit", type=_unit, metavar="UNIT", help="ms, s, us or a number of ms, for both files")
    add("--spike-time-unit", type=_unit, metavar="UNIT", help="the same for the spikes alone")
    add("--column", metavar="COLUMN", help="the voltage's column or channel")
    add("--time-column", metavar="COLUMN", help="the column of the voltage's times")
    add("--neuron", metavar="ID", help="the sender whose voltage to take from a multimeter's file")
    add("--sweep", type=int, metavar="N", help="the sweep of a file that Neo reads, from 1")
    add("--spike-column", metavar="COLUMN", help="the column of the spike times")
    add("--synapse-column", metavar="COLUMN", help="the column that says whose spike it is")
    add("--spike-layout", metavar="columns|rows", help="each column, or each row, is one synapse's times")
    add("--decimal", metavar="point|comma", help="the decimal mark, where a file could have either")


def run(arguments: argparse.Namespace) -> int:
    rule = changed(_rule_named(arguments.rule), dict(map(_setting, arguments.set)))
    picture = None if arguments.plot is None else _picture_format(arguments.plot)
    options = {name: getattr(arguments, name) for name in ReadingOptions.__annotations__}
    recording = load(arguments.voltage, arguments.spikes, rule, arguments.dt, options)
    experiment = Experiment(*recording, rule, arguments.weight, arguments.delay, seed=1)
    if picture is not None:
        _save_plot(experiment, arguments.plot, picture)
    table = experiment.table()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    table.assign(synapse=table["synapse"].map(_no_formula)).to_csv(sys.stdout, index=False, lineterminator="\n")
    return 0


def _unit(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _rule_named(name: str) -> Rule:
    def letters(text: str) -> str:
        return re.sub("[^a-z]", "", text.lower())

    if letters(name) in ("gated", "gatedclopath"):
        raise ValueError("--rule: GatedClopath needs a gate, which a recording lacks; give it one in Python")
    known = {letters(spelling): rule for spelling, rule in (_RULES | _NEED_MORE).items()}
    return (known.get(letters(name)) or _RULES[check_choice("--rule", name, _RULES, "rule")])()


def _setting(text: str) -> tuple[str, Any]:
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


def _picture_format(path: str) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _PICTURES:
        raise ValueError(f"--plot must end in one of .{', .'.join(_PICTURES)}, got {shown(path)}")
    if not os.access(Path(path).parent, os.W_OK):
        raise OSError(f"cannot write {path}: the folder {Path(path).parent} is missing or read-only")
    return kind


def _save_plot(experiment: Experiment, path: str, kind: str) -> None:
    from matplotlib.figure import Figure

    picture = Figure(figure.SIZE, layout="constrained")
    figure.draw(picture, experiment)
    with written_whole(path) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.savefig(stream, format=kind, dpi=150)


def _no_formula(label: Any) -> Any:
    """A leading apostrophe makes a spreadsheet show a cell as text."""
    return f"'{label}" if isinstance(label, str) and label.startswith(("=", "+", "-", "@", "\t", "\r")) else label
