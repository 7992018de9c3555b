"""Whether the first page fits one printed page, judged from its HTML. The measures are report.css's."""

import math
import re
from html import unescape

# In CSS pixels, on A4. The height keeps a twentieth in hand, since this is an estimate.
_HEIGHT, _WIDTH, _FINDINGS_WIDTH = 965, 680, 404
_REM, _LINE = 12, 1.42
_LETTER, _BOLD_LETTER = 0.485, 0.52  # mean widths in their own size, with room for ragged ends of lines
_INDENT = 13  # of the findings of one direction
_BLOCK = re.compile(r"<(h[1-4]|p|li)\b(?: class=\"(\w+))?[^>]*>(.*?)</\1>", re.S)
# By class or tag: the size of the letters, the space above, and a further indent.
_STYLES = {
    "h1": (1.65, 6, 0),
    "h2": (1.1, 17, 0),
    "h3": (1, 7, 0),
    "h4": (1, 6, _INDENT),
    "li": (0.93, 8, 24),
    "taxon": (0.95, 2, _INDENT),
    "numbers": (0.87, 0, _INDENT + 11),
    "p": (1, 6, 0),
}


def fits_one_page(first_page: str) -> bool:
    """The column beside the findings is never the longer one where that matters."""
    heading, _, columns = first_page.partition('id="found"')
    return _height(heading, _WIDTH) + _height(columns.partition('id="trust"')[0], _FINDINGS_WIDTH) <= _HEIGHT


def _height(html: str, width: float) -> float:
    total = 0.0
    for tag, kind, inner in _BLOCK.findall(html):
        size, above, indent = _STYLES.get(kind, _STYLES[tag])
        text = " ".join(unescape(re.sub(r"<[^>]+>", "", inner)).split())
        letter = (_BOLD_LETTER if tag.startswith("h") else _LETTER) * size * _REM
        lines = math.ceil(len(text) * letter / (width - indent))
        total += above + lines * _LINE * size * _REM
    return total
