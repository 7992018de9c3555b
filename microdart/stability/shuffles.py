"""The negative control: what each method calls when the tested variable has been shuffled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc

from microdart.analysis.methods import Problem
from microdart.messages import Note
from microdart.models.design import Design, independent_columns, varies_within
from microdart.models.model import Model
from microdart.stability.workers import Runner, Task

_CLEARLY = 0.01  # a method that keeps to alpha is warned about in at most 1 run of 100
_BLOCK = 20  # subjects who are alike enough in their covariates to swap labels


@dataclass(frozen=True, eq=False)
class Shuffles:
    drawn: int
    degenerate: int  # shuffles that tangled the tested variable with a covariate; they count nowhere
    calls: dict[str, np.ndarray]  # by method: usable shuffles × comparisons, the number of ASVs called

    def exceeds(self, method: str, comparison: int, alpha: float) -> bool:
        """Whether the method calls anything clearly more often than `alpha`, by a binomial test."""
        alarms = self.calls[method][:, comparison] > 0
        return bool(alarms.any() and bdtrc(alarms.sum() - 1, len(alarms), alpha) < _CLEARLY)

    def notes(self, method: str, labels: Sequence[str], alpha: float) -> list[Note]:
        notes = [
            Note(
                f"With the labels shuffled, so that there is nothing to find, the {method} method still "
                f"reported ASVs in {(self.calls[method][:, index] > 0).mean():.0%} of shuffles ({label}). "
                f"That should be at most {alpha:.0%}. On this study its list cannot be taken at face value.",
                warning=True,
            )
            for index, label in enumerate(labels)
            if self.exceeds(method, index, alpha)
        ]
        if self.degenerate:
            notes.append(
                Note(f"{self.degenerate} of {self.drawn} shuffles could not be fitted, and were left out.")
            )
        return notes


def shuffle(problem: Problem, model: Model, count: int, runner: Runner) -> Shuffles:
    designs = shuffled_designs(model, count, np.random.default_rng(runner.stream("labels")))
    tasks = [
        Task(runner.stream("shuffle", index), design=design)
        for index, design in enumerate(designs)
        if independent_columns(design.matrix).all()
    ]
    verdicts = [verdict for verdict in runner.run("Shuffles", problem, tasks) if verdict is not None]
    n_comparisons = problem.design.n_tested + (problem.design.n_tested > 1)
    calls = np.array([verdict.called.sum(axis=2) for verdict in verdicts], dtype=int)
    by_method = calls.reshape(-1, len(problem.methods), n_comparisons).transpose(1, 0, 2)
    return Shuffles(count, count - len(verdicts), dict(zip(problem.methods, by_method, strict=True)))


def shuffled_designs(model: Model, count: int, rng: np.random.Generator) -> Iterator[Design]:
    """Labels move between whole subjects with like covariates, and within subjects where they vary there.

    Where the change or the trend itself is tested, time runs backwards for a random half of the subjects.
    """
    design, subject = model.design, model.design.subject
    if model.focus is None:
        for _ in range(count):
            yield replace(design, time=design.time * rng.choice([-1, 1], design.n_subjects)[subject])
        return
    sizes = np.bincount(subject)
    starts = np.cumsum(sizes) - sizes
    within = varies_within(subject, model.focus.values).any()
    blocks = sizes if within else _covariate_blocks(model)  # a whole set of labels needs a set of its size
    grouped = np.argsort(subject, kind="stable")
    place = np.empty(len(subject), dtype=int)
    place[grouped] = np.arange(len(subject)) - starts[subject[grouped]]
    for _ in range(count):
        donor = np.empty(design.n_subjects, dtype=int)
        donor[np.argsort(blocks, kind="stable")] = np.lexsort((rng.random(len(blocks)), blocks))
        mixed = np.lexsort((rng.random(len(subject)), subject))
        yield model.with_order(mixed[starts[donor[subject]] + place % sizes[donor[subject]]])


def _covariate_blocks(model: Model) -> np.ndarray:
    """Subjects with the same covariates or, where few share them, with the same expected label."""
    assert model.focus is not None
    encoded, focus, averaging = model.encoded, model.focus, model.design.averaging
    spans = [
        s for term, s in zip(encoded.terms, encoded.spans(), strict=True) if focus.name not in term.variables
    ]
    covariates = averaging @ np.hstack([encoded.matrix[:, :1], *(encoded.matrix[:, span] for span in spans)])
    patterns = np.unique(covariates.round(9), axis=0, return_inverse=True)[1].ravel()
    if len(patterns) >= 5 * (patterns.max() + 1):
        return patterns
    labels = averaging @ (np.eye(len(focus.levels))[focus.values] if focus.levels else focus.values[:, None])
    expected = covariates @ np.linalg.lstsq(covariates, labels - labels.mean(axis=0), rcond=None)[0]
    score = np.linalg.svd(expected, full_matrices=False)[0][:, 0].round(9)
    score *= np.sign(score[np.abs(score).argmax()])  # the sign of a singular vector is arbitrary
    n_blocks = min(max(len(score) // _BLOCK, 1), 5)
    return np.searchsorted(np.sort(score), score) * n_blocks // len(score)
