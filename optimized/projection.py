"""A projection as `Simulation` sees it: its bundles, one for each sign, put back in the wiring's order."""

from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.arrays import Array, empty_column
from voltplast.model.groups import indices
from voltplast.model.runtime.contract import ALL, Arrays, ProjectionState, Tally
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.delivery.axons import DelayedAxons
from voltplast.optimized.delivery.crossings import Crossings
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Bundle
from voltplast.optimized.parts.stored import layout_of
from voltplast.optimized.signals import Signals


class BundledSynapses:
    def __init__(self, wiring: Wiring, scheme: str, path: str, tally: Tally | None, now: Callable[[], int]) -> None:
        self.scheme, self.path, self.tally, self._wiring, self._now = scheme, path, tally, wiring, now
        self.bundles: list[Bundle] = []
        self.delayed_axons: list[DelayedAxons] = []
        self.crossings: list[Crossings] = []
        self.signals: Signals | None = None

    def _read(self, at: Array | slice, read: Callable[[Bundle, Volley], Arrays]) -> Arrays:
        """What `read` gives for each of these synapses. For none, that is an empty dict."""
        step, size, joined = self._now(), len(self._wiring.post), dict[str, Array]()
        some = (None if at == ALL else indices(range(size)[at])) if isinstance(at, slice) else at
        for bundle in self.bundles:
            fan, places, mine, stop = bundle.fan, bundle.fan.index, some, 0
            if some is not None and not isinstance(fan.index, slice):
                places = np.flatnonzero(self._wiring.inhibitory[some] == fan.inhibitory)
                mine = fan.index.searchsorted(some[places])
            for volley in fan.sweep(step) if mine is None else fan.picked(step, mine):
                here = slice(stop, stop := stop + len(volley.offsets))
                for name, values in read(bundle, volley).items():
                    if name not in joined:
                        joined[name] = empty_column(size if some is None else len(some))
                    joined[name][here if isinstance(places, slice) else places[here]] = values
        return joined

    def sample(self, variable: str, at: Array | slice = ALL) -> Array:
        if self.signals is not None and variable in self.signals.plan.declared.signals:
            return self.signals.rings[variable].row(self._now()).take(self._wiring.post[at])
        return self._of_synapses(variable, at)

    def _of_synapses(self, variable: str, at: Array | slice) -> Array:
        def read(bundle: Bundle, volley: Volley) -> Arrays:
            if variable == "weight":
                return {variable: bundle.weights(volley) if bundle.held is None else bundle.held[volley.synapses]}
            if variable in bundle.hooks.declared.traces:
                return {variable: bundle.hooks.traces.value(variable, volley, bundle.amplitudes_now(volley))}
            return {variable: bundle.variable(volley, variable)}

        return self._read(at, read).get(variable, np.empty(0))

    def learned(self, at: Array | slice = ALL) -> Arrays:
        names = self.signals.plan.variables if self.signals else ["level"]

        def read(bundle: Bundle, volley: Volley) -> Arrays:
            present = bundle.present(volley)
            return {name: present[name] for name in names}

        return self._read(at, read)

    def trace_parts(self, at: Array | slice = ALL) -> Arrays:
        def read(bundle: Bundle, volley: Volley) -> Arrays:
            traces = bundle.hooks.traces
            amplitudes = traces.for_synapses(volley, bundle.amplitudes_now(volley))
            parts = traces.modes.to_parts(amplitudes, bundle.fan.targets_of(volley))
            if (since := bundle.hooks.declared.since_spike) is not None:
                parts[since] = bundle.hooks.clocks.now(since, volley)
            return parts

        return self._read(at, read) if self.signals else {}

    def assign(self, learned: Mapping[str, Array]) -> None:
        for bundle in self.bundles:
            bundle.assign(self._now(), {name: values[bundle.fan.index] for name, values in learned.items()})

    def hold(self, weights: Array | None) -> None:
        for bundle in self.bundles:
            bundle.hold(None if weights is None else weights[bundle.fan.index])

    def state(self, at: Array | slice = ALL) -> ProjectionState:
        step = self._now()
        in_flight = np.zeros((2, self._wiring.longest_delay, len(self._wiring.share)))
        for bundle in self.bundles:
            in_flight[int(bundle.fan.inhibitory)] = bundle.in_flight.table(step)
        recent = self.signals.recent(step) if self.signals else {}
        state = ProjectionState(self.learned(at), self.trace_parts(at), recent, in_flight)
        if self._wiring.axonal_delays is not None or (self.signals and self.signals.plan.trace_lags):
            waiting = [each.waiting() for each in self.delayed_axons] + [each.waiting(step) for each in self.crossings]
            state.on_axons = np.hstack([np.empty((3, 0), np.int64), *waiting])
        return state

    def history(self, neuron: int) -> Arrays:
        nothing = np.empty(0, int), np.empty(0, int), np.empty(0)
        parts = [nothing, *(bundle.history(self._now(), neuron) for bundle in self.bundles)]
        return dict(zip(("step", "delay", "value"), map(np.concatenate, zip(*parts, strict=True)), strict=True))

    def bytes_held(self) -> int:
        arrays = [ring.values for ring in self.signals.rings.values()] if self.signals else []
        for bundle in self.bundles:
            arrays += [bundle.fan.offsets, bundle.fan.starts, bundle.in_flight.values]
            arrays += [*layout_of(bundle).values(), *bundle.other_arrays()]
        return sum(array.nbytes for array in arrays)
