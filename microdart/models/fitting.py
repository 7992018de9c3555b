"""The fit that a design calls for."""

import numpy as np

from microdart.models.design import Design
from microdart.models.fit import Fit, joint_contrast
from microdart.models.least_squares import fit_least_squares
from microdart.models.mixed import fit_mixed


def fit_design(design: Design, outcomes: np.ndarray, doubt_boundary: bool = False) -> Fit:
    """`outcomes` has the rows of the model, and a column for each ASV."""
    if design.has_random_intercept:
        return fit_mixed(design, outcomes, doubt_boundary)
    return fit_least_squares(design.matrix, outcomes, design.n_tested, design.row_weights)


def contrasts(design: Design) -> list[np.ndarray]:
    """One for each tested column, and then the global one if there are several."""
    single = list(np.eye(design.n_tested)[:, None, :])
    return [*single, joint_contrast(design.n_tested)] if design.n_tested > 1 else single


def null_parts(design: Design, outcomes: np.ndarray, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two things that a test correlates, over the units that a permutation would exchange.

    These are the contrast's own part of the design (units × k, orthonormal), and the residuals
    without it (ASVs × units).
    """
    roots = np.sqrt(design.row_weights)[:, None]
    basis, triangle = np.linalg.qr(design.matrix * roots)
    if design.time is not None:
        outcomes = outcomes * roots
    inside = np.linalg.qr((contrast @ np.linalg.inv(triangle)[-design.n_tested :]).T)[0]
    projections = basis.T @ outcomes
    axes, residuals = basis @ inside, outcomes - basis @ (projections - inside @ (inside.T @ projections))
    if design.has_random_intercept:
        mean_axes, mean_residuals = design.averaging @ axes, design.averaging @ residuals
        if (mean_axes[design.subject] ** 2).sum() > len(contrast) / 2:  # mostly between subjects
            axes, residuals = mean_axes - mean_axes.mean(axis=0), mean_residuals - mean_residuals.mean(axis=0)
        else:
            axes, residuals = axes - mean_axes[design.subject], residuals - mean_residuals[design.subject]
        axes = np.linalg.qr(axes)[0]
    if design.tests_intercept:  # turning every other subject over changes no test, and makes two groups
        turn = np.resize([1, -1], len(axes))[:, None]
        axes, residuals = axes * turn, residuals * turn
    return axes, np.ascontiguousarray(residuals.T)
