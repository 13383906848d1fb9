"""Whether a rule's step is a sum of outer products, each of a trace and a function of postsynaptic quantities."""

from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.polynomials import polynomials_of
from voltplast.optimized.tracing.graph import FormError, Node, constant, why_not
from voltplast.optimized.tracing.tracer import graph_of


def products_in_hook(plan: Plan) -> dict[str, Node]:
    """What `on_step` multiplies each trace by. The terms are such products anyway."""
    declared = plan.declared
    if declared.state:
        raise FormError(f"it keeps a state for each synapse ({', '.join(declared.state)})")
    if declared.on_step is None:
        return {}
    if declared.when is not None:
        raise FormError(f"it acts only when {declared.when} is not zero")
    graph = graph_of(declared.on_step)
    changes = polynomials_of(graph, {name: {(name,): constant(1.0)} for name in plan.synaptic}).get("w", {})
    for monomial in changes:
        if len(monomial) != 1 or monomial[0] not in plan.carried:
            raise FormError(f"its on_step has a part in {' times '.join(monomial) or 'no trace'}")
    return {trace: coefficient for (trace,), coefficient in changes.items()}


def explanation(plan: Plan) -> str:
    name = type(plan.rule).__name__
    if (reason := why_not(products_in_hook, plan)) is not None:
        return f"{name} runs stepwise, over all synapses in each step. What keeps it from outer products: {reason}."
    return (
        f"{name} runs on outer products, many steps in one matrix product, where each source reaches each target with "
        "one delay. Elsewhere it runs stepwise."
    )
