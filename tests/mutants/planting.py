"""Plant a fault in a copy of the package, and see whether the tests catch it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]

# These show that the edit is not valid code, and nothing about the tests.
_BROKEN_CODE = ("ImportError", "ModuleNotFoundError", "NameError", "SyntaxError", "UnboundLocalError", "AttributeError")
_PATIENCE = 1800


@dataclass(frozen=True)
class Fault:
    """Each edit is a path from the repository's root, a text that occurs there once, and what replaces it."""

    name: str
    edits: tuple[tuple[str, str, str], ...]

    @property
    def shared(self):
        """Whether both engines have it, so that comparing them cannot find it."""
        return {path.split("/")[0] for path, _, _ in self.edits} not in ({"optimized"}, {"reference"})

    def sources(self):
        """The text of each file that it changes."""
        texts = {}
        for path, old, new in self.edits:
            text = texts.get(path) or ((ROOT / path).read_text() if (ROOT / path).exists() else "")
            if text.count(old) != 1 or old == new:
                raise ValueError(f"{self.name}: {path} must have {old!r} once, and has it {text.count(old)} times")
            texts[path] = text.replace(old, new)
        return texts


def one(name, path, old, new):
    return Fault(name, ((path, old, new),))


class Result(NamedTuple):
    """`verdict` is "caught", "survived" or "invalid", and `test` the one that caught the fault."""

    verdict: str
    details: str
    test: str | None = None


def _copy_package(folder, changed):
    places = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    copies = {source: folder.joinpath(*package.split(".")) for package, source in sorted(places.items())}
    for source, copy in copies.items():
        shutil.copytree(ROOT / source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for path, text in changed.items():
        source, _, rest = path.partition("/")
        (copies[source] / rest).write_text(text)


def trial(fault, tests):
    """Run the tests in order up to the first failure."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _copy_package(folder, fault.sources())
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([name, str(HERE)]), "PLANTED_IN": name}
        command = [sys.executable, "-m", "pytest", "-xq", "--tb=line", "-p", "witness", "-p", "no:cacheprovider"]
        try:
            result = subprocess.run(
                [*command, *(str(ROOT / test) for test in tests)],
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
                timeout=_PATIENCE,
            )
        except subprocess.TimeoutExpired:
            return Result("invalid", f"no verdict within {_PATIENCE} s")
        last_line = (result.stderr or result.stdout).strip().rpartition("\n")[2]
        if result.returncode == 0:
            return Result("survived", last_line)
        if result.returncode != 1 or not (folder / "failure.json").exists():
            return Result("invalid", f"the tests did not run: {last_line}")
        failure = json.loads((folder / "failure.json").read_text())
    if broken := set(failure["errors"]) & set(_BROKEN_CODE):
        return Result("invalid", f"{broken.pop()} in {failure['test']}")
    return Result("caught", f"{failure['test'].rpartition('/')[2]} ({failure['errors'][-1]})", failure["test"])


def hunt(fault, tests, catcher=None):
    """Try the test that caught it before, and the others only if that no longer does."""
    if catcher is not None and (result := trial(fault, [catcher])).verdict == "caught":
        return result
    return trial(fault, tests)
