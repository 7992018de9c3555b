"""The report's tables, as text ready to show."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microdart.community.survey import MEASURES
from microdart.findings import Findings
from microdart.report.tables.results import flags_of, survivals
from microdart.report.tables.rows import SIZE_NAMES, asv_rows, shown_sizes, strongest_calls
from microdart.report.words.community import measure_name, size_text
from microdart.report.words.headline import called_anywhere, what_could_have_shown
from microdart.report.words.names import readable
from microdart.report.words.natural import Teller, sizes
from microdart.report.words.phrases import (
    comparison_title,
    comparison_words,
    fold,
    grade,
    method_name,
    p_text,
    percent,
    size_meaning,
)

# These keep a report small enough to mail. The report says when one applies.
MOST_FINDINGS = 2_000
MOST_LOOKUP_CELLS = 24_000

CHECK_NAMES = {
    "zero_0.1": "zeros taken as 0.1",
    "zero_1": "zeros taken as 1",
    "other_reference": "another reference",
    "without_top_subject": "the most influential subject left out",
}
_Verdict = tuple[str, str, str, list[str]]  # clade, name, ID, and what was found


@dataclass(frozen=True)
class Listing:
    """The findings of one comparison, clade by clade."""

    index: int
    title: str
    measure: str  # what a size is the ratio of; empty for a global test
    order: str  # of the natural numbers in a cell; empty where there are none
    count: int
    rows: list[dict[str, Any]]
    remark: str


def listings(findings: Findings) -> list[Listing]:
    most = max(MOST_FINDINGS // max(called_anywhere(findings).any(axis=1).sum(), 1), 10)
    return [_listing(findings, index, most) for index in range(len(findings.comparisons))]


def taxa_listings(findings: Findings) -> list[tuple[Findings, list[Listing]]]:
    """The genera and the families. Each row also says how many of the taxon's variants agree with it."""
    found = [(taxa, listings(taxa)) for taxa in findings.higher_ranks]
    for taxa, lists in found:
        for listing in lists:
            rows, places = asv_rows(findings, listing.index), findings.places_in(taxa)
            for row in listing.rows:
                signs = rows["direction"][rows["called"] & (places == row["Index"])]
                agreeing = int((signs == row["direction"]).sum())
                row |= {
                    "tested": (places == row["Index"]).sum(),
                    "agreeing": agreeing,
                    "contrary": int((signs * row["direction"] < 0).sum()),
                }
    return found


def level_listings(findings: Findings) -> list[tuple[Findings, Listing]]:
    """Those of the levels of --by, or of a screen's columns, that have findings: the genera first."""
    ranks = [*findings.higher_ranks[:1], findings, *(findings.higher_ranks[1:] if findings.screened else ())]
    found = [
        (part, int(index))
        for parts in zip(*(rank.parts or rank.screened for rank in ranks), strict=True)
        for part in parts
        for index in np.flatnonzero(called_anywhere(part).any(axis=1))
    ]
    return [(part, _listing(part, index, max(MOST_FINDINGS // 2 // len(found), 5))) for part, index in found]


def _listing(findings: Findings, index: int, most: int) -> Listing:
    calls, teller = strongest_calls(asv_rows(findings, index)), Teller(findings, index)
    shown = calls.head(most)
    by_clade = shown.iloc[np.argsort(pd.factorize(shown["clade"])[0], kind="stable")]
    checks, flags = survivals(findings)[:, index].T, flags_of(findings, index)
    rows = [
        {
            **row._asdict(),
            "words": teller.direction(row.Index, row.direction),
            "carried": teller.carried(row.Index),
            "amounts": teller.amounts(row.Index),
            "sizes": sizes(row),
            "size": max((getattr(row, part) for part in shown_sizes(row)), key=abs, default=math.nan),
            "p_text": p_text(row.adjusted_p),
            "rate": percent(row.stability),
            "grade": grade(row.stability),
            "passed": int(np.nansum(checks[row.Index])),
            "checked": int(np.isfinite(checks[row.Index]).sum()),
            "failed": [
                text for text, held in zip(CHECK_NAMES.values(), checks[row.Index], strict=True) if held == 0
            ],
            "flag": re.sub("contaminant$", "likely contaminant", flags[row.Index]),
        }
        for row in by_clade.itertuples()
    ]
    remark = what_could_have_shown(findings, index) if calls.empty else ""
    if len(calls) > most:
        remark = f"These are the {most:,} with the smallest p-values. results.xlsx has all {len(calls):,}."
    measure = "" if findings.comparisons[index].is_global else size_meaning(findings, index)
    order = teller.order if teller.has_numbers else ""
    return Listing(index, comparison_title(findings, index), measure, order, len(calls), rows, remark)


def lookup(findings: Findings) -> tuple[list[_Verdict], list[_Verdict]]:
    """The taxa, and the most abundant ASVs."""
    taxa = [
        (clade, name, f"(whole {each.noun.one})", verdicts)
        for each in findings.higher_ranks
        for clade, name, _, verdicts in _verdicts(each)
    ]
    return taxa, _verdicts(findings)


def _verdicts(findings: Findings) -> list[_Verdict]:
    several = len(findings.comparisons) > 1
    first = asv_rows(findings, 0).head(MOST_LOOKUP_CELLS // (3 + len(findings.comparisons)))
    verdicts: list[list[str]] = [[] for _ in first.index]
    for index in range(len(findings.comparisons)):
        words, title = (
            comparison_words(findings, index),
            f"{comparison_title(findings, index)}: " if several else "",
        )
        for asv, sign in asv_rows(findings, index).head(len(first)).query("called")["direction"].items():
            verdicts[asv].append(title + words.direction(sign))
    return list(zip(first["clade"], first["name"], first["short_id"], verdicts, strict=True))


def confirmed_rows(findings: Findings) -> list[tuple[str, ...]]:
    """The genera first: name, rank, quantity, the two sizes, the p-value and the verdict."""
    if findings.confirmed is None:
        return []
    table = findings.confirmed.sort_values("rank", key=lambda ranks: ranks != "genus", kind="stable").head(
        MOST_FINDINGS
    )
    rows = []
    for row, name, taxon in zip(
        table.itertuples(), readable(table["name"]), readable(table["taxon"]), strict=True
    ):
        verdict = row.match
        if not math.isnan(row.p_value):
            verdict = (
                "confirmed"
                if row.confirmed
                else f"not confirmed; {'same' if row.same_direction else 'other'} way"
            )
        sizes = (
            "" if math.isnan(each) else f"×{fold(each)}" for each in (row.earlier_log2_size, row.log2_size)
        )
        rank = "variant" if row.rank == "asv" else row.rank
        rows.append(
            (
                name if name == taxon else f"{taxon} {name}",
                rank,
                SIZE_NAMES.get(row.quantity, row.quantity),
                *sizes,
                p_text(row.p_value),
                verdict,
            )
        )
    return rows


def community_rows(findings: Findings) -> list[tuple[str, str, str, str]]:
    """community.tsv: the comparison, the measure, its size and its p-value."""
    return [
        (
            comparison_title(findings, index := test.Index // len(MEASURES)),
            measure_name(findings, test.measure),
            size_text(findings, index, test),
            p_text(test.p_value),
        )
        for test in findings.whole_community.tests.itertuples()
    ]


def method_rows(findings: Findings, summary: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "comparison": comparison_title(findings, number // len(findings.calls)),
            "method": method_name(row["method"]),
            "is_headline": row["method"] == findings.settings.method,
            "cells": [
                f"{row['called']:,}",
                percent(row["shuffles_with_calls"]),
                "" if math.isnan(row["shuffles_mean_calls"]) else f"{row['shuffles_mean_calls']:,.1f}",
                percent(row["share_rate_up_to_0.1"]),
                percent(row["share_rate_above_0.8"]),
            ],
        }
        for number, row in enumerate(summary.to_dict("records"))
    ]


def sensitivity_rows(findings: Findings) -> list[tuple[str, int, int]]:
    """Each check that was made, how many findings held, and of how many."""
    checks = (findings.sensitivity or {}).items()
    return [
        (CHECK_NAMES[name], int(np.nansum(held)), int(np.isfinite(held).sum()))
        for name, held in checks
        if np.isfinite(held).any()
    ]


def exclusions(findings: Findings) -> dict[str, list[tuple[str, int]]]:
    """How many samples and ASVs were left out for each reason. It holds no IDs."""
    kinds = (
        re.sub("^summed into .*", "summed into another", reason).partition(":")[0]
        for reason in findings.excluded_asvs["reason"]
    )
    return {
        "samples": Counter(findings.excluded_samples["reason"]).most_common(),
        "ASVs": Counter(kinds).most_common(),
    }
