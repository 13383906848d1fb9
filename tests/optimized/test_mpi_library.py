"""Generated networks under each rule of the library, on real ranks and through a checkpoint."""

import pickle
import subprocess
import sys
from dataclasses import replace

import mpi_library
from hypothesis import strategies as st
from networks import assert_same
from test_mpi import MPIEXEC, pytestmark  # noqa: F401  (skipped where that module is)

import voltplast as vp
from voltplast.verification.properties._outcome import REFERENCE, run
from voltplast.verification.properties._search import search
from voltplast.verification.strategies import networks
from voltplast.verification.strategies._library import LIBRARY

N, DT, WEIGHT = 3, 0.5, 2.0


@st.composite
def rules(draw, kind):
    parameters = LIBRARY[kind](draw, N, WEIGHT, DT)
    return kind(**parameters | ({"modulator": vp.Modulator("", 7.0, DT)} if "modulator" in parameters else {}))


def telling_scenarios(kind, seed):
    """With axonal delays on all synapses, and only those in which some learn."""
    drawn = networks(rule=rules(kind), neurons=[vp.AdEx], n=N, weight=WEIGHT, dt=DT, max_steps=80)
    for scenario in search(drawn, lambda scenario: scenario, 3, seed):
        links = [replace(link, axonal_delay=link.axonal_delay or vp.Uniform(0.0, 3.0)) for link in scenario.projections]
        delayed = replace(scenario, projections=tuple(links))
        if delayed.steps > 20 and run(delayed, REFERENCE).learned:
            yield delayed


def test_two_ranks_give_what_the_reference_gives_in_one_process(tmp_path, rounds=1):
    cases = []
    for kind in LIBRARY:
        found = (scenario for seed in range(20 * rounds) for scenario in telling_scenarios(kind, seed))
        for scenario in (next(found) for _ in range(rounds)):
            cases.append((scenario.network(), DT * (scenario.steps // 2), DT * (scenario.steps - scenario.steps // 2)))
    (tmp_path / "networks.pickle").write_bytes(pickle.dumps(cases))
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "mpi4py", mpi_library.__file__, tmp_path]
    subprocess.run(command, check=True, timeout=300)

    on_ranks = pickle.loads((tmp_path / "1.pickle").read_bytes())
    for i, ((net, first, second), tables) in enumerate(zip(cases, on_ranks, strict=True)):
        (reference := vp.Simulation(net, REFERENCE)).run(first + second)
        (alone := vp.Simulation.load(tmp_path / f"{i}.vp")).run(second)
        assert_same(tables, mpi_library.results(reference), 1e-10)
        assert_same(mpi_library.results(alone), mpi_library.results(reference), 1e-10)
