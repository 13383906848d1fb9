"""Runs a `Network` in NEST, and returns its answers in the form of a stored case's `expected`."""

import os
from typing import Any

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast.model.grid import step_containing, time_of
from voltplast.model.rules.rule import is_inhibitory
from voltplast.verification._nest import parameters

os.environ.setdefault("PYNEST_QUIET", "1")
import nest

VERSION = f"NEST {nest.__version__}"
_SAMPLE_EVERY = 5.0


def answers(net: vp.Network, duration: float) -> dict[str, Any]:
    """Each neuron's spikes, the first neuron's voltage, and each plastic weight at its last presynaptic spike."""
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(resolution=net.dt, local_num_threads=1, rng_seed=net.seed)
    nodes = {name: _create(net, population) for name, population in net.populations.items()}
    wiring = vp.Simulation(net, "time-driven")
    tables = {name: wiring.weights(name) for name in net.projections}
    sent = {name: _connect(each, tables[name], nodes) for name, each in net.projections.items()}

    recorders = {}
    for name, population in net.populations.items():
        if isinstance(population.model, vp.Neuron):
            voltage = "V_m.s" if isinstance(population.model, vp.TwoCompartment) else "V_m"
            meter = nest.Create("multimeter", params={"record_from": [voltage], "interval": _SAMPLE_EVERY})
            recorders[name] = nest.Create("spike_recorder"), meter, voltage
            nest.Connect(nodes[name], recorders[name][0])
            nest.Connect(meter, nodes[name][0])
    # Events reach their recorders up to two of the shortest delays late.
    nest.Simulate(duration + 2 * nest.min_delay)

    def events(recorder: Any) -> pd.DataFrame:
        table = pd.DataFrame(recorder.events).round({"times": 9}).sort_values("times", kind="stable")
        return table[table["times"] <= duration]

    found: dict[str, Any] = {"spikes": {}, "v_first_neuron": {}, "weights": {}}
    for name, (recorder, meter, voltage) in recorders.items():
        spikes = events(recorder)
        found["spikes"][name] = [spikes["times"][spikes["senders"] == node].tolist() for node in nodes[name].tolist()]
        found["v_first_neuron"][name] = events(meter)[["times", voltage]].round(5).to_numpy().tolist()
    for name, projection in net.projections.items():
        if projection.rule is not None:
            pre, post = (nodes[end.name].tolist()[0] for end in (projection.pre, projection.post))
            last = events(sent[name]).groupby(["senders", "targets"], as_index=False).last()
            rows = last[["senders", "targets", "times", "weights"]].to_numpy().tolist()
            found["weights"][name] = [[int(i - pre), int(j - post), time, weight] for i, j, time, weight in rows]
    return found


def _create(net: vp.Network, population: vp.Population) -> Any:
    if isinstance(population.model, vp.SpikeSource):
        # A plastic synapse must leave a neuron, so each train is sent one step early to a parrot.
        steps = [np.sort(step_containing(np.asarray(train), net.dt)) for train in population.model.times]
        if any(len(train) and (train[0] == 1 or not np.diff(train).all()) for train in steps):
            raise ValueError(f"for NEST, {population.name!r} must spike after the first step, and at most once a step")
        generators = nest.Create("spike_generator", population.n)
        for generator, train in zip(generators, steps, strict=True):
            generator.set(spike_times=time_of(train - 1, net.dt))
        parrots = nest.Create("parrot_neuron", population.n)
        nest.Connect(generators, parrots, "one_to_one", {"delay": net.dt})
        return parrots
    if not isinstance(population.model, vp.Neuron):
        raise ValueError(f"for NEST, {population.name!r} must be a SpikeSource or neurons")

    current = np.zeros(population.n)
    for driver in (each for each in net.drives.values() if each.population.name == population.name):
        if not isinstance(driver.drive, vp.Current) or isinstance(driver.drive.amplitude, vp.Schedule):
            raise ValueError(f"for NEST, a drive must be a constant Current, got {driver.drive}")
        current[driver.population.neurons] += driver.drive.amplitude
    from_rules: parameters.Settings = {}
    for projection in (each for each in net.projections.values() if each.post.name == population.name):
        for key, value in parameters.rule_on_neuron(projection.rule).items():
            if from_rules.setdefault(key, value) != value:
                raise ValueError(f"in NEST a neuron has one {key}, and the rules onto {population.name!r} have two")
    starts = np.broadcast_to(population._v0, population.n).tolist()
    cells = [parameters.single(population.model, j) for j in range(population.n)]
    neurons = [parameters.neuron(*each) for each in zip(cells, starts, current.tolist(), strict=True)]
    if len(models := {model for model, _ in neurons}) > 1:
        raise ValueError(f"in NEST, {population.name!r} would be of several models: {', '.join(sorted(models))}")
    return nest.Create(neurons[0][0], population.n, [settings | from_rules for _, settings in neurons])


def _connect(projection: vp.Projection, table: pd.DataFrame, nodes: dict[str, Any]) -> Any:
    """Returns the recorder of the weights that are sent."""
    if projection.rule is not None and table.duplicated(["pre", "post"]).any():
        raise ValueError(f"NEST's records cannot tell apart the synapses of {projection.name!r} that join one pair")
    recorder, sources, targets = nest.Create("weight_recorder"), nodes[projection.pre.name], nodes[projection.post.name]
    for inhibitory, rows in table.groupby(is_inhibitory(projection.rule, table["weight"])):
        model, settings = parameters.synapse(projection.rule, bool(inhibitory))
        port, factor = parameters.port(projection.post.model, projection.receptor, bool(inhibitory))
        if port is not None:
            settings["receptor_type"] = targets[0].get("receptor_types")[port]
        if isinstance(projection.rule, vp.DopamineSTDP):
            settings = parameters.in_steps(settings, nest.resolution)
            settings["volume_transmitter"] = _transmitter(projection.rule.modulator, table["delay"], nodes)
        own_model = f"{model} of {projection.name}, {inhibitory}"
        # NEST checks the default weight against the bounds.
        settings |= {"weight": factor * float(rows["weight"].iloc[0]), "weight_recorder": recorder}
        nest.CopyModel(model, own_model, settings)
        for pre, post, weight, delay in rows[["pre", "post", "weight", "delay"]].to_numpy().tolist():
            synapse = {"synapse_model": own_model, "weight": factor * weight, "delay": delay}
            nest.Connect(sources[int(pre)], targets[int(post)], syn_spec=synapse)
            # Unless it is set afterwards, an urbanczik_synapse learns from its model's default weight, not its own.
            if model == "urbanczik_synapse":
                nest.GetConnections(sources[int(pre)], targets[int(post)], own_model).set(weight=weight)
    return recorder


def _transmitter(modulator: Any, delays: pd.Series, nodes: dict[str, Any]) -> Any:
    """NEST's modulator acts at the synapse, one synaptic delay after ours. Our jump counts from its step's start."""
    if len(set(delays)) > 1:
        raise ValueError("for NEST, all synapses under a Modulator must have one delay")
    transmitter, senders = nest.Create("volume_transmitter"), nodes[modulator.population]
    senders = senders if modulator.neurons is None else senders[modulator.neurons.tolist()]
    nest.Connect(senders, transmitter, syn_spec={"delay": modulator.delay + float(delays.iloc[0]) - nest.resolution})
    return transmitter
