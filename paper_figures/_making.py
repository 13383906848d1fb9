"""Making one figure's files."""

import dataclasses
import io
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltplast._files import written_whole
from voltplast.experiments._long_run import can_resume, is_first
from voltplast.experiments._parameters import Checked, described
from voltplast.experiments._script import checkpoints_beside, deliver
from voltplast.paper_figures import _record
from voltplast.paper_figures._catalogue import load
from voltplast.paper_figures._record import Record
from voltplast.paper_figures._style import styled

_DPI = 150


def simulate(
    folder: Path, figure_id: str, parameters: Checked, size: str, changes: dict[str, Any], comm: Any = None
) -> Record:
    """Run the experiment, and write its table."""
    figure, start = load(figure_id), time.perf_counter()
    path = folder / f"{figure_id}.csv"
    checkpoints = checkpoints_beside(path) if figure.long else None
    resumed = checkpoints is not None and can_resume(checkpoints)
    table = figure.run(parameters, checkpoints, comm) if figure.long else figure.run(parameters)
    record = Record(
        figure.title,
        size,
        [f"{name}={value}" for name, value in changes.items()],
        described(parameters),
        _seeds(table, parameters),
        _record.versions(),
        round(time.perf_counter() - start, 1),
        problem="Its table is written, but not drawn yet. Use --redraw.",
        resumed=resumed,
        ranks=1 if comm is None else comm.size,
    )
    if is_first(comm):
        deliver(table, path, checkpoints)
        _record.save(folder, figure_id, record)
    return record


def draw(folder: Path, figure_id: str, record: Record) -> Record:
    """Check the claims on the table that is in the folder, and write the pictures."""
    figure, table = load(figure_id), pd.read_csv(folder / f"{figure_id}.csv")
    if missing := [column for column in figure.columns if column not in table]:
        raise ValueError(f"it lacks the columns {', '.join(missing)}")
    if table.empty:
        raise ValueError("it has no rows")
    claims = figure.claims(table)
    if record.changes:  # the known values belong to the given parameters
        claims = [dataclasses.replace(claim, exact=False) for claim in claims]
    png, pdf = io.BytesIO(), io.BytesIO()
    with styled():
        drawing = figure.draw(table)
        drawing.savefig(png, format="png", dpi=_DPI)
        drawing.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    for suffix, picture in [("png", png), ("pdf", pdf)]:
        with written_whole(folder / f"{figure_id}.{suffix}") as stream:
            stream.write(picture.getvalue())
    record = dataclasses.replace(record, claims=claims, problem="")
    _record.save(folder, figure_id, record)
    return record


def _seeds(table: pd.DataFrame, parameters: Checked) -> str:
    if "seed" not in table:
        return str(getattr(parameters, "seed", "none, as nothing is random"))
    seeds = np.unique(table["seed"])
    return f"{seeds[0]} to {seeds[-1]}" if 3 < len(seeds) == np.ptp(seeds) + 1 else ", ".join(map(str, seeds))
