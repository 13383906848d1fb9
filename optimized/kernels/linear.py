"""The base of tuned kernels: the state is one matrix, and a small matrix product advances it."""

import itertools
from collections.abc import Sequence

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros, constant
from voltplast.model.blueprint import Blueprint
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import counts_from_spikes
from voltplast.model.runtime.poisson import PoissonCounts
from voltplast.model.runtime.stimulus import Stimulus
from voltplast.optimized.delivery.rings import InFlight
from voltplast.optimized.kernels.kernel import Kernel, Reader
from voltplast.optimized.kernels.products import Product, product

# The names of `Stimulus.held`'s rows in the state matrix.
HELD_ROWS = ("held current", "held g_ex", "held g_in")

# Pieces this wide stay in the cache, and are too small for BLAS to start threads that would fight MPI's ranks.
_WIDEST_PIECE = 6000
# BLAS rounds the columns of an incomplete block differently. Spare columns complete the last one, so that a neuron's
# rounding does not depend on its place in a rank's share.
_BLOCK = 8
_SPARE_VOLTAGE = -70.0
# A decaying variable would end as a subnormal number, on which many processors are a hundred times slower.
_NEGLIGIBLE = 1e-200
_INPUTS_AHEAD = 2**14


class _Weighted:
    """A PoissonInput's counts times its weight: a row for each of the steps from `first` to `stop`."""

    def __init__(self, counts: PoissonCounts, weight: float) -> None:
        self._counts, self._weight = counts, constant(weight)
        self._table = aligned_zeros(max(_INPUTS_AHEAD // max(counts.n, 1), 1), counts.n)
        self.rows, self.first, self.stop, self.silent = list(self._table), 0, 0, True

    def look_ahead(self, k: int) -> None:
        counts = self._counts.from_step(k)[: len(self._table)]
        table = self._table[: len(counts)]
        table[...] = counts  # a cast by itself is quicker than one inside a multiplication
        table *= self._weight
        self.first, self.stop, self.silent = k, k + len(counts), not np.count_nonzero(counts)


class LinearKernel(Kernel):
    """Two copies of the state take turns: step k reads `states[(k - 1) % 2]` and writes `states[k % 2]`."""

    def __init__(self, blueprint: Blueprint, name: str, share: range) -> None:
        super().__init__(blueprint, name, share)
        self.stimulus = Stimulus(blueprint, name, share)
        self.held_rows = [HELD_ROWS[row] for row in self.stimulus.rows_in_use]
        self._initial = initial_variables(blueprint.populations[name], share)
        self._inlets: list[tuple[InFlight, str, np.ufunc]] = []
        self.width = -(-len(share) // _BLOCK) * _BLOCK
        self._no_spikes = np.zeros(len(share))
        self.k = 0

    def lay_out(self, names: Sequence[str]) -> None:
        """Allocate the state, with these rows, and start it. The held rows must follow "one"."""
        self.names, self.states = list(names), aligned_zeros(2, len(names), self.width)
        self.rows = [dict(zip(names, state[:, : len(self.share)], strict=True)) for state in self.states]
        self.states[:, self.names.index("one")] = 1.0
        self.states[:, self.names.index("v"), len(self.share) :] = _SPARE_VOLTAGE
        count, blocks = -(-self.width // _WIDEST_PIECE), self.width // _BLOCK
        edges = [blocks * piece // count * _BLOCK for piece in range(count + 1)]
        self.pieces = [slice(*ends) for ends in itertools.pairwise(edges)]
        self.reload_input()
        self.restore(0, self._initial)

    def product(self, matrix: Array, old: Array, new: Array) -> Product:
        return product(matrix, old, new, self.blueprint.populations[self.name].n)

    def advancing(self, matrix: Array, inputs: slice) -> list[list[Product]]:
        """For even and for odd steps, what works out the first rows of the new state from these rows of the old."""
        return [
            [self.product(matrix[:, inputs], old[inputs, piece], new[: len(matrix), piece]) for piece in self.pieces]
            for new, old in (self.states, self.states[::-1])
        ]

    def advance_by(self, matrix: Array, conducting: bool) -> None:
        """Prepare `advance`."""
        self._products = self.advancing(matrix, slice(2, -1) if conducting else slice(None))
        self._relaxing = conducting and [(*new[:2], old[-1], new[-1]) for new, old in (self.states, self.states[::-1])]

    def unit(self, name: str) -> Array:
        """A row as a linear form, so that the matrix can be built by doing the step's arithmetic on forms."""
        return np.array([float(name == row) for row in self.names])

    def inlet(self, receptor: str, inhibitory: bool) -> tuple[str, np.ufunc]:
        """The row that input of this kind changes, and how."""
        raise NotImplementedError

    def attach(self, in_flight: InFlight, receptor: str, inhibitory: bool) -> None:
        self._inlets.append((in_flight, *self.inlet(receptor, inhibitory)))

    def reload_input(self) -> None:
        self.stimulus = Stimulus(self.blueprint, self.name, self.share)
        first = self.names.index("one") + 1
        self._held = list(self.states[:, first : first + len(self.held_rows), : len(self.share)])
        for rows in self._held:
            rows[:] = self.stimulus.held(self.k + 1)
        self._background: list[tuple[list[Array], Array | None, np.ufunc, _Weighted]] = []
        for receptor, weight, neurons, counts in self.stimulus.background:
            name, combine = self.inlet(receptor, weight < 0)
            span, group = (neurons, None) if isinstance(neurons, slice) else (slice(None), neurons)
            in_turn = [rows[name][span] for rows in self.rows]
            self._background.append((in_turn, group, combine, _Weighted(counts, weight)))

    def advance(self, k: int) -> None:
        """Take step k by the matrix of `advance_by`, and then its input.

        With conductances, the first two rows that it gives are an exponent and a pull. The last row is then v, which
        relaxes toward pull/exponent.
        """
        self.k = k
        if self.stimulus.varies:
            self.update_held(k)
        for advance in self._products[k % 2]:
            advance()
        if self._relaxing:
            exponent, pull, v_before, v = self._relaxing[k % 2]
            settled = np.divide(pull, exponent, pull)
            np.subtract(v_before, settled, v)
            v *= np.exp(exponent, exponent)
            v += settled
        self.take_input(k)

    def update_held(self, k: int) -> None:
        self._held[1 - k % 2][...] = self.stimulus.held(k)

    def take_input(self, k: int) -> None:
        for in_flight, name, combine in self._inlets:
            if k <= in_flight.last_arrival:
                in_flight.deliver(k, self.rows[k % 2][name], combine)
        for in_turn, group, combine, weighted in self._background:
            if not weighted.first <= k < weighted.stop:
                weighted.look_ahead(k)
            if weighted.silent:
                continue
            if group is None:
                combine(in_turn[k % 2], weighted.rows[k - weighted.first], in_turn[k % 2])
            else:
                combine.at(in_turn[k % 2], group, weighted.rows[k - weighted.first])

    def reader(self, variable: str) -> Reader:
        if variable not in self.names:
            return super().reader(variable)
        in_turn = [rows[variable] for rows in self.rows]
        return lambda k: in_turn[k % 2]

    def read(self, variable: str) -> Array:
        if variable == "spikes":
            return self._no_spikes if self.spikes is None else counts_from_spikes(self.spikes, len(self.share))
        rows = self.rows[self.k % 2]
        return rows[variable] if variable in rows else self.derived(variable)

    def derived(self, variable: str) -> Array:
        """A variable of the plain stepper that is no row of the state. One that nothing raises is 0."""
        return (self.rows[0]["v"] + self.rows[1]["v"]) / 2 if variable == "v_mean" else self._no_spikes

    def variables(self) -> Arrays:
        return {name: self.read(name) for name in self._initial}

    def restore(self, k: int, variables: Arrays) -> None:
        self.k = k
        for rows in self.rows:
            for name in variables.keys() & rows.keys():
                rows[name][:] = variables[name]

    def tidy(self) -> None:
        state = self.states[self.k % 2]
        state[np.abs(state) < _NEGLIGIBLE] = 0.0

    def not_finite(self) -> str | None:
        rows = self.rows[self.k % 2]
        return next((name for name in self._initial if name in rows and not np.isfinite(rows[name]).all()), None)
