"""Figure 3: the trace, the voltages and the window in which the weight grows."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from voltplast.experiments import potentiation_window
from voltplast.paper_figures._figure import Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, SAND, WINE, canvas, panel


def _window(table: pd.DataFrame) -> pd.Series:
    """The steps in which the synapse sees both voltages above their thresholds."""
    at_soma = (table["v"] > table["theta_plus"]) & (table["u_plus_delayed"] > table["theta_minus"])
    return at_soma.shift(round(table["delay"].iloc[0] / table["time"].iloc[0]), fill_value=False)


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(7.2, 6)
    trace, voltage, weight = axes = figure.subplots(3, sharex=True, height_ratios=[1, 2.2, 1])
    for ax, column, colour, style, label in [
        (trace, "x", GREY, "-", None),
        (voltage, "v", INDIGO, "-", "voltage v"),
        (voltage, "theta_plus", INDIGO, ":", "its threshold θ₊"),
        (voltage, "u_plus", OLIVE, "--", "filtered voltage u₊"),
        (voltage, "u_plus_delayed", OLIVE, "-", "u₊ delayed, as the rule reads it"),
        (voltage, "theta_minus", OLIVE, ":", "its threshold θ₋"),
        (weight, "weight", WINE, "-", None),
    ]:
        sns.lineplot(table, x="time", y=column, color=colour, linestyle=style, label=label, errorbar=None, ax=ax)
    # A row stands for the step that ends at its time.
    window = _window(table)
    steps = window | window.shift(-1, fill_value=False)
    shading: dict[str, Any] = {"color": SAND, "alpha": 0.45, "linewidth": 0, "label": "window of potentiation"}
    for ax in axes:
        ax.fill_between(table["time"], 0, 1, where=steps, transform=ax.get_xaxis_transform(), **shading)
    voltage.legend(loc="upper right")
    panel(trace, "A", "Presynaptic trace", ylabel="x (1/ms)")
    panel(voltage, "B", "Postsynaptic neuron", ylabel="Voltage (mV)")
    panel(weight, "C", "Synapse", ylabel="Weight (mV)", xlabel="Time (ms)", xlim=(0, table["time"].max()))
    return figure


def claims(table: pd.DataFrame) -> list[Claim]:
    window, change = _window(table), table["weight"].diff().fillna(0.0)
    growth, outside = 100 * change.sum() / table["weight"].iloc[0], np.count_nonzero(change[~window])
    times = table["time"][window]
    span = f"the steps ending at {times.min():g} to {times.max():g} ms" if window.any() else "none"
    return [
        Claim("The weight grows by more than 1%", "A visible rise", f"{growth:+.2f}%", growth > 1, exact=True),
        Claim(
            "The weight changes only while v and the delayed u₊ are both above their thresholds",
            "Potentiation is confined to a window",
            f"Window: {span}. Steps with a change: {np.count_nonzero(change[window])} inside, {outside} outside",
            outside == 0,
            exact=True,
        ),
    ]


FIGURE = PaperFigure(
    "The window of potentiation",
    potentiation_window.run,
    potentiation_window.Parameters(),
    potentiation_window.Parameters(),
    ("time", "v", "x", "u_plus", "u_plus_delayed", "weight", "theta_plus", "theta_minus", "delay"),
    draw,
    claims,
)
