"""One pass of fit and test, by each method. Resampling calls this again and again."""

from dataclasses import replace

import numpy as np

from microdart.methods import METHODS
from microdart.methods.base import Problem, Solution
from microdart.methods.rivals import rival_named
from microdart.multitest.dart import Calls
from microdart.settings import Settings


def methods_of(settings: Settings) -> tuple[str, ...]:
    """Every method that a run computes, the headline one first."""
    return tuple(dict.fromkeys([settings.method, *METHODS, "bh", *settings.compare]))


def run_methods(problem: Problem, rng: np.random.Generator) -> dict[str, Solution]:
    solved: dict[str, Solution] = {}
    for name in problem.methods:
        if name in METHODS:
            solved[name] = METHODS[name].solve(problem)
            continue
        decide, near = rival_named(name).decide, problem.neighbours.get(name, np.empty(0))
        solved[name] = Solution(
            tuple(
                replace(answer, calls=Calls.alone(decide(answer.p_value, near, problem.alpha, rng)))
                for answer in solved[problem.methods[0]].answers
            )
        )
    return solved
