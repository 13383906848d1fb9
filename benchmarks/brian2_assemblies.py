"""Times the assembly network, without stimuli, in Brian2's C++ standalone mode: `python brian2_assemblies.py MS`.

It answers like `brian2_peer.py`, and Brian2 gets its quickest form here too: traces and signals live on the neurons,
synapses are sorted by source, the neurons take Euler steps, and a step's potentiation is not held to the bound.
"""

import sys
from typing import Any

import brian2
from brian2_peer import serve

EXCITATORY, INHIBITORY, PROBABILITY = 4000, 1000, 0.2

# Plain numbers in ms, mV, pA, nS and pF, with each Euler step of 0.1 ms written out. A conductance is the difference of
# two variables that jump alike, over the difference of their time constants, so a weight is its area.
SYNAPSES = """
    synaptic = (slow_ex - fast_ex) * (0 - v) * (1 / 5.0) + (slow_in - fast_in) * (-75 - v) * (1 / 1.5)
    outside = {weight} * poisson({count})
    slow_ex = slow_ex * (1 - 0.1 / 6) + outside
    fast_ex = fast_ex * (1 - 0.1 / 1) + outside
    slow_in *= 1 - 0.1 / 2
    fast_in *= 1 - 0.1 / 0.5
    y *= 1 - 0.1 / 20
"""
ADEX = """
    current = 15 * (-70 - v) + 30 * exp((v - v_th) * 0.5) - w_adapt + synaptic
    w_adapt += (4 * (v + 70) - w_adapt) * (0.1 / 150)
    v_th += (-52 - v_th) * (0.1 / 30)
    u_plus += (v - u_plus) * (0.1 / 7)
    u_minus += (v - u_minus) * (0.1 / 10)
    x *= 1 - 0.1 / 15
    P = 14e-4 * 0.1 * clip(v + 49, 0, inf) * clip(u_plus + 70, 0, inf)
    v += int(not_refractory) * current * (0.1 / 300)
"""
LIF = "    v += int(not_refractory) * (15 * (-62 - v) + synaptic) * (0.1 / 300)"
EXCITE, INHIBIT = (f"slow_{kind}_post += w; fast_{kind}_post += w" for kind in ("ex", "in"))


def neurons(n: int, variables: list[str], step: str, threshold: str, reset: str) -> Any:
    names = ["v", "y", "slow_ex", "fast_ex", "slow_in", "fast_in", *variables]
    equations = "\n".join(f"{name} : 1" for name in names)
    cells = brian2.NeuronGroup(n, equations, threshold=threshold, reset=reset, refractory=1 * brian2.ms)
    cells.v = "-60 + 8 * rand()"
    cells.run_regularly(step, when="groups", order=1)
    return cells


def synapses(pre: Any, post: Any, weight: float, **pathways: str) -> Any:
    made = brian2.Synapses(pre, post, "w : 1", **pathways)
    made.connect("i != j" if pre is post else True, p=PROBABILITY)
    made.w = weight
    return made


def network() -> tuple[Any, Any]:
    e = neurons(
        EXCITATORY,
        ["w_adapt", "v_th", "u_plus", "u_minus", "x", "P", "surplus"],
        SYNAPSES.format(weight=1.78, count=0.45) + ADEX,
        "v > 20",
        "v = -60; y += 1; v_th = -42; w_adapt += 0.805; x += 1.0 / 15",
    )
    e.v_th, e.u_plus, e.u_minus = -52, "v", "v"
    i = neurons(INHIBITORY, [], SYNAPSES.format(weight=1.27, count=0.225) + LIF, "v > -52", "v = -60; y += 1")

    depress = "w = clip(w - 8e-4 * clip(u_minus_post + 70, 0, inf), 1.78, 21.4)"
    clopath = synapses(e, e, 2.86, on_pre=f"{depress}; {EXCITE}")
    clopath.run_regularly("w += P_post * x_pre", when="end")
    normalisation = ["surplus_post += w - 2.86", "w = clip(w - surplus_post / N_incoming, 1.78, 21.4)"]
    for order, (part, code) in enumerate(zip([clopath, clopath, e], [*normalisation, "surplus = 0"], strict=True), 1):
        part.run_regularly(code, dt=20 * brian2.ms, when="end", order=order)
    on_pre, on_post = (f"w = clip(w + {change}, 48.7, 243)" for change in ("y_post - 0.12", "y_pre"))
    vogels = synapses(i, e, 48.7, on_pre=f"{on_pre}; {INHIBIT}", on_post=on_post)
    static = synapses(e, i, 1.27, on_pre=EXCITE), synapses(i, i, 16.2, on_pre=INHIBIT)
    spikes = brian2.SpikeMonitor(e, record=False)
    return brian2.Network(e, i, clopath, vogels, *static, spikes), spikes


if __name__ == "__main__":
    serve(network, float(sys.argv[1]))
