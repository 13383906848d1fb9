"""Ways in which people write a function of arrays. Each treats every element by itself, and leaves its arguments alone.

A formula applies one to any names, as in "sign(w)" or "ratio(tone,y,w)". All results are of order 1.
"""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import Function

# Each turns an error of 1e-16 at 0 into one that shows.
SHARP_AT_ZERO: dict[str, Function] = {
    "sign": lambda q: np.sign(q),
    "root": lambda q: abs(q) ** 0.4,
    "nonzero": lambda q: np.where(q != 0, 1.0, 0.0),
    "sqrt": lambda q: np.sqrt(np.maximum(q, 0)),
    "cbrt": lambda q: np.cbrt(q),
    "heaviside": lambda q: np.heaviside(q, 0.0),
    "ceil": lambda q: np.ceil(np.tanh(q)),
    "truth": lambda q: q.astype(bool),
    "unit": lambda q: q / (abs(q) + 1e-12),
    "sigmoid": lambda q: np.tanh(1e10 * q),
    "log": lambda q: np.log(abs(q) + 1e-12) / 30,
}
# The same where two values meet, as a weight and its bound do.
SHARP_WHERE_EQUAL: dict[str, Function] = {
    "less": lambda p, q: np.where(p < q, 1.0, 0.0),
    "equal": lambda p, q: p == q,
    "at_least": lambda p, q: 1.0 * (p >= q),
    "root_of_gap": lambda p, q: np.sqrt(abs(q - p)),
}

WITH_KEYWORDS: dict[str, Function] = {
    "ratio": lambda p, q, like: np.divide(p, q, out=np.zeros_like(like), where=q > 0.37),
    "ratio_or_one": lambda p, q: np.divide(p, 1 + q * q, out=np.ones_like(p), where=q > 0.37),
    "log_if_large": lambda p, like: np.log(p, out=np.full_like(like, -0.5), where=p > 0.37),
    "doubled_if": lambda p, q: np.multiply(p, 2.0, out=p.copy(), where=q > 0.37),
    "sum_into": lambda p, q: np.add(p, q, out=np.empty_like(q)),
    "sum_if": lambda p, q: np.add(p, q, out=0.5 * q, where=p < 0.37),
    "clip_into": lambda p, like: np.clip(p, -0.2, 0.37, out=np.zeros_like(like)),
    "at_most": lambda p: p.clip(max=0.37),
    "counted": lambda p, q: np.add(p > 0.37, q > 0.37, dtype=float),
    "either": lambda p, q: (p > 0.37) + (q > 0.37),
    "whole": lambda p: np.full_like(p, 1.7, dtype=int) * p,
    "pieces": lambda p, q: np.piecewise(p, [q > 0.37], [1.0, -0.5]),
    "selected": lambda p, q: np.select([p > 0.37, q > 0.37], [q, p], default=0.1),
    "table": lambda p: np.interp(p, [0.1, 0.9], [0.0, 1.0], left=-0.5, right=0.2),
}


def _clipped(p: Array) -> Array:
    t = 0.7 * p
    np.clip(t, 0.1, 0.37, t)
    return t


def _clipped_by_method(p: Array) -> Array:
    t = p.copy()
    t.clip(-0.1, 0.37, t)
    return t


def _floored(p: Array, q: Array) -> Array:
    t = p - 0.37
    np.maximum(t, 0.3 * q, t)
    return t


def _built_up(p: Array, q: Array) -> Array:
    t = np.tanh(p)
    t *= q
    t -= 0.1
    return t


def _under_two_names(p: Array, q: Array) -> Array:
    t = same = 0.5 * p
    t += q
    return same


def _used_before_and_after(p: Array, q: Array) -> Array:
    t = p * 1
    before = t * 1
    t += q
    return before - 0.5 * t


def _through_a_view(p: Array, q: Array) -> Array:
    t = 0.5 * p
    view = np.ravel(t)
    view += q
    return t


def _masked(p: Array, q: Array) -> Array:
    t = 0.5 * p
    t[q > 0.37] = -0.2
    return t


def _put(p: Array, q: Array) -> Array:
    t = 0.5 * p
    np.putmask(t, q > 0.37, -0.2)
    return t


def _copied_over(p: Array, q: Array) -> Array:
    t = np.zeros_like(p)
    np.copyto(t, q, where=p > 0.37)
    return t


def _gathered(p: Array, q: Array) -> Array:
    total = np.zeros_like(p)
    for part in (p, q):
        total += 0.5 * part
    return total


def _both(p: Array, q: Array) -> Array:
    mask = p > 0.37
    mask &= q < 0.9
    return mask


def _mended(p: Array) -> Array:
    t = np.where(p > 0.37, np.nan, p)
    np.nan_to_num(t, False, 0.25)
    return t


IN_PLACE: dict[str, Function] = {
    function.__name__[1:]: function
    for function in (
        *(_clipped, _clipped_by_method, _floored, _built_up, _under_two_names, _used_before_and_after),
        *(_through_a_view, _masked, _put, _copied_over, _gathered, _both, _mended),
    )
}

IDIOMS = SHARP_AT_ZERO | SHARP_WHERE_EQUAL | WITH_KEYWORDS | IN_PLACE | {"tanh": lambda q: np.tanh(q)}
