"""Draws rules.png, all shipped rules under the same protocols: python docs/pictures/compare_rules.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import voltplast as vp

SPIKES, DT, START, END = 30, 0.1, 60.0, 3200.0
LAGS = np.arange(-45.0, 46.0, 2.0)  # ms from the presynaptic spike to the postsynaptic one, at the synapse
RATES, LAG = np.arange(10.0, 81.0, 2.5), 5.0
VOLTAGES, CLAMPED_SPIKES = np.arange(-80.0, 1.0, 1.0), 2
INDIGO, OLIVE, WINE, CYAN = "#332288", "#999933", "#882255", "#44AA99"

# Each row's rules, and the weights that they start from.
ROWS = {
    "Clopath": {
        "Clopath": vp.Clopath(),
        "GatedClopath, gate 0.25": vp.GatedClopath(gate=vp.Schedule([0.25], END)),
        "TraceClopath": vp.TraceClopath(),
        "SoftBoundClopath": vp.SoftBoundClopath(w_max=4.0),
    },
    "Veto": vp.Veto(),
    "BraderFusi": vp.BraderFusi(theta_v=-55.0, w_min=1.0, w_max=2.0),
    "UrbanczikSenn": vp.UrbanczikSenn(),
    "STDP": vp.STDP(w_max=4.0),
    "TripletSTDP": vp.TripletSTDP(),
    "InhibitorySTDP": vp.InhibitorySTDP(),
    "DopamineSTDP": vp.DopamineSTDP(vp.Schedule([1e-5], END)),
}


def change(net, pre, cells, rule, weight):
    """Of the magnitude of each cell's one synapse, in % of where it began."""
    sources = net.add("sources", vp.SpikeSource(pre))
    synapses = net.connect(sources, cells, rule, weight=weight, delay=DT, pattern=vp.OneToOne())
    sim = vp.Simulation(net)
    sim.run(END)
    return 100 * (sim.weights(synapses)["weight"].to_numpy() / weight - 1)


def paired(rule, lags, rates):
    pre = START + np.arange(SPIKES) * np.round(1000 / rates[:, None] / DT) * DT
    post, net = pre + lags[:, None] - DT, vp.Network(DT)
    if isinstance(rule, vp.UrbanczikSenn):
        cells = net.add("cells", vp.TwoCompartment(), n=len(pre))
        net.drive(cells, vp.ForcedSpikes(post))
        return change(net, pre, cells, rule, 100.0)
    cells = net.add("cells", vp.AdEx.clopath2010(), n=len(pre))
    net.connect(net.add("kicks", vp.SpikeSource(post - DT)), cells, weight=200.0, delay=DT, pattern=vp.OneToOne())
    weights = {vp.BraderFusi: 1.0, vp.InhibitorySTDP: -2.0}
    return change(net, pre, cells, rule, weights.get(type(rule), 2.0))


def clamped(rule):
    voltage = np.tile(VOLTAGES, (round(END / DT) + 1, 1))
    voltage[0] = vp.AdEx().rest
    net, pre = vp.Network(DT), [START + 100.0 * np.arange(CLAMPED_SPIKES)] * len(VOLTAGES)
    return change(net, pre, net.add("cells", vp.Recorded(voltage)), rule, 2.0)


def draw_rule(axes, rule, label, colour):
    lags = np.concatenate([LAGS, np.full(len(RATES), LAG), np.full(len(RATES), -LAG)])
    rates = np.concatenate([np.full(len(LAGS), 10.0), RATES, RATES])
    timing, before, after = np.split(paired(rule, lags, rates), [len(LAGS), len(LAGS) + len(RATES)])
    axes[0].plot(LAGS, timing, ".-", color=colour, markersize=3, linewidth=0.8)
    axes[1].plot(RATES, before, color=colour, label=f"pre {LAG:g} ms before post")
    axes[1].plot(RATES, after, "--", color=colour, label=f"post {LAG:g} ms before pre")
    if isinstance(rule, vp.Clopath | vp.Veto):
        axes[2].plot(VOLTAGES, clamped(rule), color=colour, label=label)
    else:
        axes[2].set_axis_off()
        axes[2].text(0.5, 0.5, "needs postsynaptic spikes", ha="center", color="0.45", transform=axes[2].transAxes)


def draw():
    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False})
    figure, grid = plt.subplots(len(ROWS), 3, figsize=(9, 12), layout="constrained")
    for axes, (name, rules) in zip(grid, ROWS.items(), strict=True):
        variants = rules if isinstance(rules, dict) else {name: rules}
        for (label, rule), colour in zip(variants.items(), [INDIGO, OLIVE, WINE, CYAN], strict=False):
            draw_rule(axes, rule, label, colour)
        for ax in axes:
            if ax.lines:
                ax.axhline(0, color="0.75", linewidth=0.6, zorder=0)
        axes[0].set_ylabel(name, weight="bold")
    titles = [
        f"Timing: {SPIKES} pairs at 10 Hz",
        f"Frequency: {SPIKES} pairs",
        f"Voltage clamp: {CLAMPED_SPIKES} spikes",
    ]
    for ax, title in zip(grid[0], titles, strict=True):
        ax.set_title(title, weight="bold")
    grid[-1, 0].set_xlabel("post minus pre (ms)")
    grid[-1, 1].set_xlabel("pairs a second")
    grid[1, 2].set_xlabel("voltage (mV)")
    grid[0, 2].legend(fontsize=7.5)
    grid[1, 1].legend(fontsize=7.5)
    figure.supylabel("change of |w| (%)")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_name("rules.png"), dpi=100)
