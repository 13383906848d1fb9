"""An interrupted run of the assemblies goes on from its checkpoint, to the table of one that was not."""

import dataclasses
import functools
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import voltplast as vp
from voltplast._cli import main
from voltplast.experiments import _long_run, assemblies
from voltplast.experiments._script import as_csv

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}")
SHORT = {"neurons": 150, "assemblies": 2, "membership": 0.3, "rounds": 1, "stimulus": 30.0, "pause": 10.0}
PARAMETERS = assemblies.Parameters(**SHORT, before=100.0, after=100.0)
OPTIONS = [f"--set={name}={getattr(PARAMETERS, name)}" for name in [*SHORT, "before", "after"]]


@functools.cache
def uninterrupted():
    return assemblies.run(PARAMETERS)


@pytest.fixture
def checkpoints(tmp_path, monkeypatch):
    """Of a run that ended at 170 ms, after it had written its rows but before it had saved the simulation."""
    save = vp.Simulation.save

    def save_or_fail(sim, path):
        if sim.time > 150:
            raise KeyboardInterrupt
        save(sim, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_long_run, "_SAVE_EVERY", 20.0)
        patch.setattr(vp.Simulation, "save", save_or_fail)
        assemblies.run(PARAMETERS, tmp_path / "assemblies.checkpoints")
    return tmp_path / "assemblies.checkpoints"


def test_a_run_resumes_where_it_was_and_refuses_other_parameters(checkpoints, capsys):
    with pytest.raises(FileExistsError, match="holds a run with seed = 1"):
        assemblies.run(dataclasses.replace(PARAMETERS, seed=2), checkpoints)
    pd.testing.assert_frame_equal(assemblies.run(PARAMETERS, checkpoints), uninterrupted(), rtol=1e-14, atol=0)
    assert "at 0.13 s" in capsys.readouterr().err.partition("resumed from")[2]


@pytest.mark.parametrize("name", ["rows.csv", "parameters.txt", "simulation.vp"])
def test_damaged_checkpoints_are_refused_and_kept(checkpoints, name):
    (checkpoints / name).write_bytes((checkpoints / name).read_bytes()[:60])
    with pytest.raises((ValueError, OSError), match=r"assemblies\.checkpoints"):
        assemblies.run(PARAMETERS, checkpoints)
    assert len(list(checkpoints.iterdir())) == 3


@pytest.mark.skipif(MPIEXEC is None and "CI" not in os.environ, reason="needs the mpi extra")
def test_two_ranks_resume_the_figure_and_remove_its_checkpoints(checkpoints):
    command = [sys.executable, "-m", "voltplast", "figures", "assemblies", *OPTIONS, "--out", checkpoints.parent]
    done = subprocess.run([MPIEXEC, "-n", "2", *command, "--mpi"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("on 2 ranks; resumed from a checkpoint") == 1
    table, expected = pd.read_csv(checkpoints.with_suffix(".csv")), pd.read_csv(io.BytesIO(as_csv(uninterrupted())))
    pd.testing.assert_frame_equal(table, expected, rtol=1e-9)
    assert not checkpoints.exists()


def test_mpi_is_refused_for_a_short_figure(tmp_path, capsys):
    assert main(["figures", "3", "--mpi", "--out", str(tmp_path)]) == 2
    assert "--mpi is for assemblies" in capsys.readouterr().err
