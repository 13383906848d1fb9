"""Renew the manual's gallery from the folder of a full run: `python -m voltplast.paper_figures._gallery figures docs`.

For each figure in that folder it writes a small picture to DOCS/gallery, and the claims between the two markers of
DOCS/figures.md. The other figures stay as they are.
"""

import argparse
import re
from pathlib import Path

from PIL import Image

from voltplast._files import written_whole
from voltplast.paper_figures._catalogue import IDS, heading
from voltplast.paper_figures._record import Record, saved
from voltplast.paper_figures._summary import tally

BEGIN, END = "<!-- gallery: begin -->", "<!-- gallery: end -->"
_WIDTH, _COLOURS = 1000, 128
_SECTION = re.compile(
    r"^### [^\n]*\n\n!\[[^\n]*\]\(gallery/(\w+)\.png\).*?(?=\s*^### |\s*\Z)", re.MULTILINE | re.DOTALL
)
_VERDICT = re.compile(r"\| \**(holds|does not hold|undecided|WRONG)\** \|$", re.MULTILINE)


def update(run: Path, docs: Path, allow_quick: bool = False) -> None:
    records, page = saved(run), docs / "figures.md"
    if not records:
        raise ValueError(f"{run} holds no figure. Run voltplast figures first.")
    for figure_id, record in records.items():
        _require_fit(f"{heading(figure_id)} in {run}", record, allow_quick)
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    gallery, end, after = rest.partition(END)
    if not (begin and end):
        raise ValueError(f"{page} must have the markers {BEGIN} and {END}")

    pictures = {figure_id: _small(run / f"{figure_id}.png") for figure_id in records}
    (docs / "gallery").mkdir(exist_ok=True)
    for figure_id, picture in pictures.items():
        with written_whole(docs / "gallery" / f"{figure_id}.png") as stream:
            picture.save(stream, "PNG", optimize=True)
    sections = {found[1]: found[0] for found in _SECTION.finditer(gallery)}
    sections |= {figure_id: _section(figure_id, record) for figure_id, record in records.items()}
    parts = [sections[figure_id] for figure_id in IDS if figure_id in sections]
    opening = tally(verdict for part in parts for verdict in _VERDICT.findall(part))
    with written_whole(page) as stream:
        stream.write("\n\n".join([before + BEGIN, f"{opening}.", *parts, END + after]).encode())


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


def _section(figure_id: str, record: Record) -> str:
    rows = [
        f"| {claim.statement} | {claim.paper} | {claim.measured} | "
        + (f"**{claim.verdict}** |" if claim.holds is False else f"{claim.verdict} |")
        for claim in record.claims
    ]
    table = "\n".join(["| Claim | The paper | Measured | Verdict |", "|---|---|---|---|", *rows])
    picture = f"![{record.title}](gallery/{figure_id}.png)"
    conditions = f"Run at {record.conditions}; {record.seconds} s with {record.versions}."
    return "\n\n".join([f"### {heading(figure_id)}: {record.title}", picture, table, conditions])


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
