"""The quickest way for a volley to get A·r^d·C(k - d). The arithmetic for a synapse is the same in each, to the bit."""

import math

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.paths.running_sums.rows import add_modes, as_rows, by_kernel, pair_rows
from voltplast.optimized.paths.running_sums.sums import RunningSums


class View:
    """What a volley's synapses see of the neurons' sums, as rows.

    A source that reaches much of the population has `targets`: it multiplies the rows of all neurons, and picks its
    targets from the product.
    """

    __slots__ = ("copies", "extra", "seen", "targets", "volley")

    copies: Values  # how many rows each holder's amplitudes serve
    extra: Values  # each synapse's delay beyond the sums' own, or None if none has any
    seen: Array
    targets: Array | None
    volley: Volley


class Viewer:
    def __init__(self, fan: Fan, sums: RunningSums) -> None:
        self._fan, self._sums, self._by_target = fan, sums, sums.modes.by_target
        self._lag, self._neurons = fan.shortest - sums.delays[0], np.array(fan.neurons)
        self._wide = math.inf if fan.mixed or self._by_target else fan.neurons / 2
        self._delay_factors: Array | None = None
        if not self._by_target and sums.decay.ramp is None:
            self._delay_factors = as_rows(sums.decay.factor(np.arange(len(sums.delays))))

    def view(self, volley: Volley, look: bool = True) -> View:
        view, fan, ring, offsets = View(), self._fan, self._sums.ring, volley.offsets
        view.volley, view.targets, view.extra = volley, None, None
        if volley.lengths is not None or self._by_target:
            view.copies = None if self._by_target else volley.lengths
        elif len(offsets) >= self._wide:
            view.targets, view.copies = offsets, fan.neurons
        else:
            view.copies = len(offsets)
        if fan.mixed or self._lag:
            view.extra = fan.delays(volley, less=self._sums.delays[0])
        if look:
            row = (volley.step - self._lag) % ring.depth
            if view.targets is not None:
                view.seen = ring.planes[row]
            elif type(row) is int and not fan.mixed:
                view.seen = ring.planes[row].take(offsets, 0)
            else:
                view.seen = ring.cells.take(volley.cells(row * fan.neurons), 0)
        return view

    def old_zeros(self, view: View, ages: Values) -> Array:
        """For one age, or for an age of each source."""
        zeros, volley = self._sums.old_zeros, view.volley
        if view.targets is not None:
            return zeros.planes[ages]
        if type(ages) is int:
            return zeros.planes[ages].take(self._fan.targets_of(volley), 0)
        return zeros.cells.take(self._fan.targets_of(volley) + volley.spread(ages * self._neurons), 0)

    def pair(self, view: View, amplitudes: Array, rows: Array) -> Array:
        """A·r^d·rows, with a row for each synapse."""
        if view.extra is None:
            paired = pair_rows(amplitudes, view.copies, rows, self._sums.count)
        else:
            paired = self._pair_delayed(view, amplitudes, rows)
        return paired if view.targets is None else paired.take(view.targets, 0, mode="wrap")

    def _pair_delayed(self, view: View, amplitudes: Array, rows: Array) -> Array:
        factors, extra, count = self._delay_factors, view.extra, self._sums.count
        if factors is None:
            decay = self._sums.decay.of(self._fan.targets_of(view.volley))
            return pair_rows(amplitudes, view.copies, as_rows(decay.shift(by_kernel(rows, count), extra)), count)
        if type(extra) is int:
            return pair_rows(factors[extra] * amplitudes, view.copies, rows, count)
        if len(amplitudes) == 1 and len(rows) > len(factors):
            scaled = (factors * amplitudes).take(extra, 0, mode="wrap")
        else:
            scaled = factors.take(extra, 0) * amplitudes.repeat(view.copies, 0)
        scaled *= rows
        return add_modes(scaled, count)
