"""Draws graupner_brunel.png, the timing curve of the set "DP": python docs/pictures/graupner_brunel.py

All synapses sit on one neuron, whose spikes are forced. It prints the table that the picture shows.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import voltplast as vp

DOWN, UP, DT = 1.0, 5.0, 0.1
POST = 150.0 + 1000.0 * np.arange(60)  # as the synapses see it
# For each time from the presynaptic spike to the postsynaptic one: how many synapses start down, and how many up.
SYNAPSES = dict.fromkeys([-100, -80, -60, -50, -40, -30, -20, -15, -10, -5, 0, 5, 15, 20, 30, 40, 50, 60, 80, 100], 250)
SYNAPSES |= {-25: 2000, 10: 2000}
# From 1000 runs each, stored in mgraupe/CalciumBasedPlasticityModel.
AUTHORS = pd.DataFrame({"went up": [0.187, 0.649], "went down": [0.608, 0.308], "strength": [0.719, 1.227]}, [-25, 10])
INDIGO, WINE = "#332288", "#882255"


def timing_curve():
    lags, each = np.array(list(SYNAPSES)), np.array(list(SYNAPSES.values()))
    pre = np.arange(len(lags)).repeat(2 * each)
    start = np.resize([DOWN, UP], len(pre))

    net = vp.Network(DT)
    sources, cell = net.add("sources", vp.SpikeSource(POST - lags[:, None])), net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([POST - DT]))
    rule, pattern = vp.GraupnerBrunel(w_min=DOWN, w_max=UP), vp.Pairs(pre, 0 * pre)
    synapses = net.connect(sources, cell, rule, weight=start, delay=DT, pattern=pattern)
    sim = vp.Simulation(net)
    sim.run(60_000.0)

    is_up = sim.weights(synapses)["weight"] > (DOWN + UP) / 2
    share_up = is_up.groupby([lags[pre], start]).mean().unstack()
    table = pd.DataFrame({"went up": share_up[DOWN], "went down": 1 - share_up[UP], "synapses": SYNAPSES})
    gain = (UP - DOWN) / (UP + DOWN)
    table["strength"] = 1 + gain * (table["went up"] - table["went down"])
    for column in ("went up", "went down"):
        table[f"{column}, error"] = np.sqrt(table[column] * (1 - table[column]) / table["synapses"])
    table["strength, error"] = gain * np.hypot(table["went up, error"], table["went down, error"])
    return table.sort_index()


def draw(table):
    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False})
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
    for ax, column, colour in [(left, "went up", INDIGO), (left, "went down", WINE), (right, "strength", INDIGO)]:
        ax.errorbar(table.index, table[column], table[f"{column}, error"], fmt=".-", color=colour, lw=0.9, label=column)
        theirs = "the authors' runs" if column != "went up" else None
        ax.plot(AUTHORS[column], "o", color="black", markerfacecolor="none", markersize=9, label=theirs)
    right.axhline(1, color="0.75", linewidth=0.6, zorder=0)
    left.set(xlabel="post minus pre (ms)", ylabel="share that switched", ylim=(0, 0.8))
    right.set(xlabel="post minus pre (ms)", ylabel="mean strength, after over before")
    left.legend(loc="lower right")
    figure.suptitle("GraupnerBrunel: 60 pairings at 1 Hz", weight="bold")
    return figure


if __name__ == "__main__":
    print((curve := timing_curve()).round(3).to_string())
    draw(curve).savefig(Path(__file__).with_name("graupner_brunel.png"), dpi=100)
