import numpy as np
from scipy.signal import lfilter

from course.marking import require_close


def exercise_1(compressed_work):
    for K, T, interval in [(1, 20_000, 100), (40, 20_000, 100), (300, 2000, 10)]:
        got = compressed_work(K, T, interval)
        last, work = np.zeros(K, int), T
        for n in range(1, T + 1):
            awake = np.arange(K) % interval == n % interval
            work += len(set(last)) + awake.sum() if awake.any() else 0
            last[awake] = n
        hint = "Add up three parts: the steps, the spikes, and the stored sums in each step that has a spike."
        require_close(got, work, f"K = {K}, T = {T} and I = {interval}", hint, tolerance=0.05)


def exercise_2(cumulative_with_delays):
    P, spikes, rho, delays = *_activity(300), 0.98, np.array([1, 2, 5, 17, 60])
    got = cumulative_with_delays(P.copy(), spikes.copy(), rho, delays.copy())
    hint = "Read C at n - d, where C is 0 up to step 0, and multiply by rho**d."
    require_close(got, _summed(P, spikes, rho, delays), f"the delays {delays.tolist()}", hint)


def exercise_3(cumulative_in_epochs):
    P, spikes, rho = *_activity(2030), np.exp(-1 / 20)
    for epoch in (100, 37):
        got = cumulative_in_epochs(P.copy(), spikes.copy(), rho, epoch)
        hint = "The trace is A * rho**n, with n counted within the epoch. It must be the same before and after."
        require_close(got, _summed(P, spikes, rho, [0] * 5), f"epochs of {epoch} steps", hint)


def _activity(steps):
    rng = np.random.default_rng(0)
    P, spikes = rng.random(steps + 1), rng.random((steps + 1, 5)) < 0.03
    spikes[0] = False
    return P, spikes


def _summed(P, spikes, rho, delays):
    traces = lfilter([0, rho], [1, -rho], spikes, axis=0)
    return [x[1 + d :] @ P[1 : len(P) - d] for x, d in zip(traces.T, delays, strict=True)]
