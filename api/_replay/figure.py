"""The picture of a replay: voltage, filters, spikes and weights over time."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from voltplast._drawing import BESIDE, MOST_NAMED_LINES, as_text, draw_lines, draw_raster, thinned
from voltplast._replay.experiment import Experiment
from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import LowPass
from voltplast.optimized.replay.given import quantities_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (9.0, 8.0)
_MOST_READS, _MOST_LINES = 2000, 200


def draw(figure: Figure, experiment: Experiment) -> None:
    voltage, spikes, plan = experiment.voltage, experiment.spikes, experiment.plan
    top, second, third, bottom = figure.subplots(4, sharex=True)
    times, labels = voltage.start + voltage.dt * np.arange(len(voltage.samples)), list(map(as_text, spikes.labels))
    figure.suptitle("\n".join(map(as_text, textwrap.wrap(repr(plan.rule), 60, max_lines=3))))

    top.plot(*thinned(times, voltage.samples), color="black", linewidth=0.8)
    top.set(ylabel="voltage (mV)", xlim=(times[0], times[-1]))
    _draw_threshold(top, experiment, "theta_plus")
    _draw_filters(second, experiment, times)

    draw_raster(third, times[spikes.steps], spikes.synapses, range(len(labels)))
    third.set_ylabel("spikes, by synapse")
    named = range(0, len(labels), -(-len(labels) // MOST_NAMED_LINES))
    third.set_yticks(named, [labels[i] for i in named])

    reads = np.unique(np.linspace(0, voltage.last_step, min(_MOST_READS, 2 + 10**6 // len(labels))).round().astype(int))
    drawn = slice(None, None, -(-len(labels) // _MOST_LINES))
    draw_lines(bottom, times[reads], experiment.weights_at(reads)[:, drawn], labels[drawn], "synapse")
    bottom.set(xlabel="time (ms)", ylabel="weight")
    bottom.ticklabel_format(useOffset=False)
    figure.align_ylabels()


def _draw_filters(ax: Axes, experiment: Experiment, times: Array) -> None:
    with np.errstate(all="ignore"):
        quantities = quantities_of(experiment.plan, experiment.voltage.samples[:, None])
    in_millivolts, drawn = {"v", "v_mean"}, set()
    for name, entry in experiment.plan.declared.signals.items():
        if isinstance(entry, LowPass) and name in quantities:
            ax.plot(*thinned(times, quantities[name][:, 0]), linewidth=1.0, label=name)
            in_millivolts |= {name} if entry.of in in_millivolts else set()
            drawn.add(name)
    ax.set_ylabel("filters (mV)" if drawn <= in_millivolts else "filters")
    _draw_threshold(ax, experiment, "theta_minus")


def _draw_threshold(ax: Axes, experiment: Experiment, name: str) -> None:
    if isinstance(level := getattr(experiment.plan.rule, name, None), float):
        ax.axhline(level, color="0.5", linestyle="--", linewidth=0.8, label=name)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**BESIDE)
