"""Real processes, started by mpiexec."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from networks import FAST_SCHEMES, assert_same, results

import voltplast as vp

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}")
pytestmark = pytest.mark.skipif(MPIEXEC is None and "CI" not in os.environ, reason="needs the mpi extra")


def mpirun(ranks, task, folder):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, Path(__file__).with_name("mpi_script.py"), task, folder]
    paths = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")]).rstrip(os.pathsep)
    return subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True, timeout=300)


def computed(ranks, task, folder):
    finished = mpirun(ranks, task, folder)
    assert finished.returncode == 0, finished.stderr
    return [pickle.loads((folder / f"{rank}.pickle").read_bytes()) for rank in range(ranks)]


def test_one_two_and_three_ranks_give_the_same_result(tmp_path):
    [alone] = computed(1, "compute", tmp_path)
    for ranks in (2, 3):
        everyone = computed(ranks, "compute", tmp_path)
        for tables in everyone:
            for name in [*FAST_SCHEMES, "wide"]:
                assert_same(tables[name], alone[name])

        parts, whole = [tables["local"] for tables in everyone], everyone[0]["cumulative"]
        assert all(0 < len(part["weights"]) < len(whole["weights of clopath"]) for part in parts)
        joined = {
            "weights of clopath": pd.concat([part["weights"] for part in parts]).sort_index(),
            "spikes of adex": pd.concat([part["spikes"] for part in parts]).sort_values(
                ["time", "neuron"], ignore_index=True
            ),
            "v of adex": pd.concat([part["v"] for part in parts], axis=1),
        }
        assert_same(joined, {name: whole[name] for name in joined}, tolerance=0)


def test_a_checkpoint_resumes_on_the_same_ranks_to_the_bit_and_in_one_process(tmp_path):
    for scheme, (resumed, unbroken) in computed(2, "resume", tmp_path)[1].items():
        assert_same(resumed, unbroken, tolerance=0)
        alone = vp.Simulation.load(tmp_path / f"{scheme}.vp")
        alone.run(17.7)
        assert_same(results(alone), unbroken)


def test_an_error_in_a_run_is_raised_on_every_rank(tmp_path):
    assert mpirun(2, "diverge", tmp_path).returncode != 0
    for rank in range(2):
        assert "'cells'" in (tmp_path / f"{rank}.txt").read_text()


@pytest.mark.parametrize(
    ("task", "message"), [("slip_in_the_script", "a slip on one rank"), ("leave_early", "rank 1 ended")]
)
def test_a_rank_that_ends_takes_the_others_with_it(task, message, tmp_path):
    finished = mpirun(2, task, tmp_path)
    assert finished.returncode != 0
    assert message in finished.stderr
