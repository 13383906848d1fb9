"""A run with a little of everything that an audit must follow. Under mpiexec: python audited.py FOLDER."""

import copy
import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import voltplast as vp

BOTH = {"w_min": -3.0, "w_max": 3.0}
FEEDBACK = np.arange(-7.0, 8.0).reshape(3, 5)


class Tagged(vp.Rule):
    """Its state reads the weight, its trace and its draws differ between neurons, and a gate has a column for each."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(site.neuron.c_m / 20)},
            signals={
                "gate": vp.Schedule(np.arange(10.0).reshape(2, 5) / 10, 7.0, repeat=True),
                "drawn": vp.Sampled(lambda v: np.clip(20 * (v + 70), 0, site.neuron.c_m), site.neuron.c_m),
            },
            state={"e": 0.0},
            on_step=lambda x, w, e, gate, drawn: {"e": x * drawn - 0.05 * e - 0.01 * w, "w": 0.01 * gate * e},
        )


RULES = {
    "Clopath": vp.Clopath(a_ltp=2e-3, a_ltd=2e-3, delay_u=1.0, homeostasis=vp.Homeostasis(), **BOTH),
    "SoftBound": vp.SoftBoundClopath(a_ltp=2e-3, a_ltd=2e-3, **BOTH),
    "STDP": vp.STDP(0.05, **BOTH),
    "Dopamine": vp.DopamineSTDP(vp.Modulator("cells", 20.0, 1.0, neurons=[0, 4]), 0.1, 0.15, **BOTH),
    "Voltages": vp.DopamineSTDP(vp.Modulator("trees", 0.0, 1.5, variable="v", weights=FEEDBACK / 1e4), 0.1, **BOTH),
    "Weighted": vp.DopamineSTDP(vp.Modulator("inputs", 5.0, 1.0, neurons=[3, 0, 2], weights=FEEDBACK / 100), **BOTH),
    "Calcium": vp.GraupnerBrunel(tau=20_000.0, delay=2.0, **BOTH),
    "Nearest": vp.TripletSTDP(0.02, nearest=True, **BOTH),
    "Depleting": vp.TsodyksMarkram(0.3, 20.0, 10.0),
    "Tagged": Tagged(**BOTH),
}


def network():
    net = vp.Network(dt=0.5, seed=2)
    inputs = net.add("inputs", vp.PoissonSource([0.0, 40.0, 150.0, 900.0]))
    cells = net.add("cells", vp.AdEx(c_m=[100.0, 150.0, 200.0, 250.0, 281.0], v_th_max=-45.0, t_clamp=1.0))
    trees = net.add("trees", vp.TwoCompartment(), n=3)
    net.drive(cells, vp.Current([2000.0, 900.0, 1500.0, 1200.0, 2500.0]))
    net.drive(trees, vp.Conductance(300.0, 100.0))
    options = {"delay": vp.Uniform(1.0, 4.0), "axonal_delay": vp.Uniform(0.0, 3.0), "pattern": vp.FixedIndegree(4)}
    for name, rule in RULES.items():
        normalise = vp.Normalise(every=5.0) if name == "STDP" else None
        pre = cells if name == "SoftBound" else inputs
        net.connect(pre, cells, rule, weight=vp.Uniform(-1.0, 2.0), **options, normalise=normalise, name=name)
    for variant in ("spike-rate", "spike-spike"):
        net.connect(inputs, trees[[2, 0]], vp.UrbanczikSenn(variant=variant), weight=90.0, delay=1.0, name=variant)
    net.connect(cells, trees, weight=5.0, delay=1.0, name="static")
    net.record(cells[1:3], "spikes", "v")
    return net


def changed_on_the_way(folder, scheme="auto", comm=None, audit=None):
    """The simulation before it is saved, and the one that is loaded."""
    sim = vp.Simulation(network(), scheme, comm, audit=audit)
    changes = [
        lambda: [sim.set_weights(name, 0.9 * sim.weights(name)["weight"]) for name in sim.projections],
        lambda: [sim.set_learning(name, False) for name in RULES],
        lambda: [sim.set_weights(name, 0.8 * sim.weights(name)["weight"]) for name in RULES],
        lambda: [sim.set_learning(name, True) for name in RULES],
        lambda: sim.set_rule("Clopath", replace(RULES["Clopath"], tau_x=8.0, delay_u=2.0, homeostasis=None)),
        lambda: (sim.set_rate("inputs", 200.0), sim.clear_recordings()),
        lambda: sim.reset(),
    ]
    for change in changes:
        sim.run(11.5)
        change()
    sim = copy.deepcopy(sim)
    sim.run(12.0)
    sim.save(folder / "run.vp")
    loaded = vp.Simulation.load(folder / "run.vp", comm, models=[Tagged], audit=audit)
    loaded.run(20.0)
    return sim, loaded


def results(sim):
    weights = {f"weights of {name}": sim.weights(name) for name in sim.projections}
    return weights | {"spikes": sim.spikes("cells"), "v": sim.trace("cells", "v")}


def error_of(call):
    try:
        call()
    except (vp.AuditError, ValueError) as error:
        return f"{type(error).__name__}: {error}"


def on_ranks(folder, comm):
    sims = changed_on_the_way(folder, comm=comm, audit=2)
    found = {"tables": [sim.audit() for sim in sims], "audited": results(sims[1])}
    found["plain"] = results(changed_on_the_way(folder, comm=comm)[1])

    sim = vp.Simulation(network(), comm=comm, audit=5)
    synapses = sim._running.engine._engine.synapses["Clopath"]
    if comm.rank == 1:
        synapses.assign({"level": 0.999 * synapses.learned()["level"]})
    found["fault"] = error_of(lambda: sim.run(1.0))

    sims[1].save(folder / "later.vp")
    path = folder / ("later.vp", "run.vp")[comm.rank]
    found["two files"] = error_of(lambda: vp.Simulation.load(path, comm, models=[Tagged]))
    (folder / f"{comm.rank}.pickle").write_bytes(pickle.dumps(found))


if __name__ == "__main__":
    from mpi4py import MPI

    on_ranks(Path(sys.argv[1]), MPI.COMM_WORLD)
