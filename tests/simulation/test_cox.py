import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg

from microdart.simulation.cox import fit_cox


def survival(rng, n_samples, n_features, n_covariates=2, effect=0.7):
    covariates = np.column_stack([rng.integers(2, size=n_samples), rng.normal(50, 10, (n_samples, 2))])
    event = rng.exponential(np.exp(-effect * covariates[:, :1]), (n_samples, n_features))
    censoring = rng.uniform(0, 3, event.shape)
    return np.minimum(event, censoring), event <= censoring, covariates[:, :n_covariates]


def assert_equals_phreg(times, events, covariates, features):
    fit = fit_cox(times, events, covariates)
    for feature in features:
        expected = PHReg(times[:, feature], covariates, status=events[:, feature], ties="breslow").fit()
        np.testing.assert_allclose(fit.coefficients[feature], expected.params, rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(fit.std_errors[feature], expected.bse, rtol=1e-6)
        np.testing.assert_allclose(fit.p_values[feature], expected.pvalues, rtol=1e-5)


@pytest.mark.parametrize("n_covariates", [1, 2, 3])
@pytest.mark.parametrize("tied", [False, True])
def test_fits_equal_statsmodels(n_covariates, tied):
    times, events, covariates = survival(np.random.default_rng(n_covariates), 60, 205, n_covariates)
    assert_equals_phreg(np.ceil(times * 5) if tied else times, events, covariates, [0, 99, 100, 204])


def test_strong_effects_equal_statsmodels():
    assert_equals_phreg(*survival(np.random.default_rng(0), 200, 3, effect=3), range(3))


def test_a_step_that_overshoots_is_halved():
    # With an outlier that fails second, plain Newton steps from zero run away.
    covariate = np.array([1.0, 60] + [0, 1] * 40)
    times = np.arange(len(covariate), dtype=float)
    slope = fit_cox(times[:, None], np.ones((len(times), 1), dtype=bool), covariate[:, None]).coefficients[0]
    model = PHReg(times, covariate[:, None])
    assert model.score(slope)[0] == pytest.approx(0, abs=1e-5)


def test_features_without_a_finite_estimate_get_a_large_p_and_disturb_no_other():
    times, events, covariates = survival(np.random.default_rng(0), 80, 3)
    times[:, 0] += 10 * (1 - covariates[:, 0])  # one group fails entirely before the other
    events[:, 1] = False
    fit = fit_cox(times, events, covariates)
    assert fit.coefficients[0, 0] > 10
    assert (fit.p_values[:2, 0] > 0.9).all()
    assert_equals_phreg(times, events, covariates, [2])


def test_a_constant_covariate_gets_p_one():
    times, events, covariates = survival(np.random.default_rng(0), 50, 4, 1)
    fit = fit_cox(times, events, np.column_stack([covariates, np.full(50, 0.1)]))
    np.testing.assert_allclose(fit.p_values[:, 1], 1, atol=1e-3)
    np.testing.assert_allclose(fit.p_values[:, :1], fit_cox(times, events, covariates).p_values, rtol=1e-6)
