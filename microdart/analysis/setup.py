"""From a study and settings to the problem that the methods solve."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from microdart.analysis.methods import Problem
from microdart.messages import InputError, Note, plural
from microdart.models.cautions import design_cautions
from microdart.models.formula import parse_formula
from microdart.models.model import Model, build_model, model_columns
from microdart.multitest.fdrl import nearest_neighbours
from microdart.multitest.tree import AggregationTree, build_tree
from microdart.multitest.tuning import FEWEST_FEATURES
from microdart.phylogeny.distances import Distances, asv_distances
from microdart.prepare.catalog import Catalog, catalog_asvs
from microdart.prepare.filters import Filtered, filter_asvs
from microdart.prepare.logratios import alr_reference
from microdart.prepare.samples import Samples, select_samples
from microdart.prepare.trimming import trimming_notes
from microdart.settings import Settings
from microdart.study import Study

# The paper keeps nodes small because a rejected node calls all its members. Calibrated DART does not,
# and gains from letting a node take in a whole clade.
_MAX_CHILDREN = {"calibrated": math.inf, "paper": 3}


@dataclass(frozen=True, eq=False)
class Selection:
    """The samples, the model and the ASVs: all that comes before the alignment."""

    samples: Samples
    model: Model
    catalog: Catalog
    filtered: Filtered
    notes: tuple[Note, ...]

    @property
    def candidates(self) -> np.ndarray:
        """Positions in the catalog of the ASVs that need distances: all but the user's reference."""
        return self.filtered.kept[~self.filtered.is_reference]


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    distances: Distances  # between the tested ASVs
    notes: tuple[Note, ...]


def select_model(study: Study, settings: Settings) -> tuple[Samples, Model, list[Note]]:
    formula = None
    if settings.formula and settings.term:
        formula = parse_formula(settings.formula, settings.term, list(study.metadata.columns))
    samples = select_samples(study, settings, *model_columns(settings, formula))
    model = build_model(samples.columns, samples.subject, samples.is_after, settings, formula)
    cautions = design_cautions(model, study.metadata.loc[samples.ids], settings)
    return samples, model, [*samples.notes, *model.notes, *cautions]


def select(study: Study, settings: Settings) -> Selection:
    samples, model, notes = select_model(study, settings)
    catalog = catalog_asvs(study)
    filtered = filter_asvs(catalog, samples.rows, samples.ids, settings)
    if filtered.is_reference.all():
        raise InputError("--reference names every ASV that passes the filter, so none is left to test.")
    return Selection(samples, model, catalog, filtered, (*catalog.notes, *notes, *filtered.notes))


def set_up(study: Study, selection: Selection, settings: Settings, cache: Path | None = None) -> Setup:
    catalog, filtered, asvs = selection.catalog, selection.filtered, selection.candidates
    sequences = list(catalog.sequences[asvs])
    distances = asv_distances(
        study, list(catalog.ids[asvs]), sequences, [catalog.members[a] for a in asvs], cache
    )
    notes = [
        *distances.notes,
        *trimming_notes(sequences, distances.matrix if distances.kind == "jc69" else None),
    ]
    tested = np.flatnonzero(~filtered.is_reference)
    design = selection.model.design

    # The paper's reference is in no tree of the paper's method, whichever method is the headline.
    left_out = None if settings.reference else alr_reference(filtered.counts)
    if left_out is not None and settings.method == "paper":
        tested, distances, left_out = np.delete(tested, left_out), distances.without(left_out), None
    trees = build_trees(distances.matrix, len(design.matrix), settings, left_out)
    if len(tested) < FEWEST_FEATURES and trees[settings.method].n_layers == 1:
        notes.append(
            Note(f"With only {plural(len(tested), 'ASV')} there is one layer: each was tested alone.")
        )
    problem = Problem(
        values=filtered.counts,
        design=design,
        tested=tested,
        trees=trees,
        methods=settings.methods,
        alpha=settings.alpha,
        neighbours=find_neighbours(distances.matrix, settings),
        reference=filtered.is_reference if settings.reference else None,
    )
    return Setup(problem, distances, tuple(notes))


def build_trees(
    distances: np.ndarray, n_rows: int, settings: Settings, paper_reference: int | None = None
) -> dict[str, AggregationTree]:
    trees = {"calibrated": tree_for(distances, n_rows, settings, "calibrated")}
    if paper_reference is None:
        return trees | {"paper": tree_for(distances, n_rows, settings, "paper")}
    others = np.delete(np.arange(len(distances)), paper_reference)
    paper = tree_for(distances[np.ix_(others, others)], n_rows, settings, "paper")
    return trees | {"paper": paper.with_loner(paper_reference)}


def tree_for(distances: np.ndarray, n_rows: int, settings: Settings, method: str) -> AggregationTree:
    children = settings.max_children or _MAX_CHILDREN[method]
    return build_tree(
        distances, n_rows, layers=settings.layers, max_children=children, bounds=settings.max_distance
    )


def find_neighbours(distances: np.ndarray, settings: Settings) -> dict[str, np.ndarray]:
    found = {}
    for name in settings.compare:
        k = int(name.partition("_k")[2])
        if k > len(distances):
            raise InputError(f"--compare {name} needs {k} neighbours, and {len(distances)} ASVs are tested.")
        found[name] = nearest_neighbours(distances, k)
    return found
