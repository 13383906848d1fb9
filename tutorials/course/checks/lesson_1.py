import numpy as np

import voltplast as vp
from course.checks.networks import on_voltage, weights_on_voltage
from course.marking import Wrong, require_close


def exercise_1(trace):
    t = 0.5 * np.arange(1, 121)
    for spikes, tau_x in [([10.0], 15.0), ([5.0, 12.5, 40.0], 8.0)]:
        got = trace(t, spikes, tau_x)
        sim = on_voltage(np.full(121, -70.0), [spikes], vp.Clopath(tau_x=tau_x), dt=0.5, delay=0.5, record=["x"])
        hint = "Each spike adds an exponential that starts at 1/tau_x, and adds nothing before its time."
        require_close(got, sim.trace("synapses", "x")[0], f"spikes at {spikes} and tau_x = {tau_x}", hint)


def exercise_2(clamp_change):
    voltages = [-75.0, -60.0, -40.0, -20.0]
    for rule in [vp.Clopath(), vp.Clopath(a_ltp=2e-4, a_ltd=1e-4, theta_plus=-50.0, theta_minus=-65.0, tau_x=10.0)]:
        changes = [clamp_change(v, rule) for v in voltages]
        simulated = weights_on_voltage(np.tile(voltages, (1501, 1)), [[1.0]], rule) - 0.5
        for v, got, expected in zip(voltages, changes, simulated, strict=True):
            hint = "Under a clamp, u+ and u- both equal v. Mind the brackets [ ]+, and count both kinds of change."
            # Steps of 0.1 ms sum the area under x about 0.5% short.
            require_close(got, expected, f"v = {v} and {rule}", hint, tolerance=0.01)


def exercise_3(potentiating_voltage):
    t = 0.1 * np.arange(1501)
    v = np.asarray(potentiating_voltage(t), float)
    if v.shape != t.shape or not np.all((v >= -80) & (v <= -43)):
        raise Wrong("Return one voltage for each time in t, each from -80 to -43 mV.")
    change = weights_on_voltage(v, [[50.0]], vp.Clopath())[0] - 0.5
    if change < 0.003:
        raise Wrong(
            f"The weight changes by {change:.5f}. Depression reads u- once, at the spike, and 5 ms late. "
            "Potentiation goes on for as long as x lasts. Can you keep u- low for that one reading, and no longer?"
        )
