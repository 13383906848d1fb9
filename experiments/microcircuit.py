"""Sacramento et al. (2018): a circuit of dendrites learns to predict itself, and then a task, without backpropagation.

1. Self-prediction: under random input and without a teacher, interneurons learn to copy the output cells and to cancel
   their feedback.
2. Bars: from that state a teacher nudges the output towards the orientation of a bar on 3 × 3 pixels.
3. Spikes: the rule of Cartiglia et al. (2020) beside the three of Figure 13, on that figure's task.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast.experiments import _circuit, _teaching
from voltplast.experiments._circuit import Matrix, Weights
from voltplast.experiments._parameters import DT, Checked, parameter, require_known
from voltplast.experiments._script import script

COLUMNS = ("part", "quantity", "condition", "hidden", "seed", "count", "value")
PARTS = ("self-prediction", "bars", "spikes")
CONDITIONS = ("random feedback", "transposed feedback", "frozen", "no pause")
VARIANTS = ("spike-rate", "spike-spike", "rate-rate")
SCHEMES = ("event-driven", "cumulative")

# In ms: how long a pattern is shown, and from when on the output is read.
_SHOWN, _READ_FROM = 100.0, 80.0
_POINTS = 60

_ROWS = np.eye(3).repeat(3, axis=1)
BARS = np.vstack([_ROWS, np.tile(np.eye(3), 3), np.eye(3).ravel(), np.eye(3)[::-1].ravel()])
LABELS = np.array([0, 0, 0, 1, 1, 1, 2, 2])
TARGETS = np.where(np.eye(3)[LABELS], 1.0, 0.1)

# A quantity, a condition, the hidden layer's size, a seed, a count of patterns, epochs or repetitions, and a value.
Row = tuple[str, str, int, int, int, float]


@dataclass(frozen=True)
class Parameters(Checked):
    parts: tuple[str, ...] = parameter(PARTS, "the parts to run")
    seed: int = parameter(1, "seed of the first circuit or trial; the others count on from it", 0, 2**31)

    patterns: int = parameter(3000, "self-prediction: random patterns", 2, 10**5)
    cell: vp.MicrocircuitCell = parameter(vp.MicrocircuitCell(sigma=0.1), "self-prediction: a hidden cell")
    ip: vp.Sacramento = parameter(vp.Sacramento(0.0002375), "self-prediction: the rule onto interneurons")
    pi: vp.Sacramento = parameter(vp.Sacramento(0.0005), "self-prediction: the rule from interneurons")

    epochs: int = parameter(1000, "bars: presentations of all eight patterns", 2, 10**4)
    circuits: int = parameter(5, "bars: circuits of each size and condition", 1, 100)
    hidden: tuple[int, ...] = parameter((30, 6), "bars: sizes of the hidden layer", 1, 1000)
    dt: float = parameter(1.0, "bars: the step, ms", DT, 2, steps=True)
    settling: float = parameter(40.0, "bars: ms at the start of each pattern in which learning is off", 0, _SHOWN)
    bars_cell: vp.MicrocircuitCell = parameter(vp.MicrocircuitCell(0.03, 0.1, 0.06), "bars: a hidden cell")
    up_hidden: vp.Sacramento = parameter(vp.Sacramento(0.005, 0.1), "bars: the rule onto the hidden layer")
    up_output: vp.Sacramento = parameter(vp.Sacramento(0.001, 0.1), "bars: the rule onto the output")
    bars_ip: vp.Sacramento = parameter(vp.Sacramento(0.002, 0.1), "bars: the rule onto interneurons")

    trials: int = parameter(16, "spikes: trials of each rule", 2, 1000)
    repetitions: int = parameter(100, "spikes: presentations of the pattern", 2, 1000)
    cartiglia: vp.Cartiglia = parameter(vp.Cartiglia(w_max=1350.0), "spikes: the rule that reads voltages at spikes")

    def validate(self) -> None:
        for part in self.parts:
            require_known("part", part, PARTS)
        for name, ms in [
            ("settling", self.settling),
            ("the time for a pattern", _SHOWN),
            ("the time before the output is read", _READ_FROM),
        ]:
            if abs(ms / self.dt - round(ms / self.dt)) > 1e-6:
                raise ValueError(f"dt must divide {name}, {ms:g} ms, got {self.dt:g}")


def self_prediction(p: Parameters) -> Iterator[Row]:
    """Σ(W_ip - W_up)² and Σ(W_pi + W_down)², and the root mean squares of v_apical and of interneuron less partner."""
    initial = _circuit.random_weights((30, 20, 10), p.seed)
    patterns = np.random.default_rng([p.seed, 1]).uniform(-1, 1, (p.patterns, 30))
    source = vp.RateSource(vp.Schedule(patterns, _SHOWN), tau=3.0)
    net = _circuit.network([initial], source, p.cell, {"ip 1": p.ip, "pi 1": p.pi}, DT, p.seed)
    for population, variable in [("layer 1", "v_apical"), ("layer 2", "v"), ("inter 1", "v")]:
        net.record(population, variable, interval=_SHOWN)
    sim = vp.Simulation(net)
    for shown in _counts(p.patterns):
        sim.run(shown * _SHOWN - sim.time)
        (w,) = _circuit.weights_of(sim, [initial])
        found: dict[str, float] = {
            "ip": np.sum((w["ip 1"] - w["up 2"]) ** 2),
            "pi": np.sum((w["pi 1"] + w["down 1"]) ** 2),
        }
        if shown:
            found["apical"] = _root_mean_square(sim.trace("layer 1", "v_apical"))
            found["copy"] = _root_mean_square(sim.trace("inter 1", "v") - sim.trace("layer 2", "v"))
        sim.clear_recordings()
        yield from ((quantity, "no teacher", 20, p.seed, shown, value) for quantity, value in found.items())


class _Pupils:
    """Circuits that learn the bars side by side, from the self-predicting state."""

    def __init__(self, p: Parameters, condition: str, initial: list[Weights]) -> None:
        self._p, self._transposed = p, condition == "transposed feedback"
        self._settling = 0.0 if condition == "no pause" else p.settling
        self._initial = [self._fed_back(w) | {"ip 1": w["up 2"]} for w in initial]
        self._rules = {"up 2": p.up_output, "ip 1": p.bars_ip} | (
            {} if condition == "frozen" else {"up 1": p.up_hidden}
        )
        net = _circuit.network(self._initial, vp.RateSource(0.0), p.bars_cell, self._rules, p.dt, p.seed)
        _circuit.nudge(net, net.add("teacher", vp.RateSource(0.0), 3 * len(initial)).name, "layer 2", "rate")
        net.drive("layer 2", vp.Conductance(p.bars_cell.g_apical, 0.0))
        self._sim = vp.Simulation(net)

    def _fed_back(self, w: Weights) -> Weights:
        down = w["up 2"].T if self._transposed else w["down 1"]
        return w | {"down 1": down, "pi 1": -down}

    def weights(self) -> list[Weights]:
        return _circuit.weights_of(self._sim, self._initial)

    def teach(self, pattern: int) -> None:
        sim = self._sim
        if self._transposed:
            circuits = [self._fed_back(w) for w in self.weights()]
            for name in ("down 1", "pi 1"):
                sim.set_weights(name, _circuit.flat([w[name] for w in circuits]))
        sim.set_rate("layer 0", BARS[pattern])
        sim.set_rate("teacher", np.tile(TARGETS[pattern], len(self._initial)))
        for learning, ms in [(False, self._settling), (True, _SHOWN - self._settling)]:
            for name in self._rules:
                sim.set_learning(name, learning)
            sim.run(ms)

    def angles(self, pattern: int) -> list[float]:
        """Teach it, and compare each hidden layer's change with backpropagation's."""
        before = self.weights()
        self.teach(pattern)
        return [
            _angle(new["up 1"] - old["up 1"], backpropagated(old, self._p.bars_cell, pattern))
            for old, new in zip(before, self.weights(), strict=True)
        ]


def bars(p: Parameters, condition: str) -> Iterator[Row]:
    """The "loss" and the share of "errors" without a teacher, and the mean "angle" over the epoch's patterns."""
    labels = [(hidden, p.seed + number) for hidden in p.hidden for number in range(p.circuits)]
    pupils = _Pupils(p, condition, [_circuit.random_weights((9, hidden, 3), seed) for hidden, seed in labels])
    rng, tested = np.random.default_rng([p.seed, 2]), _counts(p.epochs)
    for epoch in range(p.epochs + 1):
        order = rng.permutation(len(BARS)).tolist() if epoch else []
        found: dict[str, Matrix] = {}
        if epoch and epoch in tested and condition != "frozen":
            found["angle"] = np.mean([pupils.angles(pattern) for pattern in order], axis=0)
        else:
            for pattern in order:
                pupils.teach(pattern)
        if epoch in tested:
            outputs = _outputs(p, pupils.weights())
            found["loss"] = np.mean((outputs - TARGETS) ** 2, axis=(1, 2))
            found["errors"] = np.mean(outputs.argmax(axis=2) != LABELS, axis=1)
        for quantity, values in found.items():
            yield from (
                (quantity, condition, *label, epoch, value) for label, value in zip(labels, values, strict=True)
            )


def _outputs(p: Parameters, circuits: list[Weights]) -> Matrix:
    """As (circuits, patterns, outputs), from a copy that has neither teacher nor learning."""
    net = _circuit.network(circuits, vp.RateSource(vp.Schedule(BARS, _SHOWN)), p.bars_cell, {}, p.dt, p.seed)
    net.record("layer 2", "v")
    sim = vp.Simulation(net)
    sim.run(len(BARS) * _SHOWN)
    v = sim.trace("layer 2", "v").to_numpy().reshape(len(BARS), -1, len(circuits), 3)
    return v[:, round(_READ_FROM / p.dt) :].mean(axis=1).swapaxes(0, 1)


def backpropagated(w: Weights, cell: vp.MicrocircuitCell, pattern: int) -> Matrix:
    """Minus the gradient of ½ Σ (target - output)² in the hidden layer's weights, for the settled forward pass."""
    into_output, step = replace(cell, g_apical=0.0).attenuation * w["up 2"], 1e-6
    hidden = cell.attenuation * BARS[pattern] @ w["up 1"]
    slope = (cell.phi(hidden + step) - cell.phi(hidden - step)) / (2 * step)
    error = TARGETS[pattern] - cell.phi(hidden) @ into_output
    return cell.attenuation * np.outer(BARS[pattern], slope * (into_output @ error))


def spikes(p: Parameters) -> Iterator[Row]:
    """The "loss" in mV² of each trial and repetition, and under a scheme's name the CPU seconds of each run in it."""
    task = _teaching.Task(p.trials, p.seed, p.repetitions)
    rules: dict[str, vp.Rule | None] = {variant: replace(task.rule, variant=variant) for variant in VARIANTS}
    rules |= {"Cartiglia": p.cartiglia, "static": None}
    nets = {name: _teaching.network_of(task, {name: rule}, p.repetitions) for name, rule in rules.items()}
    sims = {(scheme, name): vp.Simulation(net, scheme) for scheme in SCHEMES for name, net in nets.items()}
    seconds = dict.fromkeys(sims, 0.0)
    for _ in range(p.repetitions):
        for key, sim in sims.items():  # in turns, so that a busy machine slows all alike
            start = time.process_time()
            sim.run(task.pattern)
            seconds[key] += time.process_time() - start
    yield from ((*key, 0, p.seed, p.repetitions, value) for key, value in seconds.items())
    for name in rules:
        for (repetition, trial), loss in np.ndenumerate(_teaching.losses(task, sims["cumulative", name])):
            yield "loss", name, 0, p.seed + trial, repetition + 1, loss


def run(p: Parameters) -> pd.DataFrame:
    """The columns `part, quantity, condition, hidden, seed, count, value`.

    `hidden` is the size of the hidden layer, and `count` that of the patterns, epochs or repetitions so far.
    """
    rows = {
        "self-prediction": self_prediction(p),
        "bars": (row for condition in CONDITIONS for row in bars(p, condition)),
        "spikes": spikes(p),
    }
    return pd.DataFrame([(part, *row) for part in p.parts for row in rows[part]], columns=COLUMNS)


def _counts(last: int) -> list[int]:
    """When to measure, from 0 on."""
    return sorted({1, *np.linspace(0, last, min(_POINTS, last // 2) + 1).round().astype(int).tolist()})


def _root_mean_square(table: pd.DataFrame) -> float:
    return float(np.sqrt(np.mean(table.to_numpy() ** 2)))


def _angle(one: Matrix, other: Matrix) -> float:
    lengths = np.linalg.norm(one) * np.linalg.norm(other)
    return float(np.degrees(np.arccos(np.clip(np.sum(one * other) / lengths, -1, 1)))) if lengths else np.nan


QUICK = Parameters(patterns=100, epochs=20, circuits=2, trials=4, repetitions=5)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
