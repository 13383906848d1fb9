"""The loop's third part: what the bundles of one rule keep on the neurons."""

from voltplast.optimized.parts.activity import Activity
from voltplast.optimized.parts.bundle import Shared
from voltplast.optimized.paths.running_sums.sums import RunningSums
from voltplast.optimized.plain_loop.source import Source
from voltplast.optimized.tracing.graph import variable


def write_shared(code: Source, shared: Shared) -> dict[object, str]:
    """Return for each part a condition, without which its bundles have nothing to do in a step but take spikes."""
    busy: dict[object, str] = {}
    for part in shared.parts.values():
        if isinstance(part, RunningSums) and not part.modes.by_target:
            busy[part] = _write_sums(code, shared, part)
        elif isinstance(part, Activity):
            busy[part] = _write_activity(code, shared, part)
        else:
            code.line(f"{code.given(part.update, f'update_{type(part).__name__}')}(k)")
    return busy


def _seen(code: Source, shared: Shared, name: str, neuron: int) -> str:
    """A signal, as the synapses of the shortest delay see it."""
    ring, lag = shared.signals.rings[name], shared.delays[0] + shared.signals.plan.lag(name)
    return f"{code.given(ring.values[:, neuron], f'past_{name}')}[{code.row(ring.depth, lag)}]"


def _write_sums(code: Source, shared: Shared, sums: RunningSums) -> str:
    """C(k) = C(k - 1) + r^k·G, unless that would take it past its limit."""
    code.comment("The running sums")
    depth, names = sums.ring.depth, [name or "" for name in sums.modes.signals for _ in range(sums.count)]
    columns = [column for column, name in enumerate(names) if name]
    factors = {column: code.given([0.0, *sums.factors[:, column].tolist()], "r_to_the") for column in columns}
    limits = {
        column: code.fetched(lambda _, column=column: sums.left_out.limits().item(column), "limit")  # type: ignore[misc]
        for column in columns[:: sums.count]
    }
    left_out, age = code.fetched(lambda _: len(sums.left_out.steps) > 0, "left_out"), code.name("age")
    code.line(f"{age} = k - {code.fetched(lambda _: sums.origin, 'origin')}")
    for i in range(sums.ring.neurons) if columns else ():
        signal = {
            name: code.local(name, variable(_seen(code, shared, name, i))) for name in dict.fromkeys(names) if name
        }
        with code.block(f"if {' or '.join(each.name for each in signal.values())}" if depth == 1 else None):
            cells = {column: code.given(sums.ring.cells[i :: sums.ring.neurons, column], "C") for column in columns}
            new = {}
            for column, past in cells.items():
                gain = variable(f"{factors[column]}[{age}]") * signal[names[column]]
                new[column] = code.local("sum", variable(f"{past}[{code.row(depth, 1)}]") + gain).name
            with code.block("if " + " and ".join(f"-{limit} <= {new[c]} <= {limit}" for c, limit in limits.items())):
                code.line("; ".join(f"{past}[{code.row(depth)}] = {new[column]}" for column, past in cells.items()))
            with code.block("else"):
                code.line(f"{code.given(sums.leave_out, 'leave_out')}(k, {i}); {left_out} = True")
    return left_out


def _write_activity(code: Source, shared: Shared, activity: Activity) -> str:
    """Its flags are kept up from a signal's first step until all have been cleared again."""
    depth, until = len(activity.rows), code.name("active_until")
    code.before(f"{until} = steps.start + {code.given(depth - 1)}")
    seen = [_seen(code, shared, name, i) for name in shared.signals.plan.triggers or () for i in shared.signals.share]
    with code.block(f"if {' or '.join(seen)}"):
        code.line(f"{until} = k + {code.given(depth)}")
    with code.block(f"if k <= {until}"):
        code.line(f"{code.given(activity.update, 'find_active_lanes')}(k)")
    return f"k <= {until}"
