"""Networks with signed weights, noise, and projections that carry a variable."""

from dataclasses import replace
from typing import Any

from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.verification.strategies._networks import _projection, networks
from voltplast.verification.strategies._populations import Frame, part
from voltplast.verification.strategies._signals import TIME_CONSTANTS, changed, course, each_of, one_in, one_of
from voltplast.verification.strategies.scenario import Add, Apply, Connect, Part, Scenario

_WEIGHT = 0.2
_BOUNDS = ((None, None), (-0.4, 0.4), (-0.2, 0.19), (0.1, 0.21), (-0.21, -0.1))


class RateRule(vp.Rule):
    """Hebbian and anti-Hebbian terms. The `hook` adds "products" of that form, or a "tag" and a decay of the weight."""

    eta: float = 0.01
    tau: float | None = None
    smoothing: float | None = None
    clip_on_read: bool = False
    hook: str | None = None

    def declare(self, site: vp.Site) -> vp.Declaration:
        def learn(w: Array, e: Array, slow: Array, rate: Array) -> dict[str, Values]:
            return {"e": 0.1 * (slow * rate - e), "w": self.eta * (e - w)}

        def products(r: Array, slow: Array, rate: Array, mean: Array) -> Values:
            return self.eta * ((r - 2 * slow) * (rate - mean) - 0.1 * r)

        hooks: dict[str | None, Any] = {"tag": learn, "products": products}
        return vp.Declaration(
            traces={"r": vp.Carried(), "slow": vp.Carried(self.tau)},
            signals={"mean": vp.LowPass("rate", 5.0, delay=2 * site.dt)},
            terms=[vp.Term("r", "rate", self.eta), vp.Term("slow", "mean", -1.2 * self.eta)],
            on_step=hooks.get(self.hook),
            state={"e": 0.1} if self.hook == "tag" else {},
            smoothing=self.smoothing,
            clip_on_read=self.clip_on_read or self.smoothing is not None,
        )


def _rate_source(draw: st.DrawFn, name: str, n: int, dt: float) -> Add:
    values = course(draw, [1.0, -0.5, 0.0, 2.0], n, dt)
    return Add(name, vp.RateSource(values, one_of(draw, [0.0, *TIME_CONSTANTS[:5]])), n)


def _rate_rule(draw: st.DrawFn, receptor: str) -> vp.Rule | None:
    bounds: dict[str, Any] = dict(zip(("w_min", "w_max"), one_of(draw, _BOUNDS), strict=True))
    eta, kind = one_of(draw, [0.01, 1e-4]), one_of(draw, ["terms", "smoothed", "shipped", "tag", "products", "static"])
    if kind == "static":
        return None
    if kind == "shipped" and receptor != "soma":
        return vp.Sacramento(eta, one_of(draw, [0.0, *TIME_CONSTANTS]), **bounds)
    smoothing = one_of(draw, TIME_CONSTANTS) if kind == "smoothed" else None
    return RateRule(
        eta,
        one_of(draw, [None, *TIME_CONSTANTS]),
        smoothing,
        one_in(draw, 3),
        kind if kind in ("tag", "products") else None,
        **bounds,
    )


def _may_be_signed(link: Connect, neuron: Any) -> bool:
    """Not a conductance, nor where a rule takes a root of the weight. Scaling a sum near 0 magnifies its rounding."""
    scaled = link.normalise is not None and link.normalise.how == "scale"
    return not (link.receptor in neuron.conductance_receptors or getattr(link.rule, "mu_minus", 0) % 1 or scaled)


@st.composite
def rate_networks(draw: st.DrawFn, *, max_steps: int = 220) -> Scenario:
    """One of `networks`, with noise and signed weights, beside rate neurons that hear it, a source and each other."""
    spiking = draw(networks(max_steps=max_steps))
    frame, dt = Frame(spiking.dt, spiking.steps, scripted=False), spiking.dt
    cells = {each.name: each for each in spiking.populations if isinstance(each.model, vp.Neuron)}
    n, choices = draw(st.integers(1, 4)), changed(draw, g_som=[0.06], sigma=[0.1], transfer=["logistic"])
    leak = each_of(draw, [0.1, 0.03], n) if one_in(draw, 4) else 0.1
    circuit = Add("circuit", vp.MicrocircuitCell(leak, 0.1, 0.06, **choices), n)
    rates = _rate_source(draw, "rates", draw(st.integers(1, 4)), dt)

    drives = list(spiking.drives)
    for each in (circuit, *cells.values()):
        if not isinstance(each.model, vp.Recorded) and one_in(draw, 2):
            target, size = part(draw, each, frame)
            sd = 0.2 if each is circuit else 300.0
            drives.append(Apply(target, vp.NoiseCurrent(course(draw, [sd, 0.0], size, dt))))

    shortest, links = one_of(draw, [1, 1, 3]), list[Connect]()
    while not links or (len(links) < 3 and one_in(draw, 2)):
        pre, receptor = (
            one_of(draw, [rates, rates, circuit, *cells.values()]),
            one_of(draw, ["basal", "apical", "soma"]),
        )
        rule = _rate_rule(draw, receptor) if pre.name not in cells else None
        link = _projection(draw, frame, pre, circuit, rule, receptor, _WEIGHT, [shortest, shortest + 1, shortest + 6])
        carries, gain = ("v", 0.01) if pre.name in cells else ("rate", one_of(draw, [None, 0.5]))
        normalise = vp.Normalise(7 * dt) if rule is not None and one_in(draw, 5) else None
        options: dict[str, Any] = {"carries": carries, "gain": gain, "normalise": normalise, "axonal_delay": None}
        links.append(replace(link, signed=not one_in(draw, 3), **options))
    for link in spiking.projections:
        links.append(replace(link, signed=_may_be_signed(link, cells[link.post.name].model) and not one_in(draw, 4)))
    return replace(
        spiking, populations=(*spiking.populations, rates, circuit), drives=tuple(drives), projections=tuple(links)
    )


@st.composite
def carrying(draw: st.DrawFn, scenarios: st.SearchStrategy[Scenario]) -> Scenario:
    """The same, with each projection carrying the rate of a `RateSource` in place of its source's spikes.

    Its gain is 0, since the neurons may not take what is carried.
    """
    scenario = draw(scenarios)
    models = {each.name: each for each in scenario.populations}
    senders = dict.fromkeys(link.pre.name for link in scenario.projections)
    sources = [_rate_source(draw, f"{name}_rates", models[name].n, scenario.dt) for name in senders]
    options: dict[str, Any] = {"carries": "rate", "axonal_delay": None, "gain": 0.0}
    links = [
        replace(link, pre=Part(f"{link.pre.name}_rates", link.pre.neurons), **options) for link in scenario.projections
    ]
    links = [
        replace(link, signed=_may_be_signed(link, models[link.post.name].model) and one_in(draw, 2)) for link in links
    ]
    return replace(scenario, populations=(*scenario.populations, *sources), projections=tuple(links))
