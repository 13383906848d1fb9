"""The small simulations that the checks take their expected values from."""

import numpy as np

import voltplast as vp


def on_voltage(v, spike_times, rule, *, weight=0.5, delay=0.1, dt=0.1, record=()):
    """The reference engine after it has run a rule on a given voltage. The projection is called "synapses"."""
    net = vp.Network(dt=dt)
    pre, post = net.add("pre", vp.SpikeSource(spike_times)), net.add("post", vp.Recorded(v))
    synapses = net.connect(pre, post, rule, weight=weight, delay=delay, name="synapses")
    if record:
        net.record(synapses, *record)
    sim = vp.Simulation(net, "time-driven")
    sim.run((len(v) - 1) * dt)
    return sim


def weights_on_voltage(v, spike_times, rule, **options):
    return on_voltage(v, spike_times, rule, **options).weights("synapses").weight.to_numpy()


def restless_voltage(steps, dt):
    """Starts above rest, and crosses both of the Clopath rule's thresholds again and again."""
    t = dt * np.arange(steps + 1)
    return -56 + 18 * np.sin(t / 6) + 7 * np.sin(t / 1.3)


def random_spikes(steps, sources, dt, seed=0):
    """The same spikes as counts of shape (steps + 1, sources), and as lists of times."""
    counts = np.random.default_rng(seed).poisson(0.04 * dt, (steps + 1, sources))
    counts[0] = 0
    return counts, [dt * np.arange(steps + 1).repeat(column) for column in counts.T]
