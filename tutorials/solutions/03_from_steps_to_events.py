# %% [markdown]
# # Solutions to lesson 3
#
# Each cell can be pasted over its exercise. To see them all checked, run this file with Python.

# %%
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # where `course` is

import numpy as np
from course import check

# %% [markdown]
# **3.1** There are $i = \min(K, I)$ different times of a last spike, and so $i$ stored sums. In each interval, $i$
# steps have a spike, and each of them updates all the sums. The square stops growing once every step has a spike.


# %%
def compressed_work(K, T, interval):
    return T + T / interval * (K + min(K, interval) ** 2)


check("3.1", compressed_work)

# %% [markdown]
# **3.2** $\sum_k \rho^k P(k - d) = \rho^d \sum_l \rho^l P(l)$, so the synapse reads $\rho^d\, C(n - d)$. We keep all of
# $C$ here. A simulator keeps only as many values as the longest delay has steps.


# %%
def cumulative_with_delays(P, spikes, rho, delays):
    w, A, noted = np.zeros((3, spikes.shape[1]))
    C = np.zeros(len(P))
    for n in range(1, len(P)):
        C[n] = C[n - 1] + rho**n * P[n]
        for j in np.flatnonzero(spikes[n] | (n == len(P) - 1)):
            reading = rho ** delays[j] * C[max(n - delays[j], 0)]
            w[j] += A[j] * (reading - noted[j])
            A[j], noted[j] = A[j] + spikes[n, j] * rho**-n, reading
    return w


check("3.2", cumulative_with_delays)

# %% [markdown]
# **3.3** At the end of an epoch the trace is $A \rho^E$. In the new epoch that moment is step 0, so this is the new
# $A$.


# %%
def cumulative_in_epochs(P, spikes, rho, epoch):
    w, A, noted = np.zeros((3, spikes.shape[1]))
    C, n = 0.0, 0
    for step in range(1, len(P)):
        n += 1
        C += rho**n * P[step]
        for j in np.flatnonzero(spikes[step]):
            w[j] += A[j] * (C - noted[j])
            A[j], noted[j] = A[j] + rho**-n, C
        if n == epoch:
            w += A * (C - noted)
            A *= rho**epoch
            noted[:], C, n = 0.0, 0.0, 0
    return w + A * (C - noted)


check("3.3", cumulative_in_epochs)
