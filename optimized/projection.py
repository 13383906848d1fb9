"""A projection as `Simulation` sees it: its bundles, one for each sign, put back in the wiring's order."""

from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays, ProjectionState, Tally
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.schemes.bundle import Bundle
from voltplast.optimized.schemes.plastic import PlasticBundle
from voltplast.optimized.signals import Signals


class BundledSynapses:
    def __init__(self, wiring: Wiring, scheme: str, tally: Tally | None, now: Callable[[], int]) -> None:
        self.scheme, self.tally, self._wiring, self._now = scheme, tally, wiring, now
        self.bundles: list[Bundle] = []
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
                return {variable: bundle.weights(step) if bundle.held is None else bundle.held.copy()}
            assert isinstance(bundle, PlasticBundle)
            if variable in bundle.declared.traces:
                return {variable: bundle.gather(step, lambda volley: bundle.trace_now(volley, variable))}
            return bundle.learned(step)

        return self._joined(read).get(variable, np.empty(0))

    def learned(self) -> Arrays:
        return self._joined(lambda bundle: bundle.learned(self._now()))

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
        traces = self._joined(lambda bundle: bundle.trace_parts(step) if isinstance(bundle, PlasticBundle) else {})
        return ProjectionState(self.learned(), traces, self.signals.recent(step) if self.signals else {}, in_flight)

    def history(self, neuron: int) -> Arrays:
        nothing = np.empty(0, int), np.empty(0, int), np.empty(0)
        parts = [nothing, *(bundle.history(self._now(), neuron) for bundle in self.bundles)]
        return dict(zip(("step", "delay", "value"), map(np.concatenate, zip(*parts, strict=True)), strict=True))

    def bytes_held(self) -> int:
        rings = self.signals.rings.values() if self.signals else ()
        return sum(bundle.bytes_held() for bundle in self.bundles) + sum(ring.values.nbytes for ring in rings)
