import json
from pathlib import Path

import pytest

import voltplast as vp
from voltplast.verification.stored_cases import deviations, stored_cases

# NEST drew these cases' spikes under an unknown seed, so `tox -e nest` cannot make them again.
OTHER_DRAWS = sorted(Path(__file__).parents[1].glob("data/cases/*.json"))
CASES = stored_cases() | {path.stem: json.loads(path.read_text()) for path in OTHER_DRAWS}


@pytest.mark.parametrize(
    ("name", "scheme"), [(name, scheme) for name, case in CASES.items() for scheme in case.get("schemes", vp.SCHEMES)]
)
def test_a_case_is_within_its_tolerance_of_nest(name, scheme):
    for measure, deviation in deviations(CASES[name], scheme).items():
        assert deviation <= CASES[name]["tolerance"][measure], measure
