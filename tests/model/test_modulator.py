"""A `Modulator` against its closed form, and what may be done with one."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

import voltplast as vp

DT, TAU, DELAY = 0.5, 8.0, 3.0
# Neuron 1 fires twice in one step, and in step with neuron 3.
TRAINS = [[2.0, 30.0], [6.0, 6.0, 19.5], [11.0], [6.0, 21.0]]


def closed_form(times, neurons=range(4)):
    ages = np.subtract.outer(times, np.concatenate([TRAINS[i] for i in neurons]) + DELAY)
    return (np.exp(-ages / TAU) * (ages >= 0)).sum(axis=1) / TAU


def gated(gate_of):
    """No projection leaves the modulating population, and the synapses' delay is longer than its own."""
    net = vp.Network(DT)
    gate = gate_of(net.add("reward", vp.SpikeSource(TRAINS)))
    inputs, cells = net.add("inputs", vp.PoissonSource(200.0), n=3), net.add("cells", vp.AdEx(), n=2)
    net.drive(cells, vp.Current([900.0, 1500.0]))
    net.connect(inputs, cells, vp.GatedClopath(gate=gate, a_ltp=1e-3), weight=1.0, delay=7.0, name="plastic")
    if isinstance(gate, vp.Modulator):
        net.record("plastic", "gate")
    return net


def modulator(population):
    return vp.Modulator(population, TAU, DELAY)


def after_40_ms(net, scheme="auto"):
    sim = vp.Simulation(net, scheme)
    sim.run(40.0)
    return sim


@pytest.mark.parametrize("scheme", vp.SCHEMES)
@pytest.mark.parametrize(
    ("which", "neurons"), [(slice(None), range(4)), (slice(1, None, 2), [1, 3]), ([2, 0, 1], [0, 1, 2])]
)
def test_it_jumps_one_delay_after_each_spike_and_decays(which, neurons, scheme):
    gate = after_40_ms(gated(lambda reward: modulator(reward[which])), scheme).trace("plastic", "gate")
    np.testing.assert_allclose(gate[5], closed_form(gate.index.to_numpy(), neurons), rtol=1e-12)


@pytest.mark.parametrize("scheme", vp.SCHEMES)
def test_it_gates_as_a_schedule_of_its_values_does(scheme):
    schedule = vp.Schedule(closed_form(np.arange(1, 81) * DT), DT)
    expected = after_40_ms(gated(lambda _: schedule), "time-driven").weights("plastic")["weight"]
    assert (expected != 1.0).all()
    np.testing.assert_allclose(after_40_ms(gated(modulator), scheme).weights("plastic")["weight"], expected, 1e-11)


def test_a_gate_below_zero_is_shut():
    net = gated(lambda reward: vp.Modulator(reward, TAU, DELAY, weights=[-1.0] * 4))
    np.testing.assert_allclose(after_40_ms(net).weights("plastic")["weight"], 1.0, rtol=1e-14)


@pytest.mark.parametrize(("first", "second"), [("auto", "auto"), ("auto", "time-driven"), ("time-driven", "auto")])
def test_a_checkpoint_keeps_its_value_and_the_spikes_on_their_way(first, second, tmp_path):
    net = gated(lambda reward: modulator(reward[[3, 1]]))
    sim = vp.Simulation(net, first)
    sim.run(21.0)
    sim.save(tmp_path / "on the way.vp")
    sim = vp.Simulation.load(tmp_path / "on the way.vp", scheme=second)
    sim.run(19.0)
    gate = sim.trace("plastic", "gate")
    np.testing.assert_allclose(gate[0], closed_form(gate.index.to_numpy(), [1, 3]), rtol=1e-12)
    assert sim.projections["plastic"].rule == net.projections["plastic"].rule


class Listening(vp.Rule):
    modulator: vp.Modulator

    def declare(self, site):
        return vp.Declaration(signals={"n": self.modulator}, on_spike=lambda n: 1e-3 * n)


def followed(modulator_of, first, second, path):
    """The modulator at each of two targets, through a checkpoint, and the voltages of three other cells."""
    net = vp.Network(DT)
    reward, others = net.add("reward", vp.SpikeSource(TRAINS)), net.add("others", vp.AdEx(), n=3)
    net.drive(others, vp.Current([300.0, 900.0, 1500.0]))
    rule, cells = Listening(modulator_of(reward, others)), net.add("cells", vp.AdEx(), n=2)
    net.record(net.connect(reward[:1], cells, rule, weight=1.0, delay=7.0, name="p"), "n")
    net.record(others, "v")
    sim = vp.Simulation(net, first)
    sim.run(21.0)
    sim.save(path / "run.vp")
    sim = vp.Simulation.load(path / "run.vp", scheme=second, models=[Listening])
    sim.run(19.0)
    return sim.trace("p", "n"), sim.trace("others", "v").to_numpy()


@pytest.mark.parametrize("schemes", [("auto", "time-driven"), ("time-driven", "auto")])
@pytest.mark.parametrize("weights", [[2.0, -0.5], [[2.0, 0.0], [-0.5, 3.0]]], ids=["for all", "for each"])
class TestWeightsGoByTheGroup:
    def test_of_spikes(self, weights, schemes, tmp_path):
        n, _ = followed(lambda reward, _: vp.Modulator(reward[[3, 1]], TAU, DELAY, weights=weights), *schemes, tmp_path)
        each = np.column_stack([closed_form(n.index.to_numpy(), [i]) for i in (3, 1)])
        np.testing.assert_allclose(n, each @ (np.reshape(weights, (2, -1)) * [1, 1]), rtol=0, atol=1e-14)

    @pytest.mark.parametrize("tau", [0.0, TAU])
    def test_of_a_variable(self, tau, weights, schemes, tmp_path):
        n, v = followed(
            lambda _, others: vp.Modulator(others[[2, 0]], tau, DELAY, variable="v", weights=weights),
            *schemes,
            tmp_path,
        )
        decay, lag = np.exp(-DT / tau) if tau else 0.0, round(DELAY / DT)
        sums = np.vstack([np.zeros((lag, 2)), v[:-lag, [2, 0]] @ (np.reshape(weights, (2, -1)) * [1, 1])])
        np.testing.assert_allclose(n, lfilter([1 - decay], [1, -decay], sums, axis=0), rtol=0, atol=1e-11)


def test_a_pickled_network_runs_alike_and_a_pickled_rule_leaves_its_network_behind():
    net = gated(lambda reward: modulator(reward[1:]))
    assert after_40_ms(pickle.loads(pickle.dumps(net))).weights("plastic").equals(after_40_ms(net).weights("plastic"))
    assert b"AdEx" not in pickle.dumps(net.projections["plastic"].rule)


def test_a_name_and_a_handle_give_equal_modulators():
    reward = vp.Network().add("reward", vp.SpikeSource(TRAINS))
    assert modulator(reward) == modulator("reward") != modulator(reward[:2])
    assert modulator(reward[[1, 0]]) == vp.Modulator("reward", TAU, DELAY, neurons=[0, 1])


@pytest.mark.parametrize(
    ("gate_of", "error", "words"),
    [
        (lambda _: modulator(vp.PoissonSource(5.0)), TypeError, "must be a population, a slice or group"),
        (lambda reward: vp.Modulator(reward, 0.0, 1.0), ValueError, "tau must be greater than 0"),
        (lambda reward: vp.Modulator(reward, TAU, 0.2), ValueError, "delay must be at least dt = 0.5 ms"),
        (lambda _: modulator("rewrad"), ValueError, "Did you mean 'reward'"),
        (lambda _: vp.Modulator("reward", TAU, DELAY, neurons=[4]), ValueError, "must be below 4, got 4"),
        (lambda _: vp.Modulator("reward", TAU, DELAY, neurons=[1, 1]), ValueError, "different whole numbers"),
        (lambda _: vp.Modulator("reward", TAU, DELAY, neurons=[0.5]), ValueError, "different whole numbers"),
        (lambda reward: vp.Modulator(reward, TAU, DELAY, neurons=[0]), ValueError, "goes with a population's name"),
        (lambda reward: vp.Modulator(reward, TAU, DELAY, weights=[1.0]), ValueError, "each of the 4 neurons"),
        (lambda _: vp.Modulator("reward", TAU, DELAY, weights=[1.0]), ValueError, "each of the 4 neurons"),
        (lambda reward: vp.Modulator(reward, TAU, DELAY, weights=np.eye(4)), ValueError, r"population \(2\), got"),
        (lambda reward: vp.Modulator(reward[0], TAU, DELAY, weights=[np.nan]), ValueError, "must be finite"),
        (lambda reward: vp.Modulator(reward, TAU, DELAY, variable="v"), ValueError, "unknown variable 'v'"),
        (lambda _: vp.Modulator("cells", TAU, DELAY, variable="vm"), ValueError, "Did you mean 'v'"),
        (lambda _: modulator(vp.Network().add("reward", vp.PoissonSource(5.0))), ValueError, "of another network"),
    ],
)
def test_a_mistake_is_refused_by_the_call_that_makes_it(gate_of, error, words):
    with pytest.raises(error, match=words):
        gated(gate_of)


def test_a_recorded_voltage_cannot_modulate():
    net = vp.Network()
    cell = net.add("cell", vp.Recorded([-70.0]))
    with pytest.raises(TypeError, match="must spike, got 'cell'"):
        net.connect(
            net.add("in", vp.PoissonSource(5.0)), cell, vp.GatedClopath(gate=modulator(cell)), weight=1, delay=1
        )


def test_replay_refuses_it():
    with pytest.raises(ValueError, match=r"supplies only v.*Modulator"):
        vp.replay(np.full(50, -70.0), [[1.0]], vp.GatedClopath(gate=modulator("reward")), dt=0.1, weight=1.0)
