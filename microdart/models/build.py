"""From the options and the sample sheet to a design."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from microdart.designs import design_for
from microdart.designs.base import Design
from microdart.designs.words import Words
from microdart.fits.matrices import varies_within
from microdart.messages import InputError, Note
from microdart.models.codes import code_note, coded_columns, quantity_notes
from microdart.settings import Settings
from microdart.sheet.columns import Column
from microdart.sheet.formula import Formula, encode_formula, held_at
from microdart.sheet.sieve import Samples
from microdart.sheet.variables import Predictors, Variable, baseline_note, encode_terms, to_variable


@dataclass(frozen=True, eq=False)
class Model:
    """A design, and what its numbers stand for."""

    design: Design
    predictors: Predictors
    words: Words
    notes: tuple[Note, ...]
    held: tuple[str, ...] = ()  # where the tested term interacts, the point at which it is tested
    has_wild_value: bool = False  # in a tested number; that, and not the study's size, is then what limits it


def model_columns(settings: Settings, formula: Formula | None) -> tuple[list[str], list[str]]:
    """The columns that the model reads, the tested ones first; and those that are to be labels."""
    if formula is None:
        if not settings.test and not settings.time:
            raise InputError("Say what to compare: --test COLUMN, or --subject and --time for a change.")
        return [*filter(None, [settings.test]), *settings.adjust], list(settings.categorical)
    tested = [name for factor in formula.terms[formula.tested] for name in factor.columns]
    labels = [factor.text for factor in formula.factors if factor.categorical]
    return list(dict.fromkeys([*tested, *formula.columns])), [*settings.categorical, *labels]


def build_model(samples: Samples, settings: Settings, formula: Formula | None) -> Model:
    kind, subject = design_for(settings), samples.subject
    names = model_columns(settings, formula)[0]
    columns = {name: kind.read(samples.columns[name], subject, samples.read_from, settings) for name in names}
    tested = [settings.test] if settings.test else []
    encode = partial(encode_terms, [*settings.adjust, *tested], len(subject))
    if formula is not None:
        tested = [name for factor in formula.terms[formula.tested] for name in factor.columns]
        encode = partial(encode_formula, formula)
    coded = coded_columns(columns, subject, settings, formula)
    variables = {name: to_variable(columns[name], coded=name in coded) for name in names}
    focus = _focus([variables[name] for name in tested], subject)
    if focus is not None and settings.baseline is not None:
        focus = _with_baseline(settings.baseline, variables, columns, tested, focus)
    predictors = Predictors(variables, tuple(tested), focus, encode)

    guessed = [name for name in coded if variables[name].why_baseline]  # --baseline makes it no guess
    try:
        design = kind.build(predictors, samples, settings)
        doubts = design.check(predictors)
    except InputError as error:
        hints = [str(code_note(variables[name], False)) for name in guessed if f'"{name}"' in str(error)]
        raise InputError("\n".join([str(error), *hints])) from None
    notes = [baseline_note(focus)] if focus and focus.levels and settings.baseline is None else []
    notes += [code_note(variables[name], name in tested) for name in guessed]
    on_numbers, is_wild = quantity_notes(predictors, samples, settings, formula)
    notes += on_numbers
    held = held_at(formula, variables) if formula else {}
    if held:
        notes.append(_interaction_note(str(settings.term), held))
    if settings.subject and design.n_subjects == len(subject):
        notes.append(
            Note(f"Each {settings.subject} has one analysed sample, so the samples are independent.")
        )
    words = design.words(samples.columns, settings)
    return Model(design, predictors, words, (*notes, *doubts), tuple(held), is_wild)


def _interaction_note(term: str, held: Mapping[str, bool]) -> Note:
    return Note(
        f"The formula lets the effect of {term} vary, so it was tested where {' and '.join(held)}.",
        warning=not all(held.values()),
        detail="Leave out the interaction to test it over all the samples.",
    )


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
