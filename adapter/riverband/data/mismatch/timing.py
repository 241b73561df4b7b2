"""The shift in time at which readings fit the forecasts best."""

from typing import NamedTuple

import numpy as np

from riverband.data.mismatch.series import Freshest, correlations, evened, median_gap, sampled
from riverband.data.records import Observations, RawForecasts
from riverband.times import format_duration
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_MOST_TIMES = 5000
_CHANGE_OVER = 6 * HOUR
# In Fisher's z of the correlation. Hydrological models are often a step early or late, which gains up to 0.35.
_GAIN = 0.38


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
