"""Settings SE1 to SE5 of Li, Sung and Xie (JMLR 24, 2023): where the signals lie, and the p-values.

Three places in the paper's supplement are read as its numbers require: N(0, s) has standard
deviation s, SE3's weights are 0.04 and 0.96, and SE4 tests the binary covariate.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr

from microdart.simulation.cox import fit_cox

_HEAVY_TAILED_SHARE = 0.04
_WEAKEST_SIGNAL = 0.15
_NUISANCE = 0.1  # every coefficient of SE4 and SE5 that is not tested


@dataclass(frozen=True)
class StudySize:
    """What the paper fixes for a number of features."""

    n_samples: int
    scaled_bounds: Mapping[float, tuple[int, ...]]  # M -> g′ for layers 2, 3, ..., as printed
    neighbours: tuple[int, ...]  # FDR_L's k


SIZES = {
    100: StudySize(90, {3: (26,), math.inf: (16,)}, (2, 3)),
    1000: StudySize(300, {3: (8, 22, 56), math.inf: (12, 26, 44)}, (6, 7)),
}


@dataclass(frozen=True)
class Setting:
    title: str
    scale: Mapping[int, float]  # number of features -> θ / η
    p_values: Callable[[np.ndarray, int, np.random.Generator], np.ndarray]  # from θ and n


def signal_strengths(distances: np.ndarray) -> np.ndarray:
    """η for 100 or 1,000 features, and 0 for a null. The paper numbers its features from 1."""

    def peak(feature: int, width: float) -> np.ndarray:
        return np.exp(-0.5 * (distances[feature - 1] / width) ** 2) / (width * math.sqrt(2 * math.pi))

    if len(distances) == 100:
        strengths = np.maximum(2 * peak(22, 1) - 0.2, 0) + peak(7, 0.1)
    else:
        strengths = np.maximum(3.4 * peak(156, 0.8) - 0.8, 0) + 3 * peak(7, 0.05)
        strengths[99::100] += 10
    return np.where(strengths > _WEAKEST_SIGNAL, strengths, 0)


def _two_sided(z: np.ndarray) -> np.ndarray:
    return 2 * ndtr(-np.abs(z))


def _normal(effects: np.ndarray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    return _two_sided(rng.normal(math.sqrt(n_samples) * effects))


def _with_laplace(effects: np.ndarray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    mean = math.sqrt(n_samples) * effects
    heavy = rng.random(len(mean)) < _HEAVY_TAILED_SHARE
    return _two_sided(np.where(heavy, rng.laplace(mean), rng.normal(mean)))


def _with_student(effects: np.ndarray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    z = rng.normal(math.sqrt(n_samples) * effects)
    heavy = rng.random(len(z)) < _HEAVY_TAILED_SHARE
    return _two_sided(np.where(heavy, z / np.sqrt(rng.chisquare(5, len(z)) / 5), z))


def _covariates(n_samples: int, rng: np.random.Generator) -> np.ndarray:
    """The tested binary covariate and a uniform one, the same for every feature."""
    return np.column_stack([rng.integers(2, size=n_samples), rng.uniform(0.1, 0.5, n_samples)])


def _linear(effects: np.ndarray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    design = np.column_stack([_covariates(n_samples, rng), np.ones(n_samples)])
    outcomes = rng.normal(np.outer(design[:, 0], effects) + _NUISANCE * design[:, 1:].sum(axis=1)[:, None])
    solver = np.linalg.pinv(design)
    coefficients = solver @ outcomes
    freedom = n_samples - design.shape[1]
    variances = ((outcomes - design @ coefficients) ** 2).sum(axis=0) / freedom * (solver[0] @ solver[0])
    return 2 * stdtr(freedom, -np.abs(coefficients[0]) / np.sqrt(variances))


def _survival(effects: np.ndarray, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    covariates = _covariates(n_samples, rng)
    event = rng.exponential(np.exp(-np.outer(covariates[:, 0], effects) - _NUISANCE * covariates[:, 1:]))
    censoring = rng.uniform(0, 5, event.shape)
    return fit_cox(np.minimum(event, censoring), event <= censoring, covariates).p_values[:, 0]


SETTINGS = {
    "SE1": Setting("normal", {100: 1 / 2, 1000: 1 / 7}, _normal),
    "SE2": Setting("4% Laplace", {100: 2 / 5, 1000: 2 / 13}, _with_laplace),
    "SE3": Setting("4% Student's t", {100: 1 / 3, 1000: 2 / 13}, _with_student),
    "SE4": Setting("linear model", {100: 2, 1000: 5 / 6}, _linear),
    "SE5": Setting("Cox model", {100: 4 / 5, 1000: 2 / 7}, _survival),
}
