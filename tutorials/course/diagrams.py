"""Drawings that explain an idea. None of them shows a simulation."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import FancyBboxPatch

PRE, POST, SYNAPSE, QUIET = "C1", "C0", "C2", "0.55"


def what_a_synapse_reads():
    """The three inputs of a learning rule."""
    ax = _canvas(10, 4.3)
    _box(ax, 1.3, 3.4, "presynaptic\nneuron", PRE)
    _box(ax, 5, 3.4, "synapse\nweight $w$", SYNAPSE)
    _box(ax, 8.7, 3.4, "postsynaptic\nneuron", POST)
    _arrow(ax, (2.4, 3.4), (3.9, 3.4), PRE, "spike")
    _arrow(ax, (6.1, 3.4), (7.6, 3.4), SYNAPSE, "input of size $w$")

    ax.vlines([0.6, 1.1, 2.3], 1.7, 2.15, color=PRE)
    ax.hlines(1.7, 0.3, 2.9, color=PRE, lw=1)
    ax.text(1.6, 1.55, "its spikes: a few a second", ha="center", va="top")
    ax.plot([3.1, 4.4], [1.9, 1.9], color=PRE)
    _arrow(ax, (4.4, 1.87), (4.4, 2.9), PRE)

    ax.vlines([7.9, 9.0], 1.7, 2.15, color=POST)
    ax.hlines(1.7, 7.1, 9.7, color=POST, lw=1)
    ax.text(8.4, 1.55, "its spikes: all that STDP adds", ha="center", va="top")
    ax.plot([6.9, 5.6], [1.9, 1.9], color=POST)
    _arrow(ax, (5.6, 1.87), (5.6, 2.9), POST)

    t = np.linspace(7.1, 9.7, 400)
    peaks = sum(np.exp(-(((t - spike) / 0.02) ** 2)) for spike in (7.9, 9.0))
    ax.plot(t, 0.6 + 0.07 * np.sin(6 * t) + 0.04 * np.sin(17 * t) + 0.5 * peaks, color=POST)
    ax.text(8.4, 0.35, "its voltage: new in every step", ha="center", va="top", weight="bold")
    ax.plot([6.9, 5], [0.6, 0.6], color=POST, lw=4)
    _arrow(ax, (5, 0.57), (5, 2.9), POST, width=4)
    ax.text(4.8, 0.9, "voltage-based rules\nread this too", ha="right", va="center", weight="bold")


def who_works_when():
    """Neurons are updated by the clock and synapses by events, and both live on the same computer."""
    ax = _canvas(10, 4.4)
    steps, spikes = np.linspace(3.6, 9.6, 41), [[7, 30], [18], [3, 36]]
    ax.add_patch(FancyBboxPatch((1.9, 0.65), 7.9, 3.2, boxstyle="round,pad=0.1", fc="0.96", ec=QUIET, ls="--"))
    ax.text(5.85, 4.1, "one computer holds a neuron and all its incoming synapses", ha="center")
    for row, (y, own) in enumerate(zip([3.3, 2.6, 1.9], spikes, strict=True), start=1):
        _arrow(ax, (0.9, y), (2.1, y), PRE)
        ax.text(2.2, y, f"synapse {row}", va="center")
        ax.vlines(steps, y - 0.05, y + 0.05, color=QUIET, lw=0.8)
        ax.vlines(steps[own], y - 0.22, y + 0.22, color=SYNAPSE, lw=4)
    ax.text(0.45, 2.6, "only spikes travel\nbetween computers", rotation=90, ha="center", va="center")
    ax.text(2.2, 1.1, "neuron", va="center")
    ax.vlines(steps, 0.88, 1.32, color=POST, lw=4)
    _arrow(ax, (3.6, 0.35), (9.6, 0.35), QUIET)
    ax.text(6.6, 0.2, "time, in steps; a thick bar is one update", ha="center", va="top")


def who_keeps_what():
    """The division of labour between a neuron, its archive and a synapse."""
    ax = _canvas(10, 4.9)
    for x, title, text, colour in [
        (1.3, "neuron", "knows its voltage\nnow, and nothing\nabout learning", POST),
        (5, "archive", "one for each neuron;\nkeeps the past\nof the signal $P$", POST),
        (8.7, "synapse", "thousands; keeps $w$,\n$x$ and the time of\nits last spike", SYNAPSE),
    ]:
        _box(ax, x, 3.8, f"$\\bf{{{title}}}$\n{text}", colour, height=1.5, width=2.1)
    _arrow(ax, (2.5, 3.8), (3.8, 3.8), POST, "1. writes,\nevery step")
    _arrow(ax, (7.5, 4.1), (6.2, 4.1), SYNAPSE, "2. asks,\nat a spike")
    _arrow(ax, (6.2, 3.25), (7.5, 3.25), POST, "3. answers")
    ax.plot([8.7, 8.7, 1.3], [2.95, 2.45, 2.45], color=SYNAPSE)
    _arrow(ax, (1.3, 2.42), (1.3, 2.95), SYNAPSE)
    ax.text(5, 2.52, "4. sends the spike on, with the new weight", ha="center", va="bottom")
    rows = [
        ("scheme", "the archive keeps", "and answers with"),
        ("event-driven", "every value that someone has yet to read", "all values since the last spike"),
        ("compressed", "one sum for each time of a last spike", "the sum that starts then"),
        ("cumulative", "one running sum, over the delay", "that sum, one delay ago"),
    ]
    for y, row in zip([1.75, 1.25, 0.8, 0.35], rows, strict=True):
        for x, text in zip([0.2, 2.1, 6.7], row, strict=True):
            ax.text(x, y, text, va="center", weight="bold" if row is rows[0] else None)
    ax.hlines(1.52, 0.2, 9.8, color=QUIET, lw=0.8)


def _canvas(width, height):
    _, ax = plt.subplots(figsize=(0.8 * width, 0.8 * height))
    ax.set(xlim=(0, width), ylim=(0, height))
    ax.axis("off")
    return ax


def _box(ax, x, y, text, colour, width=1.9, height=0.75):
    corner = (x - width / 2, y - height / 2)
    ax.add_patch(FancyBboxPatch(corner, width, height, boxstyle="round,pad=0.1", fc=(colour, 0.12), ec=colour))
    ax.text(x, y, text, ha="center", va="center")


def _arrow(ax, start, end, colour, label="", width=1.5):
    style = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 14}
    ax.annotate("", end, start, arrowprops=style)
    ax.text((start[0] + end[0]) / 2, start[1] + 0.1, label, ha="center", va="bottom", fontsize="small")
