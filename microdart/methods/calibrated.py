"""Calibrated DART, from counts to calls. Its node tests are in `multitest.calibrated`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from microdart.designs.base import Design
from microdart.fits.matrices import independent_columns
from microdart.fits.wald import Test, contrasts, wald_test
from microdart.messages import Note, plural
from microdart.methods.balance import balance
from microdart.methods.base import Answer, Method, Problem, Solution
from microdart.multitest.calibrated import Evidence, calibrated_dart, passes_gate
from microdart.multitest.dart import Calls
from microdart.multitest.tails import Permutations, tail_p_values
from microdart.multitest.tree import AggregationTree

_SPARE_SUBJECTS = 6  # with fewer to spare, one more covariate costs more than it gives


class Calibrated(Method):
    title, short_title = "calibrated DART", "Calibrated DART"
    min_count, min_prevalence = 1, 0.1  # rare ASVs gain most from their relatives
    max_children = math.inf  # each member needs evidence of its own, so a node can take in a whole clade

    def solve(self, problem: Problem, logs: np.ndarray, rng: np.random.Generator) -> Solution:
        design, tree = problem.design, problem.trees[self.name]
        if not problem.are_counts:
            return Solution(_answers(design, design.outcomes(logs), tree, problem.alpha))
        balanced = balance(problem.values, logs, design, problem.reference, problem.zero, rng)
        yardstick = problem.yardstick(balanced.counts, balanced.logs, balanced.reference)
        outcomes = design.outcomes(balanced.logs).take(problem.tested, axis=1)
        outcomes -= yardstick
        if problem.reference is None:  # a spike-in's level is the signal, and must not be adjusted away
            design = _with_covariate(design, yardstick)
        thinned = (
            0.0 if balanced.counts is problem.values else 1 - balanced.counts.sum() / problem.values.sum()
        )
        answers = _answers(design, outcomes, tree, problem.alpha)
        return Solution(answers, balanced.reference, design is not problem.design, thinned)

    def lone_t(self, problem: Problem, contrast: np.ndarray, df: float) -> float:
        level, design = problem.alpha / len(problem.tested), problem.design
        candidates = super().lone_t(problem, contrast, df) * np.geomspace(1.001, 10, 100)
        axes = design.null_parts(np.zeros((len(design.matrix), 1)), contrast)[0]
        noise = np.random.default_rng(0).normal(size=(15, len(axes)))  # a few shapes, to take the median over
        noise -= noise.mean(axis=1, keepdims=True) + noise @ axes @ axes.T
        noise /= np.maximum(np.linalg.norm(noise, axis=1, keepdims=True), 1e-100)
        scores, dfs = candidates[:, None], np.full(len(candidates), df)
        shapes = [
            Permutations(axes, each + scores / np.sqrt(df) * axes.T, design.smallest_p_value)
            for each in noise
        ]
        enough = np.median([tail_p_values(scores, dfs, shape) for shape in shapes], axis=0) <= level
        return float(candidates[enough].min(initial=np.inf))

    def notes(self, problem: Problem, solution: Solution) -> list[Note]:
        notes, members = [], solution.reference
        if solution.share_thinned:
            text = (
                "Sequencing depth went with the tested variable, which alone would make ASVs seem to differ. "
                f"To balance it, {solution.share_thinned:.0%} of the reads were set aside at random."
            )
            notes.append(Note(text, warning=solution.share_thinned > 0.8))
        if members is not None and problem.reference is None and members.mean() < 0.5:
            text = (
                f"Only {members.sum():,} of {len(members):,} ASVs moved like the typical one. When most "
                "of a community changes, sequencing cannot tell which part rose and which fell: read each "
                "direction as relative to the rest."
            )
            notes.append(Note(text, warning=True))
        return notes

    def describe_reference(self, ids: Sequence[str]) -> str:
        return f"the geometric mean of {plural(len(ids), 'reference ASV')} that did not appear to respond"

    def describe_test(self, dart: str, alpha: float) -> tuple[str, str]:
        return f"a calibrated form of {dart}", (
            "In this form, p-values are widened to allow for the skewness and kurtosis of the permutation "
            "distribution, group tests allow for correlation between ASVs and are held to a stricter level, "
            "nothing is called unless a global test rejects, and a member of a group is called only if it "
            f"agrees with the group in sign and has p ≤ {2 * alpha:g} on its own. Its error control "
            "has been shown by simulation, not proved."
        )


def _with_covariate(design: Design, yardstick: np.ndarray) -> Design:
    """Let each ASV follow the reference at a rate of its own.

    An ASV that is mostly zero hardly rises with depth, and an abundant one rises faster than the
    reference. In a plain log-ratio both would carry the reference's noise.
    """
    matrix = np.insert(design.matrix, -design.n_tested, yardstick[:, 0], axis=1)
    if design.n_subjects - matrix.shape[1] < _SPARE_SUBJECTS or not independent_columns(matrix).all():
        return design
    return replace(design, matrix=matrix)


def _answers(design: Design, outcomes: np.ndarray, tree: AggregationTree, alpha: float) -> tuple[Answer, ...]:
    fit = design.fit(outcomes, doubt_boundary=True)
    tests = [wald_test(fit, contrast) for contrast in contrasts(design.n_tested)]
    evidence = [
        _evidence(test, c, design, outcomes)
        for test, c in zip(tests, contrasts(design.n_tested), strict=True)
    ]
    # With several groups, each comparison would be a fresh chance too: the global gate comes first.
    if len(tests) > 1 and not passes_gate(evidence[-1], tree, alpha):
        calls = [Calls.alone(np.zeros(tree.n_features, dtype=bool))] * len(tests)
    else:
        calls = [calibrated_dart(each, tree, alpha) for each in evidence]
    return tuple(map(Answer, tests, [each.p_values for each in evidence], calls))


def _evidence(test: Test, contrast: np.ndarray, design: Design, outcomes: np.ndarray) -> Evidence:
    scores = np.where(test.fit.testable[:, None], test.scores, np.nan)
    axes, residuals = design.null_parts(outcomes, contrast)
    residuals = np.ascontiguousarray(residuals.T)
    residuals /= np.maximum(np.sqrt(np.einsum("ij,ij->i", residuals, residuals)), 1e-100)[:, None]
    permutations = Permutations(axes, residuals, design.smallest_p_value)
    return Evidence(scores, test.df, test.directions(), test.fit.correlation_df, permutations)


METHOD = Calibrated("calibrated")
