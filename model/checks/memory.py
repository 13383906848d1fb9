"""Refusing what cannot fit in memory, before any of it is allocated."""

import contextlib
import ctypes
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from voltplast.model.checks.errors import TooLargeError

# Near the peak while a network is built, in the leanest scheme.
BYTES_PER_SYNAPSE = 40
BYTES_PER_NEURON = 400

_ASSUMED_BYTES = 2**40
_ROOT = Path("/")
# Every run asks for room, and reading the limits takes as long as many steps. No limit is set lower than this.
_SURELY_AVAILABLE = 2**20


def machine_bytes() -> int:
    """Physical memory, or the lowest limit that a container or a batch system has set on this process."""
    limits = [_physical_bytes()]
    for path in _limit_files(_ROOT):
        if (text := _text_of(path).strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def _physical_bytes() -> int:
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    # Windows' MEMORYSTATUSEX: its own size and the load in the first 8 of 64 bytes, and then the total.
    status, windows = (ctypes.c_uint64 * 8)(64), getattr(ctypes, "windll", None)
    return status[1] if windows and windows.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)) else _ASSUMED_BYTES


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's control groups and of all their parents, where systems mount them."""
    groups = {("", "/"), ("memory", "/")}
    for line in _text_of(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups.add((controllers, group))
    for controllers, group in groups:
        for folder in [PurePosixPath(group), *PurePosixPath(group).parents]:
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            yield root / "sys/fs/cgroup" / controllers / folder.relative_to("/") / name


def _text_of(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""


def require_memory(what: str, needed: float) -> None:
    if needed > _SURELY_AVAILABLE and needed > (available := machine_bytes()):
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, and this machine has {available / 1e9:,.1f} GB"
        )
