"""Checkpoints are written and read in pieces, with a part for each rank."""

import hashlib
import os
import pickle
import shutil
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scattered
from networks import assert_same
from scattered import finished, started

import voltplast as vp
from voltplast.verification.properties._outcome import REFERENCE, fast_schemes, spikes_of, weights_of
from voltplast.verification.properties._search import search
from voltplast.verification.strategies import networks
from voltplast.verification.strategies.probes import FactorisingProbe, StatefulProbe

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}")


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr("voltplast.model.runtime.columns.PIECE_ITEMS", scattered.PIECE_ITEMS)


@pytest.mark.parametrize(
    ("scheme", "other"), [("auto", "time-driven"), ("time-driven", "event-driven"), ("event-driven", "auto")]
)
def test_a_run_goes_on_from_a_file_of_many_pieces(scheme, other, small_pieces, tmp_path):
    (sim := started(scheme)).save(tmp_path / "run")
    expected = finished(sim)
    assert len(expected["spikes"]) > 3
    assert_same(finished(vp.Simulation.load(tmp_path / "run")), expected, tolerance=0)
    assert_same(finished(vp.Simulation.load(tmp_path / "run", scheme=other)), expected)


def test_generated_networks_go_on_to_the_bit_with_their_recorded_rows(small_pieces, tmp_path, examples=10):
    def check(scenario):
        net = scenario.network()
        some = [each[-1:] for each in net.projections.values() if not isinstance(each.pattern, vp.Bernoulli)]
        for rows in some:
            net.record(rows, "weight", interval=scenario.dt * scenario.steps)
        schemes = (REFERENCE, *fast_schemes(net))
        sim = scenario.simulation(schemes[scenario.seed % len(schemes)], net)
        sim.run(scenario.dt * (scenario.steps // 2))
        sim.save(tmp_path / "run")
        resumed = vp.Simulation.load(tmp_path / "run", models=[FactorisingProbe, StatefulProbe])
        for each in (sim, resumed):
            each.run(scenario.dt * (scenario.steps - scenario.steps // 2))
        np.testing.assert_equal((weights_of(resumed), spikes_of(resumed)), (weights_of(sim), spikes_of(sim)))
        for rows in some:
            assert resumed.trace(rows, "weight").iloc[0, 0] == pytest.approx(weights_of(sim)[rows.name][-1], rel=1e-13)

    assert len(search(networks(max_steps=60), check, examples, seed=1)) >= examples


def with_a_bit_flipped(file, member, copy):
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data[:-1] + bytes([data[-1] ^ 1]) if name == member else data)
    return copy


def test_every_member_is_checked_even_if_it_is_not_needed(tmp_path):
    started().save(file := tmp_path / "run")
    with zipfile.ZipFile(file) as archive:
        *members, digests = archive.namelist()
        listed = archive.read(digests).decode().splitlines()
        assert listed == [f"{hashlib.sha256(archive.read(name)).hexdigest()}  {name}" for name in members]
    for member in (*members[::20], members[-1]):
        with pytest.raises(ValueError, match="damaged"):
            vp.Simulation.load(with_a_bit_flipped(file, member, tmp_path / "copy"), scheme="time-driven")


@pytest.mark.skipif(MPIEXEC is None and "CI" not in os.environ, reason="needs the mpi extra")
def test_a_file_of_any_number_of_ranks_loads_on_any_other(small_pieces, tmp_path):
    (sim := started()).save(tmp_path / "1.vp")
    expected = finished(sim)
    with_a_bit_flipped(tmp_path / "1.vp", "ranks/0/0.npy", tmp_path / "damaged.vp")
    job = subprocess.run(
        [MPIEXEC, "-n", "3", sys.executable, scattered.__file__, tmp_path], capture_output=True, text=True, timeout=300
    )
    assert job.returncode == 0, job.stderr
    everyone = [pickle.loads((tmp_path / f"{rank}.pickle").read_bytes()) for rank in range(3)]
    assert all("damaged" in tables["damaged"] for tables in everyone)
    for size in (2, 3):
        assert_same(everyone[1][size, size], everyone[1][size], tolerance=0)
        assert_same(finished(vp.Simulation.load(tmp_path / f"{size}.vp")), expected)
        for saved in (1, 2, 3):
            assert_same(everyone[1][saved, size], expected)


def test_neither_saving_nor_loading_makes_a_copy_of_the_synapses(monkeypatch, tmp_path):
    monkeypatch.setattr("voltplast.model.runtime.columns.PIECE_ITEMS", 2**13)
    net = vp.Network()
    cells = net.add("cells", vp.TwoCompartment(), n=1000)
    net.connect(cells, cells, vp.UrbanczikSenn(), weight=1.0, delay=0.1)
    sim, one_number_each = vp.Simulation(net), 8 * 1000**2
    tracemalloc.start()
    try:
        sim.save(tmp_path / "run")
        _, saving = tracemalloc.get_traced_memory()
        resumed = vp.Simulation.load(tmp_path / "run")
        kept, loading = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept > resumed.costs()["bytes"].item() > 2 * one_number_each
    assert saving < one_number_each / 2
    assert loading - kept < one_number_each / 2
