"""Effects as users read them: in log2, with intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from microdart.analysis.methods import Pass, Problem
from microdart.models.fitting import contrasts, null_parts
from microdart.multitest.bh import q_values
from microdart.multitest.tails import Permutations, tail_p_values


@dataclass(frozen=True, eq=False)
class Effects:
    """One comparison. All but the p- and q-values are NaN for a global test."""

    log2_fold_change: np.ndarray
    std_error: np.ndarray
    ci_low: np.ndarray  # 95%, for one ASV at a time
    ci_high: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray
    # The log2 fold change that would be called four times in five, were this the only ASV to differ.
    # It is on the scale of the estimates, which zeros pull towards no change. Infinite if none would be.
    detectable: np.ndarray


def effects_of(problem: Problem, real: Pass, unit: float = np.log(2)) -> tuple[Effects, ...]:
    """The headline method's. `unit` is what the estimates are divided by: they come in natural logs."""
    found = []
    for answer, contrast in zip(real.answers[problem.methods[0]], contrasts(problem.design), strict=True):
        test, p_value = answer.test, answer.p_value
        estimate = test.estimate / unit
        error = np.where(test.fit.testable, test.std_error / unit, np.nan)
        margin = stdtrit(test.df, 0.975) * error
        needed = _lone_t(problem, contrast[:1], float(np.median(test.df))) + stdtrit(test.df, 0.8)
        interval = estimate - margin, estimate + margin
        found.append(Effects(estimate, error, *interval, p_value, q_values(p_value), needed * error))
    return tuple(found)


def _lone_t(problem: Problem, contrast: np.ndarray, df: float) -> float:
    """The t at which one ASV with normal noise is called by itself. Infinite if the study is too small."""
    level, design = problem.alpha / len(problem.tested), problem.design
    plain = float(stdtrit(df, 1 - level / 2))
    if problem.methods[0] == "paper":
        return plain
    candidates = plain * np.geomspace(1.001, 10, 100)
    axes = null_parts(design, np.zeros((len(design.matrix), 1)), contrast)[0]
    noise = np.random.default_rng(0).normal(size=(15, len(axes)))  # a few shapes, to take the median over
    noise -= noise.mean(axis=1, keepdims=True) + noise @ axes @ axes.T
    noise /= np.maximum(np.linalg.norm(noise, axis=1, keepdims=True), 1e-100)
    scores, dfs = candidates[:, None], np.full(len(candidates), df)
    shapes = [
        Permutations(axes, each + scores / np.sqrt(df) * axes.T, design.smallest_p_value) for each in noise
    ]
    enough = np.median([tail_p_values(scores, dfs, shape) for shape in shapes], axis=0) <= level
    return float(candidates[enough].min(initial=np.inf))
