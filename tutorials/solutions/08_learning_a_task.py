# %% [markdown]
# # Solutions to lesson 8
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import numpy as np
from course import check

# %% [markdown]
# **8.1** $q(t)$ is what a unit of $\psi s$ in step $t$ is worth, and $r(t)$ what a unit of $s$ is. Each looks ahead.


# %%
def worth_of_a_spike(psi, L, alpha, kappa):
    q, r = 0.0, np.zeros(len(L) + 1)
    for t in reversed(range(len(L))):
        q = kappa * q + (1 - kappa) * L[t]
        r[t] = alpha * r[t + 1] + psi[t] * q
    return r[:-1]


check("8.1", worth_of_a_spike)

# %% [markdown]
# **8.2** `reset` keeps the sums, so the trials add up by themselves. The scale makes a mean of that.


# %%
def learn_from_a_batch(sim, run_trial, size):
    for _ in range(size):
        run_trial(sim)
    sim.apply_updates(scale=1 / size)


check("8.2", learn_from_a_batch)
