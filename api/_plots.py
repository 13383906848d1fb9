"""A look at a simulation's results, in one call each. Each draws on `ax` or a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from voltplast._drawing import BESIDE, MOST_NAMED_LINES, as_text, draw_lines, draw_raster, whole_ticks
from voltplast._exports import part_of, recorded_since, to_sparse, unit_of
from voltplast._simulation import Simulation
from voltplast.model.arrays import Array
from voltplast.model.checks.values import check_instance
from voltplast.model.groups import position_in
from voltplast.model.handles import Population, Projection

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_LINES = 200
_MOST_PIXELS = 1000


def plot_raster(sim: Simulation, population: Population | str, ax: Axes | None = None) -> Axes:
    """A mark for each recorded spike, by time and neuron. A group's neurons stand side by side, in its order."""
    found = part_of("plot_raster", sim, population, Population)
    spikes, ax = sim.spikes(found), _axes("plot_raster", ax)
    draw_raster(ax, spikes["time"].to_numpy(), *_places(found, spikes["neuron"].to_numpy()))
    _number_neurons(ax.yaxis, found)
    since = recorded_since(sim)
    ax.set(
        xlabel="time (ms)", ylabel="neuron", title=as_text(found._label), xlim=(since, max(sim.time, since + sim.dt))
    )
    return ax


def plot_trace(
    sim: Simulation, target: Population | Projection | str, variable: str = "v", ax: Axes | None = None
) -> Axes:
    """A recorded variable over time, with a line for each neuron or synapse (of more than 200, an even sample)."""
    found = part_of("plot_trace", sim, target, Population, Projection)
    trace, ax = sim.trace(target, variable), _axes("plot_trace", ax)
    if trace.columns.name == "synapse":  # a name may be a population's as well
        found = part_of("plot_trace", sim, target, Projection)
    _draw_trace(ax, trace, found, variable)
    return ax


def plot_weights(sim: Simulation, projection: Projection | str, ax: Axes | None = None) -> Axes:
    """The recorded weights over time, and their mean if they are many."""
    found = part_of("plot_weights", sim, projection, Projection)
    trace, ax = sim.trace(found, "weight"), _axes("plot_weights", ax)
    _draw_trace(ax, trace, found, "weight")
    if trace.shape[1] > MOST_NAMED_LINES:
        ax.legend(ax.plot(trace.index, trace.mean(axis=1), color="black"), ["mean"], **BESIDE)
    return ax


def plot_weight_matrix(sim: Simulation, projection: Projection | str, ax: Axes | None = None) -> Axes:
    """The weights as they are now, with a row for each source and a column for each target.

    Pairs without a synapse are grey. Past 1000 neurons a side, a pixel is the mean over a block's connected pairs.
    """
    from matplotlib import colormaps

    found = part_of("plot_weight_matrix", sim, projection, Projection)
    matrix, ax = to_sparse(sim, found).tocoo(), _axes("plot_weight_matrix", ax)
    (rows, sources), (columns, targets) = _places(found.pre, matrix.row), _places(found.post, matrix.col)
    ends = [sources, targets]
    edges = [(each[0] - each.step / 2, each[-1] + each.step / 2) for each in ends]
    bins = [min(len(each), _MOST_PIXELS) for each in ends]
    total, count = (np.histogram2d(rows, columns, bins, edges, weights=w)[0] for w in (matrix.data, None))
    mean, reach = np.ma.masked_array(total / np.maximum(count, 1), count == 0), np.abs(matrix.data).max(initial=0)
    both_signs = matrix.data.min(initial=0) < 0 < matrix.data.max(initial=0)
    image = ax.imshow(
        mean,
        cmap=colormaps["RdBu_r" if both_signs else "viridis"].with_extremes(bad="0.8"),
        vmin=-reach if both_signs else None,
        vmax=reach if both_signs else None,
        extent=(*edges[1], edges[0][1], edges[0][0]),
        aspect="auto",
    )
    ax.figure.colorbar(image, ax=ax, label="weight")
    ax.set(xlabel=f"post ({as_text(found.post.name)})", ylabel=f"pre ({as_text(found.pre.name)})")
    ax.set_title(f"{as_text(found.name)} at {sim.time:.10g} ms")
    _number_neurons(ax.xaxis, found.post)
    _number_neurons(ax.yaxis, found.pre)
    return ax


def _places(population: Population, neurons: Array) -> tuple[Array, range]:
    """Where these neurons stand on an axis, and where all of the population's do."""
    members = population.neurons
    return (neurons, members) if isinstance(members, range) else (position_in(members, neurons), range(len(members)))


def _number_neurons(axis: Axis, population: Population) -> None:
    axis.set_major_locator(whole_ticks())
    if not isinstance(group := population.neurons, range):
        axis.set_major_formatter(lambda place, _: str(group[round(place)]) if 0 <= round(place) < len(group) else "")


def _draw_trace(ax: Axes, trace: pd.DataFrame, part: Population | Projection, variable: str) -> None:
    n, item, unit = trace.shape[1], str(trace.columns.name), unit_of(part, variable)
    drawn = trace.iloc[:, np.linspace(0, n - 1, min(n, _MOST_LINES)).round().astype(int)]
    draw_lines(ax, drawn.index.to_numpy(), drawn.to_numpy(), [str(label) for label in drawn.columns], item)
    sample = f" ({_MOST_LINES} of {n:,} {item}s)" if n > _MOST_LINES else ""
    ax.set(xlabel="time (ms)", ylabel=as_text(variable) + (f" ({unit})" if unit else ""))
    ax.set_title(as_text(part._label if isinstance(part, Population) else part.name) + sample)
    ax.margins(x=0)


def _axes(caller: str, ax: Axes | None) -> Axes:
    from matplotlib.axes import Axes

    if ax is not None:
        return check_instance(f"{caller}: ax", ax, Axes, "Matplotlib axes or None")
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7, 3.5), layout="constrained")[1]
