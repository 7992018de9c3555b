"""--where in words. They get mailed, so a value that could tell who someone is stays out of them."""

import re
from collections.abc import Sequence

from microdart.privacy import may_quote
from microdart.settings import Settings
from microdart.sheet.conditions import Condition, conditions
from microdart.study import Study

_NUMBERS = {"<": "below {}", "<=": "at most {}", ">": "above {}", ">=": "at least {}"}
_DATES = {"<": "before {}", "<=": "{} or earlier", ">": "after {}", ">=": "{} or later"}
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|[A-Za-z]{3}")


def selection_phrases(study: Study, settings: Settings) -> list[str]:
    """A phrase for each column of --where."""
    phrases = []
    for name, wanted in conditions(settings.where, list(study.metadata.columns)).items():
        if all(may_quote(each, study.metadata, settings.subject) for each in wanted):
            phrases.append(f"{name} is {_in_words(wanted)}")
        else:
            phrases.append(f"{name} has one of the selected values")
    return phrases


def _in_words(wanted: Sequence[Condition]) -> str:
    parts = [" or ".join(each.value for each in wanted if each.sign == "=")]
    for each in wanted:
        if each.is_bound:
            parts.append((_DATES if _DATE.search(each.value) else _NUMBERS)[each.sign].format(each.value))
        elif each.sign == "!=":
            parts.append(f"not {each.value}")
    return " and ".join(filter(None, parts))
