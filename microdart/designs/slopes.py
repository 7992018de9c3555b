"""What the designs over time share: the model has a row for each subject's own slope."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from microdart.designs.base import Design, chance_of_labels, null_parts, strata
from microdart.designs.estimable import check_matrix, column_owners
from microdart.fits.carriers import CarrierSums, carrier_sums
from microdart.fits.least_squares import fit_least_squares
from microdart.fits.matrices import (
    averaging_operator,
    first_samples,
    independent_columns,
    like,
    median,
    slope_operator,
    subject_minimum,
    varies_within,
)
from microdart.fits.wald import Fit
from microdart.messages import InputError, preview

if TYPE_CHECKING:
    from microdart.sheet.columns import Column
    from microdart.sheet.sieve import Sieve
    from microdart.sheet.variables import Encoded, Predictors


@dataclass(frozen=True, eq=False)
class Slopes(Design):
    """Giving each subject one slope is what keeps a test over time honest.

    Subjects drift in ways of their own, which a random intercept takes for proof.
    """

    time: np.ndarray  # each sample's time, less its subject's mean time

    @classmethod
    def over(cls, time: np.ndarray, predictors: Predictors, subject: np.ndarray) -> Design:
        time = time - (np.bincount(subject, time) / np.bincount(subject))[subject]
        encoded = predictors.encoded
        matrix, owners, is_level = _slope_rows(encoded, subject, time)
        check_matrix(matrix, owners, "subject")
        if predictors.focus is not None:
            return cls(matrix, len(encoded.terms[-1].columns), subject, strata(predictors, subject), time)
        # The intercept is tested: make it the average subject's, and put it last. A covariate's own
        # slope is not centred: the trend that is tested is the one without it.
        matrix[:, is_level] -= matrix[:, is_level].mean(axis=0)
        return cls(np.roll(matrix, -1, axis=1), 1, subject, strata(predictors, subject), time)

    @cached_property
    def tests_intercept(self) -> bool:
        """Whether the change or the trend itself is what is tested."""
        return bool((self.matrix[:, -1] == 1).all())

    @cached_property
    def row_weights(self) -> np.ndarray:
        """A slope from a short follow-up counts for less, but none for more than twice the median one.

        Its variance is τ² + σ²/Σt². The weights take the two parts as equal for the median subject.
        """
        spread = np.bincount(self.subject, self.time**2)
        return 2 * spread / (spread + median(spread))

    @cached_property
    def _sloping(self) -> csr_array:
        return slope_operator(self.subject, self.time)

    def rows(self, encoded: Encoded) -> np.ndarray:
        return _slope_rows(encoded, self.subject, self.time)[0]

    def outcomes(self, values: np.ndarray) -> np.ndarray:
        return like(self._sloping, values) @ values

    def fit(self, outcomes: np.ndarray, doubt_boundary: bool = False) -> Fit:
        return fit_least_squares(self.matrix, outcomes, self.n_tested, self.row_weights)

    @cached_property
    def sample_weights(self) -> np.ndarray:
        roots = np.sqrt(self.row_weights)
        return (np.linalg.pinv(self.matrix * roots[:, None])[-self.n_tested :] * roots) @ self._sloping

    def tested_part(self, values: np.ndarray) -> tuple[np.ndarray, list[Fit]]:
        part, fits = super().tested_part(values)
        # Each group's whole slope, and not its excess over the baseline's, which is arbitrary.
        part += (self.outcomes(values[:, None])[:, 0] - part) @ self.row_weights / self.row_weights.sum()
        part = part[self.subject] * self.time
        if not self.tests_intercept:  # in a group with fewer reads, the same change would look smaller
            means = np.bincount(self.subject, values) / np.bincount(self.subject)
            fits.append(fit_least_squares(self.matrix, means[:, None], self.n_tested))
            part += (self.matrix[:, -self.n_tested :] @ fits[1].estimate[0])[self.subject]
        return part, fits

    @cached_property
    def sample_matrix(self) -> np.ndarray:
        rows = self.matrix[self.subject]
        return np.hstack([rows, rows * self.time[:, None]])

    def effect_of(self, coefficients: np.ndarray) -> np.ndarray:
        slopes = (
            coefficients * np.ones(self.n_subjects)
            if self.tests_intercept
            else super().effect_of(coefficients)
        )
        return slopes[self.subject] * self.time

    def lowest(self, values: np.ndarray) -> np.ndarray:
        return subject_minimum(self.subject, values)

    def carrier_outcomes(self, presence: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return self.slope_outcomes(*self.carrier_slopes(presence, amounts)[:2])

    def slope_outcomes(self, share: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        if self.tests_intercept:
            return slopes
        weights = like(self.row_weights, slopes)
        return slopes - share * (weights @ slopes / (weights @ share + 1e-12))

    def carrier_sums(self, presence: np.ndarray, amounts: np.ndarray) -> CarrierSums:
        return self.slope_sums(*self.carrier_slopes(presence, amounts))

    def slope_sums(self, share: np.ndarray, slopes: np.ndarray, subjects: np.ndarray) -> CarrierSums:
        return carrier_sums(
            self.matrix, self.n_tested, self._weighted(share), self._weighted(slopes), subjects
        )

    def _weighted(self, rows: np.ndarray, power: float = 1) -> np.ndarray:
        return rows if (self.row_weights == 1).all() else rows * like(self.row_weights**power, rows)[:, None]

    def carrier_slopes(
        self, presence: np.ndarray, amounts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How much of a subject's slope its carried samples can tell, and their slope times that share.

        Both are sums over pairs of carried samples, so a subject with only one tells nothing. Last comes
        the number of subjects that tell something.
        """
        carried, lateness = self.averaging @ presence, self._sloping @ presence
        sizes = np.bincount(self.subject)
        spread = np.bincount(self.subject, self.time**2) / sizes
        share = carried * (self._sloping @ (presence * self.time[:, None])) - spread[:, None] * lateness**2
        slopes = carried * (self._sloping @ amounts) - lateness * (self.averaging @ amounts)
        tells = share > 1e-9
        return share * tells, slopes * tells, np.clip(carried * sizes[:, None] - 1, 0, 1).sum(axis=0)

    def null_parts(self, outcomes: np.ndarray, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        axes, residuals = null_parts(
            self._weighted(self.matrix, 0.5), self._weighted(outcomes, 0.5), contrast
        )
        if not self.tests_intercept:
            return axes, residuals
        # Turning every other subject over changes no test, and makes two groups.
        turn = np.resize([1, -1], len(axes))[:, None]
        return axes * turn, residuals * like(turn, residuals)

    @cached_property
    def smallest_p_value(self) -> float:
        if self.tests_intercept:
            return 2.0 ** (1 - self.n_subjects)
        return chance_of_labels(self.matrix[:, -self.n_tested :])

    def shuffled(self, predictors: Predictors, rng: np.random.Generator) -> Iterator[Design]:
        """Where the change or the trend itself is tested, time runs backwards for a random half."""
        while predictors.focus is None:
            yield replace(self, time=self.time * rng.choice([-1, 1], self.n_subjects)[self.subject])
        yield from super().shuffled(predictors, rng)

    def sides(self, predictors: Predictors) -> tuple[str, np.ndarray, np.ndarray] | None:
        return (
            super().sides(predictors)
            if predictors.focus
            else ("time", self.time > 0, np.arange(len(self.time)))
        )

    def rows_of(self, samples: np.ndarray, subjects: np.ndarray) -> np.ndarray:
        return subjects

    def narrowed_to(self, samples: np.ndarray) -> Design:
        return replace(self, time=self.time[samples])


def drop_single_times(sieve: Sieve, subject: Column, time: Column, lacking: str) -> None:
    times = time.values[sieve.left].groupby(subject.values[sieve.left]).transform("nunique")
    sieve.drop(times < 2, f"its subject has no usable {lacking}")


def need_order(time: Column, purpose: str) -> None:
    if time.kind == "label":
        raise InputError(
            f'{purpose} needs numbers or dates in --time, and "{time.name}" has labels: '
            f"{preview(sorted(time.values.dropna().unique()), 8)}.\n"
            "Name two of them with --before and --after."
        )


def _slope_rows(
    encoded: Encoded, subject: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, list[str], np.ndarray]:
    """The model's rows, the term of each column, and which columns are the levels of variables.

    A covariate that changes within subjects enters twice: by its mean level, and by its own slope.
    """
    rows, owners = encoded.matrix[first_samples(subject)], np.array(column_owners(encoded))
    changes = np.array([varies_within(subject, column).any() for column in encoded.matrix.T])
    if not changes.any():
        return rows, list(owners), np.arange(len(owners)) > 0
    rows[:, changes] = averaging_operator(subject) @ encoded.matrix[:, changes]
    levels = np.flatnonzero(independent_columns(rows) | ~changes)[1:]  # its mean may be the same in all
    slopes = slope_operator(subject, time) @ (encoded.matrix - rows[subject])[:, changes]
    sloping = independent_columns(slopes.round(12))
    matrix = np.hstack([rows[:, :1], slopes[:, sloping], rows[:, levels]])
    return (
        matrix,
        ["", *owners[changes][sloping], *owners[levels]],
        np.arange(matrix.shape[1]) > sloping.sum(),
    )
