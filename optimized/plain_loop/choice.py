"""Whether a network runs as a plain loop. That follows from its description alone, so that it always rounds alike."""

from collections.abc import Mapping

from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.options import Options
from voltplast.optimized.plain_loop.steppers import stepper_of
from voltplast.optimized.tracing.graph import FormError
from voltplast.optimized.tracing.tracer import graph_of

# The loop's time grows with the neurons, and that of the arrays with the populations. At so many for each they meet.
MOST_NEURONS, MOST_POPULATIONS = 20, 4
# So many synapses, each with a spike in every 100 ms, take as long as a neuron's step of 1 ms.
_SYNAPSES_LIKE_A_NEURON = 400


def why_no_loop(blueprint: Blueprint, wirings: Mapping[str, Wiring], options: Options, ranks: Ranks) -> str | None:
    if not options.plain_loop:
        return "plain_loop is False"
    if options.scheme != "auto" or options.count or ranks.size > 1:
        return "that is for the scheme 'auto', in one process and without count"
    cells = {name: each for name, each in blueprint.populations.items() if isinstance(each.model, Neuron)}
    synapses = sum(wiring.size for wiring in wirings.values())
    load = sum(each.n for each in cells.values()) + synapses * blueprint.dt / _SYNAPSES_LIKE_A_NEURON
    if not cells or load > MOST_NEURONS * min(len(cells), MOST_POPULATIONS):
        return "it has too many neurons and synapses to gain by one" if cells else "it has no neurons"
    if blueprint.followed():
        return "a projection or a Modulator follows a variable of its source"
    if any(projection.optimiser for projection in blueprint.projections.values()):
        return "a projection has an optimiser"
    whose = ""
    try:
        for plan in filter(None, (projection._plan for projection in blueprint.projections.values())):
            for name in plan.functions.keys() & plan.declared.signals.keys():
                whose = plan.functions[name].label
                graph_of(plan.functions[name])
        for population in cells.values():
            whose = f"{type(population.model).__name__}.step"
            stepper_of(population, blueprint.dt)
    except FormError as error:
        return f"{whose} cannot be traced: {error}"
    return None
