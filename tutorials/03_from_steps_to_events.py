# %% [markdown]
# # 3. From steps to events
#
# Lesson 2 ended with a simulator that spends almost all its time on weights that nobody asks for. Here we remove that
# waste in three moves. None of them is an approximation: each computes the same sum in a cleverer order.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, diagrams, show

import voltplast as vp

diagrams.who_works_when()
show("3_who_works_when")

# %% [markdown]
# This is how large simulators like to work. A neuron gets input from somewhere in nearly every step, so it is updated
# by the clock. A single synapse carries a spike perhaps once in a thousand steps, so it is updated only then: it is
# *event-driven*. And since a synapse learns from its postsynaptic neuron, it is stored with that neuron.
#
# A voltage-based rule seems to spoil this, because the weight changes between the spikes.
#
# ## The problem, stripped down
#
# Depression already happens only at spikes, so we set it aside, along with the bounds. What remains is one sum for each
# of a neuron's $K$ synapses, over $T$ steps:
#
# $$w_j = \sum_{k=1}^{T} x_j(k)\, P(k)$$
#
# The trace $x_j$ shrinks by the factor $\rho = e^{-dt/\tau_x}$ in each step and jumps by 1 after a spike. $P$ is the
# postsynaptic signal, and here we simply make one up. Each of our functions also counts its multiply-and-adds.

# %%
T, K, rho = 2000, 100, np.exp(-0.1 / 15)
rng = np.random.default_rng(3)
P = 1 + np.sin(np.arange(T + 1) / 40)
spikes = rng.random((T + 1, K)) < 1 / 500  # a spike every I = 500 steps, on average
spikes[0] = False


def time_driven(P, spikes, rho):
    w, x = np.zeros((2, spikes.shape[1]))
    work = 0
    for k in range(1, len(P)):
        x *= rho
        w += x * P[k]
        x += spikes[k]
        work += len(w)
    return w, work


truth, work = time_driven(P, spikes, rho)
print(f"time-driven:  {work:7} operations for {spikes.sum()} spikes")


def report(name, w, work):
    print(f"{name + ':':13} {work:7} operations, relative error {np.abs(w / truth - 1)[truth > 0].max():.0e}")
    assert np.allclose(w, truth, rtol=1e-8, atol=0)


# %% [markdown]
# ## First move: keep a history
#
# Between two spikes the trace holds no surprises. If it was $x$ just after a spike in step $m$, it is $x \rho^{k-m}$ in
# step $k$. So a synapse can sleep, and catch up when its next spike wakes it in step $n$:
#
# $$w \to w + x \sum_{k=m+1}^{n} \rho^{k-m} P(k)$$
#
# All it needs is that someone has kept the values of $P$. The neuron does, in an *archive*. At the end we wake every
# synapse once more, to read its weight.
#
# **Predict.** A synapse is now called once in 500 steps. By what factor does the number of operations fall?


# %%
def event_driven(P, spikes, rho):
    w, x = np.zeros((2, spikes.shape[1]))
    last, work = np.zeros(len(w), int), 0
    for n in range(1, len(P)):
        for j in np.flatnonzero(spikes[n] | (n == len(P) - 1)):
            history = P[last[j] + 1 : n + 1]
            w[j] += x[j] * np.sum(rho ** np.arange(1, len(history) + 1) * history)
            x[j], last[j] = x[j] * rho ** len(history) + spikes[n, j], n
            work += len(history)
    return w, work


report("event-driven", *event_driven(P, spikes, rho))

# %% [markdown]
# It does not fall at all. Every synapse still reads every value of $P$, only later and in one go. What we have saved is
# *calls*, which matters in a simulator where each call has to fetch a synapse from memory. And if $P$ is mostly zero,
# as it is for the Clopath rule, the archive can leave the zeros out. We pay with memory: the archive must reach back to
# the oldest last spike.
#
# **Delays** are now nearly free. A synapse with a delay of $d$ steps reads the same archive, from $m + 1 - d$ to
# $n - d$. The archive just has to be $d$ steps longer.
#
# ## Second move: share the sum
#
# Look at the sum again. Apart from the factor $x$ in front, it depends on the synapse only through $m$, the time of its
# last spike. So the *neuron* can do the summing, and keep one number for each $m$ that is still in use.
#
# Adding to all those numbers in every step would gain nothing. So the neuron adds to a single *fresh* sum, which began
# at the last step $s$ in which any spike came in. Only when the next spike comes in does it pass that on to the others:
#
# $$\text{sum}_m \to \text{sum}_m + \rho^{s-m} \cdot \text{fresh}$$
#
# **Predict.** When is this *compressed* history shortest: when the sources fire together, or at different times?


# %%
def compressed(P, spikes, rho):
    w, x = np.zeros((2, spikes.shape[1]))
    last, work = np.zeros(len(w), int), 0
    sums, fresh, s = {0: 0.0}, 0.0, 0
    for n in range(1, len(P)):
        fresh += rho ** (n - s) * P[n]
        work += 1
        awake = np.flatnonzero(spikes[n] | (n == len(P) - 1))
        if len(awake):
            sums = {m: total + rho ** (s - m) * fresh for m, total in sums.items()}
            work += len(sums) + len(awake)
            for j in awake:
                w[j] += x[j] * sums[last[j]]
                x[j], last[j] = x[j] * rho ** (n - last[j]) + spikes[n, j], n
            sums = {m: sums.get(m, 0.0) for m in set(last.tolist())}  # forget the sums that nobody needs
            fresh, s = 0.0, n
    return w, work


report("compressed", *compressed(P, spikes, rho))

# %% [markdown]
# A real gain. If the sources fire together there is a single sum. But if they fire at different times there are up to
# $K$, and each incoming spike updates them all, so the work grows as $K^2$.
#
# ## Third move: one sum for everybody
#
# The sums for different $m$ are less different than they look, because $\rho^{k-m} = \rho^{-m} \rho^{k}$. Let the
# neuron keep one running total, $C(n) = \sum_{k \le n} \rho^k P(k)$. Then
#
# $$\sum_{k=m+1}^{n} \rho^{k-m} P(k) = \rho^{-m}\, \big(C(n) - C(m)\big)$$
#
# Think of an electricity meter. To learn what you have used, you need no diary of the year, only today's reading and
# the one that you noted last time. Each synapse notes $C$ at its spikes, and the neuron needs no history. We also fold
# the factor $\rho^{-m}$ into the trace, and call the result $A$: it stays constant between spikes.


# %%
def cumulative(P, spikes, rho):
    w, A, noted = np.zeros((3, spikes.shape[1]))
    C, work = 0.0, 0
    for n in range(1, len(P)):
        C += rho**n * P[n]
        work += 1
        for j in np.flatnonzero(spikes[n] | (n == len(P) - 1)):
            w[j] += A[j] * (C - noted[j])
            A[j], noted[j] = A[j] + spikes[n, j] * rho**-n, C
            work += 1
    return w, work


report("cumulative", *cumulative(P, spikes, rho))

diagrams.who_keeps_what()
show("3_who_keeps_what")

# %% [markdown]
# One operation for each step and one for each spike: it is hard to see how it could be less. But the error, though
# tiny, is larger than before.
#
# **Predict.** Our run lasts 13 time constants of the trace. What happens in a run of 40?

# %%
long_P = 1 + np.sin(np.arange(6001) / 40)
starts = np.arange(1, 5900, 100)
one_each = np.arange(6001)[:, None] == starts  # synapse j gets a single spike, in step starts[j]
error = np.abs(cumulative(long_P, one_each, rho)[0] / time_driven(long_P, one_each, rho)[0] - 1)

fig, ax = plt.subplots()
age = -starts * np.log(rho)
ax.semilogy(age, np.maximum(error, 1e-17), "o", label="cumulative sum, never restarted")
ax.semilogy(age, np.finfo(float).eps * np.exp(age), color="0.5", label=r"rounding error $\times\, e^{t/\tau_x}$")
ax.set(xlabel=r"time of the spike, in units of $\tau_x$", ylabel="relative error of the weight")
ax.legend()
show("3_lost_digits")

# %% [markdown]
# It fails completely. What is added to $C$ shrinks as $\rho^n$, until it falls off the end of a 16-digit number, and
# the huge factor $\rho^{-m}$ then magnifies what is left. The cure is to set the meter back to zero every few time
# constants, which you will do in exercise 3.3. voltplast does so at least every seven.
#
# ## The real thing, counted
#
# voltplast has all four schemes, with delays, depression and bounds. With `count=True` it counts, for each neuron:
#
# | | |
# |---|---|
# | $L$ | the longest history |
# | $M$ | the calls of a synapse |
# | $C$ | the computations of a weight change |
# | $H$ | the manipulations of the history |
#
# We let $K$ sources fire in turn, each every $I$ = 200 steps, onto a neuron that is clamped high, so that $P$ is never
# zero.
#
# **Predict.** As $K$ doubles, which counts stay, which double, and which grow fourfold?


# %%
def run_counted(scheme, K, interval=20.0, duration=200.0):
    net = vp.Network(dt=0.1)
    times = [np.arange(interval * (j + 1) / K, duration, interval) for j in range(K)]
    pre, post = net.add("pre", vp.SpikeSource(times)), net.add("post", vp.Recorded(np.full(2001, -40.0)))
    net.connect(pre, post, vp.Clopath(), weight=0.5, delay=0.1, name="synapses")
    sim = vp.Simulation(net, scheme, count=True)
    sim.run(duration)
    return sim.costs().loc["synapses"], sim.weights("synapses").weight


degrees = [5, 10, 20, 40]
titles = {"L": "longest history", "M": "synapse calls", "C": "computations", "H": "history manipulations"}
fig, axes = plt.subplots(1, 4, figsize=(10, 3.4), sharey=True)
final = {}
for scheme, style, size in zip(vp.SCHEMES, ["s-", "o-", "^--", ".:"], [11, 8, 6, 6], strict=True):
    costs, weights = zip(*(run_counted(scheme, K) for K in degrees), strict=True)
    final[scheme] = weights[-1]
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        ax.loglog(degrees, [row[column] for row in costs], style, ms=size, label=scheme)
        ax.set(title=f"${column}$: {title}", xlabel="synapses $K$")
        ax.set_xticks(degrees, degrees)
        ax.minorticks_off()
axes[0].set(ylabel="count")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
show("3_counted_costs")

for scheme, weights in final.items():
    print(f"{scheme:13} differs from time-driven by {np.abs(weights - final['time-driven']).max():.0e}")

# %% [markdown]
# Read the panels from left to right. The event-driven scheme buys fewer calls with a long history. Compression also
# makes the computations independent of $K$, but its manipulations grow as $K^2$. In the cumulative scheme only the
# calls grow with $K$, and one call for each spike is the least there can be. And the weights are the same.
#
# The last two moves needed the change of the weight to be *a presynaptic trace times a postsynaptic signal*, with the
# weight itself nowhere in it. Such a rule is said to *factorise*. Lesson 6 comes back to that.
#
# ## Exercises
#
# **3.1** $K$ sources fire in turn, each once in $I$ steps, for $T$ steps. Return the `work` that `compressed` counts in
# the long run, as a formula. $K$ may be larger than $I$, and then several sources share each step. Within 5% is right.


# %%
def compressed_work(K, T, interval):
    raise NotImplementedError


check("3.1", compressed_work)

# %% [markdown]
# **3.2** Give the cumulative scheme delays: synapse $j$ sees $P(k - d_j)$, which is 0 for $k - d_j < 1$. `delays` holds
# whole steps. Return only the weights. The neuron should still keep a single sum $C$, though now you may look up its
# earlier values. Substitute $l = k - d_j$ in the sum, and see what factor comes out.


# %%
def cumulative_with_delays(P, spikes, rho, delays):
    raise NotImplementedError


check("3.2", cumulative_with_delays)

# %% [markdown]
# **3.3** Save the digits. Every `epoch` steps, bring all synapses up to date, set $C$ back to 0 and count the steps
# from 0 again. What must happen to $A$ so that the trace does not notice? There are no delays here. Return only the
# weights. The check runs for 100 time constants.


# %%
def cumulative_in_epochs(P, spikes, rho, epoch):
    raise NotImplementedError


check("3.3", cumulative_in_epochs)
