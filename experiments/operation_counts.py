"""Table 1: the work of each scheme, counted as it runs, for K synapses, T steps, and I steps between two spikes.

L is the longest history, M the synapse calls, C the weight-change computations and H the history manipulations.
F, which the paper has no need of, is the synapse updates at the ends of the cumulative scheme's epochs.
"""

import itertools
from dataclasses import dataclass

import pandas as pd
from tqdm import tqdm

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter
from voltplast.experiments._regular_input import INPUTS, simulation, spike_steps
from voltplast.experiments._script import script

# The paper's formulas are for the steady state, which the compressed history has reached after two intervals.
_WARM_UP_INTERVALS = 2


@dataclass(frozen=True)
class Parameters(Checked):
    k: int = parameter(10, "synapses K, while another quantity varies", 1, 10_000)
    steps: int = parameter(400, "steps T, while another quantity varies", 1, 10**6)
    interval: int = parameter(50, "interval I in steps, while another quantity varies", 1, 10_000)
    k_values: tuple[int, ...] = parameter((2, 5, 10, 25, 50), "the values of K", 1, 10_000)
    step_values: tuple[int, ...] = parameter((100, 200, 400, 1000), "the values of T", 1, 10**6)
    interval_values: tuple[int, ...] = parameter((10, 20, 50, 100, 200), "the values of I", 1, 10_000)

    def cases(self) -> list[tuple[str, int, int, int]]:
        """What is varied, K, T and I."""
        return [
            *(("K", k, self.steps, self.interval) for k in self.k_values),
            *(("T", self.k, steps, self.interval) for steps in self.step_values),
            *(("I", self.k, self.steps, interval) for interval in self.interval_values),
        ]

    def validate(self) -> None:
        for _, _, steps, interval in self.cases():
            if steps % interval:
                raise ValueError(f"the steps T must be a multiple of the interval I, got {steps} and {interval}")


def run(p: Parameters) -> pd.DataFrame:
    """The columns `inputs, varied, K, T, I, i, scheme, L, M, C, H, F`, with i the distinct times in an interval."""
    rows = []
    runs = list(itertools.product(INPUTS, p.cases(), vp.SCHEMES))
    for inputs, (varied, k, steps, interval), scheme in tqdm(runs, leave=False, disable=None):
        warm_up = _WARM_UP_INTERVALS * interval
        trains = spike_steps(inputs, k, interval, warm_up + steps)
        sim = simulation(trains, scheme)
        sim.run(warm_up * DT)
        before = sim.costs().iloc[0]
        sim.run(steps * DT)
        after = sim.costs().iloc[0]
        case = {"inputs": inputs, "varied": varied, "K": k, "T": steps, "I": interval}
        counts = {"L": after["L"]} | {name: after[name] - before[name] for name in "MCHF"}
        rows.append(case | {"i": len({train[0] for train in trains}), "scheme": scheme} | counts)
    return pd.DataFrame(rows)


QUICK = Parameters(
    steps=200, interval=20, k_values=(2, 5, 20), step_values=(100, 200, 400), interval_values=(10, 20, 50)
)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
