"""Synaptic currents or conductances as rows of a kernel's state."""

from collections.abc import Callable

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.neurons.kinetics import Conducting, Kinetics

Unit = Callable[[str], Array]


class SynapticRows:
    """Those of "i", the currents, or of "g". A time course that jumps has no row for its rise."""

    def __init__(self, quantity: str, kinetics: tuple[Kinetics, Kinetics]) -> None:
        self._quantity = quantity
        self._kinds = [
            (f"{quantity}_{kind}", f"{quantity}_rise_{kind}", each)
            for kind, each in zip(["ex", "in"], kinetics, strict=True)
        ]
        self.names = [name for x, rise, each in self._kinds for name in ([x] if each.jumps else [x, rise])]

    def inlet(self, inhibitory: bool) -> tuple[str, np.ufunc]:
        x, rise, each = self._kinds[inhibitory]
        return x if each.jumps else rise, np.subtract if inhibitory and self._quantity == "g" else np.add

    def integrals(self, unit: Unit) -> list[Array]:
        return [each.integral(unit(x), unit(rise)) for x, rise, each in self._kinds]

    def advanced(self, unit: Unit) -> list[Array]:
        """The rows after a step, in the order of `names`."""
        forms: dict[str, Array] = {}
        for x, rise, each in self._kinds:
            forms[x], forms[rise] = each.advanced(unit(x), unit(rise))
        return [forms[name] for name in self.names]

    def conductance(self, cell: Conducting, unit: Unit, dt: float) -> tuple[Array, Array]:
        """The mean of g_ex + g_in over the step, and of the current that they would pass at 0 mV."""
        ex, inh = self.integrals(unit)
        g_ex, g_in = ex / dt + unit("held g_ex"), inh / dt + unit("held g_in")
        return g_ex + g_in, cell.e_ex * g_ex + cell.e_in * g_in
