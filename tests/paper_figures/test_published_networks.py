"""The three networks of other articles: short runs against known values, and that each claim can fail."""

import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import voltplast as vp
from voltplast.experiments import assemblies, clopath2010
from voltplast.experiments._parameters import changed
from voltplast.paper_figures import _catalogue
from voltplast.paper_figures._style import styled

SHORT = {
    "assemblies": {"neurons": 250, "assemblies": 2, "membership": 0.2, "rounds": 2, "stimulus": 50.0, "pause": 10.0}
    | {"before": 100.0, "after": 100.0},
    "balance": {"neurons": 500, "probability": 0.4, "before": 100.0, "learning": 200.0, "rule.eta": 0.1},
    "clopath2010": {"trials": 1, "rate_code_seconds": 1, "rounds": 5, "field_seconds": 1, "burst_rates": (50.0, 100.0)},
}


@functools.cache
def table_of(figure_id):
    figure = _catalogue.load(figure_id)
    return figure.run(changed(figure.quick, SHORT[figure_id]))


def verdicts(figure_id, table):
    return [claim.holds for claim in _catalogue.load(figure_id).claims(table)]


def euler_potentiation(n, steps):
    """∫[v - θ₊]⁺[u₊ - θ₋]⁺dt for each spike of the authors' cell under its Poisson drive, in their Euler steps."""
    rng, total, spikes = np.random.default_rng(1), 0.0, 0
    v, u_plus, v_th, w, slow, fast, held = np.outer([-60.0, -60, -52, 0, 0, 0, 0], np.ones(n))
    for arrived in 1.78 * rng.poisson(0.45, (steps, n)):
        total += 0.1 * np.maximum(v + 49, 0) @ np.maximum(u_plus + 70, 0)
        current = 15 * (-70 - v) + 30 * np.exp((v - v_th) / 2) - w - (slow - fast) / 5 * v
        u_plus, w = u_plus + 0.1 * (v - u_plus) / 7, w + 0.1 * (4 * (v + 70) - w) / 150
        slow, fast, v_th = slow * (1 - 0.1 / 6) + arrived, fast * 0.9 + arrived, v_th + 0.1 * (-52 - v_th) / 30
        v, held = v + (held <= 0) * 0.1 * current / 300, held - 1
        fired = v > 20
        v[fired], v_th[fired], held[fired] = -60, -42, 10
        w, spikes = w + 0.805 * fired, spikes + fired.sum()
    return total / spikes


def test_a_spike_of_the_assembly_network_potentiates_as_much_as_in_the_authors_euler_steps():
    p, net, n, duration = assemblies.Parameters(), vp.Network(), 200, 200.0
    probe = net.add("probe", vp.SpikeSource([[0.1]]))
    # Its trace stays at 1/tau_x, so the weight sums the integral.
    rule = dataclasses.replace(p.rule, a_ltp=1e7, tau_x=1e7, a_ltd=0, w_min=0, w_max=1e9)
    for name, cell in [("shipped", p.excitatory), ("no width", dataclasses.replace(p.excitatory, t_clamp=0))]:
        net.drive(net.add(name, cell, n, v0=-60.0), vp.PoissonInput(4500.0, 1.78 * 0.1165))
        net.connect(probe, name, rule, weight=0.0, delay=0.1, gain=0, name=f"onto {name}")
        net.record(name, "spikes")
    sim = vp.Simulation(net)
    sim.run(duration)
    shipped, no_width = (sim.weights(f"onto {x}")["weight"].sum() / len(sim.spikes(x)) for x in ("shipped", "no width"))
    expected = euler_potentiation(n, round(duration / 0.1))
    assert shipped == pytest.approx(expected, rel=0.05)
    assert no_width < 0.9 * expected


def test_stimuli_strengthen_their_assemblies_at_the_cost_of_the_other_weights():
    table = table_of("assemblies")
    within, between = (table["value"][table["quantity"] == name].to_numpy() for name in ("within", "between"))
    assert (within[0], between[0]) == pytest.approx((2.86, 2.86))
    assert within[-1] > 2.86 > between[-1]
    blocks = table.query("quantity == 'weight'").groupby([table["assembly"] // 1, table["source"] // 1])["value"].mean()
    assert min(blocks[1, 1], blocks[2, 2]) > max(blocks[1, 2], blocks[2, 1])


def test_each_claim_on_the_assemblies_can_hold_and_fail():
    def judged(rate=1.24, within=6.0, before=0, after=2):
        rows = [("target", "", 0, 0, 3.0), ("within", "after", 0, 0, within), ("between", "after", 0, 0, 2.5)]
        for phase, active in [("before", before), ("after", after)]:
            rows.append(("rate", phase, 0, 0, rate if phase == "after" else 1.65))
            for time, assembly in np.ndindex(10, 5):
                rows.append(("assembly rate", phase, time, assembly, 30.0 if time - 5 == assembly < active else 2.0))
        return verdicts("assemblies", pd.DataFrame(rows, columns=["quantity", "phase", "time_s", "assembly", "value"]))

    assert judged() == [True, True, True]
    assert judged(rate=1.0) == judged(rate=1.5) == [False, True, True]
    assert judged(within=4.9) == [True, False, True]
    assert judged(after=1) == judged(before=1) == [True, True, False]


def test_inhibition_waits_for_its_rule_and_then_brings_the_rate_down():
    table = table_of("balance")
    rates, weights = (table["value"][table["quantity"] == name].to_numpy() for name in ("rate", "inhibition"))
    assert 100 < rates[0] < 200  # t_ref allows 200 Hz
    assert rates[-1] < rates[0] / 4
    assert weights[0] == 0 > weights[-1]


def test_each_claim_on_the_balance_can_hold_and_fail():
    def judged(rates, cvs):
        columns = {"quantity": ["target", "rate", "rate", "cv", "cv"], "phase": ["", *["before", "learning"] * 2]}
        return verdicts("balance", pd.DataFrame(columns | {"value": [3.0, *rates, *cvs]}))

    assert judged([103, 12], [0.1, 0.9]) == [True, True]
    assert judged([103, 14], [0.1, 0.4]) == judged([2, 3], [0.3, 0.9]) == [False, False]


def test_a_clamped_synapse_changes_as_the_rule_says_and_bursts_potentiate():
    table = table_of("clopath2010")
    clamp = table.query("condition == 'visual cortex'")
    v = clamp["x"].to_numpy()
    # Each of the 25 spikes leaves a trace of unit area.
    expected = 25 * np.maximum(v + 70.6, 0) * (8e-5 * np.maximum(v + 45.3, 0) - 14e-5)
    assert clamp["value"].to_numpy() == pytest.approx(expected, rel=0.01, abs=1e-3)
    assert verdicts("clopath2010", table)[:4] == [True] * 4
    assert verdicts("clopath2010", table.assign(value=-table["value"]))[:4] == [False] * 4


def test_the_networks_take_the_shipped_rule_and_the_single_synapses_the_default():
    p, homeostasis = clopath2010.Parameters(), vp.Homeostasis(60, 1200, average="square")
    assert clopath2010._network_rule(p) == vp.Clopath.clopath2010() == vp.Clopath(delay_u=0, homeostasis=homeostasis)
    assert p.rule == vp.Clopath.clopath2010(delay_u=5, homeostasis=None) == vp.Clopath()
    with pytest.raises(ValueError, match="network_delay_u must be whole steps"):
        clopath2010.Parameters(network_delay_u=0.2)


def test_the_temporal_code_potentiates_its_chain_only_if_the_filters_are_read_at_once():
    def onto_next(**changes):
        table = clopath2010.temporal_code(clopath2010.Parameters(rounds=25, **changes))
        return 0.75 * table.query("(y - x) % 10 == 1")["value"].mean()

    assert onto_next() > 0.51 > onto_next(network_delay_u=5.0)


@pytest.mark.parametrize(
    ("experiment", "weights", "expected"),
    [
        ("rate code", "x > 4 and y > 4", [False, True]),
        ("rate code", "x > 3 and y > 3", [False, False]),
        ("rate code", "x > y > 6", [False, False]),
        ("rate code", "x < 5 and y < 5", [True, False]),
        ("temporal code", "(y - x) % 10 < 4", [True, False]),
        ("temporal code", "(x - y) % 10 < 4", [False, False]),
        ("temporal code", "(y - x) % 10 < 6", [False, False]),
        ("temporal code", "(k < 3) + 0.7 * (k == 3) + 0.4 * (k == 4) + 0.1 * (k == 5)", [True, True]),
        ("receptive field", "200 < x <= 250", [True]),
        ("receptive field", "x <= 25 or x > 475", [True]),
        ("receptive field", "0.85 * (200 < x <= 250)", [False]),
        ("receptive field", "x % 10 == 0", [False]),
        ("receptive field", "x < 150", [False]),
        ("receptive field", "x < 20", [False]),
    ],
)
def test_the_claims_on_wiring_and_fields_can_hold_and_fail(experiment, weights, expected):
    table = table_of("clopath2010").eval("k = (y - x) % 10")
    table["value"] = table["value"].mask(table["experiment"] == experiment, 1.0 * table.eval(weights))
    claims = {"rate code": slice(4, 6), "temporal code": slice(6, 8), "receptive field": slice(8, 9)}[experiment]
    assert verdicts("clopath2010", table)[claims] == expected


@pytest.mark.parametrize("fields", [5, 6])
def test_a_field_is_claimed_for_six_trials_of_ten(fields):
    table = table_of("clopath2010")
    own = table["experiment"] == "receptive field"
    last = table[own & (table["y"] == table["y"][own].max())]
    trials = [last.assign(seed=seed, value=1.0 * (last["x"] < 50) * (seed < fields)) for seed in range(10)]
    assert verdicts("clopath2010", pd.concat([table[~own], *trials]))[-1] == (fields == 6)


@pytest.mark.parametrize(
    ("figure_id", "label"), [("assemblies", "To assembly"), ("balance", "Neurons (%)"), ("clopath2010", "From cell")]
)
def test_a_network_is_drawn_from_the_columns_that_it_names(figure_id, label):
    figure = _catalogue.load(figure_id)
    with styled():
        drawing = figure.draw(table_of(figure_id)[list(figure.columns)])
    assert label in [text.get_text() for text in drawing.findobj(Text)]
