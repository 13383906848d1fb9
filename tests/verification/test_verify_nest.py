"""The comparison's own logic, with the reference engine standing in for NEST. `tox -e nest` runs the real one."""

import copy
import json
import math

import pytest
from scipy.optimize import brentq

import voltplast as vp
from voltplast.verification._nest import comparison, grazing, parameters
from voltplast.verification._nest.generated import generated_case
from voltplast.verification.stored_cases import _weight_error, network_of, stored_cases

# Where the default AdEx's leak and exponential term cancel.
SADDLE = brentq(lambda v: 2 * math.exp((v + 50.4) / 2) - (v + 70.6), -50, -40)


def lifted(above_saddle):
    """A neuron that lingers at its saddle before it fires, and a weak plastic synapse."""
    return {
        "dt": 0.02,
        "duration": 12.0,
        "populations": {
            "pre": {"model": {"type": "SpikeSource", "times": [[2.0, 12.0]]}},
            "kick": {"model": {"type": "SpikeSource", "times": [[0.02]]}},
            "post": {"model": {"type": "AdEx", "a": 0.0}, "n": 1, "current": [0.0]},
        },
        "projections": {
            "kick": {"pre": "kick", "post": "post", "synapses": [[0, 0, SADDLE + 70.6 + above_saddle, 0.02]]},
            "plastic": {"pre": "pre", "post": "post", "rule": RULE, "synapses": [[0, 0, 1e-4, 0.5]]},
        },
        "tolerance": {"weight": 0.02, "spike": 0.31, "v": 0.02},
    }


RULE = {"type": "Clopath", "a_ltd": 1e-6, "delay_u": 0.0}


def stand_in(case):
    """A simulator that answers for this case, whatever network it is asked about."""

    def answers(_, duration):
        net = network_of(case)
        net.record("plastic", "weight")
        sim = vp.Simulation(net, "time-driven")
        sim.run(duration)
        last = 12.0 if duration == 12.0 else 2.0
        return {
            "spikes": {"post": [sim.spikes("post")["time"].tolist()]},
            "v_first_neuron": {"post": [[1.0, sim.trace("post", "v")[0].loc[1.0]]]},
            "weights": {"plastic": [[0, 0, last, sim.trace("plastic", "weight")[0].loc[last]]]},
        }

    return answers


def compared_with(other):
    return comparison.compared(comparison.answered(lifted(0.003), stand_in(other)), stand_in(other), ["auto"])


def test_a_spike_that_a_microvolt_moves_far_is_settled_as_grazing():
    result = compared_with(lifted(0.005))
    assert result.holds
    assert result.graze.ours - result.graze.theirs > 0.31
    assert result.graze.ours == pytest.approx(result.graze.exact, abs=0.1)


def test_grazing_does_not_excuse_another_neuron():
    result = compared_with(lifted(0.018))
    assert not result.holds
    assert not result.graze.settled


@pytest.mark.parametrize("above_saddle", [0.003, 0.005])
def test_grazing_does_not_excuse_another_rule(above_saddle):
    other = lifted(above_saddle)
    other["projections"]["plastic"]["rule"] = RULE | {"a_ltd": 2e-6, "a_ltp": 1e-4}
    assert not compared_with(other).holds


def test_nests_adaptation_relaxes_from_the_moment_of_a_spike():
    cell = vp.ConductanceAdEx(t_clamp=0, i_sp=0, v_th_max=-50.4, v_peak=0, t_ref=2)
    # The spikes of NEST 3.10's aeif_cond_exp under 2000 pA, and its w at 29 ms. Ours is 0.2 pA larger.
    found = grazing.adaptation_in_nest(cell, 2000.0, [], [4.8, 10.1, 15.6, 21.2, 27.0])
    assert found == pytest.approx(378.8188, abs=1e-3)


def test_generated_networks_are_valid_and_keep_the_quiet_start():
    cases = [generated_case(seed)[1] for seed in range(1, 13)]
    assert len({json.dumps(case) for case in cases}) == 12
    for case in cases:
        assert min(min(train) for train in network_of(case).populations["pre"].model.times) >= 20.0


@pytest.mark.parametrize(
    "translate",
    [
        lambda: parameters.neuron(vp.MultiCompartment(dendrites={"a": 1.0}), -70.0, 0.0),
        lambda: parameters.neuron(vp.LIF(tau_rise_ex=1.0), -70.0, 0.0),
        lambda: parameters.neuron(vp.ConductanceAdEx(), -70.0, 0.0),
        lambda: parameters.synapse(vp.SoftBoundClopath(), False),
        lambda: parameters.synapse(vp.UrbanczikSenn(variant="rate-rate"), False),
        lambda: parameters.rule_on_neuron(vp.Clopath(homeostasis=vp.Homeostasis())),
        lambda: parameters.port(vp.TwoCompartment(tau_in=5.0), "dendrite", True),
    ],
)
def test_what_nest_cannot_do_alike_is_refused(translate):
    with pytest.raises(ValueError, match="NEST"):
        translate()


def test_a_changed_answer_is_noticed():
    case = stored_cases()["clopath-pairing-adex"]
    other = copy.deepcopy(case)
    assert comparison.same_answers(case, other)
    other["expected"]["weights"]["plastic"][0][3] *= 1 + 1e-7
    assert not comparison.same_answers(case, other)
    other["expected"]["spikes"]["post"][0][0] += 0.1
    with pytest.raises(AssertionError, match=r"spike is off by 0\.1 ms"):
        _weight_error(other, ["auto"])
