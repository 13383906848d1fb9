"""`BraderFusi` against values worked out by hand, and the parts of a declaration that it brought."""

import numpy as np
import pytest

import voltplast as vp

SCHEMES = ["time-driven", "event-driven", "auto"]


class Scripted(vp.Neuron):
    """Fires `burst` times at 1 ms, and is at -40 mV up to 100 ms and at -70 mV from then on."""

    e_l: float = -40.0
    burst: float = 5.0

    def step(self, state, inputs, dt):
        state.v = np.full(len(state.v), -40.0 if inputs.step * dt <= 100 else -70.0)
        return np.full(len(state.v), self.burst * (inputs.step * dt == 1))


def simulation(times, scheme="auto", weight=1.0, burst=5.0, **parameters):
    """The calcium hardly decays, so it is `burst`."""
    rule = vp.BraderFusi(**{"theta_v": -55.0, "w_min": 1.0, "w_max": 3.0, "tau_c": 1e12} | parameters)
    net = vp.Network(dt=1.0)
    inputs, cell = net.add("inputs", vp.SpikeSource([times])), net.add("cell", Scripted(burst=burst))
    net.record(net.connect(inputs, cell, rule, weight=weight, delay=2.0, name="plastic"), "X", "weight")
    return vp.Simulation(net, scheme)


def at(sim, times):
    sim.run(max(times) - sim.time)
    return [sim.trace("plastic", variable)[0].loc[times].tolist() for variable in ("X", "weight")]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("low", "high"), [(1.0, 3.0), (0.0, 0.3), (-0.7, -0.1)])
def test_x_drifts_away_from_its_threshold_and_then_jumps(low, high, scheme):
    times = [10, 20, 40, 50, 110, 200]
    sim = simulation(times, scheme, low, a=0.25, b=0.5, down_high=6.0, w_min=low, w_max=high)
    X, weights = at(sim, times)
    # Each ms drifts by 0.0035. At 110 ms the drift stops at 1 before the jump, and at 200 ms at 0.
    assert pytest.approx([0.25, 0.25 - 0.035 + 0.25, 0.465 - 0.07 + 0.25, 0.645 + 0.035 + 0.25, 0.5, 0.0]) == X
    assert weights == [low, low, high, high, low, low]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("burst", "up", "down"), [(2, 0, 0), (4, 1, 1), (5, 1, 0), (14, 0, 0)])
def test_calcium_gates_both_jumps(burst, up, down, scheme):
    X, _ = at(simulation([10], scheme, 1.0, burst, down_high=4.5), [10])
    assert pytest.approx([0.1 * up]) == X
    X, _ = at(simulation([110], scheme, 3.0, burst, down_high=4.5), [110])
    assert pytest.approx([1 - 0.1 * down]) == X


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_synapse_sees_calcium_before_its_own_jump_and_both_one_delay_late(scheme):
    X, _ = at(simulation([3, 4, 102, 103], scheme, drift=0.0, b=0.03, down_high=6.0), [3, 4, 102, 103])
    assert pytest.approx([0.0, 0.1, 0.2, 0.17]) == X


@pytest.mark.parametrize("scheme", SCHEMES)
def test_spikes_of_one_step_drift_once_and_leave_x_within_its_range(scheme):
    sim = simulation([10, 20, 20, *[30] * 9, *[110] * 12], scheme, down_high=6.0)
    assert at(sim, [20, 30, 110]) == [pytest.approx([0.1 - 0.035 + 0.2, 1.0, 0.0]), [1.0, 3.0, 1.0]]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("learning", [True, False])
def test_setting_a_weight_sets_x(learning, scheme):
    sim = simulation([10, 110], scheme, down_high=6.0)
    sim.run(20.0)
    sim.set_learning("plastic", learning)
    with pytest.raises(ValueError, match=r"must be BraderFusi's w_min or w_max \(1 or 3\), got 2"):
        sim.set_weights("plastic", 2.0)
    sim.set_weights("plastic", 3.0)
    sim.set_learning("plastic", True)
    assert at(sim, [21, 110]) == [pytest.approx([1.0, 0.9]), [3.0, 3.0]]


@pytest.mark.parametrize(("first", "second"), [("auto", "auto"), ("auto", "time-driven"), ("time-driven", "auto")])
def test_a_checkpoint_keeps_the_time_since_the_last_spike(first, second, tmp_path):
    sim = simulation([10, 30], first, a=0.25)
    sim.run(17.0)
    sim.save(tmp_path / "between.vp")
    sim = vp.Simulation.load(tmp_path / "between.vp", models=[Scripted], scheme=second)
    assert at(sim, [30])[0] == pytest.approx([0.25 - 0.07 + 0.25])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"weight": 2.0}, "w_min or w_max"),
        ({"weight": vp.Uniform(1.0, 3.0)}, "w_min or w_max"),
        ({"w_min": -1.0}, "on one side of zero"),
        ({"w_min": 3.0}, "must differ"),
        ({"w_max": np.inf}, "w_max must be finite"),
        ({"theta_x": 1.0}, "theta_x must be at least 0 and below 1"),
        ({"up_low": 14.0}, "up_low must be at most up_high"),
    ],
)
def test_a_mistake_is_refused_at_once(given, words):
    with pytest.raises(ValueError, match=words):
        simulation([], **given)


def test_the_threshold_and_both_weights_are_required():
    with pytest.raises(TypeError, match="'w_min', 'w_max', and 'theta_v'"):
        vp.BraderFusi()


class Declared(vp.Rule):
    parts: dict

    def declare(self, site):
        return vp.Declaration(**self.parts)


def connected(**parts):
    net = vp.Network(dt=0.5)
    inputs = net.add("inputs", vp.SpikeSource([[2.0, 5.5, 5.5, 9.0], [4.0], [], [1.0, 1.5]]))
    cell = net.add("cell", vp.Recorded(np.full(41, -60.0)))
    net.connect(inputs, cell, Declared(parts), weight=[1.0, -9.0, 1.0, 2.0], delay=5.0, name="plastic")
    return net


@pytest.mark.parametrize("scheme", vp.SCHEMES)
def test_any_rule_can_read_the_time_since_the_last_spike(scheme):
    sim = vp.Simulation(connected(since_spike="gap", on_spike=lambda gap: 1 + gap), scheme)
    sim.run(20.0)
    assert sim.weights("plastic")["weight"].tolist() == pytest.approx([1 + 4 + 9, -9 + 1 + 4, 1, 2 + 2 + 1.5])


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"since_spike": "gap"}, "needs a hook"),
        ({"since_spike": "w", "on_spike": lambda w: w}, "each name must be one word, used once"),
        ({"state": {"e": 0.0}, "from_weight": lambda v: {"e": v}}, "from_weight.*unknown argument 'v'"),
        ({"state": {"e": 0.0}, "from_weight": lambda w: {"f": w}}, "from_weight.*unknown variable 'f'"),
    ],
)
def test_a_wrong_declaration_is_refused(parts, words):
    with pytest.raises(ValueError, match=words):
        connected(**parts)
