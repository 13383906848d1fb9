import numpy as np
import pytest

import voltplast as vp


def table(pattern, pre=slice(None), post=slice(None), n=12, rule=None, seed=1, **values):
    net = vp.Network(seed=seed)
    cells = net.add("cells", vp.AdEx(), n=n)
    synapses = net.connect(cells[pre], cells[post], rule, pattern=pattern, **{"weight": 1.0, "delay": 1.0} | values)
    return vp.Simulation(net).weights(synapses)


def pairs(synapses):
    return list(zip(synapses["pre"], synapses["post"], strict=True))


def test_all_to_all_leaves_out_autapses_between_overlapping_slices():
    expected = [(j, i) for j in range(0, 8, 2) for i in range(3, 7)]
    assert pairs(table(vp.AllToAll(autapses=True), slice(0, 8, 2), slice(3, 7))) == expected
    assert pairs(table(vp.AllToAll(), slice(0, 8, 2), slice(3, 7))) == [(j, i) for j, i in expected if j != i]


def test_one_to_one_counts_in_the_whole_population():
    assert pairs(table(vp.OneToOne(), slice(0, 3), slice(9, None))) == [(0, 9), (1, 10), (2, 11)]


def test_pairs_keep_their_order_and_their_values():
    synapses = table(vp.Pairs([2, 0, 2], [0, 1, 0]), post=slice(4, 6), weight=[-1.0, 2.0, 3.0], delay=[0.14, 0.15, 0.3])
    assert synapses.to_dict("list") == {
        "pre": [2, 0, 2],
        "post": [4, 5, 4],
        "delay": [0.1, 0.2, 0.3],
        "weight": [-1, 2, 3],
    }


@pytest.mark.parametrize(("kind", "side"), [(vp.FixedIndegree, "post"), (vp.FixedOutdegree, "pre")])
def test_fixed_degrees(kind, side):
    synapses = table(kind(30, autapses=False))
    assert synapses[side].value_counts().to_dict() == dict.fromkeys(range(12), 30)
    assert (synapses["pre"] != synapses["post"]).all()
    assert pairs(synapses) == sorted(pairs(synapses))
    assert pairs(table(kind(11, autapses=False, multapses=False))) == pairs(table(vp.AllToAll()))


def test_one_value_each_follows_the_tables_order():
    size = len(table(vp.Bernoulli(0.4)))
    assert table(vp.Bernoulli(0.4), weight=np.arange(size))["weight"].tolist() == list(range(size))


def test_the_seed_fixes_the_draws():
    first, again, other = (table(vp.Bernoulli(0.5), seed=seed, weight=vp.Uniform(0, 1)) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_normal_draws_again_until_a_value_is_allowed():
    synapses = table(
        vp.AllToAll(), n=40, rule=vp.Clopath(w_min=-1.5), weight=vp.Normal(-0.5, 2), delay=vp.Normal(0.2, 1)
    )
    assert synapses["weight"].between(-1.5, 0, inclusive="neither").all()
    assert synapses["delay"].min() == 0.1


@pytest.mark.parametrize("scheme", vp.SCHEMES)
@pytest.mark.parametrize("pattern", [vp.Bernoulli(0), vp.FixedIndegree(0), vp.Pairs([], [])], ids=repr)
def test_a_projection_may_be_empty(pattern, scheme, tmp_path):
    net = vp.Network()
    cells = net.add("cells", vp.AdEx(), n=2, v0=0.0)
    synapses = net.connect(cells, cells, vp.Clopath(), weight=vp.Uniform(0, 1), delay=vp.Uniform(1, 2), pattern=pattern)
    net.record(synapses, "weight", "x", "u_plus")
    sim = vp.Simulation(net, scheme, count=True)
    sim.run(1.0)
    sim.set_weights(synapses, [])
    sim.set_learning(synapses, False)
    sim.save(tmp_path / "run")
    sim = vp.Simulation.load(tmp_path / "run")
    sim.run(1.0)
    assert sim.weights(synapses).shape == (0, 4)
    assert sim.trace(synapses, "x").shape == (20, 0)
    assert sim.costs()["M"].item() == 0
