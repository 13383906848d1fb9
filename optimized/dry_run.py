"""What a user passes for a dry run. Pickles name this module; the work is done in `mpi/dry_ranks.py`."""

from voltplast.model.checks.values import check_count

_MOST_RANKS = 2**20


class DryRun:
    """Stands for a communicator: `Simulation(net, comm=DryRun(ranks))` is rank 0 of so many, without MPI.

    It builds that rank's neurons and synapses exactly. In place of each other rank's spikes it takes its own, moved
    to that rank's neurons. So it shows the memory and time that a rank will need, apart from communication, and its
    results are not the network's. Tables hold the rank's own part, and `save` is refused.

    Attributes:
        rank: Always 0.
        size: The number of ranks.
        exchanges: How often the simulations on it would have exchanged spikes so far.
        bytes_received: What this rank would have received from the others in those exchanges.
    """

    __slots__ = ("bytes_received", "exchanges", "size")  # any other attribute would be accepted, and do nothing
    rank = 0

    def __init__(self, ranks: int) -> None:
        self.size = check_count("DryRun.ranks", ranks, least=1)
        if self.size > _MOST_RANKS:
            raise ValueError(f"DryRun.ranks must be at most {_MOST_RANKS:,}, got {self.size:,}")
        self.exchanges = self.bytes_received = 0

    def __repr__(self) -> str:
        return f"DryRun({self.size})"
