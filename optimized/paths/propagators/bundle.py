"""Propagators: a linear rule's state and level are

    y(k) = Φ(k - d)·(z, x(k), 1)

with the traces x, a z that only a spike changes, and the target's product of steps Φ, from `products.py`. d is the
synapse's delay beyond the shortest. The columns of Φ for x and 1 are the manual's Ψ.

A spike works out y, changes it in any way at all, raises the traces, and solves for z again. When a synapse
sees its target start Φ anew, z becomes the y of that moment.
"""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import PSP, arguments_of
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.rings import Ring
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.forms.steps import ONE
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.epoch_traces import EpochBundle
from voltplast.optimized.parts.triangular import Matrix, Vector, applied, solved
from voltplast.optimized.paths.propagators.products import Propagators

_FEW = 1024


class PropagatorsBundle(EpochBundle):
    """`values` is z, by the name of each variable."""

    each_step = True
    stored = ("values", "traces.amplitudes", "propagators")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fan, declared, modes = self.fan, self.hooks.declared, self.hooks.traces.modes
        by_sign = {"w_min", "w_max"} & {*arguments_of(declared.on_step)} or PSP in map(type, declared.traces.values())
        scale = self.hooks.bounds.scale_of(self.values["level"][:_FEW])
        self.watch = self.propagators = setting.part(
            (Propagators, bool(by_sign) and fan.inhibitory),
            lambda shared, step: Propagators(shared, step, modes, fan.inhibitory, scale),
        )
        self._lag, self._longest_lag = (delay - self.shared.delays[0] for delay in (fan.shortest, fan.longest))
        self.assign(setting.step, self.values)

    def cross(self, volley: Volley) -> Array:
        phi = self._seen(self.propagators.ring, volley)
        variables = self._variables(volley, phi)
        weights = self.hooks.spike(volley, variables, self.traces.now)
        self.traces.jump(volley)
        self._rebase(volley, phi, variables)
        return weights

    def _seen(self, ring: Ring, volley: Volley) -> Matrix:
        return self.propagators.matrix(ring.take(volley.step - self._lag, volley.offsets))

    def _given(self, volley: Volley) -> Vector:
        """(x(k), 1), where None stands for an exact 1."""
        if not self.propagators.modes:
            return {ONE: None}
        amplitudes = self.hooks.traces.for_synapses(volley, self.traces.now(volley))
        return {ONE: None, **{mode: amplitudes[mode] for mode in self.propagators.modes}}

    def _variables(self, volley: Volley, phi: Matrix) -> Arrays:
        """y = Φ·(z, x, 1)."""
        return applied(phi, self._given(volley) | self.standing(volley))

    def _rebase(self, volley: Volley, phi: Matrix, variables: Arrays) -> None:
        self.store(volley, solved(phi, variables, self._given(volley)))

    def begin_step(self, step: int) -> None:
        """z = y, in the synapses that now see their target start Φ anew."""
        if step - self._longest_lag > self.propagators.latest_restart:
            return
        if len(lanes := self.propagators.restarts.lanes(step, self.fan)):
            everything = len(lanes) == self.lanes.count
            for volley in self.fan.sweep(step) if everything else self.lanes.reached(lanes, step):
                self.store(volley, self._variables(volley, self._seen(self.propagators.finished, volley)))
                if self.tally is not None:
                    self.tally.catch_ups += self.values["level"][volley.synapses].size

    def present(self, volley: Volley) -> Arrays:
        return self._variables(volley, self._seen(self.propagators.ring, volley))

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for volley in self.fan.sweep(step):
            variables = {name: learned[name][volley.synapses] for name in self.values}
            self._rebase(volley, self._seen(self.propagators.ring, volley), variables)
        self.measure(step)

    def attend(self, began: int, step: int) -> None:
        self.count_steps(began, step)
        super().attend(began, step)

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        steps, ring = np.arange(step - self._longest_lag, step + 1), self.propagators.ring
        values = ring.values[-1, steps % ring.depth, neuron] if len(ring.values) else np.ones(len(steps))
        return steps, np.zeros_like(steps), values
