"""The measures by which both a run and an archive compare forecasts with readings, and the words for a finding."""

import math
import re
from typing import NamedTuple

import numpy as np

from riverband.data.records import ALWAYS, Observations, RawForecasts
from riverband.notes import Event, NoteSink
from riverband.times import format_duration
from riverband.units import factor, is_discharge, per_metre
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import HOUR

_NEVER = 2**62
COPIES = "the forecasts copy the readings. Give the model's own values, from before any reading replaced them"
FAR_IN_STEP = 2.7  # times too high or too low, where the two move together, as feet and metres would
SEASON_DAYS = 180
_BEYOND_BIAS = 20  # times; under the 35 of cubic feet, by the slack that `_UNITS` gives it
# The smaller unit first, the commonest pair first, and how far a model's own bias may hide the factor.
_UNITS = (
    ("ft3/s", "m3/s", 1.5), ("l/s", "m3/s", 1.5), ("cm", "m", 1.1), ("ML/d", "m3/s", 1.4), ("cm", "m", 1.4),
    ("ft", "m", 1.2), ("mm", "m", 1.4), ("cm", "ft", 1.2), ("mm", "cm", 1.1),
)  # fmt: skip


class Freshest(NamedTuple):
    """For each valid time, the value of the latest forecast. Times are in seconds."""

    times: Ints
    values: Floats
    leads: Ints  # 0 for a simulation

    @classmethod
    def of(
        cls, forecasts: RawForecasts, since: float, until: float, *, beyond: int = 0, last_rows: int = 0
    ) -> "Freshest":
        """From `since` to `until`, of the steps whose lead is longer than `beyond`; if given, of the `last_rows`."""
        times, values, issues = forecasts.times[-last_rows:], forecasts.mean[-last_rows:], forecasts.issue_times
        if not issues.size or issues[0] == ALWAYS:
            part = slice(times.searchsorted(since), times.searchsorted(until, side="right"))
            return cls(times[part], values[part], 0 * times[part])
        leads = times - issues.repeat(forecasts.starts[1:] - forecasts.starts[:-1])[-last_rows:]
        # A row gives way to any later issue that begins at or before its time.
        usable = np.where(leads > beyond, times, _NEVER)
        keep = usable <= until
        keep[:-1] &= times[:-1] < np.minimum.accumulate(usable[::-1])[-2::-1]
        rows = (keep & (times >= since) & (leads > beyond)).nonzero()[0]
        return cls(times[rows], values[rows], leads[rows])

    def take(self, keep: Bools | slice) -> "Freshest":
        """The chosen times."""
        return Freshest(self.times[keep], self.values[keep], self.leads[keep])


def median_gap(times: Ints) -> int:
    """The usual seconds between increasing times, of which there are two or more."""
    gaps = times[1:] - times[:-1]
    gaps.sort()
    return int(gaps[(len(gaps) - 1) // 2])


def known(readings: Observations, since: float, until: float) -> Observations:
    """The readings from `since` to `until` that have a value."""
    keep = np.isfinite(readings.values) & (readings.times >= since) & (readings.times <= until)
    return Observations(readings.times[keep], readings.values[keep])


def sampled(readings: Observations, times: Ints, step: int) -> Floats:
    """The readings interpolated to the times; NaN where none lies within half of their `step`."""
    nearest = readings.times.take(readings.times.searchsorted(times - step // 2), mode="clip")
    values: Floats = np.interp(times, readings.times, readings.values)
    values[np.abs(nearest - times) > step // 2] = np.nan
    return values


def correlations(forecast: Floats, readings: Floats) -> Floats:
    """Of the forecast with each row of readings, over the places where both have a value; 0 if either is constant."""
    both = np.isfinite(readings + forecast)
    x, y, count = np.where(both, forecast, 0), np.where(both, readings, 0), np.maximum(both.sum(axis=-1), 1)
    sum_x, sum_y = x.sum(axis=-1), y.sum(axis=-1)
    covariance = np.einsum("...i,...i", x, y) - sum_x * sum_y / count
    variances = (np.einsum("...i,...i", x, x) - sum_x**2 / count) * (np.einsum("...i,...i", y, y) - sum_y**2 / count)
    found: Floats = np.where(variances > 1e-24, covariance / np.sqrt(np.maximum(variances, 1e-24)), 0)
    return found


def fisher_z(correlation: Floats) -> Floats:
    """A correlation on the scale on which its sampling error is constant (Fisher, 1921)."""
    return np.arctanh(np.minimum(np.maximum(correlation, -0.995), 0.995))


def copied_share(forecast: Floats, readings: Floats) -> tuple[float, int]:
    """The share of the readings' larger changes that the forecast hits to five digits, and the number of those.

    Any forecast hits a river that stands still, and a rounded one often hits a small change.
    """
    change = np.abs(readings[1:] - readings[:-1])
    large = (change > change.mean()) & (change > 1e-3 * np.abs(readings[1:])) if change.size else change > 0
    hit = np.abs(forecast[1:] - readings[1:]) <= 1e-5 * np.abs(readings[1:])
    count = int(large.sum())
    return float((hit & large).sum()) / max(count, 1), count


def warn_of_mismatch(text: str, notify: NoteSink) -> None:
    """Send a finding, if there is one."""
    if text:
        notify(Event.MISMATCH, f"mismatch: {text}")


def is_mere_bias(finding: str) -> bool:
    """Whether a finding may be only a poor model or threshold. Of two units, the factor must be beyond any model's."""
    if ratio := re.search(r"(?:are|vary) ([\d.e+]+) times", finding):
        return float(ratio[1]) < _BEYOND_BIAS or ". Are the " not in finding
    return "is far outside the readings" in finding


def explained(ratio: float, units: str, names: tuple[str, str] = ("forecasts", "readings")) -> str:
    """The units that would make the first of the `names` so many times the second; empty if there are none."""
    for small, large, slack in _UNITS:
        is_possible = not (per_metre(units) if is_discharge(small) else is_discharge(units))
        if is_possible and abs(abs(math.log(ratio)) - math.log(factor(large, small) or 1)) < math.log(slack):
            first, second = (small, large) if ratio > 1 else (large, small)
            return f"Are the {names[0]} in {first} and the {names[1]} in {second}?"
    return ""


def times_as_high(ratio: float) -> str:
    """A ratio of forecasts to readings, in words."""
    high, low = ("forecasts", "readings") if ratio > 1 else ("readings", "forecasts")
    return f"the {high} are {float(f'{max(ratio, 1 / ratio):.2g}'):g} times the {low}"


def lying_apart(offset: float, units: str) -> str:
    """A difference of forecasts and readings, in words."""
    amount = f"{abs(offset):.3g} {units}".rstrip()
    return f"the forecasts lie {amount} {'above' if offset > 0 else 'below'} the readings"


def shift_advice(seconds: int) -> str:
    """The warning for readings that fit better so many seconds earlier."""
    text = f"the readings seem {format_duration(abs(seconds) / HOUR)} {'late' if seconds > 0 else 'early'}"
    shift = format_duration(-seconds / HOUR)
    return f"{text} against the forecasts. Check --timezone, or set observed: {{shift: {shift}}} in the config"


def threshold_mismatch(levels: dict[str, float], low: float, high: float, units: str, *, days: float) -> str:
    """The thresholds that lie far outside readings from `low` to `high`. The fewer the `days`, the further is far."""
    span, metre = high - low, per_metre(units)
    above = 5 if days >= 3 * 365 else 10 if days >= 365 else 100 if days >= SEASON_DAYS else math.inf
    ceiling = high + min(above * span if span > 0 else math.inf, 30 * metre or math.inf)
    if metre:
        floor = low - (max(span, metre) if days >= 365 else 15 * metre)
    elif low > 0:
        floor = low / (3 if days >= 365 else 30) if days >= 5 else -math.inf
    else:
        floor = low - 5 * span if days >= 365 and span > 0 else -math.inf
    far = [f"{name} ({level:.4g})" for name, level in levels.items() if level > ceiling or (level < floor and level)]
    if not far:
        return ""
    text = f"threshold {', '.join(far)} is far outside the readings, {low:.4g} to {high:.4g}{f' {units}'.rstrip()}"
    return f"{text}. Check its units and datum"
