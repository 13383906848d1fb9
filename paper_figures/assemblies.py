"""Litwin-Kumar and Doiron (2014): the weights that the training leaves, and what the network then does by itself."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltplast.experiments import assemblies
from voltplast.paper_figures._figure import Claim, PaperFigure
from voltplast.paper_figures._style import GREY, INDIGO, OLIVE, WINE, canvas, footnote, panel, stacked

# An assembly counts as active in 100 ms in which it fires this many times as fast as the median assembly, and as the
# inhibitory rule's target.
_ACTIVE = 3
# The excitatory rate in Hz that the authors' equations give in Euler steps.
_AUTHORS_RATES = {"before": 1.65, "after": 1.24}
_RASTER_SECONDS = {"before": 3.0, "after": 10.0}


def _of(table: pd.DataFrame, quantity: str, *phases: str) -> pd.DataFrame:
    own = table[table["quantity"] == quantity]
    return own[own["phase"].isin(phases)] if phases else own


def draw(table: pd.DataFrame) -> Figure:
    figure = canvas(10, 7.6)
    above, below = stacked(figure, 1.15, 1)
    axes = above.subplot_mosaic([["matrix", "means"], ["matrix", "rate"]], width_ratios=[1, 1.05])
    matrix = _of(table, "weight").pivot(index="assembly", columns="source", values="value")
    count = int(matrix.index.max())
    # An assembly's rows begin at its number, and its tick stands in their middle.
    image = axes["matrix"].imshow(
        matrix, "mako_r", extent=(0.5, count + 0.5, count + 0.5, 0.5), interpolation="nearest"
    )
    above.colorbar(image, ax=axes["matrix"], label="Mean weight (pF)", shrink=0.8)
    ticks = sorted({1, *range(5, count + 1, 5)}) if count > 10 else range(1, count + 1)
    labels = {"xlabel": "From assembly", "ylabel": "To assembly", "xticks": ticks, "yticks": ticks}
    panel(axes["matrix"], "A", "Weights after the training", **labels)
    _draw_course(table, axes["means"], axes["rate"])

    rasters = below.subplots(1, 2, sharey=True, width_ratios=list(_RASTER_SECONDS.values()))
    for ax, letter, (phase, seconds) in zip(rasters, "DE", _RASTER_SECONDS.items(), strict=True):
        spikes = _of(table, "spike", phase)
        spikes = spikes[spikes["time_s"] > _of(table, "rate", phase)["time_s"].max() - seconds]
        for parity, colour in enumerate([OLIVE, INDIGO]):
            own = spikes[spikes["assembly"] // 1 % 2 == parity]
            ax.plot(own["time_s"], own["assembly"] - 0.5, ".", color=colour, markersize=1.8, mew=0, rasterized=True)
        ax.margins(x=0)
        panel(ax, letter, f"{phase.capitalize()} the training", xlabel="Time (s)")
    rasters[0].set(ylabel="Assembly", ylim=(count + 0.5, 0.5), yticks=ticks)
    footnote(
        figure,
        "The training is shaded. D and E show 20 neurons of each assembly, without any stimulus. "
        "A thin streak is a neuron that also belongs to the active one.",
    )
    return figure


def _draw_course(table: pd.DataFrame, means: Axes, rate: Axes) -> None:
    for quantity, colour, label in [("within", INDIGO, "within assemblies"), ("between", OLIVE, "between them")]:
        own = _of(table, quantity)
        means.plot(own["time_s"], own["value"], color=colour, label=label)
    panel(means, "B", "Mean excitatory weights", ylabel="Weight (pF)", ylim=0)
    rate.sharex(means)
    for phases, colour, label in [(["stimulus"], WINE, "stimulus"), (["before", "pause", "after"], INDIGO, "none")]:
        own = _of(table, "rate", *phases)
        rate.plot(own["time_s"], own["value"], ".", color=colour, markersize=4, label=label)
    rate.axhline(_of(table, "target")["value"].iloc[0], color=GREY, linestyle="--", label="target")
    panel(rate, "C", "Rate of all excitatory neurons", xlabel="Time (s)", ylabel="Rate (Hz)", ylim=0)
    rate.set_ylim(top=1.3 * rate.get_ylim()[1])
    rate.legend(ncols=3, loc="upper center", columnspacing=1, handletextpad=0.4)
    means.set_ylim(top=1.25 * means.get_ylim()[1])
    means.legend(loc="upper left")
    start, end = _of(table, "rate", "before")["time_s"].max(), _of(table, "rate", "stimulus", "pause")["time_s"].max()
    for ax in (means, rate):
        ax.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)


def claims(table: pd.DataFrame) -> list[Claim]:
    target = _of(table, "target")["value"].iloc[0]
    rates = {phase: _of(table, "rate", phase)["value"].median() for phase in _AUTHORS_RATES}
    within, between = (_of(table, quantity)["value"] for quantity in ("within", "between"))

    def active(phase: str) -> pd.DataFrame:
        """As (time, assembly). The first fifth of the phase is left out, so that no stimulus lingers."""
        own = _of(table, "assembly rate", phase).pivot(index="time_s", columns="assembly", values="value")
        own = own.iloc[len(own) // 5 :]
        return own.gt(_ACTIVE * own.median(axis=1).clip(lower=target), axis=0)

    before, after = active("before"), active("after")
    return [
        Claim(
            "Without stimuli, the excitatory rate is within 15% of that of the authors' equations: "
            + " and ".join(f"{rate} Hz {phase}" for phase, rate in _AUTHORS_RATES.items())
            + " the training",
            f"A low rate, for which the target of {target:g} Hz is only a ceiling",
            " and ".join(f"{rate:.2f} Hz {phase}" for phase, rate in rates.items()),
            all(abs(rates[phase] / rate - 1) < 0.15 for phase, rate in _AUTHORS_RATES.items()),
        ),
        Claim(
            "The mean weight within assemblies ends at over twice that between them",
            "Strong weights within assemblies",
            f"{within.iloc[-1]:.2f} and {between.iloc[-1]:.2f} pF, from {within.iloc[0]:.2f}: "
            f"{within.iloc[-1] / between.iloc[-1]:.1f} times",
            within.iloc[-1] > 2 * between.iloc[-1],
        ),
        Claim(
            f"Assemblies reactivate by themselves: after the training, and not before, more than one fires for 100 ms "
            f"at over {_ACTIVE} times both the target and the median assembly's rate",
            "They do, in turn",
            f"{after.any().sum()} of {after.shape[1]} do, and some one in {after.any(axis=1).mean():.0%} of the time. "
            f"Before the training: {before.any().sum()}",
            after.any().sum() > 1 and not before.any().any(),
        ),
    ]


FIGURE = PaperFigure(
    "Stimuli form assemblies",
    assemblies.run,
    assemblies.Parameters(),
    assemblies.QUICK,
    assemblies.COLUMNS,
    draw,
    claims,
    long=True,
)
