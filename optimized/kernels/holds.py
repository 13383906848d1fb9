"""The neurons whose voltage is held after a spike: first clamped, then refractory."""

import math

import numpy as np

from voltplast.model.arrays import Array


class Holds:
    """They wait in a queue, in the order of their spikes, so each stage of the hold is a slice of it.

    Attributes:
        neurons: Those that are refractory in this step, those that are clamped, and those that stay so after it.
        next_change: The step from which `neurons` needs another `sort`.
    """

    def __init__(self, n: int, clamp_steps: int, refractory_steps: int) -> None:
        self._n, self._clamp_steps, self._refractory_steps = n, clamp_steps, refractory_steps
        self._queue = np.empty(2 * n, np.intp)
        self._spike_steps: list[int] = []
        self._stages, self.next_change = (0, 0, 0), 0.0

    def sort(self, k: int) -> None:
        steps, (refractory, clamped, staying), end = self._spike_steps, self._stages, len(self._spike_steps)
        oldest_clamped = k - self._clamp_steps
        while refractory < end and steps[refractory] < oldest_clamped - self._refractory_steps:
            refractory += 1
        while clamped < end and steps[clamped] < oldest_clamped:
            clamped += 1
        while staying < end and steps[staying] <= oldest_clamped:
            staying += 1
        self._stages, queue = (refractory, clamped, staying), self._queue
        self.neurons = queue[refractory:clamped], queue[clamped:end], queue[staying:end]
        if refractory < staying:
            self.next_change = k + 1
        else:
            self.next_change = steps[staying] + self._clamp_steps if staying < end else math.inf

    def add(self, neurons: Array, steps: list[int]) -> None:
        end, released = len(self._spike_steps), self._stages[0]
        if end + len(neurons) > len(self._queue):
            self._queue[: end - released] = self._queue[released:end]
            del self._spike_steps[:released]
            end, self._stages = end - released, (0, 0, 0)
        self._queue[end : end + len(neurons)] = neurons
        self._spike_steps += steps
        self.next_change = 0.0

    def steps_left(self, k: int) -> Array:
        """The plain stepper's variable `held` after step k."""
        held, waiting = np.zeros(self._n), slice(self._stages[0], len(self._spike_steps))
        ends = np.array(self._spike_steps[waiting]) + self._clamp_steps + self._refractory_steps
        held[self._queue[waiting]] = np.maximum(ends - k, 0)
        return held

    def restore(self, k: int, steps_left: Array) -> None:
        self._spike_steps, self._stages = [], (0, 0, 0)
        held = steps_left.astype(int)
        waiting = held.argsort(kind="stable")[np.count_nonzero(held == 0) :]
        self.add(waiting, (k + held[waiting] - self._clamp_steps - self._refractory_steps).tolist())
