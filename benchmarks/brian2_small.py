"""Times a small network in Brian2's C++ standalone mode: `python brian2_small.py WORKLOAD N MS`.

As in `brian2_peer.py`, Brian2 gets its quickest form: traces on the neurons, Euler steps, and no `delay_u`.
"""

import sys
from typing import Any

import brian2
from brian2_peer import ABOVE_REST, CLOPATH, SEND, serve

POTENTIATION = "P = 8e-6 * clip(clip(v, -200, 33) + 45.3, 0, inf) * clip(u_plus + 70.6, 0, inf)"
CLOPATH_INPUTS = {
    "start": {"x": 0},
    "step": "x *= 1 - 0.1 / 15",
    "reset": "x += 1.0 / 15",
    "threshold": "rand() < 0.001",
}


def clopath(w_max: float, send: str) -> dict[str, str]:
    return {
        "learn": f"w = clip(w + x_pre * P_post, 0, {w_max})",
        "on_pre": f"w = clip(w - 14e-5 * {ABOVE_REST}, 0, {w_max}); {send}",
    }


FIELD = {
    "cells": {
        "start": {"v": -70.6, "v_th": -50.4, "u_plus": -70.6, "u_minus": -70.6}
        | dict.fromkeys(["w_adapt", "z", "held", "P"], 0),
        "step": "\n".join(
            line.strip().replace(" + 0.1 * poisson(2.7)", "")
            for line in [*CLOPATH["step"].splitlines(), POTENTIATION]
            if not line.strip().startswith(("x *=", "P = 8e-11"))
        ),
        "threshold": CLOPATH["threshold"],
        "reset": "held = 20; v = 33; v_th = 30.4; z = 400; w_adapt += 80.5",
    },
    "inputs": CLOPATH_INPUTS,
    "k": 500,
    "weight": 0.6,
} | clopath(1.0, SEND)

SQUID = {
    "cells": {
        "start": {
            "v": -65,
            "m": 0.053,
            "n": 0.318,
            "h": 0.596,
            "u_plus": -65,
            "u_minus": -65,
            "i_syn": 0,
            "rise": 0,
            "P": 0,
        },
        "slopes": {
            "v": "(30 * (-54.402 - v) + 12000 * m**3 * h * (50 - v) + 3600 * n**4 * (-77 - v) + i_syn) / 100",
            "m": "(1 - m) / exprel((-40 - v) / 10) - m * 4 * exp((-65 - v) / 18)",
            "n": "(1 - n) * 0.1 / exprel((-55 - v) / 10) - n * 0.125 * exp((-65 - v) / 80)",
            "h": "(1 - h) * 0.07 * exp((-65 - v) / 20) - h / (1 + exp((-35 - v) / 10))",
            "i_syn": "(rise - i_syn) / 0.2",
            "rise": "-rise / 0.2",
        },
        "step": f"u_plus += (v - u_plus) * (0.1 / 7); u_minus += (v - u_minus) * (0.1 / 10); {POTENTIATION}",
        "threshold": "v > 0",
        "options": {"refractory": "v > 0", "method": "rk4", "dt": 0.025 * brian2.ms},
    },
    "inputs": CLOPATH_INPUTS,
    "k": 100,
    "weight": 300.0,
} | clopath(600.0, "rise_post += w * 2.718282")

DENDRITE = {
    "cells": {
        "start": {"v": -70, "v_dend": -70, "i_syn": 0, "h": 0, "G": 0},
        "step": """
            v += (30 * (-70 - v) + 600 * (v_dend - v) - 162 * v + 540 * (-75 - v)) * (0.1 / 300)
            v_dend += (30 * (-70 - v_dend) + i_syn) * (0.1 / 300)
            i_syn *= 1 - 0.1 / 3
            q = 1 / (1 + 0.5 * exp((-55 + 70 / 21.0 - v_dend * (20 / 21.0)) / 3))
            h = 5 * (1 - q)
            G = -0.015 * q * h
        """,
        "threshold": "rand() * (1 + 0.5 * exp((-55 - v) / 3)) < 0.015",
        "reset": "G += h",
        "options": {"refractory": 3 * brian2.ms},
    },
    "inputs": {
        "start": {"x_L": 0, "x_s": 0},
        "step": "x_L *= 1 - 0.1 / 10; x_s *= 1 - 0.1 / 3",
        "threshold": "rand() < 0.001",
        "reset": "x_L += 1; x_s += 1",
    },
    "k": 200,
    "weight": 90.0,
    "state": "I2 : 1",
    "learn": "I2 = I2 * (1 - 0.1 / 100) + (x_L_pre - x_s_pre) * G_post; w += I2 * (15 * 0.17 * 30 / 7 * 0.1 / 100)",
    "on_pre": "i_syn_post += clip(w, 0, 1350)",
}

COMPETITION = {
    "cells": {
        "start": {"v": -74, "g": 0, "y": 0},
        "step": "v += (10 * (-74 - v) - g * v) * (0.1 / 100); g *= 1 - 0.1 / 5; y *= 1 - 0.1 / 20",
        "threshold": "v > -54",
        "reset": "v = -60; y += 1",
    },
    "inputs": {"start": {}, "threshold": "rand() < 0.0015"},
    "k": 1000,
    "weight": "rand() / 10",
    "state": "dx/dt = -x / (20 * msecond) : 1 (event-driven)",
    "on_pre": "x += 1; w = clip(w - 0.00105 * y_post, 0, 0.1); g_post += w",
    "on_post": "w = clip(w + 0.001 * x, 0, 0.1)",
}
MODELS = {"field": FIELD, "dendrite": DENDRITE, "competition": COMPETITION, "squid": SQUID}


def group(n: int, model: dict[str, Any]) -> Any:
    slopes = model.get("slopes", {})
    lines = [
        f"d{name}/dt = ({slopes[name]}) / msecond : 1" if name in slopes else f"{name} : 1" for name in model["start"]
    ]
    options = {"threshold": model["threshold"], "reset": model.get("reset"), **model.get("options", {})}
    neurons = brian2.NeuronGroup(n, "\n".join(lines), **options)
    neurons.set_states(model["start"])
    if "step" in model:
        neurons.run_regularly(model["step"], dt=0.1 * brian2.ms, when="groups")
    return neurons


def network(model: dict[str, Any], n: int) -> tuple[Any, Any]:
    inputs, cells = group(model["k"], model["inputs"]), group(n, model["cells"])
    hooks = {"on_pre": model["on_pre"], "on_post": model.get("on_post")}
    synapses = brian2.Synapses(inputs, cells, f"w : 1\n{model.get('state', '')}", **hooks)
    synapses.connect()
    synapses.w = model["weight"]
    if "learn" in model:
        synapses.run_regularly(model["learn"], when="end")
    spikes = brian2.SpikeMonitor(cells, record=False)
    return brian2.Network(inputs, cells, synapses, spikes), spikes


if __name__ == "__main__":
    serve(lambda: network(MODELS[sys.argv[1]], int(sys.argv[2])), float(sys.argv[3]))
