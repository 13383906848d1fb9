"""The microcircuit's figure: a short run, the gradient that it compares with, and that each claim can hold and fail."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import voltplast as vp
from voltplast.experiments import _circuit, microcircuit
from voltplast.paper_figures._style import styled
from voltplast.paper_figures.microcircuit import FIGURE


def test_backpropagation_is_minus_the_gradient_of_the_simulated_output():
    p, w = microcircuit.Parameters(dt=2.0), _circuit.random_weights((9, 2, 3), seed=1)
    w |= {"down 1": 0 * w["down 1"], "pi 1": 0 * w["pi 1"]}
    moved = [w | {"up 1": w["up 1"] + 1e-5 * unit.reshape(9, 2)} for unit in np.eye(18)]
    losses = 0.5 * ((microcircuit._outputs(p, [w, *moved]) - microcircuit.TARGETS) ** 2).sum(axis=2)[:, 6]
    gradient = (losses[1:] - losses[0]).reshape(9, 2) / 1e-5
    np.testing.assert_allclose(microcircuit.backpropagated(w, p.bars_cell, 6), -gradient, atol=1e-4)
    assert np.abs(gradient).max() > 0.01


def test_a_short_run_learns_and_is_drawn():
    table = FIGURE.run(
        microcircuit.Parameters(patterns=4, epochs=2, circuits=1, hidden=6, dt=2.0, trials=2, repetitions=2)
    )
    last = table.groupby(["quantity", "condition"])["value"].last()
    first = table.groupby(["quantity", "condition"])["value"].first()
    assert last["angle", "transposed feedback"] < 15 < last["angle", "random feedback"]
    falling = [("pi", "no teacher"), *(("loss", condition) for condition in microcircuit.CONDITIONS)]
    assert (last[falling] < first[falling]).all()
    assert len(FIGURE.claims(table)) == 11
    for some in (table, table[table["part"] == "spikes"]):
        with styled():
            drawing = FIGURE.draw(some)
        assert "Wrong answers (%)" in [text.get_text() for text in drawing.findobj(Text)]


@pytest.mark.parametrize("good", [True, False])
def test_each_claim_can_hold_and_fail(good):
    def course(part, quantity, condition, first, last, hidden=0):
        return [(part, quantity, condition, hidden, 1, count, value) for count, value in [(1, first), (9, last)]]

    rows = []
    for quantity in ("ip", "pi", "apical", "copy"):
        rows += course("self-prediction", quantity, "no teacher", 10, 1 if good else 6)
    for condition in microcircuit.CONDITIONS:
        rows += course("bars", "angle", condition, 45, 40 if good else 95, 30)
        rows += course("bars", "errors", condition, 0.5, 0 if good else 0.125, 30)
        rows += course("bars", "loss", condition, 1, 0.2 if (condition == "frozen") == good else 0.1, 30)
    for rule in (*microcircuit.VARIANTS, "Cartiglia", "static"):
        value = 4 if rule != "Cartiglia" else 3 if good else 6
        rows += course("spikes", "loss", rule, 30, value)
        rows += [course("spikes", scheme, rule, 0, value)[1] for scheme in microcircuit.SCHEMES]
    assert [claim.holds for claim in FIGURE.claims(pd.DataFrame(rows, columns=FIGURE.columns))] == [good] * 11


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_cartiglia_sums_the_large_errors_at_spikes(scheme):
    net, cell, times = vp.Network(), vp.TwoCompartment(), np.arange(2.0, 40.0, 3.0)
    source, cells = net.add("source", vp.SpikeSource([times])), net.add("cell", cell)
    net.drive(cells, vp.Current(vp.Schedule([3000.0, 0.0, -1000.0, 0.0], 10.0)))
    net.connect(source, cells, vp.Cartiglia(eta=2.0, theta=0.5), weight=90.0, delay=1.0, name="p")
    net.record(cells, "v", "v_dend", interval=1.0)
    sim = vp.Simulation(net, scheme)
    sim.run(40.0)
    v, v_dend = (sim.trace(cells, name).loc[times - 1, 0] for name in ("v", "v_dend"))
    d = v - (cell.e_l + cell.g_sp / (cell.g_sp + cell.g_l) * (v_dend - cell.e_l))
    assert d.min() < -0.5 and d.max() > 0.5 and (d.abs() < 0.5).any()
    assert sim.weight_matrix("p").item() == pytest.approx(90 + 2 * d[d.abs() > 0.5].sum(), rel=1e-12)
