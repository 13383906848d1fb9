"""The experiments' tables against known values, and that each claim can fail."""

import dataclasses
import functools
import io
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from voltplast._cores import cores
from voltplast.experiments import _timing, run_times
from voltplast.experiments._parameters import changed
from voltplast.experiments._script import MissingToolError, as_csv
from voltplast.experiments.benchmark import Job
from voltplast.paper_figures import _catalogue
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._style import styled

SMALL = {
    "table1": {"k_values": (2, 30), "step_values": (40,), "interval_values": (10,), "steps": 40},
    "7d": {"trials": 2, "duration": 1000.0},
    "8": {"trials": 2, "repetitions": 5},
    "13": {"trials": 3, "repetitions": 5},
    "9": {"size": 0.02, "duration": 6.0, "sweeps": 1e5},
    "12": {"size": 0.04, "duration": 6.0, "ranks": (1, 2), "dry": 12},
}


def run(figure_id, **changes):
    figure = _catalogue.load(figure_id)
    return as_csv(figure.run(changed(figure.quick, SMALL.get(figure_id, {}) | changes)))


csv_of = functools.cache(run)


def table_of(figure_id):
    return pd.read_csv(io.BytesIO(csv_of(figure_id)))


def verdicts(figure_id, table):
    return [claim.holds for claim in _catalogue.load(figure_id).claims(table)]


def drawn_texts(figure_id, table):
    with styled():
        drawing = _catalogue.load(figure_id).draw(table[list(_catalogue.load(figure_id).columns)])
    return " ".join(text.get_text() for text in drawing.findobj(Text))


def test_the_window_gives_the_integral_of_the_rule():
    table = table_of("3")
    # a_ltp·(v_clamp - theta_plus)·(u+ - theta_minus)·∫x dt, over the spike from 2 to 4 ms after the presynaptic one
    expected = 8e-5 * (33 + 45.3) * 10 * (np.exp(-2 / 15) - np.exp(-4 / 15))
    assert table["weight"].iloc[-1] - 0.5 == pytest.approx(expected, rel=0.01)
    assert verdicts("3", table) == [True, True]
    table.loc[table["time"] > 15, "weight"] += 1e-6
    assert verdicts("3", table) == [True, False]


def test_next_to_nothing_is_learned_from_rest():
    table = pd.read_csv(io.BytesIO(run("3", above_rest=0.0)))
    # Only the synapse's own 0.5 mV lifts the delayed u+, by less than 0.1 mV where the current gives 10.
    assert 0 < table["weight"].iloc[-1] - 0.5 < (table_of("3")["weight"].iloc[-1] - 0.5) / 100
    assert verdicts("3", table)[0] is False


@pytest.mark.parametrize(("figure_id", "k"), [("4", 2), ("5", 5)])
def test_the_compressed_history_has_one_entry_for_each_last_spike(figure_id, k):
    table = table_of(figure_id)
    entries = table.query("kind == 'entry' and scheme == 'compressed'")
    assert entries.groupby("inputs").size().to_dict() == {"synchronous": 1, "asynchronous": k}
    assert verdicts(figure_id, table) == [True] * 4
    assert verdicts(figure_id, table.drop(entries.index[-1])) == [True, True, False, True]


def test_the_counts_are_those_of_the_papers_table():
    table = table_of("table1")
    case = table.query("inputs == 'asynchronous' and varied == 'T'").set_index("scheme")  # K = 10, T = 40, I = 20
    assert case[list("LMCH")].T.to_dict("list") == {
        "time-driven": [1, 400, 400, 40],
        "event-driven": [20, 20, 400, 40],
        "compressed": [10, 20, 40, 200],
        "cumulative": [1, 20, 40, 40],
    }
    assert verdicts("table1", table) == [True, True, True, True, False]
    for count in "LMCH":
        assert verdicts("table1", table.assign(**{count: table[count] + 1}))[:4] == [False] * 4


def test_graded_rates_give_mutual_weights_and_a_sequence_one_way_ones():
    table = table_of("7d")
    assert table.groupby(["protocol", "seed"]).size().tolist() == [90] * 6
    assert table.query("protocol == 'sequence'")["post_rate_hz"].mean() == pytest.approx(10, abs=0.5)
    assert verdicts("7d", table)[1:] == [True, True]
    swapped = table.replace({"protocol": {"graded": "sequence", "sequence": "graded"}})
    assert verdicts("7d", swapped)[1:] == [False, False]
    assert verdicts("7d", table.assign(weight=0.25)) == [False] * 3


def test_the_dendrite_learns_and_the_loss_is_that_of_the_voltages():
    table = table_of("8")
    first = table.query("phase == 'first' and seed == 1 and quantity != 'weight'")
    courses = first.pivot(index="time", columns="quantity", values="value")
    assert courses["target"].to_numpy() == pytest.approx(-75 * 540 / (courses["g_ex"] + 540))
    assert courses["loss"].iloc[-1] == pytest.approx(((courses["soma"] - courses["target"]) ** 2).mean())
    alone = table.query("phase == 'teacher off'").groupby("quantity")["value"]
    assert np.abs(alone.get_group("soma").to_numpy() - alone.get_group("prediction").to_numpy()).mean() < 0.5
    assert verdicts("8", table)[0] is True
    assert verdicts("8", table.assign(value=30.0)) == [False, False]


def test_every_variant_learns():
    table = table_of("13")
    assert verdicts("13", table)[0] is True
    noisy = table.assign(loss=30 + table["seed"] * (table["variant"] == "spike-spike"))
    assert verdicts("13", noisy) == [False, True]
    assert verdicts("13", noisy.replace({"spike-spike": "rate-rate", "rate-rate": "spike-spike"})) == [False, False]


@pytest.mark.parametrize(("figure_id", "short"), [("7d", {"duration": 100.0}), ("13", {"pattern": 20})])
def test_a_seed_fixes_the_table(figure_id, short):
    assert run(figure_id, **short) == run(figure_id, **short)
    first, second = (
        pd.read_csv(io.BytesIO(run(figure_id, seed=seed, **short))).drop(columns="seed") for seed in (1, 9)
    )
    assert not first.equals(second)


@pytest.mark.parametrize(
    ("figure_id", "label"),
    [
        ("3", "Voltage (mV)"),
        ("4", "20 entries"),
        ("5", "Length of the history"),
        ("table1", "Manipulations H"),
        ("7d", "Ours: graded"),
        ("8", "Conductance (nS)"),
        ("9", "scaled"),
        ("13", "3 trials"),
    ],
)
def test_a_figure_is_drawn_from_the_columns_that_it_names(figure_id, label):
    assert label in drawn_texts(figure_id, table_of(figure_id))


def test_every_scheme_is_timed_on_the_same_activity_at_both_delays():
    table = table_of("9")
    for _, case in table.groupby(["k", "delay"]):
        assert {"static", "STDP", "time-driven", "event-driven", "compressed", "cumulative"} < set(case["method"])
        assert case.query("simulated == duration and synapse == 'Clopath'")["rate_hz"].nunique() == 1
    assert table.query("method == 'flushed'")[["delay", "flush"]].to_numpy().tolist() == [[1.5, 1.5]] * 2


def invented_times(seconds):
    """A table like that of run_times, in which a method takes `seconds[method]` in the panels A, B, C and E."""
    rows = []
    for seed, (panel, case) in itertools.product((1, 2), enumerate([(100, 0.1), (5000, 0.1), (5000, 1.5), (100, 1.5)])):
        for method, job in run_times.jobs(run_times.Parameters(), *case, seed).items():
            time = np.broadcast_to(seconds.get(method, 1.0), 4)[panel]
            size = {"n": job.n, "k": case[0], "delay": job.delay}
            rows.append(dataclasses.asdict(job) | size | {"method": method, "cpu_seconds": time})
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("figure_id", "seconds"),
    [
        (
            "9",
            {
                "time-driven": [20, 90, 90, 20],
                "flushed": 30,
                "event-driven": 3,
                "binary": 4,
                "compressed": [2, 5, 2, 2],
            },
        ),
        (
            "11",
            {
                "time-driven": [18, 30, 30, 18],
                "flushed": 25,
                "event-driven": 20,
                "binary": 21,
                "compressed": [2, 5, 2, 2],
            },
        ),
    ],
)
def test_times_in_the_papers_order_hold_and_their_inverses_do_not(figure_id, seconds):
    table = invented_times(seconds)
    assert all(verdicts(figure_id, table))
    assert not any(verdicts(figure_id, table.assign(cpu_seconds=table["cpu_seconds"] ** -9.0)))
    assert "medians of 2 seeds" in drawn_texts(figure_id, table)


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        ([1.1, 3.0], [2.0, 2.0], True),
        ([0.92, 1.001, 1.002], [4.0, 4.0, 4.0], None),
        ([0.9, 1.1], [0.5, 0.9], False),
    ],
)
def test_a_timing_has_a_verdict_only_where_the_seeds_agree(first, second, verdict):
    ratios = {"A": pd.Series(first), "B": pd.Series(second)}
    assert ratio_claim("It takes longer", "Longer", ratios, 1, np.inf).holds is verdict


def test_weak_scaling_runs_on_real_and_on_dry_ranks():
    try:
        _timing.mpiexec()
    except MissingToolError as error:
        pytest.skip(str(error))
    table = table_of("12")
    real, dry = table[~table["dry"]], table[table["dry"]]
    assert set(real["ranks"]) == set(range(1, min(cores(), 2) + 1))
    assert set(dry["ranks"]) == {1, 2, 8, 12}
    assert ((dry["received_mb"] > 0) == (dry["ranks"] > 1)).all()
    assert (table["n"] == 10 * table["ranks"]).all()
    assert "Spike-spike" in drawn_texts("12", table)
    with styled():
        texts = " ".join(text.get_text() for text in _catalogue.load("12").draw(table).findobj(Text))
    assert "Communication is left out" in texts and "What a rank would receive" in texts
    assert "Clopath" in drawn_texts("10", table.query("synapse != 'spike-spike'").replace("spike-rate", "Clopath"))


def test_scaling_is_judged_only_on_several_ranks_of_a_quiet_machine():
    cases = [("static", "event-driven"), ("STDP", "event-driven")]
    cases += itertools.product(("spike-rate", "spike-spike"), ("event-driven", "cumulative"))
    table = pd.DataFrame([(*case, ranks, 1) for case in cases for ranks in (1, 2)])
    table.columns = ["synapse", "scheme", "ranks", "seed"]
    level = np.where(table["synapse"] == "spike-rate", 20.0, 1.0)
    growing = np.where(table["synapse"] == "spike-spike", 3.0, 1.0) * table["ranks"]

    def judged(wall, processor):
        return table.assign(wall_seconds=wall, cpu_seconds=processor)

    assert verdicts("12", judged(level, level)) == [True] * 6
    assert verdicts("12", judged(growing, growing)) == [False] * 6
    assert verdicts("12", judged(level, level / 2)) == [None] * 6
    assert verdicts("12", judged(level, level).query("ranks == 1")) == [None] * 4 + [True] * 2

    real = judged(level, level).assign(dry=False)
    dry = pd.concat([real.query("ranks == 1").assign(ranks=ranks, dry=True) for ranks in (1, 2, 8, 768)])
    assert verdicts("12", pd.concat([real, dry], ignore_index=True)) == [True] * 8
    dry.loc[dry["ranks"] > 8, ["wall_seconds", "cpu_seconds"]] *= 3
    real[["wall_seconds", "cpu_seconds"]] *= 2
    assert verdicts("12", pd.concat([real, dry], ignore_index=True)) == [False] * 4 + [True] * 2 + [False] * 2


def test_a_failure_of_the_timed_process_is_raised_with_its_cause():
    job = Job("clopath-k100", "no-such-scheme", 1.0, neurons=10)
    with pytest.raises(RuntimeError, match="unknown scheme 'no-such-scheme'"):
        list(_timing.measurements([job]))
