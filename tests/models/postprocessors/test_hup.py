import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from riverband_models.cases import LAST_READING, Cases, Predictor, Site
from riverband_models.durations import LOOKBACK_HOURS
from riverband_models.postprocessors.hup import Hup, fit_posterior, haar, history, posterior
from riverband_models.transforms.nqt import TAILS

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
CORRELATION = np.array([[1, 0.8, 0.7], [0.8, 1, 0.5], [0.7, 0.5, 1]])  # outcome, forecast, last reading
VARX = Hup(correction="wavelet-varx")


def daily(forecast, reading, outcome=np.nan, lead=24.0):
    forecast, reading, outcome, lead = np.broadcast_arrays(np.atleast_1d(forecast) * 1.0, reading, outcome, lead)
    issue = np.arange(len(forecast))
    return Cases(
        site=Site(),
        issue_times=(issue * 86400).astype("datetime64[s]"),
        issue=issue,
        lead=lead,
        forecast=forecast,
        outcome=outcome,
        by_issue={LAST_READING: reading * 1.0},
    )


def simulation(observed, modelled):
    """A day's lead at every step, with all that the correction reads."""
    series = {"reading": observed, "hindcast": modelled}
    past = {one: series[one.kind][15 - int(one.hours / 24) :][: len(observed) - 16] for one in history(24.0)}
    return msgspec.structs.replace(daily(modelled[16:], np.nan, observed[16:]), by_issue=past)


def memory(rng, count, coefficients=(0.9,)):
    noise = signal.lfilter([1], [1, *(-np.array(coefficients))], rng.normal(size=count))
    return noise / noise.std()


def river(seed, count=3000):
    """Synthetic readings, and a model of them whose errors persist."""
    rng = np.random.default_rng(seed)
    observed = 50 * np.exp(0.8 * memory(rng, count))
    return observed, observed * np.exp(0.4 * memory(rng, count))


def conditional(covariance, mean, given):
    """The textbook law of a normal vector's first element, given the others."""
    weights = np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    return mean[0] + (given - mean[1:]) @ weights, np.sqrt(covariance[0, 0] - weights @ covariance[0, 1:])


@given(c=st.floats(-0.99, 0.99), a=st.floats(-2, 2), d=st.floats(-2, 2), b=st.floats(-2, 2), sigma=st.floats(0.05, 2))
def test_the_posterior_is_the_conditional_of_the_trivariate_normal(c, a, d, b, sigma):
    t = np.sqrt(1 - c**2)
    loadings = np.array([[c, t, 0], [a * c + d, a * t, sigma], [1, 0, 0]])  # on W₀ and the two noises
    known = np.array([[0, 0], [1.5, 0], [0.3, -2]])
    mean, deviation = conditional(loadings @ loadings.T, np.array([0, b, 0]), known)
    found = posterior(c=c, a=a, d=d, b=b, sigma=sigma)
    np.testing.assert_allclose(found.constant + known @ [found.forecast, found.reading], mean, atol=1e-9)
    assert found.deviation == pytest.approx(deviation)


def test_the_fitted_posterior_is_the_conditional_even_if_scores_are_not_standard():
    scores = np.random.default_rng(1).multivariate_normal([0, 0, 0], CORRELATION, 200) * [0.3, 2, 0.6] + [1, -1, 0.4]
    mean, deviation = conditional(np.cov(scores.T, bias=True), scores.mean(axis=0), scores[:, 1:])
    found = fit_posterior(*scores.T)
    np.testing.assert_allclose(found.constant + scores[:, 1:] @ [found.forecast, found.reading], mean)
    assert found.deviation == pytest.approx(deviation)


@pytest.mark.parametrize("tails", TAILS)
def test_recovers_the_quantiles_of_a_meta_gaussian_river_with_and_without_its_gauge(tails):
    flow, model = stats.lognorm(0.8, scale=50), stats.gamma(2, scale=9000)
    wn, x, w0 = stats.norm.cdf(np.random.default_rng(2).multivariate_normal([0, 0, 0], CORRELATION, 20_000)).T
    fitted = Hup(tails=tails).fit(daily(model.ppf(x), flow.ppf(w0), flow.ppf(wn)))
    known = np.array([[-1, 0], [0.5, 0.5], [1.8, 1]])
    cases = daily(model.ppf(stats.norm.cdf(known[:, 0])), flow.ppf(stats.norm.cdf(known[:, 1])))
    for size, prediction in ((3, fitted.predict(cases)), (2, fitted.predict(cases.without_history()))):
        mean, deviation = conditional(CORRELATION[:size, :size], np.zeros(size), known[:, : size - 1])
        found = stats.norm.ppf(flow.cdf(prediction.quantiles(LEVELS)))
        np.testing.assert_allclose(found, mean[:, None] + deviation * stats.norm.ppf(LEVELS), atol=0.06)
        assert prediction.degraded.tolist() == [size == 2] * 3


def test_each_lead_has_its_own_posterior_and_a_reading_never_fitted_is_not_missing():
    rng = np.random.default_rng(3)
    forecast, lead = rng.normal(size=8000), np.tile([6.0, 48.0], 4000)
    outcome = forecast + rng.normal(size=8000) * np.where(lead == 6, 0.1, 0.3)
    fitted = Hup().fit(daily(forecast, np.where(lead == 6, rng.normal(size=8000), np.nan), outcome, lead))
    prediction = fitted.predict(daily([0, 0], np.nan, lead=[6.0, 48.0]))
    np.testing.assert_allclose(prediction.quantiles(stats.norm.cdf([1.0]))[:, 0], [0.1, 0.3], atol=0.03)
    assert prediction.degraded.tolist() == [True, False]
    assert "the last reading is left out at 48 h: fewer than 50 cases have one" in fitted.remarks()
    assert [line.split(":")[0] for line in fitted.describe()[2:]] == ["lead 6 h", "lead 48 h"]


HARD = {
    "plain": lambda observed, modelled: (observed, modelled),
    "dry": lambda observed, modelled: (np.maximum(observed - 250, 0), np.maximum(modelled - 150, 0)),
    "constant": lambda observed, modelled: (0 * observed + 4, 0 * modelled + 4),
    "constant model": lambda observed, modelled: (observed, 0 * modelled + 4),
    "perfect": lambda observed, modelled: (observed, observed),
    "useless": lambda observed, modelled: (observed, modelled[::-1]),
    "biased": lambda observed, modelled: (observed, 200 * modelled),
    "stages": lambda observed, modelled: (np.log(observed) - 4, np.log(modelled) - 4),
}


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("method", [VARX, *(Hup(tails=tails) for tails in TAILS)], ids=["varx", *TAILS])
def test_a_flood_beyond_the_record_gets_a_median_near_it_and_a_sensible_band(kind, method):
    observed, modelled = HARD[kind](*river(4))
    fitted = method.fit(simulation(observed, modelled))
    for times in (3, 100):
        flood = simulation(np.full(17, times * observed.max()), np.full(17, times * modelled.max()))
        low, median, high = fitted.predict(flood).quantiles(LEVELS[::2])[0] / (times * observed.max())
        assert 0.6 < median < 1.6
        assert 0.2 < low <= median <= high < 4
        assert kind in ("constant", "perfect") or high - low > 0.2
        assert np.isfinite(fitted.predict(flood.without_history()).values).all()


@pytest.mark.parametrize("beyond_record", ["carry", "transform"])
def test_quantiles_rise_without_a_jump_as_the_forecast_passes_the_record(beyond_record):
    cases = simulation(*river(5))
    fitted = Hup(beyond_record=beyond_record).fit(cases)
    forecast = cases.forecast.max() * np.linspace(0.9, 3, 2000)
    steps = np.diff(fitted.predict(daily(forecast, cases.outcome.max())).quantiles(LEVELS), axis=0)
    assert (steps > 0).all()
    assert steps.max() < 0.01 * cases.outcome.max()


def test_as_published_the_posterior_holds_beyond_the_record_too():
    sample = np.random.default_rng(6).multivariate_normal([0, 0, 0], CORRELATION, 50_000)
    wn, x, w0 = stats.norm.ppf(stats.rankdata(sample, axis=0) / 50_001).T  # so that both transforms are the identity
    fitted = Hup(tails="gam", beyond_record="transform").fit(daily(x, w0, wn))
    mean, deviation = conditional(CORRELATION, np.zeros(3), np.array([6, 5]))
    found = fitted.predict(daily(6, 5)).quantiles(LEVELS)[0]
    np.testing.assert_allclose(found, mean + deviation * stats.norm.ppf(LEVELS), rtol=0.02)


@pytest.mark.parametrize("absurd", [1e9, -1e9])
@pytest.mark.parametrize("which", [0, 1])
def test_one_absurd_value_is_left_out_and_hides_no_flood(absurd, which):
    clean, spoilt = river(7), river(7)
    spoilt[which][1000] = absurd
    flood = daily(3 * clean[1].max(), 3 * clean[0].max())
    fitted = Hup().fit(simulation(*spoilt))
    expected = Hup().fit(simulation(*clean)).predict(flood).quantiles(LEVELS)
    np.testing.assert_allclose(fitted.predict(flood).quantiles(LEVELS), expected, rtol=0.02)
    assert f"{absurd:g} is left out" in fitted.remarks()[0]


def test_tails_that_could_not_be_fitted_are_remarked_on():
    remarks = Hup().fit(simulation(*river(8, 200))).remarks()
    assert [remark.split(": ")[:2] for remark in remarks] == [
        [series, "gam tails stand in for gam-pot"] for series in ("readings", "forecasts")
    ]


def test_haar_coefficients_are_differences_of_trailing_means():
    past = np.array([8.0, 4, 3, 1, 2, 2, 0, 4])  # the means of the latest 1, 2, 4 and 8 are 8, 6, 4 and 3
    assert haar(past).tolist() == [2, 2, 1, 3]


@pytest.mark.parametrize("step", [0.25, 6, 24, 72, 168, 744])
def test_the_correction_looks_back_whole_steps_within_thirty_days(step):
    predictors = VARX.predictors(Site(reading_step=0.25, forecast_step=step))
    assert LAST_READING in predictors
    assert all(one.hours % step == 0 and one.hours <= LOOKBACK_HOURS for one in predictors)


def test_the_correction_finds_errors_that_persist():
    rng = np.random.default_rng(9)
    modelled, error = memory(rng, 20_000, (0.3,)), memory(rng, 20_000, (0.95,))
    cases = simulation(modelled + error, modelled)
    prediction = VARX.fit(cases.take(cases.issue < 15_000)).predict(later := cases.take(cases.issue >= 15_000))
    best = later.forecast + 0.95 * (later.column(LAST_READING) - later.column(Predictor("hindcast")))
    truth = best[:, None] + np.sqrt(1 - 0.95**2) * stats.norm.ppf(LEVELS)
    assert np.abs(prediction.quantiles(LEVELS) - truth).mean() < 0.05
    assert not prediction.degraded.any()


def test_a_gap_in_the_history_falls_back_on_the_plain_hup_and_says_so():
    observed, modelled = river(10)
    corrected, plain = (method.fit(simulation(observed, modelled)) for method in (VARX, Hup()))
    observed[20] = np.nan
    cases = simulation(observed[:60], modelled[:60])
    prediction = corrected.predict(cases)
    assert np.flatnonzero(prediction.degraded).tolist() == list(range(5, 21))
    np.testing.assert_allclose(prediction.values[5:21], plain.predict(cases).values[5:21])


def test_a_correction_without_enough_history_is_left_out_and_not_missed():
    cases = simulation(*river(11))
    cases.by_issue[Predictor("hindcast", 48)] = np.full(len(cases), np.nan)
    fitted = VARX.fit(cases)
    assert fitted.predictors() == (LAST_READING,)
    assert not fitted.predict(cases).degraded.any()
    assert "the wavelet correction is left out at every lead" in fitted.remarks()[-1]
