"""Figure 8: under the Urbanczik-Senn rule a dendrite learns to produce the voltage that a teacher imposes on the soma.

At the end the teacher is switched off for two more presentations, of which the second shows what was learned.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast.experiments import _teaching
from voltplast.experiments._script import script

_UNTAUGHT = 2


@dataclass(frozen=True)
class Parameters(_teaching.Task):
    pass


def run(p: Parameters) -> pd.DataFrame:
    """The columns `quantity, phase, seed, synapse, time, value`, with times in ms from the start.

    The "loss" (mV²) is given for every trial and presentation. The rest is of the first trial: each "weight" (pA)
    after every presentation, and "soma", "prediction", "target" (mV), "g_ex" and "g_in" (nS) during three of them.
    The phases are the "first" and the "last" presentation with the teacher, "between" them, and "teacher off".
    """
    variant, presentations = p.rule.variant, p.repetitions + _UNTAUGHT
    net = _teaching.network(p, (variant,), presentations)
    net.record("cells", "v_dend", interval=_teaching.SAMPLE_INTERVAL)
    net.record(variant, "weight", interval=p.pattern)
    sim = vp.Simulation(net)
    sim.run(p.repetitions * p.pattern)
    sim.set_drive(next(iter(sim.drives)), vp.Conductance(0.0, 0.0))
    sim.run(_UNTAUGHT * p.pattern)

    soma, dendrite = sim.trace("cells", "v")[0], sim.trace("cells", "v_dend")[0]
    taught = soma.index <= p.repetitions * p.pattern
    courses = pd.DataFrame(
        {
            "soma": soma,
            "prediction": p.neuron.e_l + p.neuron.attenuation() * (dendrite - p.neuron.e_l),
            "target": p.matching_potential(soma.index),
            "g_ex": p.g_ex(soma.index) * taught,
            "g_in": p.g_in * taught,
        }
    )
    courses = courses[np.isin(np.ceil(courses.index / p.pattern), [1, p.repetitions, presentations])]
    weights = sim.trace(variant, "weight").iloc[:, : p.inputs]
    weights = pd.concat([pd.DataFrame(p.weight, pd.Index([0.0], name="time"), weights.columns), weights])
    loss = pd.DataFrame(_teaching.losses(p, sim), weights.index[1:], p.seed + np.arange(p.trials))

    table = pd.concat(
        [
            loss.melt(var_name="seed", ignore_index=False).assign(quantity="loss"),
            courses.melt(var_name="quantity", ignore_index=False).assign(seed=p.seed),
            weights.melt(var_name="synapse", ignore_index=False).assign(quantity="weight", seed=p.seed),
        ]
    ).reset_index()
    presentation = np.ceil(table["time"] / p.pattern)
    table["phase"] = np.select(
        [presentation <= 1, presentation < p.repetitions, presentation == p.repetitions],
        ["first", "between", "last"],
        "teacher off",
    )
    return table[["quantity", "phase", "seed", "synapse", "time", "value"]]


QUICK = Parameters(trials=5, repetitions=25)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
