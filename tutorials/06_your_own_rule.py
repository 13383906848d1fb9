# %% [markdown]
# # 6. Your own rule
#
# You now know how the schemes work, but you need not write them again for each new idea. You *declare* what your rule
# reads and does, and voltplast runs it in every scheme that it allows. In this lesson we invent a rule and take it all
# the way: equation, declaration, checks, a network and a recording. Then we see which rules are fast, and why.

# %%
import tempfile
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from course import check, show

import voltplast as vp
from voltplast.verification import check_rule, check_simulator

# %% [markdown]
# ## The equation
#
# Our rule, which we made up for this lesson, rewards inputs that announce a *surprise*: a voltage that is well above
# its own recent average $\bar v$. And every spike costs its synapse a small share of its weight.
#
# $$\frac{dw}{dt} = \eta\; x\; [v - \bar v - m]_+ \qquad\qquad \text{at a presynaptic spike: } w \to w - c\, w$$
#
# The trace $x$ jumps by 1 and decays with $\tau_x$, the average follows $v$ with $\tau_v$, and $m$ is a margin.
#
# ## The declaration
#
# Sort the ingredients by who owns them. That is all that a declaration is.
#
# | Ingredient | Belongs to | Goes into |
# |---|---|---|
# | $x$ | the source | `traces` |
# | $\bar v$, and the surprise $[v - \bar v - m]_+$ | the target | `signals` |
# | trace times signal, in every step | the synapse | `terms` |
# | $-c\,w$ | the synapse, at a spike | `on_spike` |
#
# A function says what it reads by the names of its arguments. `Rectified` takes the positive part, and `"v_mean"` is
# the voltage's mean over a step. Delays and bounds are looked after for you.


# %%
class Surprise(vp.Rule):
    eta: float = 3e-3
    margin: float = 5.0
    cost: float = 0.1
    tau_x: float = 10.0
    tau_v: float = 50.0

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(self.tau_x)},
            signals={
                "average": vp.LowPass("v_mean", self.tau_v),
                "surprise": vp.Rectified(lambda v, average: v - average - self.margin),
            },
            terms=[vp.Term("x", "surprise", scale=self.eta * site.dt)],
            on_spike=lambda w: -self.cost * w,
        )


rule = Surprise(w_max=10.0)

# %% [markdown]
# ## Two checks
#
# Two different things can be wrong. The declaration may not say what you meant: to test that, write the equation once
# more as a plain loop, and compare as in lesson 5. Or the schemes may disagree about it: `check_rule` runs them all on
# random networks.
#
# **Predict.** Lesson 3 said that the fast schemes need a rule that factorises, with the weight nowhere in the sum. Our
# cost depends on the weight. Can `Surprise` run in the cumulative scheme?


# %%
def by_hand(spikes, voltage, rule, weight, delay, dt):
    counts, d = np.bincount(np.rint(spikes / dt).astype(int), minlength=len(voltage)), round(delay / dt)
    x, average, surprise = 0.0, voltage[0], np.zeros(len(voltage))
    for k in range(1, len(voltage)):
        average += (1 - np.exp(-dt / rule.tau_v)) * ((voltage[k - 1] + voltage[k]) / 2 - average)
        surprise[k] = max(voltage[k] - average - rule.margin, 0)
        x *= np.exp(-dt / rule.tau_x)
        weight = min(weight + rule.eta * dt * x * surprise[max(k - d, 0)], rule.w_max)
        weight = max(weight - counts[k] * rule.cost * weight, 0)
        x += counts[k]
    return weight


print(check_simulator(by_hand, rule, dt=0.5, examples=30))
print(check_rule(rule, examples=10))

# %% [markdown]
# It can. Only the change *between* spikes has to factorise. At a spike the synapse is awake anyway, and may do what it
# likes. (Ten networks keep this lesson quick. For work that you will publish, take hundreds.)
#
# ## A network
#
# One neuron listens to 100 inputs. All fire at 10 Hz, and all start with the same weight. But the first 25 form a
# *chorus* and fire within a few ms of each other, while the rest fire independently.
#
# **Predict.** Which group ends up stronger? And do the weights run into their bounds, or settle in between?

# %%
rng, duration = np.random.default_rng(6), 4000.0
beats = np.arange(50.0, duration, 100.0)
chorus = [beats + rng.normal(0, 2.0, len(beats)) for _ in range(25)]
soloists = [rng.uniform(0, duration, len(beats)) for _ in range(75)]

net = vp.Network(dt=0.1)
inputs, cell = net.add("inputs", vp.SpikeSource(chorus + soloists)), net.add("cell", vp.AdEx())
synapses = net.connect(inputs, cell, rule, weight=1.0, delay=1.0)
net.record(synapses, "weight", interval=100.0)
net.record(cell, "v", interval=0.2)
sim = vp.Simulation(net)
sim.run(duration)
print(sim.schemes)

weights, v = sim.trace(synapses, "weight"), sim.trace(cell, "v")[0]
fig, axes = plt.subplots(2, 1, sharex=True, figsize=(7, 5), height_ratios=[1, 2])
axes[0].plot(v, color="0.3", lw=0.7)
axes[0].set(ylabel="voltage (mV)")
for group, colour, label in [(slice(25), "C0", "chorus"), (slice(25, None), "C1", "independent")]:
    axes[1].plot(weights.iloc[:, group], color=colour, alpha=0.15, lw=0.7)
    axes[1].plot(weights.iloc[:, group].mean(axis=1), color=colour, lw=2.5, label=label)
axes[1].set(xlabel="time (ms)", ylabel="weight (mV)")
axes[1].legend()
show("6_network")

# %% [markdown]
# The chorus wins. Its members cause the surprise together, and so each of them is active just before it. The weights
# head for a level between the bounds, because the cost grows with the weight: a synapse stops growing when what it
# earns with a spike equals $c\,w$.
#
# ## A recording
#
# Suppose that a colleague has recorded a real cell, and asks what your rule would do to synapses onto it. We have no
# real cell here, so **we make the recording ourselves**: the last second of the simulation above, with noise added,
# written to a file in the way an amplifier might, at 5 kHz and in seconds and volts.
#
# `vp.replay` reads the file, takes the units from its header, and runs the rule on it. The voltage is fixed now, so the
# synapses no longer act on it. That lets us ask about synapses that were never there: each of ours fires at a fixed
# lag from the beats of the chorus. `replay_sweep` repeats the replay for several values of a parameter.
#
# **Predict.** Which lag earns most? And what does a larger margin do to the curve?

# %%
last_second = v.loc[duration - 1000 :]
noisy = last_second.to_numpy() + rng.normal(0, 1.0, len(last_second))
recording = pd.DataFrame({"time (s)": last_second.index / 1000, "voltage (V)": noisy / 1000})

lags = np.arange(-40, 41, 4)
probes = [beats[-10:] + lag for lag in lags]
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "simulated_recording.csv")
    recording.to_csv(path, index=False)
    results = vp.replay_sweep(path, probes, rule, {"margin": [5.0, 20.0, 60.0]}, weight=1.0, delay=1.0, dt=0.2)
print(results.head())

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5))
left.plot(last_second.index[:1500], noisy[:1500], color="0.3", lw=0.7)
left.set(title="the start of our made-up recording", xlabel="time (ms)", ylabel="voltage (mV)")
right.axhline(1.0, color="0.5", ls=":", label="initial weight")
for margin, table in results.groupby("margin"):
    right.plot(lags, table.final, ".-", label=f"margin {margin:g} mV")
right.set(title="replayed", xlabel="presynaptic spike, relative to the beat (ms)", ylabel="final weight")
right.legend()
show("6_replay")

# %% [markdown]
# A learning window has appeared, although the rule knows nothing of spike times. Firing on the beat earns most: the
# neuron's spike follows at once, while the trace is fresh. To the left the gain fades with $\tau_x$. To the right the
# surprise is over, and only the cost remains: ten spikes leave $0.9^{10} \approx 0.35$ of the weight. A larger margin
# lowers the curve, since less of the neuron's spike counts as a surprise.
#
# ## How fast is a rule?
#
# `Surprise` factorises, and most rules that people invent do not. Yet a synapse need not be stepped whenever there is a
# formula for what happens to it *between two spikes of its source*. voltplast knows four such formulas, and has a loop
# for all else. These are its five *paths*.
#
# | Between spikes, a synapse | Path | Why that works |
# |---|---|---|
# | adds up trace × signal | running sums | one sum serves all synapses of a target, as in lesson 3 |
# | has variables that move linearly | propagators | a step is a matrix, and the target keeps their product |
# | closes its gap to a bound | sums of powers | the logarithm of the gap is a series of such sums |
# | changes only when its target fires | at the spikes | nothing else happens |
# | does anything else | a loop over steps | there is no formula |
#
# You never choose a path. You write `on_step`, a function that returns one step's changes, and voltplast finds its form
# by following the arithmetic. `vp.explain` tells you what it found.
#
# Let a surprise leave a *tag* $e$ in the synapse, which fades, and which a reward $r$ turns into weight:
#
# $$\frac{de}{dt} = x\; [v - \bar v - m]_+ - \frac{e}{\tau_e} \qquad\qquad \frac{dw}{dt} = \eta\; r\; e$$
#
# **Predict.** The positive part is not linear. Does that keep this rule off the propagators?


# %%
class Tagged(Surprise):
    tau_e: float = 200.0

    def declare(self, site):
        plain, reward = super().declare(site), vp.Schedule([0.01, -0.01], 100.0, repeat=True)

        def on_step(x, surprise, e, reward):
            return {"e": (x * surprise - e / self.tau_e) * site.dt, "w": self.eta * reward * self.used(e) * site.dt}

        signals = {**plain.signals, "reward": reward}
        return vp.Declaration(traces=plain.traces, signals=signals, state={"e": 0.0}, on_step=on_step)

    def used(self, e):
        return e


print(vp.explain(rule, vp.AdEx()))
print(vp.explain(Tagged(), vp.AdEx()))
print(vp.explain(Tagged(bounds_apply="at-spikes"), vp.AdEx()))

# %% [markdown]
# It does not. A rule has to be linear only in the synapse's *own* variables, here $x$, $e$ and $w$. What is done to the
# target's voltage may be anything, since all its synapses share the result.
#
# The obstacle was one that the equation does not show: clipping $w$ to its bounds in every step. With
# `bounds_apply="at-spikes"` the weight is clipped only when it is sent or read. That is a slightly different model,
# which is why you have to ask for it: between two spikes a weight can now pass its bound unseen, and come back.
#
# **Predict.** Now cap the tag at a million, which it never reaches. What happens to the weights, and to the time?


# %%
class Capped(Tagged):
    def used(self, e):
        return np.minimum(e, 1e6)


def timed(rule):
    net = vp.Network(dt=0.5)
    inputs, cells = net.add("inputs", vp.PoissonSource(10.0), n=1000), net.add("cells", vp.AdEx(), n=200)
    synapses = net.connect(inputs, cells, rule, weight=vp.Uniform(0.1, 0.5), delay=1.0)
    sim, started = vp.Simulation(net), time.process_time()
    sim.run(200.0)
    weights = sim.weights(synapses).weight
    print(f"{time.process_time() - started:.2f} s: {vp.explain(rule, cells)}")
    return weights


difference = timed(Tagged(bounds_apply="at-spikes")) - timed(Capped(bounds_apply="at-spikes"))
print(f"The weights differ by {difference.abs().max():.0e} at most.")

# %% [markdown]
# The weights are the same up to rounding, and the capped rule is several times slower. voltplast takes a fast path only
# where algebra shows it to be exact. Trying numbers would have called `Capped` linear, until the day that a tag grew
# large. So when a rule is slow, ask `vp.explain`, and decide whether you need what it names.
#
# The manual's pages `docs/custom.md`, `schemes.md`, `checking.md` and `replay.md` have the rest.
#
# ## Exercises
#
# **6.1** Declare a rule that forgets while the neuron is hyperpolarised: $dw/dt = -\eta\; x\; [\theta - v]_+$, where
# $x$ jumps by 1 and decays with $\tau_x$. Nothing happens at a spike. It must run in the cumulative scheme.


# %%
class Forgetting(vp.Rule):
    eta: float = 1e-4
    theta: float = -65.0
    tau_x: float = 10.0

    def declare(self, site):
        raise NotImplementedError


check("6.1", Forgetting)

# %% [markdown]
# **6.2** Give `Surprise` a soft bound: multiply its growth by $1 - w/w_\text{max}$. That is no longer trace times
# signal, so in place of `terms` you need `on_step`. It may read `w`, `w_max`, and your traces and signals. Which
# path will it get? Afterwards, ask `vp.explain`.


# %%
class SoftSurprise(Surprise):
    def declare(self, site):
        raise NotImplementedError


check("6.2", SoftSurprise)

# %% [markdown]
# **6.3** A less helpful colleague sends a file with one column of numbers and no header. The email says that they are
# volts, sampled at 2 kHz, and that `spike_times` is in seconds. Return the final weight of a synapse that starts at 1,
# with replay's default step and delay. `help(vp.replay)` shows how to say what a file leaves open.


# %%
def final_weight(path, spike_times, rule):
    raise NotImplementedError


check("6.3", final_weight)

# %% [markdown]
# **6.4** Here is a form of Oja's rule, $dw/dt = \eta\,(x\,u - u^2\,w)$, where $u$ is the voltage above rest, or 0 below
# it. It is right, but it runs stepwise. Find out why, and return one that gets the propagators and the same
# weights, as long as they stay within their bounds. Two things stand in the way.


# %%
class Oja(vp.Rule):
    eta: float = 1e-5
    rest: float = -70.6

    def declare(self, site):
        def on_step(w, x, v):
            u = v - self.rest
            return self.eta * site.dt * np.maximum(x * u, 0) - self.eta * site.dt * np.maximum(u, 0) ** 2 * w

        return vp.Declaration(traces={"x": vp.Trace(10.0)}, on_step=on_step)


def fast_oja():
    """Return the rule, ready to be connected."""
    raise NotImplementedError


check("6.4", fast_oja)
