"""The report's tables, as text ready to show."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microdart.findings import Findings
from microdart.report.tables.results import summary_table
from microdart.report.tables.rows import asv_rows, strongest_calls
from microdart.report.words.headline import FRAGILE, what_could_have_shown
from microdart.report.words.phrases import (
    comparison_title,
    fold,
    interval,
    method_name,
    p_text,
    percent,
)
from microdart.stability.bootstrap import MOSTLY
from microdart.stability.sensitivity import CHECKS

# These keep a report small enough to mail. The report says when one applies.
MOST_FINDINGS = 2_500
MOST_LOOKUP_CELLS = 24_000

CHECK_NAMES = dict(
    zip(
        CHECKS,
        [
            "zeros taken as 0.1",
            "zeros taken as 1",
            "another reference",
            "the most influential subject left out",
        ],
        strict=True,
    )
)


@dataclass(frozen=True)
class Listing:
    """The findings of one comparison, clade by clade."""

    title: str
    measure: str  # empty for a global test
    count: int
    rows: list[dict[str, Any]]
    remark: str


def listings(findings: Findings, table: pd.DataFrame) -> list[Listing]:
    """`table` is results.tsv."""
    size = len(findings.asvs)
    parts = [table.iloc[start : start + size].reset_index(drop=True) for start in range(0, len(table), size)]
    most = max(MOST_FINDINGS // max(sum(part["called"].any() for part in parts), 1), 10)
    return [_listing(findings, index, part, most) for index, part in enumerate(parts)]


def _listing(findings: Findings, index: int, table: pd.DataFrame, most: int) -> Listing:
    calls, words = strongest_calls(asv_rows(findings, index)), findings.comparisons[index]
    shown = calls.head(most)
    by_clade = shown.iloc[np.argsort(pd.factorize(shown["clade"])[0], kind="stable")]
    checks = table[[f"survives_{name}" for name in CHECKS]].to_numpy(dtype=float, na_value=np.nan)
    rows = [
        {
            **row._asdict(),
            "words": words.direction(row.direction),
            "fold": fold(row.effect),
            "interval": interval(row.low, row.high),
            "p_text": p_text(row.p_value),
            "rate": percent(row.stability),
            "grade": "stable" if row.stability > MOSTLY else "fragile" if row.stability < FRAGILE else "",
            "passed": int(np.nansum(checks[row.Index])),
            "checked": int(np.isfinite(checks[row.Index]).sum()),
            "failed": [
                text for text, held in zip(CHECK_NAMES.values(), checks[row.Index], strict=True) if held == 0
            ],
            "prevalence": table.at[row.Index, "prevalence"],
            "flag": table.at[row.Index, "flag"],
        }
        for row in by_clade.itertuples()
    ]
    remark = what_could_have_shown(findings, index) if calls.empty else ""
    if len(calls) > most:
        remark = f"These are the {most:,} with the smallest p-values. results.xlsx has all {len(calls):,}."
    measure = "" if findings.comparisons[index].is_global else words.axis
    return Listing(comparison_title(findings, index), measure, len(calls), rows, remark)


def lookup(findings: Findings) -> list[tuple[str, str, str, list[int | None]]]:
    """The most abundant ASVs: clade, name, ID, and for each comparison the direction if it is a finding."""
    most = MOST_LOOKUP_CELLS // (3 + len(findings.comparisons))
    parts = [asv_rows(findings, index).head(most) for index in range(len(findings.comparisons))]
    verdicts = np.column_stack([np.where(part["called"], part["direction"], None) for part in parts]).tolist()
    return list(zip(parts[0]["clade"], parts[0]["name"], parts[0]["short_id"], verdicts, strict=True))


def method_rows(findings: Findings) -> list[dict[str, Any]]:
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
        for number, row in enumerate(summary_table(findings).to_dict("records"))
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
    kinds = (reason.partition(":")[0] for reason in findings.excluded_asvs["reason"])
    return {
        "samples": Counter(findings.excluded_samples["reason"]).most_common(),
        "ASVs": Counter(kinds).most_common(),
    }
