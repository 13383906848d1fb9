"""Each scheme against closed forms, and the order of events in a step."""

import numpy as np
import pytest

import voltplast as vp

STEPWISE = ["time-driven", "event-driven"]
every_scheme = pytest.mark.parametrize("scheme", vp.SCHEMES)

RHO = np.exp(-0.1 / 15)
DEPRESSION = 14e-5 * (-40 + 70.6)
POTENTIATION = 8e-5 * 0.1 * (-40 + 45.3) * (-40 + 70.6)


def clamped(rule, scheme, times=(5.0,), weight=1.0, delay=0.1, **options):
    """One synapse onto a neuron that is held at -40 mV."""
    net = vp.Network()
    source, cell = net.add("source", vp.SpikeSource([times])), net.add("cell", vp.Recorded(np.full(1001, -40.0)))
    net.record(net.connect(source, cell, rule, weight=weight, delay=delay, name="synapse"), "weight", "x")
    return vp.Simulation(net, scheme, **options)


def weight_after(sim, ms):
    sim.run(ms)
    return sim.weights("synapse")["weight"].item()


def summed_trace(steps, tau=15.0):
    return (np.exp(-0.1 * np.arange(1, steps + 1) / tau) / tau).sum()


@every_scheme
@pytest.mark.parametrize("spikes", [1, 3])
def test_clopath_under_voltage_clamp(scheme, spikes):
    sim = clamped(vp.Clopath(), scheme, [5.0] * spikes)
    assert weight_after(sim, 4.9) == 1.0
    assert weight_after(sim, 0.1) == pytest.approx(1 - spikes * DEPRESSION, abs=1e-14)
    assert weight_after(sim, 20.0) == pytest.approx(
        1 + spikes * (POTENTIATION * summed_trace(200) - DEPRESSION), abs=1e-13
    )
    assert sim.trace("synapse", "x")[0].loc[[4.9, 5.0, 5.1]].tolist() == pytest.approx(
        [0, spikes / 15, spikes / 15 * RHO]
    )


@every_scheme
def test_before_time_zero_there_is_depression_but_no_potentiation(scheme):
    sim = clamped(vp.Clopath(), scheme, [0.0], delay=2.0)
    assert weight_after(sim, 2.0) == pytest.approx(1 - DEPRESSION, abs=1e-14)
    assert weight_after(sim, 0.1) == pytest.approx(1 - DEPRESSION + POTENTIATION * RHO**20 / 15, abs=1e-14)


@every_scheme
def test_homeostasis_scales_depression(scheme):
    rule = vp.Clopath(homeostasis=vp.Homeostasis(u_ref_squared=50, origin=-50))
    assert weight_after(clamped(rule, scheme), 5.0) == pytest.approx(1 - 2 * DEPRESSION, abs=1e-14)
    assert weight_after(clamped(vp.Clopath(homeostasis=vp.Homeostasis()), scheme), 5.0) == pytest.approx(1, abs=1e-14)


@every_scheme
def test_the_mean_square_rises_from_zero(scheme):
    rule = vp.Clopath(homeostasis=vp.Homeostasis(u_ref_squared=50, tau=8.0, origin=-50, average="square"))
    H = 2 * (1 - np.exp(-4.9 / 8))
    assert weight_after(clamped(rule, scheme), 5.0) == pytest.approx(1 - H * DEPRESSION, abs=1e-14)


@every_scheme
@pytest.mark.parametrize(("weight", "w_max", "expected"), [(-0.001, None, 0.0), (0.0, 0.0, 0.0), (0.0, 0.004, 0.004)])
def test_a_weight_keeps_its_side_of_zero(scheme, weight, w_max, expected):
    assert weight_after(clamped(vp.Clopath(a_ltp=1e-3, w_max=w_max), scheme, weight=weight), 50.0) == expected


@every_scheme
def test_the_gate_multiplies_both_changes(scheme):
    sim = clamped(vp.GatedClopath(gate=vp.Schedule([2.0, 0.0], 10.0)), scheme)
    # The synapse sees the gate one step late, so it learns up to 10.1 ms.
    assert weight_after(sim, 20.0) == pytest.approx(1 + 2 * (POTENTIATION * summed_trace(51) - DEPRESSION), abs=1e-13)


@every_scheme
def test_depression_by_a_trace(scheme):
    expected = 1 + POTENTIATION * summed_trace(200) - 0.1 * DEPRESSION * summed_trace(200, tau=10.0)
    assert weight_after(clamped(vp.TraceClopath(), scheme), 25.0) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("scheme", STEPWISE)
def test_a_bound_on_a_weight_that_moves_both_ways_applies_in_every_step(scheme):
    rule = vp.TraceClopath(tau_ltd=0.5, w_min=1.0)
    change = POTENTIATION * RHO ** (n := np.arange(1, 201)) / 15 - 0.1 * DEPRESSION * np.exp(-0.2 * n) / 0.5
    assert weight_after(clamped(rule, scheme), 25.0) == pytest.approx(1 + change[change > 0].sum(), abs=1e-13)


@pytest.mark.parametrize("scheme", STEPWISE)
def test_soft_bounds(scheme):
    after_spike = 1 - DEPRESSION * (1 - 0.5) / 2.5
    room_left = (3 - after_spike) * np.prod(1 - POTENTIATION * RHO ** np.arange(1, 201) / 15 / 2.5)
    assert weight_after(clamped(vp.SoftBoundClopath(w_min=0.5, w_max=3), scheme), 25.0) == pytest.approx(
        3 - room_left, abs=1e-13
    )


@pytest.mark.parametrize("scheme", ["compressed", "cumulative"])
@pytest.mark.parametrize(
    ("rule", "why"), [(vp.SoftBoundClopath(), "depends on the weight"), (vp.TraceClopath(w_max=2), "both ways")]
)
def test_a_rule_that_does_not_factorise_says_why(scheme, rule, why):
    with pytest.raises(ValueError, match=why):
        clamped(rule, scheme)
    assert clamped(rule, "auto").schemes == {"synapse": "event-driven"}


class Late(vp.Rule):
    """A term whose signal is a filter that is read late."""

    def declare(self, site):
        signals = {"ramp": vp.Schedule(np.arange(100.0), 0.1), "u": vp.LowPass("ramp", tau=1e-3, delay=0.4)}
        return vp.Declaration(
            traces={"x": vp.Trace(1e12)}, signals=signals, terms=[vp.Term("x", "u", 0.01)], clip_on_read=True
        )


@every_scheme
def test_a_filters_delay_adds_to_the_synapses(scheme):
    # Steps 51 to 60 see the ramp of steps 44 to 53, whose values are 43 to 52.
    assert weight_after(clamped(Late(), scheme, delay=0.3), 6.0) == pytest.approx(
        1 + 0.01 * sum(range(43, 53)), rel=1e-10
    )


def taught(rule, scheme, cell=None, receptor=None, post=(8.0,), weight=0.0):
    """A presynaptic spike at 5 ms onto a neuron whose spikes are given."""
    net = vp.Network()
    source, cell = net.add("source", vp.SpikeSource([[5.0]])), net.add("cell", cell or vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([post]))
    net.connect(source, cell, rule, weight=weight, delay=1.0, receptor=receptor, name="synapse")
    return vp.Simulation(net, scheme)


@every_scheme
@pytest.mark.parametrize(
    ("cell", "receptor", "kernel"),
    [
        (vp.TwoCompartment(), None, lambda t: 30 / 7 * (np.exp(-t / 10) - np.exp(-t / 3))),
        (vp.TwoCompartment(tau_ex=10.0), None, lambda t: t * np.exp(-t / 10)),
        (vp.TwoCompartment(tau_ex=10.0008), None, lambda t: t * np.exp(-t / 10.0004)),
        (
            vp.MultiCompartment(dendrites={"a": 50, "b": 70}, tau_ex=20),
            "b",
            lambda t: 20 * (np.exp(-t / 20) - np.exp(-t / 10)),
        ),
    ],
)
def test_urbanczik_senn_on_a_resting_dendrite(scheme, cell, receptor, kernel):
    e = 0.5 * np.exp(15 / 3)
    phi, h = 150 / (1 + e), 5 / (1 + 1 / e)
    t = 0.1 * np.arange(1, 451)
    error = np.isclose(t, 4.0) - phi * 1e-4
    expected = 15 * 0.07 * (kernel(t) * error * h * (1 - np.exp(-(45 - t) / 100))).sum()
    assert weight_after(taught(vp.UrbanczikSenn(), scheme, cell, receptor), 50.0) == pytest.approx(expected, rel=1e-11)


@every_scheme
@pytest.mark.parametrize("sign", [1, -1])
def test_stdp_pairs(scheme, sign):
    depressed = 0.4 - 0.01 * 0.4 * np.exp(-2 / 20)  # the spike at 4 ms reaches the synapse with the presynaptic one
    potentiated = depressed + 2 * 0.01 * (1 - depressed) * np.exp(-4 / 20)
    sim = taught(vp.STDP(), scheme, post=[2.0, 4.0, 8.0, 8.0], weight=sign * 40.0)
    assert weight_after(sim, 8.9) == pytest.approx(sign * 100 * depressed, rel=1e-13)
    assert weight_after(sim, 0.1) == pytest.approx(sign * 100 * potentiated, rel=1e-13)


@every_scheme
def test_set_weights_leaves_traces_and_the_low_pass_acting(scheme):
    free, reset = taught(vp.UrbanczikSenn(), scheme), taught(vp.UrbanczikSenn(), scheme)
    before = weight_after(free, 12.0)
    reset.run(12.0)
    reset.set_weights("synapse", 7.0)
    assert weight_after(reset, 0.0) == pytest.approx(7.0, abs=1e-12)
    assert weight_after(reset, 30.0) - 7.0 == pytest.approx(weight_after(free, 30.0) - before, abs=1e-11)


@every_scheme
def test_weights_stand_still_while_learning_is_off(scheme):
    sim = clamped(vp.Clopath(), scheme, [5.0, 12.0])
    before = weight_after(sim, 10.0)
    sim.set_learning("synapse", False)
    assert weight_after(sim, 5.0) == before
    assert (sim.trace("synapse", "weight")[0].loc[10.0:] == before).all()
    sim.set_weights("synapse", 2.0)
    sim.set_learning("synapse", True)
    expected = 2 + POTENTIATION * summed_trace(50) * (RHO**100 + RHO**30)
    assert weight_after(sim, 5.0) == pytest.approx(expected, abs=1e-13)


@every_scheme
@pytest.mark.parametrize("learning", [True, False])
def test_a_spike_sends_the_weight_after_its_own_change(scheme, learning):
    net = vp.Network()
    source, cell = net.add("source", vp.SpikeSource([[0.3, 0.25]])), net.add("cell", vp.TwoCompartment(), v0=-60.0)
    synapse = net.connect(source, cell, vp.Clopath(a_ltd=0.01), weight=1.0, delay=0.2)
    net.record(cell, "i_ex")
    sim = vp.Simulation(net, scheme)
    sim.set_learning(synapse, learning)
    sim.run(0.5)
    assert sim.trace(cell, "i_ex")[0].tolist() == pytest.approx([0, 0, 0, 0, 2 * (1 - 2 * 0.01 * 10.6 * learning)])
