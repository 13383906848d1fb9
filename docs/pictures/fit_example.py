"""Draws fit.png, by running the examples of fitting.md: python docs/pictures/fit_example.py"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    blocks = re.findall(r"^```python\n(.*?)^```", (HERE.parent / "fitting.md").read_text("utf-8"), re.M | re.S)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("".join(blocks), {})
        shutil.copy("fit.png", HERE)
