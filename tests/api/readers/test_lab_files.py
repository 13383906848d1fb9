"""Workbooks, NWB, MATLAB and vendors' files, each written with its own library, and columns of unequal length."""

import datetime
import gzip
import io
import sys
import warnings
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
from axon_files import axon_file
from matlab_files import save_as_version_7, save_as_version_7_3
from scipy.io import savemat

import voltplast as vp
from voltplast._cli import main
from voltplast._readers.files import contents

T = np.round(0.2 * np.arange(150), 1)
V = np.round(-55 + 25 * np.sin(T / 3), 3)
SHORT = np.round(-60 + 20 * np.cos(T[:30] / 2), 3)


def assert_voltage(series, times, v):
    np.testing.assert_allclose(series.index, times, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(series, v, rtol=1e-12)


def trains_of(table):
    return table.groupby("synapse", sort=False)["time"].apply(lambda times: times.round(9).tolist()).to_dict()


def final(voltage, spikes, **options):
    return vp.replay(voltage, spikes, vp.Clopath(), weight=1.0, **options)["final"].tolist()


def listed(path, capsys):
    assert main(["replay", "--list", str(path)]) == 0
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def padded(*columns, pad=None):
    return [[column[i] if i < len(column) else pad for column in columns] for i in range(max(map(len, columns)))]


@pytest.fixture
def text(tmp_path):
    def write(rows, separator=",", name="data.txt"):
        lines = rows if isinstance(rows, str) else "".join(separator.join(map(str, row)) + "\n" for row in rows)
        (tmp_path / name).write_text(lines, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(("pad", "separator"), [("", ","), ("", "\t"), ("", ";"), ("NaN", " "), ("#N/A", ",")])
def test_a_column_ends_where_its_values_do(pad, separator, text):
    for header in ([], [["t", "a", "b"]]):
        for short, long in [(2, 3), (3, 2)]:
            columns = (SHORT, V) if short == 2 else (V, SHORT)
            path = text(header + padded(T, *columns, pad=pad), separator)
            assert_voltage(vp.read_voltage(path, column=short), T[:30], SHORT)
            assert_voltage(vp.read_voltage(path, column=long), T, V)
    path = text([["a", "b"], *padded(SHORT, V, pad=pad)], separator)
    assert_voltage(vp.read_voltage(path, column=1, sample_interval=0.2), T[:30], SHORT)
    assert_voltage(vp.read_voltage(path, column=2, sample_interval=0.2), T, V)


def test_so_do_columns_and_trains_in_python():
    frame = pd.DataFrame({"a": pd.Series(SHORT), "b": pd.Series(V)})
    expected = final(SHORT, [[1.0, 2.0], [1.5]])
    assert final(frame["a"], [[1.0, 2.0], [1.5, np.nan]]) == expected
    assert final({"a": SHORT, "b": V}, [[1.0, 2.0], [1.5]], column="a") == expected


@pytest.mark.parametrize("header", [[], [["time", "v", "time", "v"]]])
def test_each_pair_of_columns_has_its_own_times(header, text):
    path = text(header + padded(T[:30] / 2, SHORT, T + 5, V, pad=""))
    assert_voltage(vp.read_voltage(path, column=2), T[:30] / 2, SHORT)
    assert_voltage(vp.read_voltage(path, column=4), T + 5, V)


def test_a_gap_inside_a_column_stays_an_error(text):
    for row in (10, 100):  # beside the other column, and past its end
        rows = padded(SHORT, V, pad="")
        rows[row][1] = ""
        with pytest.raises(ValueError, match=f"line {row + 1}: the voltage must be a finite number"):
            vp.read_voltage(text(rows), column=2)
    with pytest.raises(ValueError, match="line 31: the row has too few cells, and between spaces"):
        vp.read_voltage(text(padded(SHORT, V, pad=""), " "), column=1)
    with pytest.raises(ValueError, match=r"line 151: .* got '#DIV/0!'"):
        vp.read_voltage(text([*padded(T, V), [30.0, "#DIV/0!"]]))


def test_what_the_readers_give_replays_like_the_files(text):
    voltage = text([["t (s)", "v (V)"], *padded(T / 1e5, V / 1e5)])  # numbers that would be doubted without a unit
    assert final(vp.read_voltage(voltage), [0.1]) == final(voltage, [0.1])
    spikes = text("0.012,b\n0.003,a\n0.02,b\n", name="spikes.txt")
    table = vp.read_spikes(spikes, time_unit="s")
    assert list(table) == ["time", "synapse"] and trains_of(table) == {"b": [12, 20], "a": [3]}
    assert final((T, V), table) == final((T, V), [[12, 20], [3]])
    with pytest.raises(ValueError, match="look like seconds"):
        final((T, V), vp.read_spikes(spikes))
    with pytest.raises(TypeError, match=r"read_voltage: unknown argument 'sheets'. Did you mean 'sheet'"):
        vp.read_voltage(voltage, sheets=1)
    for reader in (vp.read_voltage, vp.read_spikes):
        with pytest.raises(ValueError, match="no sheets"):
            reader(voltage, sheet=1)
        with pytest.raises(ValueError, match="no sweeps"):
            reader(voltage, sweep=2)


def test_steps_are_never_taken_for_milliseconds(text):
    events = {"senders": [3, 3], "times": np.array([52, 121]), "offsets": [0.0, 0.1]}
    expected, steps = final((T, V), [5.2, 12.0]), np.rint(10 * T).astype(int)
    for spikes in (events, pd.DataFrame(events), text("sender\ttime_step\ttime_offset\n3\t52\t0.0\n3\t121\t0.1\n")):
        for options in ({}, {"time_unit": "ms"}):
            with pytest.raises(ValueError, match=r"counts steps.*--spike-time-unit 0.1"):
                final((T, V), spikes, **options)
        assert final((T, V), spikes, spike_time_unit=0.1) == expected
        assert final((steps, V), spikes, time_unit=0.1) == pytest.approx(expected, rel=1e-12)
    multimeter = {"senders": np.ones(150, int), "times": steps, "offsets": np.zeros(150), "V_m": V}
    with pytest.raises(ValueError, match=r"counts steps.*--time-unit 0.1"):
        final(multimeter, [5.2])
    assert final(multimeter, events, time_unit=0.1) == pytest.approx(expected, rel=1e-12)


def test_spikes_just_outside_a_multimeter_are_left_out_with_a_note(text, capsys):
    voltage = text([["sender", "time_ms", "V_m"], *padded([1] * 145, T[5:], V[5:])], "\t")
    spikes = text("sender\ttime_ms\n2\t0.5\n2\t12.0\n3\t30.8\n", name="spikes.txt")
    with pytest.warns(UserWarning, match=r"2 spikes left out, at 0.5, 30.8 ms") as notes:
        assert final(voltage, spikes) == final((T[5:], V[5:]), [[12.0], []])
    assert notes[0].filename == __file__
    assert main(["replay", str(voltage), str(spikes)]) == 0
    assert capsys.readouterr().err.startswith("voltplast: warning: 2 spikes left out")
    with pytest.raises(ValueError, match="the spike at 60 ms lies outside"):
        final(voltage, [60.0])


@pytest.mark.parametrize("separator", ["\t", " ", ";"])
def test_two_marks_in_one_file_are_asked_about(separator, text):
    path = text([["10,043", "198.800"], ["10,044", "201.300"]], separator)
    with pytest.raises(ValueError, match=r"'10,043' and '198.800'.*--decimal"):
        vp.read_spikes(path)
    assert trains_of(vp.read_spikes(path, decimal="point")) == {10043: [198.8], 10044: [201.3]}


@pytest.mark.parametrize("separator", ["\t", ",", ", ", " ; ", " | "])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("header", [[], [["synapse", "time"]]])
def test_a_number_in_a_label_is_no_column(header, order, separator, text):
    rows = [*header, ["cell 1", 5.5], ["cell 12", 12.25], ["cell 1", 20.5]]
    found = vp.read_spikes(text([row[::order] for row in rows], separator))
    assert trains_of(found) == {"cell 1": [5.5, 20.5], "cell 12": [12.25]}


@pytest.mark.parametrize("kind", [">i2", ">f4", ">f8", "f2", "g"])
def test_numbers_of_any_width_and_order_of_bytes(kind, tmp_path):
    np.save(path := tmp_path / "a.npy", np.array([(7, 5), (2, 12), (7, 20)], [("synapse", kind), ("time", kind)]))
    assert trains_of(vp.read_spikes(path)) == {7: [5, 20], 2: [12]}
    np.save(path, np.array([(0, -70), (1, -65), (2, -68)], [("time_ms", kind), ("v", kind)]))
    assert_voltage(vp.read_voltage(path), [0, 1, 2], [-70, -65, -68])


def test_an_accent_is_the_same_apart_from_its_letter(text):
    whole, apart = "\u00e9pine", "e\u0301pine"
    assert trains_of(vp.read_spikes(text([[whole, 5.5], [apart, 7.5]]))) == {whole: [5.5, 7.5]}
    rows = [["time", "soma", apart], *zip(T.tolist(), (V - 1).tolist(), V.tolist(), strict=True)]
    assert_voltage(vp.read_voltage(text(rows), column=whole), T, V)


def test_a_voltage_and_a_rule_with_different_origins_get_a_note():
    with pytest.warns(UserWarning, match="never comes near the resting range of Clopath"):
        final(V + 80, [5.0])
    with pytest.warns(UserWarning, match="far below the resting range"):
        vp.replay(V, [5.0], vp.Clopath(theta_minus=0.0, theta_plus=25.0), weight=1.0)
    with warnings.catch_warnings(action="error"):
        final(np.full(100, -20.0), [5.0])  # a voltage clamp
        vp.replay(V + 80, [5.0], vp.Veto(), weight=1.0)
        vp.replay(V + 80, [5.0], vp.Clopath(theta_minus=0.0, theta_plus=25.0), weight=1.0)


@pytest.mark.parametrize("names", ["Trace #{}", "Trace"])
def test_sweeps_of_axon_text(names, text, capsys):
    signals = ["IN 0", "IN 1", "Im"] * 2
    header = [f'"{names.format(n)} ({unit})"' for n in (1, 2) for unit in ("mV", "mV", "pA")]
    records = 'ATF\t1.0\n2\t7\n"Comment=time test"\n"Signals="\t' + "\t".join(f'"{name}"' for name in signals)
    path = text([[records], ['"Time (s)"', *header], *padded(T / 1000, V, V + 1, V * 0, V + 2, V + 3, V * 0)], "\t")
    assert_voltage(vp.read_voltage(path, sweep=2, column="IN 1"), T, V + 3)
    assert_voltage(vp.read_voltage(path, sweep=2, column=2), T, V + 2)
    assert_voltage(vp.read_voltage(path, column=3), T, V + 1)
    for options in ({}, {"sweep": 3}, {"column": "IN 1"}):
        with pytest.raises(ValueError, match=r"holds 2 sweeps.*--sweep"):
            vp.read_voltage(path, **options)
    assert listed(path, capsys)[7].startswith("2 3: IN 1 Trace")


def test_channels_and_sweeps_of_a_vendors_file(tmp_path, capsys):
    pytest.importorskip("neo")
    counts = np.rint(V * 64)
    channels = np.c_[counts, counts * 0, counts + 64]
    (path := tmp_path / "cell.abf").write_bytes(
        axon_file(channels, 200.0, 1 / 64, ["Vm", "Im", "Vd"], ["mV", "pA", "mV"])
    )
    for options in ({}, {"column": 2}, {"column": 4}):
        with pytest.raises(ValueError, match=r"1: 'Vm \(mV\)', 2: 'Im \(pA\)', 3: 'Vd \(mV\)'. Choose a voltage"):
            vp.read_voltage(path, **options)
    for column in (3, "Vd"):
        assert_voltage(vp.read_voltage(path, column=column, sweep=1), T, counts / 64 + 1)
    with pytest.raises(ValueError, match="no sweeps"):
        final(path, [5.0], column=1, sweep=7)
    assert listed(path, capsys)[2] == "1 2 Im pA 150 at 0 to 29.8 ms"


def test_a_file_of_neos_own_keeps_its_sweeps_and_their_clocks(tmp_path):
    neo, pq = pytest.importorskip("neo"), pytest.importorskip("quantities")
    block = neo.Block()
    for start in (0, 1000):
        block.segments.append(segment := neo.Segment())
        segment.analogsignals.append(neo.AnalogSignal(V, "mV", sampling_period=0.2 * pq.ms, t_start=start * pq.ms))
        segment.spiketrains.append(neo.SpikeTrain([start + 5.0, start + 9.0], 2000.0, "ms"))
    neo.io.NeoMatlabIO(path := str(tmp_path / "neo.mat")).write_block(block)
    expected = pytest.approx(final((T, V), [5.0, 9.0]), rel=1e-12)
    assert final(path, path, sweep=2) == expected
    assert final((T + 1000, V), path, sweep=2) == expected
    with pytest.raises(ValueError, match=r"runs from 1000 to 1029.8 ms.*--from-start"):
        final(path, [5.0, 9.0], sweep=2)
    assert final(path, [5.0, 9.0], sweep=2, from_start=True) == expected


@pytest.fixture
def workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def write(**sheets):
        (book := openpyxl.Workbook()).remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([cell.item() if isinstance(cell, np.generic) else cell for cell in row])
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.mark.parametrize("margin", [0, 2])
@pytest.mark.parametrize("above", [[], [[], []], [["Cell 3, 12 May"], [datetime.date(2024, 5, 12)], []]])
@pytest.mark.parametrize("header", [[], [["Time\n(ms)", "soma", 'the "far" one']]])
def test_a_title_and_margins_change_nothing(margin, above, header, workbook):
    path = workbook(traces=above + [[None] * margin + row for row in header + padded(T, V, SHORT)])
    assert_voltage(vp.read_voltage(path, column=2), T, V)
    assert_voltage(vp.read_voltage(path, column="CDE"[margin]), T[:30], SHORT)


def test_sheets_are_chosen_by_name_or_number(workbook, capsys):
    spikes = [["synapse", "time (s)"], ["a", 0.005]]
    path = workbook(notes=[["Nothing here"]], volts=padded(V / 1000, SHORT / 1000, pad="NaN"), spikes=spikes)
    options = {"column": "B", "voltage_unit": "V", "sample_interval": 0.2}
    for sheet in ("volts", "Volts", 2):
        assert_voltage(vp.read_voltage(path, sheet=sheet, **options), T[:30], SHORT)
    assert trains_of(vp.read_spikes(path, sheet="spikes")) == {"a": [5]}
    expected = pytest.approx(final((T[:30], SHORT), [5.0]), rel=1e-12)
    assert final(path, path, sheet="volts", spike_sheet=3, **options) == expected
    assert final((T[:30], SHORT), path, sheet="spikes") == expected
    for sheet in (None, "volt", 4):
        with pytest.raises(ValueError, match=r"sheets 1: 'notes', 2: 'volts', 3: 'spikes'.*--sheet"):
            vp.read_voltage(path, sheet=sheet)
    with pytest.raises(ValueError, match="--spike-sheet"):
        final(path, path, sheet="volts", **options)
    assert listed(path, capsys)[1:4] == [
        "1: notes no table",
        f"2: volts 1: A 150 {V.min() / 1000:.6g} to {V.max() / 1000:.6g}",
        f"2: volts 2: B 30 {SHORT.min() / 1000:.6g} to -0.04",
    ]
    assert_voltage(vp.read_voltage(workbook(notes=[["Nothing"]], only=padded(T, V))), T, V)


def test_a_bad_cell_is_named_by_sheet_and_row(workbook):
    rows = [["t", "v"], *padded(T, V)]
    with pytest.raises(ValueError, match=r"sheet 'a', row 152: the formula '=B2\*2' has no stored result"):
        vp.read_voltage(workbook(a=[*rows, [30.0, "=B2*2"]]))
    with pytest.raises(ValueError, match="row 2: the spike time"):
        vp.read_spikes(workbook(a=[["synapse", "time"], ["apical"], ["basal", 2.5], ["apical", 4.5]]))
    (path := workbook(a=rows)).write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged workbook"):
        vp.read_voltage(path)


@pytest.fixture(scope="module")
def nwb(tmp_path_factory):
    pynwb = pytest.importorskip("pynwb")
    from pynwb import icephys

    file = pynwb.NWBFile("a test", "id", datetime.datetime(2024, 5, 12, tzinfo=datetime.UTC))
    common = {"gain": 1.0, "rate": 5000.0}
    common["electrode"] = file.create_icephys_electrode(name="e", description="", device=file.create_device(name="d"))
    counts = np.rint((V + 70) * 1000).astype(np.int32)
    for number, data in [(10, counts), (0, np.r_[counts[:30], np.nan, np.nan])]:
        own = {"sweep_number": np.uint32(number), "starting_time": number / 5, **common}
        file.add_acquisition(
            icephys.CurrentClampSeries(name=f"v{number}", data=data, conversion=1e-6, offset=-0.07, **own)
        )
        file.add_stimulus(icephys.CurrentClampStimulusSeries(name=f"i{number}", data=0.0 * data, **own))
    own = {"sweep_number": np.uint32(11), **common}
    file.add_acquisition(icephys.VoltageClampSeries(name="current", data=0 * V, **own))
    file.add_stimulus(icephys.VoltageClampStimulusSeries(name="command", data=V / 1000, **own))
    file.add_acquisition(pynwb.TimeSeries(name="stamped", data=np.c_[V, V + 1], unit="mV", timestamps=T**2 / 1000))
    file.add_unit(spike_times=[2.005, 2.009], id=7)
    with pynwb.NWBHDF5IO(path := tmp_path_factory.mktemp("nwb") / "cell.nwb", "w") as stream:
        stream.write(file)
    return path


def test_nwb_is_read_with_its_conversion_and_offset(nwb, capsys):
    assert_voltage(vp.read_voltage(nwb, sweep=1), T[:30], V[:30])
    assert_voltage(vp.read_voltage(nwb, column="v10"), 2000 + T, V)
    assert_voltage(vp.read_voltage(nwb, sweep=4, column=2), T**2, V + 1)
    assert_voltage(vp.read_voltage(nwb, column="command"), T, V)
    assert vp.replay(nwb, nwb, vp.Clopath(), weight=1.0, sweep=2).to_numpy().tolist() == [
        [7, 1, pytest.approx(final((T, V), [5.0, 9.0])[0], rel=1e-12)]
    ]
    with pytest.raises(ValueError, match=r"2: 'command \(volts\)'. Choose a voltage"):
        vp.read_voltage(nwb, sweep=3)
    with pytest.raises(ValueError, match="holds 4 sweeps"):
        vp.read_voltage(nwb, sweep=5)
    assert listed(nwb, capsys)[3] == "2: sweep_number 10 1 v10 volts 150 at 2000 to 2029.8 ms"


@pytest.mark.parametrize(
    "save", [save_as_version_7, partial(save_as_version_7, do_compression=True), save_as_version_7_3]
)
def test_matlab_files(save, tmp_path):
    path = tmp_path / "m.mat"
    for variables, options in [
        ({"t": T, "v": V}, {}),
        ({"t": T[:, None], "v": V[:, None], "cell": "pyramidal", "gain": 10.0}, {}),
        ({"data": np.c_[T, V]}, {}),
        ({"data": np.array([T, V])}, {}),
        ({"rec": {"Vm": V, "Fs": 5000.0}}, {}),
        ({"v": V, "dt": 0.0002}, {}),
        ({"t": T, "v": np.array([V + 1, V])}, {"column": "v 2"}),
    ]:
        save(path, variables)
        assert_voltage(vp.read_voltage(path, **options), T, V)
    save(path, {"t": T, "v": V, "spikes": [5.0, 9.0]})
    assert final(path, path, spike_column="spikes") == final((T, V), [5.0, 9.0])
    save(path, {"trains": ([5.0, 9.0], [3.0])})
    assert trains_of(vp.read_spikes(path, spike_layout="columns")) == {"trains{1}": [5, 9], "trains{2}": [3]}
    for variables, message in [({"v": V, "fs": 5.0}, "--sample-interval"), ({"t": T[1:], "v": V}, "one length")]:
        save(path, variables)
        with pytest.raises(ValueError, match=message):
            vp.read_voltage(path)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ValueError, match=r"cannot read .* as a MATLAB file"):
        vp.read_voltage(path)


def test_matlabs_oldest_and_plainest_files(tmp_path):
    savemat(path := tmp_path / "m.mat", {"t": T, "v": V}, format="4")
    assert_voltage(vp.read_voltage(path), T, V)
    np.savetxt(path, np.c_[T, V])  # save -ascii
    assert_voltage(vp.read_voltage(path), T, V)


def zipped(*names):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, bytes(10**6))
    return stream.getvalue()


def test_what_would_unpack_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "MOST_BYTES", 10**5)
    savemat(tmp_path / "a.mat", {"inner": {"v": np.zeros(10**5)}}, do_compression=True)
    (tmp_path / "a.xlsx").write_bytes(zipped("xl/workbook.xml"))
    (tmp_path / "a.npz").write_bytes(zipped("v.npy"))
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10**6)))
    (tmp_path / "b.gz").write_bytes(gzip.compress(bytes(10**6)) + gzip.compress(b"0"))
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 10**4
        with pytest.raises(vp.TooLargeError, match="when unpacked"):
            vp.read_voltage(path)


@pytest.mark.parametrize(
    ("module", "extra", "name", "content"),
    [
        ("pynwb", "nwb", "a.nwb", b""),
        ("openpyxl", "excel", "a.xlsx", zipped("xl/workbook.xml")),
        ("h5py", "matlab", "a.mat", b"MATLAB 7.3".ljust(124) + b"\0\2IM"),
        ("neo", "neo", "a.abf", b""),
    ],
    ids=lambda each: repr(each)[:12],
)
def test_a_missing_library_is_named_with_its_extra(module, extra, name, content, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ImportError, match=rf'needs {module}.*"\.\[{extra}\]"'):
        vp.read_voltage(tmp_path / name)
