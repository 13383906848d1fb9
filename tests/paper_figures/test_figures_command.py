"""`voltplast figures`, an experiment as a script, and the gallery."""

import dataclasses
import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from voltplast._cli import main
from voltplast.experiments import _timing
from voltplast.paper_figures import _catalogue, _gallery, figure_4


def figures(*words, out):
    return main(["figures", *words, "--out", str(out)])


def replace_experiment_of_4(monkeypatch, error):
    def fail(_):
        raise error

    monkeypatch.setattr(figure_4, "FIGURE", dataclasses.replace(figure_4.FIGURE, run=fail))


def test_7b_has_the_known_values_and_a_wrong_one_fails_the_command(tmp_path, capsys):
    assert figures("7b", out=tmp_path) == 0
    table = pd.read_csv(tmp_path / "7b.csv")
    assert list(table) == ["neuron", "order", "rate_hz", "weight_percent"]
    assert len(table) == 2 * 2 * 41
    found = table.set_index(["neuron", "order", "rate_hz"])["weight_percent"]
    for (neuron, order), known in {
        ("adex", "post-pre"): [63.2, 75.9, 134.8],
        ("adex", "pre-post"): [103.5, 123.5, 140.7],
        ("hh", "post-pre"): [80.1, 96.7, 140.3],
        ("hh", "pre-post"): [113.1, 141.1, 142.7],
    }.items():
        assert [found[neuron, order, rate] for rate in (10, 30, 50)] == pytest.approx(known, abs=0.5)
    assert (tmp_path / "7b.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "7b.pdf").read_bytes().startswith(b"%PDF")
    page = (tmp_path / "summary.html").read_text(encoding="utf-8")
    assert all(text in page for text in ['<img src="7b.png"', "holds 4", "numpy", "seeds"])

    table.assign(weight_percent=table["weight_percent"] + 0.6).to_csv(tmp_path / "7b.csv", index=False)
    assert figures("--redraw", out=tmp_path) == 1
    assert "WRONG 4" in capsys.readouterr().out


def test_a_changed_parameter_is_reported_and_its_failed_claim_is_a_finding(tmp_path, capsys):
    assert figures("3", "--set", "rule.a_ltp=0", out=tmp_path) == 0
    assert pd.read_csv(tmp_path / "3.csv")["weight"].eq(0.5).all()
    printed = capsys.readouterr().out
    assert "with rule.a_ltp=0" in printed
    assert "[does not hold]" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["3", "tabel1"], "Did you mean 'table1'?"),
        (["--quik"], "Did you mean '--quick'?"),
        (["7b", "--set", "rate=10"], "Did you mean 'rates'?"),
        (["3", "--set", "rule.a_lpt=1"], "Did you mean 'a_ltp'?"),
        (["3", "--set", "rule.tau_x=-1"], "tau_x"),
        (["3", "--set", "rule=1"], "rule must be a Rule"),
        (["3", "--set", "weight.x=1"], "no parameter 'x'"),
        (["3", "--set", "duration=5.05"], "whole steps"),
        (["3", "--set", "duration"], "NAME=VALUE"),
        (["3", "8", "--set", "trials=0"], "Figure 8: trials must be a whole number in [1, 10000], got 0"),
        (["13", "--set", "trials=9000"], "trials × inputs must be at most 1,000,000"),
        (["7d", "--set", "duration=1e7"], "trials × duration must be at most"),
        (["8", "--set", "trials=2.5"], "whole number"),
        (["8", "--set", "rate=nan"], "finite number"),
        (["7b", "--set", "rates=10,10"], "different values"),
        (["13", "--set", "variants=spike-rat"], "Did you mean 'spike-rate'?"),
        (["table1", "--set", "interval=33"], "multiple"),
        (["9", "--set", "family=urbanczik"], "cannot be set"),
        (["--redraw"], "has no table"),
        (["--redraw", "--quick"], "neither --quick nor --set"),
    ],
)
def test_a_mistake_is_one_line_before_anything_is_made(tmp_path, capsys, words, message):
    assert figures(*words, out=tmp_path / "out") == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("out", ["file", "file/below", "."])
def test_a_place_that_cannot_be_written_is_refused_before_simulating(tmp_path, capsys, monkeypatch, out):
    replace_experiment_of_4(monkeypatch, KeyboardInterrupt())
    (tmp_path / "file").touch()
    (tmp_path / "4.png").mkdir()
    assert figures("4", out=tmp_path / out) == 2
    assert "--out: cannot" in capsys.readouterr().err


def test_an_interrupted_run_keeps_what_it_finished(tmp_path, monkeypatch):
    replace_experiment_of_4(monkeypatch, KeyboardInterrupt())
    assert figures("3", "4", out=tmp_path) == 130
    assert {path.name for path in tmp_path.iterdir()} == {"3.csv", "3.json", "3.pdf", "3.png", "summary.html"}


def test_a_crash_fails_the_command_and_spares_the_other_figures(tmp_path, capsys, monkeypatch):
    replace_experiment_of_4(monkeypatch, ValueError("<broken>"))
    assert figures("4", "3", out=tmp_path) == 1
    assert "Traceback" in capsys.readouterr().err
    assert "Failed: &lt;broken&gt;" in (tmp_path / "summary.html").read_text(encoding="utf-8")
    assert (tmp_path / "3.png").exists()


def test_without_mpi_the_scaling_figures_say_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(_timing.shutil, "which", lambda *_, **__: None)
    assert figures("10", "12", "3", out=tmp_path) == 0
    assert capsys.readouterr().out.count('pip install ".[mpi]"') == 2
    assert [path.name for path in tmp_path.glob("*.png")] == ["3.png"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "No columns"), ("a,b\n1,2\n", "lacks the columns"), ("variant,seed,repetition,loss", "no rows")],
)
def test_redrawing_another_table_is_refused(tmp_path, capsys, text, message):
    (tmp_path / "13.csv").write_text(text)
    assert figures("--redraw", out=tmp_path) == 2
    assert message in capsys.readouterr().err


def test_an_experiment_runs_alone_and_its_table_is_drawn_without_simulating(tmp_path, monkeypatch):
    script = [sys.executable, "-m", "voltplast.experiments.stored_history"]
    subprocess.run([*script, "--set", "k=3", "--set", "interval=6", "--out", tmp_path / "4.csv"], check=True)
    assert pd.read_csv(tmp_path / "4.csv").query("kind == 'spike'")["value"].max() == 3
    replace_experiment_of_4(monkeypatch, KeyboardInterrupt())
    assert figures("4", "--redraw", out=tmp_path) == 0
    assert (tmp_path / "4.png").exists()
    refused = subprocess.run([*script, "--sett", "k=3"], capture_output=True, text=True, check=False)
    assert refused.returncode == 2
    assert "Did you mean '--set'?" in refused.stderr


def test_the_gallery_takes_only_full_runs_and_is_renewed_figure_by_figure(tmp_path):
    def marked(*names):
        return "".join(["Above\n", *(f"<!-- {x}: begin -->\nstale\n<!-- {x}: end -->\n" for x in names), "Below\n"])

    run, page = tmp_path / "run", tmp_path / "gallery.md"
    page.write_text(marked("overview of results", "overview of run times", "results", "run times"))
    for network in _catalogue.NETWORKS:
        (tmp_path / f"{network}.md").write_text(marked("other" if network == "balance" else "claims"))
    assert figures("3", "--quick", out=run) == 0
    with pytest.raises(ValueError, match="must be of a full run"):
        _gallery.update(run, tmp_path)
    with pytest.raises(ValueError, match="holds no figure"):
        _gallery.update(tmp_path, tmp_path)
    record = json.loads((run / "3.json").read_text()) | {"size": "full"}
    _gallery.Image.new("RGB", (2000, 10), "white").save(tmp_path / "wide.png")
    for figure_id in _catalogue.IDS:
        (run / f"{figure_id}.json").write_text(json.dumps(record))
        shutil.copy(tmp_path / "wide.png", run / f"{figure_id}.png")
    with pytest.raises(ValueError, match=r"balance\.md must have the markers"):
        _gallery.update(run, tmp_path)
    assert "stale" in page.read_text() and not (tmp_path / "gallery").exists()
    (tmp_path / "balance.md").write_text(marked("claims"))
    _gallery.update(run, tmp_path)
    text, claim = page.read_text(encoding="utf-8"), "| The weight grows by more than 1% |"
    assert text.startswith("Above\n") and text.endswith("\nBelow\n") and "stale" not in text
    results, run_times = text.partition("<!-- results: begin")[2].split("<!-- run times: begin")
    assert (results.count(claim), run_times.count(claim)) == (8, 4)
    assert "### Figure 13" in results and "### Figure 9" in run_times
    assert "](gallery/balance.png)" in (tmp_path / "balance.md").read_text(encoding="utf-8")
    assert len(list((tmp_path / "gallery").iterdir())) == len(_catalogue.IDS)
    with _gallery.Image.open(tmp_path / "gallery" / "13.png") as picture:
        assert picture.width == 1000

    assert figures("3", "--set", "rule.a_ltp=0", out=tmp_path / "one") == 0
    record = json.loads((tmp_path / "one" / "3.json").read_text()) | {"changes": []}
    (tmp_path / "one" / "3.json").write_text(json.dumps(record))
    _gallery.update(tmp_path / "one", tmp_path)
    renewed = page.read_text(encoding="utf-8")
    assert renewed.partition("### Figure 4")[2] == text.partition("### Figure 4")[2]
    assert "(#figure-3-the-window-of-potentiation) | 1 met, 1 **not met** |  |" in renewed
    assert renewed.count("| 2 met |  |") == len(_catalogue.PAPER_IDS) - 1


def test_the_published_networks_are_made_only_when_they_are_named(tmp_path, capsys):
    def listed(*ids):
        assert figures(*ids, "--list", out=tmp_path) == 0
        return [line.partition(":")[0] for line in capsys.readouterr().out.splitlines() if not line.startswith(" ")]

    assert listed() == ["3", "4", "5", "table1", "7b", "7d", "8", "9", "10", "11", "12", "13"]
    assert listed("balance", "assemblies", "clopath2010") == ["balance", "assemblies", "clopath2010"]
