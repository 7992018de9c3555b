"""From a study and settings to the problem that the methods solve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from microdart.messages import InputError, Note
from microdart.methods import METHODS
from microdart.methods.base import Problem
from microdart.methods.rivals import rival_named
from microdart.models.build import Model, build_model, model_columns, model_formula
from microdart.models.cautions import design_cautions, refuse_repeats
from microdart.models.independence import independence_notes
from microdart.multitest.fdrl import nearest_neighbours
from microdart.multitest.tree import AggregationTree
from microdart.phylogeny.alignment import Aligning
from microdart.phylogeny.distances import Distances, asv_distances
from microdart.prepare.catalog import Catalog, catalog_asvs
from microdart.prepare.filters import Filtered, filter_asvs
from microdart.prepare.samples import select_samples
from microdart.prepare.taxa import pool, rows_to_test
from microdart.prepare.trimming import trimming_notes
from microdart.settings import Settings
from microdart.sheet.sieve import Samples
from microdart.study import Study


@dataclass(frozen=True, eq=False)
class Selection:
    """The samples, the model and the ASVs: all that comes before the alignment."""

    samples: Samples
    model: Model
    catalog: Catalog
    filtered: Filtered
    notes: tuple[Note, ...]


def select_model(study: Study, settings: Settings) -> tuple[Samples, Model, list[Note]]:
    """All that the sample sheet alone decides."""
    samples, model, notes = _model_of(study, settings)
    return samples, model, [*notes, *independence_notes(model, study.metadata.loc[samples.ids], settings)]


def _model_of(study: Study, settings: Settings) -> tuple[Samples, Model, list[Note]]:
    known = list(study.metadata.columns)
    formula = model_formula(settings, known)
    samples = select_samples(study, settings, *model_columns(settings, formula, known))
    refuse_repeats(study.metadata.loc[samples.ids], settings)
    model = build_model(samples, settings, formula)
    cautions = design_cautions(model, study.metadata.loc[samples.ids], settings)
    return samples, model, [*samples.notes, *model.notes, *cautions]


def select(study: Study, settings: Settings) -> Selection:
    samples, model, notes = _model_of(study, settings)
    catalog = rows_to_test(catalog_asvs(study), settings)
    filtered = filter_asvs(catalog, samples.rows, samples.ids, settings, model.predictors.focus)
    if filtered.is_reference.all():
        raise InputError("--reference names every ASV that passes the filter, so none is left to test.")
    notes += independence_notes(model, study.metadata.loc[samples.ids], settings, filtered.counts)
    return Selection(samples, model, catalog, filtered, (*notes, *filtered.notes))


def select_taxa(selection: Selection, settings: Settings) -> Selection:
    """The same samples and model, with the ASVs pooled to `settings.rank`."""
    catalog, samples = pool(selection.catalog, str(settings.rank), settings.reference), selection.samples
    filtered = filter_asvs(catalog, samples.rows, samples.ids, settings)
    if filtered.is_reference.all():
        raise InputError("Only the reference passes the filter.")
    return replace(selection, catalog=catalog, filtered=filtered, notes=())


def set_up(
    study: Study,
    selection: Selection,
    settings: Settings,
    methods: tuple[str, ...],
    aligning: Aligning,
) -> tuple[Problem, Distances]:
    """The distances are those between the tested ASVs."""
    catalog, filtered, design = selection.catalog, selection.filtered, selection.model.design
    tested = np.flatnonzero(~filtered.is_reference)
    asvs = filtered.kept[tested]
    distances = asv_distances(study, catalog, asvs, aligning)
    if distances.kind == "none":
        settings = replace(settings, layers=1, max_distance=())
    trimming = [] if catalog.noun.is_taxon else trimming_notes(list(catalog.sequences[asvs]))
    distances = replace(distances, notes=(*distances.notes, *trimming))

    # A method's own reference is in no tree of that method, whichever method is the headline.
    with_trees = [name for name in methods if name in METHODS]
    is_given = settings.reference or settings.load
    aside = {} if is_given else {name: METHODS[name].set_aside(filtered.counts) for name in with_trees}
    if (unused := aside.get(settings.method)) is not None:
        tested, distances = np.delete(tested, unused), distances.without(unused)
    loners = {
        name: int(np.searchsorted(tested, asv))
        for name, asv in aside.items()
        if asv is not None and asv in tested
    }
    loads = selection.samples.loads(settings.load)
    problem = Problem(
        values=filtered.counts,
        design=design,
        tested=tested,
        trees=build_trees(distances.matrix, len(design.matrix), settings, with_trees, loners),
        methods=methods,
        alpha=settings.alpha,
        neighbours=find_neighbours(distances.matrix, settings),
        reference=filtered.is_reference if settings.reference else None,
        are_taxa=catalog.noun.is_taxon,
        reads_per_cell=None if loads is None else np.log(selection.samples.reads / loads),
    )
    return problem, distances


def build_trees(
    distances: np.ndarray, n_rows: int, settings: Settings, methods: Iterable[str], loners: Mapping[str, int]
) -> dict[str, AggregationTree]:
    """Each method's tree. `loners` has the ASV that a method keeps out of all nodes."""
    return {
        name: METHODS[name].tree(distances, n_rows, settings, loners.get(name)) for name in sorted(methods)
    }


def find_neighbours(distances: np.ndarray, settings: Settings) -> dict[str, np.ndarray]:
    found = {}
    for name in settings.compare:
        k = rival_named(name).n_neighbours
        if k > len(distances):
            raise InputError(f"--compare {name} needs {k} neighbours, and {len(distances)} ASVs are tested.")
        found[name] = nearest_neighbours(distances, k)
    return found
