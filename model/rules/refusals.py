"""Refusing a bad declaration, before a run could fail on it. What follows from a good one is in `plan.py`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import unknown_name
from voltplast.model.checks.units import plain
from voltplast.model.checks.values import POSITIVE, check_choice, check_instance, check_length, check_number
from voltplast.model.neurons.sources import Recorded
from voltplast.model.rules.declaration import (
    HOOKS,
    PSP,
    Carried,
    Declaration,
    LowPass,
    Rectified,
    Sampled,
    Signal,
    SpikeTrace,
    Term,
    Trace,
    arguments_of,
    changes_of,
)
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.rule import Rule, require_every_step
from voltplast.model.schedule import Schedule, check_fit

if TYPE_CHECKING:
    from voltplast.model.rules.plan import Plan

WEIGHT_NAMES = ("w", "w_min", "w_max")
_RESERVED = (*WEIGHT_NAMES, "weight", "level", "pending")
_QUANTITIES = (LowPass, SpikeTrace, Signal, Rectified, Sampled, Schedule, Modulator)


def check_kinds(label: str, declared: Declaration, rule: Rule) -> None:
    """Refuse a declaration that is wrong by itself, on whatever neuron."""
    for part in ("traces", "signals", "state"):
        check_instance(f"{label}: {part}", getattr(declared, part), Mapping, "a dict")
    check_instance(f"{label}: terms", declared.terms, Sequence, "a list of Terms")
    check_instance(f"{label}: noise", declared.noise, (list, tuple), "a list of names, such as ['xi']")
    names = [*declared.traces, *declared.signals, *declared.state]
    names += [check_instance(f"{label}: each of noise", name, str, "a name") for name in declared.noise]
    if declared.since_spike is not None:
        names.append(check_instance(f"{label}: since_spike", declared.since_spike, str, "a name"))
        if not (declared.on_spike or declared.on_step or declared.sends):
            raise ValueError(f"{label}: since_spike={declared.since_spike!r} needs a hook to read it")
    reserved = (*_RESERVED, *(hook for hook in HOOKS if getattr(declared, hook) is not None))
    for name in names:
        if name in reserved or names.count(name) > 1 or not str(name).isidentifier():
            raise ValueError(
                f"{label}: each name must be one word, used once, and none of {', '.join(reserved)}; got {name!r}"
            )
    for name, trace in declared.traces.items():
        check_instance(f"{label}: traces[{name!r}]", trace, (Trace, PSP, Carried), "a Trace or PSP, or Carried")
    for name, quantity in declared.signals.items():
        expected = "a LowPass, SpikeTrace, Signal, Rectified, Sampled, Schedule or Modulator"
        check_instance(f"{label}: signals[{name!r}]", quantity, _QUANTITIES, expected)
    for name, initial in declared.state.items():
        check_number(f"{label}: state[{name!r}]", initial)
    for term in declared.terms:
        check_instance(f"{label}: each of terms", term, Term, "a Term")
        check_choice(f"{label}: Term.trace", term.trace, declared.traces, "trace")
    if declared.when is not None and declared.on_step is None:
        raise ValueError(f"{label}: when={declared.when!r} needs an on_step to apply to")
    if declared.clip_on_read:
        require_every_step(rule, "its declaration clips on reading only (clip_on_read)")
    if declared.smoothing is not None:
        check_number(f"{label}: smoothing", declared.smoothing, POSITIVE)
        if not declared.clip_on_read or declared.on_step is not None or declared.state:
            raise ValueError(f"{label}: smoothing needs clip_on_read=True, and allows no on_step or state")


def check_what_crosses(plan: "Plan") -> None:
    """Refuse a rule for spikes on a projection that carries a value, and the reverse."""
    if plan.site.carries is None:
        for name in plan.carried:
            raise ValueError(
                f"{plan.label}: the trace {name!r} is Carried, and spikes carry no value. "
                "It needs a projection that carries one, as with connect(..., carries='rate')."
            )
        return
    needs = [f"the trace {name!r} jumps at spikes" for name in plan.declared.traces if name not in plan.carried]
    needs += [f"{hook} acts at spikes" for hook in plan.at_spikes]
    needs += ["since_spike counts from a spike"] if plan.declared.since_spike is not None else []
    needs += ["its bounds apply at spikes"] if plan.rule.bounds_apply == "at-spikes" else []
    if needs:
        raise ValueError(
            f"{plan.label}: {' and '.join(needs)}, but no spike crosses a projection that carries "
            f"{plan.site.carries!r}. There a rule has Carried traces, with terms or on_step."
        )


def check_on_neurons(
    plan: "Plan", variables: Mapping[str, Array], populations: Mapping[str, Any] | None = None
) -> None:
    """Refuse a rule that would fail in mid-run on neurons that start with these variables, among `populations`."""
    n = len(variables["v"])
    for name, modulator in plan.modulators.items():
        if populations is None:
            raise ValueError(f"{plan.label}: the Modulator {name!r} needs the spikes of a network")
        modulator._check_fit(plan.label, populations, plan.site.dt, n)
    check_names(plan, variables)
    for name, quantity in plan.declared.signals.items():
        if isinstance(quantity, Schedule):
            check_fit(f"{plan.label}.{name}", quantity, n, plan.site.dt)
    for tau in plan.trace_taus():
        check_length(f"{plan.label}: a trace's time constant", tau, n, "postsynaptic neuron")
    values = plan.initial_values(variables, range(n))
    for hook in ("on_step", *plan.at_spikes):
        _try_hook(plan, hook, values, synapses=n + 2)
    for name in arguments_of(plan.declared.from_weight):
        check_choice(f"{plan.label}: from_weight", name, WEIGHT_NAMES, "argument")
    for name in plan.state_for(np.ones(2), inhibitory=False):
        check_choice(f"{plan.label}: what from_weight sets", name, plan.declared.state, "variable")


def check_names(plan: "Plan", variables: Mapping[str, Array]) -> None:
    """Refuse a rule that reads what neither the neuron nor the declaration has."""
    neuron = plan.site.neuron
    known = [name for name in variables if name != "spikes" or neuron.fires]
    known += neuron._aliases(plan.site.receptor)
    where = f"{plan.label} on {type(neuron).__name__}"
    for name in known:
        if name in plan.declared.signals and plan.remembers(name):
            raise ValueError(
                f"{where}: the signal {name!r} reads {name}, which could be its own last value or the neuron's "
                "variable. Give the signal another name."
            )
    known = [name for name in known if name not in plan.declared.signals]

    def require(name: str, others: tuple[str, ...] = ()) -> None:
        if name == "spikes" and name not in known:
            target = "a recorded voltage" if isinstance(neuron, Recorded) else "this neuron"
            raise ValueError(f"{where}: the rule needs the postsynaptic spikes, and {target} has none")
        if name not in known:
            raise ValueError(unknown_name(where, "quantity", name, [*known, *others]))

    for signal in plan.declared.signals:
        for name in plan.inputs_of(signal):
            if name != signal or not plan.remembers(signal):
                require(name)
        known.append(signal)
    for name in plan.watched:
        require(name, plan.synaptic)


def _try_hook(plan: "Plan", hook: str, values: Mapping[str, Array], synapses: int) -> None:
    function = getattr(plan.declared, hook)
    if function is None:
        return
    trial = {name: value[0] for name, value in values.items()} | dict.fromkeys(plan.synaptic, 1.0) | {"w_min": 0.0}
    given = {name: np.full(synapses, trial[name]) for name in arguments_of(function)}
    try:
        with np.errstate(all="ignore"):
            result = function(*given.values())
    except ValueError as error:
        if str(error).startswith(function.label):
            raise
        raise ValueError(
            f"{plan.label}: {hook} fails on arrays with one value for each synapse ({error}). A parameter with "
            "one value for each neuron must reach it through a Signal."
        ) from error
    for name, change in ({"w": result} if hook == "sends" else changes_of(result)).items():
        check_choice(f"{plan.label}: what {hook} changes", name, ["w", *plan.declared.state], "variable")
        check_result(f"{plan.label}: {hook}", change, synapses, "synapse")


def check_result(label: str, result: Values, n: int, item: str) -> None:
    plain(f"{label}'s result", result)
    if np.asarray(result).dtype.kind not in "biuf" or np.shape(result) not in ((), (n,)):
        raise TypeError(
            f"{label} must return one number for each {item}, got {type(result).__name__} {np.shape(result)}"
        )
