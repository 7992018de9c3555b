"""Natural cubic splines, as `splines::ns` of R makes them."""

import numpy as np


def spline_knots(values: np.ndarray, df: int) -> np.ndarray:
    """The two ends, and between them `df` - 1 knots at evenly spaced quantiles."""
    return np.quantile(values, np.linspace(0, 1, df + 1))


def natural_spline(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """A column for each knot but one. With an intercept, they span the curves with straight ends."""
    from scipy.interpolate import BSpline

    padded = np.pad(knots, 3, mode="edge")
    basis = BSpline(padded, np.eye(len(padded) - 4)[:, 1:], 3)
    bends = basis(knots[[0, -1]], nu=2)
    unbent = np.linalg.qr(bends.T, mode="complete")[0][:, 2:]
    return np.asarray(basis(values) @ unbent)
