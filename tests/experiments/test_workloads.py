"""The benchmark's networks learn what their equations say, and `voltplast bench` times each as it should."""

from dataclasses import replace

import numpy as np
import pytest

import voltplast as vp
from voltplast._cli import main
from voltplast.experiments import _bench_command
from voltplast.experiments.benchmark import Timing
from voltplast.experiments.small_workloads import SMALL
from voltplast.experiments.workloads import OF_THE_PAPER, WORKLOADS


@pytest.mark.parametrize("name", [name for name in WORKLOADS if name.endswith("k100") and name not in OF_THE_PAPER])
def test_a_rule_has_work_to_do_and_leaves_the_activity_alone(name):
    small = replace(WORKLOADS[name], n=10, k=10, input_weight=0.25)
    plastic, static = vp.Simulation(small.network()), vp.Simulation(replace(small, rule=None).network())
    for sim in (plastic, static):
        sim.run(30.0)
    assert 0 < np.abs(plastic.weights("excitatory")["weight"] - 0.1).max() < 1e-3
    assert len(static.spikes("cells")) > 5
    assert plastic.spikes("cells").equals(static.spikes("cells"))


@pytest.fixture
def timed(monkeypatch):
    """The jobs that the command would have timed."""
    jobs = []

    def measure(given, repeats):
        jobs.extend(given)
        return [Timing(1.0, 2.0, 1.0, 5.0, 100.0)] * len(given)

    monkeypatch.setattr(_bench_command, "measure", measure)
    return jobs


def test_a_bare_bench_times_every_workload_and_each_static_network_once(timed, capsys):
    assert main(["bench"]) == 0
    assert sorted(job.workload for job in timed if not job.static) == sorted([*WORKLOADS, *SMALL])
    assert sorted(job.workload for job in timed if job.static) == sorted([*OF_THE_PAPER, "assemblies", *SMALL])
    schemes = {job.workload: job.scheme for job in timed}
    assert (schemes["clopath-k100"], schemes["stdp-k100"], schemes["field"]) == ("cumulative", "auto", "auto")
    scaled = {line.split()[0] for line in capsys.readouterr().out.splitlines()[:-1] if "*" in line}
    assert scaled == {job.workload for job in timed if job.simulated} == {"veto-k100", "veto-k5000"}


def test_a_scheme_alone_means_the_networks_of_the_paper(timed):
    assert main(["bench", "--scheme", "compressed"]) == 0
    assert [job.workload for job in timed if not job.static] == list(OF_THE_PAPER)


def test_all_means_the_schemes_that_the_rule_allows_and_another_is_refused_at_once(timed, capsys):
    assert main(["bench", "clopath-k100", "veto-k100", "--scheme", "compressed"]) == 2
    assert "compressed" in capsys.readouterr().err
    assert not timed
    assert main(["bench", "veto-k100", "--scheme", "all", "--duration", "3"]) == 0
    assert [(job.scheme, job.simulated) for job in timed[1:]] == [("time-driven", None), ("event-driven", None)]
