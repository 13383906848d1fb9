"""The neurons' differential equations, written apart from the steppers and solved by `solve_ivp`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.neurons.compartments import Compartmental
from voltplast.verification._outside.ode import adding, solved, trajectory

# This many delta_t above its threshold, AdEx is a few millionths of a ms from infinity.
_POINT_OF_NO_RETURN = 15.0

# In pA: constant, or a function of the time and the voltage.
Current = float | Callable[[float, float], float]


class Arrival(NamedTuple):
    time: float
    weight: float
    receptor: str = "soma"


def adex_until_spike(
    cell: vp.AdEx, current: Current, arrivals: Sequence[Arrival], start: float, state: Sequence[float], times: Array
) -> tuple[float, Array, float]:
    """From the state (v, w, z, v_th) at `start`: the next spike's time, v at `times` until then, and w then.

    Without a spike up to the last of `times`, its time is infinite.
    """

    def slope(t: float, y: Array) -> list[float]:
        v, w, z, v_th = y
        inflow = current(t, v) if callable(current) else current
        rise = cell.g_l * cell.delta_t * math.exp(min((v - v_th) / cell.delta_t, _POINT_OF_NO_RETURN + 1))
        return [
            (-cell.g_l * (v - cell.e_l) + rise - w + z + inflow) / cell.c_m,
            (cell.a * (v - cell.e_l) - w) / cell.tau_w,
            -z / cell.tau_z,
            (cell.v_th_rest - v_th) / cell.tau_v_th,
        ]

    def spike(_: float, y: Array) -> float:
        return y[0] - min(cell.v_peak, y[3] + _POINT_OF_NO_RETURN * cell.delta_t)

    spike.terminal = True  # type: ignore[attr-defined]
    y, now, v = np.array(state, dtype=float), start, np.full(len(times), np.nan)
    for time in sorted({times[-1], *(each.time for each in arrivals if start < each.time < times[-1])}):
        solution = solved(slope, now, time, y, events=spike, dense_output=True)
        inside = (times > now) & (times <= solution.t[-1])
        if inside.any():
            v[inside] = solution.sol(times[inside])[0]
        y, now = solution.y[:, -1].copy(), solution.t[-1]
        y[0] += sum(each.weight for each in arrivals if each.time == now)
        if solution.status == 1 or spike(now, y) >= 0:
            return now, v, y[1]
        v[times == now] = y[0]
    return math.inf, v, y[1]


def adex(cell: vp.AdEx, current: Current, arrivals: Sequence[Arrival], times: Array) -> tuple[Array, Array]:
    """The spike times, and v at `times` (NaN while it is held). A clamp ends on their grid, as the model says."""
    spikes, v = [], np.full(len(times), np.nan)
    now, state = 0.0, [cell.e_l, 0.0, 0.0, cell.v_th_rest]
    while now < times[-1]:
        spike, piece, w = adex_until_spike(cell, current, arrivals, now, state, times)
        v = np.fmax(v, piece)
        if spike == math.inf:
            break
        spikes.append(spike)
        now = round(times[np.searchsorted(times, spike)] + cell.t_clamp + cell.t_ref, 9)
        w_at_reset = cell.a * (cell.v_reset - cell.e_l)
        state = [
            cell.v_reset,
            w_at_reset + (w + cell.b - w_at_reset) * math.exp(-cell.t_ref / cell.tau_w),
            cell.i_sp * math.exp((spike - now) / cell.tau_z),
            cell.v_th_rest + (cell.v_th_max - cell.v_th_rest) * math.exp((spike - now) / cell.tau_v_th),
        ]
    return np.array(spikes), v


def hodgkin_huxley(cell: vp.HodgkinHuxley, current: float, arrivals: Sequence[Arrival], times: Array) -> Array:
    """v and its integral from time 0."""

    def rates(v: float) -> tuple[Array, Array]:
        opening = [1 / exprel(-(v + 40) / 10), 0.1 / exprel(-(v + 55) / 10), 0.07 * math.exp(-(v + 65) / 20)]
        closing = [4 * math.exp(-(v + 65) / 18), 0.125 * math.exp(-(v + 65) / 80), 1 / (1 + math.exp(-(v + 35) / 10))]
        return np.array(opening), np.array(closing)

    def slope(t: float, y: Array) -> list[float]:
        (v, _, m, n, h), total = y, current
        for time, weight, _ in arrivals:
            age = max(t - time, 0.0) / (cell.tau_ex if weight > 0 else cell.tau_in)
            total += weight * age * math.exp(1 - age)
        total -= cell.g_l * (v - cell.e_l) + cell.g_na * m**3 * h * (v - cell.e_na) + cell.g_k * n**4 * (v - cell.e_k)
        opening, closing = rates(v)
        return [total / cell.c_m, v, *(opening * (1 - y[2:]) - closing * y[2:])]

    opening, closing = rates(-65.0)
    kinks = [(each.time, adding(0, 0.0)) for each in arrivals]
    return trajectory(slope, [-65.0, 0.0, *(opening / (opening + closing))], kinks, times)[:2]


def compartments(
    cell: Compartmental,
    couplings: Mapping[str, float],
    drive: tuple[float, float, float],
    arrivals: Sequence[Arrival],
    times: Array,
) -> Array:
    """The soma's voltage and then each dendrite's, under a constant drive of (current, g_ex, g_in)."""
    receptors, g = ["soma", *couplings], np.array(list(couplings.values()))

    def slope(_: float, y: Array) -> Array:
        v, excitation, inhibition = y.reshape(3, -1)
        inflow = -cell.g_l * (v - cell.e_l)
        inflow[1:] += excitation[1:] + inhibition[1:]
        inflow[0] += g @ (v[1:] - v[0]) + drive[0]
        inflow[0] += (drive[1] + excitation[0]) * (cell.e_ex - v[0]) + (drive[2] - inhibition[0]) * (cell.e_in - v[0])
        return np.concatenate([inflow / cell.c_m, -excitation / cell.tau_ex, -inhibition / cell.tau_in])

    n = len(receptors)
    jumps = [
        (time, adding(receptors.index(at) + (n if weight > 0 else 2 * n), weight)) for time, weight, at in arrivals
    ]
    return trajectory(slope, [cell.e_l] * n + [0.0] * 2 * n, jumps, times)[:n]
