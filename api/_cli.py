"""The `voltplast` command. Each subcommand is a module with `add_arguments(parser)` and `run(arguments) -> int`."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from voltplast._version import __version__
from voltplast.model.checks.errors import unknown_name

# A module is imported only when its command is given, since some load SymPy or seaborn.
_COMMANDS = {
    "figures": ("voltplast.paper_figures._command", "Run the paper's experiments and draw its figures."),
    "verify": ("voltplast.verification._command", "Check the proofs and the properties, and print a table."),
    "bench": ("voltplast.experiments._bench_command", "Time the benchmark networks."),
    "replay": ("voltplast._replay.command", "Apply a rule to a recorded voltage and spike times."),
    "fit": ("voltplast._fitting.command", "Fit rules to the plasticity that protocols gave, and compare them."),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: -"):
            option = message.split()[2].split("=")[0]
            message = unknown_name(self.prog, "option", option, self._option_string_actions)
        raise ValueError(message)


def main(argv: Sequence[str] | None = None) -> int:
    """A mistake is one line on standard error, and the exit status 2."""
    _write_utf8()
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, TypeError, OSError) as error:
        print(f"voltplast: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("voltplast: interrupted", file=sys.stderr)
        return 130


def _write_utf8() -> None:
    """What goes to a file or a pipe is UTF-8 in any locale. A terminal gets an escape for a sign that it lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    if isinstance(sys.stderr, io.TextIOWrapper) and not sys.stderr.isatty():
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")


def _dispatch(words: list[str]) -> int:
    if not words or words[0].startswith("-"):
        listing = "\n".join(f"  {name:<9}{summary}" for name, (_, summary) in _COMMANDS.items())
        parser = _Parser(
            prog="voltplast",
            usage="voltplast COMMAND [-h] ...",
            description=f"Voltage-based synaptic plasticity.\n\ncommands:\n{listing}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=f"voltplast {__version__}")
        parser.parse_args(words)
        raise ValueError(f"give a command: {', '.join(_COMMANDS)}. Each has a --help.")
    if words[0] not in _COMMANDS:
        raise ValueError(unknown_name("voltplast", "command", words[0], _COMMANDS))
    path, summary = _COMMANDS[words[0]]
    module = importlib.import_module(path)
    parser = _Parser(prog=f"voltplast {words[0]}", description=summary)
    module.add_arguments(parser)
    return int(module.run(parser.parse_intermixed_args(words[1:])))
