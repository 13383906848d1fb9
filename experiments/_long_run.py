"""A run of hours: it saves checkpoints as it goes, resumes from the last, and may be shared among MPI's ranks.

The checkpoints' folder holds the parameters, the simulation, and the rows of the table so far.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast._files import written_whole
from voltplast.experiments._parameters import Checked, names_of

_PARAMETERS, _SIMULATION, _ROWS = "parameters.txt", "simulation.vp", "rows.csv"
# In simulated ms, on which all ranks agree.
_SAVE_EVERY = 20_000.0

_Stretch = TypeVar("_Stretch")


def run_stretches(
    net: vp.Network,
    parameters: Checked,
    stretches: Sequence[_Stretch],
    run_one: Callable[[vp.Simulation, _Stretch], pd.DataFrame],
    checkpoints: str | os.PathLike[str] | None,
    comm: Any,
) -> tuple[vp.Simulation, pd.DataFrame]:
    """The simulation after all stretches, and their rows. `run_one` must keep no state outside the simulation."""
    folder = None if checkpoints is None else Path(checkpoints).expanduser()
    if folder is not None and _by_first_rank(comm, lambda: _prepare(folder, parameters)):
        models = [type(getattr(parameters, name)) for name in names_of(parameters)]
        sim = vp.Simulation.load(
            folder / _SIMULATION, comm, models=[each for each in models if issubclass(each, vp.Rule | vp.Neuron)]
        )
        tables = [_rows_until(folder / _ROWS, sim.time)]
        done = int(tables[0]["stretch"].max())
        _report(comm, f"resumed from {folder}", sim, done / len(stretches))
    else:
        sim, tables, done = vp.Simulation(net, comm=comm), [], 0

    saved = sim.time
    for number, stretch in enumerate(stretches[done:], done + 1):
        tables.append(run_one(sim, stretch).assign(stretch=number, until=sim.time))
        if folder is not None and (sim.time - saved >= _SAVE_EVERY or number == len(stretches)):
            _by_first_rank(comm, lambda: _write(folder / _ROWS, pd.concat(tables).to_csv(index=False)))
            sim.save(folder / _SIMULATION)
            saved = sim.time
            _report(comm, "saved", sim, number / len(stretches))
    return sim, pd.concat(tables, ignore_index=True).drop(columns=["stretch", "until"])


def can_resume(folder: Path) -> bool:
    return (folder / _SIMULATION).exists()


def discard(folder: Path) -> None:
    """Once the table is safe. Any other file in the folder stays."""
    for name in (_SIMULATION, _ROWS, _PARAMETERS):
        (folder / name).unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        folder.rmdir()


def is_first(comm: Any) -> bool:
    return comm is None or comm.rank == 0


def _prepare(folder: Path, parameters: Checked) -> bool:
    """Whether there is a run to resume. One with other parameters is refused, and left as it is."""
    lines = [f"{name} = {' '.join(repr(getattr(parameters, name)).split())}" for name in names_of(parameters)]
    if not can_resume(folder):
        folder.mkdir(exist_ok=True)
        _write(folder / _PARAMETERS, "\n".join([*lines, ""]))
        return False
    earlier = (folder / _PARAMETERS).read_text(encoding="utf-8").splitlines()
    if earlier != lines:
        others = "; ".join(line for line in earlier if line not in lines) or "other parameters"
        raise FileExistsError(f"{folder} holds a run with {others}. Give the same to resume it, or delete that folder.")
    return True


def _rows_until(path: Path, time: float) -> pd.DataFrame:
    """The rows are written first, so after a crash they may reach further than the simulation, but never less far."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        rows = pd.read_csv(path)
        if len(last := np.flatnonzero(np.isclose(rows["until"], time, rtol=1e-12))):
            return rows.iloc[: last[-1] + 1]
    raise ValueError(f"{path} does not reach the checkpoint beside it. Delete that folder to start again.")


def _write(path: Path, text: str) -> None:
    with written_whole(path) as stream:
        stream.write(text.encode())


def _by_first_rank(comm: Any, work: Callable[[], bool | None]) -> bool | None:
    """Every rank gets the result, or raises the error."""
    if comm is None:
        return work()
    outcome: Exception | bool | None
    try:
        outcome = work() if is_first(comm) else None
    except (OSError, ValueError) as error:
        outcome = error
    if isinstance(outcome := comm.bcast(outcome), Exception):
        raise outcome
    return outcome


def _report(comm: Any, event: str, sim: vp.Simulation, share: float) -> None:
    if is_first(comm):
        print(f"  {event} at {sim.time / 1000:g} s, {share:.0%} of the way", file=sys.stderr, flush=True)
