"""Which method replays a rule."""

from collections.abc import Hashable, Iterator, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import Function, Sampled, Trace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.fragility import why_fragile
from voltplast.optimized.forms.mixing import mixes
from voltplast.optimized.replay import closed_form, simulated, stepwise
from voltplast.optimized.replay.given import Afferents
from voltplast.optimized.tracing.graph import Node, constant, in_order, rebuilt
from voltplast.optimized.tracing.programs import as_function
from voltplast.optimized.tracing.tracer import Graph, graph_or_none

_MOST_CELLS_SIDE_BY_SIDE = 4 * 10**6


def method_for(plan: Plan) -> ModuleType:
    declared = plan.declared
    if declared.noise or any(isinstance(quantity, Sampled) for quantity in declared.signals.values()):
        return simulated
    # What a spike does may depend on anything: the closed form is for the time between spikes.
    is_plain = declared.smoothing is None and all(isinstance(trace, Trace) for trace in declared.traces.values())
    clips_late = plan.direction is not None or declared.clip_on_read or plan.bounds_wait
    if not (is_plain and clips_late) or declared.on_step is not None or plan.trace_lags:
        return stepwise
    if "w" in arguments_of(declared.on_spike) and (why_fragile(plan, False) or why_fragile(plan, True)):
        return stepwise
    return stepwise if declared.on_spike and mixes(declared.on_spike) else closed_form


@np.errstate(all="ignore")
def weights_at(
    plans: Sequence[Plan], v: Array, afferents: Afferents, reads: Array, seed: int, simulation: Any
) -> Array:
    """The weights under each plan, as (plans, reads, synapses). They may have stopped being finite.

    Args:
        reads: The steps after which each synapse is read, as (reads, synapses).
        simulation: The class `Simulation`, which stands above this package.
    """
    weights, methods = np.empty((len(plans), *reads.shape)), list(map(method_for, plans))
    for i, (plan, method) in enumerate(zip(plans, methods, strict=True)):
        if method is closed_form:
            weights[i], has_digits = closed_form.weights_at(plan, v, afferents, reads)
            methods[i] = closed_form if has_digits else stepwise
        elif method is simulated:
            weights[i] = simulated.weights_at(plan, v, afferents, reads, seed, simulation)
    stepped = {i: plan for i, plan in enumerate(plans) if methods[i] is stepwise}
    most = max(_MOST_CELLS_SIDE_BY_SIDE // (len(v) * len(afferents.weight)), 1)
    for which, alike in _side_by_side(stepped, most, len(afferents.weight)):
        together = stepwise.weights_at(alike, v, afferents, reads)
        weights[which] = together.reshape(len(reads), len(which), -1).swapaxes(0, 1)
    return weights


def _side_by_side(plans: dict[int, Plan], most: int, synapses: int) -> Iterator[tuple[list[int], stepwise.Alike]]:
    """Groups of plans that can share a loop. One whose hooks cannot be joined has a loop to itself."""
    groups: dict[Hashable, list[int]] = {}
    graphs: dict[int, dict[str, Graph]] = {}
    for i, plan in plans.items():
        declared = plan.declared
        hooks = {name: hook for name in ("on_step", "on_spike") if (hook := getattr(declared, name)) is not None}
        written = {name: each for name in hooks if (each := graph_or_none(hooks[name])) is not None}
        forms = tuple((name, arguments_of(hooks[name]), _form(each)) for name, each in written.items())
        layout = plan.synaptic, plan.in_turns, plan.watched, plan.bounds_wait, bool(declared.terms)
        switches = declared.since_spike, declared.when, declared.clip_on_read
        groups.setdefault((forms, layout, switches) if len(written) == len(hooks) else i, []).append(i)
        graphs[i] = written
    for group in groups.values():
        for first in range(0, len(group), most):
            which = group[first : first + most]
            on_step, on_spike = (
                _joined([graphs[i][name] for i in which], plans[which[0]].functions[name].arguments, synapses)
                if name in graphs[which[0]]
                else getattr(plans[which[0]].declared, name)
                for name in ("on_step", "on_spike")
            )
            yield which, stepwise.Alike([plans[i] for i in which], on_step, on_spike)


def _form(graph: Graph) -> Hashable:
    """All of it but the values of its constants."""
    places = {node: place for place, node in enumerate(in_order(graph.values()))}
    steps = tuple((node.function, node.name, node.dtype, *map(places.get, node.arguments)) for node in places)
    return steps, tuple((name, places[node]) for name, node in graph.items())


def _joined(graphs: Sequence[Graph], arguments: Sequence[str], synapses: int) -> Function:
    """One hook for graphs of one form, each for so many synapses. Their constants are laid side by side."""
    alike = {nodes[0]: nodes for nodes in zip(*(in_order(graph.values()) for graph in graphs), strict=True)}

    def for_all(leaf: Node) -> Node:
        return leaf if len({*alike[leaf]}) == 1 else constant(np.repeat([each.value for each in alike[leaf]], synapses))

    return as_function(rebuilt(graphs[0], for_all), arguments)
