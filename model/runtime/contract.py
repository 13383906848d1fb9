"""What an engine offers to `Simulation`, in terms that belong to the model and to no scheme."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from voltplast.model.arrays import Array

Arrays: TypeAlias = dict[str, Array]

ALL = slice(None)


@dataclass
class ProjectionState:
    """A projection at the end of a step.

    In one that an engine starts from, `learned` and `traces` may hold `Column`s, which it must not keep.

    Attributes:
        learned: For each synapse "level" (the weight, before any clipping on read and before smoothing), "pending"
            (what smoothing still withholds from it) and the rule's own state. Missing entries are at their start.
        traces: For each synapse its presynaptic traces. A PSP named x has the parts "x.slow" and "x.fast". The ms
            since its last spike are here too, if the rule reads them.
        recent: For each postsynaptic quantity its last values, as (steps, neurons) with the newest last. A Modulator
            named n also has "n.ahead": the sum that reaches it in each of the coming steps.
        in_flight: The weights on their way, as (sign, steps ahead, neurons) with the excitatory ones first.
        on_axons: The spikes that have yet to reach some synapse, or a trace with a delay: a row each of the step in
            which they were fired, the neuron, and how often it fired. Repeated columns count once, and any that reach
            nothing are passed over, so every rank can be given those of all ranks.
    """

    learned: Arrays
    traces: Arrays = field(default_factory=dict)
    recent: Mapping[str, Array] = field(default_factory=dict)
    in_flight: Array | None = None
    on_axons: Array | None = None


@dataclass
class Snapshot:
    """The state of one rank's neurons and synapses. A population that is missing is at its start."""

    step: int
    populations: dict[str, Arrays]
    projections: dict[str, ProjectionState]


@dataclass
class Tally:
    """What a scheme has done for a projection: the counts of the paper's Table 1, summed over its targets."""

    longest_history: int = 0
    synapse_calls: int = 0
    computations: int = 0
    manipulations: int = 0
    catch_ups: int = 0


class Synapses(Protocol):
    """One projection in an engine. Arrays are in the order of its `Wiring`.

    `at` picks synapses, by a slice or an ascending index. The cost then follows their number.
    """

    scheme: str
    path: str
    tally: Tally | None

    def sample(self, variable: str, at: Array | slice = ALL) -> Array:
        """The present "weight", trace, filter or state of each synapse, in a new array. Changes nothing."""

    def learned(self, at: Array | slice = ALL) -> Arrays: ...

    def trace_parts(self, at: Array | slice = ALL) -> Arrays: ...

    def assign(self, learned: Mapping[str, Array]) -> None:
        """Replace what `learned` returns."""

    def hold(self, weights: Array | None) -> None:
        """Send and report these weights in place of the rule's, until None is given."""

    def state(self, at: Array | slice = ALL) -> ProjectionState: ...

    def history(self, neuron: int) -> Arrays:
        """The "step", "delay" (0 if it serves all) and "value" of each entry that the scheme keeps for a neuron."""

    def bytes_held(self) -> int: ...


class Engine(Protocol):
    step: int

    @property
    def synapses(self) -> Mapping[str, Synapses]: ...

    def advance(self, stop: int, interrupted: Callable[[], bool]) -> bool:
        """Go on to step `stop`. Return False if it stopped at an earlier step because it was interrupted."""

    def variables(self, population: str) -> Arrays: ...

    def reload_input(self, population: str) -> None:
        """Take up a change to the population's drives, or to a source's rate, in the blueprint."""

    def layout(self) -> Arrays:
        """The scheme's own arrays, without which a resumed run would round differently."""

    def adopt_layout(self, arrays: Arrays) -> None:
        """Take those arrays back, unless they are laid out otherwise than this release would."""
