"""The chance of crossing at any step, against SciPy's multivariate normal distribution."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from riverband_models.traces import ErrorPaths, typical_correlation

LEADS = np.array([6.0, 12, 24, 48, 72])
FIRST = np.arange(5) == 0


def crossing(chances, correlation):
    return ErrorPaths(correlation, LEADS).crossing(np.array(chances, float), LEADS, FIRST)


@pytest.mark.parametrize("correlation", [typical_correlation(LEADS), 0.6 + 0.4 * np.eye(5), np.eye(5)])
@pytest.mark.parametrize("chances", [[0.01, 0.1, 0.3, 0.3, 0.1], [0.5] * 5, [0.002, 0.01, 0.02, 0.02, 0.02]])
def test_it_is_that_of_a_gaussian_copula(chances, correlation):
    exact = 1 - multivariate_normal(cov=correlation, seed=0).cdf(norm.isf(chances))
    assert crossing(chances, correlation)[-1] == pytest.approx(exact, rel=0.12)


def test_errors_that_move_as_one_leave_the_likeliest_step():
    np.testing.assert_allclose(crossing([0.1, 0.3, 0.2, 0.4, 0], np.ones((5, 5))), [0.1, 0.3, 0.3, 0.4, 0.4], rtol=1e-3)


def test_it_grows_smoothly_from_the_smallest_chances():
    single = np.geomspace(1e-7, 0.9, 300)
    found = np.array([crossing([one] * 5, typical_correlation(LEADS))[-1] for one in single])
    assert (found >= single).all() and (found <= 5 * single).all()
    assert (np.diff(np.log(found)) > 0).all() and np.diff(np.log(found)).max() < 1.5 * np.log(single[1] / single[0])


def test_it_never_falls_and_no_forecast_touches_another():
    rng, paths = np.random.default_rng(0), ErrorPaths(typical_correlation(LEADS), LEADS)
    chances = [rng.random(steps) ** 4 for steps in rng.integers(1, 6, 50)]
    alone = [paths.crossing(one, LEADS[: len(one)], FIRST[: len(one)]) for one in chances]
    assert all((np.diff(found) >= 0).all() and (found >= one).all() for found, one in zip(alone, chances, strict=True))
    lead = np.concatenate([LEADS[: len(one)] for one in chances])
    np.testing.assert_allclose(paths.crossing(np.concatenate(chances), lead, lead == 6), np.concatenate(alone))


def test_an_unknown_level_has_no_chance_and_an_unreachable_one_has_zero():
    assert np.isnan(crossing([np.nan] * 5, np.eye(5))).all()
    assert not crossing([0] * 5, np.eye(5)).any()


def test_forecasts_of_any_length_and_several_levels_go_together_as_they_go_alone():
    rng, paths = np.random.default_rng(1), ErrorPaths(typical_correlation(LEADS), LEADS)
    leads = [LEADS[:length] for length in rng.choice([1, 2, len(LEADS)], 700, p=[0.1, 0.1, 0.8])]
    chances = [rng.random((2, len(lead))) ** 4 for lead in leads]
    firsts = [lead == lead[0] for lead in leads]
    together = paths.crossing(np.hstack(chances), np.hstack(leads), np.hstack(firsts))
    alone = [paths.crossing(each[1], lead, first) for each, lead, first in zip(chances, leads, firsts, strict=True)]
    np.testing.assert_allclose(together[1], np.hstack(alone), rtol=1e-12)
