"""Builds the kernels, signals and bundles of one rank, sharing what projections have in common."""

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.grid import nearest_steps
from voltplast.model.handles import Projection
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.columns import restricted
from voltplast.model.runtime.contract import ProjectionState, Snapshot, Tally
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.synapse_noise import noise_of
from voltplast.model.runtime.wiring import Wiring
from voltplast.model.surroundings import outline
from voltplast.optimized.carrying.synapses import CarryingSynapses, carrying_path
from voltplast.optimized.delivery.axons import Axons, DelayedAxons, DirectAxons
from voltplast.optimized.delivery.batches import LONGEST_BATCH
from voltplast.optimized.delivery.crossings import Crossings
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.followed import Followed
from voltplast.optimized.forms.paths import Path
from voltplast.optimized.kernels.choice import kernel_for
from voltplast.optimized.mpi.exchange import Exchange
from voltplast.optimized.mpi.gathering import in_order_of_stepping
from voltplast.optimized.mpi.shares import plan_for_share
from voltplast.optimized.mpi.values import ValueTable
from voltplast.optimized.normalising import Normaliser
from voltplast.optimized.options import Options, scheme_for
from voltplast.optimized.parts.bundle import Bundle, Setting, Shared
from voltplast.optimized.paths.backward.window import PERIOD
from voltplast.optimized.paths.choice import BUNDLES, path_for
from voltplast.optimized.projection import BundledSynapses
from voltplast.optimized.routes import Route
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.tracer import remembered


@remembered
def _outline_of(plan: Plan) -> int:
    return outline(plan.declared)


def _site_of(projection: Projection) -> Hashable:
    """Projections share their signals if these have always been the same."""
    declared = projection._plan and _outline_of(projection._plan)
    own = (projection._retuned or projection.carries) and projection.name
    return projection.post.name, projection.receptor, projection.rule, projection.signed, declared, own


def _span_of_delays(wirings: Sequence[Wiring]) -> range:
    return range(min(wiring.delays.start for wiring in wirings), max(wiring.delays.stop for wiring in wirings))


class Assembly:
    """Attributes:
    batch: For how many steps neurons can go on before their spikes must be sent: the shortest delay.
    kernels: Those of the populations that this rank has a share of.
    stepping: Those, and one for each other population whose step needs all ranks.
    senders: The size of each population whose spikes go anywhere, on any rank.
    exchange: What brings the other ranks' spikes, if there are any.
    routes: One for each bundle.
    inboxes: Those of this rank's modulators that hear spikes.
    followed: The variables that the others follow, or that projections carry, on any rank.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        wirings: Mapping[str, Wiring],
        start: Snapshot,
        options: Options,
        ranks: Ranks,
        now: Callable[[], int],
        for_loop: bool,
    ) -> None:
        """`for_loop` is for a `PlainLoop`, which takes one step at a time, with the neurons' own steppers."""
        self._blueprint, self._wirings, self._options, self._step = blueprint, wirings, options, start.step
        spiking = {name: each for name, each in blueprint.projections.items() if not each.carries}
        # In one process carried values wait for no batch.
        delays = [wirings[name].delays[0] for name in (wirings if ranks.size > 1 else spiking) if wirings[name].exists]
        delays += [nearest_steps(modulator.delay, blueprint.dt) for modulator in blueprint.modulators()]
        self.batch = 1 if for_loop else min([LONGEST_BATCH, *delays])
        shares = {name: ranks.share(population.n) for name, population in blueprint.populations.items()}
        self.kernels = {name: kernel_for(blueprint, name, share, for_loop) for name, share in shares.items() if share}
        for name in start.populations.keys() & self.kernels.keys():
            self.kernels[name].restore(start.step, start.populations[name])
        self.stepping = in_order_of_stepping(blueprint, self.kernels, ranks)

        self._schemes = {
            name: scheme_for(each, wirings[name], options.scheme) for name, each in blueprint.projections.items()
        }
        numbers: dict[Hashable, int] = {}  # a rule is slow to hash
        self._sites = {key: numbers.setdefault(_site_of(x), len(numbers)) for key, x in blueprint.projections.items()}
        self.signals: dict[Hashable, Signals] = {}
        self.shared: dict[Hashable, Shared] = {}
        self.synapses: dict[str, BundledSynapses] = {}
        self.normalisers: list[Normaliser] = []
        for name, projection in blueprint.projections.items():
            self.synapses[name] = BundledSynapses(
                wirings[name], self._schemes[name], self._paths(projection), Tally() if options.count else None, now
            )
        # All recent signals must be back before any scheme builds its history from them.
        here = [projection for projection in blueprint.projections.values() if projection.post.name in self.kernels]
        for projection in here:
            if projection.rule is not None:
                signals = self.synapses[projection.name].signals = self._signals(projection)
                signals.restore(start.step, start.projections[projection.name].recent)
        self.senders = {each.pre.name: each.pre._size for each in spiking.values()}
        heard = [each.population for each in blueprint.modulators() if each.variable == "spikes"]
        self.senders |= {name: blueprint.populations[name].n for name in heard}
        inboxes = [inbox for signals in self.signals.values() for inbox in signals.inboxes.values()]
        self.inboxes = [inbox for inbox in inboxes if inbox.variable == "spikes"]
        sizes = {key: blueprint.populations[key[0]].n for key in blueprint.followed()}
        table = ValueTable(ranks, sizes, self.batch) if sizes and ranks.size > 1 else None
        self.followed = {
            (name, variable): Followed(
                (name, variable), self.kernels[name].reader(variable) if name in self.kernels else None, table
            )
            for name, variable in sizes
        }
        for inbox in inboxes:
            if inbox.variable != "spikes":
                self.followed[inbox.population, inbox.variable].listeners.append(inbox.read)
        self.routes: list[Route] = []
        self._wanted = {name: self._listened_to(name) for name in self.senders} if ranks.size > 1 else {}
        for inbox in self.inboxes:
            if inbox.population in self._wanted and inbox.neurons is not None:
                inbox.neurons = self._wanted[inbox.population].searchsorted(inbox.neurons)
        self.exchange = Exchange(ranks, self.senders, self._wanted, self.batch, table) if ranks.size > 1 else None
        for projection in here:
            if not projection.carries:
                self._add_bundles(projection, start.projections.pop(projection.name))
            elif len(wirings[projection.name].post):
                self._add_carrying(projection, start.projections.pop(projection.name))

    def _add_carrying(self, projection: Projection, state: ProjectionState) -> None:
        assert projection.carries is not None
        synapses = CarryingSynapses(self._blueprint, projection, self.synapses[projection.name])
        self.synapses[projection.name] = synapses
        synapses.restore(self._step, state)
        self.kernels[projection.post.name].attach_carried(synapses.matrix.arriving, projection.receptor)
        self.followed[projection.pre.name, projection.carries].listeners.append(synapses.step)

    def _paths(self, projection: Projection) -> str:
        if projection.carries:
            return carrying_path(projection, self._schemes[projection.name])
        signs = self._wirings[projection.name].signs or [False]
        return " and ".join(dict.fromkeys(self._path(projection, sign).value for sign in signs))

    def _path(self, projection: Projection, inhibitory: bool) -> Path:
        delays, scheme = self._wirings[projection.name].delays, self._schemes[projection.name]
        return path_for(projection._plan, inhibitory, delays, scheme, self._options)

    def _listened_to(self, population: str) -> Array:
        """The neurons whose spikes this rank needs."""
        wanted = np.zeros(self.senders[population], bool)
        for name, projection in self._blueprint.projections.items():
            if projection.pre.name == population and not projection.carries:
                wanted[self._wirings[name].origins] = True
        for inbox in self.inboxes:
            if inbox.population == population:
                wanted[slice(None) if inbox.neurons is None else inbox.neurons] = True
        return np.flatnonzero(wanted)

    def _wirings_at(self, projection: Projection, scheme: str | None = None) -> list[Wiring]:
        """Those of the projections that share this one's signals (and have that scheme)."""
        return [
            self._wirings[name]
            for name, other in self._blueprint.projections.items()
            if self._sites[name] == self._sites[projection.name] and scheme in (None, self._schemes[name])
        ]

    def _signals(self, projection: Projection) -> Signals:
        if (site := self._sites[projection.name]) not in self.signals:
            whole, kernel = projection._plan, self.kernels[projection.post.name]
            assert whole is not None
            plan = plan_for_share(whole, kernel.share, projection.post._size)
            reach = _span_of_delays(self._wirings_at(projection))[-1] + self.batch - 1
            reach += PERIOD if projection.optimiser else 0  # the backward path fetches so many steps at once
            self.signals[site] = Signals(self._blueprint, plan, whole, kernel, reach)
        return self.signals[site]

    def _shared(self, projection: Projection) -> Shared:
        scheme = self._schemes[projection.name]
        if (key := (self._sites[projection.name], scheme)) not in self.shared:
            wirings = self._wirings_at(projection, scheme)
            synapses = sum(len(wiring.post) for wiring in wirings)
            self.shared[key] = Shared(self._signals(projection), _span_of_delays(wirings), synapses, self.batch)
        return self.shared[key]

    def _add_bundles(self, projection: Projection, state: ProjectionState) -> None:
        wiring, synapses = self._wirings[projection.name], self.synapses[projection.name]
        shared = None if projection.rule is None else self._shared(projection)
        for inhibitory in wiring.signs:
            if (fan := Fan(wiring, inhibitory)).size:
                learned, traces = (
                    {k: restricted(v, fan.index) for k, v in table.items()} for table in (state.learned, state.traces)
                )
                own = ProjectionState(learned, traces, on_axons=state.on_axons)
                noise = noise_of(self._blueprint, projection, wiring, fan.index)
                setting = Setting(fan, self._step, own, self._options, synapses.tally, shared, noise)
                bundle = BUNDLES[self._path(projection, inhibitory)](setting)
                if state.in_flight is not None:
                    bundle.in_flight.fill(self._step, state.in_flight[int(inhibitory)])
                self.kernels[projection.post.name].attach(bundle.in_flight, projection.receptor, inhibitory)
                synapses.bundles.append(bundle)
                bundle.in_flight.gain = projection.gain
                if wiring.totals is not None:
                    self.normalisers.append(Normaliser(projection, bundle, wiring.totals, self._blueprint.dt))
                self._add_route(projection, bundle, state.on_axons)

    def _add_route(self, projection: Projection, bundle: Bundle, on_axons: Array | None) -> None:
        sender, fan = projection.pre.name, bundle.fan
        origins, numbers = fan.origins, self.senders[sender]
        if self.exchange is not None:
            origins, numbers = self._wanted[sender].searchsorted(origins), len(self._wanted[sender])
        axons: Axons
        if fan.axonal_delays is None:
            axons = DirectAxons(origins, numbers)
        else:
            axons = DelayedAxons(fan, origins, numbers, self._step, on_axons)
            self.synapses[projection.name].delayed_axons.append(axons)
        crossings = bundle.crossings
        if projection._plan is not None and (lags := projection._plan.trace_lags):
            crossings = crossings or Crossings(fan, lags, self._step, on_axons)
            self.synapses[projection.name].crossings.append(crossings)
        self.routes.append(Route(sender, axons, bundle, crossings))
