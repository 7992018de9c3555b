"""Which samples the design can use. Each of the others gets a reason."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from microdart.designs import design_for
from microdart.messages import InputError, Note, plural, suggest
from microdart.settings import Settings
from microdart.sheet.columns import Column, read_column
from microdart.sheet.sieve import Samples, Sieve
from microdart.study import Study


def select_samples(
    study: Study, settings: Settings, variables: Sequence[str], categorical: Sequence[str]
) -> Samples:
    """`variables` are the columns of the model, the tested one first."""
    labels = {*categorical, *study.categorical, settings.subject}
    structure = [name for name in (settings.subject, settings.time) if name]
    wanted = conditions(settings.where, list(study.metadata.columns))
    _check_columns(study, [*variables, *structure, *wanted, *categorical])
    reads = pd.Series(study.counts.sum(axis=1), index=pd.Index(study.sample_ids, dtype=object))
    sieve = Sieve(reads.index.sort_values())
    sieve.drop(reads[sieve.left] == 0, "no reads")
    sieve.drop(reads[sieve.left] < settings.min_reads, f"fewer than {settings.min_reads:,} reads")
    sieve.drop(~sieve.left.isin(study.metadata.index), "no metadata")
    for name, values in wanted.items():
        matches = _matches(study.metadata[name], values, name in labels)
        sieve.drop(~matches[sieve.left], f"not selected by --where on {name}")

    columns = {
        name: read_column(study.metadata.loc[sieve.left, name], categorical=name in labels)
        for name in dict.fromkeys([*structure, *variables])
    }
    notes = [note for name, column in columns.items() if name != settings.subject for note in column.notes]
    if settings.subject:  # these notes quote subject IDs
        text = "Subject IDs that differed only in case or spacing were taken as the same."
        notes += [Note(text, note.warning, str(note)) for note in columns[settings.subject].notes]
    for name in structure:
        sieve.drop(columns[name].values[sieve.left].isna(), f"{name} is missing")
    kind = design_for(settings)
    read_from = kind.pick_samples(sieve, columns, settings)
    notes += _drop_missing(sieve, columns, variables, read_from)
    kind.drop_incomplete(sieve, columns, settings)

    ids = sieve.left
    columns = {name: replace(column, values=column.values[ids]) for name, column in columns.items()}
    owners = columns[settings.subject].values if settings.subject else ids
    reasons = sieve.reasons | dict.fromkeys(
        study.samples_without_counts, "in the metadata, but has no counts"
    )
    return Samples(
        ids=list(ids),
        rows=reads.index.get_indexer(ids),
        reads=reads[ids].to_numpy(),
        columns=columns,
        subject=pd.factorize(owners, sort=True)[0],
        read_from=None if read_from is None else read_from[ids].to_numpy(),
        excluded=pd.DataFrame(sorted(reasons.items()), columns=["id", "reason"]),
        notes=tuple(notes),
    )


def conditions(where: Sequence[str], known: list[str]) -> dict[str, list[str]]:
    """The values that --where allows for each column. A name or a value may itself hold "="."""
    wanted: dict[str, list[str]] = {}
    for text in where:
        splits = [(text[:at].strip(), text[at + 1 :].strip()) for at, sign in enumerate(text) if sign == "="]
        name, value = next((split for split in splits if split[0] in known), splits[0])
        wanted.setdefault(name, []).append(value)
    return wanted


def _check_columns(study: Study, names: list[str]) -> None:
    if study.metadata.columns.empty:
        raise InputError("The study has no sample sheet, so there is nothing to compare. Add --metadata.")
    for name in names:
        if name not in study.metadata.columns:
            raise InputError(
                f'{study.source_name("metadata")}: there is no column "{name}".\n'
                f"{suggest(name, study.metadata.columns)}"
            )


def _matches(cells: pd.Series, values: list[str], categorical: bool) -> pd.Series:
    try:
        column = read_column(cells, categorical=categorical)
    except InputError:  # strays such as "pre" among days do not hinder a selection
        column = read_column(cells, categorical=True)
    return pd.concat([column.equals(value, "--where") for value in values], axis=1).any(axis=1)


def _drop_missing(
    sieve: Sieve, columns: dict[str, Column], variables: Sequence[str], read_from: pd.Series | None
) -> list[Note]:
    notes = []
    for name in variables:
        missing = columns[name].values[sieve.left].isna()
        if read_from is not None:
            missing &= read_from[sieve.left]
        if len(dropped := sieve.drop(missing, f"{name} is missing")):
            notes.append(_missing_note(name, dropped, columns[variables[0]]))
    return notes


def _missing_note(name: str, dropped: pd.Index, tested: Column) -> Note:
    groups = tested.values[dropped].dropna().value_counts().sort_index()
    by_group = ", ".join(f"{count} {f'{v:g}' if isinstance(v, float) else v}" for v, count in groups.items())
    grouped = tested.kind == "label" or tested.values.nunique() == 2
    split = f" (by {tested.name}: {by_group})" if by_group and grouped else ""
    return Note(f"Left out {plural(len(dropped), 'sample')} with no value for {name}{split}.")
