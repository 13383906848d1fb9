"""Random draws against their distributions. The seeds are fixed, so a check gives the same answer every time.

An error is the p-value of a test, written as the number of standard deviations that a Gaussian exceeds as rarely.
"""

import functools
import itertools
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.model.patterns import Pattern
from voltplast.model.runtime import poisson
from voltplast.model.streams import Blocks, Stream
from voltplast.verification._measures import worst
from voltplast.verification.claims import Claim

# One sound test in 150,000 exceeds this.
SIGMAS = 4.5
_LEAST_EXPECTED = 10


def _sigmas(p_value: Values) -> float:
    return stats.norm.isf(p_value / 2)


def misfit(counts: Array, distribution: Any) -> float:
    """χ² of whole numbers against a distribution. Each tail is pooled where it grows too thin."""
    thin = _LEAST_EXPECTED / counts.size
    low = int(distribution.ppf(thin))
    high = max(int(distribution.isf(thin)), low + 1)
    observed = np.bincount(np.clip(counts.ravel().astype(np.intp), low, high) - low, minlength=high - low + 1)
    expected = np.diff([0.0, *distribution.cdf(np.arange(low, high)), 1.0]) * counts.size
    return _sigmas(stats.chisquare(observed, expected).pvalue)


def _correlation(first: Array, second: Array) -> float:
    return np.corrcoef(first.ravel(), second.ravel())[0, 1] * np.sqrt(first.size)


def poisson_counts(size: int, *cases: list[float]) -> float:
    """Each case lists the mean counts that the neurons have in turn. They span two blocks of neurons."""
    errors, n = [], 2048
    for seed, means in enumerate(cases):
        rates = np.resize(means, n) * 1000
        source = poisson.PoissonCounts(Blocks(Stream(seed), n, range(n)), rates, dt=1.0)
        counts = np.array([source.at(step) for step in range(1, 256 * size + 1)])
        errors += [misfit(counts[:, at :: len(means)], stats.poisson(mean)) for at, mean in enumerate(means)]
        # Neighbours are independent, and so are the same places in two blocks of steps or of neurons.
        alike = counts[:, :: len(means)]
        errors += [_correlation(alike[lag:], alike[:-lag]) for lag in (1, len(source.block_around(1)[0]))]
        errors += [_correlation(alike[:, lag:], alike[:, :-lag]) for lag in (1, alike.shape[1] // 2)]
        errors.append(misfit(alike[:, ::2].astype(int) + alike[:, 1::2], stats.poisson(2 * means[0])))
    return worst(errors)


def tabled_tail() -> float:
    """How many counts are not SciPy's quantile, for every pattern of the 16 bits, and for tails down to 1e-20.

    One uniform number gives two counts: its quantile, and the quantile of where it lies within the first count's share.
    """
    depths, wrong = np.logspace(-0.1, -15, 200), 0
    cases: list[tuple[Array, Values]] = [(np.arange(2**16), 0.5), (np.zeros(len(depths)), 1 - depths)]
    for mean, (bits, within) in itertools.product((0.05, 2.7, 100.0), cases):
        rigged: Any = SimpleNamespace(
            bit_generator=SimpleNamespace(random_raw=lambda _, bits=bits: bits.astype("<u2").view("<u8")),
            random=lambda size, within=within: np.broadcast_to(within, size),
        )
        pairs = poisson.draw_counts(rigged, np.array(mean), (len(bits), 2)).astype(int)
        uniform, at_least = (bits + 1.0 - within) / 2**16, stats.poisson(mean).sf(np.arange(-1, 256))
        for counts in pairs.T:
            low, high = at_least[counts + 1], at_least[counts]
            wrong += int(np.count_nonzero((uniform <= low) | (uniform > high)))
            uniform = (uniform - low) / (high - low)
    return wrong


def _spike_counts(model: Any, steps: int, n: int = 500) -> Iterator[Array]:
    """As (neurons, steps) at dt = 1, in each engine."""
    for seed, scheme in enumerate(["time-driven", "auto"]):
        net = vp.Network(dt=1.0, seed=seed)
        net.record(net.add("cells", model, n=n), "spikes")
        sim = vp.Simulation(net, scheme)
        sim.run(steps)
        spikes, counts = sim.spikes("cells"), np.zeros((n, steps), int)
        np.add.at(counts, (spikes["neuron"], spikes["time"].astype(int) - 1), 1)
        yield counts


def source_spikes(size: int) -> float:
    source = vp.PoissonSource(vp.Schedule([20.0, 400.0], interval=1.0, repeat=True))
    return worst(
        [misfit(counts[:, ::2], stats.poisson(0.02)), misfit(counts[:, 1::2], stats.poisson(0.4))]
        for counts in _spike_counts(source, 500 * size)
    )


def thinned_spikes(size: int) -> float:
    """A neuron at rest has a steady rate: here 600 Hz/(1 + exp(2)/2), or about a fifth of its candidates."""
    mean = 0.6 / (1 + np.exp(2.0) / 2)
    cell = functools.partial(vp.TwoCompartment, e_l=-61.0, phi_max=600.0)
    errors = [misfit(counts, stats.poisson(mean)) for counts in _spike_counts(cell(t_ref=0.0), 500 * size)]
    for counts in _spike_counts(cell(t_ref=3.0), 500 * size):
        # Only each neuron's first intervals, since the end of the run would favour short ones.
        waits = np.array([np.diff(np.flatnonzero(row))[: 20 * size] for row in counts]) - 3
        errors += [misfit(waits, stats.geom(-np.expm1(-mean))), 0.0 if waits.min() == 1 == counts.max() else np.inf]
    return worst(errors)


def _wired(n: int, pattern: Pattern, rule: vp.Rule | None = None, weight: Values = 1.0) -> pd.DataFrame:
    net = vp.Network(seed=n)
    cells = net.add("cells", vp.AdEx(), n=n)
    synapses = net.connect(cells, cells, rule, weight=weight, delay=1.0, pattern=pattern)
    return vp.Simulation(net).weights(synapses)


def weights(size: int) -> float:
    """A Normal that is drawn again is a truncated one: by its mean's sign, and by the rule's bounds."""
    cases = [
        (vp.Uniform(0.5, 2.0), None, stats.uniform(0.5, 1.5)),
        (vp.Normal(1.0, 2.0), None, stats.truncnorm(-0.5, np.inf, 1.0, 2.0)),
        (vp.Normal(-1.0, 2.0), None, stats.truncnorm(-np.inf, 0.5, -1.0, 2.0)),
        (vp.Normal(1.0, 2.0), vp.Clopath(w_min=0.5, w_max=4.0), stats.truncnorm(-0.25, 1.5, 1.0, 2.0)),
    ]
    return worst(
        _sigmas(stats.kstest(_wired(150 * size + seed, vp.AllToAll(), rule, weight)["weight"], exact.cdf).pvalue)
        for seed, (weight, rule, exact) in enumerate(cases)
    )


def patterns(size: int) -> float:
    """How often each pair is connected, each neuron's degree, and what a pattern promises outright."""
    n, k, errors = 400 * size, 60, []

    def connections(pattern: Pattern) -> Array:
        table = _wired(n, pattern)
        return np.bincount(table["pre"].to_numpy(np.intp) * n + table["post"], minlength=n * n).reshape(n, n)

    pairs = connections(vp.Bernoulli(0.15))
    errors += [
        misfit(pairs, stats.bernoulli(0.15)),
        *(misfit(pairs.sum(axis), stats.binom(n, 0.15)) for axis in (0, 1)),
    ]
    kinds = [(vp.FixedIndegree, 0), (vp.FixedOutdegree, 1)]
    for (kind, fixed), autapses, multapses in itertools.product(kinds, (True, False), (True, False)):
        pairs, choices = connections(kind(k, autapses, multapses)), n if autapses else n - 1
        kept = (pairs.sum(fixed) == k).all() and pairs.diagonal().any() == autapses and (pairs.max() > 1) == multapses
        degree = stats.binom(choices * k, 1 / choices) if multapses else stats.binom(choices, k / choices)
        errors += [0.0 if kept and pairs.sum(1 - fixed).all() else np.inf, misfit(pairs.sum(1 - fixed), degree)]
        if multapses:
            errors.append(misfit(pairs if autapses else pairs[~np.eye(n, dtype=bool)], stats.binom(k, 1 / choices)))
    return worst(errors)


def claims(quick: bool) -> list[Claim]:
    size, method = 1 if quick else 8, "chi-squared, in sigmas"
    return [
        Claim("Poisson counts, sparse", method, lambda: poisson_counts(size, [0.001], [0.049, 0.01]), SIGMAS),
        Claim("Poisson counts, by table", method, lambda: poisson_counts(size, [0.05], [2.7], [100.0]), SIGMAS),
        Claim("That table cuts no tail (wrong counts)", "SciPy's quantiles", tabled_tail, 0),
        Claim("Poisson counts, large or mixed", method, lambda: poisson_counts(size, [300.0], [0.02, 4.0]), SIGMAS),
        Claim("A PoissonSource follows its schedule", method, lambda: source_spikes(size), SIGMAS),
        Claim("Thinned spikes, refractory or not", method, lambda: thinned_spikes(size), SIGMAS),
        Claim("Uniform, and Normal drawn again", "Kolmogorov-Smirnov, in sigmas", lambda: weights(size), SIGMAS),
        Claim("The random connection patterns", method, lambda: patterns(size), SIGMAS),
    ]
