"""Figure 7B: weight change against pairing rate."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from voltplast.experiments import pairing
from voltplast.paper_figures._figure import Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, canvas, panel

_NEURONS = {"adex": "AdEx", "hh": "Hodgkin-Huxley"}

# What this protocol is known to give, in percent at 10, 30 and 50 Hz. The paper has the curves, but no numbers.
_RATES, _TOLERANCE = (10, 30, 50), 0.5
_KNOWN = {
    ("adex", "post-pre"): (63.2, 75.9, 134.8),
    ("adex", "pre-post"): (103.5, 123.5, 140.7),
    ("hh", "post-pre"): (80.1, 96.7, 140.3),
    ("hh", "pre-post"): (113.1, 141.1, 142.7),
}


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(7.2, 4.2)
    ax = figure.subplots()
    ax.axhline(100, color=GREY, linewidth=0.8)
    sns.lineplot(
        table.assign(Order=table["order"], Neuron=table["neuron"].replace(_NEURONS)),
        x="rate_hz",
        y="weight_percent",
        hue="Order",
        style="Neuron",
        palette={"pre-post": INDIGO, "post-pre": OLIVE},
        marker="o" if table["rate_hz"].nunique() < 10 else None,
        linewidth=2,
        errorbar=None,
        ax=ax,
    )
    sns.move_legend(ax, "center left", bbox_to_anchor=(1, 0.5))
    panel(ax, "B", "Spike pairing under the Clopath rule", xlabel="Pairing rate (Hz)", ylabel="Weight (% of initial)")
    return figure


def claims(table: pd.DataFrame) -> list[Claim]:
    weights = table.set_index(["neuron", "order", "rate_hz"])["weight_percent"]
    found = []
    for (neuron, order), known in _KNOWN.items():
        values = weights.reindex([(neuron, order, rate) for rate in _RATES])
        complete = values.notna().all()
        found.append(
            Claim(
                f"{_NEURONS[neuron]}, {order}: {', '.join(map(str, known))}% at 10, 30, 50 Hz, within {_TOLERANCE}",
                "The change depends on the rate (curves, without numbers)",
                ", ".join(f"{value:.1f}" for value in values) + "%" if complete else "These rates were not all run",
                ((values - list(known)).abs() <= _TOLERANCE).all() if complete else None,
                exact=True,
            )
        )
    return found


FIGURE = PaperFigure(
    "Weight change against pairing rate",
    pairing.run,
    pairing.Parameters(),
    pairing.Parameters(),
    ("neuron", "order", "rate_hz", "weight_percent"),
    draw,
    claims,
)
