"""The look that all figures share."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, NullFormatter

# Okabe and Ito's colours, which stay apart under colour blindness. Nothing but a scheme is drawn in them.
SCHEME_COLOURS = {
    "static": "#999999",
    "STDP": "#E69F00",
    "time-driven": "#D55E00",
    "event-driven": "#0072B2",
    "compressed": "#009E73",
    "cumulative": "#CC79A7",
}
SCHEME_MARKERS = dict(zip(SCHEME_COLOURS, "Xvs^Do", strict=True))

# Paul Tol's, for everything else.
INDIGO, OLIVE, WINE, SAND, GREY = "#332288", "#999933", "#882255", "#DDCC77", "#777777"


@contextlib.contextmanager
def styled() -> Iterator[None]:
    settings: dict[Any, Any] = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper", font_scale=1.1),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "font.family": "DejaVu Sans",
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "text.parse_math": False,  # labels may come from a user's CSV
    }
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        yield


def canvas(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def stacked(figure: Figure, *heights: float) -> list[SubFigure]:
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    return [figure.add_subfigure(grid[row]) for row in range(len(heights))]


def panel(ax: Axes, letter: str, title: str, **labels: Any) -> None:
    """Head a panel with its letter in bold, and set its labels and limits."""
    ax.annotate(letter, (0, 1), (0, 6), "axes fraction", "offset points", weight="bold", size="large")
    ax.annotate(title, (0, 1), (16 if letter else 0, 6), "axes fraction", "offset points")
    ax.set(**labels)


def footnote(figure: Figure, text: str) -> None:
    figure.supxlabel(text, size="small", color="#444444")


def plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis without mathtext."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
