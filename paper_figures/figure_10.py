"""Figure 10: weak scaling under the Clopath rule."""

import pandas as pd
from matplotlib.figure import Figure

from voltplast.paper_figures._scaling import draw_lines, finish, level_claims, scaling_figure, with_references
from voltplast.paper_figures._style import canvas, panel


def draw(table: pd.DataFrame) -> Figure:
    figure, runs = canvas(8, 4), with_references(table, "Clopath")
    whole, enlarged = figure.subplots(1, 2)
    draw_lines(whole, runs)
    panel(whole, "", "Clopath rule")
    draw_lines(enlarged, runs[runs["line"] != "event-driven"])
    panel(enlarged, "", "The same, without event-driven")
    return finish(figure, table)


FIGURE = scaling_figure(
    "Weak scaling under the Clopath rule", "clopath", draw, lambda table: level_claims(table, "Clopath")
)
