"""Figure 5: the size of each scheme's history, for synchronous and for asynchronous input."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from voltplast import SCHEMES
from voltplast.experiments._regular_input import INPUTS
from voltplast.paper_figures._histories import history_figure
from voltplast.paper_figures._style import SCHEME_COLOURS, canvas, panel

# Some schemes have the same length, so a line must let the one beneath it show.
_WIDTHS = dict(zip(SCHEMES, (9.0, 1.8, 5.5, 2.2), strict=True))


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(9, 6)
    axes = figure.subplots(3, 2, sharex=True, sharey="row", height_ratios=[1, 1, 1.6])
    for (raster, stored, length), letter, inputs in zip(axes.T, "AB", INPUTS, strict=True):
        kinds = dict(iter(table[table["inputs"] == inputs].groupby("kind")))
        spikes = kinds["spike"].drop_duplicates(["time", "value"])
        sns.scatterplot(spikes, x="time", y="value", marker="|", s=110, linewidth=2, color="black", ax=raster)
        raster.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        panel(raster, letter, f"{inputs.capitalize()} input", ylabel="Synapse", ylim=(0.3, spikes["value"].max() + 0.7))

        colours: dict[str, Any] = {"hue": "scheme", "palette": SCHEME_COLOURS}
        sns.scatterplot(kinds["entry"], x="time", y="scheme", marker="s", s=26, legend=False, ax=stored, **colours)
        panel(stored, "", "Entries held at the end", ylabel="", ylim=(len(SCHEMES) - 0.4, -0.6))

        for scheme, width in _WIDTHS.items():
            own = kinds["length"][kinds["length"]["scheme"] == scheme]
            line: dict[str, Any] = {
                "color": SCHEME_COLOURS[scheme],
                "linewidth": width,
                "drawstyle": "steps-post",
                "label": scheme,
            }
            sns.lineplot(own, x="time", y="value", errorbar=None, legend=False, ax=length, **line)
        length.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        panel(length, "", "Length of the history", xlabel="Time (ms)", ylabel="Entries", ylim=(0, None))
    figure.legend(*axes[-1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=len(SCHEMES))
    return figure


FIGURE = history_figure("History length for synchronous and asynchronous input", 5, draw)
