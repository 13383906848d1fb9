"""The loop's last part: spikes cross their synapses, one synapse at a time, in the bundles' own arrays."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.rules.declaration import Declaration
from voltplast.optimized.parts.activity import Activity
from voltplast.optimized.parts.bundle import Bundle
from voltplast.optimized.parts.up_to_date import UpToDateBundle
from voltplast.optimized.paths.running_sums.bundle import RunningSumsBundle
from voltplast.optimized.paths.running_sums.rows import as_rows
from voltplast.optimized.paths.static import StaticBundle
from voltplast.optimized.plain_loop.arrivals import Arrivals
from voltplast.optimized.plain_loop.source import Source
from voltplast.optimized.routes import Route
from voltplast.optimized.tracing.graph import Node, constant, operation, rebuilt, variable

# A declaration that uses any other part has its spikes cross as arrays.
_KNOWN = {
    "traces",
    "signals",
    "terms",
    "on_step",
    "when",
    "on_spike",
    "state",
    "smoothing",
    "clip_on_read",
    "from_weight",
}

Variables = dict[str, Node]


def write_route(code: Source, route: Route, arrivals: Arrivals, busy: Mapping[object, str]) -> None:
    bundle, entry = route.bundle, code.name("entry")
    code.before(f"{entry} = 0")
    if (crossing := _crossing_for(route)) is None:
        code.line(f"{entry} = {code.given(arrivals.cross_as_arrays, 'cross_as_arrays')}(k, {entry})")
        return
    if isinstance(bundle, RunningSumsBundle) or bundle.each_step:
        part = bundle.sums if isinstance(bundle, RunningSumsBundle) else bundle.shared.parts.get(Activity)
        with code.block(f"if {busy[part]}" if part in busy else None):
            code.line(f"{code.given(bundle.begin_step, 'step_all_with_numpy')}(k)")
    when, who, times = (code.given(getattr(arrivals, name), name) for name in ("when", "who", "times"))
    with code.block(f"while {when}[{entry}] == k"):
        code.line(f"j = {who}[{entry}]; count = {times}[{entry}]; {entry} += 1")
        crossing(_Crossing(code, bundle), bundle)


def _crossing_for(route: Route) -> Callable[..., None] | None:
    if type(bundle := route.bundle) is StaticBundle:
        return _static
    hooks, modes = bundle.hooks, bundle.hooks.traces.modes
    used = {field.name for field in dataclasses.fields(Declaration) if getattr(hooks.declared, field.name)}
    if used - _KNOWN or route.crossings or modes.by_target or (hooks.on_spike and hooks.on_spike.graph is None):
        return None
    if isinstance(bundle, UpToDateBundle):
        return _up_to_date if modes.decay.ramp is None else None
    if type(bundle) is not RunningSumsBundle or bundle.sums.patience > 1:
        return None
    reads_traces = hooks.on_spike and not hooks.declared.traces.keys().isdisjoint(hooks.on_spike.reads)
    return None if modes.decay.ramp is not None and (len(bundle.sums.delays) > 1 or reads_traces) else _running_sums


class _Crossing:
    """Of `count` spikes of source j. Its synapses are s, with the `Volley.offsets` o."""

    def __init__(self, code: Source, bundle: Bundle) -> None:
        self.code, self._bundle, self.fan = code, bundle, bundle.fan
        self._has_offsets = self.fan.mixed or self.fan.neurons > 1
        self._flight = self.cell(len(bundle.in_flight.values), f"-(k + {code.given(self.fan.shortest)})")
        self._seen: Variables = {}
        if not isinstance(bundle, StaticBundle) and (hook := bundle.hooks.on_spike) is not None:
            for name in (name for name in hook.reads if name not in bundle.hooks.plan.synaptic):
                ring, lag = bundle.hooks.signals.rings[name], self.fan.shortest + bundle.hooks.plan.lag(name)
                cell = self.cell(ring.depth, f"(k - {code.given(lag)})")
                self._seen[name] = variable(f"{code.given(ring.values.ravel(), f'past_{name}')}[{cell}]")

    def cell(self, depth: int, step: str) -> str:
        """A synapse's place in a ring of (steps, neurons), where the shortest delay would be at that step."""
        if depth == 1:
            return "o" if self._has_offsets else "0"
        across = f" * {self.code.given(self.fan.neurons)}" if self.fan.neurons > 1 else ""
        self.code.line(f"{(first := self.code.name('first'))} = {step} % {self.code.given(depth)}{across}")
        return f"{first} + o" if self._has_offsets else first

    def each_synapse(self, body: Callable[[], tuple[Variables, Node]]) -> None:
        """`body` gives what to store, and the weight to send."""
        code, fan, bundle = self.code, self.fan, self._bundle
        starts, single = code.given(fan.starts.tolist(), "starts"), fan.size == len(fan.degrees)
        with code.block(None if single else f"for s in range({starts}[j], {starts}[j + 1])"):
            lines = ["s = j"] * single + [f"o = {code.given(fan.offsets.tolist(), 'offsets')}[s]"] * self._has_offsets
            code.line("; ".join(lines))
            stored, weight = body()
            held = code.fetched(lambda _: bundle.held is not None and bundle.held.data, "held")
            holding = code.fetched(lambda _: bundle.held is not None, "holding")
            sent = code.name("sent")
            code.assign(stored | {sent: weight})
            flight = f"{code.given(bundle.in_flight.values.ravel(), 'in_flight')}[{self._flight}]"
            gain = "" if bundle.in_flight.gain == 1 else f" * {code.given(bundle.in_flight.gain)}"
            code.line(f"{flight} += ({held}[s] if {holding} else {sent}){gain} * count")

    def after_spike(self, variables: Variables, traces: Variables) -> tuple[Variables, Node]:
        """As `Hooks.spike`."""
        hooks, on_read = self._bundle.hooks, self._bundle.hooks.declared.clip_on_read

        def weight() -> Node:
            return self.clipped(variables["level"] - variables.get("pending", 0.0)) if on_read else variables["level"]

        if hooks.bounds.wait:
            variables = variables | {"level": self.clipped(variables["level"])}
        if hooks.on_spike is not None and hooks.on_spike.graph is not None:
            given = self._seen | traces | {name: variables[name] for name in hooks.declared.state} | {"w": weight()}
            changes = rebuilt(hooks.on_spike.graph, lambda leaf: given[leaf.name] if leaf.name else leaf)
            for name, change in changes.items():
                name = "level" if name == "w" else name
                variables = variables | {name: variables[name] + variable("count") * change}
            variables = variables if on_read else variables | {"level": self.clipped(variables["level"])}
        return variables, weight()

    def clipped(self, level: Node) -> Node:
        bounds = self._bundle.hooks.bounds
        for limit, function in [(bounds.low, np.maximum), (bounds.high, np.minimum)]:
            level = operation(function, level, limit) if np.isfinite(limit) else level
        return level

    def traces(self, amplitudes: list[Node], age: str, epoch: int) -> Variables:
        """Those that `on_spike` reads, from the amplitude of each mode as of `age` steps ago."""
        hooks, modes = self._bundle.hooks, self._bundle.hooks.traces.modes
        values = {}
        for name in (name for name in modes.rows if hooks.on_spike and name in hooks.on_spike.reads):
            fading, value = modes.decay.factor(np.arange(epoch + 1)), constant(0.0)
            for mode in range(len(modes))[modes.rows[name]]:
                value += amplitudes[mode] * variable(f"{self.code.given(fading[mode].tolist(), 'fading')}[{age}]")
            values[name] = self.code.local(name, value)
        return values


def _static(crossing: _Crossing, bundle: StaticBundle) -> None:
    weights = crossing.code.fetched(lambda _: bundle.values["level"].data, "w")
    crossing.each_synapse(lambda: ({}, variable(f"{weights}[s]")))


def _up_to_date(crossing: _Crossing, bundle: UpToDateBundle) -> None:
    code, traces = crossing.code, bundle.traces
    code.line(f"{(age := code.name('age'))} = k - {code.fetched(lambda _: traces.origin, 'origin')}")
    amplitudes = [f"{code.given(row, 'A')}[j]" for row in traces.amplitudes]
    values = crossing.traces(list(map(variable, amplitudes)), age, traces.epoch)
    cells = {name: f"{code.given(array, name)}[s]" for name, array in bundle.values.items()}

    def body() -> tuple[Variables, Node]:
        new, weight = crossing.after_spike({name: variable(cell) for name, cell in cells.items()}, values)
        return {cell: new[name] for name, cell in cells.items() if new[name] is not variable(cell)}, weight

    crossing.each_synapse(body)
    for amplitude, jumps in zip(amplitudes, traces.jumps, strict=True):
        code.line(f"{amplitude} += {code.given(jumps.tolist(), 'jumps')}[{age}] * count")


def _running_sums(crossing: _Crossing, bundle: RunningSumsBundle) -> None:
    """S = B + A·r^d·C, and after the spike B = S - A'·r^d·C. A column is one mode for one μ."""
    code, fan, sums, carried = crossing.code, crossing.fan, bundle.sums, bundle.carried
    count, columns = sums.count, range(carried.amplitudes.shape[1])
    code.line(f"{(age := code.name('age'))} = k - {code.fetched(lambda _: sums.origin, 'origin')}")
    holders = [f"{code.given(column, 'A')}[j]" for column in carried.amplitudes.T]
    before = [code.local("a", variable(holder)) for holder in holders]
    jumps = [code.fetched(lambda _, c=c: carried.jumps[:, c].data, "jumps") for c in columns]  # type: ignore[misc]
    after = [
        code.local("raised", a + variable(f"{jump}[{age}]") * variable("count"))
        for a, jump in zip(before, jumps, strict=True)
    ]
    code.line("; ".join(f"{holder} = {a.name}" for holder, a in zip(holders, after, strict=True)))
    traces = crossing.traces(before[::count], age, sums.epoch)
    cell = crossing.cell(sums.ring.depth, f"(k - {code.given(fan.shortest - sums.delays[0])})")
    seen = [variable(f"{code.given(sums.ring.cells[:, c], 'C')}[{cell}]") for c in columns]
    if len(sums.delays) > 1:
        extra = np.full(fan.size, fan.shortest - sums.delays[0]) - fan.offsets // fan.neurons
        seen = [
            c * variable(f"{code.given(r.tolist(), 'r_to_the_d')}[s]")
            for c, r in zip(seen, as_rows(sums.decay.factor(extra)).T, strict=True)
        ]
    bases = [f"{code.given(column, 'B')}[s]" for column in bundle.bases.T]

    def paired(amplitudes: list[Node], mu: int) -> Node:
        return sum((amplitudes[c] * seen[c] for c in columns[mu::count]), constant(0.0))

    def body() -> tuple[Variables, Node]:
        totals = [variable(base) + paired(before, mu) for mu, base in enumerate(bases)]
        is_confined = not (bundle.hooks.declared.clip_on_read or bundle.hooks.bounds.wait)
        variables = {"level": crossing.clipped(totals[0]) if is_confined else totals[0]}
        if count == 2:
            forgetting = code.fetched(lambda _: carried.forgetting_table.data, "forgetting")
            variables["pending"] = totals[1] * variable(f"{forgetting}[{age}]")
        new, weight = crossing.after_spike(variables, traces)
        totals[0] = new["level"]
        return {base: totals[mu] - paired(after, mu) for mu, base in enumerate(bases)}, weight

    crossing.each_synapse(body)
