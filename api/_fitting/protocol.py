"""A recording, and the plasticity that it gave."""

from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from voltplast._readers.inputs import gridded, recording_from
from voltplast._readers.options import ReadingOptions, reading_from
from voltplast._replay.experiment import by_label
from voltplast.model.arrays import Values
from voltplast.model.checks.values import (
    NON_NEGATIVE,
    POSITIVE,
    Limits,
    check_instance,
    check_length,
    check_number,
    check_number_or_array,
)

_MOST_GROWTH = 20.0
_STEPS_OF_A_TRIAL_GRID = 1000


class Protocol:
    """One pairing as it was recorded, and what so many `repeats` of it did to the synapse.

    A rule predicts 1 + repeats·(final - weight)/weight, where `final` is what `replay` gives.

    Args:
        voltage: As for `replay`. A file is read at once.
        spikes: As for `replay`.
        measured: The final weight over the initial one. With several synapses, a number is their mean; or give one
            value for each, or a dict by label.
        repeats: How often the recording was repeated.
        error: The standard error of `measured`, in the same forms. A fit divides the difference by it.
        name: For tables and plots.
        **reading: As for `replay`.
    """

    # Any other attribute would be accepted, and do nothing.
    __slots__ = ("_samples", "_trains", "error", "measured", "name", "repeats")

    def __init__(
        self,
        voltage: Any,
        spikes: Any,
        measured: Values,
        *,
        repeats: float = 1,
        error: Values = None,
        name: str | None = None,
        **reading: Unpack[ReadingOptions],
    ) -> None:
        self.repeats = check_number("Protocol: repeats", repeats, POSITIVE)
        self.name = None if name is None else check_instance("Protocol: name", name, str, "a string")
        checked = reading_from("Protocol", reading, ["repeats", "error", "name"])
        self._samples, self._trains = recording_from(voltage, spikes, checked)
        # Only the fit knows the step. Any grid shows whether the spikes are on the voltage's clock.
        times = self._samples.times
        gridded(self._samples, self._trains, float(times[-1] - times[0]) / _STEPS_OF_A_TRIAL_GRID or 0.1)

        labels = self._trains.labels
        self.measured = _for_synapses("measured", measured, labels, NON_NEGATIVE)
        self.error: Values = None if error is None else _for_synapses("error", error, labels, POSITIVE)
        if isinstance(self.error, np.ndarray) and not np.ndim(self.measured):
            raise ValueError("Protocol: error must be one number, since measured is")
        if np.max(self.measured) > _MOST_GROWTH:
            raise ValueError(
                f"Protocol: measured must be the final weight over the initial one, at most {_MOST_GROWTH:g}, got "
                f"{np.max(self.measured):g}. If that is a percentage, divide it and its error by 100."
            )

    def __repr__(self) -> str:
        times, name = self._samples.times, "" if self.name is None else f" {self.name!r}"
        return (
            f"<Protocol{name}: {times[-1] - times[0]:g} ms, {len(self._trains.synapses)} spikes, "
            f"repeats={self.repeats:g}, measured={self.measured}>"
        )


def _for_synapses(name: str, values: Any, labels: list[Hashable], limits: Limits) -> Values:
    label = f"Protocol: {name}"
    checked = check_number_or_array(label, by_label(label, values, labels), limits)
    check_length(label, checked, len(labels), "synapse")
    return checked
