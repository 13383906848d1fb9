"""The tuned kernels against the plain steppers, which the time-driven engine uses."""

import numpy as np
import pandas as pd
import pytest

import voltplast as vp
from voltplast.optimized.kernels import products

ADEX = ["v", "w", "z", "v_th", "held", "v_mean"]
TWO_COMPARTMENT = ["v", "v_dend", "i_ex", "i_in", "g_ex", "g_in", "refractory", "v_mean"]
CONDUCTANCES = ["g_ex", "g_in", "g_rise_ex", "g_rise_in"]
LIF = ["v", "held", "v_mean", "i_ex", "i_in", "i_rise_ex", "i_rise_in"]
CONDUCTANCE_LIF, CONDUCTANCE_ADEX = ["v", "held", "v_mean", *CONDUCTANCES], [*ADEX, *CONDUCTANCES]
RISING = {"tau_rise_ex": 1.0, "tau_rise_in": 10.0}
CURRENT = vp.Current(vp.Schedule([[900.0, 1500.0, 4000.0], [0.0, 3000.0, -500.0]], 7.0, repeat=True))


@pytest.mark.parametrize(
    ("model", "variables", "weight", "drive", "receptor"),
    [
        (vp.AdEx(), ADEX, 2.0, CURRENT, None),
        (vp.AdEx(t_ref=1.3, t_clamp=0.4, b=5.0, v_th_max=-45.0), ADEX, 60.0, CURRENT, None),
        (vp.AdEx(delta_t=0.02, v_th_max=-45.0), ADEX, 50.0, CURRENT, None),  # the exponential overflows
        (vp.AdEx(t_clamp=0.0, v_peak=-45.0), ADEX, 9.0, CURRENT, None),
        (vp.AdEx(t_clamp=0.0, t_ref=2.0), ADEX, 2.0, vp.PoissonInput(9000.0, 0.8), None),
        (vp.TwoCompartment(), TWO_COMPARTMENT, 900.0, vp.PoissonInput(9000.0, 40.0), "dendrite"),
        (vp.TwoCompartment(t_ref=0, phi_max=9000.0, tau_ex=10.0), TWO_COMPARTMENT, 500.0, CURRENT, "dendrite"),
        (vp.TwoCompartment(t_ref=0.04, tau_in=6.0), TWO_COMPARTMENT, 400.0, vp.Conductance(300.0, 20.0), "soma"),
        (vp.LIF(), LIF, 100.0, CURRENT, None),
        (vp.LIF(t_ref=0, **RISING), LIF, 100.0, vp.PoissonInput(9000.0, 8.0), None),
        (vp.ConductanceLIF(t_ref=0.7, tau_rise_in=0.5), CONDUCTANCE_LIF, 8.0, CURRENT, None),
        (vp.ConductanceLIF(tau_rise_ex=5.0), CONDUCTANCE_LIF, 8.0, vp.Conductance(30.0, 20.0), None),
        (vp.ConductanceAdEx(), CONDUCTANCE_ADEX, 8.0, CURRENT, None),
        (vp.ConductanceAdEx(delta_t=0.02, v_th_max=-45.0), CONDUCTANCE_ADEX, 50.0, vp.Conductance(9.0, 5.0), None),
        (vp.ConductanceAdEx(t_clamp=0, t_ref=1, **RISING), CONDUCTANCE_ADEX, 8.0, vp.PoissonInput(9000.0, 0.8), None),
    ],
    ids=repr,
)
def test_a_tuned_kernel_follows_the_plain_stepper(model, variables, weight, drive, receptor, monkeypatch):
    net = vp.Network()
    noise = net.add("noise", vp.PoissonSource(200.0), n=4)
    cells = net.add("cells", model, n=3, v0=[-70.0, -55.0, -48.0])
    net.connect(noise, cells, weight=np.linspace(-0.5, 1, 12) * weight, delay=0.3, receptor=receptor)
    net.drive(cells, drive)
    net.record(cells, "spikes", *variables)
    plain, tuned = vp.Simulation(net, "time-driven"), vp.Simulation(net)
    monkeypatch.setattr(products, "_LEAST_NEURONS", 0)
    as_if_large = vp.Simulation(net)
    plain.run(60.0)
    assert len(plain.spikes(cells)) >= 3
    for sim in (tuned, as_if_large):
        sim.run(60.0)
        pd.testing.assert_frame_equal(sim.spikes(cells), plain.spikes(cells))
        for variable in variables:
            pd.testing.assert_frame_equal(
                sim.trace(cells, variable), plain.trace(cells, variable), rtol=1e-9, atol=1e-9
            )


@pytest.mark.parametrize(
    "model", [vp.AdEx(), vp.TwoCompartment(), vp.LIF(), vp.ConductanceLIF(), vp.ConductanceAdEx()], ids=repr
)
def test_a_neuron_rounds_alike_wherever_it_stands_in_a_large_population(model):
    net = vp.Network()
    cells = net.add("cells", model, n=6003, v0=-52.0)
    net.drive(cells, vp.Current(2000.0))
    net.connect(net.add("pre", vp.SpikeSource([[0.1]])), cells, weight=1.7, delay=0.1)
    net.record(cells, "v")
    sim = vp.Simulation(net)
    sim.run(6.0)
    assert (sim.trace(cells, "v").nunique(axis=1) == 1).all()


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_an_adex_spike_is_clamped_for_twenty_samples_and_deaf_until_it_is_free(scheme):
    net = vp.Network()
    kicks = net.add("kicks", vp.SpikeSource([[0.9, 2.0, 3.4, 3.5]]))
    cell = net.add("cell", vp.AdEx(t_ref=0.5))
    net.connect(kicks, cell, weight=150.0, delay=0.1)
    net.record(cell, "v", "w", "spikes")
    sim = vp.Simulation(net, scheme)
    sim.run(4.0)
    v, w = sim.trace(cell, "v")[0], sim.trace(cell, "w")[0]
    assert sim.spikes(cell)["time"].tolist() == [1.0, 3.6]
    assert v.loc[1.0:3.5].tolist() == [33.0] * 20 + [-60.0] * 6
    assert w.loc[1.0:3.0].nunique() == 1
    assert w.loc[3.1] != w.loc[3.0]
