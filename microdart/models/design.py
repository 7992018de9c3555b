"""A study's design as arrays: all that a fit, a resample or a shuffle needs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln


@dataclass(frozen=True, eq=False)
class Design:
    """The model has a row for each sample or, where there is `time`, for each subject's own slope.

    Before/after is the slope over times 0 and 1. Giving each subject one slope is what keeps a
    trend test honest: subjects drift in ways of their own, which a random intercept takes for proof.
    """

    matrix: np.ndarray  # rows × columns, of full rank; the tested columns come last
    n_tested: int
    subject: np.ndarray  # each sample's subject, numbered from 0
    stratum: np.ndarray  # each subject's group; the bootstrap keeps their sizes
    time: np.ndarray | None = None  # each sample's time, less its subject's mean time

    @property
    def n_subjects(self) -> int:
        return len(self.stratum)

    @property
    def has_random_intercept(self) -> bool:
        return self.time is None and self.n_subjects < len(self.subject)

    @property
    def tests_intercept(self) -> bool:
        """Whether the change or the trend itself is what is tested."""
        return bool((self.matrix[:, -1] == 1).all())

    @cached_property
    def row_weights(self) -> np.ndarray:
        """A slope from a short follow-up counts for less, but none for more than twice the median one.

        Its variance is τ² + σ²/Σt². The weights take the two parts as equal for the median subject.
        """
        if self.time is None:
            return np.ones(len(self.matrix))
        spread = np.bincount(self.subject, self.time**2)
        return 2 * spread / (spread + np.median(spread))

    @cached_property
    def smallest_p_value(self) -> float:
        """The chance that relabelling gives this very design, or its mirror image. No test can beat it."""
        tested = self.matrix[:, -self.n_tested :]
        if self.tests_intercept:
            return 2.0 ** (1 - self.n_subjects)
        if self.time is None and (varying := varies_within(self.subject, tested)).any():
            return 2 * math.exp(-gammaln(np.bincount(self.subject)[varying] + 1).sum())
        rows = tested if self.time is not None else tested[np.unique(self.subject, return_index=True)[1]]
        sizes = np.unique(rows @ np.pi ** np.arange(self.n_tested), return_counts=True)[1]
        mirrors = 2 if len(sizes) > 2 or sizes[0] == sizes[1] else 1
        return mirrors * math.exp(gammaln(sizes + 1).sum() - gammaln(len(rows) + 1))

    @cached_property
    def averaging(self) -> csr_array:
        """subjects × samples: takes each subject's mean."""
        return per_subject(self.subject, 1 / np.bincount(self.subject)[self.subject])

    @cached_property
    def _sloping(self) -> csr_array | None:
        return None if self.time is None else slope_operator(self.subject, self.time)

    def outcomes(self, values: np.ndarray) -> np.ndarray:
        """From a row for each sample to the rows of the model."""
        return values if self._sloping is None else self._sloping @ values

    def take(self, subjects: np.ndarray) -> tuple[np.ndarray, "Design"] | None:
        """The samples and the design of a study of these subjects, a repeat counting as a new one.

        None if the tested effect or its error cannot be estimated from them.
        """
        sizes = np.bincount(self.subject)
        owner = np.repeat(np.arange(len(subjects)), sizes[subjects])
        place = np.arange(len(owner)) - np.searchsorted(owner, owner)
        samples = np.argsort(self.subject, kind="stable")[(np.cumsum(sizes) - sizes)[subjects][owner] + place]
        rows = samples if self.time is None else subjects
        keep = independent_columns(self.matrix[rows])  # a covariate's level may have gone
        distinct = np.unique(subjects)
        if not keep[-self.n_tested :].all() or len(np.unique(rows)) <= keep.sum():
            return None
        if np.bincount(self.stratum[distinct], minlength=self.stratum.max() + 1).min() < 2:
            return None
        time = None if self.time is None else self.time[samples]
        return samples, Design(self.matrix[rows][:, keep], self.n_tested, owner, self.stratum[subjects], time)


def per_subject(subject: np.ndarray, weights: np.ndarray) -> csr_array:
    """subjects × samples: takes a weighted sum over each subject's samples."""
    return csr_array((weights, (subject, np.arange(len(subject)))))


def slope_operator(subject: np.ndarray, time: np.ndarray) -> csr_array:
    """subjects × samples: takes each subject's least-squares slope. `time` is centred in each subject."""
    return per_subject(subject, time / np.bincount(subject, time**2)[subject])


def varies_within(subject: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each subject, whether its samples differ in `values`, which may have several columns."""
    first = np.unique(subject, return_index=True)[1]
    differs = (values != values[first][subject]).reshape(len(subject), -1).any(axis=1)
    return np.bincount(subject, differs) > 0


def independent_columns(matrix: np.ndarray) -> np.ndarray:
    """Which columns add something to those before them."""
    keep = np.zeros(matrix.shape[1], dtype=bool)
    basis = np.empty((len(matrix), 0))
    for index, column in enumerate(matrix.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)  # twice, against rounding
        if (length := np.linalg.norm(rest)) > 1e-9 * np.linalg.norm(column):
            keep[index] = True
            basis = np.column_stack([basis, rest / length])
    return keep
