"""The other gauges as further predictors: a shortlist for each location, and their series as a fit and a run take them.

The shortlist only saves work. The method decides on held-back cases which of its gauges to keep.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from riverband.data.keys import InputOrigin
from riverband.data.merging import issue_time_of, to_forecasts, to_observations
from riverband.data.records import ALWAYS, Observations
from riverband.notes import discard
from riverband.series import Series
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY

_LEADING, _SHORTLISTED = 5, 8  # so many rise before the location; the rest of the list rise on the same day
_LAGS, _AT_ONCE = 10, 32  # days; and gauges, since a product of large matrices is several times faster
_MOST_CELLS, _FEWEST_DAYS, _MOST_DAYS = 4_000_000, 730, 7300
_OLDEST_FORECAST = 7 * DAY


def as_track(series: Sequence[Series], origin: InputOrigin, simulated: bool) -> Observations:
    """A neighbour's readings, or for each time what its model last gave for it beforehand. Raises `UnitsError`."""
    if not (origin.modelled and series):
        track = to_observations(series, origin.units, discard)
        return Observations(track.times + origin.delay, track.values)
    series = [one for one in series if simulated and not one.header.member] or series  # not a live ensemble
    dated = sorted(((issue_time_of(one) or 0, one) for one in series), key=lambda pair: pair[0])
    issues = [ALWAYS if simulated else issue for issue, _ in dated]
    forecasts = to_forecasts([one for _, one in dated], issues, origin.units, discard)
    lead = forecasts.times - forecasts.issue_times.repeat(np.diff(forecasts.starts))
    latest_first = np.flatnonzero(simulated | ((lead > 0) & (lead <= _OLDEST_FORECAST)))[::-1]
    times, place = np.unique(forecasts.times[latest_first], return_index=True)
    return Observations(times + origin.delay, forecasts.mean[latest_first[place]])


class Shortlist(NamedTuple):
    """The gauges that a fit should try, chosen on nothing after `end`."""

    end: float
    gauges: tuple[str, ...]
    searched: int


class NeighbourSearch:
    """Compares the gauges' daily rises. It holds a row for each gauge, and nothing for each pair."""

    def __init__(self, gauges: Sequence[str], readings_of: Callable[[str], Observations]) -> None:
        self._gauges, self._readings_of = gauges, readings_of
        self._rows = {gauge: row for row, gauge in enumerate(gauges)}
        self._surprises_before, self._block = cache(self._surprises), lru_cache(_AT_ONCE)(self._likeness)

    def shortlist(self, gauge: str, end: float) -> Shortlist:
        """The gauges whose rises most often come before this one's, or with them."""
        block, place = divmod(self._rows[gauge], _AT_ONCE)
        likeness = self._block(int(min(end / DAY, self._last_day + 1)), block)[place].T.copy()
        likeness[self._rows[gauge]] = 0
        rows = np.flatnonzero(likeness.any(axis=1))
        leading = (likeness[rows, 1:-1] + likeness[rows, 2:] / 2).max(axis=1)  # a wave spreads over several days
        first, alike = (rows[np.argsort(-score)[:_SHORTLISTED]].tolist() for score in (leading, likeness[rows, 0]))
        chosen = list(dict.fromkeys(first[:_LEADING] + alike))[:_SHORTLISTED]
        return Shortlist(end, tuple(self._gauges[row] for row in sorted(chosen)), len(rows))

    def _likeness(self, end: int, block: int) -> Floats:
        """For each gauge of a block and each lag, the correlation with every gauge."""
        table = self._surprises_before(end)
        own = np.pad(table[block * _AT_ONCE :][:_AT_ONCE], ((0, 0), (0, _LAGS)))
        return np.tensordot(np.lib.stride_tricks.sliding_window_view(own, table.shape[1], axis=1), table, (2, 1))

    @cached_property
    def _daily_rises(self) -> list[tuple[Ints, Floats]]:
        """For each gauge, the days since 1970 on which the root of its daily mean has a known change, and that."""
        found = []
        for track in map(self._readings_of, self._gauges):
            known = np.isfinite(track.values)
            days, place = np.unique(track.times[known] // DAY, return_inverse=True)
            means = np.bincount(place, track.values[known]) / np.bincount(place)
            rises, next_day = np.diff(np.sign(means) * np.sqrt(np.abs(means))), np.diff(days) == 1
            found.append((days[1:][next_day].astype(np.int32), rises[next_day].astype(np.float32)))
        return found

    @cached_property
    def _last_day(self) -> int:
        return max(int(days.max(initial=-(2**30))) for days, _ in self._daily_rises)

    def _surprises(self, end: int) -> Floats:
        """A row of unit length for each gauge: the part of each day's rise that the day before did not foretell."""
        length = min(max(_MOST_CELLS // len(self._gauges), _FEWEST_DAYS), _MOST_DAYS)
        start = max(end - length, min(int(days.min(initial=end - 1)) for days, _ in self._daily_rises))
        table = np.zeros((len(self._gauges), end - start), np.float32)
        for row, (days, rises) in zip(table, self._daily_rises, strict=True):
            inside = (days >= start) & (days < end)
            if rises[inside].any():  # one flood, or one false reading, must not decide
                row[days[inside] - start] = np.arcsinh(rises[inside] / np.abs(rises[inside]).mean())
                row[1:] -= row[:-1] * (row[1:] @ row[:-1] / (row @ row))
                row /= np.linalg.norm(row)
        return table
