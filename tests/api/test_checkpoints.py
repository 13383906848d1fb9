import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import Eligibility, assert_same, medley, results

import voltplast as vp

DATA = Path(__file__).parents[1] / "data"


def interrupted_at_37_ms(scheme, **options):
    net = medley(vp.Uniform(0.3, 6.0), factorising=scheme in ("compressed", "cumulative"))
    sim = vp.Simulation(net, scheme, count=True, **options)
    sim.run(20.0)
    sim.set_learning("apical", False)
    sim.set_drive("varied.Current", vp.Current([1700.0, 900.0]))
    sim.set_rate("noise", 300.0)
    sim.run(17.3)
    return sim


def finish(sim):
    sim.run(10.0)
    sim.set_learning("apical", True)
    sim.run(12.7)
    return results(sim)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [*((scheme, {}) for scheme in vp.SCHEMES), ("event-driven", {"lookup": "linear", "flush": 9.0})],
)
def test_a_resumed_run_equals_the_unbroken_one_to_the_bit(scheme, options, tmp_path):
    sim = interrupted_at_37_ms(scheme, **options)
    sim.save(tmp_path / "run")
    resumed = vp.Simulation.load(tmp_path / "run", models=[Eligibility])
    assert resumed.time == 37.3
    assert_same(results(resumed), results(sim), tolerance=0)
    assert_same(finish(resumed), finish(sim), tolerance=0)
    pd.testing.assert_frame_equal(resumed.costs().drop(columns="bytes"), sim.costs().drop(columns="bytes"))


@pytest.mark.parametrize(
    ("saved", "others"),
    [
        ("cumulative", ["time-driven", "event-driven", "compressed"]),
        ("compressed", ["cumulative"]),
        ("time-driven", ["auto"]),
    ],
)
def test_the_models_state_is_enough_to_go_on_in_another_scheme(saved, others, tmp_path):
    sim = interrupted_at_37_ms(saved)
    sim.save(tmp_path / "run")
    expected = finish(sim)
    for scheme in others:
        assert_same(finish(vp.Simulation.load(tmp_path / "run", models=[Eligibility], scheme=scheme)), expected)


def small_network():
    net = vp.Network()
    inputs = net.add("inputs", vp.SpikeSource([[1.0, 4.9, 12.0], [3.0, 14.0]]))
    cell = net.add("cell", vp.AdEx(), v0=-52.0)
    soma = net.add("soma", vp.TwoCompartment())
    net.drive(cell, vp.Current(2500.0))
    net.drive(soma, vp.ForcedSpikes([[2.0, 4.5, 9.0]]))
    clopath = vp.Clopath(delay_u=1.0, w_max=np.inf, homeostasis=vp.Homeostasis())
    net.connect(inputs, cell, clopath, weight=[1.0, -0.5], delay=[0.2, 1.0], name="clopath")
    net.connect(inputs, cell, vp.STDP(), weight=2.0, delay=0.5, name="stdp")
    net.connect(inputs, soma, vp.UrbanczikSenn(), weight=[90.0, -40.0], delay=[1.0, 0.3], name="urbanczik")
    net.record(cell, "spikes", "v", interval=1.0)
    return net


@pytest.mark.parametrize("scheme", [None, "time-driven"])
@pytest.mark.parametrize("file", sorted(DATA.glob("format-*.vp")), ids=lambda file: file.name)
def test_a_file_of_each_released_format_still_opens(file, scheme):
    """Each is `small_network` at 5 ms, written by the release that introduced the format. Never rewrite one."""
    resumed, unbroken = vp.Simulation.load(file, scheme=scheme), vp.Simulation(small_network(), "time-driven")
    resumed.run(15.0)
    unbroken.run(20.0)
    tables = [
        {f"weights of {name}": sim.weights(name) for name in sim.projections}
        | {"spikes": sim.spikes("cell"), "v": sim.trace("cell", "v")}
        for sim in (resumed, unbroken)
    ]
    assert_same(*tables)


def network_of_every_part():
    """What format 2 holds beyond format 1. It draws nothing, so that no upgrade of NumPy changes it."""
    net = vp.Network()
    inputs = net.add("inputs", vp.SpikeSource([[1.0, 4.9, 12.0], [3.0, 4.4, 14.0], [4.0, 9.0]]))
    cells = net.add("cells", vp.ConductanceLIF(t_ref=1.0), n=3)
    net.drive(cells, vp.Current([700.0, 900.0, 1100.0]))
    given = {"weight": np.linspace(0.5, 2.0, 9), "delay": np.linspace(0.2, 1.0, 9)}
    dopamine = vp.DopamineSTDP(vp.Modulator(cells[[2, 0]], 20.0, 2.5))
    net.connect(inputs, cells, dopamine, **given, axonal_delay=np.linspace(0.0, 2.4, 9), name="dopamine")
    net.connect(
        inputs, cells[[2, 0, 1]], vp.TripletSTDP(), **given, gain=2.0, normalise=vp.Normalise(3.0), name="three"
    )
    bistable = vp.BraderFusi(theta_v=-57.0, up_low=0.0, a=0.4, w_min=1.0, w_max=2.0)
    net.connect(inputs, cells, bistable, weight=1.0, delay=0.3, name="bistable")
    net.record(cells, "spikes", "v", interval=1.0)
    net.record(net.projections["three"][[7, 2]], "weight", interval=1.0)
    return net


@pytest.mark.parametrize("scheme", [None, "time-driven"])
def test_a_file_of_format_2_from_two_ranks_still_opens_whole(scheme):
    """It is `network_of_every_part` at 5 ms. Never rewrite it."""
    resumed = vp.Simulation.load(DATA / "two-ranks-format-2.vp", scheme=scheme)
    unbroken = vp.Simulation(network_of_every_part(), "time-driven")
    resumed.run(15.0)
    unbroken.run(20.0)
    tables = [
        {f"weights of {name}": sim.weights(name) for name in sim.projections}
        | {"spikes": sim.spikes("cells"), "v": sim.trace("cells", "v"), "w": sim.trace("three", "weight")}
        for sim in (resumed, unbroken)
    ]
    assert_same(*tables)
    unlearned = vp.Simulation(network_of_every_part())
    assert not any(resumed.weights(name).equals(unlearned.weights(name)) for name in resumed.projections)


def test_the_original_handles_serve_a_loaded_simulation(tmp_path):
    net = small_network()
    vp.Simulation(net).save(tmp_path / "run")
    assert vp.Simulation.load(tmp_path / "run").weights(net.projections["stdp"])["weight"].tolist() == [2.0, 2.0]


def test_an_own_rule_must_be_handed_over_and_unchanged(tmp_path):
    vp.Simulation(medley(factorising=False)).save(tmp_path / "run")
    with pytest.raises(ValueError, match=r"models=\[Eligibility\]"):
        vp.Simulation.load(tmp_path / "run")
    changed = type("Eligibility", (Eligibility,), {"declare": lambda self, site: vp.Declaration()})
    with pytest.raises(ValueError, match="variables that it had"):
        vp.Simulation.load(tmp_path / "run", models=[changed])


def rewritten(tmp_path, change):
    with zipfile.ZipFile(DATA / "format-1.vp") as old, zipfile.ZipFile(tmp_path / "changed", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return tmp_path / "changed"


def test_a_newer_file_is_refused(tmp_path):
    def newer(name, data):
        return json.dumps(json.loads(data) | {"version": 99}) if name.endswith(".json") else data

    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        vp.Simulation.load(rewritten(tmp_path, newer))


def test_a_pickle_in_the_file_is_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.save(tmp_path / "trap.npy", np.array([Trap()]))
    trap = (tmp_path / "trap.npy").read_bytes()
    with pytest.raises(ValueError, match="not numbers"):
        vp.Simulation.load(rewritten(tmp_path, lambda name, data: trap if name.endswith(".npy") else data))
    assert not (tmp_path / "ran").exists()


def test_foreign_and_cut_off_files_are_named_as_such(tmp_path):
    np.savez(tmp_path / "other.npz", a=np.arange(3))
    (tmp_path / "text").write_text("time,v\n")
    (tmp_path / "empty").touch()
    (tmp_path / "cut").write_bytes((DATA / "format-1.vp").read_bytes()[:-200])
    for name, message in [
        ("other.npz", "not a voltplast"),
        ("text", "not a voltplast"),
        ("empty", "empty"),
        ("cut", "cut off"),
    ]:
        with pytest.raises(ValueError, match=f"{name}.*{message}"):
            vp.Simulation.load(tmp_path / name)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.booleans(), st.floats(0, 1), st.integers(0, 40), st.binary(max_size=6) | st.sampled_from([b"-1", b"9e99", b"[]"])
)
def test_a_damaged_file_loads_rightly_or_gets_a_clear_error(tmp_path_factory, inside, place, removed, inserted):
    def damaged(data):
        at = int(place * len(data))
        return data[:at] + inserted + data[at + removed :]

    folder = tmp_path_factory.getbasetemp()
    if inside:  # as an editor would do it, so that the archive's own checksums hold
        file = rewritten(folder, lambda name, data: damaged(data) if name.endswith((".json", "/3.npy")) else data)
    else:
        (file := folder / "damaged").write_bytes(damaged((DATA / "format-1.vp").read_bytes()))
    try:
        loaded = vp.Simulation.load(file)
    except ValueError as error:
        assert str(file) in str(error)
    else:
        assert loaded.weights("clopath").equals(vp.Simulation.load(DATA / "format-1.vp").weights("clopath"))


def test_a_process_killed_while_saving_leaves_the_old_file_whole(tmp_path):
    (file := tmp_path / "run").write_bytes(before := (DATA / "format-1.vp").read_bytes())
    script = f"""
import os, signal, numpy, voltplast
sim = voltplast.Simulation.load({str(file)!r})
sim.run(1.0)
numpy.lib.format.write_array_header_1_0 = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
sim.save({str(file)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert file.read_bytes() == before


class Interrupting(vp.AdEx):
    """Presses Ctrl-C in the middle of a step."""

    at_step: int = 0

    def step(self, state, inputs, dt):
        if inputs.step == self.at_step:
            signal.raise_signal(signal.SIGINT)
        return super().step(state, inputs, dt)


@pytest.mark.parametrize("scheme", ["time-driven", "cumulative"])
def test_after_ctrl_c_the_run_can_be_saved_and_continued(scheme, tmp_path):
    def simulation(at_step):
        net = medley(1.5)
        net.add("keyboard", Interrupting(at_step=at_step))
        return vp.Simulation(net, scheme)

    sim, unbroken = simulation(103), simulation(0)
    unbroken.run(25.0)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a test run in the background ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            sim.run(25.0)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert 10.3 <= sim.time < 12.0
    sim.save(tmp_path / "run")
    for going_on in (sim, vp.Simulation.load(tmp_path / "run", models=[Interrupting])):
        going_on.run(round(25.0 - going_on.time, 9))
        assert_same(results(going_on), results(unbroken), tolerance=0)
