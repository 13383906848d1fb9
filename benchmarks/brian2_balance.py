"""The network of `voltplast figures balance` in Brian2, for its rates: `python brian2_balance.py`.

Brian2 draws its own wiring, and takes exponential Euler steps.
"""

import tempfile

import brian2
import numpy as np
from brian2 import ms, second

EXCITATORY, INHIBITORY, PROBABILITY, SECONDS = 8000, 2000, 0.02, 10

# In mV, pA, nS and pF.
NEURON = """
dv/dt = (10 * (-60 - v) + g_ex * (0 - v) + g_in * (-80 - v) + 200) / (200 * ms) : 1 (unless refractory)
dg_ex/dt = -g_ex / (5 * ms) : 1
dg_in/dt = -g_in / (10 * ms) : 1
dy/dt = -y / (20 * ms) : 1
"""
LEARN = "w = clip(w + 0.01 * int(t > 1 * second) * ({}), 0, 100)"


def main(folder: str) -> None:
    brian2.set_device("cpp_standalone", directory=folder)
    brian2.seed(1)
    spike = {"threshold": "v >= -50", "reset": "v = -60; y += 1", "refractory": 5 * ms}
    cells = brian2.NeuronGroup(EXCITATORY + INHIBITORY, NEURON, method="exponential_euler", **spike)
    cells.v = -60
    e, i = cells[:EXCITATORY], cells[EXCITATORY:]
    on_pre, on_post = LEARN.format("y_post - 0.12") + "; g_in_post += w", LEARN.format("y_pre")
    plastic = brian2.Synapses(i, e, "w : 1", on_pre=on_pre, on_post=on_post)
    static = brian2.Synapses(e, cells, on_pre="g_ex_post += 0.3"), brian2.Synapses(i, i, on_pre="g_in_post += 3")
    for synapses in (plastic, *static):
        synapses.connect(p=PROBABILITY)
    spikes = brian2.SpikeMonitor(e)
    brian2.Network(cells, plastic, *static, spikes).run(SECONDS * second)

    rates = np.histogram(spikes.t / second, np.arange(SECONDS + 1))[0] / EXCITATORY
    print(f"Brian2 {brian2.__version__}. Excitatory rate in each second, Hz:", *rates.round(2))
    print(f"Final mean weight: {np.mean(plastic.w[:]):.3f} nS")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(temporary)
