"""Which readings are doubted, on synthetic gauges whose faults and true oddities are known, and on real ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband.config.settings import Settings
from riverband.data.keys import Origin, SeriesKey
from riverband.data.plausibility import ObservedRange
from riverband.data.prepare import prepare
from riverband.data.quality.archive import screened_archive
from riverband.data.quality.codes import jumped_to, recurring_codes
from riverband.data.quality.doubts import SUSPECT, doubts_about, likeliest, unit_mix_up
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband.notes import Event, Log, discard
from riverband_models.cases import Site
from riverband_models.durations import HOUR
from support import DATA

ORIGIN = Origin(units="", forecast=SeriesKey(), observed=SeriesKey())
FLOWS, STAGES = ObservedRange(5.0, 400.0, 50.0, False), ObservedRange(-1.0, 8.0, 3.0, True)
NO_RECORD = ObservedRange.unknown(signed=False)
CFS = 0.3048**3


def calm(count=120, seed=0):
    """A river that drifts about 50."""
    noise = np.random.default_rng(seed).normal(0, 0.004, count)
    return 50 * np.exp(0.2 * np.sin(np.arange(count) / 9) + noise)


def tide(count=720):
    return 3 + 3 * np.sin(2 * np.pi * np.arange(count) / 12.42) + np.random.default_rng(0).normal(0, 0.05, count)


def record_of(readings, model, step):
    times = np.arange(len(readings)) * round(step * HOUR)
    simulation = RawForecasts.build(np.array([ALWAYS]), [len(times)], times, np.array(model, float)[:, None])
    return Record(Observations(times, np.array(readings, float)), simulation)


def held(record, issues, step, bounds, least=SUSPECT):
    """For each issue time, the doubts that have at least this chance."""
    site = Site(reading_step=step, forecast_step=step, simulated=True, signed=bounds.signed)
    doubts = doubts_about(record, site, ORIGIN, bounds, issues, 0)
    return [[one for one in doubts.get(place, []) if one.chance >= least] for place in range(len(issues))]


def at_last(readings, model, step=6, bounds=FLOWS, least=SUSPECT):
    record = record_of(readings, model, step)
    return held(record, record.readings.times[-1:], step, bounds, least)[0]


def ending(values, *last):
    return np.append(values[: -len(last)], last)


FAULTS = {
    "zero": (lambda x: ending(x, 0), "sudden fall"),
    "tenth": (lambda x: ending(x, x[-1] / 8), "sudden fall"),
    "dead for a week": (lambda x: ending(x, *[0] * 28), "nothing but zero"),
    "stuck": (lambda x: ending(x, *[x[-13]] * 12), "flat line"),
    "spike": (lambda x: ending(x, 390), "sudden rise"),
    "spike that is over": (lambda x: ending(x, 390, x[-1]), "lone spike"),
    "dropout that is over": (lambda x: ending(x, 0, 0, x[-1]), "dropout"),
    "other unit": (lambda x: ending(x, *x[-20:] / CFS), "ft3/s and m3/s"),
    "spike twice": (lambda x: ending(x, 1234, *x[-9:-1], 1234), "sudden rise"),
    "stuck but for its last digit": (lambda x: ending(x, *x[-13] + 0.01 * (np.arange(12) % 3)), "flat line"),
    "stuck for longer than a run sees": (lambda x: 0 * x + 50, "or earlier"),
    "spike after a gap": (lambda x: ending(x, *[np.nan] * 5, 390), "sudden rise"),
}


@pytest.mark.parametrize("bounds", [FLOWS, NO_RECORD], ids=["record", "no record"])
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_with_or_without_a_record(fault, bounds):
    change, reason = FAULTS[fault]
    assert any(reason in doubt.reason for doubt in at_last(change(calm()), 1.3 * calm(seed=1), bounds=bounds))
    assert at_last(calm(), 1.3 * calm(seed=1), bounds=bounds, least=0) == []


@pytest.mark.parametrize("datum", [0, 100])
@pytest.mark.parametrize("jump", [-2.5, 4])
def test_a_jump_of_datum_shows_against_the_tide(jump, datum):
    model, bounds = tide() + datum, ObservedRange(datum - 1.0, datum + 8.0, datum + 3.0, True)
    readings = model + np.random.default_rng(1).normal(0.3, 0.05, len(model))
    assert at_last(readings, model, 1, bounds) == []
    readings[-12:] += jump
    assert [doubt.first for doubt in likeliest(at_last(readings, model, 1, bounds))] == [708 * HOUR]


@pytest.mark.parametrize("false", [0, 0.3])
def test_a_stage_that_drops_out_of_a_fast_rise_is_doubted(false):
    model = ending(calm() / 50 - 0.5, 1.5, 3.5, 5.5, 7)
    bounds = ObservedRange(-0.2, 6.0, 0.8, True)
    assert at_last(model + 0.1, model, bounds=bounds) == []
    assert at_last(ending(model + 0.1, false), model, bounds=bounds)


def test_a_flood_that_the_model_shares_is_not_doubted_on_its_way_up_or_down():
    flood = 50 + np.append(np.zeros(60), 2000 * 0.4 ** np.arange(60))
    record = record_of(calm() * flood / 50, 0.6 * flood, 6)
    assert not any(held(record, record.readings.times, 6, FLOWS))


def test_a_flash_flood_that_the_model_missed_is_doubted_at_first_and_never_deleted():
    record = record_of(calm() + np.append(np.zeros(60), 600 * 0.5 ** np.arange(60)), calm(seed=1), 6)
    doubts = held(record, record.readings.times, 6, FLOWS)
    assert [place for place, found in enumerate(doubts) if found] == [60]
    screened = screened_archive(record, record.readings, ORIGIN, Settings(), discard)[0]
    np.testing.assert_array_equal(screened.readings.values, record.readings.values)


def test_a_record_flood_of_one_day_is_fitted_although_the_model_was_a_day_early():
    readings, model = calm() / 300, calm(seed=1) / 200
    readings[60:64], model[60:64] = [5.7, 85, 5.3, 2], [34, 37, 6, 2]
    np.testing.assert_array_equal(screened(readings, model, 24)[0], readings)


@pytest.mark.parametrize(("after", "kept"), [(110, True), (50, False)])
def test_a_daily_peak_that_the_model_missed_is_fitted_if_it_leaves_a_recession(after, kept):
    readings = calm()
    readings[60:62] = 1000, after
    assert np.isfinite(screened(readings, calm(seed=1), 24)[0][60]) == kept


@pytest.mark.parametrize("days", [30, 45, 100])
@pytest.mark.parametrize("seed", range(3))
def test_a_daily_gauge_that_is_stuck_for_longer_than_a_run_sees_is_left_out_from_its_start(days, seed):
    truth = calm(200, seed).round(2)
    values = screened(ending(truth, *[truth[-days]] * days), calm(200, seed + 1), 24)[0]
    np.testing.assert_array_equal(values, ending(truth, *[np.nan] * days))


def test_a_gauge_that_was_stuck_for_weeks_is_left_out_although_it_was_freed_without_a_jump():
    truth, stuck = calm(300).round(2), (np.arange(300) >= 113) & (np.arange(300) < 170)  # one whole wave
    values = screened(np.where(stuck, truth[113], truth), calm(300, 1), 24)[0]
    np.testing.assert_array_equal(np.isnan(values), stuck)


def test_a_flat_line_at_low_water_is_fitted_if_the_model_stays_low_too():
    flood = np.append(5000 * 0.8 ** np.arange(60), np.zeros(140))
    readings = ending((calm(200, 1) + flood).round(2), *[41.0] * 45)
    np.testing.assert_array_equal(screened(readings, calm(200, 2) + flood, 24)[0], readings)


def test_a_river_that_dwindles_to_nothing_is_not_doubted():
    readings = np.round(20 * 0.8 ** np.arange(60), 1)
    record = record_of(readings, 1 + 20 * 0.9 ** np.arange(60), 24)
    assert readings[-30:].max() == 0
    assert not any(held(record, record.readings.times, 24, ObservedRange(0.0, 400.0, 10.0, False)))


def test_a_dry_gauge_is_doubted_when_the_model_is_in_flood():
    assert at_last(np.zeros(30), ending(np.ones(30), 40, 300), 24, ObservedRange(0.0, 400.0, 10.0, False))


def test_a_power_station_that_stops_every_night_is_a_habit_but_a_drowned_gauge_below_it_is_not():
    bounds, hours = ObservedRange(2.0, 400.0, 30.0, False), np.arange(720)
    readings = np.where(hours % 24 < 8, 4, 50) * np.random.default_rng(0).normal(1, 0.005, 720)
    record = record_of(readings, np.full(720, 35), 1)
    assert not any(held(record, record.readings.times[96:], 1, bounds))
    assert at_last(ending(readings, 100, 180, 250, 300, 4), ending(np.full(720, 35), 90, 170, 240, 300, 330), 1, bounds)


def test_a_dam_that_closes_is_believed_after_some_days():
    record = record_of(calm() / np.where(np.arange(120) >= 60, 7, 1), calm(seed=1), 6)
    doubted = [place for place, found in enumerate(held(record, record.readings.times, 6, FLOWS)) if found]
    assert doubted[0] == 60
    assert 64 < doubted[-1] < 108  # within twelve days


@given(st.integers(0, 10_000), st.sampled_from([1, 6, 24]), st.sampled_from([FLOWS, NO_RECORD, STAGES]))
def test_thirty_days_give_the_verdicts_of_the_whole_record(seed, step, bounds):
    rng, count = np.random.default_rng(seed), 70 * 24 // step
    model = calm(count, seed) * np.exp(np.convolve(rng.random(count) < step / 200, 0.7 ** np.arange(9))[:count])
    readings = np.round(model * calm(count, seed + 1) / 50, rng.integers(3))
    for start in rng.integers(1, count, 8):
        span = slice(start, start + rng.choice([1, 1, 2, 5, 240 // step]))
        readings[span] = (
            rng.choice([0, 1 / 8, 9, 1 / CFS, np.nan]) * readings[span] if rng.random() < 0.7 else readings[start]
        )
    record = record_of(readings, model, step)
    issues = np.unique(rng.choice(record.readings.times[count // 2 :], 8))
    for now, expected in zip(issues, held(record, issues, step, bounds, 0), strict=True):
        seen = Record(record.readings.between(now - 720 * HOUR, now), record.forecasts)
        found = held(seen, np.array([now]), step, bounds, 0)[0]
        assert [one.span for one in found] == [one.span for one in expected]
        assert [one.chance for one in found] == pytest.approx([one.chance for one in expected], abs=1e-6)


def screened(readings, model, step=6, **settings):
    record, log = record_of(readings, model, step), Log()
    record, bounds = screened_archive(record, record.readings, ORIGIN, Settings(**settings), log.at("A"))
    return record.readings.values, bounds, {note.event: note.text for note in log.notes()}


@pytest.mark.parametrize("code", [999999999, 9999, -777, -999999 * CFS, -28316.8, 6553.5, -1, 999, 1e9])
@pytest.mark.parametrize("scattered", [True, False])
def test_a_code_for_gaps_is_no_part_of_the_record(code, scattered):
    truth = calm(2000)
    gaps = np.random.default_rng(0).random(2000) < 0.03 if scattered else np.arange(2000) % 500 // 15 == 20
    values, bounds, notes = screened(np.where(gaps, code, truth), truth)
    np.testing.assert_array_equal(values, np.where(gaps, np.nan, truth))
    assert (bounds.low, bounds.high, bounds.signed) == (truth[~gaps].min(), truth[~gaps].max(), False)
    assert list(notes) == [Event.IMPLAUSIBLE_VALUE]
    live = prepare(record_of(ending(truth, code), truth, 6), bounds, discard)
    assert np.isnan(live.readings.values[-1])


@pytest.mark.parametrize(
    "values", [[8000, 9500, 9999, 10400], [-80, -92, -99, -104], [50, 50, 50, 5e6], [50, 1e3, 1e4, 1e5, 1e6, 1e7]]
)
def test_a_value_that_a_river_comes_up_to_is_no_code_and_neither_is_size(values):
    readings = prepare(record_of(values, values, 6), ObservedRange.unknown(signed=True), discard).readings
    assert readings.values.tolist() == values


def test_rain_loses_its_codes_and_keeps_its_cloudbursts():
    rng, record = np.random.default_rng(0), record_of(calm(2000), calm(2000), 6)
    rain = np.round(rng.exponential(4, 2000) ** 1.5 * (rng.random(2000) < 0.2), 1)
    gaps = rng.random(2000) < 0.03
    inputs = {"rain": Observations(record.readings.times, np.where(gaps, 6553.5, rain))}
    record = Record(record.readings, record.forecasts, inputs)
    kept = screened_archive(record, record.readings, ORIGIN, Settings(), discard)[0].inputs["rain"]
    np.testing.assert_array_equal(kept.values, np.where(gaps, np.nan, rain))


def test_a_fit_leaves_out_proven_faults_unless_it_is_told_to_trust_them():
    truth = calm(800)
    readings = truth.copy()
    readings[100], readings[200:208], readings[400:500] = 700, 0, truth[400:500] / CFS
    values, bounds, notes = screened(readings, truth)
    np.testing.assert_array_equal(np.isnan(values), readings != truth)
    assert bounds.high <= truth.max()
    assert "ft3/s and m3/s" in notes[Event.SUSPECT_READING]
    np.testing.assert_array_equal(screened(readings, truth, suspect_readings="trust")[0], readings)


def test_a_fit_names_a_change_of_datum_that_lasts_and_keeps_a_daily_spike_that_may_be_a_flood():
    model = calm(800) / 25 - 2
    values, _, notes = screened(model + np.where(np.arange(800) >= 500, 3, 0), model)
    assert np.isfinite(values).all()
    assert "'since'" in notes[Event.SUSPECT_READING]
    truth = calm(800) + np.append(np.zeros(740), 600 * 0.5 ** np.arange(60))
    values, _, notes = screened(np.where(np.arange(800) == 100, 300, truth), truth, 24)
    assert values[100] == 300
    assert "may be a flash flood" in notes[Event.SUSPECT_READING]


def real(folder, name, location):
    table = pd.read_csv(DATA / folder / f"{name}.csv.gz", dtype={"location": str})
    table = table[(table.location == location) & (table.value > -999)]
    return Observations(
        pd.to_datetime(table.time).dt.tz_localize(None).to_numpy("M8[s]").astype(int), table.value.to_numpy()
    )


def open_doubts(readings, step, bounds):
    """Whether each reading was doubted when it was the latest, with no model to go by."""
    nothing = RawForecasts.build(np.array([ALWAYS]), [1], np.array([0]), np.zeros((1, 1)))
    found = held(Record(readings, nothing), readings.times, step, bounds)
    return np.array(
        [any(one.first <= now <= one.last for one in some) for now, some in zip(readings.times, found, strict=True)]
    )


@pytest.mark.shared
def test_the_faults_at_bivalve_are_doubted_as_they_come_and_its_tides_are_not():
    readings = real("petss_tidal_stage", "observed", "8536889")
    faulty = np.isin(readings.values, [102.39, -14.727])  # as SOURCES.md names them
    doubted = open_doubts(readings, 1, ObservedRange.unknown(signed=True))
    assert doubted[faulty][1:].all()  # the first comes too early to be judged
    assert doubted[~faulty].mean() < 0.002


@pytest.mark.shared
@pytest.mark.parametrize("site", ["BlackSmithFork", "WaterLab"])
def test_the_logan_river_sensors_out_of_the_water_are_doubted_and_what_the_technicians_kept_is_not(site):
    raw, kept = (real("raw_logan_stage", name, site) for name in ("observed", "corrected"))
    bounds = ObservedRange.of(kept.values, "cm", None)
    offset = pd.Series(kept.at(raw.times) - raw.values)
    lifted = (offset - offset.rolling(97, center=True, min_periods=1).median() > 20).to_numpy()
    assert lifted.sum() > 10
    assert open_doubts(raw, 0.25, bounds)[lifted].mean() > 0.9
    assert open_doubts(kept, 0.25, bounds).mean() < 0.01


@pytest.mark.parametrize(("step", "kept"), [(6, False), (12, True)])
def test_a_lone_spike_may_be_a_flood_only_if_readings_are_over_six_hours_apart(step, kept):
    readings = np.where(np.arange(120) == 60, 400, calm())
    assert np.isfinite(screened(readings, calm(seed=1), step)[0][60]) == kept


@pytest.mark.parametrize(("before", "days", "is_code"), [(7100, 4, False), (6900, 4, True), (7100, 5, True)])
def test_a_river_has_come_up_to_9999_from_within_30_per_cent_and_four_days(before, days, is_code):
    found = jumped_to(np.array([0, days * 24 * HOUR]), np.array([before, 9999.0]), np.array([False, True]))
    assert found[1] == is_code


@pytest.mark.parametrize(("distinct", "codes"), [(9, ()), (10, (5000.0,))])
def test_ten_other_values_are_needed_to_know_a_recurring_code(distinct, codes):
    assert recurring_codes(np.tile(np.insert(50.0 + np.arange(distinct), 4, 5000), 5)) == codes


@pytest.mark.parametrize(("power", "named"), [(1.02, True), (1.03, False)])
def test_a_ratio_is_that_of_two_units_to_within_a_fortieth_of_its_logarithm(power, named):
    assert ("decimal point" in unit_mix_up(1, 10**power)) == named
