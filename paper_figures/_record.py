"""`ID.json`: how a figure's table was made, and what became of its claims."""

import dataclasses
import importlib.metadata
import json
import platform
from dataclasses import dataclass, field
from pathlib import Path

import voltplast as vp
from voltplast._cores import cores
from voltplast._files import written_whole
from voltplast.paper_figures._catalogue import IDS
from voltplast.paper_figures._figure import Claim


@dataclass(frozen=True)
class Record:
    """The defaults stand for a CSV of unknown origin.

    Attributes:
        size: "full" or "quick".
        changes: The parameters that the user set.
        resumed: Whether the run went on from a checkpoint, so that `seconds` covers only its last part.
        problem: Why there is no figure, if there is none.
    """

    title: str
    size: str = "unknown"
    changes: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    seeds: str = "unknown"
    versions: str = "unknown"
    seconds: float = 0.0
    claims: list[Claim] = field(default_factory=list)
    problem: str = ""
    resumed: bool = False
    ranks: int = 1

    @property
    def conditions(self) -> str:
        changes = f", with {', '.join(self.changes)}" if self.changes else ""
        how = f"; on {self.ranks} ranks" * (self.ranks > 1) + "; resumed from a checkpoint" * self.resumed
        return f"{self.size} size{changes}; seeds: {self.seeds}{how}"

    @property
    def footnote(self) -> str:
        return f"Run at {self.conditions}{'' if self.resumed else f'; {self.seconds} s'}, with {self.versions}."


def versions() -> str:
    libraries = [f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "pandas", "seaborn")]
    machine = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return ", ".join([f"voltplast {vp.__version__}", *libraries, f"{machine} with {cores()} cores"])


def save(folder: Path, figure_id: str, record: Record) -> None:
    with written_whole(folder / f"{figure_id}.json") as stream:
        stream.write(json.dumps(dataclasses.asdict(record), indent=1).encode())


def saved(folder: Path) -> dict[str, Record]:
    """The records in a folder. A file that is not one is passed over."""
    records = {}
    for figure_id in IDS:
        try:
            fields = json.loads((folder / f"{figure_id}.json").read_bytes())
            records[figure_id] = Record(**fields | {"claims": [Claim(**claim) for claim in fields["claims"]]})
        except (OSError, ValueError, TypeError, KeyError):
            continue
    return records
