"""The spikes that reach a bundle during one call of the loop, as Python's lists."""

import bisect

import numpy as np

from voltplast.optimized.delivery.batches import Batch
from voltplast.optimized.routes import Route, cross


class Arrivals:
    """`when`, `who` and `times` have an entry for each step and source, in that order. A last one marks the end."""

    def __init__(self, route: Route) -> None:
        self._route, self._stop = route, 0
        self.when: list[int] = []
        self.who: list[int] = []
        self.times: list[float] = []

    def begin(self, steps: range, spikes: Batch | None) -> None:
        """With the spikes that are known ahead, and those that are still on their axons."""
        self._stop = steps.stop
        self.when[:], self.who[:], self.times[:] = _as_lists(self._route.axons.arrivals(spikes, steps))
        self.when.append(steps.stop)

    def hear(self, k: int, neuron: int, count: float) -> None:
        spike = np.array([neuron]), k, None if count == 1 else np.array([count])
        for step, source, times in zip(
            *_as_lists(self._route.axons.arrivals(spike, range(k, self._stop))), strict=True
        ):
            first = bisect.bisect_left(self.when, step)
            place = bisect.bisect_left(self.who, source, first, bisect.bisect_right(self.when, step, first))
            self.when.insert(place, step)
            self.who.insert(place, source)
            self.times.insert(place, times)

    def cross_as_arrays(self, k: int, first: int) -> int:
        """Take step k as a large network would, with the entries from `first` on. Return the first that is left."""
        stop = bisect.bisect_right(self.when, k, first)
        spikes = (np.array(self.who[first:stop]), k, np.array(self.times[first:stop])) if stop > first else None
        cross(self._route, spikes, range(k, k + 1))
        return stop


def _as_lists(spikes: Batch | None) -> tuple[list[int], list[int], list[float]]:
    if spikes is None:
        return [], [], []
    who, when, counts = spikes
    times = [1.0] * len(who) if counts is None else counts.astype(float).tolist()
    return [when] * len(who) if type(when) is int else when.tolist(), who.tolist(), times
