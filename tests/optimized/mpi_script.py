"""What `test_mpi.py` runs under mpiexec: python mpi_script.py TASK FOLDER."""

import pickle
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI
from networks import FAST_SCHEMES, medley, results

import voltplast as vp

COMM = MPI.COMM_WORLD


def wide():
    """More neurons than one block of random draws, with weights given one by one."""
    net = vp.Network()
    cells = net.add("cells", vp.TwoCompartment(), n=2100, v0=vp.Normal(-55, 2))
    net.drive(cells, vp.PoissonInput(27_000.0, 5.0))
    weights = np.linspace(-5, 20, 2100 * 4)
    net.connect(cells, cells, vp.UrbanczikSenn(), weight=weights, delay=0.8, pattern=vp.FixedIndegree(4), name="loop")
    net.record(cells, "spikes")
    return net


def compute(folder):
    tables = {}
    for scheme in FAST_SCHEMES:
        sim = vp.Simulation(medley(vp.Uniform(0.5, 4.0)), scheme, COMM)
        sim.run(12.3)
        sim.set_weights("urbanczik", sim.weights("urbanczik")["weight"] / 2)
        sim.set_learning("loop", False)
        sim.run(17.7)
        tables[scheme] = results(sim)
    tables["local"] = {"weights": sim.weights("clopath", local=True), "spikes": sim.spikes("adex", local=True)}
    tables["local"]["v"] = sim.trace("adex", "v", local=True)
    sim = vp.Simulation(wide(), comm=COMM)
    sim.run(20.0)
    tables["wide"] = {"weights": sim.weights("loop"), "spikes": sim.spikes("cells")}
    (folder / f"{COMM.rank}.pickle").write_bytes(pickle.dumps(tables))


def resume(folder):
    tables = {}
    for scheme in FAST_SCHEMES:
        sim = vp.Simulation(medley(vp.Uniform(0.5, 4.0)), scheme, COMM)
        sim.run(12.3)
        sim.save(folder / f"{scheme}.vp")
        resumed = vp.Simulation.load(folder / f"{scheme}.vp", COMM)
        sim.run(17.7)
        resumed.run(17.7)
        tables[scheme] = results(resumed), results(sim)
    (folder / f"{COMM.rank}.pickle").write_bytes(pickle.dumps(tables))


def diverge(folder):
    net = vp.Network()
    cells = net.add("cells", vp.HodgkinHuxley(), n=2)
    net.drive(cells, vp.Current([0.0, 1e300]))
    net.connect(cells, cells, weight=1.0, delay=1.0)
    try:
        vp.Simulation(net, comm=COMM).run(1e6)
    except vp.NotFiniteError as error:
        (folder / f"{COMM.rank}.txt").write_text(str(error))
        raise


def slip_in_the_script(folder):
    vp.Simulation(medley(), comm=COMM)
    if COMM.rank == 1:
        raise KeyError("a slip on one rank")
    COMM.Barrier()


def leave_early(folder):
    sim = vp.Simulation(medley(), comm=COMM)
    if COMM.rank == 1:
        sys.exit()
    sim.run(10.0)


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
