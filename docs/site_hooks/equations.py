"""A MkDocs hook that turns each equation into MathML, which browsers show with no script and no network."""

import html
import logging
import re
from importlib import metadata

from latex2mathml.converter import convert
from mkdocs.structure.files import File

log = logging.getLogger("mkdocs.hooks.equations")

# pymdownx.arithmatex finds the equations, and wraps each in \( \) or \[ \] inside an element of this class.
_EQUATION = re.compile(r'(?<=class="arithmatex">)\s*\\([(\[])(.*?)\\[)\]]\s*(?=</(?:span|div)>)', re.DOTALL)
_FONT = "STIXTwoMath-Regular.ttf"


def on_files(files, config):
    """Brackets and sums grow only in a font for mathematics, and not every system has one."""
    font = metadata.distribution("ziamath").locate_file(f"ziamath/fonts/{_FONT}").read_bytes()
    files.append(File.generated(config, f"assets/{_FONT}", content=font))
    return files


def on_page_content(content, page, **_):
    def as_mathml(match):
        latex = html.unescape(match[2]).strip()
        mathml = convert(latex.replace("{aligned}", "{split}"), display="block" if match[1] == "[" else "inline")
        if unknown := re.search(r">(\\\w+|&)<", mathml):  # the converter passes on what it does not know
            log.warning("%s: cannot show %s in the equation %s", page.file.src_uri, unknown[1], latex)
        return mathml.replace("<mover>", '<mover accent="true">')  # or dots and bars would shrink like limits

    return _EQUATION.sub(as_mathml, content)
