"""The postsynaptic half of the propagators.

A step takes a synapse's state and level y to M(k)·(y, x, 1), where x is the modes of its traces in that step. Between
spikes x(k - 1) = U·x(k), with U the traces' decay undone. So each target keeps

    Φ(k) = M(k)·Φ(k - 1)·U        and then        y(k) = Φ(k - d)·(z, x(k), 1)

for every synapse onto it, with a z that only a spike changes. Solving for z loses digits as the diagonal of Φ spreads,
or as another entry grows far beyond the weights, and a reset makes the diagonal 0. So a target with an entry out of
range starts its product again, and keeps the finished one until its synapses have seen it.
`voltplast.verification` proves these forms.
"""

import math
from collections.abc import Hashable, Iterable

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized import precision
from voltplast.optimized.delivery.rings import Ring
from voltplast.optimized.forms.fragility import leverage
from voltplast.optimized.forms.steps import linear_step
from voltplast.optimized.parts.bundle import Shared
from voltplast.optimized.parts.lanes import Flags
from voltplast.optimized.parts.modes import Modes
from voltplast.optimized.parts.triangular import Matrix, Vector, product
from voltplast.optimized.precision import LARGEST_DIAGONAL, SMALLEST_DIAGONAL
from voltplast.optimized.tracing.graph import constant, variable
from voltplast.optimized.tracing.programs import RingProgram

_LONGEST_EPOCH = 4096


class Propagators:
    """Attributes:
    ring: The entries of Φ that are not always 0 or 1, with those of the diagonal first.
    finished: Φ as it would have been, where `restarts` has a flag.
    scale: That of the bundles that read the products.
    ranges: The lowest and highest that each entry may be.
    latest_restart: The last step in which any target started again.
    epoch: All start again at each multiple of this many steps, since U grows with the traces' decay.
    """

    stored = ("products", "carried", "flags", "latest_restart", "scale", "ranges")

    def __init__(self, shared: Shared, step: int, modes: Modes, inhibitory: bool, scale: float) -> None:
        plan, n = shared.signals.plan, len(shared.signals.share)
        rows = linear_step(plan, inhibitory)
        one_step = product(rows, modes.shares())  # M
        self.modes = sorted({column for row in one_step.values() for column in row if isinstance(column, int)})
        undone = {i: {j: constant(u) for j, u in row.items()} for i, row in modes.evolution(-1.0).items()}  # U
        fastest = max([precision.DECAY_TAUS / _LONGEST_EPOCH, *(modes.decay.rate[mode].max() for mode in self.modes)])
        self.epoch = max(int(min(precision.DECAY_TAUS / fastest, _longest_for_chains(rows))), 1)

        self._shape = one_step
        for _ in rows:  # until it has all the entries that Φ can come to have
            self._shape = product(one_step, product(self._shape, undone))
        entries = [(name, column) for name, row in self._shape.items() for column in row if row[column] is not None]
        self._entries = sorted(entries, key=lambda entry: entry[0] != entry[1])
        self._identity = np.array([float(name == column) for name, column in self._entries])[:, None]
        reach, sizes = leverage(plan, inhibitory)
        drift = max(self.epoch / precision.DRIFTING_STEPS, 1.0)  # B is rounded, and so never quite undoes the decay
        by_mode = sizes | {mode: drift * np.abs(modes.jump[mode]).max() for mode in self.modes}
        self._leverage = np.array([reach[name] * by_mode[column] for name, column in self._entries])[:, None]
        self.ranges = np.empty((2, len(entries), 1))
        self.set_scale(scale)
        self.restarts, self.latest_restart = Flags(n, shared.delays, shared.batch + 1), -(2**62)
        self.ring, self.finished = (Ring((len(entries), n), len(self.restarts.rows)) for _ in range(2))
        self.products, self.carried, self.flags = self.ring.values, self.finished.values, self.restarts.values
        self._rows = [list(entries) for entries in self.ring.rows]
        before = {f"entry {i}": (list(ring), 1) for i, ring in enumerate(self.products)}
        moved = product(one_step, product(self.matrix(map(variable, before)), undone))
        seen = {name: (ring.rows, shared.delays[0] + plan.lag(name)) for name, ring in shared.signals.rings.items()}
        results = [(moved[i][j], ring) for (i, j), (ring, _) in zip(self._entries, before.values(), strict=True)]
        self._advance = RingProgram(results, before | seen).run
        self.products[:] = self._identity[:, None]
        for past in range(step - len(shared.delays) + 2, step + 1):
            self.update(past)

    def set_scale(self, scale: float) -> None:
        self.scale, largest = scale, precision.LARGEST_TERM * scale / self._leverage
        self.ranges[0] = np.where(self._identity, SMALLEST_DIAGONAL, -largest)
        self.ranges[1] = np.where(self._identity, LARGEST_DIAGONAL, largest)

    def matrix(self, entries: Iterable[Values]) -> Matrix:
        """From values in the order of the ring."""
        matrix: dict[Hashable, Vector] = {name: dict.fromkeys(row) for name, row in self._shape.items()}
        for (name, column), values in zip(self._entries, entries, strict=True):
            matrix[name][column] = values
        return matrix

    def update(self, step: int) -> None:
        self._advance(step)
        depth = self.ring.depth
        entries, flags = self.ring.rows[step % depth], self.restarts.rows[step % depth]
        lowest, highest = self.ranges
        if step % self.epoch == 0:
            flags.fill(True)
        elif any(map(_leaves, self._rows[step % depth], *self.ranges[:, :, 0].tolist())):
            ((entries < lowest) | (entries > highest)).any(axis=0, out=flags)
        else:
            if step - self.latest_restart <= depth:
                flags.fill(False)
            return
        targets, self.latest_restart = flags.nonzero()[0], step
        self.finished.rows[step % depth][:, targets] = entries[:, targets]
        entries[:, targets] = self._identity


def _leaves(values: Array, low: float, high: float) -> bool:
    """One pass shows that most rows are far within their range."""
    if low == -high and values.dot(values) <= high * high:
        return False
    return bool(values.item(values.argmin()) < low or values.item(values.argmax()) > high)


def _longest_for_chains(rows: dict[str, dict[str, Values]]) -> float:
    """In E steps, d variables that integrate each other gain E^d/d!, which cancels down to what one step adds."""
    depths: dict[str, int] = {}
    for name, row in rows.items():
        depths[name] = 1 + max((depths.get(column, 0) for column in row), default=0)
    depth = max(*depths.values(), 2)
    return float((precision.LARGEST_TERM / 4 * math.factorial(depth)) ** (1 / (depth - 1)))
