"""The integrals that the neurons keep for the compressed scheme.

Synapses with different delays see different signals, so each pair of a neuron and a delay is a *lane* with a history of
its own. Spikes are taken in the order of time, which is what allows delays longer than one step.
"""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Tally
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.hooks import Hooks
from voltplast.optimized.parts.modes import Decay

_ENTRIES_AT_ONCE = 2**14


class CompressedHistory:
    """Attributes:
    entries: The compressed histories, as (lanes, μ, modes, slots). An entry runs from `since` to `fresh_since`.
    users: How many synapses each entry serves. One that serves none is free.
    slots: Each synapse's entry in its lane.
    fresh: The integrals from `fresh_since` to now, as (μ, modes, lanes).
    """

    stored: tuple[str, ...] = ("entries", "since", "users", "newest", "slots", "fresh", "fresh_since")

    def __init__(self, setting: Setting, hooks: Hooks, last: Array) -> None:
        fan, step, modes = setting.fan, setting.step, hooks.traces.modes
        self.fan, self.tally, self.modes, self.signals, self.plan = fan, setting.tally, modes, hooks.signals, hooks.plan
        offsets, lanes, users = np.unique(fan.offsets, return_inverse=True, return_counts=True)
        self._offsets, self.lanes = offsets.astype(np.intp), lanes.astype(np.int32)
        self._targets, self._delays = self._offsets % fan.neurons, fan.shortest - self._offsets // fan.neurons
        self._smoothed, self._sparse = hooks.declared.smoothing is not None, self.plan.triggers is not None
        self.fresh = np.zeros((len(modes.smoothing), len(modes), len(offsets)))
        self.fresh_since, self.newest = np.full(len(offsets), step), np.zeros(len(offsets), np.intp)
        self.entries = np.zeros((len(offsets), *self.fresh.shape[:2], 1))
        self.since, self.users = np.full((len(offsets), 1), step), users[:, None].astype(np.int32)
        self.slots = np.zeros(fan.size, np.int32)

    def observe(self, step: int) -> None:
        rings, shortest = self.signals.rings, self.fan.shortest
        seen = {
            name: rings[name].take(step - shortest - self.plan.lag(name), self._offsets) for name in self.plan.stepwise
        }
        signal = np.array([np.zeros(len(self._offsets)) if name is None else seen[name] for name in self.modes.signals])
        if self._smoothed:
            self.fresh[1] *= np.exp(-self.modes.smoothing[1])
        lanes = np.flatnonzero(signal.any(axis=0)) if self._sparse else slice(None)
        waited = step - self.fresh_since[lanes]
        if len(waited):
            self.fresh[..., lanes] += self._decay(lanes).basis(waited) * signal[:, lanes]
        if self.tally is not None:
            self.tally.computations += len(waited)

    def integrals(self, volley: Volley, consume: bool) -> Array:
        lanes, slots = self.lanes[volley.synapses].astype(np.intp), self.slots[volley.synapses].astype(np.intp)
        if consume:
            reached, counts = np.unique(lanes, return_counts=True)
            behind = reached[self.fresh_since[reached] < volley.step]
            self._compress(behind, volley.step)
        integrals = np.moveaxis(self.entries[lanes, :, :, slots], 0, -1)
        if not consume:
            fresh_since = self.fresh_since[lanes]
            added = self._decay(lanes).shift(self.fresh.take(lanes, -1), fresh_since - self.since[lanes, slots])
            return integrals * np.exp(self.modes.smoothing * (fresh_since - volley.step)) + added
        np.subtract.at(self.users.ravel(), lanes * self.users.shape[1] + slots, np.int32(1))
        self._open_entries(reached[(self.since[reached, self.newest[reached]] < volley.step)], volley.step)
        self.users[reached, self.newest[reached]] += counts
        self.slots[volley.synapses] = self.newest[lanes]
        return integrals

    def _compress(self, lanes: Array, step: int) -> None:
        """Add these lanes' fresh integrals to all their entries."""
        changing = lanes if self._smoothed else lanes[self.fresh.take(lanes, -1).any(axis=(0, 1))]
        at_once = max(_ENTRIES_AT_ONCE // self.users.shape[1], 1)
        for low in range(0, len(changing), at_once):
            some = changing[low : low + at_once]
            fresh_since, entries = self.fresh_since[some, None, None, None], self.entries[some]
            if self._smoothed:
                entries[:, 1:] *= np.exp(self.modes.smoothing[1] * (fresh_since - step))
            fresh = np.moveaxis(self.fresh.take(some, -1), -1, 0)[..., None]
            entries += self._decay_by_lane(some).shift(fresh, fresh_since - self.since[some, None, None])
            self.entries[some] = entries
        if self.tally is not None:
            self.tally.manipulations += int(np.count_nonzero(self.users[changing]))
        self.fresh[..., changing] = 0.0
        self.fresh_since[lanes] = step

    def _open_entries(self, lanes: Array, step: int) -> None:
        free = self.users[lanes].argmin(axis=1)
        if self.users[lanes, free].any():
            more = [(0, max(self.users.shape[1] // 2, 1))]
            self.entries = np.pad(self.entries, [(0, 0)] * 3 + more)
            self.since, self.users = (np.pad(table, [(0, 0), *more]) for table in (self.since, self.users))
            free = self.users[lanes].argmin(axis=1)
        self.entries[lanes, :, :, free] = 0.0
        self.since[lanes, free], self.newest[lanes] = step, free

    def _decay(self, lanes: Array | slice) -> Decay:
        return self.modes.decay.of(self._targets[lanes]) if self.modes.by_target else self.modes.decay

    def _decay_by_lane(self, lanes: Array) -> Decay:
        """With the lanes on the first axis, as `entries` has them."""
        decay = self._decay(lanes)
        return Decay(decay.rate.T[:, None, :, None], None if decay.ramp is None else decay.ramp.T[:, None, :, None])

    def count_length(self, step: int, tally: Tally) -> None:
        if (self.fresh_since == step).any() or not tally.longest_history:
            lengths = np.bincount(self._targets, np.count_nonzero(self.users, axis=1))
            tally.longest_history = max(tally.longest_history, int(lengths.max()))

    def listing(self, neuron: int) -> tuple[Array, Array, Array]:
        lanes, slots = np.nonzero((self._targets == neuron)[:, None] & (self.users > 0))
        return self.since[lanes, slots], self._delays[lanes], self.entries[lanes, 0, 0, slots]
