"""What `test_mpi.py` runs under mpiexec: python mpi_script.py TASK FOLDER."""

import contextlib
import gc
import pickle
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from mpi4py import MPI
from networks import FAST_SCHEMES, medley, results
from patchwork import patchwork, patchwork_results
from protocol import every_rule, protocol

import voltplast as vp
from voltplast.optimized.mpi import ranks as mpi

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
    tables["protocol"] = protocol(sim := vp.Simulation(every_rule(), comm=COMM))
    try:
        pickle.dumps(sim)
    except TypeError as error:
        tables["not pickled"] = str(error)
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


def many(folder):
    """On all eight ranks, on each four of them, and alone."""
    tables = {"own": {}}
    for comm in [COMM, COMM.Split(COMM.rank // 4), *([None] if COMM.rank == 0 else [])]:
        sim = vp.Simulation(patchwork(), comm=comm)
        tables["own"][comm.size if comm else 1] = {name: sim.weights(name, local=True) for name in sim.projections}
        sim.run(15.0)
        tables[comm.size if comm else 1] = patchwork_results(sim)
    tables["open"] = change_groups()
    (folder / f"{COMM.rank}.pickle").write_bytes(pickle.dumps(tables))


def change_groups():
    """Each rank is in other company every time, and in the first company to the end. How many channels stay open?"""
    mpi._CHANNELS_KEPT = 3
    gc.freeze()  # spares each collection the libraries' objects
    rng, first = np.random.default_rng(1), None
    for _ in range(40):
        colours = rng.integers(2, size=COMM.size)
        comm = COMM.Split(colours[COMM.rank])
        ranks, company = mpi.ranks_of(comm), np.flatnonzero(colours == colours[COMM.rank]).tolist()
        comm.Free()
        first = first or (ranks, company)
        assert ranks.allgather(COMM.rank) == company
    assert first[0].allgather(COMM.rank) == first[1]
    return len(mpi._teams) + len(mpi._closing)


CALLS = Counter()


class Counted(MPI.Intracomm):
    """Notes the methods that are called on it and on its duplicates."""

    def __getattribute__(self, name):
        CALLS[name] += 1
        return super().__getattribute__(name)


def pair(delay=1.0):
    net = vp.Network()
    cells = net.add("cells", vp.AdEx(), n=2)
    net.drive(cells, vp.Current(1500.0))
    net.connect(cells, cells, weight=1.0, delay=delay, name="loop")
    return net


def misuse(folder):
    """What a script may do wrong, or often, and go on from."""
    seen = {}
    sim = vp.Simulation(pair(), comm=Counted(COMM))
    CALLS.clear()
    sim.run(0.0)
    idle = CALLS.copy()
    sim.run(50.0)
    seen["collectives"] = dict(CALLS - idle - idle)

    try:
        sim.run(5.0) if COMM.rank else sim.run(10.0)
    except RuntimeError as error:
        seen["out of step"] = str(error)

    for _ in range(3000):
        comm = COMM.Split(0)
        mpi.ranks_of(comm).allgather(None)
        comm.Free()
    comm = COMM.Split(0)
    sim = vp.Simulation(pair(), comm=comm)
    comm.Free()
    seen["after the sweep"] = len(sim.weights("loop"))
    seen["hook"] = sys.excepthook._report is sys.__excepthook__
    (folder / f"{COMM.rank}.pickle").write_bytes(pickle.dumps(seen))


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
    vp.Simulation(pair(), comm=COMM)
    if COMM.rank == 1:
        raise KeyError("a slip on one rank")
    COMM.Barrier()


def fail_before_the_first_simulation(folder):
    if COMM.rank == 1:
        (folder / "missing.csv").read_text()
    vp.Simulation(pair(), comm=COMM)


def exit_before_a_barrier(folder):
    vp.Simulation(pair(), comm=COMM)
    if COMM.rank == 1:
        sys.exit("gave up on one rank")
    COMM.Barrier()


def leave_two_communicators(folder):
    sims = [vp.Simulation(pair(), comm=comm) for comm in (COMM, COMM.Split(0, -COMM.rank))]
    if COMM.rank == 1:
        sys.exit()
    for sim in sims:
        with contextlib.suppress(RuntimeError):
            sim.run(10.0)
    sims[0].run(10.0)


def finalize_before_another_simulation(folder):
    vp.Simulation(pair(), comm=COMM)
    other = COMM.Dup()
    if COMM.rank == 1:
        MPI.Finalize()
    else:
        vp.Simulation(pair(), comm=other)


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
