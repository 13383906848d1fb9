"""A fit recovers the rule that made its data. The data come from the time-driven engine."""

import io
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import voltplast as vp
from voltplast._cli import main
from voltplast._fitting.calls import Fitting
from voltplast._fitting.protocol_table import protocols_in
from voltplast.optimized.replay import stepwise

DT = 1.0
QUICK = {"weight": 0.5, "dt": DT, "restarts": 0}
# rest, height, length in ms, and the presynaptic spike
PAIRINGS = [
    (-70, 60, 60, 10),
    (-68, 60, 60, 25),
    (-72, 20, 50, 22),
    (-70, 45, 55, 18),
    (-65, 12, 130, 15),
    (-70, 70, 60, 30),
]


def voltage(rest, height, length):
    return rest + height * np.exp(-(((np.arange(length + 1.0) - 22) / 7) ** 2))


def simulated(rule, v, trains):
    net = vp.Network(DT)
    inputs, cell = net.add("inputs", vp.SpikeSource(trains)), net.add("cell", vp.Recorded(v))
    synapses = net.connect(inputs, cell, rule, weight=0.5, delay=DT)
    sim = vp.Simulation(net, "time-driven")
    sim.run(len(v) - 1.0)
    return sim.weights(synapses)["weight"].to_numpy() / 0.5


def protocols_of(rule, repeats=1):
    traces = [(voltage(*shape), [float(spike)]) for *shape, spike in PAIRINGS]
    measured = [1 + repeats * (simulated(rule, v, [spikes])[0] - 1) for v, spikes in traces]
    return [
        vp.Protocol(*each, ratio, repeats=repeats, sample_interval=DT)
        for each, ratio in zip(traces, measured, strict=True)
    ]


class Proportional(vp.Rule):
    """Each spike adds `gain` to the weight, so a fit is a weighted mean. Nothing reads `idle`."""

    gain: float = 0.0
    idle: float = 0.0

    def declare(self, site):
        return vp.Declaration(on_spike=lambda: self.gain)


class Awkward(vp.Rule):
    """Takes its parameters for plain numbers, branches on one, and allows only some pairs of them."""

    rate: float = 1e-3
    tau: float = 10.0

    def validate(self):
        if self.rate * self.tau > 0.1:
            raise ValueError("rate·tau must be at most 0.1")

    def declare(self, site):
        def learn(w, x, u, kept):
            change = self.rate * x * np.where(u > 15, 1.0, -0.3)
            change *= math.sqrt(self.tau)
            return {"w": change * (1 - w) + (kept.clip(0, 0.01) if self.tau > 8 else 0), "kept": 0.1 * change}

        signals = {"u": vp.Signal(lambda v: v - self.rest(site))}
        return vp.Declaration(traces={"x": vp.Trace(self.tau)}, signals=signals, on_step=learn, state={"kept": 0.0})

    def rest(self, site):
        return site.neuron.rest


class OfOneCell(Awkward):
    def rest(self, site):
        return site.neuron.rest[0]


class Opaque(Awkward):
    def declare(self, site):
        return vp.Declaration(on_step=lambda w, v: self.rate * np.interp(v, [-70, 0], [0, self.tau]) * (1 - w))


@pytest.mark.parametrize(
    ("truth", "free"),
    [
        (vp.Clopath(a_ltp=2e-4, theta_plus=-40.0), {"a_ltp": (1e-6, 1e-2), "theta_plus": (-60, -20)}),
        (vp.Veto(a_ltd=4e-4, b=3000.0), {"a_ltd": (1e-5, 1e-2), "b": (50, 5e4)}),
        (Awkward(rate=2e-3, tau=14.0), {"rate": (1e-4, 1e-1), "tau": (2, 30)}),
    ],
    ids=lambda each: type(each).__name__,
)
def test_fit_recovers_the_parameters(truth, free):
    found = vp.fit(type(truth)(), protocols_of(truth, repeats=3), free, **QUICK | {"restarts": 3})
    assert found.error < 1e-15 and not found.at_bound and not found.hardly_matter
    for name in free:
        assert getattr(found.rule, name) == pytest.approx(getattr(truth, name), rel=1e-5)
    assert list(found.table) == ["protocol", "measured", "predicted"]


@pytest.mark.parametrize(
    ("rule", "free", "loops"),
    [
        (vp.Clopath(), {"delay_u": (0, 9), "homeostasis.tau": (5, 90), "w_max": (0.5, 0.52)}, 0),
        (vp.Veto(), {"tau_x": (2, 30), "tau_theta": (2, 30), "theta_plus": (5, 30), "w_max": (0.5, 0.52)}, 2),
        (vp.SoftBoundClopath(bounds_apply="at-spikes"), {"a_ltp": (1e-4, 1e-1), "w_max": (0.6, 2)}, 2),
        (Awkward(), {"rate": (1e-4, 1e-3), "tau": (2, 30)}, 4),
        (OfOneCell(), {"rate": (1e-4, 1e-3), "tau": (9, 30)}, 6),
        (Opaque(), {"rate": (1e-4, 1e-3), "tau": (2, 30)}, 6),
    ],
    ids=lambda each: type(each).__name__,
)
def test_sets_of_parameters_share_a_loop_where_they_can_and_get_their_own_results(rule, free, loops, monkeypatch):
    fitting = Fitting(rule, protocols_of(Proportional()), free, 0.5, 1, None, DT, 0, False)
    points, calls, plain = np.linspace(0.1, 0.9, 3)[:, None].repeat(len(free), axis=1), [], stepwise.weights_at
    monkeypatch.setattr(stepwise, "weights_at", lambda *given: calls.append(1) or plain(*given))
    rules = map(fitting._ranges.rule_at, points)
    expected = [[simulated(each, voltage(*shape), [[t]])[0] for *shape, t in PAIRINGS] for each in rules]
    np.testing.assert_allclose(fitting._predictions(points), expected, rtol=1e-12)
    assert len(calls) == loops and np.ptp(expected, axis=0).max() > 1e-3


def flat(measured, spikes=(5.0,), **options):
    return vp.Protocol(np.full(101, -70.0), spikes, measured, **options)


def test_errors_weight_the_protocols_and_each_can_be_left_out():
    protocols = {"a": flat(1.1, error=0.1), "b": flat(1.4, error=0.2), "c": flat(1.6, error=0.2, repeats=2)}
    found = vp.fit(Proportional(), protocols, {"gain": (-1, 1)}, **QUICK, leave_one_out=True)
    # The change c of one repeat minimises Σ ((repeats·c - change)/error)².
    c, left_out = (10 + 10 + 30) / (100 + 25 + 100), [40 / 125, 40 / 200, 2 * 20 / 125]
    assert found.rule.gain == pytest.approx(0.5 * c)
    assert found.error == pytest.approx(100 * (c - 0.1) ** 2 + 25 * (c - 0.4) ** 2 + 25 * (2 * c - 0.6) ** 2)
    np.testing.assert_allclose(found.table["left_out"] - 1, left_out, rtol=1e-6)
    assert found.left_out_error == pytest.approx(100 * 0.22**2 + 25 * 0.2**2 + 25 * 0.28**2, rel=1e-5)
    ax = found.plot(Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b", "c"]
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose(drawn["predicted"], [1 + c, 1 + c, 1 + 2 * c], rtol=1e-6)


def test_several_synapses_have_a_mean_or_a_value_each():
    trains = {"once": [5.0], "thrice": [2.0, 4.0, 6.0]}
    found = vp.fit(
        Proportional(), [flat(1.2, trains), flat({"thrice": 1.3, "once": 1.1}, trains)], {"gain": (0, 1)}, **QUICK
    )
    assert found.error < 1e-15 and found.rule.gain == pytest.approx(0.05)
    assert found.table["synapse"].tolist()[1:] == ["once", "thrice"]


def test_a_fit_says_what_it_cannot_tell_and_the_seed_fixes_it(capsys):
    def run(seed, **options):
        free = {"gain": (1e-3, 0.05), "idle": (0, 1)}
        with pytest.warns(UserWarning, match=r"no more protocols \(2\) than free parameters \(2\)"):
            return vp.fit(Proportional(), [flat(1.2), flat(1.4)], free, seed=seed, **QUICK, **options)

    found = run(1)
    assert not capsys.readouterr().err
    assert "gain" in found.at_bound and found.hardly_matter == ["idle"]
    assert found.parameters["scale"].tolist() == ["log", "linear"] and "at its upper bound" in repr(found)
    assert run(1, progress=True).rule == found.rule != run(2).rule
    assert "fitting Proportional" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": vp.STDP()}, "postsynaptic spikes"),
        ({"free": {"altp": (0, 1)}}, "Did you mean 'a_ltp'"),
        ({"free": {"a_ltp": (1, 0)}}, "low below high"),
        ({"free": {"a_ltp": 1e-4}}, "must be a range"),
        ({"free": {"tau_x": (0, 30)}}, "tau_x must be greater than 0"),
        ({"free": {"bounds_apply": (0, 1)}}, "a parameter that is a number"),
        ({"free": {"w_max": (0.1, 0.2)}}, "no values within the ranges gave a result.*bounds"),
        ({"free": {}}, "at least one parameter"),
        ({"protocols": []}, "at least one Protocol"),
        ({"protocols": [1.2]}, "must be a Protocol"),
        ({"weight": 0.0}, "must not be 0"),
        ({"weight": [1.0, 2.0]}, "protocol 1: weight must have one value for each synapse"),
    ],
)
def test_mistakes_in_a_fit_are_named(changes, message):
    given = {"rule": vp.Clopath(), "protocols": [flat(1.2), flat(1.1)], "free": {"a_ltp": (0, 1)}}
    with pytest.raises((ValueError, TypeError), match=message), warnings.catch_warnings(action="ignore"):
        vp.fit(**given | QUICK | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measured": 129}, "percentage"),
        ({"measured": math.nan}, "measured must be finite"),
        ({"measured": [1.0, 1.1]}, "one value for each synapse"),
        ({"error": 0}, "error must be greater than 0"),
        ({"repeats": 0}, "repeats must be greater than 0"),
        ({"spikes": [50.0]}, "outside the recording"),
        ({"repeat": 2}, "Did you mean 'repeats'"),
    ],
)
def test_mistakes_in_a_protocol_are_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        flat(**{"measured": 1.2} | changes)


@pytest.fixture
def table(tmp_path):
    """Writes the protocols of a known rule, one for each column of a file, with a title and decimal commas."""
    traces = pd.DataFrame({f"c{i}": pd.Series(voltage(*each[:3])) for i, each in enumerate(PAIRINGS)})
    (tmp_path / "data").mkdir()
    traces.to_csv(tmp_path / "data" / "v.csv", index=False)
    (tmp_path / "data" / "first.txt").write_text("time_ms\n10\n")
    rows = [
        f"=p{i};v.csv;c{i};{PAIRINGS[i][3] if i else 'first.txt'};{str(100 * each.measured).replace('.', ',')}%;3"
        for i, each in enumerate(protocols_of(vp.Veto(a_ltd=4e-4), repeats=3))
    ]
    path = tmp_path / "data" / "protocols.csv"
    path.write_text(
        "\r\n".join(["Pairings of May", "", "Name;Voltage;Column;Spikes;Measured;Repeats", *rows]), "utf-8-sig"
    )
    return path


WORDS = ["--weight", "0.5", "--dt", "1", "--sample-interval", "1", "--restarts", "0"]


def test_the_command_compares_rules(table, tmp_path, capsys):
    rules = ["--rule", "clopath", "--rule", "veto", "--free", "a_ltd=1e-5:1e-2", "--set", "clopath:tau_x=10"]
    files = ["--table", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "out.svg")]
    assert main(["fit", str(table), *rules, *WORDS, *files]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="rule")
    assert list(printed.index) == ["veto", "clopath"] and printed["error"].is_monotonic_increasing
    assert printed.loc["veto", "a_ltd"] == pytest.approx(4e-4, rel=1e-6)
    written = pd.read_csv(tmp_path / "out.csv").query("rule == 'clopath'")
    rule = vp.Clopath(tau_x=10.0, a_ltd=printed.loc["clopath", "a_ltd"])
    np.testing.assert_allclose(written["predicted"], [each.measured for each in protocols_of(rule, 3)], rtol=1e-10)
    assert written["protocol"].iloc[0] == "'=p0" and "Veto: squared error" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("edit", "words", "message"),
    [
        (("Repeats", "Repaets"), [], "Did you mean 'repeats'"),
        (("Measured", "Ratio"), [], "it lacks measured"),
        (("c1;25", "c1;250"), [], "line 5: spikes, index 0: the spike at 250 ms"),
        (("v.csv;c2", "w.csv;c2"), [], "line 6: cannot read"),
        (("%;3", "%;3;4"), [], "line 4: a row must have at most"),
        (("", ""), ["--free", "b=1:2"], "unknown parameter 'b'"),
        (("", ""), ["--free", "veto:b=1:2"], "no --rule names"),
        (("", ""), ["--free", "a_ltp=1"], "NAME=LOW:HIGH"),
        (("", ""), ["--table", "no/such/folder.csv"], "folder"),
    ],
)
def test_the_command_names_a_mistake_before_it_fits(edit, words, message, table, capsys):
    table.write_text(table.read_text("utf-8").replace(*edit), "utf-8")
    assert main(["fit", str(table), "--free", "a_ltd=1e-5:1e-2", *WORDS, *words]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out


@pytest.mark.parametrize(
    ("spikes", "measured", "times"),
    [
        ("10 20.5", "1.2", [10, 20.5]),
        ("10, 20", "1.2", [10, 20]),
        ("10,25", "1,2", [10.25]),
        ("10,25", "1.2", None),
        ("10,20,30", "1.2", None),
        ("1.200", "1,2", None),
    ],
)
def test_a_mark_among_a_protocols_spikes_is_never_guessed_at(spikes, measured, times, tmp_path):
    (tmp_path / "e\u0301.txt").write_text("0 -70.5\n" + "".join(f"{t} -60.5\n" for t in range(1, 50)))
    (table := tmp_path / "table.txt").write_text(
        f"voltage\tspikes\tmeasured\n\u00e9.txt\t{spikes}\t{measured}\n", "utf-8"
    )
    if times is None:
        with pytest.raises(ValueError, match=r"line 2: a (comma|point) in the spikes"):
            protocols_in(str(table), {})
    else:
        assert protocols_in(str(table), {})[0]._recordings[0][1].milliseconds.tolist() == times


@pytest.mark.parametrize(("measured", "repeats"), [("1,295", "1.500"), ("1.295", "1,500"), ("129,5%", "1 500")])
def test_repeats_may_have_thousands(measured, repeats, tmp_path):
    np.save(tmp_path / "v.npy", np.full(200, -70.0))
    (table := tmp_path / "table.txt").write_text(f"voltage|spikes|measured|repeats\nv.npy|10|{measured}|{repeats}\n")
    (protocol,) = protocols_in(str(table), {})
    assert (protocol.measured, protocol.repeats) == (pytest.approx(1.295), 1500)
