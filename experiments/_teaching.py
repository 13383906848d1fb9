"""The task of Figures 8 and 13: a dendrite hears a repeating spike pattern, and learns what the soma is taught.

    g_ex = mean + swing·sin(2πt/period)        U_M = (g_ex·e_ex + g_in·e_in)/(g_ex + g_in)

U_M is the matching potential, at which the teacher's current vanishes. The loss is a pattern's mean (v - U_M)².
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter, require_at_most

SAMPLE_INTERVAL = 1.0


@dataclass(frozen=True)
class Task(Checked):
    trials: int = parameter(8, "trials, each with a pattern of its own", 1, 10_000)
    seed: int = parameter(1, "seed of the first trial; the others count on from it", 0, 2**31)
    repetitions: int = parameter(100, "presentations of the pattern with the teacher on", 2, 10_000)
    pattern: int = parameter(200, "length of the pattern, ms", 2, 10_000)
    inputs: int = parameter(200, "input spike trains", 1, 10_000)
    rate: float = parameter(10.0, "their rate, Hz", 0, 1000)
    weight: float = parameter(90.0, "initial weight, pA", 0)
    period: float = parameter(100.0, "period of the teacher, ms", 2 * DT)
    g_ex_mean: float = parameter(162.0, "mean excitatory conductance of the teacher, nS", 0)
    g_ex_swing: float = parameter(144.0, "its amplitude, nS", 0)
    g_in: float = parameter(540.0, "inhibitory conductance of the teacher, nS", 1e-6)
    neuron: vp.TwoCompartment = parameter(vp.TwoCompartment(), "the neuron")
    rule: vp.UrbanczikSenn = parameter(vp.UrbanczikSenn(eta=0.17, w_max=1350.0), "the rule")

    def validate(self) -> None:
        trains = self.trials * self.inputs
        require_at_most(1e6, trains, "trials × inputs")
        require_at_most(1e8, trains * self.repetitions * max(self.rate * self.pattern / 1000, 1), "the input spikes")
        if self.g_ex_swing > self.g_ex_mean:
            raise ValueError(f"g_ex_swing must be at most g_ex_mean ({self.g_ex_mean}), got {self.g_ex_swing}")

    def g_ex(self, time: ArrayLike) -> NDArray[np.float64]:
        return self.g_ex_mean + self.g_ex_swing * np.sin(
            2 * np.pi * (np.asarray(time, float) % self.pattern) / self.period
        )

    def matching_potential(self, time: ArrayLike) -> NDArray[np.float64]:
        g_ex = self.g_ex(time)
        return (g_ex * self.neuron.e_ex + self.g_in * self.neuron.e_in) / (g_ex + self.g_in)


def network(task: Task, variants: tuple[str, ...], presentations: int) -> vp.Network:
    """The population "cells" has a neuron for each variant and trial, and each variant a projection of its name."""
    return network_of(task, {variant: replace(task.rule, variant=variant) for variant in variants}, presentations)


def network_of(task: Task, rules: Mapping[str, vp.Rule | None], presentations: int) -> vp.Network:
    starts, trains = task.pattern * np.arange(presentations)[:, None], []
    for trial in range(task.trials):
        rng = np.random.default_rng(task.seed + trial)
        for count in rng.poisson(task.rate * task.pattern / 1000, task.inputs):
            trains.append((starts + np.sort(rng.uniform(0, task.pattern, count))).ravel())

    net = vp.Network(dt=DT, seed=task.seed)
    inputs = net.add("inputs", vp.SpikeSource(trains))
    cells = net.add("cells", task.neuron, n=len(rules) * task.trials)
    own_trial = vp.Pairs(np.arange(inputs.n), np.arange(inputs.n) // task.inputs)
    for position, (variant, rule) in enumerate(rules.items()):
        pupils = cells[position * task.trials : (position + 1) * task.trials]
        net.connect(inputs, pupils, rule, weight=task.weight, delay=DT, pattern=own_trial, name=variant)
    mid_steps = DT * (np.arange(round(task.pattern / DT)) + 0.5)
    net.drive(cells, vp.Conductance(vp.Schedule(task.g_ex(mid_steps), DT, repeat=True), task.g_in))
    net.record(cells, "v", interval=SAMPLE_INTERVAL)
    return net


def losses(task: Task, sim: vp.Simulation) -> NDArray[np.float64]:
    """In mV², as (presentations, neurons)."""
    v = sim.trace("cells", "v")
    squared_error = (v.to_numpy() - task.matching_potential(v.index)[:, None]) ** 2
    return squared_error.reshape(-1, round(task.pattern / SAMPLE_INTERVAL), v.shape[1]).mean(axis=1)
