import numpy as np
import pytest
from scipy import stats

from microdart.multitest.calibrated import Evidence, calibrated_dart
from microdart.multitest.tails import Permutations
from microdart.multitest.tree import build_tree

M, DF = 20, 50.0


def calls(scores, correlation):
    """The first five features form the only node."""
    distances = 1 - np.eye(M)
    distances[:5, :5] = 0
    matrix = np.eye(M)
    matrix[:5, :5] += correlation * (1 - np.eye(5))
    too_few_to_widen = Permutations(np.ones((1, 1)), np.ones((M, 1)))
    scores = np.concatenate([scores, np.linspace(-1, 1, M - len(scores))])[:, None]
    evidence = Evidence(scores, np.full(M, DF), np.linalg.cholesky(matrix), DF, too_few_to_widen)
    return calibrated_dart(evidence, build_tree(distances, 50, max_children=np.inf, bounds=[0.5]), 0.1)


def test_a_node_is_its_sum_of_t_over_the_root_of_its_summed_correlations():
    found = calls([2.1, 2.2, 2.0, 1.9, 2.3], correlation=0.2)
    assert found.layer.tolist() == [2] * 5 + [0] * 15
    assert found.node_p_value[0] == pytest.approx(2 * stats.t.sf(10.5 / np.sqrt(5 + 20 * 0.2), DF))


def test_copies_of_one_feature_lend_each_other_nothing():
    assert not calls([2.1, 2.2, 2.0, 1.9, 2.3], correlation=0.99).called.any()


def test_members_need_the_nodes_sign_and_evidence_of_their_own():
    assert calls([2.5, 2.5, 2.4, 1.2, -1.4], correlation=-0.1).layer[:5].tolist() == [2, 2, 2, 0, 0]


def test_the_gate_stops_a_node_that_only_its_own_layer_would_pass():
    scores = [1.4] * 5  # the node has p = 0.02, which one node alone would pass, but not a pool of 21
    assert not calls(scores, correlation=0.17).called.any()
    assert calls([*scores, 6.0], correlation=0.17).layer[:6].tolist() == [2] * 5 + [1]


def test_a_node_is_charged_twice_its_p_value():
    # With one call made and five to gain, the budget allows a node p = (0.1 × 6 − 0.1) / 5 = 0.1.
    for p_value, layer in [(0.045, 2), (0.055, 0)]:
        score = stats.t.isf(p_value / 2, DF) * np.sqrt(5 + 20 * 0.5) / 5
        assert calls([*[score] * 5, 6.0], correlation=0.5).layer[:6].tolist() == [layer] * 5 + [1]
