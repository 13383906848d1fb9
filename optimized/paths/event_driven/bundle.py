"""The paper's event-driven scheme. Each neuron archives its signal G, and a spike at step k makes its synapse add

    Δw = Σ_{m < l ≤ k} x(m)·ρ^(l - m)·G(l - D)

entry by entry, from its last spike m on. For a rule that does not factorise it takes a whole step for each entry.
A spike crosses in `parts/on_demand.py`, as in the compressed scheme, and `history.py` has the sum.
"""

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.on_demand import OnDemandBundle
from voltplast.optimized.paths.event_driven.history import ArchivedHistory
from voltplast.optimized.paths.event_driven.stepping import Stepper


class EventDrivenBundle(OnDemandBundle[ArchivedHistory]):
    """`stepper` is for a rule that does not factorise, whose entries cannot be summed."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, ArchivedHistory)
        self.stepper = None if self.hooks.plan.obstacle is None else Stepper(self.past, self.hooks)
        if self.stepper is not None:
            self.stored = (*self.stored, "stepper.rounds")
        is_untraced = self.hooks.on_step and not self.hooks.on_step.program
        self._untraced = self.hooks.plan.functions["on_step"] if is_untraced else None
        self._look = self._untraced and self._untraced.look()

    def present(self, volley: Volley) -> Arrays:
        if self._untraced and self._untraced.look() != self._look:
            raise ValueError(
                f"{self._untraced.label} reads something that has changed, and the event-driven scheme has yet to take "
                "some earlier steps with it. Change it back, make it a parameter of the rule, and call set_rule."
            )
        return super().present(volley)

    def _catch_up(self, volley: Volley, variables: Arrays, amplitudes: Array, consume: bool) -> Arrays:
        if self.stepper is None:
            return super()._catch_up(volley, variables, amplitudes, consume)
        return self.stepper.advanced(volley, variables, amplitudes, consume)

    def end_step(self, step: int) -> None:
        if self.period and self.stepper is not None and self.stepper.wants_flush(self.fan.size):
            self._flush(step)
        super().end_step(step)

    def _flush(self, step: int) -> None:
        super()._flush(step)
        if self.stepper is not None:
            self.stepper.rounds = 0
