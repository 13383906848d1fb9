import numpy as np
import pytest
from scipy.integrate import solve_ivp

import voltplast as vp

CURRENTS, DURATION = [1000.0, 3000.0, 5000.0], 45.0


def slope(_, y, current):
    v, m, n, h = y
    return [
        (current - 30 * (v + 54.402) - 12000 * m**3 * h * (v - 50) - 3600 * n**4 * (v + 77)) / 100,
        0.1 * (v + 40) / (1 - np.exp(-(v + 40) / 10)) * (1 - m) - 4 * np.exp(-(v + 65) / 18) * m,
        0.01 * (v + 55) / (1 - np.exp(-(v + 55) / 10)) * (1 - n) - 0.125 * np.exp(-(v + 65) / 80) * n,
        0.07 * np.exp(-(v + 65) / 20) * (1 - h) - h / (1 + np.exp(-(v + 35) / 10)),
    ]


@pytest.fixture(scope="module")
def peaks():
    def turning(t, y, current):
        return slope(t, y, current)[0]

    turning.direction = -1
    rest = [-65.0, 0.05293249, 0.31767691, 0.59612075]
    solved = [solve_ivp(slope, (0, DURATION), rest, events=turning, args=(each,), rtol=1e-6) for each in CURRENTS]
    return [each.t_events[0][each.y_events[0][:, 0] > 0] for each in solved]


@pytest.mark.parametrize("dt", [0.25, 0.5, 15.0])
def test_a_long_step_misses_no_spike(peaks, dt):
    net = vp.Network(dt)
    cells = net.add("cells", vp.HodgkinHuxley(), n=3)
    net.drive(cells, vp.Current(CURRENTS))
    net.record(cells, "spikes")
    (sim := vp.Simulation(net)).run(DURATION)
    for (_, times), expected in zip(sim.spikes(cells).groupby("neuron").time, peaks, strict=True):
        assert len(times) == len(expected) > 2
        assert ((times > expected) & (times < expected + dt + 0.2)).all()
