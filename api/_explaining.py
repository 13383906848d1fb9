"""Saying which path a rule gets, and how a network is run."""

from voltplast._audit.engine import AuditedEngine
from voltplast._simulation import Simulation
from voltplast.model.checks import crossing, vetting
from voltplast.model.checks.values import check_instance
from voltplast.model.handles import Population
from voltplast.model.network import Network
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.optimisers import Optimiser
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.refusals import check_names
from voltplast.model.rules.rule import Rule, Site
from voltplast.model.runtime.cells import initial_variables
from voltplast.optimized.carrying import form
from voltplast.optimized.engine import OptimizedEngine
from voltplast.optimized.forms.paths import explanation


def explain(
    rule: Rule | Network | Simulation,
    neuron: Neuron | Population | None = None,
    *,
    receptor: str | None = None,
    dt: float = 0.1,
    optimiser: Optimiser | None = None,
) -> str:
    """Which path the scheme "auto" takes for this rule on this neuron, and what keeps it from a faster one.

    Given a network or a simulation alone, it names each projection's path, and prints the plain loop that a small
    network runs as, or says why there is none.

    Args:
        rule: A rule, shipped or your own. Or a network, or a simulation.
        neuron: The postsynaptic model, or a population of it.
        receptor: Where the synapses sit, if not on the neuron's first receptor.
        dt: The step in ms.
        optimiser: As for `connect`.
    """
    if isinstance(rule, Network | Simulation) and neuron is None:
        return _of_simulation(rule if isinstance(rule, Simulation) else Simulation(rule))
    check_instance("explain: rule", rule, Rule, "a rule such as Clopath()")
    check_instance("explain: neuron", neuron, (Neuron, Population), "a neuron model such as AdEx(), or a population")
    assert isinstance(rule, Rule) and neuron is not None
    vetting.check_optimiser("explain", optimiser, rule)
    net = Network(dt)
    cells = neuron if isinstance(neuron, Population) else net.add("neuron", neuron)
    model = vetting.receiving_neuron("explain: neuron", cells)
    site = Site(model, vetting.checked_receptor("explain", receptor, model.receptors), net.dt, optimiser=optimiser)
    plan = Plan(rule, crossing.site_that_suits(rule, site))
    check_names(plan, initial_variables(cells, range(1)))
    return form.explanation(plan) if plan.site.carries else explanation(plan)


def _of_simulation(sim: Simulation) -> str:
    engine = sim._running.engine
    engine = engine._engine if isinstance(engine, AuditedEngine) else engine
    paths = "".join(f"{name!r}: {path}\n" for name, path in sim.paths.items())
    if not isinstance(engine, OptimizedEngine):
        return f"{paths}The network runs in the reference."
    if (loop := sim._running.call(lambda _: engine.plain_loop())) is None:
        return f"{paths}The network runs on arrays. What keeps it from a plain loop: {engine.why_no_loop}."
    return f"{paths}The network is small, so it runs as a plain loop:\n\n{loop.source.for_reading()}"
