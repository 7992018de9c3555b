"""Calibrated DART: the paper's tree and recursion, with tests that hold for correlated features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from microdart.multitest.bh import bh, q_values
from microdart.multitest.dart import Calls, Recursion, node_sums
from microdart.multitest.pooling import pooled, share_out
from microdart.multitest.tails import Permutations, plain_p_values, tail_p_values
from microdart.multitest.tree import AggregationTree, Layer

# The paper's budget covers nodes that are wholly null. It leaves nothing for the null members that a
# rightly rejected node takes along, so nodes get half of it, and the other half pays for those.
_NODE_COST = 2.0
_HIGHEST_P = 0.99  # nearer to 1, one part would cancel any evidence of the other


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
        return tail_p_values(self.scores, self.df, [self.permutations])[0]

    def summable(self) -> "Evidence":
        """The same, but a feature that was not tested adds nothing to a sum, and has NaN for its df."""
        is_tested = ~np.isnan(self.p_values)
        if is_tested.all():
            return self
        rows = is_tested[:, None]
        return Evidence(
            np.where(rows, self.scores, 0),
            np.where(is_tested, self.df, np.nan),
            np.where(rows, self.directions, 0),
            self.correlation_df,
            replace(self.permutations, residuals=np.where(rows, self.permutations.residuals, 0)),
        )


@dataclass(frozen=True, eq=False)
class Joined:
    """Several kinds of evidence on the same features, such as two outcomes of each."""

    parts: Sequence[Evidence]
    weights: Sequence[float]
    tree: AggregationTree

    @cached_property
    def _own(self) -> tuple[np.ndarray, np.ndarray]:
        return cauchy(np.array([part.p_values for part in self.parts]), self.weights)

    @cached_property
    def _summable(self) -> list[Evidence]:
        return [part.summable() for part in self.parts]

    @property
    def p_values(self) -> np.ndarray:
        return self._own[0]

    def leading_parts(self, calls: Calls) -> np.ndarray:
        """The part that a feature was called by, or else its own strongest."""
        return np.where(calls.part >= 0, calls.part, self._own[1])

    @cached_property
    def gate(self) -> float:
        """The lowest level at which BH rejects anything among all features and nodes together."""
        return self._gate(1.0)

    def passes_gate(self, alpha: float) -> bool:
        """Without this each layer would be a fresh chance."""
        # A tree has fewer nodes than features, so BH at half the level settles it without any node test.
        return bool(bh(self.p_values, alpha / 2).any()) or self._gate(alpha) <= alpha

    def _gate(self, ceiling: float) -> float:
        """Exact if it is at most `ceiling`."""
        members, pools = self.tree.all_nodes
        nodes = self._pools(pools, members, pools.max(initial=-1) + 1, ceiling)[0]
        return float(np.fmin.reduce(q_values(np.concatenate([self.p_values, nodes])), initial=1))

    @property
    def recursion(self) -> Recursion:
        return Recursion(self.p_values, self.tree, self._test_nodes, _NODE_COST, null_share(self.p_values))

    def _test_nodes(
        self, layer: Layer, working: np.ndarray, alphas: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A rejected node calls the members that lean its way with p ≤ 2α, in the part that leads it."""
        # Most nodes keep their members from one level of alpha to the next, and are tested once.
        moved = working.copy()
        moved[1:] ^= working[:-1]
        changed = node_sums(layer.nodes, moved) > 0
        pool = np.maximum.accumulate(np.cumsum(changed).reshape(changed.shape) * changed)  # 0 is empty
        rows, members = np.nonzero(working & changed[:, layer.nodes])
        p_values, leading, scores = self._pools(
            pool[rows, layer.nodes[members]], members, pool.max() + 1, alphas.max() / _NODE_COST
        )
        own_pool = pool[:, layer.nodes]
        joins = np.zeros(working.shape, dtype=bool)
        for number, (part, summed) in enumerate(zip(self.parts, scores, strict=True)):
            agrees = (part.scores * summed[own_pool]).sum(axis=2) > 0
            joins |= (leading[own_pool] == number) & agrees & (part.p_values <= 2 * alphas[:, None])
        return p_values[pool], np.where(joins, leading[own_pool], -1)

    def _pools(
        self, pools: np.ndarray, members: np.ndarray, count: int, ceiling: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pool's p-value, its leading part, and each part's T = Σ tⱼ / √(Σⱼₖ rⱼₖ) over its members.

        Wider tails only raise a p-value, so they are not worked out for one that is above `ceiling` already.
        """
        parts, summing = self._summable, _summing(pools, members, count, self.tree.n_features)
        scores = np.array([summing @ each.scores / _spread(summing, each.directions) for each in parts])
        df = np.full((len(parts), count), np.nan)
        for row, part in zip(df, parts, strict=True):
            np.fmin.at(row, pools, np.minimum(part.df[members], part.correlation_df))
        joined, leading = cauchy(plain_p_values(scores, df), self.weights)
        if len(near := np.flatnonzero(joined <= ceiling)):
            summing = summing[near]
            shapes = [
                replace(each.permutations, residuals=summing @ each.permutations.residuals) for each in parts
            ]
            joined[near], leading[near] = cauchy(
                tail_p_values(scores[:, near], df[:, near], shapes), self.weights
            )
        return joined, leading, scores


@dataclass(frozen=True, eq=False)
class Gated:
    """One list of calls, from one comparison or several. Nothing is called unless all the gates open."""

    comparisons: Sequence[Joined]
    gates: Sequence[Joined]

    def calls(self, alpha: float) -> list[Calls]:
        tree = self.comparisons[0].tree
        if not all(each.passes_gate(alpha) for each in self.gates):
            return [Calls.alone(np.zeros(tree.n_features, dtype=bool))] * len(self.comparisons)
        return share_out(self._recursion.calls(alpha), tree)

    def q_values(self, alpha: float) -> np.ndarray:
        """comparisons × features."""
        found = np.maximum(self._recursion.q_values(alpha), max(each.gate for each in self.gates))
        return found.reshape(len(self.comparisons), -1)

    @property
    def _recursion(self) -> Recursion:
        return pooled([each.recursion for each in self.comparisons])


def cauchy(p_values: np.ndarray, weights: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Liu and Xie's combination (JASA 115, 2020) of each column, and the row that adds most to it.

    It needs no knowledge of how the rows are correlated. A row that is NaN leaves its weight to the others.
    """
    known = ~np.isnan(p_values)
    shares = known * np.array(weights, dtype=float)[:, None]
    shares /= np.maximum(shares.sum(axis=0), 1e-300)
    bounded = np.where(known, p_values, 0.5).clip(1e-300, _HIGHEST_P)
    joined = np.arctan2(1, (shares / np.tan(np.pi * bounded)).sum(axis=0)) / np.pi
    leading = (shares / bounded).argmax(axis=0)
    return np.where(known.sum(axis=0) > 1, joined, np.fmin.reduce(p_values)), leading


def null_share(p_values: np.ndarray) -> float:
    """Storey's estimate (JRSS B 64, 2002), from the p-values above one half; at least a half."""
    return float(np.clip(2 * ((p_values > 0.5).sum() + 1) / max((p_values >= 0).sum(), 1), 0.5, 1))


def _summing(pools: np.ndarray, members: np.ndarray, count: int, n_features: int) -> csr_array:
    """pools × features: takes each pool's sum."""
    order = np.argsort(pools, kind="stable")
    starts = np.searchsorted(pools[order], np.arange(count + 1))
    return csr_array((np.ones(len(order), np.float32), members[order], starts), shape=(count, n_features))


def _spread(summing: csr_array, directions: np.ndarray) -> np.ndarray:
    """√(Σⱼₖ rⱼₖ) is the length of the sum of the members' directions, so no m × m matrix is needed."""
    sums = summing @ directions
    lengths = np.sqrt(np.vecdot(sums, sums), dtype=float)[:, None]
    # Members that cancel exactly leave nothing to test.
    return np.where(lengths > max(1e-6, 1000 * np.finfo(sums.dtype).eps), lengths, np.inf)
