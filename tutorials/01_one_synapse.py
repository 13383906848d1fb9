# %% [markdown]
# # 1. One synapse
#
# A synapse has a weight, and a learning rule says how the activity on its two sides changes that weight. In this
# lesson you will see what a rule misses if it looks only at spike times, and take apart a rule that looks at the
# voltage: the Clopath rule.
#
# Whenever you meet **Predict**, stop and write down your guess before you run the next cell. A wrong guess shows you
# exactly where your picture of the model needs mending. Times are in ms, voltages in mV and currents in pA.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, diagrams, show

import voltplast as vp

diagrams.what_a_synapse_reads()
show("1_what_a_synapse_reads")

# %% [markdown]
# ## The same spikes, twice
#
# Spike-timing dependent plasticity (STDP) uses only the two spike trains. If the presynaptic spike comes shortly
# before the postsynaptic one the weight grows (*potentiation*), and in the other order it shrinks (*depression*).
#
# Here is an experiment on two neurons. Each gets one presynaptic spike at 20 ms, and is forced to fire at 30 ms by a
# strong "kick". The only difference is that a steady current holds the second neuron 10 mV above rest.
#
# A simulation always has these parts: a `Network` that describes it, populations (`add`), synapses (`connect`), what
# to keep (`record`), and a `Simulation` that runs it.
#
# **Predict.** Under STDP, which of the two synapses grows more?


# %%
def pair_once(rule, *variables):
    net = vp.Network(dt=0.1)
    pre = net.add("pre", vp.SpikeSource([[20.0]]))
    kick = net.add("kick", vp.SpikeSource([[29.9]]))
    cells = net.add("cells", vp.AdEx(), v0=[-70.6, -60.6])
    net.drive(cells, vp.Current([0.0, 300.0]))
    net.connect(kick, cells, weight=120.0, delay=0.1)
    net.connect(pre, cells, rule, weight=0.5, delay=0.1, name="synapse")
    net.record(cells, "v", "spikes")
    net.record("synapse", "weight", *variables)
    sim = vp.Simulation(net)
    sim.run(50.0)
    return sim


stdp = pair_once(vp.STDP(w_max=1.0))
clopath = pair_once(vp.Clopath(), "x", "u_plus")
print(clopath.spikes("cells"))

fig, axes = plt.subplots(1, 3, figsize=(9, 3))
panels = [stdp.trace("cells", "v"), stdp.trace("synapse", "weight") - 0.5, clopath.trace("synapse", "weight") - 0.5]
for ax, table, title in zip(
    axes, panels, ["voltage (mV)", "weight change, STDP", "weight change, Clopath"], strict=True
):
    ax.plot(table[0], label="at rest", lw=2)
    ax.plot(table[1], "--", label="held up", lw=2)
    ax.set(title=title, xlabel="time (ms)")
axes[0].legend()
show("1_same_spikes")

# %% [markdown]
# Neither: the spike times are the same, so STDP cannot tell the two apart. Real synapses can. Whether a pairing
# potentiates depends on how depolarised the cell was beforehand, and weights can change when the cell does not fire at
# all. The right-hand panel shows a rule that has this property. Let us see how it gets it.
#
# ## The Clopath rule
#
# The rule keeps three memories, each of which fades exponentially:
#
# - the **trace** $x$ jumps by $1/\tau_x$ at each presynaptic spike and decays with $\tau_x$ = 15 ms. It says "my input
#   was active a moment ago";
# - $u_+$ and $u_-$ follow the voltage $v$ sluggishly, with time constants of 7 and 10 ms. They say "the cell has been
#   depolarised for a while". The rule reads them 5 ms late (`delay_u`), so that a spike does not count as its own past.
#
# With $[y]_+ = \max(y, 0)$, potentiation goes on all the time, and depression happens at each presynaptic spike:
#
# $$\frac{dw}{dt} = A_\text{LTP}\; x\; [v - \theta_+]_+\; [u_+ - \theta_-]_+ \qquad\qquad
#   w \to w - A_\text{LTD}\, [u_- - \theta_-]_+$$
#
# The low threshold $\theta_-$ = -70.6 mV is the resting voltage. The high one, $\theta_+$ = -45.3 mV, is seldom passed
# except in a spike. Potentiation is a product of three factors, so it needs all three at once.
#
# **Predict.** For the neuron that is held up: during which stretch of time does the weight grow? And which of the
# three factors is nearly zero for the neuron at rest?

# %%
rule = vp.Clopath()
v = clopath.trace("cells", "v")
u_plus = clopath.trace("synapse", "u_plus").shift(round(rule.delay_u / clopath.dt))  # as the rule reads it

fig, axes = plt.subplots(4, 1, sharex=True, figsize=(7, 6))
factors = {
    "$x$ (1/ms)": clopath.trace("synapse", "x"),
    r"$[v - \theta_+]_+$ (mV)": (v - rule.theta_plus).clip(lower=0),
    r"$[u_+ - \theta_-]_+$ (mV)": (u_plus - rule.theta_minus).clip(lower=0),
    "weight": clopath.trace("synapse", "weight"),
}
above = v.index[v[1] > rule.theta_plus]
for ax, (label, table) in zip(axes, factors.items(), strict=True):
    ax.plot(table[0], label="at rest", lw=2)
    ax.plot(table[1], "--", label="held up", lw=2)
    ax.axvspan(above[0], above[-1], color="0.9")
    ax.set(ylabel=label)
axes[0].legend()
axes[-1].set(xlabel="time (ms)", xlim=(15, 45))
show("1_three_factors")

# %% [markdown]
# The weight grows only in the grey 2 ms of the spike. By then $x$ is the same for both neurons, and so is $v$. What
# differs is $u_+$: the neuron at rest has no depolarised past to show. Its own spike does raise $u_+$, but the rule
# sees that 5 ms later, when $v$ has long come down. Notice also the step down at 20 ms. That is depression.
#
# ## Learning without postsynaptic spikes
#
# An experimenter can clamp the voltage. `Recorded` is a neuron whose voltage you dictate: a row for each step and a
# column for each neuron. We clamp 61 neurons at 61 voltages, and send one spike to each.
#
# **Predict.** Sketch the weight change against the voltage, from -80 to -35 mV. Where does it bend?

# %%
voltages = np.linspace(-80, -35, 61)
net = vp.Network(dt=0.1)
clamped = net.add("clamped", vp.Recorded(np.tile(voltages, (1501, 1))))
synapses = net.connect(net.add("pre", vp.SpikeSource([[10.0]])), clamped, rule, weight=0.5, delay=0.1)
sim = vp.Simulation(net)
sim.run(150.0)

fig, ax = plt.subplots()
ax.axhline(0, color="0.8")
ax.plot(voltages, sim.weights(synapses).weight - 0.5)
for threshold, name in [(rule.theta_minus, r"$\theta_-$"), (rule.theta_plus, r"$\theta_+$")]:
    ax.axvline(threshold, color="0.5", ls=":")
    ax.text(threshold + 0.4, 0.02, name)
ax.set(xlabel="clamped voltage (mV)", ylabel="weight change")
show("1_voltage_clamp")

# %% [markdown]
# Below $\theta_-$ nothing happens. Between the thresholds there is only depression. Above $\theta_+$ potentiation sets
# in and soon wins. STDP would have drawn a flat line at zero.
#
# ## The rate matters too
#
# Back to spiking neurons. We pair five times, with the postsynaptic spike 10 ms after or 10 ms before the presynaptic
# one, and vary how fast the pairs follow each other. Each condition gets a neuron of its own, and `OneToOne` gives each
# neuron its own inputs, so one run does the whole experiment.
#
# **Predict.** "Post before pre" depresses at 10 pairs a second. Does it still at 50?

# %%
rates = np.arange(10, 51, 5)
pre_times = [40 + 1000 / rate * np.arange(5) for rate in rates]

net = vp.Network(dt=0.1)
pre = net.add("pre", vp.SpikeSource(pre_times * 2))
kick = net.add("kick", vp.SpikeSource([times + lag for lag in (10, -10) for times in pre_times]))
cells = net.add("cells", vp.AdEx(b=0.0805), n=pre.n)  # with hardly any adaptation
net.connect(kick, cells, weight=120.0, delay=0.1, pattern=vp.OneToOne())
synapses = net.connect(pre, cells, rule, weight=0.5, delay=0.1, pattern=vp.OneToOne())
sim = vp.Simulation(net)
sim.run(500.0)
pre_first, post_first = sim.weights(synapses).weight.to_numpy().reshape(2, -1) - 0.5

fig, ax = plt.subplots()
ax.axhline(0, color="0.8")
ax.plot(rates, pre_first, "o-", label="pre 10 ms before post")
ax.plot(rates, post_first, "o-", label="post 10 ms before pre")
ax.set(xlabel="pairs per second", ylabel="weight change")
ax.legend()
show("1_pairing_rate")

# %% [markdown]
# At high rates both orders potentiate. Each spike leaves the cell depolarised, so the next one finds $u_+$ raised; and
# at 50 Hz "10 ms before this presynaptic spike" is also "10 ms after the last one".
#
# All this has a price. STDP needs a few spike times a second. The Clopath rule needs the voltage at every moment, at
# every one of a neuron's thousands of synapses. The next two lessons are about that price.
#
# ## Exercises
#
# Replace `raise NotImplementedError` by your answer and run the cell. `check` tries it on cases of its own.
#
# **1.1** Write the trace $x$ in closed form. `t` is an array of times, and `spikes` a list of spike times. At the very
# time of a spike, its jump is included.


# %%
def trace(t, spikes, tau_x):
    raise NotImplementedError


check("1.1", trace)

# %% [markdown]
# **1.2** A neuron has been clamped at `v` for a long time, and one presynaptic spike arrives. By how much has the
# weight changed long afterwards? Use `rule.a_ltp`, `rule.a_ltd`, `rule.theta_plus` and `rule.theta_minus`, and no
# simulation. Start by asking what the area under $x$ is.


# %%
def clamp_change(v, rule):
    raise NotImplementedError


check("1.2", clamp_change)

# %% [markdown]
# **1.3** Now be the experimenter. A presynaptic spike will come at 50 ms. Return a voltage for the times `t` (0 to
# 150 ms) that never leaves the range from -80 to -43 mV, and yet raises the weight by at least 0.003 under the default
# rule. Holding -43 mV throughout is not enough. Why not?


# %%
def potentiating_voltage(t):
    raise NotImplementedError


check("1.3", potentiating_voltage)
