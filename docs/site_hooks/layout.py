"""A MkDocs hook that lays the folders out as the installed package, so that the site builds without installing it."""

import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from mkdocs.plugins import event_priority

ROOT = Path(__file__).parents[2]
_layout = tempfile.TemporaryDirectory()


@event_priority(100)  # before mkdocstrings reads sys.path
def on_config(config):
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    for package, folder in folders.items():
        shutil.copytree(ROOT / folder, Path(_layout.name, *package.split(".")), dirs_exist_ok=True)
    sys.path.insert(0, _layout.name)
