"""SymPy proofs. Each check proves a formula, evaluates it, and returns its distance from what the engines compute."""

from voltplast.verification._proofs import backward, clopath, cumulative, neurons, paths, splitting, urbanczik_senn
from voltplast.verification.claims import Claim


def claims() -> list[Claim]:
    return [
        *urbanczik_senn.CLAIMS,
        *splitting.CLAIMS,
        *cumulative.CLAIMS,
        *paths.CLAIMS,
        *backward.CLAIMS,
        *clopath.CLAIMS,
        *neurons.CLAIMS,
    ]
