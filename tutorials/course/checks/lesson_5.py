from dataclasses import replace
from functools import partial

import numpy as np

import voltplast as vp
from course.checks.networks import on_voltage, restless_voltage, weights_on_voltage
from course.marking import Wrong, require_close

RULE = vp.Clopath(delay_u=2.0, w_min=0.0, w_max=100.0)


def reference(spikes, voltage, delay=1.0):
    sim = on_voltage(voltage, [spikes], RULE, weight=1.0, delay=delay, dt=1.0, record=["weight"])
    return np.concatenate([[1.0], sim.trace("synapses", "weight")[0]])


def exercise_1(mended):
    voltage = restless_voltage(60, 1.0)
    for spikes in [[1.0, 9.0, 20.0, 41.0, 60.0], [7.0, 7.0, 44.0, 44.0, 44.0]]:
        got = mended(np.array(spikes), voltage.copy())
        hint = 'Run check_simulator(mended, rule, dt=1.0, at="steps") for a smaller case.'
        require_close(got, reference(spikes, voltage), f"spikes at {spikes}", hint)


def exercise_2(exposing_case):
    spikes, voltage = exposing_case()
    if len(spikes) > 2 or not 2 <= len(voltage) <= 61:
        raise Wrong("Return at most two spike times, and from 2 to 61 voltage samples.")
    right, free = (
        weights_on_voltage(voltage, [spikes], replace(RULE, w_max=bound), weight=1.0, delay=1.0, dt=1.0)[0]
        for bound in (1.01, np.inf)
    )
    if abs(min(free, 1.01) - right) < 1e-9:
        raise Wrong(f"Both simulators end at {right:.6g}. The weight must hit the bound, and then be left below it.")


def exercise_3(respects_delay):
    def verdicts(delay):
        simulator = partial(reference, delay=delay)
        return [respects_delay(simulator, np.array([2.0, 8.0]), restless_voltage(30, 1.0), n, 3) for n in (6, 12, 25)]

    if not all(verdicts(delay=3.0)):
        raise Wrong("It does not say True of a right simulator. The sample at n - d itself may matter.")
    if all(verdicts(delay=2.0)):
        raise Wrong("It says True of a delay that is too short. Change a copy of the voltage, by a lot, and run both.")
