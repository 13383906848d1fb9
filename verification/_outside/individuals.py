"""Populations in which every parameter differs from neuron to neuron, against each neuron's own equations."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.drives import Drive
from voltplast.model.grid import time_of
from voltplast.verification._measures import worst
from voltplast.verification._outside import equations
from voltplast.verification._outside.draws import SIGMAS, misfit
from voltplast.verification._outside.equations import Arrival
from voltplast.verification.claims import Claim

_DT = 0.1
_DENDRITES = {"basal": 500.0, "apical": 200.0}


def _pair(usual: vp.Neuron, **given: float) -> tuple[Any, list[Any]]:
    """A population of two, and each as a model of its own. The second's numbers are `given`, or a tenth smaller."""
    own = {field.name: getattr(usual, field.name) for field in dataclasses.fields(usual)}
    other: dict[str, Any] = {name: 0.9 * value for name, value in own.items() if isinstance(value, float)} | given
    if alike := [name for name, value in other.items() if value == own[name]]:
        raise AssertionError(f"the two neurons have the same {', '.join(alike)}")
    both: dict[str, Any] = {name: [own[name], value] for name, value in other.items()}
    return dataclasses.replace(usual, **both), [usual, dataclasses.replace(usual, **other)]


def _runs(
    cells: vp.Neuron, drives: Sequence[Drive], arrivals: Sequence[Arrival], times: Array
) -> Iterator[tuple[int, Array, Array]]:
    """For each engine and neuron: its index, its spike times and its voltage."""
    net = vp.Network(dt=_DT)
    post = net.add("post", cells)
    for number, (time, weight, receptor) in enumerate(arrivals):
        source = net.add(f"pre{number}", vp.SpikeSource([[time - _DT]]))
        net.connect(source, post, weight=weight, delay=_DT, receptor=receptor)
    for drive in drives:
        net.drive(post, drive)
    net.record(post, "spikes", "v")
    for scheme in ("time-driven", "auto"):
        sim = vp.Simulation(net, scheme)
        sim.run(times[-1])
        spikes, v = sim.spikes(post), sim.trace(post, "v")
        for neuron in post.neurons:
            yield neuron, spikes["time"][spikes["neuron"] == neuron].to_numpy(), v[neuron].to_numpy()


def _grid(duration: float) -> Array:
    return time_of(np.arange(1, round(duration / _DT) + 1), _DT)


def adex() -> float:
    """The median error of v. Each neuron must fire several times, and within the right steps."""
    cells, each = _pair(vp.AdEx(v_th_max=-30.0), t_clamp=1.0, t_ref=1.5)
    times, arrivals, errors = _grid(50.0), [Arrival(2.0, 5.0), Arrival(33.0, -8.0)], []
    exact = [equations.adex(cell, 2500.0, arrivals, times) for cell in each]
    for neuron, found, v in _runs(cells, [vp.Current(2500.0)], arrivals, times):
        spikes, expected = exact[neuron]
        in_step = len(found) == len(spikes) > 1 and np.abs(found - _DT / 2 - spikes).max() < _DT / 2 + 1e-3
        errors.append(np.nanmedian(np.abs(v - expected)) if in_step else math.inf)
    return worst(errors)


def hodgkin_huxley() -> float:
    """The second neuron's long t_ref hides every other peak."""
    cells, each = _pair(vp.HodgkinHuxley(), t_ref=20.0)
    times, arrivals, errors = _grid(35.0), [Arrival(1.0, 2000.0), Arrival(9.0, -600.0)], []
    exact = [equations.hodgkin_huxley(cell, 1500.0, arrivals, times)[0] for cell in each]
    for neuron, found, v in _runs(cells, [vp.Current(1500.0)], arrivals, times):
        falling = (exact[neuron] >= 0) & (np.diff(exact[neuron], prepend=-65.0) < 0)
        peaks = times[falling & ~np.roll(falling, 1)]
        errors.append(
            v - exact[neuron] if len(peaks) == 3 and np.array_equal(found, peaks[:: 1 + neuron]) else math.inf
        )
    return worst(errors)


def compartments() -> float:
    errors = []
    for usual in (vp.TwoCompartment(tau_ex=2.0), vp.MultiCompartment(tau_ex=2.0, dendrites=_DENDRITES)):
        (cells, each), times = _pair(usual, e_ex=-5.0), _grid(15.0)
        first, last = usual.receptors[0], usual.receptors[-2]
        arrivals = [Arrival(1.2, 900.0, first), Arrival(4.0, 60.0), Arrival(8.0, -500.0, last), Arrival(12.0, -80.0)]
        couplings = [{"dendrite": cell.g_sp} if hasattr(cell, "g_sp") else _DENDRITES for cell in each]
        exact = [
            equations.compartments(*pair, (300.0, 10.0, 25.0), arrivals, times)[0]
            for pair in zip(each, couplings, strict=True)
        ]
        drives = [vp.Current(300.0), vp.Conductance(10.0, 25.0)]
        errors += [v - exact[neuron] for neuron, _, v in _runs(cells, drives, arrivals, times)]
    return worst(errors)


def firing_rates(size: int) -> float:
    """Under a steady current the rate is phi of a known voltage. The highest is far above the mean of `phi_max`."""
    sorts = {
        "phi_max": [20.0, 400.0, 150.0, 300.0],
        "t_ref": [0.0, 0.0, 0.0, 4.0],
        "k": [0.5, 0.4, 2.0, 1.0],
        "beta": [0.3, 0.4, 0.1, 0.2],
        "theta": [-55.0, -60.0, -35.0, -45.0],
        "e_l": [-70.0, -65.0, -75.0, -72.0],
        "g_l": [30.0, 20.0, 60.0, 45.0],
    }
    p, steps, settling, errors = {name: np.array(values) for name, values in sorts.items()}, 300 * size, 10, []
    u = p["e_l"] + 25_000.0 / (p["g_l"] + 700.0)
    means = p["phi_max"] / (1 + p["k"] * np.exp(p["beta"] * (p["theta"] - u))) / 1000
    each: dict[str, Any] = {name: np.tile(values, 100) for name, values in p.items()}
    models = vp.TwoCompartment(g_sp=700.0, **each), vp.MultiCompartment(dendrites=_DENDRITES, **each)
    for seed, (cells, scheme) in enumerate((model, scheme) for model in models for scheme in ("time-driven", "auto")):
        net = vp.Network(dt=1.0, seed=seed)
        net.drive(net.add("cells", cells), vp.Current(25_000.0))
        net.record("cells", "spikes")
        sim = vp.Simulation(net, scheme)
        sim.run(settling + steps)
        spikes, counts = sim.spikes("cells"), np.zeros((400, settling + steps), int)
        np.add.at(counts, (spikes["neuron"], spikes["time"].astype(int) - 1), 1)
        errors += [misfit(counts[sort::4, settling:], stats.poisson(means[sort])) for sort in range(3)]
        # Only each neuron's first intervals, since the end of the run would favour short ones.
        waits = np.array([np.diff(np.flatnonzero(row))[: 15 * size] for row in counts[3::4, settling:]]) - 4
        errors += [misfit(waits, stats.geom(-np.expm1(-means[3]))), 0.0 if waits.min() == 1 else math.inf]
    return worst(errors)


def claims(quick: bool) -> list[Claim]:
    method, rates = "solve_ivp; both engines", partial(firing_rates, 1 if quick else 8)
    return [
        Claim("Unlike AdEx neurons: spikes' steps, and v (median, mV)", method, adex, 1e-3),
        Claim("Unlike Hodgkin-Huxley neurons: spikes' steps, and v (mV)", method, hodgkin_huxley, 0.01),
        Claim("Unlike neurons with dendrites: v (mV)", method, compartments, 0.01),
        Claim("Unlike neurons with dendrites: firing rates", "chi-squared, in sigmas", rates, SIGMAS),
    ]
