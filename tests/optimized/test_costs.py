"""What the schemes count, against the formulas of the paper's Table 1."""

import numpy as np
import pytest

import voltplast as vp

K, INTERVAL, T = 8, 40, 400


def regular_input(scheme, synchronous, steps=T, rule=None, **options):
    """Each source spikes every INTERVAL steps, the last of them in the run's last step."""
    phases = np.zeros(K, int) if synchronous else 3 * np.arange(K)
    net = vp.Network()
    sources = net.add(
        "sources", vp.SpikeSource([0.1 * np.arange(INTERVAL - phase, T + 1, INTERVAL) for phase in phases])
    )
    net.connect(
        sources, net.add("cells", vp.TwoCompartment(), n=3), rule or vp.UrbanczikSenn(), weight=1.0, delay=0.1, name="p"
    )
    sim = vp.Simulation(net, scheme, **{"flush": None, "count": True} | options)
    sim.run(0.1 * steps)
    return sim, phases


@pytest.mark.parametrize("synchronous", [True, False])
@pytest.mark.parametrize(
    ("scheme", "lookup"), [*((scheme, "binary") for scheme in vp.SCHEMES), ("event-driven", "linear")]
)
def test_the_counts_follow_table_1(scheme, lookup, synchronous):
    sim, phases = regular_input(scheme, synchronous, lookup=lookup)
    distinct, spikes = len(set(phases)), K * T / INTERVAL
    expected = {
        "time-driven": [1, K * T, K * T, T],
        "event-driven": [INTERVAL, spikes, K * T - phases.sum(), T],  # steps after the last spike are not yet read
        # One update for each step with spikes. Until all sources have spiked, some still share the entry of time 0.
        "compressed": [distinct, spikes, T, distinct * T / INTERVAL * distinct - distinct * (distinct - 1) / 2],
        "cumulative": [1, spikes, T, T],
    }
    assert sim.costs().loc["p", ["L", "M", "C", "H"]].tolist() == expected[scheme]


def test_the_history_shows_what_is_stored():
    assert regular_input("compressed", True)[0].history("p")["time"].tolist() == [40.0]
    assert regular_input("compressed", False)[0].history("p")["time"].tolist() == pytest.approx(
        40 - 0.3 * np.arange(K)[::-1]
    )
    archive = regular_input("event-driven", True, steps=T - 1)[0].history("p", neuron=2)
    assert archive["time"].tolist() == pytest.approx(np.arange(360, 400) / 10)
    assert (archive["value"] != 0).all()


@pytest.mark.parametrize("rule", [vp.UrbanczikSenn(variant="spike-spike"), vp.Clopath()], ids=repr)
def test_a_sparse_archive_keeps_no_zeros(rule):
    assert regular_input("event-driven", True, rule=rule)[0].costs().loc["p", "H"] < T / 50


def test_nothing_is_counted_unless_asked_for():
    assert regular_input("event-driven", True, count=False)[0].costs().columns.tolist() == ["scheme", "bytes"]


@pytest.mark.parametrize("lookup", ["binary", "linear"])
def test_a_source_silent_for_100_s_makes_the_history_grow_only_without_the_flush(lookup):
    def bytes_over_time(**options):
        net = vp.Network(dt=5.0)
        sources = net.add("sources", vp.PoissonSource([0.0, 1.0]))
        net.connect(sources, net.add("cell", vp.TwoCompartment()), vp.UrbanczikSenn(), weight=1.0, delay=5.0)
        sim = vp.Simulation(net, "event-driven", lookup=lookup, **options)
        return [sim.run(ms) or sim.costs()["bytes"].item() for ms in (10_000.0, 90_000.0)]

    (early, late), (early_unflushed, late_unflushed) = bytes_over_time(), bytes_over_time(flush=None)
    assert max(early, late) < 4000
    assert late_unflushed > max(8 * 20_000, 4 * early_unflushed)
