"""A rule that does not factorise, step by step.

Only the weight and the synapse's state depend on their own past. Traces and signals are worked out for a block of
steps at once, and the loop visits just the steps in which something can change.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.declaration import Function, Trace, arguments_of, changes_of
from voltplast.model.rules.plan import Plan
from voltplast.optimized.replay.given import Afferents, clipped, initial_state, leaky_sum, quantities_of

_BLOCK_CELLS = 100_000


def weights_at(plan: Plan, v: Array, afferents: Afferents, reads: Array) -> Array:
    declared, own = plan.declared, initial_state(plan, afferents.weight)
    step_reads, spike_reads = arguments_of(declared.on_step), arguments_of(declared.on_spike)
    wanted, weights = set(reads.tolist()), {0: afferents.weight}

    def apply(hook: Function, names: tuple[str, ...], given: Mapping[str, Array], row: int, times: Values) -> None:
        result = hook(*[own[name] if name in own else given[name][row] for name in names])
        for name, change in changes_of(result).items():
            variable = "level" if name == "w" else name
            own[variable] = own[variable] + np.where(times, times * change, 0.0)

    for steps, spikes, given in _blocks(plan, v, afferents):
        terms = (term.scale * given[term.trace] * given[term.signal] for term in declared.terms)
        change = sum(terms, np.zeros(spikes.shape))
        acting = np.ones(spikes.shape, bool) if declared.when is None else given[declared.when] != 0
        stepping, spiking = (acting.sum(axis=1) > 0) & (declared.on_step is not None), spikes.sum(axis=1) > 0
        moving: Array = stepping | change.any(axis=1)
        for row in np.flatnonzero(moving | spiking | np.isin(steps, reads)).tolist():
            if moving[row]:
                if declared.on_step is not None and stepping[row]:
                    apply(declared.on_step, step_reads, given, row, acting[row])
                own["level"] = own["level"] + change[row]
                own["w"] = clipped(own, plan)
            if declared.on_spike is not None and spiking[row]:
                apply(declared.on_spike, spike_reads, given, row, spikes[row])
                own["w"] = clipped(own, plan)
            if steps.start + row in wanted:
                weights[steps.start + row] = own["w"]
    return np.array([weights[step] for step in reads.tolist()])


def _blocks(plan: Plan, v: Array, afferents: Afferents) -> Iterator[tuple[range, Array, dict[str, Array]]]:
    """Some steps, their spike counts, and the traces and quantities that the synapses see, as (steps, synapses)."""
    quantities, n, order = quantities_of(plan, v), len(afferents.weight), afferents.steps.argsort()
    spike_steps, spike_synapses = afferents.steps[order], afferents.synapses[order]
    delay = afferents.delay[:1] if (afferents.delay == afferents.delay[0]).all() else afferents.delay
    carried, length = {name: np.zeros(n) for name in plan.declared.traces}, max(_BLOCK_CELLS // n, 16)
    for start in range(1, len(v), length):
        steps = range(start, min(start + length, len(v)))
        here, spikes = slice(*spike_steps.searchsorted([steps.start, steps.stop])), np.zeros((len(steps), n))
        np.add.at(spikes, (spike_steps[here] - start, spike_synapses[here]), 1.0)
        then = np.arange(steps.start, steps.stop)[:, None] - delay
        given = {
            name: np.broadcast_to(quantities[name][np.maximum(then - plan.lag(name), 0)], spikes.shape)
            for name in plan.watched
        }
        for name, trace in plan.declared.traces.items():
            assert isinstance(trace, Trace)
            decay = math.exp(-plan.site.dt / np.asarray(trace.tau).item())
            # A spike counts from the step after its own.
            given[name] = leaky_sum(np.vstack([carried[name], trace.jump * spikes[:-1]]), decay, decay)
            carried[name] = given[name][-1] + trace.jump * spikes[-1]
        yield steps, spikes, given
