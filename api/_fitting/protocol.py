"""A recording, and the plasticity that it gave."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd

from voltplast._readers.files.choice import is_path
from voltplast._readers.inputs import gridded, recording_from
from voltplast._readers.options import ReadingOptions, reading_from
from voltplast._readers.spikes import Trains
from voltplast._readers.voltage import Samples
from voltplast._replay.experiment import by_label
from voltplast.model.arrays import Values
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import (
    NON_NEGATIVE,
    POSITIVE,
    Limits,
    check_instance,
    check_length,
    check_number_or_array,
)

_MOST_GROWTH = 20.0
_STEPS_OF_A_TRIAL_GRID = 1000

Recording = tuple[Samples, Trains]


class Protocol:
    """One pairing as it was recorded, and what so many `repeats` of it did to the synapse.

    A rule predicts 1 + repeats·(final - weight)/weight, where `final` is what `replay` gives. If the repeats
    differ, give a list of voltages and a list of repeats, and their changes add up:
    `Protocol([without_spike, with_spike], [20.0], 1.3, repeats=[41, 19])`.

    Args:
        voltage: As for `replay`. A file is read at once.
        spikes: As for `replay`. They serve all voltages, unless they are a list of files, dicts or tables.
        measured: The final weight over the initial one. With several synapses, a number is their mean; or give one
            value for each, or a dict by label.
        repeats: How often the recording was repeated, or a list with a count for each voltage.
        error: The standard error of `measured`, in the same forms. A fit divides the difference by it.
        name: For tables and plots.
        **reading: As for `replay`. With a list of repeats each may be a list, as in `sweep=[3, 7]` for one file.
    """

    # Any other attribute would be accepted, and do nothing.
    __slots__ = ("_recordings", "error", "measured", "name", "repeats")

    def __init__(
        self,
        voltage: Any,
        spikes: Any,
        measured: Values,
        *,
        repeats: Values = 1,
        error: Values = None,
        name: str | None = None,
        **reading: Unpack[ReadingOptions],
    ) -> None:
        self.repeats = check_number_or_array("Protocol: repeats", repeats, POSITIVE)
        self.name = None if name is None else check_instance("Protocol: name", name, str, "a string")
        if np.ndim(self.repeats):
            self._recordings = _alike(_several(voltage, spikes, reading, len(self.repeats), measured))
        elif isinstance(voltage, list | tuple) and any(map(_is_a_recording, voltage[:1])):
            raise ValueError("Protocol: with several voltages, repeats must be a list with a count for each")
        else:
            self._recordings = [_recording(voltage, spikes, reading)]

        labels = self._labels
        self.measured = _for_synapses("measured", measured, labels, NON_NEGATIVE)
        self.error: Values = None if error is None else _for_synapses("error", error, labels, POSITIVE)
        if isinstance(self.error, np.ndarray) and not np.ndim(self.measured):
            raise ValueError("Protocol: error must be one number, since measured is")
        if np.max(self.measured) > _MOST_GROWTH:
            raise ValueError(
                f"Protocol: measured must be the final weight over the initial one, at most {_MOST_GROWTH:g}, got "
                f"{np.max(self.measured):g}. If that is a percentage, divide it and its error by 100."
            )

    @property
    def _labels(self) -> list[Hashable]:
        return self._recordings[0][1].labels

    def _extend(self, other: "Protocol") -> None:
        self._recordings = _alike([*self._recordings, *other._recordings])
        self.repeats = np.append(self.repeats, other.repeats)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        values = dict(state[1])
        if "_samples" in values:  # pickled when a protocol had one voltage
            values["_recordings"] = [(values.pop("_samples"), values.pop("_trains"))]
        for name, value in values.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        def listed(numbers: Iterable[float]) -> str:
            return " + ".join(f"{number:g}" for number in numbers)

        spans = listed(np.ptp(samples.times) for samples, _ in self._recordings)
        spikes = listed(len(trains.synapses) for _, trains in self._recordings)
        name, repeats = "" if self.name is None else f" {self.name!r}", listed(np.atleast_1d(self.repeats))
        return f"<Protocol{name}: {spans} ms, {spikes} spikes, repeats={repeats}, measured={self.measured}>"


def _recording(voltage: Any, spikes: Any, options: Mapping[str, Any]) -> Recording:
    samples, trains = recording_from(voltage, spikes, reading_from("Protocol", options, ["repeats", "error", "name"]))
    # Only the fit knows the step. Any grid shows whether the spikes are on the voltage's clock.
    gridded(samples, trains, float(np.ptp(samples.times)) / _STEPS_OF_A_TRIAL_GRID or 0.1)
    return samples, trains


def _is_a_recording(first: Any) -> bool:
    """Unlike the times with which one recording may begin."""
    if isinstance(first, np.ndarray | pd.Series) and first.ndim == 1 and first.dtype.kind == "f":
        return len(first) > 2 and bool(first.max() < 0 and (np.diff(first) < 0).any())
    return is_path(first) or (isinstance(first, tuple) and any(map(np.ndim, first[:1])))


def _several(voltage: Any, spikes: Any, options: Mapping[str, Any], count: int, measured: Values) -> list[Recording]:
    """A list has an item for each recording, and anything else serves all. But spikes are lists as it is."""
    is_matrix = type(voltage) is np.ndarray and voltage.ndim == 2 and min(voltage.shape) == count > 1
    if is_matrix and "column" not in options and not _is_one_for_each(spikes):
        voltage = list(voltage if len(voltage) == count else voltage.T)
    given = {"voltage": voltage, "spikes": spikes, **options}
    own = {name: value for name, value in given.items() if isinstance(value, list | tuple | range)}
    if "spikes" in own and not _is_one_for_each(spikes):
        del own["spikes"]
        if len(spikes) == count > 1 and all(map(np.ndim, spikes)) and isinstance(measured, Real):
            raise ValueError(
                f"Protocol: the {count} lists of spikes may be one for each voltage, or for each synapse. Name the "
                "synapses: [{'a': [10]}, {'a': [12]}] is one for each voltage, and {'a': [10], 'b': [12]} serves all."
            )
    if not count or (count > 1 and not own):
        raise ValueError(
            f"Protocol: for {count} counts in repeats, voltage must be a list of as many, and at least one"
        )
    for name, values in own.items():
        if len(values) != count:
            raise ValueError(f"Protocol: {name} must have one for each of the {count} repeats, got {len(values)}")
    recordings = []
    for i in range(count):
        its = given | {name: values[i] for name, values in own.items()}
        try:
            recordings.append(_recording(its.pop("voltage"), its.pop("spikes"), its))
        except (ValueError, TypeError) as error:
            raise type(error)(f"Protocol, voltage {i + 1}: {str(error).removeprefix('Protocol: ')}") from None
    return recordings


def _is_one_for_each(spikes: Any) -> bool:
    items = spikes if isinstance(spikes, list | tuple) else ()
    return bool(items) and all(is_path(each) or isinstance(each, Mapping | pd.DataFrame) for each in items)


def _alike(recordings: list[Recording]) -> list[Recording]:
    """With the synapses of all in the order of the first."""
    labels, ordered = recordings[0][1].labels, []
    for samples, trains in recordings:
        if trains.labels != labels:
            if len(trains.labels) != len(labels) or set(trains.labels) != set(labels):
                raise ValueError(
                    f"Protocol: all its voltages must have the same synapses, got {shown(labels)} and "
                    f"{shown(trains.labels)}"
                )
            places = np.array(list(map(labels.index, trains.labels)))
            trains = replace(trains, labels=labels, synapses=places[trains.synapses])
        ordered.append((samples, trains))
    return ordered


def _for_synapses(name: str, values: Any, labels: list[Hashable], limits: Limits) -> Values:
    label = f"Protocol: {name}"
    checked = check_number_or_array(label, by_label(label, values, labels), limits)
    check_length(label, checked, len(labels), "synapse")
    return checked
