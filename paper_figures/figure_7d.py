"""Figure 7D: the learned weights of a small network, and how symmetric they are beside shuffled ones."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from numpy.typing import NDArray

from voltplast.experiments import mutual_connections
from voltplast.paper_figures._figure import NOT_IN_PAPER, Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, canvas, footnote, panel, stacked

_PROTOCOLS = {
    "tabled": ("D", "The paper's network"),
    "graded": ("", "Ours: graded firing rates"),
    "sequence": ("", "Ours: firing in a fixed order"),
}
_SHUFFLES, _LEVEL = 999, 0.05


def _pairs(trial: pd.DataFrame) -> NDArray[np.float64]:
    """The weights of each pair of neurons, as (direction, pair)."""
    matrix = trial.pivot(index="post", columns="pre", values="weight").to_numpy()
    upper = np.triu_indices(len(matrix), 1)
    return np.array([matrix[upper], matrix.T[upper]])


def _symmetry(pairs: NDArray[np.float64]) -> NDArray[np.float64]:
    """The correlation of W with its transpose, without the diagonal. It is 0 if all weights are equal."""
    deviation = pairs - pairs.mean(axis=(-2, -1), keepdims=True)
    variance = (deviation**2).mean(axis=(-2, -1))
    return deviation.prod(axis=-2).mean(axis=-1) / np.where(np.ptp(pairs, axis=(-2, -1)) > 0, variance, np.inf)


def _mutual_share(pairs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of the strongest third of the synapses, the share whose reverse is among them too."""
    strong = pairs >= np.quantile(pairs, 2 / 3, axis=(-2, -1), keepdims=True)
    return 2 * strong.all(axis=-2).sum(axis=-1) / strong.sum(axis=(-2, -1))


def _learned_and_shuffled(table: pd.DataFrame, protocol: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """As (trials, direction, pair), and the same for each shuffle of every trial's weights."""
    learned = np.array([_pairs(trial) for _, trial in table[table["protocol"] == protocol].groupby("seed")])
    copies = np.tile(learned.reshape(len(learned), -1), (_SHUFFLES, 1, 1))
    return learned, np.random.default_rng(0).permuted(copies, axis=-1).reshape(_SHUFFLES, *learned.shape)


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 5.8)
    above, below = stacked(figure, 1.35, 1)
    columns = zip(
        above.subplots(1, 3, gridspec_kw={"wspace": 0.08}),
        below.subplots(1, 3, sharey=True),
        _PROTOCOLS.items(),
        strict=True,
    )
    seed = table["seed"].min()
    for heat, strip, (protocol, (letter, title)) in columns:
        first = table[(table["protocol"] == protocol) & (table["seed"] == seed)]
        matrix = first.pivot(index="post", columns="pre", values="weight")
        bar: dict[str, Any] = {"label": "Weight (mV)", "shrink": 0.65}
        sns.heatmap(matrix, cmap="mako_r", square=True, xticklabels=True, yticklabels=True, cbar_kws=bar, ax=heat)
        heat.patch.set(hatch="////", edgecolor=GREY)  # it shows on the diagonal, which has no synapses
        heat.tick_params(labelrotation=0, length=0)
        panel(heat, letter, title, xlabel="From neuron", ylabel="To neuron")

        learned, shuffled = _learned_and_shuffled(table, protocol)
        low, high = np.quantile(_symmetry(shuffled), [0.025, 0.975])
        strip.axhspan(low, high, color=GREY, alpha=0.25, linewidth=0, label="95% of shuffles")
        strip.axhline(0, color=GREY, linewidth=0.8)
        seeds = np.unique(table["seed"])
        sns.scatterplot(x=seeds, y=_symmetry(learned), color=INDIGO, s=36, label="learned", legend=False, ax=strip)
        strip.locator_params(axis="x", integer=True)
        strip.set(xlabel="Seed", ylabel="Correlation of W with Wᵀ", ylim=(-1.05, 1.05))
    below.axes[0].legend(loc="lower left")
    footnote(
        figure,
        f"The matrices are of seed {seed}, each on its own scale. A correlation above 0 means mutual, below 0 one-way.",
    )
    return figure


def claims(table: pd.DataFrame) -> list[Claim]:
    def beyond_chance(protocol: str, sign: int, statement: str, paper: str) -> Claim:
        learned, shuffled = _learned_and_shuffled(table, protocol)
        share, chance = _mutual_share(learned).mean(), _mutual_share(shuffled).mean(axis=1)
        p = (1 + np.count_nonzero(sign * chance >= sign * share)) / (1 + _SHUFFLES)
        own, r = table[table["protocol"] == protocol], _symmetry(learned)
        return Claim(
            f"{statement} (p < {_LEVEL} against shuffled weights, over all seeds)",
            paper,
            f"{share:.0%} of the strongest third have a strong reverse, {chance.mean():.0%} if shuffled (p = {p:.3f}). "
            f"Correlation with the transpose {r.min():.2f} to {r.max():.2f}, mean {r.mean():.2f}; weights "
            f"{own['weight'].min():.2f} to {own['weight'].max():.2f} mV; {own['post_rate_hz'].mean():.1f} Hz",
            p < _LEVEL,
        )

    return [
        beyond_chance("tabled", 1, "Strong weights tend to be mutual", "Some strong mutual pairs, in one run"),
        beyond_chance("graded", 1, "Graded rates make strong weights mutual", NOT_IN_PAPER),
        beyond_chance("sequence", -1, "A fixed order makes strong weights one-way", NOT_IN_PAPER),
    ]


FIGURE = PaperFigure(
    "Mutual connections in a small network",
    mutual_connections.run,
    mutual_connections.Parameters(),
    mutual_connections.QUICK,
    ("protocol", "seed", "pre", "post", "weight", "post_rate_hz"),
    draw,
    claims,
)
