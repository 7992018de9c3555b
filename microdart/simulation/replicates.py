"""One replicate of a simulation: draw p-values, apply every procedure, and score its calls."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from microdart.multitest.dart import dart
from microdart.multitest.fdrl import fdrl_one, fdrl_two, nearest_neighbours
from microdart.multitest.tree import AggregationTree, build_tree
from microdart.multitest.tuning import distance_unit
from microdart.simulation.paper_settings import SETTINGS, SIZES, signal_strengths


class Procedure(NamedTuple):
    """A method at one level. What does not apply to the method is NaN or None."""

    alpha: float
    method: str
    max_children: float = math.nan
    layers: int | None = None
    k: int | None = None


@dataclass(frozen=True, eq=False)
class Landscape:
    """All that follows from the locations, and so is the same in every replicate."""

    strengths: np.ndarray
    trees: tuple[AggregationTree, ...]
    neighbours: Mapping[int, np.ndarray]


def lay_out(points: np.ndarray, tuned: bool) -> Landscape:
    """Signals, trees and neighbours. The trees have the paper's printed bounds unless `tuned`."""
    size, distances = SIZES[len(points)], cdist(points, points)
    unit = distance_unit(size.n_samples, len(points))
    trees = tuple(
        build_tree(
            distances, size.n_samples, max_children=most, bounds=[] if tuned else [g * unit for g in gs]
        )
        for most, gs in size.scaled_bounds.items()
    )
    neighbours = {k: nearest_neighbours(distances, k) for k in size.neighbours}
    return Landscape(signal_strengths(distances), trees, neighbours)


def score_replicates(
    layout: Landscape, setting: str, alphas: list[float], seed: int, replicates: range
) -> tuple[list[Procedure], np.ndarray]:
    """The procedures, and replicates × procedures × (false discovery proportion, sensitivity)."""
    n_features, real = len(layout.strengths), layout.strengths > 0
    effects = SETTINGS[setting].scale[n_features] * layout.strengths
    scores = []
    for replicate in replicates:
        # Streams of its own make a replicate the same whatever else is run, and in whichever process.
        key = (n_features, list(SETTINGS).index(setting), replicate)
        for_data, for_fdrl = np.random.SeedSequence(seed, spawn_key=key).spawn(2)
        p_values = SETTINGS[setting].p_values(
            effects, SIZES[n_features].n_samples, np.random.default_rng(for_data)
        )
        results = [each for alpha in alphas for each in _apply(layout, p_values, alpha, for_fdrl)]
        calls = np.array([called for _, called in results])
        false_share = calls[:, ~real].sum(axis=1) / np.maximum(calls.sum(axis=1), 1)
        scores.append(np.column_stack([false_share, calls[:, real].mean(axis=1)]))
    return [procedure for procedure, _ in results], np.array(scores)


def _apply(
    layout: Landscape, p_values: np.ndarray, alpha: float, seed: np.random.SeedSequence
) -> Iterator[tuple[Procedure, np.ndarray]]:
    for tree in layout.trees:
        calls = dart(p_values, tree, alpha)
        for layers in range(1, tree.n_layers + 1):  # a layer's calls do not depend on later layers
            yield Procedure(alpha, "DART", tree.max_children, layers), calls.called & (calls.layer <= layers)
    for k, neighbours in layout.neighbours.items():
        yield Procedure(alpha, "FDR_L I", k=k), fdrl_one(p_values, neighbours, alpha)
    for k, neighbours in layout.neighbours.items():
        rng = np.random.default_rng(seed)
        yield Procedure(alpha, "FDR_L II", k=k), fdrl_two(p_values, neighbours, alpha, rng)
