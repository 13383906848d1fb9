"""Running one experiment by itself: `python -m voltplast.experiments.pairing --set rates=10,20 --out pairing.csv`."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from voltplast._extras import import_extra
from voltplast._files import written_whole
from voltplast.experiments._long_run import discard, is_first
from voltplast.experiments._parameters import Checked, changed, described, parsed, require_known


class MissingToolError(OSError):
    """An experiment needs something that is not installed. The message says how to get it."""


def add_parameter_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="smaller networks, shorter runs and fewer trials")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, as in seed=2, rates=10,20 or rule.tau_x=20; may be repeated",
    )


def add_mpi_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mpi", action="store_true", help="share a long run among the ranks that mpiexec has started")


def world() -> Any:
    return import_extra("mpi4py.MPI", "mpi").COMM_WORLD


def checkpoints_beside(table: Path) -> Path:
    return table.with_name(f"{table.stem}.checkpoints")


def as_csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


def deliver(table: pd.DataFrame, path: Path | None, checkpoints: Path | None) -> None:
    """Print or write the table, after which the checkpoints have served."""
    if path is None:
        print(as_csv(table).decode(), end="", flush=True)
    else:
        with written_whole(path) as stream:
            stream.write(as_csv(table))
    if checkpoints is not None:
        discard(checkpoints)


def require_writable(folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(f"--out: cannot write in {folder}: {error.strerror}") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def script(
    run: Callable[..., pd.DataFrame], full: Checked, quick: Checked | None = None, long: bool = False
) -> NoReturn:
    """Run the experiment as the command line says, and print or write its table.

    The `run` of a `long` one also takes `checkpoints` and `comm`.
    """
    parser = _Parser(
        description=sys.modules[run.__module__].__doc__,
        epilog="\n  ".join(["parameters:", *described(full)]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_parameter_options(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table there, in place of printing it")
    if long:
        add_mpi_option(parser)
    try:
        arguments, strays = parser.parse_known_args()
        for word in strays:
            require_known("option", word.partition("=")[0], ["--quick", "--set", "--out", "--help", *["--mpi"] * long])
        parameters = changed(quick if arguments.quick and quick else full, parsed(arguments.set))
        out, comm = arguments.out, world() if long and arguments.mpi else None
        if out is not None:
            require_writable(out.parent)
            if out.is_dir():
                raise IsADirectoryError(f"cannot write {out}: it is a folder")
        checkpoints = checkpoints_beside(out) if long and out is not None else None
        table = run(parameters, checkpoints, comm) if long else run(parameters)
        if is_first(comm):
            deliver(table, out, checkpoints)
    except BrokenPipeError:
        os._exit(1)  # the reader has gone, and flushing on the way out would fail again
    except (ValueError, TypeError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"{parser.prog}: interrupted\n")
    parser.exit()
