"""What every method is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from microdart.designs.base import Design
from microdart.fits.wald import Test
from microdart.messages import Note
from microdart.methods.logratios import ZERO, log_counts, log_reference
from microdart.multitest.dart import Calls
from microdart.multitest.tree import AggregationTree


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a pass needs. A resample replaces `values` and `design`, and keeps the rest."""

    values: np.ndarray  # samples × ASVs: counts, or ready-made outcomes
    design: Design
    tested: np.ndarray  # the columns of `values` that are in the trees
    trees: Mapping[str, AggregationTree]  # for each method
    methods: tuple[str, ...]  # the headline first; the rivals among them take its p-values
    alpha: float
    neighbours: Mapping[str, np.ndarray] = field(default_factory=dict)  # for each FDR_L
    reference: np.ndarray | None = None  # the ASVs that the user chose as the reference
    are_counts: bool = True
    # What the sensitivity checks vary:
    zero: float = ZERO
    summed_reference: np.ndarray | None = None  # ASVs whose total reads stand in for the reference

    def yardstick(self, counts: np.ndarray, logs: np.ndarray, members: np.ndarray) -> np.ndarray:
        """The log of the reference, on the rows of the model."""
        if self.summed_reference is None:
            return self.design.outcomes(log_reference(logs, members))
        return self.design.outcomes(
            log_counts(counts.sum(axis=1, where=self.summed_reference, keepdims=True))
        )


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
class Solution:
    """One method's answers to a problem, and what it measured against."""

    answers: tuple[Answer, ...]  # by comparison
    reference: np.ndarray | None = None  # which columns the log-ratios were taken to
    reference_is_covariate: bool = False
    share_thinned: float = 0.0  # of the reads, to balance depth


class Method(ABC):
    title: str  # in a sentence
    short_title: str  # in a figure
    min_count: int  # the filter's defaults
    min_prevalence: float
    max_children: float  # of a node of its tree

    def __init__(self, name: str) -> None:
        self.name = name

    def set_aside(self, counts: np.ndarray) -> int | None:
        """An ASV that the method uses up as its reference, and that so stays out of its tree."""
        return None

    @abstractmethod
    def solve(self, problem: Problem, logs: np.ndarray, rng: np.random.Generator) -> Solution:
        """`logs` are the log counts, or the ready-made outcomes."""

    def lone_t(self, problem: Problem, contrast: np.ndarray, df: float) -> float:
        """The t at which one ASV with normal noise is called by itself. Infinite if none would be."""
        return float(stdtrit(df, 1 - problem.alpha / len(problem.tested) / 2))

    def notes(self, problem: Problem, solution: Solution) -> list[Note]:
        return []

    def caution(self, level: str) -> str:
        """Why its findings may be false more often than `level`. Empty if they are not."""
        return ""

    @abstractmethod
    def describe_reference(self, ids: Sequence[str]) -> str:
        """For a manuscript: completes "counts were expressed as log-ratios to ..."."""

    @abstractmethod
    def describe_test(self, dart: str, alpha: float) -> tuple[str, str]:
        """For a manuscript: what completes "ASVs were called by ...", and the sentences after that."""
