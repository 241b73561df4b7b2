"""The checks of a whole record, for `fit`, `replay`, `crash-test` and `verify`."""

from typing import NamedTuple

import numpy as np

from riverband.data.mismatch.measures import (
    COPIES,
    FAR_IN_STEP,
    SEASON_DAYS,
    Freshest,
    copied_share,
    correlations,
    explained,
    fisher_z,
    known,
    lying_apart,
    median_gap,
    sampled,
    shift_advice,
    threshold_mismatch,
    times_as_high,
    warn_of_mismatch,
)
from riverband.data.quality.codes import recurring_codes, spelled_like_code
from riverband.data.records import Observations, RawForecasts
from riverband.notes import NoteSink
from riverband.units import per_metre
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_FAR = 3.0  # times too high or too low
_FAR_SPREAD = 4.0
_FEWEST_PAIRS = 10
_MOST_PAIRS = 20_000
_UNRELATED = 0.3  # a correlation
_UNRELATED_DAYS = 300
_MOST_TIMES = 5000
_CHANGE_OVER = 6 * HOUR
# In Fisher's z of the correlation. Hydrological models are often a step early or late, which gains up to 0.35.
_GAIN = 0.38


def check_archive(
    forecasts: RawForecasts,
    readings: Observations,
    units: str,
    notify: NoteSink,
    *,
    since: float = -np.inf,
    until: float = np.inf,
    better_gauge: str = "",
) -> None:
    """Warn if the forecasts and readings of the period do not seem to belong together. The likeliest cause is given.

    `better_gauge` is another location whose readings were found to fit better.
    """
    readings, fresh = known(readings, since, until), Freshest.of(forecasts, since, until)
    is_code = spelled_like_code(readings.values) | np.isin(readings.values, recurring_codes(readings.values))
    readings = Observations(readings.times[~is_code], readings.values[~is_code])
    fresh = fresh.take(~spelled_like_code(fresh.values))
    if len(readings.times) < 2 or len(fresh.times) < 2:
        return None
    step = median_gap(readings.times)
    observed = sampled(readings, fresh.times, step)
    paired = np.isfinite(observed)
    rows, outcome = _pairs(forecasts, readings, step)
    if len(np.unique(forecasts.times[rows])) < 2:
        return None
    share, changes = copied_share(fresh.values[paired], observed[paired])
    if changes >= _FEWEST_PAIRS and share > (0.5 if changes >= 50 else 0.9):
        return warn_of_mismatch(COPIES, notify)
    if better_gauge:
        text = f"the readings of {better_gauge} fit these forecasts far better than the location's own"
        return warn_of_mismatch(f"{text}. Check the location ids", notify)
    days = len(np.unique(fresh.times[paired] // DAY))
    if paired.sum() < _FEWEST_PAIRS:  # a model is easily three times off for a day or two
        ratios = _level_ratios(forecasts.mean[rows], outcome)
        if ratios and (min(ratios) > 10 or max(ratios) < 0.1):
            warn_of_mismatch(_scale_mismatch(forecasts.mean[rows], outcome, units, correlation=0.7, days=days), notify)
        return None
    correlation = float(correlations(_evened(fresh.values[paired]), _evened(observed[paired])))
    # The shortest leads have the least bias of their own, so only they can name a unit.
    scale = _scale_mismatch(fresh.values[paired], observed[paired], units, correlation=correlation, days=days)
    if not forecasts.is_simulation:
        scale = scale or _scale_mismatch(forecasts.mean[rows], outcome, units, correlation=0.0, days=days)
    warn_of_mismatch(scale, notify)
    if _repeats_last_reading(forecasts, readings, rows, outcome):
        return warn_of_mismatch("the forecasts only copy the last reading. Give the model's own values", notify)
    warn_of_mismatch(timing := _timing_mismatch(forecasts, fresh, readings), notify)
    if not (scale or timing) and days >= _UNRELATED_DAYS and correlation < _UNRELATED:
        text = f"the forecasts do not follow the readings (correlation {correlation:.2f})"
        warn_of_mismatch(f"{text}. Are they of the same river and the same quantity?", notify)
    return None


def check_thresholds(levels: dict[str, float], readings: Observations, units: str, notify: NoteSink) -> None:
    """Warn of thresholds far outside the river's range. The readings have been screened."""
    readings = known(readings, -np.inf, np.inf)
    if levels and readings.times.size:
        low, high, days = readings.values.min(), readings.values.max(), len(np.unique(readings.times // DAY))
        warn_of_mismatch(threshold_mismatch(levels, low, high, units, days=days), notify)


def usual_ratio(forecasts: RawForecasts, readings: Observations) -> float | None:
    """The mean forecast over the mean reading, which a live run compares with; None if there is none."""
    if len(readings.times) < 2:
        return None
    rows, outcome = _pairs(forecasts, readings, median_gap(readings.times))
    ratios = _level_ratios(forecasts.mean[rows], outcome) if len(rows) >= _FEWEST_PAIRS else None
    return float(np.median(ratios)) if ratios else None


def _pairs(forecasts: RawForecasts, readings: Observations, step: int) -> tuple[Ints, Floats]:
    """A sample of the rows at all leads that have a reading, and those readings."""
    issued = forecasts.issue_times.repeat(np.diff(forecasts.starts))
    times = forecasts.times
    rows = np.flatnonzero((times > issued) & (times >= readings.times[0]) & (times <= readings.times[-1]))
    rows = rows[~spelled_like_code(forecasts.mean[rows])]
    if len(rows) > _MOST_PAIRS:
        rows = rows[np.sort(np.random.default_rng(0).integers(len(rows), size=_MOST_PAIRS))]
    outcome = sampled(readings, times[rows], step)
    return rows[np.isfinite(outcome)], outcome[np.isfinite(outcome)]


def _repeats_last_reading(forecasts: RawForecasts, readings: Observations, rows: Ints, outcome: Floats) -> bool:
    if forecasts.is_simulation:
        return False
    issued = forecasts.issue_times[forecasts.starts.searchsorted(rows, side="right") - 1]
    last = readings.latest(issued, 3 * DAY)[1]
    moved = np.abs(outcome - last) > 0.05 * outcome.std()
    same = np.abs(forecasts.mean[rows] - last)[moved] <= 1e-5 * np.abs(last[moved])
    return len(np.unique(issued[moved])) >= 2 * _FEWEST_PAIRS and bool(same.mean() > 0.95)


def _level_ratios(forecast: Floats, readings: Floats) -> tuple[float, ...] | None:
    """Forecasts over readings: for the mean, the mean without peaks, and a high flow. None for a dry river."""
    wet = min((forecast > 0).mean(), (readings > 0).mean())
    both = np.array([forecast, readings])
    high, cap = np.quantile(both, [max(0.9, 1 - wet / 2), max(0.95, 1 - wet / 4)], axis=1)
    levels = np.array([both.mean(axis=1), np.minimum(both, cap[:, None]).mean(axis=1), high])
    return tuple((levels[:, 0] / levels[:, 1]).tolist()) if levels.min() > 0 else None


def _scale_mismatch(forecast: Floats, readings: Floats, units: str, *, correlation: float, days: float) -> str:
    """What is wrong with the scale of an archive's pairs; empty if nothing is."""
    low, middle, high = np.quantile(np.array([forecast, readings]), [0.05, 0.5, 0.95], axis=1)
    spread, far = high - low, FAR_IN_STEP if correlation > 0.9 else _FAR
    spreads = float(spread[0] / spread[1]) if spread.min() > 0 else 1.0
    offset, is_stage = float(middle[0] - middle[1]), bool(per_metre(units) or low.min() < 0)
    otherwise = "Is one a stage and the other a discharge, or are they of different rivers?"
    in_step = correlation > 0.8 and 1 / 1.5 < spreads < 1.5
    if in_step and abs(offset) > (2 if is_stage or days >= SEASON_DAYS else 20) * spread.max():
        return f"{lying_apart(offset, units)}. Do both have the same datum?"
    ratios = (spreads, spreads) if low.min() < 0 else _level_ratios(forecast, readings)
    if ratios and (min(ratios) > far or max(ratios) < 1 / far):
        ratio = float(np.median(ratios))
        question = explained(ratio, units) if correlation > 0.6 and 1 / 2 < spreads / ratio < 2 else ""
        return f"{times_as_high(ratio)}. {question or otherwise}"
    if days >= SEASON_DAYS and low[spread.argmin()] > spread.min() / 5 and not 1 / _FAR_SPREAD < spreads < _FAR_SPREAD:
        text = times_as_high(spreads).replace(" are ", " vary ").replace("times", "times as much as")
        return f"{text}. Is one a stage and the other a discharge?"
    return ""


class Lag(NamedTuple):
    """How many seconds later the readings show what was forecast, and how much better they fit then."""

    seconds: int
    gain: float  # beyond what chance gives


def _timing_mismatch(forecasts: RawForecasts, fresh: Freshest, readings: Observations) -> str:
    """What is wrong with the timing of an archive; empty if nothing is."""
    step = max(median_gap(fresh.times), median_gap(readings.times))
    readings = Observations(readings.times, _evened(readings.values))
    lag = _best_lag(fresh, readings, step)
    if lag.gain < _GAIN:
        return ""
    if lag.seconds < 0 and fresh.leads.any():
        # A forecast that starts from the gauge looks late by its own lead. A wrong clock is the same at every lead.
        later = Freshest.of(forecasts, fresh.times[0], fresh.times[-1], beyond=-lag.seconds)
        if len(later.times) > len(fresh.times) / 2:
            again = _best_lag(later, readings, step)
            if again.gain < _GAIN or abs(again.seconds - lag.seconds) > -lag.seconds / 4:
                return ""
        elif -lag.seconds <= np.median(fresh.leads) + step / 2:
            return ""
    return shift_advice(lag.seconds)


def _lags(step: int) -> Ints:
    """Whole steps up to three days, the shortest first. Beyond half a day, every third hour is enough."""
    lags = np.arange(1, max(3 * DAY // max(step, HOUR), 3) + 1) * max(step, HOUR)
    lags = lags[(lags <= DAY // 2) | (lags % (3 * HOUR) == 0)]
    return np.append(0, np.column_stack([lags, -lags]))


def _best_lag(fresh: Freshest, readings: Observations, step: int) -> Lag:
    """Rises and falls show timing better than levels, which change with the seasons. Both must agree."""
    values, span, reading_step = _evened(fresh.values), max(step, _CHANGE_OVER), median_gap(readings.times)
    before = fresh.times.searchsorted(fresh.times - span)
    places = np.flatnonzero(fresh.times - fresh.times[before] > span / 2)
    places = places[:: len(places) // _MOST_TIMES + 1]
    lags = _lags(step)
    now, then = (sampled(readings, fresh.times[at] + lags[:, None], reading_step) for at in (places, before[places]))
    counts = np.isfinite(now - then).sum(axis=1)
    changes = fisher_z(correlations(values[places] - values[before[places]], now - then))
    levels = fisher_z(correlations(values[places], now))
    best = int(np.where(counts > counts.max() / 2, changes + levels, -np.inf).argmax())
    independent = min(counts[best], counts[0], len(fresh.times) * median_gap(fresh.times) / span)
    if independent < 20 or changes[best] < max(changes[0], 0.25) or levels[best] < max(levels[0], 0.6):
        return Lag(0, 0.0)
    gain = max(changes[best] - max(changes[0], 0), levels[best] - levels[0])
    # A model may be a step late by itself, and whole days are the commonest fault.
    days = np.flatnonzero((lags % DAY == 0) & (lags != 0) & (np.abs(lags - lags[best]) <= min(span, DAY // 4)))
    best = next((int(day) for day in days if levels[day] > levels[best] - 0.1), best)
    return Lag(int(lags[best]), float(gain - 2 / np.sqrt(independent) - 30 / independent))


def _evened(values: Floats) -> Floats:
    """The root of the height above the lowest values, so that neither one flood nor one spike decides a correlation."""
    ordered = np.sort(values)
    low, high = ordered[len(values) // 200], ordered[-1 - len(values) // 200]
    roots: Floats = np.sqrt(np.minimum(np.maximum(values, low), high) - low)
    return roots
