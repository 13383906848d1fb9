"""A network with every shipped rule and every option of a projection, and a protocol that makes every call."""

import copy
from dataclasses import replace

import voltplast as vp

RULES = [kind for kind in vars(vp).values() if isinstance(kind, type) and issubclass(kind, vp.Rule)]
RULES = [kind for kind in RULES if kind not in (vp.Rule, vp.EProp, vp.Sacramento)]  # these need neurons of their own


def rule_of(kind):
    needed = {
        vp.GatedClopath: {"gate": vp.Schedule([1.0, 0.2], [3.0, 1.0], repeat=True)},
        vp.DopamineSTDP: {"modulator": vp.Modulator("noise", tau=5.0, delay=2.0)},
        vp.BraderFusi: {"theta_v": -60.0, "w_min": 0.5, "w_max": 2.0, "a": 0.6},
    }
    return kind(**needed.get(kind, {}))


def every_rule():
    net = vp.Network(dt=0.2, seed=2)
    noise, cue = net.add("noise", vp.PoissonSource(500.0), n=5), net.add("cue", vp.SpikeSource([[1.0], [20.0]]))
    cells = net.add("cells", vp.TwoCompartment(), n=2, v0=-45.0)
    net.drive(cells, vp.Current(20_000.0))
    net.drive(cells, vp.ForcedSpikes([[1.0, 5.4, 9.0, 13.0, 15.0], [3.0, 6.0, 11.0, 16.0]]))
    options = {"weight": 0.5, "delay": vp.Uniform(0.6, 2.0)}
    for kind in RULES:
        net.connect(noise, cells, rule_of(kind), **options, axonal_delay=vp.Uniform(0, 1.5), name=kind.__name__)
    net.connect(noise[[4, 0, 2]], cells, vp.STDP(), **options, gain=3.0, normalise=vp.Normalise(2.4), name="kept")
    net.connect(cue, cells, **options, name="cued")
    adaptive, readout = net.add("adaptive", vp.AdaptiveLIF(beta=0.1), n=2), net.add("readout", vp.Readout())
    signed = {"weight": 0.5, "delay": 0.6, "signed": True}
    for pre, post in [(noise, adaptive), (adaptive, readout)]:
        net.connect(pre, post, vp.EProp(delay=0.6, c_reg=1e4), **signed, optimiser=vp.SGD(0.1))
    net.connect(readout, adaptive, **signed, carries="error", receptor="feedback")
    net.connect(readout, net.add("rates", vp.MicrocircuitCell()), vp.Sacramento(), **signed, carries="output")
    net.drive(readout, vp.Target(1.0))
    net.record(cells, "v_dend", interval=1.0)
    net.record(net.projections["kept"][[3, 1]], "weight", interval=1.0)
    net.record(cue, "spikes")
    return net


def retuned(rule):
    changes = {name: 0.7 * value for name, value in vars(rule).items() if name.startswith(("tau", "a_", "eta"))}
    if isinstance(rule, vp.DopamineSTDP):
        changes["modulator"] = vp.Modulator("cells", tau=3.0, delay=0.4)
    return replace(rule, **changes)


def tables_of(sim):
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections}
    return tables | {"spikes": sim.spikes("cue"), "v": sim.trace("cells", "v_dend"), "w": sim.trace("kept", "weight")}


def protocol(sim):
    sim.run(6.2)
    for name, projection in sim.projections.items():
        if projection.rule is not None:
            sim.set_rule(name, retuned(projection.rule))
    sim.clear_recordings()
    sim.run(4.0)
    sim = copy.deepcopy(sim)
    sim.set_spikes("cue", [[12.0], [11.0, 14.0]])
    sim.run(1.6)
    sim.reset()
    sim.apply_updates()
    sim.run(6.2)
    return tables_of(sim)
