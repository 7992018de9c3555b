"""A figure of a run as the folder and the page know it: its name, its place and its caption."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from microdart.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_COMPARISONS = 4


@dataclass(frozen=True)
class ListedFigure:
    name: str  # of its files, without the suffix
    draw: Callable[[], Figure]
    section: str  # of the report: findings, community, checks or data; empty for a figure that is only a file
    comparison: int = 0
    title: str = ""
    caption: str = ""
    shows_checks: bool = False  # then it cannot be drawn before they have run
    shows_taxa: bool = False  # the genera, with their bootstrap, which ends later
    is_tree: bool = False  # on a screen, the tree that can be explored takes its place


def drawn_comparisons(findings: Findings) -> list[int]:
    """The first comparison, and then those with most findings."""
    counts = [calls.called.sum() for calls in findings.calls[findings.settings.method]]
    others = sorted(range(1, len(counts)), key=lambda index: -counts[index])
    return sorted([0, *others[: MOST_COMPARISONS - 1]])


def leading_comparison(findings: Findings) -> int:
    """Of those that are drawn and have a direction, the one with most findings."""
    ranks = [*findings.higher_ranks[:1], findings]
    directed = [index for index in drawn_comparisons(findings) if not findings.comparisons[index].is_global]
    return max(
        directed,
        key=lambda index: sum(each.calls[each.settings.method][index].called.sum() for each in ranks),
    )


def file_name(findings: Findings, index: int, figure: str, page: int = 1) -> str:
    """The number keeps names apart where labels differ only in case or in letters that are left out."""
    label = "_".join(re.findall(r"[A-Za-z0-9]+", findings.comparisons[index].label))[:40].rstrip("_")
    parts = [figure, str(index + 1), label] if index else [figure]
    return "_".join(filter(None, [*parts, (f"page{page}" if page > 1 else "")]))
