"""The search of the unit cube for the least sum of squares.

Differential evolution finds a valley, with a whole generation worked out in one call. It is slow to reach the floor,
which least squares does in a few dozen steps. Either may end in a valley that is not the deepest, and several short
runs miss that less often than one long run.

In the evolution, a point that breaks a constraint loses to any that keeps it, and to any that breaks it less. The
descent may cross a constraint, and is pulled back ever harder, so that it can slide along it to the best point there.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from voltplast.model.arrays import Array

_EXACT = 1e-16  # of the error of a rule that changes nothing
_NUDGE = 1e-7
_MOST_DESCENTS = 60
_STIFFNESSES, _MARGIN = (1e1, 1e3, 1e6), 1e-8
_FORBIDDEN = 1e100


def can_be_kept(slacks: Callable[[Array], Array], start: Array) -> bool:
    """Whether a search that minds nothing but the constraints finds a point within them."""
    search = Search(lambda points: np.zeros((len(points), 1)), slacks, start, 0, 1.0, lambda *_: None)
    return bool((slacks(start[None]) >= 0).all()) or search.best(restarts=2) is not None


class Search:
    """One search, whose result the seed fixes.

    Args:
        residuals: For (points, parameters), as (points, measurements). NaN marks a point that is not allowed.
        slacks: For the same, as (points, constraints). Negative where a constraint is broken.
        start: A point for the first run to include.
        scale: The error of a rule that changes nothing. Tolerances are relative to it.
        report: Hears of the share that is done, and the least error so far.
    """

    def __init__(
        self,
        residuals: Callable[[Array], Array],
        slacks: Callable[[Array], Array],
        start: Array,
        seed: int,
        scale: float,
        report: Callable[[float, float], None],
    ) -> None:
        self._residuals, self._start, self._scale, self._report = residuals, start, scale or 1.0, report
        self._slacks = slacks
        self._random, self._generations = np.random.default_rng(seed), 8 + 4 * len(start)
        self._least, self._best, self._done = np.inf, start, 0.0

    @np.errstate(all="ignore")
    def best(self, restarts: int) -> Array | None:
        """None if no point was allowed."""
        for run in range(restarts + 1):
            valley = self._evolve(run, restarts + 1)
            point = valley.x
            for stiffness in _STIFFNESSES if np.isfinite(valley.fun) else ():
                point = self._descend(point, stiffness)
                if (self._slacks(point[None]) >= 0).all():
                    break
            if self._least <= _EXACT:
                break
        return self._best if np.isfinite(self._least) else None

    def _evolve(self, run: int, runs: int) -> Any:
        from scipy.optimize import Bounds, differential_evolution

        def errors(columns: Array, /, *_: Any, **__: Any) -> Any:
            self._done = min(self._done + 1 / (self._generations + 1) / runs, (run + 1) / runs)
            points = np.reshape(columns.T, (-1, n))
            breach = -np.minimum(self._slacks(points), 0).sum(axis=1)
            found = _FORBIDDEN * (1 + breach)
            if not breach.all():
                found[breach == 0] = self._tried(points[breach == 0])[1]
            return found

        n, self._done = len(self._start), run / runs
        return differential_evolution(
            errors,
            Bounds(np.zeros(n), np.ones(n)),
            maxiter=self._generations,
            popsize=max(5, 15 // n),
            tol=0,  # or a plateau, on which nothing changes a weight, would pass for the end
            atol=-1,
            seed=self._random,
            polish=False,
            updating="deferred",
            x0=None if run else self._start,
            vectorized=True,
        )

    def _descend(self, point: Array, stiffness: float) -> Array:
        """Where it ends. A constraint that is not kept by a margin adds a residual, like a spring."""
        from scipy.optimize import least_squares

        def slopes(point: Array) -> Array:
            nudges = np.where(point > 0.5, -_NUDGE, _NUDGE)
            points = np.vstack([point, point + np.diag(nudges)])
            slacks = self._slacks(points)
            residuals = np.hstack([self._tried(points)[0], stiffness * slacks * (slacks[0] < _MARGIN)])
            return np.nan_to_num((residuals[1:] - residuals[0]).T / nudges, posinf=0, neginf=0)

        def residuals(point: Array) -> Array:
            springs = stiffness * np.minimum(self._slacks(point[None])[0] - _MARGIN, 0)
            return np.concatenate([self._tried(point[None])[0][0], springs])

        inside = point.clip(_NUDGE, 1 - _NUDGE)
        if not np.isfinite(residuals(inside)).all():
            return point
        ftol = 1e-12 if self._slacks(inside[None]).size else 1e-6  # along a curved edge, each step gains little
        end = least_squares(
            residuals, inside, slopes, (0, 1), ftol=ftol, xtol=1e-10, gtol=1e-12, max_nfev=_MOST_DESCENTS
        )
        return np.asarray(end.x)

    def _tried(self, points: Array) -> tuple[Array, Array]:
        """The residuals and their sums of squares. The best allowed point is kept, whichever method tried it."""
        residuals = self._residuals(points) / np.sqrt(self._scale)
        errors = (residuals**2).sum(axis=1)
        errors[np.isnan(errors) | (self._slacks(points) < 0).any(axis=1)] = np.inf
        if errors.min() < self._least:
            self._least, self._best = errors.min(), points[errors.argmin()].copy()
        self._report(self._done, self._least * self._scale)
        return residuals, errors
