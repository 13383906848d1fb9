"""What the paper's two schemes share: a synapse stands at its last spike until the next one comes."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays, ProjectionState, Tally
from voltplast.optimized.modes import Modes, pair
from voltplast.optimized.schemes.plastic import PlasticBundle
from voltplast.optimized.signals import Signals
from voltplast.optimized.volley import Fan, Volley, pick, place


class OnDemandBundle(PlasticBundle):
    """Takes its steps one at a time: `observe`, then that step's volleys, then `end_step`.

    Attributes:
        last: For each source, the step at which its synapses' `values` and its `amplitudes` stand.
    """

    stored: ClassVar[tuple[str, ...]] = ("last", "values", "amplitudes")

    def __init__(
        self, fan: Fan, tally: Tally | None, signals: Signals, modes: Modes, step: int, state: ProjectionState
    ) -> None:
        super().__init__(fan, tally, signals, modes)
        self.last = np.full(len(fan.degrees), step)
        initial = {"pending": 0.0, **self.declared.state, **state.learned}
        self.values: Arrays = {name: np.full(fan.size, initial[name], dtype=float) for name in self.variables}
        self.amplitudes = self.amplitudes_from(state.traces)

    def observe(self, step: int) -> None:
        """Take this step's postsynaptic signal into the history."""
        raise NotImplementedError

    def end_step(self, step: int) -> None:
        if self.tally is not None:
            self.count_length(step)

    def count_length(self, step: int) -> None:
        """Count the history's length. Only called if there is a tally."""
        raise NotImplementedError

    def integrals(self, volley: Volley, consume: bool) -> Array:
        """Σ μ^(now - l)·basis(l - last)·G(l - D) over last < l ≤ now, as (μ, modes, synapses).

        With `consume` the synapses will not ask for those steps again.
        """
        raise NotImplementedError

    def advanced(self, volley: Volley, consume: bool) -> Arrays:
        amplitudes = self.for_synapses(volley, pick(self.amplitudes, self.holders(volley)))
        gained = pair(amplitudes * self.modes.scale, self.integrals(volley, consume))
        variables = {"level": self.values["level"][volley.synapses] + gained[0]}
        if "pending" in self.values:
            forgetting = np.exp(self.modes.smoothing[1, 0] * -self.waited(volley))
            variables["pending"] = self.values["pending"][volley.synapses] * volley.spread(forgetting) + gained[1]
        if not self.declared.clip_on_read:
            self.clip(variables["level"])  # exact although late, because the weight has only moved one way
        return variables

    def waited(self, volley: Volley) -> Array:
        """Steps since each source's last spike."""
        waited: Array = volley.step - self.last[volley.sources]
        return waited

    def present(self, volley: Volley) -> Arrays:
        return self.advanced(volley, consume=False)

    def amplitudes_now(self, volley: Volley) -> Array:
        waited = self.for_holders(volley, self.waited(volley))
        return self.decay(volley).evolve(pick(self.amplitudes, self.holders(volley)), waited)

    def cross(self, volley: Volley) -> Array:
        variables = self.advanced(volley, consume=True)
        weights = self.spike(volley, variables)
        jump = (
            self.jump(volley) if volley.counts is None else self.jump(volley) * self.for_holders(volley, volley.counts)
        )
        self._stand(volley, variables, self.amplitudes_now(volley) + jump)
        return weights

    def flush(self, step: int) -> None:
        """Bring every synapse up to date without a spike, so that the history before `step` can go."""
        for volley in self.fan.sweep(step, np.flatnonzero(self.last < step)):
            self._stand(volley, self.advanced(volley, consume=True), self.amplitudes_now(volley))
            if self.tally is not None:
                self.tally.catch_ups += len(volley.offsets)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        self.flush(step)
        for name, values in learned.items():
            self.values[name][:] = values

    def _stand(self, volley: Volley, variables: Arrays, amplitudes: Array) -> None:
        for name, values in variables.items():
            self.values[name][volley.synapses] = values
        place(self.amplitudes, self.holders(volley), amplitudes)
        self.last[volley.sources] = volley.step
