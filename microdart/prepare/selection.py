"""The samples, the model and the ASVs: all that comes before the alignment."""

from dataclasses import dataclass, replace

import numpy as np

from microdart.guesses.analysed import Analysed
from microdart.guesses.checks import check_sheet
from microdart.guesses.codes import has_wild_tested_value
from microdart.guesses.subjects import refuse_repeats
from microdart.messages import InputError, Note, option
from microdart.prepare.asvs.catalog import Catalog, catalog_asvs
from microdart.prepare.asvs.filters import Filtered, filter_asvs
from microdart.prepare.asvs.taxa import pool, rows_to_test
from microdart.prepare.samples.choosing import select_samples
from microdart.prepare.samples.levels import Subanalysis, level_models
from microdart.prepare.samples.model import Model, build_model, model_columns, model_formula
from microdart.settings import Settings
from microdart.study import Study


@dataclass(frozen=True, eq=False)
class Selection:
    model: Model
    catalog: Catalog
    filtered: Filtered
    notes: tuple[Note, ...]
    has_wild_value: bool  # in a tested number; that, and not the study's size, is then what limits it
    parts: tuple[Subanalysis, ...] = ()  # the levels of --by


def select_model(study: Study, settings: Settings) -> Model:
    """All that the sample sheet alone decides."""
    known = list(study.metadata.columns)
    formula = model_formula(settings, known)
    samples = select_samples(study, settings, *model_columns(settings, formula, known))
    if settings.event:
        refuse_repeats(study.metadata.loc[samples.ids], settings)
    return build_model(samples, settings, formula)


def as_analysed(study: Study, model: Model, settings: Settings, counts: np.ndarray | None = None) -> Analysed:
    sheet = study.metadata.loc[model.samples.ids]
    return Analysed(settings, model.samples, sheet, model.predictors, model.formula, model.design, counts)


def select(study: Study, settings: Settings) -> Selection:
    model = select_model(study, settings)
    catalog, samples = rows_to_test(catalog_asvs(study), settings), model.samples
    filtered = filter_asvs(catalog, samples.rows, samples.ids, settings, model.predictors.focus)
    if filtered.is_reference.all():
        raise InputError(
            f"{option('reference')} names every ASV that passes the filter, so none is left to test."
        )
    analysed = as_analysed(study, model, settings, filtered.counts)
    parts, left_out = level_models(model, settings)
    notes = (*model.notes, *left_out, *check_sheet(analysed), *filtered.notes)
    return Selection(model, catalog, filtered, notes, has_wild_tested_value(analysed), tuple(parts))


def select_taxa(selection: Selection, settings: Settings) -> Selection:
    """The same samples and model, with the ASVs pooled to `settings.rank`."""
    catalog, samples = (
        pool(selection.catalog, str(settings.rank), settings.reference),
        selection.model.samples,
    )
    filtered = filter_asvs(catalog, samples.rows, samples.ids, settings, selection.model.predictors.focus)
    if filtered.is_reference.all():
        raise InputError("Only the reference passes the filter.")
    return replace(selection, catalog=catalog, filtered=filtered, notes=())
