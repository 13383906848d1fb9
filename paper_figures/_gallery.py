"""Renew the manual's gallery from the folder of a full run: `python -m voltplast.paper_figures._gallery figures docs`.

For each figure in that folder it writes a small picture to DOCS/gallery, and its claims between two markers: in
DOCS/gallery.md for the paper's figures, and in DOCS/ID.md for a published network. The other figures stay as they are.
"""

import argparse
import re
from collections.abc import Mapping
from pathlib import Path

from PIL import Image

from voltplast._files import written_whole
from voltplast.paper_figures._catalogue import NETWORKS, PAPER_IDS, TIMED_IDS, heading
from voltplast.paper_figures._figure import NOT_IN_PAPER
from voltplast.paper_figures._record import Record, saved

_WIDTH, _COLOURS = 1000, 128
# The parts of gallery.md, by the name in their markers.
_PARTS = {"results": [each for each in PAPER_IDS if each not in TIMED_IDS], "run times": list(TIMED_IDS)}
_SECTION = re.compile(
    r"^### [^\n]*\n\n!\[[^\n]*\]\(gallery/(\w+)\.png\).*?(?=\s*^### |\s*\Z)", re.MULTILINE | re.DOTALL
)
_CLAIM = re.compile(r"^\| .* \| (.*) \| .* \| \**(holds|does not hold|undecided|WRONG)\** \|$", re.MULTILINE)


def update(run: Path, docs: Path, allow_quick: bool = False) -> None:
    records = saved(run)
    if not records:
        raise ValueError(f"{run} holds no figure. Run voltplast figures first.")
    for figure_id, record in records.items():
        _require_fit(f"{heading(figure_id)} in {run}", record, allow_quick)

    pages = [_gallery_page(docs / "gallery.md", records)] if records.keys() - NETWORKS.keys() else []
    for figure_id in records.keys() & NETWORKS.keys():
        pages.append(page := _Page(docs / f"{figure_id}.md"))
        page["claims"] = _picture_and_claims(figure_id, records[figure_id])
    pictures = {figure_id: _small(run / f"{figure_id}.png") for figure_id in records}

    (docs / "gallery").mkdir(exist_ok=True)
    for figure_id, picture in pictures.items():
        with written_whole(docs / "gallery" / f"{figure_id}.png") as stream:
            picture.save(stream, "PNG", optimize=True)
    for page in pages:
        with written_whole(page.path) as stream:
            stream.write(page.text.encode())


class _Page:
    """`page[name]` is the text between the markers of that name."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, path.read_text(encoding="utf-8")

    def _span(self, name: str) -> tuple[int, int]:
        begin, end = f"<!-- {name}: begin -->", f"<!-- {name}: end -->"
        if not (found := re.search(f"{begin}(.*?){end}", self.text, re.DOTALL)):
            raise ValueError(f"{self.path} must have the markers {begin} and {end}")
        return found.span(1)

    def __getitem__(self, name: str) -> str:
        return self.text[slice(*self._span(name))]

    def __setitem__(self, name: str, text: str) -> None:
        start, stop = self._span(name)
        self.text = f"{self.text[:start]}\n\n{text}\n\n{self.text[stop:]}"


def _gallery_page(path: Path, records: Mapping[str, Record]) -> _Page:
    page = _Page(path)
    for name, ids in _PARTS.items():
        sections = {found[1]: found[0] for found in _SECTION.finditer(page[name])}
        for figure_id, record in records.items():
            sections[figure_id] = (
                f"### {heading(figure_id)}: {record.title}\n\n{_picture_and_claims(figure_id, record)}"
            )
        in_order = [sections[figure_id] for figure_id in ids if figure_id in sections]
        page[name] = "\n\n".join(in_order)
        header = ["| Figure | The paper's claims | Further claims of ours |", "|---|---|---|"]
        page[f"overview of {name}"] = "\n".join([*header, *map(_overview_row, in_order)])
    return page


def _overview_row(section: str) -> str:
    title, claims = section.partition("\n")[0].removeprefix("### "), _CLAIM.findall(section)
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    theirs = [verdict for paper, verdict in claims if paper != NOT_IN_PAPER]
    ours = [verdict for paper, verdict in claims if paper == NOT_IN_PAPER]
    return f"| [{title}](#{anchor}) | {_score(theirs)} | {_score(ours)} |"


def _score(verdicts: list[str]) -> str:
    held, undecided = verdicts.count("holds"), verdicts.count("undecided")
    failed = len(verdicts) - held - undecided
    counts = {"met": held, "**not met**": failed, "undecided": undecided}
    return ", ".join(f"{count} {name}" for name, count in counts.items() if count)


def _require_fit(label: str, record: Record, allow_quick: bool) -> None:
    if record.problem:
        raise ValueError(f"{label} is missing. {record.problem}")
    if record.changes or not (record.size == "full" or allow_quick):
        raise ValueError(f"{label} must be of a full run with the given parameters, got {record.conditions}")


def _small(path: Path) -> Image.Image:
    with Image.open(path) as original:
        picture = original.convert("RGB")
    picture.thumbnail((_WIDTH, 2 * _WIDTH), Image.Resampling.LANCZOS)
    return picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _picture_and_claims(figure_id: str, record: Record) -> str:
    rows = [
        f"| {claim.statement} | {claim.paper} | {claim.measured} | "
        + (f"**{claim.verdict}** |" if claim.holds is False else f"{claim.verdict} |")
        for claim in record.claims
    ]
    table = "\n".join(["| Claim | The paper | Measured | Verdict |", "|---|---|---|---|", *rows])
    return "\n\n".join([f"![{record.title}](gallery/{figure_id}.png)", table, record.footnote])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder that voltplast figures wrote")
    parser.add_argument("docs", type=Path, help="the folder of the manual")
    parser.add_argument("--allow-quick", action="store_true", help="also take figures that were made with --quick")
    arguments = parser.parse_args()
    try:
        update(arguments.run, arguments.docs, arguments.allow_quick)
    except (ValueError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
