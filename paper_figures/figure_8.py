"""Figure 8: a dendrite learns its soma's teacher. Panel A of the paper is a diagram, and E is ours."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast.experiments import dendritic_learning
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, SAND, WINE, canvas, panel, stacked

_PHASES = {
    "first": "First presentation",
    "last": "Last one with the teacher",
    "teacher off": "Teacher off: soma and dendrite agree",
}
_VOLTAGES = {
    "target": ("matching potential", WINE, "--"),
    "soma": ("soma", INDIGO, "-"),
    "prediction": ("dendritic prediction", OLIVE, "-"),
}
_CONDUCTANCES = {"g_ex": ("excitatory", "black", "-"), "g_in": ("inhibitory", GREY, "-.")}
_WEIGHTS_SHOWN = 50


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 7.4)
    above, below = stacked(figure, 1.55, 1)
    table = table.assign(seconds=table["time"] / 1000)
    axes = above.subplots(2, 3, sharex="col", sharey="row", height_ratios=[2.2, 1])
    for (voltages, conductances), (phase, title) in zip(axes.T, _PHASES.items(), strict=True):
        for ax, lines in [(voltages, _VOLTAGES), (conductances, _CONDUCTANCES)]:
            for quantity, (label, colour, style) in lines.items():
                own = table[(table["phase"] == phase) & (table["quantity"] == quantity)]
                line: dict[str, Any] = {"label": label, "color": colour, "linestyle": style}
                sns.lineplot(own, x="seconds", y="value", errorbar=None, legend=False, ax=ax, **line)
        conductances.locator_params(axis="x", nbins=3)
        first = phase == "first"
        panel(voltages, "B" * first, title, ylabel="Voltage (mV)")
        panel(conductances, "C" * first, "The teacher" * first, xlabel="Time (s)", ylabel="Conductance (nS)")
    above.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    axes[1, 2].legend(loc="upper right")

    weights, loss = below.subplots(1, 2, width_ratios=[1.6, 1])
    _draw_weights(weights, table[table["quantity"] == "weight"])
    losses = table[(table["quantity"] == "loss") & (table["phase"] != "teacher off")]
    sns.lineplot(losses, x="seconds", y="value", errorbar="sd", color=INDIGO, err_kws={"linewidth": 0}, ax=loss)
    title = f"Loss: mean and s.d. of {losses['seed'].nunique()} trials"
    panel(loss, "E", title, xlabel="Time (s)", ylabel="Loss (mV²)", ylim=(0, None))
    return figure


def _draw_weights(ax: Axes, weights: pd.DataFrame) -> None:
    shown = weights[weights["synapse"] < _WEIGHTS_SHOWN]
    for some, colour, width in [(shown, "#BBBBBB", 0.6), (shown[shown["synapse"] < 3], INDIGO, 1.6)]:
        sns.lineplot(some, x="seconds", y="value", units="synapse", estimator=None, color=colour, lw=width, ax=ax)
    ax.axvspan(weights.loc[weights["phase"] == "last", "seconds"].max(), weights["seconds"].max(), color=SAND, lw=0)
    title = f"{shown['synapse'].nunique()} of {weights['synapse'].nunique()} weights; the teacher is off in the band"
    panel(ax, "D", title, xlabel="Time (s)", ylabel="Weight (pA)")


def claims(table: pd.DataFrame) -> list[Claim]:
    loss = table[table["quantity"] == "loss"].sort_values("time").groupby(["phase", "seed"])["value"].last()
    first, last, alone = (loss[phase] for phase in _PHASES)
    return [
        Claim(
            "The loss falls by more than half, in every trial",
            "The voltages come to follow the matching potential",
            f"From {first.mean():.1f} to {last.mean():.1f} mV² on average; the least fall of {len(first)} trials is "
            f"{1 - (last / first).max():.0%}",
            (last < first / 2).all(),
        ),
        Claim(
            "With the teacher off, the mean loss is below that of the first presentation with it",
            NOT_IN_PAPER,
            f"{alone.mean():.1f} against {first.mean():.1f} mV²",
            alone.mean() < first.mean(),
        ),
    ]


FIGURE = PaperFigure(
    "A dendrite learns to predict its soma",
    dendritic_learning.run,
    dendritic_learning.Parameters(),
    dendritic_learning.QUICK,
    ("quantity", "phase", "seed", "synapse", "time", "value"),
    draw,
    claims,
)
