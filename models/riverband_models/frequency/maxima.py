"""Annual and seasonal maxima of a series, from the years that are complete enough to have seen their flood."""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Floats, Ints, Times
from riverband_models.durations import DAY

MIN_COVERAGE = 0.9


class AnnualMaxima(NamedTuple):
    """A row for each complete year. A year is named after the calendar year in which it begins."""

    years: Ints
    values: Floats
    times: Times  # when each maximum was first reached
    means: Floats  # the mean of the year's daily means
    left_out: Ints  # the incomplete years between the first reading and the last
    left_out_peaks: Floats  # the highest reading of each of those, NaN where it has none


class Daily(NamedTuple):
    """A row for each day that has a reading."""

    days: Times
    means: Floats
    peaks: Floats
    peak_times: Times


def daily(times: Times | Ints, values: Floats) -> Daily:
    """Each day's mean and peak, so that a record counts alike before and after its gauge began to report more often.

    Times are `datetime64` or whole seconds since 1970, in any order. Values that are not finite are missing.
    """
    values = np.asarray(values, dtype=float)
    present = np.isfinite(values)
    seconds = np.asarray(times).astype("datetime64[s]").astype(np.int64)[present]
    order = np.argsort(seconds, kind="stable")
    seconds, values = seconds[order], values[present][order]
    days, first, counts = np.unique(seconds // DAY, return_index=True, return_counts=True)
    peaks = np.maximum.reduceat(values, first)
    at_peak = np.flatnonzero(values == np.repeat(peaks, counts))
    peak_times = seconds[at_peak[at_peak.searchsorted(first)]].astype("datetime64[s]")
    return Daily(days.astype("datetime64[D]"), np.add.reduceat(values, first) / counts, peaks, peak_times)


def annual_maxima(
    times: Times | Ints, values: Floats, *, start_month: int = 10, months: int = 12, min_coverage: float = MIN_COVERAGE
) -> AnnualMaxima:
    """The largest value in the `months` months from `start_month` of every year.

    A year is complete when at least `min_coverage` of those days have a reading.

    Args:
        times: `datetime64` or whole seconds since 1970, in any order.
        values: The readings; those that are not finite are missing.
        start_month: The first month of the year or season, 1 to 12.
        months: Its length, 1 to 12.
        min_coverage: A share above 0 and up to 1.

    Returns:
        The maxima of the complete years, and the years left out.

    Raises:
        ValueError: If an option is out of range.

    Example:
        >>> days = np.arange("2001", "2003", dtype="datetime64[D]")
        >>> annual_maxima(days, np.arange(730.0), start_month=1).values.tolist()
        [364.0, 729.0]
    """
    return maxima_of_days(daily(times, values), start_month=start_month, months=months, min_coverage=min_coverage)


def maxima_of_days(record: Daily, *, start_month: int, months: int, min_coverage: float) -> AnnualMaxima:
    """`annual_maxima` of a record that is already reduced to days."""
    if not (1 <= start_month <= 12 and 1 <= months <= 12 and 0 < min_coverage <= 1):
        raise ValueError("start_month and months run from 1 to 12, and min_coverage from above 0 to 1")
    calendar_years = record.days.astype("datetime64[Y]").astype(np.int64)
    years = np.arange(calendar_years[0] - 1, calendar_years[-1] + 1) if calendar_years.size else calendar_years
    opens = (12 * years + start_month - 1).astype("datetime64[M]")
    start, end = opens.astype("datetime64[D]"), (opens + np.timedelta64(months, "M")).astype("datetime64[D]")
    first, last = record.days.searchsorted(start), record.days.searchsorted(end)
    complete = (last - first) / (end - start).astype(np.int64) >= min_coverage
    incomplete = ~complete & (last > 0) & (first < record.days.size)
    spans = list(zip(first[complete], last[complete], strict=True))
    highest = np.array([a + record.peaks[a:b].argmax() for a, b in spans], dtype=np.int64)
    gaps = zip(first[incomplete], last[incomplete], strict=True)
    return AnnualMaxima(
        years=years[complete] + 1970,
        values=record.peaks[highest],
        times=record.peak_times[highest],
        means=np.array([record.means[a:b].mean() for a, b in spans]),
        left_out=years[incomplete] + 1970,
        left_out_peaks=np.array([record.peaks[a:b].max() if b > a else np.nan for a, b in gaps]),
    )
