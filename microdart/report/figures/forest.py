"""The sizes of each finding, with their intervals: the odds of carrying it, and the amount in carriers."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from microdart.findings import Findings
from microdart.messages import InputError
from microdart.report.figures.canvas import MARGIN, RIGHT, Page, dots, segments
from microdart.report.figures.lettering import text_width
from microdart.report.figures.scales import fold_ticks, is_shown, page_of_calls, part_range
from microdart.report.figures.style import SMALL, styled
from microdart.report.look import DIRECTION, FAINT, INK, MUTED, QUIET, Key, direction_keys
from microdart.report.tables.rows import (
    PARTS,
    Which,
    asv_rows,
    comparison_index,
    drawn_parts,
    require_study,
    shown_parts,
)
from microdart.report.words.phrases import (
    comparison_title,
    fold,
    interval,
    p_text,
    sentence_case,
    size_meaning,
)

PER_PAGE = 60
_ROW = 9.0
_NUMBERS, _P_VALUES = 58.0, 34.0  # their widths


def index_with_effects(result: Findings, comparison: Which) -> int:
    index = comparison_index(result, comparison)
    require_study(result)
    if result.comparisons[index].is_global:
        raise InputError("The global test has no fold changes to draw. Name one of the other comparisons.")
    return index


@styled()
def plot_forest(result: Findings, comparison: Which = None, page: int = 1) -> Figure:
    """The findings' odds of being carried and fold changes in carriers, with 95% intervals; 60 to a page."""
    index = index_with_effects(result, comparison)
    calls, told = page_of_calls(asv_rows(result, index), page, PER_PAGE)
    sheet = Page(result, f"{comparison_title(result, index)}: the size of each finding")
    if calls.empty:
        return sheet.finish(sheet.top, "There are no findings to show.")
    size = [np.mean([getattr(row, part) for part in shown_parts(row)] or 0) for row in calls.itertuples()]
    calls, parts = (
        calls.iloc[np.lexsort((np.negative(size), -calls["direction"]))],
        drawn_parts(calls) or ["effect"],
    )
    widest = max(text_width(f"{row.name}  {row.short_id}", SMALL) for row in calls.itertuples())
    left, top = MARGIN + min(widest + 8, 150 if len(parts) < 3 else 110), sheet.top + 10
    width, bottom = (RIGHT - _P_VALUES - left) / len(parts), top + _ROW * len(calls)
    sheet.text(RIGHT, top - 6, "Adjusted p", SMALL, "bold", align="right")
    sheet.lines(segments(MARGIN, top, RIGHT, top), QUIET, 0.4)
    for number, row in enumerate(calls.itertuples()):
        y = top + _ROW * (number + 0.5)
        sheet.name(MARGIN, y, row.name, row.short_id, left - MARGIN - 4)
        sheet.text(RIGHT, y, p_text(row.adjusted_p), SMALL, align="right")
    for number, part in enumerate(parts):
        _panel(sheet, calls, part, left + width * number, width, top)

    label = f"{sentence_case(size_meaning(result, index))}, with its 95% interval"
    middle, room = (left + RIGHT - _P_VALUES) / 2, RIGHT - _P_VALUES - left
    bottom = sheet.paragraph(middle, bottom + 13, label, room, 7, colour=INK, align="center", most=3)
    keys = [
        *(Key(key.text, key.colour, "o") for key in direction_keys(result, index)),
        *[Key("Not the part that differs", QUIET, "o")] * (len(parts) > 1),
        Key("Found with a group of relatives", INK, "o", hollow=True),
    ]
    note = (
        f"{told}Each interval is for one ASV alone, and does not allow for its having been picked from many. "
        + "A row is empty where that part could not be estimated, as when everyone carries the ASV."
        * (len(parts) > 1)
    )
    return sheet.finish(sheet.legend(MARGIN, bottom + 3, keys, RIGHT - MARGIN) - 3, note)


def _panel(page: Page, calls: pd.DataFrame, part: str, left: float, width: float, top: float) -> None:
    """An axis, and beside it the numbers of the findings that differ in this part."""
    estimate, low, high = (calls[part + end].to_numpy() for end in ("", "_low", "_high"))
    shown, limits, span = is_shown(calls, part), part_range(calls, part), width - _NUMBERS - 4
    page.text(left, top - 6, sentence_case(PARTS[part]), SMALL, "bold")
    for at in np.flatnonzero(shown):
        numbers = f"{fold(estimate[at])} ({interval(low[at], high[at])})"
        page.text(left + span + 3, top + _ROW * (at + 0.5), numbers, SMALL, width=_NUMBERS)
    axes = page.axes(left, top, span, _ROW * len(calls))
    axes.set_xticks(*fold_ticks(*limits, max(int(span / 24), 2)))
    axes.set(xlim=limits, ylim=(len(calls) - 0.5, -0.5), yticks=[], axisbelow=True)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=FAINT, linewidth=0.4)
    axes.axvline(0, color=MUTED, linewidth=0.6)
    colours = np.where(shown, calls["direction"].map(DIRECTION), QUIET)
    for colour in dict.fromkeys(colours):
        here = (colours == colour) & ~np.isnan(estimate)
        axes.hlines(np.flatnonzero(here), low[here], high[here], colour, linewidth=0.9)
        for hollow in (False, True):
            places = np.flatnonzero(here & ((calls["layer"] > 1) == hollow))
            axes.plot(estimate[places], places, **dots(colour, "o", 3.8, hollow))
