"""Rules as people write them: a rule of any path, with something in it that a shortcut could get wrong.

Nothing is said of the path that they get. Some are ill-conditioned, which the property has to allow for.
"""

from dataclasses import replace

from hypothesis import strategies as st

from voltplast.model.rules.declaration import Function, arguments_of
from voltplast.verification.strategies import _generated_rules as generated
from voltplast.verification.strategies._formulas import STATE, Formulas, Products, parsed, text_of
from voltplast.verification.strategies._idioms import SHARP_AT_ZERO, SHARP_WHERE_EQUAL
from voltplast.verification.strategies._signals import one_in, one_of

_SIGNALS = ("tone", "above", "y", "reward")
_KINDS = ("term", "term", "tag", "tag", "soft", "decaying", "timing")
# Round bounds would often come back exactly from a sum that cancels.
_BOUNDS = ((-2.7, 2.7), (-2.0, 2.0), (1.7, 2.1), (-1.1, 3.3))
# No trace underflows in the longest run. The engines may differ on when it reaches 0, and a jump there would show it.
_TAUS = (15.0, 8.0, 200.0)


def _plus(text: str, changes: dict[str, Products]) -> str:
    before = parsed(text)
    return text_of({name: before.get(name, []) + changes.get(name, []) for name in before | changes})


def _bounded(draw: st.DrawFn, rule: Formulas) -> Formulas:
    low, high = one_of(draw, _BOUNDS)
    return replace(rule, w_min=low, w_max=high, tau=one_of(draw, _TAUS))


def _driven(draw: st.DrawFn, g: str, rate: float, kinds: tuple[str, ...] = _KINDS) -> Formulas:
    """The plainest rule of each path, in which x·g moves the weight at this rate, or a tag that spikes clear."""
    kind = one_of(draw, kinds)
    waiting = one_of(draw, ["every-step", "every-step", "at-spikes"])
    if kind == "term":
        on_read = waiting == "every-step" and one_in(draw, 4)
        rule = Formulas(term=rate, g=g, bounds_apply=waiting, clip_on_read=on_read)
    elif kind == "tag":
        leak = one_of(draw, ["", " + -0.01*a", " + -0.3*a"])
        rule = Formulas(f"a += {rate:g}*x*g{leak}", "a += -1*a; w += 0.05*tanh(a)", g=g, bounds_apply=waiting)
    elif kind == "soft":
        gap = one_of(draw, ["(w_max-w)", "(w_min-w)"])
        rule = Formulas(f"w += {abs(rate):g}*x*g*{gap}", when=one_of(draw, ["g", ""]), g=g)
    elif kind == "decaying":
        rule = Formulas(f"w += {rate:g}*x*g + -0.002*w", g=g, bounds_apply="at-spikes")
    else:
        rule = Formulas(f"w += {rate:g}*x*g", when="spikes", g=g, bounds_apply=waiting)
    return _bounded(draw, rule)


@st.composite
def jumping_rules(draw: st.DrawFn) -> Formulas:
    """A weight that is driven onto a bound, or a tag that is cleared, meets a jump or an infinite slope there."""
    rate = one_of(draw, [0.3, -0.3, 0.03, -0.03, 0.003])
    rule = _driven(draw, one_of(draw, ["(v+40)", "reward", "(v+40)", "above"]), rate, ("term", "term", *_KINDS))
    if "a" in parsed(rule.step):
        word = f"{one_of(draw, list(SHARP_AT_ZERO))}(a)"
    elif rate > 0 or one_in(draw, 3):
        word = f"{one_of(draw, list(SHARP_WHERE_EQUAL))}({'w,w_max' if rate > 0 else 'w_min,w'})"
    else:
        word = f"{one_of(draw, list(SHARP_AT_ZERO))}({one_of(draw, ['w', 'w', 'w', 'x'])})"
    if one_in(draw, 6):
        return replace(rule, step=_plus(rule.step, {"w": [[one_of(draw, ["0.003", "-0.003"]), word]]}))
    if one_in(draw, 8):
        return replace(rule, sends=f"w + 0.3*{word}")
    back = "-0.13" if (rate > 0) != one_in(draw, 5) else "0.13"  # mostly away from the bound, which would hide it
    return replace(rule, spike=_plus(rule.spike, {"w": [[back, word]]}))


@st.composite
def rules_with(draw: st.DrawFn, idioms: dict[str, Function]) -> Formulas:
    """One of these idioms in a step, at a spike or in a signal, on any mix of what belongs to synapse and neuron."""
    rule = draw(st.one_of(generated.linear_rules(), generated.spike_driven_rules(), generated.soft_bounded_rules()))
    name, place = one_of(draw, list(idioms)), one_of(draw, ["step", "step", "step", "spike", "signal"])
    states = [each for each in parsed(rule.step) if each in STATE]
    names = _SIGNALS if place == "signal" or one_in(draw, 3) else (*_SIGNALS, "w", "w", "x", *states[:1])
    word = f"{name}({','.join(one_of(draw, names) for _ in arguments_of(idioms[name]))})"
    if place == "signal":
        return replace(rule, g=word, term=0.01)
    if place == "spike":
        return replace(rule, spike=_plus(rule.spike, {"w": [["0.05", word]]}))
    return replace(rule, step=_plus(rule.step, {"w": [["0.003", word, *one_of(draw, [[], ["x"]])]]}))


@st.composite
def growing_rules(draw: st.DrawFn) -> Formulas:
    """A state that grows by itself, or a chain of integrators, and presynaptic spikes that clear them."""
    chain = [*STATE][: one_of(draw, [4, 4, 3, 1])]
    feeds = [one_of(draw, ["above", "tone", "x", "reward"]), *chain]
    step = {name: [[one_of(draw, ["0.5", "2"]), feed]] for name, feed in zip(chain, feeds, strict=False)}
    if len(chain) == 1 or one_in(draw, 3):
        step[one_of(draw, chain)][:0] = [[one_of(draw, ["0.05", "0.003", "0.2"]), "a"]]
    spike = {name: [["-1", name]] for name in chain}
    if one_in(draw, 2):
        step["w"] = [[one_of(draw, ["1e-5", "-1e-5", "1e-7"]), chain[-1]]]
    else:
        spike["w"] = [["0.05", f"tanh({chain[-1]})"], ["-0.03", "w"]]
    return _bounded(draw, Formulas(text_of(step), text_of(spike), bounds_apply="at-spikes"))


@st.composite
def wide_rules(draw: st.DrawFn) -> Formulas:
    """A signal that spans up to thirty orders of magnitude, at a rate that suits its top, its middle or its foot."""
    g = one_of(draw, ["exp((v+50)/1.5)", "10^decade", "exp((v+50)/3)"])
    rule = _driven(draw, g, one_of(draw, [1e-4, -1e-4, 1e-2, 1e-10, 1e-17, 1e3]))
    return replace(rule, spike=_plus(rule.spike, {"w": one_of(draw, [[["-0.05", "w"]], [["0.1"]], [["-0.1"]], []])}))


@st.composite
def lasting_rules(draw: st.DrawFn) -> Formulas:
    """For runs of thousands of steps: slow, so that the bounds do not wipe out what has added up."""
    if not one_in(draw, 2):
        return draw(growing_rules())
    rule = _driven(draw, one_of(draw, ["(v+40)", "above", "exp((v+50)/3)"]), one_of(draw, [1e-5, -1e-5, 1e-3]))
    return replace(rule, spike=_plus(rule.spike, {"w": [["-0.01", "w"], ["0.013"]]}))
