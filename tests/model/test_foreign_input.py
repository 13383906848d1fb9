"""Numbers with units, labels or little precision, and habits from other simulators."""

import dataclasses
import datetime
from unittest import mock

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import voltplast as vp


class Dimension:
    def __init__(self, symbol):
        self.symbol = symbol

    def __str__(self):
        return self.symbol


class Brian(np.ndarray):
    """Brian2's Quantity from outside: an array in SI units with a `dim`."""

    __slots__ = ["dim"]

    def __array_finalize__(self, original):
        self.dim = getattr(original, "dim", None)

    def __iter__(self):
        return (self[i, ...] for i in range(len(self)))


def brian(value, unit):
    quantity = np.asarray(value).view(Brian)
    quantity.dim = Dimension(unit)
    return quantity


@pytest.fixture(scope="module", params=["quantities", "brian2", "pint", "astropy"])
def q(request):
    """q(value, unit) in one library, for SI units."""
    if request.param == "pint":
        return pytest.importorskip("pint").Quantity
    if request.param == "astropy":
        return pytest.importorskip("astropy.units").Quantity
    return pq.Quantity if request.param == "quantities" else brian


class Loose(vp.Rule):
    tau: float = 10.0
    count: int = 1
    other: object = None


class Inside(vp.Neuron):
    """The unit is not in a parameter."""

    make: object = None
    e_l: float = -70.0

    def start(self, v):
        return {"v": v, "u": self.make()}

    def step(self, state, inputs, dt):
        return state.v > 0


def pair(dt=0.1, sources=1, targets=1):
    net = vp.Network(dt)
    return net, net.add("pre", vp.PoissonSource(0.0), n=sources), net.add("post", vp.AdEx(), n=targets)


def fired(times, dt=0.1):
    net = vp.Network(dt)
    net.record(net.add("source", vp.SpikeSource(times)), "spikes")
    sim = vp.Simulation(net)
    sim.run(110.0)
    return sim.spikes("source").time.tolist()


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda q: vp.Clopath(tau_x=q(0.015, "s")), "Clopath.tau_x"),
        (lambda q: vp.Clopath(w_max=q(0.002, "V")), "Clopath.w_max"),
        (lambda q: vp.Current(q(5e-10, "A")), "Current.amplitude"),
        (lambda q: vp.Current([1.0, q(5e-10, "A")]), "Current.amplitude"),
        (lambda q: vp.Current(q([5e-10, 0.0], "A")), "Current.amplitude"),
        (lambda q: vp.Schedule([(q(1.0, "A"), 0.0)], 1.0), "Schedule.values"),
        (lambda q: vp.Uniform(q(0.0, "s"), 1.0), "Uniform.low"),
        (lambda q: vp.AdEx(e_l=q(-0.07, "V")), "AdEx.e_l"),
        (lambda q: vp.MultiCompartment(dendrites={"basal": q(1e-9, "A")}), "dendrites"),
        (lambda q: Loose(tau=q(0.01, "s")), "Loose.tau"),
        (lambda q: Loose(count=q(1, "s")), "Loose.count"),
        (lambda q: Loose(other={"a": [q(1.0, "s")]}), r"Loose.other\['a'\]"),
        (lambda q: pair()[0].connect("pre", "post", weight=q(0.001, "V"), delay=1.0), "weight"),
        (lambda q: pair()[0].add("more", vp.AdEx(), v0=q(-0.07, "V")), "v0"),
        (lambda q: pair()[0].add("more", Inside(lambda: q(-0.07, "V"))), "Inside.start"),
        (lambda q: vp.Simulation(pair()[0]).run(q(1.0, "V")), "run: ms must be a time"),
    ],
)
def test_a_unit_is_refused_by_name(q, make, name):
    with pytest.raises(TypeError, match=f"{name}.*unit"):
        make(q)


def check_times(seconds):
    net, pre, post = pair(dt=seconds(1e-4), sources=2)
    net.connect(pre, post, weight=1.0, delay=[seconds(0.002), 1.0], name="synapses")
    net.record(post, "v", interval=seconds(0.005))
    sim = vp.Simulation(net, flush=seconds(0.5))
    sim.run(seconds(0.01))
    assert (sim.time, list(sim.weights("synapses").delay), list(sim.trace(post, "v").index)) == (10, [2, 1], [5, 10])
    assert vp.Schedule([1.0], seconds(0.5)).interval == 500.0
    assert fired([[seconds(0.0201), seconds(0.1003)]]) == [20.1, 100.3]


def test_a_time_on_the_grid_is_converted(q):
    check_times(lambda seconds: q(seconds, "s"))
    assert fired(q([[0.0201, 0.1003]], "s")) == fired([q(np.float32([0.0201, 0.1003]), "s")]) == [20.1, 100.3]


@pytest.mark.parametrize("kind", [datetime.timedelta, pd.Timedelta, lambda **_: pd.Timedelta(**_).to_timedelta64()])
def test_a_timedelta_is_a_time(kind):
    check_times(lambda seconds: kind(microseconds=round(seconds * 1e6)))
    assert fired([pd.Series([kind(microseconds=20100)])]) == [20.1]
    for make in (vp.Current, vp.FixedIndegree, lambda time: vp.Clopath(tau_x=time), lambda time: Loose(count=time)):
        with pytest.raises(TypeError, match="timedelta"):
            make(kind(seconds=1))


def test_what_has_no_unit_passes():
    assert vp.STDP(alpha=0.5 * pq.dimensionless).alpha == 0.5
    assert vp.AdEx(b=pd.Series([1.0, 2.0], ["unit", "units"])).b.tolist() == [1.0, 2.0]


SINGLE = np.float32([20.1, 100.3])


@pytest.mark.parametrize(
    "train",
    [
        list(SINGLE),
        [20.1, SINGLE[1]],
        pd.Series(SINGLE),
        pd.array(SINGLE, "Float32"),
        SINGLE.astype(np.float16),
        np.nextafter(SINGLE, np.float32(200)),
        neo.SpikeTrain(SINGLE, 200, "ms"),
        neo.SpikeTrain(SINGLE / 1000, 1, "s"),
    ],
)
def test_a_spike_time_has_the_precision_that_it_came_in(train):
    assert fired([train]) == [20.1, 100.3]


@pytest.mark.parametrize(("dt", "last"), [(0.1, 500_000.0), (0.025, 30_000.0), (1 / 32, 4000.0)])
def test_single_precision_keeps_every_step_apart(dt, last):
    steps = np.linspace(1, last / dt, 20_000).round()
    for times in (np.float32(steps * dt), np.float32(steps[steps < 5e4]) * np.float32(dt)):
        assert np.array_equal(np.ceil(vp.SpikeSource([times]).times[0] / dt - 1e-6), steps[: len(times)])


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_durations_have_the_precision_that_they_came_in(kind):
    net, pre, post = pair(dt=kind(0.1), sources=2)
    net.connect(pre, post, weight=kind(0.1), delay=kind([0.1, 20.05]), name="synapses")
    net.drive(post, vp.Current(vp.Schedule([1.0, 2.0], kind([0.7, 100.3]))))
    net.record(post, "v", interval=kind(20.1))
    sim = vp.Simulation(net, flush=kind(0.1))
    sim.run(kind(20.1))
    table = sim.weights("synapses")
    assert (sim.dt, sim.time, list(table.delay), table.weight[0]) == (0.1, 20.1, [0.1, 20.1], float(kind(0.1)))


SHUFFLED = pd.Series([30.0, 10.0, 20.0], index=[2, 0, 1])


@pytest.mark.parametrize(
    "make",
    [
        lambda: vp.AdEx(b=SHUFFLED),
        lambda: vp.Current(SHUFFLED),
        lambda: vp.Current(SHUFFLED.rename(str)),
        lambda: vp.PoissonSource(SHUFFLED),
        lambda: Loose(other=SHUFFLED),
        lambda: (parts := pair(targets=3))[0].connect(
            "pre", parts[2][[2, 0, 1]], weight=1.0, delay=1.0, normalise=vp.Normalise(1.0, total=SHUFFLED.sort_index())
        ),
        lambda: vp.Schedule(SHUFFLED.to_frame().T, 1.0),
        lambda: vp.Schedule([SHUFFLED, SHUFFLED], 1.0),
        lambda: vp.Recorded(SHUFFLED.to_frame().T),
        lambda: vp.SpikeSource(SHUFFLED.map(lambda time: [time])),
        lambda: vp.AdEx(a=pd.Series({"x": 1.0, "y": 2.0}), b=pd.Series({"y": 2.0, "x": 1.0})),
        lambda: pair()[0].add("more", vp.AdEx(), v0=SHUFFLED),
        lambda: pair(sources=3)[0].connect("pre", "post", weight=1.0, delay=SHUFFLED),
        lambda: (parts := pair(targets=3))[0].drive(parts[2][[2, 0, 1]], vp.Current(SHUFFLED.sort_index())),
    ],
)
def test_labels_out_of_order_are_refused(make):
    with pytest.raises(ValueError, match="labels in the order"):
        make()


def test_silent_neurons_must_not_be_left_out_of_labelled_spikes():
    spikes = pd.DataFrame({"time": [1.0, 2.0], "neuron": [0, 2]})
    with pytest.raises(ValueError, match="silent"):
        vp.SpikeSource(spikes.groupby("neuron").time.apply(list))


def test_labels_that_name_no_order_go_by_position():
    for index in ([8, 9, 10], [0, 1, 0], ["pyramidal", "basket", "stellate"]):
        assert vp.Current(SHUFFLED.set_axis(index)).amplitude.tolist() == [30.0, 10.0, 20.0]
    assert vp.Schedule(SHUFFLED, SHUFFLED).values.tolist() == [30.0, 10.0, 20.0]
    assert Loose(other=SHUFFLED.set_axis([0, -40, -70])).other[-40] == 10.0
    assert fired([SHUFFLED]) == [10.0, 20.0, 30.0]


@pytest.mark.parametrize("names", [["pre", "post"], ["post", "pre"]])
@pytest.mark.parametrize("pattern", [vp.AllToAll(), vp.Bernoulli(0.7), vp.Pairs([2, 0, 1, 0], [0, 1, 1, 0])])
def test_weights_go_by_pre_and_post(names, pattern):
    def simulation(weight):
        net, pre, post = pair(sources=3, targets=4)
        net.connect(pre, post[2:], weight=weight, delay=1.0, pattern=pattern, name="synapses")
        return vp.Simulation(net)

    table = simulation(vp.Uniform(1.0, 2.0)).weights("synapses")
    labelled = table.set_index(names).weight
    for values in (labelled.sort_values(), labelled.sort_index()):
        assert simulation(values).weights("synapses").equals(table)
        (sim := simulation(0.0)).set_weights("synapses", values)
        assert sim.weights("synapses").equals(table)
    for values in (labelled[::-1].rename_axis([None, None]), labelled.rename(lambda i: i + 7)):
        with pytest.raises(ValueError, match="order of the"):
            sim.set_weights("synapses", values)


def test_weights_go_by_the_rows_that_pairs_came_from():
    edges = pd.DataFrame({"pre": [0, 1, 2], "post": 0, "weight": [3.0, 1.0, 2.0]})
    for weight in (edges.weight, edges.weight.sort_values()):
        net, pre, post = pair(sources=3)
        ordered = edges.sort_values("weight")
        synapses = net.connect(pre, post, weight=weight, delay=1.0, pattern=vp.Pairs(ordered.pre, ordered.post))
        assert vp.Simulation(net).weights(synapses)[["pre", "weight"]].values.tolist() == [[1, 1], [2, 2], [0, 3]]


@pytest.mark.parametrize(
    ("statement", "hint"),
    [
        ("sim.learning = False", "Simulation.set_learning"),
        ("sim.weights = 1.0", "Simulation.set_weights"),
        ("sim.time = 0.0", "Simulation.run"),
        ("sim.run = 10.0", "Simulation.run"),
        ("net.recorded = []", "Network.record"),
        ("net.dt = 0.5", "Network.dt cannot"),
        ("pre.rate = 5.0", "Simulation.set_rate"),
        ("synapses.weight = 2.0", "Simulation.set_weights"),
        ("synapses.rule = None", "Simulation.set_rule"),
        ("bias.amplitude = 2.0", "Simulation.set_drive"),
        ("synapses.rule.tau_x = 2.0", "set_rule"),
        ("post.model.tau = 2.0", "another AdEx"),
        ("vp.DryRun(2).ranks = 4", "ranks"),
        ("vp.Protocol([-70.0] * 20, [1.0], 1.0).spikes = [0.5]", "spikes"),
    ],
)
def test_an_assignment_names_the_method(statement, hint):
    net, pre, post = pair()
    scope = {"vp": vp, "net": net, "pre": pre, "post": post, "bias": net.drive(post, vp.Current(1.0))}
    scope |= {"synapses": net.connect(pre, post, vp.Clopath(), weight=1.0, delay=1.0), "sim": vp.Simulation(net)}
    with pytest.raises(AttributeError, match=hint):
        exec(statement, scope)


def test_a_subclass_keeps_attributes_and_a_method_can_be_wrapped():
    class Logged(vp.Simulation):
        def run(self, ms):
            self.last = ms

    (own := Logged(pair()[0])).run(3.0)
    with mock.patch.object(sim := vp.Simulation(pair()[0]), "run", return_value=4.0):
        assert (own.last, sim.run(1.0)) == (3.0, 4.0)


@pytest.mark.parametrize("base", [vp.Rule, vp.Clopath, vp.Neuron])
@pytest.mark.parametrize("options", [{}, {"frozen": True}, {"frozen": True, "slots": True, "kw_only": True}])
def test_the_dataclass_decorator_is_explained(base, options):
    class Own(base):
        rate: float = 1.0

    with pytest.raises(TypeError, match="leave the @dataclass decorator off"):
        dataclasses.dataclass(**options)(Own)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
@pytest.mark.parametrize("repeat", [False, True])
def test_a_schedule_takes_a_length_for_each_value(scheme, repeat):
    def voltage_and_weights(schedule):
        net = vp.Network()
        pre = net.add("pre", vp.PoissonSource(schedule([900.0, 0.0, 2000.0])), n=2)
        post = net.add("post", vp.AdEx(), n=2, v0=-44.0)
        net.drive(post, vp.Current(schedule([[100.0, 0.0], [0.0, 900.0], [500.0, 50.0]])))
        synapses = net.connect(pre, post, vp.GatedClopath(gate=schedule([1.0, 0.0, 3.0])), weight=1.0, delay=0.1)
        net.record(post, "v")
        sim = vp.Simulation(net, scheme)
        sim.run(12.0 if repeat else 5.0)
        if not repeat:
            with pytest.raises(ValueError, match=r"ends at 5\.0 ms"):
                sim.run(0.1)
        return np.append(sim.trace(post, "v"), sim.weights(synapses).weight)

    uneven = voltage_and_weights(lambda values: vp.Schedule(values, [0.3, 2.7, 2.0], repeat))
    even = voltage_and_weights(lambda values: vp.Schedule(np.repeat(values, [3, 27, 20], axis=0), 0.1, repeat))
    assert np.array_equal(uneven, even)


@pytest.mark.parametrize(
    ("interval", "message"), [([1.0], "one value for each"), ([1.0, 0.0], "greater than 0"), ([1.0, 0.25], "whole")]
)
def test_bad_lengths_of_a_schedule_are_refused(interval, message):
    with pytest.raises(ValueError, match=f"Schedule.interval.*{message}"):
        pair()[0].drive("post", vp.Current(vp.Schedule([1.0, 2.0], interval)))
