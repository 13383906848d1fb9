"""Small networks run as a plain loop, which gives what the reference gives."""

import ast
import copy
import re

import numpy as np
import pandas as pd
import pytest
from networks import assert_same
from test_any_rule import RULES, Named, assert_right, learned
from test_any_rule import network as network_of_rule

import voltplast as vp
from voltplast.optimized.plain_loop import source


class Izhikevich(vp.Neuron):
    """As users write a neuron: in place, and by masks."""

    e_l: float = -65.0
    d: float = 8.0

    def start(self, v):
        return {"v": v, "u": 0.2 * v}

    def step(self, state, inputs, dt):
        state.v += dt * (0.04 * state.v**2 + 5 * state.v + 140 - state.u + inputs.current / 50 + inputs.normal())
        state.v += inputs.excitatory() + inputs.inhibitory() + np.sin(inputs.step * dt)
        state.u += dt * 0.02 * (0.2 * state.v - state.u)
        fired = state.v >= 30
        state.v[fired] = self.e_l
        state.u[fired] += self.d
        return fired


# The neuron, its weights, and which rule it gets beside a static projection and Clopath's.
NEURONS = {
    "AdEx": (vp.AdEx(c_m=[100.0, 150.0, 200.0], v_th_max=-45.0), 1.0, None),
    "LIF": (vp.LIF(tau_rise_ex=0.5, t_ref=1.0), 50.0, "STDP"),
    "ConductanceAdEx": (vp.ConductanceAdEx(v_th_max=-45.0), 2.0, "soft bounds"),
    "TwoCompartment": (vp.TwoCompartment(phi_max=3000.0, t_ref=[0.0, 1.0, 0.0]), 50.0, None),
    "a user's": (Izhikevich(), 1.0, "dopamine"),
}


def network(neuron, weight, third):
    """Recurrent, with mixed and axonal delays, both signs, and every drive."""
    net = vp.Network(dt=0.25, seed=5)
    inputs = net.add("inputs", vp.PoissonSource([0.0, 50.0, 300.0, 2000.0]))
    timed = net.add("timed", vp.SpikeSource([[1.0, 1.0, 20.0], [3.0]]))
    cells = net.add("cells", neuron, n=3)
    net.drive(cells, vp.Current(vp.Schedule([[1500.0, 900.0, 1200.0], [700.0] * 3], 9.0, repeat=True)))
    net.drive(cells[1:], vp.PoissonInput(800.0, weight))
    net.drive(cells[0], vp.NoiseCurrent(30.0))
    if isinstance(neuron, vp.TwoCompartment):
        net.drive(cells, vp.Conductance(500.0, 100.0))
        net.drive(cells[2], vp.ForcedSpikes([[2.0, 11.0, 30.0]]))
        net.connect(inputs, cells, vp.UrbanczikSenn(variant="spike-spike"), weight=weight, delay=vp.Uniform(0.25, 2.0))
    bounds = {"w_min": -2 * weight, "w_max": 2 * weight}
    clopath = vp.Clopath(a_ltp=1e-3, theta_plus=-60.0, delay_u=0.5, homeostasis=vp.Homeostasis(), **bounds)
    rules = {
        "STDP": vp.STDP(**bounds),
        "soft bounds": vp.SoftBoundClopath(a_ltp=1e-3, theta_plus=-60.0, **bounds),
        "dopamine": vp.DopamineSTDP(vp.Modulator(cells, tau=20.0, delay=1.0), **bounds),
    }
    for number, rule in enumerate([None, clopath, rules[third]] if third else [None, clopath]):
        delays = {"delay": vp.Uniform(0.25, 2.0), "axonal_delay": vp.Uniform(0.0, 3.0) if number == 1 else 0.0}
        net.connect(inputs, cells, rule, weight=vp.Uniform(-weight, weight), **delays, name=f"forward {number}")
        net.connect(cells, cells, rule, weight=weight / 2, **delays, gain=0.5, name=f"recurrent {number}")
    net.connect(timed, cells[0], vp.TripletSTDP(**bounds), weight=weight, delay=1.0, normalise=vp.Normalise(10.0))
    net.record(cells, "spikes", "v")
    net.record(cells[1], "v_mean", interval=1.0)
    net.record(inputs, "spikes")
    net.record("forward 1", "weight", "u_plus", interval=7.0)
    return net


def session(sim, between=lambda sim: sim):
    for change in [
        lambda sim: sim.set_learning("forward 1", False),
        lambda sim: sim.set_drive("cells.Current", vp.Current(1100.0)),
        lambda sim: sim.set_weights("forward 0", 0.5 * sim.weights("forward 0")["weight"]),
        lambda sim: sim.set_rate("inputs", 200.0),
        lambda sim: sim.set_learning("forward 1", True),
        lambda sim: sim.reset(),
    ]:
        sim.run(3.25)
        (sim := between(sim)).run(5.0)
        change(sim)
    sim.run(10.0)
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections}
    recorded = [("cells", "v"), ("cells", "v_mean"), ("forward 1", "weight"), ("forward 1", "u_plus")]
    tables |= {f"trace of {variable}": sim.trace(name, variable) for name, variable in recorded}
    return tables | {f"spikes of {name}": sim.spikes(name) for name in ("cells", "inputs")}


@pytest.mark.parametrize("name", NEURONS)
def test_the_loop_agrees_with_the_reference_and_resumes_to_the_bit(name, tmp_path):
    def resumed(sim):
        if not 10 < sim.time < 15:
            return sim
        sim.save(tmp_path / "run.vp")
        return vp.Simulation.load(tmp_path / "run.vp")

    net = network(*NEURONS[name])
    assert "runs as a plain loop" in vp.explain(net)
    found = session(vp.Simulation(net, audit=3 if name == "AdEx" else None))
    assert len(found["spikes of cells"]) > 5
    assert_same(found, session(vp.Simulation(net, "time-driven")), 1e-10)
    if name in ("AdEx", "TwoCompartment"):
        assert_same(session(vp.Simulation(net), resumed), found, 0)


@pytest.mark.parametrize("name", ["a huge signal", "a huge signal and a PSP", "a root at 0", "a huge tag"])
@pytest.mark.parametrize("delay", [1.0, vp.Uniform(0.5, 6.0)], ids=["one delay", "mixed"])
def test_the_loop_takes_hard_rules(name, delay):
    net = network_of_rule(Named(name, w_max=3.0, **RULES[name][1]), delay)
    assert_right(learned(net, ms=120.0), net, 120.0)


def one_cell(neuron, rule=None, inputs=4, n=1, driven=True):
    net = vp.Network()
    sources, cell = net.add("inputs", vp.PoissonSource(200.0), n=inputs), net.add("cell", neuron, n=n)
    if driven:
        net.drive(cell, vp.Current(1500.0))
    net.connect(sources, cell, rule, weight=1.0, delay=0.1, name="p")
    net.record(cell, "v")
    return net


def voltages(net, ms=10.0):
    for scheme in ("auto", "time-driven"):
        (sim := vp.Simulation(net, scheme)).run(ms)
        yield sim.trace("cell", "v")


def test_hodgkin_huxley_is_written_out_too():
    net = one_cell(vp.HodgkinHuxley(), vp.Clopath())
    assert "runs as a plain loop" in vp.explain(net)
    found, right = voltages(net)
    assert right.max(axis=None) > 0
    pd.testing.assert_frame_equal(found, right, rtol=1e-10)


class Formula(vp.Neuron):
    e_l: float = 0.0
    name: str = ""

    def step(self, state, inputs, dt):
        state.v = FORMULAS[self.name](state.v, inputs.step - 3.0 + np.zeros_like(state.v))
        return state.v > 1e300


def shared_by_both_sides(v, t):
    ratio, root = 1 / t, np.sqrt(t)
    return np.where(t > 0, ratio + root, np.where(t < 0, ratio, np.isnan(root) + 7.0))


FORMULAS = {
    "a side that is not taken": lambda v, t: np.where(t > 0, np.log(t) / t, v - 1),
    "shared by both sides": shared_by_both_sides,
    "an overflow that does no harm": lambda v, t: 1 / (1 + np.exp(500 * t)),
    "a power of a negative number": lambda v, t: np.fmax(t**0.3, -5.0),
    "NaN wins": lambda v, t: np.isnan(np.maximum(v, np.sqrt(t))) + 0.5,
    "a NaN that raises nothing wins": lambda v, t: np.isnan(np.maximum(v, t * 1e308 - t * 1.1e308)) + 0.5,
    "truths": lambda v, t: ((v > 0) + (t > 1)) * 2 + ~(t > v) * np.sign(t) + t % 2 + t // 2,
}


@pytest.mark.parametrize("name", FORMULAS)
def test_python_gives_what_numpy_gives(name):
    net = one_cell(Formula(name=name))
    assert "runs as a plain loop" in vp.explain(net)
    pd.testing.assert_frame_equal(*voltages(net, 1.0), rtol=1e-14)


class Habit(vp.Neuron):
    e_l: float = 0.0
    name: str = ""

    def start(self, v):
        return {"a": 0.0, "b": 0.0, "c": 1.0}

    def step(self, state, inputs, dt):
        state.v += 1
        fired = HABITS[self.name](state, inputs)
        return state.v < 0 if fired is None else fired


def two_names_for_one_array(state, inputs):
    state.b, state.a = state.b + state.v - state.a, state.v
    state.v += state.b


def truths_as_state(state, inputs):
    state.v, state.a, state.b = state.v + (state.a + state.b), state.v > 1, state.v > 2


def input_changed_in_place(state, inputs):
    weights = inputs.excitatory()
    weights += 1
    state.v += inputs.excitatory()


def truths_of_the_step(state, inputs):
    state.v += (inputs.step > 2) * (inputs.step < 7) + (state.v > 0)


HABITS = {
    each.__name__: each
    for each in (two_names_for_one_array, truths_as_state, input_changed_in_place, truths_of_the_step)
}


@pytest.mark.parametrize("name", list(HABITS))
def test_what_shows_only_on_arrays_is_kept(name):
    pd.testing.assert_frame_equal(*voltages(one_cell(Habit(name=name)), 1.0), rtol=1e-14)


@pytest.mark.parametrize("count", [np.nan, np.inf, -1.0, 0.5])
def test_what_is_no_count_of_spikes_is_reported(count, monkeypatch):
    monkeypatch.setitem(HABITS, "odd", lambda state, inputs: np.where(state.v == 3, count, 0.0))
    with pytest.raises(ValueError, match=f"must return who spiked.*got {count} at 0.3 ms"):
        vp.Simulation(one_cell(Habit(name="odd"))).run(1.0)


def test_a_variable_that_has_come_to_0_resumes_to_the_bit(monkeypatch):
    def fading(state, inputs):  # NumPy's functions and Python's may differ in the last bit
        state.v, state.c = np.tanh(state.c + 0.05) - np.expm1(state.c + 0.12) + np.tanh(state.c + 0.06), 0 * state.c

    monkeypatch.setitem(HABITS, "fading", fading)
    (sim := vp.Simulation(one_cell(Habit(name="fading")))).run(0.2)
    for each in (resumed := copy.deepcopy(sim), sim):
        each.run(0.2)
    pd.testing.assert_frame_equal(resumed.trace("cell", "v"), sim.trace("cell", "v"), check_exact=True)


def test_a_drive_is_followed_and_only_a_new_form_has_the_loop_written_again(monkeypatch):
    texts, compiled, found = [], source.compiled, []
    monkeypatch.setattr(source, "compiled", lambda text: texts.append(text) or compiled(text))
    net = vp.Network()
    net.record(cell := net.add("cell", vp.TwoCompartment(), n=2), "v", "spikes")
    drives = [vp.Conductance(100.0), vp.PoissonInput(9000.0, 5.0), vp.ForcedSpikes([[0.2]])]
    held, background, forced = (net.drive(cell[1], drive) for drive in drives)
    for sim in (vp.Simulation(net), vp.Simulation(net, "time-driven")):
        for driver, drive in [
            (held, vp.Conductance(50.0)),
            (held, vp.Conductance(300.0, 20.0)),
            (background, vp.PoissonInput(20_000.0, 9.0)),
            (forced, vp.ForcedSpikes([[1.8]])),
            (held, vp.Conductance(vp.Schedule([0.0, 500.0], 0.2, repeat=True))),
            (background, vp.PoissonInput(20_000.0, -9.0)),
        ]:
            sim.set_drive(driver, drive)
            sim.run(0.5)
        found.append({"trace": sim.trace(cell, "v"), "spikes": sim.spikes(cell)})
    assert_same(*found, 1e-12)
    assert len(texts) == 3


def test_a_variable_that_stops_being_finite_is_reported(monkeypatch):
    monkeypatch.setitem(FORMULAS, "growth", lambda v, t: np.exp(v + 1))
    with pytest.raises(vp.NotFiniteError, match="v stopped being finite"):
        vp.Simulation(one_cell(Formula(name="growth"))).run(5.0)


def test_a_step_follows_what_it_reads_from_one_run_to_the_next(monkeypatch):
    monkeypatch.setitem(FORMULAS, "changing", lambda v, t: v)
    sim = vp.Simulation(one_cell(Formula(name="changing")))
    for formula in (lambda v, t: v + 1, lambda v, t: v + 10, lambda v, t: np.asarray(v) + 100):
        monkeypatch.setitem(FORMULAS, "changing", formula)
        sim.run(0.2)
    assert sim.trace("cell", "v")[0].tolist() == [1, 2, 12, 22, 122, 222]


def test_a_neuron_with_its_own_generator_is_not_disturbed(monkeypatch):
    found = []
    for scheme in ("auto", "time-driven"):
        rng = np.random.default_rng(1)
        monkeypatch.setitem(FORMULAS, "drawing", lambda v, t, rng=rng: v + rng.normal())
        (sim := vp.Simulation(one_cell(Formula(name="drawing")), scheme)).run(1.0)
        found.append(sim.trace("cell", "v"))
    pd.testing.assert_frame_equal(*found)


@pytest.mark.parametrize(
    ("net", "words"),
    [
        (one_cell(vp.AdEx(), n=40), "too many"),
        (one_cell(vp.AdEx(), inputs=100_000), "too many"),
        (one_cell(vp.Recorded([-70.0]), driven=False), "Recorded.step cannot be traced"),
    ],
)
def test_explain_says_whether_a_network_gets_the_loop(net, words):
    assert words in vp.explain(net)


def test_the_loop_can_be_switched_off_for_good(tmp_path):
    (sim := vp.Simulation(one_cell(vp.AdEx()), plain_loop=False)).save(tmp_path / "run.vp")
    for each in (sim, copy.deepcopy(sim), vp.Simulation.load(tmp_path / "run.vp")):
        assert "runs on arrays" in vp.explain(each)


def test_no_name_or_number_of_the_users_becomes_source_text(monkeypatch):
    class Odd(vp.Rule):
        def declare(self, site):
            signals = {"import_os": vp.Rectified(lambda v: v + 61.2345)}
            return vp.Declaration(traces={"x1": vp.Trace(9.0)}, signals=signals, terms=[vp.Term("x1", "import_os")])

    texts, compiled = [], source.compiled
    monkeypatch.setattr(source, "compiled", lambda text: texts.append(text) or compiled(text))
    net = vp.Network()
    cell = net.add("cell\nraise SystemExit", vp.AdEx(b=77.125))
    net.connect(net.add("')\n1/0", vp.PoissonSource(50.0)), cell, Odd(), weight=1.0, delay=3.7)
    shown = vp.explain(net)
    assert "import_os" in shown and "61.2345" in shown and "77.125" in shown
    [text] = texts
    words = set(re.findall(r"[A-Za-z_]\w*", re.sub(r"\bx\d+\b", "", text)))
    keywords = {"def", "for", "in", "if", "else", "while", "try", "except", "and", "or", "not", "True"}
    assert words <= keywords | {
        "loop",
        "values",
        "steps",
        "start",
        "k",
        "j",
        "s",
        "count",
        "ArithmeticError",
        "ValueError",
    }
    assert {node.value for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant)} <= {*range(8)}
