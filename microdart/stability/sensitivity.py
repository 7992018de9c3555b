"""Whether each call survives choices that could as well have been made otherwise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from microdart.designs.resampling import take
from microdart.methods import method_named
from microdart.methods.balance import median_asvs
from microdart.methods.base import Answer, Problem
from microdart.methods.logratios import log_counts
from microdart.running.runner import Runner
from microdart.stability.stages import Stage, Task, Verdict

CHECKS = ("zero_0.1", "zero_1", "other_reference", "without_top_subject")
_AT_ONCE, _FEWEST_AT_ONCE = 0.05, 5  # at most this share of the subjects, and at least so many


def check_sensitivity(problem: Problem, answers: Sequence[Answer], runner: Runner) -> Stage:
    """Gives, for each check, comparisons × ASVs: 1 if the headline call holds in its direction, else 0.

    NaN where there was no call, or where the model cannot be fitted without the subject.
    """
    called, sign = (
        np.array([each.calls.called for each in answers]),
        np.array([each.sign for each in answers]),
    )
    checks, is_firm = [], np.zeros_like(called)
    if called.any():
        top = np.array([answer.details().top_subject for answer in answers])
        is_firm = _hold_without_many(problem, answers, top)
        checks = list(_checks(problem, called, np.where(called & ~is_firm, top, -1), runner.stream("real")))

    def conclude(verdicts: list[Verdict | None]) -> dict[str, np.ndarray]:
        survives = {name: np.full(called.shape, np.nan) for name in CHECKS}
        survives[CHECKS[3]][is_firm] = 1
        for (name, concerned, _), verdict in zip(checks, verdicts, strict=True):
            if verdict is not None:
                survives[name][concerned] = (verdict.called[0] & (verdict.sign[0] == sign))[concerned]
        return survives

    return Stage(
        "Sensitivity", replace(problem, methods=problem.methods[:1]), [each[2] for each in checks], conclude
    )


def _checks(
    problem: Problem, called: np.ndarray, top: np.ndarray, seed: np.random.SeedSequence
) -> Iterator[tuple[str, np.ndarray, Task]]:
    """Each one's name, the calls that it concerns, and its pass. A `top` subject of −1 gets no pass."""
    yield CHECKS[0], called, Task(seed, zero=0.1)
    yield CHECKS[1], called, Task(seed, zero=1.0)
    if problem.reads_per_cell is None:  # a measured load has no stand-in
        yield (
            CHECKS[2],
            called,
            Task(seed, other_reference=median_asvs(log_counts(problem.values), problem.design)),
        )
    everyone = np.arange(len(problem.design.units))
    for subject in np.unique(top[top >= 0]):
        yield CHECKS[3], top == subject, Task(seed, subjects=np.delete(everyone, subject))


def _hold_without_many(problem: Problem, answers: Sequence[Answer], top: np.ndarray) -> np.ndarray:
    """The calls that stay beyond doubt when many of their top subjects go at once.

    They need no pass of their own, which saves a seventh of a run with 2,000 samples.
    """
    strong, sign = _beyond_doubt(problem, answers), np.array([each.sign for each in answers])
    called, everyone = np.array([each.calls.called for each in answers]), np.arange(len(problem.design.units))
    subjects, size = np.setdiff1d(top[strong], top[called & ~strong]), int(_AT_ONCE * len(everyone))
    is_firm = np.zeros_like(strong)
    if min(size, len(subjects)) < _FEWEST_AT_ONCE:
        return is_firm

    def hold_without(gone: np.ndarray) -> np.ndarray | bool:
        if not (taken := take(problem.design, np.delete(everyone, gone))):
            return False
        again = method_named(problem.methods[0]).solve(problem.of_samples(*taken)).answers
        return _beyond_doubt(problem, again) & (np.array([each.sign for each in again]) == sign)

    for gone in np.array_split(subjects, math.ceil(len(subjects) / size)):
        is_firm |= strong & np.isin(top, gone) & hold_without(gone)
    return is_firm


def _beyond_doubt(problem: Problem, answers: Sequence[Answer]) -> np.ndarray:
    """The calls that would be made whatever the other ASVs' p-values were."""
    bound = problem.alpha / 2 / len(problem.tested) / len(answers)
    return np.array([each.calls.called & (each.p_value <= bound) for each in answers])
