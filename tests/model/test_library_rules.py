"""The library's rules against values that no engine worked out: sums over all spikes, and SciPy's ODE solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import voltplast as vp

SCHEMES = ["time-driven", "event-driven", "auto"]
DT, DELAY, END = 0.5, 2.0, 300.0
# Both sides fire twice in one step, and some spikes meet at the synapse.
PRE = np.array([5.0, 22.0, 22.0, 40.5, 71.0, 100.0, 104.0, 180.0, 260.0])
POST = np.array([3.0, 12.0, 20.0, 33.0, 33.0, 69.0, 110.0, 121.5, 200.0, 255.0])
SEEN, REWARDS = POST + DELAY, np.array([30.0, 90.0, 90.0, 130.0])


def trace(times, tau, now):
    """At each of `now`, from the spikes strictly before it."""
    ages = np.subtract.outer(now, times)
    return np.where(ages > 0, np.exp(-np.abs(ages) / tau), 0.0).sum(axis=-1)


def paired(rule, weight, scheme):
    net = vp.Network(dt=DT)
    net.add("reward", vp.SpikeSource([REWARDS]))
    cell = net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([POST]))
    synapse = net.connect(net.add("source", vp.SpikeSource([PRE])), cell, rule, weight=weight, delay=DELAY)
    sim = vp.Simulation(net, scheme)
    sim.run(END)
    return sim.weights(synapse)["weight"][0]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_triplet_rule_sums_over_all_pairs_and_triplets(sign, scheme):
    up = trace(PRE, 16.8, SEEN) * (2e-3 + 6.2e-3 * trace(SEEN, 125.0, SEEN))
    down = trace(SEEN, 33.7, PRE) * (7e-3 + 2.3e-4 * trace(PRE, 101.0, PRE))
    expected = sign * (1 + up.sum() - down.sum())
    assert paired(vp.TripletSTDP(a2_plus=2e-3), sign * 1.0, scheme) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_nearest_triplet_rule_counts_only_the_last_spike_of_each_side(sign, scheme):
    def last(times, tau, now):
        ages = np.subtract.outer(now, times)
        return np.exp(-np.where(ages > 0, ages, np.inf).min(axis=-1) / tau)

    up = last(PRE, 16.8, SEEN) * (2e-3 + 6.2e-3 * last(SEEN, 125.0, SEEN))
    down = last(SEEN, 33.7, PRE) * (7e-3 + 2.3e-4 * np.exp(-np.diff(PRE, prepend=-np.inf) / 101.0))
    expected = sign * (1 + up.sum() - down.sum())
    assert paired(vp.TripletSTDP(a2_plus=2e-3, nearest=True), sign * 1.0, scheme) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("rule", "shares"),
    [
        # What NEST 3.10's tsodyks2_synapse sends.
        (vp.TsodyksMarkram(0.2, 50.0, 100.0), [0.2, 0.28662215, 0.26926365, 0.20803053, 0.2303349]),
        # With no time to recover, and no facilitation, each spike leaves 1 - U.
        (vp.TsodyksMarkram(0.25, 1e12), 0.25 * 0.75 ** np.arange(5)),
    ],
)
def test_short_term_plasticity_scales_what_is_sent(rule, shares, scheme):
    net = vp.Network(DT)
    source, cell = net.add("source", vp.SpikeSource([[10.0, 30.0, 30.0, 35.0, 300.0]])), net.add("cell", vp.LIF())
    synapse = net.connect(source, cell, rule, weight=250.0, delay=DT)
    net.record(cell, "i_ex")
    sim = vp.Simulation(net, scheme)
    sim.run(301.0)
    current = sim.trace(cell, "i_ex")[0]
    jumps = (current - np.exp(-DT / cell.model.tau_ex) * current.shift())[[10.5, 30.5, 35.5, 300.5]]
    np.testing.assert_allclose(jumps / 250, np.add.reduceat(shares, [0, 1, 3, 4]), atol=1e-8)
    assert sim.weights(synapse)["weight"][0] == 250


@pytest.mark.parametrize("scheme", SCHEMES)
def test_negative_amplitudes_turn_the_window_over(scheme):
    after, before = trace(PRE, 20.0, SEEN).sum(), trace(SEEN, 20.0, PRE).sum()
    for rate, alpha in [(-0.01, 0.5), (0.01, -0.5)]:
        rule = vp.STDP(rate, alpha, mu_plus=0.0, mu_minus=0.0, w_max=2.0)
        assert paired(rule, 1.0, scheme) == pytest.approx(1 + 2 * rate * (after - alpha * before), rel=1e-12)
    rule = vp.TripletSTDP(-0.01, 0.0, -0.02, 0.0, tau_plus=20.0, tau_minus=20.0)
    assert paired(rule, 1.0, scheme) == pytest.approx(1 - 0.01 * after + 0.02 * before, rel=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_inhibitory_rule_sums_over_all_pairs(sign, scheme):
    pairs = trace(PRE, 20.0, SEEN).sum() + trace(SEEN, 20.0, PRE).sum()
    expected = sign * (1 + 0.01 * (pairs - 0.12 * len(PRE)))
    assert paired(vp.InhibitorySTDP(), sign * 1.0, scheme) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scheduled", [False, True])
def test_the_dopamine_rule_sums_over_all_pairs_and_rewards(scheduled, sign, scheme):
    ends = np.arange(1, END / DT + 1) * DT

    def n(t):
        return trace(REWARDS + 1.5, 30.0, t + 1e-13) / 30.0  # this one holds the jumps at t

    def tag(times, jumps):
        ages = np.subtract.outer(ends - DT, times)
        return (jumps * np.exp(-ages / 150.0) * (ages >= 0)).sum(axis=1)

    c = tag(SEEN, trace(PRE, 20.0, SEEN)) - tag(PRE, 1.5 * trace(SEEN, 12.0, PRE))
    expected = sign * (50 + (c * (n(ends - DELAY) - 0.004)).sum() * DT)
    modulator = vp.Schedule(n(ends), DT) if scheduled else vp.Modulator("reward", 30.0, 1.5)
    rule = vp.DopamineSTDP(modulator, tau_minus=12.0, tau_c=150.0, baseline=0.004)
    assert abs(abs(expected) - 50) > 0.5
    assert paired(rule, sign * 50.0, scheme) == pytest.approx(expected, rel=1e-11)


def bump(t):
    return 45 * np.sin(np.pi * t / 60) ** 2


def solved_veto(b):
    """The change of the weight under `bump`, with one spike at 5 ms and a delay of 1 ms. Time is the soma's."""

    def slope(t, y):
        u_plus, u_minus, theta, _ = y
        x = np.exp(-(t - 4) / 22.4) * (t > 4)
        P, D = 4.27e-5 * x * max(u_plus - 27.1, 0), 1.65e-4 * x * max(u_minus - 6.2 - theta, 0)
        return [(bump(t) - u_plus) / 2, (bump(t) - u_minus) / 60, (b * P - theta) / 29.1, P - D]

    return solve_ivp(slope, (0, 59), np.zeros(4), rtol=1e-9, atol=1e-12, max_step=0.5).y[3, -1]


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_veto_converges_to_the_solution_of_its_equations(scheme):
    def error(dt):
        net = vp.Network(dt=dt)
        cell = net.add("cell", vp.Recorded(-63.0 + bump(np.arange(round(60 / dt) + 1) * dt)))
        synapse = net.connect(net.add("source", vp.SpikeSource([[5.0]])), cell, vp.Veto(), weight=1.0, delay=1.0)
        sim = vp.Simulation(net, scheme)
        sim.run(60.0)
        return abs(sim.weights(synapse)["weight"][0] - 1 - solved)

    solved = solved_veto(b=1e4)
    veto = solved - solved_veto(b=0.0)
    assert error(0.05) < min(0.005 * veto, 0.3 * error(0.2))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: vp.TripletSTDP(tau_y=0), "TripletSTDP.tau_y must be greater than 0"),
        (lambda: vp.TsodyksMarkram(U=1.5), "TsodyksMarkram.U must be"),
        (lambda: vp.TsodyksMarkram(tau_rec=0.0), "TsodyksMarkram.tau_rec must be greater than 0"),
        (lambda: vp.TripletSTDP(a2_minus=np.nan), "TripletSTDP.a2_minus must be .*finite"),
        (lambda: vp.InhibitorySTDP(target_rate=-1), "InhibitorySTDP.target_rate must be at least 0"),
        (lambda: vp.DopamineSTDP(vp.Schedule([1.0], 1.0), tau_c=0), "DopamineSTDP.tau_c must be greater than 0"),
        (lambda: vp.Veto(b=-1), "Veto.b must be at least 0"),
    ],
)
def test_a_bad_parameter_is_refused_at_once(make, words):
    with pytest.raises(ValueError, match=words):
        make()
