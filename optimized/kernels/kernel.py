"""What the engine needs of a population, and the kernels that need no tuning."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros
from voltplast.model.blueprint import Blueprint
from voltplast.model.runtime.cells import Cells, initial_variables, trains_of
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes, spikes_from_counts
from voltplast.model.runtime.stimulus import Stimulus
from voltplast.optimized.delivery.rings import InFlight

# Gives a quantity's values in the step that has just been taken.
Reader: TypeAlias = Callable[[int], Array]


class Kernel:
    """One rank's share of a population. `spikes` are those of the neurons' last step."""

    def __init__(self, blueprint: Blueprint, name: str, share: range) -> None:
        self.blueprint, self.name, self.share = blueprint, name, share
        self.spikes: Spikes | None = None
        self.gathered: Callable[[Array], Array] = np.asarray

    def step(self, k: int) -> Spikes | None:
        raise NotImplementedError

    def reload_input(self) -> None:
        raise NotImplementedError

    def attach(self, in_flight: InFlight, receptor: str, inhibitory: bool) -> None:
        """Take input from there in every step."""

    def attach_carried(self, ring: Array, receptor: str) -> None:
        """The same for carried sums, which for step k are in row k of the ring."""

    def gather_by(self, gathered: Callable[[Array], Array]) -> None:
        """That gives the whole population's values, from this rank's."""
        self.gathered = gathered

    def reader(self, variable: str) -> Reader:
        """For a variable that will be read in every step."""
        return lambda k: self.read(variable)

    def read(self, variable: str) -> Array:
        """The present values, which the next step may overwrite."""
        return self.variables()[variable]

    def variables(self) -> Arrays:
        """The state, as the plain stepper has it."""
        return {}

    def restore(self, k: int, variables: Arrays) -> None:
        """Take over the plain stepper's state at step k."""

    def tidy(self) -> None:
        """Called on a fixed grid of steps, for work that need not be done in each."""

    def not_finite(self) -> str | None:
        """The name of a variable that is no longer finite, if there is one."""
        return next((name for name, values in self.variables().items() if not np.isfinite(values).all()), None)


class InPlaceKernel(Kernel):
    """Each variable is one array, which a step overwrites. That first copies v to `before`, and sets `mean` to None."""

    def __init__(self, blueprint: Blueprint, name: str, share: range, given: Arrays | None = None) -> None:
        super().__init__(blueprint, name, share)
        self.initial = initial_variables(blueprint.populations[name], share)
        arrays = {key: aligned_zeros(len(share)) for key in [*self.initial, "v before"]} | (given or {})
        self.state = {key: arrays[key] for key in self.initial if key != "v_mean"}
        self.v, self.before = arrays["v"], arrays["v before"]
        self.mean: Array | None = None  # as restored, until the next step
        self.reload_input()

    def reload_input(self) -> None:
        self.stimulus = Stimulus(self.blueprint, self.name, self.share)

    def reader(self, variable: str) -> Reader:
        if (values := self.state.get(variable)) is not None:
            return lambda k: values
        return super().reader(variable)

    def variables(self) -> Arrays:
        state = self.state | {"v_mean": (self.before + self.v) / 2 if self.mean is None else self.mean}
        return {name: state[name] for name in self.initial}

    def restore(self, k: int, variables: Arrays) -> None:
        for name, values in self.state.items():
            values[:] = variables[name]
        self.mean = variables["v_mean"].copy()


class SourceKernel(Kernel):
    def __init__(self, blueprint: Blueprint, name: str, share: range) -> None:
        super().__init__(blueprint, name, share)
        self.reload_input()

    def reload_input(self) -> None:
        self.trains = trains_of(self.blueprint, self.name, self.share)

    def step(self, k: int) -> Spikes | None:
        return self.trains.at(k)


class PlainKernel(Kernel):
    """Any neuron, by its model's own stepper."""

    def __init__(self, blueprint: Blueprint, name: str, share: range) -> None:
        super().__init__(blueprint, name, share)
        self.cells = Cells(blueprint, name, share)
        self.inlets: list[tuple[InFlight, str, bool]] = []
        self._carried: list[tuple[str, list[Array]]] = []
        self._may_spike = self.cells.model.fires

    def reload_input(self) -> None:
        self.cells.reload_input()

    def attach(self, in_flight: InFlight, receptor: str, inhibitory: bool) -> None:
        self.inlets.append((in_flight, receptor, inhibitory))

    def attach_carried(self, ring: Array, receptor: str) -> None:
        self._carried.append((receptor, list(ring)))

    def gather_by(self, gathered: Callable[[Array], Array]) -> None:
        vars(self.cells.inputs)["_gathered"] = gathered

    def reader(self, variable: str) -> Reader:
        variables = self.cells.variables
        return lambda k: variables[variable]

    def step(self, k: int) -> Spikes | None:
        for in_flight, receptor, inhibitory in self.inlets:
            if k <= in_flight.last_arrival:
                in_flight.deliver(k, self.cells.arriving(receptor, inhibitory))
        for receptor, rows in self._carried:
            self.cells.carry(receptor, rows[k % len(rows)])
        counts = self.cells.step(k)
        self.spikes = spikes_from_counts(counts) if self._may_spike else None
        return self.spikes

    def variables(self) -> Arrays:
        return self.cells.variables

    def restore(self, k: int, variables: Arrays) -> None:
        self.cells.variables.update(variables)
