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
from patchwork import patchwork

import voltplast as vp

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}")
pytestmark = pytest.mark.skipif(MPIEXEC is None and "CI" not in os.environ, reason="needs the mpi extra")


def mpirun(ranks, task, folder, *flags):
    script = Path(__file__).with_name("mpi_script.py")
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *flags, script, task, folder]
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
            for name in [*FAST_SCHEMES, "wide", "protocol"]:
                assert_same(tables[name], alone[name])
            assert "several ranks cannot be pickled" in tables["not pickled"]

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


def test_many_ranks_give_the_result_of_one_and_a_dry_run_builds_what_the_first_does(tmp_path):
    eight = computed(8, "many", tmp_path)
    assert len(eight[0][1]["spikes of cells"]) > 50
    for ranks in (4, 8):
        for tables in eight:
            assert_same(tables[ranks], eight[0][1])
        dry = vp.Simulation(patchwork(), comm=vp.DryRun(ranks))
        real = {name: table.reset_index(drop=True) for name, table in eight[0]["own"][ranks].items()}
        assert all(0 < len(table) < len(eight[0]["own"][1][name]) for name, table in real.items())
        assert_same({name: dry.weights(name) for name in dry.projections}, real, tolerance=0)
    # Of the 40 channels that each rank opened.
    assert all(tables["open"] < 15 for tables in eight)


def test_a_script_can_go_on_from_calls_out_of_step_and_from_a_long_sweep(tmp_path):
    for seen in computed(2, "misuse", tmp_path):
        assert seen.pop("collectives") == {"Iallgather": 50}  # one for each delay of 1 ms
        assert "are in different calls" in seen.pop("out of step")
        assert seen == {"after the sweep": 2, "hook": True}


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
    ("task", "flags", "message"),
    [
        ("slip_in_the_script", [], "a slip on one rank"),
        ("fail_before_the_first_simulation", [], "missing.csv"),
        ("exit_before_a_barrier", ["-m", "mpi4py"], "gave up on one rank"),
        ("leave_two_communicators", [], "rank 1 ended"),
        ("finalize_before_another_simulation", [], "rank 1 ended"),
    ],
)
def test_a_rank_that_ends_takes_the_others_with_it(task, flags, message, tmp_path):
    finished = mpirun(2, task, tmp_path, *flags)
    assert finished.returncode != 0
    assert message in finished.stderr
