"""Bellec et al. (2020): recurrent spiking networks learn two tasks by e-prop, with the draws of NEST's examples.

In "sine" the output must follow a sum of sines, under the same input in every trial. In "evidence" seven cues come on
the left or the right, and after a second of silence the network must say which side had more.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import voltplast as vp
from voltplast.experiments._parameters import Checked, parameter, require_known
from voltplast.experiments._script import script

Array = NDArray[Any]

TASKS = ("sine", "evidence")
COLUMNS = ("task", "quantity", "iteration", "loss", "errors", "time_ms", "neuron", "value")
# A cell's step t is the readout's step t + 1, its error is back in step t + 2, and a synapse sees that in step t + 3.
_LATE, _TAIL = 1, 3


@dataclass(frozen=True)
class Parameters(Checked):
    tasks: tuple[str, ...] = parameter(TASKS, "sine, evidence or both")
    iterations: tuple[int, ...] = parameter((1500, 400), "updates: for sine and for evidence, or for both", 1, 10**6)
    seed: int = parameter(1, "seed of the weights and the trials", 0, 2**32 - 1)
    cells: int = parameter(100, "recurrent neurons, of which half adapt in the evidence task", 2, 10**4)
    batch: int = parameter(32, "trials for each update in the evidence task", 1, 1024)
    tests: int = parameter(0, "batches of fresh trials after training; the last trial is kept in full", 0, 10**4)
    scheme: str = parameter("auto", "the scheme of the simulation")

    def validate(self) -> None:
        for task in self.tasks:
            require_known("task", task, TASKS)
        require_known("scheme", self.scheme, ("auto", *vp.SCHEMES))
        if len(self.iterations) > len(TASKS):
            raise ValueError(f"iterations must be one number, or one for each of {TASKS}, got {self.iterations}")


class Trial(NamedTuple):
    """Who spikes, as (steps, inputs), and the target of each step, as (steps, readouts)."""

    spikes: Array
    target: Array


class Task:
    """A network, and its trials. `window` is the number of last steps in which the output counts."""

    name: str
    steps: int
    window: int
    scale: float

    def __init__(self, p: Parameters) -> None:
        self.p, self.rng = p, np.random.RandomState(p.seed)
        self.net = vp.Network(dt=1.0)

    def build(self, cell: vp.AdaptiveLIF, loss: str, optimiser: vp.Optimiser, *matrices: Array) -> None:
        w_in, w_rec, w_out, feedback = (matrix.astype(np.float32).astype(float) for matrix in matrices)
        np.fill_diagonal(w_rec, 0.0)
        net, window = self.net, (self.steps - self.window + _LATE, self.steps + _LATE)
        inputs = net.add("inputs", vp.SpikeSource([[]] * len(w_in)))
        cells = net.add("cells", cell, n=self.p.cells)
        readouts = net.add("readouts", vp.Readout(cell.tau_m, loss, window), n=w_out.shape[1])
        rule = vp.EProp(tau_out=cell.tau_m, c_reg=300.0, trial=self.steps)
        for pre, post, weight in [(inputs, cells, w_in), (cells, cells, w_rec), (cells, readouts, w_out)]:
            net.connect(pre, post, rule, weight=weight, delay=1.0, signed=True, optimiser=optimiser)
        net.connect(readouts, cells, weight=feedback.T, delay=1.0, signed=True, carries="error", receptor="feedback")
        net.drive(readouts, vp.Target(0.0))
        net.record(readouts, "output")

    def batch(self) -> Iterator[Trial]:
        raise NotImplementedError

    def judged(self, output: Array, target: Array) -> tuple[float, float]:
        """A trial's loss, and whether its answer is wrong, given the steps of the window."""
        raise NotImplementedError

    def present(self, sim: vp.Simulation, trial: Trial) -> Array:
        """Run a trial and clear what it leaves behind. Return the output in each step."""
        sim.clear_recordings()
        now = sim.time
        sim.set_spikes("inputs", [now + train.nonzero()[0] for train in trial.spikes.T])
        padded = np.pad(trial.target, [(_LATE, _TAIL - _LATE), (0, 0)])
        sim.set_drive("readouts.Target", vp.Target(vp.Schedule(padded, 1.0, repeat=True)))
        sim.run(self.steps + _TAIL)
        sim.reset()
        return sim.trace("readouts", "output").to_numpy()[_LATE : _LATE + self.steps]

    def go_through(self, sim: vp.Simulation, trials: Iterator[Trial]) -> dict[str, float]:
        found = [self.judged(self.present(sim, each)[-self.window :], each.target[-self.window :]) for each in trials]
        return dict(zip(("loss", "errors"), np.mean(found, axis=0), strict=True))


class Sine(Task):
    name, steps, window, scale = "sine", 1000, 1000, 1.0

    def __init__(self, p: Parameters) -> None:
        super().__init__(p)
        rng, n = self.rng, p.cells
        matrices = [rng.randn(100, n) / 10, *(rng.randn(n, columns) / np.sqrt(n) for columns in (n, 1, 1))]
        cell = vp.AdaptiveLIF(tau_m=30.0, v_th=0.03, t_ref=0.0, zeta=1 - np.exp(-1 / 30))
        self.build(cell, "squared", vp.SGD(1e-4), *matrices)

        spikes = rng.rand(self.steps, 100) < 0.05
        spikes[0] = False
        amplitudes, phases = rng.uniform(0.5, 2.0, 4), rng.uniform(0.0, 2 * np.pi, 4)
        target = np.sin(np.linspace(phases, phases + 2 * np.pi * np.array([1, 2, 3, 5]), self.steps)) @ amplitudes
        target -= target[0]
        self._trial = Trial(spikes, target[:, None] / np.abs(target).max())

    def batch(self) -> Iterator[Trial]:
        yield self._trial

    def judged(self, output: Array, target: Array) -> tuple[float, float]:
        return np.sum((output - target) ** 2) / 2, np.nan


class Evidence(Task):
    name, steps, window = "evidence", 2250, 150

    def __init__(self, p: Parameters) -> None:
        super().__init__(p)
        rng, n, self.scale = self.rng, p.cells, 1 / (p.batch * self.window)
        reach = np.sqrt(6 / (n + 2))
        matrices = [rng.randn(40, n) / np.sqrt(40), rng.randn(n, n) / np.sqrt(n), rng.uniform(-reach, reach, (n, 2))]
        beta = 1.7 * (1 - np.exp(-1 / 2000)) / (1 - np.exp(-1 / 20)) * (np.arange(n) >= n // 2)
        self.build(vp.AdaptiveLIF(beta=beta), "cross-entropy", vp.Adam(5e-3), *matrices, rng.randn(n, 2))

    def batch(self) -> Iterator[Trial]:
        rng, odds = self.rng, np.array([0.3, 0.7], np.float32)
        sides = rng.choice([0, 1], self.p.batch)
        for cues in [rng.choice([0, 1], 7, p=odds[::-1] if side else odds) for side in sides]:
            probability = np.zeros((self.steps, 40))
            for number, cue in enumerate(cues):
                probability[150 * number + 50 : 150 * number + 150, 10 * cue : 10 * cue + 10] = 0.04
            probability[-self.window :, 20:30], probability[1:, 30:] = 0.04, 0.01
            label = np.eye(2)[int(cues.mean() > 0.5)]
            yield Trial(rng.rand(self.steps, 40) < probability, np.broadcast_to(label, (self.steps, 2)))

    def judged(self, output: Array, target: Array) -> tuple[float, float]:
        label = target[0].argmax()
        return -np.log(output[:, label]).mean(), float(output.mean(axis=0).argmax() != label)


def task_of(name: str, p: Parameters) -> Task:
    return Sine(p) if name == "sine" else Evidence(p)


def trained(task: Task, sim: vp.Simulation, iterations: int) -> pd.DataFrame:
    rows = []
    for iteration in range(1, iterations + 1):
        rows.append({"quantity": "training", "iteration": iteration, **task.go_through(sim, task.batch())})
        sim.apply_updates(task.scale)
    return pd.DataFrame(rows)


def _tested(task: Task, sim: vp.Simulation) -> Iterator[pd.DataFrame]:
    yield pd.DataFrame([{"quantity": "test", **task.go_through(sim, task.batch())} for _ in range(task.p.tests)])
    trial, start, times = next(task.batch()), sim.time, np.arange(task.steps)
    for name, table in [("output", task.present(sim, trial)), ("target", trial.target)]:
        for readout, values in enumerate(table.T):
            yield pd.DataFrame({"quantity": name, "time_ms": times, "neuron": readout, "value": values})
    spikes, (steps, inputs) = sim.spikes("cells").query(f"time <= {start + task.steps}"), trial.spikes.nonzero()
    yield pd.DataFrame({"quantity": "spike", "time_ms": spikes["time"] - start - 1, "neuron": spikes["neuron"]})
    yield pd.DataFrame({"quantity": "input", "time_ms": steps, "neuron": inputs})


def run(p: Parameters) -> pd.DataFrame:
    """A row for each `task` and `iteration`, with the `loss` before its update and the share of `errors` in its batch.

    Their `quantity` is "training". With `tests` there is also a row "test" for each fresh batch, and one more trial by
    `time_ms` and `neuron`: the `value` of each "output" and "target", each "spike" of a cell, and each "input".
    """
    tables = []
    for name in p.tasks:
        task = task_of(name, p)
        if p.tests:
            task.net.record("cells", "spikes")
        sim = vp.Simulation(task.net, p.scheme)
        iterations = p.iterations[TASKS.index(name) % len(p.iterations)]
        own = [trained(task, sim, iterations), *(_tested(task, sim) if p.tests else ())]
        tables += [table.assign(task=name) for table in own]
    return pd.concat(tables, ignore_index=True).reindex(columns=COLUMNS)


FULL = Parameters(tests=16)
QUICK = Parameters(iterations=(60, 2), batch=8, tests=1)

if __name__ == "__main__":
    script(run, FULL, QUICK)
