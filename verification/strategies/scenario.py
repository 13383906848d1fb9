"""What the strategies draw: plain descriptions that build a network, and print as the code that does the same."""

import warnings
from dataclasses import dataclass
from typing import Any

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.model.drives import Drive
from voltplast.model.grid import time_of
from voltplast.model.neurons.sources import Model
from voltplast.model.patterns import Pattern
from voltplast.verification._source import Script


@dataclass(frozen=True)
class Part:
    """A population by name, or some of its neurons: a slice or a group."""

    name: str
    neurons: range | tuple[int, ...] | None = None

    def of(self, net: vp.Network) -> vp.Population:
        whole, some = net.populations[self.name], self.neurons
        if isinstance(some, tuple):
            return whole[list(some)]
        return whole if some is None else whole[some.start : some.stop : some.step]

    def __str__(self) -> str:
        some = self.neurons
        if isinstance(some, tuple):
            return f"{self.name}[{list(some)}]"
        return self.name if some is None else f"{self.name}[{some.start}:{some.stop}:{some.step}]"


@dataclass(frozen=True)
class Add:
    """The arguments of one `Network.add`."""

    name: str
    model: Model
    n: int
    v0: Values = None


@dataclass(frozen=True)
class Connect:
    """The arguments of one `Network.connect`."""

    pre: Part
    post: Part
    rule: vp.Rule | None
    weight: Values
    delay: Values
    pattern: Pattern
    receptor: str | None = None
    axonal_delay: Values = None
    gain: float | None = None
    normalise: vp.Normalise | None = None
    signed: bool = False
    carries: str | None = None
    optimiser: vp.Optimiser | None = None

    @property
    def options(self) -> dict[str, Any]:
        options = {"weight": self.weight, "delay": self.delay, "pattern": self.pattern, "receptor": self.receptor}
        rarer = {"axonal_delay": self.axonal_delay, "gain": self.gain, "normalise": self.normalise}
        rarer |= {"signed": self.signed or None, "carries": self.carries, "optimiser": self.optimiser}
        return options | {name: value for name, value in rarer.items() if value is not None}


@dataclass(frozen=True)
class Apply:
    """The arguments of one `Network.drive`."""

    target: Part
    drive: Drive
    receptor: str | None = None


class _PrintsAsCode:
    def code(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.code()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis and IPython would list a dataclass's fields."""
        printer.text(self.code())


@dataclass(frozen=True, repr=False, eq=False)
class Scenario(_PrintsAsCode):
    """A network and how to run it. It prints as code that does so.

    Attributes:
        stops: The steps at which the run halts and the weights are read, in order. The last is the end.
        lookup: For `Simulation`.
        flush: For `Simulation`.
        plain_loop: For `Simulation`.
    """

    dt: float
    seed: int
    populations: tuple[Add, ...]
    drives: tuple[Apply, ...]
    projections: tuple[Connect, ...]
    stops: tuple[int, ...]
    lookup: str = "binary"
    flush: float | None = None
    plain_loop: bool = True

    @property
    def steps(self) -> int:
        return self.stops[-1]

    @property
    def runs(self) -> list[float]:
        """The ms from each stop to the next."""
        starts = (0, *self.stops[:-1])
        return [float(time_of(stop - start, self.dt)) for start, stop in zip(starts, self.stops, strict=True)]

    def network(self) -> vp.Network:
        """A new network that records all spikes. Its projections are named "p0", "p1", and so on."""
        net = vp.Network(self.dt, self.seed)
        for each in self.populations:
            net.add(each.name, each.model, each.n, each.v0)
            if not isinstance(each.model, vp.RateSource):
                net.record(each.name, "spikes")
        for applied in self.drives:
            net.drive(applied.target.of(net), applied.drive, applied.receptor)
        for i, link in enumerate(self.projections):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".* has a value for each neuron")  # drawn ones suit any order
                net.connect(link.pre.of(net), link.post.of(net), link.rule, **link.options, name=f"p{i}")
        return net

    def simulation(self, scheme: str, net: vp.Network | None = None) -> vp.Simulation:
        """A simulation at time 0, of `net` or else of a new `network()`."""
        return vp.Simulation(
            net or self.network(), scheme, lookup=self.lookup, flush=self.flush, plain_loop=self.plain_loop
        )

    def code(self, scheme: str = "auto") -> str:
        """A script that builds the network, runs it in that scheme, and prints the weights at each stop."""
        script = self._building(scheme)
        script.lines += [
            f"for ms in {self.runs}:",
            "    sim.run(ms)",
            "    print(sim.time, {name: sim.weights(name)['weight'].tolist() for name in sim.projections})",
        ]
        return str(script)

    def _building(self, scheme: str) -> Script:
        script = Script()
        lines, call, value = script.lines, script.call, script.value
        lines.append("net = " + call("vp.Network", dt=self.dt, seed=self.seed))
        for each in self.populations:
            lines.append(f"{each.name} = " + call("net.add", repr(each.name), value(each.model), n=each.n, v0=each.v0))
            lines += [] if isinstance(each.model, vp.RateSource) else [f"net.record({each.name}, 'spikes')"]
        for applied in self.drives:
            lines.append(call("net.drive", str(applied.target), value(applied.drive), receptor=applied.receptor))
        for i, link in enumerate(self.projections):
            ends = str(link.pre), str(link.post)
            lines.append(call("net.connect", *ends, value(link.rule), **link.options, name=f"p{i}"))
        options = f"lookup={self.lookup!r}, flush={self.flush}" + ("" if self.plain_loop else ", plain_loop=False")
        lines.append(f"sim = vp.Simulation(net, {scheme!r}, {options})")
        return script


@dataclass(frozen=True, repr=False, eq=False)
class SynapseCase(_PrintsAsCode):
    """One synapse onto a given voltage. It prints as code that runs it in the reference.

    Attributes:
        spikes: The presynaptic spike times in ms, in order and on the grid. A time may be repeated.
        voltage: In mV, at 0, dt, 2 dt, and so on to the end.
    """

    spikes: Array
    voltage: Array
    rule: vp.Rule
    weight: float
    delay: float
    dt: float

    @property
    def steps(self) -> int:
        return len(self.voltage) - 1

    def scenario(self) -> Scenario:
        populations = Add("source", vp.SpikeSource([self.spikes]), 1), Add("cell", vp.Recorded(self.voltage), 1)
        synapse = Connect(Part("source"), Part("cell"), self.rule, self.weight, self.delay, vp.OneToOne())
        return Scenario(self.dt, 1, populations, (), (synapse,), (self.steps,))

    def code(self) -> str:
        script = Script()
        connect = script.call(
            "net.connect", "source", "cell", script.value(self.rule), weight=self.weight, delay=self.delay
        )
        script.lines += [
            f"spikes = {script.value(self.spikes)}",
            f"voltage = {script.value(self.voltage)}",
            f"net = vp.Network(dt={self.dt})",
            "source, cell = net.add('source', vp.SpikeSource([spikes])), net.add('cell', vp.Recorded(voltage))",
            f"synapse = {connect}",
            "net.record(synapse, 'weight')",
            "sim = vp.Simulation(net, 'time-driven')",
            f"sim.run({time_of(self.steps, self.dt)})",
            "print(sim.trace(synapse, 'weight'))",
        ]
        return str(script)
