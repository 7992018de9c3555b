"""From the options and the sample sheet to a design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from microdart.messages import InputError, Note, plural
from microdart.models.design import Design, slope_operator, varies_within
from microdart.models.encoding import Encoded, Variable, baseline_note, encode_terms, to_variable
from microdart.models.estimable import check_levels, check_matrix
from microdart.models.formula import Formula, encode_formula
from microdart.readers.columns import Column
from microdart.settings import Settings

Kind = Literal["independent", "repeated", "change", "trend"]


@dataclass(frozen=True, eq=False)
class Model:
    """A design, and what its numbers stand for."""

    kind: Kind
    design: Design
    encoded: Encoded  # a row for each sample
    variables: dict[str, Variable]
    # The variable that forms the groups and gets shuffled. None where change or trend itself is tested.
    focus: Variable | None
    encode: Callable[[Mapping[str, Variable]], Encoded]
    time_is_date: bool
    notes: tuple[Note, ...]

    def with_order(self, order: np.ndarray) -> Design:
        """The design in which sample i has the tested variable of sample `order[i]`."""
        assert self.focus is not None
        encoded = self.encode(self.variables | {self.focus.name: self.focus.reordered(order)})
        return replace(self.design, matrix=_model_rows(encoded, self.design.subject, self.design.time))


def model_columns(settings: Settings, formula: Formula | None) -> tuple[list[str], list[str]]:
    """The columns that the model reads, the tested ones first; and those that are to be labels."""
    if formula is None:
        if not settings.test and not settings.time:
            raise InputError("Say what to compare: --test COLUMN, or --subject and --time for a change.")
        return [*filter(None, [settings.test]), *settings.adjust], list(settings.categorical)
    tested = [name for factor in formula.terms[formula.tested] for name in factor.columns]
    labels = [factor.text for factor in formula.factors if factor.categorical]
    return list(dict.fromkeys([*tested, *formula.columns])), [*settings.categorical, *labels]


def build_model(
    columns: Mapping[str, Column],
    subject: np.ndarray,
    is_after: np.ndarray | None,
    settings: Settings,
    formula: Formula | None,
) -> Model:
    """`columns` and `subject` describe the analysed samples."""
    kind = _kind(subject, settings)
    time, dated = None, settings.time is not None and columns[settings.time].kind == "date"
    if settings.time:
        raw = (columns[settings.time].values if is_after is None else is_after).astype(float)
        time = np.asarray(raw) - (np.bincount(subject, raw) / np.bincount(subject))[subject]
    names = model_columns(settings, formula)[0]
    if is_after is not None:
        columns = {n: _from_after(columns[n], subject, is_after, gap=n == settings.time) for n in names}

    tested = [settings.test] if settings.test else []
    encode = partial(encode_terms, [*settings.adjust, *tested], len(subject))
    if formula is not None:
        tested = [name for factor in formula.terms[formula.tested] for name in factor.columns]
        encode = partial(encode_formula, formula)
    variables = {name: to_variable(columns[name]) for name in names}
    focus = _focus([variables[name] for name in tested], subject)
    if focus is not None and settings.baseline is not None:
        focus = _with_baseline(settings.baseline, variables, columns, tested, focus)
    _check_variables(kind, variables, tested, subject, is_after)

    encoded = encode(variables)
    matrix = _model_rows(encoded, subject, time)
    n_tested = len(encoded.terms[-1].columns) if focus else 1
    design = Design(matrix, n_tested, subject, _strata(focus, subject), time)
    check_matrix(design, encoded, "sample" if time is None else "subject")
    if focus is None:  # the intercept is tested: make it the average subject's, and put it last
        design = replace(design, matrix=np.roll(_centred(matrix, encoded, subject), -1, axis=1))
    notes = [baseline_note(focus)] if focus and focus.levels and settings.baseline is None else []
    if settings.subject and kind == "independent":
        notes.append(
            Note(f"Each {settings.subject} has one analysed sample, so the samples are independent.")
        )
    return Model(kind, design, encoded, variables, focus, encode, dated, tuple(notes))


def _kind(subject: np.ndarray, settings: Settings) -> Kind:
    if settings.time:
        return "change" if settings.before else "trend"
    return "repeated" if subject.max() + 1 < len(subject) else "independent"


def _from_after(column: Column, subject: np.ndarray, is_after: np.ndarray, gap: bool) -> Column:
    """Both samples of a subject get the after sample's value. The time itself becomes the gap."""
    values = column.values.to_numpy()
    after, before = (
        np.flatnonzero(mask)[np.argsort(subject[mask])][subject] for mask in (is_after, ~is_after)
    )
    if not gap:
        return replace(column, values=column.values.iloc[after].set_axis(column.values.index))
    if column.kind == "label":
        raise InputError(f'"{column.name}" has labels, so the time between visits cannot be a covariate.')
    gaps = column.values.copy()
    gaps[:] = values[after] - values[before]
    return replace(column, kind="number", values=gaps)


def _focus(tested: list[Variable], subject: np.ndarray) -> Variable | None:
    """In an interaction, prefer a variable of the subject to one of the sample, then labels to numbers."""
    return min(tested, key=lambda v: (varies_within(subject, v.values).any(), not v.levels), default=None)


def _with_baseline(
    baseline: str,
    variables: dict[str, Variable],
    columns: Mapping[str, Column],
    tested: list[str],
    focus: Variable,
) -> Variable:
    """Sets the baseline of whichever tested variable has that level, and returns the focus."""
    holders = [name for name in tested if baseline.casefold() in map(str.casefold, variables[name].levels)]
    name = focus.name if focus.name in holders or not holders else holders[0]
    variables[name] = to_variable(columns[name], baseline)
    return variables[focus.name]


def _check_variables(
    kind: Kind,
    variables: dict[str, Variable],
    tested: list[str],
    subject: np.ndarray,
    is_after: np.ndarray | None,
) -> None:
    for name, variable in variables.items():
        by_subject = name in tested or is_after is not None
        check_levels(
            variable, subject, "subject" if by_subject and kind != "independent" else "sample", by_subject
        )
    for name in tested if kind == "trend" else []:
        if changing := int(varies_within(subject, variables[name].values).sum()):
            raise InputError(
                f'"{name}" changes within {plural(changing, "subject")}, and a trend belongs to a whole '
                "subject.\nLeave out --time to compare its levels within subjects."
            )


def _model_rows(encoded: Encoded, subject: np.ndarray, time: np.ndarray | None) -> np.ndarray:
    """For slopes, a covariate that changes within subjects enters with its own slope."""
    if time is None:
        return encoded.matrix
    rows = encoded.matrix[np.unique(subject, return_index=True)[1]]
    for span in encoded.spans():
        if varies_within(subject, encoded.matrix[:, span]).any():
            rows[:, span] = slope_operator(subject, time) @ encoded.matrix[:, span]
    return rows


def _centred(matrix: np.ndarray, encoded: Encoded, subject: np.ndarray) -> np.ndarray:
    """A covariate's own slope is not centred: the trend that is tested is the one without it."""
    matrix = matrix.copy()
    for span in encoded.spans():
        if not varies_within(subject, encoded.matrix[:, span]).any():
            matrix[:, span] -= matrix[:, span].mean(axis=0)
    return matrix


def _strata(focus: Variable | None, subject: np.ndarray) -> np.ndarray:
    """Subjects' groups. Matched sets, which span the groups, all share one."""
    first = np.unique(subject, return_index=True)[1]
    if focus is None or not focus.levels or varies_within(subject, focus.values).any():
        return np.zeros(len(first), dtype=int)
    # By order of appearance, so that the baseline has no effect on the resamples.
    _, seen, groups = np.unique(focus.values[first], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(seen))[groups]
