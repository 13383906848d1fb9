"""What users may have kept from release 411ae38: pickles, and a checkpoint in each scheme."""

import numpy as np
import user_models as own
from simulating import findings, network, network_for, ran, rules_on_a_dendrite, rules_on_a_point

import voltplast as vp
from voltplast import verification
from voltplast.experiments import benchmark, learning_curves, pairing, run_times, workloads

SCHEMES = ("auto", "time-driven", "event-driven", "compressed", "cumulative")
PICKLED_RULES = ["Clopath", "Halved"]  # most others held local functions, which do not pickle


def parts():
    """Objects that must equal their pickles."""
    return [
        *rules_on_a_point().values(),
        *rules_on_a_dendrite().values(),
        *(vp.AdEx(b=[1.0, 2.0]), vp.HodgkinHuxley(), vp.TwoCompartment(), vp.MultiCompartment(dendrites={"a": 5.0})),
        *(own.LeakyIntegrateAndFire(), vp.Recorded(np.arange(3.0)), vp.SpikeSource([[1.0]]), vp.PoissonSource(5.0)),
        *(vp.Current(1.0), vp.Conductance(1.0), vp.PoissonInput(5.0, 1.0), vp.ForcedSpikes([[1.0]])),
        *(vp.AllToAll(), vp.OneToOne(), vp.Bernoulli(0.1), vp.FixedIndegree(2), vp.FixedOutdegree(2)),
        *(vp.Pairs([0], [1]), vp.Uniform(0.0, 1.0), vp.Normal(0.0, 1.0), vp.Schedule([1.0], 1.0)),
        *(vp.Trace(1.0), vp.PSP(1.0, 2.0, 3.0), vp.LowPass("v", 1.0), vp.SpikeTrace(1.0), vp.Term("x", "y")),
        *(vp.Declaration(), vp.Site(vp.AdEx(), "soma", 0.1), verification.Report(1, 1, 0.0, ("cumulative",))),
        *(benchmark.Job("clopath-k100", neurons=5), benchmark.Timing(1.0, 2.0, 3.0, 4.0, 5.0)),
        *(workloads.WORKLOADS["clopath-k100"], pairing.Parameters(), learning_curves.QUICK, run_times.QUICK),
    ]


def used_network():
    """It has been simulated, so its models hold what they had worked out."""
    net = network(PICKLED_RULES)
    net.connect("cells", "trees", weight=50.0, delay=1.0, pattern=vp.FixedIndegree(1), name="static")
    ran(net, 1.0, "time-driven")
    return net, net.populations["cells"][:1], net.projections["Clopath"], next(iter(net.drives.values()))


def built_upon(net, cells, projection, driver):
    net.connect(cells, "cells", vp.STDP(), weight=1.0, delay=1.0, name="added")
    found = {}
    for scheme in ("time-driven", "auto"):
        sim = ran(net, 15.0, scheme)
        sim.set_drive(driver, vp.Current(3000.0))
        sim.set_weights(projection, 1.0)
        sim.run(10.0)
        found[scheme] = findings(sim)
    return found


def interrupted(scheme):
    """With spikes in flight, changed input, and one projection that is not learning."""
    sim = ran(network_for(scheme), 15.0, scheme)
    sim.set_rate("inputs", 200.0)
    sim.set_learning("GatedClopath", False)
    sim.run(6.5)
    return sim


def continued(sim):
    sim.run(5.0)
    sim.set_learning("GatedClopath", True)
    sim.run(13.5)
    return findings(sim)
