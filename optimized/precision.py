"""Every limit that the fast paths set for the sake of precision, derived from the promise of 1e-9.

A path keeps a trace as it would have been at the start of an *epoch*. After t time constants that is e^t times its
value, so an epoch must end before rounding is magnified too far, or else before the factor overflows.
"""

import math
import sys

# Weights agree with the reference's to this share of the largest.
TOLERANCE = 1e-9
# A long run adds up 1e8 errors. Their signs are random, so they grow as the root of their number.
SINGLE_ERROR = TOLERANCE / math.sqrt(1e8)
_ROUNDING = sys.float_info.epsilon / 2

# Where sums cancel, rounding may be magnified by e to this power, which is 7.
CANCELLING_TAUS = float(round(math.log(SINGLE_ERROR / _ROUNDING)))
# Propagators divide by their diagonal, so it may spread as far. It mostly decays, so most of that lies below 1.
DECAY_TAUS = CANCELLING_TAUS - 1
SMALLEST_DIAGONAL, LARGEST_DIAGONAL = math.exp(-DECAY_TAUS), math.exp(1.0)
# A series may leave out this share of its first term, or else so little that 1e11 steps would not show it.
SERIES_RELATIVE_ERROR, SERIES_ABSOLUTE_ERROR = SINGLE_ERROR, TOLERANCE / 1e11
# A PSP's two exponentials cancel by the ratio of their time constants to their gap. Closer ones take another form.
NEARLY_EQUAL_TAUS = 1e-2
# An exponent of t is itself rounded by 2t units, which that cancellation magnifies. Their product may be this.
MAGNIFIED_EXPONENT = float(round(TOLERANCE / 150 / (2 * _ROUNDING), -4))

# A weight that is rebuilt from sums may be off by this share of the largest, so a hook may magnify that so many times.
REBUILDING_ERROR = TOLERANCE / 200
STEEPEST_SLOPE = TOLERANCE / REBUILDING_ERROR / 2
# That holds while no term of those sums is more than so many times the largest weight, which the paths watch.
LARGEST_TERM = REBUILDING_ERROR / _ROUNDING
# A term that is multiplied by one rounded factor in every step drifts one way. So many steps of that use up a tenth.
DRIFTING_STEPS = TOLERANCE / 10 / (REBUILDING_ERROR / 2)

# Where nothing cancels, the limit is a float's e^709. That has room for two factors of e^300, and 1e40 beside them.
OVERFLOW_TAUS = 300.0
# For factors that come on top of those two.
SMOOTHING_TAUS, TRACE_TAUS = OVERFLOW_TAUS / 3, OVERFLOW_TAUS / 6
