"""Five results of Clopath et al. (2010): voltage clamp, bursts, the wiring of two codes, and a receptive field."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from voltplast.experiments import clopath2010
from voltplast.experiments.clopath2010 import CELLS
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, canvas, footnote, panel, stacked

_STRONG, _WEAK = 2 / 3, 1 / 3
_NEIGHBOURHOOD = 100

Matrices = NDArray[np.float64]


def _of(table: pd.DataFrame, experiment: str, condition: str | None = None) -> pd.DataFrame:
    own = table[table["experiment"] == experiment]
    return own if condition is None else own[own["condition"] == condition]


def _wirings(table: pd.DataFrame, experiment: str, condition: str) -> Matrices:
    """As (trial, source, target), with NaN on the diagonal."""
    trials = _of(table, experiment, condition).groupby("seed")
    return np.array([trial.pivot(index="x", columns="y", values="value") for _, trial in trials])


def _fields(table: pd.DataFrame, condition: str) -> pd.DataFrame:
    """The final weights, with a column for each seed."""
    own = _of(table, "receptive field", condition)
    return own[own["y"] == own["y"].max()].pivot(index="x", columns="seed", values="value")


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 8.6)
    single, codes, field = stacked(figure, 1, 1.05, 1)
    _draw_single_synapses(table, *single.subplots(1, 3))

    axes = codes.subplots(1, 4, sharey=True)
    panels = [("D", "rate code", "homeostasis"), ("", "rate code", "control")]
    panels += [("E", "temporal code", "homeostasis"), ("", "temporal code", "control")]
    for ax, (letter, experiment, condition) in zip(axes, panels, strict=True):
        edges = (0.5, CELLS + 0.5, CELLS + 0.5, 0.5)
        image = ax.imshow(_wirings(table, experiment, condition)[0].T, "mako_r", vmin=0, vmax=1, extent=edges)
        ax.patch.set(hatch="////", edgecolor=GREY)  # it shows on the diagonal, which has no synapses
        title = experiment.capitalize() if letter else "Ours: no homeostasis"
        panel(ax, letter, title, xlabel="From cell", xticks=range(1, CELLS + 1), yticks=range(1, CELLS + 1))
    axes[0].set(ylabel="To cell")
    codes.colorbar(image, ax=axes, label="Weight over its bound", shrink=0.75)

    axes = field.subplots(1, 4, sharey=True, width_ratios=[2, 1, 2, 1])
    seed, look = table["seed"].min(), {"cmap": "mako_r", "vmin": 0, "vmax": 1, "rasterized": True}
    for growth, final, letter, title, condition in [
        (axes[0], axes[1], "F", "Receptive field", "homeostasis"),
        (axes[2], axes[3], "", "Ours: H from the mean voltage", "control"),
    ]:
        own, fields = _of(table, "receptive field", condition), _fields(table, condition)
        course = own[own["seed"] == seed].pivot(index="x", columns="y", values="value")
        growth.pcolormesh(course.columns, course.index, course, **look)
        panel(growth, letter, title, xlabel="Time (s)")
        final.pcolormesh(fields.columns, fields.index, fields, **look)
        panel(final, "", "At the end", xlabel="Seed", xticks=fields.columns[:: -(-fields.shape[1] // 5)])
    axes[0].set(ylabel="Input")
    footnote(
        figure,
        "A is logarithmic above 0.1 mV. In D, cell i fires at 2i Hz. In E, the cells fire in turn. "
        f"D to F share one scale, and show seed {seed:.0f}.",
    )
    return figure


def _draw_single_synapses(table: pd.DataFrame, clamp: Axes, number: Axes, rate: Axes) -> None:
    for condition, colour in [("visual cortex", INDIGO), ("hippocampus", OLIVE)]:
        own = _of(table, "voltage clamp", condition)
        clamp.plot(own["x"], own["value"], color=colour, label=condition)
    clamp.set_yscale("symlog", linthresh=0.1)
    clamp.set_yticks(ticks := [-0.1, 0, 0.1, 1], [f"{tick:g}".replace("-", "−") for tick in ticks])
    clamp.legend(loc="upper left")
    panel(clamp, "A", "Voltage clamp", xlabel="Voltage (mV)", ylabel="Change by 25 spikes (mV)")
    for ax, letter, condition, column, title, label in [
        (number, "B", "number", "x", "Bursts at 50 Hz", "Spikes in the burst"),
        (rate, "C", "rate", "y", "Bursts of three", "Rate in the burst (Hz)"),
    ]:
        own = _of(table, "bursts", condition).sort_values(column)
        ax.plot(own[column], 1000 * own["value"], "o-", color=INDIGO)
        panel(ax, letter, title, xlabel=label, ylabel="Change by one pairing (µV)")
    number.set(xticks=[1, 2, 3])
    for ax in (clamp, number, rate):
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)


def claims(table: pd.DataFrame) -> list[Claim]:
    return [
        *(_clamp_claim(table, condition) for condition in ("visual cortex", "hippocampus")),
        *_burst_claims(table),
        *_rate_code_claims(table),
        *_temporal_code_claims(table),
        _field_claim(
            _fields(table, "homeostasis"),
            f"Receptive field: 25 to 100 weights end above ⅔ of the bound, nine in ten of them within {_NEIGHBOURHOOD} "
            "neighbours, and most others below ⅓",
            "About 50 neighbouring weights at the bound",
        ),
        _field_claim(_fields(table, "control"), "The same if H is the square of the mean voltage", NOT_IN_PAPER),
    ]


def _in_every_trial(met: Iterable[bool | np.bool_]) -> bool | None:
    """None if the trials disagree."""
    verdicts = set(map(bool, met))
    return verdicts.pop() if len(verdicts) == 1 else None


def _span(values: Iterable[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in np.sort(list(values))[[0, -1]]))


def _clamp_claim(table: pd.DataFrame, condition: str) -> Claim:
    own = _of(table, "voltage clamp", condition)
    sign = np.sign(own["value"].round(12))
    stretches = [
        f"{name} at {_span(own['x'][sign == value], 'g')} mV"
        for name, value in [("no change", 0), ("depression", -1), ("potentiation", 1)]
        if (sign == value).any()
    ]
    return Claim(
        f"Voltage clamp, {condition}: no change below θ₋, then depression, and potentiation above θ₊ + A_LTD/A_LTP",
        "These three ranges",
        ", ".join(stretches).capitalize().replace("mv", "mV"),
        (sign == own["y"]).all(),
        exact=True,
    )


def _burst_claims(table: pd.DataFrame) -> list[Claim]:
    first, second, third = 1000 * np.diff(_of(table, "bursts", "number").sort_values("x")["value"], prepend=0)
    by_rate = 1000 * _of(table, "bursts", "rate").set_index("y")["value"].sort_index()
    return [
        Claim(
            "A burst's second spike adds over twice as much as its first, and as its third",
            "A second spike adds much, and a third little",
            f"They add {first:.2f}, {second:.2f} and {third:.2f} µV",
            second > 2 * max(abs(first), abs(third)),
        ),
        Claim(
            "Potentiation rises with the rate in the burst",
            "It rises",
            f"From {by_rate.iloc[0]:.2f} µV at {by_rate.index[0]:g} Hz "
            f"to {by_rate.iloc[-1]:.2f} at {by_rate.index[-1]:g}",
            (np.diff(by_rate) > 0).all() if len(by_rate) > 1 else None,
        ),
    ]


def _rate_code_claims(table: pd.DataFrame) -> list[Claim]:
    found = []
    for condition, name, paper in [
        ("homeostasis", "Rate code", "Reciprocal pairs among the fast cells"),
        ("control", "Rate code without homeostasis", NOT_IN_PAPER),
    ]:
        weights = _wirings(table, "rate code", condition)
        strong = weights > _STRONG
        paired = strong & strong.transpose(0, 2, 1)
        counts, in_pairs = strong.sum(axis=(1, 2)), paired.sum(axis=(1, 2))
        rates = (paired.sum(axis=2) @ (2 * np.arange(1, CELLS + 1))) / np.maximum(in_pairs, 1)
        measured = f"{_span(counts, 'd')} of 90 are strong; the largest has {np.nanmax(weights):.0%} of the bound"
        if in_pairs.all():
            measured += f". {_span(in_pairs / counts, '.0%')} are in pairs, of cells at {_span(rates, '.1f')} Hz"
        statement = (
            f"{name}: most strong synapses (above ⅔ of the bound) are in reciprocal pairs, "
            "of cells faster than the mean"
        )
        found.append(Claim(statement, paper, measured, _in_every_trial((2 * in_pairs > counts) & (rates > CELLS + 1))))
    return found


def _temporal_code_claims(table: pd.DataFrame) -> list[Claim]:
    [weights], [control] = (_wirings(table, "temporal code", each) for each in ("homeostasis", "control"))

    def onto_next(matrix: Matrices) -> Matrices:
        """As (source, how many cells later the target fires)."""
        return np.array([np.roll(row, -cell)[1:] for cell, row in enumerate(matrix)])

    def one_way(statement: str, paper: str, matrix: Matrices, level: float) -> Claim:
        strong, means = matrix > level, ", ".join(f"{mean:.0%}" for mean in onto_next(matrix).mean(axis=0))
        return Claim(
            statement,
            paper,
            f"Onto the next nine: {means} of the bound. "
            f"{strong.sum()} are strong, {(strong & strong.T).sum()} of them in pairs",
            (onto_next(matrix)[:, :2] > level).all() and not (strong & strong.T).any(),
        )

    return [
        one_way(
            "Temporal code: each cell is strong (above ⅔ of the bound) onto its next two, and no pair is reciprocal",
            "Strong one-way synapses onto the next few",
            weights,
            _STRONG,
        ),
        one_way(
            "The same, if strong is above ⅔ of the largest weight", NOT_IN_PAPER, weights, _STRONG * np.nanmax(weights)
        ),
        one_way("The same without homeostasis, for ⅔ of the bound", NOT_IN_PAPER, control, _STRONG),
    ]


def _field_claim(fields: pd.DataFrame, statement: str, paper: str) -> Claim:
    strong = fields > _STRONG
    counts, others = strong.sum(), fields.mask(strong).median()
    together = strong.rolling(_NEIGHBOURHOOD).sum().max() / counts.clip(lower=1)
    met = counts.between(25, 100) & (together >= 0.9) & (others < _WEAK)
    return Claim(
        statement,
        paper,
        f"In {met.sum()} of {len(met)} trials. Strong weights: {', '.join(map(str, counts))}; above 95% of the bound: "
        f"{', '.join(map(str, (fields > 0.95).sum()))}. The median of the others is {_span(others, '.0%')} of it",
        _in_every_trial(met),
    )


FIGURE = PaperFigure(
    "From one synapse to a receptive field",
    clopath2010.run,
    clopath2010.Parameters(),
    clopath2010.QUICK,
    clopath2010.COLUMNS,
    draw,
    claims,
)
