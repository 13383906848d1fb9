"""Figure 13: how fast, and how reliably, three variants of the Urbanczik-Senn rule learn the task of Figure 8.

All trials of all variants run as one network, and the variants hear the same patterns.
"""

from dataclasses import dataclass, replace

import pandas as pd

import voltplast as vp
from voltplast.experiments import _teaching
from voltplast.experiments._parameters import parameter
from voltplast.experiments._script import script


@dataclass(frozen=True)
class Parameters(_teaching.Task):
    trials: int = parameter(128, "trials of each variant, each with a pattern of its own", 2, 10_000)
    variants: tuple[str, ...] = parameter(("spike-rate", "spike-spike", "rate-rate"), "the variants of the rule")

    def validate(self) -> None:
        super().validate()
        if self.rule.variant != vp.UrbanczikSenn().variant:
            raise ValueError(f"rule.variant has no effect here; set variants={self.rule.variant} instead")
        for variant in self.variants:
            replace(self.rule, variant=variant)


def run(p: Parameters) -> pd.DataFrame:
    """The columns `variant, seed, repetition, loss`, with the loss in mV²."""
    sim = vp.Simulation(_teaching.network(p, p.variants, p.repetitions))
    sim.run(p.repetitions * p.pattern)
    rows = pd.MultiIndex.from_product(
        [p.variants, range(p.seed, p.seed + p.trials), range(1, p.repetitions + 1)],
        names=["variant", "seed", "repetition"],
    )
    return pd.DataFrame({"loss": _teaching.losses(p, sim).T.ravel()}, rows).reset_index()


QUICK = Parameters(trials=16, repetitions=25)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
