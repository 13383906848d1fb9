import math
import multiprocessing
import os
from pathlib import Path

import pytest

from voltplast._cli import main
from voltplast.verification import _command
from voltplast.verification._measures import order_error, worst
from voltplast.verification.claims import Claim


def verify(monkeypatch, *checks):
    claims = [Claim(f"claim {number}", "by test", check, 1e-9) for number, check in enumerate(checks)]
    monkeypatch.setattr(_command, "all_claims", lambda quick: claims)
    return main(["verify", "--only", "by test"])


def test_the_table_has_a_row_for_each_claim(monkeypatch, capsys):
    assert verify(monkeypatch, lambda: 2e-12, lambda: 1e-9) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split() == ["claim", "how", "checked", "worst", "error", "allowed", "holds"]
    assert lines[2].split() == ["claim", "0", "by", "test", "2e-12", "1e-09", "yes"]
    assert lines[-1] == "2 of 2 claims hold."


@pytest.mark.parametrize("check", [lambda: 1.1e-9, lambda: math.nan, lambda: math.inf, lambda: None, lambda: int("x")])
def test_a_claim_that_fails_or_raises_fails_the_command_and_the_rest_still_run(monkeypatch, capsys, check):
    assert verify(monkeypatch, check, lambda: 0.0) == 1
    out, err = capsys.readouterr()
    assert [line.split()[-1] for line in out.splitlines()[2:4]] == ["NO", "yes"]
    assert "1 of 2 claims hold." in out
    assert err.startswith("FAILED claim 0: ")


def test_what_a_check_raised_is_shown_whole(monkeypatch, capsys):
    script = "net = vp.Network()\n" * 500

    def check():
        raise AssertionError(script)

    verify(monkeypatch, check)
    assert f"AssertionError: {script}" in capsys.readouterr().err


def mixed_claims(quick):
    checks = [lambda: 2e-12, lambda: 0.5, lambda: int("x"), lambda: float(multiprocessing.parent_process() is None)]
    return [Claim(f"claim {number}", "by test", check, 1e-9) for number, check in enumerate(checks)]


def deadly_claims(quick):
    return [Claim("dies", "by test", lambda: multiprocessing.parent_process() and os._exit(1), 1e-9)]


def test_the_whole_table_is_checked_in_other_processes_and_each_outcome_finds_its_row(monkeypatch, capsys):
    monkeypatch.setattr(_command, "all_claims", mixed_claims)
    assert main(["verify"]) == 1
    out, err = capsys.readouterr()
    assert [line.split()[-3::2] for line in out.splitlines()[2:6]] == [
        ["2e-12", "yes"],
        ["0.5", "NO"],
        ["raised", "NO"],
        ["0", "yes"],
    ]
    assert "FAILED claim 2: ValueError" in err
    assert not multiprocessing.active_children()


def test_a_process_that_dies_ends_the_command_with_a_message(monkeypatch, capsys):
    monkeypatch.setattr(_command, "all_claims", deadly_claims)
    assert main(["verify"]) == 2
    assert "checking claims died" in capsys.readouterr().err


def test_only_selects_real_claims(capsys):
    assert main(["verify", "--only", "LOG PHI"]) == 0
    assert "1 of 1 claims hold." in capsys.readouterr().out


def test_a_selection_of_nothing_is_a_mistake_and_no_pass(capsys):
    assert main(["verify", "--only", "perpetual motion"]) == 2
    assert "'perpetual motion'" in capsys.readouterr().err


def test_the_full_table_has_every_stored_case_and_the_long_runs():
    statements = [claim.statement for claim in _command.all_claims(quick=False)]
    assert len(set(statements)) == len(statements)
    assert sum("NEST" in each for each in statements) == len(
        list((Path(__file__).parents[2] / "verification/cases").glob("*.json"))
    )
    assert sum("1000 s" in each for each in statements) == 2


def test_no_measure_loses_a_nan_or_passes_on_nothing():
    assert math.isnan(worst([1.0, math.nan, 2.0]))
    with pytest.raises(ValueError):
        worst([])
    assert order_error([1.6, 0.1], refinement=4, order=1) == pytest.approx(1.0)
