"""Samples that were treated as independent, and are not.

Two samples are as alike as their log counts correlate over the common ASVs, once the model has been taken
out. For independent samples that is close to nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from microdart.designs import design_for
from microdart.designs.base import Design
from microdart.fits.matrices import first_samples, independent_columns, per_subject, varies_within
from microdart.messages import Note, plural
from microdart.models.build import Model
from microdart.settings import Settings
from microdart.sheet.columns import subject_like_columns

_MOST_ASVS = 200
_FEWEST_ASVS = 10
_FEWEST_UNITS = 8
# A column counts if its samples are this alike, and by this many standard errors. Half that likeness will do
# in sets so large that it adds half again to the variance of an effect.
_LEAST_LIKENESS = 0.1
_LEAST_Z = 5.0
# Twins are twice as close to each other as to the next sample. Kin stand out less, as a few samples of any
# study do, so they count only where there are many of them, and ASVs enough to tell.
_TWINS, _KIN = 0.5, 0.7
_SHARE_OF_TWINS, _SHARE_OF_KIN = 0.05, 0.12
_FEWEST_KIN, _ASVS_FOR_KIN = 10, 100
_FLOOR = 0.1  # added to distances: where all are tiny, chance makes some many times smaller
_LARGEST_SET = 12
_ROWS_AT_ONCE = 1000
_FALSE_OR_MISSED = "If they belong together, findings can be false, or be missed."
_ADD_A_COLUMN = "Add a column that says which belong together, and name it with --subject."


@dataclass(frozen=True, eq=False)
class _Residuals:
    """The likeness of units i and j is `profiles[i] @ profiles[j] + shared[i] @ shared[j]`."""

    profiles: np.ndarray  # units × ASVs, each row of length 1
    shared: np.ndarray  # makes up for the opposition that fitting the model puts between units
    tested: np.ndarray  # the tested columns, less what the covariates explain
    unit: np.ndarray  # of each sample

    @property
    def spread(self) -> float:
        """The standard deviation of the likeness, over all pairs."""
        both, n = np.hstack([self.profiles, self.shared]), len(self.profiles)
        total = ((both.T @ both) ** 2).sum() - ((both**2).sum(axis=1) ** 2).sum()
        return float(np.sqrt(max(total, 1e-12) / (n * (n - 1))))


@dataclass(frozen=True)
class _Grouping:
    name: str | None  # None for the sample IDs without their last part
    n_sets: int
    likeness: float
    z: float


def independence_notes(
    model: Model, metadata: pd.DataFrame, settings: Settings, counts: np.ndarray | None = None
) -> list[Note]:
    """`metadata` and `counts` have the rows of the analysed samples. Without counts, only names can tell."""
    notes = _doubts(model, metadata, settings, counts)
    if design_for(settings).takes_repeats:
        return notes
    advice = "This design cannot allow for that: keep one sample of each set, or --adjust for the sets."
    return [
        replace(note, detail=re.sub(r"(Add|Use) (a column|--subject).*", advice, note.detail))
        for note in notes
    ]


def _doubts(
    model: Model, metadata: pd.DataFrame, settings: Settings, counts: np.ndarray | None
) -> list[Note]:
    used = {*model.predictors.variables, settings.subject, settings.time, settings.follow_up, settings.load}
    sheet = metadata[[name for name in metadata.columns if name not in used]]
    named = [] if settings.subject else subject_like_columns(sheet)
    residuals = None if counts is None else _residuals(model.design, counts)
    if residuals is not None and (groupings := list(_groupings(residuals, sheet))):
        by_name = subject_like_columns(sheet)
        best = max(
            groupings, key=lambda each: (each.name in by_name, round(each.z, 6), _has_labels(sheet, each))
        )
        return [_grouping_note(best, settings)]
    if named:
        text = (
            f"Several samples share a value of {named[0]}, which looks like a subject ID, yet they were "
            f"treated as independent. {_FALSE_OR_MISSED}"
        )
        return [Note(text, warning=True, detail=f'Add --subject "{named[0]}".')]
    if counts is None or residuals is None or len(residuals.profiles) < len(sheet):
        return []
    return _twin_notes(residuals, counts > 0, sheet)


def _residuals(design: Design, counts: np.ndarray) -> _Residuals | None:
    """For the units that the design takes as independent. None where they are too few to judge."""
    common = np.argsort(-np.count_nonzero(counts, axis=0), kind="stable")[:_MOST_ASVS]
    logs = np.log(counts[:, common] + 0.5)
    depth = np.log(counts.sum(axis=1, keepdims=True) + 1)
    values = design.outcomes(np.hstack([depth, logs - logs.mean(axis=1, keepdims=True)]))
    matrix, unit = design.matrix, design.subject
    if design.n_subjects == len(unit):
        unit = np.arange(len(unit))
    elif len(matrix) == len(unit):
        if varies_within(unit, matrix[:, -design.n_tested :]).mean() > 0.5:
            return None  # each subject is its own control
        matrix, values = design.averaging @ matrix, design.averaging @ values
    if len(matrix) < _FEWEST_UNITS or len(common) < _FEWEST_ASVS:
        return None

    # Shallow samples share their zeros, which is no kinship. A small study cannot spare a column for it.
    known = np.hstack([matrix, values[:, :1]]) if len(matrix) >= 20 else matrix
    basis = _basis(known)
    if len(basis) - basis.shape[1] < 3:
        return None
    profiles = _scaled(_scaled(_without(basis, values[:, 1:]), axis=0), axis=1)
    freedom = 1 - (basis**2).sum(axis=1, keepdims=True)
    is_free = freedom > 1e-6  # a unit that the model fits exactly has no residual
    tested = _basis(_without(_basis(matrix[:, : -design.n_tested]), matrix[:, -design.n_tested :]))
    return _Residuals(profiles * is_free, basis * is_free / np.sqrt(np.maximum(freedom, 1e-6)), tested, unit)


def _basis(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.qr(matrix[:, independent_columns(matrix)])[0]


def _without(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values - basis @ (basis.T @ values)


def _scaled(values: np.ndarray, axis: int) -> np.ndarray:
    lengths = np.linalg.norm(values, axis=axis, keepdims=True)
    return values / np.where(lengths > 1e-9, lengths, np.inf)


def _groupings(residuals: _Residuals, sheet: pd.DataFrame) -> Iterator[_Grouping]:
    """The columns that group units within the tested groups, and whose units are more alike than others."""
    both, spread = np.hstack([residuals.profiles, residuals.shared]), residuals.spread
    own, own_tested = (both**2).sum(axis=1), (residuals.tested**2).sum(axis=1)
    stems = pd.Series([re.sub(r"[\W_]+[^\W_]+$|(?<=\d)[A-Za-z]$", "", str(name)) for name in sheet.index])
    for name, cells in [*sheet.items(), (None, stems)]:
        sets = _sets(cells, residuals.unit)
        if sets is None:
            continue
        sizes, add_up = np.bincount(sets), per_subject(sets, np.ones(len(sets)))
        n_pairs = (sizes * (sizes - 1)).sum() / 2
        # 1 where the units of a set all have the same tested value, and about 0 where the sets cut across.
        nesting = (((add_up @ residuals.tested) ** 2).sum() - own_tested.sum()) / max(
            own_tested @ (sizes[sets] - 1), 1e-12
        )
        if (sizes > 1).sum() < 2 or len(sizes) < 4 or nesting < 0.5:
            continue
        likeness = (((add_up @ both) ** 2).sum() - own.sum()) / 2 / n_pairs
        z = likeness * np.sqrt(n_pairs) / spread
        matters = likeness >= _LEAST_LIKENESS or (
            likeness >= _LEAST_LIKENESS / 2 and likeness * 2 * n_pairs / len(sets) >= 0.5
        )
        # In a small study the pairs themselves make up the spread, and z cannot reach 5.
        if matters and z >= min(_LEAST_Z, 0.5 * np.sqrt(len(sets) * (len(sets) - 1))):
            yield _Grouping(None if name is None else str(name), int((sizes > 1).sum()), likeness, z)


def _sets(cells: pd.Series, unit: np.ndarray) -> np.ndarray | None:
    """Each unit's set; one without a value is a set of its own. None if the cells differ within a unit."""
    codes = pd.factorize(cells.to_numpy())[0]
    if varies_within(unit, codes).any():
        return None
    codes = codes[first_samples(unit)]
    return np.unique(np.where(codes < 0, -1 - np.arange(len(codes)), codes), return_inverse=True)[1]


def _has_labels(sheet: pd.DataFrame, grouping: _Grouping) -> tuple[bool, bool]:
    """Of columns that form the same sets, the ID is more likely to have letters than the age is."""
    if grouping.name is None:
        return False, False
    return True, bool(sheet[grouping.name].dropna().astype(str).str.contains(r"[^\W\d]").any())


def _grouping_note(grouping: _Grouping, settings: Settings) -> Note:
    units = "Subjects" if settings.subject else "Samples"
    shared = f"a value of {grouping.name}" if grouping.name else "the start of their sample ID"
    text = (
        f"{units} that share {shared} are more alike than others of their group (a correlation of "
        f"{min(grouping.likeness, 1):.2f}, in {plural(grouping.n_sets, 'set')}), yet they were treated as "
        f"independent. If they belong together, many findings can be false."
    )
    if grouping.name is None:
        return Note(text, True, _ADD_A_COLUMN)
    if settings.time:  # the subject is needed to link the visits
        return Note(
            text, True, f"Analyse one subject for each {grouping.name}, or pool them as one --subject."
        )
    return Note(text, True, f'{"Use" if settings.subject else "Add"} --subject "{grouping.name}".')


def _gaps(residuals: _Residuals) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's closest other one, and the least ratio between its distances to one and to the next."""
    both = np.hstack([residuals.profiles, residuals.shared]).astype(np.float32)
    depth = min(_LARGEST_SET, len(both) // 2)
    # Over few ASVs, the best of so many pairs correlates well by chance: Fisher's z, at 1 in 1,000.
    by_chance = np.tanh(-ndtri(0.001 / len(both) ** 2) / np.sqrt(residuals.profiles.shape[1] - 3))
    closest, gaps = [], []
    for start in range(0, len(both), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(both)))
        apart = np.maximum(1 - both[rows] @ both.T, 0) + _FLOOR
        apart[rows - start, rows] = np.inf
        nearest = np.sort(np.partition(apart, depth - 1, axis=1)[:, :depth], axis=1)
        closest.append(apart.argmin(axis=1))
        is_close = nearest[:, :-1] - _FLOOR < 1 - by_chance
        gaps.append(np.where(is_close, nearest[:, :-1] / nearest[:, 1:], 1).min(axis=1))
    return np.concatenate(closest), np.concatenate(gaps)


def _twin_notes(residuals: _Residuals, present: np.ndarray, sheet: pd.DataFrame) -> list[Note]:
    closest, gaps = _gaps(residuals)
    # Two samples that one bacterium dominates are close because of all that both lack, which proves nothing.
    in_both, in_either = (present & present[closest]).sum(axis=1), (present | present[closest]).sum(axis=1)
    gaps[(in_both < _FEWEST_ASVS) | (2 * in_both < in_either)] = 1
    twins, kin = (np.flatnonzero(np.maximum(gaps, gaps[closest]) < ratio) for ratio in (_TWINS, _KIN))
    matters = len(twins) >= _SHARE_OF_TWINS * len(sheet)
    if residuals.profiles.shape[1] >= _ASVS_FOR_KIN and len(kin) >= max(
        _SHARE_OF_KIN * len(sheet), _FEWEST_KIN
    ):
        twins, matters = kin, True
    if not len(twins):
        return []
    twins = twins[np.argsort(gaps[twins], kind="stable")]
    pairs = list(dict.fromkeys((min(unit, closest[unit]), max(unit, closest[unit])) for unit in twins))
    text = (
        f"{len(np.unique(pairs)):,} of {len(sheet):,} samples are far more like one or a few others than "
        "like the rest, as replicates, cage mates or samples of one person would be. They were treated as "
        "independent."
    )
    column = _column_of(np.array(pairs), sheet)
    advice = f'They share their {column}. Add --subject "{column}".' if column else _ADD_A_COLUMN
    examples = "; ".join(f"{sheet.index[one]} and {sheet.index[other]}" for one, other in pairs[:3])
    return [Note(text + f" {_FALSE_OR_MISSED}" * matters, matters, f"The closest are {examples}. {advice}")]


def _column_of(pairs: np.ndarray, sheet: pd.DataFrame) -> str | None:
    """A column of small sets, in which nearly all these pairs agree."""
    for name, cells in sheet.items():
        codes = pd.factorize(cells.to_numpy())[0]
        agree = (codes[pairs[:, 0]] == codes[pairs[:, 1]]) & (codes[pairs[:, 0]] >= 0)
        if len(pairs) > 2 and agree.mean() >= 0.9 and codes.max() + 1 >= max(len(codes) / _LARGEST_SET, 4):
            return str(name)
    return None
