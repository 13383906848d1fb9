"""`projection[rows]`."""

import numpy as np
import pandas as pd
import pytest
from networks import Eligibility

import voltplast as vp
from voltplast.optimized.delivery.volley import Volley

FAST = {"a_ltp": 2e-3, "a_ltd": 4e-3, "delay_u": 0.0, "w_min": -2.0, "w_max": 2.0}
ROWS = [17, 2, 3, 35, 8]


def network(rule, inputs=9):
    net = vp.Network(dt=0.5)
    sources = net.add("inputs", vp.PoissonSource(200.0), n=inputs)
    cells = net.add("cells", vp.TwoCompartment(phi_max=500.0, tau_ex=[1.0, 2.0, 3.0, 4.0]))
    net.drive(cells, vp.Conductance(g_ex=500.0))
    return net, net.connect(sources, cells, rule, weight=vp.Uniform(-1, 1), delay=vp.Uniform(0.5, 2.0), name="link")


def run(net, scheme="auto"):
    sim = vp.Simulation(net, scheme)
    sim.run(12.0)
    return sim


@pytest.mark.parametrize(
    ("scheme", "rule", "variables"),
    [
        *((scheme, vp.Clopath(**FAST), ["x", "u_plus"]) for scheme in vp.SCHEMES),
        *((scheme, vp.UrbanczikSenn(), ["x"]) for scheme in vp.SCHEMES),
        *((scheme, Eligibility(), ["x", "e"]) for scheme in ("auto", "event-driven")),
        ("auto", vp.SoftBoundClopath(**FAST), ["x"]),
        ("auto", vp.STDP(), []),
        ("auto", None, []),
    ],
)
def test_recorded_rows_are_those_of_the_whole(scheme, rule, variables):
    (whole, link), (some, same) = network(rule), network(rule)
    whole.record(link, "weight", *variables, interval=1.5)
    some.record(same[ROWS], "weight", *variables, interval=1.5)
    whole, some = run(whole, scheme), run(some, scheme)
    for variable in ["weight", *variables]:
        expected = whole.trace(link, variable)
        pd.testing.assert_frame_equal(some.trace(same, variable), expected[sorted(ROWS)], rtol=1e-13, atol=0)
        pd.testing.assert_frame_equal(some.trace(same[ROWS], variable), expected[ROWS], rtol=1e-13, atol=0)
        pd.testing.assert_frame_equal(whole.trace(link[ROWS], variable), expected[ROWS], check_exact=True)


def test_rows_are_chosen_like_neurons_and_add_up():
    net, link = network(vp.Clopath())
    for rows in (link[-1], link[4:10:5], link[np.arange(36) == 6], link[10:][[1, 0]]):
        net.record(rows, "weight")
    sim = run(net)
    assert sim.trace(link, "weight").columns.tolist() == [4, 6, 9, 10, 11, 35]
    pd.testing.assert_frame_equal(sim.weights(link[ROWS]), sim.weights(link).iloc[ROWS])
    assert vp.to_neo(sim, link[[9, 4]]).analogsignals[0].array_annotations["synapse"].tolist() == [9, 4]
    with pytest.raises(ValueError, match="not recorded for row 5"):
        sim.trace(link[4:7], "weight")
    for change in (lambda: sim.set_weights(link[:2], 0.0), lambda: sim.set_learning(link[:2], False)):
        with pytest.raises(ValueError, match="must be a whole projection"):
            change()


@pytest.mark.parametrize(
    ("rows", "message"),
    [(36, "below 36"), (slice(40, None), "select some"), ([True], r"each synapse \(36\)"), (0.5, "list of indices")],
)
def test_bad_rows_are_refused(rows, message):
    net, link = network(None)
    with pytest.raises((TypeError, ValueError), match=message):
        net.record(link[rows], "weight")


def test_a_sample_touches_only_its_rows(monkeypatch):
    net, link = network(vp.Clopath(), inputs=500)
    net.record(link[ROWS], "weight")
    sim, touched, make = vp.Simulation(net), [], Volley.of_sources
    sim.set_rate("inputs", 0.0)

    def counted(*arguments):
        volley = make(*arguments)
        touched.append(len(volley.offsets))
        return volley

    monkeypatch.setattr(Volley, "of_sources", counted)
    sim.run(5.0)
    assert sum(touched) == 10 * len(ROWS)
