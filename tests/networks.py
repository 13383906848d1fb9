"""Networks that several test modules run, and comparisons of their results."""

import numpy as np
import pandas as pd

import voltplast as vp

FAST_SCHEMES = ["event-driven", "compressed", "cumulative"]


class Eligibility(vp.Rule):
    """A user's rule with a state for each synapse."""

    rate: float = 1e-4

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(tau=10.0)},
            signals={"u": vp.LowPass("v_mean", tau=5.0, delay=0.5)},
            state={"e": 0.5},
            on_step=lambda x, u, e: {"e": site.dt * (x * (u + 70) - e / 20), "w": self.rate * e * site.dt},
            on_spike=lambda w, x: -0.01 * w * x,
        )


def medley(delay=0.1, seed=3, factorising=True):
    """A little of everything: each neuron kind, rule, pattern and drive, both signs, and several recordings."""
    net = vp.Network(seed=seed)
    rng = np.random.default_rng(seed)
    noise = net.add("noise", vp.PoissonSource(vp.Schedule([150.0, 20.0, 900.0], 7.0, repeat=True)), n=11)
    given = net.add("given", vp.SpikeSource([[0.0, 5.0, 5.0, 31.0], [], [12.3, 44.0]]))
    adex = net.add("adex", vp.AdEx(t_ref=1.0), n=7, v0=vp.Uniform(-65, -50))
    varied = net.add("varied", vp.AdEx(c_m=vp.Uniform(150, 300), t_clamp=[1.0, 2.0]))
    soma = net.add("soma", vp.TwoCompartment(tau_ex=1.0, tau_in=10.0), n=5)
    tree = net.add("tree", vp.MultiCompartment(dendrites={"basal": 600, "apical": 300}, c_m=[90.0, 300.0], t_ref=0))
    alone = net.add("alone", vp.Recorded(-55 + 15 * np.sin(np.arange(2001) / 30)))

    net.drive(adex, vp.Current(vp.Schedule(rng.uniform(900, 2000, (3, 7)), 9.0, repeat=True)))
    net.drive(adex[1::2], vp.PoissonInput(5000.0, -0.05))
    net.drive(varied, vp.Current(1500.0))
    net.drive(soma, vp.Conductance(g_ex=vp.Schedule([100.0, 400.0], 5.0, repeat=True), g_in=50.0))
    net.drive(tree, vp.PoissonInput(20_000.0, 30.0), receptor="basal")

    def connect(name, pre, post, rule, weight, **options):
        net.connect(pre, post, rule, weight=weight, delay=delay, name=name, **options)

    clopath = vp.Clopath(
        a_ltp=2e-3, a_ltd=2e-3, tau_x=2.0, delay_u=1.0, w_min=-1.2, w_max=1.2, homeostasis=vp.Homeostasis()
    )
    connect("clopath", noise, adex, clopath, vp.Uniform(-1, 1), pattern=vp.Bernoulli(0.6))
    connect("loop", adex[:5], adex[2:], clopath, 0.5, pattern=vp.FixedOutdegree(3))
    connect("stdp", noise, varied, vp.STDP(w_max=3.0, learning_rate=0.1), vp.Normal(1, 1), pattern=vp.FixedIndegree(6))
    connect("pairs", given, adex, vp.TraceClopath(), [1.0, 0.5, 1.5], pattern=vp.Pairs([2, 0, 0], [6, 3, 0]))
    connect("urbanczik", noise, soma, vp.UrbanczikSenn(tau_delta=5.0), vp.Uniform(-100, 200))
    connect("apical", adex, tree, vp.UrbanczikSenn(variant="spike-spike"), vp.Uniform(-50, 90), receptor="apical")
    connect("teach", tree, soma, None, vp.Uniform(-20, 40), receptor="soma")
    connect("replayed", given, alone, vp.GatedClopath(gate=vp.Schedule([1.0, 0.0, 2.5], 4.0, repeat=True)), 1.0)
    if not factorising:
        connect("soft", noise, adex, vp.SoftBoundClopath(w_min=-1.0, w_max=2.0, a_ltp=1e-3), vp.Uniform(-0.5, 0.5))
        connect("bounded", noise, varied, vp.TraceClopath(w_min=0.49, w_max=0.51), 0.5)
        connect("own", noise[:3], adex, Eligibility(), 0.5)

    for population in (noise, adex, varied, soma, tree):
        net.record(population, "spikes")
    net.record(adex[2:6], "v", "w", interval=0.5)
    net.record(soma, "v_dend")
    net.record("clopath", "weight", "x", "u_plus", interval=3.0)
    net.record("urbanczik", "x", interval=7.0)
    return net


def results(sim):
    """Everything that can be read from a simulation of `medley`."""
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections}
    tables |= {f"spikes of {name}": sim.spikes(name) for name in ("noise", "adex", "varied", "soma", "tree")}
    recorded = [("adex", "v"), ("adex", "w"), ("soma", "v_dend"), ("urbanczik", "x")]
    recorded += [("clopath", variable) for variable in ("weight", "x", "u_plus")]
    return tables | {f"{variable} of {target}": sim.trace(target, variable) for target, variable in recorded}


def assert_same(tables, expected, tolerance=1e-9):
    """Equal spikes, and all else within `tolerance` of the largest value. A tolerance of 0 asks for every bit."""
    assert tables.keys() == expected.keys()
    for name, table in expected.items():
        if name.startswith("spikes") or tolerance == 0:
            pd.testing.assert_frame_equal(tables[name], table, check_exact=True, obj=name)
        else:
            largest = np.abs(table["weight"] if name.startswith("weights") else table).max(axis=None)
            pd.testing.assert_frame_equal(tables[name], table, rtol=0, atol=tolerance * largest, obj=name)
