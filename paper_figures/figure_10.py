"""Figure 10: weak scaling under the Clopath rule."""

import pandas as pd
from matplotlib.figure import Figure

from voltplast.paper_figures import _scaling
from voltplast.paper_figures._figure import Claim
from voltplast.paper_figures._style import canvas, panel


def draw(table: pd.DataFrame) -> Figure:
    figure, runs = canvas(10, 4), _scaling.with_references(table, "Clopath")
    whole, enlarged, *traffic = figure.subplots(1, 2 + _scaling.has_traffic(table))
    _scaling.draw_lines(whole, runs)
    panel(whole, "A", "Clopath rule")
    _scaling.draw_lines(enlarged, runs[runs["line"] != "event-driven"])
    panel(enlarged, "B", "The same, without event-driven")
    for ax in traffic:
        _scaling.draw_traffic(ax, table, "C")
    return _scaling.finish(figure, table)


def claims(table: pd.DataFrame) -> list[Claim]:
    return [*_scaling.level_claims(table, "Clopath"), *_scaling.dry_claims(table, "Clopath")]


FIGURE = _scaling.scaling_figure("Weak scaling under the Clopath rule", "clopath", draw, claims)
