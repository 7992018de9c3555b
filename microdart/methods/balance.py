"""Calibrated DART's yardstick: a set of ASVs that do not respond, sequenced equally deep in all groups."""

import numpy as np
from scipy.special import ndtr, ndtri

from microdart.designs.design import Design
from microdart.designs.exposure import tested_part
from microdart.methods.amounts import typical_drift
from microdart.methods.thinning import Thinned, rounded
from microdart.regression.matrices import weighted
from microdart.regression.wald import Fit, joint_contrast, level_deviations, wald_test

_IMBALANCE_P = 0.05
_STANDARD_ERRORS = 2.0
_FAR_SHALLOWER = 3.0
_OFTEN = 0.1  # of the samples
_FEWEST_TO_SPARE_ONE = 20  # ASVs


def log_reads(counts: np.ndarray, members: np.ndarray | bool = True) -> np.ndarray:
    return np.log((counts @ (np.ones(counts.shape[1], counts.dtype) * members)).astype(float) + 0.5)


def balanced(whole: Thinned, depth: np.ndarray, design: Design) -> Thinned:
    """Thinned so that the log `depth` no longer goes with the tested variable, if it seems to.

    Otherwise it is `whole` itself, which has all the reads, with whatever has been worked out for it.
    """
    excess, fits = tested_part(design, depth)
    if not any(_differs(fit, design) for fit in fits):
        return whole
    return Thinned(whole.counts, rounded(excess.min() - excess))


def quiet_asvs(thinned: Thinned, depth: np.ndarray, design: Design) -> np.ndarray:
    """The ASVs that stay as they are, both overall and among their carriers.

    What "as they are" means is set by the typical ASV's amount among its carriers. Its overall level
    would not do: that falls when a disease thins out the community.
    """
    fit = thinned.carriers(design).fit(depth + thinned.loss)
    drift, in_amount = typical_drift(fit, design)
    overall = design.fit(weighted(thinned.roots, np.exp(-(depth + thinned.loss + drift) / 4)))
    apart = np.maximum(_apart(overall, design, centred=False), in_amount)
    return _nearest(np.where(_dominant(thinned.counts), np.inf, apart), design)


def _dominant(counts: np.ndarray) -> np.ndarray:
    """Where an ASV has most of the reads, its share cannot show that it changed. All the others' do."""
    reads = counts @ np.ones(counts.shape[1], counts.dtype)
    rows = np.flatnonzero(2 * counts.max(axis=1) > reads)
    dominant = np.bincount(counts[rows].argmax(axis=1), minlength=counts.shape[1]) >= _OFTEN * len(counts)
    return dominant & (counts.shape[1] >= _FEWEST_TO_SPARE_ONE)


def median_asvs(logs: np.ndarray, design: Design) -> np.ndarray:
    """The ASVs whose effect on centred log-ratios is like the median effect."""
    outcomes = design.summary.of(logs)
    fit = design.fitter.fit(outcomes - outcomes.mean(axis=1, keepdims=True))
    return _nearest(_apart(fit, design, centred=True), design)


def _apart(fit: Fit, design: Design, centred: bool) -> np.ndarray:
    """In standard errors from 0, or from the median. With several groups, for each against their mean."""
    deviations = level_deviations(design.contrast.n_tested)
    effects = fit.estimate @ deviations.T
    errors = np.sqrt(np.einsum("kp,mpq,kq->mk", deviations, fit.covariance, deviations))
    return (np.abs(effects - (np.median(effects, axis=0) if centred else 0)) / errors).max(axis=1)


def _nearest(distance: np.ndarray, design: Design) -> np.ndarray:
    """Each further group is one more chance to stray, so the limit grows with their number."""
    limit = -ndtri(ndtr(-_STANDARD_ERRORS) / design.contrast.n_tested)
    nearest_two = np.partition(distance, 1)[1]  # so that the set is never empty, nor one ASV by itself
    return distance <= max(limit, nearest_two * (1 + 1e-9))


def shallow_groups(depth: np.ndarray, design: Design) -> np.ndarray:
    """Which tested columns are groups with far fewer reads than both the baseline and some other group."""
    tested = design.sample_matrix[:, -design.contrast.n_tested :]
    if design.contrast.n_tested == 1 or not np.isin(tested, (0, 1)).all() or tested.sum(axis=1).max() > 1:
        return np.zeros(design.contrast.n_tested, dtype=bool)
    excess = design.fit(depth[:, None]).estimate[0]
    return excess < min(excess.max(), 0) - np.log(_FAR_SHALLOWER)


def goes_with(values: np.ndarray, design: Design) -> bool:
    """Whether one value of each sample, such as its depth, seems to go with the tested variable."""
    return any(_differs(fit, design) for fit in tested_part(design, values)[1])


def _differs(fit: Fit, design: Design) -> bool:
    if not fit.testable[0]:  # depth follows the design exactly, as in a table rarefied by group
        return bool(np.abs(fit.estimate).max() > 1e-9)
    return bool(wald_test(fit, joint_contrast(design.contrast.n_tested)).p_value[0] < _IMBALANCE_P)
