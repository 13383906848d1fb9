"""Which path a projection's synapses of one sign take, and the bundle that runs it."""

from collections.abc import Callable

from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.fragility import why_fragile
from voltplast.optimized.forms.paths import Path, path_of
from voltplast.optimized.options import Options, overflows
from voltplast.optimized.parts.bundle import Bundle, Setting
from voltplast.optimized.paths.backward.bundle import MOST_DELAYS, BackwardBundle
from voltplast.optimized.paths.compressed.bundle import CompressedBundle
from voltplast.optimized.paths.event_driven.bundle import EventDrivenBundle
from voltplast.optimized.paths.propagators.bundle import PropagatorsBundle
from voltplast.optimized.paths.running_sums.bundle import RunningSumsBundle
from voltplast.optimized.paths.spike_driven.bundle import SpikeDrivenBundle
from voltplast.optimized.paths.static import StaticBundle
from voltplast.optimized.paths.stepwise.bundle import StepwiseBundle
from voltplast.optimized.paths.sums_of_powers.bundle import SumsOfPowersBundle
from voltplast.optimized.paths.sums_of_powers.sums import MOST_TERMS

BUNDLES: dict[Path, Callable[[Setting], Bundle]] = {
    Path.RUNNING_SUMS: RunningSumsBundle,
    Path.PROPAGATORS: PropagatorsBundle,
    Path.BACKWARD: BackwardBundle,
    Path.SUMS_OF_POWERS: SumsOfPowersBundle,
    Path.SPIKE_DRIVEN: SpikeDrivenBundle,
    Path.STEPWISE: StepwiseBundle,
    Path.EVENT_DRIVEN: EventDrivenBundle,
    Path.COMPRESSED: CompressedBundle,
    Path.STATIC: StaticBundle,
}


def path_for(plan: Plan | None, inhibitory: bool, delays: range, scheme: str, options: Options) -> Path:
    """`scheme` is the one that the projection runs in, and `delays` are its own, in steps."""
    if plan is None:
        return Path.STATIC
    # What is counted is a scheme's own work, without shortcuts.
    shortcuts = options.scheme == "auto" and not options.count and plan.obstacle is not None and not overflows(plan, 1)
    if not shortcuts and scheme != "cumulative":
        return Path(scheme)
    path = path_of(plan, inhibitory)
    if path is Path.BACKWARD and (options.count or len(delays) > MOST_DELAYS):
        return Path.PROPAGATORS
    if shortcuts:
        # The series undoes the spread of the delays in its highest power, with room for twice as much as `overflows`.
        return Path.STEPWISE if path is Path.SUMS_OF_POWERS and overflows(plan, MOST_TERMS // 2 * len(delays)) else path
    is_shortcut = path is Path.SPIKE_DRIVEN and plan.obstacle is not None
    return Path.PROPAGATORS if is_shortcut and why_fragile(plan, inhibitory) is None else path
