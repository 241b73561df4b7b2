"""How the river has moved in the last weeks, and how the model's forecasts have fared, at the lead in hand."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR
from riverband_models.postprocessors.auto.scale import compress, expand
from riverband_models.postprocessors.auto.timeline import Timeline

# A past case looks up to five days back itself, so with these nothing older than 30 days is read.
LONG, SHORT = 25 * DAY, 4 * DAY
WEEKS, DAYS = 0, 1  # the rows of those two windows
REGRESSORS = ("to_forecast", "forecast_change", "last_rise", "day_rise", "to_same_hour", "tidal_error")
TO_FORECAST, FORECAST_CHANGE, LAST_RISE, DAY_RISE, TO_SAME_HOUR, TIDAL_ERROR = range(len(REGRESSORS))
_COUNT = len(REGRESSORS)
_SPACING = 3 * HOUR  # closer past cases add nothing but time
_HORIZON_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72, 96, 120, 168, 240, 336)
_SIZE = _COUNT + 2  # with a constant, and the outcome
_UPPER = np.triu_indices(_SIZE)
_SQUARE = np.zeros((_SIZE, _SIZE), np.intp)
_SQUARE[_UPPER] = _SQUARE.T[_UPPER] = np.arange(len(_UPPER[0]))
_IDENTITY = np.eye(_SIZE - 1)


@lru_cache(maxsize=64)
def horizons(step: int) -> Ints:
    """The leads at which past cases are summed, in seconds. They do not depend on the leads that are asked for."""
    grid = np.rint(np.array(_HORIZON_HOURS) * HOUR).astype(np.int64)
    return _distinct(np.maximum(np.rint(grid / step).astype(np.int64), 1) * step)


class Window(NamedTuple):
    """For each row, the time in which past cases count."""

    issue_time: Ints
    since: Ints
    until: Ints


class RiverMoves(NamedTuple):
    """From the readings alone. Means have a row for the long window and one for the short."""

    cases: Floats
    change: Floats  # the mean size of the change over the horizon
    rise: Floats  # the mean of its positive part
    level: Floats
    deviation: Floats  # of the level
    momentum: Floats  # the slope of the change on the last step's rise
    correlation: Floats


class ModelErrors(NamedTuple):
    """From past forecasts with their outcomes. Means have a row for the long window and one for the short."""

    cases: Floats
    observed: Floats
    forecast: Floats
    persistence_error: Floats  # mean absolute errors
    raw_error: Floats
    updated_error: Floats  # of the forecast moved by its last error
    scatter: Floats  # the standard deviation of the raw error
    forecast_deviation: Floats
    observed_volume: Floats  # the working value of the mean in real units, in which floods count for more
    forecast_volume: Floats
    correlations: Floats  # of each regressor with what then happened, in the long window
    regression: Floats  # what a regression on those cases says of each row's change
    unexplained: Floats  # the root mean square of its residuals


def regressors(line: Timeline, anchor: Ints, same: Ints, forecast: Floats, hindcast: Floats) -> Floats:
    """Changes from the reading at `anchor` that may foretell the next, a row each; NaN if unknown.

    `same` is what `Timeline.same_phase` gives for the valid times.
    """
    readings, step = line.readings, max(line.step, HOUR // 4)
    lags = np.array([[step], [DAY if step < DAY else 2 * DAY]])
    last = readings[anchor]
    rises = last - readings[line.latest(line.times[anchor] - lags, np.minimum(lags // 2 + 1, DAY))]
    changes = np.full((_COUNT, len(anchor)), np.nan)
    changes[TO_FORECAST], changes[FORECAST_CHANGE] = forecast - last, forecast - hindcast
    changes[LAST_RISE], changes[DAY_RISE] = rises
    if step < DAY:
        errors = readings[same[1:]] - line.hindcasts[same[1:]]
        changes[TO_SAME_HOUR] = readings[same[0]] - last
        changes[TIDAL_ERROR] = forecast + known_mean(errors) - last
    return changes


def known_mean(values: Floats) -> Floats:
    """The mean of each column's finite values; NaN if it has none."""
    known = np.isfinite(values)
    mean: Floats = np.where(known, values, 0).sum(axis=0) / known.sum(axis=0)
    return mean


def river_moves(line: Timeline, horizon: Ints, window: Window) -> RiverMoves:
    """The river's own changes over each row's horizon."""
    used = _distinct(horizon)
    base = _spaced(line.times[1:]) + 1
    times, step = line.times[base], max(line.step, HOUR // 4)
    later = line.latest(times + used[:, None], line.step)
    change = np.where(later > base, line.readings[later] - line.readings[base], np.nan)
    known = np.isfinite(change)
    change[~known] = 0
    rise = line.readings[base] - line.readings[line.latest(times - step, min(step // 2 + 1, DAY))]
    rise = np.where(known & np.isfinite(rise), rise, 0)
    terms = np.array([known, np.abs(change), np.maximum(change, 0), change * rise, rise**2, change**2])
    column = used.searchsorted(horizon)
    count, size, up, both, rises, changes = _sums(terms, column, *_ended(times, horizon, window, line.delay))
    # Measured from one of the readings, so that a high datum costs no digits.
    datum = line.readings[1] if len(base) else 0.0
    level = line.readings[None, base] - datum
    terms = np.array([np.ones(level.shape), level, level**2])
    levels, total, squares = _sums(terms, 0, *_ended(times, 0, window, line.delay))
    mean = total / levels
    return RiverMoves(
        cases=count,
        change=size / count,
        rise=up / count,
        level=datum + mean,
        deviation=_root(squares / levels - mean**2, squares / levels),
        momentum=both[WEEKS] / (1.05 * rises[WEEKS]),
        correlation=both / np.sqrt(rises * changes),
    )


def model_errors(line: Timeline, horizon: Ints, window: Window, present: Floats) -> ModelErrors:
    """The past forecasts at each row's horizon, and what they say of the row's `present` regressors."""
    used = _distinct(horizon)
    issues = line.forecast_times if line.simulated else line.issue_times
    base = _spaced(issues)
    times = issues[base]
    anchor = np.tile(line.latest(times - line.delay, min(line.step, DAY)), len(used))
    later = line.latest(times + used[:, None], line.step)
    valid = line.times[later]
    forecast = np.where(valid > times, line.forecast_at(0 if line.simulated else base, valid), np.nan).ravel()
    observed, table = line.readings[later.ravel()], np.ones((_SIZE, later.size))
    same = line.same_phase(anchor, valid.ravel())
    table[:_COUNT] = regressors(line, anchor, same, forecast, line.hindcasts[anchor])
    table[-1] = observed - line.readings[anchor]
    known = np.isfinite(table[TO_FORECAST] + table[-1])
    table = np.where(known & np.isfinite(table), table, 0)
    change = table[-1]
    error, updated = change - table[TO_FORECAST], change - table[FORECAST_CHANGE]
    plain = [known, np.where(known, observed, 0), error, error**2, *np.abs([change, error, updated])]
    datum = line.readings[1] if line.linear and len(line.readings) > 1 else 0.0  # so that a high one costs no digits
    pairs = np.where(known, np.array([observed, forecast]) - datum, 0)
    plain += [pairs[-1] ** 2, *expand(pairs, line.linear)]
    shape, column = (len(used), len(base)), used.searchsorted(horizon)
    first, last = _ended(times, horizon, window, line.delay)
    sums = _sums(np.array(plain).reshape(len(plain), *shape), column, first, last)
    products = (table[_UPPER[0]] * table[_UPPER[1]]).reshape(len(_UPPER[0]), *shape)
    moments = _sums(products, column, first[:1], last)[:, 0].T[:, _SQUARE]
    count = sums[0]
    mean_observed, bias, square, persistence_error, raw_error, updated_error, forecast_square, *real = sums[1:] / count
    observed_volume, forecast_volume = datum + compress(np.array(real), line.linear)
    spacing = np.minimum(np.maximum(LONG / np.maximum(count[WEEKS], 1), _SPACING), DAY)
    independent = count[WEEKS] * spacing / np.maximum(horizon, spacing)
    regression, left, correlations = _ridge(moments, present, 0.01 + 1 / (1 + independent))
    return ModelErrors(
        cases=count,
        observed=mean_observed,
        forecast=mean_observed - bias,
        persistence_error=persistence_error,
        raw_error=raw_error,
        updated_error=updated_error,
        scatter=_root(square - bias**2, square),
        forecast_deviation=_root(forecast_square - (mean_observed - bias - datum) ** 2, forecast_square),
        observed_volume=observed_volume,
        forecast_volume=forecast_volume,
        correlations=correlations,
        regression=np.where(count[WEEKS] > 2, regression, np.nan),
        unexplained=np.where(count[WEEKS] > 2, left / np.sqrt(count[WEEKS]), np.nan),
    )


def _ridge(moments: Floats, present: Floats, penalty: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's prediction, the root of the squares that are left, and the correlations with the outcome."""
    size = np.sqrt(np.maximum(moments.diagonal(axis1=1, axis2=2), 0))
    # What is this small beside the others is rounding in the sums.
    size[:, :_COUNT] *= size[:, :_COUNT] > 1e-5 * size[:, :_COUNT].max(axis=1, keepdims=True)
    inverse = np.where(size > 0, 1 / size, 0)
    scaled = np.clip(moments * inverse[:, :, None] * inverse[:, None, :], -1, 1)
    target = scaled[:, :-1, -1]
    slopes = np.linalg.solve(scaled[:, :-1, :-1] + penalty[:, None, None] * _IDENTITY, target[..., None])[..., 0]
    given = np.where(np.isfinite(present), present, 0).T * inverse[:, :_COUNT]
    prediction = ((slopes[:, :-1] * given).sum(axis=1) + slopes[:, -1] * inverse[:, -2]) * size[:, -1]
    return prediction, np.sqrt(np.maximum(1 - (slopes * target).sum(axis=1), 0)) * size[:, -1], target[:, :-1].T


def _root(variance: Floats, square: Floats) -> Floats:
    """A standard deviation, with what is only rounding as zero."""
    return np.sqrt(np.where(variance < 1e-9 * square, 0, variance))


def _spaced(times: Ints) -> Ints:
    """The place of the first time in each three hours of the clock."""
    slot = times // _SPACING
    return np.concatenate([slot[:1] == slot[:1], slot[1:] > slot[:-1]]).nonzero()[0]


def _distinct(seconds: Ints) -> Ints:
    """As `np.unique`, which is slower for so few, and whose first call imports `numpy.ma`."""
    return np.array(sorted(set(seconds.tolist())))


def _ended(times: Ints, horizon: Ints | int, window: Window, delay: int) -> tuple[Ints, Ints]:
    """The past cases that had ended: the first of them by window and row, and the one after the last by row."""
    ended = window.until - horizon
    start = np.maximum(window.issue_time - (LONG - delay), window.since)
    last = times.searchsorted(ended, side="right")
    return np.minimum(times.searchsorted(np.array([start, np.maximum(ended - (SHORT - 1), start)])), last), last


def _sums(terms: Floats, column: Ints | int, first: Ints, last: Ints) -> Floats:
    """Sum terms (by term, horizon and past case) from `first` up to `last`: by term, window and row."""
    running = np.zeros((*terms.shape[:2], terms.shape[2] + 1))
    terms.cumsum(axis=2, out=running[:, :, 1:])
    sums: Floats = running[:, column, last][:, None] - running[:, column, first]
    return sums
