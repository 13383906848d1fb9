"""A MATLAB file or a NumPy archive is a set of recordings, and what lies beside the chosen one cannot disturb it."""

import numpy as np
import pytest
from matlab_files import save_as_version_7, save_as_version_7_3

import voltplast as vp
from voltplast._cli import main

T = 0.05 * np.arange(400)
COUNTS = np.rint(-550 + 250 * np.sin(T)).astype(np.int16)
V, OTHER = COUNTS / 10, -60 + 5 * np.cos(T)
BATH = {"temperature": 32 + np.sin(T[:100]), "fs": 1000.0}
SPIKE2 = {"title": "Vm", "interval": 5e-5, "scale": 0.1, "offset": 0.0, "units": "mV", "start": 0.0, "length": 400.0}
SETUP = {"boardChannels": [0.0, 1.0, 2.0], "triggerTime": [0.5, 2.5], "holdingVoltage": [-70.0, -60.0], "user": "A"}
SWEEPS = np.column_stack([OTHER, V, OTHER + 1])
HEKA = {
    f"Trace_1_3_{sweep}_{channel}": np.c_[T / 1000, samples]
    for sweep, v in [(1, OTHER), (2, V), (10, OTHER)]
    for channel, samples in [(1, OTHER * 1e-12), (2, v / 1000)]
}


@pytest.fixture(params=[save_as_version_7, save_as_version_7_3], ids=["7", "7.3"])
def mat(request, tmp_path):
    def write(variables):
        request.param(tmp_path / "cell.mat", variables)
        return tmp_path / "cell.mat"

    return write


def assert_voltage(series, times=T, v=V):
    np.testing.assert_allclose(series.index, times, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(series, v, rtol=1e-12)


def trains_of(table):
    return table.groupby("synapse", sort=False)["time"].apply(lambda times: times.round(9).tolist()).to_dict()


RECORDINGS = {
    "another struct's rate": ({"bath": BATH, "soma": {"Vm": V, "fs": 2e4}}, {}),
    "its own rate before the file's": ({"fs": 1e3, "soma": {"Vm": V, "fs": 2e4}}, {}),
    "its own interval before the file's rate": ({"fs": 1e3, "soma": {"Vm": V, "dt": 0.05}}, {}),
    "the file's rate before another's": ({"fs": 2e4, "bath": BATH, "soma": {"Vm": V}}, {}),
    "a rate further out": ({"cell": {"fs": 2e4, "soma": {"Vm": V}, "bath": BATH}}, {}),
    "a rate further in": (
        {"a": {"Vm": OTHER, "info": {"fs": 1e3}}, "b": {"Vm": V, "info": {"fs": 2e4}}},
        {"column": "b"},
    ),
    "a rate by its name": ({"fs_bath": 1e3, "bath": BATH["temperature"], "fs_Vm": 2e4, "Vm": V}, {}),
    "a rate in words": ({"Vm": V, "sampleRate": "20 kHz"}, {}),
    "another struct's times": ({"bath": {"t": 20 * T, "temperature": OTHER}, "soma": {"Vm": V, "fs": 2e4}}, {}),
    "its own times": ({"a": {"t": 2 * T, "v": OTHER}, "b": {"t": T, "v": V}}, {"column": "b.v"}),
    "times by their name": ({"t1": 2 * T, "v1": OTHER, "t2": T, "v2": V}, {"column": "v2"}),
    "a struct array": ({"data": ({"v": OTHER, "fs": 1e3}, {"v": V, "fs": 2e4})}, {"column": "data(2).v"}),
    "a struct array's sweep": ({"data": ({"v": OTHER[:50], "t": T[:50]}, {"v": V, "t": T})}, {"sweep": 2}),
    "a cell array's sweep": ({"v": (OTHER, V), "t": (2 * T, T)}, {"sweep": 2}),
    "a rate for each cell": ({"v": (OTHER, V), "fs": [1e3, 2e4]}, {"column": "v{2}"}),
    "Spike2's counts": ({"Ch1": SPIKE2 | {"values": COUNTS}}, {}),
    "Spike2's offset": ({"Ch1": SPIKE2 | {"values": COUNTS + 500, "offset": -50.0}}, {}),
    "Spike2's volts": ({"Ch1": SPIKE2 | {"values": COUNTS, "scale": 1e-4, "units": "Volt"}}, {}),
    "Spike2's scaled values": ({"Ch1": SPIKE2 | {"values": V}}, {}),
    "Spike2's times": ({"Ch1": SPIKE2 | {"values": V, "times": T / 1000}}, {}),
    "Spike2's other channels": (
        {
            "Ch1": SPIKE2 | {"title": "Im", "values": COUNTS, "units": "pA", "scale": 3.0, "interval": 1e-3},
            "Ch2": SPIKE2 | {"values": COUNTS},
            "Ch3": {"title": "spikes", "resolution": 1e-6, "times": [0.005, 0.009]},
        },
        {},
    ),
    "a unit of its own": (
        {"a": {"v": OTHER, "unit": "mV"}, "b": {"v": V / 1e3, "unit": "V"}, "dt": 0.05},
        {"column": 2},
    ),
    "a scale that is another's": ({"Vm": V, "fs": 2e4, "stimulus": {"data": COUNTS, "scale": 5.0, "units": "pA"}}, {}),
    "settings": ({"Vm": V, "fs": 2e4, "setup": SETUP}, {}),
    "settings beside a column": ({"setup": SETUP, "t": T, "Vm": V}, {"column": "Vm"}),
    "settings in no struct": ({"Vm": V, "fs": 2e4, **SETUP}, {}),
    "an image": ({"Vm": V, "fs": 2e4, "image": np.ones((4, 5, 6, 2)), "nothing": []}, {}),
    "a matrix of sweeps": ({"data": SWEEPS, "Pars": {"sampleRate": 2e4, **SETUP}}, {"sweep": 2}),
    "a column of it": ({"data": SWEEPS.T, "Pars": {"sampleRate": 2e4, **SETUP}}, {"column": "data 2"}),
    "channels by sweeps": ({"data": np.stack([SWEEPS + 1, SWEEPS], 2), "fs": 2e4}, {"sweep": 2, "column": 2}),
    "a cell array of tables": ({"data": (np.c_[T, OTHER], np.c_[T, V])}, {"sweep": 2}),
    "a multimeter's table": (
        {"m": np.c_[np.tile([1, 2], 400), T.repeat(2), SWEEPS[:, :2].ravel()], "dt": 0.01},
        {"neuron": 2},
    ),
    "an interval named after nothing here": ({"v": V, "dt_sim": 0.05}, {}),
    "the interval of a pairing": ({"v": V, "fs": 2e4, "delta_t": 10.0}, {}),
    "averaged counts": ({"mean": {"values": COUNTS * 1.25, "scale": 0.08, "fs": 2e4}}, {}),
    "HEKA's scaled units": ({"Trace_1_1_1_1": np.c_[T, OTHER], "Trace_1_1_2_1": np.c_[T, V]}, {"sweep": 2}),
    "times without a name": ({"y": V, "x": T}, {}),
    "times named after nothing here": ({"t_sim": T, "v": V}, {}),
    "times in s, as the rate shows": ({"t": T / 1000, "v": V, "fs": 2e4}, {}),
    "chosen times": ({"t": 2 * T, "other": T, "v": V}, {"time_column": "other"}),
    "one unit for all": ({"t": T, "a": OTHER / 1000, "b": V / 1000, "units": "V"}, {"column": "b"}),
    "a rate that is only named kHz": ({"v": V, "kHz": 20.0}, {}),
    "an interval as Igor names it": ({"wave": {"data": COUNTS, "yscale": 0.1, "xscale": 5e-5}}, {}),
    "the times of a camera's frames": ({"v": V, "fs": 2e4, "frame_times": 2 * T}, {}),
    "a scale for each column": ({"data": np.c_[COUNTS, 2 * COUNTS], "scale": [0.1, 0.05], "fs": 2e4}, {"column": 2}),
    "a sweep for each sample": ({"v": np.r_[OTHER, V], "sweep": np.repeat([1, 2], 400), "fs": 2e4}, {"sweep": 2}),
    "HEKA's sweep": (HEKA, {"sweep": 2}),
    "HEKA's trace": (HEKA, {"column": "Trace_1_3_2_2"}),
}


@pytest.mark.parametrize(("variables", "options"), RECORDINGS.values(), ids=RECORDINGS)
def test_a_recording_has_its_own_clock_unit_and_scale(variables, options, mat):
    assert_voltage(vp.read_voltage(mat(variables), **options))


def test_spike2_says_when_a_channel_starts_and_its_events_are_in_seconds(mat):
    events = {"title": "spikes", "resolution": 1e-6, "length": 2.0, "times": [2.005, 2.009]}
    path = mat({"Ch1": SPIKE2 | {"values": COUNTS, "start": 2.0}, "Ch3": events})
    assert_voltage(vp.read_voltage(path), 2000 + T)
    assert trains_of(vp.read_spikes(path)) == {0: [2005, 2009]}


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"bath": BATH, "soma": {"Vm": V}}, {}, "--sample-interval"),
        ({"pump": {"fs": 1e3}, "soma": {"Vm": V}}, {}, "--sample-interval"),
        ({"Vm": V, "fs": 2e4, "dt": 0.1}, {}, "--sample-interval"),
        ({"soma": {"Vm": V}, "dendrite": {"Vm": OTHER}}, {}, "--column"),
        ({"Vm": COUNTS, "gain": 10.0}, {}, "gain"),
        ({"raw": {"data": COUNTS, "bitVolts": 1e-4}}, {}, "looks like counts"),
        ({"raw": {"data": COUNTS * 1.0, "resolution": 0.1, "units": "mV"}}, {}, "looks like counts"),
        ({"data": V, "params": {"V": np.arange(-100.0, 40)}}, {}, "--column"),
        ({"v": np.r_[OTHER, V], "sweep": np.repeat([1, 2], 400)}, {}, "holds 2 sweeps"),
        ({"data": SWEEPS, "Pars": {"sampleRate": 2e4}}, {}, "holds 3 sweeps"),
        ({"Ch1": SPIKE2 | {"values": COUNTS, "units": "pA"}}, {"column": "Ch1"}, "is in 'pA'"),
        ({"t": T, "time": 2 * T, "v": V}, {}, "--time-column"),
        ({"t": T, "soma": V}, {"column": "some"}, "Did you mean 'soma'"),
        (HEKA, {"sweep": 3}, r"holds 3 sweeps. Choose one, of \[1, 2, 10\]"),
        (HEKA | {"Trace_1_4_2_2": HEKA["Trace_1_3_1_2"]}, {"sweep": 2}, "Trace_1_3_2_2.*Trace_1_4_2_2"),
    ],
)
def test_what_the_variables_leave_open_is_asked(variables, options, message, mat):
    with pytest.raises(ValueError, match=message):
        vp.read_voltage(mat(variables), **options)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"v": V, "Hz": 2e4}, {}, r"0.1 ms apart. If \['Hz'\] says otherwise"),
        ({"v": SWEEPS, "freq": 2e4}, {"sweep": 2}, r"If \['freq'\] says otherwise"),
        ({"v": V, "tick": 5e-5, "n": 400.0}, {}, r"If \['tick'\] says otherwise"),
        ({"data": {"soma": V}, "fs": {"soma": 2e4}}, {}, r"If \['fs.soma'\] says otherwise"),
        ({"v": COUNTS // 5, "gain": 0.5}, {}, r"without \['gain'\]"),
        ({"data": np.stack([SWEEPS.T] * 2)}, {"sweep": 2, "column": 1}, "taken as channels by sweeps by samples"),
    ],
)
def test_a_reading_that_may_be_wrong_is_not_silent(variables, options, message, mat):
    with pytest.warns(UserWarning, match=message):
        vp.read_voltage(mat(variables), **options)


def test_so_it_is_in_numpys_archives(tmp_path):
    np.savez(path := tmp_path / "a.npz", Vm=V / 1000, units="V", fs=2e4, **SETUP)
    assert_voltage(vp.read_voltage(path))
    np.savez(path, Vm=V, t=(50 * np.arange(400)).astype("m8[us]"))
    assert_voltage(vp.read_voltage(path))
    np.savez(path, Vm=V, t=T, settings={"gain": 10})
    with pytest.warns(UserWarning, match="'settings'.* left unread"):
        assert_voltage(vp.read_voltage(path))


@pytest.mark.parametrize("beside", [{"nTrials": 3.0}, {"x": 7.0, "fs": 2e4}, {"setup": SETUP}, {"t": T, "Vm": V}])
def test_only_trains_are_synapses(beside, mat):
    path = mat({**beside, "trains": ([5.0, 9.0], [3.0], [])})
    found = vp.replay((T, V), path, vp.Clopath(), weight=1.0, spike_layout="columns")
    assert found["synapse"].tolist() == ["trains{1}", "trains{2}", "trains{3}"]
    assert trains_of(vp.read_spikes(path, spike_layout="columns")) == {"trains{1}": [5, 9], "trains{2}": [3]}
    path = mat({**beside, "spike_times": [5.0, 3.0, 9.0], "synapse": [1.0, 2.0, 1.0]})
    assert trains_of(vp.read_spikes(path)) == {1: [5, 9], 2: [3]}


def test_trains_may_have_any_name_and_what_is_passed_over_in_doubt_is_named(mat):
    trains = {"e": [5.0, 9.0], "i": [3.0, 4.5, 7.0], "stim": [1.0, 8.0]}
    assert trains_of(vp.read_spikes(mat(trains | {"nTrials": 3.0}), spike_layout="columns")) == trains
    with pytest.warns(UserWarning, match=r"taken from \['spikes'\], and not from \['e', 'i', 'stim'\]"):
        assert trains_of(vp.read_spikes(mat(trains | {"spikes": [2.0, 6.0, 6.5, 7.5]}))) == {0: [2, 6, 6.5, 7.5]}
    with pytest.warns(UserWarning, match=r"as it stands, without \['offset'\]"):
        assert_voltage(vp.read_voltage(mat({"v": V, "t": T, "offset": 12.0})))


TRIALS = ({"v": OTHER, "spikes": [1.0, 2.0]}, {"v": V, "spikes": [5.0, 9.0]})


@pytest.mark.parametrize(
    ("variables", "options", "trains"),
    [
        ({"trials": TRIALS}, {"sweep": 2}, {0: [5, 9]}),
        ({"events": np.c_[[1, 2, 1], [5.5, 3.5, 9.5]], "fs": 2e4}, {}, {1: [5.5, 9.5], 2: [3.5]}),
        ({"a": [4.0, 3.0], "b": [1.0, 2.0]}, {"spike_column": "b", "synapse_column": "a"}, {4: [1], 3: [2]}),
        ({"spikes": [0.005, 0.009], "units": "s"}, {}, {0: [5, 9]}),
        ({"trains": ([0.005, 0.009],), "units": "s"}, {"spike_layout": "columns"}, {"trains{1}": [5, 9]}),
    ],
)
def test_spikes_have_their_own_sweep_labels_and_unit(variables, options, trains, mat):
    assert trains_of(vp.read_spikes(mat(variables), **options)) == trains


def test_a_list_fits_a_screen(mat, capsys):
    trials = tuple({"v": V, "fs": 2e4} for _ in range(40))
    path = mat({"data": np.tile(V, (14, 1)).T, "Pars": {"sampleRate": 2e4, **SETUP}, "trials": trials})
    assert main(["replay", "--list", str(path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 40 and "To narrow the list" in lines[-1]
    assert all(any(name in line for line in lines) for name in ("data 14", "trials(1).v", "trials(40).v"))
