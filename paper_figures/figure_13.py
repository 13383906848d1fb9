"""Figure 13: the learning curves of the three variants of the Urbanczik-Senn rule."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from voltplast.experiments import learning_curves
from voltplast.paper_figures._figure import Claim, PaperFigure
from voltplast.paper_figures._style import INDIGO, OLIVE, WINE, canvas, footnote, panel

_COLOURS = {"spike-rate": INDIGO, "spike-spike": WINE, "rate-rate": OLIVE}


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(9, 3.9)
    curves, spread = figure.subplots(1, 2, width_ratios=[1.5, 1])
    lines: dict[str, Any] = {"x": "repetition", "y": "loss", "hue": "variant", "style": "variant", "palette": _COLOURS}
    sns.lineplot(table, errorbar="sd", err_kws={"linewidth": 0}, ax=curves, **lines)
    sns.lineplot(table, estimator="std", errorbar=None, legend=False, ax=spread, **lines)
    curves.legend(title=None)
    panel(curves, "", "Mean, with one standard deviation", xlabel="Repetition of the pattern", ylabel="Loss (mV²)")
    panel(spread, "", "The standard deviation alone", xlabel="Repetition of the pattern", ylabel="Loss (mV²)")
    for ax in (curves, spread):
        ax.set_ylim(0, None)
    footnote(figure, f"{table['seed'].nunique()} trials of each variant, each with its own input pattern.")
    return figure


def claims(table: pd.DataFrame) -> list[Claim]:
    loss = table.groupby(["repetition", "variant"], sort=False)["loss"]
    mean, spread = loss.mean().unstack(), loss.std().unstack()
    first, last, late = mean.iloc[0], mean.iloc[-1], spread.iloc[len(spread) // 2 :].mean()
    return [
        Claim(
            "The mean loss of every variant falls by more than half",
            "All three learn, with curves of like shape",
            "; ".join(f"{variant} {first[variant]:.1f} to {last[variant]:.1f} mV²" for variant in mean.columns),
            (last < first / 2).all(),
        ),
        Claim(
            "Spike-spike varies most between trials, over the second half of the run",
            "Spike-spike has clearly the highest variance",
            "Standard deviation: " + "; ".join(f"{variant} {value:.2f} mV²" for variant, value in late.items()),
            late.idxmax() == "spike-spike" if set(late.index) == set(_COLOURS) else None,
        ),
    ]


FIGURE = PaperFigure(
    "Learning curves of the three variants",
    learning_curves.run,
    learning_curves.Parameters(),
    learning_curves.QUICK,
    ("variant", "seed", "repetition", "loss"),
    draw,
    claims,
)
