"""All that a network consists of, as the engines get it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from voltplast.model.arrays import Values
from voltplast.model.handles import Driver, Population, Probe, ProbeKey, Projection
from voltplast.model.neurons.sources import PoissonSource, RateSource, Recorded
from voltplast.model.parameters import values_of
from voltplast.model.rules.modulator import Modulator
from voltplast.model.schedule import last_step
from voltplast.model.streams import Blocks, Stream


@dataclass(frozen=True)
class Blueprint:
    dt: float
    seed: int
    populations: dict[str, Population] = field(default_factory=dict)
    projections: dict[str, Projection] = field(default_factory=dict)
    drivers: dict[str, Driver] = field(default_factory=dict)
    probes: dict[ProbeKey, Probe] = field(default_factory=dict)

    def copy(self) -> "Blueprint":
        return replace(
            self,
            populations=dict(self.populations),
            projections=dict(self.projections),
            drivers=dict(self.drivers),
            probes=dict(self.probes),
        )

    def stream(self, *purpose: str) -> Stream:
        """Keyed by names, so that adding one part of a network leaves the draws of the others as they were."""
        return Stream(self.seed, purpose)

    def blocks(self, population: str, share: range, *purpose: str) -> Blocks:
        return Blocks(self.stream(population, *purpose), self.populations[population].n, share)

    def drivers_of(self, population: str) -> list[Driver]:
        return [driver for driver in self.drivers.values() if driver.population.name == population]

    def modulators(self) -> list[Modulator]:
        plans = [projection._plan for projection in self.projections.values() if projection._plan is not None]
        return [modulator for plan in plans for modulator in plan.modulators.values()]

    def followed(self) -> list[tuple[str, str]]:
        """Each population and variable that a projection carries, or that a modulator follows in place of spikes."""
        carried = {(each.pre.name, each.carries) for each in self.projections.values() if each.carries}
        return sorted(
            carried | {(each.population, each.variable) for each in self.modulators() if each.variable != "spikes"}
        )

    def ends(self) -> Iterator[tuple[str, int]]:
        """Whatever is given only up to some step, with that step."""
        scheduled: list[tuple[str, Values]] = []
        for name, population in self.populations.items():
            if isinstance(population.model, Recorded):
                yield f"the Recorded voltage of {name!r}", len(population.model.v) - 1
            elif isinstance(population.model, PoissonSource):
                scheduled.append((f"PoissonSource.rate of {name!r}", population.model.rate))
            elif isinstance(population.model, RateSource):
                scheduled.append((f"RateSource.values of {name!r}", population.model.values))
        for driver in self.drivers.values():
            owner = f"of {driver.population.name!r}"
            scheduled += [(f"{type(driver.drive).__name__}.{k} {owner}", v) for k, v in values_of(driver.drive).items()]
        for name, projection in self.projections.items():
            if projection._plan is not None:
                scheduled += [(f"{k} of {name!r}", v) for k, v in projection._plan.declared.signals.items()]
        for label, value in scheduled:
            if (step := last_step(value, self.dt)) is not None:
                yield f"the Schedule for {label}", step
