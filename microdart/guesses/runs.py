"""The column that joining several tables adds. Unlike a column of the sheet, it is a batch for certain."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from microdart.guesses.analysed import Analysed
from microdart.guesses.batches import check_batch_ties
from microdart.messages import Note, option

_CLEAR = 0.01


def check_run_ties(analysed: Analysed, column: str) -> list[Note]:
    """What `check_batch_ties` leaves: a tested number, and groups too small for its test."""
    focus, sheet = analysed.predictors.focus, analysed.unused_columns
    if focus is None or column not in sheet:
        return []
    if any(note.text.startswith(f"{column} ") for note in check_batch_ties(analysed)):
        return []
    rows = pd.DataFrame({"unit": analysed.design.unit, "run": sheet[column].to_numpy(), "x": focus.values})
    rows = rows.drop_duplicates()  # a subject counts once
    by_run = rows.groupby("run")["x"]
    if not 1 < by_run.ngroups < len(rows):
        return []
    is_tied = by_run.nunique().max() == 1
    if not focus.levels and not is_tied:
        within = ((rows["x"] - by_run.transform("mean")) ** 2).sum()
        between, df = np.var(rows["x"]) * len(rows) - within, (by_run.ngroups - 1, len(rows) - by_run.ngroups)
        is_tied = fdtrc(*df, between / df[0] / (within / df[1])) < _CLEAR
    text = f"The sequencing run is tied to {focus.name}. A difference between runs would pass for a finding."
    return [Note(text, True, f"Consider {option('adjust', column)}.")] if is_tied else []
