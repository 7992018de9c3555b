"""What every design offers. The defaults are those of one row for each independent sample."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from microdart.designs.carriers import Carriers, SampleCarriers
from microdart.designs.estimable import check_levels, check_matrix, column_owners
from microdart.designs.shuffling import shuffled_orders
from microdart.designs.words import Picture, Words
from microdart.fits.carriers import CarrierSums, carrier_sums, centred
from microdart.fits.least_squares import fit_least_squares
from microdart.fits.matrices import (
    averaging_operator,
    column_sums,
    decomposed,
    first_samples,
    independent_columns,
    less_product,
    like,
    varies_within,
)
from microdart.fits.wald import Fit, contrasts
from microdart.messages import Note
from microdart.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from microdart.sheet.columns import Column
    from microdart.sheet.sieve import Samples, Sieve
    from microdart.sheet.variables import Encoded, Predictors


@dataclass(frozen=True, eq=False)
class Design(ABC):
    """A study's design as arrays: all that a fit, a resample or a shuffle needs."""

    name: ClassVar[str]  # as in run.json
    picture: ClassVar[Picture] = Picture.DOTS
    unit: ClassVar[str] = "subject"  # what is independent
    has_carrier_sizes: ClassVar[bool] = True  # an odds ratio of carriage, and a fold change in carriers
    takes_repeats: ClassVar[bool] = True  # several samples of a subject, if --subject names it

    matrix: np.ndarray  # rows × columns, of full rank; the tested columns come last
    n_tested: int
    subject: np.ndarray  # each sample's subject, numbered from 0
    stratum: np.ndarray  # each subject's group; the bootstrap keeps their sizes
    # All pairs of groups are compared, and their calls form one list.
    pairwise: bool = field(default=False, kw_only=True)

    # From the sample sheet, in the order in which these are called.

    @staticmethod
    @abstractmethod
    def is_asked_for(settings: Settings) -> bool: ...

    @staticmethod
    def pick_samples(sieve: Sieve, columns: Mapping[str, Column], settings: Settings) -> pd.Series | None:
        """Drop samples that have no place. Returns those that the variables are read from, unless all are."""
        return None

    @staticmethod
    def drop_incomplete(sieve: Sieve, columns: Mapping[str, Column], settings: Settings) -> None:
        """Drop what is of no use once the samples with a missing value have gone."""
        return

    @staticmethod
    def read(column: Column, subject: np.ndarray, read_from: np.ndarray | None, settings: Settings) -> Column:
        """A column of the model, as the model is to see it."""
        return column

    @classmethod
    def build(cls, predictors: Predictors, samples: Samples, settings: Settings) -> Design:
        encoded, subject = predictors.encoded, samples.subject
        unit = "subject" if subject.max() + 1 < len(subject) else "sample"
        for name, variable in predictors.variables.items():
            check_levels(
                variable, subject, unit if name in predictors.tested else "sample", name in predictors.tested
            )
        check_matrix(encoded.matrix, column_owners(encoded), "sample")
        return cls(encoded.matrix, len(encoded.terms[-1].columns), subject, strata(predictors, subject))

    def check(self, predictors: Predictors) -> list[Note]:
        """Refuse, or warn of, a model of full rank that this design cannot answer."""
        return []

    def sides(self, predictors: Predictors) -> tuple[str, np.ndarray, np.ndarray] | None:
        """Where groups are compared: what forms them, each sample's group, and the samples that count."""
        focus = predictors.focus
        if focus is None or not focus.levels:
            return None
        once_a_subject = np.unique([self.subject, focus.values], axis=1, return_index=True)[1]
        return focus.name, focus.values, once_a_subject

    @abstractmethod
    def words(self, columns: Mapping[str, Column], settings: Settings) -> Words: ...

    # Rows and fit.

    @property
    def n_subjects(self) -> int:
        return len(self.stratum)

    @cached_property
    def contrasts(self) -> list[np.ndarray]:
        """A comparison for each, and last the global one if there are several."""
        return contrasts(self.n_tested, self.pairwise)

    @property
    def n_pooled(self) -> int:
        """How many comparisons, from the first, share one false discovery rate."""
        return max(len(self.contrasts) - 1, 1) if self.pairwise else 1

    @cached_property
    def averaging(self) -> csr_array:
        return averaging_operator(self.subject)

    def rows(self, encoded: Encoded) -> np.ndarray:
        return encoded.matrix

    def outcomes(self, values: np.ndarray) -> np.ndarray:
        """From a row for each sample to the rows of the model."""
        return values

    def fit(self, outcomes: np.ndarray, doubt_boundary: bool = False) -> Fit:
        """`outcomes` has the rows of the model, and a column for each ASV."""
        return fit_least_squares(self.matrix, outcomes, self.n_tested)

    @cached_property
    def sample_weights(self) -> np.ndarray:
        """tested columns × samples: about how much each sample's value counts in each coefficient."""
        return np.linalg.pinv(self.matrix)[-self.n_tested :]

    def tested_part(self, values: np.ndarray) -> tuple[np.ndarray, list[Fit]]:
        """How much of each sample's value goes with the tested variable, and fits that say if any does."""
        fit = self.fit(self.outcomes(values[:, None]))
        return self.matrix[:, -self.n_tested :] @ fit.estimate[0], [fit]

    def subject_of_share(self, place: np.ndarray) -> np.ndarray:
        """Whose are these columns of `Fit.subject_shares`. Independent rows are in the samples' order."""
        return self.subject[place] if self.n_subjects == len(self.subject) else place

    def log_hazard_ratios(self, log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For ten times as much of each ASV, and their errors. NaN in a design that has no event."""
        return np.full(log_ratios.shape[1], np.nan), np.full(log_ratios.shape[1], np.nan)

    # Carriers. `presence` is samples × ASVs, from 0 to 1, and `amounts` are logs times the presence.

    @property
    def sample_matrix(self) -> np.ndarray:
        """The model with a row for each sample, for outcomes that cannot be put through `outcomes`."""
        return self.matrix

    def effect_of(self, coefficients: np.ndarray) -> np.ndarray:
        """What these tested coefficients do to each sample, beside the average sample."""
        effect = self.matrix[:, -self.n_tested :] @ coefficients
        return effect - effect.mean()

    def lowest(self, values: np.ndarray) -> np.ndarray:
        """For each sample, the lowest value among the samples that its amount is compared with."""
        return np.full(len(values), values.min())

    def carriers(self, presence: np.ndarray, amounts: np.ndarray) -> Carriers:
        kind = SampleCarriers if self.n_subjects == len(self.subject) else Carriers
        return kind(self, presence, amounts)

    def carrier_outcomes(self, presence: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Outcomes for `fit` that tell of the amounts among carriers alone, and are 0 for all others."""
        return centred(presence, amounts)

    def carrier_sums(self, presence: np.ndarray, amounts: np.ndarray) -> CarrierSums:
        return carrier_sums(self.matrix, self.n_tested, presence, amounts, column_sums(presence))

    # Permutations and resamples.

    def null_parts(self, outcomes: np.ndarray, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two things that a test correlates, over the units that a permutation would exchange.

        These are the contrast's own part of the design (units × k, orthonormal), and the residuals
        without it (units × ASVs).
        """
        return null_parts(self.matrix, outcomes, contrast)

    @cached_property
    def smallest_p_value(self) -> float:
        """The chance that relabelling gives this very design, or its mirror image. No test can beat it."""
        return chance_of_labels(self.matrix[first_samples(self.subject), -self.n_tested :])

    def shuffled(self, predictors: Predictors, rng: np.random.Generator) -> Iterator[Design]:
        """Designs without end in which there is nothing to find."""
        for order in shuffled_orders(predictors, self.subject, rng):
            yield replace(self, matrix=self.rows(predictors.reordered(order)))

    def take(self, subjects: np.ndarray) -> tuple[np.ndarray, Design] | None:
        """The samples and the design of a study of these subjects, a repeat counting as a new one.

        None if the tested effect or its error cannot be estimated from them.
        """
        sizes = np.bincount(self.subject)
        owner = np.repeat(np.arange(len(subjects)), sizes[subjects])
        place = np.arange(len(owner)) - np.searchsorted(owner, owner)
        samples = np.argsort(self.subject, kind="stable")[(np.cumsum(sizes) - sizes)[subjects][owner] + place]
        rows = self.rows_of(samples, subjects)
        matrix = self.matrix[rows]
        keep = independent_columns(matrix)  # a covariate's level may have gone
        if not keep[-self.n_tested :].all() or np.count_nonzero(np.bincount(rows)) <= keep.sum():
            return None
        if np.bincount(self.stratum, np.bincount(subjects, minlength=self.n_subjects) > 0).min() < 2:
            return None
        taken = replace(self, matrix=matrix[:, keep], subject=owner, stratum=self.stratum[subjects])
        return samples, taken.narrowed_to(samples)

    def rows_of(self, samples: np.ndarray, subjects: np.ndarray) -> np.ndarray:
        return samples

    def narrowed_to(self, samples: np.ndarray) -> Design:
        """Finish `take`: bring a design's own fields in line with the samples that were taken."""
        return self


def strata(predictors: Predictors, subject: np.ndarray) -> np.ndarray:
    """Subjects' groups. Matched sets, which span the groups, all share one."""
    first, focus = first_samples(subject), predictors.focus
    if focus is None or not focus.levels or varies_within(subject, focus.values).any():
        return np.zeros(len(first), dtype=int)
    # By order of appearance, so that the baseline has no effect on the resamples.
    _, seen, groups = np.unique(focus.values[first], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(seen))[groups]


def null_parts(
    matrix: np.ndarray, outcomes: np.ndarray, contrast: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    basis, tested = decomposed(matrix, contrast.shape[1])
    inside = decomposed((contrast @ tested).T, 1)[0]
    projections = like(basis, outcomes).T @ outcomes
    return basis @ inside, less_product(outcomes, basis - basis @ inside @ inside.T, projections)


def chance_of_labels(*sets: np.ndarray) -> float:
    """Of these very labels, or their mirror image, if the rows of each set are put in a random order."""
    sizes = [np.unique(rows @ np.pi ** np.arange(rows.shape[1]), return_counts=True)[1] for rows in sets]
    mirrors = 2 if all(len(each) != 2 or each[0] == each[1] for each in sizes) else 1
    return mirrors * math.exp(sum(gammaln(each + 1).sum() - gammaln(each.sum() + 1) for each in sizes))
