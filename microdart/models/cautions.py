"""Designs that can be estimated, but may not answer what the user thinks."""

import re

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from microdart.messages import InputError, Note
from microdart.models.design import varies_within
from microdart.models.model import Model
from microdart.readers.columns import subject_like_columns
from microdart.settings import Settings

_BATCH_NAME = re.compile(r"(?i:batch|plate(?!let)|flowcell)|(?<![A-Za-z])(?i:run)(?![a-z])|[a-z]Run|seqrun")


def design_cautions(model: Model, metadata: pd.DataFrame, settings: Settings) -> list[Note]:
    """`metadata` has the rows of the analysed samples."""
    unused = metadata.drop(columns=[*model.variables, *filter(None, [settings.subject, settings.time])])
    return [
        *_serial_samples(model),
        *([] if settings.subject else _unnamed_subjects(unused)),
        *_coded_labels(model, settings),
        *_batches(model, unused),
    ]


def _serial_samples(model: Model) -> list[Note]:
    """A random intercept takes the samples of a subject as exchangeable, and a time series is not."""
    subject = model.design.subject
    if model.kind != "repeated" or np.bincount(subject).max() <= 2:
        return []
    term = model.encoded.terms[-1]
    tested = [model.variables[name] for name in term.variables]
    within = [variable for variable in tested if varies_within(subject, variable.values).any()]
    numeric = [variable.name for variable in within if not variable.levels]
    if numeric and len(within) < len(tested) and model.focus is not None:
        raise InputError(
            f"{term.name} compares trends between subjects. With only an intercept for each subject, such a "
            "test raises false alarms nearly every time.\n"
            f'Use --test "{model.focus.name}" --time "{numeric[0]}", which gives each subject a slope.'
        )
    repeats = len(np.unique([subject, *(variable.values for variable in within)], axis=1)[0]) < len(subject)
    if not within or not (numeric or repeats):
        return []
    text = (
        f"{within[0].name} varies within subjects, and the model assumes that it has the same effect in each "
        "of them. If subjects differ in that, or it follows time, there will be too many findings."
    )
    return [Note(text, True, "--time (with --before and --after, for two visits) has no such assumption.")]


def _unnamed_subjects(metadata: pd.DataFrame) -> list[Note]:
    return [
        Note(
            f"Several samples share a value of {name}, which looks like a subject ID, yet they were treated "
            "as independent. If they belong together, many findings can be false.",
            warning=True,
            detail=f'Add --subject "{name}".',
        )
        for name in subject_like_columns(metadata)[:1]
    ]


def _coded_labels(model: Model, settings: Settings) -> list[Note]:
    notes = []
    for name, variable in model.variables.items():
        distinct = np.unique(variable.values)
        if not variable.levels and name != settings.time and len(distinct) <= 8 and (distinct % 1 == 0).all():
            text = f"{name} was taken as a quantity, though it has only {len(distinct)} whole values."
            advice = f'If they are labels, add --categorical "{name}".'
            notes.append(Note(text, warning=bool(_BATCH_NAME.search(name)), detail=advice))
    return notes


def _batches(model: Model, metadata: pd.DataFrame) -> list[Note]:
    """A sequencing run that goes with the groups can pass for a finding, and no shuffle would show it."""
    subject, time, focus = model.design.subject, model.design.time, model.focus
    if focus is not None and focus.levels:
        groups, what = focus.values, focus.name
        rows = np.unique([subject, groups], axis=1, return_index=True)[1]  # a subject counts once a group
    elif focus is None and time is not None:
        groups, what, rows = time > 0, "time", np.arange(len(subject))
    else:
        return []
    notes = []
    for name in filter(_BATCH_NAME.search, metadata.columns):
        batch = pd.factorize(metadata[name].to_numpy()[rows], use_na_sentinel=False)[0]
        table = np.zeros((batch.max() + 1, int(groups.max()) + 1))
        np.add.at(table, (batch, groups[rows].astype(int)), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        df = (table.shape[0] - 1) * (table.shape[1] - 1)
        if df and chdtrc(df, ((table - expected) ** 2 / expected).sum()) < 0.01:
            text = (
                f"{name} looks like a batch, and is tied to {what}. A batch effect would pass for a finding."
            )
            advice = f'Consider --adjust "{name}" --categorical "{name}".' if focus else ""
            notes.append(Note(text, warning=True, detail=advice))
    return notes
