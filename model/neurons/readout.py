"""The output of a network that learns a task. With κ the decay in a step:

v(t) = κ v(t-1) + (1 - κ)·input(t)        output = v, or softmax(v)        error = output - target
"""

from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import POSITIVE, TIME, check_choice, check_number
from voltplast.model.drives import Target
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import checked, number


def _check_window(label: str, value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TypeError(f"{label} must be a pair (start, end) in ms, or None, got {value!r}")
    start, end = (check_number(label, each, TIME) for each in value)
    if start >= end:
        raise ValueError(f"{label} must start before it ends, got {value!r}")
    return start, end


class Readout(Neuron):
    """A leaky integrator that never spikes. Its `error` is its `output` less its drive, a `Target`.

    Attributes:
        tau_m: In ms.
        loss: With "squared" the output is v. With "cross-entropy" it is the softmax over the whole population.
        window: The error is 0 but in the steps after the first of these times and up to the second. They are in ms
            since the start, or the last `reset`.
    """

    accepted_drives = (Target,)
    fires = False

    tau_m: Values = number(POSITIVE, default=20.0)
    loss: str = checked(
        lambda label, value: check_choice(label, value, ("squared", "cross-entropy")), default="squared"
    )
    window: tuple[float, float] | None = checked(_check_window, default=None)

    @property
    def rest(self) -> Values:
        return 0.0

    @property
    def _gathers(self) -> bool:
        return self.loss == "cross-entropy"

    def start(self, v: Array) -> dict[str, Values]:
        return {"v": v, "output": 0.0, "error": 0.0, "steps": 0.0}

    def step(self, state: State, inputs: Inputs, dt: float) -> None:
        kappa, first, last = self._once(readout_constants, dt)
        state.v = kappa * state.v + (1 - kappa) * (inputs.excitatory() + inputs.inhibitory() + inputs.carried())
        state.output = softmax(state.v, inputs._gathered(state.v)) if self._gathers else state.v.copy()
        state.steps = state.steps + 1
        state.error = np.where((first <= state.steps) & (state.steps <= last), state.output - inputs.current, 0.0)


def softmax(some: Array, everyone: Array) -> Array:
    shares: Array = np.exp(some - np.logaddexp.reduce(everyone))
    return shares


def readout_constants(cell: Readout, dt: float) -> tuple[Values, float, float]:
    """κ, and the first and last step of the window."""
    before, last = (0, np.inf) if cell.window is None else (nearest_steps(time, dt) for time in cell.window)
    return np.exp(-dt / cell.tau_m), before + 1, last
