"""Saying which path a rule gets."""

from voltplast.model.checks import crossing, vetting
from voltplast.model.checks.values import check_instance
from voltplast.model.handles import Population
from voltplast.model.network import Network
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.optimisers import Optimiser
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule, Site
from voltplast.model.runtime.cells import initial_variables
from voltplast.optimized.carrying import form
from voltplast.optimized.forms.paths import explanation


def explain(
    rule: Rule,
    neuron: Neuron | Population,
    *,
    receptor: str | None = None,
    dt: float = 0.1,
    optimiser: Optimiser | None = None,
) -> str:
    """Which path the scheme "auto" takes for this rule on this neuron, and what keeps it from a faster one.

    Args:
        rule: A rule, shipped or your own.
        neuron: The postsynaptic model, or a population of it.
        receptor: Where the synapses sit, if not on the neuron's first receptor.
        dt: The step in ms.
        optimiser: As for `connect`.
    """
    check_instance("explain: rule", rule, Rule, "a rule such as Clopath()")
    check_instance("explain: neuron", neuron, (Neuron, Population), "a neuron model such as AdEx(), or a population")
    vetting.check_optimiser("explain", optimiser, rule)
    net = Network(dt)
    cells = neuron if isinstance(neuron, Population) else net.add("neuron", neuron)
    model = vetting.receiving_neuron("explain: neuron", cells)
    site = Site(model, vetting.checked_receptor("explain", receptor, model.receptors), net.dt, optimiser=optimiser)
    plan = Plan(rule, crossing.site_that_suits(rule, site))
    plan.check_names(initial_variables(cells, range(1)))
    return form.explanation(plan) if plan.site.carries else explanation(plan)
