import multiprocessing

from networks import assert_same
from protocol import RULES, every_rule, tables_of

import voltplast as vp


def halfway(net):
    sim = vp.Simulation(net)
    sim.run(8.0)
    return sim


def test_a_sweep_by_spawning_takes_every_shipped_rule():
    """A network travels to the worker, and a simulation back."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        [there] = pool.map(halfway, [every_rule()])
    here = halfway(every_rule())
    for sim in (here, there):
        sim.run(8.0)
    assert_same(tables_of(there), tables_of(here), tolerance=0)
    assert [kind for kind in RULES if (here.weights(kind.__name__).weight == 0.5).all()] == [vp.TsodyksMarkram]
