import numpy as np

import voltplast as vp
from course.checks.networks import random_spikes, restless_voltage, weights_on_voltage
from course.marking import require_close

DT, STEPS = 0.25, 600
V = restless_voltage(STEPS, DT)
SPIKES, TIMES = random_spikes(STEPS, 6, DT)


def exercise_1(with_delays):
    rule, delays = vp.Clopath(w_min=0.0, w_max=1.0), np.array([0.25, 0.5, 1.0, 3.0, 7.75, 20.0])
    got = with_delays(V.copy(), SPIKES.copy(), rule, 0.5, delays.copy(), DT)
    expected = weights_on_voltage(V, TIMES, rule, delay=delays, dt=DT)
    hint = "Both P and u- are read at the synapse's own delay, and no index may fall below 0."
    require_close(got, expected, f"the delays {delays.tolist()}", hint)


def exercise_2(with_homeostasis):
    rule = vp.Clopath(w_min=0.0, w_max=1.0, homeostasis=vp.Homeostasis(u_ref_squared=5.0, tau=30.0))
    got = with_homeostasis(V.copy(), SPIKES.copy(), rule, 0.5, 2.0, DT)
    expected = weights_on_voltage(V, TIMES, rule, delay=2.0, dt=DT)
    require_close(got, expected, str(rule.homeostasis), "u_bar[k] moves towards u_minus[k], and is read at k - d.")


class Membrane(vp.Neuron):
    e_l: float = -70.0

    def step(self, state, inputs, dt):
        state.v = self.e_l + (state.v - self.e_l) * np.exp(-dt / 10) + inputs.excitatory()
        return np.zeros(len(state.v), bool)


def exercise_3(closed_loop):
    rule = vp.Clopath(a_ltp=1e-3, a_ltd=2e-3, w_min=0.0, w_max=20.0)
    got = closed_loop(SPIKES.copy(), rule, 12.0, 1.5, DT)
    net = vp.Network(dt=DT)
    pre, post = net.add("pre", vp.SpikeSource(TIMES)), net.add("post", Membrane())
    synapses = net.connect(pre, post, rule, weight=12.0, delay=1.5)
    sim = vp.Simulation(net, "time-driven")
    sim.run(STEPS * DT)
    hint = "Keep an array of what arrives in each step, and add to it after the depression. Decay first, then jump."
    require_close(got, sim.weights(synapses).weight, "six synapses of 12 mV", hint)
