"""The public call: from protocols to the parameters that explain them best."""

import functools
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from voltplast._fitting.constraints import Constraints
from voltplast._fitting.predictions import Predictions, predicted
from voltplast._fitting.protocol import Protocol
from voltplast._fitting.ranges import Ranges
from voltplast._fitting.result import AT_A_BOUND, HARDLY_MATTERS, Fit
from voltplast._fitting.search import Search, can_be_kept
from voltplast._readers.inputs import gridded
from voltplast._replay.experiment import Experiment, plan_for
from voltplast._replay.notes import note, note_another_origin
from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import POSITIVE_TIME, check_count, check_flag, check_instance, check_number
from voltplast.model.rules.rule import Rule

_NEAR_A_BOUND, _AT_AN_EDGE, _SMALL_EFFECT = 0.01, 1e-5, 0.02
_POINTS_OF_A_SCAN = 9
RESTARTS = 5


def fit(
    rule: Rule,
    protocols: Iterable[Protocol] | Mapping[str, Protocol],
    free: Mapping[str, tuple[float, float]],
    *,
    weight: Values,
    constraints: str | Callable[..., Any] | Iterable[str | Callable[..., Any]] = (),
    seed: int = 1,
    delay: Values = None,
    dt: float = 0.1,
    restarts: int = RESTARTS,
    leave_one_out: bool = False,
    progress: bool | None = None,
) -> Fit:
    """The parameters with which a rule comes closest to what the protocols measured, by a global search.

    Args:
        rule: Any rule that `replay` takes. Parameters that are not free keep their values.
        protocols: A list of them, or a dict by name.
        free: The range of each parameter to fit, such as `{"a_ltp": (1e-5, 1e-2), "homeostasis.tau": (100, 2000)}`.
            One that is positive and spans a factor of ten is searched on a log scale.
        weight: The initial weight, as for `replay`.
        constraints: Inequalities that the result keeps, such as `"theta_0 <= theta_plus"` or
            `["a_ltd < 2*a_ltp", "5 <= tau_plus + tau_minus <= 60"]`. They may name parameters that are not free.
            A function of parameters or of the rule does too: `lambda theta_0, theta_plus: theta_0 <= theta_plus`.
        seed: Fixes the result.
        delay: As for `replay`.
        dt: As for `replay`.
        restarts: How often the search begins anew, at most. More of them miss the best fit less often.
        leave_one_out: Also predict each protocol by a fit to the others. That takes as many fits more.
        progress: Whether to show a bar on standard error. By default a terminal or a notebook gets one.
    """
    fitting = Fitting(rule, protocols, free, weight, seed, delay, dt, restarts, leave_one_out, constraints)
    return fitting.run(progress if progress is None else check_flag("fit: progress", progress))


class Fitting:
    """A fit whose arguments are checked. A *measurement* is a row of its table."""

    def __init__(
        self,
        rule: Rule,
        protocols: Any,
        free: Mapping[str, Any],
        weight: Values,
        seed: int,
        delay: Values,
        dt: float,
        restarts: int,
        leave_one_out: bool,
        constraints: Any = (),
    ) -> None:
        check_instance("fit: rule", rule, Rule, "a rule such as Veto()")
        self._seed, self._restarts = check_count("fit: seed", seed), check_count("fit: restarts", restarts)
        self._leave_one_out, dt = (
            check_flag("fit: leave_one_out", leave_one_out),
            check_number("fit: dt", dt, POSITIVE_TIME),
        )
        plan_for(rule, -70.0, dt)
        self._ranges, (self._names, self._protocols) = Ranges(rule, free), _named(protocols)
        if leave_one_out and len(self._protocols) < 2:
            raise ValueError("fit: leave_one_out needs at least two protocols, got one")
        self._constraints = Constraints(self._ranges, constraints)
        if not can_be_kept(self._constraints, self._ranges.start):
            raise ValueError(f"fit: no values within the ranges keep the constraints {self._constraints}")
        self._weight, self._delay = weight, delay
        self._recordings = [
            (name, *gridded(*recording, dt))
            for name, protocol in zip(self._names, self._protocols, strict=True)
            for recording in protocol._recordings
        ]
        experiments = self._experiments(rule)
        if not all(experiment.afferents.weight.all() for experiment in experiments):
            raise ValueError("fit: weight must not be 0, since what was measured is relative to it")
        self._table = self._measurements()
        self._errors = self._table["standard_error"].fillna(1.0).to_numpy()
        self._predictions = Predictions(self._ranges, self._protocols, experiments, self._seed)
        self._note_doubts()

    def run(self, progress: bool | None) -> Fit:
        from tqdm import tqdm

        if progress is None:
            progress = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        searches = 1 + len(self._protocols) * self._leave_one_out
        shape = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}{postfix}]"
        kind = type(self._ranges.rule).__name__
        with tqdm(desc=f"fitting {kind}", total=searches, bar_format=shape, disable=not progress, leave=False) as bar:

            def report(done: int, share: float, error: float) -> None:
                bar.set_postfix_str(f"error {error:.4g}" + f" without protocol {done}" * bool(done), refresh=False)
                bar.update(min(done + share, searches) - bar.n)

            point = self._best_point(np.ones(len(self._table), bool), functools.partial(report, 0))
            rule = self._ranges.rule_at(point)
            table = self._table.assign(predicted=self._replayed(rule))
            if self._leave_one_out:
                table["left_out"] = np.nan
                for i in range(len(self._protocols)):
                    own = table.index.to_numpy() == i
                    without = self._best_point(~own, functools.partial(report, i + 1))
                    table.loc[own, "left_out"] = self._predictions(without[None])[0, own]
        left_out_error = self._error(table["left_out"]) if self._leave_one_out else None
        table = table.drop(columns=[name for name in ("synapse", "standard_error") if table[name].isna().all()])
        error, edges = self._error(table["predicted"]), self._constraints.within(_AT_AN_EDGE, point)
        return Fit(rule, error, table.reset_index(drop=True), self._parameters(point), left_out_error, edges)

    def _best_point(self, used: Array, report: Any) -> Array:
        measured = self._table["measured"].to_numpy()

        def residuals(points: Array) -> Array:
            return ((self._predictions(points) - measured) / self._errors)[:, used]

        unexplained = float((((measured - 1) / self._errors)[used] ** 2).sum())
        search = Search(residuals, self._constraints, self._ranges.start, self._seed, unexplained, report)
        if (point := search.best(self._restarts)) is None:
            try:
                self._replayed(self._ranges.rule_at(np.full(len(self._ranges), 0.5)))
            except ValueError as error:
                raise ValueError(f"fit: no values within the ranges gave a result. In their middle: {error}") from error
            raise ValueError("fit: no values within the ranges gave a result")
        return point

    def _experiments(self, rule: Rule) -> list[Experiment]:
        experiments = []
        for name, voltage, spikes in self._recordings:
            try:
                experiments.append(Experiment(voltage, spikes, rule, self._weight, self._delay, self._seed))
            except (ValueError, TypeError) as error:
                raise type(error)(f"fit, protocol {name!r}: {str(error).removeprefix('replay: ')}") from None
        return experiments

    def _replayed(self, rule: Rule) -> Array:
        """What is reported comes from plain replays, one recording at a time."""
        tables = [experiment.table() for experiment in self._experiments(rule)]
        changes = [((table["final"] - table["initial"]) / table["initial"]).to_numpy() for table in tables]
        return predicted(self._protocols, changes)

    def _error(self, predictions: "pd.Series[float]") -> float:
        return float((((predictions.to_numpy() - self._table["measured"].to_numpy()) / self._errors) ** 2).sum())

    def _measurements(self) -> pd.DataFrame:
        """Indexed by the protocol's position."""
        tables = []
        for i, (name, protocol) in enumerate(zip(self._names, self._protocols, strict=True)):
            labels = protocol._labels if np.ndim(protocol.measured) else [None]
            columns = {"protocol": name, "synapse": np.array(labels, object), "measured": protocol.measured}
            error = np.nan if protocol.error is None else protocol.error
            tables.append(pd.DataFrame(columns | {"standard_error": error}, [i] * len(labels)))
        return pd.concat(tables)

    def _note_doubts(self) -> None:
        for name, _, spikes in self._recordings:
            if spikes.note:
                note(f"protocol {name!r}: {spikes.note}")
        if (middle := self._predictions.rule_at(np.full(len(self._ranges), 0.5))) is not None:
            note_another_origin(middle, np.concatenate([voltage.samples for _, voltage, _ in self._recordings]))
        if (count := len(self._table)) <= len(self._ranges):
            what = "protocols" if count == len(self._protocols) else "measurements in its protocols"
            note(
                f"the fit has no more {what} ({count}) than free parameters ({len(self._ranges)}), so other values "
                "may fit as well, and a small error proves little"
            )
        if 0 < self._table["standard_error"].isna().sum() < count:
            note("only some protocols have an error. The others count as if theirs were 1.")

    def _parameters(self, point: Array) -> pd.DataFrame:
        ranges, n = self._ranges, len(self._ranges)
        scan = np.where(np.eye(n, dtype=bool)[:, None], np.linspace(0, 1, _POINTS_OF_A_SCAN)[:, None], point)
        scanned = self._predictions(np.vstack([point, scan.reshape(-1, n)]))
        effect = np.fmax.reduce(np.abs(scanned[1:] - scanned[0]).reshape(n, -1), axis=1)
        is_small = effect <= _SMALL_EFFECT * (self._table["measured"] - 1).abs().max()
        notes = [
            ", ".join([AT_A_BOUND[place > 0.5]] * (min(place, 1 - place) <= _NEAR_A_BOUND) + [HARDLY_MATTERS] * small)
            for place, small in zip(point.tolist(), is_small.tolist(), strict=True)
        ]
        columns = {"value": list(ranges.values_at(point).values()), "low": ranges.low, "high": ranges.high}
        scale = np.where(ranges.is_log, "log", "linear")
        return pd.DataFrame(
            columns | {"scale": scale, "effect": effect, "note": notes}, pd.Index(ranges.names, name="parameter")
        )


def _named(given: Any) -> tuple[list[Any], Sequence[Protocol]]:
    """One without a name goes by its number, from 1."""
    given = [given] if isinstance(given, Protocol) else given
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"fit: protocols must be a list of Protocols, or a dict of them by name, got {shown(given)}")
    protocols = list(given.values() if isinstance(given, Mapping) else given)
    if not protocols:
        raise ValueError("fit: protocols must hold at least one Protocol, got none")
    for protocol in protocols:
        check_instance("fit: each of protocols", protocol, Protocol, "a Protocol")
    names = given if isinstance(given, Mapping) else [each.name or i for i, each in enumerate(protocols, 1)]
    return list(names), protocols
