"""What many sets of a rule's parameters predict for all protocols, at once."""

import contextlib
from collections.abc import Sequence

import numpy as np

from voltplast._fitting.protocol import Protocol
from voltplast._fitting.ranges import Ranges
from voltplast._replay.experiment import Experiment
from voltplast._simulation import Simulation
from voltplast.model.arrays import Array
from voltplast.model.checks.vetting import checked_weight
from voltplast.model.neurons.sources import Recorded
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule, Site
from voltplast.optimized.replay import simulated
from voltplast.optimized.replay.choice import method_for, weights_at
from voltplast.optimized.replay.given import Afferents

_PROBES = 8
_MOST_PADDING = 2.0


class _Batch:
    """Recordings as the cells of one population. The shorter ones are padded, and read before their padding."""

    def __init__(self, experiments: Sequence[Experiment], which: list[int], seed: int) -> None:
        self.which, self._seed = which, seed
        voltages, each = [experiments[i].voltage for i in which], [experiments[i].afferents for i in which]
        length, self.sizes = max(len(v.samples) for v in voltages), [len(own.weight) for own in each]
        self._v = np.stack([np.pad(v.samples, (0, length - len(v.samples)), "edge") for v in voltages], axis=1)
        self._site = Site(Recorded(self._v[:1]), "soma", voltages[0].dt)
        self._reads = np.repeat([v.last_step for v in voltages], self.sizes)[None]
        firsts = np.cumsum([0, *self.sizes[:-1]])
        self._afferents = Afferents(
            np.concatenate([own.weight for own in each]),
            np.concatenate([own.delay for own in each]),
            np.arange(len(each)).repeat(self.sizes),
            np.concatenate([own.steps for own in each]),
            np.concatenate([own.synapses + first for own, first in zip(each, firsts, strict=True)]),
        )

    def changes(self, rules: Sequence[Rule | None]) -> list[Array]:
        """(final - weight)/weight in each recording, as (rules, synapses). NaN under a rule that is not allowed."""
        weight, plans = self._afferents.weight, {}
        for i, rule in enumerate(rules):
            with contextlib.suppress(ValueError):
                if rule is not None:
                    checked_weight("weight", weight, rule)
                    plans[i] = Plan(rule, self._site)
        final = np.full((len(rules), len(weight)), np.nan)
        found = weights_at(list(plans.values()), self._v, self._afferents, self._reads, self._seed, Simulation)
        final[list(plans)] = found[:, 0]
        return np.split((final - weight) / weight, np.cumsum(self.sizes[:-1]), axis=1)


class Predictions:
    """Called with points of the ranges, it gives (points, measurements), with NaN where a point is no valid rule."""

    def __init__(self, ranges: Ranges, protocols: Sequence[Protocol], experiments: Sequence[Experiment], seed: int):
        self._ranges, self._protocols = ranges, protocols
        self._batches = [_Batch(experiments, [i], seed) for i in range(len(experiments))]
        if len(experiments) > 1 and method_for(experiments[0].plan) is not simulated:
            together = [_Batch(experiments, which, seed) for which in _of_like_length(experiments)]
            probes = np.vstack([ranges.start, np.random.default_rng(0).random((_PROBES, len(ranges)))])
            expected = self(probes)
            # A user's rule may count on a single cell, as by float(site.neuron.rest).
            with contextlib.suppress(Exception):
                if np.allclose(self._of(probes, together), expected, rtol=1e-10, atol=0, equal_nan=True):
                    self._batches = together

    def __call__(self, points: Array) -> Array:
        return self._of(points, self._batches)

    def _of(self, points: Array, batches: list[_Batch]) -> Array:
        rules = list(map(self.rule_at, points))
        changes = {i: each for batch in batches for i, each in zip(batch.which, batch.changes(rules), strict=True)}
        return predicted(self._protocols, [changes[i] for i in sorted(changes)])

    def rule_at(self, point: Array) -> Rule | None:
        try:
            return self._ranges.rule_at(point)
        except ValueError:
            return None


@np.errstate(all="ignore")
def predicted(protocols: Sequence[Protocol], changes: Sequence[Array]) -> Array:
    """From the relative changes in all their recordings, in order. Synapses, and measurements, are the last axis."""
    remaining, ratios = iter(changes), []
    for protocol in protocols:
        total = np.sum([repeats * next(remaining) for repeats in np.atleast_1d(protocol.repeats)], axis=0)
        ratios.append(1 + (total if np.ndim(protocol.measured) else total.mean(axis=-1, keepdims=True)))
    return np.concatenate(ratios, axis=-1)


def _of_like_length(experiments: Sequence[Experiment]) -> list[list[int]]:
    lengths = [experiment.voltage.last_step for experiment in experiments]
    groups: list[list[int]] = []
    for i in np.argsort(lengths, kind="stable").tolist():
        if not groups or lengths[i] > _MOST_PADDING * lengths[groups[-1][0]]:
            groups.append([])
        groups[-1].append(i)
    return groups
