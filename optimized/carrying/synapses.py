"""A carrying projection as the engine and `Simulation` see it."""

import math
from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.grid import whole_steps
from voltplast.model.handles import Projection
from voltplast.model.runtime.contract import ALL, Arrays, ProjectionState
from voltplast.model.runtime.synapse_noise import noise_of
from voltplast.optimized.carrying.matrices import Dense, matrix_for
from voltplast.optimized.carrying.outer_products import OuterProducts
from voltplast.optimized.carrying.stepwise import Static, Stepwise
from voltplast.optimized.normalising import correction_of
from voltplast.optimized.projection import BundledSynapses


def carrying_path(projection: Projection, scheme: str) -> str:
    return "static" if projection.rule is None else "outer products" if scheme == "cumulative" else "stepwise"


class CarryingSynapses(BundledSynapses):
    """Those onto one rank's neurons, of which there must be some. They take the place of an `empty` projection."""

    def __init__(self, blueprint: Blueprint, projection: Projection, empty: BundledSynapses) -> None:
        super().__init__(wiring := empty._wiring, empty.scheme, empty.path, empty.tally, empty._now)
        self.projection, self.signals, signals, dt = projection, empty.signals, empty.signals, blueprint.dt
        self._sources = None if len(wiring.origins) == projection.pre._size else wiring.origins.astype(np.intp)
        declared = None if signals is None else signals.plan.declared
        # A hook is given synapses alone.
        self.matrix = matrix = matrix_for(wiring, projection.gain, declared is None or declared.on_step is None)
        plus, minus = projection._bounds(False), projection._bounds(True)
        bounds = (np.where(wiring.inhibitory, *pair) for pair in [(minus.low, plus.low), (minus.high, plus.high)])
        low, high = (matrix.in_cells(bound) if bound.ndim else bound for bound in bounds)

        self._traces: Arrays = {}
        self._filters: list[tuple[Array, float | None]] = []
        for name, tau in signals.plan.carried.items() if signals else ():
            self._traces[name] = np.zeros(len(wiring.origins))
            self._filters.append((self._traces[name], None if tau is None else -math.expm1(-dt / tau)))
        if signals is None:
            self.weights = Static(matrix, low, high)
        elif self.path == "outer products":
            assert isinstance(matrix, Dense) and matrix.holes is None
            self.weights = OuterProducts(matrix, low, high, signals, self._traces)
        else:
            self.weights = Stepwise(matrix, low, high, signals, self._traces, noise_of(blueprint, projection, wiring))
        self._held: Array | None = None
        self._period = projection.normalise and whole_steps("Normalise.every", projection.normalise.every, dt)

    def restore(self, step: int, state: ProjectionState) -> None:
        assert state.in_flight is not None
        self.matrix.arriving[:] = np.roll(state.in_flight.sum(axis=0), step + 1, axis=0)
        self.assign({name: np.asarray(values) for name, values in state.learned.items()})
        for name, trace in self._traces.items():
            trace[:] = np.asarray(state.traces[name])[self._wiring.starts[:-1]]

    def step(self, k: int, values: Array) -> None:
        """`values` are those of the source's whole population."""
        if self._sources is not None:
            values = values.take(self._sources)
        for trace, share in self._filters:
            trace[:] = values if share is None else trace + share * (values - trace)
        self.weights.learn(k)
        if self._held is not None:
            self.matrix.send(k, values, self._held)
        else:
            self.weights.send(k, values)
            if self._period and k % self._period == 0:
                self._normalise()
        if self.tally is not None:
            self.tally.synapse_calls += len(self._wiring.post)

    def _normalise(self) -> None:
        wiring, normalise = self._wiring, self.projection.normalise
        assert normalise is not None and wiring.totals is not None
        learned, weights, totals = self.learned(), self.sample("weight"), wiring.totals.ravel()
        groups = wiring.post + wiring.inhibitory * len(wiring.share)
        sums, counts = np.bincount(groups, weights, len(totals)), np.bincount(groups, minlength=len(totals))
        combine, correction = correction_of(normalise.how, totals, sums, counts)
        weights = combine(weights, correction[groups])
        level = self.weights.weight_of({"level": weights}, self._cells(ALL)) + learned.get("pending", 0.0)
        self.assign({"level": level})

    def _cells(self, at: Array | slice) -> Array | slice:
        if self.matrix.cells is not None:
            return self.matrix.cells[at]
        return np.arange(*at.indices(self.matrix.size)) if isinstance(at, slice) and at != ALL else at

    def _of_synapses(self, variable: str, at: Array | slice) -> Array:
        if variable in self._traces:
            return self.trace_parts(at)[variable]
        if variable != "weight":
            return self.learned(at)[variable]
        cells = self._cells(at)
        return self.weights.weight_of(self.learned(at), cells) if self._held is None else self._held[cells].copy()

    def learned(self, at: Array | slice = ALL) -> Arrays:
        return self.weights.present(self._cells(at))

    def trace_parts(self, at: Array | slice = ALL) -> Arrays:
        synapses = np.arange(*at.indices(len(self._wiring.post))) if isinstance(at, slice) else at
        sources = self._wiring.starts.searchsorted(synapses, "right") - 1
        return {name: trace[sources] for name, trace in self._traces.items()}

    def assign(self, learned: Mapping[str, Array]) -> None:
        self.weights.assign({name: self.matrix.in_cells(values) for name, values in learned.items()})

    def hold(self, weights: Array | None) -> None:
        self._held = None if weights is None else self.matrix.in_cells(weights)

    def state(self, at: Array | slice = ALL) -> ProjectionState:
        state = super().state(at)
        assert state.in_flight is not None
        state.in_flight[0] = np.roll(self.matrix.arriving, -self._now() - 1, axis=0)
        return state

    def bytes_held(self) -> int:
        arrays = [self.matrix.arriving, *self.weights.variables.values(), *self._traces.values()]
        return super().bytes_held() + sum(array.nbytes for array in arrays)
