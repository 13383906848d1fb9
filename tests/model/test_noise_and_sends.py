"""What a hook reads beside the state (`noise`, `since_spike`), and what a spike sends in place of the weight."""

import numpy as np
import pytest
from scipy import stats

import voltplast as vp

DT, SCHEMES = 0.5, ["time-driven", "event-driven", "auto"]
TRAINS = [[2.0, 5.5, 5.5, 9.0], [4.0], [], [1.0, 1.5]]

PARTS = {
    "diffusing": {"noise": ["xi"], "on_step": lambda xi: 0.01 * xi},
    "gated": {
        "noise": ["xi"],
        "signals": {"up": vp.Rectified(lambda v: v + 55)},
        "on_step": lambda xi: 0.01 * xi,
        "when": "up",
    },
    "at spikes": {"noise": ["xi"], "on_spike": lambda xi: 0.01 * xi},
    "kept": {
        "noise": ["xi", "zeta"],
        "state": {"a": 0.0, "b": 0.0, "c": 0.0},
        "on_step": lambda xi, zeta, a, b: {"a": xi - a, "b": zeta - b},
        "on_spike": lambda xi, c: {"c": xi - c},
    },
    "waiting": {"since_spike": "gap", "on_step": lambda gap: gap},
    "tiring": {
        "traces": {"x": vp.Trace(10.0)},
        "since_spike": "gap",
        "on_spike": lambda: 1.0,
        "sends": lambda w, x, gap: w * (1 + gap) - x,
    },
    "failing": {"noise": ["xi"], "sends": lambda w, xi: w * (xi > 0)},
    "postsynaptic": {"sends": lambda w, v: w * (v + 71)},
}


class Declared(vp.Rule):
    parts: str

    def declare(self, site):
        return vp.Declaration(**PARTS[self.parts])


class Counting(vp.Neuron):
    """Its voltage is what arrives."""

    e_l: float = -70.0

    def step(self, state, inputs, dt):
        state.v = self.e_l + inputs.excitatory() + inputs.inhibitory()
        return np.zeros(len(state.v), bool)


def network(parts, trains=TRAINS, cell=None, n=None, seed=1, **options):
    net = vp.Network(DT, seed)
    inputs, cells = net.add("inputs", vp.SpikeSource(trains)), net.add("cells", cell or Counting(), n=n)
    net.connect(inputs, cells, Declared(parts), **{"weight": 50.0, "delay": 1.0, **options}, name="p")
    net.record(cells, "v")
    return net


def after(net, scheme="auto", ms=20.0):
    sim = vp.Simulation(net, scheme)
    sim.run(ms)
    return sim


def weights(sim):
    return sim.weights("p")["weight"].to_numpy()


def arrived(sim):
    v = sim.trace("cells", "v")[0] + 70
    return v[v != 0].to_dict()


def test_the_numbers_are_normal_and_independent_between_synapses_steps_names_and_calls():
    net = network("kept", [np.arange(1, 41) * DT] * 50, n=50)
    net.record("p", "a", "b", "c")
    sim = after(net)
    a, b, c = (sim.trace("p", name).to_numpy() for name in "abc")
    assert stats.kstest(a.ravel(), "norm").pvalue > 1e-3 and abs(a).max() > 4
    for one, other in [(a, b), (a, c), (a[1:], a[:-1]), (a[:, 1:], a[:, :-1]), (a[1:, :-1], a[:-1, 1:])]:
        for power in (1, 2):
            assert abs(np.corrcoef(one.ravel() ** power, other.ravel() ** power)[0, 1]) < 4 / np.sqrt(one.size)


def test_each_spike_of_a_step_draws_anew():
    changes = weights(after(network("at spikes", [[1.0] * 4], n=4000))) - 50
    assert changes.std() == pytest.approx(0.01 * np.sqrt(4), rel=0.05)


def test_another_seed_draws_otherwise():
    assert (weights(after(network("diffusing"))) != weights(after(network("diffusing", seed=2)))).all()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_step_has_its_number_whether_or_not_others_are_skipped(scheme):
    v = np.where(np.arange(41)[:, None] % [3, 7] == 1, -50.0, -60.0)
    options = {"cell": vp.Recorded(v), "delay": [1.0, 2.5] * 4, "axonal_delay": [3.0, 0.0, 0.5, 0.5] * 2}
    every = network("diffusing", **options)
    every.record("p", "weight")
    steps = np.diff(after(every, "time-driven").trace("p", "weight"), axis=0, prepend=50.0)
    seen = np.column_stack([v[np.maximum(np.arange(1, 41) - lag, 0), i] for i, lag in [(0, 2), (1, 5)] * 4])
    expected = 50 + (steps * (seen > -55)).sum(axis=0)
    np.testing.assert_allclose(weights(after(network("gated", **options), scheme)), expected, rtol=1e-13)


@pytest.mark.parametrize("pattern", [vp.Pairs([1, 0, 1, 0], [1, 1, 0, 0]), vp.FixedIndegree(3)], ids=["full", "not"])
def test_a_projection_that_carries_a_variable_gets_the_same_numbers_and_nothing_at_spikes(pattern):
    def connected(parts, source, **options):
        net = vp.Network(DT)
        ends = net.add("inputs", source, n=2), net.add("cells", Counting(), n=2)
        net.connect(*ends, Declared(parts), weight=50.0, delay=1.0, pattern=pattern, gain=0.0, **options, name="p")
        return net

    expected = weights(after(connected("diffusing", vp.PoissonSource(0.0))))
    for scheme in SCHEMES:
        np.testing.assert_allclose(weights(after(connected("diffusing", Counting(), carries="v"), scheme)), expected)
    for parts in ("waiting", "failing"):
        with pytest.raises(ValueError, match="no spike crosses"):
            connected(parts, Counting(), carries="v")


@pytest.mark.parametrize("parts", ["diffusing", "at spikes"])
def test_replay_draws_by_its_seed(parts):
    first, again, other = (
        vp.replay(np.full(41, -60.0), [[1.0, 2.0]] * 400, Declared(parts), weight=50.0, seed=seed)["final"]
        for seed in (1, 1, 2)
    )
    assert first.equals(again) and not first.equals(other)
    assert first.std() == pytest.approx(0.01 * np.sqrt(40 if parts == "diffusing" else 2), rel=0.15)


@pytest.mark.parametrize("scheme", [*SCHEMES, "replay"])
def test_a_step_can_read_the_time_since_the_last_spike(scheme):
    if scheme == "replay":
        found = vp.replay(np.full(21, -60.0), TRAINS, Declared("waiting"), weight=0.0, dt=DT, sample_interval=DT)
        found = found["final"].to_numpy()
    else:
        found = weights(after(network("waiting", weight=0.0, delay=[1.0, 3.0, 0.5, 2.0]), scheme, 10.0))
    gaps = [np.diff([0.0, *train, 10.0]) for train in TRAINS]
    np.testing.assert_allclose(found, np.minimum([(gap * (gap / DT + 1) / 2).sum() for gap in gaps], 100))


@pytest.mark.parametrize("scheme", vp.SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_spike_sends_what_the_hook_gives_after_its_own_change(sign, scheme):
    sim = after(network("tiring", TRAINS[:1], weight=sign * 10.0, gain=0.5), scheme)
    w, x = sign * 10 + np.arange(1, 5), [np.exp(-0.35), np.exp(-0.7) + 2 * np.exp(-0.35)]
    expected = {3.0: w[0] * 3, 6.5: w[1] * 4.5 + w[2] - 2 * x[0], 10.0: w[3] * 4.5 - x[1]}
    assert arrived(sim) == pytest.approx({time: 0.5 * sent for time, sent in expected.items()}, rel=1e-12)
    assert weights(sim) == w[-1]


@pytest.mark.parametrize("scheme", vp.SCHEMES)
def test_it_goes_on_with_the_held_weight_while_learning_is_off(scheme):
    sim = vp.Simulation(network("tiring", [[2.0]], weight=10.0), scheme)
    sim.set_learning("p", False)
    sim.run(5.0)
    assert arrived(sim) == {3.0: 10.0 * 3}


@pytest.mark.parametrize("scheme", vp.SCHEMES)
def test_it_reads_the_target_one_delay_late(scheme):
    assert arrived(after(network("postsynaptic", [[2.0, 4.0]], weight=2.0), scheme)) == {3.0: 2.0, 5.0: 2.0 * 3}


def test_release_fails_at_random_and_alike_in_both_engines():
    net = network("failing", [[1.0] * 4], n=2000, weight=1.0)
    fast, reference = (after(net, scheme, 2.0).trace("cells", "v").loc[2.0] + 70 for scheme in ("auto", "time-driven"))
    assert fast.equals(reference)
    assert stats.chisquare(np.bincount(fast.astype(int)), 2000 * stats.binom(4, 0.5).pmf(range(5))).pvalue > 1e-3


@pytest.mark.parametrize(
    ("parts", "error", "words"),
    [
        ({"noise": "xi"}, TypeError, r"noise must be a list of names, such as \['xi'\]"),
        ({"noise": ["w"]}, ValueError, "each name must be one word, used once"),
        ({"noise": ["e"], "state": {"e": 0.0}}, ValueError, "each name must be one word, used once"),
        ({"noise": ["xi"], "signals": {"g": vp.Signal(lambda xi: xi)}}, ValueError, "unknown quantity 'xi'"),
        ({"on_step": lambda xi: xi}, ValueError, "unknown quantity 'xi'"),
        ({"sends": 0.5}, TypeError, "sends must be a function"),
        ({"sends": lambda u: u}, ValueError, "unknown quantity 'u'"),
        ({"sends": lambda w: {"w": w}}, TypeError, "sends must return one number for each synapse"),
    ],
)
def test_a_wrong_declaration_is_refused(parts, error, words, monkeypatch):
    monkeypatch.setitem(PARTS, "wrong", parts)
    with pytest.raises(error, match=words):
        network("wrong")
