"""The runner of planted faults must not count as caught what no test has caught."""

import runpy
from pathlib import Path

import pytest
from mutants import planting
from mutants.planting import Fault, Result, hunt, trial

TEST = ["tests/model/test_rule_equations.py::test_a_spike_time_on_the_grid_stays_there"]


def in_grid(old, new):
    return Fault("a fault", (("model/grid.py", old, new),))


@pytest.mark.parametrize(
    ("new", "verdict"),
    [("(times / dt)", "caught"), ("(times / dt - 1e-7)", "survived"), ("(times /)", "invalid"), ("(tmes)", "invalid")],
)
def test_only_a_failed_test_of_code_that_runs_is_a_catch(new, verdict):
    assert trial(in_grid("(times / dt - _SLACK)", new), TEST)[0] == verdict


@pytest.mark.parametrize(
    ("first", "runs"), [("caught", [["old"]]), ("survived", [["old"], TEST]), ("invalid", [["old"], TEST])]
)
def test_the_other_tests_are_run_only_if_the_last_catcher_misses(first, runs, monkeypatch):
    tried = []

    def noting(fault, tests):
        tried.append(tests)
        return Result("caught" if tests == TEST else first, "")

    monkeypatch.setattr(planting, "trial", noting)
    assert hunt(in_grid("a", "b"), TEST, "old").verdict == "caught"
    assert tried == runs


@pytest.mark.parametrize("old", ["no such text", "_SLACK"])
def test_a_fault_must_match_the_source_in_one_place(old):
    with pytest.raises(ValueError, match="once"):
        in_grid(old, "").sources()


def test_every_fault_still_has_its_place_in_the_source(monkeypatch):
    folder = Path(__file__).parent
    monkeypatch.syspath_prepend(folder)
    faults = runpy.run_path(str(folder / "faults.py"))["FAULTS"]
    assert len([fault.sources() for fault in faults]) >= 25
