"""Each neuron against `solve_ivp`, through a whole simulation: with its plain stepper, and with its tuned kernel."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.drives import Drive
from voltplast.model.grid import time_of
from voltplast.model.neurons.compartments import Compartmental
from voltplast.verification._measures import order_error, worst
from voltplast.verification._outside import equations
from voltplast.verification._outside.equations import Arrival
from voltplast.verification.claims import Claim

_DT = 0.1
_TWO = vp.TwoCompartment(tau_ex=2.0, tau_in=10.0), {"dendrite": 600.0}
_MULTI = vp.MultiCompartment(dendrites={"basal": 500.0, "apical": 200.0}, tau_in=5.0), {"basal": 500.0, "apical": 200.0}


def _grid(duration: float, dt: float) -> Array:
    return time_of(np.arange(1, round(duration / dt) + 1), dt)


def _runs(
    cell: vp.Neuron, drives: Sequence[Drive], arrivals: Sequence[Arrival], times: Array, *variables: str
) -> Iterator[list[Array]]:
    """These variables of the one neuron, in each engine."""
    dt = float(times[0])
    net = vp.Network(dt=dt)
    post = net.add("post", cell)
    for number, (time, weight, receptor) in enumerate(arrivals):
        net.connect(
            net.add(f"pre{number}", vp.SpikeSource([[dt]])), post, weight=weight, delay=time - dt, receptor=receptor
        )
    for drive in drives:
        net.drive(post, drive)
    net.record(post, *variables)
    for scheme in ("time-driven", "event-driven", "auto"):  # the plain stepper, the tuned kernel, the plain loop
        sim = vp.Simulation(net, scheme)
        sim.run(times[-1])
        yield [
            (sim.spikes(post)["time"] if name == "spikes" else sim.trace(post, name)[0].loc[times]).to_numpy()
            for name in variables
        ]


def adex_below_threshold(dt: float = _DT) -> float:
    """It comes close to v_th, where the exponential term matters."""
    cell, times, arrivals = vp.AdEx(), _grid(40.0, dt), [Arrival(4.0, 8.0), Arrival(16.0, 2.5), Arrival(28.0, -6.0)]
    _, expected = equations.adex(cell, 520.0, arrivals, times)
    return worst(v - expected for (v,) in _runs(cell, [vp.Current(520.0)], arrivals, times, "v"))


def _spiking_adex() -> Iterator[tuple[Array, Array, Array]]:
    """The simulated spikes, the exact ones, and the voltage's errors outside the clamps."""
    times = _grid(120.0, _DT)
    # The first input forces a spike, and the next two fall into clamps and are dropped.
    forcing = [Arrival(10.0, 110.0), Arrival(11.0, 20.0), Arrival(50.0, 90.0), Arrival(70.0, -5.0)]
    for cell, current, arrivals in [
        (vp.AdEx(), 2000.0, []),
        (vp.AdEx(t_ref=3.0, v_th_max=-40.0, b=40.0, v_reset=-65.0), 900.0, forcing),
    ]:
        spikes, v = equations.adex(cell, current, arrivals, times)
        for found_spikes, found_v in _runs(cell, [vp.Current(current)], arrivals, times, "spikes", "v"):
            yield found_spikes, spikes, (found_v - v)[~np.isnan(v)]


def adex_spikes() -> float:
    """How far an exact spike lies outside the step that the simulation gives it."""
    return worst(
        np.maximum(np.abs(found - _DT / 2 - exact) - _DT / 2, 0.0) if len(found) == len(exact) else math.inf
        for found, exact, _ in _spiking_adex()
    )


def adex_between_spikes() -> float:
    return worst(np.median(np.abs(errors)) for _, _, errors in _spiking_adex())


def hodgkin_huxley() -> float:
    """v and v_mean through three spikes, each of which must come in the first step in which v falls from above 0."""
    cell, times = vp.HodgkinHuxley(), _grid(40.0, _DT)
    arrivals = [Arrival(1.0, 2000.0), Arrival(12.0, -600.0), Arrival(30.0, 1500.0)]
    v, integral = equations.hodgkin_huxley(cell, 900.0, arrivals, times)
    falling = (v >= 0) & (np.diff(v, prepend=-65.0) < 0)
    spikes, v_mean = times[falling & ~np.roll(falling, 1)], np.diff(integral, prepend=0.0) / _DT
    return worst(
        [found_v - v, found_mean - v_mean] if np.array_equal(found_spikes, spikes) else math.inf
        for found_v, found_mean, found_spikes in _runs(
            cell, [vp.Current(900.0)], arrivals, times, "v", "v_mean", "spikes"
        )
    )


def compartments(cell: Compartmental, couplings: Mapping[str, float], dt: float = _DT) -> float:
    first, *_, last = [*couplings, *couplings]
    arrivals = [Arrival(1.2, 900.0, first), Arrival(4.0, 60.0), Arrival(8.0, -500.0, last), Arrival(12.0, -80.0)]
    times, drives = _grid(20.0, dt), [vp.Current(300.0), vp.Conductance(10.0, 25.0)]
    expected = equations.compartments(cell, couplings, (300.0, 10.0, 25.0), arrivals, times)
    names = ["v", *(dendrite.v for dendrite in cell._dendrites.values())]
    return worst(np.array(found) - expected for found in _runs(cell, drives, arrivals, times, *names))


def second_order() -> float:
    checks: list[Callable[[float], float]] = [
        adex_below_threshold,
        *(functools.partial(compartments, *each) for each in (_TWO, _MULTI)),
    ]
    return worst(order_error([check(dt) for dt in (0.2, 0.1)], refinement=2, order=2) for check in checks)


_METHOD = "solve_ivp; both engines"
CLAIMS = [
    Claim("AdEx's voltage below threshold (mV)", _METHOD, adex_below_threshold, 1e-5),
    Claim("AdEx's spikes lie in the right step (ms outside it)", _METHOD, adex_spikes, 1e-3),
    Claim("AdEx's voltage between spikes (median, mV)", _METHOD, adex_between_spikes, 1e-3),
    Claim("Hodgkin-Huxley's voltage, and its spikes' steps (mV)", _METHOD, hodgkin_huxley, 0.01),
    Claim("TwoCompartment's voltages (mV)", _METHOD, functools.partial(compartments, *_TWO), 0.01),
    Claim("MultiCompartment's voltages (mV)", _METHOD, functools.partial(compartments, *_MULTI), 0.01),
    Claim("AdEx and those two converge with order 2", _METHOD, second_order, 0.05),
]
