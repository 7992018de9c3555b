"""The reads behind each finding: by group, as paired lines, over time, or against a number."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from microdart.designs.words import Picture
from microdart.findings import Findings
from microdart.methods.logratios import log_counts
from microdart.report.figures.canvas import MARGIN, RIGHT, Key, Page, boxes, segments
from microdart.report.figures.lettering import text_width
from microdart.report.figures.scales import jitter, page_of_calls
from microdart.report.figures.style import GROUPS, INK, MUTED, QUIET, SMALL, styled
from microdart.report.tables.rows import Which, asv_rows, comparison_index, require_study
from microdart.report.words.phrases import comparison_title

PER_PAGE = 40
_LEFT, _GUTTER, _TITLE, _ZERO = 46.0, 8.0, 19.0, 7.0
_MOST_DRAWN = 25_000  # points on a page; past that they are a smear, and the files grow large
_COATS = 4  # strokes of one path do not darken each other, so they are laid down in several


@dataclass(frozen=True, eq=False)
class _Plan:
    """Where each sample goes across a panel. It is the same in every panel."""

    samples: pd.DataFrame  # subject, series, x from 0 to 1, and the bin that it is averaged in
    series: list[Key]
    ticks: list[tuple[float, str]]
    across: str  # the name of the horizontal axis
    joined: bool  # a line for each subject, in place of a dot for each sample
    by_group: bool  # the means stand apart, as bars


@styled()
def plot_abundance(result: Findings, comparison: Which = None, page: int = 1) -> Figure:
    """Each finding's share of the reads, 40 to a page."""
    index = comparison_index(result, comparison)
    require_study(result)
    calls, told = page_of_calls(asv_rows(result, index), page, PER_PAGE)
    sheet = Page(result, f"{comparison_title(result, index)}: the reads behind each finding")
    if calls.empty:
        return sheet.finish(sheet.top, "There are no findings to show.")
    plan = _plan(result, index)
    counts = result.counts[np.ix_(plan.samples.index, calls.index)]
    reads = result.samples["reads"].to_numpy()[plan.samples.index, None]
    shares = (log_counts(counts) - np.log(reads)) / math.log(10)
    limits = shares.min() - 0.1, max(shares.max() + 0.15, shares.min() + 1.2)
    drawn, thinned = _subjects_to_draw(plan, len(calls))

    columns = 5 if len(calls) > 12 else 4 if len(calls) > 3 else 3
    width = (RIGHT - _LEFT + _GUTTER) / columns - _GUTTER
    height = 53.0 if columns == 5 else 80.0
    top = sheet.legend(_LEFT, sheet.top - 2, plan.series if len(plan.series) > 1 else [], RIGHT - _LEFT)
    strokes: dict[tuple[int, int], list[np.ndarray]] = {}
    owners = plan.samples["subject"] if plan.joined else plan.samples.index
    scatter = (owners.to_numpy() * math.sqrt(2)) % 1 - 0.5  # within the strip of zeros
    for number, row in enumerate(calls.itertuples()):
        left = _LEFT + (width + _GUTTER) * (number % columns)
        upper = top + (height + _TITLE + 4) * (number // columns) + _TITLE
        floor = upper + height - _ZERO
        sheet.text(left, upper - 11.5, row.name, SMALL, "italic", width=width)
        sheet.text(left, upper - 4, row.short_id, SMALL, colour=MUTED if row.name else INK, width=width)
        _frame(
            sheet,
            plan,
            (left, upper, width, height),
            limits,
            number % columns == 0,
            number + columns >= len(calls),
        )
        x = left + width * plan.samples["x"].to_numpy()
        y = np.interp(shares[:, number], limits, (floor, upper))
        _means(sheet, plan, x, y, width)
        y = np.where(counts[:, number] > 0, y, floor + _ZERO * (0.5 + 0.7 * scatter))
        _collect(strokes, plan, drawn, np.column_stack([x, y]))
    crowd = len(set(owners[drawn])) / len(plan.series)
    for (series, _), parts in strokes.items():
        weight = 0.3 if plan.joined else float(np.clip(14 / math.sqrt(crowd), 1, 2.6))
        alpha = float(np.clip((1.8 if plan.joined else 5) / math.sqrt(crowd), 0.12, 0.7))
        sheet.lines(parts, plan.series[series].colour, weight, alpha=alpha, capstyle="round")

    bottom = upper + height
    sheet.text(MARGIN + 4, (top + _TITLE + bottom) / 2, "Share of reads", align="center", upright=True)
    bottom = sheet.paragraph(_LEFT, bottom + 12, plan.across, RIGHT - _LEFT, 7, colour=INK, most=2)
    each = "Each thin line is a subject" if plan.joined else "Each dot is a sample"
    note = (
        f"{told}{each}; the grey strip holds samples with no reads of the ASV. {thinned}Heavy lines are "
        "geometric means, with a zero taken as half a read. These shares are raw: the test also allows for "
        "the rest of the community and for any covariates."
    )
    if ":" in str(result.settings.term) and result.settings.term != result.variable:
        note += f" The panels show {result.variable} alone, not the interaction that was tested."
    return sheet.finish(bottom, note)


def _plan(findings: Findings, index: int) -> _Plan:
    samples, comparison = findings.samples, findings.comparisons[index]
    if comparison.level and samples["group"].nunique() > 4:
        samples = samples[samples["group"].isin([comparison.level, comparison.baseline])]
    variable, picture = findings.variable, findings.design.picture
    over_time = picture is Picture.COURSES
    is_numeric = samples["value"].notna().any()
    if is_numeric and picture is not Picture.DOTS:
        series, keys = _halves(samples, variable)
    else:
        present, series = np.unique(samples["group"].cat.codes, return_inverse=True)
        names = findings.samples["group"].cat.categories
        keys = [Key(names[c] if len(names) > 1 else "All", GROUPS[c % len(GROUPS)]) for c in present]
    table = pd.DataFrame({"subject": samples["subject"], "series": series})
    slot = 1 / len(keys)

    if picture is Picture.PAIRS:
        visit, visits = samples["visit"].cat.codes, samples["visit"].cat.categories
        table = table.assign(x=slot * (series + 0.25 + 0.5 * visit), bin=visit)
        ticks = [(slot * (s + 0.25 + 0.5 * v), visits[v]) for s in range(len(keys)) for v in (0, 1)]
        across = f"Lines run from {visits[0]} (left) to {visits[1]} (right)"
        return _Plan(table, keys, ticks, across, joined=True, by_group=False)
    if over_time or is_numeric:
        values = samples["time" if over_time else "value"]
        room = 0.05 * np.ptp(values) or 1
        low, high = values.min() - room, values.max() + room
        places = [at for at in MaxNLocator(3).tick_values(low, high) if low <= at <= high]
        ticks = [((at - low) / (high - low), f"{at + 0:.6g}") for at in places]
        # Halfway between bins of equal width, which may be nearly empty, and of equal size, which bunch up.
        bins = np.ceil(
            (values.rank(pct=True) + (values - low) / (high - low))
            / 2
            * min(max(len(values) // (8 * len(keys)), 2), 6)
        )
        table = table.assign(x=(values - low) / (high - low), bin=bins)
        name = findings.settings.time if over_time else variable
        return _Plan(table, keys, ticks, f"Horizontal axes: {name}", over_time, by_group=False)
    offsets = table.groupby("series")["subject"].transform(lambda part: jitter(len(part)))
    table = table.assign(x=slot * (series + 0.5 + 0.55 * offsets), bin=0)
    ticks = [(slot * (number + 0.5), key.text) for number, key in enumerate(keys)]
    across = f"Horizontal axes: {variable}, in the order of the legend"
    return _Plan(table, keys, ticks, across, joined=False, by_group=True)


def _halves(samples: pd.DataFrame, variable: str) -> tuple[np.ndarray, list[Key]]:
    """Time takes the horizontal axis, so a tested number is shown as a lower and an upper half."""
    ordered = samples.sort_values(["visit", "time"], kind="stable")
    values = ordered.groupby("subject")["value"].last()
    cut = min(values.median(), values[values < values.max()].max())
    keys = [Key(f"{variable} up to {cut:.4g}", GROUPS[0]), Key(f"{variable} above {cut:.4g}", GROUPS[1])]
    return (samples["subject"].map(values) > cut).to_numpy().astype(int), keys


def _subjects_to_draw(plan: _Plan, panels: int) -> tuple[np.ndarray, str]:
    every = math.ceil(len(plan.samples) * panels / _MOST_DRAWN)
    subjects = plan.samples.groupby("series")["subject"].rank(method="dense").to_numpy() - 1
    told = f"One subject in {every} is drawn, and the means are of all. " if every > 1 else ""
    return subjects % every == 0, told


def _frame(
    page: Page,
    plan: _Plan,
    box: tuple[float, float, float, float],
    limits: tuple[float, float],
    is_first: bool,
    is_last: bool,
) -> None:
    left, top, width, height = box
    floor = top + height - _ZERO
    powers = np.arange(math.ceil(limits[0] + 0.06 * np.ptp(limits)), math.floor(limits[1]) + 1)
    heights = np.interp(powers, limits, (floor, top))
    page.shapes(boxes(left, floor, left + width, floor + _ZERO), "#EFEFEF", layer=0)
    page.lines(segments(left, heights, left + width, heights), "#E2E2E2", 0.3, layer=0)
    page.lines([[(left, top), (left, top + height), (left + width, top + height)]], QUIET, 0.5)
    if is_first:
        page.text(left - 3, floor + _ZERO / 2 + 1, "0", SMALL, colour=MUTED, align="right")
        for power, y in list(zip(powers, heights, strict=True))[:: -1 - len(powers) // 6]:
            label = f"{10.0 ** (power + 2):.{max(-power - 2, 0)}f}%"
            page.text(left - 3, y, label, SMALL, colour=MUTED, align="right")
    room = width * np.diff([at for at, _ in plan.ticks]).min(initial=1) - 1.5
    if is_last and all(text_width(label, SMALL) <= room for _, label in plan.ticks):
        for at, label in plan.ticks:
            if text_width(label, SMALL) < 2 * min(at, 1 - at) * width + _GUTTER:
                page.text(left + width * at, top + height + 5, label, SMALL, colour=MUTED, align="center")


def _means(page: Page, plan: _Plan, x: np.ndarray, y: np.ndarray, width: float) -> None:
    series, bins = plan.samples["series"].to_numpy(), plan.samples["bin"].to_numpy()
    lines = []
    for number in range(len(plan.series)):
        cells = [(series == number) & (bins == each) for each in np.unique(bins[series == number])]
        line = np.array([(x[cell].mean(), y[cell].mean()) for cell in cells])
        lines.append(
            line + np.array([[-0.38, 0], [0.38, 0]]) * width / len(plan.series) if plan.by_group else line
        )
    if plan.by_group:
        page.lines(lines, INK, 1.1, layer=4)
        return
    page.lines(lines, "white", 3, layer=3, capstyle="round", joinstyle="round")
    for line, key in zip(lines, plan.series, strict=True):
        page.lines([line], key.colour, 1.6, layer=4, capstyle="round", joinstyle="round")


def _collect(
    strokes: dict[tuple[int, int], list[np.ndarray]], plan: _Plan, drawn: np.ndarray, points: np.ndarray
) -> None:
    """Add one panel's lines or dots, by series and coat. A dot is a very short line with round ends."""
    series, subject = plan.samples["series"].to_numpy(), plan.samples["subject"].to_numpy()
    order = np.lexsort((points[:, 0], subject, series))
    order = order[drawn[order]]
    if plan.joined:
        cuts = np.flatnonzero((np.diff(subject[order]) != 0) | (np.diff(series[order]) != 0)) + 1
        starts, parts = order[np.r_[0, cuts]], np.split(points[order], cuts)
    else:
        starts, parts = order, list(np.stack([points[order], points[order] + (0.02, 0)], axis=1))
    for number, (owner, part) in enumerate(zip(series[starts].tolist(), parts, strict=True)):
        strokes.setdefault((owner, number % _COATS), []).append(part)
