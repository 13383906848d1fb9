"""Writes a release's folder of `tests/data/`. Run it with that release installed, and with no other version:

git worktree add ../release 411ae38 && pip install "../release[neo]" pytest && python tests/release/record.py
git worktree add ../second 40bddcc && pip install "../second[neo,mpi]" pytest && python tests/release/record.py
"""

import contextlib
import json
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import analysing
import keepsakes
import numpy as np
import pandas as pd
import simulating
from surface import surface

import voltplast as vp

DATA = Path(__file__).resolve().parents[1] / "data" / "release"
SECOND_DATA = DATA.with_name("release-40bddcc")
PROGRAMS = {program.__name__: program for program in [*simulating.PROGRAMS, *analysing.PROGRAMS]}


def plain(value):
    """As JSON would hold it. A table keeps its index and the order of its columns."""
    if isinstance(value, pd.DataFrame):
        return {
            "columns": plain([*value]),
            "index": plain([*value.index]),
            "values": plain([*value.to_dict("list").values()]),
        }
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def _write(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(plain(value), separators=(',', ':'))}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_first():
    DATA.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = {name: program() for name, program in PROGRAMS.items()}
    for scheme in keepsakes.SCHEMES:
        (sim := keepsakes.interrupted(scheme)).save(DATA / f"{scheme}.vp")
        results[f"{scheme}.vp"] = keepsakes.continued(sim)
    (DATA / "parts.pickle").write_bytes(pickle.dumps(keepsakes.parts()))
    (DATA / "network.pickle").write_bytes(pickle.dumps(used := keepsakes.used_network()))
    results["network.pickle"] = keepsakes.built_upon(*used)
    _write(DATA / "results.json", results)
    _write(DATA / "surface.json", surface())


def record_second():
    import second

    SECOND_DATA.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = {program.__name__: program() for program in second.PROGRAMS}
    for scheme in second.SCHEMES:
        (sim := second.interrupted(scheme)).save(SECOND_DATA / f"{scheme}.vp")
        results[f"{scheme}.vp"] = second.continued(sim)
    on_two = SECOND_DATA / f"{second.TWO_RANKS}.vp"
    subprocess.run(["mpiexec", "-n", "2", sys.executable, "-m", "mpi4py", second.__file__, on_two], check=True)
    results[on_two.name] = second.continued(vp.Simulation.load(on_two, models=second.CLASSES))
    (SECOND_DATA / "parts.pickle").write_bytes(pickle.dumps(second.parts()))
    (SECOND_DATA / "network.pickle").write_bytes(pickle.dumps(second.network()))
    results["network.pickle"] = second.built_upon(second.network())
    _write(SECOND_DATA / "results.json", results)
    _write(SECOND_DATA / "surface.json", surface())


if __name__ == "__main__":
    if hasattr(vp, "AuditError"):
        sys.exit("The installed voltplast is later than 40bddcc.")
    record_second() if hasattr(vp, "fit") else record_first()
