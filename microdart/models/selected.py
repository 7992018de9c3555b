"""--where in words. They get mailed, so a value that could tell who someone is stays out of them."""

import re
from collections.abc import Sequence

import pandas as pd

from microdart.settings import Settings
from microdart.sheet.columns import subject_like_columns
from microdart.sheet.conditions import Condition, conditions
from microdart.sheet.names import names_people, names_quantity
from microdart.study import Study

_MOST_LEVELS = 12
_FEWEST_HOLDERS = 3
_NUMBERS = {"<": "below {}", "<=": "at most {}", ">": "above {}", ">=": "at least {}"}
_DATES = {"<": "before {}", "<=": "{} or earlier", ">": "after {}", ">=": "{} or later"}
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|[A-Za-z]{3}")


def selection_phrases(study: Study, settings: Settings) -> list[str]:
    """A phrase for each column of --where."""
    sheet = study.metadata
    subjects = [*filter(None, [settings.subject]), *subject_like_columns(sheet)]
    owners = sheet[subjects[0]] if subjects else None
    phrases = []
    for name, wanted in conditions(settings.where, list(sheet.columns)).items():
        is_personal = name in subjects or names_people(name)
        if not is_personal and all(_is_shared(each, sheet[name], owners) for each in wanted):
            phrases.append(f"{name} is {_in_words(wanted)}")
        else:
            phrases.append(f"{name} has one of the selected values")
    return phrases


def _is_shared(condition: Condition, cells: pd.Series, owners: pd.Series | None) -> bool:
    """Whether the value is one that many people have. Record numbers repeat too, from visit to visit."""
    is_quantity = names_quantity(condition.name)
    if re.search(r"\d{5}" if is_quantity or condition.is_bound else r"\d{4}", condition.value):
        return False
    if condition.is_bound:
        return True
    if owners is None and cells.nunique() > _MOST_LEVELS and not is_quantity:
        return False
    sizes = cells.value_counts() if owners is None else owners.groupby(cells).nunique()
    return bool(
        sizes.mean() >= (1.5 if is_quantity else _FEWEST_HOLDERS) or len(sizes) <= 3 <= sizes.sum() / 2
    )


def _in_words(wanted: Sequence[Condition]) -> str:
    parts = [" or ".join(each.value for each in wanted if each.sign == "=")]
    for each in wanted:
        if each.is_bound:
            parts.append((_DATES if _DATE.search(each.value) else _NUMBERS)[each.sign].format(each.value))
        elif each.sign == "!=":
            parts.append(f"not {each.value}")
    return " and ".join(filter(None, parts))
