import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riverband_models import Cases, Prediction, Site
from riverband_models.postprocessors.base import across_leads
from riverband_models.prediction import DEFAULT_LEVELS, PERCENTILES, Adjustment, adjust, end_to_end, pool
from riverband_models.traces import ErrorPaths, crests, lead_correlation, sample_traces


def of(distribution, rows=1, levels=DEFAULT_LEVELS):
    return Prediction.from_quantiles(levels, np.tile(distribution.ppf(levels), (rows, 1)))


def test_a_logistic_law_is_exact_far_into_its_tails():
    law, levels = stats.logistic(10, 2), np.array([1e-6, 0.01, 0.33, 0.999])
    np.testing.assert_allclose(of(law).quantiles(levels)[0], law.ppf(levels))
    np.testing.assert_allclose(of(law, 3).exceedance(np.array([-5.0, 11.0, 40.0])), law.sf([-5, 11, 40]))
    assert of(law).mean()[0] == pytest.approx(10)


@given(st.lists(st.floats(1e-3, 1e3), min_size=19, max_size=19), st.floats(1e-6, 1 - 1e-6))
def test_exceedance_inverts_the_quantiles(steps, level):
    prediction = Prediction.from_quantiles(DEFAULT_LEVELS, np.cumsum([steps], axis=1))
    assert prediction.exceedance(prediction.quantiles(np.array([level]))[0, 0])[0] == pytest.approx(1 - level, abs=1e-8)


def test_a_floor_is_an_atom():
    dry = of(stats.logistic(), 2000).bounded(0)
    assert dry.quantiles(np.array([0.1]))[0, 0] == 0
    assert (dry.exceedance(-1)[0], dry.exceedance(0)[0]) == (1, pytest.approx(0.5))
    assert stats.kstest(dry.pit(np.zeros(2000), np.random.default_rng(0)), stats.uniform(0, 0.5).cdf).pvalue > 0.01


def test_a_certain_value_is_crossed_or_not():
    certain = Prediction.from_quantiles(DEFAULT_LEVELS, np.full((4, 19), 3.0))
    np.testing.assert_equal(certain.exceedance(np.array([2.9, 3, 3.1, np.nan])), [1, 0, 0, np.nan])


def test_a_pool_is_the_mixture():
    pooled = pool([of(stats.norm(mean), 2, PERCENTILES) for mean in (0, 3)], np.array([[1.0, 3.0], [1.0, 0.0]]))
    for value in (-1, 1, 2, 4):
        expected = [0.25 * stats.norm.sf(value) + 0.75 * stats.norm.sf(value - 3), stats.norm.sf(value)]
        np.testing.assert_allclose(pooled.exceedance(value), expected, atol=0.003)


def test_leads_between_before_and_after_the_fitted_ones():
    lead, zeros = np.array([3.0, 6, 15, 54, 2400]), np.zeros(5)
    cases = Cases(
        site=Site(),
        issue_times=np.zeros(1, "datetime64[s]"),
        issue=zeros.astype(int),
        lead=lead,
        forecast=zeros,
        outcome=zeros,
    )
    bands = np.array([[9.0, 10, 11], [6, 10, 14]])
    prediction = across_leads(
        np.array([6.0, 24]), np.array([0.1, 0.5, 0.9]), cases, lambda _, index: (bands[index], index == 1)
    )
    assert prediction.values[:, 2].tolist() == [11, 11, 12.5, 16, 18]
    assert prediction.degraded.tolist() == [False, False, True, True, True]


def test_traces_cross_as_often_as_the_true_process():
    rng, leads = np.random.default_rng(0), np.arange(1.0, 6)
    law = stats.multivariate_normal(cov=0.7 ** np.abs(leads - leads[:, None]))
    pit = stats.norm.cdf(law.rvs(3000, rng)).ravel()
    correlation = lead_correlation(pit, np.arange(3000).repeat(5), np.tile(np.arange(5), 3000), 5)
    np.testing.assert_allclose(correlation, law.cov, atol=0.05)
    traces = sample_traces(of(stats.norm(), 5, PERCENTILES), ErrorPaths(correlation, leads).draw(leads, 5000, rng))
    assert (traces.max(axis=0) > 1).mean() == pytest.approx(1 - law.cdf(np.ones(5)), abs=0.02)


def test_traces_take_the_ranks_of_the_members():
    rng = np.random.default_rng(0)
    members = rng.random((6, 9))
    traces = sample_traces(of(stats.norm(), 6), rng.random((6, 9)), members)
    assert sorted(traces.argsort().argsort().T.tolist()) == sorted(members.argsort().argsort().T.tolist())


def test_a_crest_is_the_first_highest_value_so_far():
    height, when = crests(np.array([[1.0], [3], [2], [3], [4]]), np.array([6.0, 12, 18, 24, 30]))
    assert (height.ravel().tolist(), when.ravel().tolist()) == ([1, 3, 3, 3, 4], [6, 12, 12, 12, 30])


def test_a_prediction_remembers_the_rows_that_were_adjusted():
    plain = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 9.0]]))
    assert not adjust(plain, Adjustment.CEILING, plain.values.copy()).adjusted
    cut = adjust(plain, Adjustment.CEILING, np.minimum(plain.values, 5))
    assert cut.take(np.array([1, 0])).adjusted[Adjustment.CEILING].tolist() == [True, False]
    assert end_to_end([plain, cut]).adjusted[Adjustment.CEILING].tolist() == [False, False, False, True]
    assert pool([plain, cut], np.ones((2, 2))).adjusted[Adjustment.CEILING].tolist() == [False, True]
    assert not pool([plain, cut], np.array([[1.0, 0.0]] * 2)).adjusted[Adjustment.CEILING].any()
