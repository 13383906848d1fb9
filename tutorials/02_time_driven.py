# %% [markdown]
# # 2. A simulator in 30 lines
#
# The plainest way to simulate a rule is to cut time into steps and update everything in every step. That is called
# *time-driven*. In this lesson we write such a simulator with nothing but NumPy, and make it agree with voltplast's
# reference engine to the last digits. You will find that the equations are the easy part. The hard part is what
# happens first.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, show

import voltplast as vp

# %% [markdown]
# ## Something to learn from
#
# To keep the simulator short we hand it the postsynaptic voltage ready-made. We take it from a neuron under random
# input, and draw the spikes of five presynaptic neurons ourselves.
#
# Step $k$ ends at the time $k \cdot dt$. So `v[k]` is the voltage at the end of step $k$, `v[0]` is the initial
# voltage, and `spikes[k, j]` is the number of spikes of source $j$ in step $k$.

# %%
dt, steps = 0.1, 3000
t = dt * np.arange(steps + 1)

net = vp.Network(dt=dt, seed=1)
cell = net.add("cell", vp.AdEx())
net.drive(cell, vp.PoissonInput(rate=50.0, weight=20.0))
net.record(cell, "v")
sim = vp.Simulation(net)
sim.run(t[-1])
v = np.concatenate([[cell.model.e_l], sim.trace(cell, "v")[0]])

spikes = np.random.default_rng(1).poisson(20 * dt / 1000, (steps + 1, 5))  # 20 Hz
spikes[0] = 0  # there is no step 0
spike_times = [t.repeat(counts) for counts in spikes.T]

# %% [markdown]
# ## From equations to steps
#
# **Decay.** $\tau\, x' = -x$ has an exact solution, so we multiply $x$ by $e^{-dt/\tau}$ in each step. No Euler
# step is needed.
#
# **Filters.** $\tau\, u' = v - u$ moves $u$ by the share $1 - e^{-dt/\tau}$ of the way towards $v$. For $v$ we take its
# mean over the step: halfway between the samples at the two ends.
#
# **Delay.** The synapse sits out on a dendrite. Its input needs the time $d$ to reach the soma, and news of the soma's
# voltage needs as long to come back. So at time $t$ the synapse works with its trace of *now* and the voltage of
# $t - d$.
#
# **Two signals.** Everything in the rule that is postsynaptic is the same for all synapses, so we work it out once:
#
# $$P = A_\text{LTP}\, dt\, [v - \theta_+]_+\, [u_+ - \theta_-]_+ \qquad\qquad D = A_\text{LTD}\, [u_- - \theta_-]_+$$
#
# **Order.** When several things fall into one step, the equations do not say which comes first, so we must choose.
# voltplast's choice is: (1) the neuron, (2) the filters and signals, (3) potentiation, with the trace as it is *before*
# any spike of this step, (4) if a spike came, depression and then the jump of the trace.


# %%
def simulate(v, spikes, rule, weight, delay, dt):
    """The weights after each step, as (steps + 1, sources)."""
    d, lag = round(delay / dt), round(rule.delay_u / dt)
    u_plus, u_minus, P = np.full(len(v), v[0]), np.full(len(v), v[0]), np.zeros(len(v))
    x, w = np.zeros(spikes.shape[1]), np.full(spikes.shape[1], weight)
    weights = [w]

    def at(values, k):
        return values[max(k, 0)]  # before time 0, all was as at time 0

    for k in range(1, len(v)):
        # 1. The neuron: here its voltage is given.
        v_mean = (v[k - 1] + v[k]) / 2
        # 2. Filters and signals.
        u_plus[k] = u_plus[k - 1] + (1 - np.exp(-dt / rule.tau_plus)) * (v_mean - u_plus[k - 1])
        u_minus[k] = u_minus[k - 1] + (1 - np.exp(-dt / rule.tau_minus)) * (v_mean - u_minus[k - 1])
        P[k] = rule.a_ltp * dt * max(v[k] - rule.theta_plus, 0) * max(at(u_plus, k - lag) - rule.theta_minus, 0)
        # 3. Potentiation.
        x = x * np.exp(-dt / rule.tau_x)
        w = np.minimum(w + x * at(P, k - d), rule.w_max)
        # 4. Presynaptic spikes.
        D = rule.a_ltd * max(at(u_minus, k - d - lag) - rule.theta_minus, 0)
        w = np.maximum(w - spikes[k] * D, rule.w_min)
        x = x + spikes[k] / rule.tau_x
        weights.append(w)
    return np.array(weights)


rule = vp.Clopath(w_min=0.0, w_max=0.512)
ours = simulate(v, spikes, rule, weight=0.5, delay=1.0, dt=dt)

fig, axes = plt.subplots(3, 1, sharex=True, figsize=(7, 5.5), height_ratios=[1, 1, 2])
axes[0].plot(t, v, color="0.3")
axes[0].set(ylabel="voltage (mV)")
axes[1].eventplot(spike_times, colors=[f"C{j}" for j in range(5)], linelengths=0.8)
axes[1].set(ylabel="source", yticks=range(5))
axes[2].plot(t, ours)
axes[2].axhline(rule.w_max, color="0.5", ls=":")
axes[2].set(ylabel="weight", xlabel="time (ms)")
show("2_our_simulator")

# %% [markdown]
# Each weight steps down at its own source's spikes, and climbs while the voltage is high, the more so the more
# recently its source fired. The dotted line is the upper bound. It looks right. But so would many wrong simulators.
#
# ## Is it right?
#
# The scheme `"time-driven"` is voltplast's reference engine. We give it the same voltage and spikes. For comparison we
# also run our simulator with a delay that is one step too long, a typical slip.
#
# **Predict.** How large is the difference from the reference for the right simulator: about $10^{-3}$, $10^{-8}$ or
# $10^{-16}$? And would you notice the slip in the picture above?

# %%
net = vp.Network(dt=dt)
pre, post = net.add("pre", vp.SpikeSource(spike_times)), net.add("post", vp.Recorded(v))
synapses = net.connect(pre, post, rule, weight=0.5, delay=1.0)
net.record(synapses, "weight")
reference = vp.Simulation(net, "time-driven")
reference.run(t[-1])
theirs = reference.trace(synapses, "weight").to_numpy()  # from step 1 on

slipped = simulate(v, spikes, rule, weight=0.5, delay=1.0 + dt, dt=dt)

fig, ax = plt.subplots()
for weights, label in [(ours, "our simulator"), (slipped, "with a delay one step too long")]:
    error = np.abs(weights[1:] - theirs).max(axis=1)
    ax.semilogy(t[1:], np.maximum(error, 1e-17), label=label)  # a log axis has no place for 0
    print(f"{label}: the final weights are off by {error[-1]:.1e}")
ax.set(xlabel="time (ms)", ylabel="largest difference from the reference")
ax.legend(loc="center right")
show("2_against_the_reference")

assert np.abs(ours[1:] - theirs).max() < 1e-12

# %% [markdown]
# Two programs that take the same steps in the same order differ only by rounding, in the sixteenth digit if at all.
# The slip is far too small to see in a plot of the weights, and yet more than ten orders of magnitude above rounding.
# This is why it pays to fix the order of events exactly: "roughly the same" would hide the slip, and "the same" cannot.
#
# ## What it costs
#
# Stage 3 touches every synapse in every step. A cortical neuron has about 10,000 synapses, and a second has 10,000
# steps, which makes $10^8$ updates for each neuron and second.
#
# **Predict.** The weight has an effect only when a spike crosses the synapse. In what share of our updates did that
# happen? And in what share was $P$ not zero?

# %%
print(f"updates:                         {spikes[1:].size}")
print(f"in which the weight was needed:  {np.mean(spikes[1:] > 0):.1%}")
print(f"in which v was above theta_plus: {np.mean(v[1:] > rule.theta_plus):.1%}")

# %% [markdown]
# Nearly all of the work computes a weight that nobody asks for, and mostly by adding zero. Lesson 3 gets rid of it.
#
# ## Exercises
#
# Start each from a copy of `simulate`. Return only the final weights, one for each source.
#
# **2.1** Give each synapse a delay of its own: `delays` is an array, in ms. You need no loop over the synapses.


# %%
def with_delays(v, spikes, rule, weight, delays, dt):
    raise NotImplementedError


check("2.1", with_delays)

# %% [markdown]
# **2.2** Add *homeostasis*, which strengthens depression in a neuron that has been too active. With
# `h = rule.homeostasis`, a third filter $\bar u$ starts at `v[0]` and follows $u_-$ with the time constant `h.tau`. In
# each step it moves towards the value that $u_-$ has just taken. $D$ is multiplied by
# `(u_bar - v[0]) ** 2 / h.u_ref_squared`. The synapse sees $\bar u$ one delay late, but `delay_u` does not apply to it.


# %%
def with_homeostasis(v, spikes, rule, weight, delay, dt):
    raise NotImplementedError


check("2.2", with_homeostasis)

# %% [markdown]
# **2.3** Close the loop, so that the weights shape the voltage that they learn from. The neuron is a leaky membrane
# that never fires. It starts at -70 mV, and in each step first decays towards -70 mV with a time constant of 10 ms and
# then jumps by the weights that arrive. A spike of step $k$ is sent with the weight as it is after its own depression,
# and arrives in step $k + d$. As before, `v_mean` is halfway between `v[k - 1]` and `v[k]`.


# %%
def closed_loop(spikes, rule, weight, delay, dt):
    raise NotImplementedError


check("2.3", closed_loop)
