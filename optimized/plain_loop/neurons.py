"""The loop's first part: each neuron takes its input, steps, and tells of its spikes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.poisson import Candidates
from voltplast.model.runtime.recording import Samples
from voltplast.model.surroundings import Surroundings
from voltplast.optimized.kernels.kernel import PlainKernel
from voltplast.optimized.plain_loop import steppers
from voltplast.optimized.plain_loop.source import Source
from voltplast.optimized.tracing.graph import Node, constant, operation, rebuilt, variable

LEVELS = "input levels"

# Gets the step, the neuron, and how often it fired.
Listener = Callable[[int, int, float], None]


class Neurons:
    """Attributes:
    words: For each neuron, the loop's name for each of its variables and inputs.
    """

    def __init__(self, code: Source, kernel: PlainKernel, listeners: Sequence[Listener]) -> None:
        self._code, self._kernel, self._cells, self._listeners = code, kernel, kernel.cells, listeners
        self._names, self.n = list(kernel.variables()), len(kernel.share)
        self._table = np.zeros((self.n, len(self._names)))
        self._recorded: list[tuple[Samples, list[float]]] = []
        self.words = [dict(zip(self._names, code.kept(row, self._names), strict=True)) for row in self._table]
        self._surroundings = Surroundings(self._cells.model.step)
        self._written_for, population = self._form(), kernel.blueprint.populations[kernel.name]
        self._not_a_count: tuple[Array, int] | None = None
        graph = self._with_inputs(steppers.stepper_of(population, kernel.blueprint.dt))
        # One that has only now come to 0 does not count, or a resumed run would round in another way.
        start, now = initial_variables(population, kernel.share), kernel.variables()
        graph = _without_silent(graph, [name for name in self._names if not (start[name].any() or now[name].any())])
        for i, words in enumerate(self.words):
            code.comment(f"Neuron {i} of {kernel.name!r}")
            changed = {words[name]: graph[name] for name in self._names if graph[name] is not variable(name)}
            code.assign(changed, words, i)
            for in_flight, _, _ in kernel.inlets:
                code.line(f"{words[str(id(in_flight))]} = 0.0")
            with code.block(f"if {words['spikes']}"):
                code.line(f"{code.given(self._fire, 'fire')}(k, {i}, {words['spikes']})")

    def _with_inputs(self, stepper: steppers.Stepper) -> dict[str, Node]:
        code, cells, stimulus = self._code, self._cells, self._cells.stimulus
        inputs: dict[str, Node] = defaultdict(lambda: constant(0.0), {name: variable(name) for name in self._names})
        inputs[steppers.STEP] = variable(steppers.STEP)
        for words in self.words:
            words[steppers.STEP] = "float(k)"
        for place, row in enumerate(stimulus.rows_in_use):
            held, name = functools.partial(self._held, place), steppers.HELD[row]
            inputs[name] = self._fed(held, name) if stimulus.varies else self._steady(place, name)
        for in_flight, receptor, inhibitory in self._kernel.inlets:
            now = code.row(len(in_flight.values))
            for i, words in enumerate(self.words):
                words[str(id(in_flight))] = f"{code.given(in_flight.values[:, i], 'in_flight')}[-{now}]"
            inputs[steppers.arriving(receptor, inhibitory)] += variable(str(id(in_flight)))
        for place, each in enumerate(stimulus.background):
            drawn = self._fed(functools.partial(self._background, place), "background")
            inputs[steppers.arriving(each.receptor, each.weight < 0)] += drawn
        for name in stepper.normals:
            normals = functools.partial(_during, cells.normals(name).from_step)
            inputs[steppers.normal(name)] = self._fed(normals, "normal")
        if steppers.RATE in stepper.graph:
            feed_levels(code, cells.candidates, self.words)
            rate = rebuilt({"": stepper.graph[steppers.RATE]}, lambda leaf: inputs[leaf.name] if leaf.name else leaf)
            inputs[steppers.DRAWN] = poisson_count(rate[""])
        graph = rebuilt(stepper.graph, lambda leaf: inputs[leaf.name] if leaf.name else leaf)
        for place, (neurons, _) in enumerate(stimulus.forced):
            forced = self._fed(functools.partial(self._forced, place), "forced")
            is_forced = np.isin(np.arange(self.n), np.arange(self.n)[neurons])
            graph["spikes"] = operation(np.where, is_forced, forced, graph["spikes"])
        return graph

    def _held(self, row: int, steps: range) -> Array:
        return _during(self._cells.stimulus.from_step, steps)[:, row]

    def _background(self, place: int, steps: range) -> Array:
        _, weight, neurons, counts = self._cells.stimulus.background[place]
        return self._among(neurons, weight * _during(counts.from_step, steps))

    def _forced(self, place: int, steps: range) -> Array:
        neurons, trains = self._cells.stimulus.forced[place]
        return self._among(neurons, trains.counts_during(steps))

    def _steady(self, place: int, name: str) -> Node:
        """A drive that only `set_drive` changes."""
        for words in self.words:
            words[name] = self._code.name(name)
        values = self._code.fetched(lambda _: self._cells.stimulus.held(1)[place].tolist(), "drive")
        self._code.before(f"[{', '.join(words[name] for words in self.words)}] = {values}")
        return variable(name)

    def _fed(self, during: Callable[[range], Array], label: str) -> Node:
        name = f"input {len(self.words[0])}"
        for words, word in zip(self.words, feed_columns(self._code, during, self.n, label), strict=True):
            words[name] = word
        return variable(name)

    def _among(self, neurons: slice | Array, columns: Array) -> Array:
        table = np.zeros((len(columns), self.n))
        table[:, neurons] = columns
        return table

    def _fire(self, k: int, neuron: int, count: float) -> None:
        if count < 0 or count % 1:  # told at the end, when the variables can show why
            self._not_a_count = self._not_a_count or (np.full(self.n, count), k)
            return
        for listener in self._listeners:
            listener(k, neuron, count)

    def record(self, samples: Samples) -> None:
        values: list[float] = []
        self._recorded.append((samples, values))
        row = "".join(f"{self.words[i][samples.variable]}, " for i in np.arange(self.n)[samples.at])
        with self._code.block(f"if not k % {self._code.given(samples.every)}" if samples.every > 1 else None):
            self._code.line(f"{self._code.given(values.extend, 'record')}(({row}))")

    def _form(self) -> object:
        """What the text depends on, of all that may change between two runs."""
        stimulus = self._cells.stimulus
        return self._surroundings.look(), stimulus.varies, [each.weight < 0 for each in stimulus.background]

    def is_outdated(self) -> bool:
        return self._form() != self._written_for

    def begin(self) -> None:
        self._table.T[:] = [self._cells.variables[name] for name in self._names]

    def end(self) -> None:
        self._cells.variables.update(zip(self._names, self._table.T.copy(), strict=True))
        if self._not_a_count:
            self._cells.checked_spikes(*self._not_a_count)
        for samples, values in self._recorded:
            if values:
                samples.extend(np.reshape(values, (-1, samples.columns)))
                values.clear()


def _without_silent(graph: dict[str, Node], zeros: list[str]) -> dict[str, Node]:
    """With 0 for each variable that is 0 and will stay so, such as a current that no synapse feeds."""
    while zeros:
        simpler = rebuilt(graph, lambda leaf: constant(0.0) if leaf.name in zeros else leaf)  # noqa: B023
        if all(simpler[name].equals(0) for name in zeros):
            return simpler | {name: variable(name) for name in zeros}
        zeros = [name for name in zeros if simpler[name].equals(0)]
    return graph


def _during(from_step: Callable[[int], Array], steps: range) -> Array:
    """A row for each step, from what gives those of a step and some after it."""
    rows, step = [], steps.start
    while step < steps.stop:
        rows.append(from_step(step)[: steps.stop - step])
        step += len(rows[-1])
    return np.concatenate(rows)


def feed_columns(code: Source, during: Callable[[range], Array], n: int, label: str) -> list[str]:
    """A name for each neuron's column of a table of (steps, neurons)."""
    columns = functools.lru_cache(1)(lambda steps: np.broadcast_to(during(steps), (len(steps), n)).T.tolist())
    return [code.fed(lambda steps, i=i: columns(steps)[i], label) for i in range(n)]  # type: ignore[misc]


def feed_levels(code: Source, candidates: Candidates, words: Sequence[dict[str, str]]) -> None:
    """Give each neuron the levels of its candidates in each step, which are mostly none."""

    @functools.lru_cache(1)
    def columns(steps: range) -> list[list[Any]]:
        table: list[list[Any]] = [[()] * len(steps) for _ in words]
        for step, neuron, level in candidates.during(steps):
            table[neuron][step - steps.start] += (level,)
        return table

    for i, own in enumerate(words):
        own[LEVELS] = code.fed(lambda steps, i=i: columns(steps)[i], "levels")  # type: ignore[misc]


def poisson_count(rate: Node) -> Node:
    """The rate is worked out only in a step that has candidates."""
    return operation(np.where, variable(LEVELS), operation(count_below, variable(LEVELS), rate), 0.0)


def count_below(levels: Values, rate: Values) -> Values:
    return np.float64(sum(level < rate for level in levels))
