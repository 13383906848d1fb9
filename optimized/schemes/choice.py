"""Which bundle runs a scheme."""

from collections.abc import Callable
from functools import partial

from voltplast.optimized.schemes.bundle import Bundle, Setting
from voltplast.optimized.schemes.compressed import CompressedHistory
from voltplast.optimized.schemes.cumulative import CumulativeBundle
from voltplast.optimized.schemes.event_driven import ArchivedHistory
from voltplast.optimized.schemes.on_demand import OnDemandBundle
from voltplast.optimized.schemes.static import StaticBundle

_BUNDLES: dict[str, Callable[[Setting], Bundle]] = {
    "event-driven": partial(OnDemandBundle, history=ArchivedHistory),
    "compressed": partial(OnDemandBundle, history=CompressedHistory),
    "cumulative": CumulativeBundle,
}


def bundle_for(setting: Setting, scheme: str) -> Bundle:
    return StaticBundle(setting) if setting.shared is None else _BUNDLES[scheme](setting)
