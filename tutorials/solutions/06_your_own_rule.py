# %% [markdown]
# # Solutions to lesson 6
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

from course import check

import voltplast as vp

# %% [markdown]
# **6.1** The sign goes into the scale. `Rectified` promises that the signal is never negative, so the weight moves only
# one way between spikes, and the bound can be applied late. A plain `Signal` with the same values promises nothing, and
# would be refused by the cumulative scheme.


# %%
class Forgetting(vp.Rule):
    eta: float = 1e-4
    theta: float = -65.0
    tau_x: float = 10.0

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(self.tau_x)},
            signals={"below": vp.Rectified(lambda v: self.theta - v)},
            terms=[vp.Term("x", "below", scale=-self.eta * site.dt)],
        )


check("6.1", Forgetting)

# %% [markdown]
# **6.2** Each step's change now depends on the weight that the last one left, so the rule does not factorise. But it
# closes the gap to `w_max` at the rate trace times signal, and so gets the sums of powers. `when` says that the steps
# without a surprise may be skipped. (In the lesson you inherit the parameters from `Surprise`.)


# %%
class SoftSurprise(vp.Rule):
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
            on_step=lambda w, w_max, x, surprise: self.eta * site.dt * x * surprise * (1 - w / w_max),
            when="surprise",
            on_spike=lambda w: -self.cost * w,
        )


check("6.2", SoftSurprise)

# %% [markdown]
# **6.3** 2 kHz is one sample every 0.5 ms.


# %%
def final_weight(path, spike_times, rule):
    table = vp.replay(path, spike_times, rule, weight=1.0, sample_interval=0.5, voltage_unit="V", spike_time_unit="s")
    return table.final[0]


check("6.3", final_weight)

# %% [markdown]
# **6.4** `np.maximum(x * u, 0)` takes the maximum of something that holds the trace. You know that $x$ is never
# negative, and the algebra does not: take the positive part of $u$ alone. And the bounds must wait for a spike.


# %%
class FastOja(vp.Rule):
    eta: float = 1e-5
    rest: float = -70.6

    def declare(self, site):
        def on_step(w, x, v):
            u = vp.positive_part(v - self.rest)
            return self.eta * site.dt * (x * u - u**2 * w)

        return vp.Declaration(traces={"x": vp.Trace(10.0)}, on_step=on_step)


def fast_oja():
    return FastOja(bounds_apply="at-spikes")


check("6.4", fast_oja)
