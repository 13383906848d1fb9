"""The properties, on other networks than those of `voltplast verify`, and what the strategies really cover."""

from collections import Counter

import numpy as np
import pytest
from census import features

import voltplast as vp
from voltplast.optimized.delivery import fan
from voltplast.optimized.parts import lanes
from voltplast.optimized.paths.compressed import history as compressed
from voltplast.optimized.paths.event_driven import archives, entry_tables, weighted_entries
from voltplast.optimized.paths.event_driven import history as event_driven
from voltplast.optimized.paths.running_sums import sums as running_sums
from voltplast.verification.properties import _PROPERTIES, Counterexample, _symmetries
from voltplast.verification.properties._agreement import schemes_agree
from voltplast.verification.properties._outcome import run, weights_of
from voltplast.verification.properties._search import search
from voltplast.verification.strategies import networks
from voltplast.verification.strategies.scenario import Add, Connect, Part, Scenario

SEED = 1

# Small networks take the paths of large ones once the thresholds are this low.
AS_IF_LARGE = {
    "lazy fold, small pieces": [
        (running_sums, "_FOLD_AT_ONCE", 0),
        (fan, "_PIECE", 3),
        (lanes, "_PIECE", 3),
        (lanes, "_SORTED_AT_ONCE", 4),
        (fan, "_COUNTED_AT_ONCE", 5),
        (event_driven, "_ENTRIES_AT_ONCE", 16),
        (entry_tables, "_ENTRIES_AT_ONCE", 16),
        (entry_tables, "_CELLS_AT_ONCE", 300),
        (archives, "_MANY_CELLS", 0),
        (archives, "_STAMP_TYPES", ("int8", "int16")),
        (weighted_entries, "_LONGEST_EPOCH", 23),
        (compressed, "_ENTRIES_AT_ONCE", 4),
    ],
    "lazy fold, large fans": [
        (running_sums, "_FOLD_AT_ONCE", 0),
        (lanes, "_LONG_LANE", 0),
        (fan, "_LARGE_FAN", 1),
        (fan, "_SWEPT_ALONE", 1),
    ],
}

HARD_SITUATIONS = {
    *("AdEx spikes", "TwoCompartment spikes", "MultiCompartment spikes", "Recorded", "PoissonSource spikes"),
    *("Current", "Conductance", "PoissonInput", "ForcedSpikes", "parameters for each neuron"),
    *("Clopath", "homeostasis", "GatedClopath", "TraceClopath, cumulative", "SoftBoundClopath", "STDP", "static"),
    *("UrbanczikSenn spike-rate", "UrbanczikSenn spike-spike", "UrbanczikSenn rate-rate"),
    *("StatefulProbe", "FactorisingProbe", "equal rules on one site", "different rules on one population"),
    *("both signs", "a bound bites", "slice", "recurrent", "mixed delays", "mixed axonal delays", "batched", "split"),
    *("delay beyond an epoch", "silent for 8 epochs", "tau of 1000 ms", "tau_s equal", "tau_s nearly equal"),
    *("Veto", "TripletSTDP", "InhibitorySTDP", "DopamineSTDP", "BraderFusi", "GraupnerBrunel", "a modulator"),
    *("group", "gain", "normalised"),
    *("ties", "several spikes in a step", "a neuron spikes twice in a step"),
    *("binary, flush on", "binary, flush off", "linear, flush on", "linear, flush off"),
}


def test_schemes_agree_on_networks_that_spike_learn_and_meet_every_hard_situation():
    seen, count = Counter(), 0

    def check(scenario):
        schemes_agree(scenario)
        seen.update(features(scenario))

    # The draws change with Hypothesis's version, so a rare situation may take another round.
    for seed, examples in enumerate([70, 30, 30, 60, 60], SEED):
        count += len(search(networks(), check, examples, seed))
        if seen.keys() >= HARD_SITUATIONS:
            break
    assert not HARD_SITUATIONS - seen.keys()
    assert seen["learns"] > 0.6 * count
    assert seen["AdEx spikes"] > 0.7 * seen["AdEx"] and seen["TwoCompartment spikes"] > 0.7 * seen["TwoCompartment"]


@pytest.mark.parametrize("name", [name for name in _PROPERTIES if name != "agreement"])
def test_a_property_holds(name):
    _, find, tolerance, examples = _PROPERTIES[name]
    assert find(examples // 2, SEED) <= tolerance


@pytest.mark.parametrize(
    ("check", "wrong_voltage"),
    [
        (_symmetries.shifting_time_shifts_the_result, lambda v, step: v[step] + 1e-3 * step),
        (_symmetries.relabelling_relabels_the_result, lambda v, step: v[step] + 1e-3 * np.arange(4)),
        (_symmetries.later_events_change_no_weight, lambda v, step: v[min(step + 2, len(v) - 1)]),
    ],
)
def test_a_symmetry_finds_a_fault_that_both_engines_share(check, wrong_voltage, monkeypatch):
    def step(self, state, inputs, dt):
        state.v = wrong_voltage(self.v, inputs.step)
        return np.zeros(4, bool)

    voltage = np.linspace([-70.0] * 4, [0.0, 10.0, 20.0, 30.0], 21)
    populations = Add("source", vp.SpikeSource([[1.0]]), 1), Add("cells", vp.Recorded(voltage), 4)
    link = Connect(Part("source"), Part("cells"), vp.Clopath(), 1.0, 1.0, vp.Pairs([0] * 4, range(4)))
    variation = _symmetries.Variation(Scenario(1.0, 1, populations, (), (link,), (20,)), "cumulative", 45)
    assert check(variation) < 1e-12
    monkeypatch.setattr(vp.Recorded, "step", step)
    with pytest.raises(Counterexample, match="weights of 'p0' differ"):
        check(variation)


@pytest.mark.parametrize("paths", AS_IF_LARGE)
def test_schemes_agree_on_the_paths_of_large_networks(paths, monkeypatch):
    for module, name, value in AS_IF_LARGE[paths]:
        monkeypatch.setattr(module, name, value)
    assert len(search(networks(), schemes_agree, 20, SEED + len(paths))) == 20


def test_schemes_agree_on_hodgkin_huxley():
    trials = search(networks(neurons=[vp.HodgkinHuxley], dt=0.1, max_steps=60), schemes_agree, 3, SEED)
    assert len(trials) == 3


@pytest.mark.parametrize("kind", [vp.LIF, vp.ConductanceLIF, vp.ConductanceAdEx])
def test_schemes_agree_on_neurons_whose_synapses_rise_and_fall(kind):
    seen = set()

    def check(scenario):
        schemes_agree(scenario)
        seen.update(features(scenario))

    search(networks(neurons=[kind], max_steps=80), check, 6, SEED)
    assert {f"{kind.__name__} spikes", "learns"} <= seen


def test_a_scenario_prints_as_code_that_gives_the_same_bits():
    def compare(scenario):
        exec(repr(scenario), script := {})
        expected = run(scenario, "auto").weights
        for name, weights in weights_of(script["sim"]).items():
            np.testing.assert_array_equal(weights, expected[name][-1])

    assert len(search(networks(max_steps=40), compare, 15, SEED)) == 15


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"rule": "Clopath"}, TypeError, "a rule or a strategy"),
        ({"neurons": []}, ValueError, "at least one model"),
        ({"neurons": [vp.Clopath()]}, TypeError, "a neuron model"),
        ({"max_steps": 0}, ValueError, "max_steps must be at least 1"),
    ],
)
def test_networks_refuses_a_mistake_before_it_draws(options, error, words):
    with pytest.raises(error, match=words):
        networks(**options)
