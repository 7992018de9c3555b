"""The order in time of labels such as "1 week", "Day -7" and "baseline"."""

import math
import re
from collections.abc import Sequence

_DAYS = {
    r"m(in|inutes?|ins)": 1 / 1440,
    r"h|hrs?|hours?|heures?|horas?|stunden?|or[ae]|uur": 1 / 24,
    r"d|days?|dpi|j|jours?|d[ií]as?|tag(en?)?|giorn[oi]|dag(en)?": 1,
    r"w|wks?|weeks?|sem|semaines?|semanas?|wochen?|settiman[ae]|weken|veck(a|or)|uger?": 7,
    r"m|mos?|mths?|months?|mois|mes(es|[ei])?|monat(en?)?|m[åa]nad(er)?|maand(en)?": 30.44,
    r"y|yrs?|years?|ans?|a[ñn]os?|jahr(en?)?|år|ann[oi]|jaar": 365.25,
}
_WORDS = {
    r"screen(ing)?|run.?in|enrol+ment": -math.inf,
    r"base.?line|bl|pre|before|start|birth|initial": 0,
    r"post|after|end|final|follow.?up|wash.?out": math.inf,
}
_EARLIER = r"before|pre|prior|avant|antes|vor|prima|voor"
_NUMBER = re.compile(r"([-−–]|minus[ _]?|neg)?(\d+(?:[.,]\d+)?)")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)[ _-]?([^\W\d_]+)")


def time_keys(labels: Sequence[str]) -> dict[str, float]:
    """Numbers that sort as the labels do in time. A label that tells no time is left out."""
    numbers = {label: found for label in labels if (found := _NUMBER.search(label.casefold()))}
    # A dash is a minus in "Day -7", and in "D-7" beside "D7". Where every label has one, it only joins.
    dashes_join = all(found[1] and found.string[: found.start()][-1:].isalpha() for found in numbers.values())
    stems = {_NUMBER.sub("", found.string, 1).strip(" _-+") for found in numbers.values()}
    keys = {}
    for label in labels:
        text = label.casefold()
        if label in numbers and ((unit := _meaning(text, _DAYS)) or len(stems) == 1):
            sign, size = numbers[label].groups()
            is_earlier = (sign and not dashes_join) or (unit and _meaning(text, {_EARLIER: 1}))
            keys[label] = (-1 if is_earlier else 1) * (_sum_of_parts(text) or _size(size) * (unit or 1))
        elif (known := _meaning(text, _WORDS)) is not None:
            keys[label] = known
    return keys


def _sum_of_parts(text: str) -> float:
    """The days in "1 year 6 months". 0 unless the label has several such parts."""
    parts = [_size(size) * days for size, unit in _AMOUNT.findall(text) if (days := _meaning(unit, _DAYS))]
    return sum(parts) if len(parts) > 1 and text[0].isdigit() else 0


def _size(number: str) -> float:
    return float(number.replace(",", "."))


def _meaning(text: str, meanings: dict[str, float]) -> float | None:
    whole_words = (rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])" for words in meanings)
    return next(
        (each for words, each in zip(whole_words, meanings.values(), strict=True) if re.search(words, text)),
        None,
    )
