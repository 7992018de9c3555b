"""Dates as people write them, as days since 1970-01-01."""

import datetime
import re
from collections.abc import Iterable

_TIME = (
    r"(?:[ T](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r" ?(?P<half>[AP]M)?(?:Z|UTC|[-+]\d\d:?\d\d)?)?"
)
_FORMS = [
    re.compile(form + _TIME, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d\d)",
        r"(?P<first>\d\d?)([-/])(?P<next>\d\d?)\2(?P<year>\d{4})",
        r"(?P<first>\d\d?)/(?P<next>\d\d?)/(?P<year>\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/ ]?(?P<month>[a-z]{3,9})[-/ ,.]{0,2}(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_DAY, _MONTH = r"(0[1-9]|[12]\d|3[01])", r"(0[1-9]|1[0-2])"
_PACKED = {
    width: (year + _MONTH + _DAY, _DAY + _MONTH + year, _MONTH + _DAY + year)
    for width, year in ((8, r"(19|20)\d\d"), (6, r"\d\d"))
}
# Not calendar.month_name, which follows the locale.
_MONTHS = "january february march april may june july august september october november december"
_EPOCH = datetime.datetime(1970, 1, 1)


def to_days(text: str, day_first: bool) -> float | None:
    """None if the text is no date. `day_first` settles 01/02/2024. Times are taken as on the clock."""
    if (match := _match(text)) is None:
        return None
    fields = match.groupdict(default="")
    if "first" in fields:
        pair = fields["first"], fields["next"]
        fields["day"], fields["month"] = pair if day_first else pair[::-1]
    is_short = len(fields["year"]) == 2
    year = int(fields["year"]) + (2000 if is_short else 0)
    hour, minute, second = (int(fields[unit] or 0) for unit in ("hour", "minute", "second"))
    if fields["half"]:
        hour = hour % 12 + (12 if fields["half"].upper() == "PM" else 0)
    try:
        moment = datetime.datetime(year, _month(fields["month"]), int(fields["day"]), hour, minute, second)
        if is_short and moment.date() > datetime.date.today():
            moment = moment.replace(year=year - 100)
    except ValueError:
        return None
    return (moment - _EPOCH) / datetime.timedelta(days=1)


def is_date(text: str) -> bool:
    return to_days(text, True) is not None or to_days(text, False) is not None


def lacks_century(text: str) -> bool:
    return (match := _match(text)) is not None and len(match["year"]) == 2


def are_packed_dates(numbers: Iterable[float]) -> bool:
    """Whether they all spell dates without a separator, as 20200131, 31012020 and 200131 do."""
    distinct = set(numbers)
    if len(distinct) < 3 or any(number % 1 or not 10_000 < number < 1e8 for number in distinct):
        return False
    width = 8 if max(distinct) > 1e6 else 6
    texts = [f"{number:0{width}.0f}" for number in distinct]
    return any(all(re.fullmatch(form, text) for text in texts) for form in _PACKED[width])


def _match(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def date_text(days: float) -> str:
    return (_EPOCH + datetime.timedelta(days=days)).date().isoformat()


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((at for at, name in enumerate(_MONTHS.split(), 1) if name.startswith(text.lower())), 0)
