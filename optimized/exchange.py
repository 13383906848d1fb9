"""A batch's spikes, and their exchange between ranks. Spikes are all that ranks tell each other during a run."""

import itertools
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.events import Spikes
from voltplast.model.runtime.ranks import Ranks

# The steps in which a population spiked, ascending, with the spikes.
Outbox: TypeAlias = list[tuple[int, Spikes]]


def flattened(outbox: Outbox) -> tuple[Array, Array, Array | None]:
    """The step, neuron and count of each entry."""
    steps = np.repeat([k for k, _ in outbox], [len(fired) for _, (fired, _) in outbox])
    neurons = np.concatenate([fired for _, (fired, _) in outbox])
    if all(counts is None for _, (_, counts) in outbox):
        return steps, neurons, None
    return steps, neurons, np.concatenate([np.ones(len(fired)) if n is None else n for _, (fired, n) in outbox])


def exchange(ranks: Ranks, outboxes: Mapping[str, Outbox], firsts: Mapping[str, int], halted: bool) -> bool:
    """Replace each outbox by that of the whole population, and say whether any rank wants to halt.

    Shares ascend with the rank, so the spikes come out in the order that a single process has them in.
    """
    mine = {}
    for name, outbox in outboxes.items():
        if outbox:
            steps, neurons, counts = flattened(outbox)
            ones = np.ones_like(steps) if counts is None else counts
            mine[name] = np.array([steps, neurons + firsts[name], ones], np.int64).tobytes()
    everyone = ranks.allgather((mine, halted))
    for name, outbox in outboxes.items():
        outbox.clear()
        if tables := [np.frombuffer(sent[name], np.int64).reshape(3, -1) for sent, _ in everyone if name in sent]:
            table = np.concatenate(tables, axis=1)
            steps, neurons, counts = table.take(table[0].argsort(kind="stable"), axis=1)
            cuts = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1).tolist(), len(steps)]
            repeats = counts.max() > 1
            for first, stop in itertools.pairwise(cuts):
                outbox.append((int(steps[first]), (neurons[first:stop], counts[first:stop] if repeats else None)))
    return any(wants_to_halt for _, wants_to_halt in everyone)
