"""Exact solutions of linear dynamics over a step."""

from collections.abc import Sequence

import numpy as np

from voltplast.model.arrays import Array, Values


def propagator(matrix: Sequence[Sequence[Values]], duration: float) -> Array:
    """P with x(t + duration) = P·x(t) for x' = matrix·x. Entries that differ by neuron add a last axis."""
    from scipy.linalg import expm  # here, since it would double the time that importing the package takes

    entries = np.stack(np.broadcast_arrays(*(entry for row in matrix for entry in row)), axis=-1)
    stacked = entries.reshape(*entries.shape[:-1], len(matrix), len(matrix))
    return np.ascontiguousarray(np.moveaxis(expm(stacked * duration), (-2, -1), (0, 1)))


def exponential_response(tau_membrane: Values, tau_input: Values, t: float) -> Values:
    """y(t) for y' = -y/tau_membrane + exp(-t/tau_input) and y(0) = 0. Exact also for equal constants."""
    gap = t * np.abs(1 / tau_membrane - 1 / tau_input)
    growth = np.where(gap == 0, 1.0, -np.expm1(-gap) / np.where(gap == 0, 1.0, gap))
    return t * np.exp(-t / np.maximum(tau_membrane, tau_input)) * growth
