"""Fit Veto and Clopath to nine dendritic recordings of Letzkus, Kampa and Stuart (2006), and print errors and times.

The workbook is traces_neocortex.xlsx of github.com/clairemb90/Voltage-based-model. It is prepared as by
Meissner-Bernard et al. (2020), whose ranges Veto gets.
"""

import argparse
import time
import warnings

import numpy as np

import voltplast as vp

MEASURED = dict(zip("ABCDEFGHI", [0.92, 1.29, 0.81, 0.99, 1.18, 1.0, 1.37, 0.85, 0.98], strict=True))
REST = -70.6  # Clopath's thresholds are absolute, and the recordings rest at different voltages

TAUS = {"tau_x": (2.0, 30.0), "tau_plus": (2.0, 60.0), "tau_minus": (2.0, 60.0)}
VETO = TAUS | {"tau_theta": (2.0, 100.0), "theta_plus": (5.0, 30.0), "theta_0": (2.5, 15.0)}
VETO |= {"a_ltp": (1e-5, 1e-2), "a_ltd": (1e-5, 1e-2), "b": (50.0, 5e4)}
CLOPATH = TAUS | {"theta_plus": (REST + 5, REST + 30), "theta_minus": (REST, REST + 15)}
CLOPATH |= {"a_ltp": (1e-7, 1e-2), "a_ltd": (1e-7, 1e-2)}


def protocols_in(path: str) -> dict[str, vp.Protocol]:
    """The sixth row is rest, and so is the padding. Every second presynaptic spike comes 10 ms after that row."""
    traces = [vp.read_voltage(path, sheet="Letzkus", column=name, voltage_unit="V").to_numpy()[5:] for name in MEASURED]
    length = max(map(len, traces))
    return {
        name: vp.Protocol(REST + np.pad(v - v[0], (0, length - len(v))), [10.0 * (i % 2)], MEASURED[name], repeats=150)
        for i, (name, v) in enumerate(zip(MEASURED, traces, strict=True))
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    protocols = protocols_in(arguments.workbook)
    warnings.filterwarnings("ignore", "the fit has no more protocols")
    print("| Rule | Seed | Squared error | CPU s | At a bound |\n|---|---|---|---|---|")
    for kind, free in [(vp.Veto, VETO), (vp.Clopath, CLOPATH)]:
        middle = kind(**{name: (low + high) / 2 for name, (low, high) in free.items()})
        for seed in arguments.seeds:
            start = time.process_time()
            found = vp.fit(middle, protocols, free, weight=0.5, seed=seed)
            seconds, at_bound = time.process_time() - start, ", ".join(found.at_bound)
            print(f"| {kind.__name__} | {seed} | {found.error:.4f} | {seconds:.0f} | {at_bound} |", flush=True)


if __name__ == "__main__":
    main()
