"""Plots and exports show what the tables hold."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import voltplast as vp

ODD_NAME = r"$\broken{$"


@pytest.fixture(scope="module")
def sim():
    net = vp.Network()
    inputs = net.add(ODD_NAME, vp.SpikeSource([[1.0, 7.5], [], [3.0]]))
    cells = net.add("cells", vp.AdEx(), n=4, v0=[-70.0, -65.0, -60.0, -55.0])
    pairs = vp.Pairs([0, 2, 2, 1], [3, 1, 1, 0])
    net.connect(inputs, cells, weight=[1.0, 2.0, 0.5, -4.0], delay=1.0, pattern=pairs, name="fixed")
    net.connect(inputs, cells, vp.Clopath(), weight=vp.Uniform(1, 2), delay=1.0, name="cells")
    net.record(inputs, "spikes")
    net.record(cells[1:3], "v", "w", interval=0.5)
    net.record(net.projections["cells"], "weight", "u_plus", interval=2.0)
    sim = vp.Simulation(net)
    sim.run(10.0)
    return sim


@pytest.fixture
def ax():
    return Figure((3, 2)).subplots()


def test_sparse_weights_have_a_row_for_each_source(sim):
    assert vp.to_sparse(sim, "fixed").toarray().tolist() == [[0, 0, 0, 1], [-4, 0, 0, 0], [0, 2.5, 0, 0]]


def test_neo_gets_times_units_and_silent_neurons(sim):
    pytest.importorskip("neo")
    segment = vp.to_neo(sim)
    assert [train.rescale("ms").magnitude.tolist() for train in segment.spiketrains] == [[1.0, 7.5], [], [3.0]]
    signals = {signal.name: signal for signal in segment.analogsignals}
    units = {name: str(signal.dimensionality) for name, signal in signals.items()}
    assert units == {"cells.v": "mV", "cells.w": "pA", "cells.weight": "dimensionless", "cells.u_plus": "mV"}
    np.testing.assert_allclose(signals["cells.v"].times.rescale("ms").magnitude, 0.5 * np.arange(1, 21))
    np.testing.assert_array_equal(signals["cells.v"].magnitude, sim.trace("cells", "v"))
    assert signals["cells.v"].array_annotations["neuron"].tolist() == [1, 2]
    assert len(vp.to_neo(sim, sim.populations[ODD_NAME][1:]).spiketrains) == 2
    with pytest.raises(ValueError, match="nothing was recorded of 'fixed'"):
        vp.to_neo(sim, "fixed")


def test_a_raster_marks_each_spike_and_keeps_a_name_as_text(sim, ax):
    assert vp.plot_raster(sim, ODD_NAME, ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[1.0, 0], [3.0, 2], [7.5, 0]]
    ax.figure.draw_without_rendering()  # raises if the name is read as a formula


def test_traces_are_drawn_with_their_unit(sim, ax):
    vp.plot_trace(sim, "cells", ax=ax)
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], sim.trace("cells", "v").T)
    assert ax.get_ylabel() == "v (mV)"


def test_many_weights_come_with_their_mean(sim, ax):
    vp.plot_weights(sim, "cells", ax)
    assert len(ax.lines) == 13
    assert ax.lines[-1].get_ydata()[-1] == pytest.approx(sim.weights("cells")["weight"].mean())


def test_the_matrix_leaves_unconnected_pairs_out(sim, ax):
    image = vp.plot_weight_matrix(sim, "fixed", ax).images[0]
    assert image.get_array().tolist() == [[None, None, None, 1], [-4, None, None, None], [None, 2.5, None, None]]
    assert image.get_clim() == (-4, 4)


def test_a_long_trace_keeps_its_peaks():
    from matplotlib import pyplot

    v = np.full(100_001, -70.0)
    v[[33_333, -1]] = 30.0, -90.0
    figure = vp.plot_replay(v, [[3333.0], [10.0]], vp.Clopath(), weight=1.0)
    pyplot.close(figure)
    drawn = figure.axes[0].lines[0].get_ydata()
    assert len(drawn) < len(v) / 4 and (drawn.min(), drawn.max()) == (-90, 30)
    final = vp.replay(v, [[3333.0], [10.0]], vp.Clopath(), weight=1.0)["final"]
    np.testing.assert_allclose([line.get_ydata()[[0, -1]] for line in figure.axes[3].lines], np.c_[[1, 1], final])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: vp.plot_raster(sim, "cels"), "plot_raster.*Did you mean 'cells'"),
        (lambda sim: vp.plot_raster(sim, "cells"), "net.record"),
        (lambda sim: vp.plot_weights(sim, "fixed"), "net.record"),
        (lambda sim: vp.plot_trace(sim, "cells", "v", ax=3), "ax must be Matplotlib axes"),
        (lambda sim: vp.to_sparse(sim, sim.populations["cells"]), "to_sparse: projection must be a Projection"),
        (lambda sim: vp.plot_weight_matrix("fixed", sim), "sim must be a Simulation"),
    ],
)
def test_mistakes_are_named(sim, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(sim)


def test_importing_the_package_loads_none_of_this():
    code = "import sys, voltplast; print(*sorted({'matplotlib', 'neo', 'scipy.signal'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
