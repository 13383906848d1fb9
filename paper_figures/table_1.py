"""Table 1: the counted work of each scheme, against the paper's formulas."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast import SCHEMES
from voltplast.experiments import operation_counts
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._style import (
    SCHEME_COLOURS,
    SCHEME_MARKERS,
    canvas,
    footnote,
    panel,
    plain_numbers,
    stacked,
)

_COUNTS = {"L": "History length L", "M": "Synapse calls M", "C": "Computations C", "H": "Manipulations H"}
_VARIED = {"K": "Synapses K", "T": "Run T (steps)", "I": "Interval I (steps)"}
_FORMULAS = {
    "time-driven": {"L": "1", "M": "K·T", "C": "K·T", "H": "T"},
    "event-driven": {"L": "I", "M": "K·T/I", "C": "K·T", "H": "T"},
    "compressed": {"L": "i", "M": "K·T/I", "C": "T", "H": "i·K·T/I"},
    "cumulative": {"L": "1", "M": "K·T/I", "C": "T", "H": "T"},
}
# Counts often coincide, so the marks are hollow and nest.
_SIZES = dict(zip(SCHEMES, (170, 120, 50, 14), strict=True))


def _value(formula: str, cases: pd.DataFrame) -> pd.Series:
    return pd.Series(cases.eval(formula.replace("·", "*"), engine="python"), cases.index)


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(9, 9.6)
    above, below = stacked(figure, 1, 5.2)
    _draw_formulas(above.subplots())
    axes = below.subplots(len(_COUNTS), len(_VARIED), sharex="col", sharey="row")
    for column, (varied, xlabel) in zip(axes.T, _VARIED.items(), strict=True):
        cases = table[(table["varied"] == varied) & (table["inputs"] == "asynchronous")]
        for ax, (count, ylabel) in zip(column, _COUNTS.items(), strict=True):
            for scheme, own in cases.groupby("scheme", sort=False):
                name = str(scheme)
                colour, formula = SCHEME_COLOURS[name], _value(_FORMULAS[name][count], own)
                sns.lineplot(x=own[varied], y=formula, color=colour, errorbar=None, legend=False, ax=ax)
                mark: dict[str, Any] = {
                    "marker": SCHEME_MARKERS[name],
                    "s": _SIZES[name],
                    "facecolor": "none",
                    "edgecolor": colour,
                }
                sns.scatterplot(own, x=varied, y=count, linewidth=1.2, label=name, legend=False, ax=ax, **mark)
            ax.set(xlabel=xlabel, ylabel=ylabel)
        fixed = [f"{name} = {cases[name].iloc[0]}" for name in _VARIED if name != varied]
        panel(column[0], "", ", ".join(fixed))
    for ax in axes.flat:
        ax.set(xscale="log", yscale="log")
        ax.margins(0.08, 0.12)
    for ax, varied in zip(axes.flat, [*_VARIED] * len(_COUNTS), strict=True):
        ax.set_xticks(table.loc[table["varied"] == varied, varied].unique())
        ax.set_xticks([], minor=True)
        plain_numbers(ax.xaxis)
        plain_numbers(ax.yaxis)
    below.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=len(SCHEMES))
    footnote(
        figure,
        "Marks are counts for one neuron with asynchronous input; lines are the formulas. i is the number of distinct "
        "spike times in an interval.\nThe cumulative scheme is not in the paper. It also updates every synapse once in "
        "an epoch, which is the column F of the CSV.",
    )
    return figure


def _draw_formulas(ax: Axes) -> None:
    ax.axis("off")
    cells = [[label, *(_FORMULAS[scheme][count] for scheme in SCHEMES)] for count, label in _COUNTS.items()]
    grid = ax.table(cells, colLabels=["", *SCHEMES], cellLoc="center", loc="center", edges="horizontal")
    grid.scale(1, 1.3)
    for cell in grid.get_celld().values():
        cell.set_text_props(family="DejaVu Serif")  # in which I is not mistaken for 1 or l
    for column, scheme in enumerate(SCHEMES, 1):
        grid[0, column].set_text_props(color=SCHEME_COLOURS[scheme], weight="bold")


def claims(table: pd.DataFrame) -> list[Claim]:
    found = []
    coincide = (table["scheme"] == "compressed") & (table["i"] < table["K"])
    for scheme, formulas in _FORMULAS.items():
        cases = table[table["scheme"] == scheme]
        errors = pd.DataFrame({count: cases[count] - _value(formula, cases) for count, formula in formulas.items()})
        errors.loc[coincide[cases.index], "H"] = 0  # the last claim is about these
        wrong = int((~np.isclose(errors, 0)).any(axis=1).sum())
        listed = ", ".join(f"{count} = {formula}" for count, formula in formulas.items())
        found.append(
            Claim(
                f"{scheme.capitalize()}: {listed}"
                + (" (H where no spikes coincide)" if scheme == "compressed" else ""),
                NOT_IN_PAPER if scheme == "cumulative" else "These formulas",
                f"Exact in {len(cases) - wrong} of {len(cases)} cases",
                wrong == 0 if len(cases) else None,
                exact=True,
            )
        )
    if len(cases := table[coincide]):
        share = cases["H"] / _value(_FORMULAS["compressed"]["H"], cases)
        shared = np.isclose(cases["H"], _value("i·i·T/I", cases)).sum()
        found.append(
            Claim(
                "Compressed: H = i·K·T/I also where spikes coincide",
                "Every spike updates the whole history",
                f"{share.min():.2g} to {share.max():.2g} of that. Spikes of one step share an update: "
                f"H = i·i·T/I in {shared} of {len(cases)} cases",
                np.allclose(share, 1),
            )
        )
    return found


FIGURE = PaperFigure(
    "The counted work of each scheme",
    operation_counts.run,
    operation_counts.Parameters(),
    operation_counts.QUICK,
    ("inputs", "varied", "K", "T", "I", "i", "scheme", "L", "M", "C", "H"),
    draw,
    claims,
)
