"""What models say of features, and of sums of features that move together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from microdart.multitest.tails import Permutations, plain_p_values, tail_p_values

# Given a weight and a row for each feature: each pool's weighted sum of its members' rows.
Summing = Callable[[np.ndarray, np.ndarray], np.ndarray]

_HIGHEST_P = 0.99  # nearer to 1, one part would cancel any evidence of the other


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a model says of each of m features."""

    scores: np.ndarray  # m × k: the signed t statistic, or the k parts of a joint test; NaN if not tested
    df: np.ndarray
    # m × r unit vectors, whose dot products are the correlations of the scores. None stands for the
    # residuals of the whole model: those of `permutations`, less their part along its axes.
    directions: np.ndarray | None
    correlation_df: float  # a node has no more degrees of freedom than its correlations rest on
    permutations: Permutations  # with residuals of unit length

    @cached_property
    def p_values(self) -> np.ndarray:
        return tail_p_values(self.scores, self.df, [self.permutations])[0]

    @cached_property
    def is_tested(self) -> np.ndarray:
        """A feature that was not adds nothing to a sum."""
        return ~np.isnan(self.p_values)

    def pooled_scores(self, summing: Summing) -> np.ndarray:
        """T = Σ tⱼ / √(Σⱼₖ rⱼₖ) for each pool."""
        scores = summing(self.is_tested, np.where(self.is_tested[:, None], self.scores, 0))
        return scores / self._spread(summing)[:, None]

    def _spread(self, summing: Summing) -> np.ndarray:
        """√(Σⱼₖ rⱼₖ) is the length of the sum of the members' directions, so no m × m matrix is needed."""
        if self.directions is not None:
            sums = summing(self.is_tested, self.directions)
        else:
            sums = summing(self._stretch, self.permutations.residuals)
        squares = np.vecdot(sums, sums).astype(float)
        rounding = max(1e-6, 1000 * np.finfo(sums.dtype).eps) ** 2 + 100 * np.finfo(sums.dtype).eps * squares
        if self.directions is None:
            along = sums @ self.permutations.axes.astype(sums.dtype)
            squares -= np.vecdot(along, along)
        # Members that cancel exactly leave nothing to test.
        return np.sqrt(np.where(squares > rounding, squares, np.inf))

    @cached_property
    def _stretch(self) -> np.ndarray:
        """What brings each feature's residuals to unit length once their part along the axes has gone."""
        lean = self.permutations.lean
        return self.is_tested / np.sqrt(np.maximum(1 - np.vecdot(lean, lean), np.finfo(lean.dtype).eps))


@dataclass(frozen=True, eq=False)
class Pools:
    """Groups of features, each tested as one in every part of the evidence."""

    parts: Sequence[Evidence]
    weights: Sequence[float]
    pools: np.ndarray  # the pool of each of `members`
    members: np.ndarray
    scores: np.ndarray  # parts × pools × k
    df: np.ndarray

    @classmethod
    def of(
        cls,
        parts: Sequence[Evidence],
        weights: Sequence[float],
        pools: np.ndarray,
        members: np.ndarray,
        count: int,
    ) -> "Pools":
        summing = _summing(pools, members, count, len(parts[0].scores))
        scores = np.array([each.pooled_scores(summing) for each in parts])
        df = np.full((len(parts), count), np.nan)
        for row, part in zip(df, parts, strict=True):
            own = np.where(part.is_tested, np.minimum(part.df, part.correlation_df), np.nan)
            np.fmin.at(row, pools, own[members])
        return cls(parts, weights, pools, members, scores, df)

    @cached_property
    def plain(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pool's p-value and its strongest part, before the tails are widened."""
        return cauchy(plain_p_values(self.scores, self.df), self.weights)

    def widened(self, ceiling: float) -> tuple[np.ndarray, np.ndarray]:
        """Wider tails only raise a p-value, so they are not worked out for one above `ceiling` already."""
        joined, strongest = (each.copy() for each in self.plain)
        if (near := joined <= ceiling).any():
            inside = near[self.pools]
            numbers = np.cumsum(near)[self.pools[inside]] - 1
            summing = _summing(numbers, self.members[inside], int(near.sum()), len(self.parts[0].scores))
            shapes = [
                replace(each.permutations, residuals=summing(each.is_tested, each.permutations.residuals))
                for each in self.parts
            ]
            p_values = tail_p_values(self.scores[:, near], self.df[:, near], shapes)
            joined[near], strongest[near] = cauchy(p_values, self.weights)
        return joined, strongest


def cauchy(p_values: np.ndarray, weights: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Liu and Xie's combination (JASA 115, 2020) of each column, and the row that adds most to it.

    It needs no knowledge of how the rows are correlated. A row that is NaN leaves its weight to the others.
    """
    known = ~np.isnan(p_values)
    shares = known * np.array(weights, dtype=float)[:, None]
    shares /= np.maximum(shares.sum(axis=0), 1e-300)
    bounded = np.where(known, p_values, 0.5).clip(1e-300, _HIGHEST_P)
    joined = np.arctan2(1, (shares / np.tan(np.pi * bounded)).sum(axis=0)) / np.pi
    strongest = (shares / bounded).argmax(axis=0)
    return np.where(known.sum(axis=0) > 1, joined, np.fmin.reduce(p_values)), strongest


def _summing(pools: np.ndarray, members: np.ndarray, count: int, n_features: int) -> Summing:
    order = np.argsort(pools, kind="stable")
    starts = np.searchsorted(pools[order], np.arange(count + 1))
    matrix = csr_array((np.ones(len(order)), members[order], starts), shape=(count, n_features))

    def summing(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        matrix.data = weights[matrix.indices].astype(rows.dtype)  # quicker than a new matrix
        return matrix @ rows

    return summing
