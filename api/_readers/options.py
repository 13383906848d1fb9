"""What a user can say about a recording that the recording leaves open."""

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, unit_named
from voltplast.model.checks.errors import unknown_name
from voltplast.model.checks.values import (
    POSITIVE_TIME,
    check_choice,
    check_count,
    check_flag,
    check_instance,
    check_number,
)
from voltplast.model.parameters import Check, Parameters, checked, optional


class ReadingOptions(TypedDict, total=False):
    sample_interval: float | None
    voltage_unit: str | None
    time_unit: str | float | None
    spike_time_unit: str | float | None
    column: str | int | None
    time_column: str | int | None
    neuron: str | int | None
    sweep: int | None
    spike_column: str | int | None
    synapse_column: str | int | None
    spike_layout: str | None
    decimal: str | None
    sheet: str | int | None
    spike_sheet: str | int | None
    from_start: bool


class NamedUnit(float):
    """A size that was given as a word, such as "s", and so is not the length of a step."""


def _unit(sizes: dict[str, float]) -> Check:
    def check(label: str, value: Any) -> float:
        if sizes is MILLISECONDS and not isinstance(value, str):
            return check_number(label, value, POSITIVE_TIME)
        known = unit_named(value) if isinstance(value, str) else None
        return NamedUnit(sizes[check_choice(label, known if known in sizes else value, sizes, "unit")])

    return optional(check)


def _name(label: str, value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if value is None else str(check_instance(label, value, (str, int), "a name or a whole number"))


def _choice(*choices: str) -> Check:
    return optional(lambda label, value: check_choice(label, value, choices))


class Reading(Parameters):
    """The checked options. A unit is held as its size in ms or mV."""

    sample_interval: Any = checked(optional(lambda label, ms: check_number(label, ms, POSITIVE_TIME)), default=None)
    voltage_unit: Any = checked(_unit(MILLIVOLTS), default=None)
    time_unit: Any = checked(_unit(MILLISECONDS), default=None)
    spike_time_unit: Any = checked(_unit(MILLISECONDS), default=None)
    column: Any = checked(_name, default=None)
    time_column: Any = checked(_name, default=None)
    neuron: Any = checked(_name, default=None)
    sweep: Any = checked(optional(lambda label, value: check_count(label, value, least=1)), default=None)
    spike_column: Any = checked(_name, default=None)
    synapse_column: Any = checked(_name, default=None)
    spike_layout: Any = checked(_choice("columns", "rows"), default=None)
    decimal: Any = checked(_choice("point", "comma"), default=None)
    sheet: Any = checked(_name, default=None)
    spike_sheet: Any = checked(_name, default=None)
    from_start: Any = checked(check_flag, default=False)


def reading_from(call: str, options: Mapping[str, Any], others: Iterable[str] = ()) -> Reading:
    """`others` are the call's own keywords, which a misspelt name may have meant."""
    for name in options.keys() - ReadingOptions.__annotations__.keys():
        raise TypeError(unknown_name(call, "argument", name, [*others, *ReadingOptions.__annotations__]))
    try:
        return Reading(**options)
    except (ValueError, TypeError) as error:
        raise type(error)(str(error).replace("Reading.", f"{call}: ")) from None


def option(name: str, *values: str) -> str:
    """How a message names an option, for the command line and for Python at once."""
    flag = "--" + name.replace("_", "-")
    return f"{' or '.join(f'{flag} {value}' for value in values) or flag} ({name}= in Python)"
