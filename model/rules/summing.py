"""A rule under an optimiser: what would change the weight goes to a variable of the synapse instead.

So the weight stands still, and an engine needs to know nothing of optimisers.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.optimisers import Optimiser
from voltplast.model.rules.declaration import Declaration, arguments_of, changes_of
from voltplast.model.rules.functions import Function, Guarded

# The sum of the rule's changes, and the part of its terms that smoothing has yet to add to that.
SUMMED, WITHHELD = "summed", "withheld"

Changes = dict[str, Values]


def summing(label: str, declared: Declaration, optimiser: Optimiser, dt: float) -> Declaration:
    """Its terms become a part of `on_step`, since a term changes the weight alone."""
    smoothed = declared.smoothing is not None
    added = [SUMMED, *[WITHHELD] * smoothed, *optimiser.variables]
    _check(label, declared, added)
    terms, when, step = declared.terms, declared.when, _by_name(declared.on_step)
    decay = 0.0 if declared.smoothing is None else math.exp(-dt / declared.smoothing)

    def on_step(given: Mapping[str, Values]) -> Changes:
        changes = step(given)
        if when is not None and terms:  # which act in every step
            changes = {name: np.where(given[when] != 0, change, 0.0) for name, change in changes.items()}
        change = sum(term.scale * given[term.trace] * given[term.signal] for term in terms)
        if smoothed:
            changes[WITHHELD] = change - (1 - decay) * given[WITHHELD]
            change = (1 - decay) * given[WITHHELD]
        return changes | {SUMMED: changes.get(SUMMED, 0.0) + change}

    reads = [*arguments_of(declared.on_step), *(name for term in terms for name in (term.trace, term.signal))]
    reads += [*filter(None, [when if terms else None]), *[WITHHELD] * smoothed]
    spike, spike_reads = _by_name(declared.on_spike), list(arguments_of(declared.on_spike))
    return replace(
        declared,
        terms=(),
        on_step=_hook(f"{label}: on_step", on_step, reads) if declared.on_step or terms else None,
        when=None if terms else when,
        on_spike=_hook(f"{label}: on_spike", spike, spike_reads) if declared.on_spike else None,
        state={**declared.state, **dict.fromkeys(added, 0.0)},
        smoothing=None,
        clip_on_read=False,
    )


def _check(label: str, declared: Declaration, added: list[str]) -> None:
    if declared.from_weight is not None:
        raise ValueError(f"{label} takes no optimiser, since its weight follows from its state (from_weight)")
    own = {*declared.traces, *declared.state}
    read = {*declared.signals, *arguments_of(declared.on_step), *arguments_of(declared.on_spike)}
    for name in (own | read) & {*added}:
        raise ValueError(f"{label}: under an optimiser the name {name!r} is taken, so give yours another")
    for name in {term.signal for term in declared.terms} & {"w", "w_min", "w_max", *own, *added}:
        raise ValueError(
            f"{label}: a term's signal is called {name!r}, as a variable of the synapse is. Under an optimiser, pass "
            "it through a Signal of another name."
        )


def _by_name(hook: Function | None) -> Callable[[Mapping[str, Values]], Changes]:
    names, function = arguments_of(hook), hook.__wrapped__ if isinstance(hook, Guarded) else dict

    def redirected(given: Mapping[str, Values]) -> Changes:
        changes = changes_of(function(*map(given.get, names)))
        return {SUMMED if name == "w" else name: change for name, change in changes.items()}

    return redirected


def _hook(label: str, function: Callable[[Mapping[str, Values]], Changes], reads: list[str]) -> Guarded:
    names = tuple(dict.fromkeys(reads))
    return Guarded(label, lambda *arrays: function(dict(zip(names, arrays, strict=True))), names)
