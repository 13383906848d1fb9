# %% [markdown]
# # Solutions to lesson 4
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import sympy as sp
from course import check

# %% [markdown]
# **4.1** $U_M$ is a weighted mean of the two reversal potentials. The target fixes the shares, and the total says how
# hard the teacher pulls.


# %%
def teacher_for(target, total, model):
    g_ex = total * (target - model.e_in) / (model.e_ex - model.e_in)
    return g_ex, total - g_ex


check("4.1", teacher_for)

# %% [markdown]
# **4.2** Split the integral at $t_1$. In the first part, $e^{-(t_2-s)/\tau} = e^{-(t_2-t_1)/\tau}\, e^{-(t_1-s)/\tau}$:
# the old value has faded for as long as the new piece lasts.


# %%
def joined_I2(I2_old, I2_piece, t1, t2, tau_delta):
    return sp.exp(-(t2 - t1) / tau_delta) * I2_old + I2_piece


check("4.2", joined_I2)

# %% [markdown]
# **4.3** The limit is $t\, e^{-t/\tau}$. Close to it the difference of exponentials loses digits, so voltplast
# switches to the limit a little before the two constants meet.


# %%
def psp_for_equal_taus(t, tau):
    tau_s = sp.Symbol("tau_s", positive=True)
    return sp.limit(tau * tau_s / (tau - tau_s) * (sp.exp(-t / tau) - sp.exp(-t / tau_s)), tau_s, tau)


check("4.3", psp_for_equal_taus)
