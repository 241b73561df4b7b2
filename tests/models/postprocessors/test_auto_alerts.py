"""What `auto` must do for the alert, on synthetic rivers."""

import numpy as np
import pytest
from scipy.special import expit, logit

from riverband.data.pairing import ReadingLatency, build_cases, select_rows
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband_models.cases import Site
from riverband_models.durations import DAY
from riverband_models.postprocessors.auto import Auto
from riverband_models.postprocessors.auto.features import FEATURES
from riverband_models.postprocessors.auto.scale import LEVELS
from riverband_models.postprocessors.auto.training import TrainingData

SITE, DAYS = Site(simulated=True), 60
TIMES = DAY * np.arange(DAYS + 3)
FLOOD = np.array([150.0, 400, 500])


def chance_of_the_flood(readings, model, level):
    """The highest chance at any step, when the model forecasts `FLOOD` after these days."""
    forecasts = RawForecasts.build(np.array([ALWAYS]), [len(TIMES)], TIMES, np.append(model, FLOOD)[:, None])
    known = np.isfinite(readings)
    record = Record(Observations(TIMES[:DAYS][known], readings[known]), forecasts)
    rows = select_rows(forecasts, SITE, TIMES[DAYS - 1 : DAYS])
    cases = build_cases(record, SITE, rows, Auto().predictors(SITE), ReadingLatency())
    return Auto().unfitted(SITE).predict(cases).exceedance(level).max()


def dry_weeks(seed):
    rng = np.random.default_rng(seed)
    model = 40 * np.exp(0.04 * rng.normal(size=DAYS).cumsum())
    return model * rng.lognormal(0, 0.03, DAYS), model


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("too_high", "least"), [(3, 0.05), (10, 0.01)])
def test_a_bias_at_low_flow_does_not_scale_a_flood_away(seed, too_high, least):
    readings, model = dry_weeks(seed)
    # Below a reservoir that is filling, the model may be right about the flood. Under 1 % is to rule it out.
    assert chance_of_the_flood(readings / too_high, model, FLOOD.max() / 2) > least


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("too_high", [1, 4])
def test_one_more_day_of_an_outage_moves_the_chance_little(seed, too_high):
    readings, model = dry_weeks(seed)
    chances = [
        chance_of_the_flood(np.where(np.arange(DAYS) < DAYS - silent, readings / too_high, np.nan), model, 250)
        for silent in range(5, 35)
    ]
    assert np.abs(np.diff(chances)).max() < 0.15
    assert chances[-1] > 0.5  # with nothing to go by, the model counts as sound


def test_the_log_score_and_its_slope_are_those_of_a_logistic_distribution():
    quantiles, levels = 1 + 2 * logit(LEVELS)[None], np.array([[-1.0, 2.5, 6.0, 9.0]])
    data = TrainingData(None, np.array([3.0]), None, None, levels, np.ones((1, 4)))
    alerts, chances = data.alerts(quantiles), expit(-(levels - 1) / 2)
    np.testing.assert_allclose(alerts.chance, chances, rtol=2e-3)
    # Moving all quantiles up by one raises each chance's logit by a half.
    assert alerts.slope(data.alert_weight).sum() == pytest.approx((chances - (levels < 3)).sum() / 2, rel=0.02)


def test_each_feature_has_a_name_of_its_own():
    assert len({one.name for one in FEATURES}) == len(FEATURES)
