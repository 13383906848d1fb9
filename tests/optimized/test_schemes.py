"""The schemes against the reference and against themselves, on a network with a little of everything."""

import functools

import pytest
from networks import FAST_SCHEMES, assert_same, medley, results

import voltplast as vp

DELAYS = {"one step": 0.1, "batched": 1.5, "mixed": vp.Uniform(0.3, 25.0)}


@functools.cache
def simulate(delay, scheme, pieces=(80.0,), factorising=True, **options):
    sim = vp.Simulation(medley(DELAYS[delay], factorising=factorising), scheme, **options)
    for piece in pieces:
        sim.run(piece)
        tables = results(sim)
    return tables


def test_the_network_spikes_and_learns():
    before, after = results(vp.Simulation(medley())), simulate("one step", "time-driven")
    for name, table in after.items():
        assert not table.equals(before[name]) or name == "weights of teach", name


@pytest.mark.parametrize("scheme", FAST_SCHEMES)
@pytest.mark.parametrize("delay", DELAYS)
def test_a_scheme_agrees_with_the_reference(delay, scheme):
    assert_same(simulate(delay, scheme), simulate(delay, "time-driven"))


@pytest.mark.parametrize(("lookup", "flush"), [("linear", None), ("binary", 3.0), ("linear", 3.0)])
@pytest.mark.parametrize("delay", ["one step", "mixed"])
def test_rules_that_do_not_factorise_agree_under_each_management(delay, lookup, flush):
    tables = simulate(delay, "event-driven", factorising=False, lookup=lookup, flush=flush)
    assert_same(tables, simulate(delay, "time-driven", factorising=False))


@pytest.mark.parametrize("scheme", vp.SCHEMES)
@pytest.mark.parametrize("delay", ["batched", "mixed"])
def test_splitting_reading_and_counting_change_no_bit(delay, scheme):
    split = simulate(delay, scheme, (0.1, 0.0, 6.9, 0.7, 24.4, 47.9), count=True)
    assert_same(split, simulate(delay, scheme), tolerance=0)


def test_auto_takes_the_fastest_scheme_that_each_rule_allows():
    schemes = vp.Simulation(medley(factorising=False)).schemes
    assert {name for name, scheme in schemes.items() if scheme == "cumulative"} == {
        *("clopath", "loop", "pairs", "urbanczik", "apical", "replayed")
    }
    assert set(schemes.values()) == {"cumulative", "event-driven"}
