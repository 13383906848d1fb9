"""Neurons whose dendrites drive a soma that spikes at random.

    c_m v_d' = -g_l (v_d - e_l) + I_ex + I_in                                      for each dendrite d
    c_m v'   = -g_l (v - e_l) + Σ g_d (v_d - v) + g_ex (e_ex - v) + g_in (e_in - v) + I
    phi(u)   = phi_max / (1 + k exp(beta (theta - u)))

A dendrite advances exactly. The soma takes an exponential step with v_d and the conductances of mid-step.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, TIME, Limits, check_instance, check_number
from voltplast.model.drives import Conductance, Current, ForcedSpikes, NoiseCurrent, PoissonInput
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.neurons.propagators import exponential_response
from voltplast.model.parameters import checked, number


class Dendrite(NamedTuple):
    """Its coupling to the soma in nS, and the names of its variables."""

    coupling: Values
    v: str
    i_ex: str
    i_in: str


class Decay(NamedTuple):
    """What is left after some time of a dendrite's voltage and currents, and the mV that each pA has added."""

    v: Values
    i_ex: Values
    i_in: Values
    from_ex: Values
    from_in: Values


class Compartmental(Neuron):
    """What neurons with one dendrite and with several have in common."""

    accepted_drives = (Current, PoissonInput, Conductance, ForcedSpikes, NoiseCurrent)
    conductance_receptors = ("soma",)

    c_m: Values = number(POSITIVE, default=300.0)
    g_l: Values = number(POSITIVE, default=30.0)
    e_l: Values = number(default=-70.0)
    e_ex: Values = number(default=0.0)
    e_in: Values = number(default=-75.0)
    tau_ex: Values = number(POSITIVE, default=3.0)
    tau_in: Values = number(POSITIVE, default=3.0)
    phi_max: Values = number(Limits(0.0, 1e6), default=150.0)
    k: Values = number(POSITIVE, default=0.5)
    beta: Values = number(POSITIVE, default=1 / 3)
    theta: Values = number(default=-55.0)
    t_ref: Values = number(TIME, default=3.0)

    @property
    def _dendrites(self) -> dict[str, Dendrite]:
        raise NotImplementedError

    @property
    def receptors(self) -> tuple[str, ...]:
        return (*self._dendrites, "soma")

    @property
    def max_rate(self) -> Values:
        return self.phi_max

    def phi(self, u: Values) -> Values:
        """The firing rate in Hz at the voltage u."""
        return self.phi_max / (1 + self.k * np.exp(self.beta * (self.theta - u)))

    def attenuation(self, dendrite: str = "dendrite") -> Values:
        """The share of that dendrite's depolarisation that the soma settles at, with no other input."""
        return self._dendrites[dendrite].coupling / (self.g_l + sum(d.coupling for d in self._dendrites.values()))

    def start(self, v: Array) -> dict[str, Values]:
        state: dict[str, Values] = {"v": v, "g_ex": 0.0, "g_in": 0.0, "refractory": 0.0}
        for dendrite in self._dendrites.values():
            state |= {dendrite.v: v, dendrite.i_ex: 0.0, dendrite.i_in: 0.0}
        return state

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        half, whole = self._once(dendritic_decay, dt / 2), self._once(dendritic_decay, dt)
        g_ex, g_in = state.g_ex * half.i_ex + inputs.g_ex, state.g_in * half.i_in + inputs.g_in
        conductance = self.g_l + g_ex + g_in
        current = g_ex * (self.e_ex - self.e_l) + g_in * (self.e_in - self.e_l) + inputs.current

        variables = vars(state)
        for receptor, dendrite in self._dendrites.items():
            y, i_ex, i_in = variables[dendrite.v] - self.e_l, variables[dendrite.i_ex], variables[dendrite.i_in]
            conductance = conductance + dendrite.coupling
            current = current + dendrite.coupling * (half.v * y + half.from_ex * i_ex + half.from_in * i_in)
            variables[dendrite.v] = self.e_l + whole.v * y + whole.from_ex * i_ex + whole.from_in * i_in
            variables[dendrite.i_ex] = whole.i_ex * i_ex + inputs.excitatory(receptor)
            variables[dendrite.i_in] = whole.i_in * i_in + inputs.inhibitory(receptor)

        v_settled = self.e_l + current / conductance
        state.v = v_settled + (state.v - v_settled) * np.exp(-dt / self.c_m * conductance)
        state.g_ex = whole.i_ex * state.g_ex + inputs.excitatory("soma")
        state.g_in = whole.i_in * state.g_in - inputs.inhibitory("soma")

        drawn = inputs.poisson(self.phi(state.v))
        counts = np.where(self.t_ref == 0, drawn, (drawn > 0) & (state.refractory == 0))
        state.refractory = np.where(counts > 0, self._once(refractory_steps, dt), np.maximum(state.refractory - 1, 0))
        return counts

    def dendritic_voltage(self, receptor: str) -> str | None:
        return self._dendrites[receptor].v if receptor in self._dendrites else None


class TwoCompartment(Compartmental):
    """Urbanczik and Senn's neuron. Weights are in pA on "dendrite" (the default) and in nS on "soma"."""

    g_sp: Values = number(NON_NEGATIVE, default=600.0)

    @property
    def _dendrites(self) -> dict[str, Dendrite]:
        return {"dendrite": Dendrite(self.g_sp, "v_dend", "i_ex", "i_in")}


def _check_dendrites(label: str, value: Any) -> Mapping[str, float]:
    check_instance(label, value, Mapping, "a dict from each dendrite's name to its coupling in nS")
    if not value:
        raise ValueError(f"{label} must name at least one dendrite, got none")
    for name in value:
        if not isinstance(name, str) or not name.isidentifier() or name in ("soma", "mean"):
            raise ValueError(f"{label}: a name must be one word other than 'soma' and 'mean', got {name!r}")
    return {name: check_number(f"{label}[{name!r}]", g, NON_NEGATIVE) for name, g in value.items()}


class MultiCompartment(Compartmental):
    """A soma with several dendrites, given as {name: coupling in nS}. Each name is a receptor.

    `MultiCompartment(dendrites={"basal": 600, "apical": 300})` has three compartments, whose voltages are `v`,
    `v_basal` and `v_apical`.
    """

    dendrites: Mapping[str, float] = checked(_check_dendrites, kw_only=True)

    @property
    def _dendrites(self) -> dict[str, Dendrite]:
        return {name: Dendrite(g, f"v_{name}", f"i_ex_{name}", f"i_in_{name}") for name, g in self.dendrites.items()}


def dendritic_decay(cell: Compartmental, t: float) -> Decay:
    tau_l = cell.c_m / cell.g_l
    return Decay(
        v=np.exp(-t / tau_l),
        i_ex=np.exp(-t / cell.tau_ex),
        i_in=np.exp(-t / cell.tau_in),
        from_ex=exponential_response(tau_l, cell.tau_ex, t) / cell.c_m,
        from_in=exponential_response(tau_l, cell.tau_in, t) / cell.c_m,
    )


def refractory_steps(cell: Compartmental, dt: float) -> Values:
    return nearest_steps(cell.t_ref, dt)
