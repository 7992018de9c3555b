import numpy as np
import pytest
from scipy import stats

from microdart.methods.thinning import Thinned, rounded

COUNTS = np.array([0, 1, 2, 7, 40, 256, 257, 3000, 90_000])


@pytest.mark.parametrize("rate", [1, 0.9, 0.37, 0.02, 0.0005])
def test_averages_are_those_of_the_binomial_distribution(rate):
    log_rates = rounded(np.log([rate]))
    assert np.exp(log_rates[0]) == pytest.approx(rate, rel=0.011)
    left = np.arange(COUNTS.max() + 1)
    chances = stats.binom.pmf(left, COUNTS[:, None], np.exp(log_rates[0]))
    thinned, logs = Thinned(COUNTS[None], log_rates), np.log(np.maximum(left, 1))
    centred = (logs - 0.7) * (left > 0)
    for ours, exact in [
        (thinned.presence, chances @ (left > 0)),
        (thinned.amounts, chances @ logs),
        (thinned.roots, chances @ left**0.25),
        (thinned.logs(0.5), chances @ np.log(np.maximum(left, 0.5))),
        (thinned.root_variance(np.ones(1))[None], chances @ left**0.5 - (chances @ left**0.25) ** 2),
        (
            thinned.log_variance(np.ones(1), chances @ centred)[None],
            chances @ centred**2 - (chances @ centred) ** 2,
        ),
    ]:
        assert ours[0, :6] == pytest.approx(exact[:6], abs=1e-4)
        assert ours[0, 6:] == pytest.approx(exact[6:], abs=0.011, rel=0.002)


def test_no_thinning_gives_the_plain_values():
    plain, whole = Thinned(COUNTS[None]), Thinned(COUNTS[None], np.zeros(1))
    for name in ("presence", "amounts", "roots"):
        assert getattr(whole, name) == pytest.approx(getattr(plain, name), abs=1e-5)
