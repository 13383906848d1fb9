"""What a run of a scenario gave, and how far two runs are apart."""

import math
from dataclasses import dataclass, replace

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.grid import nearest_steps
from voltplast.verification.properties._search import Counterexample
from voltplast.verification.strategies import Scenario

REFERENCE = "time-driven"
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Outcome:
    """Attributes:
    weights: For each projection, a row at time 0 and one for each stop.
    spikes: For each population, sorted rows of step and neuron.
    """

    weights: dict[str, Array]
    spikes: dict[str, Array]

    @property
    def learned(self) -> bool:
        return any((rows != rows[0]).any() for rows in self.weights.values())


def fast_schemes(net: vp.Network) -> tuple[str, ...]:
    """Those that the network's rules allow. Only "auto" takes the plain loop, and the shortcuts of some paths."""
    rules = [(each.rule, each._plan) for each in net.projections.values() if each._plan]
    factorising = [plan.obstacle is None for rule, plan in rules if type(rule) is not vp.STDP]
    return (*(vp.SCHEMES[1:] if factorising and all(factorising) else ["event-driven"]), "auto")


def both_ways(scenario: Scenario) -> list[Scenario]:
    """Nearly all generated networks are small, so "auto" must be kept from its plain loop to take the array paths."""
    return [replace(scenario, plain_loop=False), scenario]


def weights_of(sim: vp.Simulation) -> dict[str, Array]:
    return {name: sim.weights(name)["weight"].to_numpy() for name in sim.projections}


def spikes_of(sim: vp.Simulation) -> dict[str, Array]:
    tables = {
        name: sim.spikes(name).to_numpy()
        for name, each in sim.populations.items()
        if not isinstance(each.model, vp.RateSource)
    }
    return {name: in_order(nearest_steps(table[:, 0], sim.dt), table[:, 1]) for name, table in tables.items()}


def in_order(steps: Array, neurons: Array) -> Array:
    rows: Array = np.column_stack([steps, neurons]).astype(int)[np.lexsort((neurons, steps))]
    return rows


def run(scenario: Scenario, scheme: str, net: vp.Network | None = None) -> Outcome:
    net = net or scenario.network()
    try:
        sim = scenario.simulation(scheme, net)
        readings = [weights_of(sim)]
        for ms in scenario.runs:
            sim.run(ms)
            readings.append(weights_of(sim))
    except Exception as error:
        finding = f"{scheme!r} raises {type(error).__name__}: {error}"
        raise Counterexample(finding, scenario, scenario.code(scheme)) from error
    return Outcome({name: np.array([each[name] for each in readings]) for name in readings[0]}, spikes_of(sim))


def share_of_largest(got: Array, expected: Array, largest: float | None = None) -> float:
    """The largest difference, as a share of the largest expected weight. A NaN is infinitely far off."""
    difference = float(np.abs(got - expected).max(initial=0.0))
    if difference == 0:
        return 0.0
    largest = float(np.abs(expected).max()) if largest is None else largest
    return difference / largest if largest > 0 and math.isfinite(difference) else math.inf


def distance(got: Outcome, expected: Outcome) -> tuple[float, str]:
    """The worst error of a projection, infinite if any spikes differ, and that in words."""
    errors = {name: share_of_largest(got.weights[name], rows) for name, rows in expected.weights.items()}
    worst = max(errors, key=errors.__getitem__)
    for name, spikes in expected.spikes.items():
        if not np.array_equal(got.spikes[name], spikes):
            return math.inf, f"the spikes of {name!r} differ"
    return errors[worst], f"the weights of {worst!r} differ by {errors[worst]:.2g} of the largest"


def require_same(
    got: Outcome, expected: Outcome, claim: str, scenario: Scenario, scheme: str, tolerance: float = TOLERANCE
) -> float:
    error, words = distance(got, expected)
    if error > tolerance:
        raise Counterexample(f"{claim}, but {words}.", scenario, scenario.code(scheme))
    return error
