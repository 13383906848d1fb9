"""Slips that no comparison of the engines can show, since both would make them."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import voltplast as vp

every_scheme = pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "auto"])


class Gated(vp.Rule):
    """Each way of reading the gate adds 1 for each step or spike at which it is open."""

    gate: object
    how: str

    def declare(self, site):
        if self.how == "absent":
            return vp.Declaration(on_spike=lambda w: 0 * w)
        signals = {"gate": self.gate, "twice": vp.Signal(lambda gate: 2 * gate), "slow": vp.LowPass("gate", 1e-3, 1.0)}
        hooks = {
            "step": {"on_step": lambda gate: gate},
            "spike": {"on_spike": lambda gate: gate},
            "signal": {"on_spike": lambda twice: twice / 2},
            "filter": {"on_spike": lambda slow: slow},
        }
        return vp.Declaration(signals=signals, **hooks[self.how])


def gated(gate, how, scheme):
    net = vp.Network(dt=1.0)
    source, cells = net.add("source", vp.SpikeSource([np.arange(1.0, 61)])), net.add("cells", vp.LIF(), 2)
    net.connect(source, cells, Gated(gate, how), weight=0.0, delay=[2.0, 4.0], name="p")
    return vp.Simulation(net, scheme)


@every_scheme
@pytest.mark.parametrize("how", ["step", "spike", "signal", "filter"])
@pytest.mark.parametrize("first", [1.0, 0.0])
def test_a_schedule_follows_the_clock_through_a_reset(scheme, how, first):
    sim = gated(vp.Schedule([first, 1 - first], [19.0, 100.0]), how, scheme)
    for _ in range(3):
        sim.run(20.0)
        sim.reset()
    early = 19.0 + np.array([2, 4]) + (how == "filter")
    assert sim.weights("p")["weight"].tolist() == pytest.approx(early if first else 60 - early)


@every_scheme
def test_a_schedule_that_a_new_rule_brings_follows_the_clock(scheme):
    gate = vp.Schedule([1.0, 0.0], [19.0, 100.0])
    sim = gated(gate, "absent", scheme)
    sim.run(20.0)
    sim.set_rule("p", Gated(gate, "spike"))
    sim.run(20.0)
    assert sim.weights("p")["weight"].tolist() == [1.0, 3.0]


class Scaled(vp.Rule):
    rates: object

    def declare(self, site):
        return vp.Declaration(signals={"rate": vp.Signal(lambda v: 0 * v + self.rates)}, on_step=lambda rate: rate)


def onto(group, rule, **more):
    net = vp.Network()
    source, cells = net.add("source", vp.PoissonSource(10.0)), net.add("cells", vp.AdEx(), 3)
    net.connect(source, cells[group], rule, **{"weight": 1.0, "delay": 1.0, "name": "p"} | more)
    return net


def columns(values):
    return vp.GatedClopath(gate=vp.Schedule(values, 1.0, repeat=True))


@pytest.mark.parametrize("rule", [columns([[1.0, 0, 0]]), Scaled(np.arange(3.0)), Scaled([0.0, 1.0, 2.0])])
def test_values_that_fit_a_group_and_its_population_say_which_order_is_taken(rule):
    with pytest.warns(UserWarning, match=r"order of the population 'cells', not in that of the group") as caught:
        sim = vp.Simulation(onto([2, 0, 1], rule))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="order of the population"):
        sim.set_rule("p", rule)


def test_no_warning_where_nothing_is_ambiguous():
    with warnings.catch_warnings(action="error"):
        for group, values in [([0, 1, 2], [[1, 0, 0]]), ([2, 0], [[1, 0, 0]]), ([0, 2, 1], [[1, 0, 0]])]:
            onto(group, columns(values))
        onto([2, 0, 1], columns([1.0, 0.0, 2.0]))
        onto([2, 0, 1], columns(pd.DataFrame([[1.0, 0, 0]])))
        onto([0], None, weight=vp.Normal(1.0, 0.5))
        onto([0], vp.Clopath(w_min=0.0), weight=vp.Normal(0.0, 0.1))


@pytest.mark.parametrize(("weight", "side"), [(vp.Normal(0.0, 0.1), "positive"), (vp.Normal(-0.1, 0.1), "negative")])
@pytest.mark.parametrize("rule", [None, vp.Clopath()])
def test_a_normal_that_is_cut_at_zero_says_so(weight, side, rule):
    with pytest.warns(UserWarning, match=f"only {side} weights"):
        onto([0], rule, weight=weight)


class Pushed(vp.Rule):
    """Toward zero, or away from it."""

    by: float

    def declare(self, site):
        return vp.Declaration(on_step=lambda w_max: np.where(w_max > 0, self.by, -self.by))


@every_scheme
def test_a_weight_of_zero_keeps_its_kind_in_another_network(scheme):
    net = onto([0, 1], Pushed(-1.0), weight=[-1.0, 1.0])
    net.record("p", "weight")
    sim = vp.Simulation(net, scheme)
    sim.run(0.3)
    table = sim.weights("p")
    assert table["weight"].tolist() == [0.0, 0.0]
    from_file = pd.read_csv(io.StringIO(table.to_csv()))["weight"]
    for learned in (table["weight"], from_file, sim.trace("p", "weight").iloc[-1]):
        again = vp.Simulation(onto([0, 1], Pushed(1.0), weight=learned), scheme)
        again.run(0.2)
        assert again.weights("p")["weight"].tolist() == [-2.0, 2.0]
    sim.set_weights("p", [0.0, -0.0])
    assert np.signbit(sim.weights("p")["weight"]).tolist() == [True, False]


def test_a_replayed_weight_of_zero_keeps_its_kind():
    table = vp.replay(np.full(300, -30.0), [[1.0]], vp.Clopath(a_ltp=1.0, a_ltd=0.0), dt=0.1, weight=-0.01)
    assert table["final"][0] == 0 and np.signbit(table["final"][0])


def test_minus_zero_is_excitatory_where_the_bounds_allow_nothing_else():
    sim = vp.Simulation(onto([0], Pushed(1.0, w_min=0.0), weight=-0.0))
    sim.run(0.2)
    assert sim.weights("p")["weight"][0] == 2.0


class Faulty(vp.Neuron):
    fault: str
    e_l: float = 0.0

    def start(self, v):
        return {"v": v, "u": {"rows": np.zeros((2, len(v))), "text": "none"}.get(self.fault, 0.0)}

    def step(self, state, inputs, dt):
        late = inputs.step > 5
        state.u = np.zeros((len(state.v), 2)) if late and self.fault == "grows" else state.u
        return {"scalar": -1, "negative": state.v - late, "half": state.v + late / 2}.get(self.fault, state.v > 0)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("rows", r"Faulty.start's result: u must be a number, or a one-dimensional array .* got shape \(2, 3\)"),
        ("text", r"Faulty.start's result: u must be a number"),
        ("grows", r"Faulty.step must leave state.u as an array with one value for each neuron, got shape \(3, 2\)"),
        ("scalar", r"Faulty.step must return who spiked .* booleans or counts from 0 up, got -1"),
        ("negative", r"Faulty.step must return who spiked, as booleans or counts from 0 up, got -1.0 at 0.6 ms"),
        ("half", r"Faulty.step must return who spiked, as booleans or counts from 0 up, got 0.5 at 0.6 ms"),
    ],
)
def test_a_mistake_in_a_neuron_is_named_whenever_it_shows(fault, message, scheme):
    net = vp.Network()
    with pytest.raises((TypeError, ValueError), match=message):
        net.add("cells", Faulty(fault), 3)
        vp.Simulation(net, scheme).run(1.0)


@pytest.mark.parametrize("model", [vp.LIF, vp.ConductanceLIF, vp.AdEx, vp.TwoCompartment, vp.HodgkinHuxley])
@pytest.mark.parametrize(
    ("name", "advice"), [("tau_m", "c_m / g_l"), ("R_m", "1000 / g_l"), ("v_rest", "is e_l"), ("I_e", "Current")]
)
def test_a_parameter_of_other_simulators_is_translated(model, name, advice):
    with pytest.raises(TypeError, match=advice) as caught:
        model(**{name: 20.0})
    assert "Did you mean" not in str(caught.value)
