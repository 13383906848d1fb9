"""The event-driven scheme's sparse history: its stamps, its eras, and the sums over its stretches."""

import math

import numpy as np
import pytest

import voltplast as vp
from voltplast.optimized.paths.event_driven import archives, entry_tables
from voltplast.verification._proofs.probe import Integrator

DT, STEPS = 0.1, 1200
SIGNAL = np.random.default_rng(0).normal(size=(STEPS + 1, 3)) * (np.random.default_rng(1).random((STEPS + 1, 3)) < 0.4)
SIGNAL[0] = 0.0
SPIKES = [[], [0.3], [1.0, 1.1, 70.0], [40.0, 119.9]]


class SparseIntegrator(Integrator):
    def declare(self, site):
        return vp.Declaration(
            traces={"x": self.trace},
            signals={"G": vp.Signal(lambda v: v, sparse=True)},
            terms=[vp.Term("x", "G")],
            smoothing=self.smoothing,
            clip_on_read=True,
        )


def simulation(trace, smoothing, scheme="event-driven", **options):
    net = vp.Network(dt=DT)
    inputs, cells = net.add("inputs", vp.SpikeSource(SPIKES)), net.add("cells", vp.Recorded(SIGNAL))
    pairs = vp.Pairs([0, 0, 0, 1, 1, 2, 2, 2, 2, 3, 3], [0, 1, 2, 0, 2, 0, 1, 1, 1, 1, 2])
    delays = [0.1, 0.1, 0.1, 0.1, 0.5, 0.2, 0.3, 0.3, 0.4, 0.1, 0.7]
    net.connect(inputs, cells, SparseIntegrator(trace, smoothing), weight=200.0, delay=delays, pattern=pairs, name="p")
    return vp.Simulation(net, scheme, flush=None, **options)


def change(sim, ms=STEPS * DT):
    sim.run(ms)
    return sim.weights("p")["weight"].to_numpy() - 200.0


@pytest.mark.parametrize(
    ("trace", "smoothing"),
    [
        pytest.param(vp.Trace(0.05), None, id="eras of 150 steps"),
        pytest.param(vp.PSP(10.0, 1e-4, 1e-4), 15.0, id="an era in each step, for a trace that outlasts them"),
        pytest.param(vp.PSP(10.0, 3.0, 3.0), 0.02, id="eras of the smoothing"),
        pytest.param(vp.PSP(5.0, 5.0, 5.0), 0.1, id="a ramp"),
        pytest.param(vp.PSP(0.4, 0.40005, 0.40005), 20.0, id="exponentials that cancel"),
    ],
)
def test_stretches_across_many_eras_agree_with_the_reference(trace, smoothing):
    expected = change(simulation(trace, smoothing, "time-driven"))
    rounding_of_the_weight = 1e-12
    error = abs(change(simulation(trace, smoothing)) - expected).max()
    assert error < 2e-11 * abs(expected).max() + rounding_of_the_weight < 1e-6 * abs(expected).max()


@pytest.mark.parametrize("lookup", ["binary", "linear"])
def test_neither_wider_stamps_nor_a_checkpoint_among_them_change_a_bit(monkeypatch, tmp_path, lookup):
    rule = vp.PSP(10.0, 0.1, 0.1), 15.0
    expected = change(simulation(*rule))
    monkeypatch.setattr(archives, "_STAMP_TYPES", (np.uint8, np.uint16))
    monkeypatch.setattr(archives, "ROOM", 512)  # so that the stamps differ from new ones only in their type
    sim = simulation(*rule, lookup=lookup)
    sim.run(45.0)
    sim.save(tmp_path / "run.vp")
    resumed = vp.Simulation.load(tmp_path / "run.vp", models=[SparseIntegrator])
    np.testing.assert_array_equal(change(resumed, 75.0), expected)


def test_a_rank_takes_the_eras_of_the_fastest_neuron_anywhere():
    net = vp.Network()
    inputs = net.add("inputs", vp.SpikeSource([[1.0, 12.0]] * 2))
    cells = net.add("cells", vp.TwoCompartment(c_m=[300.0, 0.6], phi_max=5000.0, t_ref=0), v0=-50.0)
    net.drive(cells, vp.Current(1000.0))
    net.connect(inputs, cells, vp.UrbanczikSenn(variant="spike-spike"), weight=1e-3, delay=0.1, name="p")

    def first_weight(comm):
        sim = vp.Simulation(net, "event-driven", comm)
        sim.run(30.0)
        return sim.weights("p")["weight"].iloc[0]

    assert first_weight(vp.DryRun(2)) == first_weight(None) > 1e-3


def test_the_history_lists_the_signal_of_each_era_as_it_was():
    sim = simulation(vp.PSP(0.05, 3.0, 3.0), 0.2)
    sim.run(STEPS * DT)
    listed, steps = sim.history("p", neuron=1), np.flatnonzero(SIGNAL[:, 1])
    np.testing.assert_allclose(listed["time"], steps * DT)
    np.testing.assert_allclose(listed["value"], SIGNAL[steps, 1], rtol=1e-15)


@pytest.mark.parametrize("lookup", ["binary", "linear"])
def test_a_neuron_keeps_what_follows_its_oldest_last_spike(monkeypatch, lookup):
    monkeypatch.setattr(entry_tables, "_CELLS_AT_ONCE", 1)
    net = vp.Network(dt=DT)
    inputs = net.add("inputs", vp.SpikeSource([[10.0], [11.0], [30.0, 90.0], [50.0, 110.0]]))
    pairs, delays = vp.Pairs([0, 1, 2, 2, 3, 3], [0, 0, 1, 1, 1, 2]), [0.1, 2.0, 0.1, 0.1, 0.1, 0.3]
    rule, cells = SparseIntegrator(vp.Trace(10.0)), net.add("cells", vp.Recorded(SIGNAL))
    net.connect(inputs, cells, rule, weight=200.0, delay=delays, pattern=pairs, name="p")
    sim = vp.Simulation(net, "event-driven", lookup=lookup, flush=None)
    sim.run(STEPS * DT)
    for neuron, oldest in enumerate([110 - 20, 900 - 1, 1100 - 3]):
        listed, steps = sim.history("p", neuron), oldest + 1 + np.flatnonzero(SIGNAL[oldest + 1 :, neuron])
        np.testing.assert_allclose(listed["time"], steps * DT)
        np.testing.assert_allclose(listed["value"], SIGNAL[steps, neuron], rtol=1e-15)


@pytest.mark.parametrize("linear", [False, True])
def test_stamps_hold_any_step_and_narrow_again(linear):
    neurons, read_up_to = np.arange(2), np.array([-1, -1])
    archive = archives.SparseArchive(1, np.ones(2, int), 0, linear, lambda: read_up_to)
    steps = [0, 65_534, 65_535, 65_536, 2**32 - 1, 2**32, 2**40]
    for step in steps:
        archive.append(step, [np.ones(1)], neurons[1:])
    assert archive.stamps_at(archive.capacity + np.arange(len(steps))).tolist() == steps
    for entries, step in enumerate(steps):
        assert archive.after(neurons, step - 1).tolist() == [0, entries]
        assert archive.after(neurons, step).tolist() == [0, entries + 1]

    read_up_to[:] = steps[-2]
    archive.mark_read(neurons[1:], 0, np.array([len(steps) - 1]))
    archive._restamp(steps[-1] + 5)
    assert archive.stamps.itemsize == 2
    assert archive.stamps_at(np.array([archive.capacity])).tolist() == steps[-1:]


@pytest.mark.parametrize("longest", [3, 700])
def test_a_stretch_sums_its_own_entries_alike_in_any_company(monkeypatch, longest):
    monkeypatch.setattr(entry_tables, "_ENTRIES_AT_ONCE", 256)
    rng = np.random.default_rng(longest)
    table, counts = rng.normal(size=(2, 1024)), rng.integers(1, longest + 1, 50)
    cells = np.append(rng.integers(0, 1024 - counts[:-1]), 1024 - counts[-1])
    sums = entry_tables.stretch_sums(table, cells, counts)
    for column, (cell, count) in enumerate(zip(cells, counts, strict=True)):
        stretch = table[:, cell : cell + count]
        assert sums[:, column] == pytest.approx([math.fsum(row) for row in stretch], abs=1e-12)
        alone = np.pad(stretch, [(0, 0), (0, 1024 - count)], constant_values=np.nan)
        assert (
            entry_tables.stretch_sums(alone, np.array([0]), np.array([count]))[:, 0].tolist()
            == sums[:, column].tolist()
        )
