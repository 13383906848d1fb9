"""Every form of a file gives what the same numbers give as arrays, or a message that names the cause."""

import gzip
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from axon_files import axon_file

import voltplast as vp
from voltplast._cli import main

T = np.round(0.1 * np.arange(300), 1)
V = np.round(-55 + 25 * np.sin(T / 3), 3)
SPIKES = [(12.5, 4), (3.0, 7), (20.25, 4), (8.1, 7), (25.0, 5)]
TRAINS = {4: [12.5, 20.25], 5: [25.0], 7: [3.0, 8.1]}
FRAME = pd.DataFrame({"time": T, "v": V})


def replay(voltage=V, spikes=TRAINS, **options):
    return vp.replay(voltage, spikes, vp.Clopath(), weight=1.0, **options)


def rows(pattern):
    return "".join(
        pattern.format(t=t, v=v, s=t / 1e3, V=v / 1e3, us=t * 1e3, i=i) + "\n"
        for i, (t, v) in enumerate(zip(T, V, strict=True))
    )


def spikes(pattern):
    return "".join(pattern.format(t=t, n=n, s=t / 1e3, i=i) + "\n" for i, (t, n) in enumerate(SPIKES))


def commas(text):
    return text.replace(".", ",")


def saved(save, *arrays, **options):
    save(stream := io.BytesIO(), *arrays, **options)
    return stream.getvalue()


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


PLAIN = rows("{t},{v}")
NEST = "# NEST version: 3.10.0\n# RecordingBackendASCII version: 2\n"
VOLTAGES = {
    "one column": rows("{v}"),
    "one column, decimal commas": commas(rows("{v}")),
    "one column under a title": "Cell 5, day 2\n\nVm (V)\n" + rows("{V}"),
    "unit after a comma": "voltage, V\n" + commas(rows("{V}")),
    "spaces and tabs": rows("  {t:.6f} \t {v:e}"),
    "aligned by tabs": rows("{t}\t{v}").replace("\t", "\t\t", 100),
    "semicolons": "Zeit [s];Spannung [mV];\r\n" + commas(rows("{s};{v};\r")),
    "spaces, decimal commas": commas(rows("{t} {v}")),
    "quoted decimal commas": '"t","v"\n' + commas(rows('"{t}"|"{v}"')).replace("|", ","),
    "markdown": "| time | v |\n|---|---|\n" + rows("| {t} | {v} |"),
    "voltage first": rows("{v}, {t}"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "blank rows and a remark": "\n\n" + PLAIN.replace("\n", "\n\n,\n", 5) + "End of data\n",
    "typographic minus": PLAIN.replace("-", "−"),
    "BOM": ("time_s,V_m\n" + rows("{s},{v}")).encode("utf-8-sig"),
    "UTF-16": ("Time (s)\tVm [mV]\n" + rows("{s}\t{v}")).encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    **{page: ("t (µs);U (mV)\n" + rows("{us:.0f};{v}")).encode(page) for page in ("cp1252", "cp850", "mac_roman")},
    "shift_jis": ("時間 [μs],電位 [mV]\n" + rows("{us:.0f},{v}")).encode("shift_jis"),
    "thousands": "t (us),v\n" + rows('"{us:,.1f}",{v}'),
    "title of two words": "Voltage trace\n" + rows("{t} {v}"),
    "notes like data": "Recording 12\nGain,10\nTemperature,32.5\n\nTime/s,Vm/V\n" + rows("{s},{V}"),
    "title with quantities": "Vm (mV), 10 kHz\n" + PLAIN,
    "title that begins with a number": "3 cells\n" + rows("{t} {v}"),
    "title in prose": "Time course of cell 4\n" + rows("{v}"),
    "function of time": "t(ms),v(t)\n" + PLAIN,
    "long comment": "# a note\n" * 1200 + PLAIN,
    "padded title": "Cell 3 on 2024-05-01,\n" + PLAIN,
    "units row": "Time,Vm\ns,V\n" + rows("{s},{V}"),
    "units row with a dash": "n;Time;Vm\n-;[s];[V]\n" + rows("{i};{s};{V}"),
    "units alone": "s\tV\n" + rows("{s}\t{V}"),
    "units in a note": "# times in seconds, voltage in V\nt,v\n" + rows("{s},{V}"),
    "units in cells": rows("{s} s,{V} V"),
    "units in cells, spaced": rows("{s} s {V} V"),
    "spaced names": "Time (s) Membrane potential (V)\n" + rows("{s} {V}"),
    "broken names": '"Time\n(s)","Vm\n(V)"\n' + rows("{s},{V}"),
    "camel case": "timeSec,voltageMV\n" + rows("{s},{v}"),
    "other columns": "I (pA),time,V_th,V_m,note\n" + rows("200,{t},-50.4,{v},fine"),
    "Axon text": 'ATF\t1.0\n2\t2\n"Comment="\n"Signals="\t"IN 0"\n"Time (s)"\t"Trace #1 (mV)"\n' + rows("{s}\t{v}"),
    "NEURON": "label:soma.v(0.5)\n300\n" + rows("{t}\t{v}"),
    "savetxt": saved(np.savetxt, np.c_[T / 1000, V], header="time_s v"),
    "savetxt of rows": saved(np.savetxt, [T, V]),
    "one row": ",".join(map(str, V)),
    "pandas": FRAME.to_csv(),
    "pandas, tabs": FRAME.to_csv(sep="\t"),
    "pandas, saved twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "pandas, named index": FRAME.rename_axis("k").to_csv(),
    "pandas, time as index": FRAME.set_index("time").to_csv(),
    "pandas, no names": pd.DataFrame(np.c_[T, V]).to_csv(),
    "pandas, no names or index": pd.DataFrame(np.c_[T, V]).to_csv(index=False),
    "pandas, no header": FRAME.to_csv(header=False),
    "Series": pd.Series(V).to_csv(),
    "Series without index": pd.Series(V).to_csv(index=False),
    "Series by time": pd.Series(V, T).to_csv(),
    "trace": pd.DataFrame({3: V}, pd.Index(T, name="time")).to_csv(),
    "printed": FRAME.to_string(),
    "R": '"time" "v"\n' + rows('"{i}" {t} {v}'),
    "multimeter": NEST + "sender\ttime_ms\tu_bar_plus\tV_m\n" + rows("2\t{t:.3f}\t-70.600\t{v:.3f}"),
    "multimeter of NEST 2": rows("2\t{t:.3f}\t{v:.3f}\t"),
    "npy": saved(np.save, V),
    "npy with times": saved(np.save, np.array([T, V])),
    "npy of records": saved(np.save, FRAME.to_records(index=False)),
    "npz": saved(np.savez, v=V, t=T),
    "gzip": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("form", VOLTAGES)
def test_forms_of_a_voltage_file(form, file):
    path = file(VOLTAGES[form], "data.npz" if form == "npz" else "data.txt")
    pd.testing.assert_frame_equal(replay(path), replay(), rtol=1e-12)


SPIKE_FRAME = pd.DataFrame(SPIKES, columns=["time", "neuron"])
SPIKE_FILES = {
    "time first": spikes("{t},{n}"),
    "neuron first": spikes("{n} {t}"),
    "NEST": NEST + "sender\ttime_ms\n" + spikes("{n}\t{t:.3f}"),
    "NEST, joined": "".join(NEST + "sender\ttime_ms\n" + line + "\n" for line in spikes("{n}\t{t:.3f}").splitlines()),
    "seconds": "Neuron ID;Spike time (s)\n" + commas(spikes("{n};{s}")),
    "spaced names": "Spike time (s) Neuron ID\n" + spikes("{s} {n}"),
    "title": "Spike times\n" + spikes("{t} {n}"),
    "title with a semicolon": "Whole-cell recording; warm\n" + spikes("{t},{n}"),
    "Brian": "i,t\n" + spikes("{n},{t}"),
    "units row": "unit,time\n,s\n" + spikes("{n},{s}"),
    "remarks": spikes("{t} {n}  # checked"),
    "more columns": "time,synapse,amplitude,comment\n" + spikes("{t},{n},0.3,good"),
    "savetxt": saved(np.savetxt, SPIKES),
    "pandas": SPIKE_FRAME.to_csv(),
    "pandas, sorted": SPIKE_FRAME.sort_values("time").to_csv(),
    "pandas, no header": SPIKE_FRAME.to_csv(header=False),
    "pandas, no names": pd.DataFrame(SPIKES).to_csv(),
    "pandas, no names or index": pd.DataFrame(SPIKES).to_csv(index=False),
    "pandas, by neuron": SPIKE_FRAME.set_index("neuron").to_csv(),
    "npy": saved(np.save, SPIKES),
}


@pytest.mark.parametrize("form", SPIKE_FILES)
def test_forms_of_a_spike_file(form, file):
    pd.testing.assert_frame_equal(replay(spikes=file(SPIKE_FILES[form])), replay(), rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "options", "trains"),
    [
        ("10\n20\n", {}, [[10, 20]]),
        ("0\n10\n20.5", {}, [[0, 10, 20.5]]),
        ("12.5", {}, [[12.5]]),
        ("[3.0, 12.5, 20]", {}, [[3, 12.5, 20]]),
        ("3,5; 12,5; 20,25", {}, [[3.5, 12.5, 20.25]]),
        ("time_ms\n10,5\n20,5\n", {}, [[10.5, 20.5]]),
        ("10,5\n20\n", {}, [[10.5, 20]]),
        ("10,5\n20,5\n", {"decimal": "comma"}, [[10.5, 20.5]]),
        ("10,0\n20,1\n25,0\n", {"decimal": "point"}, [[10, 25], [20]]),
        ("time,neuron\n10,0\n20,1\n", {}, [[10], [20]]),
        ("0,5\n1,10\n0,20\n", {}, [[5, 20], [10]]),
        (pd.Series([10.0, 20.0]).to_csv(), {}, [[10, 20]]),
        (pd.Series([10, 20]).to_csv(), {}, [[10, 20]]),
        (pd.Series([10.0, 20.5]).to_csv(index=False), {}, [[10, 20.5]]),
        (pd.DataFrame({"time": [10.0, 20.0]}, [3, 8]).to_csv(), {}, [[10, 20]]),
        ("0.010\n0.020\n", {"spike_time_unit": "s"}, [[10, 20]]),
        ("0.010\n0.020\n", {"spike_time_unit": "ms"}, [[0.01, 0.02]]),
        ("sender\ttime_step\ttime_offset\n0\t100\t0.000\n", {"spike_time_unit": 0.1}, [[10]]),
        (NEST + "sender\ttime_ms\n", {}, [[]]),
        ("a,b\n1.5,2.5\n,7.5\n", {"spike_layout": "columns"}, {"a": [1.5], "b": [2.5, 7.5]}),
        ("1.5\n2.5 7.5 9\n3 4\n", {"spike_layout": "rows"}, [[1.5], [2.5, 7.5, 9], [3, 4]]),
        ("1 7 20\n", {"spike_layout": "columns"}, [[1], [7], [20]]),
        ("17 10\n25 20\n", {"spike_column": 2}, {17: [10], 25: [20]}),
        ("apical,10.5\nNA,3\n1_2,4\napical,20\n", {}, {"apical": [10.5, 20], "NA": [3], "1_2": [4]}),
        ("time,cell\n10,007\n20,7\n", {}, {"007": [10], "7": [20]}),
    ],
)
def test_small_spike_files(content, options, trains, file):
    pd.testing.assert_frame_equal(replay(spikes=file(content), **options), replay(spikes=trains), rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "options", "voltage"),
    [
        (rows("{v}"), {"sample_interval": 0.5}, (5 * T, V)),
        ("Sampling rate: 2 kHz\n" + rows("{v}"), {}, (5 * T, V)),
        ("# dt = 0.0005 s\nVm\n" + rows("{v}"), {}, (5 * T, V)),
        (rows("{i} {v}"), {}, (10 * T, V)),
        (rows("{i} {v}"), {"sample_interval": 0.1}, V),
        (rows("{s} {V}"), {"time_unit": "s", "spike_time_unit": "ms", "voltage_unit": "V"}, V),
        (rows("{t} -70 {v}"), {"column": 3}, V),
        ("time,soma,dend\n" + rows("{t},-70,{v}"), {"column": "dend"}, V),
        (NEST + "sender\ttime_ms\tV_m\n" + rows("1\t{t}\t-70.000\n2\t{t}\t{v}"), {"neuron": 2}, V),
        ("0 -70\n10 -70\n10 -30\n30 -30\n", {}, np.r_[np.full(100, -70.0), np.full(201, -30.0)]),
    ],
    ids=lambda each: repr(each)[:30],
)
def test_options_and_notes_for_a_voltage_file(content, options, voltage, file):
    pd.testing.assert_frame_equal(replay(file(content), **options), replay(voltage), rtol=1e-12)


def test_decimal_commas_in_the_voltage_settle_those_in_the_spikes(file):
    table = replay(file(commas(rows("{t};{v}"))), file("10,5\n20,5\n", "spikes.txt"))
    pd.testing.assert_frame_equal(table, replay(spikes=[10.5, 20.5]), rtol=1e-12)


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


HEADED = "# a comment\n\ntime,v\n" + PLAIN.replace("\n", "\n\n# more\n", 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(HEADED, 50, "4.4,NaN"), "line 50: the voltage must be a finite number"),
        (with_line(HEADED, 50, "4.4,"), "line 50: the voltage"),
        (with_line(HEADED, 50, "#N/A,-70"), "line 50: the time"),
        (with_line(HEADED, 50, "4.0,-70"), "line 50: time runs backwards, from 4.3 to 4"),
        (with_line(HEADED, 50, "4.4,-70,1"), "line 50: a row must have no more cells"),
        (with_line(HEADED, 50, '4.4,"-70'), "line 50: a quote"),
        (with_line(HEADED, 4, "about 0,-55"), "line 4: the time"),
        (with_line(PLAIN, 1, "0.0,oops"), "line 1: the voltage"),
        (with_line(PLAIN, 1, ",-55.0"), "line 1: the time"),
        (with_line(PLAIN, 300, "0.0,-70"), "line 300: time runs backwards"),
        (with_line(rows("{v}"), 1, "-7O.5"), "line 1: the voltage"),
        (with_line(rows("{v}"), 299, "nan"), "line 299: the voltage"),
        (pd.Series([-70.0, np.nan, -60.0], name="v").to_csv(index=False), "line 3: the voltage"),
        (rows("12:00:{t:04.1f},{v}"), "line 1: the time"),
        (rows("{t},{V}"), "looks like volts.*--voltage-unit V"),
        (rows("{s},{v}"), "looks like seconds.*--time-unit s"),
        (rows("{t}"), "looks like times"),
        (rows("{t},{v},{v}"), "--column"),
        ("time,I (pA)\n" + PLAIN, "--column"),
        ("sender,time,V_m\n" + rows("1,{t},{v}\n2,{t},{v}"), "--neuron"),
        (FRAME[["v"]][::2].to_csv(), "times or row numbers"),
        ("0 -70\n1e300 -70\n", "past the limit"),
        ("time,v\n", "at least two"),
        ("", "empty"),
        (pickle.dumps(V), "pickle"),
        (saved(np.save, np.array([V, None], object)), "pickled"),
        (saved(np.save, V)[:500], "cut off"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    ],
    ids=lambda each: repr(each)[:30],
)
def test_a_bad_voltage_file_is_named(content, message, file):
    with pytest.raises(ValueError, match=message):
        replay(file(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time\n\n10\n31\n", "line 4: the spike at 31 ms lies outside the recording, which runs from 0 to 29.9 ms"),
        ("cell,time\na,1.5\nb,2\nTotal,3.5\n", "line 4: 'Total' looks like a summary"),
        ("10\n-1\n", "line 2: the spike at -1 ms"),
        ("10\nnan\n20\n", "line 2: the spike time"),
        ("time,neuron\n10,1\n20,\n", "line 3: the synapse"),
        ("time,neuron\n10,1\n20,n/a\n", "line 3: the synapse"),
        ("neuron,time\nabout 1,2\n2,12\n1,nan\n", "line 4: the spike time"),
        ("sender\ttime_ms\n4\tabout 2.5\n4\t3.5\n", "line 2: the spike time"),
        ("cell,time\na,\nb,10\n", "line 2: the spike time"),
        ("0.01\n0.02\n", "look like seconds.*--spike-time-unit s"),
        ("0.01\n0.02\n0.035\n", "look like seconds"),
        ("10,5\n20,5\n", "--decimal"),
        ("17 10\n25 20\n", "--spike-column"),
        ("1.5,2.5\n3.5,4.5\n", "--spike-layout"),
        ("time,neuron,synapse\n10,1,2\n", "--synapse-column"),
        ("sender\n1\n2\n", "--spike-column"),
        ("0\n10.5\n", "column numbers that pandas writes"),
        ("n;t\n1;999\n1;1.200\n", "decimals or thousands"),
    ],
)
def test_a_bad_spike_file_is_named(content, message, file):
    with pytest.raises(ValueError, match=message):
        replay(spikes=file(content))


def test_an_axon_file_is_read_through_neo(file):
    pytest.importorskip("neo")
    counts = np.rint(V * 64)
    path = file(axon_file(counts, 200.0, 1 / 64), "cell.ABF")
    pd.testing.assert_frame_equal(replay(path), replay(counts / 64, sample_interval=0.2), rtol=1e-12)
    with pytest.raises(ValueError, match=r"cannot read .* AxonIO"):
        replay(file(path.read_bytes()[:100], "cut.abf"))


def test_the_command_prints_only_the_table_at_full_precision(file, capsys, tmp_path):
    labelled = file('time,synapse\n3.0,=1+1\n12.5,"$\\bad{$, too"\n', "spikes.csv")
    words = ["--set", "a_ltp=1e-3", "--set", "homeostasis.tau=50", "--weight", "-5e-1", "--delay", "2"]
    assert main(["replay", str(file(PLAIN)), str(labelled), *words, "--plot", str(tmp_path / "plot.svg")]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out), dtype=str)
    rule = vp.Clopath(a_ltp=1e-3, homeostasis=vp.Homeostasis(tau=50.0))
    expected = vp.replay(V, [[3.0], [12.5]], rule, weight=-0.5, delay=2.0)
    assert list(table) == ["synapse", "initial", "final"] and not printed.err
    assert table["synapse"].tolist() == ["'=1+1", r"$\bad{$, too"]
    np.testing.assert_allclose(table["final"].map(float), expected["final"], rtol=1e-14)
    assert "u_minus" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--rule", "clopat"], "Did you mean 'clopath'"),
        (["--rule", "stdp"], "postsynaptic spikes"),
        (["--rule", "urbanczik-senn"], "v_dend"),
        (["--set", "a_ltp"], "NAME=VALUE"),
        (["--set", "a_lpt=1"], "Did you mean 'a_ltp'"),
        (["--set", "tau_x=fast"], "tau_x must be a number"),
        (["--sample-interval", "0.2"], "has times of its own"),
        (["--plot", "plot.doc"], ".png"),
        (["--plot", "no/such/plot.png"], "folder"),
    ],
)
def test_the_command_names_a_mistake_in_one_line(words, message, file, capsys):
    assert main(["replay", str(file(PLAIN)), str(file("10\n", "spikes.txt")), *words]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out
