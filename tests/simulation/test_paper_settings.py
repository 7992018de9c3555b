import numpy as np
import pytest
from scipy import stats

from microdart.simulation.locations import draw_locations
from microdart.simulation.paper_settings import SETTINGS, signal_strengths


def draw(setting, effect, n_features, n_samples=100):
    return SETTINGS[setting].p_values(np.full(n_features, effect), n_samples, np.random.default_rng(0))


@pytest.mark.parametrize("shift", [0, 2])
@pytest.mark.parametrize(
    ("setting", "heavy"),
    [("SE1", stats.norm), ("SE2", stats.laplace), ("SE3", lambda shift: stats.nct(5, shift))],
)
def test_statistics_have_the_stated_tails(setting, heavy, shift):
    p_values = draw(setting, shift / 10, 400_000)
    for z in (1, 3.5):
        expected = sum(
            weight * (part.sf(z) + part.cdf(-z))
            for weight, part in ((0.96, stats.norm(shift)), (0.04, heavy(shift)))
        )
        share = np.mean(p_values < 2 * stats.norm.sf(z))
        assert share == pytest.approx(expected, abs=4 * np.sqrt(expected / len(p_values)))


@pytest.mark.parametrize(("setting", "events"), [("SE4", 1), ("SE5", 0.83)])
def test_models_give_uniform_nulls_and_the_power_of_theory(setting, events):
    assert stats.kstest(draw(setting, 0.0, 1000), "uniform").pvalue > 0.001
    # Two groups of about 50: the estimate's variance is 4 / n, or in a Cox model 4 / events.
    typical_z = stats.norm.isf(np.median(draw(setting, 0.5, 1000)) / 2)
    assert typical_z == pytest.approx(0.5 * np.sqrt(100 * events / 4), rel=0.1)


def test_features_far_from_all_others_are_signals_only_where_the_paper_puts_one():
    def apart(count):
        return signal_strengths(100 * (1 - np.eye(count)))

    assert (np.flatnonzero(apart(100)) + 1).tolist() == [7, 22]
    assert (np.flatnonzero(apart(1000)) + 1).tolist() == sorted([7, 156, *range(100, 1001, 100)])
    assert apart(100)[[6, 21]] == pytest.approx([stats.norm.pdf(0, scale=0.1), 2 * stats.norm.pdf(0) - 0.2])


def test_drawn_locations_follow_the_papers_distributions():
    x, y = draw_locations(1000, seed=0).T
    assert stats.kstest(x, stats.norm(0, 2).cdf).pvalue > 0.001
    assert stats.kstest(y, stats.uniform(0, 4).cdf).pvalue > 0.001
