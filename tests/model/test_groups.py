import numpy as np
import pandas as pd
import pytest

import voltplast as vp

PRE, POST = [6, 1, 3, 8], [4, 9, 1, 0]
PATTERNS = [
    vp.AllToAll(autapses=True),
    vp.OneToOne(),
    vp.Bernoulli(0.6),
    vp.FixedIndegree(3),
    vp.FixedOutdegree(3),
    vp.Pairs([3, 0, 3, 1], [0, 2, 1, 1]),
]


def ten(model=None):
    net = vp.Network()
    return net, net.add("cells", model or vp.AdEx(), n=10)


def test_a_group_keeps_its_order_and_its_own_copy():
    _, cells = ten()
    given = np.array([6, 1, -7])
    group, given[0] = cells[given], 0
    assert list(group.neurons) == [6, 1, 3]
    assert list(group[1:].neurons) == [1, 3]
    assert list(group[[True, False, True]].neurons) == [6, 3]
    assert list(cells[2::2][[3, 0]].neurons) == [8, 2]
    assert list(cells[np.nonzero(np.arange(10) > 7)].neurons) == [8, 9]
    assert [list(each.neurons) for each in group] == [[6], [1], [3]]
    assert "cells[[6, 1, 3]]" in repr(group)


@pytest.mark.parametrize(
    ("which", "message"),
    [
        ([], "must select some"),
        (np.zeros(10, bool), "must select some"),
        ([True, False], r"one value for each neuron \(10\), got 2"),
        ([1, 10], "below 10"),
        ([-11], "below 10"),
        ([9, -1], "each neuron once, got 9"),
        ([0, 1] * 5, "True and False"),
        ([1.0, 2.0], "list of indices or a mask"),
        ([[1, 2]], "list of indices or a mask"),
        ([[1], [2, 3]], "list of indices or a mask"),
        ({1, 2}, "list of indices or a mask"),
        ("ab", "list of indices or a mask"),
        (pd.Series(np.arange(10) < 3)[::-1], "sort_index"),
    ],
)
def test_a_bad_group_is_refused(which, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ten()[1][which]


@pytest.mark.parametrize("pattern", PATTERNS, ids=repr)
def test_groups_are_wired_like_populations_of_their_own(pattern, monkeypatch):
    monkeypatch.setattr("voltplast.model.patterns._BLOCK_SYNAPSES", 5)
    values = {"weight": vp.Uniform(-1, 1), "delay": vp.Uniform(1, 2), "pattern": pattern, "name": "link"}
    apart = vp.Network()
    apart.connect(apart.add("pre", vp.AdEx(), n=4), apart.add("post", vp.AdEx(), n=4), **values)
    expected = vp.Simulation(apart).weights("link")
    expected["pre"], expected["post"] = np.take(PRE, expected["pre"]), np.take(POST, expected["post"])

    net, cells = ten()
    net.connect(cells[PRE], cells[POST], **values)
    pd.testing.assert_frame_equal(vp.Simulation(net).weights("link"), expected)

    net, cells = ten()
    net.connect(cells[PRE], cells[POST], **values | {"weight": expected["weight"], "delay": expected["delay"]})
    pd.testing.assert_frame_equal(vp.Simulation(net).weights("link"), expected)


@pytest.mark.parametrize(
    "pattern", [vp.AllToAll(), vp.Bernoulli(1.0, False), vp.FixedIndegree(40, False), vp.FixedOutdegree(40, False)]
)
def test_autapses_go_by_the_neuron_and_not_by_its_place_in_a_group(pattern):
    net, cells = ten()
    link = net.connect(cells[PRE], cells[POST], weight=1.0, delay=1.0, pattern=pattern)
    table = vp.Simulation(net).weights(link)
    assert set(zip(table["pre"], table["post"], strict=True)) == {(j, i) for j in PRE for i in POST if j != i}


def test_a_group_that_is_a_slice_draws_as_the_slice_does():
    def run(which):
        net, cells = ten()
        link = net.connect(cells[which], cells, weight=vp.Uniform(0, 1), delay=1.0, pattern=vp.Bernoulli(0.5))
        net.drive(cells[which], vp.PoissonInput(3000.0, 1.0))
        net.record(cells, "v")
        sim = vp.Simulation(net)
        sim.run(5.0)
        return sim.weights(link), sim.trace(cells, "v")

    for ours, theirs in zip(run([2, 3, 4]), run(slice(2, 5)), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_a_drives_values_follow_the_groups_order(scheme):
    def voltage(drives):
        net, cells = ten(vp.TwoCompartment(phi_max=1e-9))
        for which, drive in drives:
            net.drive(cells[which], drive)
        net.record(cells, "v", "spikes")
        sim = vp.Simulation(net, scheme)
        sim.run(4.0)
        return sim.trace(cells, "v"), sim.spikes(cells)

    def drives(which, some):
        values, times = np.array([300.0, 100.0, 400.0, 200.0])[some], [[1.0], [], [0.5, 3.9], [2.0]][some]
        schedule = vp.Schedule([values, values**0.5], 2.0)
        return [(which, each) for each in (vp.Current(values), vp.Conductance(schedule, 5.0), vp.ForcedSpikes(times))]

    one_by_one = [each for i, neuron in enumerate(PRE) for each in drives(neuron, slice(i, i + 1))]
    for ours, theirs in zip(voltage(drives(PRE, slice(None))), voltage(one_by_one), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_poisson_input_reaches_the_neurons_with_a_rate_in_both_engines():
    net, cells = ten()
    net.drive(cells[PRE], vp.PoissonInput([9000.0, 0.0, 9000.0, 9000.0], 0.1))
    net.record(cells, "v")
    traces = []
    for scheme in ("time-driven", "auto"):
        sim = vp.Simulation(net, scheme)
        sim.run(5.0)
        traces.append(sim.trace(cells, "v"))
    assert np.flatnonzero(traces[0].iloc[-1] > -70).tolist() == [3, 6, 8]
    pd.testing.assert_frame_equal(*traces, rtol=1e-12)


@pytest.fixture
def sim():
    net, cells = ten()
    net.drive(cells[PRE], vp.Current([9000.0, 0.0, 6000.0, 3000.0]))
    net.connect(cells[PRE], cells[POST], vp.Clopath(), weight=np.arange(15) / 10, delay=1.0, name="link")
    net.record(cells[PRE], "spikes", "v")
    sim = vp.Simulation(net)
    sim.run(5.0)
    return sim


def test_a_group_is_read_in_its_order(sim):
    cells = sim.populations["cells"]
    assert sim.trace(cells, "v").columns.tolist() == sorted(PRE)
    pd.testing.assert_frame_equal(sim.trace(cells[[8, 1, 6]], "v"), sim.trace(cells, "v")[[8, 1, 6]])
    assert set(sim.spikes(cells[[3, 1]])["neuron"]) == {3}
    assert [train.name for train in vp.to_neo(sim, cells[[6, 1]]).spiketrains] == ["cells[6]", "cells[1]"]
    for unrecorded in ([6, 0], np.arange(10)[::-1]):
        with pytest.raises(ValueError, match="not recorded for neuron 0"):
            sim.trace(cells[unrecorded], "v")
    with pytest.raises(ValueError, match="neuron must be one of"):
        sim.history("link", 2)


def test_plots_put_a_groups_neurons_side_by_side(sim):
    from matplotlib.figure import Figure

    raster = vp.plot_raster(sim, sim.populations["cells"][PRE], Figure().subplots())
    assert np.take(PRE, raster.lines[0].get_ydata()).tolist() == sim.spikes("cells")["neuron"].tolist()
    assert [raster.yaxis.get_major_formatter()(place) for place in (-1, 0, 3, 4)] == ["", "6", "8", ""]
    matrix = vp.plot_weight_matrix(sim, "link", Figure().subplots()).images[0].get_array()
    assert matrix.compressed().tolist() == sim.weights("link")["weight"].tolist()


def test_groups_survive_a_checkpoint(sim, tmp_path):
    sim.save(tmp_path / "run.vp")
    resumed = vp.Simulation.load(tmp_path / "run.vp")
    assert list(resumed.projections["link"].post.neurons) == POST
    for each in (sim, resumed):
        each.run(10.0)
    pd.testing.assert_frame_equal(resumed.weights("link"), sim.weights("link"), check_exact=True)
    pd.testing.assert_frame_equal(resumed.trace("cells", "v"), sim.trace("cells", "v"), check_exact=True)


def test_a_shuffled_population_is_not_the_whole_one():
    net = vp.Network()
    inputs = net.add("inputs", vp.PoissonSource(1.0), n=3)
    with pytest.raises(ValueError, match="whole PoissonSource"):
        vp.Simulation(net).set_rate(inputs[[2, 0, 1]], [1.0, 2.0, 3.0])
