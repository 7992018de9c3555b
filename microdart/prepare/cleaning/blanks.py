"""Which samples are blanks, and which are the real ones that they are compared with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microdart.guesses.controls import LabControls, find_controls
from microdart.messages import InputError, option, suggest
from microdart.settings import Settings
from microdart.sheet.cells import cell_text
from microdart.sheet.columns import folded
from microdart.sheet.conditions import parse_condition
from microdart.study import Study

_POSITIVE = re.compile(r"mock|(?<![a-z])pos|zymo|standard", re.I)


@dataclass(frozen=True, eq=False)
class Blanks:
    """Masks over the study's samples."""

    is_blank: np.ndarray
    is_named: np.ndarray  # by --blanks
    is_real: np.ndarray  # in the sheet, deep enough, and no lab control of any kind


def find_blanks(study: Study, settings: Settings, analysed: Sequence[str] = ()) -> Blanks:
    """Those that --blanks names or, without it, the evident ones. These need no row in the sheet."""
    ids = pd.Index(study.sample_ids, dtype=object)
    reads, sheet = pd.Series(study.counts.sum(axis=1), ids), study.metadata.reindex(ids)
    is_named, evident, is_control = np.zeros((3, len(ids)), dtype=bool)
    for text in settings.blanks:
        is_named |= _named(sheet, text)
    tested = next((name for name in (settings.test, settings.term) if name in sheet), None)
    if settings.blanks and (is_named.all() or (tested and sheet.loc[~is_named, tested].isna().all())):
        raise InputError(
            f"{option('blanks')} names {is_named.sum():,} of the {len(ids):,} samples, and leaves none to "
            "compare. Give it the value that only the blanks have."
        )
    for found in find_controls(replace(study, metadata=sheet), reads[reads > 0], tested):
        if found.is_control:
            is_control |= ids.isin(found.samples)
            evident |= ids.isin(_without_dna(found, sheet))
    is_group = ids.isin(analysed)  # such as a "blank" group of mice that --baseline names
    evident, is_control = evident & ~is_group, is_control & ~is_group
    is_real = ids.isin(study.metadata.index) & (reads >= max(settings.min_reads, 1)).to_numpy()
    return Blanks(is_named if settings.blanks else evident, is_named, is_real & ~is_control & ~is_named)


def _without_dna(controls: LabControls, sheet: pd.DataFrame) -> list[str]:
    """A mock community is a control too, but what it holds was put there."""
    cells = sheet.loc[controls.samples, controls.column] if controls.column else controls.samples
    return [
        sample
        for sample, cell in zip(controls.samples, cells, strict=True)
        if not _POSITIVE.search(f"{controls.words} {cell}")
    ]


def _named(sheet: pd.DataFrame, text: str) -> np.ndarray:
    condition = parse_condition(text, list(sheet.columns))
    name, value = condition.name, condition.value
    if condition.sign != "=" or not value:
        raise InputError(f'{option("blanks")} takes COLUMN=VALUE, such as sample_type=water, not "{text}".')
    if name not in sheet:
        raise InputError(f'{option("blanks")}: there is no column "{name}". {suggest(name, sheet.columns)}')
    cells = sheet[name].dropna().map(cell_text)
    found = sheet.index.isin(cells.index[cells.map(folded) == folded(value)])
    if not found.any():
        raise InputError(
            f'{option("blanks")}: no sample with counts has "{value}" for {name}. '
            f"{suggest(value, sorted(set(cells)))}"
        )
    return np.asarray(found)
