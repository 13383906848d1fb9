"""What `test_mpi_library.py` runs under mpiexec: python mpi_library.py FOLDER."""

import pickle
import sys
from pathlib import Path

import voltplast as vp


def results(sim):
    tables = {f"weights of {name}": sim.weights(name) for name in sim.projections}
    return tables | {f"spikes of {name}": sim.spikes(name) for name in sim.populations}


if __name__ == "__main__":
    from mpi4py import MPI

    folder, comm, found = Path(sys.argv[1]), MPI.COMM_WORLD, []
    for i, (net, first, second) in enumerate(pickle.loads((folder / "networks.pickle").read_bytes())):
        sim = vp.Simulation(net, comm=comm)
        sim.run(first)
        sim.save(folder / f"{i}.vp")
        resumed = vp.Simulation.load(folder / f"{i}.vp", comm)
        resumed.run(second)
        found.append(results(resumed))
    (folder / f"{comm.rank}.pickle").write_bytes(pickle.dumps(found))
