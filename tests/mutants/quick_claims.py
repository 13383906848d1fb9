"""`voltplast verify --quick` as tests, so that a run can stop at the first claim that fails."""

import pytest

from voltplast.verification._command import all_claims


@pytest.mark.parametrize("claim", all_claims(quick=True), ids=lambda claim: claim.statement)
def test_a_claim_holds(claim):
    assert claim.check() <= claim.tolerance
