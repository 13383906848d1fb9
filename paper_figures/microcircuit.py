"""Sacramento et al. (2018): self-prediction, a task, and the angle to backpropagation. Then Cartiglia et al. (2020)."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast.experiments import microcircuit
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, SAND, WINE, canvas, footnote, panel

_CONDITIONS = {"random feedback": INDIGO, "transposed feedback": OLIVE, "frozen": GREY, "no pause": WINE}
_RULES = {"spike-rate": INDIGO, "spike-spike": WINE, "rate-rate": OLIVE, "Cartiglia": SAND, "static": GREY}
_MISMATCHES = {"ip": "Σ (W_ip - W_up)²", "pi": "Σ (W_pi + W_down)²"}
_VOLTAGES = {"apical": "apical dendrites", "copy": "interneuron less partner"}


def _of(table: pd.DataFrame, part: str, *quantities: str) -> pd.DataFrame:
    return table[(table["part"] == part) & table["quantity"].isin(quantities)]


def _lines(ax: Axes, rows: pd.DataFrame, hue: str, colours: dict[str, str], legend: bool, **options: Any) -> None:
    """The median over the seeds, with their range."""
    options = {"estimator": "median", "errorbar": ("pi", 100), "err_kws": {"linewidth": 0, "alpha": 0.12}} | options
    if len(rows):
        sns.lineplot(rows, x="count", y="value", hue=hue, palette=colours, legend=legend, ax=ax, **options)
        if legend:
            ax.legend(title=None)


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(11, 9)
    (weights, voltages, angle), (wide, narrow, errors), (spikes, *seconds) = figure.subplots(3, 3)
    for ax, names in [(weights, _MISMATCHES), (voltages, _VOLTAGES)]:
        rows = _of(table, "self-prediction", *names).replace({"quantity": names})
        _lines(ax, rows, "quantity", dict(zip(names.values(), (INDIGO, OLIVE), strict=True)), True)
    panel(weights, "A", "Lateral weights learn to mirror", xlabel="Patterns", ylabel="Mismatch", yscale="log")
    panel(voltages, "B", "The circuit predicts itself", xlabel="Patterns", ylabel="Root mean square", ylim=(0, None))

    sizes = _sizes(table) or [0]
    largest = table[table["hidden"] == sizes[0]]
    _lines(angle, _of(largest, "bars", "angle"), "condition", _CONDITIONS, False)
    angle.axhline(90, color=GREY, linestyle=":")
    panel(angle, "C", f"Bars, {sizes[0]} hidden cells: the angle", xlabel="Epoch", ylim=(0, 120))
    angle.set_ylabel("To backpropagation (degrees)")
    for ax, letter, size in [(wide, "D", sizes[0]), (narrow, "E", sizes[-1])]:
        _lines(ax, _of(table[table["hidden"] == size], "bars", "loss"), "condition", _CONDITIONS, False)
        panel(
            ax,
            letter,
            f"Bars, {size} hidden cells: the loss",
            xlabel="Epoch",
            ylabel="Mean squared error",
            yscale="log",
        )
    wrong = _of(largest, "bars", "errors")
    _lines(
        errors,
        wrong.assign(value=100 * wrong["value"]),
        "condition",
        _CONDITIONS,
        True,
        estimator="mean",
        errorbar=None,
    )
    panel(
        errors,
        "F",
        f"Bars, {sizes[0]} hidden cells: the errors",
        xlabel="Epoch",
        ylabel="Wrong answers (%)",
        ylim=(-3, 90),
    )
    for ax in (weights, wide, narrow):
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")

    _lines(spikes, _of(table, "spikes", "loss"), "condition", _RULES, True, estimator="mean", errorbar="sd")
    if spikes.get_legend() is not None:
        spikes.legend(loc=(0.5, 0.22))
    panel(spikes, "G", "Spikes: the task of Figure 13", xlabel="Repetition", ylabel="Loss (mV²)", ylim=(0, None))
    for ax, letter, scheme in zip(seconds, "HI", microcircuit.SCHEMES, strict=True):
        times = _of(table, "spikes", scheme)
        ax.barh(times["condition"], times["value"], color=[_RULES[name] for name in times["condition"]])
        ax.invert_yaxis()
        panel(ax, letter, f"Its run time, {scheme}", xlabel="CPU time (s)")
    seconds[1].sharex(seconds[0])
    footnote(
        figure,
        "C to E: the median of the circuits and their range, in the colours of F. F: their mean. G: mean and SD.",
    )
    return figure


def _sizes(table: pd.DataFrame) -> list[int]:
    return sorted(set(table.loc[table["part"] == "bars", "hidden"]), reverse=True)


def _self_prediction(table: pd.DataFrame) -> list[Claim]:
    values = _of(table, "self-prediction", *_MISMATCHES, *_VOLTAGES).groupby("quantity")["value"]
    first, last = values.first(), values.last()

    def falls(names: dict[str, str], to: float, statement: str, paper: str) -> Claim:
        measured = "; ".join(f"{label}: {first[name]:.3g} to {last[name]:.3g}" for name, label in names.items())
        return Claim(statement, paper, measured, all(last[name] < to * first[name] for name in names))

    return [
        falls(
            _MISMATCHES, 0.2, "Both lateral mismatches fall by over 80%", "Lateral weights come to mirror the others"
        ),
        falls(_VOLTAGES, 0.5, "The apical voltage and the interneurons' error fall by half", "Both approach 0"),
    ]


def _bars(table: pd.DataFrame) -> list[Claim]:
    sizes = _sizes(table)
    wide = _of(table[table["hidden"] == sizes[0]], "bars", "angle", "loss")
    epochs = wide.pivot_table("value", ["condition", "seed", "count"], "quantity").dropna().reset_index()
    phases = {
        "while the loss is above 0.01": epochs["loss"] > 0.01,
        "in the second half of the run": epochs["count"] > epochs["count"].max() / 2,
    }
    last = _of(table, "bars", "loss", "errors").groupby(["quantity", "hidden", "condition", "seed"])["value"].last()

    def points(condition: str, below: int, phase: str, paper: str) -> Claim:
        angle = epochs[phases[phase] & (epochs["condition"] == condition)].groupby("seed")["angle"].mean()
        statement = f"With {condition} each hidden layer's change is within {below}° of backpropagation's, {phase}"
        measured = f"Means from {angle.min():.0f}° to {angle.max():.0f}°"
        return Claim(statement, paper, measured, angle.max() < below if len(angle) else None)

    def learned(condition: str, statement: str, paper: str) -> Claim:
        wrong = last["errors", sizes[0], condition]
        measured = f"{(wrong == 0).sum()} of {len(wrong)} circuits of {sizes[0]} hidden cells make no error"
        return Claim(statement, paper, measured, (wrong == 0).all())

    def beats_frozen(size: int) -> Claim:
        learning, frozen = last["loss", size, "random feedback"], last["loss", size, "frozen"]
        wrong = 100 * last["errors", size].groupby("condition").mean()
        measured = (
            f"Lower in {(learning < frozen).sum()} of {len(frozen)}; median {learning.median():.2g} against "
            f"{frozen.median():.2g}; {wrong['random feedback']:.0f}% errors against {wrong['frozen']:.0f}%"
        )
        statement = f"With {size} hidden cells each circuit ends with a lower loss than if they are frozen"
        return Claim(statement, NOT_IN_PAPER, measured, (learning < frozen).all())

    return [
        *(points("transposed feedback", 45, phase, "It approximates backpropagation's") for phase in phases),
        points("random feedback", 90, "in the second half of the run", "Forward weights align with fixed feedback"),
        learned(
            "random feedback", "The bars are learned, with learning paused while the cells settle", "It learns tasks"
        ),
        learned("no pause", "The bars are learned with learning always on", "Plasticity needs no phases"),
        *map(beats_frozen, dict.fromkeys([sizes[0], sizes[-1]])),
    ]


def _spikes(table: pd.DataFrame) -> list[Claim]:
    loss = _of(table, "spikes", "loss").groupby(["condition", "count"], sort=False)["value"].mean()
    last = loss.groupby("condition", sort=False).last().drop("static")

    def quickest(scheme: str) -> Claim:
        seconds = _of(table, "spikes", scheme).set_index("condition")["value"]
        ratios = seconds.drop("static") / seconds["static"]
        return Claim(
            f"It takes less time than each variant of Figure 13 in the {scheme} scheme",
            NOT_IN_PAPER,
            "Over static synapses: " + "; ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items()),
            ratios.idxmin() == "Cartiglia",
        )

    return [
        Claim(
            "Reading the voltages only at spikes ends within 25% of the spike-rate rule's loss, or below it",
            NOT_IN_PAPER,
            "; ".join(f"{name} {value:.1f} mV²" for name, value in last.items()),
            last["Cartiglia"] < 1.25 * last["spike-rate"],
        ),
        *map(quickest, microcircuit.SCHEMES),
    ]


def claims(table: pd.DataFrame) -> list[Claim]:
    checks = dict(zip(microcircuit.PARTS, (_self_prediction, _bars, _spikes), strict=True))
    return [claim for part, check in checks.items() if (table["part"] == part).any() for claim in check(table)]


FIGURE = PaperFigure(
    "A circuit of dendrites learns without backpropagation",
    microcircuit.run,
    microcircuit.Parameters(),
    microcircuit.QUICK,
    microcircuit.COLUMNS,
    draw,
    claims,
)
