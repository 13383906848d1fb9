"""Claims about timings. They compare runs of one sitting, seed by seed."""

from collections.abc import Mapping

import pandas as pd

from voltplast.paper_figures._figure import Claim


def ratio_claim(statement: str, paper: str, ratios: Mapping[str, pd.Series], low: float, high: float) -> Claim:
    """It holds if every ratio lies between `low` and `high`, and fails if in some case none does. Else it is open."""
    if not ratios or any(ratio.isna().all() for ratio in ratios.values()):
        return Claim(statement, paper, "These cases were not all run", None)
    measured = [
        f"{case}: {_short(ratio.median())}×" + (f" ({_short(ratio.min())} to {_short(ratio.max())})" * (len(ratio) > 1))
        for case, ratio in ratios.items()
    ]
    inside = [ratio.dropna().between(low, high, inclusive="neither") for ratio in ratios.values()]
    holds = all(seeds.all() for seeds in inside)
    if not holds and all(seeds.any() for seeds in inside):
        return Claim(statement, paper, f"The seeds disagree. {'; '.join(measured)}", None)
    return Claim(statement, paper, "; ".join(measured), holds)


def _short(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"
