"""Ticks, colours and paging that several figures use alike."""

import math
from collections import Counter

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb

from microdart.findings import Findings
from microdart.messages import InputError, plural
from microdart.report.figures.canvas import Key
from microdart.report.figures.style import CATEGORIES, DIRECTION, EITHER, QUIET
from microdart.report.tables.rows import leading_calls
from microdart.report.words.phrases import sentence_case

DIRECTION_MARKER = {1: "^", -1: "v", 0: "D"}
# Ratios between ticks, with the digits that each tick is rounded to: √10 gives 0.3, 1, 3, 10.
_FOLD_STEPS = {1.02: 3, 1.05: 3, 1.1: 2, 1.2: 2, math.sqrt(2): 2, 2: 3, math.sqrt(10): 1, 10: 1}
_GOLDEN = (math.sqrt(5) - 1) / 2


def fold_range(*values: pd.Series) -> tuple[float, float]:
    """The log2 limits of an axis that holds the values and "no change", with a little room."""
    known = np.nan_to_num(np.concatenate([[0.0], *values]), posinf=0, neginf=0)
    room = max(0.06 * np.ptp(known), 0.03)
    return known.min() - room, known.max() + room


def fold_ticks(low: float, high: float, most: int) -> tuple[np.ndarray, list[str]]:
    """At most about `most` places in log2, one of them at "no change", and their fold changes."""
    step, digits = next(
        ((math.log2(each), d) for each, d in _FOLD_STEPS.items() if (high - low) / math.log2(each) <= most),
        (math.log2(10) * math.ceil((high - low) / most / math.log2(10)), 1),
    )
    even = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    ticks = {}
    for at in even:
        if abs(at) >= 12:  # too long to write out, and perhaps too large for a float
            ticks[at] = f"1e{at * math.log10(2):.3g}"
        elif low <= math.log2(value := float(f"{2.0**at:.{digits}g}")) <= high:
            ticks[math.log2(value)] = f"{value:g}"
    return np.array(list(ticks)), list(ticks.values())


def surprise(p_values: pd.Series | np.ndarray) -> np.ndarray:
    """−log10 p, finite at p = 0, and 0 where there is no p-value."""
    return np.abs(np.log10(np.clip(np.nan_to_num(np.asarray(p_values), nan=1.0), 1e-300, 1)))


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """The colour thinned with white. Unlike transparency, it prints the same everywhere."""
    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))


def jitter(size: int) -> np.ndarray:
    """Offsets between −0.5 and 0.5 that fill the width evenly, with no random numbers."""
    return (np.arange(size) * _GOLDEN + 0.5) % 1 - 0.5


def phylum_colours(rows: pd.DataFrame) -> dict[str, str]:
    """For the phyla with findings, and then those with most ASVs. The others are grey."""
    ranked = [name for name, _ in Counter(filter(None, rows["phylum"])).most_common()]
    found = set(rows["phylum"][rows["called"]])
    chosen = sorted(ranked, key=lambda name: name not in found)[: len(CATEGORIES)]
    return dict(zip(sorted(chosen, key=ranked.index), CATEGORIES, strict=False))


def phylum_keys(rows: pd.DataFrame) -> list[Key]:
    colours = phylum_colours(rows)
    others = [Key("Other or unknown", QUIET)] if colours and not rows["phylum"].isin(colours).all() else []
    return [Key(name, colour) for name, colour in colours.items()] + others


def direction_keys(findings: Findings, index: int) -> list[Key]:
    if findings.comparisons[index].is_global:
        return [Key("Differs, in no one direction", EITHER, DIRECTION_MARKER[0])]
    words = findings.comparisons[index]
    return [Key(sentence_case(words.direction(s)), DIRECTION[s], DIRECTION_MARKER[s]) for s in (1, -1)]


def page_of_calls(rows: pd.DataFrame, page: int, size: int) -> tuple[pd.DataFrame, str]:
    """Findings in the order of `leading_calls`, and a sentence that says so if these are not all."""
    calls = leading_calls(rows)
    pages = max(math.ceil(len(calls) / size), 1)
    if page not in range(1, pages + 1):
        raise InputError(f"There is no page {page}: this figure has {plural(pages, 'page')}.")
    shown = calls.iloc[(page - 1) * size : page * size]
    first = (page - 1) * size + 1
    told = (
        f"Shown are findings {first} to {first + len(shown) - 1} of {len(calls):,}, taking the strongest of "
        "each taxon first. "
    )
    return shown.sort_values("p_value", kind="stable"), told if pages > 1 else ""
