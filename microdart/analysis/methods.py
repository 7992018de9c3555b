"""One pass of fit and test, by each method. Resampling calls this again and again.

Worker processes import it, so it keeps clear of pandas and scikit-bio.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from microdart.analysis.balance import balance
from microdart.models.design import Design, independent_columns
from microdart.models.fit import Test, wald_test
from microdart.models.fitting import contrasts, fit_design, null_parts
from microdart.multitest.bh import bh
from microdart.multitest.calibrated import Evidence, calibrated_dart, passes_gate
from microdart.multitest.dart import Calls, dart
from microdart.multitest.fdrl import fdrl_one, fdrl_two
from microdart.multitest.tails import Permutations
from microdart.multitest.tree import AggregationTree
from microdart.prepare.logratios import ZERO, alr_reference, log_counts, log_reference

_SPARE_SUBJECTS = 6  # with fewer to spare, one more covariate costs more than it gives


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a pass needs. A resample replaces `values` and `design`, and keeps the rest."""

    values: np.ndarray  # samples × ASVs: counts, or ready-made outcomes
    design: Design
    tested: np.ndarray  # the columns of `values` that are in the trees
    trees: Mapping[str, AggregationTree]  # for calibrated and paper
    methods: tuple[str, ...]  # the headline first; bh and FDR_L take its p-values
    alpha: float
    neighbours: Mapping[str, np.ndarray] = field(default_factory=dict)  # for each FDR_L
    reference: np.ndarray | None = None  # the ASVs that the user chose as the reference
    are_counts: bool = True
    # What the sensitivity checks vary:
    zero: float = ZERO
    summed_reference: np.ndarray | None = None  # ASVs whose total reads stand in for the reference


@dataclass(frozen=True, eq=False)
class Answer:
    """One method's answer to one comparison, for each tested ASV."""

    test: Test
    p_value: np.ndarray  # NaN where there was nothing to test: the ASV is the reference, or does not vary
    calls: Calls

    @property
    def sign(self) -> np.ndarray:
        """The direction of the effect; 0 for a global test."""
        return np.sign(np.nan_to_num(self.test.estimate)).astype(np.int8)


@dataclass(frozen=True, eq=False)
class Pass:
    answers: dict[str, tuple[Answer, ...]]  # by method, then by comparison
    references: dict[str, np.ndarray]  # by method: which columns the log-ratios were taken to
    share_thinned: float = 0.0  # of the reads, by calibrated DART's balancing of depth
    reference_is_covariate: bool = False

    @property
    def calls(self) -> dict[str, tuple[Calls, ...]]:
        return {name: tuple(answer.calls for answer in answers) for name, answers in self.answers.items()}

    @property
    def p_values(self) -> dict[str, tuple[np.ndarray, ...]]:
        return {name: tuple(answer.p_value for answer in answers) for name, answers in self.answers.items()}


def run_methods(problem: Problem, rng: np.random.Generator) -> Pass:
    logs = log_counts(problem.values, problem.zero) if problem.are_counts else problem.values
    result = _calibrated(problem, logs, rng) if "calibrated" in problem.methods else Pass({}, {})
    if "paper" in problem.methods:
        paper = _paper(problem, logs)
        result.answers.update(paper.answers)
        result.references.update(paper.references)
    headline = result.answers[problem.methods[0]]
    for name in problem.methods:
        if name not in result.answers:
            result.answers[name] = tuple(
                replace(answer, calls=Calls.alone(_rival(name, answer.p_value, problem, rng)))
                for answer in headline
            )
    return replace(result, answers={name: result.answers[name] for name in problem.methods})


def _rival(name: str, p_values: np.ndarray, problem: Problem, rng: np.random.Generator) -> np.ndarray:
    if name == "bh":
        return bh(p_values, problem.alpha)
    arguments = np.nan_to_num(p_values, nan=1.0), problem.neighbours[name], problem.alpha
    return (fdrl_one(*arguments) if name.startswith("fdrl1") else fdrl_two(*arguments, rng)) & (p_values >= 0)


def _paper(problem: Problem, logs: np.ndarray) -> Pass:
    design, references = problem.design, {}
    outcomes = design.outcomes(logs).take(problem.tested, axis=1)
    if problem.are_counts:
        members = problem.reference
        if members is None:
            members = np.arange(logs.shape[1]) == alr_reference(problem.values)
        outcomes -= _yardstick(problem, problem.values, logs, members)
        references["paper"] = members
    fit = fit_design(design, outcomes)
    answers = []
    for contrast in contrasts(design):
        test = wald_test(fit, contrast)
        p_values = np.where(fit.testable, test.p_value, np.nan)
        answers.append(Answer(test, p_values, dart(p_values, problem.trees["paper"], problem.alpha)))
    return Pass({"paper": tuple(answers)}, references)


def _calibrated(problem: Problem, logs: np.ndarray, rng: np.random.Generator) -> Pass:
    design = problem.design
    if not problem.are_counts:
        return Pass({"calibrated": _calibrated_answers(problem, design, design.outcomes(logs))}, {})
    balanced = balance(problem.values, logs, design, problem.reference, problem.zero, rng)
    yardstick = _yardstick(problem, balanced.counts, balanced.logs, balanced.reference)
    outcomes = design.outcomes(balanced.logs).take(problem.tested, axis=1)
    outcomes -= yardstick
    if problem.reference is None:  # a spike-in's level is the signal, and must not be adjusted away
        design = _with_covariate(design, yardstick)
    thinned = 0.0 if balanced.counts is problem.values else 1 - balanced.counts.sum() / problem.values.sum()
    answers = _calibrated_answers(problem, design, outcomes)
    return Pass(
        {"calibrated": answers}, {"calibrated": balanced.reference}, thinned, design is not problem.design
    )


def _yardstick(problem: Problem, counts: np.ndarray, logs: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The log of the reference, on the rows of the model."""
    if problem.summed_reference is None:
        return problem.design.outcomes(log_reference(logs, members))
    return problem.design.outcomes(
        log_counts(counts.sum(axis=1, where=problem.summed_reference, keepdims=True))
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


def _calibrated_answers(problem: Problem, design: Design, outcomes: np.ndarray) -> tuple[Answer, ...]:
    fit = fit_design(design, outcomes, doubt_boundary=True)
    tree, alpha = problem.trees["calibrated"], problem.alpha
    tests = [wald_test(fit, contrast) for contrast in contrasts(design)]
    evidence = [
        _evidence(test, c, design, outcomes) for test, c in zip(tests, contrasts(design), strict=True)
    ]
    # With several groups, each comparison would be a fresh chance too: the global gate comes first.
    if len(tests) > 1 and not passes_gate(evidence[-1], tree, alpha):
        calls = [Calls.alone(np.zeros(tree.n_features, dtype=bool))] * len(tests)
    else:
        calls = [calibrated_dart(each, tree, alpha) for each in evidence]
    return tuple(map(Answer, tests, [each.p_values for each in evidence], calls))


def _evidence(test: Test, contrast: np.ndarray, design: Design, outcomes: np.ndarray) -> Evidence:
    scores = np.where(test.fit.testable[:, None], test.scores, np.nan)
    axes, residuals = null_parts(design, outcomes, contrast)
    residuals /= np.maximum(np.sqrt(np.einsum("ij,ij->i", residuals, residuals)), 1e-100)[:, None]
    permutations = Permutations(axes, residuals, design.smallest_p_value)
    return Evidence(scores, test.df, test.directions(), test.fit.correlation_df, permutations)
