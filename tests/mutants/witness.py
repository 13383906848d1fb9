"""A pytest plugin for runs on a copy of the package: it makes sure of the copy, and notes the first failure."""

import json
import os
from pathlib import Path

import hypothesis
import pytest

import voltplast.optimized.engine
import voltplast.reference.engine

FOLDER = Path(os.environ["PLANTED_IN"]).resolve()


def pytest_configure():
    for module in (voltplast, voltplast.optimized.engine, voltplast.reference.engine):
        if not Path(module.__file__).resolve().is_relative_to(FOLDER):
            raise pytest.UsageError(f"{module.__name__} comes from {module.__file__}, not from the copy")
    # Any failing case will do, and shrinking it would take most of the time.
    hypothesis.settings.register_profile("mutants", phases=[hypothesis.Phase.generate])
    hypothesis.settings.load_profile("mutants")


def pytest_runtest_makereport(item, call):
    if call.excinfo is not None and not call.excinfo.errisinstance(pytest.skip.Exception):
        errors, error = [], call.excinfo.value
        while error is not None:
            errors.append(type(error).__name__)
            error = error.__cause__
        (FOLDER / "failure.json").write_text(json.dumps({"test": item.nodeid, "errors": errors}))
