"""What the checks share: one gauge's readings beside its model's values, and the form of a verdict."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverband.data.plausibility import ObservedRange
from riverband.data.records import Observations, RawForecasts
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR

NEVER = 2**62
NEARBY = 4 * DAY  # what `auto` leaves of the 30 days, before the oldest of its recent errors

# The shares of the band that take a suspect reading as true.
FALL, RISE, LASTING_RISE = 0.2, 0.45, 0.8

_HINDCAST_AGE = 3 * DAY
_SMALL_FLOW = 0.02  # of the mean: far below this, ratios of flows mean nothing


class Doubt(NamedTuple):
    """Suspect readings, and when they count as such. Times are seconds since 1970.

    A run sees 30 days. So that a replay equals it, a doubt ends when the oldest data behind it leave those.
    """

    first: int  # the first and the last suspect reading
    last: int
    value: float
    reason: str
    since: int  # it holds once the reading of this time has arrived,
    until: int  # and until that of this time has
    oldest: int  # the earliest data that it rests on
    credence: float = 0.0  # the share of the band that takes the readings as true; none for a proven fault
    confirmed_by: float = np.inf  # a forecast that starts this high lifts the doubt
    raised_by: float = -np.inf  # it holds only for a forecast that starts higher
    series: str = ""  # a further predictor's name

    def holds_for(self, start: Floats) -> Bools:
        """For forecasts that start at these values, whether they leave the doubt standing."""
        return (self.raised_by < start) & (start < self.confirmed_by)


class Gauge:
    """Readings as levels: each is a value that held from its first reading to its last."""

    def __init__(
        self, readings: Observations, step: float, bounds: ObservedRange, model: RawForecasts | None, model_step: float
    ) -> None:
        if bounds.high <= bounds.low:  # a record that never moved says nothing of the river's size
            bounds = ObservedRange.unknown(signed=bounds.signed)
        known = readings.values == readings.values
        self.times, self.values = readings.times[known], readings.values[known]
        self.step, self.bounds, self.model, self._model_step = round(step * HOUR), bounds, model, model_step
        changed = np.ones(len(self.values) + 1, bool)
        np.not_equal(self.values[1:], self.values[:-1], out=changed[1:-1])
        self.edges = changed.nonzero()[0]  # each level's first reading, then their number
        self.levels, self.starts = self.values[self.edges[:-1]], self.times[self.edges[:-1]]
        self.moves = np.zeros(len(self.levels))  # to each level from the one before
        np.subtract(self.levels[1:], self.levels[:-1], out=self.moves[1:])

    @cached_property
    def hindcasts(self) -> Floats:
        """The model's value for the time of each reading; NaN where there is none."""
        if self.model is None or not self.model.times.size:
            return np.full(len(self.times), np.nan)
        issue = self.model.freshest(self.times)
        values = self.model.interpolate(self.model.mean, issue, self.times, 3 * self._model_step * HOUR)
        issued = self.model.issue_times[issue]
        usable = (issue >= 0) & (self.model.is_simulation | (self.times - issued <= _HINDCAST_AGE))
        return np.where(usable, values, np.nan)

    def usual(self, sizes: Floats, levels: Ints) -> Floats:
        """The median of the `sizes` of the few levels before each of these; what is not nearby counts as zero."""
        count = min(max(NEARBY // self.step - 1, 3), 9) | 1
        before = levels[:, None] - np.arange(1, count + 1)
        left = self.times[self.edges.take(before, mode="clip") - 1]  # the reading from which each move was made
        table = sizes.take(before, mode="clip") * ((before >= 1) & (left >= self.starts[levels, None] - NEARBY))
        table.sort(axis=1)
        median: Floats = table[:, count // 2]
        return median

    def ordinary_flow(self, recent: Floats) -> float:
        """The mean of the record, or without one of the recent readings."""
        return self.bounds.mean if self.bounds.is_known else float(recent.mean())

    def scaled(self, values: Floats, ordinary: float) -> Floats:
        """Values in which the river and a biased model move alike: logarithms, unless they can be negative."""
        if self.bounds.signed:
            return values
        return np.log(np.maximum(values, 0) + max(_SMALL_FLOW * ordinary, 1e-30))

    def unscaled(self, value: float, ordinary: float) -> float:
        """The inverse of `scaled`."""
        return value if self.bounds.signed else float(np.exp(value)) - _SMALL_FLOW * ordinary

    @property
    def spread(self) -> float:
        """How far the record's mean lies above its lowest reading; 0 without a record."""
        return self.bounds.mean - self.bounds.low if self.bounds.is_known else 0.0

    @property
    def flood_on_dry_bed(self) -> float:
        """A river that is often dry stays so through its model's smaller floods, but hardly through one this high."""
        return max(self.bounds.high / 4, 5 * self.bounds.mean)

    def is_habit(self, level: int) -> bool:
        """Whether the river has lately made this move by habit, as it does below a power station."""
        start, move, value = self.starts[level], self.moves[level], self.levels[level]
        if value <= 0 < self.bounds.low:
            return False
        if self.step >= DAY:
            week = int(self.times.searchsorted(start - 7 * DAY))
            before = week > 0 and self.times[week] == start - 7 * DAY and self.times[week - 1] >= start - 8 * DAY
            then = self.values[week - 1 : week + 1]
            return bool(value and before and np.abs(then - (value - move, value)).max() < 0.25 * abs(move))
        first, last = self.times.searchsorted((start - NEARBY, start - DAY // 2))
        values = self.values[first:last]
        # A faulty sensor flickers; a turbine stays on or off for a while.
        held = np.minimum((values[1:-1] - values[:-2]) / move, (values[2:] - values[:-2]) / move) > 0.5
        held &= np.abs(values[1:-1] - value) < abs(move) / 2
        days = (start - self.times[first + 1 : max(last - 1, 0)][held] + DAY // 2) // DAY
        return len(set(days.tolist())) >= 2
