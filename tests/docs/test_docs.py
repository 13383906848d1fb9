"""Every python block of the README and the manual runs. The blocks of a page are one script, in an empty folder."""

import re
import runpy
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import voltplast as vp

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```python\b[^\n]*\n(?P<code>.*?)^\1```", re.MULTILINE | re.DOTALL)


def script_of(page):
    """The page's code, each line at its own line number, so that a traceback points into the page."""
    script = ""
    for block in BLOCK.finditer(page):
        script += "\n" * (page.count("\n", 0, block.start("code")) - script.count("\n"))
        script += textwrap.dedent(block["code"])
    return script


def test_script_keeps_only_python_blocks_and_their_line_numbers():
    page = "Text\n```python\na = 1\n```\n```sh\nls\n```\n- Item\n\n  ```python\n  b = a\n  ```\n"
    assert script_of(page) == "\n\na = 1\n" + "\n" * 7 + "b = a\n"


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    script = tmp_path / f"{page.stem}_md.py"
    script.write_text(script_of(page.read_text("utf-8")), "utf-8")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    try:
        runpy.run_path(str(script), run_name="__main__")
    finally:
        plt.close("all")


@pytest.mark.parametrize(
    ("bounds", "weights", "total", "expected"),
    [
        ({"w_min": 1.0}, [1.0, 7.0], 4.0, [1.0, 3.5]),
        ({}, [1.0, 7.0], 400.0, [50.0, 100.0]),
        ({}, [-1.0, -7.0], -400.0, [-50.0, -100.0]),
    ],
)
def test_the_recipe_for_normalising_keeps_within_any_bounds(bounds, weights, total, expected):
    page = script_of((ROOT / "docs/networks.md").read_text("utf-8"))
    exec(re.search(r"^def normalise.*\n(    .*\n)+", page, re.MULTILINE)[0], recipe := {})
    net = vp.Network()
    inputs, cell = net.add("inputs", vp.PoissonSource(1.0), n=2), net.add("cell", vp.AdEx())
    synapses = net.connect(inputs, cell, vp.Clopath(**bounds), weight=weights, delay=1.0)
    recipe["normalise"](sim := vp.Simulation(net), synapses, total)
    assert sim.weights(synapses).weight.tolist() == expected
