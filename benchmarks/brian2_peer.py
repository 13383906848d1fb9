"""Times a network in Brian2's C++ standalone mode on one thread: `python brian2_peer.py RULE N K MS`.

It compiles once, which counts as building. Then each line of input makes it run, and print the same JSON as
`nest_peer.py`. Brian2 gets its quickest form: traces and signals live on the neurons; synapses are sorted by source;
the neurons take Euler steps; and `delay_u`, the bound in each step and the reward's change of sign are left out.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import brian2
import numpy as np

SEND = "v_post += w * int(held_post == 0)"
ABOVE_REST = "clip(70.6 + u_minus_post, 0, inf)"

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
    "on_pre": f"w = clip(w - 14e-11 * {ABOVE_REST}, -100, 100); {SEND}",
}
STDP = CLOPATH | {
    "learn": None,
    "on_pre": f"w *= 1 - 1e-8 * x_post; {SEND}",
    "on_post": "w += (100 - w) * 1e-8 * x_pre",
}
ELIGIBILITY = CLOPATH | {
    "synapse": "w : 1\ntag : 1",
    "learn": "w += tag * 1e-9; tag *= 1 - 2e-4",
    "on_pre": f"w = clip(w, -100, 100); {SEND}",
    "on_post": "tag += x_pre",
}
SOFT_BOUND = CLOPATH | {
    "learn": "w += P_post * x_pre * (1 - 0.01 * w)",
    "on_pre": f"w *= 1 - 14e-13 * {ABOVE_REST}; {SEND}",
}
VETO = CLOPATH | {
    "synapse": "w : 1\ntheta : 1",
    "learn": """
        gain = P_post * x_pre
        theta += (gain * 1e9 - theta) * 0.003
        w += gain - x_pre * 1e-12 * clip(70.6 + u_minus_post - theta, 0, inf)
    """,
    "on_pre": ELIGIBILITY["on_pre"],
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
MODELS = {
    "clopath": CLOPATH,
    "urbanczik": URBANCZIK,
    "stdp": STDP,
    "eligibility": ELIGIBILITY,
    "soft-bound": SOFT_BOUND,
    "veto": VETO,
}

# A child's peak memory begins at that of its parent, so the compiled program is started from a small process.
STARTER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(["./main", *sys.argv[1:]]).pid, 0)
open("peak_kb", "w").write(str(usage.ru_maxrss))
sys.exit(status != 0)
"""


def network(model: dict[str, Any], n: int, k: int) -> tuple[Any, Any]:
    variables = "\n".join(f"{name} : 1" for name in model["start"])
    cells = brian2.NeuronGroup(n, variables, **{key: model[key] for key in ("threshold", "reset", "refractory")})
    for name, value in model["start"].items():
        setattr(cells, name, value)
    cells.run_regularly(model["step"], when="groups")

    rng, split, excitatory = np.random.default_rng(1), n * 4 // 5, np.arange(k) < k * 4 // 5
    sources = rng.integers(np.where(excitatory, 0, split), np.where(excitatory, split, n), (n, k))
    pre, post = np.divmod(np.sort(sources * n + np.arange(n)[:, None], axis=None), n)
    synapses = brian2.Synapses(cells, cells, model["synapse"], on_pre=model["on_pre"], on_post=model.get("on_post"))
    synapses.connect(i=pre, j=post)
    synapses.w = np.where(pre < split, 0.1, -0.7)
    if model["learn"]:
        synapses.run_regularly(model["learn"], when="end")
    spikes = brian2.SpikeMonitor(cells, record=False)
    return brian2.Network(cells, synapses, spikes), spikes


def serve(build: Callable[[], tuple[Any, Any]], ms: float) -> None:
    """`build` returns a network, and the monitor of the spikes whose rate is reported."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        brian2.set_device("cpp_standalone", build_on_run=False)
        brian2.prefs.devices.cpp_standalone.run_cmd_unix = [sys.executable, "-S", "-c", STARTER]
        brian2.seed(1)
        net, spikes = build()
        net.run(ms * brian2.ms)
        brian2.device.build(folder, run=False)
        built = {"simulator": f"Brian2 {brian2.__version__} C++", "build": time.perf_counter() - started}
        for _ in sys.stdin:
            brian2.device.run(folder, with_output=False)
            figures = {
                "run": brian2.device._last_run_time,
                "rate": int(spikes.num_spikes) / len(spikes.source) / ms * 1000,
                "peak_mb": int(Path(folder, "peak_kb").read_text()) * 1024 / 1e6,
            }
            print(json.dumps(built | figures), flush=True)


if __name__ == "__main__":
    serve(lambda: network(MODELS[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3])), float(sys.argv[4]))
