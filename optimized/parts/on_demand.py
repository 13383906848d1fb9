"""What the paper's two schemes share: a synapse stands at its last spike, and catches up from a history."""

from collections.abc import Callable, Mapping
from typing import Generic, Protocol, TypeVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays, Tally
from voltplast.optimized.delivery.volley import Volley, pick
from voltplast.optimized.parts.bundle import Bundle, Setting
from voltplast.optimized.parts.hooks import Hooks
from voltplast.optimized.parts.modes import pair


class History(Protocol):
    """The postsynaptic signal's past."""

    stored: tuple[str, ...]

    def observe(self, step: int) -> None:
        """Take in this step's signal."""

    def integrals(self, volley: Volley, consume: bool) -> Array:
        """Σ μ^(now - l)·basis(l - last)·G(l - D) over last < l ≤ now, as (μ, modes, synapses).

        With `consume` the synapses will not ask for those steps again.
        """

    def count_length(self, step: int, tally: Tally) -> None: ...

    def listing(self, neuron: int) -> tuple[Array, Array, Array]: ...


H = TypeVar("H", bound=History)


class OnDemandBundle(Bundle, Generic[H]):
    """`last` is, for each source, the step at which its synapses' `values` and its `amplitudes` stand."""

    each_step = True

    def __init__(self, setting: Setting, history: Callable[[Setting, Hooks, Array], H]) -> None:
        super().__init__(setting)
        self.traces, self.period = self.hooks.traces, setting.options.flush
        self.values = setting.variables()
        self.last = np.full(len(self.fan.degrees), setting.step)
        self.amplitudes = self.traces.amplitudes_from(setting.state.traces)
        self.past = history(setting, self.hooks, self.last)
        self.stored = ("last", "values", "amplitudes", *(f"past.{name}" for name in self.past.stored))

    def cross(self, volley: Volley) -> Array:
        variables = self._advanced(volley, consume=True)
        weights = self.hooks.spike(volley, variables, self.amplitudes_now)
        jump = self.traces.jump(volley)
        if volley.counts is not None:
            jump = jump * self.traces.for_holders(volley, volley.counts)
        self._stand(volley, variables, self.amplitudes_now(volley) + jump)
        return weights

    def _advanced(self, volley: Volley, consume: bool) -> Arrays:
        amplitudes = self.traces.for_synapses(volley, pick(self.amplitudes, self.traces.holders(volley)))
        return self._catch_up(volley, self.standing(volley), amplitudes, consume)

    def _catch_up(self, volley: Volley, variables: Arrays, amplitudes: Array, consume: bool) -> Arrays:
        modes = self.traces.modes
        gained = pair(amplitudes * modes.scale, self.past.integrals(volley, consume))
        # The bounds are exact although late, because the weight has only moved one way.
        variables["level"] = self.hooks.bounds.confine(variables["level"] + gained[0])
        if "pending" in variables:
            forgetting = np.exp(modes.smoothing[1, 0] * (self.last[volley.sources] - volley.step))
            variables["pending"] = variables["pending"] * volley.spread(forgetting) + gained[1]
        return variables

    def _stand(self, volley: Volley, variables: Arrays, amplitudes: Array) -> None:
        self.store(volley, variables)
        self.amplitudes[:, self.traces.holders(volley)] = amplitudes
        self.last[volley.sources] = volley.step

    def present(self, volley: Volley) -> Arrays:
        return self._advanced(volley, consume=False)

    def amplitudes_now(self, volley: Volley) -> Array:
        waited = self.traces.for_holders(volley, volley.step - self.last[volley.sources])
        return self.traces.decay(volley).evolve(pick(self.amplitudes, self.traces.holders(volley)), waited)

    def begin_step(self, step: int) -> None:
        self.past.observe(step)

    def end_step(self, step: int) -> None:
        if self.tally is not None:
            self.past.count_length(step, self.tally)

    def attend(self, began: int, step: int) -> None:
        if self.period and step % self.period == 0:
            self._flush(step)

    def _flush(self, step: int) -> None:
        """Bring every synapse up to date without a spike, so that the history before `step` can go."""
        for volley in self.fan.sweep(step, np.flatnonzero(self.last < step)):
            self._stand(volley, self._advanced(volley, consume=True), self.amplitudes_now(volley))
            if self.tally is not None:
                self.tally.catch_ups += len(volley.offsets)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        self._flush(step)
        super().assign(step, learned)

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        return self.past.listing(neuron)
