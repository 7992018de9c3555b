"""Matched sets and repeated samples: a random intercept for each subject."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from microdart.designs.base import Design, chance_of_labels
from microdart.designs.estimable import column_owners, no_freedom
from microdart.designs.independent import Independent
from microdart.designs.words import Words
from microdart.fits.carriers import CarrierSums, carrier_sums
from microdart.fits.matrices import (
    first_samples,
    independent_columns,
    like,
    subject_minimum,
    varies_within,
)
from microdart.fits.mixed import fit_mixed
from microdart.fits.wald import Fit
from microdart.messages import InputError, Note, cite, plural
from microdart.settings import Settings

if TYPE_CHECKING:
    from microdart.sheet.columns import Column
    from microdart.sheet.sieve import Samples
    from microdart.sheet.variables import Predictors


_SETS_THAT_LIMIT = 60  # more matched sets allow any p-value that matters


class Repeated(Design):
    name = "repeated"

    @staticmethod
    def is_asked_for(settings: Settings) -> bool:
        return bool(settings.subject)

    @classmethod
    def build(cls, predictors: Predictors, samples: Samples, settings: Settings) -> Design:
        return super().build(predictors, samples, settings).narrowed_to(samples.rows)

    def narrowed_to(self, samples: np.ndarray) -> Design:
        if self.n_subjects < len(self.subject):
            return self
        return Independent(self.matrix, self.n_tested, self.subject, self.stratum, pairwise=self.pairwise)

    def check(self, predictors: Predictors) -> list[Note]:
        _check_both_levels(self, column_owners(predictors.encoded))
        return _serial_samples(self.subject, predictors) if np.bincount(self.subject).max() > 2 else []

    def words(self, columns: Mapping[str, Column], settings: Settings) -> Words:
        return Words(
            f"Each ASV was fitted by REML with a random intercept for {settings.subject}, and tested with "
            f"Satterthwaite's degrees of freedom {cite('satterthwaite')}.",
            allowance=f", from {len(self.subject):,} samples, allowing for those that share a "
            f"{settings.subject}",
        )

    def fit(self, outcomes: np.ndarray, doubt_boundary: bool = False) -> Fit:
        return fit_mixed(self.matrix, outcomes, self.n_tested, self.subject, doubt_boundary)

    @cached_property
    def is_within(self) -> bool:
        """Whether the tested variable differs more within subjects than between them."""
        axes = np.linalg.qr(self.matrix)[0][:, -self.n_tested :]
        return bool(((self.averaging @ axes)[self.subject] ** 2).sum() <= self.n_tested / 2)

    def lowest(self, values: np.ndarray) -> np.ndarray:
        return subject_minimum(self.subject, values) if self.is_within else super().lowest(values)

    def carrier_sums(self, presence: np.ndarray, amounts: np.ndarray) -> CarrierSums:
        """Within subjects each has an intercept. Between them each is a row: its carried samples' mean."""
        averaging = like(self.averaging, presence)
        share = averaging @ presence
        carried = share * np.bincount(self.subject)[:, None]
        if self.is_within:
            repeats = np.maximum(carried - 1, 0).sum(axis=0)
            weight = share[self.subject]  # which makes the fit one of pairs of carried samples
            return carrier_sums(
                self.matrix, self.n_tested, presence * weight, amounts * weight, repeats, self.subject
            )
        means = self.averaging @ self.matrix
        keep = independent_columns(means) | (np.arange(means.shape[1]) >= means.shape[1] - self.n_tested)
        subjects = np.minimum(carried, 1).sum(axis=0)
        return carrier_sums(means[:, keep], self.n_tested, share, averaging @ amounts, subjects)

    def null_parts(self, outcomes: np.ndarray, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        axes, residuals = super().null_parts(outcomes, contrast)
        mean_axes, mean_residuals = self.averaging @ axes, self.averaging @ residuals
        if (mean_axes[self.subject] ** 2).sum() > len(contrast) / 2:  # mostly between subjects
            axes, residuals = mean_axes - mean_axes.mean(axis=0), mean_residuals - mean_residuals.mean(axis=0)
        else:
            axes, residuals = axes - mean_axes[self.subject], residuals - mean_residuals[self.subject]
        return np.linalg.qr(axes)[0], residuals

    @cached_property
    def smallest_p_value(self) -> float:
        """Labels can change places within each subject that has several, and between all the others."""
        tested = self.matrix[:, -self.n_tested :]
        varying = varies_within(self.subject, tested)
        if varying.sum() > _SETS_THAT_LIMIT:
            return 0.0
        sets = [tested[self.subject == each] for each in np.flatnonzero(varying)]
        return chance_of_labels(*sets, tested[first_samples(self.subject)[~varying]])


def _check_both_levels(design: Design, owners: list[str]) -> None:
    """Both variances need something left to be estimated from."""
    varying = np.array([varies_within(design.subject, column).any() for column in design.matrix.T])
    within = (design.matrix - (design.averaging @ design.matrix)[design.subject])[:, varying]
    rank = int(independent_columns(within).sum())
    if design.n_subjects <= design.matrix.shape[1] - rank:
        between = [owner for owner, varies in zip(owners, varying, strict=True) if not varies]
        raise no_freedom(between, plural(design.n_subjects, "subject"))
    if (repeats := len(design.matrix) - design.n_subjects) <= rank:
        inside = [owner for owner, varies in zip(owners, varying, strict=True) if varies]
        raise no_freedom(inside, plural(repeats, "repeated sample"))


def _serial_samples(subject: np.ndarray, predictors: Predictors) -> list[Note]:
    """A random intercept takes the samples of a subject as exchangeable, and a time series is not."""
    term = predictors.encoded.terms[-1]
    tested = [predictors.variables[name] for name in term.variables]
    within = [variable for variable in tested if varies_within(subject, variable.values).any()]
    numeric = [variable.name for variable in within if not variable.levels]
    if numeric and len(within) < len(tested) and predictors.focus is not None:
        raise InputError(
            f"{term.name} compares trends between subjects. With only an intercept for each subject, such a "
            "test raises false alarms nearly every time.\n"
            f'Use --test "{predictors.focus.name}" --time "{numeric[0]}", which gives each subject a slope.'
        )
    repeats = len(np.unique([subject, *(variable.values for variable in within)], axis=1)[0]) < len(subject)
    if not within or not (numeric or repeats):
        return []
    text = (
        f"{within[0].name} varies within subjects, and the model assumes that it has the same effect in each "
        "of them. If subjects differ in that, or it follows time, there will be too many findings."
    )
    return [Note(text, True, "--time (with --before and --after, for two visits) has no such assumption.")]


DESIGN = Repeated
