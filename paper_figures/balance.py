"""Vogels et al. (2011): the rate, the inhibition and the spikes of a network whose inhibition learns."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from voltplast.experiments import balance
from voltplast.paper_figures._figure import Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, canvas, footnote, panel, plain_numbers, stacked

_PHASES = {"before": ("Before learning", OLIVE), "learning": ("After learning", INDIGO)}


def _of(table: pd.DataFrame, quantity: str, phase: str | None = None) -> pd.DataFrame:
    own = table[table["quantity"] == quantity]
    return own if phase is None else own[own["phase"] == phase]


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 6)
    above, below = stacked(figure, 1, 1)
    (rate, inhibition, cv), rasters = above.subplots(1, 3), below.subplots(1, 2)
    rate.plot("time_s", "value", data=_of(table, "rate"), color=INDIGO, label="excitatory neurons")
    rate.axhline(_of(table, "target")["value"].iloc[0], color=GREY, linestyle="--", label="target")
    panel(rate, "A", "The rate falls", xlabel="Time (s)", ylabel="Rate (Hz)", yscale="log")
    rate.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    plain_numbers(rate.yaxis)
    rate.legend()
    inhibition.plot(_of(table, "inhibition")["time_s"], -_of(table, "inhibition")["value"], color=INDIGO)
    panel(inhibition, "B", "Inhibition grows", xlabel="Time (s)", ylabel="Mean inhibitory weight (nS)")
    for ax in (rate, inhibition):
        ax.axvspan(0, _of(table, "rate", "before")["time_s"].max(), color=GREY, alpha=0.15, linewidth=0)

    for ax, letter, (phase, (title, colour)) in zip(rasters, "DE", _PHASES.items(), strict=True):
        values = _of(table, "cv", phase)["value"]
        shares = np.full(len(values), 100 / max(len(values), 1))
        cv.hist(values.clip(upper=2), np.linspace(0, 2, 21), weights=shares, color=colour, label=title.lower())
        spikes = _of(table, "spike", phase)
        ax.plot(spikes["time_s"], spikes["neuron"], "|", color=colour, markersize=2.5)
        panel(ax, letter, title, xlabel="Time (s)", ylabel="Neuron")
        ax.locator_params("x", nbins=5)
    panel(cv, "C", "Firing turns irregular", xlabel="CV of a neuron's intervals", ylabel="Neurons (%)")
    cv.legend()
    footnote(
        figure,
        "Learning is off in the shaded time. C counts neurons with five or more intervals in a phase's second half.",
    )
    return figure


def claims(table: pd.DataFrame) -> list[Claim]:
    target, learning = _of(table, "target")["value"].iloc[0], _of(table, "rate", "learning")["value"]
    before, last = _of(table, "rate", "before")["value"].iloc[-1], learning.iloc[-10:].mean()
    regular, irregular = (_of(table, "cv", phase)["value"] for phase in _PHASES)
    return [
        Claim(
            "The excitatory rate falls by over 90% of its distance from the target",
            "It falls toward the target",
            f"From {before:.1f} Hz to {last:.2f} in the last second; the target is {target:g}",
            before > target and abs(last - target) < 0.1 * (before - target),
        ),
        Claim(
            "Firing turns irregular: the median CV of the intervals goes from below 0.2 to above 0.5",
            "From regular to irregular",
            f"From {regular.median():.2f} to {irregular.median():.2f}, of {len(regular)} and {len(irregular)} neurons",
            regular.median() < 0.2 and irregular.median() > 0.5 if len(regular) and len(irregular) else None,
        ),
    ]


FIGURE = PaperFigure(
    "Inhibition learns to balance a network",
    balance.run,
    balance.Parameters(),
    balance.QUICK,
    balance.COLUMNS,
    draw,
    claims,
)
