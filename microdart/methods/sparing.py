"""A group with very few reads must not cost the other groups theirs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from microdart.methods.balance import log_reads, shallow_groups
from microdart.methods.base import Answer, Details, Problem, Solution


def spare(problem: Problem, solution: Solution, solve: Callable[[Problem], Solution]) -> Solution:
    """`solution` had all groups thinned to the shallowest. Solve the others' comparisons again without it."""
    if (spared := _without_shallow_groups(problem)) is None:
        return solution
    rest, columns, subjects = spared
    answers, better = list(solution.answers), solve(rest)
    for column, answer in zip(columns, better.answers, strict=False):  # its global test has no place
        answers[column] = replace(answer, details=partial(_renumbered, answer, answers[column], subjects))
    return replace(better, answers=tuple(answers), spared=True)


def _without_shallow_groups(problem: Problem) -> tuple[Problem, np.ndarray, np.ndarray] | None:
    """The problem without groups that would cost the others their reads; its columns, and its subjects."""
    design = problem.design
    if design.n_tested == 1 or design.pairwise:  # pairs share one list, and so one pass
        return None
    if not (shallow := shallow_groups(log_reads(problem.values), design)).any():
        return None
    columns = np.flatnonzero(shallow) - design.n_tested
    subjects = np.flatnonzero(np.bincount(design.subject, design.sample_matrix[:, columns].any(axis=1)) == 0)
    matrix, n_tested = np.delete(design.matrix, columns, axis=1), int((~shallow).sum())
    taken = (
        replace(design, matrix=matrix, n_tested=n_tested, stratum=0 * design.stratum).take(subjects)
        if len(subjects)
        else None
    )
    if taken is None:
        return None
    return (
        problem.of_samples(*taken),
        np.flatnonzero(~shallow),
        subjects,
    )


def _renumbered(answer: Answer, of_all: Answer, subjects: np.ndarray) -> Details:
    details = answer.details()
    return replace(details, log_ratios=of_all.details().log_ratios, top_subject=subjects[details.top_subject])
