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
from voltplast.paper_figures._style import INDIGO, SCHEME_COLOURS, SCHEME_MARKERS, footnote, panel, plain_numbers

_REFERENCES = ("static", "STDP")
_LEVEL = 1.5
_BEARABLE = 2.5
_BUSY = "The machine was busy, so these times mean little"


def was_busy(table: pd.DataFrame) -> bool:
    """A rank polls while it waits, so its wall time exceeds its processor time only if it has lost its core."""
    totals = table.groupby([is_dry(table), "ranks"])[["wall_seconds", "cpu_seconds"]].sum()
    return bool((totals["wall_seconds"] > 1.25 * totals["cpu_seconds"]).any())


def with_references(table: pd.DataFrame, synapse: str) -> pd.DataFrame:
    """The runs of one rule, and those of static and STDP synapses. `line` names the scheme or the reference."""
    runs = table[table["synapse"].isin([*_REFERENCES, synapse])]
    return runs.assign(line=runs["synapse"].where(runs["synapse"] != synapse, runs["scheme"]))


def is_dry(table: pd.DataFrame) -> pd.Series:
    return table["dry"].astype(bool) if "dry" in table else pd.Series(False, table.index)


def widest(table: pd.DataFrame) -> pd.DataFrame:
    """The dry runs, or else the real ones."""
    return table[is_dry(table)] if is_dry(table).any() else table


def draw_lines(ax: Axes, runs: pd.DataFrame) -> None:
    """Lines join the dry runs. Real runs beside them are hollow, and stand a little to the right."""
    sns.lineplot(
        widest(runs),
        x="ranks",
        y="wall_seconds",
        hue="line",
        style="line",
        palette=SCHEME_COLOURS,
        markers=SCHEME_MARKERS,
        markersize=7,
        dashes=False,
        estimator="median",
        errorbar=("pi", 100),
        err_style="bars",
        ax=ax,
    )
    if is_dry(runs).any():
        for line, real in runs[~is_dry(runs)].groupby("line"):
            seconds, colour = real.groupby("ranks")["wall_seconds"].median(), SCHEME_COLOURS[str(line)]
            ax.plot(seconds.index * 1.25, seconds, SCHEME_MARKERS[str(line)], color=colour, fillstyle="none", ms=7)
    _rank_axis(ax, runs)
    ax.set(ylabel=f"Wall time for {runs['duration'].iloc[0]:g} ms (s)", ylim=(0, 1.1 * runs["wall_seconds"].max()))


def draw_traffic(ax: Axes, table: pd.DataFrame, letter: str) -> None:
    runs = table[is_dry(table) & (table["ranks"] > 1)]
    received = runs.groupby("ranks")["received_mb"].median()
    ax.plot(received.index, received, "o-", color=INDIGO)
    for ranks, mb in received.items():
        ax.annotate(f"{mb:.2g}", (float(str(ranks)), mb), (-4, 4), textcoords="offset points", ha="right", size="small")
    _rank_axis(ax, table)
    ax.set_yscale("log")
    plain_numbers(ax.yaxis)
    panel(ax, letter, "What a rank would receive", ylabel=f"MB in {table['duration'].iloc[0]:g} ms")


def has_traffic(table: pd.DataFrame) -> bool:
    return bool((is_dry(table) & (table["ranks"] > 1)).any())


def _rank_axis(ax: Axes, runs: pd.DataFrame) -> None:
    ranks = sorted(set(runs["ranks"]))
    ax.set_xscale("log", base=2)
    ax.set_xticks(ranks, map(str, ranks))
    own = runs["n"].iloc[0] // runs["ranks"].iloc[0]
    ax.set(xlabel=f"MPI ranks, of {own} neurons each", xlim=(ranks[0] / 1.4, ranks[-1] * 1.4))


def finish(figure: Figure, table: pd.DataFrame) -> Figure:
    """One legend for all panels, and the conditions."""
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    for ax in figure.axes:
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    seeds = table["seed"].nunique()
    runs = f"Median and range of {seeds} seeds" if seeds > 1 else "One run of each case"
    method = "Every point is measured, with a core for each rank."
    if is_dry(table).any():
        method = "Lines: dry runs of one rank. Communication is left out. Hollow: real jobs, with a core for each rank."
    sizes = f"K = 5000, d = {table['delay'].iloc[0]:g} ms, up to N = {table['n'].max():,}"
    footnote(figure, f"{sizes}. {runs}.{f' {_BUSY}.' * was_busy(table)}\n{method}")
    return figure


def _seconds(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.pivot(index=["ranks", "seed"], columns="line", values="wall_seconds")


def level_claims(table: pd.DataFrame, synapse: str) -> list[Claim]:
    runs = widest(with_references(table, synapse))
    seconds, fewest, most = _seconds(runs), runs["ranks"].min(), runs["ranks"].max()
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


def dry_claims(table: pd.DataFrame, synapse: str) -> list[Claim]:
    """How a large job compares with a small one, and a real one with its dry run."""
    runs = with_references(table, synapse)
    if not is_dry(runs).any():
        return []
    dry, real = _seconds(runs[is_dry(runs)]), _seconds(runs[~is_dry(runs)])
    imagined = set(dry.index.get_level_values("ranks"))
    most, both = max(imagined), max(imagined & set(real.index.get_level_values("ranks")), default=1)
    return [
        ratio_claim(
            f"With {synapse}, one rank of {most} takes less than {_BEARABLE} times as long as one of 8",
            NOT_IN_PAPER,
            {line: dry.xs(most)[line] / dry.xs(8)[line] for line in map(str, dry) if most > 8 and 8 in imagined},
            0,
            _BEARABLE,
        ),
        ratio_claim(
            f"With {synapse}, a real job of {both} ranks takes the time of its dry run, within a factor of {_LEVEL}",
            NOT_IN_PAPER,
            {line: real.xs(both)[line] / dry.xs(both)[line] for line in map(str, dry) if both > 1},
            1 / _LEVEL,
            _LEVEL,
        ),
    ]


def scaling_figure(
    title: str, family: str, draw: Callable[[pd.DataFrame], Figure], claims: Callable[[pd.DataFrame], list[Claim]]
) -> PaperFigure:
    def claims_if_quiet(table: pd.DataFrame) -> list[Claim]:
        if not was_busy(table):
            return claims(table)
        return [replace(claim, holds=None, measured=f"{_BUSY}. {claim.measured}") for claim in claims(table)]

    columns = ("synapse", "scheme", "ranks", "n", "delay", "seed", "duration", "wall_seconds", "cpu_seconds")
    full, quick = (replace(each, family=family) for each in (weak_scaling.FULL, weak_scaling.QUICK))
    return PaperFigure(title, weak_scaling.run, full, quick, columns, draw, claims_if_quiet, fixed=("family",))
