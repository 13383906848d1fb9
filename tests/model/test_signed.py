"""Weights of either sign, and weights as matrices."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import voltplast as vp

every_scheme = pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "auto"])


class Falling(vp.Rule):
    def declare(self, site):
        return vp.Declaration(on_spike=lambda: -1.0)


class Summing(vp.Neuron):
    rest = 0.0

    def start(self, v):
        return {"excited": 0.0, "inhibited": 0.0}

    def step(self, state, inputs, dt):
        state.excited = state.excited + inputs.excitatory()
        state.inhibited = state.inhibited + inputs.inhibitory()
        return np.zeros(len(state.v), bool)


def falling(scheme, **bounds):
    net = vp.Network(dt=1.0)
    source, cell = net.add("source", vp.SpikeSource([[1.0, 2.0, 3.0, 4.0, 5.0]])), net.add("cell", Summing())
    net.connect(source, cell, Falling(**bounds), weight=1.5, delay=1.0, signed=True, name="p")
    net.record(cell, "excited", "inhibited")
    return vp.Simulation(net, scheme)


@every_scheme
def test_a_weight_crosses_zero_and_keeps_to_the_excitatory_input(scheme):
    sim = falling(scheme, w_min=-3.0)
    sim.run(10.0)
    assert sim.weight_matrix("p").tolist() == [[-3.0]]
    assert sim.trace("cell", "excited").iloc[-1, 0] == 0.5 - 0.5 - 1.5 - 2.5 - 3.0
    assert not sim.trace("cell", "inhibited").any(axis=None)


@every_scheme
def test_it_stays_signed_through_every_change(scheme, tmp_path):
    sim = falling(scheme)
    sim.run(2.0)
    sim.set_learning("p", False)
    sim.run(1.0)
    assert sim.weight_matrix("p").item() == -0.5
    sim.save(tmp_path / "a.vp")
    sim = pickle.loads(pickle.dumps(vp.Simulation.load(tmp_path / "a.vp", models=[Falling, Summing])))
    sim.set_learning("p", True)
    sim.set_weights("p", [[-7.0]])
    sim.set_rule("p", Falling(w_min=-8.5))
    sim.reset()
    sim.run(5.0)
    assert sim.weight_matrix("p").item() == -8.5


RULES = [
    vp.Clopath(a_ltp=1e-2, a_ltd=1e-2, w_min=-0.6, w_max=0.6),
    vp.SoftBoundClopath(a_ltp=1e-2, a_ltd=1e-2, w_min=-0.6, w_max=0.6),
    vp.TraceClopath(a_ltp=1e-2, a_ltd=1e-2),
    vp.STDP(learning_rate=0.2, mu_plus=0, mu_minus=0, w_min=-0.6, w_max=0.6),
    vp.DopamineSTDP(vp.Modulator("noise", 20.0, 1.0), w_min=-0.6, w_max=0.6),
]


@pytest.mark.parametrize("normalise", [None, vp.Normalise(total=-1.0, every=10.0, how="subtract")])
@pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)
def test_the_engines_agree_on_weights_that_change_sign(rule, normalise):
    net = vp.Network()
    noise, cells = net.add("noise", vp.PoissonSource(100.0), 20), net.add("cells", vp.AdEx(), 2)
    net.drive(cells, vp.Current(1500.0))
    net.connect(noise, cells, rule, weight=vp.Normal(0, 0.05), delay=1.0, signed=True, normalise=normalise, name="p")
    slow, fast = vp.Simulation(net, "time-driven"), vp.Simulation(net)
    before = fast.weight_matrix("p")
    slow.run(50.0), fast.run(50.0)
    assert before.min() < 0 < before.max()
    assert (before * slow.weight_matrix("p") < 0).any()
    np.testing.assert_allclose(fast.weight_matrix("p"), slow.weight_matrix("p"), rtol=0, atol=1e-11)


def test_one_rule_has_other_bounds_where_it_is_signed():
    net = vp.Network(dt=1.0)
    source, cell = net.add("source", vp.SpikeSource([[1.0, 2.0, 3.0]])), net.add("cell", Summing())
    for signed in (True, False):
        net.connect(source, cell, Falling(), weight=1.5, delay=1.0, signed=signed, name=str(signed))
    sim = vp.Simulation(net)
    sim.run(5.0)
    assert (sim.weight_matrix("True").item(), sim.weight_matrix("False").item()) == (-1.5, 0.0)


@pytest.mark.parametrize(
    ("model", "receptor"), [(vp.ConductanceLIF(), None), (vp.ConductanceAdEx(), None), (vp.TwoCompartment(), "soma")]
)
def test_a_conductance_refuses_it(model, receptor):
    net = vp.Network()
    cells = net.add("cells", model, 2)
    with pytest.raises(ValueError, match=r"signed must be False.*conductance"):
        net.connect(cells, cells, weight=1.0, delay=1.0, signed=True, receptor=receptor)


def two_populations():
    net = vp.Network()
    return net, net.add("a", vp.LIF(), 3), net.add("b", vp.LIF(), 4)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, np.asfortranarray, scipy.sparse.csr_array])
def test_a_matrix_is_sources_by_targets_in_the_order_of_groups(form):
    net, a, b = two_populations()
    matrix = np.array([[1.0, -2.0, 3.0], [-4.0, 5.0, 0.0]])
    net.connect(a[[2, 0]], b[[3, 0, 1]], weight=form(matrix), delay=np.abs(matrix) + 1, signed=True, name="p")
    sim = vp.Simulation(net)
    table = sim.weights("p").set_index(["pre", "post"])
    assert table.loc[(0, 3)].tolist() == [5.0, -4.0]
    assert sim.weight_matrix("p").tolist() == matrix.tolist()
    sim.set_weights("p", form(-matrix))
    assert sim.weight_matrix("p").tolist() == (-matrix).tolist()


def test_a_recurrent_matrix_has_no_diagonal():
    net, a, _ = two_populations()
    with pytest.warns(UserWarning, match="autapses=True"):
        net.connect(a, a, weight=np.arange(1.0, 10).reshape(3, 3), delay=1.0, name="p")
    assert vp.Simulation(net).weight_matrix("p").tolist() == [[0, 2, 3], [4, 0, 6], [7, 8, 0]]


def test_the_matrix_of_any_pattern_sums_parallel_synapses():
    net, a, b = two_populations()
    net.connect(a, b[1:], weight=[1.0, 2.0, -4.0], delay=1.0, pattern=vp.Pairs([2, 2, 0], [1, 1, 2]), name="p")
    assert vp.Simulation(net).weight_matrix("p").tolist() == [[0, 0, -4], [0, 0, 0], [0, 3, 0]]


@pytest.mark.parametrize(
    ("weight", "options", "message"),
    [
        (np.ones((4, 3)), {}, r"sources × targets, \(3, 4\), got shape \(4, 3\); use .T"),
        (np.ones((3, 4)), {"pattern": vp.Bernoulli(0.5)}, "only the pattern AllToAll"),
        (np.full((3, 4), np.nan), {}, "finite"),
        (pd.DataFrame(np.ones((3, 4)), index=[2, 1, 0]), {}, "index"),
        (np.full((3, 4), -2.0), {"rule": Falling(w_min=-1.0), "signed": True}, "for a signed synapse"),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(weight, options, message):
    net, a, b = two_populations()
    with pytest.raises(ValueError, match=message):
        net.connect(a, b, weight=weight, delay=1.0, **options)
