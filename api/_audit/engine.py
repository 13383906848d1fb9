"""Any engine, with the audit around it. It asks of the engine nothing but its contract, and to feed the recorder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from voltplast._audit.sample import Sample
from voltplast._audit.shadow import Shadow
from voltplast.model.arrays import Array, as_slice
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.values import check_count
from voltplast.model.grid import time_of
from voltplast.model.rules.summing import SUMMED
from voltplast.model.runtime.contract import Arrays, Engine, Snapshot, Synapses
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.recording import Recorder, Samples
from voltplast.model.runtime.wiring import Wiring

TOLERANCE = 1e-9
# The weights are compared after so many steps, or fewer if what is recorded for them would be more values than this.
_STRETCH, _MOST_VALUES = 250, 2**22


class AuditError(ArithmeticError):
    """An audited weight is not the reference's."""


@dataclass
class Finding:
    """What is known of one projection.

    Attributes:
        largest: The largest weight that has been seen.
        handed_over: If the run is paused, each synapse's variables as the engine had them, and as the reference did.
    """

    sample: Sample
    targets: int
    synapses: int
    largest: float = 0.0
    difference: float = 0.0
    handed_over: tuple[Arrays, Arrays] = field(default_factory=lambda: ({}, {}))


@dataclass
class Audit:
    """All of an audit that outlives an engine."""

    n: int
    findings: dict[str, Finding] = field(default_factory=dict)
    failure: str | None = None

    def table(self) -> pd.DataFrame:
        rows = [(name, each.targets, each.synapses, each.difference) for name, each in self.findings.items()]
        return pd.DataFrame(rows, columns=["projection", "targets", "synapses", "difference"])


def audit_of(caller: str, n: int | None, ranks: Ranks) -> Audit | None:
    if n is None or not (targets := check_count(f"{caller}: audit (the number of targets)", n)):
        return None
    if ranks.dry:
        raise ValueError(f"{caller}: a dry run cannot be audited, since the spikes of its other ranks are imagined")
    return Audit(targets)


def _own_where_unchanged(given: Mapping[str, Array], engine: Arrays, reference: Arrays) -> Arrays:
    """A value that was only read from the engine and given back is no news to the reference, which keeps its own."""
    return {
        name: np.where(values == engine[name], reference[name], values) if name in engine else values
        for name, values in given.items()
    }


class _Both:
    """An engine's synapses, whose changes reach their shadow too."""

    def __init__(self, synapses: Synapses, shadow: Shadow, at: Array) -> None:
        self._synapses, self._reference, self._at = synapses, shadow.synapses, at

    def __getattr__(self, name: str) -> Any:
        return getattr(self._synapses, name)

    def assign(self, learned: Mapping[str, Array]) -> None:
        given = {name: values[self._at] for name, values in learned.items()}
        self._reference.assign(_own_where_unchanged(given, self._synapses.learned(self._at), self._reference.learned()))
        self._synapses.assign(learned)

    def hold(self, weights: Array | None) -> None:
        self._reference.hold(None if weights is None else weights[self._at])
        self._synapses.hold(weights)


class AuditedEngine:
    """Runs the engine that `build` makes for a stretch, lets the shadows catch up, and compares the weights."""

    def __init__(
        self,
        audit: Audit,
        build: Callable[[], Engine],
        blueprint: Blueprint,
        wirings: Mapping[str, Wiring],
        start: Snapshot,
        recorder: Recorder,
        ranks: Ranks,
    ) -> None:
        self.audit, self._dt, self._wirings = audit, blueprint.dt, wirings
        self._recorder, self._ranks = recorder, ranks
        self._shadows: dict[str, Shadow] = {}
        self._optimised = {name for name, each in blueprint.projections.items() if each.optimiser}
        heard = {modulator.population for modulator in blueprint.modulators()}
        for name, projection in blueprint.projections.items():
            if projection.rule is not None:
                heard |= {projection.pre.name, projection.post.name}
                self._add_shadow(blueprint, name, start)
        self._logs = {
            name: recorder.tap_spikes(name, ranks.share(blueprint.populations[name].n)) for name in sorted(heard)
        }
        self._followed: dict[tuple[str, str], Samples] = {}
        columns = max(ranks.allgather(sum(len(shadow.neurons) for shadow in self._shadows.values())))
        for name, variable in blueprint.followed():
            share = ranks.share(n := blueprint.populations[name].n)
            self._followed[name, variable] = recorder.tap_variable(name, variable, np.arange(n)[as_slice(share)], share)
            columns += n
        self._stretch = max(min(_STRETCH, _MOST_VALUES // max(columns, 1)), 1)

        self._engine = build()
        self.synapses: dict[str, Any] = dict(self._engine.synapses)
        for name, shadow in self._shadows.items():
            self.synapses[name] = _Both(self.synapses[name], shadow, audit.findings[name].sample.at)

    def _add_shadow(self, blueprint: Blueprint, name: str, start: Snapshot) -> None:
        plan = blueprint.projections[name]._plan
        for signal in plan.functions.keys() & plan.declared.signals.keys() if plan else ():
            if plan and plan.functions[signal].acts_outside:
                raise ValueError(
                    f"audit: {plan.functions[signal].label} draws its own random numbers or keeps a memory, so the "
                    "audit cannot call it a second time. Declare it as Sampled, or let it read its own last value."
                )
        if name not in self.audit.findings:
            sample = Sample.picked(blueprint, name, self._wirings[name], self.audit.n, self._ranks)
            targets, synapses = np.sum(self._ranks.allgather((len(sample.targets), len(sample.at))), axis=0).tolist()
            self.audit.findings[name] = Finding(sample, targets, synapses)
        finding = self.audit.findings[name]
        if len(finding.sample.at):
            shadow = Shadow(blueprint, name, self._wirings[name], finding.sample, start, self._recorder)
            self._shadows[name], reference = shadow, shadow.synapses
            reference.assign(_own_where_unchanged(reference.learned(), *finding.handed_over))
            reference.traces |= _own_where_unchanged(reference.trace_parts(), *finding.handed_over)
            finding.largest = max(finding.largest, _largest(reference.sample("weight")))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def paused(self) -> Audit:
        """What the audit of the next engine goes on from."""
        findings = {name: replace(finding) for name, finding in self.audit.findings.items()}
        for name, shadow in self._shadows.items():
            at, engine, reference = findings[name].sample.at, self._engine.synapses[name], shadow.synapses
            both = engine.learned(at) | engine.trace_parts(at), reference.learned() | reference.trace_parts()
            findings[name].handed_over = both
        return replace(self.audit, findings=findings)

    def advance(self, stop: int, interrupted: Callable[[], bool]) -> bool:
        going = True
        while going and self._engine.step < stop and self.audit.failure is None:
            first = self._engine.step
            last = min(first - first % self._stretch + self._stretch, stop)
            for samples in self._recorder.taps:
                samples.clear(first)
                samples.reserve(last)
            going = self._engine.advance(last, interrupted)
            if steps := range(first + 1, self._engine.step + 1):
                self._follow(steps)
                for name in self.audit.findings:
                    for variable in ("weight", SUMMED) if name in self._optimised else ("weight",):
                        self._compare(name, variable, steps)
        if self.audit.failure is not None:
            raise AuditError(self.audit.failure)
        return going

    def _follow(self, steps: range) -> None:
        everyone = self._ranks.allgather({name: log.tap() for name, log in self._logs.items()})
        tables = {name: np.concatenate([own[name] for own in everyone], axis=1) for name in self._logs}
        spikes = {name: table[:, table[0].argsort(kind="stable")] for name, table in tables.items()}
        followed = {key: np.hstack(self._ranks.allgather(tap.table(steps[-1]))) for key, tap in self._followed.items()}
        for shadow in self._shadows.values():
            shadow.follow(steps, spikes, followed)

    def _compare(self, name: str, variable: str, steps: range) -> None:
        """An optimiser makes weights of the sums, so those count as weights here."""
        finding, synapses, ranks = self.audit.findings[name], self._engine.synapses[name], self._ranks
        worst: tuple[float, int, float, float] = 0.0, 0, 0.0, 0.0
        if name in self._shadows:
            found, right = synapses.sample(variable, finding.sample.at), self._shadows[name].synapses.sample(variable)
            # Where neither is finite the rule is at fault, and the run reports that.
            gaps = np.where(np.isfinite(found) | np.isfinite(right), np.nan_to_num(abs(found - right), nan=np.inf), 0)
            place = int(gaps.argmax())
            worst = float(gaps[place]), int(finding.sample.at[place]), float(found[place]), float(right[place])
            finding.largest = max(finding.largest, _largest(right))
        worsts, largests = zip(*ranks.allgather((worst, finding.largest)), strict=True)
        finding.largest, (gap, at, weight, reference) = max(largests), max(worsts)
        if gap > TOLERANCE * finding.largest:  # only now is it worth reading all weights
            others = np.delete(synapses.sample(variable), finding.sample.at)
            finding.largest = max(finding.largest, *ranks.allgather(_largest(others)))
        share = float(np.divide(gap, finding.largest)) if gap else 0.0
        finding.difference = max(finding.difference, share)
        if share > TOLERANCE and self.audit.failure is None:
            owner = worsts.index(max(worsts))
            synapse = ranks.allgather(_described(self._wirings[name], at) if ranks.rank == owner else None)[owner]
            since, now = (time_of(step, self._dt) for step in (steps.start - 1, steps[-1]))
            what = "weight" if variable == "weight" else "summed change"
            self.audit.failure = (
                f"Projection {name!r} in the scheme {synapses.scheme!r}: at {now} ms {synapse} has the {what} "
                f"{weight!r}, and the reference gives {reference!r}. That is {share:.1e} of the largest weight; at "
                f"{since} ms all were within {TOLERANCE:g}. {_advice(synapses.scheme)}"
            )


def _largest(weights: Array) -> float:
    return float(np.max(abs(weights), initial=0.0, where=np.isfinite(weights)))


def _described(wiring: Wiring, at: int) -> str:
    row = at if isinstance(rows := wiring.rows(), slice) else rows[at]
    pre = wiring.origins[wiring.starts.searchsorted(at, "right") - 1]
    return f"the synapse in row {row} (pre {pre}, post {wiring.share.start + wiring.post[at]})"


def _advice(scheme: str) -> str:
    if scheme == "time-driven":
        return "This scheme is the reference, so the rule draws random numbers, keeps values, or mixes synapses."
    return (
        "Use scheme='time-driven', in one process, to avoid it. The cause is a fault in voltplast, which we would like "
        "to hear of, or a rule that amplifies rounding."
    )
