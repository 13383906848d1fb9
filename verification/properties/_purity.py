"""A rule is pure, and treats each synapse and neuron by itself. Its functions are called on arrays, with no network."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.parameters import Parameters, values_of
from voltplast.model.rules.declaration import Function, arguments_of, changes_of
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.model.runtime.contract import Arrays
from voltplast.verification._source import Script
from voltplast.verification.properties._search import Counterexample

# Each function is called some five times in a round, so a count that acts within a thousand calls is seen.
_ROUNDS = 200
_SYNAPSES = 6


class Part(NamedTuple):
    """One function of a declaration. `path` is the code that leads to it, and `item` what each value belongs to."""

    label: str
    path: str
    item: str
    function: Function


def require_pure(rule: vp.Rule, site: vp.Site, neurons: int, seed: int) -> None:
    """Raise a Counterexample that names the function and what it does, with the arguments that show it."""
    first, second = rule.declare(site), rule.declare(site)
    twice = f"{type(rule).__name__}.declare is not pure: two calls differ in {{}}. Draw outside, and pass a parameter."
    for field in dataclasses.fields(first):
        if _outline(getattr(first, field.name)) != _outline(getattr(second, field.name)):
            lines = ["for _ in range(2):", f"    print(rule.declare(site).{field.name})"]
            raise _shown(twice.format(field.name), rule, site, lines)
    rng = np.random.default_rng(seed)
    for part, twin in zip(_parts(first), _parts(second), strict=True):
        size = neurons if part.item == "neuron" else _SYNAPSES
        rounds = [_arguments(part.function, rule, first, size, rng) for _ in range(_ROUNDS)]
        if (found := _fault(part, rounds, rng)) is not None:
            calls = [_printing("function", each) for each in found[1]]
            finding = f"{type(rule).__name__}: {part.label} {found[0]}."
            raise _shown(finding, rule, site, [f"function = rule.declare(site).{part.path}", *calls])
        for given in rounds:
            if _differ(_result(part.function, given), _result(twin.function, given)):
                calls = [_printing(f"rule.declare(site).{part.path}", given)] * 2
                raise _shown(twice.format(part.label), rule, site, calls)


def _fault(part: Part, rounds: list[Arrays], rng: np.random.Generator) -> tuple[str, list[Arrays]] | None:
    """What is wrong, and the arguments of the calls that show it."""
    function, results = part.function, [_result(part.function, given) for given in rounds]
    for given in rounds:
        if (name := _written_to(function, given)) is not None:
            return f"is not pure: it writes to its argument {name}. Work on a copy", [given]
    for _ in range(2):
        for given, result in zip(rounds, results, strict=True):
            if _differ(_result(function, given), result):
                advice = "It may keep a count, read what changes, or draw its own random numbers in place of `noise`"
                return f"is not pure: two calls with the same arguments differ. {advice}", [given, given]
    for given, other, result in zip(rounds, rounds[1:], results, strict=False):
        if not given:
            break
        kept = rng.random(len(next(iter(given.values())))) < 0.5
        mixed = {name: np.where(kept, values, other[name]) for name, values in given.items()}
        expected = _of(result, kept)
        if _differ(_of(_result(function, mixed), kept), expected):
            return f"mixes {part.item}s: its result for one changes with the values of the others", [given, mixed]
        fewer = {name: values[kept] for name, values in given.items()}
        # A signal may hold a parameter for each neuron, and so need them all.
        if part.item == "synapse" and kept.any() and _differ(_result(function, fewer), expected):
            return "mixes synapses: its result for one depends on which others it is called with", [given, fewer]
    return None


def _parts(declared: vp.Declaration) -> Iterator[Part]:
    for name, quantity in declared.signals.items():
        if (function := getattr(quantity, "function", None)) is not None:
            yield Part(f"the signal {name!r}", f"signals[{name!r}].function", "neuron", function)
    for field in dataclasses.fields(declared):
        if callable(function := getattr(declared, field.name)):
            yield Part(field.name, field.name, "synapse", function)


def _outline(value: Any) -> Any:
    """A part of a declaration, with only the arguments of each function."""
    if isinstance(value, Parameters):
        return type(value), _outline(values_of(value))
    if isinstance(value, Mapping):
        return [(key, _outline(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_outline(item) for item in value]
    return arguments_of(value) if callable(value) else np.asarray(value).tolist()


def _arguments(function: Function, rule: vp.Rule, declared: vp.Declaration, n: int, rng: np.random.Generator) -> Arrays:
    """Values of many sizes, among them voltages, zeros and the bounds."""
    bounds = bounds_of(rule, bool(is_inhibitory(rule, 0.0)))

    def drawn(name: str) -> Array:
        sizes = np.round(rng.random(n), 3) * rng.choice([0.0, 1e-3, 1.0, 1.0, 10.0, 1e3], n if rng.integers(2) else 1)
        if name in ("w_min", "w_max"):
            return np.full(n, bounds.low if name == "w_min" else bounds.high)
        if name == "spikes":
            return rng.integers(2, size=n).astype(float)
        if name in declared.traces or name == declared.since_spike:
            return sizes
        if name == "w":
            return np.clip(sizes if bounds.high > 0 else -sizes, bounds.low, bounds.high)
        is_voltage = name in ("v", "v_mean") or not rng.integers(3)
        return np.round(rng.uniform(-90, rng.choice([-40, 40]), n), 1) if is_voltage else sizes * rng.choice([1, -1], n)

    return {name: drawn(name) for name in arguments_of(function)}


def _result(function: Function, given: Arrays) -> Arrays | None:
    """None if it raises, as it may on values that no run would give it."""
    try:
        with np.errstate(all="ignore"):
            changes = changes_of(function(*(values.copy() for values in given.values())))
        return {name: np.array(change, float) for name, change in changes.items()}
    except Exception:
        return None


def _written_to(function: Function, given: Arrays) -> str | None:
    """A write through a mask that picks nothing counts as well."""
    for name in given:
        arrays = {key: values.copy() for key, values in given.items()}
        arrays[name].flags.writeable = False
        try:
            with np.errstate(all="ignore"):
                function(*arrays.values())
        except Exception as error:
            if "read-only" in str(error):
                return name
    return None


def _of(result: Arrays | None, kept: Array) -> Arrays | None:
    return result and {name: values[kept] if values.shape == kept.shape else values for name, values in result.items()}


def _differ(got: Arrays | None, expected: Arrays | None) -> bool:
    """NumPy may round an element otherwise at another place in an array. A change that is left out is 0."""
    if got is None or expected is None:
        return False
    pairs = ((got.get(name, np.zeros(())), expected.get(name, np.zeros(()))) for name in got | expected)
    with np.errstate(all="ignore"):
        return any((a.ndim and b.ndim and a.shape != b.shape) or not _close(a, b) for a, b in pairs)


def _close(a: Array, b: Array) -> bool:
    return bool(((a == b) | (abs(a - b) <= 1e-12 * abs(b)) | (np.isnan(a) & np.isnan(b))).all())


def _printing(function: str, given: Arrays) -> str:
    arguments = (f"{name}=np.array({Script().value(values.tolist())})" for name, values in given.items())
    return f"print({function}({', '.join(arguments)}))"


def _shown(finding: str, rule: vp.Rule, site: vp.Site, lines: list[str]) -> Counterexample:
    script = Script()
    place = script.call("vp.Site", script.value(site.neuron), repr(site.receptor), repr(site.dt))
    script.lines += [f"rule, site = {script.value(rule)}, {place}", *lines]
    code = str(script)
    return Counterexample(finding, rule, code if "import numpy as np" in code else f"import numpy as np\n{code}")
