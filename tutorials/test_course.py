"""Every lesson runs with its exercises open, every solution passes, and a plausible mistake does not."""

import os
import re
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest
from course import check

HERE = Path(__file__).parent
LESSONS = sorted(path.name for path in HERE.glob("[0-9][0-9]_*.py"))

# For each exercise, a piece of its solution and a slip to put in its place.
SLIPS = {
    "1.1": ("(t >= spike)", "(t > spike)"),
    "1.2": ("max(v - rule.theta_plus, 0)", "(v - rule.theta_plus)"),
    "1.3": ("t < 45", "t < 0"),
    "2.1": ("k - self.d - self.lag", "k - self.lag"),
    "2.2": ("synapses.u_minus[k]", "synapses.u_minus[k - 1]"),
    "2.3": (
        "arriving[k + synapses.d] += spikes[k] @ synapses.w",
        "arriving[k + synapses.d] += spikes[k].sum() * weight",
    ),
    "3.1": ("min(K, interval)", "K"),
    "3.2": ("rho ** delays[j] * ", ""),
    "3.3": ("if n == epoch", "if False"),
    "4.1": ("return g_ex, total - g_ex", "return total - g_ex, g_ex"),
    "4.2": ("-(t2 - t1)", "-t2"),
    "4.3": ("tau * tau_s / (tau - tau_s)", "tau / (tau - tau_s)"),
    "5.1": ("np.sum(np.rint(spikes) == k)", "k in np.rint(spikes)"),
    "5.2": ("[1.0, 20.0]", "[1.0]"),
    "5.3": ("n - d + 1 :", "n - d + 2 :"),
    "6.1": ("vp.Rectified(lambda v: self.theta - v)", "vp.Signal(lambda v: vp.positive_part(self.theta - v))"),
    "6.2": ("w / w_max", "w"),
    "6.3": (', spike_time_unit="s"', ""),
    "6.4": ('FastOja(bounds_apply="at-spikes")', "FastOja()"),
    "7.1": (" / 1000", ""),
    "7.2": ("== favourite", "== favourite - 1"),
    "7.3": ('how="scale", ', ""),
    "8.1": ("psi[t] * q", "psi[t] * L[t]"),
    "8.2": ("scale=1 / size", ""),
}


def exercises_of(lesson):
    return re.findall(r"^# \*\*(\d\.\d)\*\*", (HERE / lesson).read_text("utf-8"), re.MULTILINE)


def verdicts_in(output):
    return dict(re.findall(r"^Exercise (\d\.\d): ([a-z ]+)\.", output, re.MULTILINE))


def run(script, folder):
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("lesson", LESSONS)
def test_lesson_runs_with_its_exercises_unsolved(lesson, tmp_path):
    assert exercises_of(lesson)
    assert verdicts_in(run(HERE / lesson, tmp_path)) == dict.fromkeys(exercises_of(lesson), "not solved yet")
    assert len(list(tmp_path.glob("lesson_pictures/*.png"))) >= 2


@pytest.mark.parametrize("lesson", LESSONS)
def test_solutions_pass(lesson, tmp_path):
    assert verdicts_in(run(HERE / "solutions" / lesson, tmp_path)) == dict.fromkeys(exercises_of(lesson), "correct")


@pytest.mark.parametrize(("lesson", "exercise"), [(name, each) for name in LESSONS for each in exercises_of(name)])
def test_a_slip_is_caught_and_explained(lesson, exercise, capsys, monkeypatch):
    path, (right, wrong) = HERE / "solutions" / lesson, SLIPS[exercise]
    source = path.read_text("utf-8")
    assert right in source
    source = re.sub(rf'^check\("(?!{exercise}").*', "", source.replace(right, wrong), flags=re.MULTILINE)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    exec(source, {"__file__": str(path), "__name__": __name__})
    output = capsys.readouterr().out
    assert verdicts_in(output) == {exercise: "not right yet"}
    assert "Trying it raised" not in output


@pytest.mark.parametrize(
    ("answer", "explanation"),
    [
        (lambda t, spikes, tau_x: None, "Is a `return` missing?"),
        (lambda t, spikes, tau_x: 0.0, "should have the shape (120,)"),
        (lambda t, spikes, tau_x: t * float("nan"), "you have nan"),
        (lambda t, spikes, tau_x: spikes[5], "raised IndexError: list index out of range (line "),
    ],
)
def test_a_broken_answer_does_not_stop_the_lesson(answer, explanation, capsys):
    check("1.1", answer)
    output = capsys.readouterr().out
    assert verdicts_in(output) == {"1.1": "not right yet"}
    assert explanation in output


@pytest.mark.parametrize("lesson", LESSONS)
def test_lesson_opens_as_a_notebook(lesson):
    notebook = jupytext.read(HERE / lesson)
    assert notebook.metadata["jupytext"]["text_representation"]["format_name"] == "percent"
    assert any("**Predict.**" in cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert "__file__" not in cell.source
            compile(cell.source, lesson, "exec")
