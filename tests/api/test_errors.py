"""A mistake is refused when it is made, by a message that names the cause."""

import numpy as np
import pandas as pd  # noqa: F401 (the mistakes use it)
import pytest

import voltplast as vp
from voltplast._cli import main


class Misreading(vp.Rule):
    reads: str = "signal"

    def declare(self, site):
        per_neuron = np.ones(3)
        return {
            "signal": vp.Declaration(signals={"G": vp.Signal(lambda v_maen: v_maen)}),
            "trace": vp.Declaration(traces={"x": vp.Trace(5.0)}, terms=[vp.Term("xx", "v")]),
            "nothing": vp.Declaration(on_spike=lambda v: None),
            "state": vp.Declaration(on_spike=lambda v: {"e": v}),
            "per neuron": vp.Declaration(on_spike=lambda v: v * per_neuron),
            "in place": vp.Declaration(on_spike=lambda w: np.multiply(w, 0.9, out=w)),
            "signal in place": vp.Declaration(signals={"G": vp.Signal(lambda v: np.add(v, 70.0, out=v))}),
            "bare term": vp.Declaration(traces={"x": vp.Trace(5.0)}, terms=vp.Term("x", "v")),
            "bare trace": vp.Declaration(traces=vp.Trace(5.0)),
            "smoothing": vp.Declaration(smoothing=5.0),
            "lambda": vp.Declaration(signals={"G": lambda v: v}),
        }[self.reads]


class Silent(vp.Neuron):
    e_l: float = -70.0

    def step(self, state, inputs, dt):
        state.v = state.v + dt


class Slipping(vp.Neuron):
    slip: str = ""
    e_l: int = -70

    def start(self, v):
        return None if self.slip == "start" else {"v": v}

    def step(self, state, inputs, dt):
        state.v = state.v + inputs.excitatory("some" if self.slip == "receptor" else "soma")
        return state.v if self.slip == "voltage" else state.v > 0


def scope():
    net = vp.Network()
    cells, source = net.add("cells", vp.AdEx(), n=3), net.add("source", vp.PoissonSource(1.0), n=2)
    recorded = net.add("recorded", vp.Recorded(np.zeros(11)))
    soma = net.add("soma", vp.TwoCompartment())
    net.connect(source, cells[:1], vp.Clopath(w_max=2.0), weight=[1.0, -1.0], delay=1.0, name="plastic")
    net.connect(source, cells, weight=1.0, delay=1.0, name="static")
    net.drive(cells, vp.Current(vp.Schedule([1.0], 0.5)))
    net.record(cells[:2], "v")

    def connect(rule=None, pre=source, post=cells, **options):
        net.connect(pre, post, rule, **{"weight": 1.0, "delay": 1.0} | options)

    sim, other = vp.Simulation(net), vp.Network().add("cells", vp.AdEx())
    return vars(vp) | globals() | locals()


MISTAKES = {
    "AdEx(tau_w=-1)": r"AdEx\.tau_w must be greater than 0, got -1",
    "AdEx(tau_ww=1)": "Did you mean 'tau_w'",
    "AdEx(C_m=1)": "Did you mean 'c_m'",
    "AdEx(c_m='281')": r"AdEx\.c_m must be a number, got '281'",
    "AdEx(c_m=True)": "must be a number",
    "AdEx(a=float('nan'))": "must be finite",
    "AdEx(c_m=[1, 0])": "greater than 0, got 0.0 at index 1",
    "AdEx(c_m=Uniform(-1, 5))": "greater than 0",
    "AdEx(v_reset=40)": "v_reset must be below v_peak",
    "AdEx(v_reset=[-60, -61], v_peak=[1, 2, 3])": "v_peak.*3.*v_reset.*2",
    "net.add('x', AdEx(v_reset=Uniform(30, 40)), n=50)": "v_reset must be below v_peak",
    "Clopath(w_min=2, w_max=1)": r"Clopath\.w_min must be at most w_max",
    "Clopath(tau_x=[1, 2])": "must be a number",
    "Clopath(homeostasis=True)": "must be a Homeostasis",
    "Clopath(homeostasis=Homeostasis)": r"write Homeostasis\(",
    "UrbanczikSenn(variant='spike_rate')": "Did you mean 'spike-rate'",
    "STDP(w_max=float('inf'))": "must be finite",
    "GatedClopath(gate=Schedule([1, -1], 1))": "gate must be at least 0",
    "MultiCompartment(dendrites={'soma': 1})": "other than 'soma'",
    "SpikeSource([1.0, 2.0])": "one list of times for each neuron",
    "SpikeSource([[1.0], [-2.0]])": r"times\[1\] must be at least 0",
    "PoissonSource(-1)": r"PoissonSource\.rate must be",
    "PoissonSource()": "rate",
    "Recorded([0, float('nan')])": "finite, got nan at index 1",
    "Schedule([[1, 2], [3]], 1)": "rows of equal length",
    "Schedule([], 1)": "at least one value",
    "Uniform(2, 1)": "high must be at least low",
    "Normal(0, -1)": r"Normal\.sd must be at least 0",
    "Bernoulli(1.5)": r"within \[0, 1\]",
    "FixedIndegree(2.5)": "whole number",
    "Pairs([0], [0, 1])": "as long as pre",
    "Pairs([0.5], [0])": "whole numbers",
    "Network(dt=0)": r"Network\.dt must be greater than 0",
    "Network(seed=1.5)": "whole number",
    "net.add('cells', AdEx())": "not already in use",
    "net.add(AdEx(), 'x')": "name must be a string",
    "net.add('x', AdEx)": r"write AdEx\(",
    "net.add('x', Clopath())": "neuron model or a source",
    "net.add('x', AdEx(), n=0)": "at least 1",
    "net.add('x', AdEx(), n=3, v0=[1, 2])": "n gives 3, v0 gives 2",
    "net.add('x', SpikeSource([[1.0]]), n=2)": "n gives 2, SpikeSource.times gives 1",
    "net.add('x', PoissonSource(1), v0=-70)": "no voltage",
    "net.add('x', PoissonSource(Schedule([1], 0.25)))": "whole number of steps",
    "net.add('x', Silent())": "must return who spiked",
    "net.add('x', AdEx(), n=2 * 10**9)": "GB of memory",
    "cells[5:]": "must select some",
    "cells[3]": "below 3",
    "cells[0.5]": "slice",
    "connect(pre='cels')": "Did you mean 'cells'",
    "connect(pre=other)": "another network",
    "connect(post=source)": "neurons that take input",
    "connect(pre=recorded)": "able to spike",
    "connect('Clopath')": "rule must be a rule",
    "connect(delay=0.05)": "delay must be from dt = 0.1",
    "connect(delay=Uniform(0, 1))": "delay must be from dt = 0.1",
    "connect(delay=[1, 2])": r"one value for each synapse \(6\), got 2",
    "connect(weight=np.ones((3, 2)))": "1-dimensional",
    "connect(weight=None)": "weight must be a number",
    "connect(Clopath(), weight=101)": r"\[0, 100\] for an excitatory synapse, got 101",
    "connect(Clopath(w_min=0), weight=-1)": "inhibitory synapse, got -1",
    "connect(Clopath(w_max=1), weight=Uniform(0, 2))": "got 2",
    "connect(Clopath(w_min=0.5), weight=Uniform(0, 2))": "got 0",
    "connect(Clopath(w_max=1), weight=Normal(5, 0.1))": "almost never",
    "connect(UrbanczikSenn())": "must sit on a dendrite",
    "connect(UrbanczikSenn(), post=soma, receptor='soma')": "must sit on a dendrite",
    "connect(STDP(), post=recorded)": "needs the postsynaptic spikes",
    "connect(post=soma, receptor='dendrit')": "Did you mean 'dendrite'",
    "connect(pattern=OneToOne())": "2 and 3",
    "connect(pattern=Pairs([2], [0]))": r"Pairs\.pre must be below 2",
    "connect(pattern=FixedIndegree(3, multapses=False))": "at most 2",
    "connect(name='plastic')": "not already in use",
    "connect(GatedClopath(gate=Schedule([[1, 2]], 1)))": r"one value for each neuron \(3\)",
    "connect(Misreading())": "Did you mean 'v_mean'",
    "connect(Misreading('trace'))": "Did you mean 'x'",
    "connect(Misreading('nothing'))": "on_spike must return one number for each synapse",
    "connect(Misreading('state'))": "unknown variable 'e'",
    "connect(Misreading('per neuron'))": "through a Signal",
    "connect(Misreading('smoothing'))": "clip_on_read",
    "connect(Misreading('lambda'))": "must be a LowPass",
    "connect(Rule())": "needs a method declare",
    "net.drive(cells, 100.0)": "must be a Current",
    "net.drive(cells, Conductance(1, 1))": "takes Current or PoissonInput",
    "net.drive(source, Current(1))": "neurons that take input",
    "net.drive(cells, Current([1, 2]))": r"one value for each neuron \(3\), got 2",
    "net.drive(soma, Current(1), receptor='dendrite')": "Choose from: soma",
    "net.drive(soma, ForcedSpikes([[1], [2]]))": r"one list for each neuron \(1\)",
    "net.record(cells, 'spike')": "Did you mean 'spikes'",
    "net.record(cells)": "at least one variable",
    "net.record(cells, ['v', 'w'])": "must be one of",
    "net.record(source, 'v')": "Choose from: spikes",
    "net.record('plastic', 'weights')": "Did you mean 'weight'",
    "net.record(cells, 'w', interval=0.25)": "whole number of steps",
    "net.record(cells, 'v', interval=1)": "already recorded every 0.1",
    "Simulation(cells)": "must be a Network",
    "Simulation(net, 'cumulativ')": "Did you mean 'cumulative'",
    "Simulation(net, comm='world')": "mpi4py communicator",
    "Simulation(net, lookup='linar')": "Did you mean 'linear'",
    "Simulation(net, flush=0)": "flush",
    "connect(Clopath(tau_x=0.1), delay=31), Simulation(net, 'cumulative')": "300 times",
    "sim.run(-1)": "at least 0",
    "sim.run(0.15)": "whole number of steps",
    "sim.run('1')": "must be a number",
    "sim.run(0.6)": r"Schedule for Current\.amplitude of 'cells' ends at 0\.5 ms",
    "sim.run(1.1)": "Recorded voltage of 'recorded' ends at 1.0 ms",
    "sim.weights('plastc')": "Did you mean 'plastic'",
    "sim.weights(cells)": "must be a Projection",
    "sim.spikes(cells)": r"net\.record\('cells', 'spikes'\)",
    "sim.spikes(other)": "another network",
    "sim.spikes(net.add('later', AdEx()))": "when the Simulation was made",
    "sim.trace(cells, 'V')": "Did you mean 'v'",
    "sim.trace(cells[1:], 'v')": "not recorded for neuron 2",
    "sim.history('plastic', 2)": r"one of cells\[0:1\]",
    "sim.set_weights('plastic', [1, 1])": "inhibitory synapse, got 1",
    "sim.set_weights('plastic', [3, -1])": "excitatory synapse, got 3",
    "sim.set_weights('static', -1)": "excitatory synapse, got -1",
    "sim.set_weights('plastic', [1])": r"one value for each synapse \(2\), got 1",
    "sim.set_weights('plastic', [np.nan, -1])": "finite",
    "sim.set_weights('plastic', sim.weights('plastic'))": "one column",
    "sim.set_weights('plastic', pd.Series([0.5, -0.5], index=[1, 0]))": "sort_index",
    "connect(weight=np.ma.masked_less(np.arange(6.0), 2))": "no masked values, got 2",
    "connect(Misreading('in place'))": "on_spike must leave its arguments as they are, but it alters w in place",
    "connect(Misreading('signal in place'))": "the signal 'G' .* alters v in place",
    "connect(Misreading('bare term'))": "terms must be a list of Terms",
    "connect(Misreading('bare trace'))": "traces must be a dict",
    "net.add('own', Slipping('start'))": "start's result must be a dict",
    "net.add('own', Slipping('receptor'))": "Did you mean 'soma'",
    "net.add('own', Slipping('voltage'))": "booleans or counts",
    "Slipping(e_l='-70')": r"Slipping\.e_l must be a number",
    "net.add('own', Slipping(e_l=[-70, -60]), n=3)": "e_l gives 2",
    "type('Mine', (Clopath,), {'a_ltd': 0.0})": r"Mine\.a_ltd needs an annotation",
    "type('Mine', (Rule,), {'w_max': 3.0})": r"Mine\.w_max needs an annotation",
    "sim.set_learning('static', False)": "is static",
    "sim.set_learning('plastic', 'off')": "True or False",
    "sim.set_drive('cells.Current', PoissonInput(1, 1))": "must be a Current",
    "sim.set_rate(cells, 1)": "PoissonSource",
    "sim.save(3)": "file name",
    "Simulation.load('run', models=[int])": "subclasses of Rule and Neuron",
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named_and_costs_nothing(mistake):
    names = scope()
    with pytest.raises((ValueError, TypeError), match=MISTAKES[mistake]):
        eval(mistake, names)
    names["sim"].run(0.5)
    assert names["sim"].time == 0.5
    assert names["sim"].weights("plastic")["weight"].tolist() == pytest.approx([1.0, -1.0])


def test_a_delay_too_long_for_the_cumulative_scheme_runs_event_driven_under_auto():
    names = scope()
    names["connect"](vp.Clopath(tau_x=0.1), delay=31, name="long")
    assert vp.Simulation(names["net"]).schemes["long"] == "event-driven"


def test_a_recording_that_cannot_fit_is_refused_before_the_run():
    net = vp.Network()
    net.record(net.add("cells", vp.AdEx(), n=100_000), "v")
    with pytest.raises(vp.TooLargeError, match=r"recordings.*8,000\.\d GB"):
        vp.Simulation(net).run(1e6)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
@pytest.mark.parametrize("model", [vp.HodgkinHuxley(), vp.TwoCompartment(), vp.AdEx()], ids=repr)
def test_a_state_that_stops_being_finite_raises_and_is_never_returned(model, scheme):
    net = vp.Network()
    cells = net.add("cells", model)
    net.connect(net.add("kick", vp.SpikeSource([[1.0, 1.0, 1.0]])), cells, weight=-1e308, delay=0.1)
    net.record(cells, "v")
    sim = vp.Simulation(net, scheme)
    with pytest.raises(vp.NotFiniteError, match=r"Population 'cells'.* ms.* dt too long\.$"):
        sim.run(5.0)
    with pytest.raises(vp.NotFiniteError):
        sim.trace(cells, "v")


class Undefined(vp.Rule):
    """Takes the root of a negative number once the voltage has risen."""

    where: str = "on_spike"

    def declare(self, site):
        def root(v):
            return np.sqrt(-70.0 - v)

        if self.where == "on_spike":
            return vp.Declaration(on_spike=root)
        return vp.Declaration(traces={"x": vp.Trace(5.0)}, signals={"G": vp.Rectified(root)}, terms=[vp.Term("x", "G")])


@pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "compressed", "cumulative"])
@pytest.mark.parametrize("where", ["on_spike", "signal"])
def test_a_rule_whose_nan_reaches_the_neurons_is_named(where, scheme):
    net = vp.Network()
    cells, source = net.add("cells", vp.AdEx()), net.add("source", vp.SpikeSource([[1.0, 3.0, 5.0]]))
    net.connect(source, cells, weight=1.0, delay=0.1, name="static")
    net.connect(source, cells, Undefined(where=where), weight=5.0, delay=0.1, name="plastic")
    with pytest.raises(vp.NotFiniteError, match=r"Population 'cells'.* rule Undefined.* 'plastic'"):
        vp.Simulation(net, scheme).run(10.0)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give a command"),
        ("bnch", "Did you mean 'bench'"),
        ("bench clopath-k10", "Did you mean 'clopath-k100'"),
        ("bench --scheme compresed", "Did you mean 'compressed'"),
        ("bench --shceme=compressed", "Did you mean '--scheme'"),
        ("bench --duration 0.25", "whole number of steps"),
        ("bench --duration inf", "finite"),
        ("bench --delays 0 1", "from dt"),
        ("bench --neurons 2000000000", "GB of memory"),
    ],
)
def test_the_command_line_prints_one_line_and_exits_with_2(words, message, capsys):
    assert main(words.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
