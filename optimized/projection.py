"""A projection as `Simulation` sees it: its bundles, one for each sign, put back in the wiring's order."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.arrays import Array, empty_column
from voltplast.model.runtime.contract import Arrays, ProjectionState, Tally
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.axons import DelayedAxons
from voltplast.optimized.schemes.bundle import Bundle
from voltplast.optimized.schemes.stored import layout_of
from voltplast.optimized.signals import Signals
from voltplast.optimized.volley import Volley


def _gathered(bundle: Bundle, step: int, read: Callable[[Volley], Array], leading: tuple[int, ...] = ()) -> Array:
    """What `read` gives for each synapse."""
    values = empty_column(math.prod(leading) * bundle.fan.size).reshape(*leading, -1)
    for volley in bundle.fan.sweep(step):
        values[..., volley.synapses] = read(volley)
    return values


class BundledSynapses:
    def __init__(self, wiring: Wiring, scheme: str, tally: Tally | None, now: Callable[[], int]) -> None:
        self.scheme, self.tally, self._wiring, self._now = scheme, tally, wiring, now
        self.bundles: list[Bundle] = []
        self.delayed_axons: list[DelayedAxons] = []
        self.signals: Signals | None = None

    def _joined(self, read: Callable[[Bundle], Arrays]) -> Arrays:
        """A rank that has none of the projection's synapses gets an empty dict."""
        if len(self.bundles) == 1 and isinstance(self.bundles[0].fan.index, slice):
            return read(self.bundles[0])
        joined: Arrays = {}
        for bundle in self.bundles:
            for name, values in read(bundle).items():
                joined.setdefault(name, np.empty(len(self._wiring.post)))[bundle.fan.index] = values
        return joined

    def sample(self, variable: str) -> Array:
        step = self._now()
        if self.signals is not None and variable in self.signals.plan.declared.signals:
            return self.signals.rings[variable].row(step).take(self._wiring.post)

        def read(bundle: Bundle) -> Arrays:
            if variable == "weight":
                return {
                    variable: _gathered(bundle, step, bundle.weights) if bundle.held is None else bundle.held.copy()
                }
            if variable in bundle.hooks.declared.traces:
                value = bundle.hooks.traces.value
                return {variable: _gathered(bundle, step, lambda v: value(variable, v, bundle.amplitudes_now(v)))}
            return {variable: _gathered(bundle, step, lambda volley: bundle.present(volley)[variable])}

        return self._joined(read).get(variable, np.empty(0))

    def learned(self) -> Arrays:
        names = self.signals.plan.variables if self.signals else ["level"]

        def read(bundle: Bundle) -> Arrays:
            def stacked(volley: Volley) -> Array:
                present = bundle.present(volley)
                return np.array([present[name] for name in names])

            return dict(zip(names, _gathered(bundle, self._now(), stacked, (len(names),)), strict=True))

        return self._joined(read)

    def _trace_parts(self, bundle: Bundle) -> Arrays:
        traces = bundle.hooks.traces
        amplitudes = _gathered(
            bundle, self._now(), lambda v: traces.for_synapses(v, bundle.amplitudes_now(v)), (len(traces.modes),)
        )
        return traces.modes.to_parts(amplitudes, bundle.fan.targets)

    def assign(self, learned: Mapping[str, Array]) -> None:
        for bundle in self.bundles:
            bundle.assign(self._now(), {name: values[bundle.fan.index] for name, values in learned.items()})

    def hold(self, weights: Array | None) -> None:
        for bundle in self.bundles:
            bundle.held = None if weights is None else weights[bundle.fan.index]

    def state(self) -> ProjectionState:
        step = self._now()
        in_flight = np.zeros((2, self._wiring.longest_delay, len(self._wiring.share)))
        for bundle in self.bundles:
            in_flight[int(bundle.fan.inhibitory)] = bundle.in_flight.table(step)
        traces = self._joined(self._trace_parts) if self.signals else {}
        state = ProjectionState(self.learned(), traces, self.signals.recent(step) if self.signals else {}, in_flight)
        if self._wiring.axonal_delays is not None:
            state.on_axons = np.hstack([np.empty((3, 0), np.int64), *(each.waiting() for each in self.delayed_axons)])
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
