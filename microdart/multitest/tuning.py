"""The number of layers and each layer's distance bound g: Algorithm 3 of Li, Sung and Xie (2023)."""

import math
from dataclasses import dataclass

import numpy as np

from microdart.multitest.merging import Merges

FEWEST_FEATURES = 10  # below this there is one layer, and DART is BH
_TOP_LAYER_NODES = 30
_PATIENCE = 9  # candidates in a row without a gain


@dataclass(frozen=True)
class Search:
    """The candidates tried for one layer, in the paper's unit g′, and the nodes that each gave."""

    candidates: tuple[float, ...]
    nodes: tuple[int, ...]

    @property
    def best(self) -> float:
        return self.candidates[int(np.argmax(self.nodes))]


def default_layers(n_features: int, max_children: float) -> int:
    """⌈log_M(m / 30)⌉, and at least two. M = ∞ takes the value of M = 3."""
    if n_features < FEWEST_FEATURES:
        return 1
    base = 3 if math.isinf(max_children) else max_children
    layers = 2
    while _TOP_LAYER_NODES * base**layers < n_features:
        layers += 1
    return layers


def distance_unit(n_samples: int, n_features: int) -> float:
    """The distance at g′ = 1, which is 1 / √(n log m log log m)."""
    log_m = math.log(max(n_features, 3))
    return 1 / math.sqrt(n_samples * log_m * math.log(log_m))


def largest_gap(distances: np.ndarray) -> float:
    """d_max: how far the loneliest feature is from its nearest one, saturated features aside."""
    gaps = np.empty(len(distances))
    for start in range(0, len(gaps), 256):  # by blocks, to hold no second matrix
        block = distances[start : start + 256].astype(float)
        np.fill_diagonal(block[:, start:], np.inf)
        gaps[start : start + 256] = np.fmin.reduce(block, axis=1)
    return float(gaps[np.isfinite(gaps)].max(initial=0.0))


def search_limit(gap: float, max_children: float, layer: int) -> float:
    """(2·M^(ℓ−2) − 1)·d_max."""
    return (2 * max_children ** (layer - 2) - 1) * gap if gap else 0.0


def search_bound(merges: Merges, start: float, limit: float, unit: float) -> Search:
    """Try g′ = start + 2, start + 4, ... until the number of nodes stops growing, or g passes `limit`."""
    counts = merges.node_counts()
    candidate = start + 2
    if len(merges.heights):  # no patience is spent before a node forms, so skip that stretch
        candidate += 2 * max(0, math.floor((min(merges.heights[0], limit) / unit - candidate) / 2))
    candidates: list[float] = []
    nodes: list[int] = []
    idle = 0
    while not candidates or (candidate * unit <= limit and idle < _PATIENCE and len(merges.heights)):
        found = int(counts[merges.up_to(candidate * unit)])
        idle = idle + 1 if nodes and 0 < found <= nodes[-1] else 0
        candidates.append(candidate)
        nodes.append(found)
        candidate = max(candidate + 2, math.nextafter(candidate, math.inf))
    return Search(tuple(candidates), tuple(nodes))
