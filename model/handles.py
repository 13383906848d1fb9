"""The parts of a network, as `Network`'s methods return them."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import shown
from voltplast.model.drives import Drive
from voltplast.model.neurons.sources import Model
from voltplast.model.patterns import Ends, Pattern
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """A population, or a slice of one such as `cells[:800]`.

    Attributes:
        name: The whole population's name.
        model: Its model, with the values that were drawn in place of each distribution.
        neurons: The indices, in the whole population, that this handle stands for.
    """

    name: str
    model: Model
    neurons: range
    _size: int
    _v0: Values
    _owner: object

    @property
    def n(self) -> int:
        """The number of neurons that this handle stands for."""
        return len(self.neurons)

    def __len__(self) -> int:
        return len(self.neurons)

    def __getitem__(self, which: int | slice) -> "Population":
        if isinstance(which, numbers.Integral):
            if not -self.n <= int(which) < self.n:
                raise _NoSuchNeuronError(f"{self._label}[{which}]: the index must be below {self.n}")
            which = slice(which, int(which) + 1 or None)
        if not isinstance(which, slice):
            raise TypeError(f"{self._label}[...] takes a slice or one index, got {shown(which)}; for a list use Pairs")
        neurons = self.neurons[which]
        if not neurons or neurons.step < 0:
            raise ValueError(f"{self._label}[...] must select some of its {self.n} neurons, in order, got {which}")
        return replace(self, neurons=neurons)

    @property
    def _label(self) -> str:
        if self.n == self._size:
            return self.name
        step = f":{self.neurons.step}" if self.neurons.step > 1 else ""
        return f"{self.name}[{self.neurons.start}:{self.neurons.stop}{step}]"

    def __repr__(self) -> str:
        return f"<Population {self._label}: {self.n} x {self.model}>"


class _NoSuchNeuronError(IndexError, ValueError):
    """Ends a loop over a population, and is a ValueError like any other mistake."""


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The synapses of one call of `connect`."""

    name: str
    pre: Population
    post: Population
    rule: Rule | None
    pattern: Pattern
    receptor: str
    _weight: Values
    _delay: Values
    _plan: Plan | None

    @property
    def _owner(self) -> object:
        return self.post._owner

    @property
    def _ends(self) -> Ends:
        return Ends(self.pre.neurons, self.post.neurons, self.pre.name == self.post.name)

    def __repr__(self) -> str:
        ends = f"{self.pre._label} to {self.post._label} ({self.receptor})"
        return f"<Projection {self.name!r}: {ends}, {self.rule or 'static'}, {self.pattern}>"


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
    """A variable to record every so many steps. A projection's probe takes all synapses, and has no `neurons`."""

    target: str
    variable: str
    every: int
    neurons: Array | None


# A population and a projection may have the same name, so a probe's key also says whether it is a projection's.
ProbeKey = tuple[bool, str, str]


def probe_key(target: Population | Projection, variable: str) -> ProbeKey:
    return isinstance(target, Projection), target.name, variable


def targets_by_name(
    populations: Mapping[str, Population], projections: Mapping[str, Projection], prefer: Callable[[Projection], bool]
) -> dict[str, Population | Projection]:
    """Where a name is both a population's and a projection's, it means the projection if that is preferred."""
    return {**projections, **populations, **{name: each for name, each in projections.items() if prefer(each)}}
