"""One rank's state in the model's terms, and a new engine that goes on from it."""

import gc
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from voltplast._running import Running
from voltplast.model.blueprint import Blueprint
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


def snapshot(running: Running) -> Snapshot:
    """Its arrays may be the engine's own."""
    state = Snapshot(running.engine.step, {}, {})
    for name, population in running.blueprint.populations.items():
        if isinstance(population.model, Neuron) and (variables := running.engine.variables(name)):
            state.populations[name] = dict(variables)
    for name, synapses in running.engine.synapses.items():
        present = synapses.state()
        learned = {"level": np.empty(0)} | running.held.get(name, present.learned)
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

    def resumed(self) -> Running:
        held = {name: self.state.projections[name].learned for name in self.held}
        running = Running(self.blueprint, self.wirings, self.state, self.options, self.where.ranks, self.recorder)
        if self.layout is not None:
            running.engine.adopt_layout(self.layout)
        for name, synapses in running.engine.synapses.items():
            if name in held:
                running.hold(name, synapses.learned() | held[name])
            if synapses.tally is not None:
                vars(synapses.tally).update(vars(self.tallies[name]))
        return running


def paused(running: Running) -> Paused:
    """What a copy needs to go on bit for bit."""
    return _paused(running, running.blueprint, snapshot(running), running.engine.layout())


def restart(running: Running, blueprint: Blueprint, state: Snapshot) -> None:
    """Go on from another state, or with other rules. If that fails on any rank, nothing has changed."""
    fresh = _paused(running, blueprint, state, None).resumed()
    running.ranks.allgather(None)
    running.blueprint, running.engine, running.held = blueprint, fresh.engine, fresh.held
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
    return Paused(blueprint, running.wirings, state, running.options, where, running.recorder, held, tallies, layout)
