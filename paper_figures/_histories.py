"""What Figures 4 and 5 share."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from voltplast.experiments import stored_history
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure


def rows(table: pd.DataFrame, inputs: str, scheme: str, kind: str) -> pd.DataFrame:
    return table[(table["inputs"] == inputs) & (table["scheme"] == scheme) & (table["kind"] == kind)]


def claims(table: pd.DataFrame) -> list[Claim]:
    spikes = rows(table, "asynchronous", "compressed", "spike")
    step = table.loc[table["kind"] == "voltage", "time"].min()
    k, interval = spikes["value"].nunique(), round(spikes.groupby("value")["time"].diff().max() / step)

    def lengths(scheme: str, expected: tuple[int, int], statement: str, paper: str) -> Claim:
        found = tuple(len(rows(table, inputs, scheme, "entry")) for inputs in ("synchronous", "asynchronous"))
        measured = f"{found[0]} for synchronous input, {found[1]} for asynchronous"
        return Claim(statement, paper, measured, found == expected, exact=True)

    return [
        lengths("time-driven", (1, 1), "Time-driven keeps one entry", "L = 1"),
        lengths("event-driven", (interval, interval), f"Event-driven keeps up to I = {interval} entries", "L = I"),
        lengths(
            "compressed", (1, k), f"Compressed keeps 1 entry for synchronous input, else K = {k}", "L = 1 and L = K"
        ),
        lengths("cumulative", (1, 1), "Cumulative keeps one entry, whatever the input", NOT_IN_PAPER),
    ]


def history_figure(title: str, k: int, draw: Callable[[pd.DataFrame], Figure]) -> PaperFigure:
    parameters = stored_history.Parameters(k=k)
    columns = ("inputs", "scheme", "kind", "time", "value")
    return PaperFigure(title, stored_history.run, parameters, parameters, columns, draw, claims)
