"""The report's first screen, in plain words: what was found, and how far to trust it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from microdart.findings import Findings
from microdart.messages import plural
from microdart.methods import method_named
from microdart.report.tables.results import summary_table
from microdart.report.tables.rows import asv_rows, strongest_calls
from microdart.report.words.names import unclassified
from microdart.report.words.natural import Teller, ToldSize, sizes
from microdart.report.words.phrases import (
    comparison_title,
    comparison_words,
    fold,
    level,
    percent,
    sentence_case,
)
from microdart.stability.bootstrap import MOSTLY

FRAGILE = 0.5  # a finding that is called in fewer resamples than this
_IN_FULL = 3  # comparisons
_MOST_TOLD, _MOST_NAMED = 3, 6  # taxa of one direction


@dataclass(frozen=True)
class Taxon:
    name: str
    count: int
    share: str  # "3 of 12 variants"
    is_fragile: bool
    contrary: int  # findings of the same taxon in the other direction
    # Of its strongest finding:
    asv: int  # the position among the tested ASVs
    short_id: str
    course: str  # what each group did, in a design over time
    numbers: list[tuple[str, ToldSize]]  # "carried by 62% in A and 31% in B", and the model's size for that


@dataclass(frozen=True)
class Side:
    """The findings of one direction."""

    sign: int
    heading: str
    taxa: list[Taxon]  # told in full
    named: list[Taxon]  # told by name and count alone
    unlisted: int  # findings


@dataclass(frozen=True)
class Outcome:
    index: int
    title: str
    sides: list[Side]
    remark: str


@dataclass(frozen=True)
class TrustPoint:
    """One thing to know about how far to trust the result."""

    lead: str
    text: str
    is_caution: bool = False


def called_anywhere(findings: Findings) -> np.ndarray:
    """comparisons × ASVs."""
    return np.array([calls.called for calls in findings.calls[findings.settings.method]])


def title(findings: Findings) -> str:
    count, total = int(called_anywhere(findings).any(axis=0).sum()), len(findings.asvs)
    if not count:
        return f"None of {total:,} bacterial variants was shown to {findings.question}"
    verb = "was" if count == 1 else "were"
    return f"{count:,} of {total:,} bacterial variants {verb} found to {findings.question}"


def warnings(findings: Findings) -> list[str]:
    """Latest first: the negative control and the model bear more on the list than the reading of files."""
    return [note.text for note in reversed(findings.all_notes) if note.warning]


def outcomes(findings: Findings) -> tuple[list[Outcome], str]:
    """Each comparison, or the few with most findings and a sentence on the rest."""
    counts, comparisons = called_anywhere(findings).sum(axis=1), findings.comparisons
    ranked = sorted(range(len(counts)), key=lambda index: (comparisons[index].is_global, -counts[index]))
    shown = sorted(ranked[:_IN_FULL])
    others = ranked[_IN_FULL:]
    rest = (
        f"Further down: {plural(len(others), 'more comparison')}, with "
        f"{plural(int(counts[others].sum()), 'finding')}."
    )
    return [_outcome(findings, index, len(counts) == 1) for index in shown], rest * bool(others)


def _outcome(findings: Findings, index: int, is_alone: bool) -> Outcome:
    rows, comparison = asv_rows(findings, index), comparison_words(findings, index)
    calls, heading = strongest_calls(rows), comparison_title(findings, index)
    if calls.empty:
        return Outcome(index, heading, [], what_could_have_shown(findings, index))
    if comparison.is_global:
        remark = f"{plural(len(calls), 'finding')}. This test gives no direction or size."
        return Outcome(index, heading, [], remark)
    teller, sides = Teller(findings, index), []
    told, most = (_MOST_TOLD, _MOST_TOLD + _MOST_NAMED) if is_alone else (0, _MOST_TOLD)
    for sign in (1, -1):
        own, words = calls[calls["direction"] == sign], comparison.direction(sign)
        taxa = _taxa(rows, own, teller, words, most)
        count = plural(len(own), "variant") if len(own) else "none"
        unlisted = len(own) - sum(taxon.count for taxon in taxa)
        sides.append(Side(sign, f"{sentence_case(words)}: {count}", taxa[:told], taxa[told:], unlisted))
    steps = findings.cells.steps
    remark = (
        "Numbers are for each taxon's strongest variant. "
        + f"Arrows run from {steps[0]} to {steps[-1]}. " * findings.cells.over_time
        + f"× is the model's {size_meaning(findings, index)}, with its 95% interval."
    )
    return Outcome(index, heading, sides, remark * is_alone)


def size_meaning(findings: Findings, index: int) -> str:
    comparison = findings.comparisons[index]
    is_double = findings.cells.over_time and findings.variable
    return f"{'ratio of changes' if is_double else 'ratio'} ({comparison.scale})"


def _taxa(rows: pd.DataFrame, calls: pd.DataFrame, teller: Teller, heading: str, most: int) -> list[Taxon]:
    """`calls` are those of one direction, the strongest first."""
    kin = rows["taxon"].where(rows["taxon"] != "", rows["short_id"])
    tested, taxa = kin.value_counts(), []
    for name, members in list(calls.groupby(kin[calls.index], sort=False))[:most]:
        best, among = next(members.itertuples()), tested[name]
        contrary = int((rows["called"] & (kin == name) & (rows["direction"] != best.direction)).sum())
        if members["name"].nunique() == 1 and best.name not in ("", name) and not best.full_name:
            name, among = best.name, (rows["name"] == best.name).sum()  # all are of one species
        course = teller.direction(best.Index, best.direction)
        taxa.append(
            Taxon(
                name=unclassified(str(name)),
                count=len(members),
                share=f"{len(members)} of {plural(among, 'variant')}" if best.taxon else "",
                is_fragile=members["stability"].max() < FRAGILE,
                contrary=contrary,
                asv=best.Index,
                short_id=best.short_id,
                course=course * (course != heading),
                numbers=[(teller.sentence(best.Index, size.part), size) for size in sizes(best)],
            )
        )
    return taxa


def what_could_have_shown(findings: Findings, index: int) -> str:
    comparison, detectable = findings.comparisons[index], findings.effects[index].detectable
    known = comparison.span * detectable[np.isfinite(detectable)]
    opening = "No findings. That does not show that there is no difference."
    if np.isinf(detectable).any():
        return (
            f"{opening} With so few subjects, this study could not have shown a difference of any size in "
            "one variant alone, but only a large one that several variants share."
        )
    if not len(known):
        return opening
    best, typical = np.quantile(known, [0.1, 0.5])
    scale = f" ({comparison.axis})" if comparison.per else ""
    return (
        f"{opening} For a typical variant this study "
        f"would probably (4 times in 5) have shown a {fold(typical)}-fold difference{scale}, and for the "
        f"best-measured tenth a {fold(best)}-fold one. Smaller ones could well have been missed, and so "
        "could larger ones in variants that most samples lack."
    )


def trust(findings: Findings) -> list[TrustPoint]:
    called = called_anywhere(findings)
    points = [_error_rate(findings, int(called.sum())), _negative_control(findings)]
    if not called.any():
        return points
    relative = (
        "Amounts are relative to the rest of the community, and a difference alone does not show a cause."
    )
    return [*points, _stability(findings, called), TrustPoint("Relative amounts.", relative)]


def _error_rate(findings: Findings, count: int) -> TrustPoint:
    alpha, several = findings.settings.alpha, len(findings.comparisons) > 1
    if text := method_named(findings.settings.method).caution(level(alpha)):
        return TrustPoint(
            "Many findings may be false." if count else "A lenient method.", text, is_caution=True
        )
    aim = (
        f"The method aims to keep false findings to {level(alpha)} of {'each' if several else 'the'} list, "
        "on average"
    )
    if not count:
        return TrustPoint(
            "The bar is high.", f"{aim}. With so many variants tested, that takes strong evidence."
        )
    if count == 1:
        return TrustPoint("It may be false.", f"{aim}. A single finding needs confirming.")
    return TrustPoint("Some findings may be false.", f"{aim}. It cannot say which they are.")


def _negative_control(findings: Findings) -> TrustPoint:
    shuffles, settings = findings.shuffles, findings.settings
    if shuffles is None or shuffles.drawn == shuffles.degenerate:
        why = "was not run" if shuffles is None else "could not be fitted"
        return TrustPoint("No negative control.", f"The check with shuffled labels {why}.")
    summary = summary_table(findings).iloc[:: len(findings.calls)]  # the headline method comes first
    rates = summary["shuffles_with_calls"]
    often = " to ".join(dict.fromkeys([percent(rates.min()), percent(rates.max())]))
    text = (
        "With the labels shuffled, so that there is nothing to find, the method reported something in "
        f"{often} of {shuffles.drawn - shuffles.degenerate:,} tries (the aim is at most "
        f"{level(settings.alpha)})"
    )
    if len(summary) == 1 and (count := summary["called"].iloc[0]) > 1:
        as_many = summary["shuffles_with_as_many"].iloc[0]
        text += f", and as many as {count:,} in {percent(as_many) if as_many else 'none'}"
    if any(shuffles.exceeds(settings.method, index, settings.alpha) for index in range(len(summary))):
        return TrustPoint("The negative control failed.", text + ".", is_caution=True)
    if rates.max() > settings.alpha:
        return TrustPoint(
            "The negative control is borderline.", text + ". With this few tries, the excess could be chance."
        )
    return TrustPoint("The negative control passed.", text + ".")


def _stability(findings: Findings, called: np.ndarray) -> TrustPoint:
    bootstrap = findings.bootstrap
    rates = bootstrap.rates[findings.settings.method][called] if bootstrap else np.empty(0)
    if np.isnan(rates).all():
        why = "could not be fitted" if bootstrap else "was not run"
        return TrustPoint("Stability is unknown.", f"The check that draws the subjects again {why}.")
    stable, fragile = int((rates > MOSTLY).sum()), int((rates < FRAGILE).sum())
    text = (
        f"When the subjects were drawn again at random, {stable or 'none'} came back more than {MOSTLY:.0%} "
        f"of the time (stable), and {fragile or 'none'} less than half of the time (fragile). That is not "
        "the chance that a finding is true."
    )
    lists = ", over all lists" if len(called) > 1 else ""
    return TrustPoint(f"Stable findings{lists}: {stable:,} of {len(rates):,}.", text)
