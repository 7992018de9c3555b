"""What may be mailed. The report, the workbook and the figures show of the sample sheet what this allows.

Messages keep to it by their shape: a `Note`'s text is mailed, and IDs and paths go in its detail.
"""

import re

import numpy as np
import pandas as pd

from microdart.guesses.names import names_people, names_quantity, subject_like_columns
from microdart.sheet.conditions import Condition

FEW = 5  # subjects: what describes fewer is not shown
_FOR_QUARTILES = 10
_MOST_LEVELS = 12
_FEWEST_HOLDERS = 3


def subject_columns(sheet: pd.DataFrame, subject: str | None) -> list[str]:
    """The columns that say whose sample each is, the likeliest first."""
    return [*filter(None, [subject]), *subject_like_columns(sheet)]


def may_quote(condition: Condition, sheet: pd.DataFrame, subject: str | None) -> bool:
    """Whether the value is one that many people have. Record numbers repeat too, from visit to visit."""
    subjects, cells = subject_columns(sheet, subject), sheet[condition.name]
    is_quantity = names_quantity(condition.name)
    if condition.name in subjects or names_people(condition.name):
        return False
    if re.search(r"\d{5}" if is_quantity or condition.is_bound else r"\d{4}", condition.value):
        return False
    if condition.is_bound:
        return True
    if not subjects and cells.nunique() > _MOST_LEVELS and not is_quantity:
        return False
    sizes = sheet[subjects[0]].groupby(cells).nunique() if subjects else cells.value_counts()
    needed = 1.5 if is_quantity else _FEWEST_HOLDERS
    return bool(sizes.mean() >= needed or len(sizes) <= 3 <= sizes.sum() / 2)


def nameable_levels(codes: np.ndarray, subject: np.ndarray) -> np.ndarray:
    """A rare level is a clue even without its count, so it loses its name."""
    return pd.Series(subject).groupby(codes).nunique().to_numpy() >= FEW


def hidden_counts(codes: np.ndarray, subject: np.ndarray, n_levels: int) -> np.ndarray:
    """Counts are hidden from the smallest up, until subtracting from the group's size gives none away."""
    subjects = np.array([len(set(subject[codes == level])) for level in range(n_levels)])
    hidden = subjects < FEW
    for level in np.argsort(subjects, kind="stable"):
        if hidden.any() and (hidden.sum() == 1 or subjects[hidden].sum() < FEW):
            hidden[level] = True
    return hidden


def shown_quantiles(subject: np.ndarray) -> int:
    """How many may be shown of these subjects' values: none, the median, or the three quartiles."""
    size = len(set(subject))
    return 0 if size < FEW else 1 if size < _FOR_QUARTILES else 3
