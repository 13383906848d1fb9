"""What is on its way to a `Modulator`."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.grid import nearest_steps
from voltplast.model.rules.modulator import Modulator
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes


class Inbox:
    """Keeps the weighted sum over a modulator's neurons by the step in which it arrives at these `targets`.

    Attributes:
        neurons: Those that count, ascending, under the numbers that `hear` or `read` gets. None for all.
        by_target: Whether a sum is an array with a value for each target, and not a number.
    """

    def __init__(self, name: str, modulator: Modulator, dt: float, targets: range) -> None:
        self.population, self.variable = modulator.population, modulator.variable
        self.delay, self.neurons = nearest_steps(modulator.delay, dt), modulator.neurons
        self.by_target, self._key = np.ndim(modulator.weights) == 2, f"{name}.ahead"
        self._weights = modulator.weights[:, as_slice(targets)] if self.by_target else modulator.weights
        self._due: dict[int, Values] = {}

    def hear(self, step: int, spikes: Spikes | None) -> None:
        """Take note of the population's spikes in this step."""
        if spikes is None:
            return
        rows, counts = spikes
        counts = np.ones(len(rows)) if counts is None else counts
        if self.neurons is not None:
            places = self.neurons.searchsorted(rows)
            counted = self.neurons.take(places, mode="clip") == rows
            rows, counts = places[counted], counts[counted]
        self._add(step, counts, rows)

    def read(self, step: int, values: Array) -> None:
        """Take note of the whole population's variable at the end of this step."""
        self._add(step, values if self.neurons is None else values[self.neurons], slice(None))

    def _add(self, step: int, values: Array, rows: Array | slice) -> None:
        total = float(values.sum()) if self._weights is None else values @ self._weights[rows]
        self._due[step + self.delay] = self._due.get(step + self.delay, 0.0) + total

    def take(self, step: int) -> Values:
        """The sum that arrives in this step."""
        return self._due.pop(step, 0.0)

    def table(self, step: int, neurons: int) -> Arrays:
        """Its entry of `ProjectionState.recent`."""
        ahead = np.zeros((max([step + self.delay, *self._due]) - step, neurons if self.by_target else 1))
        for k, total in self._due.items():
            ahead[k - step - 1] = total
        return {self._key: np.broadcast_to(ahead, (len(ahead), neurons))}

    def restore(self, step: int, recent: Mapping[str, Array]) -> None:
        if self._key in recent:
            rows = np.array(recent[self._key]) if self.by_target else recent[self._key][:, 0].tolist()
            self._due = {k: total for k, total in enumerate(rows, step + 1) if np.any(total)}
