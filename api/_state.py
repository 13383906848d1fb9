"""One rank's state in the model's terms, and a new engine that goes on from it."""

import gc
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from voltplast._audit.engine import Audit, AuditedEngine
from voltplast._running import Running
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import note
from voltplast.model.checks.memory import BYTES_PER_NEURON
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.runtime.contract import Arrays, Snapshot, Tally
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.recording import Recorder
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.options import Options

# An engine refers to itself, so only a full collection frees it, and Python times those by objects and not by bytes.
_COLLECT_AFTER_BYTES = 2**27
_BYTES_OF_ANY_ENGINE = 2**20
_discarded_bytes = 0


def neurons_of(running: Running) -> Snapshot:
    """One without the projections."""
    state = Snapshot(running.engine.step, {}, {})
    for name, population in running.blueprint.populations.items():
        if isinstance(population.model, Neuron) and (variables := running.engine.variables(name)):
            state.populations[name] = dict(variables)
    return state


def snapshot(running: Running) -> Snapshot:
    """Its arrays may be the engine's own."""
    state = neurons_of(running)
    for name, synapses in running.engine.synapses.items():
        present = synapses.state()
        learned = {"level": np.empty(0)} | present.learned | running.held.get(name, {})
        state.projections[name] = replace(present, learned=learned)
    return state


class _SameRanks:
    """A copy shares the ranks of its original. They cannot be sent to another process."""

    def __init__(self, ranks: Ranks) -> None:
        self.ranks = ranks

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        if self.ranks.size > 1 and not self.ranks.dry:
            raise TypeError("A Simulation on several ranks cannot be pickled. Use sim.save(path) and Simulation.load.")
        return _SameRanks, (self.ranks,)


@dataclass
class Paused:
    """All of a `Running` but its engine, whose closures could be neither copied nor pickled."""

    blueprint: Blueprint
    wirings: dict[str, Wiring]
    state: Snapshot
    options: Options
    where: _SameRanks
    recorder: Recorder
    held: list[str]
    tallies: dict[str, Tally | None]
    layout: Arrays | None
    state_goes_on: bool = False  # as in a checkpoint: release 40bddcc pickled none
    audit: Audit | None = None

    def resumed(self) -> Running:
        ranks = self.where.ranks
        running = Running(
            self.blueprint, self.wirings, self.state, self.options, ranks, self.recorder, self.held, self.audit
        )
        if self.layout is not None and (self.state_goes_on or not has_stale_state(running)):
            running.engine.adopt_layout(self.layout)
        for name, synapses in running.engine.synapses.items():
            if synapses.tally is not None:
                vars(synapses.tally).update(vars(self.tallies[name]))
        return running


def has_stale_state(running: Running) -> bool:
    """For what a release up to 40bddcc saved. With learning off it kept a synapse's state as it was at the switch,
    while the scheme's own arrays went on. Only the first is there in every scheme, so the run goes on from that."""
    stale = False
    for name, standing in running.held.items():
        plan = running.blueprint.projections[name]._plan
        if plan is not None and (moving := [each for each in plan.variables if each not in standing]):
            note(
                f"{name!r} was saved by an earlier release while its learning was off, so its state "
                f"({', '.join(moving)}) goes on from the values that it had when learning was switched off."
            )
        stale |= bool(plan and plan.declared.state)
    return stale


def paused(running: Running) -> Paused:
    """What a copy needs to go on bit for bit."""
    return _paused(running, running.blueprint, snapshot(running), running.engine.layout())


def restart(running: Running, blueprint: Blueprint, state: Snapshot, held: Collection[str] | None = None) -> None:
    """Go on from another state, with other rules, or with the learning of other projections off.

    If that fails on any rank, nothing has changed.
    """
    ready = _paused(running, blueprint, state, None)
    fresh = (ready if held is None else replace(ready, held=list(held))).resumed()
    running.ranks.allgather(None)
    running.blueprint, running.engine = blueprint, fresh.engine
    running.held, running.resting, running.surroundings = fresh.held, fresh.resting, fresh.surroundings
    _free_old_engines(fresh)


def _free_old_engines(like: Running) -> None:
    global _discarded_bytes
    neurons = sum(len(like.ranks.share(population.n)) for population in like.blueprint.populations.values())
    synapses = sum(each.bytes_held() for each in like.engine.synapses.values())
    _discarded_bytes += _BYTES_OF_ANY_ENGINE + BYTES_PER_NEURON * neurons + synapses
    if _discarded_bytes > _COLLECT_AFTER_BYTES:
        _discarded_bytes = 0
        gc.collect()


def _paused(running: Running, blueprint: Blueprint, state: Snapshot, layout: Arrays | None) -> Paused:
    where, held = _SameRanks(running.ranks), list(running.held)
    tallies = {name: synapses.tally for name, synapses in running.engine.synapses.items()}
    options, recorder = running.options, running.recorder
    audit = running.engine.paused() if isinstance(running.engine, AuditedEngine) else None
    return Paused(blueprint, running.wirings, state, options, where, recorder, held, tallies, layout, True, audit)
