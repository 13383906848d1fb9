"""Install the package with every extra, on the lowest version of each library that `pyproject.toml` allows."""

import itertools
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def pinned(requirement):
    """`numpy>=2.0` becomes `numpy==2.0`. A marker stays as it is."""
    versions, semicolon, marker = requirement.partition(";")
    return re.sub(r">=\s*([^,\s]+)", r"==\1", versions) + semicolon + marker


def main():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, extras = settings["project"], settings["project"]["optional-dependencies"]
    if project["requires-python"] != (running := f">={sys.version_info.major}.{sys.version_info.minor}"):
        sys.exit(f"This is Python {running[2:]}, and the oldest is given by {project['requires-python']}")
    listed = [*settings["build-system"]["requires"], *project["dependencies"], *itertools.chain(*extras.values())]
    pins = sorted({pinned(each) for each in listed if not each.startswith(project["name"])})
    print(*pins, sep="\n", flush=True)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, "pytest", "pytest-xdist", *pins], check=True)
    subprocess.run([*install, "--no-build-isolation", "--no-deps", "--force-reinstall", str(ROOT)], check=True)


if __name__ == "__main__":
    main()
