"""Each rule's order of convergence in dt towards its equations in continuous time.

Those are solved in the soma's time, in which a synapse is one delay ahead: it gets a presynaptic spike one delay
early, and the run ends one delay early. That leaves no delay in the equations.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.verification._measures import order_error, worst
from voltplast.verification._outside.ode import Jump, adding, trajectory
from voltplast.verification.claims import Claim

# All on the coarsest grid.
_PRE, _POST, _DELAY, _END = [3.2, 10.0, 18.4, 26.0], [6.0, 12.4, 14.0, 24.0], 1.2, 32.0
_STEPS, _REFINEMENT = (0.4, 0.1, 0.025), 4
# Clopath's thresholds put kinks between the grid's points, whose uneven error of order 2 still shows at 0.1 ms.
_CLOPATH_STEPS = (0.025, 0.00625)
_GATE = vp.Schedule([1.0, 0.3, 2.0, 0.5], interval=8.0)


def _voltage(t: Values) -> Values:
    """Smooth, and it crosses both of Clopath's thresholds."""
    return -72.0 + 45.0 * np.sin(np.maximum(t, 0.0) / 4.0) ** 2


def clopath_weight(rule: vp.Clopath, weight: float) -> float:
    homeostasis, soft = rule.homeostasis, isinstance(rule, vp.SoftBoundClopath)
    tau_ltd = rule.tau_ltd if isinstance(rule, vp.TraceClopath) else None

    def changes(t: float, y: Array) -> tuple[float, float]:
        """P, and D."""
        w, _, _, u_plus, u_minus, _, u_bar = y
        up = rule.a_ltp * max(_voltage(t) - rule.theta_plus, 0) * max(u_plus - rule.theta_minus, 0)
        down = rule.a_ltd * max(u_minus - rule.theta_minus, 0)
        if homeostasis is not None:
            down *= (u_bar - _voltage(0.0)) ** 2 / homeostasis.u_ref_squared
        if soft:
            up, down = up * (1 - w / _SOFT_BOUND), down * w / _SOFT_BOUND
        gate = _GATE.values[int(t // _GATE.interval)] if isinstance(rule, vp.GatedClopath) else 1.0
        return gate * up, gate * down

    def slope(t: float, y: Array) -> list[float]:
        _, x, x_ltd, u_plus, u_minus, u_minus_now, u_bar = y
        (up, down), late = changes(t, y), _voltage(t - rule.delay_u)
        return [
            x * up - x_ltd * down,
            -x / rule.tau_x,
            -x_ltd / tau_ltd if tau_ltd else 0.0,
            (late - u_plus) / rule.tau_plus,
            (late - u_minus) / rule.tau_minus,
            (_voltage(t) - u_minus_now) / rule.tau_minus,
            (u_minus_now - u_bar) / homeostasis.tau if homeostasis else 0.0,
        ]

    def spike(t: float, y: Array) -> None:
        y[1] += 1 / rule.tau_x
        if tau_ltd:
            y[2] += 1 / tau_ltd
        else:
            y[0] -= changes(t, y)[1]

    jumps = [(time - _DELAY, functools.partial(spike, time - _DELAY)) for time in _PRE]
    return trajectory(slope, [weight, 0.0, 0.0, *[_voltage(0.0)] * 4], jumps, np.array([_END - _DELAY]))[0, 0]


def urbanczik_senn_weight(rule: vp.UrbanczikSenn, weight: float) -> float:
    """The weight that a spike sends drives the dendrite, so the loop is closed."""
    cell, sent = _CELL, []

    def phi(u: float) -> float:
        return cell.phi_max / 1000 / (1 + cell.k * math.exp(cell.beta * (cell.theta - u)))

    def v_star(y: Array) -> float:
        return (cell.g_l * cell.e_l + cell.g_sp * y[5]) / (cell.g_l + cell.g_sp)

    def gain(y: Array) -> float:
        """The rule's change for each spike of prediction error."""
        return 15 * rule.eta * y[2] * 15 * cell.beta / (1 + math.exp(-cell.beta * (cell.theta - v_star(y))) / cell.k)

    def slope(_: float, y: Array) -> list[float]:
        _, pending, x, x_s, current, v_dend, v = y
        error = (phi(v) if rule.variant == "rate-rate" else 0.0) - phi(v_star(y))
        return [
            pending / rule.tau_delta,
            gain(y) * error - pending / rule.tau_delta,
            x_s - x * cell.g_l / cell.c_m,
            -x_s / cell.tau_ex,
            -current / cell.tau_ex,
            (current - cell.g_l * (v_dend - cell.e_l)) / cell.c_m,
            (_TEACHER + cell.g_sp * (v_dend - v) - cell.g_l * (v - cell.e_l)) / cell.c_m,
        ]

    def send(y: Array) -> None:
        sent.append(y[0])
        y[3] += 1

    def arrive(y: Array) -> None:
        y[4] += sent.pop(0)

    def fire(y: Array) -> None:
        y[1] += gain(y)

    jumps: list[Jump] = [*((time - _DELAY, send) for time in _PRE), *((time + _DELAY, arrive) for time in _PRE)]
    jumps += [(time, fire) for time in _POST if rule.variant == "spike-rate"]
    return trajectory(slope, [weight, 0, 0, 0, 0, cell.e_l, cell.e_l], jumps, np.array([_END - _DELAY]))[0, 0]


def stdp_weight(rule: vp.STDP, weight: float, pre: Sequence[float], post: Sequence[float]) -> float:
    def potentiate(y: Array) -> None:
        y[0] += rule.learning_rate * (1 - y[0]) ** rule.mu_plus * y[1]

    def depress(y: Array) -> None:
        y[0] -= rule.alpha * rule.learning_rate * y[0] ** rule.mu_minus * y[2]

    jumps = [(time - _DELAY, jump) for time in pre for jump in (depress, adding(1, 1.0))]
    jumps += [(time, jump) for time in post for jump in (potentiate, adding(2, 1.0))]
    rates, start = np.array([0.0, -1 / rule.tau_plus, -1 / rule.tau_minus]), [weight / rule.default_bound, 0.0, 0.0]
    return rule.default_bound * trajectory(lambda _, y: rates * y, start, jumps, np.array([_END - _DELAY]))[0, 0]


_SOFT_BOUND, _CELL, _TEACHER = 3.0, vp.TwoCompartment(), 4000.0
_STDP = vp.STDP(learning_rate=0.05, alpha=0.6, mu_plus=0.5, tau_minus=30.0)


def _errors(
    rule: vp.Rule, weight: float, exact: float, scheme: str, pre: Sequence[float] = _PRE, post: Sequence[float] = _POST
) -> list[float]:
    """At each dt, as a share of the weight's change."""
    errors = []
    for dt in _CLOPATH_STEPS if isinstance(rule, vp.Clopath) else _STEPS:
        net = vp.Network(dt=dt)
        if isinstance(rule, vp.Clopath):
            cell = net.add("post", vp.Recorded(_voltage(dt * np.arange(round(_END / dt) + 1))))
        else:
            cell = net.add("post", _CELL)
            net.drive(cell, vp.ForcedSpikes([post]))
            net.drive(cell, vp.Current(_TEACHER))
        synapse = net.connect(net.add("pre", vp.SpikeSource([pre])), cell, rule, weight=weight, delay=_DELAY)
        sim = vp.Simulation(net, scheme)
        sim.run(_END)
        errors.append(abs((sim.weights(synapse)["weight"].iloc[0] - exact) / (exact - weight)))
    return errors


def clopath(schemes: Sequence[str], *rules: vp.Clopath) -> float:
    exact = {rule: clopath_weight(rule, 1.0) for rule in rules}
    return worst(
        order_error(_errors(rule, 1.0, exact[rule], each), _REFINEMENT, 1) for rule in rules for each in schemes
    )


def urbanczik_senn(schemes: Sequence[str]) -> float:
    rules = [vp.UrbanczikSenn(eta=0.5, tau_delta=10.0, variant=variant) for variant in ("spike-rate", "rate-rate")]
    exact = {rule: urbanczik_senn_weight(rule, 900.0) for rule in rules}
    return worst(
        order_error(_errors(rule, 900.0, exact[rule], each), _REFINEMENT, 2) for rule in rules for each in schemes
    )


def stdp_on_grid(schemes: Sequence[str]) -> float:
    exact = stdp_weight(_STDP, 40.0, _PRE, _POST)
    return worst(_errors(_STDP, 40.0, exact, scheme) for scheme in schemes)


def stdp_off_grid(schemes: Sequence[str]) -> float:
    # A third and two thirds into a step stay so when the step is quartered, so the error's constant stays too.
    pre, post = [time + _STEPS[0] / 3 for time in _PRE], [time + _STEPS[0] * 2 / 3 for time in _POST]
    exact = stdp_weight(_STDP, 40.0, pre, post)
    return worst(order_error(_errors(_STDP, 40.0, exact, scheme, pre, post), _REFINEMENT, 1) for scheme in schemes)


def claims(quick: bool) -> list[Claim]:
    schemes = ["auto"] if quick else ["time-driven", "auto"]
    method = f"solve_ivp; {'fastest scheme' if quick else 'both engines'}"
    plain = [vp.Clopath(delay_u=4.0), vp.Clopath(delay_u=4.0, homeostasis=vp.Homeostasis(tau=20.0))]
    variants = [
        vp.GatedClopath(delay_u=4.0, gate=_GATE),
        vp.TraceClopath(delay_u=4.0),
        vp.SoftBoundClopath(delay_u=4.0, w_max=_SOFT_BOUND),
    ]
    checks: list[tuple[str, Callable[[], float], float]] = [
        ("Clopath converges with order 1", lambda: clopath(schemes, *plain), 0.05),
        ("Its three variants converge with order 1", lambda: clopath(schemes, *variants), 0.05),
        ("Urbanczik-Senn converges with order 2", lambda: urbanczik_senn(schemes), 0.05),
        ("STDP is exact for spikes on the grid", lambda: stdp_on_grid(schemes), 1e-9),
        ("STDP converges with order 1 for others", lambda: stdp_off_grid(schemes), 0.05),
    ]
    return [Claim(statement, method, check, tolerance) for statement, check, tolerance in checks]
