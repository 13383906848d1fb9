"""The outside checks must be able to fail. `voltplast verify --quick` shows that they pass."""

import numpy as np
import pytest

import voltplast as vp
from voltplast.model import distributions
from voltplast.model.neurons import adex, compartments, hodgkin_huxley, kinetics
from voltplast.model.runtime import poisson
from voltplast.model.streams import Stream
from voltplast.optimized import precision
from voltplast.verification._checking import outcome_of
from voltplast.verification._outside import claims


def step_from_its_start(decay):
    return lambda cell, time: decay(cell, time if time >= 0.1 else 0.0)


def cutting_the_tail(pair_at):
    return lambda tail, uniform: pair_at(tail, np.maximum(uniform, 1e-12))


FAULTS = [
    ("AdEx's voltage below", adex, "exponential_flow", lambda _: lambda q, delta_t: delta_t * q),
    ("AdEx's spikes", adex, "hold_steps", lambda hold: lambda cell, dt: (hold(cell, dt)[0] + 1, hold(cell, dt)[1])),
    ("Hodgkin-Huxley's", hodgkin_huxley, "_LONGEST_SUBSTEP", lambda substep: 2 * substep),
    ("MultiCompartment's", compartments, "dendritic_decay", step_from_its_start),
    ("ConductanceLIF, firing", kinetics, "time_to_peak", lambda peak: lambda tau, rise: 1.01 * peak(tau, rise)),
    ("Clopath converges", vp.Clopath, "_potentiation", lambda P: lambda self, v, u_plus: 1.001 * P(self, v, u_plus)),
    ("Urbanczik-Senn converges", vp.TwoCompartment, "attenuation", lambda _: lambda *_: 0.952),
    ("counts, sparse", poisson, "draw_counts", lambda draw: lambda *given: np.minimum(draw(*given), 1)),
    ("counts, by table", poisson, "_by_inversion", lambda draw: lambda rng, mean, n: draw(rng, 1.002 * mean, n)),
    ("counts, large", Stream, "generator", lambda make: lambda self, first, step: make(self, first)),
    ("cuts no tail", poisson, "_pair_at", cutting_the_tail),
    ("Thinned", compartments, "refractory_steps", lambda steps: lambda cell, dt: steps(cell, dt) + 1),
    ("Normal drawn", distributions.Limits, "contain", lambda _: lambda self, values: np.isfinite(values) | True),
    ("patterns", vp.FixedIndegree, "_partners", lambda draw: lambda *given: np.maximum(draw(*given), 1)),
    ("5 s, Urbanczik-Senn", precision, "CANCELLING_TAUS", lambda _: 30.0),
]


@pytest.mark.parametrize(("row", "owner", "name", "spoil"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_fault_takes_a_check_outside_its_tolerance(monkeypatch, request, row, owner, name, spoil):
    (claim,) = [claim for claim in claims(quick=True) if row in claim.statement]
    request.addfinalizer(poisson._inverse_table.cache_clear)
    monkeypatch.setattr(precision, "LARGEST_TERM", np.inf)  # or else too long an epoch would have its steps left out
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    outcome = outcome_of(claim)
    assert outcome.reason is None
    assert outcome.error > claim.tolerance
