"""PERMANOVA (Anderson 2001, in the regression form of McArdle and Anderson 2001) for any design."""

from dataclasses import dataclass

import numpy as np

from microdart.designs.design import Design

PERMUTATIONS = 999
_NOTHING = 1e-12  # a sum of squared dissimilarities below this is rounding error


@dataclass(frozen=True)
class Permanova:
    r_squared: float
    pseudo_f: float
    p_value: float


def permanova(
    products: np.ndarray, design: Design, contrast: np.ndarray, rng: np.random.Generator
) -> Permanova:
    """`products` is Gower's matrix of the samples.

    The design turns samples into the units that can be exchanged (samples, or subjects' means, changes
    or slopes) and takes the covariates out. It is linear, so doing it to both sides of `products` does
    it to the points behind them.
    """
    rows = design.summary.of(design.summary.of(products).T)
    axes, left = _without_covariates(design, rows, contrast)
    noise = _without_covariates(design, np.eye(len(rows)), contrast)[1]  # the same, for pure noise
    if np.trace(left) < _NOTHING:
        return Permanova(np.nan, np.nan, np.nan)
    explained, expected = np.trace(axes.T @ left @ axes), np.trace(axes.T @ noise @ axes)
    unexplained = max(np.trace(left) - explained, _NOTHING)
    pseudo_f = explained / expected / (unexplained / max(np.trace(noise) - expected, _NOTHING))
    total = np.trace(products if len(axes) == len(products) else left)
    return Permanova(explained / total, pseudo_f, _p_value(axes, left, noise, _orders(design, axes, rng)))


def _without_covariates(
    design: Design, square: np.ndarray, contrast: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    axes, one_side = design.fitter.under_the_null(square, contrast)
    return axes, design.fitter.under_the_null(one_side.T, contrast)[1]


def _orders(design: Design, axes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The real order, and then the permuted ones: of whole subjects, or else within each subject."""
    blocks = np.zeros(len(axes)) if len(axes) == len(design.units) else design.unit
    orders = np.tile(np.arange(len(axes)), (PERMUTATIONS + 1, 1))
    mixed = np.argsort(blocks + rng.random((PERMUTATIONS, len(axes))), axis=1)
    orders[1:, np.argsort(blocks, kind="stable")] = mixed
    return orders


def _p_value(axes: np.ndarray, left: np.ndarray, noise: np.ndarray, orders: np.ndarray) -> float:
    """Each order's sum of squares is divided by what units of these sizes would give it by chance.

    As in Welch's test, a small group that is merely more varied then does not pass for a different one.
    It also allows for the part of a permuted variable that the covariates take.
    """
    sizes = np.sqrt(np.abs(left.diagonal()) / np.maximum(noise.diagonal(), _NOTHING))
    explained, by_chance = np.zeros((2, len(orders)))
    for axis in axes.T:
        permuted = axis[orders]
        explained += np.einsum("ij,ij->i", permuted @ left, permuted)
        permuted *= sizes
        by_chance += np.einsum("ij,ij->i", permuted @ noise, permuted)
    ratios = explained / np.maximum(by_chance, _NOTHING)
    return float(np.mean(ratios >= ratios[0] - 1e-9 * abs(ratios[0])))
