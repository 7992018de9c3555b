"""Calibrated DART: the paper's tree and recursion, with tests that hold for correlated features."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from microdart.multitest.bh import bh
from microdart.multitest.dart import Calls, climb
from microdart.multitest.tails import Permutations, tail_p_values
from microdart.multitest.tree import AggregationTree, Layer

# The paper's budget covers nodes that are wholly null. It leaves nothing for the null members that a
# rightly rejected node takes along, so nodes get half of it, and the other half pays for those.
_NODE_COST = 2.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a model says of each of m features."""

    scores: np.ndarray  # m × k: the signed t statistic, or the k parts of a joint test; NaN if not tested
    df: np.ndarray
    directions: np.ndarray  # m × r unit vectors, whose dot products are the correlations of the scores
    correlation_df: float  # a node has no more degrees of freedom than its correlations rest on
    permutations: Permutations  # with residuals of unit length

    @cached_property
    def p_values(self) -> np.ndarray:
        return tail_p_values(self.scores, self.df, self.permutations)


def passes_gate(evidence: Evidence, tree: AggregationTree, alpha: float) -> bool:
    """Whether BH rejects anything among all features and nodes. Without this each layer is a fresh chance."""
    if bh(evidence.p_values, alpha / 2).any():  # a tree has fewer nodes than features: the pool must reject
        return True
    tested = ~np.isnan(evidence.p_values)
    pool = [evidence.p_values]
    pool += [_pool_members(evidence, layer, tested)[1][layer.n_children >= 2] for layer in tree.layers]
    return bool(bh(np.concatenate(pool), alpha).any())


def calibrated_dart(evidence: Evidence, tree: AggregationTree, alpha: float) -> Calls:
    """A rejected node calls only the members that lean its way, with p ≤ 2α of their own."""
    if not passes_gate(evidence, tree, alpha):
        return Calls.alone(np.zeros(tree.n_features, dtype=bool))

    def test_nodes(layer: Layer, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores, p_values = _pool_members(evidence, layer, working)
        agrees = (evidence.scores * scores[layer.nodes]).sum(axis=1) > 0
        return p_values, working & agrees & (evidence.p_values <= 2 * alpha)

    return climb(evidence.p_values, tree, alpha, test_nodes, _NODE_COST)


def _pool_members(evidence: Evidence, layer: Layer, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's T = Σ tⱼ / √(Σⱼₖ rⱼₖ) over its working members, and its p-value."""
    members = np.flatnonzero(working & (layer.n_children >= 2)[layer.nodes])
    nodes, row = np.unique(layer.nodes[members], return_inverse=True)
    summing = csr_array((np.ones(len(members)), (row, members)), shape=(len(nodes), len(working)))
    df = np.full(len(nodes), evidence.correlation_df)
    np.minimum.at(df, row, evidence.df[members])
    pooled = summing @ evidence.scores / _spread(summing, evidence.directions)[:, None]
    permutations = replace(evidence.permutations, residuals=summing @ evidence.permutations.residuals)
    scores, p_values = np.zeros((len(layer.n_children), pooled.shape[1])), np.ones(len(layer.n_children))
    scores[nodes], p_values[nodes] = pooled, tail_p_values(pooled, df, permutations)
    return scores, p_values


def _spread(summing: csr_array, directions: np.ndarray) -> np.ndarray:
    """√(Σⱼₖ rⱼₖ) is the length of the sum of the members' directions, so no m × m matrix is needed."""
    sums = summing @ directions
    lengths = np.sqrt(np.einsum("ij,ij->i", sums, sums))
    return np.where(lengths > 1e-6, lengths, np.inf)  # members that cancel exactly leave nothing to test
