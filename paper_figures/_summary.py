"""The claims and their verdicts, for the terminal and as a page with the pictures."""

import collections
import html
from collections.abc import Iterable, Mapping
from pathlib import Path

from voltplast._files import written_whole
from voltplast.paper_figures._catalogue import TIMED_IDS, heading
from voltplast.paper_figures._record import Record

PAGE = "summary.html"

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>voltplast: the figures of Stapmanns et al. (2021)</title>
<style>
body { font: 16px/1.45 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em; }
img { max-width: 100%; } table { border-collapse: collapse; width: 100%; } summary, small { color: #555; }
th, td { text-align: left; vertical-align: top; padding: .3em .6em; border-bottom: 1px solid #ccc; }
.fails { background: #fbe3d0; }
</style></head><body>
<h1>The figures of Stapmanns et al. (2021)</h1>"""
_ON_RESULTS = "What the rules and schemes do, on any machine."
_ON_RUN_TIMES = "The paper timed C++ on a cluster. These time NumPy, so they cannot refute its measurements."


def tally(verdicts: Iterable[str]) -> str:
    counts = collections.Counter(verdicts).most_common()
    return "Claims: " + (", ".join(f"{verdict} {count}" for verdict, count in counts) or "none checked")


def _tally_of(records: Mapping[str, Record]) -> str:
    return tally(claim.verdict for record in records.values() for claim in record.claims)


def as_text(records: Mapping[str, Record]) -> str:
    lines = []
    for figure_id, record in records.items():
        lines += ["", f"{heading(figure_id)}: {record.title}"]
        lines.append(f"  {record.problem}" if record.problem else f"  ({record.conditions})")
        for claim in record.claims:
            lines.append(f"  [{claim.verdict}] {claim.statement}")
            lines += [f"      paper:    {claim.paper}", f"      measured: {claim.measured}"]
    used = dict.fromkeys(record.versions for record in records.values() if not record.problem)
    return "\n".join([*lines, "", *(f"Versions: {each}" for each in used), _tally_of(records)])


def write_page(folder: Path, records: Mapping[str, Record]) -> None:
    timed = {figure_id: record for figure_id, record in records.items() if figure_id in TIMED_IDS}
    results = {figure_id: record for figure_id, record in records.items() if figure_id not in timed}
    overview = [
        f"<p><b>{name}.</b> {meaning} {_tally_of(part)}.<br>"
        + " · ".join(f'<a href="#figure-{figure_id}">{heading(figure_id)}</a>' for figure_id in part)
        + "</p>"
        for name, meaning, part in [("Results", _ON_RESULTS, results), ("Run times", _ON_RUN_TIMES, timed)]
        if part
    ]
    sections = [_section(figure_id, record) for figure_id, record in (results | timed).items()]
    with written_whole(folder / PAGE) as stream:
        page = [_HEAD, *overview, *sections, "</body></html>\n"]
        stream.write("\n".join(page).encode())


def _section(figure_id: str, record: Record) -> str:
    title = f'<h2 id="figure-{figure_id}">{heading(figure_id)}: {html.escape(record.title)}</h2>'
    if record.problem:
        return f'{title}\n<p class="fails">{html.escape(record.problem)}</p>'
    rows = []
    for claim in record.claims:
        texts = claim.statement, claim.paper, claim.measured, claim.verdict
        opening = '<tr class="fails">' if claim.holds is False else "<tr>"
        rows.append(opening + "".join(f"<td>{html.escape(text)}</td>" for text in texts) + "</tr>")
    files = ", ".join(f'<a href="{figure_id}.{suffix}">{figure_id}.{suffix}</a>' for suffix in ("pdf", "csv"))
    return "\n".join(
        [
            title,
            f'<img src="{figure_id}.png" alt="{html.escape(record.title)}">',
            "<table><tr><th>Claim</th><th>The paper</th><th>Measured</th><th>Verdict</th></tr>",
            *rows,
            f"</table><p><small>{files}. {html.escape(record.footnote)}</small></p>",
            "<details><summary>Parameters</summary><ul>",
            *(f"<li>{html.escape(line)}</li>" for line in record.parameters),
            "</ul></details>",
        ]
    )
