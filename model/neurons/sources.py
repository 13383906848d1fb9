"""Populations whose activity is given: spike sources, and a recorded voltage."""

from typing import Any, ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import check_rows, check_spike_times
from voltplast.model.drives import RATE
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import Parameters, checked
from voltplast.model.schedule import scheduled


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
    _fires: ClassVar[bool] = False

    v: Values = checked(_check_samples)

    @property
    def rest(self) -> Values:
        return self.v[0]

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        state.v = self.v[inputs.step]
        return np.zeros(len(state.v), bool)


Model = Neuron | SpikeSource | PoissonSource
