"""--by in words. That something is found at one level and not at another is never told as a difference."""

from dataclasses import dataclass

import numpy as np

from microdart.findings import Findings
from microdart.messages import listed, sentence_case
from microdart.report.tables.rows import asv_rows, strongest_calls
from microdart.report.words.phrases import comparison_words

_NAMED = 3


@dataclass(frozen=True)
class Level:
    name: str
    subjects: int
    tally: str  # "2 genera, 5 variants"; empty for none
    strongest: str


@dataclass(frozen=True)
class Overview:
    column: str
    rows: list[Level]
    in_brief: str
    difference: str
    differing: list[tuple[str, str]]  # a rank's count, and its names


def count(findings: Findings) -> int:
    """How many are called in any comparison."""
    return int(np.any([each.called for each in findings.calls[findings.settings.method]], axis=0).sum())


def count_in_parts(findings: Findings) -> int:
    called = [each.called for part in findings.parts for each in part.calls[part.settings.method]]
    return int(np.any(called, axis=0).sum())


def overview(findings: Findings) -> Overview | None:
    if not findings.parts:
        return None
    ranks, by = [*findings.higher_ranks[:1], findings], str(findings.settings.by)
    rows = [level_of([rank.parts[at] for rank in ranks]) for at in range(len(findings.parts))]
    found = [f"{row.name} ({row.tally})" for row in rows if row.tally]
    in_brief = f"Nothing was found within any one {by}."
    if len(found) > 4:
        in_brief = f"There are findings within {len(found)} of the {len(rows)} levels of {by}."
    elif found:
        in_brief = f"There are findings within {by} {listed(found)}."
    tests = [rank.differences for rank in ranks if rank.differences]
    differing = [(each.noun.count(count(each)), _names(each, 0, 40)) for each in tests if count(each)]
    difference = f"No effect was shown to differ from one {by} to another."
    if not tests:
        difference = f"Whether effects differ from one {by} to another could not be tested."
    elif differing:
        difference = f"The effect was found to differ by {by} for {listed([each for each, _ in differing])}."
    if found:
        difference += f" A finding in one {by} and not in another does not by itself show a difference."
    return Overview(by, rows, in_brief, difference, differing)


def level_of(ranks: list[Findings]) -> Level:
    tally = ", ".join(each.noun.count(count(each)) for each in ranks if count(each))
    best = next((each for each in ranks if count(each)), None)
    return Level(
        ranks[0].part_name, ranks[0].samples["subject"].nunique(), tally, _strongest(best) if best else ""
    )


def _strongest(part: Findings) -> str:
    """Of the comparison with most findings, by direction."""
    sizes = [calls.called.sum() for calls in part.calls[part.settings.method]]
    index = max(
        range(len(sizes)), key=lambda at: (sizes[at] > 0, not part.comparisons[at].is_global, sizes[at])
    )
    words = comparison_words(part, index)
    told = [
        f"{sentence_case(words.direction(sign))}: {names}."
        for sign in (1, -1, 0)
        if (names := _names(part, index, _NAMED, sign))
    ]
    return " ".join([f"{words.label}.", *told] if len(sizes) > 1 and not words.is_global else told)


def _names(findings: Findings, index: int, most: int, sign: int = 0) -> str:
    calls = strongest_calls(asv_rows(findings, index))
    names = [f"{row.name} {row.short_id}".strip() for row in calls[calls["direction"] == sign].itertuples()]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
