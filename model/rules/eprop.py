"""e-prop (Bellec et al. 2020). With p the spikes that have arrived, and T the steps of a trial, onto a cell:

    ψ(t) = gamma/v_th·[1 - |v - v_th - β a|/v_th]+, and 0 while refractory        s(t) = α s(t-1) + ζ p(t)
    e(t) = ψ(t) (s(t) - β ε(t))        ε(t+1) = ρ ε(t) + e(t)        ē(t) = κ ē(t-1) + (1 - κ) e(t)
    g = Σ L(t) ē(t) + c_reg/T·(the cell's spikes/T - the target rate)·Σ e(t)

Onto a readout, g = Σ error(t) z̄(t), with z̄(t) = κ z̄(t-1) + (1 - κ) p(t). The weight changes by -learning_rate·g.
"""

from functools import partial

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, POSITIVE_TIME, check_number
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.adaptive_lif import AdaptiveLIF, step_constants
from voltplast.model.neurons.readout import Readout, readout_constants
from voltplast.model.parameters import checked, number, optional
from voltplast.model.rules.declaration import Declaration, Signal, Term, Trace
from voltplast.model.rules.rule import Rule, Site


class EProp(Rule):
    """For synapses onto an `AdaptiveLIF` or a `Readout`. It is meant for an optimiser, with a `reset` after each trial.

    Attributes:
        tau_out: The readouts' time constant in ms. A synapse onto a readout takes that of its own.
        c_reg: The strength with which each cell is drawn toward `target_rate` (Hz), over a `trial` of so many ms.
        gamma: The height of the pseudo-derivative ψ, times v_th.
        delay: That of this projection, of those onto the readouts, and of their feedback. By default one step.
        learning_rate: A factor on the change, which matters where there is no optimiser.
    """

    tau_out: float = number(POSITIVE, default=20.0)
    c_reg: float = number(NON_NEGATIVE, default=0.0)
    target_rate: float = number(NON_NEGATIVE, default=10.0)
    trial: float = number(POSITIVE_TIME, default=1000.0)
    gamma: float = number(POSITIVE, default=0.3)
    delay: float | None = checked(
        optional(lambda label, value: check_number(label, value, POSITIVE_TIME)), default=None
    )
    learning_rate: float = number(NON_NEGATIVE, default=1.0)

    def _assumed_delay(self, dt: float) -> int:
        return 1 if self.delay is None else max(int(nearest_steps(self.delay, dt)), 1)

    def declare(self, site: Site) -> Declaration:
        # A synapse sees its target one delay late, and a spike takes another to arrive there.
        delay = self._assumed_delay(site.dt) * site.dt
        if isinstance(site.neuron, Readout):
            return self._onto_readout(site.neuron, site.dt, 2 * delay)
        if isinstance(site.neuron, AdaptiveLIF):
            return self._onto_cell(site.neuron, site.dt, 2 * delay)
        raise TypeError(f"EProp needs an AdaptiveLIF or a Readout as its target, got {type(site.neuron).__name__}")

    def _onto_readout(self, readout: Readout, dt: float, late: float) -> Declaration:
        kappa = readout_constants(readout, dt)[0]
        return Declaration(  # a trace has decayed for a step when its jump is first read
            traces={"z_bar": Trace(readout.tau_m, delay=late - dt)},
            signals={"scaled_error": Signal(lambda error: (1 - kappa) / kappa * error)},
            terms=[Term("z_bar", "scaled_error", -self.learning_rate)],
        )

    def _onto_cell(self, cell: AdaptiveLIF, dt: float, late: float) -> Declaration:
        """L(t) is back at the cell `late` after t, so all else waits for as long."""
        (alpha, rho, _, silent), share, T = step_constants(cell, dt), -np.expm1(-dt / self.tau_out), self.trial / dt

        def slope(v: Array, a: Array, refractory: Array) -> Values:
            distance, free = abs(v - (cell.v_th + cell.beta * a)), refractory == 0 if np.any(silent) else 1.0
            return self.gamma / cell.v_th**2 * positive_part(cell.v_th - distance) * free

        def learn(
            x: Array,
            epsilon: Array,
            e_bar: Array,
            e_sum: Array,
            psi: Array,
            learning_signal: Array,
            fired: Array,
            count: Array,
            beta: Values,
            gain: Values,
            leak: Values,
        ) -> dict[str, Values]:
            e = psi * (gain * x - beta * epsilon)
            filtered = share * (e - e_bar)
            # The regulariser is a product of two sums, and this is what a step adds to that.
            product = (count / T - self.target_rate * dt / 1000) * e + fired / T * e_sum
            g = learning_signal * (e_bar + filtered) + self.c_reg / T * product
            return {"epsilon": e - leak * epsilon, "e_bar": filtered, "e_sum": e, "w": -self.learning_rate * g}

        signals = {
            "psi": Signal(slope, delay=late),
            "fired": Signal(lambda spikes: spikes, delay=late),
            "count": Signal(lambda count, spikes: count + spikes, delay=late),
        }
        # What differs between cells must come as a signal. The last arguments are bound for as far as they do not.
        constants = {"beta": cell.beta, "gain": cell.zeta / alpha, "leak": 1 - rho}
        bound: dict[str, Values] = {}
        while constants and not np.ndim([*constants.values()][-1]):
            bound.update([constants.popitem()])
        signals |= {name: Signal(lambda values=values: values) for name, values in constants.items()}
        return Declaration(
            traces={"x": Trace(cell.tau_m, delay=2 * late - dt)},
            signals=signals,
            state=dict.fromkeys(["epsilon", "e_bar", "e_sum"], 0.0),
            on_step=partial(learn, **bound),
        )
