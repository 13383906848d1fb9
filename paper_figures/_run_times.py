"""What Figures 9 and 11 share: their panels, and claims about ratios of run times."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast.experiments import run_times
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._style import SCHEME_COLOURS, canvas, panel, plain_numbers

# The in-degree and the delay of each panel. D is about the look-ups.
_PANELS = {"A": (100, 0.1), "B": (5000, 0.1), "C": (5000, 1.5), "E": (100, 1.5)}
_METHODS = {
    "static": "static",
    "STDP": "STDP",
    "time-driven": "time-driven",
    "flushed": "event-driven, flushed",
    "event-driven": "event-driven",
    "compressed": "compressed",
    "cumulative": "cumulative",
}
_LOOKUPS = {"event-driven": "linear", "binary": "binary"}


def _in_panel(table: pd.DataFrame, letter: str) -> pd.DataFrame:
    k, delay = _PANELS[letter]
    return table[(table["k"] == k) & (table["delay"] == delay)]


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 7.8)
    axes = figure.subplot_mosaic("AB;CD;EN")
    for letter, (k, delay) in _PANELS.items():
        runs = _in_panel(table, letter)
        _bars(axes[letter], {label: runs[runs["method"] == method] for method, label in _METHODS.items()})
        ours = " (ours)" if letter == "E" else ""
        panel(axes[letter], letter, f"K = {k}, d = {delay} ms, N = {runs['n'].iloc[0]}{ours}")
    lookups = {
        f"K = {_PANELS[letter][0]}, {label}": _in_panel(table[table["method"] == method], letter)
        for letter in "AB"
        for method, label in _LOOKUPS.items()
    }
    _bars(axes["D"], lookups)
    panel(axes["D"], "D", "Event-driven: the two look-ups, d = 0.1 ms")
    seconds, duration = table["cpu_seconds"], table["duration"].iloc[0]
    for letter in "ABCDE":
        axes[letter].set(xlabel=f"Processor time for {duration:g} ms (s)", xlim=(seconds.min() / 2, seconds.max() * 4))

    cut, seeds = table.loc[table["simulated"] < duration, "simulated"], table["seed"].nunique()
    notes = [
        f"{'Clopath' if (table['synapse'] == 'Clopath').any() else 'Urbanczik-Senn'} rule, on one thread.",
        f"Bars are medians of {seeds} seeds; dots are runs." if seeds > 1 else "One run of each case.",
        *([f"Hatched: a short run ({cut.min():g} to {cut.max():g} ms), scaled."] if len(cut) else []),
        "Flushed: every synapse is updated once in\na delay, like the paper's time-driven one.",
        "Event-driven searches linearly, except in D.",
        "The paper has no cumulative scheme, and\nno compression at d = 1.5 ms.",
    ]
    text = "\n".join("• " + note.replace("\n", "\n   ") for note in notes)
    axes["N"].axis("off")
    axes["N"].text(0, 1, text, va="top", color="#444444", linespacing=1.5)
    return figure


def _bars(ax: Axes, groups: dict[str, pd.DataFrame]) -> None:
    groups = {label: runs for label, runs in groups.items() if len(runs)}
    runs = pd.concat(groups, names=["label"]).reset_index("label").reset_index(drop=True)
    names = runs["method"].where(runs["method"].isin(SCHEME_COLOURS), runs["scheme"])
    palette = dict(zip(runs["label"], names.map(SCHEME_COLOURS), strict=True))
    ax.set_xscale("log")
    where: dict[str, Any] = {"x": "cpu_seconds", "y": "label", "ax": ax}
    sns.barplot(runs, hue="label", palette=palette, saturation=1, estimator="median", errorbar=None, **where)
    if runs["seed"].nunique() > 1:
        sns.stripplot(runs, color="black", size=2.5, jitter=False, **where)
    for position, (bar, own) in enumerate(zip(ax.patches, groups.values(), strict=False)):
        if (own["simulated"] < own["duration"]).any():
            bar.set_hatch("///")
        median = own["cpu_seconds"].median()
        text = f"{median:.0f}" if median >= 10 else f"{median:.2g}"
        ax.annotate(text, (own["cpu_seconds"].max(), position), (4, 0), textcoords="offset points", va="center")
    ax.set_ylabel("")
    plain_numbers(ax.xaxis)


@dataclass(frozen=True)
class Times:
    """A table of run times, to be asked about by method and panel."""

    table: pd.DataFrame

    def of(self, method: str, letter: str) -> pd.Series:
        """By seed."""
        runs = _in_panel(self.table, letter)
        return runs[runs["method"] == method].set_index("seed")["cpu_seconds"]

    def ratio(self, method: str, other: str, letters: str) -> dict[str, pd.Series]:
        return {letter: self.of(method, letter) / self.of(other, letter) for letter in letters}

    def slower(self, method: str, other: str, letters: str, paper: str, by: float = 1.0) -> Claim:
        more = "longer than" if by == 1 else f"over {by:g} times as long as"
        statement = f"{method.capitalize()} takes {more} {other}"
        return ratio_claim(statement, paper, self.ratio(method, other, letters), by, math.inf)

    def alike(self, method: str, other: str, letters: str, paper: str, within: float) -> Claim:
        statement = f"{method.capitalize()} takes as long as {other}, within a factor of {within:g}"
        return ratio_claim(statement, paper, self.ratio(method, other, letters), 1 / within, within)

    def delay_helps(self) -> Claim:
        ratio = {"B over C": self.of("time-driven", "B") / self.of("flushed", "C")}
        statement = "Time-driven at d = 0.1 ms takes longer than flushed at 1.5 ms"
        return ratio_claim(statement, "A delay speeds up its time-driven synapse", ratio, 1, math.inf)

    def beyond_the_paper(self) -> list[Claim]:
        best = {
            letter: pd.concat([self.of(scheme, letter) for scheme in ("time-driven", "event-driven", "compressed")])
            .groupby("seed")
            .min()
            / self.of("cumulative", letter)
            for letter in _PANELS
        }
        statement = "The best of the paper's schemes takes longer than cumulative"
        return [
            ratio_claim(
                "With a delay, event-driven takes longer than compressed",
                "It could not compress with delays",
                self.ratio("event-driven", "compressed", "CE"),
                1,
                math.inf,
            ),
            ratio_claim(statement, NOT_IN_PAPER, best, 1, math.inf),
        ]


def run_time_figure(title: str, family: str, claims: Callable[[Times], list[Claim]]) -> PaperFigure:
    return PaperFigure(
        title,
        run_times.run,
        run_times.Parameters(family),
        replace(run_times.QUICK, family=family),
        ("k", "delay", "method", "synapse", "scheme", "n", "seed", "duration", "simulated", "cpu_seconds"),
        draw,
        lambda table: claims(Times(table)),
        fixed=("family",),
    )
