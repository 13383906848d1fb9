"""Populations whose step needs the values of all their neurons, as a softmax does. Ranks meet in every step."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.runtime.ranks import Ranks
from voltplast.optimized.kernels.kernel import Kernel


class _Bystander(Kernel):
    """On a rank that has none of the neurons."""

    def step(self, k: int) -> None:
        self.gathered(np.empty(0))


def in_order_of_stepping(blueprint: Blueprint, kernels: Mapping[str, Kernel], ranks: Ranks) -> dict[str, Kernel]:
    def gathered(values: Array) -> Array:
        return np.concatenate(ranks.allgather(values))

    stepping = {}
    for name, population in blueprint.populations.items():
        if ranks.size > 1 and isinstance(population.model, Neuron) and population.model._gathers:
            stepping[name] = kernels.get(name) or _Bystander(blueprint, name, range(0))
            stepping[name].gather_by(gathered)
        elif name in kernels:
            stepping[name] = kernels[name]
    return stepping
