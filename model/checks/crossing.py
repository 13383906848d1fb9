"""Whether the source has what a projection is to send, and whether the target takes it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import note
from voltplast.model.checks.values import check_choice
from voltplast.model.handles import Population, Projection
from voltplast.model.neurons.neuron import Neuron, is_shipped
from voltplast.model.neurons.sources import RateSource, Recorded
from voltplast.model.rules.declaration import Carried
from voltplast.model.rules.rule import Rule, Site
from voltplast.model.runtime.cells import Cells, initial_variables


def variables_of(population: Population) -> list[str]:
    if not isinstance(population.model, Neuron):
        return ["spikes"]
    return ["rate"] if isinstance(population.model, RateSource) else list(initial_variables(population, range(1)))


def site_that_suits(rule: Rule, site: Site) -> Site:
    """For a rule that is tried without a projection: one that carries a rate, if the rule has a `Carried` trace."""
    traces = getattr(rule.declare(site), "traces", None)
    carries = isinstance(traces, Mapping) and any(isinstance(each, Carried) for each in traces.values())
    return replace(site, carries="rate") if carries else site


def check_source(source: Population, carries: Any) -> None:
    model = source.model
    kind = "Recorded voltage" if isinstance(model, Recorded) else type(model).__name__
    if carries is None and isinstance(model, Neuron) and not model.fires:
        variable = "rate" if "rate" in variables_of(source) else "v"
        raise TypeError(
            f"connect: pre must be able to spike, got {source.name!r}, a {kind}. "
            f"To send one of its variables, connect with carries={variable!r}."
        )
    if carries is not None and not isinstance(model, Neuron):
        raise ValueError(
            f"connect: carries must be None, since {source.name!r}, a {kind}, has spikes alone. "
            "A RateSource has a rate to carry."
        )
    if carries is not None:
        check_choice(f"connect: carries, from {source.name!r}", carries, variables_of(source), "variable")


def check_arrival(blueprint: Blueprint, projection: Projection) -> None:
    neuron, receptor = projection.post.model, projection.receptor
    assert isinstance(neuron, Neuron)
    if projection.carries and projection._has_axonal_delay:
        raise ValueError("connect: axonal_delay must be 0 on a projection that carries a variable. Use delay.")
    if isinstance(neuron, Recorded) or not projection.gain or (neuron.fires and not projection.carries):
        return
    methods = ["carried"] if projection.carries else ["excitatory", "inhibitory"]
    if receptor not in _receptors_read(blueprint, projection.post.name, methods):
        what = f"carries {projection.carries!r}" if projection.carries else "sends spikes"
        problem = f"connect: the projection {what}, but {type(neuron).__name__}.step"
        call = f"inputs.{methods[0]}({receptor!r})"
        if is_shipped(neuron):
            raise ValueError(f"{problem} does not read {call}. Use a neuron that does, or gain=0 to learn alone.")
        note(f"{problem} did not read {call} in a trial step, so it may have no effect.")


def _receptors_read(blueprint: Blueprint, population: str, methods: list[str]) -> set[str]:
    cells, read = Cells(blueprint, population, range(min(blueprint.populations[population].n, 3))), set()

    def noting(method: Callable[[str], Values]) -> Callable[..., Values]:
        def noted(receptor: str = "soma") -> Values:
            read.add(receptor)
            return method(receptor)

        return noted

    for name in methods:
        setattr(cells.inputs, name, noting(getattr(cells.inputs, name)))
    with np.errstate(all="ignore"):
        cells.step(1)
    return read
