"""Effects as users read them: in log2, with intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from microdart.analysis.methods import Answer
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
    # It is on the scale of the estimates, which zeros pull towards no change.
    detectable: np.ndarray


def effects_of(answer: Answer, alpha: float, unit: float = np.log(2)) -> Effects:
    """`unit` is what the estimates are divided by: they come in natural logs."""
    test = answer.test
    estimate = test.estimate / unit
    error = np.where(test.fit.testable, test.std_error / unit, np.nan)
    margin = stdtrit(test.df, 0.975) * error
    needed = stdtrit(test.df, 1 - alpha / (2 * len(error))) + stdtrit(test.df, 0.8)
    p_value = answer.p_value
    return Effects(
        estimate, error, estimate - margin, estimate + margin, p_value, q_values(p_value), needed * error
    )
