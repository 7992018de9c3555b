"""Designs that can be estimated, but may not answer what the user thinks."""

import re

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from microdart.designs import design_for
from microdart.messages import InputError, Note, plural, preview
from microdart.models.build import Model
from microdart.settings import Settings
from microdart.sheet.columns import read_column, subject_like_columns

BATCH_NAME = re.compile(r"(?i:batch|plate(?!let)|flowcell)|(?<![A-Za-z])(?i:run)(?![a-z])|[a-z]Run|seqrun")


def design_cautions(model: Model, metadata: pd.DataFrame, settings: Settings) -> list[Note]:
    """`metadata` has the rows of the analysed samples."""
    unused = metadata.drop(
        columns=[*model.predictors.variables, *filter(None, [settings.subject, settings.time])]
    )
    return _batches(model, unused)


def refuse_repeats(metadata: pd.DataFrame, settings: Settings) -> None:
    """In a design that takes one sample of each subject, a second one would count its event twice."""
    if design_for(settings).takes_repeats:
        return
    for name in (
        [settings.subject] if settings.subject else subject_like_columns(metadata, only_individuals=True)
    ):
        owners = read_column(metadata[name], categorical=True, keep_case=False).values.dropna()
        if len(twice := owners[owners.duplicated()].unique()):
            raise InputError(
                f'A time to event takes one sample of each subject, and "{name}" has several for '
                f"{plural(len(twice), 'subject')}: {preview(twice)}.\nKeep one of each, such as the first, "
                "with --where or in the sample sheet, and count the follow-up from that sample."
            )


def _batches(model: Model, metadata: pd.DataFrame) -> list[Note]:
    """A sequencing run that goes with the groups can pass for a finding, and no shuffle would show it."""
    if (sides := model.design.sides(model.predictors)) is None:
        return []
    what, groups, rows = sides
    notes = []
    for name in filter(BATCH_NAME.search, metadata.columns):
        batch = pd.factorize(metadata[name].to_numpy()[rows], use_na_sentinel=False)[0]
        table = np.zeros((batch.max() + 1, int(groups.max()) + 1))
        np.add.at(table, (batch, groups[rows].astype(int)), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        df = (table.shape[0] - 1) * (table.shape[1] - 1)
        if df and chdtrc(df, ((table - expected) ** 2 / expected).sum()) < 0.01:
            text = (
                f"{name} looks like a batch, and is tied to {what}. A batch effect would pass for a finding."
            )
            advice = f'Consider --adjust "{name}" --categorical "{name}".' if model.predictors.focus else ""
            notes.append(Note(text, warning=True, detail=advice))
    return notes
