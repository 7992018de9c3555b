"""Effects as users read them: in log2, with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from microdart.fits.wald import contrasts
from microdart.messages import Note
from microdart.methods import method_named
from microdart.methods.base import Problem, Solution
from microdart.multitest.bh import q_values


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


def effects_of(problem: Problem, solution: Solution) -> tuple[Effects, ...]:
    """The headline method's. Ready-made outcomes keep their own unit."""
    method, unit, found = method_named(problem.methods[0]), np.log(2) if problem.are_counts else 1.0, []
    for answer, contrast in zip(solution.answers, contrasts(problem.design.n_tested), strict=True):
        test, p_value = answer.test, answer.p_value
        estimate = test.estimate / unit
        error = np.where(test.fit.testable, test.std_error / unit, np.nan)
        margin = stdtrit(test.df, 0.975) * error
        needed = method.lone_t(problem, contrast[:1], float(np.median(test.df))) + stdtrit(test.df, 0.8)
        interval = estimate - margin, estimate + margin
        found.append(Effects(estimate, error, *interval, p_value, q_values(p_value), needed * error))
    return tuple(found)


def too_small_notes(solution: Solution, effects: Sequence[Effects]) -> list[Note]:
    found = any(answer.calls.called.any() for answer in solution.answers)
    text = (
        "The study is so small that, among this many ASVs, chance alone could give one a perfect result. "
        "To be found, a difference must be shared by several."
    )
    return (
        [Note(text, True)] if not found and any(np.isinf(each.detectable).any() for each in effects) else []
    )
