"""Shuffling the tested variable, so that there is nothing to find and all else stays as it is."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from microdart.fits.matrices import averaging_operator, varies_within

if TYPE_CHECKING:
    from microdart.sheet.variables import Predictors

_BLOCK = 20  # subjects who are alike enough in their covariates to swap labels


def shuffled_orders(
    predictors: Predictors, subject: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Labels move between whole subjects with like covariates, and within subjects where they vary there."""
    assert predictors.focus is not None
    sizes = np.bincount(subject)
    starts = np.cumsum(sizes) - sizes
    within = varies_within(subject, predictors.focus.values).any()
    blocks = (
        sizes if within else _covariate_blocks(predictors, subject)
    )  # a set of labels needs one of its size
    grouped = np.argsort(subject, kind="stable")
    place = np.empty(len(subject), dtype=int)
    place[grouped] = np.arange(len(subject)) - starts[subject[grouped]]
    while True:
        donor = np.empty(len(sizes), dtype=int)
        donor[np.argsort(blocks, kind="stable")] = np.lexsort((rng.random(len(blocks)), blocks))
        mixed = np.lexsort((rng.random(len(subject)), subject))
        yield mixed[starts[donor[subject]] + place % sizes[donor[subject]]]


def _covariate_blocks(predictors: Predictors, subject: np.ndarray) -> np.ndarray:
    """Subjects with the same covariates or, where few share them, with the same expected label."""
    assert predictors.focus is not None
    encoded, focus, averaging = predictors.encoded, predictors.focus, averaging_operator(subject)
    spans = [
        s for term, s in zip(encoded.terms, encoded.spans(), strict=True) if focus.name not in term.variables
    ]
    covariates = averaging @ np.hstack([encoded.matrix[:, :1], *(encoded.matrix[:, span] for span in spans)])
    patterns = np.unique(covariates.round(9), axis=0, return_inverse=True)[1].ravel()
    if len(patterns) >= 5 * (patterns.max() + 1):
        return patterns
    labels = averaging @ (np.eye(len(focus.levels))[focus.values] if focus.levels else focus.values[:, None])
    expected = covariates @ np.linalg.lstsq(covariates, labels - labels.mean(axis=0), rcond=None)[0]
    score = np.linalg.svd(expected, full_matrices=False)[0][:, 0].round(9)
    score *= np.sign(score[np.abs(score).argmax()])  # the sign of a singular vector is arbitrary
    n_blocks = min(max(len(score) // _BLOCK, 1), 5)
    return np.searchsorted(np.sort(score), score) * n_blocks // len(score)
