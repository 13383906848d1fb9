"""Some of a population's neurons: a slice, kept as a range, or a group, kept as an array in the order given."""

from typing import Any, TypeAlias

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown

Members: TypeAlias = range | Array

_MOST_SHOWN = 8


class OutOfRangeError(IndexError, ValueError):
    """Ends a loop over a population, and is a ValueError like any other mistake."""


def indices(members: Members) -> Array:
    return np.arange(members.start, members.stop, members.step) if isinstance(members, range) else members


def members_at(members: Members, positions: Array) -> Array:
    return members.start + members.step * positions if isinstance(members, range) else members[positions]


def position_in(members: Members, neurons: Array) -> Array:
    """Each neuron's position in `members`, or -1."""
    if isinstance(members, range):
        position, remainder = np.divmod(neurons - members.start, members.step)
        return np.where((remainder == 0) & (position >= 0) & (position < len(members)), position, -1)
    order = members.argsort()
    nearest = order.take(members[order].searchsorted(neurons), mode="clip")
    return np.where(members[nearest] == neurons, nearest, -1)


def in_order_of(members: Members, neurons: Array) -> Array:
    """The places in `neurons` of those that are members, in the members' order."""
    positions = position_in(members, neurons)
    return positions.argsort()[np.count_nonzero(positions < 0) :]


def ascending(members: Members) -> bool:
    return isinstance(members, range) or bool((members[1:] > members[:-1]).all())


def overlap(members: Members, share: range) -> tuple[range, slice | Array]:
    """The positions in the ascending `members` of those in the contiguous `share`, and their place in the share."""
    if isinstance(members, range):
        first, stop = (len(range(members.start, min(end, members.stop), members.step)) for end in _edges(share))
    else:
        first, stop = members.searchsorted(_edges(share)).tolist()
    inside = _as_range_if_even(members[first:stop])
    if not len(inside):
        return range(0), slice(0, 0)
    if isinstance(inside, range):
        return range(first, stop), slice(inside[0] - share.start, inside[-1] - share.start + 1, inside.step)
    return range(first, stop), inside - share.start


def as_written(members: Members) -> str:
    """What goes between the brackets. Names, and so random draws, follow it: a group that is a slice reads as one."""
    if isinstance(members := _as_range_if_even(members), range):
        return f"{members.start}:{members.stop}" + (f":{members.step}" if members.step > 1 else "")
    if len(members) <= _MOST_SHOWN:
        return str(members.tolist())
    return f"[{members[0]}, {members[1]}, ..., {members[-1]}]"


def checked_choice(label: str, which: Any, item: str) -> Array:
    """A list of indices or a mask as a read-only array of its own. `chosen` holds it against the number of items."""
    if isinstance(which, tuple) and len(which) == 1 and np.ndim(which[0]):
        which = which[0]  # from np.nonzero or np.where
    try:
        given = np.array(which)
    except ValueError:
        given = np.array(None)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu") or np.ma.is_masked(which):
        raise TypeError(f"{label}[...] takes a slice, one index, a list of indices or a mask, got {shown(which)}")
    labels = getattr(which, "index", None)
    if given.dtype == bool and not getattr(labels, "is_monotonic_increasing", True):
        raise ValueError(
            f"{label}[...]: a mask must be in the order of the {item}s, got a Series whose index is in another; "
            "use .sort_index() to go by its index, or .to_numpy() to go by position"
        )
    given.flags.writeable = False
    return given


def chosen(label: str, choice: Array | slice, n: int, item: str) -> Array:
    """The positions among n items that a slice, a list of indices or a mask stands for, in its order."""
    if isinstance(choice, slice):
        choice = indices(range(n)[choice])
    elif choice.dtype == bool:
        if len(choice) != n:
            raise ValueError(f"{label}[...]: a mask must have one value for each {item} ({n}), got {len(choice)}")
        choice = np.flatnonzero(choice)
    if not len(choice):
        raise ValueError(f"{label}[...] must select some of its {n} {item}s, got none")
    if (outside := (choice < -n) | (choice >= n)).any():
        raise OutOfRangeError(f"{label}[{choice[outside][0]}]: the index must be below {n}")
    positions: Array = choice.astype(np.int64) % n
    ordered = np.sort(positions)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        hint = "; a mask must hold True and False" if len(choice) == n and ordered[-1] <= 1 else ""
        raise ValueError(f"{label}[...] must name each {item} once, got {repeated[0]} more often{hint}")
    return positions


def _edges(share: range) -> tuple[int, int]:
    return share.start, share.stop


def _as_range_if_even(members: Members) -> Members:
    if isinstance(members, range) or not len(members):
        return members
    step = int(members[1] - members[0]) if len(members) > 1 else 1
    even = step > 0 and (np.diff(members) == step).all()
    return range(int(members[0]), int(members[-1]) + 1, step) if even else members


def count_in(members: Members, share: range) -> int:
    if isinstance(members, range):
        return len(overlap(members, share)[0])
    return int(np.count_nonzero((members >= share.start) & (members < share.stop)))
