"""DART as published, on log-ratios to one ASV."""

from collections.abc import Sequence

import numpy as np

from microdart.fits.wald import contrasts, wald_test
from microdart.messages import Note
from microdart.methods.base import Answer, Method, Problem, Solution
from microdart.methods.logratios import alr_reference
from microdart.multitest.dart import dart


class Paper(Method):
    title, short_title = "DART as published", "Published DART"
    min_count, min_prevalence = 4, 0.2
    max_children = 3  # small, because a rejected node calls all its members

    def set_aside(self, counts: np.ndarray) -> int:
        return alr_reference(counts)

    def solve(self, problem: Problem, logs: np.ndarray, rng: np.random.Generator) -> Solution:
        design, members = problem.design, problem.reference
        outcomes = design.outcomes(logs).take(problem.tested, axis=1)
        if problem.are_counts:
            if members is None:
                members = np.arange(logs.shape[1]) == self.set_aside(problem.values)
            outcomes -= problem.yardstick(problem.values, logs, members)
        fit, answers = design.fit(outcomes), []
        for contrast in contrasts(design.n_tested):
            test = wald_test(fit, contrast)
            p_values = np.where(fit.testable, test.p_value, np.nan)
            answers.append(Answer(test, p_values, dart(p_values, problem.trees[self.name], problem.alpha)))
        return Solution(tuple(answers), members)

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
