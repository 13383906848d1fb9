"""A simulation's parts on one rank, and stepping them safely."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from voltplast._audit.engine import Audit, AuditedEngine, AuditError
from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import NotFiniteError
from voltplast.model.checks.memory import require_memory
from voltplast.model.checks.room import require_room_for_delays, require_room_for_network
from voltplast.model.checks.values import TIME, Limits, check_choice, check_flag, check_instance, check_number
from voltplast.model.grid import nearest_steps, one_step, time_of, whole_steps
from voltplast.model.handles import Projection
from voltplast.model.network import Network
from voltplast.model.rules.resting import must_rest, resting, standing_variables
from voltplast.model.runtime.carrying import fill_past
from voltplast.model.runtime.contract import Arrays, Engine, Snapshot
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.recording import Recorder
from voltplast.model.runtime.totals import totals_of
from voltplast.model.runtime.wiring import Wiring, wire
from voltplast.optimized.engine import OptimizedEngine
from voltplast.optimized.options import LOOKUPS, Options, check_scheme
from voltplast.reference.engine import TimeDrivenEngine

# When it broadcasts over rows shorter than its buffer, NumPy copies them, which takes longer than the arithmetic.
_BUFFER_ITEMS = 1024

P = ParamSpec("P")
T = TypeVar("T")


def start(
    net: Network,
    scheme: str,
    ranks: Ranks,
    lookup: str,
    flush: float | None,
    count: bool,
    plain_loop: bool,
    audit: Audit | None,
) -> "Running":
    blueprint = check_instance("Simulation: net", net, Network, "a Network")._blueprint.copy()
    if flush is not None:
        flush = check_number("Simulation: flush (in ms, or None)", flush, Limits(one_step(net.dt), time=True))
    options = Options(
        check_scheme(blueprint, scheme, ranks),
        check_choice("Simulation: lookup", lookup, LOOKUPS, "lookup"),
        None if flush is None else nearest_steps(flush, net.dt),
        check_flag("Simulation: count", count),
        check_flag("Simulation: plain_loop", plain_loop),
    )
    require_room_for_network(blueprint, options.scheme, ranks)
    wirings, initial = {}, Snapshot(0, {}, {})
    for name, projection in blueprint.projections.items():
        wirings[name], initial.projections[name] = wire(blueprint, projection, ranks)
        wirings[name].totals = totals_of(projection, wirings[name], initial.projections[name].learned["level"])
    return Running(blueprint, wirings, initial, options, ranks, audit=audit)


class Running:
    """Attributes:
    held: For each projection whose learning is off, the variables that stand still. Its engine's do not count.
    resting: Those of them for which the engine runs the rule without its changes to these variables.
    surroundings: What the rules' functions read besides their arguments, when the engine traced them.
    parameters: The outline of each rule that the user could change in place, as of the last run.
    origin: The owner of the handles that it takes, or None for any.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        wirings: dict[str, Wiring],
        start: Snapshot,
        options: Options,
        ranks: Ranks,
        recorder: Recorder | None = None,
        not_learning: Collection[str] = (),
        audit: Audit | None = None,
    ) -> None:
        require_room_for_delays(blueprint, wirings, options.scheme)
        self.blueprint, self.wirings, self.options, self.ranks = blueprint, wirings, options, ranks
        self.recorder = recorder or Recorder(blueprint, wirings, ranks)
        self.origin: object | None = None
        self._failure: BaseException | None = None
        for name, state in start.projections.items():
            if blueprint.projections[name].carries:
                fill_past(blueprint, blueprint.projections[name], wirings[name], start, ranks)
            if (plan := blueprint.projections[name]._plan) is not None:
                state.learned = plan.state_for(state.learned["level"], wirings[name].inhibitory) | state.learned
        self.held = {name: self.standing(name, start.projections[name].learned) for name in not_learning}
        self.resting: dict[str, Projection] = {}
        for name, standing in self.held.items():
            if (plan := blueprint.projections[name]._plan) is not None and must_rest(plan):
                plan = resting(plan)
                self.resting[name] = replace(blueprint.projections[name], rule=plan.rule, _plan=plan)
                start.projections[name].learned |= {"level": self.weights_of(name, standing)}
        as_run = replace(blueprint, projections=blueprint.projections | self.resting)

        def build() -> Engine:
            if options.scheme == "time-driven":
                return TimeDrivenEngine(as_run, wirings, start, self.recorder, options.count)
            return OptimizedEngine(as_run, wirings, start, self.recorder, options, ranks)

        with np.errstate(all="ignore"):
            self.engine: Engine = (
                build() if audit is None else AuditedEngine(audit, build, as_run, wirings, start, self.recorder, ranks)
            )
        for name, standing in self.held.items():
            self.hold(name, standing)
        self.surroundings = self.look()
        self.parameters: dict[str, tuple[int, int]] = {}

    def look(self) -> list[object]:
        projections = () if self.options.scheme == "time-driven" else self.blueprint.projections.values()
        return [each._plan and each._plan.look() for each in projections]

    def call(self, action: Callable[Concatenate["Running", P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Every public call runs in this. NumPy's warnings are off, because results are checked for NaN instead."""
        if isinstance(self._failure, NotFiniteError):
            raise NotFiniteError(f"This simulation has no results. {self._failure}")
        if self._failure is not None:
            raise RuntimeError(f"This simulation stopped within a step and cannot go on: {self._failure!r}")
        with self.ranks.together(), np.errstate(all="ignore"):
            np.setbufsize(_BUFFER_ITEMS)  # errstate puts it back
            return action(self, *args, **kwargs)

    def projection(self, caller: str, part: Any, rows: bool = False) -> Projection:
        found: Projection = self.find(f"{caller}: projection", part, (Projection,), self.blueprint.projections)
        if found._choices and not rows:
            raise ValueError(f"{caller}: projection must be a whole projection, got some rows of {found.name!r}")
        return found

    def find(self, label: str, part: Any, kinds: tuple[type, ...], known: Mapping[str, Any]) -> Any:
        check_instance(label, part, (*kinds, str), f"a {' or '.join(kind.__name__ for kind in kinds)}, or its name")
        if isinstance(part, str):
            return known[check_choice(label, part, known, "name")]
        if part.name not in known:
            raise ValueError(f"{label} must have been in the network when the Simulation was made, got {part.name!r}")
        if self.origin is not None and part._owner is not self.origin:
            raise ValueError(f"{label} must belong to this simulation's network, got {part.name!r} of another network")
        return part

    def whole(self, projection: str, local: Array) -> Array:
        """Values for this rank's synapses, on the last axis, as values for all in the table's order."""
        wiring = self.wirings[projection]
        if isinstance(mine := wiring.rows(), slice):
            return local
        values = np.empty((*local.shape[:-1], wiring.size), local.dtype)
        for rows, part in self.ranks.allgather((mine, local)):
            values[..., rows] = part
        return values

    def standing(self, projection: str, learned: Arrays) -> Arrays:
        """The part of `learned` that stands still while learning is off."""
        plan, size = self.blueprint.projections[projection]._plan, len(self.wirings[projection].post)
        assert plan is not None
        return {name: np.full(size, learned.get(name, 0.0), dtype=float) for name in standing_variables(plan)}

    def weights_of(self, projection: str, learned: Arrays) -> Array:
        bounds, inhibitory = self.blueprint.projections[projection]._bounds, self.wirings[projection].inhibitory
        free = learned["level"] - learned.get("pending", 0.0)
        above, below = (np.clip(free, each.low, each.high) for each in (bounds(False), bounds(True)))
        return np.where(inhibitory, below, above)

    def hold(self, projection: str, standing: Arrays) -> None:
        """Let the projection send the weights that `standing` stands for, whatever its rule goes on to do."""
        self.held[projection] = standing
        self.engine.synapses[projection].hold(self.weights_of(projection, standing))

    def run(self, ms: float) -> None:
        stop = self.engine.step + whole_steps("run: ms", check_number("run: ms", ms, TIME), self.blueprint.dt)
        self._prepare(stop)
        with _deferred_interrupt() as interrupted, self._progress(stop, interrupted) as should_stop:
            try:
                finished = self._advance_engine(stop, should_stop)
                self.ranks.allgather(None)  # another rank's failure in its last step is this one's too
            except AuditError:  # at a whole step, so what led to it can still be read
                raise
            except BaseException as error:
                self._failure = error
                raise
        if not finished or interrupted():
            raise KeyboardInterrupt(f"stopped at {time_of(self.engine.step, self.blueprint.dt)} ms")

    def _advance_engine(self, stop: int, should_stop: Callable[[], bool]) -> bool:
        """Only neurons are checked during a run, so a rule's NaN first shows in the neurons that it is sent to."""
        try:
            return self.engine.advance(stop, should_stop)
        except NotFiniteError as error:
            for name, synapses in self.engine.synapses.items():
                rule = self.blueprint.projections[name].rule
                if rule is not None and not np.isfinite(synapses.sample("weight")).all():
                    raise NotFiniteError(
                        f"{error} Or the cause is the rule {type(rule).__name__}: "
                        f"the weights of projection {name!r} are not finite either."
                    ) from None
            raise

    def _prepare(self, stop: int) -> None:
        dt = self.blueprint.dt
        for what, last in self.blueprint.ends():
            if stop > last:
                raise ValueError(
                    f"run: {what} ends at {time_of(last, dt)} ms, and this run would go on to {time_of(stop, dt)} ms"
                )
        recordings = self.recorder.samples.values()
        needed = sum(8 * samples.taken_by(stop) * (samples.columns + 1) for samples in recordings)
        require_memory(f"run: the recordings up to {time_of(stop, dt)} ms (see record's interval)", needed)
        for samples in recordings:
            samples.reserve(stop)
        self.ranks.allgather(None)  # no rank starts unless all can

    @contextlib.contextmanager
    def _progress(self, stop: int, interrupted: Callable[[], bool]) -> Iterator[Callable[[], bool]]:
        if self.ranks.rank or sys.stderr is None or not sys.stderr.isatty():
            yield interrupted
            return
        from tqdm import tqdm

        first, shape = self.engine.step, "{l_bar}{bar}| {n:.0f}/{total:.0f} ms [{elapsed}<{remaining}]"
        with tqdm(total=stop - first, unit_scale=self.blueprint.dt, bar_format=shape, delay=2, leave=False) as bar:

            def update() -> bool:
                bar.update(self.engine.step - first - bar.n)
                return interrupted()

            yield update


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[Callable[[], bool]]:
    """Note Ctrl-C in place of raising at once, so that the engine can finish its step. A third press does raise."""
    presses: list[None] = []

    def note(*_: object) -> None:
        presses.append(None)
        if len(presses) > 2:
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield lambda: False
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield lambda: len(presses) > 0
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
