# %% [markdown]
# # Solutions to lesson 7
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import numpy as np
from course import check

import voltplast as vp

# %% [markdown]
# **7.1** pF over nS is ms, and the rates are per second. The curve is the weights, blurred by the width of a bump.


# %%
def mean_lift(bumps, weights, gain, cell):
    return gain * (bumps @ weights) / 1000 * cell.c_m / cell.g_l


check("7.1", mean_lift)

# %% [markdown]
# **7.2** Without `repeat`, a run could not go past the end of the first round.


# %%
def biased_world(bumps, favourite):
    lengths = np.where(np.arange(len(bumps)) == favourite, 300.0, 100.0)
    return vp.Schedule(bumps, interval=lengths, repeat=True)


check("7.2", biased_world)

# %% [markdown]
# **7.3** Scaling keeps the ratios of the weights. The default, subtraction, takes the same from each, which drives the
# small ones to 0 and so makes the competition harsher.


# %%
def connect_on_a_budget(net, inputs, cells, rule, budget):
    normalise = vp.Normalise(20.0, how="scale", total=budget)
    return net.connect(inputs, cells, rule, weight=vp.Uniform(0.5, 2.0), delay=net.dt, gain=4.0, normalise=normalise)


check("7.3", connect_on_a_budget)
