"""What a figure consists of: an experiment, a drawing of its table, and the claims that are checked on that table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from voltplast.experiments._parameters import Checked


@dataclass(frozen=True)
class Claim:
    """Attributes:
    statement: What is checked, with its threshold.
    paper: What the paper reports.
    measured: What the table shows.
    holds: None if the table lacks the rows to decide.
    exact: Whether it is a deterministic value, so that a failure is a fault of this package and not a finding.
    """

    statement: str
    paper: str
    measured: str
    holds: bool | np.bool_ | None
    exact: bool = False

    def __post_init__(self) -> None:
        if self.holds is not None:
            object.__setattr__(self, "holds", bool(self.holds))

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return "undecided"
        return "holds" if self.holds else "WRONG" if self.exact else "does not hold"


NOT_IN_PAPER = "Not in the paper"


@dataclass(frozen=True)
class PaperFigure:
    """`draw` and `claims` see only the table, so a CSV is enough to do both again."""

    title: str
    run: Callable[..., pd.DataFrame]
    full: Checked
    quick: Checked
    columns: tuple[str, ...]
    draw: Callable[[pd.DataFrame], Figure]
    claims: Callable[[pd.DataFrame], list[Claim]]
    fixed: tuple[str, ...] = ()  # parameters that make it this figure and no other
    long: bool = False  # whether `run` also takes a folder for checkpoints, and an MPI communicator
