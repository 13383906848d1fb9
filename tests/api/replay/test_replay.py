"""Replay against the time-driven engine, and the forms that its arguments may take."""

import numpy as np
import pandas as pd
import pytest

import voltplast as vp
from voltplast._replay import flags
from voltplast.optimized.replay import stepwise

STEPS = 1500
TIMES = 0.1 * np.arange(STEPS + 1)
V = -58 + 22 * np.sin(TIMES / 6) + np.random.default_rng(0).normal(0, 3, STEPS + 1)
TRAINS = [
    [0.0, 0.1, 30.0, 30.0, 30.04, 150.0],
    [],
    [150.0],
    *np.random.default_rng(1).uniform(0, 150, (2, 25)).tolist(),
    [12.3, 47.0, 81.5],
]
WEIGHTS = [0.5, 0.3, 0.01, -0.5, 0.58, -0.02]
DELAYS = [0.1, 1.0, 2.5, 7.0, 0.3, 400.0]
STRONG = {"a_ltp": 5e-3, "a_ltd": 8e-3}
BOUNDS = {"w_min": -0.6, "w_max": 0.6}
WAITING = BOUNDS | {"bounds_apply": "at-spikes"}


class Tiring(vp.Rule):
    """Falls between spikes, and at a spike reads its weight, its trace, a state and a late filter."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(8.0, jump=0.5)},
            signals={"u": vp.LowPass("v", 4.0, delay=1.0), "high": vp.Rectified(lambda u: u + 55)},
            terms=[vp.Term("x", "high", scale=-2e-4)],
            on_spike=lambda w, w_max, x, u, fresh: {"w": fresh * (w_max - w) * x - 1e-3 * u, "fresh": -0.2 * fresh},
            state={"fresh": 0.7},
        )


class Unrectified(vp.Rule):
    """Its signals are not 0 before the recording begins."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(5.0), "y": vp.Trace(1e5)},
            signals={"u": vp.LowPass("v_mean", 3.0, delay=2.0)},
            terms=[vp.Term("x", "u", scale=-2e-5), vp.Term("y", "v", scale=1e-7)],
            clip_on_read=True,
        )


class Consolidating(vp.Rule):
    """Has terms, a step that depends on the weight and a state, and a sum that may pass its bounds."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(6.0)},
            signals={"u": vp.LowPass("v_mean", 3.0, delay=2.0), "G": vp.Signal(lambda u: u + 58)},
            terms=[vp.Term("x", "G", scale=3e-4)],
            on_step=lambda w, kept, u: {"w": 1e-3 * (kept - w), "kept": -1e-5 * u * w},
            state={"kept": 0.1},
            clip_on_read=True,
        )


class Smoothed(vp.Rule):
    tau_in: float = 5.0

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.PSP(10.0, 3.0, self.tau_in)},
            signals={"G": vp.Signal(lambda v: v + 58)},
            terms=[vp.Term("x", "G", scale=1e-5)],
            smoothing=20.0,
            clip_on_read=True,
        )


class Drawing(vp.Rule):
    def declare(self, site):
        counts = vp.Sampled(lambda v: 500.0 * (v > -58), max_rate=500.0)
        return vp.Declaration(traces={"x": vp.Trace(5.0)}, signals={"n": counts}, terms=[vp.Term("x", "n", 1e-3)])


class Remembering(vp.Rule):
    """Reads the time since its last spike, and has a state that starts from its weight."""

    leak: float = 0.0

    def declare(self, site):
        def learn(w, first, pause, v):
            return {"w": 0.3 * (first - w) * np.exp(-pause / 9) + 1e-3 * (v + 58), "first": 0.01}

        on_step = (lambda w: -self.leak * w) if self.leak else None
        extended = {"since_spike": "pause", "from_weight": lambda w: {"first": 2 * w}}
        return vp.Declaration(on_spike=learn, on_step=on_step, state={"first": 0.0}, **extended)


def simulated(rule, v=V, trains=TRAINS, weight=WEIGHTS, delay=DELAYS):
    net = vp.Network()
    inputs, cell = net.add("inputs", vp.SpikeSource(trains)), net.add("cell", vp.Recorded(v))
    synapses = net.connect(inputs, cell, rule, weight=weight, delay=delay)
    sim = vp.Simulation(net, "time-driven")
    sim.run(round(0.1 * (len(v) - 1), 6))
    return sim.weights(synapses)["weight"].to_numpy()


@pytest.mark.parametrize(
    "rule",
    [
        vp.Clopath(),
        vp.Clopath(**STRONG, **BOUNDS),
        vp.Clopath(**STRONG, delay_u=0.0, homeostasis=vp.Homeostasis(tau=40.0)),
        vp.Clopath(delay_u=500.0, theta_minus=-90.0),
        vp.GatedClopath(**STRONG, **BOUNDS, gate=vp.Schedule([1.0, 0.0, 2.5], 7.0, repeat=True)),
        vp.TraceClopath(**STRONG),
        vp.TraceClopath(**STRONG, **BOUNDS),
        vp.SoftBoundClopath(**STRONG, **BOUNDS),
        Tiring(**BOUNDS),
        Unrectified(**BOUNDS),
        Consolidating(**BOUNDS),
        Smoothed(),
        Smoothed(tau_in=10.0005, **BOUNDS),
        Smoothed(tau_in=30.0),
        Drawing(),
        vp.Veto(theta_plus=5.0, theta_0=2.0, a_ltp=1e-3, a_ltd=2e-3, b=500.0, **BOUNDS),
        vp.Clopath(**STRONG, homeostasis=vp.Homeostasis(tau=40.0, average="square")),
        vp.Clopath(**STRONG, **WAITING),
        vp.TraceClopath(**STRONG, **WAITING),
        vp.SoftBoundClopath(**STRONG, **WAITING),
        vp.Veto(theta_plus=5.0, theta_0=2.0, a_ltp=1e-3, a_ltd=2e-3, b=500.0, **WAITING),
        Tiring(**WAITING),
        Remembering(**BOUNDS),
        Remembering(leak=1e-4, **WAITING),
    ],
    ids=repr,
)
def test_replay_equals_the_time_driven_engine(rule, monkeypatch):
    monkeypatch.setattr(stepwise, "_BLOCK_CELLS", 100 * len(TRAINS))  # so that spikes meet the ends of blocks
    table, expected = vp.replay(V, TRAINS, rule, weight=WEIGHTS, delay=DELAYS), simulated(rule)
    assert list(table) == ["synapse", "initial", "final"]
    assert table["initial"].tolist() == WEIGHTS
    assert np.abs(expected - WEIGHTS).max() > 1e-3
    np.testing.assert_allclose(table["final"], expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("rule", [vp.Clopath(**STRONG), vp.SoftBoundClopath(**STRONG, **BOUNDS), Smoothed()], ids=repr)
def test_the_picture_shows_the_weights_on_the_way(rule):
    from matplotlib import pyplot

    pyplot.close(figure := vp.plot_replay(V[:401], [[0.0, 12.3, 30.0], [20.0]], rule, weight=0.5))
    drawn = np.array([line.get_ydata() for line in figure.axes[3].lines])
    assert drawn[:, 0].tolist() == [0.5, 0.5]
    np.testing.assert_allclose(drawn[:, 200], simulated(rule, V[:201], [[0.0, 12.3], [20.0]], 0.5, 0.1), rtol=1e-11)


def test_both_bounds_bite_in_that_comparison():
    bounded = simulated(vp.Clopath(**STRONG, **BOUNDS))
    for wider in [{"w_min": -50.0}, {"w_max": 50.0}]:
        assert np.abs(simulated(vp.Clopath(**STRONG, **BOUNDS | wider)) - bounded).max() > 0.01


@pytest.fixture(scope="module")
def expected():
    return simulated(vp.Clopath(), trains=TRAINS[3:], weight=1.0, delay=0.1)


def final(voltage=V, spikes=TRAINS[3:], **options):
    return vp.replay(voltage, spikes, vp.Clopath(), **{"weight": 1.0} | options)["final"].to_numpy()


@pytest.mark.parametrize(
    "voltage",
    [
        V.tolist(),
        V[:, None],
        (TIMES, V),
        [TIMES, V],
        np.c_[TIMES, V],
        np.c_[V, TIMES],
        np.array([TIMES, V]),
        pd.Series(V),
        pd.Series(V, TIMES),
        pd.Series(V, pd.to_timedelta(100 * np.arange(STEPS + 1), "us")),
        pd.DataFrame({0: V}, pd.Index(TIMES, name="time")),
        pd.DataFrame({"Vm (V)": V / 1000, "I (pA)": 0.0, "time_s": TIMES / 1000}),
        {"senders": np.ones(STEPS + 1, int), "times": TIMES, "V_m": V, "V_th": V + 9},
    ],
    ids=lambda each: type(each).__name__,
)
def test_forms_of_the_voltage(voltage, expected):
    np.testing.assert_allclose(final(voltage), expected, rtol=1e-11)


def test_forms_of_the_spikes(expected):
    table = pd.DataFrame([(t, i) for i in (3, 4, 5) for t in TRAINS[i]], columns=["time", "neuron"]).sort_values("time")
    for spikes in [table, table.set_index("neuron"), table.to_numpy(), dict(zip("abc", TRAINS[3:], strict=True))]:
        np.testing.assert_allclose(final(spikes=spikes), expected, rtol=1e-11)
    for spikes in [TRAINS[5], np.array(TRAINS[5]), pd.Series(TRAINS[5]), np.array(TRAINS[5], np.float32)]:
        np.testing.assert_allclose(final(spikes=spikes), expected[2:], rtol=1e-11)
    np.testing.assert_allclose(final(spikes=np.array(TRAINS[3:5])), expected[:2], rtol=1e-11)
    np.testing.assert_allclose(final(spikes=table.groupby("neuron")["time"].apply(list)), expected, rtol=1e-11)
    assert len(final(spikes=np.array([[1.5, 2.5], [3.5, 4.5], [5.5, 6.5]]))) == 3
    assert final(spikes=[]).tolist() == [1.0]
    for kind in (dict, pd.Series):
        by_label = vp.replay(V, table, vp.Clopath(), weight=kind({5: 3.0, 4: 2.0, 3: 1.0}))
        assert by_label[["synapse", "initial"]].to_numpy().tolist() == [[3, 1], [4, 2], [5, 3]]


def test_neo_objects_bring_their_units_and_clock(expected):
    neo, pq = pytest.importorskip("neo"), pytest.importorskip("quantities")
    signal = neo.AnalogSignal(V / 1000, "V", sampling_rate=10 * pq.kHz, t_start=2 * pq.s)
    trains = [neo.SpikeTrain(2 + np.array(train) / 1000, 3.0, "s") for train in TRAINS[3:]]
    np.testing.assert_allclose(final(signal, trains), expected, rtol=1e-10)
    np.testing.assert_allclose(final(signal, trains[0]), expected[:1], rtol=1e-10)
    with pytest.raises(ValueError, match="pA"):
        final(neo.AnalogSignal(V, "pA", sampling_rate=10 * pq.kHz))


@pytest.mark.parametrize("start", [0.0, -50.0, 2000.03, 1.7e12])
def test_uneven_samples_are_interpolated_from_the_first(start):
    knots, levels = np.array([0.0, 10.0, 10.0, 20.0, 40.0625]), [-70.0, -30.0, -30.0, -30.0, -70.125]
    v = np.r_[np.linspace(-70, -30, 101), np.full(100, -30.0), np.linspace(-30.2, -70, 200)]
    expected = simulated(vp.Clopath(), v, [[0.0, 5.3, 12.7, 40.0]], 1.0, 0.1)
    got = final((start + knots, levels), start + np.array([0.0, 5.3, 12.7, 40.05]))
    np.testing.assert_allclose(got, expected, rtol=1e-11)


def test_a_sweep_has_a_row_for_each_set_and_synapse():
    grid = {"a_ltp": [1e-5, 2e-4], "homeostasis.tau": [30.0], "delay": [0.1, 2.0]}
    table = vp.replay_sweep(V, TRAINS[3:], vp.Clopath(a_ltd=1e-3), grid, weight=1.0)
    assert list(table) == [*grid, "synapse", "initial", "final"] and len(table) == 12
    rule = vp.Clopath(a_ltd=1e-3, a_ltp=2e-4, homeostasis=vp.Homeostasis(tau=30.0))
    chosen = table.query("a_ltp == 2e-4 and delay == 2.0")
    np.testing.assert_allclose(chosen["final"], simulated(rule, V, TRAINS[3:], 1.0, 2.0), rtol=1e-11)
    by_rows = vp.replay_sweep(V, TRAINS[3:], vp.Clopath(a_ltd=1e-3), chosen[list(grid)].head(1), weight=1.0)
    assert by_rows["final"].tolist() == chosen["final"].tolist()
    with pytest.raises(ValueError, match="Did you mean 'a_ltp'"):
        vp.replay_sweep(V, TRAINS, vp.Clopath(), {"altp": [1.0]}, weight=1.0)


def test_weights_and_delays_may_be_drawn():
    drawn = {"weight": vp.Uniform(0.5, 1.5), "delay": vp.Uniform(0.5, 4.0)}
    np.testing.assert_allclose(final(**drawn), simulated(vp.Clopath(), V, TRAINS[3:], **drawn), rtol=1e-11)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": vp.STDP()}, "needs the postsynaptic spikes"),
        ({"rule": vp.UrbanczikSenn()}, "needs v_dend"),
        ({"rule": vp.BraderFusi(theta_v=-60.0, w_min=1.0, w_max=2.0)}, "needs the postsynaptic spikes"),
        ({"rule": vp.GatedClopath(gate=vp.Modulator("inputs", 10.0, 1.0))}, "cannot replay GatedClopath.*Modulator"),
        ({"rule": vp.Clopath}, r"write Clopath\(...\)"),
        ({"rule": vp.GatedClopath(gate=vp.Schedule([1.0], 10.0))}, "must last the recording's 150 ms"),
        ({"voltage": V / 1000}, "looks like volts.*voltage_unit"),
        ({"voltage": (TIMES / 1000, V)}, "looks like seconds.*time_unit"),
        ({"voltage": np.r_[V, np.nan, -70]}, "index 1501: the voltage must be a finite"),
        ({"voltage": (TIMES, V[1:])}, "one length"),
        ({"voltage": ([0, 1e15], [-70, -70])}, "past the limit"),
        ({"voltage": pd.Series(V, np.arange(len(V)))}, "times or row numbers"),
        ({"voltage": pd.Series(V)[::2]}, "times or row numbers"),
        ({"spikes": pd.DataFrame({"a": [10.5, 20.5], "b": [12.0, 25.0]})}, "spike_layout"),
        ({"sweep": 2}, "no sweeps"),
        ({"voltage": None}, "voltage must be an array"),
        ({"voltage": []}, "at least two"),
        ({"sample_interval": 1e300}, "past the limit"),
        ({"spikes": [[1.0], [2.0, 151.0]]}, r"spikes\[1\], index 1: the spike at 151 ms lies outside"),
        ({"spikes": 5.0}, "spikes must be a list"),
        ({"weight": [1.0, 2.0]}, r"one value for each synapse \(6\)"),
        ({"weight": 200.0}, "bounds"),
        ({"delay": 0.0}, "delay must be from dt"),
        ({"time_units": "s"}, "Did you mean 'time_unit'"),
        ({"voltage_unit": "mA"}, "replay: voltage_unit: unknown unit"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vp.replay(**{"voltage": V, "spikes": TRAINS, "rule": vp.Clopath(), "weight": 1.0} | changes)


def test_the_command_offers_every_shipped_rule_that_reads_only_the_voltage():
    def can_be_replayed(kind):
        try:
            return len(vp.replay(V[:20], [], kind(), weight=1.0)) == 1
        except (ValueError, TypeError):
            return False

    rules = [kind for name in vp.__all__ if isinstance(kind := getattr(vp, name), type) and issubclass(kind, vp.Rule)]
    # Short-term plasticity leaves the weight as it is.
    assert set(filter(can_be_replayed, rules)) - {vp.TsodyksMarkram} == set(flags.RULES.values())
