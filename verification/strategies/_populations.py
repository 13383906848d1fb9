"""Sources, neurons, and drives that are strong enough to make them spike within a short run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.neurons.compartments import Compartmental
from voltplast.model.neurons.kinetics import Conducting, Synaptic
from voltplast.verification.strategies._signals import (
    changed,
    course,
    each_of,
    one_in,
    one_of,
    spike_trains,
    voltages,
)
from voltplast.verification.strategies.scenario import Add, Apply, Part

# tau_L is 10 ms or 2 ms. Beside each are values equal to it, just within 1e-4 of it, and just beyond.
_SYNAPTIC_TAUS = {
    300.0: (10.0, 10.0009, 10.0011, 9.99, 1.0, 1.0, 2.0, 1000.0),
    60.0: (2.0, 1.99982, 1.99978, 2.01, 1.0, 1.0, 30.0),
}
# Among them are equal constants, a rise slower than the fall, and LIF's membrane's own 20 ms.
_KINETICS = {"tau_ex": [2.0, 20.0], "tau_in": [2.0], "tau_rise_ex": [1.0, 5.0, 0.0], "tau_rise_in": [0.5, 10.0, 0.0]}


@dataclass(frozen=True)
class Frame:
    """What all parts of one network have in common. A `scripted` one has no random draws and no slices."""

    dt: float
    steps: int
    scripted: bool


def source(draw: st.DrawFn, name: str, frame: Frame) -> Add:
    n = draw(st.integers(1, 4))
    if not frame.scripted and one_in(draw, 4):
        rates = [spikes_per_step * 1000 / frame.dt for spikes_per_step in (0.05, 0.01, 0.0, 0.25)]
        return Add(name, vp.PoissonSource(course(draw, rates, n, frame.dt)), n)
    return Add(name, vp.SpikeSource(draw(spike_trains(n, frame.steps, frame.dt))), n)


def neurons(draw: st.DrawFn, name: str, frame: Frame, kind: type[vp.Neuron] | vp.Neuron, n: int) -> Add:
    """A population of a model that is given, or of one that is drawn from its class."""
    if isinstance(kind, vp.Neuron):
        return Add(name, kind, n)
    if kind is vp.Recorded:
        return Add(name, vp.Recorded(draw(voltages(n, frame.steps))), n)
    v0 = each_of(draw, [-70.0, -55.0, -75.0, -44.0], n) if one_in(draw, 4) else None
    return Add(name, kind(**_parameters(draw, kind, n)), n, v0)


def _parameters(draw: st.DrawFn, kind: type[vp.Neuron], n: int) -> dict[str, Any]:
    choices: dict[str, Sequence[float]]
    fixed: dict[str, Any] = {}
    if issubclass(kind, vp.AdEx):
        choices = {"t_ref": [1.0, 3.0], "t_clamp": [0.0, 1.0, 4.0], "tau_v_th": [2.0, 5.0], "c_m": [100.0]}
    elif issubclass(kind, Synaptic):
        choices = {"t_ref": [0.0, 1.0], "v_th": [-35.0, -42.0], "e_l": [-70.0], "c_m": [100.0]}
    elif kind is vp.HodgkinHuxley:
        choices = {"t_ref": [0.0], "tau_ex": [1.0]}
    else:
        fixed["c_m"] = one_of(draw, list(_SYNAPTIC_TAUS))
        taus = _SYNAPTIC_TAUS[fixed["c_m"]]
        choices = {"tau_ex": taus, "tau_in": taus, "t_ref": [0.0, 0.0, 1.0], "phi_max": [500.0, 1000.0]}
        if kind is vp.MultiCompartment:
            fixed["dendrites"] = {"basal": 600.0, "apical": one_of(draw, [300.0, 0.0])}
    if issubclass(kind, Synaptic):
        choices |= _KINETICS
    parameters = fixed | changed(draw, **choices)
    if n > 1 and one_in(draw, 3):
        varied = one_of(draw, list(choices))
        parameters[varied] = each_of(draw, choices[varied], n)
    return parameters


def part(draw: st.DrawFn, population: Add, frame: Frame) -> tuple[Part, int]:
    """All of a population or a slice or group of it, and how many neurons that is."""
    if frame.scripted or population.n == 1 or not one_in(draw, 4):
        return Part(population.name), population.n
    if one_in(draw, 2):
        group = draw(st.permutations(range(population.n)))[draw(st.integers(0, population.n - 1)) :]
        return Part(population.name, tuple(group)), len(group)
    start = draw(st.integers(0, population.n - 1))
    some = range(start, population.n - draw(st.integers(0, population.n - start - 1)), draw(st.integers(1, 2)))
    return Part(population.name, some), len(some)


def typical_weight(model: vp.Neuron, receptor: str) -> float:
    """One that moves the voltage by a few mV."""
    if isinstance(model, Compartmental):
        return 20.0 if receptor == "soma" else 200.0
    return 200.0 if isinstance(model, vp.HodgkinHuxley | vp.LIF) else 2.0


def drives(draw: st.DrawFn, population: Add, frame: Frame) -> list[Apply]:
    model, whole, dt = population.model, Part(population.name), frame.dt
    if not isinstance(model, vp.Neuron) or isinstance(model, vp.Recorded):
        return []
    if not model.fires:  # a rate neuron, whose currents may have no unit
        current = vp.Current(course(draw, [0.1, -0.1, 0.0], population.n, dt))
        return [Apply(whole, current)] if vp.Current in model.accepted_drives else []
    applied = []
    if not one_in(draw, 2) or not isinstance(model, Compartmental | Conducting):
        amplitudes = [12000.0, 20000.0, 5000.0] if isinstance(model, Compartmental) else [3000.0, 1500.0, 6000.0, 700.0]
        applied.append(Apply(whole, vp.Current(course(draw, amplitudes, population.n, dt))))
    else:
        g_ex, g_in = (course(draw, levels, population.n, dt) for levels in ([300.0, 600.0, 80.0], [0.0, 200.0]))
        applied.append(Apply(whole, vp.Conductance(g_ex, g_in)))
    if isinstance(model, Compartmental) and (frame.scripted or one_in(draw, 6)):
        target, n = part(draw, population, frame)
        applied.append(Apply(target, vp.ForcedSpikes(draw(spike_trains(n, frame.steps, dt)))))
    if not frame.scripted and one_in(draw, 4):
        (target, n), receptor = part(draw, population, frame), one_of(draw, model.receptors)
        weight = one_of(draw, [1.0, -1.0]) * typical_weight(model, receptor)
        applied.append(Apply(target, vp.PoissonInput(course(draw, [200.0, 1000.0, 0.0], n, dt), weight), receptor))
    return [each for each in applied if isinstance(each.drive, tuple(model.accepted_drives))]
