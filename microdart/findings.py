"""All that an analysis found, as plain data. The report is made from this alone."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from microdart.analysis.carriage import Carriage, describe_carriage
from microdart.analysis.cells import Cells, sort_into_cells
from microdart.analysis.effects import Effects, effect_on
from microdart.analysis.setup import Selection
from microdart.community.survey import Community, survey
from microdart.designs.base import Design
from microdart.designs.survival import Survival
from microdart.designs.words import Comparison, Words
from microdart.fits.hazards import Lifetimes
from microdart.messages import Note, Noun
from microdart.methods.base import Size
from microdart.multitest.dart import Calls
from microdart.multitest.tree import AggregationTree
from microdart.phylogeny.distances import Distances
from microdart.settings import Settings
from microdart.stability.bootstrap import Bootstrap
from microdart.stability.shuffles import Shuffles
from microdart.study import Study

if TYPE_CHECKING:
    from ete3 import Tree


@dataclass(frozen=True)
class Reference:
    """What the headline method's log-ratios were taken to."""

    ids: tuple[str, ...]
    chosen_by_user: bool
    is_covariate: bool  # its level was also in the model
    share_thinned: float  # of the reads, taken away to balance depth


@dataclass(frozen=True, eq=False, repr=False)
class Answers:
    """The methods' answers. Arrays over ASVs follow `asvs`, and tuples follow `comparisons`."""

    settings: Settings
    description: str  # one sentence: what was compared with what, adjusted for what
    comparisons: tuple[Comparison, ...]
    noun: Noun  # what was tested. Where that is taxa, "ASV" here and in the report's code stands for one
    asvs: pd.DataFrame  # those tested, most abundant first: asv_id and, for a study, its ranks and sequence
    effects: tuple[Effects, ...]  # by the headline method
    calls: dict[str, tuple[Calls, ...]]  # by method, the headline first
    p_values: dict[str, tuple[np.ndarray, ...]]  # by method; NaN where it did not test the ASV
    trees: dict[str, AggregationTree]  # by method, rivals aside
    bootstrap: Bootstrap | None
    shuffles: Shuffles | None
    sensitivity: dict[str, np.ndarray] | None
    excluded_samples: pd.DataFrame  # id, reason. A reason holds no ID
    notes: tuple[Note, ...]

    def with_fields(self, **checks: Any) -> Self:
        """Unlike `replace`, it keeps what was computed on first use. None of that depends on a check."""
        changed = copy(self)
        vars(changed).update(checks)
        return changed


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Answers):
    """The answers for a study, with what went into them. Arrays over samples follow `samples`."""

    study: Study
    selection: Selection  # has the rare ASVs and the covariates too
    design: Design
    words: Words
    question: str  # completes "these bacteria were found to ..."
    variable: str  # the column behind `group` or `value` of `samples`; empty where there is none
    ranks: tuple[str, ...]
    rows: np.ndarray  # where the tested ASVs stand in the selection's catalog
    # The analysed samples, without their IDs:
    #   subject  a number
    #   group    categorical, the baseline first; one level, "all", where there are no groups
    #   value    the tested variable where it is a number, else NaN
    #   time     for a trend, the time (dates as days from the subject's first sample); else NaN
    #   visit    for a change, categorical with the before and then the after visit; else missing
    #   reads    all that the sample had
    #   load     its measured total, or NaN
    samples: pd.DataFrame
    counts: np.ndarray  # samples × tested ASVs, as they were read
    natural_log_ratios: np.ndarray  # the same, as the headline method measured them
    distances: Distances
    reference: Reference
    excluded_asvs: pd.DataFrame  # id, reason, sequence. A reason's kind is the part before any ":"
    beside: tuple[Findings, ...] = ()  # of the genera and the families, or of the clusters

    def places_in(self, taxa: Findings) -> np.ndarray:
        """For each tested ASV, its taxon's place among those tested in one of `beside`; −1 if it has none."""
        row_of = taxa.selection.catalog.row_of
        assert row_of is not None
        return pd.Index(taxa.rows).get_indexer(row_of[self.rows])

    @property
    def kind(self) -> str:
        return self.design.name

    @cached_property
    def cells(self) -> Cells:
        focus = self.selection.model.predictors.focus
        return sort_into_cells(self.samples, self.variable, bool(focus and focus.is_date), self.words.per)

    @property
    def divisors(self) -> np.ndarray:
        """What turns each sample's counts into shares of its reads or, with loads, into absolute amounts."""
        return (self.samples["reads"] / self.samples["load"].fillna(1)).to_numpy()

    @cached_property
    def load_effect(self) -> Size:
        return effect_on(self.design, np.log(self.samples["load"].to_numpy()))

    @property
    def lifetimes(self) -> Lifetimes | None:
        return self.design.lifetimes if isinstance(self.design, Survival) else None

    @cached_property
    def carriage(self) -> Carriage:
        return describe_carriage(self.counts, self.divisors, self.cells, self.design)

    @cached_property
    def whole_community(self) -> Community:
        """Computed on first use, so that a loop over `analyze` does not pay for it."""
        return survey(self.study, self.selection, self.settings)

    @property
    def all_notes(self) -> tuple[Note, ...]:
        """With those on the community, which this computes."""
        return *self.whole_community.notes, *self.notes

    @cached_property
    def phylogeny(self) -> Tree:
        """The rooted, ladderised ete3 tree of the tested ASVs, named by asv_id. Built on first use."""
        from microdart.phylogeny.display import neighbour_joining, pruned

        ids = list(self.asvs["asv_id"])
        if self.distances.kind == "tree":
            return pruned(self.study.tree, self.distances.keys, ids)
        return neighbour_joining(self.distances.matrix, ids)
