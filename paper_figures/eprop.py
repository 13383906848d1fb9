"""Bellec et al. (2020): for each task the learning curve, an output against its target, and the spikes behind it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast.experiments import eprop
from voltplast.paper_figures._figure import Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, SAND, WINE, canvas, footnote, panel, plain_numbers

_SMOOTHED_OVER = 20
_GOALS = {"sine": 10.0, "evidence": 0.15}


def _of(table: pd.DataFrame, task: str, quantity: str) -> pd.DataFrame:
    return table[(table["task"] == task) & (table["quantity"] == quantity)]


def draw(table: pd.DataFrame) -> Figure:
    tasks = [task for task in eprop.TASKS if (table["task"] == task).any()]
    figure = canvas(11, 0.4 + 3 * len(tasks))
    rows = figure.subplots(len(tasks), 3, squeeze=False, width_ratios=(1, 1, 1.3))
    for (curve, output, raster), task, letters in zip(rows, tasks, ("ABC", "DEF"), strict=False):
        (_sine if task == "sine" else _evidence)(table, curve, output, letters)
        cells, inputs = _of(table, task, "spike"), _of(table, task, "input")
        below = 0 if inputs.empty else inputs["neuron"].max() + 6
        raster.plot(inputs["time_ms"], inputs["neuron"] - below, "|", color=GREY, markersize=1.5)
        raster.plot(cells["time_ms"], cells["neuron"], "|", color=INDIGO, markersize=1.5)
        raster.set_yticks([tick for tick in raster.get_yticks() if 0 <= tick <= cells["neuron"].max() + 1])
        panel(raster, letters[2], "The cells' spikes, above their input", xlabel="Time (ms)", ylabel="Cell")
    footnote(
        figure,
        "Outputs and spikes are of one trial after training. In the evidence task the upper half adapts.",
    )
    return figure


def _sine(table: pd.DataFrame, curve: Axes, output: Axes, letters: str) -> None:
    training = _of(table, "sine", "training")
    curve.plot(training["iteration"], training["loss"], color=INDIGO, linewidth=0.8)
    curve.axhline(_GOALS["sine"], color=GREY, linestyle=":")
    panel(curve, letters[0], "Sine: the loss", xlabel="Iteration", ylabel="½ Σ error²", yscale="log")
    plain_numbers(curve.yaxis)
    for name, colour, width in [("target", SAND, 3.0), ("output", INDIGO, 1.0)]:
        course = _of(table, "sine", name)
        output.plot(course["time_ms"], course["value"], color=colour, linewidth=width, label=name)
    panel(output, letters[1], "The readout and its target", xlabel="Time (ms)", ylabel="Output")
    output.margins(y=0.15)
    output.legend(loc="upper right", ncols=2, borderaxespad=0)


def _evidence(table: pd.DataFrame, curve: Axes, output: Axes, letters: str) -> None:
    training, tests = _of(table, "evidence", "training"), _of(table, "evidence", "test")
    smoothed = training["errors"].rolling(_SMOOTHED_OVER, center=True, min_periods=1).mean()
    curve.plot(training["iteration"], 100 * training["errors"], color=SAND, linewidth=0.6, label="each batch")
    curve.plot(training["iteration"], 100 * smoothed, color=INDIGO, label=f"mean of {_SMOOTHED_OVER}")
    if len(tests):
        curve.plot(training["iteration"].max(), 100 * tests["errors"].mean(), "o", color=WINE, label="after training")
    curve.axhline(100 * _GOALS["evidence"], color=GREY, linestyle=":")
    panel(curve, letters[0], "Evidence: wrong answers", xlabel="Iteration", ylabel="Errors (%)", ylim=(0, None))
    curve.legend()

    outputs, target = _of(table, "evidence", "output"), _of(table, "evidence", "target")
    if len(target):
        side = target.groupby("neuron")["value"].mean().idxmax()
        end, right = target["time_ms"].max(), outputs[outputs["neuron"] == side]
        output.plot([end - eprop.Evidence.window, end], [1, 1], color=OLIVE, linewidth=4, label="target")
        output.axvspan(end - eprop.Evidence.window, end, color=GREY, alpha=0.15, linewidth=0)
        output.plot(right["time_ms"], right["value"], color=INDIGO, linewidth=1.0, label="output")
        output.legend(loc="lower center", ncols=2)
    panel(output, letters[1], "The side with more cues", xlabel="Time (ms)", ylabel="Softmax", ylim=(-0.15, 1.05))


def claims(table: pd.DataFrame) -> list[Claim]:
    losses, errors = _of(table, "sine", "training")["loss"], _of(table, "evidence", "test")["errors"]
    last, spread = losses.iloc[-_SMOOTHED_OVER:].mean(), errors.std() / np.sqrt(max(len(errors), 1))
    return [
        Claim(
            f"The sine task's loss ends below {_GOALS['sine']:g}, as the mean of {_SMOOTHED_OVER} iterations",
            "Such a pattern is learned",
            f"From {losses.iloc[0]:.1f} to {last:.2f} in {len(losses)} iterations" if len(losses) else "Not run",
            last < _GOALS["sine"] if len(losses) else None,
        ),
        Claim(
            f"The evidence task ends below {_GOALS['evidence']:.0%} errors on fresh trials",
            "It is learned, with adaptive cells",
            f"{errors.mean():.1%} in {len(errors)} batches" + f", ± {spread:.1%} (standard error)" * (len(errors) > 1)
            if len(errors)
            else "Not run",
            errors.mean() < _GOALS["evidence"] if len(errors) else None,
        ),
    ]


FIGURE = PaperFigure(
    "Recurrent networks learn two tasks by e-prop", eprop.run, eprop.FULL, eprop.QUICK, eprop.COLUMNS, draw, claims
)
