"""Figure 12: weak scaling under the Urbanczik-Senn rule, in its spike-rate and spike-spike variants."""

import pandas as pd
from matplotlib.figure import Figure

from voltplast.paper_figures._figure import Claim
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._scaling import draw_lines, finish, level_claims, scaling_figure, with_references
from voltplast.paper_figures._style import canvas, panel


def draw(table: pd.DataFrame) -> Figure:
    figure, runs = canvas(10, 4), with_references(table, "spike-rate")
    whole, enlarged, spiking = figure.subplots(1, 3)
    draw_lines(whole, runs)
    panel(whole, "A", "Spike-rate variant")
    draw_lines(enlarged, runs[runs["line"] != "event-driven"])
    panel(enlarged, "B", "The same, without event-driven")
    draw_lines(spiking, with_references(table, "spike-spike"))
    panel(spiking, "C", "Spike-spike variant")
    return finish(figure, table)


def claims(table: pd.DataFrame) -> list[Claim]:
    events = table[table["scheme"] == "event-driven"]
    seconds = events.pivot(index=["ranks", "seed"], columns="synapse", values="wall_seconds")

    def ratio(synapse: str, other: str) -> dict[str, pd.Series]:
        by_ranks = (seconds[synapse] / seconds[other]).groupby("ranks")
        return {f"{ranks} rank{'s' * (ranks != 1)}": own for ranks, own in by_ranks}

    return [
        *level_claims(table, "spike-rate"),
        *level_claims(table, "spike-spike"),
        ratio_claim(
            "Event-driven, spike-rate takes 10 to 30 times as long as spike-spike",
            "A factor of 10 to 30",
            ratio("spike-rate", "spike-spike"),
            10,
            30,
        ),
        ratio_claim(
            "Event-driven spike-spike takes as long as STDP, within a factor of 2",
            "About the same time",
            ratio("spike-spike", "STDP"),
            1 / 2,
            2,
        ),
    ]


FIGURE = scaling_figure("Weak scaling under the Urbanczik-Senn rule", "urbanczik", draw, claims)
