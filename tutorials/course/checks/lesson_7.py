import numpy as np

import voltplast as vp
from course.marking import Wrong, require_close


def exercise_1(mean_lift):
    bumps, weights = np.array([[100.0, 0.0, 50.0], [0.0, 200.0, 20.0]]), np.array([0.5, 1.0, 2.5])
    cell = vp.AdEx(a=0.0, v_th_rest=0.0, c_m=600.0)
    answer, lifts = mean_lift(bumps, weights, 2.0, cell), []
    for rates in bumps:
        net = vp.Network(dt=0.5)
        regular = vp.SpikeSource([np.arange(1, 0.3 * rate + 1) * 1000 / max(rate, 1) for rate in rates])
        post = net.add("cell", cell)
        net.connect(net.add("inputs", regular), post, weight=weights, delay=0.5, gain=2.0)
        net.record(post, "v_mean")
        sim = vp.Simulation(net)
        sim.run(300.0)
        lifts.append(sim.trace(post, "v_mean")[0].iloc[-200:].mean() - cell.e_l)
    require_close(answer, lifts, "the lift", "The rates are per second, and tau_m is in ms.", tolerance=1e-3)


def exercise_2(biased_world):
    world = biased_world(1e5 * np.eye(3), 1)
    if not isinstance(world, vp.Schedule) or not world.repeat:
        raise Wrong("Return a vp.Schedule that starts again when it has come to its end.")
    net = vp.Network(dt=10.0)
    inputs = net.add("inputs", vp.PoissonSource(world))
    net.record(inputs, "spikes")
    sim = vp.Simulation(net)
    sim.run(1000.0)
    shown = sim.spikes(inputs).groupby("time")["neuron"].first()
    hint = "With three rows and favourite=1, the lengths are 100, 300 and 100 ms."
    require_close(shown, np.tile(np.repeat([0, 1, 2], [10, 30, 10]), 2), "the row that is shown in each 10 ms", hint)


def exercise_3(connect_on_a_budget):
    net = vp.Network(dt=1.0)
    inputs, cells = net.add("inputs", vp.SpikeSource([[]] * 10)), net.add("cells", vp.AdEx.clopath2010(), n=2)
    synapses = connect_on_a_budget(net, inputs, cells, vp.Clopath(w_max=3.0), 9.0)
    if not isinstance(synapses, vp.Projection):
        raise Wrong("Return what net.connect returns.")
    sim = vp.Simulation(net)
    initial = vp.to_sparse(sim, synapses).toarray()
    sim.run(19.0)
    require_close(vp.to_sparse(sim, synapses).toarray(), initial, "a weight at 19 ms", "Nothing is due before 20 ms.")
    sim.run(1.0)
    hint = "Each weight of a neuron should shrink by one factor, which brings their sum to the budget."
    require_close(vp.to_sparse(sim, synapses).toarray(), initial * 9.0 / initial.sum(axis=0), "a weight at 20 ms", hint)
