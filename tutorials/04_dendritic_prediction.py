# %% [markdown]
# # 4. A dendrite learns to predict its soma
#
# The Clopath rule has no goal: it strengthens what fires together. The rule of Urbanczik and Senn has one. In this
# lesson you will watch it reach that goal, and then use SymPy to bring it into the form that the fast schemes need.

# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from course import check, show

import voltplast as vp

# %% [markdown]
# ## A pupil and a teacher in one cell
#
# The neuron has two compartments. The plastic synapses sit on the **dendrite**, whose voltage pulls on the **soma**.
# The soma fires at random, at a rate $\phi(v)$ that rises with its voltage. Left alone, the soma would settle at a
# slightly weakened copy of the dendrite's voltage. We call that the dendrite's *prediction*:
#
# $$V^* = \frac{g_L E_L + g_{sp}\, v_\text{dend}}{g_L + g_{sp}}$$
#
# A **teacher** opens excitatory and inhibitory conductances on the soma. They pull it towards the voltage at which
# their two currents cancel, the *matching potential*:
#
# $$U_M = \frac{g_{ex} E_{ex} + g_{in} E_{in}}{g_{ex} + g_{in}}$$
#
# So the soma ends up between $V^*$ and $U_M$. If it fires more than the dendrite predicted, the teacher must be pulling
# it up, and the synapses that were just active should grow. In each step, the error is
#
# $$G = \big(\text{spikes} - \phi(V^*)\, dt\big)\; h(V^*)$$
#
# where $h$ is a positive weighting, proportional to the slope of $\log \phi$. Learning stops, on average, when
# $V^* = U_M$. Then the teacher's currents cancel, and it has nothing left to say.
#
# We repeat a frozen pattern of input spikes, 200 ms long, while the teacher asks for a sine wave. Then we send the
# teacher away and play the pattern once more.
#
# **Predict.** What will the soma do without the teacher: fall back to what it did before learning, stay flat at the
# mean of the wave, or go on drawing the wave?

# %%
dt, period, trials = 0.1, 200.0, 30
rng = np.random.default_rng(4)
pattern = [rng.uniform(0, period, rng.poisson(2)) for _ in range(200)]  # 10 Hz
starts = period * np.arange(trials + 2)

phase = dt * np.arange(1, round(period / dt) + 1)
g_ex, g_in = 162 + 144 * np.sin(2 * np.pi * phase / 100), 540.0
model = vp.TwoCompartment()
matching = (g_ex * model.e_ex + g_in * model.e_in) / (g_ex + g_in)

net = vp.Network(dt=dt, seed=1)
inputs = net.add("inputs", vp.SpikeSource([np.add.outer(starts, times).ravel() for times in pattern]))
cell = net.add("cell", model)
synapses = net.connect(inputs, cell, vp.UrbanczikSenn(eta=0.17), weight=90.0, delay=dt)
teacher = net.drive(cell, vp.Conductance())
net.record(cell, "v", "v_dend")

sim = vp.Simulation(net)
sim.run(period)  # alone
sim.set_drive(teacher, vp.Conductance(vp.Schedule(g_ex, interval=dt, repeat=True), g_in))
sim.run(trials * period)  # taught
sim.set_drive(teacher, vp.Conductance())
sim.run(period)  # alone again

soma, dendrite = (sim.trace(cell, name).to_numpy().reshape(len(starts), -1) for name in ("v", "v_dend"))
prediction = (model.g_l * model.e_l + model.g_sp * dendrite) / (model.g_l + model.g_sp)
loss = np.mean((prediction - matching) ** 2, axis=1)

fig, axes = plt.subplot_mosaic("abcd;eeee", figsize=(10, 5.5))
stages = {0: "before, no teacher", 1: "first trial", trials: "last trial", trials + 1: "after, no teacher"}
for key, (repetition, title) in zip("abcd", stages.items(), strict=True):
    axes[key].plot(phase, matching, color="0.5", ls="--", label="target $U_M$")
    axes[key].plot(phase, soma[repetition], lw=2, label="soma $v$")
    axes[key].plot(phase, prediction[repetition], lw=1.2, label="prediction $V^*$")
    axes[key].set(title=title, xlabel="time in the pattern (ms)", ylim=(-75, -44))
axes["a"].set(ylabel="voltage (mV)")
axes["e"].plot(loss, "o-", color="C1")
axes["e"].set(xlabel="repetition of the pattern", ylabel="mean of $(V^* - U_M)^2$ (mV²)", ylim=0)
fig.legend(*axes["a"].get_legend_handles_labels(), loc="outside upper center", ncols=3)
show("4_learning")
print(f"The squared error was {loss[0]:.0f} mV² before learning, and is {loss[-1]:.0f} mV² afterwards.")

# %% [markdown]
# It goes on drawing the wave. In the first trial the soma lies between prediction and target. By the last, the
# dendrite produces the wave by itself, from nothing but the timing of its inputs. The fit stays rough, since the only
# evidence that the rule gets is a handful of random spikes in each repetition.
#
# ## From the error to the weight
#
# A synapse takes the blame in proportion to its share in the dendrite's voltage: its postsynaptic potential $x(t)$. The
# product $PI = x\, G$ is noisy, as it leaps at every somatic spike. So the rule smooths it before it reaches the
# weight:
#
# $$\tau_\Delta\, \Delta' = PI - \Delta \qquad\qquad w' = \eta\, \Delta$$
#
# That is an integral of an integral, and it looks as if a sleeping synapse could never catch up on it. But both
# equations are linear, so it is enough to know what one brief pulse of $PI$ does. Give it the area 1, at time $s$. It
# makes $\Delta$ jump to $1/\tau_\Delta$.
#
# **Predict.** Long after the pulse, has the weight gained more if $\tau_\Delta$ is long, or if it is short?

# %%
t, s, eta, tau_delta = sp.symbols("t s eta tau_Delta", positive=True)
Delta = sp.Function("Delta")

smoothed = sp.dsolve(tau_delta * Delta(t).diff(t) + Delta(t), ics={Delta(s): 1 / tau_delta}).rhs
gain = sp.expand(sp.integrate(eta * smoothed, (t, s, t)))
print("Delta(t)    =", sp.simplify(smoothed))
print("w(t) - w(0) =", sp.powsimp(gain))
print("in the end  =", sp.limit(gain, t, sp.oo))

# %% [markdown]
# Neither: the pulse adds $\eta\,(1 - e^{-(t-s)/\tau_\Delta})$, which tends to $\eta$ whatever $\tau_\Delta$ is.
# Smoothing only postpones. Adding up the pulses of all times $s$ gives one integral for each of the two terms:
#
# $$w(t) = w(0) + \eta\,(I_1 - I_2) \qquad I_1 = \int_0^t PI(s)\, ds \qquad
#   I_2 = \int_0^t e^{-(t-s)/\tau_\Delta}\, PI(s)\, ds$$
#
# $I_1$ is all the change that has been ordered, and $I_2$ is the part that has not been delivered yet. Let SymPy
# confirm that this solves the two equations for *any* function $PI$. With $\Delta = w'/\eta$, what is left of the
# first equation must be 0.

# %%
PI = sp.Function("PI")
I1 = sp.Integral(PI(s), (s, 0, t))
I2 = sp.exp(-t / tau_delta) * sp.Integral(sp.exp(s / tau_delta) * PI(s), (s, 0, t))
w = eta * (I1 - I2)

Delta_from_w = w.diff(t) / eta
residual = sp.simplify(tau_delta * Delta_from_w.diff(t) + Delta_from_w - PI(t))
print("What is left of the equation:", residual)
assert residual == 0

# %% [markdown]
# The double integral has become two single ones, and each is a trace times a signal, as in lesson 3. The trace is the
# response of a leaky dendrite to a decaying current. SymPy finds it too:

# %%
tau_L, tau_s = sp.symbols("tau_L tau_s", positive=True)
x = sp.Function("x")
psp = sp.dsolve(x(t).diff(t) + x(t) / tau_L - sp.exp(-t / tau_s), ics={x(0): 0}).rhs
print("x(t) =", psp)

# %% [markdown]
# It is $\frac{\tau_L \tau_s}{\tau_L - \tau_s}\,(e^{-t/\tau_L} - e^{-t/\tau_s})$: two exponentials. Two exponentials
# in each of two integrals make four running sums for a neuron, and that is all that the cumulative scheme keeps.
#
# ## Does the simulator agree?
#
# We force a soma to spike once, at 15 ms, which is 5 ms after its only input. From the recorded dendritic voltage we
# work out $I_1$ and $I_2$ ourselves, with the $x(t)$ that SymPy found. (voltplast's `eta` is scaled by 15, and its $h$
# is written out below.)
#
# **Predict.** $I_1$ leaps at the somatic spike. Does the weight?

# %%
rule = vp.UrbanczikSenn(eta=0.17, tau_delta=40.0)
net = vp.Network(dt=dt)
cell = net.add("cell", model)
net.drive(cell, vp.ForcedSpikes([[15.0]]))
synapse = net.connect(net.add("input", vp.SpikeSource([[10.0]])), cell, rule, weight=90.0, delay=dt)
net.record(cell, "v_dend")
net.record(synapse, "weight")
sim = vp.Simulation(net)
sim.run(200.0)

v_dend = sim.trace(cell, "v_dend")[0]
times = v_dend.index.to_numpy()
v_star = (model.g_l * model.e_l + model.g_sp * v_dend.to_numpy()) / (model.g_l + model.g_sp)
h = 15 * model.beta / (1 + np.exp(-model.beta * (model.theta - v_star)) / model.k)
G = (np.isclose(times, 15.0) - model.phi(v_star) * dt / 1000) * h  # phi is in Hz
G_seen = np.concatenate([[0.0], G[:-1]])  # the delay is one step

response = sp.lambdify(t, psp.subs({tau_L: model.c_m / model.g_l, tau_s: model.tau_ex}))
pulses = 15 * rule.eta * response(np.maximum(times - 10.0, 0)) * G_seen
ordered = np.cumsum(pulses)
pending = np.convolve(pulses, np.exp(-(times - dt) / rule.tau_delta))[: len(times)]
simulated = sim.trace(synapse, "weight")[0].to_numpy() - 90.0

fig, ax = plt.subplots()
ax.plot(times, ordered, label=r"$\eta I_1$: ordered")
ax.plot(times, pending, label=r"$\eta I_2$: still pending")
ax.plot(times, ordered - pending, label=r"$\eta (I_1 - I_2)$")
ax.plot(times[::100], simulated[::100], "k.", label="simulated")
ax.set(xlabel="time (ms)", ylabel="weight change (pA)")
ax.legend(loc="center right")
show("4_two_integrals")

print(f"Formula and simulation differ by {np.abs(ordered - pending - simulated).max():.0e} pA.")
assert np.allclose(ordered - pending, simulated, rtol=0, atol=1e-9)

# %% [markdown]
# Both integrals leap by the same amount, so the weight does not. It glides to its new value as $I_2$ drains away.
#
# ## Exercises
#
# **4.1** Design a teacher. Return `g_ex, g_in` for the `model`, such that they add up to `total` and their matching
# potential is `target`. The check applies them to a soma that is cut off from its dendrite and has next to no leak.


# %%
def teacher_for(target, total, model):
    raise NotImplementedError


check("4.1", teacher_for)

# %% [markdown]
# **4.2** An event-driven synapse gets its integrals in pieces. At its last spike, at `t1`, it knew `I2_old`. Now, at
# `t2`, the archive gives it `I2_piece`, which is $\int_{t_1}^{t_2} e^{-(t_2-s)/\tau_\Delta}\, PI(s)\, ds$. Return
# $I_2$ at `t2`. The arguments are SymPy expressions, so use `sp.exp`.


# %%
def joined_I2(I2_old, I2_piece, t1, t2, tau_delta):
    raise NotImplementedError


check("4.2", joined_I2)

# %% [markdown]
# **4.3** If $\tau_s = \tau_L$, the formula for $x(t)$ reads 0/0, and a careless simulator returns NaN. The dendrite
# itself has no such trouble. Return its response for $\tau_s = \tau_L$ = `tau`, as a SymPy expression. `sp.limit` can
# help.


# %%
def psp_for_equal_taus(t, tau):
    raise NotImplementedError


check("4.3", psp_for_equal_taus)
