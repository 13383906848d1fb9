"""Who connects to whom.

A pattern yields its synapses in numbered blocks, each drawn from a generator of its own. So an MPI rank can build
the blocks that hold its neurons, and get the same synapses as a single process.
"""

from typing import Any, NamedTuple

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, Limits, check_array, check_count, check_flag
from voltplast.model.groups import Members, count_in, indices, members_at, position_in
from voltplast.model.parameters import Parameters, checked, number

_BLOCK_SYNAPSES = 2**18


class Ends(NamedTuple):
    """The neurons at each end of a projection, counted in their whole populations."""

    pre: Members
    post: Members
    same_population: bool

    @property
    def overlap(self) -> int:
        """How many neurons are at both ends."""
        return int((position_in(self.pre, indices(self.post)) >= 0).sum()) if self.same_population else 0


class Pattern(Parameters):
    """The base of connection patterns. By default a block is a run of targets."""

    def _check(self, ends: Ends) -> None:
        """Refuse ends that the pattern cannot connect."""

    def _expected_size(self, ends: Ends) -> float:
        raise NotImplementedError

    def _expected_onto(self, ends: Ends, share: range) -> float:
        """How many of the synapses will end on this share of the population."""
        return self._expected_size(ends) * count_in(ends.post, share) / len(ends.post)

    def _blocks(self, ends: Ends, targets: range) -> list[range]:
        """The blocks that may hold synapses onto these positions among the targets."""
        blocks = _runs(len(ends.post), self._expected_size(ends))
        return [block for block in blocks if block.start < targets.stop and targets.start < block.stop]

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        """Positions in `ends.pre` and `ends.post`. Within one source they ascend by target."""
        raise NotImplementedError


def _runs(items: int, synapses: float) -> list[range]:
    length = max(1, int(_BLOCK_SYNAPSES * items / max(synapses, items, 1)))
    return [range(first, min(first + length, items)) for first in range(0, items, length)]


def _from_cells(cells: Array, ends: Ends, block: range, autapses: bool) -> tuple[Array, Array]:
    post, pre = np.divmod(cells, len(ends.pre))
    post += block.start
    if autapses or not ends.same_population:
        return pre, post
    distinct = members_at(ends.pre, pre) != members_at(ends.post, post)
    return pre[distinct], post[distinct]


class AllToAll(Pattern):
    """Every source to every target."""

    autapses: bool = checked(check_flag, default=False)

    def _expected_size(self, ends: Ends) -> float:
        return len(ends.pre) * len(ends.post) - (0 if self.autapses else ends.overlap)

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        return _from_cells(np.arange(len(block) * len(ends.pre)), ends, block, self.autapses)


class OneToOne(Pattern):
    """The i-th source to the i-th target."""

    def _check(self, ends: Ends) -> None:
        if len(ends.pre) != len(ends.post):
            raise ValueError(f"OneToOne needs as many sources as targets, got {len(ends.pre)} and {len(ends.post)}")

    def _expected_size(self, ends: Ends) -> float:
        return len(ends.post)

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        return indices(block), indices(block)


class Bernoulli(Pattern):
    """Each pair is connected with probability `p`."""

    p: float = number(Limits(0.0, 1.0))
    autapses: bool = checked(check_flag, default=True)

    def _expected_size(self, ends: Ends) -> float:
        return self.p * len(ends.pre) * len(ends.post)

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        pairs = len(block) * len(ends.pre)
        cells = np.sort(rng.choice(pairs, rng.binomial(pairs, self.p), replace=False, shuffle=False))
        return _from_cells(cells, ends, block, self.autapses)


class _FixedDegree(Pattern):
    k: int = checked(check_count)
    autapses: bool = checked(check_flag, default=True)
    multapses: bool = checked(check_flag, default=True)

    def _check_choice(self, ends: Ends, partners: Members) -> None:
        available = len(partners) - (not self.autapses and ends.overlap > 0)
        if self.k > available and not (self.multapses and available):
            raise ValueError(
                f"{type(self).__name__}.k must be at most {available}, the partners that a neuron has with "
                f"autapses={self.autapses} and multapses={self.multapses}, got {self.k}"
            )

    def _partners(self, ends: Ends, choosers: Members, partners: Members, rng: np.random.Generator) -> Array:
        """A row of k positions in `partners` for each chooser."""
        itself = np.full(len(choosers), -1)
        if ends.same_population and not self.autapses:
            itself = position_in(partners, indices(choosers))
        barred = itself >= 0
        if self.k == 0:
            return np.empty((len(choosers), 0), np.intp)
        if not self.multapses:
            chosen = np.array([rng.choice(n, self.k, replace=False) for n in len(partners) - barred])
        else:
            available = (len(partners) - barred)[:, None] if barred.any() else len(partners)
            chosen = rng.integers(available, size=(len(choosers), self.k))
        chosen[barred] += chosen[barred] >= itself[barred, None]
        return chosen


class FixedIndegree(_FixedDegree):
    """Each target draws `k` sources, with replacement if `multapses`."""

    def _check(self, ends: Ends) -> None:
        self._check_choice(ends, ends.pre)

    def _expected_size(self, ends: Ends) -> float:
        return self.k * len(ends.post)

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        sources = self._partners(ends, ends.post[block.start : block.stop], ends.pre, rng)
        return sources.ravel(), indices(block).repeat(self.k)


class FixedOutdegree(_FixedDegree):
    """Each source draws `k` targets, with replacement if `multapses`."""

    def _check(self, ends: Ends) -> None:
        self._check_choice(ends, ends.post)

    def _expected_size(self, ends: Ends) -> float:
        return self.k * len(ends.pre)

    def _blocks(self, ends: Ends, targets: range) -> list[range]:
        return _runs(len(ends.pre), self._expected_size(ends))

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        targets = self._partners(ends, ends.pre[block.start : block.stop], ends.post, rng)
        return indices(block).repeat(self.k), np.sort(targets).ravel()


def _check_indices(label: str, value: Any) -> Array:
    given = check_array(label, value, NON_NEGATIVE)
    odd = (given % 1 != 0) | (given > 2**62)
    if odd.any():
        raise ValueError(f"{label} must hold whole numbers, got {given[odd][0]}")
    whole = given.astype(np.int64)
    whole.flags.writeable = False
    return whole


class Pairs(Pattern):
    """One synapse from pre[i] to post[i], in that order. The indices count within the two ends as given."""

    pre: Values = checked(_check_indices)
    post: Values = checked(_check_indices)

    def validate(self) -> None:
        if len(self.pre) != len(self.post):
            raise ValueError(f"Pairs.post must be as long as pre ({len(self.pre)}), got {len(self.post)}")

    def _check(self, ends: Ends) -> None:
        for side, given, n in [("pre", self.pre, len(ends.pre)), ("post", self.post, len(ends.post))]:
            if given.size and given.max() >= n:
                raise ValueError(f"Pairs.{side} must be below {n}, the number of neurons, got {given.max()}")

    def _expected_size(self, ends: Ends) -> float:
        return len(self.pre)

    def _expected_onto(self, ends: Ends, share: range) -> float:
        return count_in(members_at(ends.post, self.post), share)

    def _blocks(self, ends: Ends, targets: range) -> list[range]:
        return _runs(len(self.pre), len(self.pre))

    def _draw(self, ends: Ends, block: range, rng: np.random.Generator) -> tuple[Array, Array]:
        return self.pre[block.start : block.stop], self.post[block.start : block.stop]
