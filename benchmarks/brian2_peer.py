"""Times a network in Brian2's C++ standalone mode on one thread: `python brian2_peer.py clopath|urbanczik N K MS`.

Prints the same JSON as `nest_peer.py`; building includes compiling. Brian2 gets its quickest form: traces and signals
live on the neurons, so that a synapse costs one or two multiply-adds a step; synapses are sorted by source; the neurons
take Euler steps; and `delay_u` and the bound on each step's change are left out.
"""

import json
import subprocess
import sys
import tempfile
import time
from typing import Any

import brian2
import numpy as np

# Plain numbers in ms, mV, pA, nS and pF, with each Euler step of 0.1 ms written out.
CLOPATH = {
    "start": {"v": "-70.6 + 20.2 * rand()", "v_th": -50.4, "u_plus": -70.6, "u_minus": -70.6}
    | dict.fromkeys(["w_adapt", "z", "x", "held", "P"], 0),
    "step": """
        moving = int(held == 0)
        current = 30 * (-70.6 - v) + 60 * exp((clip(v, -200, 20) - v_th) * 0.5) - w_adapt + z
        w_adapt += moving * (4 * (v + 70.6) - w_adapt) * (0.1 / 144)
        u_plus += (v - u_plus) * (0.1 / 7)
        u_minus += (v - u_minus) * (0.1 / 10)
        v += moving * (current * (0.1 / 281) + 0.1 * poisson(2.7)) - 93 * int(held == 1)
        held = clip(held - 1, 0, 20)
        v_th += (-50.4 - v_th) * (0.1 / 50)
        z *= 1 - 0.1 / 40
        x *= 1 - 0.1 / 15
        P = 8e-11 * 0.1 * clip(clip(v, -200, 33) + 45.3, 0, inf) * clip(u_plus + 70.6, 0, inf)
    """,
    "threshold": "held == 0 and v >= 20",
    "reset": "held = 20; v = 33; v_th = 30.4; z = 400; w_adapt += 0.0805; x += 1.0 / 15",
    "refractory": False,
    "synapse": "w : 1",
    "learn": "w += P_post * x_pre",
    "on_pre": "w = clip(w - 14e-11 * clip(70.6 + u_minus_post, 0, inf), -100, 100); v_post += w * int(held_post == 0)",
}
URBANCZIK = {
    "start": {"v": -70, "v_dend": -70} | dict.fromkeys(["i_syn", "x_L", "x_s", "x", "h", "G"], 0),
    "step": """
        v += (30 * (-70 - v) + 600 * (v_dend - v)) * (0.1 / 300)
        v_dend += (30 * (-70 - v_dend) + i_syn) * (0.1 / 300)
        i_syn = i_syn * (1 - 0.1 / 3) + 2.3 * poisson(2.7)
        x_L *= 1 - 0.1 / 10
        x_s *= 1 - 0.1 / 3
        x = x_L - x_s
        q = 1 / (1 + 0.5 * exp((-55 + 70 / 21.0 - v_dend * (20 / 21.0)) / 3))
        h = 5 * (1 - q)
        G = -0.015 * q * h
    """,
    "threshold": "rand() * (1 + 0.5 * exp((-55 - v) / 3)) < 0.015",
    "reset": "G += h; x_L += 1; x_s += 1",
    "refractory": 3 * brian2.ms,
    "synapse": "w : 1\nI2 : 1",
    "learn": "I2 = I2 * (1 - 0.1 / 100) + x_pre * G_post; w += I2 * (15 * 1e-7 * 30 / 7 * 0.1 / 100)",
    "on_pre": "i_syn_post += w",
}


def network(model: dict[str, Any], n: int, k: int) -> tuple[Any, Any]:
    variables = "\n".join(f"{name} : 1" for name in model["start"])
    cells = brian2.NeuronGroup(n, variables, **{key: model[key] for key in ("threshold", "reset", "refractory")})
    for name, value in model["start"].items():
        setattr(cells, name, value)
    cells.run_regularly(model["step"], when="groups")

    rng, split, excitatory = np.random.default_rng(1), n * 4 // 5, np.arange(k) < k * 4 // 5
    sources = rng.integers(np.where(excitatory, 0, split), np.where(excitatory, split, n), (n, k))
    pre, post = np.divmod(np.sort(sources * n + np.arange(n)[:, None], axis=None), n)
    synapses = brian2.Synapses(cells, cells, model["synapse"], on_pre=model["on_pre"])
    synapses.connect(i=pre, j=post)
    synapses.w = np.where(pre < split, 0.1, -0.7)
    synapses.run_regularly(model["learn"], when="end")
    spikes = brian2.SpikeMonitor(cells, record=False)
    return brian2.Network(cells, synapses, spikes), spikes


def peak_mb(folder: str) -> float:
    """Of the compiled program, started anew from a small process: a child's peak begins at that of its parent."""
    script = "import os, subprocess; print(os.wait4(subprocess.Popen('./main', stdout=-3).pid, 0)[2].ru_maxrss)"
    return int(subprocess.check_output([sys.executable, "-S", "-c", script], cwd=folder)) * 1024 / 1e6


def main(rule: str, n: int, k: int, ms: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        brian2.set_device("cpp_standalone", directory=folder)
        brian2.seed(1)
        net, spikes = network({"clopath": CLOPATH, "urbanczik": URBANCZIK}[rule], n, k)
        net.run(ms * brian2.ms)
        run = brian2.device._last_run_time
        figures = {
            "build": time.perf_counter() - started - run,
            "run": run,
            "rate": int(spikes.num_spikes) / n / ms * 1000,
        }
        print(json.dumps({"simulator": f"Brian2 {brian2.__version__} C++"} | figures | {"peak_mb": peak_mb(folder)}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))
