"""The order in time of labels such as "1 week", "Day -7" and "baseline"."""

import math
import re
from collections.abc import Sequence

_DAYS = {
    r"m(in|inutes?|ins)": 1 / 1440,
    r"h|hrs?|hours?|heures?|horas?|stunden?": 1 / 24,
    r"d|days?|dpi|j|jours?|d[ií]as?|tage?|giorn[oi]|dag(en)?": 1,
    r"w|wks?|weeks?|sem|semaines?|semanas?|wochen?|settiman[ae]|weken": 7,
    r"m|mos?|mths?|months?|mois|mes(es|[ei])?|monate?|maand(en)?": 30.44,
    r"y|yrs?|years?|ans?|a[ñn]os?|jahre?|ann[oi]|jaar": 365.25,
}
_WORDS = {
    r"screen(ing)?|run.?in|enrol+ment": -math.inf,
    r"base.?line|bl|pre|before|start|birth|initial": 0,
    r"post|after|end|final|follow.?up|wash.?out": math.inf,
}
# A dash is a minus only where it joins nothing: in "Day -7" and "D-7" beside "D7", but not in "Day-7" alone.
_NUMBER = re.compile(r"([-−]|minus[ _]?|neg)?(\d+(?:\.\d+)?)")


def time_keys(labels: Sequence[str]) -> dict[str, float]:
    """Numbers that sort as the labels do in time. A label that tells no time is left out."""
    numbers = {label: found for label in labels if (found := _NUMBER.search(label.casefold()))}
    dashes_join = all(found[1] and found.string[: found.start()][-1:].isalpha() for found in numbers.values())
    units = {label: _meaning(found.string, _DAYS) for label, found in numbers.items()}
    stems = {_NUMBER.sub("", found.string, 1).strip(" _-") for found in numbers.values()}
    keys = {}
    for label in labels:
        if label in numbers and (units[label] or len(stems) == 1):
            sign, size = numbers[label].groups()
            keys[label] = (-1 if sign and not dashes_join else 1) * float(size) * (units[label] or 1)
        elif (known := _meaning(label.casefold(), _WORDS)) is not None:
            keys[label] = known
    return keys


def _meaning(text: str, meanings: dict[str, float]) -> float | None:
    whole_words = (rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])" for words in meanings)
    return next(
        (each for words, each in zip(whole_words, meanings.values(), strict=True) if re.search(words, text)),
        None,
    )
