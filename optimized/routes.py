"""A route takes one population's spikes along their axons, across a bundle's synapses, and on to the targets."""

from collections.abc import Mapping
from typing import NamedTuple

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.delivery.axons import Axons
from voltplast.optimized.delivery.batches import Batch, by_step, without_repeats
from voltplast.optimized.delivery.crossings import Crossings
from voltplast.optimized.parts.bundle import Bundle


class Route(NamedTuple):
    """`crossings` is what the rule's late traces wait for, if it has such."""

    sender: str
    axons: Axons
    bundle: Bundle
    crossings: Crossings | None


def cross(route: Route, spikes: Batch | None, steps: range) -> None:
    """Take the bundle through these steps, in which those spikes reach it."""
    if route.bundle.crossings is not None:
        if spikes is not None:
            route.bundle.receive(spikes)
    elif route.bundle.each_step or route.crossings is not None:
        _follow(route.bundle, steps, by_step(spikes), route.crossings)
    elif spikes is not None:
        for fired, when, counts in without_repeats(spikes):
            _transmit(route.bundle, fired, when, counts)


def _transmit(bundle: Bundle, fired: Array, step: Values, counts: Array | None) -> None:
    """From the sources, across their synapses, to the weights on their way to the targets."""
    for volley in bundle.fan.volleys(fired, step, counts):
        weights = bundle.cross(volley)
        if bundle.held is not None and bundle.sends_weights:
            weights = bundle.held[volley.synapses]
        bundle.in_flight.add(volley, weights)
        if bundle.tally is not None:
            bundle.tally.synapse_calls += len(volley.offsets)


def _follow(bundle: Bundle, steps: range, spikes: Mapping[int, Spikes], crossings: Crossings | None) -> None:
    for k in steps:
        bundle.begin_step(k)
        if k in spikes:
            _transmit(bundle, spikes[k][0], k, spikes[k][1])
        if crossings is not None:
            if k in spikes:
                crossings.note(k, *spikes[k])
            # Each spike comes again for each lag, so every path brings its synapses up to date before a trace jumps.
            for lag in (lag for lag in crossings.lags if k - lag in crossings.fired):
                for volley in bundle.fan.volleys(crossings.fired[k - lag], k, crossings.counts.get(k - lag)):
                    volley.lag = lag
                    bundle.cross(volley)
            crossings.forget(k)
        bundle.end_step(k)
