"""A rule on a full matrix, where the changes of many steps wait for one matrix product.

In step l a term adds the outer product x(l)·g(l)ᵀ. With smoothing, whose decay in a step is d (and otherwise 0 for
every power), the weights j steps after the last fold are

    W(j) = level - d^j·pending + Σ (1 - d^(j-l))·x(l)·g(l)ᵀ

So what the sources' values r send, r·W(j), is one product of [r, -d^j·r, (1 - d^(j-l))·(r·x(l))] with the rows of
level, pending and g. A step only reads the matrix, and a fold writes it once in a window.

That holds while no weight meets a bound. None can move further than |pending| + Σ max|x|·max|g|, and once that could
reach one, the rest of the window is stepwise.
"""

from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.arrays import Array, Values, aligned_zeros
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.carrying.form import products_in_hook
from voltplast.optimized.carrying.matrices import Dense
from voltplast.optimized.carrying.stepwise import Stepwise
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.programs import Program

# In steps. Folds keep to this grid, so that neither a read nor the end of a run changes any rounding.
WINDOW = 64


class OuterProducts(Stepwise):
    stored = ("_rows", "_x", "_waiting", "_room")
    matrix: Dense

    def __init__(self, matrix: Dense, low: Values, high: Values, signals: Signals, traces: Arrays) -> None:
        super().__init__(matrix, low, high, signals, traces)
        terms = [(traces[term.trace], self._reader(term.signal), term.scale) for term in self._declared.terms]
        terms += [(traces[name], self._runner(Program([g])), 1.0) for name, g in products_in_hook(self._plan).items()]
        self._terms, (sources, targets) = terms, matrix.shape
        self._smoothed, folded = "pending" in self.variables, len(self.variables) * sources
        self._rows = aligned_zeros(folded + WINDOW * len(terms), targets)
        self.variables = dict(zip(self.variables, self._rows[:folded].reshape(-1, matrix.size), strict=True))
        self._x, self._g = aligned_zeros(WINDOW * len(terms), sources), self._rows[folded:]
        self._waiting = 0  # steps
        self._bounded = bool(np.isfinite(low).any() or np.isfinite(high).any())
        self._room = np.inf  # how far any weight may still move

        # For each number of waiting steps: how much of each row of g is in the level, and in what is pending.
        self._in_level = np.tile([scale for *_, scale in terms], WINDOW)
        ages = [np.arange(j)[::-1].repeat(len(terms)) for j in range(WINDOW + 1)]
        self._in_pending = [self._smoothed * self._decay**age * self._in_level[: len(age)] for age in ages]
        vector = aligned_zeros(len(self._rows))
        self._of_level, self._of_pending = vector[:sources], vector[sources:folded]
        self._views = [
            (
                np.asarray(-(self._decay**j)),
                self._x[: (n := len(pending))],
                vector[folded : folded + n],
                self._in_level[:n] - pending,
                vector[: folded + n],
                self._rows[: folded + n],
            )
            for j, pending in enumerate(self._in_pending)
        ]

    def _reader(self, name: str) -> Callable[[int], Values]:
        """A postsynaptic quantity, as the synapses onto each target see it in a step."""
        rows, lag, targets = self._rings[name].rows, self.matrix.delay + self._plan.lag(name), self.matrix.targets
        return lambda step: rows[(step - lag) % len(rows)][targets]

    def _runner(self, program: Program) -> Callable[[int], Values]:
        readers = [self._reader(name) for name in program.reads]
        return lambda step: program.run(*[read(step) for read in readers])[0]

    def learn(self, step: int) -> None:
        if step % WINDOW == 1:
            self.assign({})
        if self._room >= 0:
            row = self._waiting * len(self._terms)
            for trace, read, scale in self._terms:
                self._x[row], self._g[row] = trace, read(step)
                if self._bounded:
                    self._room -= abs(scale) * np.abs(trace).max() * np.abs(self._g[row]).max()
                row += 1
            if self._room >= 0:
                self._waiting += 1
                return
            self._fold()
        super().learn(step)

    def send(self, step: int, values: Array) -> None:
        if not self._room >= 0:
            super().send(step, values)
            return
        minus_decay, x, of_g, shares, vector, rows = self._views[self._waiting]
        self._of_level[:] = values
        if self._smoothed:
            np.multiply(self._of_level, minus_decay, self._of_pending)
        np.multiply(x.dot(self._of_level), shares, of_g)
        self.matrix.send_product(step, vector, rows)

    def present(self, cells: Array | slice) -> Arrays:
        if not self._waiting:
            return super().present(cells)
        sources: Array | slice = slice(None)
        if not isinstance(cells, slice):
            rows, columns = np.divmod(cells, self.matrix.shape[1])
            sources, rows = np.unique(rows, return_inverse=True)
            cells = rows * self.matrix.shape[1] + columns
        some = {name: values.reshape(self.matrix.shape)[sources].copy() for name, values in self.variables.items()}
        self._add_waiting(some, sources)
        return {name: values.ravel()[cells] for name, values in some.items()}

    def assign(self, variables: Mapping[str, Array]) -> None:
        self._fold()
        super().assign(variables)
        if self._bounded:
            pending = self.variables.get("pending", 0.0)
            free = self.variables["level"] - pending
            self._room = float(np.min(np.minimum(free - self.low, self.high - free) - np.abs(pending)))

    def _fold(self) -> None:
        if self._waiting:
            self._add_waiting({name: each.reshape(self.matrix.shape) for name, each in self.variables.items()})
            self._waiting = 0

    def _add_waiting(self, matrices: Arrays, sources: Array | slice = slice(None)) -> None:
        in_pending = self._in_pending[self._waiting]
        n = len(in_pending)
        x, g = self._x[:n, sources].T, self._g[:n]
        matrices["level"] += (x * self._in_level[:n]) @ g
        if self._smoothed:
            matrices["pending"] *= self._decay**self._waiting
            matrices["pending"] += (x * in_pending) @ g
