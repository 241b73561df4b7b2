"""Cases built from records whose values spell out where they came from."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband.data.pairing import ReadingLatency, build_cases, select_rows
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband_models.cases import Predictor as P
from riverband_models.cases import Site
from riverband_models.durations import HOUR

SITE = Site(reading_step=6, forecast_step=6, issue_gap=24, inputs={"rain": 6})
ALL = [P("reading"), P("reading", 24), P("age"), P("hindcast"), P("hindcast", 6), P("earlier", 24), P("earlier", 48)]
ALL += [P("input", 6, "rain"), P("shape", -6), P("shape", 6)]


def readings(hours):
    return Observations(np.array(hours) * HOUR, np.array(hours, float))


def archive(issues):
    """Each value is 1000 times its issue's hour, plus its valid hour."""
    valid = [np.arange(issue // 6 + 1, issue // 6 + 9) * 6 for issue in issues]
    values = np.concatenate([1000.0 * issue + hours for issue, hours in zip(issues, valid, strict=True)])
    return RawForecasts.build(np.array(issues) * HOUR, [8] * len(issues), np.concatenate(valid) * HOUR, values[:, None])


def cases(hours, forecasts, issue, site=SITE, timing=ReadingLatency(), leads=None):  # noqa: B008
    record = Record(readings(hours), forecasts, {"rain": readings(hours)})
    return build_cases(record, site, select_rows(forecasts, site, np.array([issue * HOUR]), leads), ALL, timing)


def test_each_predictor_of_an_archive():
    built = cases(range(0, 200, 6), archive([24, 48, 72, 96]), 72)
    assert built.lead.tolist() == list(range(6, 49, 6))
    assert built.outcome.tolist() == list(range(78, 121, 6))
    assert built.matrix(ALL)[0].tolist() == [72, 48, 0, 48072, 48066, 48072, 24072, 66, 72078, 72084]
    assert built.matrix(ALL)[-1, -2:].tolist() == [72114, 72120]


def test_a_simulation_is_read_only_up_to_the_valid_time():
    hours = np.arange(0, 200, 6)
    simulation = RawForecasts.build(np.array([ALWAYS]), [len(hours)], hours * HOUR, hours[:, None] + 0.5)
    site = Site(reading_step=6, forecast_step=6, simulated=True, inputs={"rain": 6})
    built = cases(hours, simulation, 72, site, leads=np.array([6.0, 7.0, 24.0]))
    assert built.lead.tolist() == [6, 24]
    assert built.matrix(ALL)[0].tolist() == [72, 48, 0, 72.5, 66.5, 72.5, 72.5, 66, 72.5, 78.5]


def test_an_issue_at_an_odd_hour_counts_from_its_last_reading():
    built = cases(range(0, 200, 6), archive([24, 48, 73]), 73, leads=np.array([6.0, 24.0]))
    assert built.lead.tolist() == [5, 23]
    assert built.matrix(ALL)[0, :7].tolist() == [72, 48, 1, 48072, 48066, 48072, 24072]


@pytest.mark.parametrize(("last", "delay", "expected"), [(72, 1, 66), (54, 0, 54), (48, 0, np.nan), (48, 6, 48)])
def test_delay_and_staleness(last, delay, expected):
    built = cases(range(0, last + 1, 6), archive([48, 72]), 72, timing=ReadingLatency(delay))
    np.testing.assert_equal(built.column(P("reading"))[0], expected)


def test_an_ensembles_spread_and_quantiles_leave_out_absent_members():
    members = np.random.default_rng(0).random((3, 7))
    members[1, ::2], members[2, 1:] = np.nan, np.nan
    forecasts = RawForecasts.build(np.array([0]), [3], np.array([6, 12, 18]) * HOUR, members)
    wanted = [P("spread"), P("member", level=0.1), P("member", level=0.99)]
    built = build_cases(
        Record(readings([]), forecasts), SITE, select_rows(forecasts, SITE, np.array([0])), wanted, ReadingLatency()
    )
    expected = [np.nanstd(members[:2], axis=1, ddof=1), *np.nanquantile(members[:2], [0.1, 0.99], axis=1)]
    np.testing.assert_allclose(built.matrix(wanted), [*np.transpose(expected), [np.nan] * 3])


def test_a_reading_that_is_missing_from_a_regular_series_is_not_made_up():
    built = cases([54, 60, 66, 72, 84, 90, 96], archive([72]), 72)
    np.testing.assert_array_equal(built.outcome[:3], [np.nan, 84, 90])


def test_readings_off_the_grid_give_outcomes_but_no_predictor_from_after_the_issue():
    built = cases([hour for hour in range(1, 120, 6) if hour not in (85, 97)], archive([72]), 72)
    # 78 and 108 lie between two readings, 90 and 102 have one an hour later, and 84 and 96 have none nearby.
    np.testing.assert_allclose(built.outcome[:6], [78, np.nan, 91, np.nan, 103, 108])
    assert built.by_issue[P("reading")].tolist() == [67]


def test_means_are_of_the_step_that_ends_at_each_reading():
    hours = [hour for hour in range(1, 73) if not 55 <= hour <= 66]
    means = readings(hours).means(step=1, over=24)
    np.testing.assert_array_equal(means.at(np.array([12, 24, 48, 72]) * HOUR), [np.nan, 12.5, 36.5, np.nan])


@given(st.sets(st.integers(0, 200), min_size=1), st.sets(st.integers(0, 200), min_size=1, max_size=12), st.data())
def test_nothing_after_the_issue_time_is_used(hours, issues, data):
    issue = data.draw(st.sampled_from(sorted(issues)))
    everything = cases(sorted(hours), archive(sorted(issues)), issue)
    known = cases(
        [hour for hour in sorted(hours) if hour <= issue],
        archive([one for one in sorted(issues) if one <= issue]),
        issue,
    )
    np.testing.assert_array_equal(everything.matrix(ALL), known.matrix(ALL))
