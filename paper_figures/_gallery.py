"""Turn the folder of a full run into the manual's gallery: `python -m voltplast.paper_figures._gallery figures docs`.

It writes small pictures to DOCS/gallery, and the claims between the two markers of DOCS/figures.md.
"""

import argparse
from pathlib import Path

from PIL import Image

from voltplast._files import written_whole
from voltplast.paper_figures._catalogue import IDS, heading
from voltplast.paper_figures._record import Record, saved
from voltplast.paper_figures._summary import tally

BEGIN, END = "<!-- gallery: begin -->", "<!-- gallery: end -->"
_WIDTH, _COLOURS = 1000, 128


def update(run: Path, docs: Path, allow_quick: bool = False) -> None:
    records, page = saved(run), docs / "figures.md"
    for figure_id in IDS:
        _require_fit(f"{heading(figure_id)} in {run}", records.get(figure_id), allow_quick)
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not (begin and end):
        raise ValueError(f"{page} must have the markers {BEGIN} and {END}")

    pictures = {figure_id: _small(run / f"{figure_id}.png") for figure_id in IDS}
    (docs / "gallery").mkdir(exist_ok=True)
    for figure_id, picture in pictures.items():
        with written_whole(docs / "gallery" / f"{figure_id}.png") as stream:
            picture.save(stream, "PNG", optimize=True)
    used = "; ".join(dict.fromkeys(record.versions for record in records.values()))
    minutes = sum(record.seconds for record in records.values()) / 60
    opening = f"{tally(records.values())}. The experiments took {minutes:.1f} minutes, with {used}."
    parts = [opening, *(_section(each, records[each]) for each in IDS)]
    with written_whole(page) as stream:
        stream.write("\n\n".join([before + BEGIN, *parts, END + after]).encode())


def _require_fit(label: str, record: Record | None, allow_quick: bool) -> None:
    if record is None or record.problem:
        raise ValueError(f"{label} is missing. {record.problem if record else 'Run voltplast figures first.'}")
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
    conditions = f"Run at {record.conditions}; {record.seconds} s."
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
