"""The spikes of a batch of steps, and the ways in which they are cut up."""

import itertools
from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.events import Spikes

# A longer batch would save little more, and deepen every ring.
LONGEST_BATCH = 50

# The steps in which a population spiked, ascending, with the spikes.
Outbox: TypeAlias = list[tuple[int, Spikes]]
# Who fired, when (an int if all did in one step) and how often (None: once each), sorted by step and then by who.
Batch: TypeAlias = tuple[Array, Values, Array | None]


def joined(outbox: Outbox) -> Batch:
    if len(outbox) == 1:
        step, (fired, counts) = outbox[0]
        return fired, step, counts
    steps = np.array([k for k, _ in outbox]).repeat([len(fired) for _, (fired, _) in outbox])
    neurons = np.concatenate([fired for _, (fired, _) in outbox])
    if all(counts is None for _, (_, counts) in outbox):
        return neurons, steps, None
    return neurons, steps, np.concatenate([np.ones(len(fired)) if n is None else n for _, (fired, n) in outbox])


def part(batch: Batch, which: Array | slice) -> Batch:
    fired, steps, counts = batch
    return fired[which], steps if type(steps) is int else steps[which], None if counts is None else counts[which]


def by_step(batch: Batch | None) -> dict[int, Spikes]:
    if batch is None:
        return {}
    fired, steps, counts = batch
    if type(steps) is int:
        return {steps: (fired, counts)}
    cuts = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1).tolist(), len(steps)]
    return {
        steps.item(first): (fired[first:stop], None if counts is None else counts[first:stop])
        for first, stop in itertools.pairwise(cuts)
    }


def without_repeats(batch: Batch) -> list[Batch]:
    """As few runs of whole steps as have nobody twice. Kept in order, the weights add up alike however they are cut."""
    fired, steps, _ = batch
    if type(steps) is int:
        return [batch]
    ordered = np.sort(fired)
    if not len(again := (ordered[1:] == ordered[:-1]).nonzero()[0]):
        return [batch]
    when = steps[fired.argsort(kind="stable")]
    earlier, later, cuts = when[again], when[again + 1], [0]
    while len(later):
        step = later.min()
        cuts.append(int(steps.searchsorted(step)))
        still_together = earlier >= step
        earlier, later = earlier[still_together], later[still_together]
    return [part(batch, slice(first, stop)) for first, stop in itertools.pairwise([*cuts, len(steps)])]


def one_each(keys: Array, counts: Array | None) -> Array:
    """A key for each single spike."""
    return keys if counts is None else keys.repeat(counts.astype(np.intp))


def from_keys(keys: Array, bits: int, steps: range) -> Batch:
    """The batch of these sorted keys, each step << bits | who. A key may come more than once."""
    counts = None
    if (keys[1:] == keys[:-1]).any():
        keys, counts = np.unique(keys, return_counts=True)
    return keys & ((1 << bits) - 1), steps.start if len(steps) == 1 else keys >> bits, counts
