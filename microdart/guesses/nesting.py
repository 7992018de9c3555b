"""Which of two --subject lies within the other, and columns that would make a crossover of a study."""

from dataclasses import replace

import pandas as pd

from microdart.messages import InputError, option, plural, preview
from microdart.settings import Settings
from microdart.sheet.cells import cell_text
from microdart.sheet.columns import folded


def inner_first(settings: Settings, sheet: pd.DataFrame) -> Settings:
    """Where mice are numbered anew in each cage, neither column lies within the other as it stands."""
    names = [str(settings.subject), str(settings.nest)]
    if not settings.nest or not set(names) <= set(sheet.columns):
        return settings
    ids = sheet[names].dropna().map(lambda cell: folded(cell_text(cell)))
    wide, narrow = sorted(names, key=lambda name: (ids[name].nunique(), name))
    homes = ids.groupby(narrow)[wide].nunique()
    if (homes > 1).mean() > 0.5:
        assigned = [name for name in names if _is_assigned(ids[name], sheet, settings.test)]
        wide = assigned[0] if len(assigned) == 1 else narrow
        narrow = names[names[0] == wide]
    elif len(moved := homes.index[homes > 1]):
        raise InputError(
            f'{option("subject")}: {plural(len(moved), "value")} of "{narrow}" stand in more than one '
            f'"{wide}": {preview(moved)}.\nIf they are different subjects, give them IDs of their own. If '
            f'they moved, give each the one "{wide}" in which it was treated.'
        )
    return replace(settings, subject=narrow, nest=wide)


def _is_assigned(ids: pd.Series, sheet: pd.DataFrame, tested: str | None) -> bool:
    """Whether each ID has one tested value, and is not just another name for it."""
    if tested not in sheet:
        return False
    return bool(sheet[tested].groupby(ids).nunique().max() == 1 and ids.nunique() > sheet[tested].nunique())


def period_column(sheet: pd.DataFrame, subject: pd.Series, tested: str | None) -> str | None:
    """One whose few values each hold one treatment of a subject, in orders that differ."""
    if tested not in sheet or (sheet[tested].groupby(subject).nunique() > 1).mean() < 0.5:
        return None
    treatment, found = sheet[tested], []
    for name, cells in sheet.items():
        is_mixed = (
            1 < cells.nunique() <= 2 * treatment.nunique() and treatment.groupby(cells).nunique().max() > 1
        )
        if is_mixed and treatment.groupby([subject, cells]).nunique().max() == 1:
            found.append((cells.nunique(), str(name)))
    return min(found)[1] if found else None
