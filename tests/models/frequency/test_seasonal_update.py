import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from flood_support import fractional_noise
from riverband_models.arrays import FitError
from riverband_models.frequency import fit_seasonal_update, hurst
from riverband_models.frequency.maxima import daily
from riverband_models.frequency.persistence import persistence
from riverband_models.frequency.season import Season, SeasonHistory, high_flow_spells, seasonality, timing
from riverband_models.frequency.update import conditional_moments, fisher_interval, leave_one_out, residuals

PEAKS = stats.gumbel_r(1000, 300)


def pairs(correlation, years, seed=0):
    z, w = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], years).T
    return np.exp(z), PEAKS.ppf(stats.norm.cdf(w))


@pytest.mark.parametrize("h", [0.5, 0.8])
def test_hurst_estimators_recover_fractional_gaussian_noise(h):
    found = np.mean([hurst(fractional_noise(h, 2**15, seed))[:3] for seed in range(12)], axis=0)
    # R/S is known to read about 0.05 too high on noise without memory; the variance methods are nearly unbiased.
    assert found[0] == pytest.approx(h, abs=0.07)
    assert found[1] == pytest.approx(h, abs=0.03)
    assert found[2] == pytest.approx(h, abs=0.04)


def test_the_seasonal_cycle_gaps_and_a_trend_are_not_taken_for_memory():
    days = np.arange("1920-01-01", "2010-01-01", dtype="datetime64[D]")
    step = np.arange(len(days))
    flows = 3 * np.sin(2 * np.pi * step / 365.2425) + fractional_noise(0.5, len(days), 1)
    flows[5000:5400] = np.nan
    assert persistence(daily(days, flows))["daily"].aggregated_variance == pytest.approx(0.5, abs=0.06)
    drifting = persistence(daily(days, flows + step / 3000))
    assert drifting["daily"].aggregated_variance > 0.9
    assert drifting["daily, detrended"].aggregated_variance == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("values", [np.ones(5000), np.arange(30.0), np.full(5000, np.nan)])
def test_no_exponent_comes_from_a_series_that_has_none(values):
    assert np.isnan(hurst(values)[:3]).all()


def test_directional_statistics_match_scipy_across_the_new_year():
    dates = timing(np.array(["2000-12-10", "2002-01-20", "2003-12-30", "2005-02-01"], "datetime64[D]"))
    assert dates.direction == pytest.approx(stats.circmean(dates.angles))
    assert dates.spread == pytest.approx(stats.circstd(dates.angles))
    assert dates.season == Season(12, 2)


def test_a_spell_lasts_more_than_fifteen_days_without_a_gap():
    days = np.arange("2001-01-01", "2007-01-01", dtype="datetime64[D]")
    flows = np.ones(len(days))
    flows[100:116], flows[500:515], flows[900:921] = 5, 5, 5
    flows[104], flows[910] = 6, np.nan
    assert high_flow_spells(daily(days, flows)).tolist() == [days[104].item()]


def test_spells_set_the_season_where_annual_maxima_have_none():
    days = np.arange("1960-01-01", "2008-01-01", dtype="datetime64[D]")
    flows = np.ones(len(days))
    for year in range(1960, 2008):
        flows[days.searchsorted(np.datetime64(f"{year}-10-25")) + np.arange(17)] = 5
        flows[days == np.datetime64(f"{year}-{year % 12 + 1:02}-10")] = 9
    found = seasonality(daily(days, flows))
    assert (found.basis, found.season) == ("high-flow spells", Season(10, 2))


def test_the_month_before_a_winter_season_and_its_gaps():
    days = np.arange("2000-01-01", "2003-01-01", dtype="datetime64[D]")
    flows = days.astype("datetime64[M]").astype(float)
    flows[(days >= np.datetime64("2001-12-05")) & (days < np.datetime64("2001-12-15"))] = np.nan
    history = SeasonHistory.of(daily(days, flows), Season(1, 3))
    assert history.flows_before(1) == pytest.approx([np.nan, 12 * 30 + 11, np.nan], nan_ok=True)
    assert history.years_with_flow(1).tolist() == [2001, 2003]


@pytest.mark.parametrize(
    ("correlation", "interval", "moments", "tolerance"),
    [(0.39, (0.20, 0.55), (0.64, 0.92), 0.005), (0.24, (0.04, 0.43), (0.40, 0.97), 0.01)],
)
def test_the_po_values_of_the_paper(correlation, interval, moments, tolerance):
    assert fisher_interval(correlation, 90)[1:3] == pytest.approx(interval, abs=tolerance)
    assert conditional_moments(correlation, stats.norm.ppf(0.95)) == pytest.approx(moments, abs=tolerance)


@pytest.mark.parametrize(("correlation", "interval"), [(0.18, (0, 0.37)), (-0.18, (-0.37, 0))])
def test_a_limit_that_crosses_zero_is_zero_as_in_table_3(correlation, interval):
    found = fisher_interval(correlation, 90)
    assert found[1:3] == pytest.approx(interval, abs=0.005)
    assert not found.significant


def test_the_update_recovers_a_known_conditional_distribution():
    update = fit_seasonal_update(*pairs(0.6, 20_000))
    score = update.score(np.exp(1.5))
    expected = PEAKS.ppf(stats.norm.cdf(0.6 * 1.5 + 0.8 * stats.norm.ppf([0.5, 0.9, 0.99])))
    assert update.return_level([2, 10, 100], score).value == pytest.approx(expected, rel=0.02)
    assert update.quantile([0.5, 0.9, 0.99], score).value == pytest.approx(expected, rel=0.03)


@given(st.integers(0, 500), st.floats(-0.9, 0.9), st.floats(-4, 4))
def test_chances_agree_with_return_levels_and_bands_hold_the_estimate(seed, correlation, score):
    update = fit_seasonal_update(*pairs(correlation, 30, seed))
    curve = update.return_level([2, 20, 1000], score)
    assert update.exceedance(curve.value, score).value == pytest.approx([1 / 2, 1 / 20, 1 / 1000], rel=1e-4)
    assert (np.diff([curve.lower, curve.value, curve.upper], axis=0) >= 0).all()


def test_a_month_far_wetter_than_the_record_is_not_clipped():
    before, peaks = pairs(0.6, 60)
    update = fit_seasonal_update(before, peaks)
    levels = [update.return_level(100, update.score(factor * before.max())).value for factor in (1, 3, 100)]
    assert np.isfinite(levels).all()
    assert levels[0] < levels[1] < levels[2]


def test_a_month_that_is_always_dry_tells_nothing():
    update = fit_seasonal_update(np.zeros(30), pairs(0, 30)[1])
    assert not update.correlation.significant
    assert update.return_level(50, update.score(0.0)).value == pytest.approx(update.gumbel.return_level(50))


def test_too_few_seasons_are_refused():
    with pytest.raises(FitError, match="has 9"):
        fit_seasonal_update(*pairs(0.5, 9))


def test_leave_one_out_finds_skill_only_where_there_is_some():
    useful, useless = (leave_one_out(*pairs(rho, 200), gumbel=True) for rho in (0.8, 0.0))
    assert useful.skill == pytest.approx(1 - np.sqrt(1 - 0.8**2), abs=0.08)  # the CRPS is in proportion to the spread
    assert useful.skill_lower > 0.2
    assert useful.coverage == pytest.approx(0.9, abs=0.05)
    assert useless.skill_lower < 0


def test_leave_one_out_is_worse_than_climatology_on_unrelated_short_records():
    # A fit that had seen the year left out would come out ahead here.
    assert np.mean([leave_one_out(*pairs(0.0, 15, seed), gumbel=False).skill for seed in range(25)]) < 0


def test_residual_checks_catch_a_curved_dependence():
    before, peaks = pairs(0.5, 200)
    assert min(residuals(fit_seasonal_update(before, peaks), before, peaks)[2:]) > 0.01
    curved = peaks + 600 * np.log(before) ** 2
    assert residuals(fit_seasonal_update(before, curved), before, curved).linearity < 0.001
