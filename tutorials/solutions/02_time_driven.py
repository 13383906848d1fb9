# %% [markdown]
# # Solutions to lesson 2
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import numpy as np
from course import check

# %% [markdown]
# All three solutions use this cell. It is the lesson's simulator, cut into pieces so that each solution shows only what
# is new.


# %%
def at(values, k):
    return values[np.maximum(k, 0)]


def follow(u, k, target, tau, dt):
    u[k] = u[k - 1] + (1 - np.exp(-dt / tau)) * (target - u[k - 1])


class Synapses:
    def __init__(self, v0, spikes, rule, weight, delay, dt):
        self.spikes, self.rule, self.dt = spikes, rule, dt
        self.d, self.lag = np.round(delay / dt).astype(int), round(rule.delay_u / dt)
        self.u_plus, self.u_minus = np.full((2, len(spikes)), v0)
        self.P = np.zeros(len(spikes))
        self.x, self.w = np.zeros(spikes.shape[1]), np.full(spikes.shape[1], weight)

    def observe(self, k, v):
        rule, v_mean = self.rule, (v[k - 1] + v[k]) / 2
        follow(self.u_plus, k, v_mean, rule.tau_plus, self.dt)
        follow(self.u_minus, k, v_mean, rule.tau_minus, self.dt)
        depolarised = max(at(self.u_plus, k - self.lag) - rule.theta_minus, 0)
        self.P[k] = rule.a_ltp * self.dt * max(v[k] - rule.theta_plus, 0) * depolarised

    def learn(self, k, H=1.0):
        rule = self.rule
        self.x *= np.exp(-self.dt / rule.tau_x)
        self.w = np.minimum(self.w + self.x * at(self.P, k - self.d), rule.w_max)
        D = rule.a_ltd * H * np.maximum(at(self.u_minus, k - self.d - self.lag) - rule.theta_minus, 0)
        self.w = np.maximum(self.w - self.spikes[k] * D, rule.w_min)
        self.x += self.spikes[k] / rule.tau_x


# %% [markdown]
# **2.1** `d` becomes an array, and indexing with an array gives each synapse its own value. The only other change is
# `np.maximum` in place of `max`, in `at` and in `D`.


# %%
def with_delays(v, spikes, rule, weight, delays, dt):
    synapses = Synapses(v[0], spikes, rule, weight, delays, dt)
    for k in range(1, len(v)):
        synapses.observe(k, v)
        synapses.learn(k)
    return synapses.w


check("2.1", with_delays)

# %% [markdown]
# **2.2** The new filter belongs to stage 2, after $u_-$.


# %%
def with_homeostasis(v, spikes, rule, weight, delay, dt):
    synapses, h = Synapses(v[0], spikes, rule, weight, delay, dt), rule.homeostasis
    u_bar = np.full(len(v), v[0])
    for k in range(1, len(v)):
        synapses.observe(k, v)
        follow(u_bar, k, synapses.u_minus[k], h.tau, dt)
        synapses.learn(k, H=(at(u_bar, k - synapses.d) - v[0]) ** 2 / h.u_ref_squared)
    return synapses.w


check("2.2", with_homeostasis)

# %% [markdown]
# **2.3** Spikes on their way wait in `arriving`. The delay is at least one step, so a step never needs its own output.


# %%
def closed_loop(spikes, rule, weight, delay, dt):
    synapses = Synapses(-70.0, spikes, rule, weight, delay, dt)
    v, arriving = np.full(len(spikes), -70.0), np.zeros(len(spikes) + synapses.d)
    for k in range(1, len(v)):
        v[k] = -70 + (v[k - 1] + 70) * np.exp(-dt / 10) + arriving[k]
        synapses.observe(k, v)
        synapses.learn(k)
        arriving[k + synapses.d] += spikes[k] @ synapses.w
    return synapses.w


check("2.3", closed_loop)
