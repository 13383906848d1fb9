"""A rule and its synapses, checked against a recording and run on it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from voltplast._readers.spike_steps import Spikes
from voltplast._readers.voltage import Voltage
from voltplast._simulation import Simulation
from voltplast.model.arrays import Array, Values
from voltplast.model.checks import vetting
from voltplast.model.checks.errors import NotFiniteError, shown
from voltplast.model.checks.values import check_count, check_instance, check_length
from voltplast.model.grid import nearest_steps
from voltplast.model.network import Network
from voltplast.model.neurons.sources import Recorded
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.refusals import check_on_neurons
from voltplast.model.rules.rule import Rule, Site, is_inhibitory, with_sign_of_zero
from voltplast.model.runtime.wiring import wire
from voltplast.model.schedule import last_step
from voltplast.optimized.mpi.ranks import ranks_of
from voltplast.optimized.replay.choice import weights_at
from voltplast.optimized.replay.given import Afferents
from voltplast.optimized.replay.simulated import connected


def plan_for(rule: Rule, first_sample: float, dt: float) -> Plan:
    """Refuses a rule that needs more than a voltage."""
    check_instance("replay: rule", rule, Rule, "a rule such as Clopath()")
    v = np.array([first_sample])
    try:
        plan = Plan(rule, Site(Recorded(v), "soma", dt))
        check_on_neurons(plan, {"v": v, "v_mean": v})
    except (ValueError, AttributeError) as error:
        raise ValueError(f"cannot replay {type(rule).__name__}, as a recording supplies only v: {error}") from error
    return plan


class Experiment:
    def __init__(self, voltage: Voltage, spikes: Spikes, rule: Rule, weight: Values, delay: Values, seed: int) -> None:
        self.voltage, self.spikes, self._seed = voltage, spikes, check_count("replay: seed", seed)
        self.plan, dt, n = plan_for(rule, voltage.samples[0], voltage.dt), voltage.dt, len(spikes.labels)
        for name, quantity in self.plan.declared.signals.items():
            if (end := last_step(quantity, dt)) is not None and end < voltage.last_step:
                raise ValueError(
                    f"replay: the Schedule for {name} must last the recording's {voltage.last_step * dt:g} ms, "
                    f"got {end * dt:g} ms"
                )
        weight, delay = (
            by_label("replay: weight", weight, spikes.labels),
            by_label("replay: delay", delay, spikes.labels),
        )
        weight = vetting.checked_weight("replay: weight", weight, rule)
        delay = vetting.checked_delay("replay: delay", dt if delay is None else delay, dt)
        check_length("replay: weight", weight, n, "synapse")
        check_length("replay: delay", delay, n, "synapse")
        if not all(isinstance(values, float | np.ndarray) for values in (weight, delay)):
            net, silent = Network(dt, self._seed), [np.empty(0)] * n
            projection = connected(net, self.plan, voltage.samples[:1], silent, weight, delay)
            wiring, state = wire(net._blueprint, projection, ranks_of(None))
            weight, delay = state.learned["level"], wiring.delay * dt
        self.afferents = Afferents(
            np.full(n, weight), np.full(n, nearest_steps(delay, dt)), np.zeros(n, int), spikes.steps, spikes.synapses
        )

    def table(self) -> pd.DataFrame:
        final = self.weights_at(np.array([self.voltage.last_step]))[0]
        return pd.DataFrame({"synapse": self.spikes.labels, "initial": self.afferents.weight, "final": final})

    def weights_at(self, steps: Array) -> Array:
        """As (steps, synapses)."""
        reads = np.broadcast_to(steps[:, None], (len(steps), len(self.spikes.labels)))
        (weights,) = weights_at(
            [self.plan], self.voltage.samples[:, None], self.afferents, reads, self._seed, Simulation
        )
        if not np.isfinite(weights).all():
            raise NotFiniteError(f"replay: a weight stopped being finite under {self.plan.rule}")
        return with_sign_of_zero(weights, is_inhibitory(self.plan.rule, self.afferents.weight))


def by_label(name: str, values: Any, labels: list[Hashable]) -> Values:
    """A dict, or a Series with just these labels, in their order. Anything else as it is."""
    if isinstance(values, pd.Series) and set(values.index) == set(labels):
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    if missing := [label for label in labels if label not in values]:
        raise ValueError(f"{name} must have a value for each synapse, got none for {shown(missing)}")
    return [values[label] for label in labels]
