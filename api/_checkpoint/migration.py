"""The content of an earlier format, as that of today's."""

import numpy as np

from voltplast._checkpoint.container import Tree, in_memory
from voltplast.model.arrays import Array, Values

_ABSENT = {"gain": 1.0, "normalise": None, "retuned": False, "axonal": False}
# What format 3 adds to a projection, as it is for one that does not use it.
_UNUSED = {"signed": False, "carries": None, "optimiser": None}


def migrated(content: Tree) -> Tree:
    if content["version"] == 1:
        content = _from_format_1(in_memory(content))
    return content | {"projections": [_UNUSED | each for each in content["projections"]]}


def _from_format_1(content: Tree) -> Tree:
    """It has whole tables, with neurons on the last axis and synapses in the order of `weights`: a single part."""
    orders = {each["name"]: each["synapses"]["pre"].argsort(kind="stable") for each in content["projections"]}
    part = {
        "populations": [each.pop("state") for each in content["populations"]],
        "projections": [_synapses(each, orders[each["name"]]) for each in content["projections"]],
        "recordings": [_recorded(each, orders) for each in content["recordings"]],
    }
    return content | {
        "version": 2,
        "projections": [each | _ABSENT | {"listed": _is_pairs(each)} for each in content["projections"]],
        "recordings": [each | {"rows": None} for each in content["recordings"]],
        "recorded_since": 0,
        "parts": [part],
    }


def _is_pairs(projection: Tree) -> bool:
    return "Pairs" in projection["pattern"].values()


def _synapses(projection: Tree, order: Array) -> Tree:
    table = projection.pop("synapses")
    sources, degrees = np.unique(table["pre"], return_counts=True)

    def one_or_each(values: Array) -> Values:
        return values[0].item() if len(values) and (values == values[0]).all() else values[order]

    return {
        "sources": sources,
        "axonal_delays": 0,
        "degrees": degrees,
        "post": table["post"][order],
        "delay": one_or_each(table["delay"]),
        "inhibitory": one_or_each(table["inhibitory"]),
        "row": order if _is_pairs(projection) else None,
        "learned": {name: values[order] for name, values in projection.pop("learned").items()},
        "traces": {name: values[order] for name, values in projection.pop("traces").items()},
        "recent": {name: values.T for name, values in projection.pop("recent").items()},
        "in_flight": projection.pop("in_flight").T,
        "on_axons": None,
        "totals": None,
    }


def _recorded(recording: Tree, orders: dict[str, Array]) -> Tree:
    values = recording.pop("values").T
    if recording["neurons"] is None:
        return {"columns": None, "values": values[orders[recording["target"]]]}
    return {"columns": None if recording["variable"] == "spikes" else recording["neurons"], "values": values}
