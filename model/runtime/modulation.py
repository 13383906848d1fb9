"""The spikes that are on their way to a `Modulator`."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.grid import nearest_steps
from voltplast.model.rules.modulator import Modulator
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes


class Inbox:
    """Counts the spikes of a modulator's neurons by the step in which they arrive.

    Attributes:
        neurons: Those that count, ascending, under the numbers that `hear` gets. None for all.
    """

    def __init__(self, name: str, modulator: Modulator, dt: float) -> None:
        self.population, self.delay = modulator.population, nearest_steps(modulator.delay, dt)
        self._key, self.neurons = f"{name}.ahead", modulator.neurons
        self._due: dict[int, float] = {}

    def hear(self, step: int, spikes: Spikes | None) -> None:
        """Take note of the population's spikes in this step."""
        if spikes is None:
            return
        fired, counts = spikes
        counts = np.ones(len(fired)) if counts is None else counts
        if self.neurons is not None:
            counts = counts[self.neurons.take(self.neurons.searchsorted(fired), mode="clip") == fired]
        arrival = step + self.delay
        self._due[arrival] = self._due.get(arrival, 0.0) + float(counts.sum())

    def take(self, step: int) -> float:
        """How many spikes arrive in this step."""
        return self._due.pop(step, 0.0)

    def table(self, step: int, neurons: int) -> Arrays:
        """Its entry of `ProjectionState.recent`."""
        last = max([step + self.delay, *self._due])
        ahead: Array = np.array([self._due.get(k, 0.0) for k in range(step + 1, last + 1)])
        return {self._key: np.broadcast_to(ahead[:, None], (len(ahead), neurons))}

    def restore(self, step: int, recent: Mapping[str, Array]) -> None:
        if self._key in recent:
            self._due = {k: n for k, n in enumerate(recent[self._key][:, 0].tolist(), step + 1) if n}
