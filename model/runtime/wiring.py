"""Turning a projection's description into arrays of synapses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from voltplast.model.arrays import Array, Values, concatenated_ranges, empty_column
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.values import Limits
from voltplast.model.distributions import Distribution, Normal, Uniform, draw
from voltplast.model.grid import nearest_steps, one_step
from voltplast.model.groups import ascending, members_at, overlap, position_in
from voltplast.model.handles import Projection
from voltplast.model.patterns import Bernoulli, Pairs
from voltplast.model.rules.rule import is_inhibitory
from voltplast.model.runtime.contract import ProjectionState
from voltplast.model.runtime.ranks import Ranks

LONGEST_DELAY_STEPS = 10**7
_PIECE = 2**15
_SOURCES_AT_ONCE = 2**18


@dataclass
class Wiring:
    """The synapses of a projection onto one rank's share of the neurons, sorted by axon.

    An *axon* is a source neuron that has synapses here, with one axonal delay. Nothing is kept for other neurons.

    Attributes:
        share: The rank's neurons in the postsynaptic population.
        origins: Each axon's neuron, counted in its whole population. They ascend.
        starts: Axon j has the synapses starts[j] to starts[j + 1].
        post: Each synapse's target, counted within the share.
        delay: In steps: one number if the projection has a single delay, else one for each synapse.
        inhibitory: One flag if the projection has a single sign, else one for each synapse.
        size: The number of synapses on all ranks. `delays` and `signs` too are those of all ranks.
        totals: The sums that `Normalise` keeps, as (sign, neurons).
        axonal_delays: In steps, for each axon. None if the projection has none.
        exists: Whether any rank has a synapse, also one that a dry run only imagines.
    """

    share: range
    origins: Array
    starts: Array
    post: Array
    delay: Values = 1
    inhibitory: Values = False
    size: int = 0
    delays: range = range(1, 2)
    signs: list[bool] = field(default_factory=list)
    given_rows: Array | None = None
    row_shift: Array | None = None
    totals: Array | None = None
    axonal_delays: Array | None = None
    exists: bool = False

    @property
    def longest_delay(self) -> int:
        return self.delays[-1]

    def pre(self) -> Array:
        return self._for_synapses(self.origins, numbered=False)

    def axonal_delay(self) -> Array | None:
        """In steps, for each synapse."""
        return None if self.axonal_delays is None else self.axonal_delays.repeat(np.diff(self.starts))

    def rows(self) -> Array | slice:
        """Where these synapses stand in the projection's table."""
        if self.given_rows is not None:
            return self.given_rows
        return slice(None) if self.row_shift is None else self._for_synapses(self.row_shift, numbered=True)

    def _for_synapses(self, of_axons: Array, numbered: bool) -> Array:
        """Each synapse's axon's value, plus its own position if `numbered`. In pieces that fit the cache."""
        column, degrees = empty_column(len(self.post), np.int64), np.diff(self.starts)
        at_once = max(_PIECE * len(degrees) // max(len(column), 1), 1)
        for first in range(0, len(degrees), at_once):
            axons = slice(first, min(first + at_once, len(degrees)))
            start, stop = self.starts[axons.start], self.starts[axons.stop]
            column[start:stop] = of_axons[axons].repeat(degrees[axons])
            if numbered:
                column[start:stop] += np.arange(start, stop)
        return column

    def count_rows(self, sources: int, ranks: Ranks) -> None:
        """Find the size of the table, which goes by source and then by rank, and where these synapses stand in it."""
        if ranks.size == 1 or ranks.dry:
            self.size = len(self.post)
            return
        degrees, self.row_shift, self.size = np.diff(self.starts), -self.starts[:-1], 0
        for first in range(0, sources, _SOURCES_AT_ONCE):
            counts = np.zeros(min(sources - first, _SOURCES_AT_ONCE), np.int64)
            axons = slice(*self.origins.searchsorted([first, first + len(counts)]))
            here = self.origins[axons] - first
            counts[here] = degrees[axons]
            before, total = ranks.sums(counts)
            self.row_shift[axons] += self.size + (total.cumsum() - total + before)[here]
            self.size += int(total.sum())

    def keep_to_own_rows(self) -> None:
        """Let the table be these synapses alone, in the order that they have in the whole."""
        self.size, self.row_shift = len(self.post), None
        if self.given_rows is not None:
            self.given_rows = self.given_rows.argsort().argsort()

    def set_axonal_delays(self, steps: Values) -> Array | slice:
        """Give a source an axon for each of its axonal delays. Return the order in which the synapses then stand."""
        if not np.ndim(steps) or not len(steps):
            self.axonal_delays = np.full(len(self.origins), steps if not np.ndim(steps) else 0, np.int32)
            return slice(None)
        span = int(steps.max()) + 1
        keys = self.pre() * span + steps
        order: Array | slice = slice(None)
        if (keys[1:] < keys[:-1]).any():
            order, rows = keys.argsort(kind="stable"), self.rows()
            self.given_rows, keys = order if isinstance(rows, slice) else rows[order], keys[order]
            self.post, self.delay, self.inhibitory = (
                each[order] if np.ndim(each) else each for each in (self.post, self.delay, self.inhibitory)
            )
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        if self.row_shift is not None:
            self.row_shift = self.row_shift[self.starts.searchsorted(firsts, "right") - 1]
        self.origins, self.axonal_delays = (each.astype(np.int32) for each in np.divmod(keys[firsts], span))
        self.starts = np.append(firsts, len(keys))
        return order

    def set_signs(self, inhibitory: Values, ranks: Ranks) -> None:
        present = [sign for sign in (False, True) if len(self.post) and np.any(inhibitory == sign)]
        self.signs = sorted({sign for signs in ranks.allgather(present) for sign in signs})
        self.inhibitory = inhibitory if len(self.signs) == 2 else self.signs == [True]

    def set_delays(self, steps: Values, ranks: Ranks, elsewhere: Sequence[int] = ()) -> None:
        """`elsewhere` has the extremes of ranks that cannot be asked."""
        extremes = [int(np.min(steps)), int(np.max(steps))] if len(self.post) else []
        everywhere = [delay for some in [*ranks.allgather(extremes), elsewhere] for delay in some]
        self.delays, self.exists = range(min(everywhere, default=1), max(everywhere, default=1) + 1), bool(everywhere)
        narrowest = np.min_scalar_type(self.longest_delay)
        self.delay = np.asarray(steps).astype(narrowest) if len(self.delays) > 1 else self.delays[0]


def delay_limits(dt: float) -> Limits:
    return Limits(one_step(dt), LONGEST_DELAY_STEPS * dt, time=True)


def axonal_limits(dt: float) -> Limits:
    return Limits(0.0, LONGEST_DELAY_STEPS * dt, time=True)


def size_of(blueprint: Blueprint, projection: Projection) -> int:
    """The exact number of synapses, which for Bernoulli takes drawing them."""
    if isinstance(projection.pattern, Bernoulli):
        return sum(len(pre) for _, pre, _ in _drawn_blocks(blueprint, projection, range(projection.post.n)))
    return int(projection.pattern._expected_size(projection._ends))


def wire(blueprint: Blueprint, projection: Projection, ranks: Ranks) -> tuple[Wiring, ProjectionState]:
    """This rank's synapses and their initial weights."""
    share = ranks.share(projection.post._size)
    columns = _local_columns(blueprint, projection, share, ranks.dry)
    axons = _sort_by_source(columns, projection.pre._size)
    wiring = Wiring(share, *axons, columns["post"], given_rows=columns.get("row"))
    wiring.count_rows(projection.pre._size, ranks)

    def local(given: Values) -> Values:
        return given[wiring.rows()] if np.ndim(given) else given

    def in_steps(column: str, given: Values) -> Values:
        return columns[column] if column in columns else nearest_steps(local(given), blueprint.dt)

    weight = columns["weight"] if "weight" in columns else local(projection._weight)
    wiring.set_signs(is_inhibitory(projection.rule, weight, projection.signed), ranks)
    elsewhere = _extreme_delays(projection, blueprint.dt) if ranks.dry and ranks.size > 1 else []
    wiring.set_delays(in_steps("delay", projection._delay), ranks, elsewhere)
    if projection._has_axonal_delay:
        order = wiring.set_axonal_delays(in_steps("axonal", projection._axonal_delay))
        weight = weight[order] if np.ndim(weight) else weight
    if ranks.dry:
        wiring.keep_to_own_rows()
    return wiring, ProjectionState({"level": np.broadcast_to(weight, wiring.post.shape)})


def _extreme_delays(projection: Projection, dt: float) -> list[int]:
    """What the description says of the delays on all ranks, in steps."""
    given = projection._delay
    if not projection.pattern._expected_size(projection._ends):
        return []
    if isinstance(given, Normal):
        given = max(given.mean, dt)
    elif isinstance(given, Uniform):
        given = [given.low, given.high]
    return [nearest_steps(extreme(given), dt) for extreme in (np.min, np.max)]


def _drawn_blocks(blueprint: Blueprint, projection: Projection, targets: range) -> Iterator[tuple[range, Array, Array]]:
    pattern, ends = projection.pattern, projection._ends
    for block in pattern._blocks(ends, targets):
        yield block, *pattern._draw(ends, block, blueprint.stream("wiring", projection.name).generator(block.start))


def _local_columns(blueprint: Blueprint, projection: Projection, share: range, alone: bool) -> dict[str, Array]:
    """Source, target and whatever is drawn, for the synapses onto the share, in the pattern's own order."""
    ends, weight, delay = projection._ends, projection._weight, projection._delay
    listed, axonal = isinstance(projection.pattern, Pairs), projection._axonal_delay
    # A rank finds its rows by drawing the synapses of all ranks, if a shuffled group orders them, or if it has values
    # to look up by row and no other rank to ask.
    counted = not (ascending(ends.pre) and ascending(ends.post))
    counted |= alone and any(np.ndim(given) for given in (weight, delay, axonal))
    targets = range(len(ends.post)) if counted else overlap(ends.post, share)[0]
    degrees = np.zeros(len(ends.pre) if counted else 0, np.int64)
    kinds: dict[str, type] = {"pre": np.int32, "post": np.int32}
    kinds |= {"weight": np.float64} if isinstance(weight, Distribution) else {}
    kinds |= {"delay": np.int32} if isinstance(delay, Distribution) else {}
    kinds |= {"row": np.int64} if listed or counted else {}
    kinds |= {"axonal": np.int32} if isinstance(axonal, Distribution) else {}

    # Growing one array by reallocation, where a list of pieces would leave the heap in tatters.
    columns: dict[str, Array] = {name: np.empty(0, kind) for name, kind in kinds.items()}
    used = 0
    for block, pre, post in _drawn_blocks(blueprint, projection, targets):
        rng = blueprint.stream("values", projection.name).generator(block.start)
        drawn = {"pre": members_at(ends.pre, pre), "post": members_at(ends.post, post) - share.start}
        if "weight" in kinds:
            side = is_inhibitory(projection.rule, weight.mean + 0.0) if isinstance(weight, Normal) else False
            drawn["weight"] = draw(weight, rng, len(pre), projection._bounds(side))
        if "delay" in kinds:
            drawn["delay"] = nearest_steps(draw(delay, rng, len(pre), delay_limits(blueprint.dt)), blueprint.dt)
        if "axonal" in kinds:
            drawn["axonal"] = nearest_steps(draw(axonal, rng, len(pre), axonal_limits(blueprint.dt)), blueprint.dt)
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
    if counted and not listed:
        columns["row"] += (degrees.cumsum() - degrees)[position_in(ends.pre, columns["pre"])]
    return columns


def _numbered_by_source(pre: Array, degrees: Array) -> Array:
    """How many synapses of its source come before each. `degrees` counts those of earlier blocks, and is kept up."""
    counts, numbers = np.bincount(pre, minlength=len(degrees)), np.empty(len(pre), np.int64)
    numbers[pre.argsort(kind="stable")] = concatenated_ranges(degrees, counts)
    degrees += counts
    return numbers


def _sort_by_source(columns: dict[str, Array], sources: int) -> tuple[Array, Array]:
    """Sort the columns stably, drop "pre", and return the sources that have synapses, and where each begins.

    Source and position share one integer, because NumPy sorts integers ten times as fast as it finds a stable order.
    """
    order = columns.pop("pre").astype(np.int64)
    bits = len(order).bit_length()
    order <<= bits
    order += np.arange(len(order), dtype=np.min_scalar_type(-len(order) - 1))
    order.sort()
    possible = np.arange(sources) if sources <= len(order) else np.unique(order >> bits)
    starts = order.searchsorted(possible << bits)
    present = np.diff(starts, append=len(order)) > 0
    order &= (1 << bits) - 1
    for name in columns:
        columns[name] = columns[name].take(order)
    return possible[present].astype(np.int32), np.append(starts[present], len(order))
