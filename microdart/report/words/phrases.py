"""The words and number formats that the figures and the report share."""

import math

from microdart.findings import Answers
from microdart.methods import METHODS
from microdart.methods.rivals import rival_named

SIMULATED = "SIMULATED DATA"


def comparison_title(result: Answers, index: int) -> str:
    comparison = result.comparisons[index]
    if not comparison.is_global:
        return comparison.label
    return "Any difference among the groups" if result.comparisons[0].level else "All terms together"


def method_name(method: str, short: bool = False) -> str:
    named = METHODS.get(method) or rival_named(method)
    return named.short_title if short else named.title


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
