# %% [markdown]
# # 7. A network learns a receptive field
#
# So far a rule has changed one synapse, or followed a teacher. In this lesson nobody teaches. Neurons start with random
# weights from 500 inputs, and end up listening to one or two patches of them, much as in Clopath et al. (2010). You
# will see which part of the rule picks those, and which part keeps the others out.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, show

import voltplast as vp

# %% [markdown]
# ## A world with ten places
#
# The inputs lie in a row, like receptors in the skin. A stimulus touches one of ten places, and the inputs near it fire
# at up to 15 Hz. Every 100 ms it jumps to a place drawn at random. No place comes more often than another, so all
# inputs have about the same mean rate. What sets neighbours apart is only that they fire *together*.
#
# A `Schedule` holds a row of rates for each 100 ms.

# %%
dt, seconds, n_inputs, n_cells = 1.0, 30, 500, 4
places = np.arange(25, n_inputs, 50)
bumps = 0.1 + 15 * np.exp(-((np.arange(n_inputs) - places[:, None]) ** 2) / (2 * 10**2))  # Hz, a row for each place
visits = np.random.default_rng(7).integers(len(places), size=10 * seconds)
world = vp.Schedule(bumps[visits], interval=100.0)

# %% [markdown]
# ## Two kinds of pupil
#
# Potentiation in the Clopath rule feeds on itself. Inputs that make the neuron fire grow, and then make it fire more.
# The brake is **homeostasis**: depression is multiplied by
#
# $$H = \frac{(\bar u - E_L)^2}{u_\text{ref}^2}$$
#
# where $\bar u$ is the mean voltage of about the last second. A busy neuron depresses more.
#
# Four neurons get that brake, and four do not. All eight hear the same inputs, through weights of their own. They are
# the authors' cell, `AdEx.clopath2010()`. We learn ten times as fast as a real synapse, and take steps of 1 ms, as the
# authors did. With `gain=4`, a synapse sends four times its weight.
#
# **Predict.** Without the brake, will a neuron end with no strong weights, with those of a place or two, or with all?

# %%
rules = {
    name: vp.Clopath(a_ltp=8e-4, a_ltd=14e-4, w_max=3.0, homeostasis=homeostasis)
    for name, homeostasis in [("with", vp.Homeostasis(u_ref_squared=60.0, tau=1200.0)), ("without", None)]
}

net = vp.Network(dt=dt, seed=1)
inputs = net.add("inputs", vp.PoissonSource(world))
cells = net.add("cells", vp.AdEx.clopath2010(), n=2 * n_cells)
for (name, rule), group in zip(rules.items(), [cells[:n_cells], cells[n_cells:]], strict=True):
    synapses = net.connect(inputs, group, rule, weight=vp.Uniform(0.5, 2.0), delay=dt, gain=4.0, name=name)
    net.record(synapses, "weight", interval=500.0)
net.record(cells, "spikes")

sim = vp.Simulation(net)
sim.run(1000.0 * seconds)

# The synapses are in the order of their source, and then of their target.
weights = {name: sim.trace(name, "weight").to_numpy().reshape(-1, n_inputs, n_cells) for name in rules}
fig, axes = plt.subplots(2, n_cells, figsize=(10, 5), sharex=True, sharey=True)
for row, name in zip(axes, rules, strict=True):
    for cell, ax in enumerate(row):
        look = {"cmap": "Blues", "vmin": 0, "vmax": 3, "aspect": "auto", "origin": "lower"}
        image = ax.imshow(weights[name][:, :, cell].T, extent=(0, seconds, 0, n_inputs), **look)
        ax.set(title=f"neuron {cell}" if name == "with" else "")
    row[0].set(ylabel=f"{name} homeostasis\ninput")
fig.supxlabel("time (s)", size="medium")
fig.colorbar(image, ax=axes, label="weight")
show("7_fields")

for name in rules:
    print(f"Weights above 2, {name} homeostasis:", (weights[name][-1] > 2).sum(axis=0))

# %% [markdown]
# Without the brake every place wins, since each makes the neuron fire. With it the places compete. The neuron's $H$ is
# one number for all its synapses, so the spikes that one place earns raise the depression of all the others. The one or
# two places that are ahead by chance gain on the rest, until those no longer make the neuron fire at all. Inputs
# between two places hardly ever fire, so their weights stay near where they began.
#
# ## Ask the neurons
#
# Strong weights are not yet a receptive field. That is a statement about the response. So we do what an experimenter
# would: stop the learning, touch each place for half a second, and count spikes.
#
# **Predict.** Which neurons fire more in all? From which could you tell where the stimulus is?

# %%
for name in rules:
    sim.set_learning(name, False)

responses = np.empty((len(places), cells.n))
for place, bump in enumerate(bumps):
    sim.set_rate(inputs, bump)
    sim.reset()  # forget the last place
    sim.clear_recordings()
    sim.run(500.0)
    responses[place] = np.bincount(sim.spikes(cells)["neuron"], minlength=cells.n) / 0.5

fig, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True)
for ax, name, own in zip(axes, rules, np.hsplit(responses, 2), strict=True):
    ax.plot(places, own, "o-", label=[f"neuron {cell}" for cell in range(n_cells)])
    ax.set(title=f"{name} homeostasis", xlabel="place of the stimulus")
axes[0].set(ylabel="rate (Hz)")
axes[1].legend(loc="lower center", ncols=2)
show("7_tuning")

share = responses.max(axis=0) / responses.sum(axis=0)
print("Share of a neuron's spikes that its best place gets:", share.round(2))
assert share[:n_cells].min() > 2 * share[n_cells:].max()

# %% [markdown]
# The neurons without homeostasis fire more, and say little about the place. Their curves coincide, since nearly all
# their weights are at the bound. Each of the others answers to one or two places, and hardly to the rest.
#
# Nothing here makes them choose different ones: they are not connected, and they saw the same history. In a cortex,
# inhibition between them would spread them over the places.
#
# `voltplast figures clopath2010` runs this experiment for longer and in finer steps. `voltplast figures assemblies`
# lets the same rule carve groups into a network of 5000 neurons.
#
# ## Exercises
#
# **7.1** Predict a tuning curve without simulating. An input of rate $r$ and weight $w$ lifts the mean voltage by
# $\text{gain} \cdot w\, r\, \tau_m$, where $\tau_m = C_m/g_L$. Return that lift in mV, summed over the inputs, for each
# row of `bumps`. The rates are in Hz. The check simulates a `cell` that cannot fire and does not adapt.


# %%
def mean_lift(bumps, weights, gain, cell):
    raise NotImplementedError


check("7.1", mean_lift)

# %% [markdown]
# **7.2** Move the world. Return a `Schedule` that shows the rows of `bumps` in turn, again and again. Each lasts for
# 100 ms, except the row `favourite`, which lasts for 300. `interval` takes one length for each row. Then train with it:
# do the neurons now agree on a place?


# %%
def biased_world(bumps, favourite):
    raise NotImplementedError


check("7.2", biased_world)

# %% [markdown]
# **7.3** There is a blunter brake: give each neuron a fixed budget of weight. Connect `inputs` to `cells` with the
# `rule`, as above, but so that every 20 ms each neuron's weights are scaled back to a sum of `budget`. See
# `help(vp.Normalise)`, and return the projection.


# %%
def connect_on_a_budget(net, inputs, cells, rule, budget):
    raise NotImplementedError


check("7.3", connect_on_a_budget)
