"""Carrying projections of every form, through every change. Under mpiexec: python carrying_runs.py FOLDER."""

import copy
import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import voltplast as vp


class Leaky(vp.Neuron):
    """It takes carried sums and spikes, and fires."""

    tau: float = 5.0
    rest = 0.0

    def start(self, v):
        return {"rate": np.tanh(v)}

    def step(self, state, inputs, dt):
        state.v = state.v + dt / self.tau * (inputs.carried() - state.v) + inputs.excitatory() + 0.1 * inputs.normal()
        state.rate = np.tanh(state.v)
        return state.v > 0.5


class Hebb(vp.Rule):
    eta: float = 0.02
    smoothing: float | None = None
    tau: float | None = 3.0

    def declare(self, site):
        return vp.Declaration(
            traces={"r": vp.Carried(), "slow": vp.Carried(self.tau)},
            signals={"mean": vp.LowPass("rate", 4.0, delay=1.0), "n": vp.Modulator("cells", 10.0, 1.0, neurons=[1])},
            terms=[vp.Term("r", "rate", self.eta), vp.Term("slow", "mean", -self.eta), vp.Term("r", "n", 1e-3)],
            smoothing=self.smoothing,
            clip_on_read=self.smoothing is not None,
        )


class Oja(vp.Rule):
    def declare(self, site):
        def learn(w, w_max, r, e, rate):
            return {"e": r * rate - 0.1 * e, "w": 0.002 * (e - w * rate**2) * (1 + w_max - w)}

        signals = {"active": vp.Rectified(lambda v: v + 0.1)}
        return vp.Declaration(
            traces={"r": vp.Carried(2.0)}, signals=signals, state={"e": 0.2}, on_step=learn, when="active"
        )


MODELS = [Leaky, Hebb, Oja]
TIGHT = {"w_min": -0.31, "w_max": 0.31}


def network():
    net, rng = vp.Network(dt=0.5, seed=4), np.random.default_rng(4)
    given = net.add("given", vp.RateSource(vp.Schedule(rng.uniform(-1, 1, (5, 7)), 9.0, repeat=True), vp.Uniform(0, 4)))
    one = net.add("one", vp.RateSource(0.7))
    cells = net.add("cells", Leaky(tau=vp.Uniform(3, 6)), 5, v0=vp.Uniform(-1, 1))
    adex, many = net.add("adex", vp.AdEx(), 3), net.add("many", Leaky(), 70)
    net.drive(adex, vp.NoiseCurrent(3000.0))

    def connect(name, pre, post, rule, **options):
        usual = {"weight": vp.Uniform(-0.3, 0.3), "delay": 1.0, "carries": "rate", "signed": True}
        net.connect(pre, post, rule, name=name, **usual | options)

    connect("static", given, cells, None, delay=1.5)
    connect("full", given, cells, Hebb())
    connect("smoothed", given[[5, 0, 2]], cells[[4, 0, 3]], Hebb(smoothing=3.0, **TIGHT), gain=0.5, delay=2.0)
    connect("bounded", given, cells[1:], Hebb(**TIGHT), signed=False)
    connect("recurrent", cells, cells, Hebb(smoothing=1.0, w_min=0.05), weight=0.1)
    connect("delays", given, cells, Hebb(**TIGHT), delay=vp.Uniform(1.0, 3.0), pattern=vp.FixedIndegree(4))
    connect("parallel", cells, cells, Hebb(), pattern=vp.Pairs([3, 1, 3], [0, 1, 0]))
    connect("hooked", given, cells, Oja(**TIGHT), signed=False)
    connect("normalised", given, cells, Hebb(smoothing=2.0), normalise=vp.Normalise(3.5, total=0.5))
    connect(
        "scaled",
        given,
        cells,
        Oja(),
        pattern=vp.Bernoulli(0.7),
        normalise=vp.Normalise(how="scale", every=2.0),
        signed=False,
    )
    connect("voltage", adex, cells[0], None, carries="v", gain=0.01)
    connect("constant", one, many, None)
    connect("sparse", many, many, Hebb(), pattern=vp.FixedIndegree(2))
    connect("back", many[::9], cells, None)
    net.connect(cells, cells, vp.STDP(w_max=0.05), weight=0.02, delay=2.0, name="spikes")
    net.record(cells, "v", "spikes")
    net.record("smoothed", "weight", "slow", "mean", interval=2.5)
    net.record(net.projections["full"][[17, 3]], "weight", "r", interval=1.5)
    return net


def changed_on_the_way(folder, scheme="auto", comm=None, audit=None):
    """It is saved before its last 20 ms."""
    sim = vp.Simulation(network(), scheme, comm, audit=audit)
    plastic = [name for name, each in sim.projections.items() if each.rule is not None]
    changes = [
        lambda: [sim.set_weights(name, 0.9 * sim.weights(name)["weight"]) for name in ("static", "full", "smoothed")],
        lambda: [sim.set_learning(name, False) for name in plastic],
        lambda: [sim.set_learning(name, True) for name in plastic],
        lambda: sim.set_rule("full", replace(sim.projections["full"].rule, tau=None, smoothing=2.0)),
        lambda: sim.set_rate("given", vp.Schedule([0.3, -0.8], 4.0, repeat=True)),
        sim.reset,
    ]
    sim.run(30.0)
    for change in changes:
        sim.run(6.5)
        change()
    sim = copy.deepcopy(sim)
    sim.run(7.0)
    sim.save(folder / "run.vp")
    sim.run(20.0)
    return sim


def results(sim):
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections} | {"spikes": sim.spikes("cells")}
    recorded = [
        ("cells", "v"),
        ("full", "weight"),
        ("full", "r"),
        *(("smoothed", x) for x in ("weight", "slow", "mean")),
    ]
    return tables | {f"{variable} of {target}": sim.trace(target, variable) for target, variable in recorded}


if __name__ == "__main__":
    from mpi4py import MPI

    folder = Path(sys.argv[1])
    sim = changed_on_the_way(folder, comm=MPI.COMM_WORLD, audit=2)
    loaded = vp.Simulation.load(folder / "alone.vp", MPI.COMM_WORLD, models=MODELS, scheme="auto")
    loaded.run(20.0)
    (folder / f"{MPI.COMM_WORLD.rank}.pickle").write_bytes(pickle.dumps((results(sim), results(loaded))))
