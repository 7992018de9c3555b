"""DART as published, on log-ratios to one ASV."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from microdart.fits.wald import contrasts, wald_test
from microdart.messages import Note
from microdart.methods.amounts import Yardstick
from microdart.methods.base import Answer, Details, Method, Problem, Solution, sign_of, top_subjects
from microdart.methods.logratios import ZERO, alr_reference, log_counts, log_reference
from microdart.methods.sizes import measure_sizes
from microdart.multitest.dart import published


class Paper(Method):
    title, short_title = "DART as published", "Published DART"
    min_count, min_prevalence = 4, 0.2
    max_children = 3  # small, because a rejected node calls all its members

    def set_aside(self, counts: np.ndarray) -> int:
        return alr_reference(counts)

    def solve(self, problem: Problem) -> Solution:
        design, members = problem.design, problem.reference
        logs = log_counts(problem.values, problem.zero or ZERO) if problem.are_counts else problem.values
        yardstick = np.zeros((len(logs), 1))
        if problem.other_reference is not None:
            yardstick = log_counts(problem.values.sum(axis=1, where=problem.other_reference, keepdims=True))
        elif problem.are_counts:
            if members is None:
                members = np.arange(logs.shape[1]) == self.set_aside(problem.values)
            yardstick = log_reference(logs, members)
        fit = design.fit(design.outcomes(logs).take(problem.tested, axis=1) - design.outcomes(yardstick))

        def answer(contrast: np.ndarray) -> Answer:
            test = wald_test(fit, contrast)
            p_values = np.where(fit.testable, test.p_value, np.nan)
            recursion = published(p_values, problem.trees[self.name])

            def details() -> Details:
                sizes = None
                if problem.are_counts and len(contrast) == 1:
                    counts = problem.values[:, problem.tested]
                    sizes = measure_sizes(counts, design, contrast[0], Yardstick(yardstick[:, 0]))
                q_values = recursion.q_values(problem.alpha)
                return Details(
                    logs[:, problem.tested] - yardstick, test, q_values, top_subjects(test, design), sizes
                )

            return Answer(p_values, recursion.calls(problem.alpha), sign_of(test), cache(details))

        return Solution(tuple(map(answer, contrasts(design.n_tested))), members)

    def notes(self, problem: Problem, solution: Solution) -> list[Note]:
        text = (
            "These calls are by DART as published, whose false discovery rate on real 16S data can be well "
            f"above the stated {problem.alpha:.0%}."
        )
        return [Note(text, warning=True, detail="--method calibrated is built to hold it.")]

    def caution(self, level: str) -> str:
        return (
            f"DART as published aims to keep false findings to {level} of the list, but on real 16S data its "
            f"error rate can be well above {level}."
        )

    def describe_reference(self, ids: Sequence[str]) -> str:
        return f"the ASV with the largest median count ({ids[0]})"

    def describe_test(self, dart: str, alpha: float) -> tuple[str, str]:
        return (
            dart,
            "DART assumes independent p-values; with correlated ASVs its error rate can exceed that level.",
        )


METHOD = Paper("paper")
