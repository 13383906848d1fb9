"""The dendritic microcircuit of Sacramento et al. (2018), with any number of layers.

Layer 0 is the input. Each hidden layer k has an interneuron for each cell of layer k + 1, its partner. It has:

    "up k"    from layer k - 1 onto the basal dendrites; the output layer has these too
    "down k"  from layer k + 1 onto the apical dendrites
    "ip k"    from layer k onto the dendrites of its interneurons
    "pi k"    from those onto the apical dendrites of layer k
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import voltplast as vp

Matrix: TypeAlias = NDArray[np.float64]
# By the projection's name, as sources × targets.
Weights: TypeAlias = dict[str, Matrix]


def random_weights(sizes: Sequence[int], seed: int) -> Weights:
    """Uniform in [-1, 1]."""
    shapes = {f"up {k}": (sizes[k - 1], sizes[k]) for k in range(1, len(sizes))}
    for k in range(1, len(sizes) - 1):
        own, above = sizes[k : k + 2]
        shapes |= {f"down {k}": (above, own), f"ip {k}": (own, above), f"pi {k}": (above, own)}
    rng = np.random.default_rng(seed)
    return {name: rng.uniform(-1, 1, shape) for name, shape in shapes.items()}


def network(
    circuits: Sequence[Weights],
    source: vp.RateSource,
    cell: vp.MicrocircuitCell,
    rules: Mapping[str, vp.Rule],
    dt: float,
    seed: int = 1,
) -> vp.Network:
    """Circuits side by side, which hear the same input and share their populations, "layer k" and "inter k".

    `cell` is a hidden one, whose `g_apical` is also the interneurons' `g_som`. A projection that has no rule is static.
    """
    net, top = vp.Network(dt, seed), sum(name.startswith("up") for name in circuits[0])

    def connect(name: str, pre: str, post: str, receptor: str) -> None:
        matrices = [weights[name] for weights in circuits]
        if len(circuits) == 1 or name == "up 1":
            pattern, weight = vp.AllToAll(), np.hstack(matrices)
            net.connect(pre, post, rules.get(name), weight=weight, pattern=pattern, **options(name, receptor))
            return
        firsts = np.cumsum([(0, 0), *(matrix.shape for matrix in matrices)], axis=0)
        ends = np.vstack(
            [first + np.argwhere(np.ones(each.shape)) for first, each in zip(firsts, matrices, strict=False)]
        )
        net.connect(
            pre, post, rules.get(name), weight=flat(matrices), pattern=vp.Pairs(*ends.T), **options(name, receptor)
        )

    def options(name: str, receptor: str) -> dict[str, Any]:
        return {"name": name, "receptor": receptor, "delay": dt, "carries": "rate", "signed": True}

    net.add("layer 0", source, len(circuits[0]["up 1"]))
    for k in range(1, top + 1):
        n = sum(weights[f"up {k}"].shape[1] for weights in circuits)
        net.add(f"layer {k}", cell if k < top else replace(cell, g_apical=0.0), n)
        connect(f"up {k}", f"layer {k - 1}", f"layer {k}", "basal")
        if k > 1:
            inter = net.add(f"inter {k - 1}", replace(cell, g_apical=0.0, g_som=cell.g_apical), n)
            nudge(net, f"layer {k}", inter.name, "v")
            connect(f"down {k - 1}", f"layer {k}", f"layer {k - 1}", "apical")
            connect(f"ip {k - 1}", f"layer {k - 1}", inter.name, "basal")
            connect(f"pi {k - 1}", inter.name, f"layer {k - 1}", "apical")
    return net


def nudge(net: vp.Network, teachers: str, pupils: str, variable: str) -> None:
    """Make that variable of each teacher the target of its pupil."""
    net.connect(teachers, pupils, weight=1.0, delay=net.dt, pattern=vp.OneToOne(), receptor="soma", carries=variable)


def flat(matrices: Sequence[Matrix]) -> Matrix:
    """In the order of the synapses, for any projection but "up 1"."""
    return np.concatenate([matrix.ravel() for matrix in matrices])


def weights_of(sim: vp.Simulation, circuits: Sequence[Weights]) -> list[Weights]:
    """Those that the circuits have now."""
    present: list[Weights] = [{} for _ in circuits]
    for name in circuits[0]:
        whole, row, column = sim.weight_matrix(name), 0, 0
        for weights, (rows, columns) in zip(present, (each[name].shape for each in circuits), strict=True):
            weights[name] = whole[row : row + rows, column : column + columns]
            row, column = 0 if name == "up 1" else row + rows, column + columns
    return present
