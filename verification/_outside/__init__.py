"""Checks against answers from outside the engines: SciPy's integrator and distributions, and long double."""

from voltplast.verification._outside import convergence, draws, individuals, long_runs, neurons, rounding, synaptic
from voltplast.verification.claims import Claim


def claims(quick: bool) -> list[Claim]:
    return [
        *neurons.CLAIMS,
        *synaptic.CLAIMS,
        *individuals.claims(quick),
        *convergence.claims(quick),
        *draws.claims(quick),
        *rounding.claims(quick),
        *long_runs.claims(quick),
    ]
