"""A network for many ranks: every pattern and every way to give a value, with and without axonal delays."""

import numpy as np

import voltplast as vp


def patchwork(group=True):
    net, rng = vp.Network(seed=5), np.random.default_rng(5)
    noise = net.add("noise", vp.PoissonSource(900.0), n=21)  # often twice in a batch, and sometimes in a step
    few = net.add("few", vp.SpikeSource([[1.0, 1.0, 1.3], [7.0]]))  # fewer neurons than ranks
    cells = net.add("cells", vp.AdEx(), n=45, v0=vp.Uniform(-65, -45))
    net.drive(cells, vp.Current(rng.uniform(800, 2500, 45)))
    clopath, stdp = vp.Clopath(a_ltp=2e-3, a_ltd=2e-3, w_min=-3, w_max=3), vp.STDP(w_max=3.0, learning_rate=0.1)
    drawn = {"weight": vp.Uniform(-1, 1), "delay": vp.Uniform(1.0, 2.0)}
    each = {"weight": rng.uniform(0, 1, 135), "delay": rng.uniform(1, 2, 135), "axonal_delay": rng.uniform(1, 3, 135)}
    pairs, shuffled = vp.Pairs(rng.integers(21, size=135), rng.integers(45, size=135)), cells[rng.permutation(45)]
    net.connect(cells[:30], cells, clopath, **drawn, pattern=vp.FixedIndegree(2), name="sparse")
    net.connect(noise, cells, clopath, **drawn, axonal_delay=vp.Uniform(0, 3), pattern=vp.Bernoulli(0.3), name="drawn")
    net.connect(cells, cells, stdp, **each, pattern=vp.FixedOutdegree(3), name="each")
    net.connect(noise, cells, stdp, **each, pattern=pairs, name="pairs")
    net.connect(noise, shuffled if group else cells, **each, pattern=vp.FixedIndegree(3), name="shuffled")
    net.connect(few, cells, weight=2.0, delay=1.0, axonal_delay=0.7, name="few")
    net.record(cells, "spikes")
    net.record(cells[3:20], "v", interval=1.0)
    net.record("drawn", "x", interval=5.0)
    return net


def patchwork_results(sim):
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections}
    return tables | {"spikes of cells": sim.spikes("cells"), "v": sim.trace("cells", "v"), "x": sim.trace("drawn", "x")}
