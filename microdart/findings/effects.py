"""Effects as users read them: in log2, with intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from microdart.designs.design import Design
from microdart.messages import Note, Noun
from microdart.methods import method_named
from microdart.methods.base import Problem, Size, Sizes, Solution
from microdart.multitest.bh import q_values
from microdart.multitest.pooling import lists
from microdart.regression.wald import wald_test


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
    direction: np.ndarray  # of the evidence: 1, −1, or NaN where there is none
    dart_q_value: np.ndarray
    amount: Size  # the fold change among carriers
    presence: Size  # the odds ratio of carrying the ASV
    hazard: Size  # the hazard ratio for ten times as much of it
    differs_in: np.ndarray  # for a call: presence, amount, both or overall


def effects_of(problem: Problem, solution: Solution) -> tuple[Effects, ...]:
    """The headline method's. Ready-made outcomes keep their own unit."""
    method, unit, found = method_named(problem.methods[0]), np.log(2) if problem.are_counts else 1.0, []
    design, p_values = problem.design, np.array([answer.p_value for answer in solution.answers])
    by_bh = np.concatenate(
        [q_values(p_values[span].ravel()) for span in lists(len(p_values), design.contrast.n_pooled)]
    )
    for answer, contrast, q_value in zip(
        solution.answers, design.contrast.hypotheses, by_bh.reshape(p_values.shape), strict=True
    ):
        details, p_value = answer.details(), answer.p_value
        test, unknown = details.test, Size(*np.full((4, len(p_value)), np.nan))
        sizes = details.sizes or Sizes(unknown, unknown)
        estimate = test.estimate / unit
        error = np.where(test.fit.testable, test.std_error / unit, np.nan)
        margin = stdtrit(test.df, 0.975) * error
        needed = method.lone_t(problem, contrast[:1], float(np.median(test.df))) + stdtrit(test.df, 0.8)
        interval = estimate - margin, estimate + margin
        found.append(
            Effects(
                estimate,
                error,
                *interval,
                p_value,
                q_value,
                detectable=needed * error,
                direction=np.where((answer.sign != 0) & ~np.isnan(p_value), answer.sign, np.nan),
                dart_q_value=details.q_value,
                amount=sizes.amount,
                presence=sizes.presence,
                hazard=_hazard_ratios(design, details.log_ratios) if design.risk else unknown,
                differs_in=np.where(
                    answer.calls.called & (problem.are_counts and len(contrast) == 1),
                    _differs_in(sizes, answer.sign),
                    "",
                ),
            )
        )
    return tuple(found)


def _hazard_ratios(design: Design, log_ratios: np.ndarray) -> Size:
    """For ten times as much of each ASV."""
    assert design.risk is not None
    covariates = design.contrast.matrix[:, 1:-1]
    return Size.around(*design.risk.lifetimes.log_hazard_ratios(log_ratios / math.log(10), covariates))


def effect_on(design: Design, values: np.ndarray) -> Size:
    """On one number for each sample, in the last comparison: the only one, or else the global test."""
    test = wald_test(design.fit(values[:, None]), design.contrast.hypotheses[-1])
    return replace(Size.around(test.estimate, test.std_error, test.df), p_value=test.p_value)


def _differs_in(sizes: Sizes, sign: np.ndarray) -> np.ndarray:
    """The parts with p < 0.05, if one of them goes the finding's way."""
    presence, amount = sizes.presence.p_value < 0.05, sizes.amount.p_value < 0.05
    explains = (presence & (sizes.presence.estimate * sign > 0)) | (
        amount & (sizes.amount.estimate * sign > 0)
    )
    return np.array(["overall", "presence", "amount", "both"], dtype=object)[
        explains * (presence + 2 * amount)
    ]


def too_small_notes(solution: Solution, effects: Sequence[Effects], noun: Noun) -> list[Note]:
    found = any(answer.calls.called.any() for answer in solution.answers)
    text = (
        f"The study is so small that, among this many {noun.terms}, chance alone could give one a perfect "
        "result. To be found, a difference must be shared by several."
    )
    return (
        [Note(text, True)] if not found and any(np.isinf(each.detectable).any() for each in effects) else []
    )
