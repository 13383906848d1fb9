"""Five results of Clopath et al. (2010): voltage clamp, bursts, the wiring of two codes, and a receptive field."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray

from voltplast.experiments import clopath2010
from voltplast.experiments.clopath2010 import CELLS, W_MAX
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, canvas, footnote, panel, stacked

_RATES = 2 * np.arange(1, CELLS + 1)
# A synapse of a code is strong above this share of the largest weight, and one of a field above this of the bound.
_STRONG, _IN_FIELD = 2 / 3, 0.9
_NEIGHBOURHOOD = 100
# Onto the next five cells of the temporal code, in mV, from a run of Larisch's script.
_LARISCH = (0.75, 0.75, 0.52, 0.33, 0.09)

Matrices = NDArray[np.float64]


def _of(table: pd.DataFrame, experiment: str, condition: str | None = None) -> pd.DataFrame:
    own = table[table["experiment"] == experiment]
    return own if condition is None else own[own["condition"] == condition]


def _wirings(table: pd.DataFrame, experiment: str, condition: str) -> Matrices:
    """As (trial, source, target), with NaN on the diagonal."""
    trials = _of(table, experiment, condition).groupby("seed")
    return np.array([trial.pivot(index="x", columns="y", values="value") for _, trial in trials])


def _onto_next(table: pd.DataFrame) -> Matrices:
    """The temporal code's weights in mV, as (source, how many cells later the target fires)."""
    [matrix] = W_MAX["temporal code"] * _wirings(table, "temporal code", "homeostasis")
    return np.array([np.roll(row, -cell)[1:] for cell, row in enumerate(matrix)])


def _strong(wirings: Matrices) -> NDArray[np.bool_]:
    return wirings > _STRONG * np.nanmax(wirings, axis=(1, 2), keepdims=True)


def _paired(wirings: Matrices) -> NDArray[np.bool_]:
    return _strong(wirings) & _strong(wirings).transpose(0, 2, 1)


def _fields(table: pd.DataFrame) -> pd.DataFrame:
    """The final weights, with a column for each seed."""
    own = _of(table, "receptive field", "homeostasis")
    return own[own["y"] == own["y"].max()].pivot(index="x", columns="seed", values="value")


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 8.8)
    single, codes, field = stacked(figure, 1, 1.15, 1)
    _draw_single_synapses(table, *single.subplots(1, 3))
    _draw_codes(table, codes)
    _draw_fields(table, field)
    footnote(
        figure,
        f"A is logarithmic above 0.1 mV. D to F and H show seed {table['seed'].min():.0f}. "
        "Dots mark reciprocal pairs, in which both weights are above ⅔ of the largest.",
    )
    return figure


def _draw_codes(table: pd.DataFrame, row: SubFigure) -> None:
    *matrices, chain = row.subplots(1, 4, width_ratios=[1, 1, 1, 0.9])
    cells, edges = np.arange(1, CELLS + 1), (0.5, CELLS + 0.5, CELLS + 0.5, 0.5)
    panels = [
        ("D", "Rate code, Larisch's", "rate code", "homeostasis", "rate code"),
        ("E", "Rate code, ours", "rate code", "control", "control"),
        ("F", "Temporal code", "temporal code", "homeostasis", "temporal code"),
    ]
    for ax, (letter, title, experiment, condition, bound) in zip(matrices, panels, strict=True):
        wirings = W_MAX[bound] * _wirings(table, experiment, condition)
        image = ax.imshow(wirings[0].T, "mako_r", vmin=0, extent=edges, aspect="auto")
        row.colorbar(image, ax=ax, location="bottom", label="Weight (mV)", aspect=25)
        ax.plot(*np.add(np.nonzero(_paired(wirings)[0]), 1), "o", color="white", markersize=3.5, mew=0)
        ax.patch.set(hatch="////", edgecolor=GREY)  # it shows on the diagonal, which has no synapses
        names, unit = (_RATES, " (its rate, Hz)") if experiment == "rate code" else (cells, "")
        ax.set_xticks(cells[::3], names[::3])
        ax.set_yticks(cells[::3], names[::3])
        panel(ax, letter, title, xlabel=f"From cell{unit}", ylabel=f"To cell{unit}")
    chain.plot(cells[:-1], _onto_next(table).mean(axis=0), ".-", color=INDIGO, label="voltplast")
    chain.plot(cells[: len(_LARISCH)], _LARISCH, "o", color=OLIVE, mfc="none", mew=1.3, markersize=7, label="Larisch")
    chain.legend(loc="upper right", handlelength=1, handletextpad=0.4, borderaxespad=0)
    panel(chain, "G", "Its chain", xlabel="Cells ahead", ylabel="Weight (mV)", xticks=cells[:-1:2])


def _draw_fields(table: pd.DataFrame, row: SubFigure) -> None:
    growth, final = axes = row.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    own, fields, w_max = _of(table, "receptive field", "homeostasis"), _fields(table), W_MAX["receptive field"]
    course = own[own["seed"] == own["seed"].min()].pivot(index="x", columns="y", values="value")
    for ax, weights in [(growth, course), (final, fields)]:
        image = ax.pcolormesh(
            weights.columns, weights.index, w_max * weights, cmap="mako_r", vmin=0, vmax=w_max, rasterized=True
        )
    row.colorbar(image, ax=axes, label="Weight (mV)", pad=0.02)
    panel(growth, "H", "A receptive field grows", xlabel="Time (s)", ylabel="Input")
    panel(final, "I", "Each trial at its end", xlabel="Seed", xticks=fields.columns[:: -(-fields.shape[1] // 10)])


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
        _field_claim(_fields(table)),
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
    larisch, ours = (_wirings(table, "rate code", condition) for condition in ("homeostasis", "control"))
    slowest, fastest = W_MAX["rate code"] * np.nanmean(larisch, axis=1)[:, [0, -1]].T
    rates_in_pairs = [_RATES[trial.any(axis=0)] for trial in _paired(ours)]
    return [
        Claim(
            "Rate code, Larisch's protocol: as in his script, the weights onto the 2 Hz cell are over twice those onto "
            "the 20 Hz cell",
            "The opposite. Larisch's script gives about 0.5 and 0.1 mV",
            f"{_span(slowest, '.2f')} and {_span(fastest, '.2f')} mV. {_pairs(larisch)}",
            _in_every_trial(slowest > 2 * fastest),
        ),
        Claim(
            "Rate code, our protocol: reciprocal pairs form, and only among cells of 10 Hz or more",
            "Reciprocal pairs among the fast cells",
            _pairs(ours),
            _in_every_trial(len(rates) > 0 and rates.min() >= 10 for rates in rates_in_pairs),
        ),
    ]


def _pairs(wirings: Matrices) -> str:
    paired = _paired(wirings)
    if not paired.any():
        return "No pair"
    counts, slower = paired.sum(axis=(1, 2)) // 2, _RATES[np.triu(paired).any(axis=(0, 2))]
    return f"{_span(counts, 'd')} pairs in a trial, whose slower cell fires at {_span(slower, 'd')} Hz"


def _temporal_code_claims(table: pd.DataFrame) -> list[Claim]:
    wirings, onto_next = _wirings(table, "temporal code", "homeostasis"), _onto_next(table)
    strong, pairs, first = _strong(wirings).sum(), _paired(wirings).sum() // 2, onto_next[:, : len(_LARISCH)]
    distance = np.abs(first - _LARISCH).max()
    return [
        Claim(
            "Temporal code: each cell is strong (above ⅔ of the bound) onto its next two, and no pair is reciprocal",
            "Strong one-way synapses onto the next few",
            f"{strong} synapses are strong, and there are {pairs} pairs",
            (onto_next[:, :2] > _STRONG * W_MAX["temporal code"]).all() and not pairs,
        ),
        Claim(
            f"Each cell's weights onto the next five are within 0.05 mV of Larisch's: {', '.join(map(str, _LARISCH))}",
            NOT_IN_PAPER,
            f"{', '.join(f'{mean:.2f}' for mean in first.mean(axis=0))} mV; at most {distance:.3f} off",
            distance <= 0.05,
        ),
    ]


def _field_claim(fields: pd.DataFrame) -> Claim:
    strong = fields > _IN_FIELD
    counts = strong.sum()
    around_the_ring = pd.concat([strong, strong.iloc[:_NEIGHBOURHOOD]])
    together = around_the_ring.rolling(_NEIGHBOURHOOD).sum().max()
    met = counts.between(25, 100) & (10 * together >= 9 * counts)
    return Claim(
        "Receptive field: in at least six trials of ten, 25 to 100 weights end above 90% of the bound, nine in ten of "
        f"them within {_NEIGHBOURHOOD} neighbours",
        "About 50 neighbouring weights at the bound",
        f"In {met.sum()} of {len(met)} trials. Such weights: {', '.join(map(str, counts))}",
        10 * met.sum() >= 6 * len(met),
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
