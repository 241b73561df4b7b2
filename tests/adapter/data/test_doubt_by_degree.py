"""The band follows the chance of a fault smoothly, on a synthetic river that is rising to a flood."""

import numpy as np
import pytest

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.keys import Origin, SeriesKey
from riverband.data.pairing import select_rows
from riverband.data.plausibility import ObservedRange
from riverband.data.prepare import prepare
from riverband.data.quality.archive import screened_archive
from riverband.data.quality.doubts import gauge_of, screen
from riverband.data.quality.evidence import habit
from riverband.data.quality.gauge import Onset, find_stretches
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband.forecasting.adjustments import under_suspicion
from riverband.forecasting.predict import forecast_rows
from riverband.model.thresholds import Statistics
from riverband.model.unfitted import at_issues, unfitted_model
from riverband.notes import discard
from riverband_models.durations import DAY, HOUR
from riverband_models.prediction import PERCENTILES, Prediction

ORIGIN = Origin(units="", forecast=SeriesKey(), observed=SeriesKey())
STEP, A_DAY, LEVEL = 3 * HOUR, 8, 150
TIMES = np.arange(-60 * A_DAY, 2 * A_DAY) * STEP
NOW = 60 * A_DAY  # the place of time 0
QUARTILES = np.array([0.25, 0.5, 0.75])
seeds = pytest.mark.parametrize("seed", range(3))


def river(seed, flood=5.0):
    """The readings up to time 0, to two decimals, and a simulation that runs on."""
    rng, days = np.random.default_rng(seed), TIMES / DAY

    def wave(start):
        age = np.maximum(days - start, 0)
        return age**2 * np.exp(2 - 2 * age)

    flow = 50 * (1 + flood * wave(-0.5) + sum(rng.uniform(0.1, 0.6) * wave(one) for one in rng.uniform(-60, -3, 12)))
    readings = np.round(flow * rng.normal(1, 0.003, len(flow)), 2)
    return readings[: NOW + 1], flow * np.exp(0.1 * np.sin(days / 2 + seed))


def record_of(readings, model):
    simulation = RawForecasts.build(np.array([ALWAYS]), [len(TIMES)], TIMES, model[:, None])
    known = np.isfinite(readings)
    return Record(Observations(TIMES[: NOW + 1][known], readings[known]), simulation)


def forecast(readings, model, **settings):
    """The prior's forecast for six hours after time 0."""
    config, record, now = Config({"leads": ["6h"]} | settings), record_of(readings, model), np.array([0])
    prior = next(at_issues(unfitted_model(config, "A", ORIGIN, simulated=True), record, now, None))[0]
    rows = select_rows(record.forecasts, prior.metadata.site, now, np.array([6.0]))
    return forecast_rows(prior, prepare(record, prior.metadata.bounds, discard), rows, config.settings())


def chance(readings, model):
    return forecast(readings, model).prediction.exceedance(LEVEL)[0]


def last(readings, count, shown):
    return np.append(readings[:-count], np.broadcast_to(shown, count))


FAULTS = {
    "none": lambda x, count: x,
    "stuck": lambda x, count: last(x, count, x[-count]),
    "dead": lambda x, count: last(x, count, 0.02),
    "rescaled": lambda x, count: last(x, count, np.round(x[-count:] / 10, 2)),
}


@seeds
@pytest.mark.parametrize("fault", FAULTS)
def test_noise_in_the_last_digit_or_one_more_missing_reading_changes_the_chance_little(fault, seed):
    readings, model = river(seed)
    readings, rng = FAULTS[fault](readings, 3 * A_DAY), np.random.default_rng(seed)
    expected = chance(readings, model)
    assert expected > 0.5
    assert chance(readings + 0.01 * rng.integers(-1, 2, len(readings)), model) == pytest.approx(expected, abs=0.1)
    for place in (NOW - 2, NOW - 3 * A_DAY, NOW - 3 * A_DAY + 1):
        assert chance(np.where(np.arange(NOW + 1) == place, np.nan, readings), model) == pytest.approx(
            expected, abs=0.1
        )


@pytest.mark.parametrize("fault", ["stuck", "dead"])
def test_one_more_day_of_a_fault_changes_the_chance_little_and_it_stays_a_fault(fault):
    readings, model = river(0)
    forecasts = [forecast(FAULTS[fault](readings, days * A_DAY), model) for days in range(2, 40)]
    assert all(one.status[0] == 2 for one in forecasts)
    # It opens to the band of a gauge that is down, which has its own course through a long outage.
    outages = (last(readings, days * A_DAY if days <= 28 else NOW + 1, np.nan) for days in range(2, 40))
    down = [max(chance(one, model), chance(np.nan * readings, model)) for one in outages]
    chances = np.array([one.prediction.exceedance(LEVEL)[0] for one in forecasts])
    assert (chances >= np.minimum(down, 0.9) - 0.05).all()
    assert np.abs(np.diff(chances)).max() < 0.1 + np.abs(np.diff(down)).max()


@seeds
def test_a_spike_is_doubted_after_any_number_of_missing_readings_and_among_other_spikes(seed):
    readings, model = river(seed, flood=0)
    among = np.where(np.random.default_rng(seed).random(NOW + 1) < 0.12, 400, readings)
    for shown in (*(last(readings, count, np.nan) for count in (1, 3, 4, 8, 16)), last(among, 2, readings[-2])):
        found = forecast(last(shown, 1, 410), model)
        assert found.status[0] == 2
        assert found.prediction.quantiles(np.array([0.5]))[0, 0] < LEVEL


@seeds
@pytest.mark.parametrize("flood", [0, 5])
def test_an_ordinary_reading_gives_exactly_the_band_of_a_trusted_one(flood, seed):
    doubted, trusted = (forecast(*river(seed, flood), suspect_readings=choice) for choice in ("doubt", "trust"))
    np.testing.assert_array_equal(doubted.prediction.values, trusted.prediction.values)
    assert (doubted.status[0], doubted.suspect) == (0, ())


@pytest.mark.parametrize("count", [1, 3, 40])
def test_a_millionfold_leap_is_impossible(count):
    readings, model = river(0, flood=0)
    found = forecast(last(readings, count, 99_999_744), model)
    assert found.status[0] == 2
    assert found.prediction.quantiles(np.array([0.95]))[0, 0] < 10 * readings.max()


@pytest.mark.parametrize(
    ("before", "value", "possible"), [(50, 1e6, False), (150, 1e6, True), (1, 8e5, True), (2e6, 3e7, True)]
)
def test_a_leap_is_impossible_only_if_it_is_huge_and_over_ten_thousandfold(before, value, possible):
    record = record_of(last(np.full(NOW + 1, float(before)), 1, value), np.full(len(TIMES), float(before)))
    assert np.isfinite(prepare(record, ObservedRange.unknown(signed=False), discard).readings.values[-1]) == possible


@seeds
@pytest.mark.parametrize("freed", [0, 2 * A_DAY])
def test_what_a_gauge_showed_while_stuck_for_weeks_is_no_part_of_a_fit_or_a_forecast(freed, seed):
    readings, model = river(seed)
    model = model * (1.5 + np.sin(TIMES / DAY / 3))
    readings = np.round(readings * (1.5 + np.sin(TIMES / DAY / 3))[: NOW + 1], 2)
    stuck = (np.arange(NOW + 1) >= 10 * A_DAY) & (np.arange(NOW + 1) <= NOW - freed)
    shown = np.where(stuck, readings[10 * A_DAY] + 0.01 * (np.arange(NOW + 1) % 2), readings)
    record = record_of(shown, model)
    kept = screened_archive(record, record.readings, ORIGIN, Settings(), discard)[0].readings.values
    np.testing.assert_array_equal(np.isnan(kept), stuck)
    found, expected = (
        forecast(one, model).prediction.quantiles(QUARTILES) for one in (shown, np.where(stuck, np.nan, shown))
    )
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("doubt", "of_a_fall", "of_a_rise"),
    [(0.1, 0, 1), (0.3, 0.45, 1), (0.5, 0.925, 0.725), (0.65, 0.925, 0.425), (1, 0.925, 0.425)],
)
def test_the_share_of_the_band_that_each_story_gets(doubt, of_a_fall, of_a_rise):
    """The chance of a level halfway between two sharp stories: 0.95 or 0.6 times the ramp, less half the edge."""
    low, high = (Prediction.from_quantiles(PERCENTILES, np.full((1, 99), value)) for value in (10.0, 20.0))
    for if_true, if_false, expected in ((low, high, of_a_fall), (high, low, of_a_rise)):
        band = under_suspicion(if_true, if_false.values, np.array([doubt]), Statistics.unknown(None))
        assert band.exceedance(15.0)[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("doubt", "flow", "expected"), [(0.3, 95, 0.45), (0.3, 92.5, 0.2341), (0.35, 90, 0), (0.5, 20, 0.925)]
)
def test_a_lesser_doubt_raises_the_band_only_where_high_water_is_at_stake(doubt, flow, expected):
    """The record's percentiles are their own numbers. The ramp starts at 0.35 up to Q90, and at 0.1 from Q95."""
    record = Statistics.of(Observations(np.arange(101) * DAY, np.arange(101.0)), None)
    low = Prediction.from_quantiles(PERCENTILES, np.full((1, 99), 10.0))
    band = under_suspicion(low, np.full_like(low.values, flow), np.array([doubt]), record)
    assert band.exceedance(5 + flow / 2)[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("low", "high", "flood"), [(1, 400, 10), (0, 400, 100), (0, 100, 50)])
def test_a_gauge_at_zero_is_suspect_from_a_forecast_that_would_fill_its_bed(low, high, flood):
    """That is the mean flow, or if the river is known to dry, five times that and a quarter of the highest."""
    times = np.arange(-30, 1) * DAY
    model = RawForecasts.build(
        np.array([ALWAYS]), [32], np.append(times, DAY), np.append(0 * times, flood)[:, None] + 0.0
    )
    gauge = gauge_of(Observations(times, np.zeros(31)), 24, ObservedRange(low, high, 10, False), model, 24)
    assert max(doubt.chance for _, doubt in screen(gauge, times[-1:], 0, model)) >= 0.5


@pytest.mark.parametrize(("spike", "left"), [(15, 15), (18.75, 9.375), (22.5, 0)])
def test_a_lone_spike_fades_from_the_past_by_which_the_next_reading_is_judged(spike, left):
    readings = Observations(np.arange(4) * HOUR, np.array([3.0, 0, spike, 0]))
    assert gauge_of(readings, 1, ObservedRange.unknown(signed=True)).course()[2] == pytest.approx(left)


@pytest.mark.parametrize(("off_by", "expected"), [(8, 1), (12, 0.5), (16, 0)])
def test_a_fall_by_40_that_repeats_the_last_two_days_is_a_habit(off_by, expected):
    hours = np.arange(121)
    readings = np.where(hours % 24 < 8, 30.0 - off_by * (hours < 120), 70)
    gauge, horizon = (
        gauge_of(Observations(hours * HOUR, readings), 1, ObservedRange.unknown(signed=False)),
        np.array([-DAY]),
    )
    found = find_stretches(gauge, hours[-1:], horizon)
    assert habit(gauge, found, horizon)[found.first == 120].max() == pytest.approx(expected)


def looked_at(values, onset, *, signed=True, step=6, over=False):
    """How far the stretches of a kind are let in, at the last reading."""
    times = np.arange(len(values)) * step * HOUR
    gauge = gauge_of(Observations(times, np.array(values, float)), step, ObservedRange.unknown(signed=signed))
    found = find_stretches(gauge, np.array([len(values) - 1]), times[-1:] - 28 * DAY)
    return found.weight[(found.onset == onset) & (found.is_over == over)].max(initial=0) if found else 0


ZIGZAG, STAIRS = [100, 101] * 30, list(range(60))  # the stairs climb by 46 in the past that counts


@pytest.mark.parametrize(
    ("values", "onset", "options", "weight"),
    [
        ([*ZIGZAG, 104], Onset.JUMP, {}, 0),
        ([*ZIGZAG, 101 + 3.75], Onset.JUMP, {}, 0.5),
        ([*STAIRS, 59 + 14.375], Onset.JUMP, {}, 0.5),
        ([100, 100 * 2**1.25], Onset.JUMP, {"signed": False}, 0.5),
        ([100, 100 / 1.4**1.25], Onset.JUMP, {"signed": False}, 0.5),
        ([*np.linspace(1e4, 100, 40), 100 / 3**1.25, 100], Onset.JUMP, {"signed": False, "over": True}, 0.5),
        ([*ZIGZAG, *[150, 151] * 18, 150], Onset.JUMP, {}, 0.5),  # nine days on
        ([*ZIGZAG, 151, 151 - 36], Onset.JUMP, {"over": True}, 1),
        ([*ZIGZAG, 151, 151 - 34], Onset.JUMP, {"over": True}, 0),
        ([*STAIRS, 70, 70], Onset.STILL, {}, 0),
        ([*STAIRS, 70, 70, 70], Onset.STILL, {}, 1),
        ([*STAIRS, 70, 70, 70], Onset.STILL, {"step": 1}, 0),
        ([*STAIRS, 70, 70, 70, 70], Onset.STILL, {"step": 1}, 1),
        ([*STAIRS, 70, 71, 72, 70, 71, 72], Onset.STILL, {}, 1),
        ([*STAIRS, 69, 72, 69, 70, 71, 72], Onset.STILL, {}, 0),
        ([*ZIGZAG, 101.75], Onset.DRIFT, {}, 0.5),
    ],
)
def test_where_a_stretch_begins_to_be_looked_at(values, onset, options, weight):
    assert looked_at(values, onset, **options) == pytest.approx(weight, abs=0.02)
