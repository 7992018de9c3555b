"""DART's recursive test as published: section 2.2.2 of Li, Sung and Xie (JMLR 24, 2023)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from microdart.multitest.bh import bh
from microdart.multitest.tree import AggregationTree, Layer

# Given a layer and the features still in play: each node's p-value, and the features that a
# rejection of their node would call.
NodeTest = Callable[[Layer, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Calls:
    """For each feature, whether it was called and why."""

    layer: np.ndarray  # 0 if not called, 1 if called on its own
    node: np.ndarray  # the node that called it, numbered within its layer; −1 on layers 0 and 1
    node_p_value: np.ndarray  # that node's p-value; NaN on layers 0 and 1

    @property
    def called(self) -> np.ndarray:
        return self.layer > 0

    @classmethod
    def alone(cls, called: np.ndarray) -> "Calls":
        """Calls that no group had a part in."""
        return cls(called.astype(int), np.full(len(called), -1), np.full(len(called), np.nan))


def dart(p_values: np.ndarray, tree: AggregationTree, alpha: float) -> Calls:
    """BH, then on each layer Stouffer's sum over a node's uncalled members. It assumes independence."""
    scores = -ndtri(np.clip(p_values, np.finfo(float).tiny, 1 - np.finfo(float).epsneg))

    def stouffer(layer: Layer, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.bincount(layer.nodes, working)
        sums = np.bincount(layer.nodes, np.where(working, scores, 0))
        return ndtr(-sums / np.sqrt(np.maximum(sizes, 1))), working

    return climb(p_values, tree, alpha, stouffer)


def climb(
    p_values: np.ndarray, tree: AggregationTree, alpha: float, test_nodes: NodeTest, node_cost: float = 1.0
) -> Calls:
    """Test layer after layer, with one budget of expected false calls for them all.

    Nodes' p-values are multiplied by `node_cost` before they meet the threshold. A feature whose
    p-value is NaN takes no part.
    """
    calls = Calls.alone(bh(p_values, alpha))
    spent = alpha * calls.called.sum()  # m·t at BH's own threshold
    below = np.arange(tree.n_features)
    for number, layer in enumerate(tree.layers, start=2):
        working = ~calls.called & ~np.isnan(p_values)
        tested = np.bincount(layer.parents, np.bincount(below, working) > 0) >= 2
        below = layer.nodes
        if not tested.any():
            continue
        node_p, callable_ = test_nodes(layer, working)
        charged = node_cost * node_p
        at_stake = np.bincount(layer.nodes, working)[tested].sum()
        gains = np.bincount(layer.nodes, callable_)[tested]
        threshold = _threshold(charged[tested], gains, at_stake, spent, int(calls.called.sum()), alpha)
        if threshold is None:
            continue
        spent += at_stake * threshold
        new = callable_ & (tested & (charged <= threshold))[layer.nodes]
        calls.layer[new] = number
        calls.node[new] = layer.nodes[new]
        calls.node_p_value[new] = node_p[layer.nodes[new]]
    return calls


def _threshold(
    node_p: np.ndarray, gains: np.ndarray, at_stake: float, spent: float, n_called: int, alpha: float
) -> float | None:
    """The largest t ≤ α with (spent + at_stake·t) / calls(t) ≤ α, if it rejects any node."""
    order = np.argsort(node_p)
    total = np.maximum(n_called + np.cumsum(gains[order]), 1)
    affordable = np.minimum((alpha * total - spent) / at_stake, alpha)
    allowed = node_p[order] <= affordable
    return float(affordable[allowed][-1]) if allowed.any() else None
