"""`voltplast replay VOLTAGE SPIKES`: prints the table of `replay` as CSV."""

import argparse
import sys

from voltplast._readers.listing import listing_of
from voltplast._readers.options import reading_from
from voltplast._replay import figure
from voltplast._replay.calls import load
from voltplast._replay.experiment import Experiment
from voltplast._replay.flags import (
    RULES,
    add_reading_flags,
    add_synapse_flags,
    as_csv,
    picture_format,
    reading_options,
    rule_named,
    save_picture,
    setting,
)
from voltplast._replay.notes import notes_as_lines
from voltplast._replay.settings import changed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("voltage", metavar="VOLTAGE", nargs="?", help="a file of samples, with or without times")
    add(
        "spikes",
        metavar="SPIKES",
        nargs="?",
        help="a file of presynaptic spike times, with or without a column of synapses",
    )
    add("--list", metavar="FILE", help="show a file's sweeps, sheets, channels and units, and replay nothing")
    add("--rule", default="clopath", help=f"{', '.join(RULES)} (default: clopath)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the rule; may be repeated")
    add_synapse_flags(parser)
    add("--plot", metavar="FILE", help="draw voltage, filters, spikes and weights into a .png, .pdf or .svg")
    add_reading_flags(parser)


@notes_as_lines()
def run(arguments: argparse.Namespace) -> int:
    options = reading_options(arguments)
    if arguments.list is not None:
        if arguments.voltage is not None:
            raise ValueError("--list takes one file, and no VOLTAGE or SPIKES")
        print(*listing_of(arguments.list, reading_from("replay", options)), sep="\n")
        return 0
    if arguments.spikes is None:
        raise ValueError(f"the following arguments are required: {'VOLTAGE, ' * (arguments.voltage is None)}SPIKES")
    rule = changed(rule_named(arguments.rule), dict(map(setting, arguments.set)))
    picture = None if arguments.plot is None else picture_format(arguments.plot)
    recording = load(arguments.voltage, arguments.spikes, rule, arguments.dt, options)
    experiment = Experiment(*recording, rule, arguments.weight, arguments.delay, seed=1)
    if picture is not None:
        save_picture(lambda canvas: figure.draw(canvas, experiment), figure.SIZE, arguments.plot, picture)
    sys.stdout.write(as_csv(experiment.table()))
    return 0
