# %% [markdown]
# # Solutions to lesson 5
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import numpy as np
from course import check

import voltplast as vp

rule = vp.Clopath(delay_u=2.0, w_min=0.0, w_max=100.0)

# %% [markdown]
# **5.1** One shrunk case has two spikes at the same time: `k in spikes` counts them as one. The other has a spike
# shortly after a change of the voltage: depression must read $u_-$ three steps back, two for `delay_u` and one for the
# delay. The newest value has the index -1, so that is -4.


# %%
def mended(spikes, voltage):
    u_plus, u_minus, P = [voltage[0]] * 3, [voltage[0]] * 4, [0.0]
    x, weights = 0.0, [1.0]
    for k in range(1, len(voltage)):
        v_mean, count = (voltage[k - 1] + voltage[k]) / 2, np.sum(np.rint(spikes) == k)
        u_plus.append(v_mean + (u_plus[-1] - v_mean) * np.exp(-1 / rule.tau_plus))
        u_minus.append(v_mean + (u_minus[-1] - v_mean) * np.exp(-1 / rule.tau_minus))
        P.append(rule.a_ltp * max(voltage[k] - rule.theta_plus, 0) * max(u_plus[-3] - rule.theta_minus, 0))
        x *= np.exp(-1 / rule.tau_x)
        w = min(weights[-1] + x * P[-2], rule.w_max)
        weights.append(max(w - count * rule.a_ltd * max(u_minus[-4] - rule.theta_minus, 0), rule.w_min))
        x += count / rule.tau_x
    return np.array(weights)


check("5.1", mended)

# %% [markdown]
# **5.2** The first spike drives the weight far into the bound. The second comes in the last step, and depresses it. The
# right weight ends below the bound, while the lazy one pays out of a surplus that it should not have. This is why the
# fast schemes may put off clipping until the next spike, but no longer.


# %%
def exposing_case():
    return [1.0, 20.0], np.full(21, 0.0)


check("5.2", exposing_case)

# %% [markdown]
# **5.3** Change the part of the voltage that must not matter, and see whether it does. The change has to be large
# enough to cross the rule's thresholds, or even a wrong simulator would not feel it.


# %%
def respects_delay(simulator, spikes, voltage, n, d):
    changed = voltage.copy()
    changed[n - d + 1 :] += 100.0
    return simulator(spikes, changed)[n] == simulator(spikes, voltage)[n]


check("5.3", respects_delay)
