"""Which samples the design can use. Each of the others gets a reason."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from microdart.messages import InputError, Note, plural, preview, suggest
from microdart.readers.columns import Column, parse_value, read_column
from microdart.settings import Settings
from microdart.study import Study


@dataclass(frozen=True, eq=False)
class Samples:
    """The analysed samples, in the order of their IDs."""

    ids: list[str]
    rows: np.ndarray  # their positions in the study
    reads: np.ndarray  # before any ASV is dropped
    columns: dict[str, Column]  # those that the design uses
    subject: np.ndarray  # numbered from 0
    is_after: np.ndarray | None  # in a before/after design
    excluded: pd.DataFrame  # id, reason
    notes: tuple[Note, ...]


@dataclass
class _Sieve:
    left: pd.Index
    reasons: dict[str, str] = field(default_factory=dict)

    def drop(self, unwanted: Iterable[bool], reason: str) -> pd.Index:
        mask = np.fromiter(unwanted, dtype=bool)
        dropped, self.left = self.left[mask], self.left[~mask]
        self.reasons |= dict.fromkeys(dropped, reason)
        if self.left.empty:
            tally = [f"  {count:,}: {why}" for why, count in Counter(self.reasons.values()).most_common()]
            raise InputError("\n".join(["No sample is left to analyse.", *tally]))
        return dropped


def select_samples(
    study: Study, settings: Settings, variables: Sequence[str], categorical: Sequence[str]
) -> Samples:
    """`variables` are the columns of the model, the tested one first."""
    labels = {*categorical, *study.categorical, settings.subject}
    structure = [name for name in (settings.subject, settings.time) if name]
    wanted = conditions(settings.where, list(study.metadata.columns))
    _check_columns(study, [*variables, *structure, *wanted, *categorical])
    reads = pd.Series(study.counts.sum(axis=1), index=pd.Index(study.sample_ids, dtype=object))
    sieve = _Sieve(reads.index.sort_values())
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
    is_after = _usable(sieve, columns, settings, variables, notes)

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
        is_after=None if is_after is None else is_after[ids].to_numpy(),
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
    return pd.concat([_equals(column, value, "--where") for value in values], axis=1).any(axis=1)


def _equals(column: Column, text: str, flag: str) -> pd.Series:
    found = column.values == parse_value(text, column)
    if not found.any():
        present = "" if column.kind == "date" else sorted(column.values.dropna().unique())
        known = f" It has {preview((f'{v:g}' if isinstance(v, float) else v for v in present), 12)}."
        raise InputError(f'{flag}: no usable sample has "{column.name}" = {text}.{known if present else ""}')
    return found


def _usable(
    sieve: _Sieve, columns: dict[str, Column], settings: Settings, variables: Sequence[str], notes: list[Note]
) -> pd.Series | None:
    """Drop samples with a missing value or no partner. Returns which ones are "after" samples."""
    for name in filter(None, (settings.subject, settings.time)):
        sieve.drop(columns[name].values[sieve.left].isna(), f"{name} is missing")
    is_after = None
    if settings.subject and settings.time and settings.before:
        is_after = _pick_visits(sieve, columns[settings.subject], columns[settings.time], settings)
    for name in variables:
        missing = columns[name].values[sieve.left].isna()
        if is_after is not None:  # the model reads the after sample alone
            missing &= is_after[sieve.left]
        if len(dropped := sieve.drop(missing, f"{name} is missing")):
            notes.append(_missing_note(name, dropped, columns[variables[0]]))
    if settings.subject and settings.time:
        subjects, time = columns[settings.subject].values[sieve.left], columns[settings.time]
        if is_after is None:
            _need_order(time, "A trend")
        times = time.values[sieve.left].groupby(subjects).transform("nunique")
        lacks = "sample at another time" if is_after is None else "partner sample"
        sieve.drop(times < 2, f"its subject has no usable {lacks}")
    return is_after


def _need_order(time: Column, purpose: str) -> None:
    if time.kind == "label":
        raise InputError(
            f'{purpose} needs numbers or dates in --time, and "{time.name}" has labels: '
            f"{preview(sorted(time.values.dropna().unique()), 8)}.\n"
            "Name two of them with --before and --after."
        )


def _pick_visits(sieve: _Sieve, subject: Column, time: Column, settings: Settings) -> pd.Series:
    subjects = subject.values[sieve.left]
    time = replace(time, values=time.values[sieve.left])

    def at(text: str, keyword: str, extreme: str, flag: str) -> pd.Series:
        is_level = time.kind == "label" and (time.values.str.casefold() == keyword).any()
        if text.casefold() != keyword or is_level:
            return _equals(time, text, flag)
        _need_order(time, f"{flag} {keyword}")
        return time.values == time.values.groupby(subjects).transform(extreme)

    before = at(str(settings.before), "first", "min", "--before")
    after = at(str(settings.after), "last", "max", "--after")
    # Where a subject's first visit is also its last, it has no pair, and nothing to refuse.
    paired = (before & ~after).groupby(subjects).transform("any") & after.groupby(subjects).transform("any")
    for word, chosen in (("before", before), ("after", after)):
        counts = subjects[chosen & paired].value_counts().sort_index()
        if len(twice := counts[counts > 1]):
            samples = subjects.index[chosen & (subjects == twice.index[0])]
            raise InputError(
                f'{plural(len(twice), "subject")} in "{subject.name}" with more than one "{word}" sample: '
                f"{preview(twice.index)}.\n  {twice.index[0]} has {preview(samples)}\n"
                "Keep one sample a visit, in the sample sheet or with --where."
            )
    sieve.drop(~(before | after), "neither the before nor the after sample")
    return after


def _missing_note(name: str, dropped: pd.Index, tested: Column) -> Note:
    groups = tested.values[dropped].dropna().value_counts().sort_index()
    by_group = ", ".join(f"{count} {f'{v:g}' if isinstance(v, float) else v}" for v, count in groups.items())
    grouped = tested.kind == "label" or tested.values.nunique() == 2
    split = f" (by {tested.name}: {by_group})" if by_group and grouped else ""
    return Note(f"Left out {plural(len(dropped), 'sample')} with no value for {name}{split}.")
