"""Generated rules with optimisers give the reference's weights on two ranks, over trials and checkpoints."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import voltplast as vp
from voltplast.verification.strategies._formulas import Formulas


def weights_after(scenario, calls, folder, scheme="auto", comm=None):
    sim = vp.Simulation(scenario.network(), scheme, comm)
    for method, arguments in calls:
        if method == "checkpoint":
            sim.save(folder / "run.vp")
            sim = vp.Simulation.load(folder / "run.vp", comm, models=[Formulas], audit=1)
        elif method != "read":
            getattr(sim, method)(*arguments)
    return {name: (path, sim.weights(name)["weight"].to_numpy()) for name, path in sim.paths.items()}


def test_on_two_ranks(tmp_path):
    from voltplast.verification.properties import _optimisers
    from voltplast.verification.properties._search import search

    pytest.importorskip("mpi4py")
    if (mpiexec := shutil.which("mpiexec", path=Path(sys.executable).parent)) is None:
        pytest.skip("needs mpiexec")
    cases = search(_optimisers.scenarios(), lambda each: (each, _optimisers.calls_of(each)), 4, 1)
    (tmp_path / "cases.pickle").write_bytes(pickle.dumps(cases))
    subprocess.run([mpiexec, "-n", "2", sys.executable, "-m", "mpi4py", __file__, tmp_path], check=True, timeout=300)
    found = pickle.loads((tmp_path / "found.pickle").read_bytes())
    assert any(path == "backward" and len(weights) for each in found for path, weights in each.values())
    for case, on_ranks in zip(cases, found, strict=True):
        for name, (_, expected) in weights_after(*case, tmp_path, "time-driven").items():
            assert on_ranks[name][1] == pytest.approx(expected, rel=0, abs=1e-9 * np.abs(expected).max(initial=0))


if __name__ == "__main__":
    from mpi4py import MPI

    where = Path(sys.argv[1])
    every = [
        weights_after(*case, where, comm=MPI.COMM_WORLD) for case in pickle.loads((where / "cases.pickle").read_bytes())
    ]
    if MPI.COMM_WORLD.rank == 0:
        (where / "found.pickle").write_bytes(pickle.dumps(every))
