"""Names of columns: finding the one that an option means, and what a name says about its column."""

import re
from collections.abc import Collection

_QUANTITIES = re.compile(
    r"(age|dose|dosage|stage|grade|score|scale|index|level|severity|count|size|duration|time|timepoint|visit"
    r"|hour|day|week|month|year|trimester|quartile|quintile|tertile|decile|parity|gravidity|sibling|course"
    r"|cycle|passage|generation|weight|height|length|depth|dilution|concentration|temperature|frequency"
    r"|amount|rating|percent)s?|n|per|bmi|ph|mg|kg|ml|cm|hr|yrs?|wks?|dpi|conc|temp|freq|bristol|children"
)
_LABELS = re.compile(
    r"group|grp|arm|code|id|type|subtype|class|category|cluster|enterotype|genotype|diagnosis|cohort|site"
    r"|cent(er|re)|hospital|clinic|country|region|race|ethnicity|sex|gender"
    r"|batch|run|seqrun|plate|flowcell|lane|kit|cage|litter|tank|pen|plot|block|household|family"
)
_PERSONAL = re.compile(
    r"id|identifier|mrn|record|chart|nhs|ssn|(sur|first|last|full)?name|initials|dob|birth(date|day)|born"
    r"|address|zip|zipcode|postcode|phone|email|barcode|accession"
)


def column_named(name: str, known: Collection[str]) -> str:
    """The sheet's spelling of a name, if just one column differs from it only in case. Otherwise the name."""
    same = [each for each in known if each.casefold() == name.casefold()]
    return same[0] if len(same) == 1 else name


def words_of(text: str) -> list[str]:
    """`MiSeqRun_2` has the words mi, seq and run."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def names_labels(name: str) -> bool:
    """True of `site`, `batch_no` and `age_group`, but not of `group_size`."""
    words = words_of(name)
    if words and _LABELS.fullmatch(words[-1]) and "per" not in words:
        return True
    return any(map(_LABELS.fullmatch, words)) and not any(map(_QUANTITIES.fullmatch, words))


def names_quantity(name: str) -> bool:
    words = words_of(name)
    counts_something = words[:1] in (["num"], ["number"], ["no"]) and len(words) > 1
    return not names_labels(name) and (counts_something or any(map(_QUANTITIES.fullmatch, words)))


def names_people(name: str) -> bool:
    """Whether a column's values may tell who someone is."""
    words = words_of(name)
    return any(map(_PERSONAL.fullmatch, words)) or {"birth", "date"} <= set(words)
