"""Sweeps as acquisition software exports them, and files that are not what they seem."""

import datetime
import tracemalloc

import numpy as np
import pytest
from axon_files import axon_file

import voltplast as vp
from voltplast._cli import main
from voltplast._readers.files import contents

T = 0.05 * np.arange(80)
V = np.round(-55 + 25 * np.sin(T), 3)


def assert_voltage(series, times=T, v=V):
    np.testing.assert_allclose(series.index, times, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(series, v, rtol=1e-12)


@pytest.fixture
def text(tmp_path):
    def write(*lines, name="data.asc"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", "utf-8")
        return tmp_path / name

    return write


def heka_sweep(name, v, separator=", ", with_current=False):
    header = ['"Index"', *['"Time[s]"', '"I-mon[A]"'] * with_current, '"Time[s]"', '"V-mon[V]"']
    rows = [
        [f"{i:6}", *[f"{t:.9E}", "1.0E-11"] * with_current, f"{t:.9E}", f"{sample:.9E}"]
        for i, (t, sample) in enumerate(zip(T / 1000, v / 1000, strict=False))
    ]
    return "\n".join([*map(separator.join, [[name, " 4.2E+03", '"10:15:02.125"'], header, *rows]), ""])


@pytest.mark.parametrize("layout", [(", ", False), ("\t", True), (" ", True)])
def test_hekas_text_has_sweeps(layout, text, capsys):
    sweeps = [heka_sweep(f"Sweep_1_3_{n}", v, *layout) for n, v in [(1, V + 1), (2, V), (5, V[:30])]]
    path = text("Series_1_3", *sweeps)
    assert_voltage(vp.read_voltage(path, sweep=2))
    assert_voltage(vp.read_voltage(path, sweep=5, column="V-mon"), T[:30], V[:30])
    for options in ({}, {"sweep": 3}):
        with pytest.raises(ValueError, match=r"holds 3 sweeps. Choose one, of \[1, 2, 5\]"):
            vp.read_voltage(path, **options)
    assert main(["replay", "--list", str(path)]) == 0
    assert "5: Sweep_1_3_5" in capsys.readouterr().out
    assert_voltage(vp.read_voltage(text("Series_1_3", sweeps[1])))
    two_series = text("Series_1_2", heka_sweep("Sweep_1_2_1", V, *layout), "Series_1_3", *sweeps)
    assert_voltage(vp.read_voltage(two_series, sweep=1))
    assert_voltage(vp.read_voltage(two_series, sweep=2), T, V + 1)


def test_a_bad_row_of_a_later_sweep_is_named_by_its_line(text):
    path = text("Series_1_3", heka_sweep("Sweep_1_3_1", V), heka_sweep("Sweep_1_3_2", np.r_[V[:9], np.nan, V[10:]]))
    line = next(i for i, line in enumerate(path.read_text().splitlines(), 1) if "NAN" in line)
    with pytest.raises(ValueError, match=f"line {line}: the voltage must be a finite number"):
        vp.read_voltage(path, sweep=2)


def test_other_sweeps_beneath_one_another(text):
    first, second = ([f"{t:.2f},{sample}" for t, sample in zip(T, v, strict=True)] for v in (V + 1, V))
    for lines in [
        ["Sweep 1", "t,v", *first, "", "Sweep 2", "t,v", *second],
        ["t,v", "# trial 0", *first, "# trial 1", *second],
        ["t,v", *first, "", "t,v", *second],
        ["sweep,t,v", *(f"0,{row}" for row in first), *(f"1,{row}" for row in second)],
    ]:
        assert_voltage(vp.read_voltage(text(*lines), sweep=2))
        with pytest.raises(ValueError, match="holds 2 sweeps"):
            vp.read_voltage(text(*lines))


def test_one_recording_is_not_cut_into_sweeps(text):
    rows = [f"{t:.2f},{sample}" for t, sample in zip(T, V, strict=True)]
    assert_voltage(vp.read_voltage(text("t,v", "# trial 1", *rows[:40], "# trial 2", *rows[40:])))
    assert_voltage(vp.read_voltage(text("Trial 3", "", "# sweep 1", "t,v", *rows)))
    pulses = [f"{5 * (i % 20 > 9)},{sample}" for i, sample in enumerate(V)]
    assert_voltage(vp.read_voltage(text("pulse,v", *pulses), column="v", sample_interval=0.05))
    assert vp.read_spikes(text("# trial 1", "5.5", "9.5", "# trial 2", "105.5"))["time"].tolist() == [5.5, 9.5, 105.5]


@pytest.mark.parametrize("shape", [(2, 4000), (3, 100), (1, 4000)])
def test_the_sweeps_that_pyabf_writes(shape, tmp_path):
    writer = pytest.importorskip("pyabf.abfWriter")
    sweeps = -55 + 25 * np.sin(np.arange(np.prod(shape)) / 20).reshape(shape)
    writer.writeABF1(sweeps, path := tmp_path / "cell.abf", 20_000, units="mV")
    count = 10 / 2**15 / float(np.float32(0.1))  # in mV, as the header has it
    for number, counts in enumerate(np.trunc(sweeps * 327.68), 1):
        assert_voltage(vp.read_voltage(path, sweep=number, from_start=True), 0.05 * np.arange(shape[1]), counts * count)
    with pytest.raises(ValueError, match="sweeps"):
        vp.read_voltage(path, sweep=len(sweeps) + 1)
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(ValueError, match="cannot read"):
        vp.read_voltage(path, sweep=1)


def test_one_channel_of_many_is_read_alone(tmp_path, monkeypatch):
    pytest.importorskip("neo")
    counts = np.arange(16 * 50_000).reshape(-1, 16) % 4999 - 4000
    names = [f"IN{i}" for i in range(16)]
    (path := tmp_path / "cell.abf").write_bytes(axon_file(counts, 50.0, 1 / 64, names, ["mV"] * 16))
    tracemalloc.start()
    found, peak = vp.read_voltage(path, column="IN5"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_voltage(found, 0.05 * np.arange(50_000), counts[:, 5] / 64)
    assert peak < 4 * counts.size  # all channels in single precision
    monkeypatch.setattr(contents, "MOST_BYTES", 10**5)
    with pytest.raises(vp.TooLargeError):
        vp.read_voltage(path, column="IN5")


def test_octaves_text_is_refused_unless_it_is_one_table(text):
    created, matrix = "# Created by Octave 9.2.0", ["# name: v", "# type: matrix", "# rows: 80", "# columns: 1"]
    dt, samples = ["# name: dt", "# type: scalar", "0.05", "", ""], [f" {sample}" for sample in V]
    for lines in ([created, *dt, *matrix, *samples], [*matrix, *samples, "", "", *dt]):
        with pytest.raises(ValueError, match="save -v7"):
            vp.read_voltage(text(*lines, name="cell.mat"))
    assert_voltage(vp.read_voltage(text(created, *matrix, *samples, name="cell.mat"), sample_interval=0.05))


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("cell.dat", b"DAT2\0\0\0\0v2x90", "HEKA's Patchmaster.*Export"),
        ("cell.mat", b"Octave-1-L\0", "save -v7"),
        ("cell.h5", b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("cell.smrx", b"S64", "Spike2.*Export"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_the_way_out(name, start, message, tmp_path):
    (tmp_path / name).write_bytes(start + bytes(600))
    for reader in (vp.read_voltage, vp.read_spikes):
        with pytest.raises(ValueError, match=message):
            reader(tmp_path / name)


@pytest.mark.parametrize("first", ["about -70.0", "~-70", "-70.0 (noisy)", "rest -70.0", "ca. -70"])
def test_a_first_line_that_may_be_a_value_is_asked_about(first, text):
    with pytest.raises(ValueError, match="line 1"):
        vp.read_voltage(text(first, *map(str, V)))


@pytest.mark.parametrize("title", ["Cell 5", "# about -70.0", "Recorded 12.5.2024", "Holding: -70.0", "Vm at -70 mV"])
def test_a_title_with_a_number_stays_a_title(title, text):
    assert_voltage(vp.read_voltage(text(title, *map(str, V)), sample_interval=0.05))


def test_a_v_beneath_a_title_is_a_name_and_beneath_a_name_a_unit(text):
    assert_voltage(vp.read_voltage(text("An EPSP", "v", *map(str, V / 10 + 8)), sample_interval=0.05), T, V / 10 + 8)
    assert_voltage(vp.read_voltage(text("soma", "V", *map(str, V / 1000)), sample_interval=0.05))


def test_formulas_that_were_never_worked_out_are_refused(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")

    def workbook(results):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            (sheet := book.add_worksheet()).write_row(0, 0, ["t", "raw", "v"])
            for i, result in enumerate(results, 1):
                sheet.write_row(i, 0, [T[i - 1], V[i - 1]])
                sheet.write_formula(i, 2, f"=B{i + 1}-B2", None, result)
        return tmp_path / "book.xlsx"

    with pytest.raises(ValueError, match=r"row 2: the formula '=B2-B2'.*open and save it"):
        vp.read_voltage(workbook([0] * len(V)))
    assert_voltage(vp.read_voltage(workbook([0] * len(V)), column="raw"))
    assert_voltage(vp.read_voltage(workbook(V - V[0])), T, V - V[0])


def test_nwb_keeps_every_unit_and_every_digit_of_a_start(tmp_path):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("a test", "id", datetime.datetime(2024, 5, 12, tzinfo=datetime.UTC))
    file.add_acquisition(pynwb.TimeSeries(name="v", data=V, unit="mV", starting_time=20000.0625, rate=2e4))
    for label, times in [(7, [0.001, 0.002]), (7, [0.003, 0.004]), (8, [0.005])]:
        file.add_unit(spike_times=times, id=label)
    with pynwb.NWBHDF5IO(path := tmp_path / "cell.nwb", "w") as stream:
        stream.write(file)
    assert_voltage(vp.read_voltage(path), 20_000_062.5 + T)
    spikes = vp.read_spikes(path)
    assert spikes["time"].tolist() == [1, 2, 3, 4, 5]
    assert spikes["synapse"].tolist() == [7, 7, "7 (row 2)", "7 (row 2)", 8]


def test_nwb_version_1_is_named(tmp_path):
    pytest.importorskip("pynwb")
    with pytest.importorskip("h5py").File(path := tmp_path / "cell.nwb", "w") as file:
        file["nwb_version"], file["acquisition/timeseries/Sweep_1/data"] = "NWB-1.0.5", V
    with pytest.raises(ValueError, match=r"NWB version 1.*Convert"):
        vp.read_voltage(path)


def test_counts_are_not_taken_for_millivolts(tmp_path):
    counts = np.rint(10 * V).astype(np.int16)
    np.save(tmp_path / "v.npy", counts)
    np.savetxt(tmp_path / "v.txt", counts, "%d")
    for path in (tmp_path / "v.npy", tmp_path / "v.txt"):
        with pytest.raises(ValueError, match="looks like counts"):
            vp.read_voltage(path)
        assert_voltage(vp.read_voltage(path, voltage_unit="mV", sample_interval=0.05), v=counts)


def test_blocks_without_times_are_not_joined_in_silence(tmp_path):
    (path := tmp_path / "v.txt").write_text("Vm\n-70.5\n-69.5\n\nVm\n-60.5\n-59.5\n")
    with pytest.warns(UserWarning, match="the 2 blocks headed 'Vm' are joined"):
        assert vp.read_voltage(path).tolist() == [-70.5, -69.5, -60.5, -59.5]
