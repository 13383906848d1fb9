"""What Figures 10 and 12 share."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast.experiments import weak_scaling
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._style import SCHEME_COLOURS, SCHEME_MARKERS, footnote

_REFERENCES = ("static", "STDP")
_LEVEL = 1.5
_BUSY = "The machine was busy, so these times mean little"


def was_busy(table: pd.DataFrame) -> bool:
    """A rank polls while it waits, so its wall time exceeds its processor time only if it has lost its core."""
    totals = table.groupby("ranks")[["wall_seconds", "cpu_seconds"]].sum()
    return bool((totals["wall_seconds"] > 1.25 * totals["cpu_seconds"]).any())


def with_references(table: pd.DataFrame, synapse: str) -> pd.DataFrame:
    """The runs of one rule, and those of static and STDP synapses. `line` names the scheme or the reference."""
    runs = table[table["synapse"].isin([*_REFERENCES, synapse])]
    return runs.assign(line=runs["synapse"].where(runs["synapse"] != synapse, runs["scheme"]))


def draw_lines(ax: Axes, runs: pd.DataFrame) -> None:
    sns.lineplot(
        runs,
        x="ranks",
        y="wall_seconds",
        hue="line",
        style="line",
        palette=SCHEME_COLOURS,
        markers=SCHEME_MARKERS,
        markersize=8,
        dashes=False,
        estimator="median",
        errorbar=("pi", 100),
        err_style="bars",
        ax=ax,
    )
    sizes = runs.groupby("ranks")["n"].first()
    ax.set_xscale("log", base=2)
    ax.set_xticks(sizes.index, [f"{ranks}\nN = {n}" for ranks, n in sizes.items()])
    ax.set(xlabel="MPI ranks, and neurons", ylabel=f"Wall time for {runs['duration'].iloc[0]:g} ms (s)")
    ax.set(xlim=(sizes.index.min() / 1.3, sizes.index.max() * 1.3), ylim=(0, 1.1 * runs["wall_seconds"].max()))


def finish(figure: Figure, table: pd.DataFrame) -> Figure:
    """One legend for all panels, and the conditions."""
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    for ax in figure.axes:
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    seeds = table["seed"].nunique()
    runs = f"Median and range of {seeds} seeds" if seeds > 1 else "One run of each case"
    cores = _BUSY if was_busy(table) else "Every point is measured, with a core for each rank"
    footnote(figure, f"K = 5000, d = {table['delay'].iloc[0]:g} ms. {runs}. {cores}.")
    return figure


def level_claims(table: pd.DataFrame, synapse: str) -> list[Claim]:
    runs, fewest, most = with_references(table, synapse), table["ranks"].min(), table["ranks"].max()
    seconds = runs.pivot(index=["ranks", "seed"], columns="line", values="wall_seconds")
    growth = seconds.xs(most) / seconds.xs(fewest)
    span = f"from {fewest} to {most} ranks" if most > fewest else "as ranks are added"
    return [
        ratio_claim(
            f"{label}: the time changes by less than a factor of {_LEVEL} {span}",
            paper,
            {line: growth[line] for line in lines if most > fewest},
            1 / _LEVEL,
            _LEVEL,
        )
        for label, lines, paper in [
            (f"Event-driven {synapse}, static and STDP", ("event-driven", *_REFERENCES), "Nearly level, on a cluster"),
            (f"Cumulative {synapse}", ("cumulative",), NOT_IN_PAPER),
        ]
    ]


def scaling_figure(
    title: str, family: str, draw: Callable[[pd.DataFrame], Figure], claims: Callable[[pd.DataFrame], list[Claim]]
) -> PaperFigure:
    def claims_if_quiet(table: pd.DataFrame) -> list[Claim]:
        if not was_busy(table):
            return claims(table)
        return [replace(claim, holds=None, measured=f"{_BUSY}. {claim.measured}") for claim in claims(table)]

    columns = ("synapse", "scheme", "ranks", "n", "delay", "seed", "duration", "wall_seconds", "cpu_seconds")
    full, quick = weak_scaling.Parameters(family), replace(weak_scaling.QUICK, family=family)
    return PaperFigure(title, weak_scaling.run, full, quick, columns, draw, claims_if_quiet, fixed=("family",))
