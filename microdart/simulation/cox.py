"""Cox models for many features, each with times of its own. Ties go by Breslow's rule."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from microdart.regression.hazards import maximise, newton_step

_BLOCK = 100  # features fitted together: few enough for their arrays to stay in the cache


@dataclass(frozen=True, eq=False)
class CoxFit:
    """Each array is features × covariates."""

    coefficients: np.ndarray  # log hazard ratios
    std_errors: np.ndarray

    @property
    def p_values(self) -> np.ndarray:
        """Two-sided Wald tests."""
        return 2 * ndtr(-np.abs(self.coefficients / self.std_errors))


def fit_cox(times: np.ndarray, events: np.ndarray, covariates: np.ndarray) -> CoxFit:
    """Fit each column of `times` and `events` (samples × features) to the same covariates.

    `events` is false where a time is censored. If a covariate separates early from late events
    completely, the likelihood has no maximum: the coefficient comes out large, its standard error far
    larger, and Wald's p near 1, as in other programs. With no events, or a constant covariate, p is 1.
    """
    spread = covariates.std(axis=0)
    scale = np.where(spread > 0, spread, 1)
    standard = (covariates - covariates.mean(axis=0)) / scale
    blocks = [
        maximise(
            _evaluate,
            *_risk_sets(times.T[start : start + _BLOCK], events.T[start : start + _BLOCK], standard),
        )
        for start in range(0, times.shape[1], _BLOCK)
    ]
    coefficients, variances = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return CoxFit(coefficients / scale, np.sqrt(variances) / scale)


def _risk_sets(
    times: np.ndarray, events: np.ndarray, covariates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort each feature's samples latest first, so that a running sum is a sum over those at risk.

    Returns the sorted covariates (features × covariates × samples), the number of events at each
    place, with those of a tied time all at its last place, and the covariates summed over events.
    """
    order = np.argsort(-times, axis=1)
    ordered = np.take_along_axis(times, order, axis=1)
    last_of_tie = np.ones(times.shape, dtype=bool)
    last_of_tie[:, :-1] = ordered[:, :-1] != ordered[:, 1:]
    so_far = np.take_along_axis(events, order, axis=1).cumsum(axis=1, dtype=float)
    deaths = np.diff(np.maximum.accumulate(so_far * last_of_tie, axis=1), axis=1, prepend=0)
    return np.stack([column[order] for column in covariates.T], axis=1), deaths, events @ covariates


def _evaluate(
    beta: np.ndarray, x: np.ndarray, deaths: np.ndarray, observed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log partial likelihood at `beta`, Newton's step from there, and the variances."""
    # A step far past the maximum can overflow. Its likelihood is then −∞, and it is not taken.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        risk = np.exp((beta[:, None, :] @ x)[:, 0])
        at_risk = risk.cumsum(axis=1)
        likelihood = (beta * observed).sum(axis=1) - (deaths * np.log(at_risk)).sum(axis=1)
        mean = (risk[:, None] * x).cumsum(axis=2) / at_risk[:, None]
        expected_events = risk * (deaths / at_risk)[:, ::-1].cumsum(axis=1)[:, ::-1]
        weighted_mean = mean * deaths[:, None]
        score = observed - weighted_mean.sum(axis=2)
        information = (x * expected_events[:, None]) @ x.mT - weighted_mean @ mean.mT
    return newton_step(likelihood, score, information)
