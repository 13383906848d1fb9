"""`voltplast figures`. The exit status is 1 after a crash or a wrong deterministic value, and 2 after bad input."""

import argparse
import contextlib
import sys
import traceback
from pathlib import Path
from typing import Any, NamedTuple

from voltplast.experiments._long_run import is_first
from voltplast.experiments._parameters import Checked, changed, described, names_of, parsed, require_known
from voltplast.experiments._script import (
    MissingToolError,
    add_mpi_option,
    add_parameter_options,
    require_writable,
    world,
)
from voltplast.paper_figures._catalogue import IDS, NETWORKS, PAPER_IDS, chosen, heading, load


class _Order(NamedTuple):
    """A figure's parameters, and those of the user's changes that are its own."""

    parameters: Checked
    changes: dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ids",
        nargs="*",
        metavar="ID",
        help=f"any of {', '.join(PAPER_IDS)} (the default is all those), or of {', '.join(NETWORKS)}",
    )
    parser.add_argument("--out", default="figures", metavar="DIR", help="the folder to write in (default: figures)")
    add_parameter_options(parser)
    add_mpi_option(parser)
    parser.add_argument("--redraw", action="store_true", help="draw and check the CSVs in DIR, without simulating")
    parser.add_argument("--list", action="store_true", help="print the figures' parameters, and run nothing")


def run(arguments: argparse.Namespace) -> int:
    ids, folder, changes = chosen(arguments.ids), Path(arguments.out).expanduser(), parsed(arguments.set)
    if not arguments.out:
        raise ValueError("--out must name a folder, got ''")
    if arguments.redraw:
        if arguments.quick or changes or arguments.mpi:
            raise ValueError("--redraw simulates nothing, so it takes neither --quick nor --set nor --mpi")
        ids = _with_tables(folder, ids)
    orders = _orders(ids or list(PAPER_IDS), arguments.quick, changes)
    if arguments.list:
        for figure_id, order in orders.items():
            print(f"{figure_id}: {load(figure_id).title}", *described(order.parameters), sep="\n  ")
        return 0
    if arguments.mpi and (short := [figure_id for figure_id in orders if not load(figure_id).long]):
        long = [figure_id for figure_id in IDS if load(figure_id).long]
        raise ValueError(f"--mpi is for {', '.join(long)}. Make {', '.join(short)} without it.")
    size, comm = "quick" if arguments.quick else "full", world() if arguments.mpi else None
    _prepare(folder, list(orders))
    if is_first(comm):
        return _make_all(folder, orders, size, arguments.redraw, comm)
    return _take_part(folder, orders, size, comm)


def _with_tables(folder: Path, ids: list[str]) -> list[str]:
    present = [figure_id for figure_id in IDS if (folder / f"{figure_id}.csv").is_file()]
    missing = [f"{figure_id}.csv" for figure_id in ids if figure_id not in present]
    if missing or not present:
        raise FileNotFoundError(f"--redraw: {folder} has no {', '.join(missing) or 'table'}. Run without it first.")
    return ids or present


def _orders(ids: list[str], quick: bool, changes: dict[str, Any]) -> dict[str, _Order]:
    """A change goes to every figure that has a parameter of that name."""
    defaults = {figure_id: load(figure_id).quick if quick else load(figure_id).full for figure_id in ids}
    known = dict.fromkeys(name for parameters in defaults.values() for name in names_of(parameters))
    for path in changes:
        require_known("parameter", path.partition(".")[0], known)
    orders = {}
    for figure_id, parameters in defaults.items():
        own = {path: value for path, value in changes.items() if path.partition(".")[0] in names_of(parameters)}
        try:
            for name in own.keys() & load(figure_id).fixed:
                raise ValueError(f"{name} is {getattr(parameters, name)!r} in this figure, and cannot be set")
            orders[figure_id] = _Order(changed(parameters, own), own)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{heading(figure_id)}: {error}") from None
    return orders


def _prepare(folder: Path, ids: list[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"--out: cannot make the folder {folder}: {error.strerror}") from None
    require_writable(folder)
    for path in (folder / f"{figure_id}.{suffix}" for figure_id in ids for suffix in ("csv", "json", "png", "pdf")):
        if path.is_dir():
            raise IsADirectoryError(f"--out: cannot write {path}: it is a folder")


def _take_part(folder: Path, orders: dict[str, _Order], size: str, comm: Any) -> int:
    """What the other ranks do. The first meets the same errors, and reports them."""
    from voltplast.paper_figures import _making

    for figure_id, order in orders.items():
        with contextlib.suppress(ValueError, TypeError, OSError):
            _making.simulate(folder, figure_id, order.parameters, size, order.changes, comm)
    return 0


def _make_all(folder: Path, orders: dict[str, _Order], size: str, redraw: bool, comm: Any) -> int:
    from voltplast.paper_figures import _making, _record, _summary

    status, records = 0, {}
    for position, (figure_id, order) in enumerate(orders.items(), 1):
        title = load(figure_id).title
        print(f"[{position}/{len(orders)}] {heading(figure_id)}: {title}", file=sys.stderr, flush=True)
        try:
            if redraw:
                record = _record.saved(folder).get(figure_id, _record.Record(title))
            else:
                record = _making.simulate(folder, figure_id, order.parameters, size, order.changes, comm)
            record = _making.draw(folder, figure_id, record)
            status = max(status, int(any(claim.exact and claim.holds is False for claim in record.claims)))
        except MissingToolError as error:
            record = _record.Record(title, problem=f"Skipped: {error}")
        except Exception as error:  # one figure's failure does not cost the others
            reason = " ".join(str(error).split())
            if redraw:
                reason = f"cannot draw {folder / f'{figure_id}.csv'}: {reason}"
            if redraw or isinstance(error, OSError) or (order.changes and isinstance(error, ValueError | TypeError)):
                print(f"voltplast: error: {heading(figure_id)}: {reason}", file=sys.stderr)
                status = 2
            else:
                traceback.print_exc()
                status = max(status, 1)
            record = _record.Record(title, problem=f"Failed: {reason}")
        records[figure_id] = record
        # Written after every figure, so that an interrupted run has its page. Earlier runs' figures stay on it.
        on_page = _record.saved(folder) | records
        _summary.write_page(folder, {each: on_page[each] for each in IDS if each in on_page})
    print(_summary.as_text(records), f"Pictures and claims: {folder / _summary.PAGE}", sep="\n")
    return status
