"""The table that stands in for exp and log in large AdEx populations."""

import numpy as np
import pytest

import voltplast as vp
from voltplast.optimized.kernels import adex
from voltplast.optimized.kernels.upswing import TabledUpswing, Upswing


@pytest.mark.parametrize("kind", [Upswing, TabledUpswing])
def test_the_flow_is_the_closed_form_up_to_rounding(kind):
    log_q = np.concatenate([[-1e30, -800.0], np.linspace(-45, -0.1, 200_001), [0.5, 600.0]])
    upswing, flow = kind(len(log_q)), np.empty(len(log_q))
    upswing.argument[:] = kind.scale * log_q + kind.shift
    with np.errstate(invalid="ignore"):
        columns, q = np.transpose(upswing(flow))
    np.testing.assert_allclose(flow, [*np.log1p(-np.exp(log_q[:-2])), 0, 0], rtol=0, atol=1e-14)
    np.testing.assert_allclose([columns, q], [[len(flow) - 2, len(flow) - 1], [np.exp(0.5), 1e100]], rtol=1e-13)


@pytest.mark.parametrize("model", [vp.AdEx(), vp.ConductanceAdEx()])
def test_a_kernel_with_the_table_follows_the_plain_stepper(model, monkeypatch):
    monkeypatch.setattr(adex, "upswing_for", lambda neurons: TabledUpswing)
    net = vp.Network()
    cells = net.add("cells", model, n=20, v0=vp.Uniform(-70, -45))
    net.drive(cells, vp.Current(np.linspace(0, 3000, 20)))
    net.record(cells, "v", "spikes")
    tabled, plain = vp.Simulation(net), vp.Simulation(net, "time-driven")
    for sim in (tabled, plain):
        sim.run(40.0)
    assert len(plain.spikes(cells)) > 10 and tabled.spikes(cells).equals(plain.spikes(cells))
    np.testing.assert_allclose(tabled.trace(cells, "v"), plain.trace(cells, "v"), rtol=0, atol=1e-8)
