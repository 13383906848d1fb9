"""The figures by their ids, in the paper's order."""

import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from voltplast.experiments._parameters import require_known

if TYPE_CHECKING:
    from voltplast.paper_figures._figure import PaperFigure

PAPER_IDS = ("3", "4", "5", "table1", "7b", "7d", "8", "9", "10", "11", "12", "13")
# Their claims are about run times, which the paper took of C++ on a cluster. All others are about results.
TIMED_IDS = ("9", "10", "11", "12")
# The networks of other articles, which are drawn only when they are named.
NETWORKS = {
    "assemblies": "Litwin-Kumar and Doiron (2014)",
    "clopath2010": "Clopath et al. (2010)",
    "balance": "Vogels et al. (2011)",
    "microcircuit": "Sacramento et al. (2018)",
    "eprop": "Bellec et al. (2020)",
}
IDS = (*PAPER_IDS, *NETWORKS)


def chosen(words: Iterable[str]) -> list[str]:
    """The ids that were asked for, each once."""
    ids = list(dict.fromkeys(word.lower() for word in words))
    for each in ids:
        require_known("figure", each, IDS)
    return ids


def load(figure_id: str) -> "PaperFigure":
    """Imported on demand, so that a mistake on the command line is refused without waiting for seaborn."""
    module = "table_1" if figure_id == "table1" else figure_id if figure_id in NETWORKS else f"figure_{figure_id}"
    return importlib.import_module(f"voltplast.paper_figures.{module}").FIGURE


def heading(figure_id: str) -> str:
    return "Table 1" if figure_id == "table1" else NETWORKS.get(figure_id, f"Figure {figure_id.upper()}")
