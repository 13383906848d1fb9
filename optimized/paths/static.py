"""Synapses without a rule."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Bundle, Setting


class StaticBundle(Bundle):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.values = {"level": np.ascontiguousarray(setting.state.learned["level"])}

    def cross(self, volley: Volley) -> Array:
        return self.values["level"][volley.synapses]

    weights = cross

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        self.values["level"] = np.array(learned["level"])

    def other_arrays(self) -> list[Array]:
        return [self.values["level"]]
