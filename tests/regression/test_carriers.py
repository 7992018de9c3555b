import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from microdart.designs.carriers import Carriers
from microdart.designs.summaries import Change, Slope
from microdart.regression.logistic import fit_logistic
from tests.designs.by_hand import of_samples, of_slopes

RNG = np.random.default_rng(0)
N, ONE = 80, np.ones(1)
LABEL, AGE = np.arange(N) % 2, RNG.normal(50, 10, N)
MATRIX = np.column_stack([np.ones(N), AGE, LABEL])
VALUES = RNG.normal(size=(N, 3)) + LABEL[:, None]
PRESENT = RNG.random((N, 3)) < [0.95, 0.7, 0.5]


def effects(design):
    return np.transpose(
        Carriers(design, PRESENT * 1.0, PRESENT * (VALUES + AGE[:, None] ** 0.3)).fit(AGE**0.3).effect(ONE)
    )


def test_independent_carriers_give_least_squares_on_the_carriers():
    for (estimate, error), values, seen in zip(
        effects(of_samples(MATRIX, 1, np.arange(N), LABEL)), VALUES.T, PRESENT.T, strict=True
    ):
        fit = sm.OLS(values[seen], MATRIX[seen]).fit()
        assert (estimate, error) == pytest.approx((fit.params[-1], fit.bse[-1]), rel=1e-6)


def test_pairs_and_changes_give_the_paired_t_test_of_those_who_carry_it_twice():
    subject, strata = np.arange(N) // 2, np.zeros(N // 2, dtype=int)
    for design in (
        of_samples(MATRIX[:, ::2], 1, subject, strata),
        of_slopes(np.ones((N // 2, 1)), 1, subject, strata, LABEL - 0.5),
    ):
        for (estimate, error), values, seen in zip(effects(design), VALUES.T, PRESENT.T, strict=True):
            changes = (values[1::2] - values[::2])[seen[1::2] & seen[::2]]
            assert (estimate, error) == pytest.approx((changes.mean(), stats.sem(changes)), rel=1e-5)


def test_pairing_the_samples_once_gives_what_a_trend_over_two_visits_does():
    rng, matrix = np.random.default_rng(1), MATRIX[: N // 2]
    presence, expected = PRESENT * rng.uniform(0.8, 1, (N, 3)), rng.normal(size=N)  # as after thinning
    quick, general = (
        Carriers(
            of_slopes(matrix, 1, np.arange(N) // 2, LABEL[: N // 2], LABEL - 0.5, kind),
            presence,
            presence * VALUES,
        )
        for kind in (Change, Slope)
    )
    assert np.array(quick.outcomes(expected)) == pytest.approx(np.array(general.outcomes(expected)))
    assert np.array(quick.fit(expected).effect(ONE)) == pytest.approx(
        np.array(general.fit(expected).effect(ONE))
    )


def test_a_group_without_carriers_has_no_effect():
    design = of_samples(MATRIX, 1, np.arange(N), LABEL)
    presence = LABEL[:, None] * 1.0
    assert np.isnan(Carriers(design, presence, presence * VALUES[:, :1]).fit(np.zeros(N)).effect(ONE)).all()


def test_firths_fit_is_the_maximum_of_the_penalised_likelihood():
    outcomes = np.column_stack([PRESENT, LABEL * PRESENT[:, 2]]) * 1.0
    fit = fit_logistic(MATRIX, outcomes, 1, np.arange(N))
    matrix = MATRIX - [0, 50, 0]

    def information(beta):
        chance = special.expit(matrix @ beta)
        return matrix.T * (chance * (1 - chance)) @ matrix

    for index, seen in enumerate(outcomes.T):

        def loss(beta, seen=seen):
            odds = matrix @ beta
            return np.logaddexp(0, odds).sum() - seen @ odds - np.linalg.slogdet(information(beta))[1] / 2

        best = optimize.minimize(
            loss, np.zeros(3), method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}
        ).x
        assert fit.estimate[index, 0] == pytest.approx(best[-1], abs=1e-3)
        assert fit.covariance[index, 0, 0] == pytest.approx(
            np.linalg.inv(information(best))[-1, -1], rel=1e-3
        )


def test_repeated_samples_get_the_errors_of_estimating_equations():
    rng, subject = np.random.default_rng(1), np.arange(2400) // 6
    matrix = np.column_stack([np.ones(2400), subject % 2])
    seen = (2 * rng.normal(size=400)[subject] + rng.normal(size=2400) + subject % 2 > 0) * 1.0
    ours = fit_logistic(matrix, seen[:, None], 1, subject)
    theirs = sm.GEE(seen, matrix, subject, family=sm.families.Binomial()).fit()
    assert ours.estimate[0, 0] == pytest.approx(theirs.params[1], rel=0.01)
    assert np.sqrt(ours.covariance[0, 0, 0]) == pytest.approx(theirs.bse[1], rel=0.01)
