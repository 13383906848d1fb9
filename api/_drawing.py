"""What the package's quick plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from voltplast.model.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.ticker import Locator

MOST_NAMED_LINES = 10
BESIDE: dict[str, Any] = {"fontsize": "small", "frameon": False, "loc": "upper left", "bbox_to_anchor": (1, 1)}
_MOST_POINTS = 20_000
_LONGEST_LABEL = 60


def as_text(label: object) -> str:
    """A user's name for something, such that Matplotlib reads no formula in it."""
    text = "".join(sign if sign.isprintable() else " " for sign in str(label))
    return (text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…").replace("$", r"\$")


def draw_lines(ax: Axes, times: Array, values: Array, labels: list[str], title: str) -> None:
    """A line for each column of `values`. A few get a legend; many are drawn faint and alike."""
    times, values = thinned(times, values)
    if len(labels) > MOST_NAMED_LINES:
        ax.plot(times, values, color="C0", linewidth=0.6, alpha=max(0.1, (MOST_NAMED_LINES / len(labels)) ** 0.5 * 0.7))
        return
    lines = ax.plot(times, values, linewidth=1.0) if labels else []
    if len(labels) > 1:
        ax.legend(lines, labels, title=title, **BESIDE)


def thinned(times: Array, values: Array) -> tuple[Array, Array]:
    """A long trace as the least and greatest value of each stretch, which keeps every spike."""
    if len(times) <= _MOST_POINTS:
        return times, values
    firsts = np.linspace(0, len(times), _MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.stack([np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)], axis=1)
    return times[firsts].repeat(2), extremes.reshape(2 * len(firsts), *values.shape[1:])


def whole_ticks() -> Locator:
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def draw_raster(ax: Axes, times: Array, rows: Array, span: range) -> None:
    extent = span[-1] - span[0] + 1
    height = float(np.clip(0.8 * ax.get_position().height * ax.figure.bbox.height * 72 / ax.figure.dpi / extent, 1, 12))
    style = {"marker": "|", "markersize": height, "markeredgewidth": 0.8} if len(times) < 200_000 else {"marker": ","}
    ax.plot(times, rows, linestyle="none", rasterized=len(times) > 10_000, **style)
    ax.set_ylim(span[0] - 0.5, span[-1] + 0.5)
    ax.yaxis.set_major_locator(whole_ticks())
