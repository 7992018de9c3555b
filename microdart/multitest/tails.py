"""P-values that hold when the design and the outcome are both lopsided.

A rare ASV is a few high values among many low ones. If one group is also much the smaller, the
high values fall into it by chance far more often than the t distribution allows. The skewness and
kurtosis of the statistic over all permutations are known exactly, and say by how much.
"""

import numpy as np
from scipy.special import ndtr, ndtri

_FEWEST_UNITS = 6  # fewer have no moments worth the name


def widen_tails(p_values: np.ndarray, axes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Raise two-sided p-values to allow for those moments. None is ever lowered.

    Each row of `residuals` (features × n) was tested against the orthonormal `axes` (n × k). With
    two equal groups the design has no skew and light tails, and nothing changes.
    """
    n = len(axes)
    if n < _FEWEST_UNITS:
        return p_values
    lean = residuals @ axes
    lean /= np.maximum(np.linalg.norm(lean, axis=1, keepdims=True), 1e-100)
    if axes.shape[1] == 1:
        third_x, fourth_x = _moments(axes.T)
        third_x = third_x * lean[:, 0]
    else:  # far out in the tail, only the direction in which the feature leans matters
        third_x, fourth_x = _moments(lean @ axes.T)
    third_y, fourth_y = _moments(residuals)

    skew = n * np.sqrt(n - 1) / (n - 2) * third_x * third_y
    normal = 3 * (n - 1) / (n * (n + 1))  # what the sum of fourth powers is for normal data
    excess = np.maximum(fourth_x - normal, 0) * np.maximum(fourth_y - normal, 0)
    kurtosis = (n - 1) * n * (n + 1) / ((n - 2) * (n - 3)) * excess

    z = -ndtri(np.maximum(p_values, np.finfo(float).tiny) / 2)
    # Wilson and Hilferty's cube root takes out a gamma's skew, and with it kurtosis of 1.5·skew².
    root = np.cbrt(1 + np.maximum(skew, 0) * z / 2)
    unskewed = 3 * z / (root**2 + root + 1) + np.maximum(skew, 0) / 6
    rest = np.maximum(kurtosis - 1.5 * skew**2, 1e-24)
    scale = np.sqrt(rest) / 2  # this arcsinh is the Cornish-Fisher kurtosis term, made monotone
    tamed = np.arcsinh(scale * unskewed) / scale * (1 + rest / 8)
    return np.where(tamed < z - 1e-9, 2 * ndtr(-tamed), p_values)


def _moments(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sums of the third and fourth powers of each row, scaled to unit length."""
    squares = rows * rows
    total = np.maximum(squares.sum(axis=1), 1e-100)
    return np.einsum("ij,ij->i", squares, rows) / total**1.5, np.einsum(
        "ij,ij->i", squares, squares
    ) / total**2
