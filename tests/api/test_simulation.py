import pickle
import subprocess
import sys

import numpy as np
import pytest

import voltplast as vp
from voltplast._cli import main

both_engines = pytest.mark.parametrize("scheme", ["time-driven", "auto"])


def test_spike_times_move_to_the_end_of_their_step():
    net = vp.Network()
    net.record(net.add("source", vp.SpikeSource([[0.3, 0.0, 0.31, 0.7, 0.7], [1e30, 0.1 + 0.2]])), "spikes")
    sim = vp.Simulation(net)
    sim.run(1.0)
    assert sim.spikes("source").to_dict("list") == {
        "time": [0.1, 0.3, 0.3, 0.4, 0.7, 0.7],
        "neuron": [0, 0, 1, 0, 0, 0],
    }
    assert sim.spikes(net.populations["source"][1])["time"].tolist() == [0.3]


def test_single_precision_times_fall_where_they_print():
    net = vp.Network()
    net.record(net.add("source", vp.SpikeSource(np.array([[100.3, 100.31]], np.float32))), "spikes")
    sim = vp.Simulation(net)
    sim.run(101.0)
    assert sim.spikes("source")["time"].tolist() == [100.3, 100.4]


def test_recording_slices_at_an_interval():
    net = vp.Network()
    voltage = np.arange(50.0).reshape(10, 5)
    cells = net.add("cells", vp.Recorded(voltage))
    net.record(cells[3:], "v", interval=0.3)
    net.record(cells[0], "v", interval=0.3)
    sim = vp.Simulation(net)
    sim.run(0.4)
    sim.run(0.5)
    trace = sim.trace("cells", "v")
    assert (trace.index.tolist(), trace.columns.tolist()) == ([0.3, 0.6, 0.9], [0, 3, 4])
    assert trace.to_numpy().tolist() == voltage[3::3, [0, 3, 4]].tolist()


def test_a_population_and_a_projection_may_share_a_name():
    net = vp.Network()
    net.connect(net.add("x", vp.SpikeSource([[1.0]])), net.add("y", vp.AdEx()), weight=2.0, delay=0.1, name="y")
    net.record("y", "v")
    net.record("y", "weight")
    sim = vp.Simulation(net)
    sim.run(0.1)
    assert [sim.trace("y", variable)[0].item() for variable in ("v", "weight")] == pytest.approx([-70.6, 2.0], abs=1e-3)


@both_engines
def test_a_changed_drive_equals_a_schedule(scheme):
    def simulation(amplitude):
        net = vp.Network()
        cells = net.add("cells", vp.AdEx(), n=2)
        net.record(cells, "v")
        net.drive(cells, vp.Current(amplitude))
        return vp.Simulation(net, scheme)

    scheduled, changed = simulation(vp.Schedule([[100.0, 200.0], [-50.0, 400.0]], 3.0)), simulation([100.0, 200.0])
    scheduled.run(6.0)
    changed.run(3.0)
    changed.set_drive("cells.Current", vp.Current([-50.0, 400.0]))
    changed.run(3.0)
    assert changed.trace("cells", "v").equals(scheduled.trace("cells", "v"))


@both_engines
def test_a_changed_rate_acts_at_once(scheme):
    net = vp.Network()
    net.record(net.add("noise", vp.PoissonSource([1e5, 0.0])), "spikes")
    sim = vp.Simulation(net, scheme)
    sim.run(1.0)
    sim.set_rate("noise", [0.0, 1e5])
    sim.run(1.0)
    assert sim.spikes("noise").groupby("neuron")["time"].agg(["min", "max"]).to_numpy().tolist() == [
        [0.1, 1.0],
        [1.1, 2.0],
    ]


@both_engines
def test_each_neuron_follows_its_own_parameters(scheme):
    def voltages(model):
        net = vp.Network()
        cells = net.add("cells", model, v0=-50.0)
        net.drive(cells, vp.Current(2000.0))
        net.record(cells, "v")
        sim = vp.Simulation(net, scheme)
        sim.run(8.0)
        return sim.trace(cells, "v").to_numpy()

    for kind in (vp.AdEx, vp.HodgkinHuxley, vp.TwoCompartment):
        apart = np.hstack([voltages(kind(c_m=c_m, t_ref=t_ref)) for c_m, t_ref in [(100, 0), (200, 1)]])
        np.testing.assert_allclose(voltages(kind(c_m=[100, 200], t_ref=[0, 1])), apart, rtol=1e-10)


def test_drawn_parameters_are_valid_and_can_be_read():
    c_m = vp.Network().add("cells", vp.AdEx(c_m=vp.Normal(10, 30)), n=500).model.c_m
    assert c_m.shape == (500,)
    assert 0 < c_m.min() < c_m.max()


@pytest.mark.parametrize("v0", [-40.0, -55.0, -200.0])
def test_hodgkin_huxley_survives_its_singular_and_stiff_voltages(v0):
    net = vp.Network()
    net.record(net.add("cells", vp.HodgkinHuxley(), v0=[v0, v0 + 1e-9]), "v")
    sim = vp.Simulation(net)
    sim.run(2.0)
    np.testing.assert_allclose(*sim.trace("cells", "v").to_numpy().T, atol=1e-6, equal_nan=False)


def test_nothing_that_the_caller_changes_later_reaches_the_simulation():
    net, weights = vp.Network(), np.array([1.0, 2.0])
    cells = net.add("cells", vp.AdEx(), n=2)
    synapses = net.connect(cells, cells, weight=weights, delay=1.0)
    sim = vp.Simulation(net)
    weights[:] = 5.0
    table = sim.weights(synapses)
    table.loc[0, "weight"] = 9.0
    net.add("later", vp.AdEx())
    assert sim.weights(synapses)["weight"].tolist() == [1.0, 2.0]
    assert list(sim.populations) == ["cells"]


def test_objects_print_readably():
    net = vp.Network()
    cells = net.add("cells", vp.AdEx(b=1), n=10)
    synapses = net.connect(cells[:8], cells, vp.Clopath(w_max=3), weight=1.0, delay=1.0)
    assert (
        repr(synapses) == "<Projection 'cells[0:8]->cells': cells[0:8] to cells (soma), Clopath(w_max=3.0), AllToAll()>"
    )
    assert "<Population cells: 10 x AdEx(b=1.0)>" in repr(net)
    assert repr(vp.Simulation(net)) == "<Simulation at 0.0 ms: 10 neurons, 72 synapses, scheme 'auto'>"
    assert repr(vp.Recorded(np.zeros(1000))) == "Recorded(v=<array of shape (1000, 1)>)"


def test_parameters_can_be_sent_to_another_process():
    for model in (vp.MultiCompartment(dendrites={"a": 1.0}, c_m=[1, 2]), vp.GatedClopath(gate=vp.Schedule([1], 1))):
        assert pickle.loads(pickle.dumps(model)) == model


def test_importing_loads_no_heavy_library():
    heavy = {"sympy", "hypothesis", "matplotlib", "seaborn", "mpi4py", "neo"}
    script = f"import sys, voltplast; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_bench_prints_a_row_for_each_scheme(capsys):
    assert main(["bench", "urbanczik-k100", "--neurons", "50", "--duration", "20", "--scheme", "compressed"]) == 0
    header, row, _ = capsys.readouterr().out.splitlines()
    assert "rate Hz" in header
    assert row.split()[:2] == ["urbanczik-k100", "compressed"]
