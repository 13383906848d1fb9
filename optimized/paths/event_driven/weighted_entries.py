"""How a synapse sums its entries of a sparse archive without weighting each one itself.

Time is cut into epochs. With o the first step of its epoch, the signal of step l is archived as

    basis(l - o)·μ^(o - l)·G(l)

for each mode and each μ. What a synapse needs of one epoch is then the plain sum of its entries there, shifted from o
to its last spike, times μ^(now - o). `voltplast.verification` proves that shift, and that an integral splits anywhere.
"""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized import precision
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.parts.hooks import Hooks
from voltplast.optimized.parts.modes import Modes
from voltplast.optimized.paths.event_driven.archives import Archive
from voltplast.optimized.paths.event_driven.entry_tables import stretch_sums

# A ramp's sum cancels by up to the steps of an epoch.
_LONGEST_EPOCH = 2**16


class WeightedEntries:
    """Attributes:
    quantities: How many numbers an entry has: one for each μ and mode.
    length: Of an epoch, in steps. It follows from all neurons, so that every rank rounds alike.
    """

    def __init__(self, hooks: Hooks, fan: Fan) -> None:
        self._modes, names = hooks.traces.modes, hooks.plan.stepwise
        self._signals = [None if name is None else names.index(name) for name in self._modes.signals]
        self._smoothed, self.quantities = len(self._modes.smoothing) > 1, len(self._modes.smoothing) * len(self._modes)
        whole = Modes(hooks.signals.whole_plan, fan.inhibitory)
        taus = min(precision.OVERFLOW_TAUS, precision.MAGNIFIED_EXPONENT / whole.cancellation)
        self.length = whole.epoch(taus, precision.OVERFLOW_TAUS, _LONGEST_EPOCH)

    def _factors(self, neurons: Array, steps: Values) -> Array:
        """basis(l - o)·μ^(o - l), as (μ, modes, ...)."""
        age = steps % self.length
        basis = self._modes.decay.of(neurons).basis(age)
        return basis * np.exp(self._modes.smoothing * age) if self._smoothed else basis[None]

    def scaled(self, step: int, signals: list[Array], neurons: Array) -> list[Array]:
        """The entries for these neurons' signals."""
        factors = self._factors(neurons, step)
        return [
            np.zeros(len(neurons)) if signal is None else factors[mu, mode] * signals[signal]
            for mu in range(len(factors))
            for mode, signal in enumerate(self._signals)
        ]

    def signal(self, neuron: int, steps: Array, entries: Array) -> Array:
        """The first signal, from the first quantity of the entries."""
        signal: Array = entries / self._factors(np.array([neuron]), steps)[0, 0]
        return signal

    def integrals(
        self, archive: Archive, targets: Array, first: Array, counts: Array, since: Array, now: Values
    ) -> Array:
        """Σ μ^(now - l)·basis(l - since)·G(l) over `counts` entries from the `first` on, as (μ, modes, synapses)."""
        modes, table = self._modes, archive.values.reshape(self.quantities, -1)
        sums, now = np.zeros((self.quantities, len(targets))), np.full(len(targets), now)
        reading = counts.nonzero()[0]
        cells, left = (targets * archive.capacity + first)[reading], counts[reading]
        while len(reading):  # each round takes the oldest epoch of which a synapse has entries left
            neurons, until = targets[reading], now[reading]
            origins = archive.stamps_at(cells) // self.length * self.length
            taken = left.copy()
            if len(cut := (until - origins >= self.length).nonzero()[0]):
                ends = archive.after(neurons[cut], origins[cut] + (self.length - 1))
                taken[cut] = neurons[cut] * archive.capacity + ends - cells[cut]
            plain = stretch_sums(table, cells, taken).reshape(-1, len(modes), len(reading))
            gained = modes.decay.of(neurons).shift(plain, origins - since[reading])
            if self._smoothed:
                gained *= np.exp(modes.smoothing * (origins - until))
            for row, part in zip(sums, gained.reshape(len(sums), -1), strict=True):
                row[reading] += part
            if not len(cut):
                break
            more = (taken < left).nonzero()[0]
            reading, cells, left = reading[more], (cells + taken)[more], (left - taken)[more]
        return sums.reshape(-1, len(modes), len(targets))
