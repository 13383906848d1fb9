"""Programs of release 40bddcc, for what it added to the first, and what its users may have kept."""

import copy
import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import user_models as own
from analysing import SPIKES, TIME, VOLTAGE, _printed
from simulating import STRONG, ran

import voltplast as vp
from voltplast.experiments import assemblies, balance, benchmark, clopath2010, workloads

SCHEMES = ("auto", "time-driven", "event-driven")
TWO_RANKS = "two-ranks"


class Resting(vp.Rule):
    """Reads the time since the last spike, and has a state that follows from a given weight."""

    tau: float = 10.0

    def declare(self, site):
        return vp.Declaration(
            signals={"u": vp.LowPass("v_mean", 4.0, start=-60.0)},
            state={"first": 0.0},
            since_spike="rest",
            on_spike=lambda w, first, rest, u: (first - w) * -np.expm1(-rest / self.tau) + 1e-3 * (u + 65),
            from_weight=lambda w: {"first": w},
        )


CLASSES = [Resting, *own.CLASSES]


def rules():
    both = {"w_min": -4.0, "w_max": 4.0}
    return {
        "Triplet": vp.TripletSTDP(0.01, 0.02, 0.01, 0.005, **both),
        "Inhibitory": vp.InhibitorySTDP(0.02, 15.0, 20.0, **both),
        "Dopamine": vp.DopamineSTDP(vp.Modulator("inputs", 20.0, 1.0, neurons=[0, 2]), 0.02, 0.03, **both),
        "BraderFusi": vp.BraderFusi(20.0, 0.1, 13.0, 0.1, 4.0, 0.3, 0.3, theta_v=-55.0, w_min=1.0, w_max=2.0),
        "Veto": vp.Veto(a_ltp=1e-4, a_ltd=4e-4, **both),
        "waiting": vp.Clopath(*STRONG, vp.Homeostasis(50.0, 100.0, average="square"), bounds_apply="at-spikes", **both),
        "SoftBound": vp.SoftBoundClopath(*STRONG, **both),
        "Resting": Resting(**both),
    }


def network():
    """Each new rule, with axonal delays, a gain, a group as the target, normalisation and recorded rows."""
    net = vp.Network(0.5, 4)
    inputs = net.add("inputs", vp.PoissonSource(120.0), 3)
    cues = net.add("cues", vp.SpikeSource([[3.0, 9.0], [4.0]]))
    cells = net.add("cells", vp.ConductanceAdEx(b=10.0), 3, vp.Uniform(-70.0, -55.0))
    net.drive(cells, vp.Current(vp.Schedule([2500.0, 3500.0], [7.0, 12.0], repeat=True)))
    delays = {"delay": vp.Uniform(0.5, 3.0), "axonal_delay": vp.Uniform(0.0, 4.0)}
    for name, rule in rules().items():
        weight = [1.0, 2.0, 1.0, 2.0, *([1.0, 2.0] if name == "BraderFusi" else [-1.0, -2.0])]
        net.connect(inputs, cells[[2, 0]], rule, weight=weight, **delays, gain=0.5, name=name)
    for how in ("subtract", "scale"):
        normalise = vp.Normalise(every=4.0, how=how, total=None if how == "scale" else 5.0)
        net.connect(inputs, cells, vp.STDP(0.02, w_max=5.0), weight=1.5, delay=1.0, normalise=normalise, name=how)
    net.connect(cues, cells[np.array([True, False, True])], weight=3.0, delay=1.0, name="cued")
    net.record(cells, "spikes")
    net.record(cells, "v", interval=10.0)
    net.record(net.projections["Dopamine"][[4, 1]], "c", interval=10.0)
    return net


def findings(sim):
    return {
        "time": sim.time,
        "weights": {name: sim.weights(name)["weight"].to_numpy() for name in sim.projections},
        "rows": sim.weights(sim.projections["Triplet"][:2]),
        "recorded": [sim.spikes("cells"), sim.trace("cells", "v"), sim.trace("Dopamine", "c")],
    }


def new_rules():
    return {scheme: findings(ran(network(), 40.0, scheme)) for scheme in SCHEMES}


def new_neurons():
    models = {
        "LIF": (vp.LIF(200.0, 12.0, -68.0, -54.0, -66.0, 1.5, 3.0, 6.0, 0.5, 1.0), 200.0),
        "ConductanceLIF": (vp.ConductanceLIF(t_ref=1.0, e_in=-75.0), 2.0),
        "ConductanceAdEx": (vp.ConductanceAdEx(tau_rise_ex=0.5, b=[0.0, 40.0]), 2.0),
        "published": (vp.AdEx.clopath2010(b=1.0), 2.0),
    }
    net = vp.Network(seed=5)
    inputs = net.add("inputs", vp.PoissonSource([300.0, 500.0]))
    for name, (model, unit) in models.items():
        cells = net.add(name, model, n=2)
        net.connect(inputs, cells, weight=[unit, 2 * unit, -unit, -unit / 2], delay=0.5)
        net.drive(cells, vp.Current(1500.0))
        net.record(cells, "v", "spikes", interval=3.0)
    sims = [ran(net, 12.0, scheme) for scheme in ("time-driven", "auto")]
    return {name: [[sim.trace(name, "v"), sim.spikes(name)] for sim in sims] for name in models}


def trials():
    found = {}
    for scheme in ("time-driven", "auto"):
        sim = ran(network(), 12.0, scheme)
        sim.reset()
        sim.clear_recordings()
        sim.set_spikes(population="cues", times=[[14.0], [13.0, 21.0]])
        sim.run(8.0)
        sim.set_rule(projection="Triplet", rule=replace(rules()["Triplet"], tau_x=50.0, a2_plus=0.03))
        sim.set_weights("Resting", sim.weights("Resting")["weight"] / 2)
        twins = [copy.deepcopy(sim), pickle.loads(pickle.dumps(sim))]
        for twin in twins:
            twin.run(10.0)
        found[scheme] = [findings(twin) for twin in twins]
    return found


def another_seed():
    ran(network(), 10.0).save("run.vp")
    sim = vp.Simulation.load("run.vp", models=CLASSES, seed=9)
    sim.run(10.0)
    return findings(sim)


def dry_run():
    comm = vp.DryRun(ranks=2)
    sim = vp.Simulation(replace(workloads.WORKLOADS["stdp-k100"], n=10, k=5, axonal_delay=1.0).network(), comm=comm)
    sim.run(5.0)
    return [sim.weights("excitatory"), comm.rank, comm.size, comm.exchanges > 0, comm.bytes_received > 0]


def explanations():
    """The words may change."""
    return [bool(vp.explain(rule=rule, neuron=vp.AdEx(), receptor="soma", dt=0.5)) for rule in rules().values()]


def files_and_fits():
    heights = {"low": 0.5, "middle": 0.75, "high": 1.0}
    traces = {name: -70 + share * (VOLTAGE + 70) for name, share in heights.items()}
    pd.DataFrame({"time (ms)": TIME, **traces}).to_csv("v.csv", index=False)
    pd.DataFrame({"time": [12.0, 22.0, 41.0], "synapse": [1, 1, 2]}).to_csv("spikes.csv", index=False)
    protocols = [
        vp.Protocol(vp.read_voltage("v.csv", column=name), SPIKES["before"], 1 + share / 10, repeats=10, name=name)
        for name, share in heights.items()
    ]
    fit = vp.fit(vp.Clopath(), protocols, {"a_ltp": (1e-6, 1e-2)}, weight=1.0, dt=0.5, seed=1, restarts=0)
    assert isinstance(fit, vp.Fit) and fit.plot(ax=None).figure and fit.left_out_error is None
    plt.close("all")
    rows = "".join(f"{name},v.csv,{name},12 22,{1 + share / 10},10\n" for name, share in heights.items())
    with open("protocols.csv", "w") as table:
        table.write("name,voltage,column,spikes,measured,repeats\n" + rows)
    printed = pd.read_csv(_printed("fit protocols.csv --rule clopath --free a_ltp=1e-6:1e-2 --dt 0.5 --restarts 0"))
    # A search ends within its own tolerance, which is far above rounding.
    best = [float(f"{each:.3g}") for each in (fit.rule.a_ltp, fit.error, printed["a_ltp"][0])]
    return [best, list(fit.table), list(fit.parameters), vp.read_spikes("spikes.csv")]


def published_networks():
    """Their protocols may be corrected, so only what a caller relies on is kept."""
    nets = [
        assemblies.network(assemblies.Parameters(neurons=20), static=False, delay=0.1),
        balance.network(balance.Parameters(neurons=20)),
    ]
    parts = [clopath2010.voltage_clamp, clopath2010.bursts, clopath2010.rate_code, clopath2010.temporal_code]
    job = benchmark.Job("stdp-k100", neurons=5, synapse="static", seed=2, axonal_delays=(0.0, 1.0))
    return [
        [ran(net, 1.0).time for net in [*nets, job.network()]],
        all(map(callable, [*parts, clopath2010.receptive_field])),
    ]


PROGRAMS = [new_rules, new_neurons, trials, another_seed, dry_run, explanations, files_and_fits, published_networks]


def parts():
    """Objects that must equal their pickles."""
    neurons = vp.LIF(v_th=[-50.0, -52.0]), vp.ConductanceLIF(), vp.ConductanceAdEx(), vp.AdEx.clopath2010()
    return [*rules().values(), *neurons, vp.Normalise(2.0, "scale", 3.0), vp.Schedule([1.0, 0.0], [2.0, 3.0])]


def interrupted(scheme, comm=None):
    """With spikes on axons and in flight, a rule that was replaced, and one projection that is not learning."""
    sim = vp.Simulation(network(), scheme, comm)
    sim.run(15.0)
    sim.set_rule("Inhibitory", replace(rules()["Inhibitory"], tau=10.0))
    sim.set_learning("SoftBound", False)
    sim.run(6.5)
    return sim


def continued(sim):
    sim.run(5.0)
    sim.set_learning("SoftBound", True)
    sim.run(13.5)
    return findings(sim)


def built_upon(net):
    net.connect("cells", "cells", vp.TripletSTDP(), weight=1.0, delay=1.0, name="added")
    return findings(ran(net, 20.0))


if __name__ == "__main__":
    import sys

    from mpi4py import MPI

    interrupted("auto", MPI.COMM_WORLD).save(sys.argv[1])
