"""The postsynaptic half of the sums of powers: C_n(k) = Σ_{l ≤ k} (ρ^l·q(l - D₀))^n / n, over the delays' spread.

The sums serve every trace up to a `ceiling`, so u = ceiling·q bounds x·q, and says how many terms of log(1 - x·q) a
target needs in a step. `voltplast.verification` proves the bound on what is left out.
"""

import bisect
import math

import numpy as np

from voltplast.model.arrays import Array, Values, aligned_zeros
from voltplast.optimized import precision
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.lanes import Flags
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.programs import Program

MOST_TERMS = 8
# n terms will do up to u = REACH[n - 1].
REACH = [
    max(
        ((n + 1) * precision.SERIES_RELATIVE_ERROR) ** (1 / n),
        ((n + 1) * precision.SERIES_ABSOLUTE_ERROR) ** (1 / (n + 1)),
    )
    for n in range(1, MOST_TERMS + 1)
]
# Over an epoch of t time constants, term n magnifies its rounding by (u·e^t)^n. This keeps that below 1.
EPOCH_TAUS = -math.log(REACH[-1])
# A trace averages rate × tau jumps, so few sources are ever above this many.
CEILING_JUMPS = 8.0


class PowerSums:
    """Attributes:
    values: The sums, as (terms, steps, neurons). Step k is in row k % depth.
    terms: How many of the sums may be other than 0.
    left_out: Where a step's q was negative or too large. The sums pass over it.
    latest_left_out: The last such step.
    """

    stored = ("values", "terms", "latest_left_out")

    def __init__(self, fan: Fan, signals: Signals, q: Values, rate: float, jump: float, origin: int, step: int) -> None:
        self._fan, self._q, self._rate, self._origin = fan, Program([q]), rate, origin
        self._signals = [(signals.rings[name], fan.shortest + signals.plan.lag(name)) for name in self._q.reads]
        self.ceiling, delays = CEILING_JUMPS * jump, range(fan.shortest, fan.longest + 1)
        self._reach, self._depth = [u / self.ceiling for u in REACH], len(delays)
        self.values = aligned_zeros(MOST_TERMS, self._depth, fan.neurons)
        self._rows, self._cells = [list(ring) for ring in self.values], list(self.values.reshape(MOST_TERMS, -1))
        self.left_out, self.latest_left_out, self.terms = Flags(fan.neurons, delays, 1), -(2**62), 1
        for past in range(step, step - self._depth + 1, -1):  # backwards, from the end at which the terms are small
            gains = self._gains(past)
            for n, rows in enumerate(self._rows[: self.terms]):
                np.subtract(
                    rows[past % self._depth], gains[n] if n < len(gains) else 0.0, rows[(past - 1) % self._depth]
                )

    def _gains(self, step: int) -> list[Array]:
        """What this step adds to the first few sums."""
        [q] = self._q.run(*[ring.row(step - lag) for ring, lag in self._signals])
        q = q if self._signals else np.full(self._fan.neurons, q)
        if not (q.item(q.argmin()) >= 0 and (largest := q.item(q.argmax())) <= self._reach[-1]):
            will_do = (q >= 0) & (q <= self._reach[-1])
            self.left_out.row(step, self._fan)[:], self.latest_left_out = ~will_do, max(step, self.latest_left_out)
            q = np.where(will_do, q, 0.0)
            largest = q.max()
        elif step - self.latest_left_out <= self._depth:
            self.left_out.row(step, self._fan).fill(False)
        power = gain = q * math.exp(self._rate * (self._origin - step))
        gains = [gain]
        for n in range(1, bisect.bisect_left(self._reach, largest) + 1):
            # Each target by its own q, so that it rounds alike on any number of ranks.
            power = np.where(q > self._reach[n - 1], power * gain, 0.0)
            gains.append(power * (1 / (n + 1)))
        self.terms = max(self.terms, len(gains))
        return gains

    def take_in(self, step: int) -> Array | None:
        """Advance the sums. Return the lanes that now see a step that was left out, if there may be any."""
        gains, row, before = self._gains(step), step % self._depth, (step - 1) % self._depth
        for n in range(self.terms):
            rows = self._rows[n]
            if n < len(gains):
                np.add(rows[before], gains[n], rows[row])
            elif row != before:
                rows[row][:] = rows[before]
        return self.left_out.lanes(step, self._fan) if step - self.latest_left_out < self._depth else None

    def seen(self, volley: Volley) -> list[Array]:
        cells = volley.cells(volley.step % self._depth * self._fan.neurons) if self._fan.mixed else volley.offsets
        return [self._cells[n][cells] for n in range(self.terms)]

    def fold(self, step: int) -> None:
        """Begin an epoch here, with sums of 0."""
        for n, ring in enumerate(self.values[: self.terms], 1):
            ring -= ring[step % self._depth].copy()
            ring *= math.exp(n * self._rate * (step - self._origin))
        self._origin = step
        while self.terms > 1 and not self.values[self.terms - 1].any():
            self.terms -= 1
