"""The steps from a run's samples to what is said of their community."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from microdart.analysis.inventory import sample_table
from microdart.analysis.setup import Selection, select_model
from microdart.community.batches import batch_notes
from microdart.community.dissimilarity import (
    Ordination,
    bray_curtis,
    distances_to_centres,
    inner_products,
    ordinate,
)
from microdart.community.permanova import permanova
from microdart.community.rarefaction import common_depth, diversity, rarefy
from microdart.designs.slopes import Slopes
from microdart.fits.least_squares import LeastSquaresFit
from microdart.fits.wald import NO_VARIATION, Fit, wald_test
from microdart.messages import InputError, Note, plural, preview
from microdart.models.build import Model
from microdart.models.comparisons import name_comparisons
from microdart.settings import Settings
from microdart.stability.workers import Runner
from microdart.study import Study

MEASURES = ("richness", "shannon", "permanova", "dispersion")
_COLUMNS = ["measure", "comparison", "estimate", "p_value", "ci_low", "ci_high", "statistic"]


@dataclass(frozen=True, eq=False, repr=False)
class Community:
    """Arrays over samples follow `kept`."""

    depth: int  # the reads that were drawn from each sample
    kept: np.ndarray  # the positions, among the analysed samples, of those that had as many
    diversity: dict[str, np.ndarray]  # richness and shannon
    distances: np.ndarray  # Bray-Curtis
    tests: pd.DataFrame  # community.tsv
    left_out: tuple[Note, ...]
    batches: tuple[Note, ...]

    @property
    def notes(self) -> tuple[Note, ...]:
        return *self.left_out, *self.batches

    @cached_property
    def ordination(self) -> Ordination:
        with threadpool_limits(1):
            return ordinate(self.distances)


def survey(study: Study, selection: Selection, settings: Settings) -> Community:
    depth, deep = deep_enough(study, selection, settings)
    rng = np.random.default_rng(Runner(settings.seed).stream("community"))
    counts = rarefy(deep.catalog.counts[deep.samples.rows], depth, rng)
    measured, distances, model = diversity(counts), bray_curtis(counts), deep.model
    products, time = inner_products(distances), time_of(sample_table(deep, settings))
    what = " × ".join(model.predictors.tested) or str(settings.time)
    if time is not None and model.predictors.tested:
        what = f"the effect of {what} over time"
    with threadpool_limits(1):  # BLAS sums in another order with more threads
        tests = community_tests(measured, products, model, time, rng)
        metadata = study.metadata.loc[deep.samples.ids].drop(columns=list(model.predictors.tested))
        tested, adjusted = _tested_columns(model, time), model.predictors.variables
        batches = batch_notes(
            products, model.design.subject, tested, what, metadata, adjusted, time is not None
        )
    kept = pd.Index(selection.samples.ids).get_indexer(deep.samples.ids)
    tests = tests.assign(depth=depth, samples=len(kept))
    left_out = _left_out(np.delete(selection.samples.ids, kept), depth)
    return Community(depth, kept, measured, distances, tests, left_out, tuple(batches))


def deep_enough(study: Study, selection: Selection, settings: Settings) -> tuple[int, Selection]:
    """The common depth, and the run as it would be with no shallower sample.

    If that run could not make the same comparisons, all samples stay, at the depth of the shallowest.
    """
    reads = selection.samples.reads
    depth, least = common_depth(reads), int(reads.min())
    if depth == least:
        return least, selection
    analysed = replace(study, metadata=study.metadata.loc[selection.samples.ids])
    try:
        samples, model, _ = select_model(analysed, replace(settings, min_reads=depth))
    except InputError:
        return least, selection
    if _labels(model) != _labels(selection.model):
        return least, selection
    return depth, replace(selection, samples=samples, model=model)


def time_of(samples: pd.DataFrame) -> np.ndarray | None:
    """Each sample's time, or 0 and 1 for before and after. None in a design that has no time."""
    if samples["visit"].notna().all():
        return samples["visit"].cat.codes.to_numpy(dtype=float)
    return samples["time"].to_numpy() if samples["time"].notna().all() else None


def community_tests(
    measured: dict[str, np.ndarray],
    products: np.ndarray,
    model: Model,
    time: np.ndarray | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Diversity and dispersion are a number for each sample, and get the fit that each ASV gets."""
    design, expected = model.design, model.predictors.encoded.matrix
    if time is not None:
        expected = np.hstack([expected, expected * (time - time.mean())[:, None]])
    values = measured | {"dispersion": distances_to_centres(products, expected)}
    fit = design.fit(design.outcomes(np.column_stack(list(values.values()))))
    if isinstance(design, Slopes) and np.ptp(design.row_weights) > 1e-9:
        fit = _with_sandwich(fit)
    rows = []
    for label, contrast in zip(_labels(model), design.contrasts, strict=True):
        test, whole = wald_test(fit, contrast), permanova(products, design, contrast, rng)
        margin = stdtrit(test.df, 0.975) * test.std_error
        numbers = test.p_value, test.estimate - margin, test.estimate + margin, (test.scores**2).mean(axis=1)
        told = np.where(fit.testable, numbers, np.nan).T
        found = {name: (test.estimate[at], *told[at]) for at, name in enumerate(values)}
        found["permanova"] = whole.r_squared, whole.p_value, np.nan, np.nan, whole.pseudo_f
        rows += [(name, label, *found[name]) for name in MEASURES]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _with_sandwich(fit: Fit) -> Fit:
    """HC3 errors. Diversity bends over time, so short follow-ups are noisier than their weights say."""
    assert isinstance(fit, LeastSquaresFit)
    units = np.eye(fit.estimate.shape[1])
    shares = np.array([fit.subject_shares(np.broadcast_to(unit, fit.estimate.shape)) for unit in units])
    return replace(fit, covariance=np.einsum("ams,bms->mab", shares, shares) + NO_VARIATION * units)


def _labels(model: Model) -> list[str]:
    return [comparison.label for comparison in name_comparisons(model)]


def _tested_columns(model: Model, time: np.ndarray | None) -> np.ndarray:
    """What was tested, by sample. Over time that is the time itself, or its product with the variable."""
    columns = model.predictors.encoded.matrix[:, -model.design.n_tested :]
    if time is None:
        return columns
    elapsed = (time - (model.design.averaging @ time)[model.design.subject])[:, None]
    return elapsed * (columns - columns.mean(axis=0)) if model.predictors.tested else elapsed


def _left_out(ids: np.ndarray, depth: int) -> tuple[Note, ...]:
    text = (
        f"Diversity and the ordination, which use {depth:,} reads of each sample, leave out "
        f"{plural(len(ids), 'sample')} with fewer reads or, without those, with no partner."
    )
    return (Note(text, detail=f"They are {preview(ids, 8)}."),) if len(ids) else ()
