"""Annual and seasonal maxima of a series, and tests of whether they are a fair sample of one unchanging river.

Maxima are taken only from the years that are complete enough to have seen their flood.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints, Times, mean_ranks
from riverband_models.durations import DAY

MIN_COVERAGE = 0.9
_ORDERS = 2000  # random orders of the years, from which the p-value of a step is taken
_GAUGED_RUN = 3  # so many years in a row are a gauge's record
_LONE_GAP = 3  # years without a value on each side of a lone flood
_BY_CHANCE = 0.1  # lenient, since scattered early years are most often known for their floods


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


class Step(NamedTuple):
    """The likeliest change in a record."""

    before: int  # the number of values before it
    statistic: float  # Pettitt's K
    chance: float  # of so large a statistic without a change


def likeliest_step(values: Floats) -> Step:
    """Pettitt's (1979) test: K is the largest |Σ sign(later − earlier)| over all the ways to cut the record in two.

    The p-value comes from random orders, since Pettitt's approximation misses many steps in short records.
    """
    sums = np.abs(np.cumsum(2 * mean_ranks(values) - len(values) - 1))[:-1]
    as_large = _ORDERS - _statistics_without_step(len(values)).searchsorted(sums.max())
    return Step(int(sums.argmax()) + 1, float(sums.max()), float(as_large + 1) / (_ORDERS + 1))


@lru_cache(maxsize=256)
def _statistics_without_step(size: int) -> Floats:
    scores = np.tile(2.0 * np.arange(1, size + 1) - size - 1, (_ORDERS, 1))
    return np.sort(np.abs(np.random.default_rng(0).permuted(scores, axis=1).cumsum(axis=1)).max(axis=1))


def historical_floods(years: Ints, values: Floats) -> Bools:
    """Which maxima seem to be on record because they were large, and not because a gauge was running.

    These are scattered years before the gauged record that are too large for chance (a rank-sum test), and later lone
    years among the largest tenth. The years must be in order.
    """
    from scipy.stats import mannwhitneyu

    found = np.zeros(len(years), bool)
    runs = np.flatnonzero(years[_GAUGED_RUN - 1 :] - years[: 1 - _GAUGED_RUN] == _GAUGED_RUN - 1)
    if not runs.size:
        return found
    first = int(runs[0])
    if 0 < 2 * first < years[first] - years[0]:
        test = mannwhitneyu(values[:first], values[first:], alternative="greater")
        found[:first] = test.pvalue <= _BY_CHANCE
    apart = np.diff(years, prepend=-np.inf, append=np.inf) > _LONE_GAP
    return found | (apart[:-1] & apart[1:] & (mean_ranks(values) > (1 - _BY_CHANCE) * len(values)))
