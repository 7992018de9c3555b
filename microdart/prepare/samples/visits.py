"""The samples of a design over time: which are before and which after, and who has enough of them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microdart.messages import InputError, option, plural, preview
from microdart.settings import Settings
from microdart.sheet.columns import Column
from microdart.sheet.samples import SampleFilter, Samples


def pick_visits(usable: SampleFilter, subject: Column, time: Column, settings: Settings) -> pd.Series:
    """Drops the samples of other visits. Returns which of all are after."""
    subjects = subject.values[usable.left]
    time = replace(time, values=time.values[usable.left])

    def at(text: str, keyword: str, extreme: str, flag: str) -> pd.Series:
        is_level = time.kind == "label" and (time.values.str.casefold() == keyword).any()
        if text.casefold() != keyword or is_level:
            return time.equals(text, flag)
        need_order(time, f"{flag} {keyword}")
        return time.values == time.values.groupby(subjects).transform(extreme)

    before = at(str(settings.before), "first", "min", option("before"))
    after = at(str(settings.after), "last", "max", option("after"))
    # Where a subject's first visit is also its last, it has no pair, and nothing to refuse.
    paired = subjects.isin(subjects[before & ~after]) & subjects.isin(subjects[after])
    for word, chosen in (("before", before), ("after", after)):
        counts = subjects[chosen & paired].value_counts().sort_index()
        if len(twice := counts[counts > 1]):
            samples = subjects.index[chosen & (subjects == twice.index[0])]
            raise InputError(
                f'{plural(len(twice), "subject")} in "{subject.name}" with more than one "{word}" '
                f"sample: {preview(twice.index)}.\n  {twice.index[0]} has {preview(samples)}\n"
                f"Keep one sample a visit, in the sample sheet or with {option('where')}."
            )
    usable.drop(~(before | after), "neither the before nor the after sample")
    return after


def drop_single_times(usable: SampleFilter, subject: Column, time: Column, is_change: bool) -> None:
    if not is_change:
        need_order(time, "A trend")
    times = time.values[usable.left].groupby(subject.values[usable.left]).transform("nunique")
    lacking = "partner sample" if is_change else "sample at another time"
    usable.drop(times < 2, f"its subject has no usable {lacking}")


def need_order(time: Column, purpose: str) -> None:
    if time.kind == "label":
        raise InputError(
            f'{purpose} needs numbers or dates in {option("time")}, and "{time.name}" has labels: '
            f"{preview(sorted(time.values.dropna().unique()), 8)}.\n"
            f"Name two of them with {option('before')} and {option('after')}."
        )


def as_modelled(column: Column, samples: Samples, settings: Settings) -> Column:
    """In a change, both samples of a subject get the after sample's value. The time becomes the gap."""
    if samples.is_after is None:
        return column
    subject, values = samples.subject, column.values
    after, before = (
        np.flatnonzero(mask)[np.argsort(subject[mask])][subject]
        for mask in (samples.is_after, ~samples.is_after)
    )
    at_end = values.iloc[after].set_axis(values.index)
    if column.name != settings.time:
        return replace(column, values=at_end)
    if column.kind == "label":
        raise InputError(f'"{column.name}" has labels, so the time between visits cannot be a covariate.')
    return replace(column, kind="number", values=at_end - values.to_numpy()[before])


def sample_times(samples: Samples, settings: Settings) -> np.ndarray | None:
    """0 and 1 for before and after; dates as days from the subject's first. None in a design without time."""
    if samples.is_after is not None:
        return samples.is_after.astype(float)
    if not settings.time:
        return None
    time = samples.columns[settings.time]
    start = time.values.groupby(samples.subject).transform("min") if time.kind == "date" else 0
    return (time.values - start).to_numpy(dtype=float)
