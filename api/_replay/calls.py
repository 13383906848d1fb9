"""The public calls: replay, a sweep of it, and its picture."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from voltplast._readers.inputs import gridded, recording_from
from voltplast._readers.options import ReadingOptions, reading_from
from voltplast._readers.spike_steps import Spikes
from voltplast._readers.voltage import Voltage
from voltplast._replay import figure
from voltplast._replay.experiment import Experiment, plan_for
from voltplast._replay.notes import note, note_another_origin
from voltplast._replay.settings import changed
from voltplast.model.arrays import Values
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import POSITIVE_TIME, check_instance, check_number
from voltplast.model.rules.rule import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COMBINATIONS = 10**6


def replay(
    voltage: Any,
    spikes: Any,
    rule: Rule,
    *,
    weight: Values,
    delay: Values = None,
    dt: float = 0.1,
    seed: int = 1,
    **reading: Unpack[ReadingOptions],
) -> pd.DataFrame:
    """What a rule does to synapses that receive `spikes` while their neuron's voltage is `voltage`.

    Args:
        voltage: Samples in mV, a (time, voltage) pair or two-column array, a Series or DataFrame indexed by time,
            a Neo signal, or a file. It is interpolated linearly onto the grid, from its first sample.
        spikes: Times in ms on the voltage's clock: one list, one list for each synapse, a dict of lists, a
            DataFrame such as `Simulation.spikes` gives, Neo spike trains, or a file.
        rule: Any rule that reads only the voltage.
        weight: The initial weight: a number, one value for each synapse, a dict by label, or a distribution.
        delay: In ms, in the same forms. The default is one step.
        dt: The grid's step in ms.
        seed: Fixes what is drawn from a distribution.
        **reading: What the data leave open: `sample_interval` (in ms, 0.1 for samples without times),
            `voltage_unit`, `time_unit`, `spike_time_unit`, `column`, `time_column`, `neuron`, `sweep`, `sheet`,
            `from_start`, `spike_sheet`, `spike_column`, `synapse_column`, `spike_layout` and `decimal`.

    Returns:
        The columns `synapse, initial, final`, where `final` is the weight at the last sample.
    """
    return Experiment(*load(voltage, spikes, rule, dt, reading), rule, weight, delay, seed).table()


def replay_sweep(
    voltage: Any,
    spikes: Any,
    rule: Rule,
    parameters: Mapping[str, Iterable[Any]] | pd.DataFrame,
    *,
    weight: Values,
    delay: Values = None,
    dt: float = 0.1,
    seed: int = 1,
    **reading: Unpack[ReadingOptions],
) -> pd.DataFrame:
    """`replay` for many values of the rule's parameters. The recording is read once.

    Args:
        parameters: A dict of lists, for all their combinations, or a DataFrame with a row for each set. A name is
            one of the rule's, such as "a_ltp" or "homeostasis.tau", or "weight" or "delay".

    Returns:
        A column for each parameter, then `synapse, initial, final`, with a row for each set and synapse.
    """
    sets = _parameter_sets(parameters)
    check_instance("replay_sweep: rule", rule, Rule, "a rule such as Clopath()")
    rules = [changed(rule, {k: v for k, v in each.items() if k not in ("weight", "delay")}) for each in sets]
    recording = load(voltage, spikes, rule, dt, reading)
    experiments = [
        Experiment(*recording, its_rule, each.get("weight", weight), each.get("delay", delay), seed)
        for its_rule, each in zip(rules, sets, strict=True)
    ]
    results = pd.concat([experiment.table() for experiment in experiments], ignore_index=True)
    swept = pd.DataFrame(sets)
    return swept.loc[swept.index.repeat(len(recording[1].labels))].reset_index(drop=True).join(results)


def plot_replay(
    voltage: Any,
    spikes: Any,
    rule: Rule,
    *,
    weight: Values,
    delay: Values = None,
    dt: float = 0.1,
    seed: int = 1,
    **reading: Unpack[ReadingOptions],
) -> "Figure":
    """A new figure of the voltage, the rule's filters, the spikes and the weights. The arguments are `replay`'s."""
    from matplotlib import pyplot

    experiment = Experiment(*load(voltage, spikes, rule, dt, reading), rule, weight, delay, seed)
    picture = pyplot.figure(figsize=figure.SIZE, layout="constrained")
    figure.draw(picture, experiment)
    return picture


def load(voltage: Any, spikes: Any, rule: Rule, dt: float, options: Mapping[str, Any]) -> tuple[Voltage, Spikes]:
    reading = reading_from("replay", options, ["weight", "delay", "dt", "seed"])
    dt = check_number("replay: dt", dt, POSITIVE_TIME)
    plan_for(rule, -70.0, dt)  # a rule that cannot be replayed is refused before a long file is read
    recording = gridded(*recording_from(voltage, spikes, reading), dt)
    if recording[1].note:
        note(recording[1].note)
    note_another_origin(rule, recording[0].samples)
    return recording


def _parameter_sets(parameters: Any) -> list[dict[str, Any]]:
    label = "replay_sweep: parameters"
    check_instance(label, parameters, (Mapping, pd.DataFrame), "a dict such as {'a_ltp': [4e-5, 8e-5]}, or a DataFrame")
    if isinstance(parameters, pd.DataFrame):
        sets = [{str(name): value for name, value in row.items()} for row in parameters.to_dict("records")]
    else:
        lists = [
            list(each) if isinstance(each, Iterable) and not isinstance(each, str) else [each]
            for each in parameters.values()
        ]
        if (count := math.prod(map(len, lists))) > _MOST_COMBINATIONS:
            raise ValueError(f"{label} must give at most {_MOST_COMBINATIONS:,} combinations, got {count:,}")
        sets = [dict(zip(parameters, values, strict=True)) for values in itertools.product(*lists)]
    if not sets or not sets[0]:
        raise ValueError(f"{label} must give at least one value for each of at least one name, got {shown(parameters)}")
    return sets
