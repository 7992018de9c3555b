"""A group with very few reads must not cost the other groups theirs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from microdart.designs.contrasts import Contrast
from microdart.designs.resampling import only_rows
from microdart.methods.balance import log_reads, shallow_groups
from microdart.methods.base import Answer, Details, Problem, Solution


def without_shallow_groups(
    problem: Problem, solution: Solution, solve: Callable[[Problem], Solution]
) -> Solution:
    """`solution` had all groups thinned to the shallowest. Solve the others' comparisons again without it."""
    if (deeper := _deeper_groups(problem)) is None:
        return solution
    rest, columns, subjects = deeper
    answers, better = list(solution.answers), solve(rest)
    for column, answer in zip(columns, better.answers, strict=False):  # its global test has no place
        answers[column] = replace(answer, details=partial(_renumbered, answer, answers[column], subjects))
    return replace(better, answers=tuple(answers), has_shallow_groups=True)


def _deeper_groups(problem: Problem) -> tuple[Problem, np.ndarray, np.ndarray] | None:
    """The problem without groups that would cost the others their reads; its columns, and its subjects."""
    design = problem.design
    if (
        len(design.contrast.hypotheses) == 1 or design.contrast.pairwise
    ):  # pairs share one list, and so one pass
        return None
    if not (shallow := shallow_groups(log_reads(problem.values), design)).any():
        return None
    columns = np.flatnonzero(shallow) - design.contrast.n_tested
    rows = np.flatnonzero(~design.contrast.matrix[:, columns].any(axis=1))
    rest = Contrast(np.delete(design.contrast.matrix[rows], columns, axis=1), int((~shallow).sum()))
    if not rest.n_tested or (taken := only_rows(design, rows, rest)) is None:
        return None
    return problem.of_samples(*taken), np.flatnonzero(~shallow), np.unique(design.units.of_row[rows])


def _renumbered(answer: Answer, of_all: Answer, subjects: np.ndarray) -> Details:
    details = answer.details()
    return replace(details, log_ratios=of_all.details().log_ratios, top_subject=subjects[details.top_subject])
