"""The checks of a whole record, for `fit`, `replay`, `crash-test` and `verify`."""

from typing import NamedTuple

import numpy as np

from riverband.data.mismatch.measures import (
    Freshest,
    copied_share,
    correlations,
    evened,
    known,
    level_ratios,
    median_gap,
    sampled,
    scale_mismatch,
    threshold_mismatch,
)
from riverband.data.quality.codes import recurring_codes, spelled_like_code
from riverband.data.records import Observations, RawForecasts
from riverband.notes import Event, NoteSink
from riverband.times import format_duration
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

COPIES = "the forecasts copy the readings. Give the model's own values, from before any reading replaced them"
_FEWEST_PAIRS = 10
_MOST_PAIRS = 20_000
_UNRELATED = 0.3  # a correlation
_UNRELATED_DAYS = 300
_MOST_TIMES = 5000
_CHANGE_OVER = 6 * HOUR
# In Fisher's z of the correlation. Hydrological models are often a step early or late, which gains up to 0.35.
_GAIN = 0.38


def warn_of_mismatch(text: str, notify: NoteSink) -> None:
    """Send a finding, if there is one."""
    if text:
        notify(Event.MISMATCH, f"mismatch: {text}")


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
        ratios = level_ratios(forecasts.mean[rows], outcome)
        if ratios and (min(ratios) > 10 or max(ratios) < 0.1):
            warn_of_mismatch(scale_mismatch(forecasts.mean[rows], outcome, units, correlation=0.7, days=days), notify)
        return None
    correlation = float(correlations(evened(fresh.values[paired]), evened(observed[paired])))
    # The shortest leads have the least bias of their own, so only they can name a unit.
    scale = scale_mismatch(fresh.values[paired], observed[paired], units, correlation=correlation, days=days)
    if not forecasts.is_simulation:
        scale = scale or scale_mismatch(forecasts.mean[rows], outcome, units, correlation=0.0, days=days)
    warn_of_mismatch(scale, notify)
    if _repeats_last_reading(forecasts, readings, rows, outcome):
        return warn_of_mismatch("the forecasts only copy the last reading. Give the model's own values", notify)
    warn_of_mismatch(timing := timing_mismatch(forecasts, fresh, readings), notify)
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
    ratios = level_ratios(forecasts.mean[rows], outcome) if len(rows) >= _FEWEST_PAIRS else None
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


class Lag(NamedTuple):
    """How many seconds later the readings show what was forecast, and how much better they fit then."""

    seconds: int
    gain: float  # beyond what chance gives


def fisher_z(correlation: Floats) -> Floats:
    """A correlation on the scale on which its sampling error is constant (Fisher, 1921)."""
    return np.arctanh(np.minimum(np.maximum(correlation, -0.995), 0.995))


def timing_mismatch(forecasts: RawForecasts, fresh: Freshest, readings: Observations) -> str:
    """What is wrong with the timing of an archive; empty if nothing is."""
    step = max(median_gap(fresh.times), median_gap(readings.times))
    readings = Observations(readings.times, evened(readings.values))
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


def shift_advice(seconds: int) -> str:
    """The warning for readings that fit better so many seconds earlier."""
    text = f"the readings seem {format_duration(abs(seconds) / HOUR)} {'late' if seconds > 0 else 'early'}"
    shift = format_duration(-seconds / HOUR)
    return f"{text} against the forecasts. Check --timezone, or set observed: {{shift: {shift}}} in the config"


def _lags(step: int) -> Ints:
    """Whole steps up to three days, the shortest first. Beyond half a day, every third hour is enough."""
    lags = np.arange(1, max(3 * DAY // max(step, HOUR), 3) + 1) * max(step, HOUR)
    lags = lags[(lags <= DAY // 2) | (lags % (3 * HOUR) == 0)]
    return np.append(0, np.column_stack([lags, -lags]))


def _best_lag(fresh: Freshest, readings: Observations, step: int) -> Lag:
    """Rises and falls show timing better than levels, which change with the seasons. Both must agree."""
    values, span, reading_step = evened(fresh.values), max(step, _CHANGE_OVER), median_gap(readings.times)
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
