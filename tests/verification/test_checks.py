"""check_rule and check_simulator pass what is right, and reduce what is wrong to a small case."""

import itertools

import numpy as np
import pytest
from equations import clopath
from hypothesis import strategies as st

import voltplast as vp
from voltplast.verification import Counterexample, check_rule, check_simulator


class Hebb(vp.Rule):
    rate: float = 1e-3

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(10.0)},
            signals={"above": vp.Rectified(lambda v: v + 55.0)},
            terms=[vp.Term("x", "above", scale=self.rate * site.dt)],
        )


RNG = np.random.default_rng(0)


def capped(v):
    if (v > -45).any():
        v[v > -45] = -45
    return v + 70


def saturating(x):
    x[x > 1] = 1
    return 1e-3 * x


def tiring():
    calls = itertools.count()
    return lambda w: 1e-3 * w * (next(calls) < 500)


def signal(function):
    return {"signals": {"g": vp.Signal(function)}, "terms": [vp.Term("x", "g", 1e-4)]}


# For each: the parts of the declaration, and what is to be said of them.
FAULTS = {
    "a drawn constant": (lambda: {"state": {"e": RNG.random()}}, "declare is not pure: two calls differ in state"),
    "drawn feedback": (
        lambda: signal(lambda v, gain=RNG.normal(): gain * v),  # noqa: B008
        "declare is not pure: two calls differ in the signal 'g'",
    ),
    "a noisy hook": (lambda: {"on_step": lambda w: 1e-3 * RNG.normal() * w}, "on_step is not pure: two calls"),
    "a rare draw": (lambda: {"on_spike": lambda w: 0.1 * (RNG.random(len(w)) < 0.005)}, "on_spike is not pure"),
    "a noisy signal": (lambda: signal(lambda v: v + RNG.normal()), "the signal 'g' is not pure: two calls"),
    "a count": (lambda: {"on_spike": tiring()}, "on_spike is not pure: two calls"),
    "a capped voltage": (lambda: signal(capped), "the signal 'g' is not pure: it writes to its argument v"),
    "a capped trace": (lambda: {"on_step": saturating}, "on_step is not pure: it writes to its argument x"),
    "a mean voltage": (lambda: signal(lambda v: v - v.mean()), "the signal 'g' mixes neurons"),
    "a winner": (lambda: signal(lambda v: v == v.max()), "the signal 'g' mixes neurons"),
    "a running sum": (lambda: {"on_step": lambda x: 1e-3 * np.cumsum(x)}, "on_step mixes synapses"),
    "a share": (lambda: {"on_spike": lambda w: w / w.sum() - w}, "on_spike mixes synapses"),
    "their number": (lambda: {"on_spike": lambda w: w / len(w)}, "on_spike mixes synapses"),
    "a ranking": (
        lambda: {"state": {"e": 0.0}, "from_weight": lambda w: {"e": w.argsort()}},
        "from_weight mixes synapses",
    ),
}


class Faulty(vp.Rule):
    fault: str

    def declare(self, site):
        return vp.Declaration(traces={"x": vp.Trace(10.0)}, **FAULTS[self.fault][0]())


class ReturnsNaN(vp.Rule):
    def declare(self, site):
        return vp.Declaration(on_spike=lambda v: np.log(v + 60.0))


class Leaky(vp.Neuron):
    e_l: float = -70.0

    def step(self, state, inputs, dt):
        v = state.v + dt * (self.e_l - state.v + inputs.current / 30) / 10 + inputs.excitatory() + inputs.inhibitory()
        state.v = np.where(v > -45, self.e_l, v)
        return v > -45


def test_a_sound_rule_passes_in_all_schemes_and_no_file_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = check_rule(Hebb(w_max=2.0), examples=6)
    assert report.schemes == vp.SCHEMES and 0 < report.learned <= report.cases <= 6
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        (vp.UrbanczikSenn(), {}),
        (vp.UrbanczikSenn(), {"neuron": vp.MultiCompartment(dendrites={"a": 600, "b": 300}), "receptor": "b"}),
        (Hebb(), {"neuron": Leaky(e_l=[-70.0, -65.0])}),
        (Hebb(w_min=-9.0, w_max=-8.0), {"neuron": vp.TwoCompartment()}),
        (vp.GatedClopath(gate=vp.Schedule([[1.0, 2.0, 0.5]], 20.0)), {"n": 3}),
    ],
)
def test_networks_are_made_to_suit_the_rule(rule, options):
    assert check_rule(rule, **options, examples=6).learned


@pytest.mark.parametrize(
    "rule",
    [
        vp.DopamineSTDP(vp.Modulator("critic", 10.0, 1.0, neurons=[70])),
        vp.BraderFusi(theta_v=-90.0, up_low=-1.0, down_low=-1.0, a=0.6, w_min=1.0, w_max=2.0),
    ],
)
def test_check_rule_takes_a_modulator_and_a_rule_of_two_weights(rule):
    assert check_rule(rule, vp.AdEx(), examples=6).learned


@pytest.mark.parametrize("fault", FAULTS)
def test_a_rule_that_is_not_pure_or_mixes_is_told_so(fault):
    with pytest.raises(Counterexample, match=f"^Faulty.*{FAULTS[fault][1]}"):
        check_rule(Faulty(fault), examples=1)


@pytest.mark.parametrize("fault", ["a drawn constant", "drawn feedback", "a noisy hook", "a mean voltage", "a share"])
def test_the_script_shows_the_two_results(fault):
    with pytest.raises(Counterexample) as caught:
        check_rule(Faulty(fault), examples=1)
    printed = []
    exec(caught.value.code, {"print": lambda value: printed.append(str(value))})
    assert len(printed) == len(set(printed)) == 2


def test_a_rule_that_fails_in_a_run_is_reduced_to_a_script_that_shows_it():
    with pytest.raises(Counterexample, match="NotFiniteError") as caught:
        check_rule(ReturnsNaN(), vp.Recorded(np.full(13, -70.0)))
    assert len(caught.value.case.projections) == 1 and caught.value.case.stops[-1] <= 6
    with pytest.raises(vp.NotFiniteError):
        exec(caught.value.code, {})


def test_a_check_in_which_nothing_learns_says_so():
    with pytest.warns(UserWarning, match="no weight changed"):
        check_rule(Hebb(rate=0.0), examples=2)


@pytest.mark.parametrize("at", ["end", "spikes", "steps"])
def test_clopath_from_its_equations_passes(at):
    def simulator(spikes, voltage, rule, weight, delay, dt):
        weights = clopath(spikes, voltage, rule, weight, delay, dt)
        return {"end": weights[-1], "spikes": weights[np.rint(spikes / dt).astype(int)], "steps": weights}[at]

    rules = st.sampled_from([vp.Clopath(), vp.Clopath(w_min=0.99, w_max=1.01, delay_u=1.0)])
    report = check_simulator(simulator, rules, delay=st.sampled_from([0.5, 3.0]), dt=0.5, at=at, examples=12)
    assert report.learned > report.cases / 3


@pytest.mark.parametrize(("slip", "spikes"), [("delay", 1), ("once", 2)])
def test_a_slip_is_reduced_to_the_fewest_spikes(slip, spikes, capsys):
    def simulator(spikes, voltage, rule):
        sent, delay = (np.unique(spikes), 1.0) if slip == "once" else (spikes, 2.0)
        return clopath(sent, voltage, rule, 1.0, delay, 1.0)[-1]

    with pytest.raises(Counterexample) as caught:
        check_simulator(simulator, dt=1.0)
    case = caught.value.case
    assert len(case.spikes) == spikes and len(case.voltage) <= 8
    exec(caught.value.code, script := {})
    expected = clopath(case.spikes, case.voltage, vp.Clopath(), 1.0, 1.0, 1.0)[-1]
    assert script["sim"].weights("source->cell")["weight"][0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("simulator", "finding"),
    [
        (lambda spikes, voltage: np.nan, "gives nan"),
        (lambda spikes, voltage: None, "must return one number"),
        (lambda spikes, voltage: voltage, "must return one number"),
        (lambda spikes, voltage: {}["key"], "KeyError"),
    ],
)
def test_a_result_that_is_no_weight_fails(simulator, finding):
    with pytest.raises(Counterexample, match=finding):
        check_simulator(simulator, duration=1.0)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: check_rule(Hebb), TypeError, r"write Hebb\(...\)"),
        (lambda: check_rule(Hebb(), examples=0), ValueError, "examples must be at least 1"),
        (lambda: check_rule(vp.UrbanczikSenn(), vp.AdEx()), ValueError, "must sit on a dendrite"),
        (lambda: check_simulator(1.0), TypeError, "must be a function"),
        (lambda: check_simulator(lambda spikes: 1.0), TypeError, r"must take \(spikes, voltage\)"),
        (lambda: check_simulator(clopath, at="spike"), ValueError, "Did you mean 'spikes'"),
        (lambda: check_simulator(clopath, vp.STDP()), ValueError, "a recorded voltage has none"),
        (lambda: check_simulator(clopath, delay=0.01), ValueError, "delay must be"),
        (lambda: check_simulator(lambda s, v: 1.0, weight=st.just(1.0)), TypeError, "needs an argument 'weight'"),
    ],
)
def test_a_mistaken_call_is_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()
