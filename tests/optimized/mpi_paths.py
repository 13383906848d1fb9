"""What `test_mpi_paths.py` runs under mpiexec, and in one process: python mpi_paths.py FOLDER."""

import pickle
import sys
from pathlib import Path

import numpy as np

import voltplast as vp
from voltplast.verification.strategies._formulas import Formulas


class ByNeuron(vp.Rule):
    """It holds a value for each neuron itself."""

    values: np.ndarray

    def declare(self, site):
        signals = {
            "g": vp.Rectified(lambda v: v + 5 * self.values),
            "h": vp.Rectified(lambda v: np.asarray(v) + self.values),
        }
        terms = [vp.Term("x", "g", 1e-4), vp.Term("x", "h", 1e-4)]
        return vp.Declaration(traces={"x": vp.Trace(self.values)}, signals=signals, terms=terms)


_LINEAR = "a += 0.05*x*above + -0.3*above*a + -1*spikes*a; b += 0.05*a + -0.02*b; w += 0.01*tone*b + 0.002*psp"
RULES = {
    "RUNNING_SUMS": ByNeuron(np.arange(8.0, 13.0)),
    "PROPAGATORS": Formulas(_LINEAR, "w += -0.05*y", bounds_apply="at-spikes", w_min=-3.0, w_max=3.0),
    "SUMS_OF_POWERS": Formulas("w += 0.02*x*above*(w_max-w)", "w += 0.05*(w_min-w)", "above", w_min=-3.0, w_max=3.0),
    "SPIKE_DRIVEN": Formulas("w += 0.05*x*tanh(w)", "w += -0.05*y", "spikes"),
    "STEPWISE": Formulas("a += 0.05*x + -0.1*a; w += 0.01*tone*min(a,0.3)"),
}


def network():
    """The neurons differ, so each starts its propagators again and needs terms of the series at times of its own."""
    net = vp.Network(dt=0.5, seed=2)
    inputs = net.add("inputs", vp.PoissonSource([0.0, 40.0, 150.0, 600.0]))
    cells = net.add("cells", vp.AdEx(c_m=[100.0, 150.0, 200.0, 250.0, 281.0], v_th_max=-45.0, t_clamp=1.0))
    net.drive(cells, vp.Current([2000.0, 900.0, 1500.0, 400.0, 2500.0]))
    net.record(cells, "spikes")
    for path, rule in RULES.items():
        for pre in (inputs, cells):
            options = {"weight": vp.Uniform(-1.0, 2.0), "delay": vp.Uniform(1.0, 6.0), "pattern": vp.FixedIndegree(3)}
            net.connect(pre, cells, rule, **options, name=f"{path} from {pre.name}")
    return net


def interrupted(scheme="auto", comm=None):
    sim = vp.Simulation(network(), scheme, comm, audit=comm and 3)
    for learning in (False, True):
        sim.run(17.5)
        for name in list(sim.projections)[::2]:
            sim.set_learning(name, learning)
        for name in list(sim.projections)[1::2]:
            sim.set_weights(name, 0.9 * sim.weights(name)["weight"])
    sim.run(8.5)
    return sim


def finished(sim):
    sim.run(40.0)
    return {f"weights of {name}": sim.weights(name) for name in sim.projections} | {"spikes": sim.spikes("cells")}


if __name__ == "__main__":
    from mpi4py import MPI

    folder, comm = Path(sys.argv[1]), MPI.COMM_WORLD
    (sim := interrupted(comm=comm)).save(folder / "run.vp")
    tables = finished(sim), finished(vp.Simulation.load(folder / "run.vp", comm, models=[Formulas, ByNeuron]))
    (folder / f"{comm.rank}.pickle").write_bytes(pickle.dumps(tables))
