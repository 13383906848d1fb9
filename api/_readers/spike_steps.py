"""Putting spikes on the voltage's grid."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from voltplast._readers.options import option
from voltplast._readers.spikes import Times, Trains
from voltplast._readers.voltage import Voltage, rounding_of
from voltplast.model.arrays import Array

_LONGEST_OVERHANG = 20.0


@dataclass(frozen=True)
class Spikes:
    """The step of each spike, and its synapse as a position in `labels`. `note` names those left out."""

    labels: list[Hashable]
    steps: Array
    synapses: Array
    note: str = ""


def spikes_on_grid(trains: Trains, voltage: Voltage) -> Spikes:
    overhang = _overhang(voltage, trains.has_senders or voltage.has_senders)
    kept = np.concatenate([_within(times, voltage, overhang) for times in trains.times])
    times, slack = trains.milliseconds, rounding_of(voltage.start, voltage.end, voltage.dt)
    note = ""
    if not kept.all():
        count, listed = np.count_nonzero(~kept), [f"{time:.12g}" for time in np.unique(times[~kept])[:6]]
        note = (
            f"{count} spike{'s' * int(count > 1)} left out, at {', '.join(listed[:5])}{', ...' * (len(listed) > 5)} "
            f"ms: just outside the recording, which runs from {voltage.start:.12g} to {voltage.end:.12g} ms"
        )
    steps = np.ceil((times[kept] - voltage.start - slack) / voltage.dt)
    return Spikes(trains.labels, np.clip(steps, 1, voltage.last_step).astype(np.int64), trains.synapses[kept], note)


def _overhang(voltage: Voltage, is_from_nest: bool) -> tuple[float, float]:
    """By how many ms the spikes may begin earlier and end later. Any more is taken for another clock.

    NEST's multimeter begins one interval after time 0, and ends up to one shortest delay before the run does.
    """
    most = min(_LONGEST_OVERHANG, (voltage.end - voltage.start) * (0.25 if is_from_nest else 0.005))
    return voltage.start if is_from_nest and 0 < voltage.start <= most else 0.0, most


def _within(times: Times, voltage: Voltage, overhang: tuple[float, float]) -> Array:
    """Which spikes the recording covers. Those that it misses by more than the overhang are refused."""
    slack, table, given = rounding_of(voltage.start, voltage.end, voltage.dt), times.table, times.given

    def inside(ms: Array, before: float = 0.0, after: float = 0.0) -> Array:
        return (ms >= voltage.start - before - slack) & (ms <= voltage.end + after + slack)

    within, span = inside(times.milliseconds), f"from {voltage.start:.12g} to {voltage.end:.12g} ms"
    hint = ""
    if voltage.start and inside(times.milliseconds + voltage.start).all():
        hint = f" If the spikes count from the recording's first sample, give {option('from_start')}."
    # A file in seconds may go on a little past the recording.
    fit_as_seconds = given.any() and inside(1000 * given).mean() >= 0.5 and 1000 * given.max() <= 2 * abs(voltage.end)
    if times.unit_is_assumed and fit_as_seconds and (table.is_file or not within.any()):
        raise ValueError(
            f"{table.source}: the spike times run from {given.min():g} to {given.max():g} and the recording {span}, "
            f"so they look like seconds. Say which with {option('spike_time_unit', 's', 'ms')}.{hint}"
        )
    if not (near := inside(times.milliseconds, *overhang)).all():
        row = int(near.argmin())
        if times.column.unit is None and inside(given).all():
            hint = f" If the spikes are in ms, give {option('spike_time_unit', 'ms')}."
        raise ValueError(
            f"{table.where(row)}: the spike at {times.milliseconds[row]:.12g} ms lies outside the recording, which "
            f"runs {span}.{hint}"
        )
    return within
