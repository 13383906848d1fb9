"""Figure 12: weak scaling under the Urbanczik-Senn rule, in its spike-rate and spike-spike variants."""

import pandas as pd
from matplotlib.figure import Figure

from voltplast.paper_figures import _scaling
from voltplast.paper_figures._figure import Claim
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._style import canvas, panel


def draw(table: pd.DataFrame) -> Figure:
    figure, runs = canvas(9, 7), _scaling.with_references(table, "spike-rate")
    whole, enlarged, spiking, traffic = figure.subplots(2, 2).ravel()
    _scaling.draw_lines(whole, runs)
    panel(whole, "A", "Spike-rate variant")
    _scaling.draw_lines(enlarged, runs[runs["line"] != "event-driven"])
    panel(enlarged, "B", "The same, without event-driven")
    _scaling.draw_lines(spiking, _scaling.with_references(table, "spike-spike"))
    panel(spiking, "C", "Spike-spike variant")
    if _scaling.has_traffic(table):
        _scaling.draw_traffic(traffic, table, "D")
    else:
        traffic.remove()
    return _scaling.finish(figure, table)


def claims(table: pd.DataFrame) -> list[Claim]:
    events = _scaling.widest(table[table["scheme"] == "event-driven"])
    events = events[events["ranks"].isin(events["ranks"].agg(["min", "max"]))]
    seconds = events.pivot(index=["ranks", "seed"], columns="synapse", values="wall_seconds")

    def ratio(synapse: str, other: str) -> dict[str, pd.Series]:
        by_ranks = (seconds[synapse] / seconds[other]).groupby("ranks")
        return {f"{ranks} rank{'s' * (ranks != 1)}": own for ranks, own in by_ranks}

    return [
        *_scaling.level_claims(table, "spike-rate"),
        *_scaling.level_claims(table, "spike-spike"),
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
        *_scaling.dry_claims(table, "spike-rate"),
    ]


FIGURE = _scaling.scaling_figure("Weak scaling under the Urbanczik-Senn rule", "urbanczik", draw, claims)
