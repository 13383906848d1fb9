"""A network whose synapses stand in every kind of order. Under mpiexec: python scattered.py FOLDER."""

import pickle
import sys
from pathlib import Path

import numpy as np

import voltplast as vp
from voltplast.model.runtime import columns

PIECE_ITEMS = 16  # so that small arrays are written and read in several pieces


def scattered():
    net = vp.Network(dt=0.5, seed=4)
    inputs = net.add("inputs", vp.PoissonSource(150.0), n=12)
    cells = net.add("cells", vp.AdEx(), n=8, v0=vp.Uniform(-65, -50))
    soma = net.add("soma", vp.TwoCompartment(tau_ex=[1.0, 2.0], phi_max=500.0))  # fewer neurons than ranks
    group = cells[[6, 1, 3, 7, 0]]
    net.drive(cells, vp.Current(1200.0))
    net.drive(group, vp.Current([900.0, 0.0, 500.0, 100.0, 700.0]))
    net.drive(group, vp.PoissonInput([500.0, 3000.0, 0.0, 800.0, 100.0], 1.0))
    net.drive(soma, vp.Conductance(g_ex=500.0))

    rule = vp.Clopath(a_ltp=1e-3, a_ltd=2e-3, delay_u=1.0, w_min=-1.2, w_max=1.2)
    drawn = {"weight": vp.Uniform(-1, 1), "delay": vp.Uniform(0.5, 3.0)}
    net.connect(inputs, cells, rule, **drawn, pattern=vp.Bernoulli(0.7), normalise=vp.Normalise(4.0), name="plain")
    scale = vp.Normalise(3.0, "scale", total=[1.0, 2.0, 3.0, 4.0, 5.0])
    net.connect(inputs[[9, 2, 5, 11, 4]], group, rule, **drawn, gain=2.0, normalise=scale, name="shuffled")
    net.connect(cells, cells[np.arange(8) % 3 != 1], vp.STDP(), weight=0.5, delay=1.0, axonal_delay=2.5, name="masked")
    net.connect(inputs, cells, rule, **drawn, axonal_delay=vp.Uniform(0.0, 4.0), name="axonal")
    net.connect(inputs, cells, None, **drawn, pattern=vp.Pairs([3, 0, 3, 3], [2, 1, 0, 2]), name="pairs")
    net.connect(inputs, soma, vp.UrbanczikSenn(tau_delta=5.0), weight=vp.Uniform(-90, 200), delay=1.0, name="held")

    net.record(group, "spikes", "v")
    net.record("plain", "weight", interval=2.0)
    net.record("axonal", "x", interval=4.0)
    net.record(net.projections["plain"][[40, 3, 17]], "x")
    net.record(net.projections["shuffled"][::3], "weight", interval=1.0)
    return net


def started(scheme="auto", comm=None):
    sim = vp.Simulation(scattered(), scheme, comm)
    sim.run(6.0)
    sim.set_learning("held", False)
    sim.run(7.5)
    return sim


def finished(sim):
    sim.run(3.0)
    sim.set_learning("held", True)
    sim.run(8.0)
    recorded = [("cells", "v"), ("plain", "weight"), ("axonal", "x"), ("plain", "x"), ("shuffled", "weight")]
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections} | {"spikes": sim.spikes("cells")}
    return tables | {f"{variable} of {target}": sim.trace(target, variable) for target, variable in recorded}


def on_ranks(folder):
    """Save on all three ranks, and on two. Then go on from each file, and from that of one process, in both ways."""
    from mpi4py import MPI

    columns.PIECE_ITEMS, world, tables = PIECE_ITEMS, MPI.COMM_WORLD, {}
    comms = {3: world, 2: world.Split(world.rank // 2)}
    for size, comm in comms.items():
        if comm.size == size:
            (sim := started(comm=comm)).save(folder / f"{size}.vp")
            tables[size] = finished(sim)
    world.Barrier()
    for size, comm in comms.items():
        for saved in (1, 2, 3) if comm.size == size else ():
            tables[saved, size] = finished(vp.Simulation.load(folder / f"{saved}.vp", comm))
    try:
        vp.Simulation.load(folder / "damaged.vp", world)
    except ValueError as error:
        tables["damaged"] = str(error)
    (folder / f"{world.rank}.pickle").write_bytes(pickle.dumps(tables))


if __name__ == "__main__":
    on_ranks(Path(sys.argv[1]))
