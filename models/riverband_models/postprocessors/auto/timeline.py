"""Look-ups in the readings and forecasts around some issue times, in working units. Times are seconds since 1970."""

import numpy as np

from riverband_models.arrays import Floats, Ints
from riverband_models.cases import History, Site
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.postprocessors.auto.scale import compress, is_linear

NEVER = -(2**38)

_STRIDE = 2**40  # more seconds than any series spans, so that issue and time pack into one sortable key
_HINDCAST_AGE = 49 * HOUR  # an older forecast says little of the model's present error
_TIDE = 44_714  # seconds between high waters
_PERIODS = np.array([DAY, _TIDE, _TIDE, _TIDE, _TIDE])[:, None]
_WHOLE_PERIODS = _PERIODS * np.array([0, 0, 1, 2, 3])[:, None]


class Timeline:
    """The part of a history that forecasts issued from `first` to `last` can see.

    The readings start with one that is NaN, whose index 0 stands for "none".
    """

    def __init__(self, history: History, site: Site, first: int, last: int) -> None:
        linear, self.simulated, self.delay = is_linear(site), site.simulated, history.delay
        self.linear = linear
        self.step, self.forecast_step = round(site.reading_step * HOUR), round(site.forecast_step * HOUR)
        self.all_issues = history.issue_times  # the forecast in force may be older than the look-back
        start, end = history.reading_times.searchsorted((first - LOOKBACK, last + 1))
        values = history.readings[start:end]
        known = np.isfinite(values)
        self.times = np.concatenate([[NEVER], history.reading_times[start:end][known]])
        self.readings = np.concatenate([[np.nan], compress(values[known], linear)])
        if site.simulated:
            start, end = history.times.searchsorted((first - LOOKBACK, last + 1))
            self.first_issue, self.issue_times, counts = 0, np.array([NEVER]), np.array([end - start])
        else:
            self.first_issue, stop = history.issue_times.searchsorted((first - LOOKBACK, last + 1))
            self.issue_times = history.issue_times[self.first_issue : stop]
            starts = history.starts[self.first_issue : stop + 1]
            start, end, counts = starts[0], starts[-1], starts[1:] - starts[:-1]
        self.forecast_times = history.times[start:end]
        keys = np.repeat(np.arange(len(counts)) * _STRIDE, counts) + self.forecast_times
        self._keys = np.concatenate([[-4 * _STRIDE], keys, [2**62]])
        self._forecasts = np.concatenate([[np.nan], compress(history.forecasts[start:end], linear), [np.nan]])
        self.hindcasts = self._hindcasts()

    def latest(self, times: Ints, tolerance: int | Ints) -> Ints:
        """The index of the last reading at or before each time, if it is less than `tolerance` older."""
        index = self.times.searchsorted(times, side="right") - 1
        found: Ints = index * (times - self.times[index] < tolerance)
        return np.maximum(found, 0)

    def forecast_at(self, issue: Ints | int, times: Ints) -> Floats:
        """What each issue gave for each time; NaN outside its steps, or in a gap of them."""
        wanted = issue * _STRIDE + times
        left = np.maximum(self._keys.searchsorted(wanted, side="right") - 1, 0)
        offset = wanted - self._keys[left]
        right = left + (offset > 0)
        gap, low = self._keys[right] - self._keys[left], self._forecasts[left]
        between = low + offset / np.maximum(gap, 1) * (self._forecasts[right] - low)
        return np.where(gap <= 3 * self.forecast_step, between, np.nan)

    def same_phase(self, anchor: Ints, valid: Ints) -> Ints:
        """The last readings at the valid time's hour of the day (one row), and at its phase of the tide (four)."""
        if self.step >= DAY:  # such readings show neither
            return np.zeros((len(_PERIODS), len(anchor)), np.intp)
        time = self.times[anchor]
        back = (time - valid) * (anchor > 0) % _PERIODS + _WHOLE_PERIODS
        return np.minimum(self.latest(time - back + self.step // 2, self.step), anchor)

    def _hindcasts(self) -> Floats:
        """The model's value for the time of each reading, from the freshest forecast that had not seen it."""
        if self.simulated:
            return self.forecast_at(0, self.times)
        if not len(self.issue_times):
            return np.full(len(self.times), np.nan)
        issues = np.arange(len(self.issue_times)) * _STRIDE
        first = self._keys[self._keys.searchsorted(issues + self.issue_times, side="right")] - issues
        issue = np.maximum(np.minimum.accumulate(first[::-1])[::-1].searchsorted(self.times, side="right") - 1, 0)
        age = self.times - self.issue_times[issue]
        return np.where((age > 0) & (age <= _HINDCAST_AGE), self.forecast_at(issue, self.times), np.nan)
