"""Programs of release 411ae38 that build and run networks. Each returns what it found."""

from dataclasses import replace

import numpy as np
import pytest
import user_models as own

import voltplast as vp

GATE = vp.Schedule([1.0, 0.0, 2.0], 7.0, True)
STRONG = (8e-4, 1.4e-3, -50.0, -70.0, 12.0, 6.0, 9.0, 2.0)  # Clopath's parameters, by position
WITH_STATE = ("Rewarded", "Decaying", "Paired")  # the release wrongly put their state back when learning came on again


def rules_on_a_point():
    return {
        "Clopath": vp.Clopath(*STRONG, w_min=0.5, w_max=4.0),
        "Homeostasis": vp.Clopath(*STRONG, vp.Homeostasis(50.0, 100.0, -72.0)),
        "GatedClopath": vp.GatedClopath(*STRONG, gate=GATE),
        "TraceClopath": vp.TraceClopath(*STRONG, None, 8.0),
        "bounded TraceClopath": vp.TraceClopath(*STRONG, w_max=3.0),
        "SoftBoundClopath": vp.SoftBoundClopath(*STRONG, w_min=-4.0, w_max=4.0),
        "STDP": vp.STDP(0.02, 1.1, 0.5, 0.8, 15.0, 25.0, w_min=-5.0, w_max=5.0),
        "Threshold": own.Threshold(2e-3, -60.0),
        "Smoothed": own.Smoothed(),
        "Rewarded": own.Rewarded(vp.Schedule([0.0, 0.02, -0.01], interval=10.0, repeat=True), w_max=3.0),
        "Decaying": own.Decaying(w_max=3.0),
        "Paired": own.Paired(w_min=-4.0, w_max=4.0),
        "Saturating": own.Saturating(),
        "Halved": own.Halved(*STRONG, None, 0.25),
    }


def rules_on_a_dendrite():
    variants = ("spike-rate", "spike-spike", "rate-rate")
    return {variant: vp.UrbanczikSenn(0.2, 20.0, variant, w_min=-400.0, w_max=400.0) for variant in variants}


def network(names=None):
    """A projection for each of these rules, with both signs and mixed delays, onto neurons that fire."""
    net = vp.Network(0.5, 3)
    inputs = net.add("inputs", vp.PoissonSource(120.0), 3)
    cells = net.add("cells", vp.AdEx(b=10.0), 2, vp.Uniform(-70.0, -55.0))
    trees = net.add("trees", vp.TwoCompartment(), n=2)
    net.drive(cells, vp.Current([2500.0, 3500.0]))
    net.drive(trees, vp.Conductance(300.0, 100.0))
    for post, unit, rules in [(cells, 1.0, rules_on_a_point()), (trees, 100.0, rules_on_a_dendrite())]:
        net.record(post, "spikes")
        net.record(post, "v", interval=10.0)
        for name, rule in rules.items():
            if names is None or name in names:
                inhibitory = unit if name == "Clopath" else -unit
                weight = [unit, 2 * unit, 1.5 * unit, 2.5 * unit, inhibitory, 2 * inhibitory]
                net.connect(inputs, post, rule, weight=weight, delay=vp.Uniform(0.5, 3.0), name=name)
    return net


def network_for(scheme):
    """With every rule that the release could run in that scheme."""
    stepwise = {"bounded TraceClopath", "SoftBoundClopath", "STDP", "Rewarded", "Decaying", "Paired", "Saturating"}
    every = {*rules_on_a_point(), *rules_on_a_dendrite()}
    return network(every - stepwise if scheme in ("compressed", "cumulative") else every)


def findings(sim):
    return {
        "time": sim.time,
        "schemes": dict(sim.schemes),
        "weights": {name: sim.weights(name)["weight"].to_numpy() for name in sim.projections},
        "spikes": {name: sim.spikes(name) for name in ("cells", "trees")},
        "v": {name: sim.trace(name, "v") for name in ("cells", "trees")},
    }


def ran(net, ms=30.0, scheme="auto", **options):
    sim = vp.Simulation(net, scheme, None, **options)
    sim.run(ms)
    return sim


def every_rule_in_every_scheme():
    return {scheme: findings(ran(network_for(scheme), 40.0, scheme)) for scheme in ("auto", *vp.SCHEMES)}


def default_rules():
    net = vp.Network()
    inputs = net.add(name="inputs", model=vp.SpikeSource([[1.0, 6.04], [9.0]]))
    cell = net.add("cell", vp.TwoCompartment(), v0=-50.0)
    net.drive(population=cell, drive=vp.ForcedSpikes([[4.0, 8.0]]))
    net.drive(cell, vp.Conductance(g_ex=600.0))
    rules = [vp.Clopath(), vp.Clopath(homeostasis=vp.Homeostasis()), vp.TraceClopath(), vp.SoftBoundClopath()]
    rules += [vp.GatedClopath(gate=GATE), vp.STDP(), vp.UrbanczikSenn()]
    links = [net.connect(pre=inputs, post=cell, rule=rule, weight=1.0, delay=1.0) for rule in rules]
    sim = ran(net, 12.0)
    return [[link.name, sim.weights(link)] for link in links]


def every_neuron():
    compartments = (250.0, 25.0, -68.0, 1.0, -78.0, 2.0, 4.0, 400.0, 0.4, 0.3, -62.0, 1.0)
    adex = (250.0, 28.0, -70.0, 2.5, -52.0, 20.0, 40.0, 3.0, 50.0, 120.0, 300.0, 30.0, 25.0, 30.0, 1.0, -62.0, 0.5)
    models = {
        "AdEx": (vp.AdEx(*adex), 2.0),
        "drawn": (vp.AdEx(c_m=vp.Normal(281.0, 20.0), b=[0.0, 40.0]), 2.0),
        "HodgkinHuxley": (vp.HodgkinHuxley(90.0, 28.0, 11000.0, 3500.0, -54.0, 52.0, -76.0, 0.3, 1.5, 1.5), 200.0),
        "TwoCompartment": (vp.TwoCompartment(*compartments, 500.0), 200.0),
        "MultiCompartment": (vp.MultiCompartment(*compartments, dendrites={"basal": 500.0, "apical": 200.0}), 200.0),
        "Recorded": (vp.Recorded(np.linspace([-70.0, -30.0], [0.0, -60.0], 121)), 2.0),
        "LeakyIntegrateAndFire": (own.LeakyIntegrateAndFire(tau=[8.0, 12.0]), 2.0),
        "Escaping": (own.Escaping(), 2.0),
        "Biased": (own.Biased(), 2.0),
    }
    net = vp.Network(dt=0.1, seed=5)
    inputs = net.add("inputs", vp.PoissonSource([300.0, 500.0]))
    for name, (model, unit) in models.items():
        cells = net.add(name, model, n=2)
        net.connect(inputs, cells, weight=[unit, 2 * unit, -unit, -unit / 2], delay=0.5, receptor=model.receptors[0])
        net.record(cells, "v", "spikes", interval=3.0)
        if name != "Recorded":
            net.drive(cells, vp.Current(2000.0))
            net.drive(cells, vp.PoissonInput(800.0, unit / 50), model.receptors[-1])
    sims = [ran(net, 12.0, scheme) for scheme in ("time-driven", "auto")]
    return {name: [[sim.trace(name, "v"), sim.spikes(name)] for sim in sims] for name in models}


def methods_of_models():
    tree, inputs = vp.MultiCompartment(dendrites={"basal": 600.0, "apical": 300.0}), vp.Inputs(("soma",), 1, None)
    found = [tree.phi(u=-55.0), tree.attenuation(dendrite="apical"), vp.TwoCompartment().attenuation(), tree.max_rate]
    for model in (vp.AdEx(), vp.HodgkinHuxley()):
        state = vp.State(**{name: np.zeros(1) + value for name, value in model.start(v=np.array([-60.0])).items()})
        model.validate()
        found += [model.rest, model.step(state=state, inputs=inputs, dt=0.1), vars(state)]
    declared = vp.Clopath().declare(site=vp.Site(vp.AdEx(), "soma", 0.1))
    return [*found, list(declared.traces), [term.scale for term in declared.terms], vp.positive_part(np.arange(-1, 2))]


def patterns():
    net = vp.Network(seed=2)
    cells = net.add("cells", vp.AdEx(), n=6)
    every = [vp.AllToAll(), vp.AllToAll(True), vp.OneToOne(), vp.Pairs([2, 0, 2], [1, 1, 0])]
    every += [vp.Bernoulli(0.5), vp.Bernoulli(0.5, False), vp.FixedIndegree(2), vp.FixedIndegree(2, False, False)]
    every += [vp.FixedOutdegree(2), vp.FixedOutdegree(2, False, False)]
    for pattern in every:
        net.connect(cells[:3], cells[::2], weight=vp.Normal(1.0, 0.1), delay=vp.Uniform(0.1, 2.0), pattern=pattern)
    sim = vp.Simulation(net=net, scheme="auto", comm=None)
    return {name: sim.weights(name) for name in sim.projections}


def handles():
    net = network(["Clopath"])
    sim, some = vp.Simulation(net), net.populations["cells"][1:]
    link, driver = net.projections["Clopath"], next(iter(net.drives.values()))
    assert isinstance(some, vp.Population) and isinstance(link, vp.Projection) and isinstance(driver, vp.Driver)
    return [
        [[each.dt, [*each.populations], [*each.projections], [*each.drives]] for each in (net, sim)],
        [net.seed, some.name, some.n, len(some), list(some.neurons), some[-1].n, some.model.b],
        [link.name, link.pre.name, link.post.name, link.receptor, link.rule.w_max, link.pattern.autapses],
        [driver.name, driver.population.name, driver.drive.amplitude, driver.receptor],
    ]


def changes_on_the_way():
    found = {}
    for scheme in ("time-driven", "auto"):
        sim = ran(network(), 10.0, scheme)
        for name in sim.projections:
            sim.set_weights(projection=name, values=0.9 * sim.weights(name)["weight"])
        sim.set_drive(driver=next(iter(sim.drives)), drive=vp.Current(vp.Schedule([[0.0, 3e3], [4e3, 0.0]], 20.0)))
        sim.set_rate(population="inputs", rate=[50.0, 200.0, 300.0])
        for on in (False, True):
            for projection in sim.projections.values():
                sim.set_learning(projection, on=on or projection.name in WITH_STATE)
            sim.run(ms=10.0)
        found[scheme] = findings(sim)
    return found


def recordings():
    net = network(["Clopath", "spike-rate"])
    net.record(net.populations["inputs"][:2], "spikes")
    net.record("cells", "w", interval=5.0)
    net.record("Clopath", "weight", "x", "u_plus", interval=5.0)
    sim = ran(net, 20.0)
    return [
        sim.spikes(population="inputs", local=True),
        sim.weights(projection="spike-rate", local=True),
        sim.trace(target="cells", variable="w", local=True),
        *(sim.trace("Clopath", variable) for variable in ("weight", "x", "u_plus")),
    ]


def costs_and_histories():
    found = []
    for scheme, lookup in [*((scheme, "binary") for scheme in vp.SCHEMES), ("event-driven", "linear")]:
        sim = ran(network(["Clopath"]), 25.0, scheme, lookup=lookup, flush=20.0, count=True)
        costs, history = sim.costs(), sim.history("Clopath", neuron=1)
        assert (costs["bytes"] > 0).all()
        found.append([costs.drop(columns="bytes"), list(history) if scheme == "cumulative" else history])
    return found


def checkpoints():
    ran(network(["Clopath", "Threshold"]), 10.0, flush=None).save(path="run.vp")
    sim = vp.Simulation.load(path="run.vp", comm=None, models=[own.Threshold], scheme="compressed")
    sim.run(10.0)
    return findings(sim)


def errors():
    class Broken(vp.Neuron):
        e_l: float = -70.0

        def step(self, state, inputs, dt):
            state.v = state.v + (np.nan if inputs.step > 3 else 0.0)
            return state.v > 0

    net = vp.Network()
    net.add("cell", Broken())
    with pytest.raises(vp.NotFiniteError) as not_finite:
        ran(net, 5.0)
    with pytest.raises(vp.TooLargeError) as too_large:
        cells = net.add("cells", vp.AdEx(), n=2_000_000)
        net.connect(cells, cells, weight=1.0, delay=1.0)
        vp.Simulation(net)
    with pytest.raises(ValueError, match="rate must not be negative"):
        replace(own.Threshold(), rate=-1.0)
    kinds = ValueError, FloatingPointError, MemoryError
    return [[isinstance(error.value, kind) for kind in kinds] for error in (not_finite, too_large)]


PROGRAMS = [
    every_rule_in_every_scheme,
    default_rules,
    every_neuron,
    methods_of_models,
    patterns,
    handles,
    changes_on_the_way,
    recordings,
    costs_and_histories,
    checkpoints,
    errors,
]
