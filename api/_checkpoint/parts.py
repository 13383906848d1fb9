"""Taking one rank's neurons and synapses out of the parts of however many ranks saved them."""

import functools
import operator
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from voltplast._checkpoint.container import Tree, opened
from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.columns import Column, Lazy, edges_for
from voltplast.model.runtime.wiring import LONGEST_DELAY_STEPS

# An axon is known by its neuron and its axonal delay, which together fit one integer.
_DELAYS = LONGEST_DELAY_STEPS + 1


def _at(entry: Tree, keys: Sequence[str]) -> Values:
    return functools.reduce(operator.getitem, keys, entry)


class Overlap:
    """What the parts hold of a share of n neurons.

    Attributes:
        entries: Those of the parts that have some of these neurons, in their order.
        exact: Whether that is one part, with these neurons and no others.
    """

    def __init__(self, entries: Sequence[Tree], n: int, share: range) -> None:
        self.share, self.entries, self._inside, self.exact = share, [], [], False
        for number, entry in enumerate(entries):
            saved = range(n * number // len(entries), n * (number + 1) // len(entries))
            if common := range(max(saved.start, share.start), min(saved.stop, share.stop)):
                self.entries.append(opened(entry))
                self._inside.append(slice(common.start - saved.start, common.stop - saved.start))
                self.exact = saved == share

    def by_neuron(self, *keys: str) -> Array:
        """With the neurons on the last axis."""
        parts = [_at(entry, keys)[inside] for entry, inside in zip(self.entries, self._inside, strict=True)]
        joined = np.empty((*parts[0].shape[:0:-1], sum(map(len, parts))), parts[0].dtype)
        return np.concatenate([part.T for part in parts], axis=-1, out=joined)


class TablesByNeuron(Mapping[str, Array]):
    """Those under one key, each read when it is asked for, so that they are never all in memory."""

    def __init__(self, overlap: Overlap, key: str) -> None:
        self._overlap, self._key, self._names = overlap, key, overlap.entries[0][key].keys()

    def __getitem__(self, name: str) -> Array:
        return self._overlap.by_neuron(self._key, name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Merged:
    """The synapses onto a share, sorted by axon. Parts are interleaved for a band of axons at a time.

    Attributes:
        entries: Those of the parts that have synapses.
        origins, axonal_delays, degrees: For each axon that reaches the share.
    """

    def __init__(self, overlap: Overlap) -> None:
        self._numbers = [number for number, entry in enumerate(overlap.entries) if len(entry["post"])]
        self.entries, self._exact = [overlap.entries[number] for number in self._numbers], overlap.exact
        self._orders: list[Array] = []
        axons = [np.asarray(entry["sources"], np.int64) * _DELAYS + entry["axonal_delays"] for entry in self.entries]
        degrees = [np.asarray(entry["degrees"]) for entry in self.entries]
        if not self.entries:
            keys = self.degrees = np.empty(0, np.int64)
        elif self._exact:
            keys, self.degrees = axons[0], degrees[0]
        else:
            keys, self.degrees = self._interleave(axons, degrees, overlap.share)
        self.origins, self.axonal_delays = (each.astype(np.int32) for each in np.divmod(keys, _DELAYS))

    def _interleave(self, axons: list[Array], degrees: list[Array], share: range) -> tuple[Array, Array]:
        """Find the bands, and each one's order. Return the axons that reach the share, and their degrees."""
        keys, places = np.unique(np.concatenate(axons), return_inverse=True)
        ends = np.bincount(places, np.concatenate(degrees)).cumsum()
        cuts = np.append(np.unique(ends.searchsorted(edges_for((int(ends[-1]),))[:-1], "right")), len(keys))
        numbers = [keys.searchsorted(some) for some in axons]
        firsts = [some.searchsorted(cuts) for some in numbers]
        self._starts = [np.append(0, each.cumsum())[first] for each, first in zip(degrees, firsts, strict=True)]
        kept = np.zeros(len(keys), np.int64)
        for band in range(len(cuts) - 1):
            runs = [slice(*first[band : band + 2]) for first in firsts]
            axon = np.concatenate([j[run].repeat(k[run]) for j, k, run in zip(numbers, degrees, runs, strict=True)])
            self._orders.append(order := self._order(band, axon, share))
            np.add.at(kept, axon[order], 1)
        return keys[kept > 0], kept[kept > 0]

    def _order(self, band: int, axon: Array, share: range) -> Array:
        """Without given rows an axon's synapses ascend by target, as the parts do."""
        post = self._band(band, [entry["post"] for entry in self.entries])
        mine = np.flatnonzero((post >= share.start) & (post < share.stop))
        if self.entries[0]["row"] is not None:
            mine = mine[self._band(band, [entry["row"] for entry in self.entries])[mine].argsort()]
        return mine[axon[mine].argsort(kind="stable")].astype(np.min_scalar_type(len(post)))

    def _band(self, band: int, parts: Sequence[Lazy]) -> Array:
        return np.concatenate([each[at[band] : at[band + 1]] for each, at in zip(parts, self._starts, strict=True)])

    def column(self, *keys: str, entries: Sequence[Tree] | None = None) -> Values:
        """A value for each synapse, or what stands for all. From other `entries` of the same parts, if given."""
        chosen = self.entries if entries is None else [entries[number] for number in self._numbers]
        parts = [_at(entry, keys) for entry in chosen]
        if self._exact or not isinstance(parts[0], np.ndarray | Column):
            return parts[0]
        edges = np.cumsum([0, *map(len, self._orders)])
        return Column(edges, lambda band: self._band(band, parts)[self._orders[band]])
