# %% [markdown]
# # Solutions to lesson 1
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import numpy as np
from course import check

# %% [markdown]
# **1.1** The trace is linear, so each spike adds an exponential of its own.


# %%
def trace(t, spikes, tau_x):
    return sum((t >= spike) * np.exp(-np.abs(t - spike) / tau_x) / tau_x for spike in spikes)


check("1.1", trace)

# %% [markdown]
# **1.2** Under a clamp both filters equal $v$, and only $x$ depends on time. The area under $x$ is 1: that is why it
# jumps by $1/\tau_x$. The change crosses zero at $\theta_+ + A_\text{LTD}/A_\text{LTP}$ = -43.55 mV.


# %%
def clamp_change(v, rule):
    return (rule.a_ltp * max(v - rule.theta_plus, 0) - rule.a_ltd) * max(v - rule.theta_minus, 0)


check("1.2", clamp_change)

# %% [markdown]
# **1.3** Holding -43 mV gives the most potentiation, but also the most depression. Depression reads $u_-$ only once,
# as it was 5 ms before the spike. Staying low until then avoids it, and stepping up at that moment gives $u_+$ the
# most time to rise while $x$ is still large.


# %%
def potentiating_voltage(t):
    return np.where(t < 45, -70.6, -43.0)


check("1.3", potentiating_voltage)
