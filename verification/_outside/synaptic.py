"""The neurons with synaptic currents or conductances against `solve_ivp`.

Each model is tried with several sets of parameters: one at a time, which takes its tuned kernel, and all in one
population. A time course is written in closed form, and its peak is found by a search.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.model.grid import time_of
from voltplast.verification._measures import order_error, worst
from voltplast.verification._outside import equations
from voltplast.verification._outside.equations import Arrival
from voltplast.verification._outside.ode import solved
from voltplast.verification.claims import Claim

Cell: TypeAlias = vp.LIF | vp.ConductanceLIF | vp.ConductanceAdEx

_DT, _DURATION = 0.1, 40.0
# Jumps, the alpha function, and differences of exponentials, one of whose constants is the LIF membrane's own.
_KINETICS = {
    "tau_ex": [5.0, 2.0, 6.0],
    "tau_rise_ex": [0.0, 2.0, 1.0],
    "tau_in": [10.0, 4.0, 15.0],
    "tau_rise_in": [0.0, 4.0, 0.5],
}
_MEMBRANE = {"c_m": [200.0, 100.0, 300.0], "g_l": [10.0, 15.0, 20.0], "e_l": [-60.0, -70.0, -62.0]}
_REVERSAL = {"e_ex": [0.0, -5.0, 10.0], "e_in": [-80.0, -75.0, -90.0]}
_RESET = {"v_reset": [-60.0, -65.0, -55.0], "t_ref": [5.0, 0.0, 1.0]}
_LEAKY = _KINETICS | _MEMBRANE | _RESET | {"v_th": [-50.0, -52.0, -45.0]}
_UPSTROKE = {"t_clamp": [2.0, 1.0, 0.0], "v_th_max": [-30.4, -45.0, -42.0], "i_sp": [400.0, 100.0, 0.0]}
_PARAMETERS: dict[type[Cell], dict[str, list[float]]] = {
    vp.LIF: _LEAKY,
    vp.ConductanceLIF: _LEAKY | _REVERSAL,
    vp.ConductanceAdEx: _KINETICS | _MEMBRANE | _RESET | _REVERSAL | _UPSTROKE,
}
# In nS; a current gets as many times 50 pA. They are strong, and some come while the voltage is held.
_ARRIVALS = [(1.2, -40.0), (4.0, 12.0), (10.0, 8.0), (14.0, -10.0), (18.4, 15.0), (19.6, 3.0), (30.0, -25.0)]


def _summed(tau: float, tau_rise: float, arrivals: Sequence[Arrival]) -> Callable[[float], float]:
    """The current or conductance that these spikes have raised, as a function of time."""

    def shape(age: Values) -> Values:
        if tau_rise == tau:
            return age * np.exp(-age / tau)
        return np.exp(-age / tau) - np.exp(-age / tau_rise) if tau_rise else np.exp(-age / tau)

    search = minimize_scalar(lambda t: -shape(t), bounds=(0, 2 * tau), method="bounded", options={"xatol": 1e-9})
    times, weights = np.reshape(sorted(each[:2] for each in arrivals), (-1, 2)).T
    weights = weights / (-search.fun if tau_rise else 1.0)

    def total(t: float) -> float:
        arrived = times.searchsorted(t)
        return float(weights[:arrived] @ shape(t - times[:arrived]))

    return total


def input_current(cell: Cell, current: float, arrivals: Sequence[Arrival]) -> Callable[[float, float], float]:
    """In pA, as a function of the time and the voltage."""
    ex = _summed(cell.tau_ex, cell.tau_rise_ex, [each for each in arrivals if each.weight > 0])
    inh = _summed(cell.tau_in, cell.tau_rise_in, [each for each in arrivals if each.weight < 0])
    if isinstance(cell, vp.LIF):
        return lambda t, v: current + ex(t) + inh(t)
    return lambda t, v: current + ex(t) * (cell.e_ex - v) - inh(t) * (cell.e_in - v)


def _leaky(
    cell: vp.LIF | vp.ConductanceLIF, inflow: Callable[[float, float], float], kinks: Sequence[float], times: Array
) -> tuple[Array, Array]:
    """The spike times and v. The threshold is tested on the grid, as the model says."""

    def slope(t: float, y: Array) -> list[float]:
        return [(inflow(t, y[0]) - cell.g_l * (y[0] - cell.e_l)) / cell.c_m]

    spikes, v, now, y = [], np.full(len(times), cell.v_reset), 0.0, cell.e_l
    while now < times[-1]:
        end = min(time for time in [*kinks, times[-1]] if time > now)
        inside = np.flatnonzero((times > now) & (times <= end))
        free = solved(slope, now, end, [y], t_eval=times[inside]).y[0]
        below = int(np.argmax(np.append(free, np.inf) >= cell.v_th))
        v[inside[:below]], now, y = free[:below], end, free[-1]
        if below < len(inside):
            spikes.append(times[inside[below]])
            now, y = round(spikes[-1] + cell.t_ref, 9), cell.v_reset
    return np.array(spikes), v


def _solved_and_simulated(
    kind: type[Cell], current: float, scale: float = 1.0, dt: float = _DT
) -> Iterator[tuple[Array, Array, Array]]:
    """For each neuron and way to run it: the exact spikes, the simulated ones, and the errors of v."""
    times = time_of(np.arange(1, round(_DURATION / dt) + 1), dt)
    arrivals = [
        Arrival(time, weight * (scale if weight > 0 else 1) * (50 if kind is vp.LIF else 1))
        for time, weight in _ARRIVALS
    ]
    parameters: dict[str, Any] = _PARAMETERS[kind]
    cells = [kind(**dict(zip(parameters, row, strict=True))) for row in zip(*parameters.values(), strict=True)]

    net = vp.Network(dt=dt)
    sources = net.add("sources", vp.SpikeSource([[each.time - dt] for each in arrivals]))
    together, alone = net.add("together", kind(**parameters)), [net.add(f"{j}", cell) for j, cell in enumerate(cells)]
    for post in [together, *alone]:
        net.connect(sources, post, weight=np.repeat([each.weight for each in arrivals], post.n), delay=dt)
        net.drive(post, vp.Current(current))
        net.record(post, "v", "spikes")
    sim = vp.Simulation(net)
    sim.run(_DURATION)

    for j, cell in enumerate(cells):
        inflow = input_current(cell, current, arrivals)
        if isinstance(cell, vp.ConductanceAdEx):
            spikes, v = equations.adex(cell, inflow, [Arrival(each.time, 0.0) for each in arrivals], times)
        else:
            spikes, v = _leaky(cell, inflow, [each.time for each in arrivals], times)
        for post, neuron in [(together, j), (alone[j], 0)]:
            found = sim.spikes(post)
            errors = sim.trace(post, "v")[neuron].to_numpy() - v
            yield spikes, found["time"][found["neuron"] == neuron].to_numpy(), errors[~np.isnan(v)]


def leaky_voltage(kind: type[Cell]) -> float:
    """Every neuron must fire several times, and in the very steps."""
    runs = _solved_and_simulated(kind, 1500.0)
    return worst(
        errors if len(exact) > 1 and np.array_equal(found, exact) else math.inf for exact, found, errors in runs
    )


def below_threshold(kind: type[Cell], dt: float = _DT) -> float:
    runs = _solved_and_simulated(kind, 50.0, 0.3, dt)
    return worst(math.inf if len(exact) else errors for exact, _, errors in runs)


def adex_spikes() -> float:
    """How far an exact spike lies outside the step that the simulation gives it."""
    return worst(
        np.maximum(np.abs(found - _DT / 2 - exact) - _DT / 2, 0.0) if len(found) == len(exact) > 1 else math.inf
        for exact, found, _ in _solved_and_simulated(vp.ConductanceAdEx, 1500.0)
    )


def second_order() -> float:
    return worst(
        order_error([below_threshold(kind, dt) for dt in (0.4, 0.2)], refinement=2, order=2)
        for kind in (vp.ConductanceLIF, vp.ConductanceAdEx)
    )


_METHOD = "solve_ivp; stepper and kernel"
CLAIMS = [
    Claim("LIF, firing: v and the spikes' steps (mV)", _METHOD, functools.partial(leaky_voltage, vp.LIF), 1e-7),
    Claim("ConductanceLIF, firing: the same (mV)", _METHOD, functools.partial(leaky_voltage, vp.ConductanceLIF), 0.01),
    Claim(
        "ConductanceAdEx below threshold (mV)", _METHOD, functools.partial(below_threshold, vp.ConductanceAdEx), 0.01
    ),
    Claim("ConductanceAdEx fires in the right step (ms outside it)", _METHOD, adex_spikes, 1e-3),
    Claim("Both conductance neurons converge with order 2", _METHOD, second_order, 0.05),
]
