"""The size of each finding, with its interval."""

import numpy as np
from matplotlib.figure import Figure

from microdart.findings import Findings
from microdart.messages import InputError
from microdart.report.figures.canvas import MARGIN, RIGHT, Key, Page, dots, segments
from microdart.report.figures.lettering import text_width
from microdart.report.figures.scales import fold_range, fold_ticks, page_of_calls
from microdart.report.figures.style import DIRECTION, DOWN, FAINT, INK, MUTED, QUIET, SMALL, UP, styled
from microdart.report.tables.rows import Which, asv_rows, comparison_index, require_study
from microdart.report.words.phrases import comparison_title, fold, interval, p_text, sentence_case

PER_PAGE = 60
_ROW = 9.0
_NUMBERS = RIGHT - 104


def index_with_effects(result: Findings, comparison: Which) -> int:
    index = comparison_index(result, comparison)
    require_study(result)
    if result.comparisons[index].is_global:
        raise InputError("The global test has no fold changes to draw. Name one of the other comparisons.")
    return index


@styled()
def plot_forest(result: Findings, comparison: Which = None, page: int = 1) -> Figure:
    """Fold changes of the findings with 95% intervals, 60 to a page."""
    index = index_with_effects(result, comparison)
    calls, told = page_of_calls(asv_rows(result, index), page, PER_PAGE)
    sheet = Page(result, f"{comparison_title(result, index)}: the size of each finding")
    if calls.empty:
        return sheet.finish(sheet.top, "There are no findings to show.")
    calls, words = calls.sort_values("effect", ascending=False, kind="stable"), result.comparisons[index]
    widest = max(text_width(f"{row.name}  {row.short_id}", SMALL) for row in calls.itertuples())
    left, right = MARGIN + min(widest + 8, 175), _NUMBERS - 8
    low, high = fold_range(calls["low"], calls["high"])
    low, high = min(low, -high / 2), max(high, -low / 2)  # both directions need room for their words
    zero = left + (right - left) * -low / (high - low)

    top = 3 + max(
        sheet.paragraph(
            zero - 4,
            sheet.top,
            "← " + sentence_case(words.down),
            zero - left + 20,
            SMALL,
            "bold",
            DOWN,
            "right",
            4,
        ),
        sheet.paragraph(
            zero + 4, sheet.top, sentence_case(words.up) + " →", right - zero, SMALL, "bold", UP, most=4
        ),
    )
    bottom = top + _ROW * len(calls)
    sheet.text(_NUMBERS, top - 6.75, "Estimate (95% CI)", SMALL, "bold")
    sheet.text(RIGHT, top - 6.75, "p-value", SMALL, "bold", align="right")
    sheet.lines(segments(MARGIN, top, RIGHT, top), QUIET, 0.4)
    for number, row in enumerate(calls.itertuples()):
        y = top + _ROW * (number + 0.5)
        sheet.name(MARGIN, y, row.name, row.short_id, left - MARGIN - 4)
        sheet.text(_NUMBERS, y, f"{fold(row.effect)} ({interval(row.low, row.high)})", SMALL, width=78)
        sheet.text(RIGHT, y, p_text(row.p_value), SMALL, align="right")

    axes = sheet.axes(left, top, right - left, bottom - top)
    axes.set_xticks(*fold_ticks(low, high, 8))
    axes.set(xlim=(low, high), ylim=(len(calls) - 0.5, -0.5), yticks=[], axisbelow=True)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=FAINT, linewidth=0.4)
    axes.axvline(0, color=MUTED, linewidth=0.6)
    for sign in (1, -1):
        here = (calls["direction"] == sign).to_numpy()
        axes.hlines(
            np.flatnonzero(here), calls["low"][here], calls["high"][here], DIRECTION[sign], linewidth=0.9
        )
        for hollow in (False, True):
            shown = here & ((calls["layer"] > 1) == hollow).to_numpy()
            axes.plot(calls["effect"][shown], np.flatnonzero(shown), **dots(DIRECTION[sign], "o", 4, hollow))
    bottom = sheet.paragraph(
        (left + right) / 2, bottom + 13, words.axis, right - left, 7, colour=INK, align="center", most=3
    )
    keys = [Key("Found on its own", INK, "o"), Key("Found with a group of relatives", INK, "o", hollow=True)]
    note = (
        f"{told}Each interval is for one ASV alone, and does not allow for its having been picked from many."
    )
    return sheet.finish(sheet.legend(MARGIN, bottom + 3, keys, RIGHT - MARGIN) - 3, note)
