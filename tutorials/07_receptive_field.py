# %% [markdown]
# # 7. A network learns a receptive field
#
# So far a rule has changed one synapse, or followed a teacher. In this lesson nobody teaches. Neurons start with random
# weights from 500 inputs, and end up listening to one patch of them, as in Clopath et al. (2010). You
# will see which part of the rule picks that, and which part keeps the others out.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, show

import voltplast as vp

# %% [markdown]
# ## A world with ten places
#
# The inputs lie on a ring, like receptors round a finger. A stimulus touches one of ten places, and the inputs near it
# fire at up to 15 Hz. Every 100 ms it jumps to a place drawn at random. No place comes more often than another, so
# none is favoured. What sets neighbours apart is only that they fire *together*.
#
# A `Schedule` holds a row of rates for each 100 ms.

# %%
dt, seconds, n_inputs, n_cells = 0.5, 50, 500, 4
places = np.arange(25, n_inputs, 50)
distances = (np.arange(n_inputs) - places[:, None] + n_inputs // 2) % n_inputs - n_inputs // 2
bumps = 0.1 + 15 * np.exp(-(distances**2) / (2 * 10**2))  # Hz, a row for each place
visits = np.random.default_rng(7).integers(len(places), size=10 * seconds)
world = vp.Schedule(bumps[visits], interval=100.0)

# %% [markdown]
# ## Three kinds of pupil
#
# Potentiation in the Clopath rule feeds on itself. Inputs that make the neuron fire grow, and then make it fire more.
# `Clopath.clopath2010()` is the rule of the authors' networks, and differs from the default in two ways.
#
# It has a brake, **homeostasis**. Depression is multiplied by
#
# $$H = \frac{\langle (v - E_L)^2 \rangle}{u_\text{ref}^2}$$
#
# where the mean is over about the last second. A busy neuron depresses more.
#
# And it reads $u_+$ **at once**, where the default reads it 5 ms late. So a spike raises its own $u_+$ while it lasts,
# and even a lone one potentiates.
#
# Four neurons get that rule, four get it without the brake, and four with the delay. All hear the same inputs, through
# weights of their own. They are the authors' cell, `AdEx.clopath2010()`. As the authors did, we learn ten times as fast
# as a real synapse, and with `gain=4` a synapse sends four times its weight.
#
# **Predict.** Without the brake, will a neuron end with no strong weights, with those of one place, or with all? And
# with the delay?

# %%
rules = {
    name: vp.Clopath.clopath2010(a_ltp=8e-4, a_ltd=14e-4, w_max=3.0, **change)
    for name, change in [
        ("the authors' rule", {}),
        ("no homeostasis", {"homeostasis": None}),
        ("5 ms late", {"delay_u": 5.0}),
    ]
}

net = vp.Network(dt=dt, seed=1)
inputs = net.add("inputs", vp.PoissonSource(world))
cells = net.add("cells", vp.AdEx.clopath2010(), n=len(rules) * n_cells)
for first, (name, rule) in zip(range(0, cells.n, n_cells), rules.items(), strict=True):
    group = cells[first : first + n_cells]
    synapses = net.connect(inputs, group, rule, weight=vp.Uniform(0.5, 2.0), delay=dt, gain=4.0, name=name)
    net.record(synapses, "weight", interval=500.0)
net.record(cells, "spikes")

sim = vp.Simulation(net)
sim.run(1000.0 * seconds)

# The synapses are in the order of their source, and then of their target.
weights = {name: sim.trace(name, "weight").to_numpy().reshape(-1, n_inputs, n_cells) for name in rules}
fig, axes = plt.subplots(len(rules), n_cells, figsize=(10, 7), sharex=True, sharey=True)
for row, name in zip(axes, rules, strict=True):
    for cell, ax in enumerate(row):
        look = {"cmap": "Blues", "vmin": 0, "vmax": 3, "aspect": "auto", "origin": "lower"}
        image = ax.imshow(weights[name][:, :, cell].T, extent=(0, seconds, 0, n_inputs), **look)
    row[0].set(ylabel=f"{name}\ninput")
for cell, ax in enumerate(axes[0]):
    ax.set(title=f"neuron {cell}")
fig.supxlabel("time (s)", size="medium")
fig.colorbar(image, ax=axes, label="weight")
show("7_fields")

strong = {name: (weights[name][-1] > 2).sum(axis=0) for name in rules}
for name, counts in strong.items():
    print(f"Weights above 2, {name}:", counts)
assert (
    np.median(strong["5 ms late"]) < 15 < np.median(strong["the authors' rule"]) < 100 < min(strong["no homeostasis"])
)

# %% [markdown]
# Without the brake every place wins, since each makes the neuron fire. With it the places compete. The neuron's $H$ is
# one number for all its synapses, so the spikes that one place earns raise the depression of all the others. The place
# that is ahead by chance gains on the rest, until those no longer make the neuron fire at all. That takes luck and
# time, so a neuron may still be undecided. Inputs between two places hardly ever fire, so their weights move slowly.
#
# With the delay no place wins. The brake soon leaves a neuron with lone spikes, and each is over before the late $u_+$
# shows it. So they earn little potentiation, and still raise $H$. Five milliseconds decide whether this network learns.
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

fig, axes = plt.subplots(1, len(rules), figsize=(10, 3.2), sharey=True)
for ax, name, own in zip(axes, rules, np.hsplit(responses, len(rules)), strict=True):
    ax.plot(places, own, "o-", label=[f"neuron {cell}" for cell in range(n_cells)])
    ax.set(title=name, xlabel="place of the stimulus")
axes[0].set(ylabel="rate (Hz)")
axes[-1].legend(loc="upper center", ncols=2)
show("7_tuning")

share = responses.max(axis=0) / responses.sum(axis=0).clip(min=1)
selective, unselective, _ = np.split(share, len(rules))
print("Share of a neuron's spikes that its best place gets:", selective.round(2), "and", unselective.round(2))
assert np.median(selective) > 2 * unselective.max()

# %% [markdown]
# The neurons without homeostasis fire more, and say little about the place. Their curves coincide, since nearly all
# their weights are at the bound. Under the authors' rule, a neuron with a field answers to its place and hardly to the
# rest. With the delay, the neurons have all but fallen silent.
#
# Nothing here makes them choose different ones: they are not connected, and they saw the same history. In a cortex,
# inhibition between them would spread them over the places.
#
# `voltplast figures clopath2010` runs this experiment for 100 s, and nine neurons of ten grow a field.
# `voltplast figures assemblies` lets the same rule carve groups into a network of 5000 neurons, which then light up by
# themselves.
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
