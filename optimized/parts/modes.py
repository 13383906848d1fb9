"""Presynaptic traces as sums of modes, which is the form that all paths compute with.

n steps after amplitudes a were known, a trace is Σ a·basis(n) over its modes. The basis is ρ^n for a plain mode. A
`Trace` has one, and a `PSP` has its two exponentials. Where those would nearly cancel, its second mode is a *ramp*
instead: their difference over that of their rates, which is n·ρ^n if they are equal.
"""

from dataclasses import dataclass

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.declaration import PSP, Trace
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized import precision


@dataclass(frozen=True)
class Decay:
    """ρ = exp(-rate) and the ramp flags, as arrays of (..., modes, 1), or with a column for each neuron."""

    rate: Array
    ramp: Array | None

    def of(self, targets: Array) -> "Decay":
        """The columns of these neurons."""
        if self.rate.shape[-1] == 1:
            return self
        return Decay(self.rate.take(targets, -1), None if self.ramp is None else self.ramp.take(targets, -1))

    def factor(self, n: Values) -> Array:
        """ρ^n."""
        exponent = -self.rate * n
        return np.exp(exponent, exponent)

    def growth(self, n: Values) -> Array:
        """A ramp's basis over its ρ^n: (e^(δn) - 1)/δ, with δ its rate less that of the mode before it. Else 0."""
        gap = (self.rate - np.roll(self.rate, 1, axis=-2)) * self.ramp
        # Long before the exponent reaches its limit, the ρ^n that the growth multiplies is 0.
        grown = np.expm1(np.minimum(gap * n, precision.OVERFLOW_TAUS)) / np.where(gap == 0, 1.0, gap)
        return np.where(gap == 0, n * self.ramp, grown)

    def basis(self, n: Values) -> Array:
        return self.factor(n) if self.ramp is None else self.factor(n) * np.where(self.ramp, self.growth(n), 1.0)

    def evolve(self, amplitudes: Array, n: Values) -> Array:
        """The amplitudes that describe the same trace from n steps later on."""
        if self.ramp is not None:
            amplitudes = amplitudes - np.roll(amplitudes * self.growth(-n), -1, axis=-2)
        return amplitudes * self.factor(n)

    def shift(self, sums: Array, n: Values) -> Array:
        """Σ basis(l + n)·G(l), from Σ basis(l)·G(l). This is the splitting that compression rests on."""
        if self.ramp is not None:
            sums = sums + self.growth(n) * np.roll(sums, 1, axis=-2)
        return sums * self.factor(n)


def pair(amplitudes: Array, sums: Array) -> Array:
    """Σ over the modes of amplitude × sum, for sums of (μ, modes, columns).

    Plain additions round alike whatever the shapes; einsum and matmul would not.
    """
    products = amplitudes * sums
    total = products[:, 0]
    for mode in range(1, len(amplitudes)):
        total = total + products[:, mode]
    return total


def plain(of_neurons: Array) -> Values:
    """A number, if one serves all neurons."""
    return of_neurons if len(of_neurons) > 1 else float(of_neurons[0])


@dataclass(frozen=True)
class _Mode:
    part: str  # its name in a checkpoint, where the amplitude is divided by the gain
    tau: Values
    jump: Values
    gain: Values = 1.0
    ramp: Values = False
    less_next: Values = False  # whether the amplitude stands for its part less that of the next mode


def _modes_of(name: str, trace: Trace | PSP, inhibitory: bool, dt: float) -> list[_Mode]:
    if isinstance(trace, Trace):
        return [_Mode(name, trace.tau, trace.jump)]
    tau_m, tau_s = trace.tau_m, trace.tau_in if inhibitory else trace.tau_ex
    equal, mean = np.abs(tau_m - tau_s) < 1e-4 * tau_m, (tau_m + tau_s) / 2
    factor = np.where(equal, 0.0, tau_m * tau_s / np.where(equal, 1.0, tau_m - tau_s))
    ramp = np.abs(tau_m - tau_s) < precision.NEARLY_EQUAL_TAUS * tau_m
    slow, fast = np.where(ramp, 0.0, factor), np.where(ramp, dt, -factor)
    return [
        _Mode(f"{name}.slow", np.where(equal, mean, tau_m), slow, np.where(equal, 1.0, factor), False, ramp & ~equal),
        _Mode(f"{name}.fast", np.where(equal, mean, tau_s), fast, fast, ramp),
    ]


class Modes:
    """The modes of a rule's traces for synapses of one sign: those of each term, then those of the other traces.

    Attributes:
        by_target: Whether the time constants differ between neurons, so that each synapse needs its own amplitudes.
        rows: For each trace, its modes.
        signals: For each mode, the signal that it multiplies, if any.
        lags: For each mode, how many steps after a spike it jumps.
        scale: For each mode, its term's factor.
        smoothing: The rate at which each sum forgets, as (sums, 1, 1): 0 for the plain one, then dt/tau_delta for I2.
        cancellation: By what factor a PSP's two exponentials exceed their difference.
    """

    def __init__(self, plan: Plan, inhibitory: bool) -> None:
        declared, dt = plan.declared, plan.site.dt
        uses: list[tuple[str, str | None, float]] = [(term.trace, term.signal, term.scale) for term in declared.terms]
        uses += [(name, None, 0.0) for name in declared.traces if all(name != use[0] for use in uses)]
        modes: list[_Mode] = []
        self.signals: list[str | None] = []
        self.rows: dict[str, slice] = {}
        scales: list[float] = []
        self.lags: list[int] = []
        self.cancellation = 1.0
        for name, signal, scale in uses:
            trace = declared.traces[name]
            assert isinstance(trace, Trace | PSP)
            own = _modes_of(name, trace, inhibitory, dt)
            self.rows[name] = slice(len(modes), len(modes) + len(own))
            modes, self.signals, scales = modes + own, self.signals + [signal] * len(own), scales + [scale] * len(own)
            self.lags += [plan.trace_lag(name)] * len(own)
            if len(own) == 2:
                peak = np.minimum(own[0].tau, own[1].tau)
                self.cancellation = np.max(np.abs(own[0].jump) / peak, initial=self.cancellation)
        if not modes:  # a silent mode spares every scheme the case of none
            modes, self.signals, scales, self.lags = [_Mode("", np.inf, 0.0)], [None], [0.0], [0]

        columns = max(np.size(mode.tau) for mode in modes)

        def table(field: str) -> Array:
            return np.array([np.broadcast_to(getattr(mode, field), columns) for mode in modes])

        self._parts, self._gain, self.jump = [mode.part for mode in modes], table("gain"), table("jump")
        self.decay = Decay(dt / table("tau"), table("ramp") if table("ramp").any() else None)
        self._less_next = table("less_next")
        self.by_target, self.scale = columns > 1, np.array(scales)[:, None]
        self.smoothing = np.reshape([0.0, dt / declared.smoothing] if declared.smoothing else 0.0, (-1, 1, 1))

    def __len__(self) -> int:
        return len(self.signals)

    def value(self, trace: str, amplitudes: Array, decay: Decay) -> Array:
        """The trace that these amplitudes stand for, now."""
        rows = self.rows[trace]
        present = amplitudes[rows] if decay.ramp is None else amplitudes[rows] * ~decay.ramp[rows]
        return present[0] if len(present) == 1 else present[0] + present[1]

    def shares(self) -> dict[str, dict[int, Values]]:
        """`value` as a matrix of traces by modes. A ramp's amplitude adds nothing."""
        share = [1.0] * len(self) if self.decay.ramp is None else [plain(1.0 - ramp) for ramp in self.decay.ramp]
        return {name: {mode: share[mode] for mode in range(len(self))[rows]} for name, rows in self.rows.items()}

    def epoch(self, taus: float, smoothing_taus: float, longest: float) -> int:
        """The most steps, up to `longest`, in which the traces and the smoothing decay by so many time constants."""
        return max(int(1 / max(self.decay.rate.max() / taus, self.smoothing.max() / smoothing_taus, 1 / longest)), 1)

    def evolution(self, n: float) -> dict[int, dict[int, Values]]:
        """`Decay.evolve` as a matrix, without its zeros off the diagonal. A ramp feeds the mode before it."""
        after = [self.decay.evolve(unit[:, None], n) for unit in np.eye(len(self))]
        return {
            mode: {old: plain(new[mode]) for old, new in enumerate(after) if old == mode or new[mode].any()}
            for mode in reversed(range(len(self)))
        }

    def to_parts(self, amplitudes: Array, targets: Array) -> Arrays:
        parts = amplitudes / self._of(self._gain, targets)
        if self._less_next.any():
            parts = parts + self._of(self._less_next, targets) * np.roll(parts, -1, axis=0)
        return {name: values for name, values in zip(self._parts, parts, strict=True) if name}

    def from_parts(self, parts: Arrays, targets: Array) -> Array:
        values = np.array([parts[name] if name else np.zeros(len(targets)) for name in self._parts])
        if self._less_next.any():
            values = values - self._of(self._less_next, targets) * np.roll(values, -1, axis=0)
        return values * self._of(self._gain, targets)

    def _of(self, table: Array, targets: Array) -> Array:
        return table.take(targets, -1) if self.by_target else table
