"""Populations whose activity is given: spikes, rates, and a recorded voltage."""

from typing import Any, Self

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.checks.values import TIME, check_rows, check_spike_times
from voltplast.model.drives import RATE
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import Parameters, checked, number
from voltplast.model.schedule import Course, Schedule, scheduled


class SpikeSource(Parameters):
    """Spikes at given times in ms, one list for each neuron. A time moves to the end of its step."""

    times: Values = checked(check_spike_times)


class PoissonSource(Parameters):
    """Independent Poisson trains at `rate` Hz: a number, one value for each neuron, or a `Schedule`."""

    rate: Values = checked(scheduled(RATE))


def _check_samples(label: str, value: Any) -> Array:
    samples = check_rows(label, value)
    if samples.size == 0:
        raise ValueError(f"{label} must hold at least one sample, got shape {samples.shape}")
    return samples.reshape(len(samples), -1)


class Recorded(Neuron):
    """A given voltage in mV: a sample for each step from time 0, and a column for each neuron.

    It ignores its input and never spikes.
    """

    accepted_drives = ()
    fires = False

    v: Values = checked(_check_samples)

    @property
    def rest(self) -> Values:
        return self.v[0]

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        state.v = self.v[inputs.step]
        return np.zeros(len(state.v), bool)


class RateSource(Neuron):
    """A population whose `rate` follows `values`: a number, one value for each neuron, or a `Schedule`.

    It starts at the first value, and follows through a low-pass of `tau` ms. `carries="rate"` sends it.
    """

    accepted_drives = ()
    fires = False

    values: Values = checked(scheduled())
    tau: Values = number(TIME, default=0.0)

    @property
    def rest(self) -> Values:
        return 0.0

    def start(self, v: Array) -> dict[str, Values]:
        return {"rate": self.values.values[0] if isinstance(self.values, Schedule) else self.values}

    def step(self, state: State, inputs: Inputs, dt: float) -> None:
        course, decay = self._once(_course_and_decay, dt)
        goal = course.at(inputs.step, range(len(state.rate)))
        state.rate = goal + decay * (state.rate - goal)

    def _restricted(self, neurons: range) -> Self:
        some = super()._restricted(neurons)
        if isinstance(schedule := self.values, Schedule) and schedule.values.ndim == 2:
            return some._replaced({"values": schedule._replaced({"values": schedule.values[:, as_slice(neurons)]})})
        return some


def _course_and_decay(source: RateSource, dt: float) -> tuple[Course, Array]:
    with np.errstate(divide="ignore"):
        return Course(source.values, dt), np.asarray(np.exp(-np.divide(dt, source.tau)))


Model = Neuron | SpikeSource | PoissonSource
