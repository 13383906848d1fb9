"""Times a network in NEST on one thread: `python nest_peer.py clopath|urbanczik N K MS`, or `... teacher 1 K MS`.

Prints the seconds of building and running, the rate in Hz and the peak memory in MB, as JSON. NEST is spared reading
the weights, which would only add to its time.
"""

import json
import os
import resource
import sys
import time
from typing import Any

import numpy as np

os.environ["PYNEST_QUIET"] = "1"
import nest

DT = 0.1
DENDRITES = "pp_cond_exp_mc_urbanczik"


def port(name: str) -> dict[str, int]:
    return {"receptor_type": nest.GetDefaults(DENDRITES)["receptor_types"][name]}


def brunel(cells: Any, k: int, synapse: dict[str, Any], background: dict[str, Any]) -> Any:
    split = len(cells) * 4 // 5
    signs = [(cells[:split], k * 4 // 5, 0.1, 0.0, 100.0), (cells[split:], k - k * 4 // 5, -0.7, -100.0, -1e-12)]
    for sources, indegree, weight, lowest, highest in signs:
        bounded = {"weight": weight, "Wmin": lowest, "Wmax": highest, "delay": DT}
        nest.Connect(sources, cells, {"rule": "fixed_indegree", "indegree": indegree}, synapse | bounded)
    nest.Connect(nest.Create("poisson_generator", 1, {"rate": 27e3}), cells, "all_to_all", background | {"delay": DT})
    return cells


def clopath(n: int, k: int, ms: float) -> Any:
    cells = nest.Create("aeif_psc_delta_clopath", n)
    cells.set(V_peak=20.0, b=0.0805, A_LTP=8e-11, A_LTD=14e-11, delay_u_bars=4.0, V_m=nest.random.uniform(-70.6, -50.4))
    return brunel(cells, k, {"synapse_model": "clopath_synapse"}, {"weight": 0.1})


def urbanczik(n: int, k: int, ms: float) -> Any:
    synapse = {"synapse_model": "urbanczik_synapse", "eta": 1e-7} | port("dendritic_exc")
    return brunel(nest.Create(DENDRITES, n), k, synapse, {"weight": 2.3} | port("dendritic_exc"))


def teacher(n: int, k: int, ms: float) -> Any:
    """The neuron of the paper's figure 8. A spike in every step makes a conductance of weight·tau/dt."""
    cell, rng = nest.Create(DENDRITES, n), np.random.default_rng(1)
    patterns = [np.unique(rng.integers(1, 2000, rng.poisson(2))) * DT for _ in range(k)]
    repeats = np.arange(0, ms, 200.0)[:, None]
    generators = nest.Create(
        "spike_generator", k, [{"spike_times": (repeats + each).ravel().round(1)} for each in patterns]
    )
    parrots = nest.Create("parrot_neuron", k)
    nest.Connect(generators, parrots, "one_to_one", {"delay": DT})
    synapse = {"synapse_model": "urbanczik_synapse", "weight": 90.0, "Wmax": 1350.0, "eta": 0.17, "delay": DT}
    nest.Connect(parrots, cell, "all_to_all", synapse | port("dendritic_exc"))
    times = (np.arange(1, round(ms / DT)) * DT).round(1)
    for name, conductance in [("soma_exc", 162 + 144 * np.sin(2 * np.pi * times / 100)), ("soma_inh", 540 + 0 * times)]:
        steps = nest.Create("spike_generator", 1, {"spike_times": times, "spike_weights": conductance * DT / 3})
        nest.Connect(steps, cell, "all_to_all", {"delay": DT} | port(name))
    nest.Connect(
        nest.Create("multimeter", 1, {"record_from": ["V_m.s"], "interval": 1.0}), cell, "all_to_all", {"delay": DT}
    )
    return cell


def main(network: str, n: int, k: int, ms: float) -> None:
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(local_num_threads=1, resolution=DT)
    started = time.perf_counter()
    cells = {"clopath": clopath, "urbanczik": urbanczik, "teacher": teacher}[network](n, k, ms)
    nest.Connect(cells, spikes := nest.Create("spike_recorder"))
    nest.Prepare()
    built = time.perf_counter()
    nest.Run(ms)
    ran = time.perf_counter()
    nest.Cleanup()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    figures = {"build": built - started, "run": ran - built, "rate": spikes.n_events / n / ms * 1000, "peak_mb": peak}
    print(json.dumps({"simulator": f"NEST {nest.__version__}"} | figures))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))
