"""Designs that can be estimated, but may not answer what the user thinks."""

import re

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from microdart.messages import Note
from microdart.models.build import Model
from microdart.settings import Settings

_BATCH_NAME = re.compile(r"(?i:batch|plate(?!let)|flowcell)|(?<![A-Za-z])(?i:run)(?![a-z])|[a-z]Run|seqrun")


def design_cautions(model: Model, metadata: pd.DataFrame, settings: Settings) -> list[Note]:
    """`metadata` has the rows of the analysed samples."""
    unused = metadata.drop(
        columns=[*model.predictors.variables, *filter(None, [settings.subject, settings.time])]
    )
    return _batches(model, unused)


def _batches(model: Model, metadata: pd.DataFrame) -> list[Note]:
    """A sequencing run that goes with the groups can pass for a finding, and no shuffle would show it."""
    if (sides := model.design.sides(model.predictors)) is None:
        return []
    what, groups, rows = sides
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
            advice = f'Consider --adjust "{name}" --categorical "{name}".' if model.predictors.focus else ""
            notes.append(Note(text, warning=True, detail=advice))
    return notes
