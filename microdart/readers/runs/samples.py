"""One name, and one row of the sheet, for each sample of several runs."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from microdart.messages import InputError, option, preview
from microdart.readers.matching.ids import match_samples
from microdart.study import Study


def sample_names(runs: Sequence[Study]) -> list[list[str]]:
    """For each run's samples. Those that were matched to one row of a shared sheet get one name."""
    if not all(any(source.role == "metadata" for source in run.sources) for run in runs):
        return [list(run.sample_ids) for run in runs]
    # The rows that a run matched are known by the other runs' lack of them, or else every run has them.
    lacked = {name for run in runs for name in run.samples_without_counts}
    names: list[list[str]] = []
    in_all: list[str] = []
    for run in runs:
        matched = list(run.metadata.index)
        pairs = match_samples(matched, lacked.difference(run.samples_without_counts)).pairs
        rest = [name for name in matched if name not in pairs]
        in_all = in_all or rest
        pairs |= match_samples(rest, in_all).pairs
        names.append([pairs.get(name, name) for name in run.sample_ids])
    return names


def joint_sheet(runs: Sequence[Study], names: Sequence[list[str]]) -> pd.DataFrame:
    """Tables that bring their own sheets, as phyloseq objects do, must agree on the samples they share."""
    sheets = [
        run.metadata.rename(index=dict(zip(run.sample_ids, own, strict=True)))
        for run, own in zip(runs, names, strict=True)
    ]
    rows = pd.concat(sheets).astype(object)
    torn = rows[rows.index.duplicated(keep=False)].groupby(level=0).nunique() > 1
    if torn.any(axis=None):
        raise InputError(
            f"The runs' own sample sheets disagree on {preview(torn.columns[torn.any()])} for "
            f"{preview(torn.index[torn.any(axis=1)])}. Samples with one ID are added up: rename them if they "
            f"are different samples, or else give one sheet with {option('metadata')}."
        )
    sheet = rows.groupby(level=0, sort=False).first() if rows.shape[1] else rows[~rows.index.duplicated()]
    return sheet.astype(object).where(sheet.notna(), None)


def runs_of(names: Sequence[list[str]]) -> dict[str, str]:
    """`run2`, or `run1+run2`. File names would reach the report."""
    found = defaultdict(list)
    for number, own in enumerate(names, start=1):
        for name in own:
            found[name].append(f"run{number}")
    return {name: "+".join(each) for name, each in found.items()}


def run_column(sheet: pd.DataFrame) -> str:
    taken, name = {column.casefold() for column in sheet.columns}, "run"
    while name in taken:
        name = f"counts_{name}"
    return name
