"""Named arrays, as NumPy's archives and MATLAB's files hold them: which are samples, and what belongs to which."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from voltplast._readers import objects
from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, Role, composed, role_of, split_unit, unit_named
from voltplast._readers.table import SWEEP_NUMBER, Column
from voltplast.model.arrays import Array

# What a field may say about samples. The first that fits counts.
_SUBJECTS = {
    "time unit": r"(?:t|x|time|dt) ?units?",
    "unit": r"y? ?units?",
    "rate": r"fs|sr|s ?rate|s ?freq|f ?samp\w*|samp\w* ?(?:rate|freq\w*)\w*|samples per sec\w*|abtastrate",
    "interval": r"dt|time ?step|samp\w* ?(?:interval|period)\w*",
    "vague rate": r"rate",
    "vague interval": r"si|interval|dx|delta ?t|sampl\w* ?time",
    "scale": r"y? ?scal(?:e|ing)(?: ?factor)?|conversion(?: ?factor)?|multiplier|lsb|per (?:bit|count)",
    "gain": r"gain",
    "offset": r"y? ?offset",
    "time": r"t|tt|ts|t ?(?:vec|axis)|time ?(?:s|stamps?|points?|vec|vector|axis|base)?|zeit|temps|tiempo|tempo|tijd",
    "title": r"title|name|label",
}
_FILLERS = {"in", "of", "adc", "daq", "acq", "acquisition", "ai", "rec", "recording", "data"}
_SETTINGS = re.compile(
    r"(?i)pars?\b|param|setup|setting|config|cfg|opt(?:s|ion)|info|meta|head|hdr|prot|prop|attr|acq|daq|^[ph]$"
)
_OF_THE_WHOLE = re.compile(r"(?i)sim|exp|rig|rec|model|data|sampl|amp|tim|clock|run|sys|meas|file|var")
_BARE = re.compile(r"(?i)values?|data|y|samples|signal|trace|raw")
_NO_VOLTAGE = re.compile(r"(?:i|im|iinj|imon|stim\w*|cmd|command|ramp|temp|temperature|bath|cam\w*|ttl|trig\w*)\b")
_HEKA = re.compile(r"Trace_[0-9]+_[0-9]+_([0-9]+)_[0-9]+")
_INDEX = re.compile(r"[({ ]([0-9]+)\b[)}]?(?!.*[({ ][0-9])")
_FEW = 64


def words_of(name: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z]{2})", " ", name[:200])
    return re.findall(r"[0-9]+|[^\W\d_]+", parted.lower())


def index_in(name: str) -> int | None:
    return int(found[1]) if (found := _INDEX.search(name)) else None


@dataclass(frozen=True, eq=False)
class Variable:
    """A text, a number, a vector, or one column of a matrix, under a name such as `data(2).v`.

    Attributes:
        matrix: The name of the matrix that it is a column of.
        sweep: Its sweep, where the file says that it has one.
        fixed_unit: The unit that its format prescribes.
    """

    name: str
    value: Any
    matrix: str | None = None
    sweep: int | None = None
    fixed_unit: str | None = None

    @cached_property
    def struct(self) -> tuple[str, ...]:
        return tuple(re.split(r"\.(?![0-9])", self.name)[:-1])

    @cached_property
    def field(self) -> str:
        return self.name[sum(len(each) + 1 for each in self.struct) :]

    @property
    def family(self) -> str:
        """What the elements of a cell array or a struct array, or the columns of a matrix, have in common."""
        return _INDEX.sub("", self.name)

    @property
    def index(self) -> int | None:
        return index_in(self.name)

    @property
    def size(self) -> int:
        return 0 if isinstance(self.value, str) else len(self.value)

    @property
    def is_in_settings(self) -> bool:
        return any(map(_SETTINGS.search, self.struct))

    @cached_property
    def column(self) -> Column:
        return objects.plain_column(self.name, self.name, self.value)

    @cached_property
    def meaning(self) -> tuple[str, str | None, set[str]]:
        """A subject, a unit and the words that say whose it is: `dt_soma_ms` is an interval, in ms, of the soma."""
        text = "interval" if self.field == "Ts" and self.size == 1 else " ".join(words_of(self.field))
        for subject, pattern in _SUBJECTS.items():
            if found := re.search(rf"\b(?:{pattern})\b", text):
                rest = [word for word in text.replace(found[0], " ", 1).split() if word not in _FILLERS]
                # In v_units and t_v, the v is the variable.
                units = [word for word in rest if word != "v" and unit_named(word) and word not in ("sample", "step")]
                return subject, units[-1] if units else None, set(rest) - set(units[-1:])
        return "", None, set()


class Variables:
    """All that a file holds. `vectors` are what its listing numbers as columns."""

    def __init__(self, path: str, named: Mapping[str, Array | str]) -> None:
        self.path, self.arrays = path, dict(_arrays(named))
        self.all = [Variable(name, text) for name, text in named.items() if isinstance(text, str)]
        self.all += _variables(self.arrays)
        self.vectors = [each for each in self.all if not isinstance(each.value, str) and each.size != 1]
        self._longest = max((each.size for each in self.vectors), default=0)
        self._within: dict[tuple[str, ...], list[Variable]] = defaultdict(list)
        self._beneath: dict[tuple[str, tuple[str, ...]], list[Variable]] = defaultdict(list)
        for each in self.all:
            self._within[each.struct].append(each)
            for depth in range(len(each.struct) + 1):
                self._beneath[each.meaning[0], each.struct[:depth]].append(each)
        self._signals = {
            struct: {each.family: each for each in fields if each.size > 1 and not each.meaning[0]}
            for struct, fields in self._within.items()
        }
        self._owners = {word for each in self.vectors if not each.meaning[0] for word in words_of(each.name)}
        self._fields = {(each.struct, each.field): each for each in self.all}

    def beside(self, variable: Variable) -> list[Variable]:
        return self._within[variable.struct]

    def field(self, beside: Variable, name: str) -> Variable | None:
        return self._fields.get((beside.struct, name))

    def is_short(self, vector: Variable) -> bool:
        """More like a list of settings than like samples."""
        return _is_short(vector.size, self._longest)

    def sweeps(self) -> dict[int, list[Variable]]:
        """The vectors of each sweep. Those of no sweep serve all."""
        return {
            number: [each for each in self.vectors if each.sweep in (None, number) and each.fixed_unit != "s"]
            for number in sorted({each.sweep for each in self.vectors if each.sweep is not None})
        }

    def about(self, vector: Variable, *subjects: str) -> list[Variable]:
        """All fields on these subjects, whosever they are."""
        return [each for subject in subjects for each in self._beneath[subject, ()] if each is not vector]

    def nearness(self, field: Variable, vector: Variable) -> tuple[int, int, int] | None:
        """Greater for a field that is more surely the vector's own. None for one that is another's.

        What counts first is the depth of the struct that holds both, then the words that their names share, and
        last how deep the field lies in a struct of settings.
        """
        pairs = enumerate(zip(field.struct, vector.struct, strict=False))
        depth = next((i for i, (a, b) in pairs if a != b), min(len(field.struct), len(vector.struct)))
        own = set(words_of(" ".join([*vector.struct[depth:], vector.field])))
        aside = field.struct[depth:]
        path, whose = set(words_of(" ".join(aside))), field.meaning[2]
        strange = (whose | set(filter(str.isdigit, path))) - own
        is_anothers = any(word.isdigit() or word in self._owners for word in strange)
        if is_anothers or any(map(_NO_VOLTAGE.match, (whose | path) - own)):
            return None
        if strange and field.meaning[0] not in ("rate", "interval"):
            return None
        is_general = not aside or _SETTINGS.search(aside[0]) or _OF_THE_WHOLE.match(aside[0]) or path & own
        if len(vector.struct) > depth and not is_general:
            return None
        for end in range(depth + 1, len(field.struct) + 1):
            signals = self._signals.get(field.struct[:end], {}).values()
            has_samples = any(len(vector.struct) > depth or not self.is_short(each) for each in signals)
            if has_samples and not any(map(_SETTINGS.search, field.struct[depth:end])):
                return None
        return depth, len((whose | path) & own) - len(strange), -len(aside)

    def nearest(self, vector: Variable, subject: str, of_text: bool = False) -> Variable | None:
        """The one number or text on that subject that is nearest. None if there is none, or several that differ."""
        for depth in range(len(vector.struct), -1, -1):
            fields = self._beneath[subject, vector.struct[:depth]]
            fields = [each for each in fields if (isinstance(each.value, str) if of_text else is_number(each))]
            if ranks := {each: rank for each in fields if (rank := self.nearness(each, vector))}:
                best = max(ranks.values())
                found = [each for each in ranks if ranks[each] == best]
                return found[0] if len({str(each.value) for each in found}) == 1 else None
        return None

    def is_own(self, field: Variable, vector: Variable) -> bool:
        """It is named after the vector, or stands in a struct that holds no other samples."""
        rank = self.nearness(field, vector)
        signals = self._signals[vector.struct].values()
        is_alone = all(each.family == vector.family or self.is_short(each) for each in signals)
        return rank is not None and (rank[1] > 0 or (field.struct == vector.struct and is_alone))

    def own_text(self, vector: Variable, subject: str) -> str:
        found = self.nearest(vector, subject, of_text=True)
        return found.value.strip() if found is not None and self.is_own(found, vector) else ""

    def unit_of(self, vector: Variable) -> str | None:
        """As its format, its name or its own field has it."""
        if unit := vector.fixed_unit or split_unit(_INDEX.sub("", vector.field))[1]:
            return unit
        if vector.meaning[0] == "time":
            return "s" if self.is_from_spike2(vector) else None
        text = self.own_text(vector, "unit")
        if (unit := unit_named(text)) in MILLISECONDS or not re.fullmatch(r"[^\s,;]+", unit or text):
            return None  # it speaks of the times, or of several things
        return text if unit in (None, "other") else unit

    def is_from_spike2(self, vector: Variable) -> bool:
        """Spike2 and Signal export a struct for each channel, with all times in s."""
        marks = ("interval", "resolution") if vector.field == "times" else ("interval",)
        is_samples = _INDEX.sub("", vector.field) in ("values", "times")
        has_label = any(self.field(vector, name) for name in ("title", "units", "scale", "start", "length"))
        return is_samples and has_label and any(self.field(vector, name) for name in marks)

    def role_of(self, vector: Variable) -> Role:
        field = _INDEX.sub("", vector.field)
        if vector.meaning[0] == "time" or vector.fixed_unit == "s":
            return "time"
        if vector.matrix and self.field(vector, "codes"):  # the shapes of Spike2's spikes
            return "other"
        spaced = " ".join(words_of(field))
        role = "unknown" if _BARE.fullmatch(field) else role_of(field)
        if role == "unknown" and not _BARE.fullmatch(field):
            role = "other" if _NO_VOLTAGE.match(spaced) else "voltage" if role_of(spaced) == "voltage" else role
        if role in ("unknown", "label") and (unit := self.unit_of(vector)):
            return "voltage" if unit in MILLIVOLTS else "other" if unit_named(unit) != "steps" else role
        if _BARE.fullmatch(field) and vector.struct and role_of(vector.struct[-1]) in ("voltage", "time"):
            return role_of(vector.struct[-1])
        return role

    def named(self, among: list[Variable], wanted: str) -> list[Variable]:
        """By its whole name, its position from 1, or a part of its name, which several may share."""

        def bare(name: str) -> str:
            return " ".join(split_unit(name)[0])

        wanted = composed(wanted)
        tests: list[Callable[[int, Variable], bool]] = [
            lambda i, each: composed(each.name) == wanted,
            lambda i, each: bare(composed(each.name)) == bare(wanted) != "" and not wanted.isdigit(),
            lambda i, each: str(i + 1) == wanted,
            lambda i, each: wanted in (each.family, each.matrix, each.field, _INDEX.sub("", each.field)),
            lambda i, each: wanted == re.sub(r"\(([0-9]+)\)(\.\w+)", r"\2{\1}", each.name),  # as HDF5 stores it
            lambda i, each: wanted in (".".join(each.struct), *each.struct, self.own_text(each, "title")),
        ]
        matches = ([each for i, each in enumerate(among) if test(i, each)] for test in tests)
        return next(filter(None, matches), [])


def is_number(variable: Variable) -> bool:
    return variable.size == 1 and variable.value.dtype.kind in "iuf"


def _is_short(length: int, longest: int) -> bool:
    return length <= _FEW and 10 * length <= longest


def _arrays(named: Mapping[str, Array | str]) -> Iterator[tuple[str, Array]]:
    for name, value in named.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            yield from ((field, value[field].ravel()) for field in value.dtype.names)
        elif isinstance(value, np.ndarray):
            yield name, value.squeeze()


def _variables(shaped: Mapping[str, Array]) -> Iterator[Variable]:
    found: list[Variable] = []
    clocks = [Variable(name, array) for name, array in shaped.items() if array.ndim == 1]
    lengths = {(each.struct, each.size) for each in clocks if each.meaning[0] == "time" and not each.meaning[2]}
    for name, array in shaped.items():
        if array.ndim < 2 or not array.size:
            found.append(Variable(name, array.ravel()))
        elif array.ndim <= 3 and array.size // max(array.shape) <= objects.MOST_COLUMNS:
            found += _columns(name, array, lengths)
    stated = {each: int(number[1]) for each in found if each.sweep is None and (number := _stated_sweep(each))}
    order = {number: i + 1 for i, number in enumerate(sorted(set(stated.values())))}
    return (replace(each, sweep=order[stated[each]]) if each in stated else each for each in found)


def _stated_sweep(variable: Variable) -> re.Match[str] | None:
    return SWEEP_NUMBER.search(variable.name) if variable.size > 1 else None


def _columns(name: str, array: Array, clocks: set[tuple[tuple[str, ...], int]]) -> list[Variable]:
    """Time runs along the side that is as long as the times beside it, or else along the longest."""
    struct, longest = Variable(name, array).struct, max(array.shape)
    merits = [((struct, side) in clocks and not _is_short(side, longest), side) for side in array.shape]
    columns = np.moveaxis(array, merits.index(max(merits)), -1)
    if array.ndim == 3:  # channels by sweeps
        return [Variable(f"{name} {i + 1}", columns[i, k], name, k + 1) for k, i in np.ndindex(columns.shape[1::-1])]
    if (heka := _HEKA.fullmatch(name)) and len(columns) == 2:
        # Unless told to scale them, HEKA writes seconds beside volts or amperes, and does not say which.
        peak = np.nanmax(np.abs(columns[1]), initial=0)
        is_unscaled = peak < 1 and np.ptp(columns[0]) < 0.005 * (len(columns[0]) - 1)
        units: list[str | None] = ["s", "A" if peak < 1e-5 else "V"] if is_unscaled else [None, None]
        return [Variable(f"{name} {i + 1}", columns[i], name, int(heka[1]), units[i]) for i in (0, 1)]
    return [Variable(f"{name} {i + 1}", column, name) for i, column in enumerate(columns)]
