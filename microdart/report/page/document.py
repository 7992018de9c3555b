"""report.html: one file, which fetches nothing and names no sample, subject or path."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from microdart.findings import Findings
from microdart.messages import plural
from microdart.report.figures.gallery import Exhibit, drawn_comparisons
from microdart.report.figures.style import FONTS
from microdart.report.files.record import versions
from microdart.report.page import listings
from microdart.report.words import headline, phrases
from microdart.report.words.manuscript import methods_text

FIGURE_BYTES = 5_500_000  # with the longest tables, that stays under 10 MB
_SECTIONS = ("findings", "checks", "data")

_PATH_DATA = re.compile(r'(<path d=")([^"]*)')
_PLACE = re.compile(r'(<use [^>]*? x="-?\d+\.\d\d)\d*(" y="-?\d+\.\d\d)\d*')
_SPARE_DIGITS = re.compile(r"(\.\d\d)\d+")
_UNUSED_ID = re.compile(r'(<g) id="[^"]*"')
_OWN_ID = re.compile(r'( id="|href="#|url\(#)')


@dataclass(frozen=True)
class _Shown:
    exhibit: Exhibit
    number: int
    svg: str  # empty where there was no room for it


def write_report(
    findings: Findings, table: pd.DataFrame, drawn: Sequence[tuple[Exhibit, str]], path: Path
) -> None:
    """`table` is results.tsv, and `drawn` has the SVG of each figure."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("microdart.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "plural": plural,
        "percent": phrases.percent,
        "sentence": phrases.sentence_case,
        "number": "{:,}".format,
    }
    indexes = range(len(findings.comparisons))
    page = templates.get_template("report.html").render(
        findings=findings,
        simulated=findings.study.simulated,
        title=headline.title(findings),
        warnings=headline.warnings(findings),
        outcomes=headline.outcomes(findings),
        trust=headline.trust(findings),
        listings=listings.listings(findings, table),
        lookup=listings.lookup(findings),
        method=phrases.method_name(findings.settings.method),
        method_rows=listings.method_rows(findings),
        sensitivity_rows=listings.sensitivity_rows(findings),
        exclusions=listings.exclusions(findings),
        prevalence=phrases.level(findings.settings.min_prevalence),
        figures=_shown(drawn),
        undrawn=len(indexes) - len(drawn_comparisons(findings)),
        methods=methods_text(findings),
        versions=versions(),
        fonts={face: base64.b64encode(file.read_bytes()).decode() for face, file in FONTS.items()},
    )
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _shown(drawn: Sequence[tuple[Exhibit, str]]) -> list[_Shown]:
    """In the report's order, so that the figures of the findings have the first claim on the room."""
    shown, room = [], FIGURE_BYTES
    ordered = [pair for section in _SECTIONS for pair in drawn if pair[0].section == section]
    for number, (exhibit, svg) in enumerate(ordered, start=1):
        svg = _inline(svg, number)
        size = len(svg.encode())
        shown.append(_Shown(exhibit, number, svg if size <= room else ""))
        room -= size if size <= room else 0
    return shown


def _inline(svg: str, number: int) -> str:
    """An SVG file as an element: shorter, and with IDs of its own. Text is escaped, so only tags match."""
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.S)
    svg = _PATH_DATA.sub(lambda path: path[1] + _SPARE_DIGITS.sub(r"\1", path[2]).replace(" \n", ""), svg)
    svg = _UNUSED_ID.sub(r"\1", _PLACE.sub(r"\1\2", svg))
    svg = re.sub(r"<(?:use|path|g|clipPath) [^>]*>", lambda tag: _OWN_ID.sub(rf"\g<1>f{number}", tag[0]), svg)
    return re.sub(r">\n\s*<", "><", svg)
