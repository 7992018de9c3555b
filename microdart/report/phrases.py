"""The words and number formats that the figures and the report share."""

import math
import re
from dataclasses import dataclass

from microdart.findings import Compared, Findings
from microdart.models.wording import visit_names

SIMULATED = "SIMULATED DATA"
_METHODS = {"calibrated": "calibrated DART", "paper": "DART as published", "bh": "Benjamini-Hochberg"}
_SHORT_METHODS = {"calibrated": "Calibrated DART", "paper": "Published DART", "bh": "BH"}


@dataclass(frozen=True)
class Wording:
    """How to say what one comparison found. The directions complete "these bacteria ..."."""

    up: str
    down: str
    measure: str  # the name of the effect: "Fold change"
    scale: str  # what it is the ratio of: "UDCA / placebo"

    def direction(self, sign: int) -> str:
        return self.up if sign > 0 else self.down if sign < 0 else "differing, in no one direction"

    @property
    def axis(self) -> str:
        return f"{self.measure}, {self.scale}"


def wording(findings: Findings, index: int) -> Wording:
    """Where a change or a trend is compared, the words speak of rising and falling, never of a level."""
    comparison, kind = findings.comparisons[index], findings.kind
    before, after = visit_names(findings.settings)
    per = _per(comparison.per, comparison.span)
    if comparison.is_global:
        return Wording("", "", "", "")
    if not findings.variable:
        if kind == "change":
            visits = f"from {before} to {after}"
            return Wording(f"rose {visits}", f"fell {visits}", "Fold change", f"{after} / {before}")
        time = findings.settings.time
        return Wording(f"rising with {time}", f"falling with {time}", "Fold change", per)

    is_numeric = findings.samples["value"].notna().any() and comparison.label == findings.variable
    if comparison.level:
        where = f"in {group_in(comparison.up)}"
        scale = ", ".join(filter(None, [f"{comparison.level} / {comparison.baseline}", per]))
        plain = comparison.up, comparison.down
    elif is_numeric:
        where, scale = f"at higher {comparison.label}", per
        plain = f"higher {where}", f"lower {where}"
    else:  # an interaction, or a term of another shape
        where, scale = f"with {comparison.label}", ", ".join(filter(None, [comparison.label, per]))
        beyond = " than the separate effects predict" if ":" in comparison.label else ""
        plain = f"higher {where}{beyond}", f"lower {where}{beyond}"
    if kind == "change":
        measure = f"Ratio of {before}-to-{after} changes"
        return Wording(f"rose more or fell less {where}", f"fell more or rose less {where}", measure, scale)
    if kind == "trend":
        up, down = f"rising faster or falling slower {where}", f"falling faster or rising slower {where}"
        return Wording(up, down, "Ratio of trends", scale)
    return Wording(*plain, "Fold change", scale)


def group_in(direction: str) -> str:
    """The group that a comparison's `up` or `down` names, such as "sex F" in "higher in sex F"."""
    return direction.split(" in ", 1)[1]


def comparison_title(result: Compared, index: int) -> str:
    comparison = result.comparisons[index]
    if not comparison.is_global:
        return comparison.label
    return "Any difference among the groups" if result.comparisons[0].level else "All terms together"


def method_name(method: str, short: bool = False) -> str:
    if fdrl := re.fullmatch(r"fdrl(\d)_k(\d+)", method):
        return f"FDR-L {'I' * int(fdrl[1])}, k = {fdrl[2]}"
    return (_SHORT_METHODS if short else _METHODS)[method]


def sentence_case(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def fold(log2: float) -> str:
    """Two significant digits, and more near 1, where two would hide the direction."""
    if math.isnan(log2):
        return ""
    if abs(log2) > 16:
        return ">65,000" if log2 > 0 else "<0.00002"
    value = 2.0**log2
    if 0.95 <= value < 1.1:
        return f"{value:.2f}"
    return f"{value:,.{max(1 - math.floor(math.log10(value) + 0.002), 0)}f}"


def interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{fold(low)}–{fold(high)}"


def p_text(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return (
        "<0.0001"
        if p_value < 1e-4
        else f"{p_value:.{2 if p_value >= 0.0995 else 3 if p_value >= 0.00095 else 4}f}"
    )


def percent(share: float) -> str:
    """Never rounded to none or to all."""
    if math.isnan(share):
        return ""
    return "<1%" if 0 < share <= 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def level(alpha: float) -> str:
    return f"{100 * alpha:g}%"


def _per(unit: str, span: float) -> str:
    if not unit:
        return ""
    amount = f"{span:,.10g}"
    if re.fullmatch(r"(hour|day|week|month|year)s?", unit, re.I):
        return f"per {amount} {unit.lower().rstrip('s')}{'s' * (span != 1)}"
    return f"per {amount} unit{'s' * (span != 1)} of {unit}"
