"""Whether each call survives choices that could as well have been made otherwise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from microdart.methods.balance import median_asvs
from microdart.methods.base import Answer, Problem
from microdart.methods.logratios import log_counts
from microdart.stability.workers import Runner, Task, Verdict

CHECKS = ("zero_0.1", "zero_1", "other_reference", "without_top_subject")


def check_sensitivity(problem: Problem, answers: Sequence[Answer], runner: Runner) -> dict[str, np.ndarray]:
    """For each check, comparisons × ASVs: 1 if the headline call holds in its direction, else 0.

    NaN where there was no call, or where the model cannot be fitted without the subject.
    """
    problem = replace(problem, methods=problem.methods[:1])
    called = np.array([answer.calls.called for answer in answers])
    survives = {name: np.full(called.shape, np.nan) for name in CHECKS}
    if not called.any():
        return survives

    quiet = median_asvs(log_counts(problem.values), problem.design)
    top = np.array([answer.details().top_subject for answer in answers])
    suspects, everyone = np.unique(top[called]), np.arange(problem.design.n_subjects)
    seed = runner.stream("real")  # as in the real analysis, so that little but the choice differs
    tasks = [Task(seed, zero=0.1), Task(seed, zero=1.0), Task(seed, other_reference=quiet)]
    tasks += [Task(seed, subjects=np.delete(everyone, subject)) for subject in suspects]
    concerns = [(name, called) for name in CHECKS[:3]] + [(CHECKS[3], called & (top == s)) for s in suspects]
    if problem.reads_per_cell is not None:  # a measured load has no stand-in
        del tasks[2], concerns[2]

    sign = np.array([answer.sign for answer in answers])
    for (name, concerned), verdict in zip(concerns, runner.run("Sensitivity", problem, tasks), strict=True):
        if verdict is not None:
            survives[name][concerned] = _holds(verdict, sign)[concerned]
    return survives


def _holds(verdict: Verdict, sign: np.ndarray) -> np.ndarray:
    return verdict.called[0] & (verdict.sign[0] == sign)
