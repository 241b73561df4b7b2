"""The checks of the last 30 days, in a live run. They are stricter and far cheaper than those of a whole record."""

import math
from typing import NamedTuple

import numpy as np

from riverband.data.mismatch.measures import (
    COPIES,
    FAR_IN_STEP,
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
from riverband.data.plausibility import ObservedRange
from riverband.data.records import Observations, RawForecasts, Record
from riverband.notes import NoteSink
from riverband.units import per_metre
from riverband_models.arrays import Floats
from riverband_models.durations import DAY

# Over a few weeks, and above all in a drought, a sound model can be ten times off.
_FAR, _FAR_FOR_WEEKS = 20.0, 15.0
_MOST_ROWS, _MOST_PAIRS = 2500, 250
_FEWEST_FOR_TIMING = 40


class FittedRecord(NamedTuple):
    """What a model knows of its record."""

    units: str
    bounds: ObservedRange
    ratio: float = 1.0  # of the forecasts to the readings; the fit has allowed for that
    days: float = 0.0
    checked: tuple[float, ...] = ()  # the levels of thresholds that the fit has seen

    def excess(self, ratio: float) -> float:
        """How far a ratio lies outside the range from 1 to the fitted one; short leads may have less bias than long."""
        return ratio / min(max(ratio, min(self.ratio, 1)), max(self.ratio, 1))

    def is_trickle(self, forecast: float, reading: float) -> bool:
        """Whether both are so low for this river that their ratio means little."""
        return self.bounds.is_known and max(forecast / max(self.ratio, 1), reading) < self.bounds.mean / 2


def check_live(record: Record, time0: int, fitted: FittedRecord, levels: dict[str, float], notify: NoteSink) -> None:
    """Warn if the forecasts and readings up to `time0`, the model and the thresholds do not seem to belong together."""
    readings, forecasts, bounds = record.readings, record.forecasts, fitted.bounds
    if math.isnan(readings.values.sum()):
        readings = known(readings, -math.inf, time0)
    levels = {name: level for name, level in levels.items() if level not in fitted.checked}
    if levels and (bounds.is_known or readings.times.size):
        low, high, days = bounds.low, bounds.high, fitted.days
        if not bounds.is_known:
            low, high, days = readings.values.min(), readings.values.max(), (time0 - int(readings.times[0])) / DAY
        warn_of_mismatch(threshold_mismatch(levels, low, high, fitted.units, days=days), notify)
    if len(readings.times) < 2 or not forecasts.times.size:
        return
    fresh = Freshest.of(forecasts, readings.times[0], readings.times[-1], last_rows=_MOST_ROWS)
    if len(fresh.times) > _MOST_PAIRS:
        fresh = fresh.take(slice(None, None, len(fresh.times) // _MOST_PAIRS + 1))
    step = median_gap(readings.times[-32:])
    observed = sampled(readings, fresh.times, step)
    if math.isnan(observed.sum()):
        paired = np.isfinite(observed)
        fresh, observed = fresh.take(paired), observed[paired]
    if len(observed) < 3:
        text = _first_step(forecasts, readings, time0, fitted)
    else:
        forecast, days = fresh.values, int(fresh.times[-1] - fresh.times[0]) / DAY
        means = float(forecast.sum()) / len(forecast), float(observed.sum()) / len(forecast)
        text = (
            _copies(forecast, observed, means)
            or _datum(forecast, observed, means, fitted)
            or _scale(forecast, observed, means, fitted, days)
            or _model(forecast, observed, fitted, days)
            or _timing(fresh, observed, readings, step)
        )
    warn_of_mismatch(text, notify)


def _copies(forecast: Floats, observed: Floats, means: tuple[float, float]) -> str:
    if abs(means[0] - means[1]) > 1e-5 * abs(means[1]):
        return ""
    share, changes = copied_share(forecast, observed)
    return COPIES if changes >= 3 and len(observed) >= 10 and share == 1 else ""


def _datum(forecast: Floats, observed: Floats, means: tuple[float, float], fitted: FittedRecord) -> str:
    offset, metre = abs(means[0] - means[1]), per_metre(fitted.units)
    if not metre or offset < 5 * metre or np.ptp(forecast - observed) > offset / 3:
        return ""
    if fitted.bounds.is_known and abs(fitted.bounds.mean * (fitted.ratio - 1) - (means[0] - means[1])) < offset / 2:
        return ""
    return f"{lying_apart(means[0] - means[1], fitted.units)}. Do both have the same units and datum?"


def _scale(forecast: Floats, observed: Floats, means: tuple[float, float], fitted: FittedRecord, days: float) -> str:
    """Every pair but a few must be far off, to the same side: a missed flood or a bad reading is no mismatch."""
    if min(means) <= 0 or 1 / FAR_IN_STEP < fitted.excess(means[0] / means[1]) < FAR_IN_STEP:
        return ""
    if min(forecast.min(), observed.min()) < 0:  # tides: ratios near zero mean nothing, but those of the ranges do
        spreads = float(forecast.std()), float(observed.std())
        is_far = min(spreads) > 0 and days >= 2 and not 1 / 10 < fitted.excess(spreads[0] / spreads[1]) < 10
        return _far_off(spreads[0] / spreads[1], fitted) if is_far and forecast.min() < 0 > observed.min() else ""
    ratios = np.sort(forecast[observed > 0] / observed[observed > 0])
    usual = ratios[[len(ratios) // 10, len(ratios) // 2, -1 - len(ratios) // 10]].tolist()
    if 2 * len(ratios) < len(observed) or usual[0] <= 0:
        return ""
    low, middle, high = map(fitted.excess, usual)
    # Through a rise, too: in a recession, any two curves keep their ratio.
    is_in_step = days >= 5 and usual[2] < 1.4 * usual[0] and (observed > 3 * np.minimum.accumulate(observed)).any()
    far = FAR_IN_STEP if is_in_step else _FAR_FOR_WEEKS if days >= 14 else _FAR
    if not ((middle > far and low > far / 2) or (middle < 1 / far and high < 2 / far)):
        return ""
    if not is_in_step and (fitted.is_trickle(*means) or usual[2] > 8 * usual[0]):
        return ""
    return _far_off(usual[1], fitted)


def _far_off(ratio: float, fitted: FittedRecord) -> str:
    text = times_as_high(ratio)
    if not 1 / 2 < fitted.ratio < 2:
        text = f"the forecasts are {ratio:.3g} times the readings, and were {fitted.ratio:.3g} times when fitted"
    return f"{text}. {explained(ratio / fitted.ratio, fitted.units) or 'Check the units, the parameters and the gauge'}"


def _first_step(forecasts: RawForecasts, readings: Observations, time0: int, fitted: FittedRecord) -> str:
    """With no earlier forecast to pair, a steady forecast must be far from steady readings: a flood is not steady."""
    start = forecasts.starts[-2]
    times, last = forecasts.times[start:], readings.values[-3:]
    ahead = forecasts.mean[start:][(times > time0) & (times <= time0 + 2 * DAY)]
    if not ahead.size or time0 - readings.times[-1] > 2 * DAY:
        return ""
    low, high, lowest, highest = ahead.min(), ahead.max(), last.min(), last.max()
    is_steady = min(low, lowest) > 0 and high < 2 * low and highest < 2 * lowest and not fitted.is_trickle(low, lowest)
    if is_steady and (fitted.excess(low / highest) > _FAR or fitted.excess(high / lowest) < 1 / _FAR):
        return _far_off(float(ahead[0] / last[-1]), fitted)
    return _model(ahead, readings.values, fitted, int(readings.times[-1] - readings.times[0]) / DAY)


def _model(forecast: Floats, observed: Floats, fitted: FittedRecord, days: float) -> str:
    """Both in other units than the model. No flood stays at twice the record for days from its first reading on."""
    bounds = fitted.bounds
    if fitted.days < 365 or days < 4 or bounds.high <= 0 or bounds.low / 5 <= observed[0] <= 2 * bounds.high:
        return ""
    is_above = observed.min() > 2 * bounds.high and forecast.min() > 2 * bounds.high * fitted.ratio
    is_below = 0 < 5 * observed.max() < bounds.low and 5 * forecast.max() < bounds.low * fitted.ratio
    if not (is_above or is_below):
        return ""
    text = f"for {days:.0f} days, forecasts and readings lie far {'above' if is_above else 'below'} the fitted record"
    return f"{text} of {bounds.low:.4g} to {bounds.high:.4g}. Check that they have the model's units and datum"


def _timing(fresh: Freshest, observed: Floats, readings: Observations, step: int) -> str:
    """A model is often late for one flood, so the shift must fit very well, and in both halves of the time."""
    if len(observed) < _FEWEST_FOR_TIMING:
        return ""
    forecast, changes = fresh.values[1:] - fresh.values[:-1], observed[1:] - observed[:-1]
    reach = min(len(observed) // 5, 50)  # steps to either side; gaps are left for the second look
    forecast = forecast[reach:-reach]
    fits = np.correlate(changes, forecast)
    best = int(fits.argmax())
    met = changes[best : best + len(forecast)]
    if fits[reach] >= 0.93 * fits[best] or fits[best] <= 0.85 * math.sqrt((forecast @ forecast) * (met @ met)):
        return ""
    gap = median_gap(fresh.times)
    lag = (best - reach) * gap
    if abs(lag) < step or 0 < -lag <= fresh.leads.max() + gap * bool(fresh.leads[0]):  # it may start from the gauge
        return ""
    forecast, changes = np.diff(fresh.values), np.diff([observed, sampled(readings, fresh.times + lag, step)])
    for half in (slice(len(forecast) // 2), slice(len(forecast) // 2, None)):
        own, shifted = fisher_z(correlations(forecast[half], changes[:, half]))
        if shifted < 1.3 or shifted - max(own, 0) < 0.5 + 30 / len(forecast):
            return ""
    return shift_advice(lag)
