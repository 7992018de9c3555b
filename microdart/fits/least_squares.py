"""Weighted least squares for all ASVs at once."""

from dataclasses import dataclass

import numpy as np

from microdart.fits.matrices import column_dots, decomposed, less_product, like
from microdart.fits.wald import NO_VARIATION


@dataclass(frozen=True, eq=False)
class LeastSquaresFit:
    estimate: np.ndarray
    covariance: np.ndarray
    testable: np.ndarray
    correlation_df: float  # the residual degrees of freedom
    residuals: np.ndarray  # rows × ASVs, times the roots of the weights
    basis: np.ndarray  # orthonormal columns that span the model
    tested: np.ndarray  # q × p: from coefficients of `basis` to the tested ones

    def degrees_of_freedom(self, contrasts: np.ndarray) -> np.ndarray:
        return np.full(len(contrasts), self.correlation_df)

    def subject_shares(self, contrasts: np.ndarray) -> np.ndarray:
        leverage = (self.basis**2).sum(axis=1)
        return contrasts @ self.tested @ self.basis.T * self.residuals.T / np.maximum(1 - leverage, 1e-9)

    def influence(self, contrasts: np.ndarray) -> np.ndarray:
        return self.residuals.T


def fit_least_squares(
    matrix: np.ndarray, outcomes: np.ndarray, n_tested: int, weights: np.ndarray | None = None
) -> LeastSquaresFit:
    """Fit each column of `outcomes`. The last `n_tested` columns of `matrix` are the tested ones."""
    if weights is not None and (weights != 1).any():
        roots = np.sqrt(weights)[:, None]
        matrix, outcomes = matrix * roots, outcomes * like(roots, outcomes)
    basis, tested = decomposed(matrix, n_tested)
    projections = like(basis, outcomes).T @ outcomes
    residuals = less_product(outcomes, basis, projections)
    df = len(matrix) - matrix.shape[1]
    variance = column_dots(residuals, residuals) / df
    rounding = (30 * np.finfo(residuals.dtype).eps) ** 2 * column_dots(projections, projections) / len(matrix)
    return LeastSquaresFit(
        estimate=(tested @ projections).T,
        covariance=np.maximum(variance, NO_VARIATION)[:, None, None] * (tested @ tested.T),
        testable=variance > np.maximum(rounding, NO_VARIATION),
        correlation_df=float(df),
        residuals=residuals,
        basis=basis,
        tested=tested,
    )
