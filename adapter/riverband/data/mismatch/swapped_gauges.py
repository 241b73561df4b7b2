"""Finding the gauge whose readings fit a location's forecasts far better than its own do."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverband.data.keys import stated_units
from riverband.data.mismatch.measures import correlations
from riverband.series import Series
from riverband.units import factor
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY

_MOST_CELLS = 4_000_000
_MOST_DAYS = 4000
_MOST_SERIES = 2000
_FIRST_DAYS = 2 * DAY


class _DailyMeans(NamedTuple):
    """The roots of a series' daily means. Days count from 1970."""

    days: Ints
    values: Floats


class GaugeSearch:
    """Every gauge's daily means on a sample of the days, which takes little room. They are read when first needed."""

    def __init__(self, gauges: Iterable[str], readings_of: Callable[[str], list[Series]]) -> None:
        """`readings_of` gives a gauge's series; none if they cannot be used."""
        self._rows, self._readings_of = {gauge: row for row, gauge in enumerate(sorted(gauges))}, readings_of
        self._fewest_days = 30 * math.log10(10 * len(self._rows) or 1)  # of many gauges, one fits longer by chance
        self._units = ""

    def better_than(self, own: str | None, forecasts_of: Callable[[], list[Series]], since: float = -math.inf) -> str:
        """The gauge that fits the forecasts well, with a third of the squared error of the `own` one; or nothing."""
        if len(self._rows) < 2 or own is None or len(self._sample[0]) < self._fewest_days:
            return ""
        days, table = self._sample
        forecast = _on_days(self._daily_means(forecasts_of()), days)
        paired = np.isfinite(forecast + table[self._rows[own]]) & (days >= since / DAY)
        if paired.sum() < self._fewest_days:
            return ""
        forecast, mine = forecast[paired], table[self._rows[own], paired].astype(float)
        errors = (mine - forecast) ** 2
        if errors.mean() <= 0.1 * forecast.var():
            return ""
        table = table[:, paired]
        shared = np.isfinite(table)
        counts = shared.sum(axis=1)
        others = np.where(shared, (table - forecast.astype(np.float32)) ** 2, 0).sum(axis=1)
        close = (counts >= self._fewest_days) & (others < 0.3 * counts * forecast.var())
        rows = np.flatnonzero(close & (others < 0.35 * (shared @ errors)))
        # A biased model has the size of some other river, but then not its rises and falls.
        unexplained = 1 - correlations(forecast, table[rows].astype(float))
        rows = rows[unexplained < 0.5 * (1 - correlations(forecast, np.where(shared[rows], mine, np.nan)))]
        return list(self._rows)[rows[(others[rows] / counts[rows]).argmin()]] if rows.size else ""

    @cached_property
    def _sample(self) -> tuple[Ints, Floats]:
        """Some days, and a row of values for each gauge."""
        most = min(max(_MOST_CELLS // len(self._rows), 365), _MOST_DAYS)
        kept = []
        for gauge in self._rows:
            means = self._daily_means(self._readings_of(gauge))
            keep = _thinned(means.days, most)
            kept.append(_DailyMeans(means.days[keep], means.values[keep]))
        days = np.unique(np.concatenate([one.days for one in kept]))
        days = days[_thinned(days, most)]
        return days, np.array([_on_days(one, days).astype(np.float32) for one in kept])

    def _daily_means(self, series: list[Series]) -> _DailyMeans:
        """Of all the series together; of an issued forecast, its first days only."""
        if not series:
            return _DailyMeans(np.empty(0, np.int32), np.empty(0))
        self._units = self._units or stated_units(series)
        is_issued = len(series) > 1 and series[0].header.issue_time is not None
        if is_issued:
            series = series[:: len(series) // _MOST_SERIES + 1]
        counts = np.array([len(one.times) for one in series])
        times, values = (np.concatenate([one[field] for one in series]) for field in (1, 2))
        times = times.astype("datetime64[s]", copy=False).view(np.int64)
        keep = (values > -90) & (values < 1e7)  # not the usual codes for a gap
        if is_issued:
            keep &= times < times[counts.cumsum() - counts].repeat(counts) + _FIRST_DAYS
        values = values * np.repeat([factor(one.header.units, self._units) or 1 for one in series], counts)
        days, place = np.unique(times[keep] // DAY, return_inverse=True)
        means = np.bincount(place, values[keep]) / np.bincount(place)
        return _DailyMeans(days.astype(np.int32), (np.sign(means) * np.sqrt(np.abs(means))).astype(np.float32))


def _thinned(days: Ints, most: int) -> Bools:
    """Every second, fourth or eighth day of the calendar, so that thinned series still share theirs."""
    keep: Bools = days % 2 ** max(math.ceil(math.log2(max(len(days), 1) / most)), 0) == 0
    return keep


def _on_days(means: _DailyMeans, days: Ints) -> Floats:
    values, held = np.full(len(days), np.nan), np.isin(means.days, days)
    values[days.searchsorted(means.days[held])] = means.values[held]
    return values
