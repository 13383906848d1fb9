"""The weights of a carrying projection: static, or with any rule, a step at a time."""

import math
from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.declaration import arguments_of, changes_of
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.synapse_noise import SynapseNoise, call_number
from voltplast.optimized.carrying.matrices import Matrix
from voltplast.optimized.signals import Signals


class Static:
    """`variables` are those of `ProjectionState.learned`. They and the bounds have a value for each cell."""

    stored: tuple[str, ...] = ()

    def __init__(self, matrix: Matrix, low: Values, high: Values) -> None:
        self.matrix, self.low, self.high = matrix, low, high
        self.variables: Arrays = {"level": np.zeros(matrix.size)}

    def learn(self, step: int) -> None:
        pass

    def send(self, step: int, values: Array) -> None:
        self.matrix.send(step, values, self.variables["level"])

    def present(self, cells: Array | slice) -> Arrays:
        """The variables of these cells, in new arrays."""
        return {name: values[cells].copy() for name, values in self.variables.items()}

    def weight_of(self, variables: Arrays, cells: Array | slice = slice(None)) -> Array:
        free = variables["level"] - variables["pending"] if "pending" in variables else variables["level"]
        low, high = (bound[cells] if np.ndim(bound) else bound for bound in (self.low, self.high))
        weights: Array = free.clip(low, high)
        return weights

    def assign(self, variables: Mapping[str, Array]) -> None:
        for name, values in variables.items():
            self.variables[name][:] = values


class Stepwise(Static):
    """`traces` has a value for each source, and is kept up to date by the caller."""

    def __init__(
        self,
        matrix: Matrix,
        low: Values,
        high: Values,
        signals: Signals,
        traces: Arrays,
        noise: SynapseNoise | None = None,
    ) -> None:
        super().__init__(matrix, low, high)
        self._plan, self._rings, self._traces = signals.plan, signals.rings, traces
        self._declared = declared = signals.plan.declared
        self._noise = noise
        if noise is not None and matrix.cells is not None:
            noise.keys = noise.keys[matrix.cells.argsort()]  # with a hook, every cell has a synapse
        self._arguments = arguments_of(declared.on_step)
        self.variables = {
            name: np.full(matrix.size, float(declared.state.get(name, 0))) for name in self._plan.variables
        }
        self._decay = 0.0 if declared.smoothing is None else math.exp(-self._plan.site.dt / declared.smoothing)

    def learn(self, step: int) -> None:
        declared, variables, level = self._declared, self.variables, self.variables["level"]
        if declared.on_step is not None:
            changes = changes_of(declared.on_step(*(self._argument(name, step) for name in self._arguments)))
            acting = True if declared.when is None else self._seen(declared.when, step) != 0
            for name, change in changes.items():
                variable = level if name == "w" else variables[name]
                np.add(variable, change, out=variable, where=acting)
        if declared.smoothing is not None:
            variables["pending"] *= self._decay
        for term in declared.terms:
            change = self.matrix.of_sources(term.scale * self._traces[term.trace])
            change *= self._seen(term.signal, step)
            level += change
            if declared.smoothing is not None:
                variables["pending"] += change
        if not declared.clip_on_read:
            level.clip(self.low, self.high, level)

    def send(self, step: int, values: Array) -> None:
        weights = self.weight_of(self.variables) if self._declared.clip_on_read else self.variables["level"]
        if self.matrix.holes is not None:
            weights[self.matrix.holes] = 0.0
        self.matrix.send(step, values, weights)

    def _seen(self, name: str, step: int) -> Array:
        return self.matrix.seen(self._rings[name], step - self._plan.lag(name))

    def _argument(self, name: str, step: int) -> Array:
        if name in self._traces:
            return self.matrix.of_sources(self._traces[name])
        if self._noise is not None and name in self._declared.noise:
            return self._noise.normal(name, self._noise.keys, step, call_number("on_step"))
        if name == "w":
            return self.weight_of(self.variables)
        if name in self._plan.synaptic:
            return np.full(self.matrix.size, {"w_min": self.low, "w_max": self.high, **self.variables}[name])
        return self._seen(name, step)
