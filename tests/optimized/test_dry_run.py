"""One rank of many, in one process. `test_mpi.py` holds its synapses to those of a real rank."""

import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from networks import assert_same
from patchwork import patchwork, patchwork_results

import voltplast as vp
from voltplast.experiments.workloads import WORKLOADS
from voltplast.model.checks import memory
from voltplast.optimized.delivery.batches import without_repeats
from voltplast.optimized.mpi.dry_ranks import DryRanks
from voltplast.optimized.mpi.exchange import Exchange


def test_each_other_rank_fires_as_this_one_does():
    own, rng = [[1.0, 1.0, 1.2], [], [1.1, 4.0]], np.random.default_rng(1)
    weights = rng.uniform(0, 1, 12 * 8)

    def run(times, comm):
        net = vp.Network()
        inputs, cells = net.add("inputs", vp.SpikeSource(times)), net.add("cells", vp.AdEx(), n=8, v0=-55.0)
        net.connect(inputs, cells, vp.Clopath(delay_u=0), weight=weights, delay=0.5, name="p")
        net.record(cells, "v")
        sim = vp.Simulation(net, comm=comm)
        sim.run(6.0)
        return {"v": sim.trace(cells, "v"), "weights": sim.weights("p")}

    whole = run(own * 4, None)
    expected = {"v": whole["v"][[0, 1]], "weights": whole["weights"].query("post < 2").reset_index(drop=True)}
    assert_same(run(own + [[2.0]] * 9, vp.DryRun(4)), expected)


def test_one_rank_of_one_is_the_whole():
    sims = [vp.Simulation(patchwork(), comm=comm) for comm in (vp.DryRun(1), None)]
    for sim in sims:
        sim.run(5.0)
    assert_same(*map(patchwork_results, sims), tolerance=0)


def test_its_tables_are_its_own_part_and_it_is_not_saved(tmp_path):
    sim = vp.Simulation(patchwork(), comm=vp.DryRun(5), count=True)
    sim.run(10.0)
    tables = patchwork_results(sim)
    assert list(tables["v"]) == [3, 4, 5, 6, 7, 8]
    assert tables["spikes of cells"]["neuron"].max() < 9
    assert list(tables["x"]) == list(tables["weights of drawn"].index)
    for name in sim.projections:
        before = sim.weights(name, local=True)
        sim.set_weights(name, before["weight"] / 2)
        np.testing.assert_allclose(sim.weights(name)["weight"], before["weight"] / 2, rtol=1e-12)
    assert sim.costs().loc["drawn", "M"] > 0
    with pytest.raises(ValueError, match="a dry run has only the first 9 neurons, got 9"):
        sim.history("drawn", 9)
    with pytest.raises(ValueError, match="a dry run cannot be saved"):
        sim.save(tmp_path / "run.vp")
    assert not list(tmp_path.iterdir())


def test_it_can_start_from_a_checkpoint(tmp_path):
    net = patchwork(group=False)
    vp.Simulation(net).save(tmp_path / "run.vp")
    sims = vp.Simulation.load(tmp_path / "run.vp", vp.DryRun(5)), vp.Simulation(net, comm=vp.DryRun(5))
    for sim in sims:
        sim.run(5.0)
    assert_same(*map(patchwork_results, sims))


def test_it_counts_what_it_would_receive_at_the_shortest_delay_of_any_rank():
    net = vp.Network()
    inputs, last = net.add("inputs", vp.SpikeSource([[0.1]] * 1000)), net.add("last", vp.AdEx())
    net.connect(inputs, last, weight=0.0, delay=0.5)
    comm = vp.DryRun(10)
    sim = vp.Simulation(net, comm=comm)
    sim.run(1.0)
    # Slots of 2 + 14 words, which 100 spikes overflow, and then of 2 + 150.
    assert (comm.exchanges, comm.bytes_received) == (2, 9 * 4 * (16 + 100 + 152))


@pytest.mark.parametrize("ranks", [0, 2.5, "8", 10**9])
def test_the_number_of_ranks_is_checked(ranks):
    with pytest.raises((TypeError, ValueError), match=r"DryRun\.ranks"):
        vp.DryRun(ranks)


def test_memory_is_judged_by_what_the_rank_will_hold(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**8)
    net = replace(WORKLOADS["clopath-k5000"], n=153_600).network()
    assert len(vp.Simulation(net, comm=vp.DryRun(7680)).weights("inhibitory")) == 20 * 1000
    with pytest.raises(vp.TooLargeError, match="Rank 0 of 8, with its 96,000,000 synapses"):
        vp.Simulation(net, comm=vp.DryRun(8))
    with pytest.raises(vp.TooLargeError, match="The network's 768,000,000 synapses"):
        vp.Simulation(net)

    net = vp.Network()
    cells = net.add("cells", vp.AdEx(), n=10_000)
    net.connect(cells, cells[:1000], weight=1.0, delay=1.0)  # all on the first rank
    with pytest.raises(vp.TooLargeError, match="Rank 0 of 10, with its 9,999,000 synapses"):
        vp.Simulation(net, comm=vp.DryRun(10))


@pytest.mark.parametrize("name", ["clopath-k100", "urbanczik-k100", "stdp-k100"])
def test_a_neuron_elsewhere_costs_a_few_bytes(name):
    def peak(ranks):
        gc.collect()
        tracemalloc.start()
        net = replace(WORKLOADS[name], n=50 * ranks, delay=1.5).network()
        vp.Simulation(net, comm=vp.DryRun(ranks)).run(3.0)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(1)  # loads what is loaded late
    (small, _), (large, _) = peak(10_000), peak(20_000)
    assert (large - small) / (50 * 10_000) < 32


@pytest.mark.parametrize("batch", [15, 2**31])  # a spike fits 32 bits, or takes 64
def test_the_exchange_keeps_the_wanted_spikes_in_order(batch):
    wanted = {"a": np.array([1, 2, 5]), "b": np.array([0, 3])}  # "a" is shared as 2 + 2 + 3, and "b" as 1 + 1 + 2
    exchange = Exchange(DryRanks(vp.DryRun(3)), {"a": 7, "b": 4}, wanted, batch)
    outboxes = {"a": [(101, (np.array([1]), None)), (103, (np.array([0, 1]), np.array([2, 1])))]}
    heard, _ = exchange(outboxes | {"b": [(102, (np.array([0]), None))]}, range(101, 104), False)
    assert np.array(heard["a"]).tolist() == [[0, 2, 0, 1, 2], [101, 101, 103, 103, 103], [1, 1, 1, 2, 1]]
    assert [heard["b"][0].tolist(), heard["b"][1].tolist(), heard["b"][2]] == [[0], [102], None]


def test_a_batch_is_cut_only_where_a_source_comes_again():
    fired, steps = np.array([4, 7, 1, 4, 7, 1, 9, 1]), np.array([1, 2, 3, 3, 4, 5, 5, 6])
    runs = without_repeats((fired, steps, None))
    assert [run[0].tolist() for run in runs] == [[4, 7], [1, 4, 7], [1, 9], [1]]
