"""Optimisers: a rule's changes add up, and `Simulation.apply_updates` moves the weights by what is made of the sum."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE
from voltplast.model.parameters import Parameters, number


class Optimiser(Parameters):
    """The base of `SGD` and `Adam`. `variables` are those that it keeps for each synapse, which start at 0."""

    variables: ClassVar[tuple[str, ...]] = ()

    rate: float = number(NON_NEGATIVE)

    def descend(self, gradient: Array, own: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        """What to take off the weights, and its variables after that."""
        raise NotImplementedError


class SGD(Optimiser):
    """Gradient descent: w -= rate·g."""

    def descend(self, gradient: Array, own: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        return self.rate * gradient, {}


class Adam(Optimiser):
    """Kingma and Ba (2015). In its k-th update:

    m += (1 - beta1)(g - m)      u += (1 - beta2)(g² - u)      w -= rate·√(1 - beta2^k)/(1 - beta1^k)·m/(√u + epsilon)
    """

    variables = ("first_moment", "second_moment", "updates")

    beta1: float = number(NON_NEGATIVE, default=0.9)
    beta2: float = number(NON_NEGATIVE, default=0.999)
    epsilon: float = number(POSITIVE, default=1e-8)

    def validate(self) -> None:
        for name, beta in [("beta1", self.beta1), ("beta2", self.beta2)]:
            if beta >= 1:
                raise ValueError(f"Adam.{name} must be below 1, got {beta}")

    def descend(self, gradient: Array, own: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        m, u, updates = (own[name] for name in self.variables)
        m = m + (1 - self.beta1) * (gradient - m)
        u = u + (1 - self.beta2) * (gradient**2 - u)
        k = updates[:1] + 1  # the same for all
        rate = self.rate * np.sqrt(1 - self.beta2**k) / (1 - self.beta1**k)
        return rate * m / (np.sqrt(u) + self.epsilon), dict(zip(self.variables, (m, u, updates + 1), strict=True))
