"""Keeping the sum of each neuron's incoming weights."""

from voltplast.model.arrays import Values
from voltplast.model.checks.values import POSITIVE_TIME, check_choice, check_number_or_array
from voltplast.model.parameters import Parameters, checked, number, optional

# A sum below this share of its total is not scaled: a scheme's rounding may be all that it holds.
NEGLIGIBLE = 1e-11


class Normalise(Parameters):
    """At the end of each `every` ms, each target's incoming weights return to their sum. Then the bounds clip.

    The excitatory and the inhibitory synapses each keep a sum of their own. It rests while learning is off.

    Attributes:
        every: In ms, a whole number of steps.
        how: "subtract" gives each synapse an equal share of the difference; "scale" multiplies all by one factor.
        total: The sum, as a number or one for each target. Inhibitory synapses take it as negative. By default it
            is each target's initial sum.
    """

    every: float = number(POSITIVE_TIME)
    how: str = checked(lambda label, value: check_choice(label, value, ("subtract", "scale")), default="subtract")
    total: Values = checked(optional(check_number_or_array), default=None)
