"""Forecasts as one series beside the readings, and the measures that compare the two."""

from typing import NamedTuple

import numpy as np

from riverband.data.records import ALWAYS, Observations, RawForecasts
from riverband_models.arrays import Bools, Floats, Ints

_NEVER = 2**62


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


def evened(values: Floats) -> Floats:
    """The root of the height above the lowest values, so that neither one flood nor one spike decides a correlation."""
    ordered = np.sort(values)
    low, high = ordered[len(values) // 200], ordered[-1 - len(values) // 200]
    roots: Floats = np.sqrt(np.minimum(np.maximum(values, low), high) - low)
    return roots


def correlations(forecast: Floats, readings: Floats) -> Floats:
    """Of the forecast with each row of readings, over the places where both have a value; 0 if either is constant."""
    both = np.isfinite(readings + forecast)
    x, y, count = np.where(both, forecast, 0), np.where(both, readings, 0), np.maximum(both.sum(axis=-1), 1)
    sum_x, sum_y = x.sum(axis=-1), y.sum(axis=-1)
    covariance = np.einsum("...i,...i", x, y) - sum_x * sum_y / count
    variances = (np.einsum("...i,...i", x, x) - sum_x**2 / count) * (np.einsum("...i,...i", y, y) - sum_y**2 / count)
    found: Floats = np.where(variances > 1e-24, covariance / np.sqrt(np.maximum(variances, 1e-24)), 0)
    return found


def copied_share(forecast: Floats, readings: Floats) -> tuple[float, int]:
    """The share of the readings' larger changes that the forecast hits to five digits, and the number of those.

    Any forecast hits a river that stands still, and a rounded one often hits a small change.
    """
    change = np.abs(readings[1:] - readings[:-1])
    large = (change > change.mean()) & (change > 1e-3 * np.abs(readings[1:])) if change.size else change > 0
    hit = np.abs(forecast[1:] - readings[1:]) <= 1e-5 * np.abs(readings[1:])
    count = int(large.sum())
    return float((hit & large).sum()) / max(count, 1), count
