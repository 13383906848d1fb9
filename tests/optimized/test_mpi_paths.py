"""Each path on real ranks, with mixed delays, both signs, changes on the way and a checkpoint."""

import pickle
import subprocess
import sys

import mpi_paths
from networks import assert_same
from test_mpi import MPIEXEC, pytestmark  # noqa: F401  (skipped where that module is)

import voltplast as vp
from voltplast.optimized.forms.paths import Path
from voltplast.verification._internals import runs_on
from voltplast.verification.strategies._formulas import Formulas


def test_each_path_gives_on_two_ranks_what_the_reference_gives_in_one_process(tmp_path):
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "mpi4py", mpi_paths.__file__, tmp_path]
    subprocess.run(command, check=True, timeout=300)
    unbroken, resumed = pickle.loads((tmp_path / "1.pickle").read_bytes())
    resumed_alone = mpi_paths.finished(vp.Simulation.load(tmp_path / "run.vp", models=[Formulas, mpi_paths.ByNeuron]))
    expected = mpi_paths.finished(mpi_paths.interrupted("time-driven"))

    start = vp.Simulation(mpi_paths.network())
    for name in start.projections:
        assert runs_on(Path[name.split()[0]], start, name)
        assert (expected[f"weights of {name}"]["weight"] - start.weights(name)["weight"]).abs().max() > 0.01
    assert len(expected["spikes"]) > 20
    assert_same(unbroken, expected, 1e-10)
    assert_same(resumed, unbroken, tolerance=0)
    assert_same(resumed_alone, expected, 1e-10)
