"""DART without the microbiology: on anyone's p-values, or on ready-made outcomes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from microdart.analysis.effects import effects_of
from microdart.analysis.methods import Problem
from microdart.analysis.setup import build_trees, find_neighbours, select_model, tree_for
from microdart.findings import Compared
from microdart.messages import InputError, Note, plural, preview
from microdart.models.wording import describe_model, name_comparisons
from microdart.multitest import dart as published
from microdart.multitest.tree import AggregationTree
from microdart.multitest.tuning import FEWEST_FEATURES
from microdart.readers import read_distances, read_numbers, read_pvalues, read_table
from microdart.readers.cells import natural_key
from microdart.report import tables
from microdart.settings import Settings, check_settings, whole_number
from microdart.stability.checks import run_with_checks
from microdart.study import Study


@dataclass(frozen=True, eq=False)
class DartResult:
    table: pd.DataFrame  # id, p_value, called, layer; in the order of the p-values
    tree: AggregationTree  # over the features in the natural order of their IDs
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False, repr=False)
class OutcomeResult(Compared):
    """From `analyze_outcomes`. Public are `table`, `methods`, `summary`, `description` and `notes`."""

    @property
    def table(self) -> pd.DataFrame:
        """As results.tsv, with `estimate` in the outcomes' own unit in place of `log2_fold_change`."""
        return tables.calls_table(self).rename(columns={"log2_fold_change": "estimate"})

    @property
    def methods(self) -> pd.DataFrame:
        return tables.methods_table(self)

    @property
    def summary(self) -> pd.DataFrame:
        return tables.summary_table(self)


def dart(
    pvalues: Any,
    distances: Any,
    n_samples: int,
    alpha: float = Settings.alpha,
    *,
    layers: int | None = None,
    max_children: float = 3,
    max_distance: float | Iterable[float] = (),
) -> DartResult:
    """DART as published. Its false discovery rate holds only if the p-values are independent.

    `pvalues` and `distances` are paths or objects in memory. They are matched by ID, or by position
    if either is a bare array. `n_samples`, the sample size behind the p-values, sets the step of the
    search for each layer's distance bound. The keywords override the tuning, as in `analyze`.
    """
    settings = check_settings(
        alpha=alpha, layers=layers, max_children=max_children, max_distance=max_distance
    )
    p_values = read_pvalues(pvalues)
    square = read_distances(distances)
    if _is_bare(pvalues) or _is_bare(distances):
        if len(p_values) != len(square):
            raise InputError(
                f"There are {len(p_values):,} p-values, and distances for {len(square):,} features."
            )
        ids = square.index if _is_bare(pvalues) else p_values.index
        p_values, matrix, order = p_values.set_axis(ids), square.to_numpy(), np.arange(len(ids))
        notes: list[Note] = []
    else:
        order = _canonical_order(p_values.index)
        matrix, notes = _matched(square, p_values.index[order], "p-values")
    tree = tree_for(matrix, whole_number("--samples", n_samples, 1), settings, "paper")
    layer = published.dart(p_values.to_numpy()[order], tree, settings.alpha).layer[np.argsort(order)]
    if len(order) < FEWEST_FEATURES and tree.n_layers == 1:
        notes.append(Note(f"With only {plural(len(order), 'feature')} there is one layer, and DART is BH."))
    table = pd.DataFrame(
        {"id": p_values.index, "p_value": p_values.to_numpy(), "called": layer > 0, "layer": layer}
    )
    return DartResult(table, tree, tuple(notes))


def analyze_outcomes(
    outcomes: Any, metadata: Any, distances: Any, *, jobs: int | None = None, **options: Any
) -> OutcomeResult:
    """As `analyze`, for outcomes that are ready for a linear model, such as changes in log-ratios.

    `outcomes` is samples × features and `metadata` has a row for each sample, both with the IDs in
    the first column or the index. Nothing is filtered or transformed, so `options` are those of
    `analyze` less the filters, `reference` and `sensitivity`.
    """
    for name in ("min_reads", "min_count", "min_prevalence", "reference", "sensitivity"):
        if name in options:
            raise InputError(f"{name} needs counts. Use analyze, or leave it out.")
    settings = check_settings(**options, min_reads=0, sensitivity=False)
    values = read_numbers(outcomes)
    values = values.iloc[:, _canonical_order(values.columns)]
    if len(gaps := values.columns[~np.isfinite(values).all()]):
        raise InputError(f"The outcomes have missing or infinite values in {preview(gaps)}.")
    matrix, unused = _matched(read_distances(distances), values.columns, "outcomes")

    sheet = read_table(metadata)
    placeholder = Study(  # one read each, so that the rules for choosing samples apply as they do to counts
        counts=csr_array(np.ones((len(values), 1), dtype=np.int64)),
        sample_ids=tuple(values.index),
        asv_ids=("",),
        metadata=sheet[sheet.index.isin(values.index)],
        samples_without_counts=tuple(sheet.index.difference(values.index)),
    )
    samples, model, notes = select_model(placeholder, settings)
    problem = Problem(
        values=values.to_numpy()[samples.rows],
        design=model.design,
        tested=np.arange(values.shape[1]),
        trees=build_trees(matrix, len(model.design.matrix), settings),
        methods=settings.methods,
        alpha=settings.alpha,
        neighbours=find_neighbours(matrix, settings),
        are_counts=False,
    )
    comparisons = name_comparisons(model, settings)
    checked = run_with_checks(problem, model, [each.label for each in comparisons], settings, jobs, None)
    return OutcomeResult(
        settings=settings,
        description=describe_model(model, settings, settings.where),
        comparisons=comparisons,
        asvs=pd.DataFrame({"asv_id": values.columns}),
        effects=effects_of(problem, checked.real, unit=1.0),
        calls=checked.real.calls,
        p_values=checked.real.p_values,
        trees=dict(problem.trees),
        bootstrap=checked.bootstrap,
        shuffles=checked.shuffles,
        excluded_samples=samples.excluded,
        notes=(*unused, *notes, *checked.notes),
    )


def _is_bare(source: Any) -> bool:
    if isinstance(source, pd.Series | pd.DataFrame):
        return isinstance(source.index, pd.RangeIndex) and source.ndim == 1
    return isinstance(source, np.ndarray | list | tuple)


def _canonical_order(ids: pd.Index) -> np.ndarray:
    """Ties in the tree go by position, so position must not come from the order in a file."""
    return np.array(sorted(range(len(ids)), key=[natural_key(name) for name in ids].__getitem__))


def _matched(square: pd.DataFrame, ids: pd.Index, what: str) -> tuple[np.ndarray, list[Note]]:
    places = square.index.get_indexer(ids)
    if (places < 0).any():
        raise InputError(
            f"The distances lack {(places < 0).sum():,} of the {len(ids):,} features of the {what}.\n"
            f"  not in the distances  {preview(ids[places < 0])}\n"
            f"  the distances have    {preview(square.index)}"
        )
    matrix = square.to_numpy()
    if not np.array_equal(places, np.arange(len(square))):
        matrix = matrix[np.ix_(places, places)]
    extra = square.index.difference(ids)
    text = f"The distances have {plural(len(extra), 'more feature')}, not used: {preview(extra)}."
    return matrix, [Note(text)] if len(extra) else []
