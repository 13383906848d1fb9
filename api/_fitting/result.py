"""What a fit found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from voltplast._drawing import as_text
from voltplast.model.rules.rule import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AT_A_BOUND = {False: "at its lower bound", True: "at its upper bound"}
HARDLY_MATTERS = "hardly matters"
_MOST_NAMES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` found. Printed, it shows all of this.

    Attributes:
        rule: The rule with the best parameters.
        error: The sum of the squared differences between predicted and measured, each over its standard error.
        table: The columns `protocol, measured, predicted`, and where they apply `synapse`, `standard_error`, and
            `left_out`: what a fit to the other protocols predicts.
        parameters: For each free parameter its `value`, its range from `low` to `high`, the `scale` of the search,
            its `effect` (the most that it alone can move a prediction, within its range), and a `note`.
        left_out_error: The same sum as `error` for the column `left_out`, or None if that was not asked for.
        at_constraint: The constraints at whose edge the fit ended. Without them it may fit better.
    """

    rule: Rule
    error: float
    table: pd.DataFrame
    parameters: pd.DataFrame
    left_out_error: float | None = None
    at_constraint: tuple[str, ...] = ()

    @property
    def at_bound(self) -> list[str]:
        """The parameters that ended within 1% of an end of their range. A wider range may fit better."""
        return self._noted(*AT_A_BOUND.values())

    @property
    def hardly_matter(self) -> list[str]:
        """Those whose whole range moves no prediction by 2% of the largest change that was measured."""
        return self._noted(HARDLY_MATTERS)

    def _noted(self, *notes: str) -> list[str]:
        return [str(name) for name, note in self.parameters["note"].items() if any(each in note for each in notes)]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Measured and predicted for each protocol, in `ax` or in a new figure."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(layout="constrained").subplots()
        table, places = self.table, np.arange(len(self.table))
        ax.axhline(1.0, color="0.8", linewidth=0.8, zorder=0)
        ax.errorbar(
            places - 0.15, table["measured"], table.get("standard_error"), fmt="o", color="black", label="measured"
        )
        ax.plot(places, table["predicted"], "D", color="C1", label="predicted")
        title = f"{type(self.rule).__name__}: squared error {self.error:.3g}"
        if self.left_out_error is not None:
            ax.plot(
                places + 0.15, table["left_out"], "D", color="C0", fillstyle="none", label="predicted when left out"
            )
            title += f", left out {self.left_out_error:.3g}"
        synapses = table["synapse"] if "synapse" in table else [None] * len(table)
        names = [
            as_text(name if own is None else f"{name}: {own}")
            for name, own in zip(table["protocol"], synapses, strict=True)
        ]
        named = slice(None, None, -(-len(names) // _MOST_NAMES))
        is_crowded = len(names[named]) * max(map(len, names)) > 50
        ax.set_xticks(places[named], names[named], rotation=45 * is_crowded, ha="right" if is_crowded else "center")
        ax.set(xlabel="protocol", ylabel="final weight / initial weight", title=as_text(title))
        ax.set_xlim(-0.5, len(names) - 0.5)
        ax.legend(fontsize="small")
        return ax

    def __repr__(self) -> str:
        left_out = "" if self.left_out_error is None else f", and {self.left_out_error:.4g} on protocols left out"
        edges = "".join(f" It ends at the edge of {text}." for text in self.at_constraint)
        digits = "{:.4g}".format
        return "\n\n".join(
            [
                f"{type(self.rule).__name__} fits with a squared error of {self.error:.4g}{left_out}.{edges}",
                self.parameters.reset_index().to_string(index=False, float_format=digits),
                self.table.to_string(index=False, float_format=digits),
            ]
        )
