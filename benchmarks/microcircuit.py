"""The dendritic microcircuit in voltplast, beside a dense loop that is written by hand for it.

The loop learns in place, once by NumPy alone and once by SciPy's BLAS. All three take the same steps, which is checked.
They are timed in turns, and the best turn of each counts.
"""

import argparse
import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.linalg.blas import daxpy, dgemm

import voltplast as vp
from voltplast.experiments import _circuit

DT, G_L, G_B, G_A, TAU_INPUT, TAU_W, SIGMA = 0.1, 0.1, 1.0, 0.8, 3.0, 30.0, 0.1
# The layers, the learning rate of each kind of projection, and the steps of a turn.
WORKLOADS = {
    "30-20-10": ((30, 20, 10), {"ip": 0.0002375, "pi": 0.0005}, 5000),
    "784-500-500-10": ((784, 500, 500, 10), {"up": 1e-5, "ip": 1e-5, "pi": 1e-5}, 320),
}


class ByHand:
    """No matrix is allocated in a step. `pending` is the low-pass, as the change that the weight takes next."""

    def __init__(self, weights, patterns, etas, sigma, blas):
        self.w = {name: matrix.copy() for name, matrix in weights.items()}
        self.blas = blas
        self.top = sum(name.startswith("up") for name in weights)
        self.learning = [
            (name, etas[kind] * DT * -np.expm1(-DT / TAU_W), self.w[name], np.zeros_like(matrix), np.empty_like(matrix))
            for name, matrix in weights.items()
            if (kind := name.split()[0]) in etas
        ]
        self.patterns, self.sigma, self.step, self.rng = patterns, sigma * DT**0.5, 0, np.random.default_rng(1)
        self.u = [None, *(np.zeros(weights[f"up {k}"].shape[1]) for k in range(1, self.top + 1))]
        self.u_inter = [None, *(np.zeros_like(u) for u in self.u[2:])]
        self.r = [patterns[0].copy(), *(np.logaddexp(0, u) for u in self.u[1:])]
        self.r_inter = [None, *(np.logaddexp(0, u) for u in self.u_inter[1:])]
        self.errors = {name: np.zeros(matrix.shape[1]) for name, matrix in weights.items()}
        self.names = [(k, f"up {k}", f"down {k}", f"ip {k}", f"pi {k}") for k in range(1, self.top + 1)]

    def run(self, steps):
        w, u, r, u_inter, r_inter, sigma = self.w, self.u, self.r, self.u_inter, self.r_inter, self.sigma
        normal, follow, kept = self.rng.standard_normal, -np.expm1(-DT / TAU_INPUT), np.exp(-DT / TAU_W)
        plastic = {name for name, *_ in self.learning}
        for step in range(self.step, self.step + steps):
            errors, sources, old = {}, {}, r.copy()
            r[0] = r[0] + follow * (self.patterns[step // 1000 % len(self.patterns)] - r[0])
            for k, up, down, ip, pi in self.names:
                v_b, leak = old[k - 1].dot(w[up]), G_L + G_B
                change = (DT * G_B) * v_b + sigma * normal(len(v_b))
                if k < self.top:
                    v_a, v_i = old[k + 1].dot(w[down]) + r_inter[k].dot(w[pi]), old[k].dot(w[ip])
                    change += (DT * G_A) * v_a
                    leak += G_A
                    u_inter[k] = (1 - DT * leak) * u_inter[k] + (DT * G_B) * v_i + (DT * G_A) * u[k + 1]
                    u_inter[k] += sigma * normal(len(v_i))
                    r_inter[k] = np.logaddexp(0, u_inter[k])
                    errors[ip], errors[pi] = r_inter[k] - np.logaddexp(0, G_B / (G_L + G_B) * v_i), -v_a
                u[k] = (1 - DT * leak) * u[k] + change
                r[k] = np.logaddexp(0, u[k])
                if up in plastic:
                    errors[up] = r[k] - np.logaddexp(0, G_B / leak * v_b)
                sources[up] = r[k - 1]
                if k < self.top:
                    sources[ip], sources[pi] = r[k], r_inter[k]
            for name, eta, weights, pending, product in self.learning:
                if self.blas:
                    daxpy(pending.ravel(), weights.ravel())
                    dgemm(eta, self.errors[name][:, None], sources[name][None], kept, pending.T, 0, 0, 1)
                else:
                    weights += pending
                    pending *= kept
                    pending += sources[name][:, None].dot(eta * self.errors[name][None], product)
            self.errors = errors
        self.step += steps


def contenders(sizes, etas, sigma):
    weights = {name: each / np.sqrt(len(each)) for name, each in _circuit.random_weights(sizes, seed=1).items()}
    patterns = np.random.default_rng(1).uniform(-1, 1, (10, sizes[0]))
    source = vp.RateSource(vp.Schedule(patterns, 100.0, repeat=True), TAU_INPUT)
    rules = {name: vp.Sacramento(etas[kind], TAU_W) for name in weights if (kind := name.split()[0]) in etas}
    net = _circuit.network([weights], source, vp.MicrocircuitCell(G_L, G_B, G_A, sigma=sigma), rules, DT)
    return vp.Simulation(net), [ByHand(weights, patterns, etas, sigma, blas) for blas in (False, True)]


def require_same(sizes, etas):
    sim, loops = contenders(sizes, etas, sigma=0.0)
    before = {name: sim.weight_matrix(name) for name, *_ in loops[0].learning}
    sim.run(100 * DT)
    for loop in loops:
        loop.run(100)
        for name, initial in before.items():
            change = loop.w[name] - initial
            np.testing.assert_allclose(sim.weight_matrix(name) - initial, change, 0, 1e-6 * np.abs(change).max())


def seconds(run, amount):
    start = time.process_time()
    run(amount)
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", metavar="SIZE", help=f"{' or '.join(WORKLOADS)} (default: both)")
    parser.add_argument("--repeats", type=int, default=7, metavar="N", help="turns of each")
    arguments = parser.parse_args()
    if unknown := set(arguments.sizes) - set(WORKLOADS):
        parser.error(f"unknown size {unknown.pop()}")
    row = "| {} " * 6 + "|"
    print("\n" + row.format("Microcircuit, µs a step", "voltplast", "NumPy by hand", "ratio", "BLAS by hand", "ratio"))
    print("|---" * 6 + "|")
    for name in arguments.sizes or WORKLOADS:
        sizes, etas, steps = WORKLOADS[name]
        require_same(sizes, etas)
        sim, loops = contenders(sizes, etas, SIGMA)
        turns = [
            [seconds(sim.run, steps * DT), *(seconds(loop.run, steps) for loop in loops)]
            for _ in range(max(arguments.repeats, 1))
        ]
        ours, *by_hand = np.min(turns, axis=0) / steps * 1e6
        cells = [cell for theirs in by_hand for cell in (f"{theirs:.0f}", f"{theirs / ours:.2f}")]
        print(row.format(name, f"{ours:.0f}", *cells), flush=True)


if __name__ == "__main__":
    main()
