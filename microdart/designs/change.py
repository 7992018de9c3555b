"""Before and after: each subject's slope over the times 0 and 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from microdart.designs.base import Design
from microdart.designs.carriers import Carriers
from microdart.designs.estimable import check_levels
from microdart.designs.slopes import Slopes, drop_single_times, need_order
from microdart.designs.words import Comparison, Picture, Words, is_number
from microdart.fits.carriers import CarrierFit, CarrierSums
from microdart.fits.matrices import column_sums
from microdart.messages import InputError, plural, preview
from microdart.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from microdart.sheet.columns import Column
    from microdart.sheet.sieve import Samples, Sieve
    from microdart.sheet.variables import Predictors


class Change(Slopes):
    name = "change"
    picture = Picture.PAIRS

    @staticmethod
    def is_asked_for(settings: Settings) -> bool:
        return bool(settings.before)

    @staticmethod
    def pick_samples(sieve: Sieve, columns: Mapping[str, Column], settings: Settings) -> pd.Series:
        subject, time = columns[str(settings.subject)], columns[str(settings.time)]
        subjects = subject.values[sieve.left]
        time = replace(time, values=time.values[sieve.left])

        def at(text: str, keyword: str, extreme: str, flag: str) -> pd.Series:
            is_level = time.kind == "label" and (time.values.str.casefold() == keyword).any()
            if text.casefold() != keyword or is_level:
                return time.equals(text, flag)
            need_order(time, f"{flag} {keyword}")
            return time.values == time.values.groupby(subjects).transform(extreme)

        before = at(str(settings.before), "first", "min", "--before")
        after = at(str(settings.after), "last", "max", "--after")
        # Where a subject's first visit is also its last, it has no pair, and nothing to refuse.
        paired = (before & ~after).groupby(subjects).transform("any") & after.groupby(subjects).transform(
            "any"
        )
        for word, chosen in (("before", before), ("after", after)):
            counts = subjects[chosen & paired].value_counts().sort_index()
            if len(twice := counts[counts > 1]):
                samples = subjects.index[chosen & (subjects == twice.index[0])]
                raise InputError(
                    f'{plural(len(twice), "subject")} in "{subject.name}" with more than one "{word}" '
                    f"sample: {preview(twice.index)}.\n  {twice.index[0]} has {preview(samples)}\n"
                    "Keep one sample a visit, in the sample sheet or with --where."
                )
        sieve.drop(~(before | after), "neither the before nor the after sample")
        return after

    @staticmethod
    def drop_incomplete(sieve: Sieve, columns: Mapping[str, Column], settings: Settings) -> None:
        drop_single_times(
            sieve, columns[str(settings.subject)], columns[str(settings.time)], "partner sample"
        )

    @staticmethod
    def read(column: Column, subject: np.ndarray, read_from: np.ndarray | None, settings: Settings) -> Column:
        """Both samples of a subject get the after sample's value. The time itself becomes the gap."""
        assert read_from is not None
        values = column.values.to_numpy()
        after, before = (
            np.flatnonzero(mask)[np.argsort(subject[mask])][subject] for mask in (read_from, ~read_from)
        )
        if column.name != settings.time:
            return replace(column, values=column.values.iloc[after].set_axis(column.values.index))
        if column.kind == "label":
            raise InputError(f'"{column.name}" has labels, so the time between visits cannot be a covariate.')
        gaps = column.values.copy()
        gaps[:] = values[after] - values[before]
        return replace(column, kind="number", values=gaps)

    @classmethod
    def build(cls, predictors: Predictors, samples: Samples, settings: Settings) -> Design:
        for variable in predictors.variables.values():
            check_levels(variable, samples.subject, "subject", True)
        return cls.over(np.asarray(samples.read_from, dtype=float), predictors, samples.subject)

    @cached_property
    def _visits(self) -> tuple[np.ndarray | slice, ...]:
        """Each subject's earlier and later sample. As slices, where they can be, they need no copying."""
        order = np.lexsort((self.subject, self.time))
        if (order == np.arange(len(order))).all():
            return slice(self.n_subjects), slice(self.n_subjects, None)
        return order[: self.n_subjects], order[self.n_subjects :]

    def take(self, subjects: np.ndarray) -> tuple[np.ndarray, Design] | None:
        """With all the earlier samples first."""
        if (taken := super().take(subjects)) is None:
            return None
        samples, design = taken
        order = np.lexsort((design.subject, self.time[samples]))
        return samples[order], replace(design, subject=design.subject[order]).narrowed_to(order)

    def outcomes(self, values: np.ndarray) -> np.ndarray:
        before, after = self._visits
        return values[after] - values[before]

    def carrier_slopes(
        self, presence: np.ndarray, amounts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The same sums, which have one term here."""
        before, after = self._visits
        earlier, later = presence[before], presence[after]
        changes = amounts[after] * earlier
        changes -= amounts[before] * later
        share, twice = earlier * later, earlier + later
        return share, changes, column_sums(twice.clip(1, 2, out=twice)) - len(twice)

    def carriers(self, presence: np.ndarray, amounts: np.ndarray) -> Carriers:
        return _PairedCarriers(self, presence, amounts)

    def words(self, columns: Mapping[str, Column], settings: Settings) -> Words:
        def name(text: str) -> str:
            if text.casefold() in ("first", "last"):
                return f"{text.casefold()} visit"
            return f"{settings.time} {text}" if is_number(text) else text

        before, after = name(str(settings.before)), name(str(settings.after))
        span = f"from {before} to {after}"
        alone = Comparison(
            f"{after} vs {before}", f"rose {span}", f"fell {span}", "Fold change", f"{after} / {before}"
        )
        return Words(
            "For each ASV, the within-subject change was fitted by least squares.",
            outcome=f"each subject's change in abundance {span}",
            differ="change differently {where}",
            measure=f"Ratio of {before}-to-{after} changes",
            directions=("rose more or fell less", "fell more or rose less"),
            visits=(before, after),
            alone=(alone, f"change {span}"),
        )


class _PairedCarriers(Carriers):
    """A yardstick moves all of a subject's changes alike, so the samples need pairing only once."""

    design: Change

    @cached_property
    def _paired(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.design.carrier_slopes(self.presence, self.amounts)

    @cached_property
    def _sums(self) -> CarrierSums:
        return self.design.slope_sums(*self._paired)

    def fit(self, expected: np.ndarray) -> CarrierFit:
        return self._sums.less(self.design.outcomes(expected)).fit()

    def outcomes(self, expected: np.ndarray) -> np.ndarray:
        share, changes, _ = self._paired
        beyond = Carriers(self.design, share, changes).beyond(self.design.outcomes(expected))
        return self.design.slope_outcomes(share, beyond)


DESIGN = Change
