# %% [markdown]
# # 8. A network learns a task
#
# The rules so far had no goal. Now there is one: a spiking network is to move a pen along a figure of eight. It learns
# that by **e-prop** (Bellec et al. 2020), a voltage-based rule with a third factor that tells each neuron its part in
# the error. You will see what that factor is good for, and why such a rule can be simulated quickly.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, show

import voltplast as vp

# %% [markdown]
# ## The task
#
# A trial has 300 steps of 1 ms. Its input is the same random spikes every time, so all that they tell is the time. Two
# **readouts**, leaky integrators of the network's spikes, are the pen's two coordinates.

# %%
T, n_inputs, n_cells = 300, 40, 30
rng = np.random.default_rng(1)
trains = [1.0 + np.flatnonzero(rng.random(T) < 0.04) for _ in range(n_inputs)]
phase = np.linspace(0, 2 * np.pi, T)
figure = np.column_stack([np.sin(phase), np.sin(2 * phase) / 2])

# %% [markdown]
# ## The rule
#
# Would a larger weight have made the error smaller? A synapse splits that question in two.
#
# *Would it have changed my neuron's spikes?* Only if its source had fired lately, which the trace $s$ remembers, and if
# the voltage was near the threshold, which a tent-shaped $\psi(v)$ measures. Their product $e = \psi\, s$ is the
# **eligibility**. It has the form of Clopath's potentiation: a presynaptic trace times a function of the voltage.
#
# *Would more spikes have helped?* Only the readouts know. They send their errors back through fixed random weights $B$,
# and what arrives is the neuron's **learning signal** $L$. With $\bar e$ low-passed as a readout would, the gradient is
#
# $$g = \sum_t L(t)\, \bar e(t)$$
#
# With an `optimiser` the weights stand still while $g$ adds up, and `apply_updates` then moves them against it.
#
# Every connection takes a step. So a readout is one step behind the cells, its error is back after two, and a synapse
# sees that after three. Hence the `window`, the padding of the target, and three more steps in each trial.

# %%
net = vp.Network(dt=1.0, seed=1)
inputs = net.add("inputs", vp.SpikeSource(trains))
cells = net.add("cells", vp.AdaptiveLIF(t_ref=2.0), n=n_cells)
pen = net.add("pen", vp.Readout(window=(1, T + 1)), n=2)

rule = vp.EProp(c_reg=300.0, target_rate=30.0, trial=T)
for name, pre, post in [("in", inputs, cells), ("recurrent", cells, cells), ("out", cells, pen)]:
    weight = vp.Normal(0.0, 0.2)
    net.connect(pre, post, rule, weight=weight, delay=1.0, signed=True, optimiser=vp.Adam(0.02), name=name)
net.connect(pen, cells, weight=vp.Normal(0.0, 1.0), delay=1.0, signed=True, carries="error", receptor="feedback")
net.drive(pen, vp.Target(vp.Schedule(np.pad(figure, [(1, 2), (0, 0)]), 1.0, repeat=True)))
net.record(pen, "output", "error")
net.record(cells, "spikes")


def trial(sim):
    """Returns the loss."""
    sim.clear_recordings()
    sim.set_spikes(inputs, [sim.time + train for train in trains])
    sim.run(T + 3)
    sim.reset()  # the next trial starts from rest, and the sums are kept
    return (sim.trace(pen, "error").to_numpy() ** 2).sum() / 2


# %% [markdown]
# ## Two pupils
#
# In one all three projections learn. In the other only the readouts do, on whatever spikes the random network makes.
#
# **Predict.** The feedback is random, and knows nothing of the readouts' weights. Can it help at all?

# %%
pupils = {"e-prop": vp.Simulation(net), "readouts alone": vp.Simulation(net)}
for name in ("in", "recurrent"):
    pupils["readouts alone"].set_learning(name, False)

losses = {name: [] for name in pupils}
for name, sim in pupils.items():
    for _ in range(90):
        losses[name].append(trial(sim))
        sim.apply_updates()

fig, (curves, paper) = plt.subplots(1, 2, figsize=(10, 3.5))
paper.plot(*figure.T, color="lightgrey", linewidth=6)
for name, sim in pupils.items():
    curves.semilogy(losses[name], label=name)
    paper.plot(*sim.trace(pen, "output").to_numpy()[1 : T + 1].T, linewidth=1)
    print(f"{name}: the loss went from {losses[name][0]:.1f} to {losses[name][-1]:.2f}")
curves.set(xlabel="trial", ylabel="loss")
curves.legend()
paper.set(xlabel="readout 0", ylabel="readout 1", title="the last trial, on its target", aspect="equal")
show("8_learning")
assert losses["e-prop"][-1] < losses["readouts alone"][-1] / 2

# %% [markdown]
# It helps. The readouts learn too, and their weights turn toward the feedback: a cell that is told to fire when the pen
# is too low becomes a cell that lifts the pen. From then on $L$ points the right way. This is called *feedback
# alignment*, and the cosine between the two matrices shows it. The cells have also learned *when* to fire.

# %%
fig, axes = plt.subplots(1, 2, figsize=(10, 3.2), sharey=True)
for ax, (name, sim) in zip(axes, pupils.items(), strict=True):
    spikes, w_out, B = sim.spikes(cells), sim.weight_matrix("out"), sim.weight_matrix("pen->cells").T
    ranks = np.argsort(np.argsort(B[:, 0]))
    ax.plot(spikes["time"] - (sim.time - T - 3), ranks[spikes["neuron"]], "|", markersize=4)
    cosine = (w_out * B).sum() / np.linalg.norm(w_out) / np.linalg.norm(B)
    ax.set(title=f"{name}: the cosine is {cosine:.2f}", xlabel="time (ms)")
axes[0].set(ylabel="cell, by its feedback from readout 0")
show("8_spikes")

# %% [markdown]
# ## Why this is quick
#
# Each synapse has an $\bar e$ that changes in every step, which is the very cost that lesson 3 removed. Here there is a
# simpler way out. While the weights stand still, $g$ is *linear* in the source's spikes: each spike adds an amount that
# depends on its time and on the target alone. A target finds those amounts for all times by going through its trial
# once, **backwards**. A synapse then adds up the entries at its source's spikes.

# %%
print(pupils["e-prop"].paths)

# %% [markdown]
# ## Exercises
#
# **8.1** Go backwards yourself. For one neuron, with $p(t) = 1$ in a step in which a spike arrives:
#
# $$s(t) = \alpha\, s(t-1) + p(t) \qquad \bar e(t) = \kappa\, \bar e(t-1) + (1 - \kappa)\, \psi(t)\, s(t)$$
#
# Return the array $r$ for which $g = \sum_t L(t)\, \bar e(t) = \sum_t r(t)\, p(t)$, whatever the spikes. A low-pass
# that acts on the left of a product can be moved to the right, where it runs from the last step to the first.


# %%
def worth_of_a_spike(psi, L, alpha, kappa):
    raise NotImplementedError


check("8.1", worth_of_a_spike)

# %% [markdown]
# **8.2** Learn from a batch. `run_trial(sim)` runs one trial and resets. Run `size` of them, and then make one update
# with the *mean* of their gradients. See `help(vp.Simulation.apply_updates)`.


# %%
def learn_from_a_batch(sim, run_trial, size):
    raise NotImplementedError


check("8.2", learn_from_a_batch)
