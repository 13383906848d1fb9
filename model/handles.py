"""The parts of a network, as `Network`'s methods return them."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.attributes import changed_by
from voltplast.model.checks.values import Limits
from voltplast.model.drives import Drive
from voltplast.model.groups import (
    Members,
    OutOfRangeError,
    as_written,
    ascending,
    checked_choice,
    chosen,
    indices,
    members_at,
)
from voltplast.model.neurons.sources import Model
from voltplast.model.normalise import Normalise
from voltplast.model.optimisers import Optimiser
from voltplast.model.patterns import Ends, Pattern
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule, bounds_of


@changed_by("set_rate", "set_spikes", "set_drive", "reset")
@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """A population, or some of it: a slice such as `cells[:800]`, or a group such as `cells[[6, 1, 3]]`.

    Attributes:
        name: The whole population's name.
        model: Its model, with the values that were drawn in place of each distribution.
        neurons: The indices, in the whole population, that this handle stands for: a range, or a group's array.
    """

    name: str
    model: Model
    neurons: Members
    _size: int
    _v0: Values
    _owner: object

    @property
    def n(self) -> int:
        """The number of neurons that this handle stands for."""
        return len(self.neurons)

    def __len__(self) -> int:
        return len(self.neurons)

    def __getitem__(self, which: int | slice | ArrayLike) -> "Population":
        """A slice, one neuron, or a group: by a mask, or by a list of indices, whose order it keeps."""
        if isinstance(which, numbers.Integral):
            if not -self.n <= int(which) < self.n:
                raise OutOfRangeError(f"{self._label}[{which}]: the index must be below {self.n}")
            which = slice(int(which), int(which) + 1 or None)
        if isinstance(which, slice):
            if not (positions := range(self.n)[which]) or positions.step < 0:
                raise ValueError(f"{self._label}[...] must select some of its {self.n} neurons, in order, got {which}")
            return replace(self, neurons=self.neurons[which])
        choice = checked_choice(self._label, which, "neuron")
        neurons = members_at(self.neurons, chosen(self._label, choice, self.n, "neuron"))
        neurons.flags.writeable = False
        return replace(self, neurons=neurons)

    @property
    def _is_whole(self) -> bool:
        return self.n == self._size and ascending(self.neurons)

    @property
    def _label(self) -> str:
        return self.name if self._is_whole else f"{self.name}[{as_written(self.neurons)}]"

    def __repr__(self) -> str:
        return f"<Population {self._label}: {self.n} x {self.model}>"


@changed_by("set_weights", "set_learning", "set_rule")
@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The synapses of one call of `connect`. `projection[rows]` is some rows of its `weights`, to record and read."""

    name: str
    pre: Population
    post: Population
    rule: Rule | None
    pattern: Pattern
    receptor: str
    _weight: Values
    _delay: Values
    _plan: Plan | None
    _axonal_delay: Values = 0.0
    gain: float = 1.0
    normalise: Normalise | None = None
    _choices: tuple[Array | slice, ...] = ()
    _retuned: bool = False  # by set_rule
    signed: bool = False
    carries: str | None = None

    __iter__ = None  # its size is not known before it is wired, so a loop over it would never end

    def __getitem__(self, rows: int | slice | ArrayLike) -> "Projection":
        """One row, a slice, a list or a mask."""
        if isinstance(rows, slice):
            range(0)[rows]  # refuses what are no indices
            return replace(self, _choices=(*self._choices, rows))
        listed = [rows] if isinstance(rows, numbers.Integral) else rows
        return replace(self, _choices=(*self._choices, checked_choice(self.name, listed, "synapse")))

    def _rows(self, size: int) -> Array:
        """Those that were chosen, in their order, where the projection has `size` synapses."""
        rows: Members = range(size)
        for choice in self._choices:
            rows = members_at(rows, chosen(self.name, choice, len(rows), "synapse"))
        return indices(rows)

    @property
    def optimiser(self) -> Optimiser | None:
        return None if self._plan is None else self._plan.site.optimiser

    def _bounds(self, inhibitory: bool) -> Limits:
        return bounds_of(self.rule, inhibitory, self.signed)

    @property
    def _has_axonal_delay(self) -> bool:
        return not isinstance(self._axonal_delay, float) or self._axonal_delay > 0

    @property
    def _owner(self) -> object:
        return self.post._owner

    @property
    def _ends(self) -> Ends:
        return Ends(self.pre.neurons, self.post.neurons, self.pre.name == self.post.name)

    def __repr__(self) -> str:
        ends = f"{self.pre._label} to {self.post._label} ({self.receptor})"
        some, signed = ", some rows" if self._choices else "", ", signed" if self.signed else ""
        ends += f", carrying {self.carries}" if self.carries else ""
        return f"<Projection {self.name!r}{some}: {ends}, {self.rule or 'static'}, {self.pattern}{signed}>"


@changed_by("set_drive")
@dataclass(frozen=True, eq=False, repr=False)
class Driver:
    """A drive on a population."""

    name: str
    population: Population
    drive: Drive
    receptor: str

    @property
    def _owner(self) -> object:
        return self.population._owner

    def __repr__(self) -> str:
        return f"<Driver {self.name!r}: {self.drive} on {self.population._label} ({self.receptor})>"


@dataclass(frozen=True, eq=False)
class Probe:
    """A variable to record every so many steps. A projection's has no `neurons`, and no `rows` if it takes all."""

    target: str
    variable: str
    every: int
    neurons: Array | None
    rows: Array | None = None


# A population and a projection may have the same name, so a probe's key also says whether it is a projection's.
ProbeKey = tuple[bool, str, str]


def probe_key(target: Population | Projection, variable: str) -> ProbeKey:
    return isinstance(target, Projection), target.name, variable


def targets_by_name(
    populations: Mapping[str, Population], projections: Mapping[str, Projection], prefer: Callable[[Projection], bool]
) -> dict[str, Population | Projection]:
    """Where a name is both a population's and a projection's, it means the projection if that is preferred."""
    return {**projections, **populations, **{name: each for name, each in projections.items() if prefer(each)}}
