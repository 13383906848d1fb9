"""Turning a projection's description into arrays of synapses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from voltplast.model.arrays import Array, Values, concatenated_ranges, empty_column
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.values import Limits
from voltplast.model.distributions import Distribution, Normal, draw
from voltplast.model.grid import nearest_steps, one_step
from voltplast.model.groups import ascending, members_at, overlap, position_in
from voltplast.model.handles import Projection
from voltplast.model.patterns import Bernoulli, Pairs
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.model.runtime.contract import ProjectionState
from voltplast.model.runtime.ranks import Ranks

LONGEST_DELAY_STEPS = 10**7
_PIECE = 2**15


@dataclass
class Wiring:
    """The synapses of a projection onto one rank's share of the neurons, sorted by source.

    Attributes:
        share: The rank's neurons in the postsynaptic population.
        starts: Source j, counted in its whole population, has the synapses starts[j] to starts[j + 1].
        post: Each synapse's target, counted within the share.
        delay: In steps: one number if the projection has a single delay, else one for each synapse.
        inhibitory: One flag if the projection has a single sign, else one for each synapse.
        size: The number of synapses on all ranks. `delays` and `signs` too are those of all ranks.
    """

    share: range
    starts: Array
    post: Array
    delay: Values = 1
    inhibitory: Values = False
    size: int = 0
    delays: range = range(1, 2)
    signs: list[bool] = field(default_factory=list)
    given_rows: Array | None = None
    row_shift: Array | None = None

    @property
    def longest_delay(self) -> int:
        return self.delays[-1]

    def pre(self) -> Array:
        return self._for_synapses(np.arange(len(self.starts) - 1), numbered=False)

    def rows(self) -> Array | slice:
        """Where these synapses stand in the projection's table."""
        if self.given_rows is not None:
            return self.given_rows
        return slice(None) if self.row_shift is None else self._for_synapses(self.row_shift, numbered=True)

    def _for_synapses(self, of_sources: Array, numbered: bool) -> Array:
        """Each synapse's source's value, plus its own position if `numbered`. In pieces that fit the cache."""
        column, degrees = empty_column(len(self.post), np.int64), np.diff(self.starts)
        at_once = max(_PIECE * len(degrees) // max(len(column), 1), 1)
        for first in range(0, len(degrees), at_once):
            sources = slice(first, min(first + at_once, len(degrees)))
            start, stop = self.starts[sources.start], self.starts[sources.stop]
            column[start:stop] = of_sources[sources].repeat(degrees[sources])
            if numbered:
                column[start:stop] += np.arange(start, stop)
        return column

    def set_signs(self, inhibitory: Values, ranks: Ranks) -> None:
        present = [sign for sign in (False, True) if len(self.post) and np.any(inhibitory == sign)]
        self.signs = sorted({sign for signs in ranks.allgather(present) for sign in signs})
        self.inhibitory = inhibitory if len(self.signs) == 2 else self.signs == [True]

    def set_delays(self, steps: Values, ranks: Ranks) -> None:
        extremes = [int(np.min(steps)), int(np.max(steps))] if len(self.post) else []
        everywhere = [delay for some in ranks.allgather(extremes) for delay in some] or [1]
        self.delays = range(min(everywhere), max(everywhere) + 1)
        narrowest = np.min_scalar_type(self.longest_delay)
        self.delay = np.asarray(steps).astype(narrowest) if len(self.delays) > 1 else self.delays[0]


def delay_limits(dt: float) -> Limits:
    return Limits(one_step(dt), LONGEST_DELAY_STEPS * dt, time=True)


def size_of(blueprint: Blueprint, projection: Projection) -> int:
    """The exact number of synapses, which for Bernoulli takes drawing them."""
    if isinstance(projection.pattern, Bernoulli):
        return sum(len(pre) for _, pre, _ in _drawn_blocks(blueprint, projection, range(projection.post.n)))
    return int(projection.pattern._expected_size(projection._ends))


def wire(blueprint: Blueprint, projection: Projection, ranks: Ranks) -> tuple[Wiring, ProjectionState]:
    """This rank's synapses and their initial weights."""
    share = ranks.share(projection.post._size)
    columns = _local_columns(blueprint, projection, share)
    starts = _sort_by_source(columns, projection.pre._size)
    wiring = Wiring(share, starts, columns["post"], given_rows=columns.get("row"))

    degrees = np.array(ranks.allgather(np.diff(starts)))
    wiring.size = int(degrees.sum())
    if ranks.size > 1:
        total = degrees.sum(axis=0)
        wiring.row_shift = total.cumsum() - total + degrees[: ranks.rank].sum(axis=0) - starts[:-1]

    def local(given: Values) -> Values:
        return given[wiring.rows()] if np.ndim(given) else given

    weight = columns["weight"] if "weight" in columns else local(projection._weight)
    delay = columns["delay"] if "delay" in columns else nearest_steps(local(projection._delay), blueprint.dt)
    wiring.set_signs(is_inhibitory(projection.rule, weight), ranks)
    wiring.set_delays(delay, ranks)
    return wiring, ProjectionState({"level": np.broadcast_to(weight, wiring.post.shape)})


def wiring_from_table(projection: Projection, table: Mapping[str, Array], ranks: Ranks) -> Wiring:
    """This rank's part of a table of "pre", "post", "delay" (in steps) and "inhibitory"."""
    share = ranks.share(projection.post._size)
    rows = np.flatnonzero((table["post"] >= share.start) & (table["post"] < share.stop))
    columns = {"pre": table["pre"][rows], "row": rows}
    starts, rows = _sort_by_source(columns, projection.pre._size), columns["row"]
    wiring = Wiring(share, starts, table["post"][rows] - share.start, size=len(table["post"]))
    if ranks.size > 1 or (np.diff(rows) < 0).any():
        wiring.given_rows = rows
    wiring.set_signs(table["inhibitory"][rows], ranks)
    wiring.set_delays(table["delay"][rows], ranks)
    return wiring


def _drawn_blocks(blueprint: Blueprint, projection: Projection, targets: range) -> Iterator[tuple[range, Array, Array]]:
    pattern, ends = projection.pattern, projection._ends
    for block in pattern._blocks(ends, targets):
        yield block, *pattern._draw(ends, block, blueprint.stream("wiring", projection.name).generator(block.start))


def _local_columns(blueprint: Blueprint, projection: Projection, share: range) -> dict[str, Array]:
    """Source, target and whatever is drawn, for the synapses onto the share, in the pattern's own order."""
    ends, weight, delay = projection._ends, projection._weight, projection._delay
    listed, shuffled = isinstance(projection.pattern, Pairs), not (ascending(ends.pre) and ascending(ends.post))
    # A shuffled group's rows follow its order, so a synapse's row depends on the synapses of all ranks.
    targets = range(len(ends.post)) if shuffled else overlap(ends.post, share)[0]
    degrees = np.zeros(len(ends.pre) if shuffled else 0, np.int64)
    kinds: dict[str, type] = {"pre": np.int32, "post": np.int32}
    kinds |= {"weight": np.float64} if isinstance(weight, Distribution) else {}
    kinds |= {"delay": np.int32} if isinstance(delay, Distribution) else {}
    kinds |= {"row": np.int64} if listed or shuffled else {}

    # Growing one array by reallocation, where a list of pieces would leave the heap in tatters.
    columns: dict[str, Array] = {name: np.empty(0, kind) for name, kind in kinds.items()}
    used = 0
    for block, pre, post in _drawn_blocks(blueprint, projection, targets):
        rng = blueprint.stream("values", projection.name).generator(block.start)
        drawn = {"pre": members_at(ends.pre, pre), "post": members_at(ends.post, post) - share.start}
        if "weight" in kinds:
            side = is_inhibitory(projection.rule, weight.mean) if isinstance(weight, Normal) else False
            drawn["weight"] = draw(weight, rng, len(pre), bounds_of(projection.rule, side))
        if "delay" in kinds:
            drawn["delay"] = nearest_steps(draw(delay, rng, len(pre), delay_limits(blueprint.dt)), blueprint.dt)
        if "row" in kinds:
            drawn["row"] = np.arange(block.start, block.stop) if listed else _numbered_by_source(pre, degrees)
        mine = (
            slice(None) if len(share) == projection.post._size else (drawn["post"] >= 0) & (drawn["post"] < len(share))
        )
        stop = used + len(post[mine])
        for name, column in columns.items():
            column.resize(stop, refcheck=False)
            column[used:] = drawn[name][mine]
        used = stop
    if shuffled and not listed:
        columns["row"] += (degrees.cumsum() - degrees)[position_in(ends.pre, columns["pre"])]
    return columns


def _numbered_by_source(pre: Array, degrees: Array) -> Array:
    """How many synapses of its source come before each. `degrees` counts those of earlier blocks, and is kept up."""
    counts, numbers = np.bincount(pre, minlength=len(degrees)), np.empty(len(pre), np.int64)
    numbers[pre.argsort(kind="stable")] = concatenated_ranges(degrees, counts)
    degrees += counts
    return numbers


def _sort_by_source(columns: dict[str, Array], sources: int) -> Array:
    """Sort the columns stably, drop "pre", and return where each source begins.

    Source and position share one integer, because NumPy sorts integers ten times as fast as it finds a stable order.
    """
    order = columns.pop("pre").astype(np.int64)
    bits = len(order).bit_length()
    order <<= bits
    order += np.arange(len(order), dtype=np.min_scalar_type(-len(order) - 1))
    order.sort()
    starts = order.searchsorted(np.arange(sources + 1) << bits)
    order &= (1 << bits) - 1
    for name in columns:
        columns[name] = columns[name].take(order)
    return starts
