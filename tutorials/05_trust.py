# %% [markdown]
# # 5. Trust
#
# A wrong simulator rarely crashes. It returns plausible numbers, and they end up in a thesis. In this lesson we plant a
# mistake on purpose, watch it pass a sensible test, and then let a program hunt it down.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, show
from hypothesis import given, settings
from hypothesis import strategies as st

import voltplast as vp
from voltplast.verification import Counterexample, check_simulator, strategies

# %% [markdown]
# ## The patient
#
# This is the simulator of lesson 2, cut down to one synapse. Its steps are 1 ms long, so that a time is also an index.
# With `slip=True` it raises the trace *before* potentiation and not after it. Each spike then starts to act one step
# early: an off-by-one.

# %%
rule = vp.Clopath(delay_u=2.0, w_min=0.0, w_max=100.0)


def simulate(spikes, voltage, slip=False):
    """The weight after each step, from 1.0 and with a delay of one step."""
    counts = np.bincount(np.rint(spikes).astype(int), minlength=len(voltage))
    u_plus, u_minus, P = np.full(len(voltage), voltage[0]), np.full(len(voltage), voltage[0]), np.zeros(len(voltage))
    x, weights = 0.0, [1.0]
    for k in range(1, len(voltage)):
        v_mean = (voltage[k - 1] + voltage[k]) / 2
        u_plus[k] = v_mean + (u_plus[k - 1] - v_mean) * np.exp(-1 / rule.tau_plus)
        u_minus[k] = v_mean + (u_minus[k - 1] - v_mean) * np.exp(-1 / rule.tau_minus)
        P[k] = rule.a_ltp * max(voltage[k] - rule.theta_plus, 0) * max(u_plus[max(k - 2, 0)] - rule.theta_minus, 0)
        before = x * np.exp(-1 / rule.tau_x)
        x = before + counts[k] / rule.tau_x
        w = min(weights[-1] + (x if slip else before) * P[k - 1], rule.w_max)
        D = rule.a_ltd * max(u_minus[max(k - 3, 0)] - rule.theta_minus, 0)
        weights.append(max(w - counts[k] * D, rule.w_min))
    return np.array(weights)


# %% [markdown]
# ## A test by hand
#
# What would you test? Surely the classic experiment: a presynaptic spike, and a postsynaptic one 10 ms later, or 10 ms
# earlier. `vp.replay` runs a rule on a given voltage and gives us the right answer.
#
# **Predict.** Does the slip show in either order?

# %%
voltage = np.full(61, -60.0)
voltage[30:32] = 33.0  # the postsynaptic spike

for spike in [20.0, 40.0]:
    expected = vp.replay(voltage, [spike], rule, weight=1.0, dt=1.0, sample_interval=1.0).final[0]
    got = simulate([spike], voltage, slip=True)[-1]
    print(f"pre at {spike} ms: expected {expected:.12f}, got {got:.12f}")

times = np.arange(15, 46)
errors = [simulate([spike], voltage, slip=True)[-1] - simulate([spike], voltage)[-1] for spike in times]
fig, ax = plt.subplots()
ax.plot(times, errors, "o", label="every possible spike time")
ax.plot([20, 40], [0, 0], "o", ms=13, mfc="none", label="our two tests")
ax.set(xlabel="time of the presynaptic spike (ms)", ylabel="error caused by the slip")
fig.legend(loc="outside upper center", ncols=2)
show("5_where_the_slip_shows")

# %% [markdown]
# Both tests pass, to twelve digits. The slip shows only if a presynaptic spike falls into the very step in which the
# synapse sees a high voltage. That happens all the time in a network, but we did not think of it. This is the weakness
# of tests by hand: the person who overlooked a case in the code also chooses the cases for the test.
#
# ## Let a program choose
#
# In *property-based testing* you state what must hold for **all** inputs, and a library makes up inputs to prove you
# wrong. The library here is Hypothesis, and the property is "my simulator agrees with the reference".
# `check_simulator` draws spike trains and voltages with a taste for the awkward: bursts, two spikes in one step, spikes
# in the first and last step.
#
# Once a case fails, Hypothesis *shrinks* it: it tries shorter and plainer versions, and keeps each that still fails.
# We note down every case, so that we can watch.
#
# **Predict.** What is the smallest case that shows our slip? How many steps does it need, and how many spikes?

# %%
tried = []


def slipped(spikes, voltage):
    weights = simulate(spikes, voltage, slip=True)
    fails = not np.allclose(weights, simulate(spikes, voltage), rtol=1e-9, atol=0)
    tried.append((len(voltage) - 1, len(spikes), fails))
    return weights


try:
    check_simulator(slipped, rule, dt=1.0, duration=60.0, at="steps")
except Counterexample as found:
    print(found.finding)
    print("spikes: ", found.case.spikes)
    print("voltage:", found.case.voltage)

steps, spike_counts, failed = np.array(tried).T
fig, axes = plt.subplots(2, 1, sharex=True, figsize=(7, 4.5))
for ax, size, label in zip(axes, [steps, spike_counts], ["steps in the case", "spikes in the case"], strict=True):
    ax.plot(np.flatnonzero(failed == 0), size[failed == 0], ".", color="0.6", label="passes")
    ax.plot(np.flatnonzero(failed), size[failed == 1], "o", color="C3", label="fails")
    ax.set(ylabel=label)
    ax.locator_params(integer=True)
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
axes[1].set(xlabel="cases, in the order in which they were tried")
show("5_shrinking")

# %% [markdown]
# The first failure is whatever chance threw up. The last is small enough to do on paper. The neuron is depolarised, a
# spike comes, and in that very step our weight is too high: so the spike must have acted too early. A shrunk case is
# very nearly a diagnosis. The smallest possible one has two steps and one spike. Hypothesis stops when none of its
# simplifications fails any more, so with another `seed` it may leave a few steps or spikes to spare.
#
# Without the slip, the search comes back empty-handed, and reports what it covered:

# %%
print(check_simulator(simulate, rule, dt=1.0, duration=60.0, at="steps", examples=50))

# %% [markdown]
# Look at the number of cases in which the weight changed. Two simulators that both do nothing agree perfectly, so a
# test is worth only as much as its cases exercise. For the same reason, planting a mistake is a good habit: until you
# have seen a test fail, you do not know that it can.
#
# ## When there is no reference
#
# For a new model you have nothing to compare with. But you still know things about it. Here is one: if the whole
# experiment starts later, with the neuron at its initial voltage until then, the result must be the same.
#
# With Hypothesis you write that as a function, and `@given` says where its arguments come from. `strategies` has ready
# sources of spike trains and voltages.
#
# **Predict.** Will this property catch our slip?


# %%
@given(strategies.spike_trains(1, 30, 1.0), strategies.voltages(1, 30), st.integers(1, 20))
@settings(max_examples=50, deadline=None, database=None, derandomize=True)
def waiting_changes_nothing(trains, voltages, wait):
    spikes, voltage = np.array(trains[0]), voltages[:, 0]
    voltage[0] = -70.6  # at rest, so that nothing is learned from the wait itself
    later = np.concatenate([np.full(wait, voltage[0]), voltage])
    assert np.isclose(simulate(spikes + wait, later, slip=True)[-1], simulate(spikes, voltage, slip=True)[-1], 1e-12, 0)


waiting_changes_nothing()
print("The property holds, slip and all.")

# %% [markdown]
# It does not: the slip is the same early and late. A property catches only the mistakes that break it, and passing is
# evidence, not proof. So voltplast leans on several kinds that fail in different ways: proofs of the formulas with
# SymPy, as in lesson 4; two engines that share no plasticity code, compared on random networks; and results from
# another simulator, NEST. `voltplast verify` runs them.
#
# ## Exercises
#
# **5.1** A colleague has "tidied up" the simulator, and made two mistakes on the way. Find them with
# `check_simulator(tidied, rule, dt=1.0, at="steps")`, one after the other. Write the repaired function as `mended`.


# %%
def tidied(spikes, voltage):
    u_plus, u_minus, P = [voltage[0]] * 3, [voltage[0]] * 4, [0.0]  # the newest value is last
    x, weights = 0.0, [1.0]
    for k in range(1, len(voltage)):
        v_mean, count = (voltage[k - 1] + voltage[k]) / 2, k in np.rint(spikes)
        u_plus.append(v_mean + (u_plus[-1] - v_mean) * np.exp(-1 / rule.tau_plus))
        u_minus.append(v_mean + (u_minus[-1] - v_mean) * np.exp(-1 / rule.tau_minus))
        P.append(rule.a_ltp * max(voltage[k] - rule.theta_plus, 0) * max(u_plus[-3] - rule.theta_minus, 0))
        x *= np.exp(-1 / rule.tau_x)
        w = min(weights[-1] + x * P[-2], rule.w_max)
        weights.append(max(w - count * rule.a_ltd * max(u_minus[-3] - rule.theta_minus, 0), rule.w_min))
        x += count / rule.tau_x
    return np.array(weights)


def mended(spikes, voltage):
    raise NotImplementedError


check("5.1", mended)

# %% [markdown]
# **5.2** Play Hypothesis yourself. A lazy simulator ignores the upper bound while it runs, and clips the weight once,
# at the end. With the `rule` above but `w_max=1.01`, return `spikes, voltage` for which its final weight is wrong. Use
# at most two spikes and 60 steps of 1 ms.


# %%
def exposing_case():
    raise NotImplementedError


check("5.2", exposing_case)

# %% [markdown]
# **5.3** Write a property that needs no reference. With a delay of `d` steps, the weight after step `n` cannot depend
# on the voltage after step `n - d`. `simulator(spikes, voltage)` returns the weight after each step, as above. Return
# whether it respects the delay in this case. Your function must say `True` of a right simulator in every case, and
# `False` in some case of one whose delay is a step too short.


# %%
def respects_delay(simulator, spikes, voltage, n, d):
    raise NotImplementedError


check("5.3", respects_delay)
