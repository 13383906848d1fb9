"""Named arrays, as NumPy's archives and MATLAB's files hold them: which are samples, and what belongs to which."""

import re
import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voltplast._readers import objects
from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, Role, role_of, split_unit, unit_named
from voltplast._readers.options import option
from voltplast._readers.table import SWEEP_NUMBER, Column, answering, foremost
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown, unknown_name

# What a field may say about samples. The first that fits counts.
_SUBJECTS = {
    "time unit": r"(?:t|x|time|dt) ?units?",
    "unit": r"y? ?units?",
    "rate": r"fs|sr|s ?rate|s ?freq|f ?samp\w*|samp\w* ?(?:rate|freq\w*)\w*|samples per sec\w*|abtastrate",
    "interval": r"dt|time ?step|samp\w* ?(?:interval|period)\w*",
    "vague rate": r"rate",
    "vague interval": r"si|interval|dx|x ?scale|delta ?t|sampl\w* ?time",
    "scale": r"y? ?scal(?:e|ing)(?: ?factor)?|conversion(?: ?factor)?|multiplier|lsb|per (?:bit|count)",
    "gain": r"gain",
    "offset": r"y? ?offset",
    "time": r"t|tt|ts|t ?(?:vec|axis)|time ?(?:s|stamps?|points?|vec|vector|axis|base)?|zeit|temps|tiempo|tempo|tijd",
    "title": r"title|name|label",
}
_SHORTHANDS = {"Ts": "interval", "kHz": "fs khz"}  # of lone numbers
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


def titles(variables: list["Variable"]) -> str:
    return shown(list(dict.fromkeys(each.name for each in variables))[:50])


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable(Column):
    """A column under a name such as `data(2).v`, which finds its unit, its title and much else in the fields near it.

    Attributes:
        text: What it holds in place of cells.
        matrix: The name of the matrix that it is a column of.
        sweep: Its sweep, where the file says that it has one.
    """

    file: "Variables"
    text: str | None = None
    matrix: str | None = None
    sweep: int | None = None

    @cached_property
    def struct(self) -> tuple[str, ...]:
        return tuple(re.split(r"\.(?![0-9])", self.name)[:-1])

    @cached_property
    def field(self) -> str:
        return self.name[sum(len(each) + 1 for each in self.struct) :]

    @cached_property
    def family(self) -> str:
        """What the elements of a cell array or a struct array, or the columns of a matrix, have in common."""
        return _INDEX.sub("", self.name)

    @property
    def stem(self) -> str:
        return _INDEX.sub("", self.field)

    @property
    def index(self) -> int | None:
        return index_in(self.name)

    @property
    def size(self) -> int:
        return len(self.cells)

    @property
    def is_in_settings(self) -> bool:
        return any(map(_SETTINGS.search, self.struct))

    @property
    def is_short(self) -> bool:
        """More like a list of settings than like samples."""
        return _is_short(self.size, self.file.longest)

    @property
    def beside(self) -> dict[str, "Variable"]:
        """The fields of its struct."""
        return self.file.structs[self.struct]

    @property
    def table(self) -> list["Variable"]:
        """The columns of its matrix, or itself alone."""
        same = self.file.matrices[self.matrix] if self.matrix else [self]
        is_layered = self.matrix and self.file.arrays[self.matrix].ndim == 3
        return [each for each in same if each.sweep == self.sweep] if is_layered else same

    @cached_property
    def meaning(self) -> tuple[str, str | None, set[str]]:
        """A subject, a unit and the words that say whose it is: `dt_soma_ms` is an interval, in ms, of the soma."""
        text = " ".join(words_of(_SHORTHANDS.get(self.field, self.field) if self.size == 1 else self.field))
        for subject, pattern in _SUBJECTS.items():
            if found := re.search(rf"\b(?:{pattern})\b", text):
                rest = [word for word in text.replace(found[0], " ", 1).split() if word not in _FILLERS]
                # In v_units and t_v, the v is the variable.
                units = [word for word in rest if word != "v" and unit_named(word) not in (None, "steps")]
                return subject, units[-1] if units else None, set(rest) - set(units[-1:])
        return "", None, set()

    @property
    def subject(self) -> str:
        return self.meaning[0]

    @cached_property
    def unit(self) -> str | None:
        """As its format, its name or its own field has it."""
        if unit := self.stated_unit or split_unit(self.stem)[1]:
            return unit
        if self.subject == "time":
            return "s" if self.is_from_spike2 else None
        text = self.own_text("unit")
        if (unit := unit_named(text)) in MILLISECONDS or not re.fullmatch(r"[^\s,;]+", unit or text):
            return None  # it speaks of the times, or of several things
        return text if unit in (None, "other") else unit

    @property
    def time_unit(self) -> str | None:
        """What the file says of its times, or of the interval of its samples."""
        fields = [self.nearest("time unit", of_text=True), self.nearest("unit", of_text=True)]
        said = [each.text for each in fields if each and (each.struct == self.struct or each.subject != "unit")]
        units = [unit for text in said if (unit := unit_named(text)) in MILLISECONDS]
        return "s" if self.is_from_spike2 else next(iter(units), None)

    @property
    def is_from_spike2(self) -> bool:
        """Spike2 and Signal export a struct for each channel, with all times in s."""
        marks = {"interval", "resolution"} if self.field == "times" else {"interval"}
        has_label = self.beside.keys() & {"title", "units", "scale", "start", "length"}
        return bool(self.stem in ("values", "times") and has_label and self.beside.keys() & marks)

    @cached_property
    def role(self) -> Role:
        if self.subject == "time" or self.stated_unit in MILLISECONDS:
            return "time"
        if self.matrix and "codes" in self.beside:  # the shapes of Spike2's spikes
            return "other"
        spaced, is_bare = " ".join(words_of(self.stem)), _BARE.fullmatch(self.stem)
        role = "unknown" if is_bare else role_of(self.stem)
        if role == "unknown":
            role = "other" if _NO_VOLTAGE.match(spaced) else "voltage" if role_of(spaced) == "voltage" else role
        if role in ("unknown", "label") and self.unit:
            return "voltage" if self.unit in MILLIVOLTS else "other" if self.unit != "steps" else role
        outer = role_of(self.struct[-1]) if is_bare and self.struct else role
        return outer if outer in ("voltage", "time") else role

    def nearness(self, field: "Variable") -> tuple[int, ...]:
        """Greater for a field that more surely speaks of this variable. Empty for one that is another's.

        What counts first is the depth of the struct that holds both, then the words that their names share, and
        last how deep the field lies in a struct of settings.
        """
        pairs = enumerate(zip(field.struct, self.struct, strict=False))
        depth = next((i for i, (a, b) in pairs if a != b), min(len(field.struct), len(self.struct)))
        own, aside = set(words_of(" ".join([*self.struct[depth:], self.field]))), field.struct[depth:]
        path, whose = set(words_of(" ".join(aside))), field.meaning[2]
        strange = (whose | set(filter(str.isdigit, path))) - own
        is_anothers = any(word.isdigit() or word in self.file.owners for word in strange)
        if is_anothers or any(map(_NO_VOLTAGE.match, (whose | path) - own)):
            return ()
        if strange and field.subject not in ("rate", "interval"):
            return ()
        is_general = not aside or _SETTINGS.search(aside[0]) or _OF_THE_WHOLE.match(aside[0]) or path & own
        if len(self.struct) > depth and not is_general:
            return ()
        for end in range(depth + 1, len(field.struct) + 1):  # a struct with samples of its own keeps its fields
            if self.file.signals[field.struct[:end]] and not any(map(_SETTINGS.search, field.struct[depth:end])):
                return ()
        return depth, len((whose | path) & own) - len(strange), -len(aside)

    def nearest(self, subject: str, of_text: bool = False) -> "Variable | None":
        """The one number or text on that subject that is nearest. None if there is none, or several that differ."""
        for depth in range(len(self.struct), -1, -1):
            fields = self.file.beneath[subject, self.struct[:depth]]
            fields = [
                each for each in fields if (each.text is not None if of_text else self.number_in(each) is not None)
            ]
            if found := foremost(filter(self.nearness, fields), self.nearness):
                return found[0] if len({(each.text, self.number_in(each)) for each in found}) == 1 else None
        return None

    def number_in(self, field: "Variable | None") -> float | None:
        """A field holds one number for all, or one for each of an array's recordings."""
        if field is None or field.cells.dtype.kind not in "iuf" or not field.size:
            return None
        if field.size == 1 or not np.ptp(field.cells):
            return float(field.cells[0])
        is_for_each = self.index and field.size == self.file.last_index[self.family]
        return float(field.cells[(self.index or 1) - 1]) if is_for_each else None

    def owns(self, field: "Variable") -> bool:
        """The field is named after it, or stands in its struct, which holds no other samples."""
        rank, is_alone = self.nearness(field), self.file.signals[self.struct] <= {self.family}
        return bool(rank) and (rank[1] > 0 or (field.struct == self.struct and is_alone))

    def own_text(self, subject: str) -> str:
        found = self.nearest(subject, of_text=True)
        return str(found.text).strip() if found is not None and self.owns(found) else ""

    def as_column(self, name: str, unit: str | None = None) -> Column:
        return replace(objects.plain_column(self.name, name, self.cells), stated_unit=unit)


class Variables:
    """All that a file holds.

    Attributes:
        vectors: What its listing numbers as columns.
        beneath: The fields on a subject, in a struct or further in.
        signals: The families of samples in a struct.
        owners: The words in the names of all samples.
    """

    def __init__(self, path: str, named: Mapping[str, Array | str]) -> None:
        self.path, self.arrays = path, dict(_arrays(named))
        file = weakref.proxy(self)  # a cycle would keep the samples of one file after another in memory
        self.all = [Variable(name, np.empty(0), file=file, text=s) for name, s in named.items() if isinstance(s, str)]
        self.all += _variables([_whole(name, array, file) for name, array in self.arrays.items()])
        self.vectors = [each for each in self.all if each.text is None and each.size != 1]
        self.longest = max((each.size for each in self.vectors), default=0)
        self.last_index = {each.family: each.index for each in self.vectors}
        self.owners = {word for each in self.vectors if not each.subject for word in words_of(each.name)}
        self.structs: dict[tuple[str, ...], dict[str, Variable]] = defaultdict(dict)
        self.beneath: dict[tuple[str, tuple[str, ...]], list[Variable]] = defaultdict(list)
        self.signals: dict[tuple[str, ...], set[str]] = defaultdict(set)
        self.matrices: dict[str | None, list[Variable]] = defaultdict(list)
        for each in self.all:
            self.matrices[each.matrix].append(each)
            self.structs[each.struct][each.field] = each
            for depth in range(len(each.struct) + 1):
                self.beneath[each.subject, each.struct[:depth]].append(each)
            if each.size > 1 and not each.subject and not each.is_short:
                self.signals[each.struct].add(each.family)

    def sweeps(self) -> dict[int, list[Variable]]:
        """The vectors of each sweep. Those of no sweep serve all."""
        return {
            number: [each for each in self.vectors if each.sweep in (None, number) and each.stated_unit != "s"]
            for number in sorted({each.sweep for each in self.vectors if each.sweep is not None})
        }

    def about(self, *subjects: str) -> list[Variable]:
        """All fields on these subjects, whosever they are."""
        return [each for subject in subjects for each in self.beneath[subject, ()]]

    def named(self, keyword: str, wanted: str, among: list[Variable]) -> list[Variable]:
        """Several may share a part of their names."""
        found = answering(
            among,
            wanted,
            lambda each: [each.family, each.matrix, each.field, each.stem],
            lambda each: [re.sub(r"\(([0-9]+)\)(\.\w+)", r"\2{\1}", each.name)],  # as HDF5 stores it
            lambda each: [".".join(each.struct), *each.struct, each.own_text("title")],
        )
        if not found:
            names = [each.name for each in sorted(among, key=lambda each: each.is_short)[:50]]
            raise ValueError(unknown_name(f"{self.path}: {option(keyword)}", "column", wanted, names))
        return found

    def only(self, keyword: str, wanted: str, among: list[Variable]) -> Variable:
        if len(found := self.named(keyword, wanted, among)) > 1:
            raise ValueError(f"{self.path}: {wanted!r} may be any of {titles(found)}. Give {option(keyword)} in full.")
        return found[0]


def _whole(name: str, array: Array, file: Variables) -> Variable:
    if array.dtype.kind == "m":
        return Variable(name, array / np.timedelta64(1, "ms"), file=file, stated_unit="ms")
    return Variable(name, array, file=file)


def _variables(arrays: list[Variable]) -> list[Variable]:
    """With each matrix parted into columns, and the sweeps that names state."""
    found: list[Variable] = []
    vectors = (each for each in arrays if each.cells.ndim == 1)
    clocks = {(each.struct, each.size) for each in vectors if each.subject == "time" and not each.meaning[2]}
    for each in arrays:
        if (cells := each.cells).ndim < 2 or not cells.size:
            found.append(replace(each, cells=cells.ravel()))
        elif cells.ndim <= 3 and cells.size // max(cells.shape) <= objects.MOST_COLUMNS:
            found += _columns(replace(each, matrix=each.name), clocks)
    named = (each for each in found if each.sweep is None and each.size > 1)
    stated = {each: int(number[1]) for each in named if (number := SWEEP_NUMBER.search(each.name))}
    order = {number: i + 1 for i, number in enumerate(sorted(set(stated.values())))}
    return [replace(each, sweep=order[stated[each]]) if each in stated else each for each in found]


def _is_short(length: int, longest: int) -> bool:
    return length <= _FEW and 10 * length <= longest


def _arrays(named: Mapping[str, Array | str]) -> Iterator[tuple[str, Array]]:
    for name, value in named.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            yield from ((field, value[field].ravel()) for field in value.dtype.names)
        elif isinstance(value, np.ndarray):
            yield name, value.squeeze()


def _columns(matrix: Variable, clocks: set[tuple[tuple[str, ...], int]]) -> list[Variable]:
    """Time runs along the side that is as long as the times beside it, or else along the longest."""
    shape = matrix.cells.shape
    merits = [((matrix.struct, side) in clocks and not _is_short(side, max(shape)), side) for side in shape]
    columns = np.moveaxis(matrix.cells, merits.index(max(merits)), -1)

    def column(i: int, cells: Array, sweep: int | None = None, unit: str | None = matrix.stated_unit) -> Variable:
        return replace(matrix, name=f"{matrix.name} {i + 1}", cells=cells, sweep=sweep, stated_unit=unit)

    if columns.ndim == 3:  # channels by sweeps
        return [column(i, columns[i, k], k + 1) for k, i in np.ndindex(columns.shape[1::-1])]
    if (heka := _HEKA.fullmatch(matrix.name)) and len(columns) == 2:
        # Unless told to scale them, HEKA writes seconds beside volts or amperes, and does not say which.
        peak = np.nanmax(np.abs(columns[1]), initial=0)
        is_unscaled = peak < 1 and np.ptp(columns[0]) < 0.005 * (len(columns[0]) - 1)
        units: list[str | None] = ["s", "A" if peak < 1e-5 else "V"] if is_unscaled else [None, None]
        return [column(i, columns[i], int(heka[1]), units[i]) for i in (0, 1)]
    return [column(i, cells) for i, cells in enumerate(columns)]
