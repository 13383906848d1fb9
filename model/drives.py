"""Input to a population that does not come through a projection."""

from voltplast.model.arrays import Values
from voltplast.model.checks.values import NON_NEGATIVE, Limits, check_spike_times
from voltplast.model.parameters import Parameters, checked
from voltplast.model.schedule import scheduled

RATE = Limits(0.0, 1e9)


class Drive(Parameters):
    """An amplitude, rate or conductance is a number, one value for each neuron, or a `Schedule`."""


class Current(Drive):
    """A current in pA into the soma."""

    amplitude: Values = checked(scheduled())


class NoiseCurrent(Drive):
    """White noise into the soma, independent for each neuron: the current sd·ξ/√dt, with `sd` in pA·√ms."""

    sd: Values = checked(scheduled(NON_NEGATIVE))


class Target(Drive):
    """What the output of a `Readout` should be. A neuron's step reads it as `inputs.current`."""

    values: Values = checked(scheduled())


class PoissonInput(Drive):
    """Spikes of one `weight` at `rate` Hz, independent for each neuron, without delay."""

    rate: Values = checked(scheduled(RATE))
    weight: float


class Conductance(Drive):
    """Conductances in nS on a neuron that has them. On the soma of one with dendrites, they are its teacher."""

    g_ex: Values = checked(scheduled(NON_NEGATIVE), default=0.0)
    g_in: Values = checked(scheduled(NON_NEGATIVE), default=0.0)


class ForcedSpikes(Drive):
    """Spike times in ms, one list for each neuron, in place of the draws of a neuron with dendrites."""

    times: Values = checked(check_spike_times)
