from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from microdart.multitest.tails import Permutations, permutation_moments, tail_p_values


def unit(values):
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


def p_values(x, outcomes):
    """The plain t-test's, and the widened ones."""
    r, df = unit(outcomes) @ unit(x), np.full(len(outcomes), len(x) - 2.0)
    t = r * np.sqrt(df / (1 - r**2))
    (widened,) = tail_p_values(t[:, None], df, [Permutations(unit(x)[:, None], unit(outcomes))])
    return 2 * stats.t.sf(abs(t), df), widened


def test_moments_are_those_of_all_permutations():
    rng = np.random.default_rng(0)
    for _ in range(5):
        x, y = unit(rng.lognormal(size=(2, 7)))
        every = np.array(list(permutations(y))) @ x
        skew, kurtosis = permutation_moments(Permutations(x[:, None], y[None]))
        assert skew[0] == pytest.approx(stats.skew(every) * np.sign(x @ y))
        assert kurtosis[0] - 6 / 8 == pytest.approx(stats.kurtosis(every))


def test_a_rare_feature_in_a_small_group_keeps_its_level_where_the_t_test_does_not():
    rng = np.random.default_rng(1)
    outcomes = (rng.random((40_000, 80)) < 0.12) * rng.normal(4, 1, (40_000, 80))
    plain, widened = p_values(np.arange(80.0) < 10, outcomes[outcomes.any(axis=1)])
    assert (plain < 0.001).mean() > 0.003
    assert (widened < 0.001).mean() < 0.001
    assert (widened >= plain * (1 - 1e-9)).all()


def test_present_or_absent_in_a_tiny_study_keeps_its_level_where_the_t_test_does_not():
    rng = np.random.default_rng(2)
    outcomes = 6 * (rng.random((100_000, 10)) < 0.5) + rng.normal(0, 0.5, (100_000, 10))
    plain, widened = p_values(np.arange(10.0) < 5, outcomes)
    assert (plain < 0.0002).mean() > 0.001
    assert (widened < 0.0002).mean() < 0.0002


def test_normal_data_in_equal_groups_lose_next_to_nothing():
    plain, widened = p_values(np.arange(200.0) < 100, np.random.default_rng(3).normal(size=(2000, 200)))
    assert widened == pytest.approx(plain, rel=0.06)
