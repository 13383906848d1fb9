"""Programs of release 411ae38 that replay, export, plot, verify and run experiments. Each returns what it found."""

import contextlib
import io
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import user_models as own
from hypothesis import Phase, find, settings
from simulating import GATE, network, ran

import voltplast as vp
from voltplast import verification
from voltplast._cli import main
from voltplast.experiments import (
    benchmark,
    dendritic_learning,
    learning_curves,
    mutual_connections,
    operation_counts,
    pairing,
    potentiation_window,
    run_times,
    stored_history,
    weak_scaling,
    workloads,
)
from voltplast.verification import claims, properties, stored_cases, strategies
from voltplast.verification.strategies import probes, scenario

TIME = np.arange(301) / 5
VOLTAGE = -70 + 60 * np.exp(-(((TIME - 30) / 8) ** 2))
SPIKES = {"before": [12.0, 22.0], "after": [41.0]}


def replays():
    rules = [vp.Clopath(), vp.GatedClopath(gate=GATE), vp.TraceClopath(w_max=2.0), vp.SoftBoundClopath(w_max=2.0)]
    rules += [own.Threshold(), own.Decaying(), own.Saturating()]
    grid = {"a_ltp": [4e-5, 8e-5], "homeostasis.tau": [50.0], "delay": [0.5, 2.0]}
    return [
        *(vp.replay((TIME, VOLTAGE), SPIKES, rule, weight=[1.0, 0.5], delay=1.0, dt=0.5) for rule in rules),
        vp.replay(VOLTAGE, [12.0], vp.Clopath(), weight=vp.Uniform(1.0, 2.0), seed=4, sample_interval=0.2),
        vp.replay(voltage=pd.Series(VOLTAGE, TIME), spikes=[[12.0], []], rule=vp.Clopath(), weight=1.0),
        vp.replay_sweep((TIME, VOLTAGE), SPIKES, vp.Clopath(), parameters=grid, weight=1.0, dt=0.2, seed=2),
    ]


def _printed(line):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as printed:
        assert main(line.split()) == 0
    printed.seek(0)
    return printed


def replay_of_files():
    pd.DataFrame({"a": VOLTAGE / 1e3, "b": TIME / 1e3, "c": 0.0}).to_csv("v.csv", sep=";", decimal=",", index=False)
    Path("spikes.csv").write_text("p;q\n7;12000\n7;22000\n9;41000\n")
    np.save("v.npy", VOLTAGE)
    Path("rows.txt").write_text("12.0 22.0 25.0\n41.0 45.0 50.0\n")
    Path("meter.dat").write_text(
        "sender\ttime_ms\tV_m\n"
        + "".join(f"{i}\t{t}\t{v + i}\n" for t, v in zip(TIME, VOLTAGE, strict=True) for i in (1, 2))
    )
    reading = {"column": "a", "time_column": 2, "voltage_unit": "V", "time_unit": "s", "decimal": "comma"}
    reading |= {"spike_time_unit": "us", "spike_column": "q", "synapse_column": "p"}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in reading.items())
    lines = [
        f"v.csv spikes.csv {flags} --rule trace-clopath --set a_ltp=1e-4 --weight 0.5 --delay 1 --dt 0.2",
        "v.npy rows.txt --sample-interval 0.2 --spike-layout rows --rule soft-bound-clopath --set homeostasis=on",
        "meter.dat rows.txt --neuron 2 --spike-layout rows",
    ]
    tables = [pd.read_csv(_printed(f"replay {line}")) for line in lines]
    return [*tables, vp.replay("v.csv", Path("spikes.csv"), vp.Clopath(), weight=1.0, **reading)]


def other_commands():
    listed = _printed("figures 3 7b --list --quick --set weight=0.4 --out pictures").read()
    verified = _printed("verify --quick --only clopath-bounds").read()
    return ["pre_time" in listed, "rates" in listed, verified.splitlines()[-1]]


def _recorded():
    net = network(["Clopath"])
    net.record("Clopath", "weight", interval=10.0)
    return ran(net)


def plots():
    sim, (_, axes) = _recorded(), plt.subplots(3)
    drawn = [vp.plot_trace(sim, "cells", "v", axes[0]), vp.plot_weights(sim, "Clopath", axes[1])]
    raster, matrix = vp.plot_raster(sim, "cells", axes[2]), vp.plot_weight_matrix(sim, projection="Clopath", ax=None)
    figure = vp.plot_replay((TIME, VOLTAGE), SPIKES, vp.Clopath(), weight=1.0, delay=1.0, dt=0.5, seed=1)
    plt.close("all")
    lines = [ax.lines[0].get_xydata() for ax in drawn]
    return [*lines, raster is axes[2], raster.get_xlim(), matrix.images[0].get_array().data, type(figure).__name__]


def sparse_matrix():
    return vp.to_sparse(_recorded(), projection="Clopath").toarray()


def neo_objects():
    pytest.importorskip("neo")
    segment = vp.to_neo(_recorded(), "cells", "Clopath")
    parts = [*segment.spiketrains, *segment.analogsignals]
    return [[part.name, str(part.dimensionality), part.magnitude] for part in parts]


def experiments():
    short = {"trials": 2, "repetitions": 2, "pattern": 10, "inputs": 20, "rate": 100.0}
    counts = operation_counts.Parameters(2, 20, 5, (2, 3), (20, 40), (5, 10))
    tables = {
        "pairing": pairing.run(pairing.Parameters((50.0,), 5.0, 1)),
        "window": potentiation_window.run(potentiation_window.Parameters(duration=10.0)),
        "history": stored_history.run(p=stored_history.Parameters(2, 5, 2)),
        "counts": operation_counts.run(counts),
        "mutual": mutual_connections.run(replace(mutual_connections.QUICK, trials=1, duration=20.0)),
        "dendritic": dendritic_learning.run(replace(dendritic_learning.QUICK, **short)),
        "curves": learning_curves.run(replace(learning_curves.QUICK, **short)),
    }
    samples = {name: [len(table), table.iloc[:: len(table) // 12 + 1]] for name, table in tables.items()}
    return [samples, len(counts.cases()), dendritic_learning.QUICK.matching_potential(np.array([10.0, 60.0]))]


def benchmark_networks():
    found = {}
    for name in ("clopath-k100", "clopath-k5000", "urbanczik-k100", "urbanczik-k5000"):
        workload = workloads.WORKLOADS[name]
        sim = ran(replace(workload, n=5, k=5).network(), 5.0)
        found[name] = [workload.n, workload.k, sim.weights("inhibitory"), sim.spikes("cells")]
    own_workload = workloads.Workload(vp.AdEx(), None, 5, 5, 3.0, vp.Uniform(-60.0, -50.0), 0.5, 2)
    return [found, workloads.DURATION, ran(own_workload.network(), 5.0).spikes("cells")]


def timed_jobs():
    job = benchmark.Job("urbanczik-k100", "event-driven", 20.0, True, 50, (0.1, 1.0), 1)
    changed, [timing] = job.changed_workload(), benchmark.measure([job], repeats=1)
    assert isinstance(timing, benchmark.Timing) and timing.seconds == timing.run + timing.read
    assert timing.build > 0 and timing.peak_mb > 0
    fields = ("workload", "synapse", "scheme", "n", "delay", "seed", "duration", "simulated", "lookup", "flush")
    jobs = run_times.jobs(run_times.Parameters("urbanczik", 1, 1, 30.0, 0.02, 1e4), k=100, delay=1.5, seed=2)
    return [
        [changed.n, changed.rule, changed.delay.high, timing.rate],
        {method: [getattr(each, field) for field in fields] for method, each in jobs.items()},
        {method: type(each.network().projections["excitatory"].rule).__name__ for method, each in jobs.items()},
        weak_scaling.Parameters("urbanczik", (1,), 1, 2, 30.0, 0.02, 1.0).delay,
    ]


def checks():
    """What Hypothesis draws depends on its version, so only verdicts are kept."""
    rule = verification.check_rule(own.Threshold(), neuron=vp.AdEx(), receptor="soma", n=1, weight=2.0, examples=2)
    idle = vp.Clopath(a_ltp=0.0, a_ltd=0.0)
    options = {"weight": 2.0, "delay": 1.0, "dt": 1.0, "at": "end", "duration": 3.0, "examples": 2, "seed": 1}
    with pytest.warns(UserWarning, match="no weight changed"):
        simulator = verification.check_simulator(lambda spikes, voltage, weight: weight, rule=idle, **options)
    with pytest.raises(verification.Counterexample) as wrong:
        verification.check_simulator(lambda spikes, voltage: 5.0, rule=idle, tolerance=0.1, **options)
    assert isinstance(rule, verification.Report) and isinstance(wrong.value.case, strategies.SynapseCase)
    assert all(isinstance(claim, claims.Claim) for claim in [*properties.claims(True), *stored_cases.claims(True)])
    return [rule.schemes, rule.worst_error < 1e-9, simulator.learned, rule.cases > 0, bool(wrong.value.finding)]


def scenarios():
    source, cell = scenario.Part("source"), scenario.Part("cells", range(1, 2))
    populations = scenario.Add("source", vp.PoissonSource(300.0), 2), scenario.Add("cells", vp.AdEx(), 2, -60.0)
    rules = probes.StatefulProbe(0.02, 8.0, -58.0, True, False), probes.FactorisingProbe(0.02, 8.0, -58.0, 5.0)
    links = tuple(scenario.Connect(source, cell, rule, 1.0, 1.0, vp.AllToAll(), None) for rule in rules)
    drives = (scenario.Apply(cell, vp.Current(2000.0), None),)
    written = strategies.Scenario(0.5, 1, populations, drives, links, (10, 30), "linear", 5.0)
    case = strategies.SynapseCase(np.array([12.0]), VOLTAGE[::5], vp.Clopath(), 1.0, 1.0, 1.0)
    found = [case.steps, links[0].options["delay"], cell.of(written.network()).n]
    for each in (written, case.scenario()):
        sim = each.simulation("auto", net=None)
        sim.run(sum(each.runs))
        compile(each.code(scheme="time-driven") + "\n" + case.code(), "script", "exec")
        found += [each.steps, [sim.weights(name) for name in sim.projections]]
    return found


def drawn_cases():
    every = [
        strategies.networks(
            rule=vp.Clopath(), neurons=[vp.AdEx()], n=1, weight=1.0, dt=0.5, max_steps=20, scripted=False
        ),
        strategies.synapse_cases(vp.Clopath(), weight=1.0, delay=1.0, dt=0.5, max_steps=20),
        strategies.spike_trains(2, 10, 0.5),
        strategies.voltages(2, 10),
    ]
    first = settings(database=None, phases=[Phase.generate], deadline=None)
    net, case, trains, voltages = (find(strategy, lambda _: True, settings=first) for strategy in every)
    return [net.dt, case.dt, len(trains), voltages.shape]


def nest_cases():
    case = stored_cases.stored_cases()["clopath-fine-step"]
    errors = stored_cases.deviations(case, "auto", flush=None)
    return [
        list(stored_cases.network_of(case).projections),
        {key: errors[key] <= case["tolerance"][key] for key in errors},
    ]


PROGRAMS = [
    replays,
    replay_of_files,
    other_commands,
    plots,
    sparse_matrix,
    neo_objects,
    experiments,
    benchmark_networks,
    timed_jobs,
    checks,
    scenarios,
    drawn_cases,
    nest_cases,
]
