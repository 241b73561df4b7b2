"""What `auto` asks of its cases, beside their history."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import epoch_seconds
from riverband_models.cases import LAST_READING, Cases, History, Predictor, Site
from riverband_models.durations import HOUR, LOOKBACK_HOURS
from riverband_models.postprocessors.auto.scale import LEVELS
from riverband_models.postprocessors.auto.timeline import NEVER

AGE, HINDCAST = Predictor("age"), Predictor("hindcast")
MEMBERS = tuple(Predictor("member", level=level) for level in LEVELS.tolist())

Predictors = tuple[Predictor, ...]


@lru_cache(maxsize=64)
def reading_lags(step: float) -> tuple[float, ...]:
    """The hours before the latest reading between which rises are taken."""
    step = max(step, 0.25)
    if step >= 24:
        return (step, 2 * step, 3 * step, 4 * step, 7 * step)
    return (step, 2 * step, min(max(4 * step, 3), 24), 24, 48)


class ForecastShape(NamedTuple):
    """The forecast so many of its steps before or after the valid time, and at its start."""

    back_1: Predictor
    back_2: Predictor
    back_4: Predictor
    start: Predictor
    ahead_1: Predictor
    ahead_3: Predictor


@lru_cache(maxsize=64)
def forecast_shape(step: float) -> ForecastShape:
    """The predictors for a forecast with this step in hours."""
    step = max(step, 1)
    offsets = (-step, -2 * step, -4 * step, -LOOKBACK_HOURS, step, 3 * step)
    return ForecastShape._make(Predictor("shape", hours) for hours in offsets)


@lru_cache(maxsize=256)
def input_series(name: str, step: float) -> Predictors:
    """Two days of a further series, hourly at the finest."""
    step = max(step, 1)
    return tuple(Predictor("input", round(count * step, 6), name) for count in range(max(int(48 / step), 2) + 1))


def earlier_readings(site: Site) -> Predictors:
    """The readings before the latest one."""
    return _readings(reading_lags(site.reading_step))


@lru_cache(maxsize=64)
def _readings(lags: tuple[float, ...]) -> Predictors:
    return tuple(Predictor("reading", hours) for hours in dict.fromkeys(lags))


def wanted(site: Site) -> Predictors:
    """Everything that a forecast at this site reads."""
    inputs = [predictor for name, step in site.inputs.items() for predictor in input_series(name, step)]
    members = MEMBERS if site.ensemble else ()
    return (
        LAST_READING,
        *earlier_readings(site),
        AGE,
        HINDCAST,
        *forecast_shape(site.forecast_step),
        *members,
        *inputs,
    )


def history_of(cases: Cases) -> History:
    """The cases' history, or for cases that were built by hand, as much of one as their predictors hold."""
    if cases.history is not None:
        return cases.history
    site, issues = cases.site, epoch_seconds(cases.issue_times)
    latest = issues - np.rint(np.nan_to_num(cases.by_issue[AGE]) * HOUR).astype(np.int64)
    series = (LAST_READING, *earlier_readings(site))
    times = np.concatenate([latest - round(one.hours * HOUR) for one in series])
    values = np.concatenate([cases.by_issue[one] for one in series])
    reading_times, first = np.unique(times[np.isfinite(values)], return_index=True)
    valid = epoch_seconds(cases.valid_time)
    # A hindcast counts as a forecast of its own, issued one step before its reading.
    issued = np.concatenate([issues[cases.issue], latest - round(site.forecast_step * HOUR)])
    forecasts = np.concatenate([cases.forecast, cases.by_issue[HINDCAST]])
    rows = np.column_stack([np.full_like(issued, NEVER) if site.simulated else issued, np.append(valid, latest)])
    rows, kept = np.unique(rows[np.isfinite(forecasts)], axis=0, return_index=True)
    issue_times, starts = np.unique(rows[:, 0], return_index=True)
    return History(
        reading_times=reading_times,
        readings=values[np.isfinite(values)][first],
        issue_times=issue_times,
        starts=np.append(starts, len(rows)),
        times=rows[:, 1],
        forecasts=forecasts[np.isfinite(forecasts)][kept],
    )
