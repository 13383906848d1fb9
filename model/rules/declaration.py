"""How a rule is written down, once, for every scheme.

A function in a declaration names what it reads by its arguments: `lambda v, u_plus: ...` gets the voltage and the
filter called "u_plus". All arguments are read-only arrays.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from voltplast.model.arrays import Values
from voltplast.model.checks.values import (
    NON_NEGATIVE,
    POSITIVE,
    TIME,
    check_flag,
    check_instance,
    check_number,
    check_number_or_array,
)
from voltplast.model.parameters import Parameters, checked, number, optional
from voltplast.model.rules.functions import Function as Function
from voltplast.model.rules.functions import Guarded
from voltplast.model.rules.functions import arguments_of as arguments_of
from voltplast.model.rules.modulator import Modulator
from voltplast.model.schedule import Schedule


def _check_tau(label: str, value: Any) -> Values:
    return check_number_or_array(label, value, POSITIVE)


def _check_delay(label: str, value: Any) -> float:
    return check_number(label, value, TIME)


def _check_function(label: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{label} must be a function whose arguments name what it reads, got {value!r}")
    return value


def _check_name(label: str, value: Any) -> Any:
    return check_instance(label, value, str, "a name")


class Trace(Parameters):
    """A presynaptic trace that decays with `tau` (ms) and rises by `jump` at each spike.

    It rises `delay` ms after the spike has crossed the synapse, which leaves what is sent, and when, alone.
    """

    tau: Values = checked(_check_tau)
    jump: float = number(POSITIVE, default=1.0)
    delay: float = checked(_check_delay, default=0.0, kw_only=True)


class PSP(Parameters):
    """A presynaptic trace shaped like the response of a leaky membrane to an exponential current.

    Each spike adds tau_m·tau_s/(tau_m - tau_s)·(exp(-t/tau_m) - exp(-t/tau_s)), where tau_s is `tau_ex` or
    `tau_in` by the synapse's sign. Once the two differ by less than 1e-4 of tau_m, it adds the limit
    t·exp(-t/tau) at their mean. Each constant may be one value for each postsynaptic neuron.
    """

    tau_m: Values = checked(_check_tau)
    tau_ex: Values = checked(_check_tau)
    tau_in: Values = checked(_check_tau)


class Carried(Parameters):
    """On a projection that carries a variable: the value in this step, or its low-pass of `tau` (ms).

    The low-pass starts from the source's initial value.
    """

    tau: float | None = checked(optional(lambda label, value: check_number(label, value, POSITIVE)), default=None)


class LowPass(Parameters):
    """Follows the postsynaptic quantity `of` with `tau` (ms), from `start`, or else that quantity's initial value.

    Functions read it `delay` ms late. To filter the voltage use "v_mean", its mean over the step.
    """

    of: str = checked(_check_name)
    tau: float = number(POSITIVE)
    delay: float = number(TIME, default=0.0)
    start: float | None = checked(optional(check_number), default=None)


class SpikeTrace(Parameters):
    """Decays with `tau` (ms) and rises by 1 at each postsynaptic spike, those of this step included."""

    tau: float = number(POSITIVE)


class Signal(Parameters):
    """A function of postsynaptic quantities. If it is `sparse`, archives keep only its non-zero values.

    Under its own name it reads its value of the step before, which is 0 at the start. So can a `Rectified`.
    Other functions read it `delay` ms late.
    """

    function: Function = checked(_check_function)
    sparse: bool = checked(check_flag, default=False)
    delay: float = checked(_check_delay, default=0.0, kw_only=True)

    def validate(self) -> None:
        if self.sparse and self.delay:
            raise ValueError(f"Signal.delay must be 0 if the signal is sparse, got {self.delay}")


class Rectified(Parameters):
    """The positive part of a function of postsynaptic quantities.

    It is sparse, and known never to be negative, which is what lets a scheme apply a bound late.
    """

    function: Function = checked(_check_function)


class Sampled(Parameters):
    """A Poisson count in each step, at the rate in Hz that `function` gives, which is at most `max_rate`.

    All synapses on one receptor of a neuron see the same draws under the same name.
    """

    function: Function = checked(_check_function)
    max_rate: Values = checked(lambda label, value: check_number_or_array(label, value, NON_NEGATIVE))


class Term(Parameters):
    """In every step the weight changes by scale · trace(t) · signal(t - d)."""

    trace: str = checked(_check_name)
    signal: str = checked(_check_name)
    scale: float = 1.0


HOOKS = ("on_step", "on_spike", "sends", "from_weight")

Quantity = LowPass | SpikeTrace | Signal | Rectified | Sampled | Schedule | Modulator


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """What a rule does.

    Attributes:
        traces: The presynaptic traces, by name.
        signals: Postsynaptic filters, signals, `Schedule`s and `Modulator`s, by name. Each may read the neuron's
            variables, "v_mean", "spikes", the entries before it, and its own last value.
        terms: The change of the weight in each step, as a sum of products. This is the form that factorises.
        on_step: Any other change in each step. It may read `w`, `w_min`, `w_max`, the traces, the synapse's
            `state`, and postsynaptic quantities as they were one delay ago. It returns the change of the weight,
            or a dict of changes to "w" and the state.
        when: If given, `on_step` acts only in steps in which the synapse sees this quantity non-zero, and the
            event-driven scheme skips the others.
        on_spike: The change that one presynaptic spike makes, in the same form as `on_step`.
        state: Variables that each synapse keeps, with their initial values.
        smoothing: If given, the terms reach the weight through a low-pass of this many ms. Needs `clip_on_read`.
        clip_on_read: Apply the bounds to the weight that is sent or read, never to the sum behind it. Otherwise
            they apply after every change.
        since_spike: The name under which the hooks read the ms since the synapse's last presynaptic spike, or since
            the start. If given, the spikes of one step act one after another, and all but the first read 0.
        from_weight: The state that goes with a weight that is given or set. It may read `w`, `w_min` and `w_max`,
            and returns a dict of values. These replace the initial ones of `state`.
        noise: Names under which the hooks read a standard normal number, a new one for each synapse and call. It
            follows from the seed, the synapse and the step. If `on_spike` reads one, spikes act one after another.
        sends: What a spike sends in place of the weight. It reads what `on_spike` does, after that has acted. If
            given, the spikes of one step act and send one after another.
    """

    traces: Mapping[str, Trace | PSP | Carried] = field(default_factory=dict)
    signals: Mapping[str, Quantity] = field(default_factory=dict)
    terms: Sequence[Term] = ()
    on_step: Function | None = None
    when: str | None = None
    on_spike: Function | None = None
    state: Mapping[str, float] = field(default_factory=dict)
    smoothing: float | None = None
    clip_on_read: bool = False
    since_spike: str | None = None
    from_weight: Function | None = None
    noise: Sequence[str] = ()
    sends: Function | None = None


def guarded(label: str, declared: Declaration) -> tuple[Declaration, dict[str, Guarded]]:
    """The same declaration with each function `Guarded`, and those functions by the name of their hook or signal."""

    def guard(part: str, function: Function) -> Guarded:
        whose = f"{label}: {part}"
        return function if isinstance(function, Guarded) else Guarded(whose, _check_function(whose, function))

    hooks: dict[str, Any] = {name: guard(name, hook) for name in HOOKS if (hook := getattr(declared, name)) is not None}
    formulas = {name: each for name, each in declared.signals.items() if isinstance(each, Signal | Rectified | Sampled)}
    functions = {name: guard(f"the signal {name!r}", each.function) for name, each in formulas.items()}
    for function in (siblings := [*functions.values(), *hooks.values()]):
        function.siblings = function.siblings or siblings
    signals = {
        **declared.signals,
        **{name: formulas[name]._replaced({"function": functions[name]}) for name in formulas},
    }
    terms, traces, state = tuple(declared.terms), dict(declared.traces), dict(declared.state)
    declared = replace(declared, noise=tuple(declared.noise))
    return replace(declared, signals=signals, terms=terms, traces=traces, state=state, **hooks), functions | hooks


def changes_of(result: Any) -> Mapping[str, Values]:
    """What `on_step` or `on_spike` returned, as changes by name."""
    return result if isinstance(result, dict) else {"w": result}
