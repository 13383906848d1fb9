"""Which bundle runs a scheme, or a shortcut within it."""

from collections.abc import Callable
from functools import partial

from voltplast.optimized.forms.paths import Path, path_of
from voltplast.optimized.options import overflows
from voltplast.optimized.schemes.bundle import Bundle, Setting
from voltplast.optimized.schemes.compressed import CompressedHistory
from voltplast.optimized.schemes.cumulative import CumulativeBundle
from voltplast.optimized.schemes.event_driven import ArchivedHistory
from voltplast.optimized.schemes.linear import LinearBundle
from voltplast.optimized.schemes.on_demand import OnDemandBundle
from voltplast.optimized.schemes.power_sums import MOST_TERMS
from voltplast.optimized.schemes.prompt import PromptBundle
from voltplast.optimized.schemes.series import SeriesBundle
from voltplast.optimized.schemes.static import StaticBundle

_BUNDLES: dict[str | Path, Callable[[Setting], Bundle]] = {
    "event-driven": partial(OnDemandBundle, history=ArchivedHistory),
    "compressed": partial(OnDemandBundle, history=CompressedHistory),
    "cumulative": CumulativeBundle,
    Path.PROPAGATORS: LinearBundle,
    Path.SERIES: SeriesBundle,
    Path.SPIKES: PromptBundle,
    Path.STEPS: PromptBundle,
}


def bundle_for(setting: Setting, scheme: str) -> Bundle:
    if setting.shared is None:
        return StaticBundle(setting)
    plan, options = setting.shared.signals.plan, setting.options
    if plan.obstacle is None or overflows(plan, 1):
        return _BUNDLES[scheme](setting)
    if options.scheme == "auto" and not options.count:  # what is counted is a scheme's own work, without shortcuts
        path, spread = path_of(plan, setting.fan.inhibitory), setting.fan.longest - setting.fan.shortest
        # The series undoes the spread of the delays in its highest power, with room for twice as much as `overflows`.
        if path is Path.SERIES and overflows(plan, MOST_TERMS // 2 * (spread + 1)):
            path = Path.STEPS
        return _BUNDLES[path](setting)
    return _BUNDLES[Path.PROPAGATORS if scheme == "cumulative" else scheme](setting)
