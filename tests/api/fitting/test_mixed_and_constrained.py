"""Protocols whose repeats differ, and constraints between parameters."""

import io
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from test_fit import DT, PAIRINGS, QUICK, WORDS, Proportional, flat, simulated, voltage

import voltplast as vp
from voltplast._cli import main
from voltplast._fitting.protocol_table import protocols_in

TRUTH, FREE = vp.Veto(a_ltp=1e-4, a_ltd=4e-4), {"a_ltp": (1e-6, 1e-2), "a_ltd": (1e-6, 1e-2)}
TRACES = [voltage(*each[:3]) for each in PAIRINGS]
# Each protocol's voltages, with their spikes and repeats.
MIXTURES = {"a": [(2, 22, 41), (0, 22, 19)], "b": [(3, 18, 5), (4, 15, 30), (5, 20, 25)], "c": [(1, 25, 60)]}
REST = np.full(101, -70.0)


@pytest.fixture(scope="module")
def measured():
    def change(i, spike, repeats):
        return repeats * (simulated(TRUTH, TRACES[i], [[float(spike)]])[0] - 1)

    return {name: 1 + sum(change(*each) for each in parts) for name, parts in MIXTURES.items()}


@pytest.fixture
def traces(tmp_path):
    pd.DataFrame({f"c{i}": pd.Series(v) for i, v in enumerate(TRACES)}).to_csv(tmp_path / "v.csv", index=False)
    return tmp_path / "v.csv"


def test_fit_recovers_the_parameters_from_mixed_protocols(measured, traces):
    own = [{0: [18]}, {0: [15]}, {0: [20]}]
    protocols = [
        vp.Protocol([TRACES[2], TRACES[0]], [22], measured["a"], repeats=[41, 19], sample_interval=DT),
        vp.Protocol(traces, own, measured["b"], repeats=(5, 30, 25), column=["c3", "c4", "c5"], sample_interval=DT),
        vp.Protocol([TRACES[1]], [25], measured["c"], repeats=[60], sample_interval=DT),
    ]
    found = vp.fit(vp.Veto(), pickle.loads(pickle.dumps(protocols)), FREE, **QUICK, leave_one_out=True)
    assert (found.rule.a_ltp, found.rule.a_ltd) == pytest.approx((1e-4, 4e-4), rel=1e-6)
    np.testing.assert_allclose(found.table[["predicted", "left_out"]].T, [list(measured.values())] * 2, rtol=1e-6)
    assert "repeats=41 + 19" in repr(protocols[0])


def test_each_synapse_adds_up_its_own_changes():
    spikes = [{"x": [2.0], "y": [2.0, 4.0]}, {"y": [], "x": [1.0, 3.0, 5.0]}]
    protocol = vp.Protocol([REST, REST[:80]], spikes, {"x": 1 + 0.02 * (4 + 3 * 3), "y": 1 + 0.02 * 8}, repeats=[4, 3])
    found = vp.fit(Proportional(), [protocol], {"gain": (0, 1)}, **QUICK)
    assert found.error < 1e-15 and found.rule.gain == pytest.approx(0.01)


def test_a_protocol_that_was_pickled_with_one_voltage_opens():
    ((samples, trains),), old = flat(1.2)._recordings, vp.Protocol.__new__(vp.Protocol)
    state = {"_samples": samples, "_trains": trains, "error": None, "measured": 1.2, "name": None, "repeats": 2.0}
    old.__setstate__((None, state))
    assert vp.fit(Proportional(), [old, old], {"gain": (0, 1)}, **QUICK).rule.gain == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"repeats": [1, 2, 3]}, "voltage must have one for each of the 3 repeats, got 2"),
        ({"repeats": [1, 0]}, "repeats must be greater than 0"),
        ({"repeats": []}, "at least one"),
        ({"voltage": REST}, "voltage must be a list"),
        ({"voltage": ["a.csv", "b.csv"], "repeats": 60}, "repeats must be a list"),
        ({"voltage": [TRACES[0] - 50, TRACES[0]], "repeats": 60}, "repeats must be a list"),
        ({"voltage": [(np.arange(101.0), REST)] * 2, "repeats": 60}, "repeats must be a list"),
        ({"voltage": [REST, REST[:20]]}, "voltage 2: .*outside the recording"),
        ({"spikes": [[5.0], [6.0]]}, "one for each voltage, or for each synapse"),
        ({"spikes": [{"x": [5.0]}, {"y": [5.0]}]}, "the same synapses"),
    ],
)
def test_mistakes_in_a_mixed_protocol_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        vp.Protocol(**{"voltage": [REST, REST], "spikes": [5.0], "measured": 1.2, "repeats": [41, 19]} | changes)


@pytest.mark.parametrize("matrix", [np.array([REST, REST + 1]), np.c_[REST, REST + 1]])
def test_the_voltages_may_be_a_matrix(matrix):
    protocol = vp.Protocol(matrix, [5.0], 1 + 2 * 19 * 0.01, repeats=[41, 19])
    assert vp.fit(Line(), [protocol] * 2, {"b": (0, 1)}, **QUICK).rule.b == pytest.approx(0.01)


class Line(vp.Rule):
    """A spike adds a + b·(v + 70)."""

    a: float = 0.0
    b: float = 0.0
    limit: float = 0.5

    def declare(self, site):
        return vp.Declaration(on_spike=lambda v: self.a + self.b * (v + 70))


@pytest.mark.parametrize(
    ("constraints", "a", "b", "is_at_edge"),
    [
        ("a >= b", 0.4, 0.1, False),
        ("a <= b", 0.28, 0.28, True),
        ("b > a", 0.28, 0.28, True),
        (["0 < a + b <= limit - 0.2", "limit > 0"], 0.4, -0.1, True),
        (["a**2 + (a + b)**2 <= 0.41/4"], 0.2, 0.05, True),
        (["0.2999 <= a <= 0.3", "b/a ≥ 1"], 0.2999, 0.2999, True),
    ],
)
def test_a_fit_finds_the_best_point_that_keeps_its_constraints(constraints, a, b, is_at_edge):
    # The error is 4·((a - 0.4)² + (a + b - 0.5)²).
    protocols = [flat(1.8), vp.Protocol(REST + 1, [5.0], 2.0), flat(1.0, [])]
    found = vp.fit(Line(), protocols, {"a": (-1, 1), "b": (-1, 1)}, constraints=constraints, **QUICK)
    assert (found.rule.a, found.rule.b) == pytest.approx((a, b), abs=1e-5)
    texts = [constraints] if isinstance(constraints, str) else constraints
    assert all(eval(text.replace("≥", ">="), vars(found.rule).copy()) for text in texts)
    assert (texts[0] in found.at_constraint) == (texts[0] in repr(found)) == is_at_edge


def in_a_circle(a, b, squared_radius=0.41 / 4):
    return np.hypot(a, a + b) <= np.sqrt(squared_radius)


@pytest.mark.parametrize(
    ("constraints", "a", "b", "edges"),
    [
        (lambda a, b: a >= b, 0.4, 0.1, ()),
        (lambda b, a: a <= b, 0.28, 0.28, ("function 1(b, a)",)),
        (lambda rule: rule.b > rule.a, 0.28, 0.28, ("function 1(b, a)",)),
        (lambda p: 0 < p["a"] + p["b"] <= p["limit"] - 0.2 and p["a"] < 1, 0.4, -0.1, ("function 1(a, b, limit)",)),
        (["b < 1", lambda a: (abs(a) <= 0.3) & (a > -1)], 0.3, 0.2, ("function 2(a)",)),
        (in_a_circle, 0.2, 0.05, ("in_a_circle(a, b)",)),
    ],
)
def test_a_constraint_may_be_a_function_of_parameters_or_of_the_rule(constraints, a, b, edges):
    protocols = [flat(1.8), vp.Protocol(REST + 1, [5.0], 2.0), flat(1.0, [])]
    found = vp.fit(Line(), protocols, {"a": (-1, 1), "b": (-1, 1)}, constraints=constraints, **QUICK)
    assert (found.rule.a, found.rule.b) == pytest.approx((a, b), abs=1e-5)
    assert found.at_constraint == edges


def test_a_function_reaches_into_a_part_of_the_rule():
    with pytest.raises(ValueError, match=r"no values .* 'function 1\(homeostasis.tau\)'"):
        free = {"homeostasis.tau": (100, 200)}
        vp.fit(vp.Clopath(), [flat(1.2)] * 2, free, constraints=lambda rule: rule.homeostasis.tau > 300, **QUICK)


def test_a_constraint_among_tiny_values_of_a_wide_range_is_met_as_closely():
    protocols = [flat(1.8, repeats=1e8), vp.Protocol(REST + 1, [5.0], 2.0, repeats=1e8), flat(1.0, [])]
    found = vp.fit(Line(), protocols, {"a": (1e-10, 1e-2), "b": (1e-10, 1e-2)}, constraints="a <= b", **QUICK)
    assert (found.rule.a, found.rule.b) == pytest.approx((2.8e-9, 2.8e-9), rel=1e-4, abs=0)
    assert found.rule.a <= found.rule.b and found.at_constraint


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ("a <= c", "unknown parameter 'c'"),
        ("a == b", "must be an inequality"),
        ("a <= abs(b)", "must be an inequality"),
        ("a +", "must be an inequality"),
        (5, "as a string or a function"),
        (lambda a, c: a <= c, "unknown parameter 'c'"),
        (lambda rule: rule.declare(None), "unknown parameter 'declare'"),
        (lambda a, b: b - a, "from 1 to 10 comparisons, got 0"),
        (lambda a, b: a == b, "it uses equal"),
        (lambda a, b: a < 0.1 or b < 0.1, "does not demand each"),
        (lambda a, b: (a < 0.1) | (b < 0.1), "does not demand each"),
        (lambda a, b: a < 0.1 if b < 0.1 else a < 0.2, "does not demand each"),
        (lambda a, b: max(a, b) < 0.1, "does not demand each"),
        (lambda a, b: math.exp(a) < b, "the module math"),
        (lambda rule: rule.a > 2, r"no values within the ranges keep the constraints 'function 1\(a\)'"),
        (["a < b", "b < a"], "no values within the ranges keep the constraints 'a < b', 'b < a'"),
        ("a > 9**9**9", "no values"),
        ("limit < 0.5", "no values"),
    ],
)
def test_mistakes_in_a_constraint_are_named(constraints, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vp.fit(Line(), [flat(1.2)] * 3, {"a": (0, 1), "b": (0, 1)}, constraints=constraints, **QUICK)


@pytest.fixture
def table(measured, traces):
    rows = [
        f"{name},v.csv,c{i},{spike},{repeats},{measured[name] if k == 1 or name != 'a' else ''}"
        for name, parts in MIXTURES.items()
        for k, (i, spike, repeats) in enumerate(parts)
    ]
    (path := traces.with_name("table.csv")).write_text(
        "\n".join(["protocol,voltage,column,spikes,repeats,measured", *rows[1:], rows[0]])
    )
    return path


def test_the_command_takes_mixed_protocols_and_constraints(table, capsys):
    def fitted(*words):
        free = ["--rule", "veto", "--free", "a_ltp=1e-6:1e-2", "--free", "a_ltd=1e-6:1e-2"]
        assert main(["fit", str(table), *free, *WORDS, *words]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="rule")

    assert fitted().loc["veto", ["a_ltp", "a_ltd"]].tolist() == pytest.approx([1e-4, 4e-4], rel=1e-6)
    kept = ["--constraint", "veto:a_ltd<=2*a_ltp", "--constraint", "theta_0<=theta_plus"]
    found = fitted("--rule", "clopath", *kept)
    assert 1.9999 < found.loc["veto", "a_ltd"] / found.loc["veto", "a_ltp"] <= 2
    assert found["at_constraint"].dropna().to_dict() == {"veto": "a_ltd<=2*a_ltp"}


def test_rows_are_joined_only_by_their_protocol(table):
    text, options = table.read_text(), {"sample_interval": DT}
    table.write_text(text + "1.5")
    with pytest.raises(ValueError, match="line 7: the rows of one protocol must agree in measured"):
        protocols_in(str(table), options)
    table.write_text(text.replace("protocol,", "name,"))
    with pytest.raises(ValueError, match=r"line 7: the column measured.*a column named protocol"):
        protocols_in(str(table), options)
    table.write_text(text.replace("protocol,", "name,") + "1.5")
    with pytest.warns(UserWarning, match="'b' are fitted as separate protocols"):
        assert len(protocols_in(str(table), options)) == 6
    table.write_text(text.replace("\nb,", "\nB,", 1))
    with pytest.warns(UserWarning, match="'b' are fitted as separate protocols"):
        assert len(protocols_in(str(table), options)) == 4
