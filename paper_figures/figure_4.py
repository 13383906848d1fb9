"""Figure 4: which part of the postsynaptic past each scheme holds, just before a spike comes in."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from voltplast.experiments._regular_input import INPUTS
from voltplast.paper_figures._histories import history_figure, rows
from voltplast.paper_figures._style import GREY, SCHEME_COLOURS, canvas, footnote, panel

_CONTENTS = {
    "time-driven": "the latest value",
    "event-driven": "all since the oldest last spike",
    "compressed": "an integral from each last spike",
    "cumulative": "a running sum",
}


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(9.6, 7.4)
    axes = figure.subplots(1 + len(_CONTENTS), 2, sharex=True, sharey="row", height_ratios=[0.6, 1, 1, 1, 1])
    for column, inputs in zip(axes.T, INPUTS, strict=True):
        spikes = rows(table, inputs, "event-driven", "spike")
        sns.scatterplot(spikes, x="time", y="value", marker="|", s=130, linewidth=2, color="black", ax=column[0])
        k = spikes["value"].max()
        panel(column[0], "", f"{inputs.capitalize()} input", ylabel="Synapse", ylim=(0.4, k + 0.6), yticks=[1, k])
        for ax, letter, (scheme, content) in zip(column[1:], "ABCD", _CONTENTS.items(), strict=True):
            voltage, entries = rows(table, inputs, scheme, "voltage"), rows(table, inputs, scheme, "entry")
            colour, now = SCHEME_COLOURS[scheme], voltage["time"].max()
            sns.lineplot(voltage, x="time", y="value", color=GREY, errorbar=None, ax=ax)
            stored = voltage[voltage["time"].isin(entries["time"])]
            sns.scatterplot(stored, x="time", y="value", color=colour, marker="s", s=28, zorder=3, ax=ax)
            if scheme == "compressed":
                for since in entries["time"]:
                    ax.axvspan(since, now, color=colour, alpha=0.15, linewidth=0)
            count = f"{len(entries)} {'entry' if len(entries) == 1 else 'entries'}"
            ax.text(0.02, 0.95, count, transform=ax.transAxes, va="top", weight="bold")
            ax.margins(y=0.15)
            panel(ax, letter, f"{scheme.capitalize()}: {content}", xlabel="Time (ms)", ylabel="Dendrite (mV)")
    footnote(figure, "Squares mark the times of the entries that the scheme holds at the end. D is not in the paper.")
    return figure


FIGURE = history_figure("What each scheme stores for two synapses", 2, draw)
