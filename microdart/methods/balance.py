"""Calibrated DART's yardstick: a set of ASVs that do not respond, sequenced equally deep in all groups."""

from dataclasses import dataclass

import numpy as np

from microdart.designs.base import Design
from microdart.fits.wald import Fit, joint_contrast, level_deviations, wald_test
from microdart.methods.logratios import log_counts

_IMBALANCE_P = 0.05
_STANDARD_ERRORS = 2.0


@dataclass(frozen=True, eq=False)
class Balanced:
    counts: np.ndarray  # the original array itself, if depth needed no balancing
    logs: np.ndarray
    reference: np.ndarray  # which ASVs are in the reference set


def balance(
    counts: np.ndarray,
    logs: np.ndarray,
    design: Design,
    chosen: np.ndarray | None,
    zero: float,
    rng: np.random.Generator,
) -> Balanced:
    """Balance on all reads, find the set, balance the original counts on it, and find it again.

    `logs` are those of `counts`. A set that the user has `chosen` is taken as it is.
    """

    def balanced_on(members: np.ndarray, earlier: Balanced | None = None) -> Balanced:
        rates = thinning_rates(counts.sum(axis=1, where=members), design)
        if rates is None and earlier is not None and earlier.counts is counts:
            return earlier
        thinned = counts if rates is None else _thin(counts, rates, rng)
        new_logs = logs if rates is None else log_counts(thinned, zero)
        return Balanced(thinned, new_logs, reference_set(new_logs, design) if chosen is None else chosen)

    if chosen is not None:
        return balanced_on(chosen)
    first = balanced_on(np.ones(counts.shape[1], dtype=bool))
    return balanced_on(first.reference, first)


def reference_set(logs: np.ndarray, design: Design) -> np.ndarray:
    """The ASVs whose effect on centred log-ratios lies within two standard errors of the median effect."""
    outcomes = design.outcomes(logs)
    fit = design.fit(outcomes - outcomes.mean(axis=1, keepdims=True))
    deviations = level_deviations(design.n_tested)
    effects = fit.estimate @ deviations.T
    errors = np.sqrt(np.einsum("kp,mpq,kq->mk", deviations, fit.covariance, deviations))
    distance = (np.abs(effects - np.median(effects, axis=0)) / errors).max(axis=1)
    nearest_two = np.partition(distance, 1)[1]  # so that the set is never empty, nor one ASV by itself
    return distance <= max(_STANDARD_ERRORS, nearest_two * (1 + 1e-9))


def thinning_rates(reads: np.ndarray, design: Design) -> np.ndarray | None:
    """The share of each sample's reads to keep, so that depth no longer goes with the tested variable.

    None if there is no sign that it does.
    """
    excess, fits = design.tested_part(np.log(reads + 0.5))
    if not any(_differs(fit, design) for fit in fits):
        return None
    return np.exp(excess.min() - excess).round(9)  # rounding errors must not change the random draws


def _differs(fit: Fit, design: Design) -> bool:
    if not fit.testable[0]:  # depth follows the design exactly, as in a table rarefied by group
        return bool(np.abs(fit.estimate).max() > 1e-9)
    return bool(wald_test(fit, joint_contrast(design.n_tested)).p_value[0] < _IMBALANCE_P)


def _thin(counts: np.ndarray, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    thinned = counts.copy()
    cells = np.flatnonzero((counts > 0) & (rates < 1)[:, None])
    thinned.flat[cells] = rng.binomial(counts.flat[cells], rates[cells // counts.shape[1]])
    return thinned
