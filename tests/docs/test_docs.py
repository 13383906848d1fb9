"""Every python block of the README and the manual runs. The blocks of a page are one script, in an empty folder."""

import re
import runpy
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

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
