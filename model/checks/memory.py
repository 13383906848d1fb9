"""Refusing what cannot fit in memory, before any of it is allocated."""

import os
import sys
from pathlib import Path

from voltplast.model.checks.errors import TooLargeError

# Near the peak while a network is built, in the leanest scheme.
BYTES_PER_SYNAPSE = 40
BYTES_PER_NEURON = 400

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_BYTES = 2**40


def machine_bytes() -> int:
    """Physical memory, or the container's limit if that is lower."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError, OSError):
        limits = [_ASSUMED_BYTES]
    for path in map(Path, _CONTAINER_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def launched_ranks() -> int:
    """How many processes a network may yet be spread over."""
    mpi = sys.modules.get("mpi4py.MPI")
    return int(mpi.COMM_WORLD.Get_size()) if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else 1


def require_memory(what: str, needed: float) -> None:
    if needed > (available := machine_bytes()):
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, and this machine has {available / 1e9:,.1f} GB"
        )
