"""What every neuron model provides, and what it is given in a step."""

import dataclasses
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.checks.errors import unknown_name
from voltplast.model.checks.values import ANY, Limits
from voltplast.model.distributions import Distribution, check_drawable, draw
from voltplast.model.drives import Current, Drive, NoiseCurrent, PoissonInput
from voltplast.model.parameters import Parameters, values_of
from voltplast.model.streams import Stream

T = TypeVar("T")

# Parameters of other simulators, in lower case without underscores: the ones that stand in for them here, and how.
_ELSEWHERE = {
    ("taum", "tau", "taumem", "taumembrane", "taurc", "taul", "tauv"): (
        ("c_m", "g_l"),
        "The membrane's time constant in ms is c_m / g_l, so give those, in pF and nS.",
    ),
    ("r", "rm", "rin", "resistance"): (("g_l",), "The membrane's resistance in MΩ is 1000 / g_l, so give g_l in nS."),
    ("vrest", "erest", "urest", "vleak"): (("e_l",), "The resting voltage is e_l."),
    ("tauref", "taurefrac", "refractory"): (("t_ref",), "The refractory time is t_ref."),
    ("ie", "ioffset", "iext"): (("c_m",), "A constant current is a drive: net.drive(cells, Current(amplitude))."),
}


class State(SimpleNamespace):
    """A population's variables as attributes, each an array with one value for each neuron."""


class Inputs:
    """What reaches a population in one step.

    Attributes:
        step: The number of the step, from 1.
        current: The `Current` and `NoiseCurrent` drives in pA, constant over the step.
        g_ex: The excitatory `Conductance` drives in nS.
        g_in: The inhibitory `Conductance` drives in nS.
    """

    _draw_normal: Callable[[int, str], Array]

    def __init__(self, receptors: tuple[str, ...], n: int, draw_spikes: Callable[[int, Values], Array]) -> None:
        self.step = 0
        self.current, self.g_ex, self.g_in = np.zeros((3, n))
        self._receptors, self._draw_spikes = receptors, draw_spikes
        self._arriving, self._n = np.zeros((len(receptors), 2, n)), n
        self._carried: dict[str, Array] = {}

    def excitatory(self, receptor: str = "soma") -> Values:
        """The summed weights of the excitatory spikes that arrive at the end of the step."""
        return self._at(receptor)[0]

    def inhibitory(self, receptor: str = "soma") -> Values:
        """The same for inhibitory spikes. It is negative."""
        return self._at(receptor)[1]

    def carried(self, receptor: str = "soma") -> Array:
        """The sum of weight times value over the synapses that carry a variable, as they sent it one delay ago."""
        if receptor in self._carried:
            return self._carried[receptor].copy()
        self._at(receptor)
        return np.zeros(self._n)

    def poisson(self, rate: Values) -> Array:
        """This step's Poisson count of mean rate·dt, for a rate in Hz of at most the neuron's `max_rate`."""
        return self._draw_spikes(self.step, rate)

    def normal(self, name: str = "") -> Array:
        """This step's standard normal number for each neuron, fixed by the seed. Another name gives other numbers."""
        return self._draw_normal(self.step, name).copy()

    def _gathered(self, values: Array) -> Array:
        """The whole population's values, from this rank's. A neuron that `_gathers` calls it once in each step."""
        return values

    def _at(self, receptor: str) -> Values:
        if receptor not in self._receptors:
            raise ValueError(unknown_name("A neuron's step", "receptor", receptor, self._receptors))
        return self._arriving[self._receptors.index(receptor)]


class Neuron(Parameters):
    """The base of neuron models: list the parameters as annotated attributes, and write `step`.

    Each numeric parameter takes a number, one value for each neuron, or a distribution. Inside the methods it
    is a number or an array, so write them to broadcast.

    Attributes:
        accepted_drives: The classes of drives that it takes. `step` reads a `Conductance` as `inputs.g_ex` and
            `inputs.g_in`. `ForcedSpikes` replace the spikes that `step` returns.
        kept_through_reset: The variables that `Simulation.reset` leaves as they are.
        conductance_receptors: The receptors on which a weight is a conductance, and so cannot be signed.
        fires: False for a neuron without spikes. Its `step` then returns nothing.
    """

    accepted_drives: ClassVar[tuple[type[Drive], ...]] = (Current, PoissonInput, NoiseCurrent)
    kept_through_reset: ClassVar[tuple[str, ...]] = ()
    conductance_receptors: ClassVar[tuple[str, ...]] = ()
    fires: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._check_fields()
        lengths = {name: values.shape[-1] for name, values in self._per_neuron().items()}
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise ValueError(f"{type(self).__name__}: all arrays must have one value for each neuron, but {found}")
        self.validate()

    @property
    def receptors(self) -> tuple[str, ...]:
        """Where synapses can sit. The first is the default."""
        return ("soma",)

    @property
    def rest(self) -> Values:
        """The resting voltage in mV, at which v starts unless `v0` is given. It is `e_l` unless overridden."""
        if not hasattr(self, "e_l"):
            raise TypeError(f"{type(self).__name__} needs a parameter e_l or a property rest: its resting voltage")
        return self.e_l

    @property
    def max_rate(self) -> Values:
        """The highest rate in Hz that `step` passes to `inputs.poisson`."""
        raise TypeError(f"{type(self).__name__} calls inputs.poisson, so it needs a property max_rate, in Hz")

    def start(self, v: Array) -> dict[str, Values]:
        """The initial value of each variable, given the initial voltage.

        A model that has a variable `v_mean` keeps the step's mean voltage in it. Otherwise that is taken as the
        mean of v before and after the step.
        """
        return {"v": v}

    def step(self, state: State, inputs: Inputs, dt: float) -> Array | None:
        """Advance `state` by dt, take the arriving input, and return who spiked: booleans or counts."""
        raise TypeError(f"{type(self).__name__} needs a method step(self, state, inputs, dt)")

    def dendritic_voltage(self, receptor: str) -> str | None:
        """The variable that a rule on this receptor reads as `v_dend`, if there is one."""
        return None

    @property
    def _gathers(self) -> bool:
        return False

    @classmethod
    def _instead_of(cls, name: str, names: list[str]) -> str | None:
        for spellings, (needed, advice) in _ELSEWHERE.items():
            if name.lower().replace("_", "") in spellings and set(needed) <= set(names):
                return advice
        return None

    def _aliases(self, receptor: str) -> dict[str, str]:
        """Variables that a synapse on this receptor knows under another name."""
        return {} if (voltage := self.dendritic_voltage(receptor)) is None else {"v_dend": voltage}

    def _require_below(self, lower: str, upper: str) -> None:
        low, high = getattr(self, lower), getattr(self, upper)
        if isinstance(low, Distribution) or isinstance(high, Distribution):
            return  # checked again once they are drawn
        if np.any(low >= high):
            raise ValueError(f"{type(self).__name__}.{lower} must be below {upper} ({np.min(high)}), got {np.max(low)}")

    def _check_number(self, label: str, value: Any, limits: Limits) -> Any:
        return check_drawable(label, value, limits)

    def _per_neuron(self) -> dict[str, Array]:
        return {name: value for name, value in values_of(self).items() if isinstance(value, np.ndarray)}

    def _drawn(self, n: int, stream: Stream) -> Self:
        """This model with n values in place of each distribution."""
        drawn = {
            field.name: draw(value, stream.of(field.name).generator(), n, field.metadata.get("limits", ANY))
            for field in dataclasses.fields(self)
            if isinstance(value := getattr(self, field.name), Distribution)
        }
        return dataclasses.replace(self, **drawn) if drawn else self

    def _restricted(self, neurons: range) -> Self:
        return self._replaced({name: value[..., as_slice(neurons)] for name, value in self._per_neuron().items()})

    def _once(self, make: Callable[[Self, float], T], dt: float) -> T:
        """make(self, dt), computed at the first call."""
        known: dict[tuple[object, float], T] = vars(self).setdefault("_known", {})
        if (make, dt) not in known:
            known[make, dt] = make(self, dt)
        return known[make, dt]


def is_shipped(model: Neuron) -> bool:
    return type(model).__module__.startswith("voltplast.model.")
