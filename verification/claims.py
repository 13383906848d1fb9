"""What ``voltplast verify`` checks: statements whose error can be measured."""

from collections.abc import Callable
from dataclasses import dataclass

__all__ = ["Claim"]


@dataclass(frozen=True)
class Claim:
    """A statement about the package. It holds if ``check() <= tolerance``."""

    statement: str
    method: str
    """How it is checked, in a few words."""
    check: Callable[[], float]
    """Returns the worst error found. A check that raises has failed."""
    tolerance: float
