"""Whatever a file holds, replay gives finite weights or a clear error. FUZZ_EXAMPLES sets the length of the search."""

import gzip
import io
import os
import traceback

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import voltplast as vp
from voltplast._readers import voltage

searching = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    derandomize="FUZZ_EXAMPLES" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("ignore:.*(resting range|left out)")
V = -55 + 25 * np.sin(np.arange(400) / 30)

numbers = st.sampled_from(["0", "1", "2", "3.5", "12,5", "20.0", "-70", "-65.25", "1e1", "1,234", "0.004", "9" * 30])
oddities = st.sampled_from(
    ["", " ", "nan", "-inf", "1e308", "-1e308", "#N/A", '"', '""', "-", "True", "5 ms", "²", "٣"]
)
names = st.sampled_from(
    ["time", "Time (s)", "time_step", "time_offset", "V_m", "Vm [µV]", "sender", "index", "I (pA)", "ms", "#", "a", "0"]
)
cells = st.one_of(numbers, numbers, numbers, oddities, names, st.text(max_size=3))
options = st.dictionaries(
    st.sampled_from(["column", "time_column", "neuron", "spike_column", "synapse_column"]),
    st.sampled_from([1, 2, 3, "time"]),
    max_size=1,
) | st.sampled_from(
    [
        {},
        {"time_unit": "ms", "voltage_unit": "mV"},
        {"time_unit": "s"},
        {"sample_interval": 2.0},
        {"decimal": "comma"},
        {"decimal": "point"},
        {"spike_layout": "rows"},
        {"spike_layout": "columns"},
    ]
)


@st.composite
def tables(draw):
    width, separator = draw(st.integers(1, 4)), draw(st.sampled_from([",", ";", "\t", " ", "|", ", "]))

    def rows(of, most):
        return draw(st.lists(st.lists(of, min_size=width, max_size=width), max_size=most))

    sound = [[*["1"] * (width - 2), f"{i + 0.5}", f"{-70 + 9 * i}"][-width:] for i in range(draw(st.integers(0, 5)))]
    lines = [*rows(names, 2), *sound, *rows(draw(st.sampled_from([numbers, cells])), 4)]
    for odd in draw(st.lists(st.lists(cells, max_size=5), max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), odd)
    text = draw(st.sampled_from(["\n", "\r\n"])).join(map(separator.join, lines))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")


@st.composite
def arrays(draw):
    shape = draw(st.lists(st.integers(0, 4), max_size=3))
    kind = draw(
        st.sampled_from(["f8", "f4", "f2", "g", ">i2", "u8", "?", "c8", "U2", "S2", "M8[s]", "m8[ms]", "f8,i4"])
    )
    array = np.zeros(shape, kind)
    array.reshape(-1).view(np.uint8)[:] = np.resize(draw(st.lists(st.integers(0, 255), min_size=1)), array.nbytes)
    draw(st.sampled_from([np.save, np.savez]))(stream := io.BytesIO(), array)
    return stream.getvalue()


@st.composite
def damaged(draw, files):
    data = draw(files)
    at = draw(st.integers(0, len(data)))
    return data[:at] + draw(st.binary(max_size=4)) + data[at + draw(st.sampled_from([0, 1, 4, len(data)])) :]


@pytest.fixture(autouse=True)
def short_recordings(monkeypatch):
    monkeypatch.setattr(voltage, "MOST_STEPS", 20_000)


def assert_result_or_clear_error(path, *arguments, **reading):
    try:
        table = vp.replay(*arguments, vp.Clopath(), weight=1.0, **reading)
    except (ValueError, TypeError) as error:
        raised_at = traceback.extract_tb(error.__traceback__)[-1]
        assert raised_at.line.startswith("raise") and "pandas" not in raised_at.filename
        assert path.name in str(error) or str(error).startswith(("voltage", "spikes"))
    else:
        assert len(table) and np.isfinite(table["final"]).all()


@pytest.mark.parametrize(
    "files",
    [tables(), arrays(), damaged(tables() | arrays() | tables().map(gzip.compress)) | st.binary()],
    ids=["tables", "arrays", "damaged"],
)
@searching
@given(data=st.data(), reading=options)
def test_any_file_gives_a_result_or_a_clear_error(files, tmp_path, data, reading):
    content = data.draw(files)
    path = tmp_path / ("fuzz.npz" if content.startswith(b"PK") else "fuzz.dat")
    path.write_bytes(content)
    assert_result_or_clear_error(path, path, [], **reading)
    assert_result_or_clear_error(path, V, path, **reading)


@searching
@given(
    values=st.lists(st.floats(-90, -20).map(lambda v: round(v, 3)), min_size=5, max_size=8),
    separator=st.sampled_from([",", ";", "\t", " ", " \t ", "|", "; "]),
    number=st.sampled_from(["{}", "{:.4f}", "{:.6e}", "{:+9.4f}", '"{}"', "{:g}"]),
    comma=st.booleans(),
    title=st.sampled_from(["", "Cell 7\n", "# made on 2024-05-01 at 12:30\n\n", "A long title, with 2 commas, here\n"]),
    names=st.sampled_from([(), ("time", "v"), ("Time (ms)", "Vm [mV]")]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "trailing\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_forms_combine(values, separator, number, comma, title, names, end, encoding, tmp_path):
    times = 2.5 * np.arange(len(values))
    mark = "," if comma and (separator != "," or number.startswith('"')) else "."
    rows = [[number.format(x).replace(".", mark) for x in row] for row in zip(times.tolist(), values, strict=True)]
    lines = [separator.join(row) + end.replace("trailing", separator) for row in [names, *rows] if row]
    (path := tmp_path / "v.txt").write_bytes((title + "".join(lines)).encode(encoding))
    got, expected = (vp.replay(v, [1.0, 9.0], vp.Clopath(), weight=1.0)["final"] for v in (path, (times, values)))
    np.testing.assert_allclose(got, expected, rtol=1e-13)
