"""DART's recursive test as published: section 2.2.2 of Li, Sung and Xie (JMLR 24, 2023)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from microdart.multitest.bh import q_values
from microdart.multitest.tree import AggregationTree, Layer

# The levels at which a call with a group is looked for, to give it an adjusted p-value.
_LEVELS = (
    np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 25, *range(30, 101, 10), 125, 150, 200, 250, 300, 400, 500])
    / 1000
)


@dataclass(frozen=True, eq=False)
class Calls:
    """For each feature, whether it was called and why."""

    layer: np.ndarray  # 0 if not called, 1 if called on its own
    node: np.ndarray  # the node that called it, numbered within its layer; −1 on layers 0 and 1
    node_p_value: np.ndarray  # that node's p-value; NaN on layers 0 and 1
    part: np.ndarray  # the part of the evidence that led that node; −1 on layers 0 and 1

    @property
    def called(self) -> np.ndarray:
        return self.layer > 0

    def __getitem__(self, where: int | slice) -> "Calls":
        return Calls(self.layer[where], self.node[where], self.node_p_value[where], self.part[where])

    @classmethod
    def alone(cls, called: np.ndarray) -> "Calls":
        """Calls that no group had a part in."""
        shape = called.shape
        return cls(called.astype(int), np.full(shape, -1), np.full(shape, np.nan), np.full(shape, -1))


@dataclass(frozen=True, eq=False)
class NodeTests:
    """One layer's, with a row for each level of alpha. Most layers call nothing, as a first look shows."""

    lowest_p: np.ndarray  # that each node may have
    may_call: np.ndarray  # the features that their nodes may call
    # The nodes' p-values, exact up to the given one; and the part by which each feature is called, or −1.
    exact: Callable[[float], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Recursion:
    """Test layer after layer, with one budget of expected false calls for them all.

    A feature whose p-value is NaN takes no part.
    """

    p_values: np.ndarray
    tree: AggregationTree
    test_nodes: Callable[[Layer, np.ndarray, np.ndarray], NodeTests]  # of the features in play, at the levels
    # The defaults are the paper's. Given the calls so far: what nodes' p-values are multiplied by.
    node_cost: Callable[[np.ndarray], np.ndarray] = np.ones_like
    # Given the calls that the largest rejected node would make, and all the others: how many count.
    credit: Callable[[np.ndarray, np.ndarray], np.ndarray] = np.add
    null_share: float = 1.0  # of the features; the budget is charged for these alone

    def calls(self, alpha: float) -> Calls:
        return self._climb(np.array([alpha]))[0]

    def q_values(self, alpha: float) -> np.ndarray:
        """Adjusted p-values that are at most `alpha` for exactly the calls at `alpha`.

        A call with a group can come and go as the level rises, since layer 1 takes the group's best
        members away. So a call gets the lowest level from which it holds all the way to `alpha`, and any
        other feature the first level above `alpha` that calls it.
        """
        levels = np.union1d(_LEVELS, [alpha])
        called, at = self._climb(levels).called, int(np.searchsorted(levels, alpha))
        called[: at + 1] = np.logical_and.accumulate(called[at::-1])[::-1]
        return np.minimum(q_values(self.p_values), np.where(called, levels[:, None], 1).min(axis=0))

    def _climb(self, alphas: np.ndarray) -> Calls:
        """Calls with a row for each level."""
        calls = Calls.alone(q_values(self.p_values) <= alphas[:, None])
        spent = self.null_share * alphas * calls.called.sum(axis=1)  # m·t at BH's own threshold
        below = np.arange(self.tree.n_features)
        for number, layer in enumerate(self.tree.layers, start=2):
            working = ~calls.called & ~np.isnan(self.p_values)
            tested = node_sums(layer.parents, node_sums(below, working) > 0) >= 2
            below = layer.nodes
            if not tested.any():
                continue
            working &= tested[:, layer.nodes]
            tests, at_stake = self.test_nodes(layer, working, alphas), self.null_share * working.sum(axis=1)
            n_called = calls.called.sum(axis=1)
            budget, cost = (at_stake, spent, n_called, alphas, self.credit), self.node_cost(n_called)[:, None]
            charged = np.where(tested, cost * tests.lowest_p, np.inf)
            highest = _thresholds(charged, node_sums(layer.nodes, working & tests.may_call), *budget)
            if highest.max() < 0:
                continue
            node_p, part = tests.exact((highest / cost[:, 0]).max())
            charged = np.where(tested, cost * node_p, np.inf)
            threshold = _thresholds(charged, node_sums(layer.nodes, working & (part >= 0)), *budget)
            spent += at_stake * np.maximum(threshold, 0)
            new = working & (part >= 0) & (charged <= threshold[:, None])[:, layer.nodes]
            rows, features = np.nonzero(new)
            calls.layer[new], calls.node[new], calls.part[new] = number, layer.nodes[features], part[new]
            calls.node_p_value[new] = node_p[rows, layer.nodes[features]]
        return calls


def published(p_values: np.ndarray, tree: AggregationTree) -> Recursion:
    """BH, then on each layer Stouffer's sum over a node's uncalled members. It assumes independence."""
    scores = -ndtri(np.clip(p_values, np.finfo(float).tiny, 1 - np.finfo(float).epsneg))

    def stouffer(layer: Layer, working: np.ndarray, alphas: np.ndarray) -> NodeTests:
        sizes, sums = node_sums(layer.nodes, working), node_sums(layer.nodes, np.where(working, scores, 0))
        node_p = ndtr(-sums / np.sqrt(np.maximum(sizes, 1)))
        return NodeTests(node_p, working, lambda ceiling: (node_p, np.zeros(working.shape, dtype=int)))

    return Recursion(p_values, tree, stouffer)


def dart(p_values: np.ndarray, tree: AggregationTree, alpha: float) -> Calls:
    return published(p_values, tree).calls(alpha)


def node_sums(nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each row of `values`, summed within the nodes."""
    places = nodes + (nodes.max() + 1) * np.arange(len(values))[:, None]
    return np.bincount(places.ravel(), values.ravel()).reshape(len(values), -1)


def _thresholds(
    node_p: np.ndarray,
    gains: np.ndarray,
    at_stake: np.ndarray,
    spent: np.ndarray,
    n_called: np.ndarray,
    alphas: np.ndarray,
    credit: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """The largest t ≤ α with (spent + at_stake·t) / calls(t) ≤ α that rejects a node, or else −1."""
    rows, order = np.arange(len(alphas))[:, None], np.argsort(node_p, axis=1)
    largest = np.maximum.accumulate(gains[rows, order], axis=1)
    total = np.maximum(
        credit(largest, n_called[:, None] + np.cumsum(gains[rows, order], axis=1) - largest), 1
    )
    budget = alphas[:, None] * total - spent[:, None]
    affordable = np.minimum(budget / np.maximum(at_stake, 1)[:, None], alphas[:, None])
    return np.where(node_p[rows, order] <= affordable, affordable, -1).max(axis=1)
