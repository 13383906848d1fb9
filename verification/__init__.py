"""Proofs, properties and comparisons that show the engines to be right, and checks for code of your own."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from voltplast.verification import strategies
    from voltplast.verification.properties import Counterexample, Report, check_rule, check_simulator

__all__ = ["Counterexample", "Report", "check_rule", "check_simulator", "strategies"]


def __getattr__(name: str) -> Any:
    # Hypothesis is slow to import, and the stored cases and the proofs do without it.
    if name == "strategies":
        return importlib.import_module(f"{__name__}.strategies")
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.properties"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
