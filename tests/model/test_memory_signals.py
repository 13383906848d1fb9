"""A signal that reads its own last value, against plain loops."""

import numpy as np
import pytest

import voltplast as vp

DT, LAG, STEPS = 0.5, 3, 120
V = -60 + 15 * np.sin(np.arange(STEPS + 1)[:, None] / [7.0, 11.0])
SPIKES = np.array([4, 17, 18, 40, 66, 90, 111])


class Dwelling(vp.Rule):
    """The longer the voltage has stayed up, the more the weight grows. A spike costs a share of the fading peak."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(10.0)},
            signals={
                "u": vp.LowPass("v", 2.0, delay=1.0),
                "dwell": vp.Rectified(lambda dwell, v: np.where(v > -55, dwell + site.dt, -1.0)),
                "peak": vp.Signal(lambda u, peak: np.maximum(0.9 * peak, u + 70)),
            },
            terms=[vp.Term("x", "dwell", 1e-3)],
            on_spike=lambda peak: -1e-3 * peak,
        )


def by_hand(v):
    u, dwell, peak, x, w = [v[0]] * 3, [0.0], [0.0], 0.0, 1.0
    for k in range(1, STEPS + 1):
        u.append(u[-1] - np.expm1(-DT / 2) * (v[k] - u[-1]))
        dwell.append(dwell[-1] + DT if v[k] > -55 else 0.0)
        peak.append(max(0.9 * peak[-1], u[-3] + 70))
        x, seen = x * np.exp(-DT / 10), max(k - LAG, 0)
        w, x = w + 1e-3 * (x * dwell[seen] - (k in SPIKES) * peak[seen]), x + (k in SPIKES)
    return w, peak[1:]


def network(rule):
    net = vp.Network(DT)
    source, cells = net.add("source", vp.SpikeSource([SPIKES * DT])), net.add("cells", vp.Recorded(V))
    net.connect(source, cells, rule, weight=1.0, delay=LAG * DT, name="p")
    return net


@pytest.mark.parametrize("scheme", vp.SCHEMES)
def test_it_remembers_through_a_checkpoint_and_under_the_audit(scheme, tmp_path):
    net = network(Dwelling())
    net.record("p", "peak")
    sim = vp.Simulation(net, scheme)
    sim.run(25.0)
    sim.save(tmp_path / "run.vp")
    sim = vp.Simulation.load(tmp_path / "run.vp", models=[Dwelling], audit=1)
    sim.run(35.0)
    weights, peaks = zip(*map(by_hand, V.T), strict=True)
    np.testing.assert_allclose(sim.weights("p")["weight"], weights, rtol=1e-12)
    np.testing.assert_allclose(sim.trace("p", "peak").T, peaks, rtol=1e-12)


def test_it_is_replayed():
    replayed = vp.replay(V[:, 0], SPIKES * DT, Dwelling(), weight=1.0, delay=LAG * DT, dt=DT, sample_interval=DT)
    assert replayed["final"].item() == pytest.approx(by_hand(V[:, 0])[0], rel=1e-12)


class WithSignals(vp.Rule):
    signals: dict

    def declare(self, site):
        return vp.Declaration(signals=self.signals)


@pytest.mark.parametrize(
    ("signals", "words"),
    [
        ({"v": vp.Signal(lambda v: v + 70)}, "could be its own last value or the neuron's variable"),
        ({"u": vp.LowPass("u", 5.0)}, "unknown quantity 'u'"),
        ({"a": vp.Signal(lambda b: b), "b": vp.Signal(lambda v: v)}, "unknown quantity 'b'"),
    ],
)
def test_what_has_no_clear_meaning_is_refused(signals, words):
    with pytest.raises(ValueError, match=words):
        network(WithSignals(signals))
