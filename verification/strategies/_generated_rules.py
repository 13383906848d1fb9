"""Rules that nobody wrote, of each kind that has a path of its own. They suit weights of about `WEIGHT`."""

from dataclasses import replace
from typing import Any

from hypothesis import strategies as st

from voltplast.verification.strategies._formulas import STATE, Formulas, Products, parsed, text_of
from voltplast.verification.strategies._signals import TIME_CONSTANTS, one_in, one_of

WEIGHT = 2.0

_TRACES = ("x", "x", "psp", "own")
_NEVER_NEGATIVE = ("1", "above", "above", "(v>-50)", "spikes", "y", "peak")
_OF_BOTH_SIGNS = ("tone", "reward", "tanh(v)")
_BOUNDS = ((None, None), (-6.0, 6.0), (-2.0, 2.0), (1.75, 2.0), (-2.0, -1.75), (-1.0, 4.0))

# What is added to a linear rule. All but the first take it off the propagators.
TWISTS: dict[str, dict[str, Products]] = {
    "a reset by the target": {"a": [["-1", "spikes", "a"]]},
    "a reset by itself": {"a": [["-1", "(a>0.3)", "a"]]},
    "a minimum": {"w": [["0.01", "min(a,0.3)"]]},
    "a branch on w": {"w": [["-0.02", "(|w|>1.7)", "x"]]},
    "two states that feed each other": {"a": [["-0.03", "b"]], "b": [["0.05", "a"]]},
    "a product of traces": {"w": [["0.003", "x", "own"]]},
    "noise": {"w": [["0.01", "xi", "above"]], "a": [["0.02", "xi"]]},
    "the time since the last spike": {"w": [["0.01", "tanh(gap)"]]},
}


def _coefficient(draw: st.DrawFn, sizes: list[float], signals: tuple[str, ...]) -> list[str]:
    return [f"{one_of(draw, sizes):g}", *[signal for signal in [one_of(draw, signals)] if signal != "1"]]


def _linear_changes(draw: st.DrawFn, reads_w: bool, least_states: int = 0) -> dict[str, Products]:
    """Each variable is fed by traces, a constant and those before it, and may leak or grow by itself."""
    order = [*STATE][: draw(st.integers(least_states, len(STATE) - 1))]
    order.insert(draw(st.integers(0, len(order))) if reads_w and one_in(draw, 3) else len(order), "w")
    changes: dict[str, Products] = {}
    for place, name in enumerate(order):
        feeds = [order[place - 1] if place else one_of(draw, _TRACES)]
        feeds += draw(st.lists(st.sampled_from([*_TRACES, *order[:place], "1"]), max_size=2))
        if "a" in feeds and one_in(draw, 3):
            feeds[feeds.index("a")] = one_of(draw, ["where(v>-55,a,0)", "a/(2+tone)"])
        sizes = [0.01, -0.01, 0.002] if name == "w" else [0.05, -0.02]
        changes[name] = [[*_coefficient(draw, sizes, _NEVER_NEGATIVE + _OF_BOTH_SIGNS), feed] for feed in feeds]
        if (name != "w" or reads_w) and not one_in(draw, 4):
            leaks = [*_coefficient(draw, [-0.05, -0.002, -0.3], _NEVER_NEGATIVE), name]
            changes[name].append([*_coefficient(draw, [0.02], _OF_BOTH_SIGNS), name] if one_in(draw, 3) else leaks)
    if reads_w and one_in(draw, 6):
        changes["w"].append(["1e-4", "w_max"])
    return changes


def _at_spikes(draw: st.DrawFn, states: list[str]) -> str:
    """Every path takes any change at a presynaptic spike."""
    of_w = [[], [["-0.05", "y"]], [["-0.1", "above", "tanh(w)"], ["0.05", "x"]], [["0.1", "(w_min-w)", "above"]]]
    changes = {"w": one_of(draw, of_w) + one_of(draw, [[], [], [], [["0.05", "xi"]]])}
    if "a" in states:
        changes["a"] = one_of(draw, [[], [["-1", "a"]], [["0.5"], ["-0.3", "tanh(a)", "w"]]])
        changes["w"] = changes["w"] + one_of(draw, [[], [["0.05", "tanh(a)"]]])
    return text_of(changes)


def _rule(draw: st.DrawFn, changes: dict[str, Products], bounding: str, **more: Any) -> Formulas:
    low, high = one_of(draw, _BOUNDS)
    return Formulas(
        text_of(changes),
        _at_spikes(draw, list(changes)),
        tau=one_of(draw, TIME_CONSTANTS[:-2]),
        lag=one_of(draw, [0, 0, 0, 1, 7]),
        sends=one_of(draw, ["", "", "", "w*tanh(gap) + 0.3*xi", "0.5*w + 0.5*x*tone"]),
        clip_on_read=bounding == "on reading",
        bounds_apply="at-spikes" if bounding == "at-spikes" else "every-step",
        w_min=low,
        w_max=high,
        **more,
    )


@st.composite
def linear_rules(draw: st.DrawFn) -> Formulas:
    """Up to four variables, with coefficients that depend on the voltage, the target's spikes and a schedule."""
    bounding = one_of(draw, ["at-spikes", "at-spikes", "at-spikes", "on reading", "every-step"])
    changes = _linear_changes(draw, reads_w=bounding == "at-spikes", least_states=bounding == "every-step")
    if bounding == "every-step":  # linear only if the weight stands still between spikes
        return replace(_rule(draw, changes | {"w": []}, bounding), spike=f"w += 0.1*{[*changes][-2]}")
    return _rule(draw, changes, bounding, when=one_of(draw, ["", "", "", "above"]), term=one_of(draw, [0.0, 0.0, 0.01]))


@st.composite
def soft_bounded_rules(draw: st.DrawFn) -> Formulas:
    """From rates that need one term of the series to those that it cannot take, and with signals of the wrong sign."""
    signal = one_of(draw, ["above", "above", "above", "y", "1", "tone"])
    rate = one_of(draw, [0.003, 1e-7, 2e-5, 3e-4, 0.02, 0.06] + [0.4] * (signal == "above"))
    step = {"w": [[f"{rate:g}", "x", signal, one_of(draw, ["(w_max-w)", "(w_max-w)", "(w_min-w)"])]]}
    when = "above" if signal == "above" and not one_in(draw, 3) else ""
    rule = _rule(draw, step, one_of(draw, ["every-step", "every-step", "at-spikes"]), when=when)
    return replace(rule, tau=min(rule.tau, 3.0)) if rate > 0.01 and rule.bounds_apply == "at-spikes" else rule


@st.composite
def spike_driven_rules(draw: st.DrawFn) -> Formulas:
    """Any change at the target's spikes, linear or not."""
    changes = _twisted(_linear_changes(draw, reads_w=True, least_states=2), one_of(draw, list(TWISTS)))
    changes["w"].append(["0.05", one_of(draw, _TRACES), one_of(draw, ["1", "tanh(w)", "tanh(v)"])])
    return _rule(draw, changes, one_of(draw, ["every-step", "at-spikes", "on reading"]), when="spikes")


@st.composite
def hard_rules(draw: st.DrawFn, twist: str) -> Formulas:
    """A rule that would run on propagators, but for one twist."""
    changes = _linear_changes(draw, reads_w=True, least_states=1 + ("b" in TWISTS[twist]))
    return _rule(draw, _twisted(changes, twist), "at-spikes", when=one_of(draw, ["", "", "above"]))


def may_grow(rule: Formulas) -> bool:
    """Whether a variable's own coefficient has both signs. Such a rule may be kept from the path of its form."""
    products = [(name, product) for name, terms in parsed(rule.step).items() for product in terms]
    return any(name in product and not set(product).isdisjoint(_OF_BOTH_SIGNS) for name, product in products)


def _twisted(changes: dict[str, Products], twist: str) -> dict[str, Products]:
    return {name: terms + TWISTS[twist].get(name, []) for name, terms in changes.items()}
