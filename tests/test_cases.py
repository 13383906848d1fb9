import pytest

import voltplast as vp
from voltplast.verification.stored_cases import deviations, stored_cases

CASES = stored_cases()


@pytest.mark.parametrize("scheme", vp.SCHEMES)
@pytest.mark.parametrize("name", CASES)
def test_a_case_is_within_its_tolerance_of_nest(name, scheme):
    for measure, deviation in deviations(CASES[name], scheme).items():
        assert deviation <= CASES[name]["tolerance"][measure], measure
