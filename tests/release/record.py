"""Writes `tests/data/release/`. Run it with release 411ae38 installed, and with no other version:

git worktree add ../release 411ae38 && pip install "../release[neo]" pytest && python tests/release/record.py
"""

import contextlib
import json
import pickle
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


def _write(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(plain(value), separators=(',', ':'))}" for key, value in entries.items())
    (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    if hasattr(vp.model, "runtime"):
        sys.exit("The installed voltplast is later than 411ae38.")
    DATA.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = {name: program() for name, program in PROGRAMS.items()}
    for scheme in keepsakes.SCHEMES:
        (sim := keepsakes.interrupted(scheme)).save(DATA / f"{scheme}.vp")
        results[f"{scheme}.vp"] = keepsakes.continued(sim)
    (DATA / "parts.pickle").write_bytes(pickle.dumps(keepsakes.parts()))
    (DATA / "network.pickle").write_bytes(pickle.dumps(used := keepsakes.used_network()))
    results["network.pickle"] = keepsakes.built_upon(*used)
    _write("results.json", results)
    _write("surface.json", surface())


if __name__ == "__main__":
    main()
