"""One location's readings and forecasts, arranged for look-up. Times are whole seconds since 1970, UTC."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR

ALWAYS = -(2**38)  # the issue time of a continuous simulation: before any real time
STALE_STEPS = 3
HINDCAST_AGE = 2 * DAY  # an older forecast no longer says what the river should be doing
_NEVER = 2**63 - 1
_MEAN_COVERAGE = 0.75  # the share of its readings that a mean needs
_STRIDE = 2**40  # more seconds than any series spans, so that issue and time pack into one sortable key


def usual_step(times: Ints) -> float | None:
    """The median gap between increasing times, in hours."""
    gaps = np.diff(times)
    gaps = np.sort(gaps[gaps > 0])
    return float(gaps[(len(gaps) - 1) // 2]) / HOUR if gaps.size else None


class Observations(Struct, frozen=True):
    """Readings in time order. Missing ones are left out; NaN marks one that arrived but is impossible."""

    times: Ints
    values: Floats

    def between(self, start: float, end: float) -> "Observations":
        """The readings from `start` to `end`, both included."""
        keep = slice(self.times.searchsorted(start), self.times.searchsorted(end, side="right"))
        return Observations(self.times[keep], self.values[keep])

    def at(self, times: Ints) -> Floats:
        """The readings at exactly these times."""
        return self.latest(times, 0)[1]

    def around(self, times: Ints, step: float) -> Floats:
        """The readings at these times, of a forecast with this step in hours; off the grid, from those next to them.

        A reading that is merely missing from a regular series is not made up.
        """
        values, right = self.at(times), self.times.searchsorted(times)
        off = ((right > 0) & (right < len(self.times)) & np.isnan(values)).nonzero()[0]
        if not off.size:
            return values
        right, gaps = right[off], np.diff(self.times)
        since, until = times[off] - self.times[right - 1], self.times[right] - times[off]
        usual = np.sort(gaps.take(right[:, None] + np.arange(-3, 2), mode="clip"), axis=1)[:, 2]
        reach = np.minimum(np.maximum(usual, HOUR), step * HOUR)
        low, high = self.values[right - 1], self.values[right]
        nearest = np.where(np.minimum(since, until) < reach / 2, np.where(since < until, low, high), np.nan)
        found = np.where(since + until <= 1.5 * reach, low + (high - low) * since / (since + until), nearest)
        values[off] = np.where((until == 0) | ((since % usual == 0) & (until % usual == 0)), np.nan, found)
        return values

    def means(self, step: float, over: float) -> "Observations":
        """At each reading, the mean of the `over` hours up to it, if readings come at a finer `step` than that."""
        if over < 1.5 * step or not self.times.size:
            return self
        known = np.isfinite(self.values)
        first = self.times.searchsorted(self.times - round(over * HOUR), side="right")
        # Each window is summed by itself, so that no earlier reading touches a digit.
        edges = np.column_stack([first, np.arange(1, len(first) + 1)]).ravel()
        total = np.add.reduceat(np.append(np.where(known, self.values, 0), 0), edges)[::2]
        counted = np.append(0, known.cumsum())
        count = counted[1:] - counted[first]
        enough = count >= _MEAN_COVERAGE * over / step
        return Observations(self.times, np.where(enough & known, total / np.maximum(count, 1), np.nan))

    def latest(self, times: Ints, max_age: float) -> tuple[Ints, Floats]:
        """The time and value of the last reading at or before each time; NaN if it is over `max_age` seconds old."""
        if not self.times.size:
            return times, np.full(times.shape, np.nan)
        index = self.times.searchsorted(times, side="right") - 1
        found = self.times[index]
        fresh = (index >= 0) & (times - found <= max_age)
        return np.where(fresh, found, times), np.where(fresh, self.values[index], np.nan)


NO_READINGS = Observations(np.empty(0, np.int64), np.empty(0))


class RawForecasts(Struct, frozen=True):
    """Forecasts with a row per issue and valid time, in that order. A simulation is one issue, at `ALWAYS`."""

    issue_times: Ints
    starts: Ints  # each issue's first row, then the number of rows
    times: Ints
    members: Floats  # a column a member, NaN where it has no value; every row has one value at least
    mean: Floats
    keys: Ints

    @classmethod
    def build(cls, issue_times: Ints, counts: Sequence[int] | Ints, times: Ints, members: Floats) -> "RawForecasts":
        """Arrange rows that are already in order, `counts` of them an issue; those without any value are dropped."""
        issue = np.repeat(np.arange(len(issue_times)), counts)
        present = np.isfinite(members)
        if present.all():
            mean = members.sum(axis=1) / members.shape[1]
        else:
            keep = present.any(axis=1)
            issue, times, members, present = issue[keep], times[keep], members[keep], present[keep]
            mean = np.where(present, members, 0).sum(axis=1) / present.sum(axis=1)
        starts = issue.searchsorted(np.arange(len(issue_times) + 1))
        return cls(issue_times, starts, times, members, mean, issue * _STRIDE + times)

    def is_ensemble(self) -> Bools:
        """For each issue, whether it has a second member at any step."""
        if self.members.shape[1] == 1:
            return np.zeros(len(self.issue_times), bool)
        several = np.append(0, (np.isfinite(self.members).sum(axis=1) > 1).cumsum())
        return np.diff(several[self.starts]) > 0

    @property
    def is_simulation(self) -> bool:
        """Whether this is one continuous simulation."""
        return len(self.issue_times) == 1 and bool(self.issue_times[0] == ALWAYS)

    def usual_step(self) -> float:
        """The hours between the steps of the first forecasts."""
        return usual_step(self.times[:5000]) or 24.0

    def freshest(self, times: Ints) -> Ints:
        """For each time, the latest issue whose steps ahead begin by then; -1 if there is none."""
        first = self.after(np.arange(len(self.issue_times)), self.issue_times)
        reach = np.where(first < self.starts[1:], self.times.take(first, mode="clip"), _NEVER)
        return np.minimum.accumulate(reach[::-1])[::-1].searchsorted(times, side="right") - 1

    def hindcasts(self, times: Ints, step: float) -> Floats:
        """The model's value for each time, from the simulation or the freshest earlier forecast; NaN without one."""
        if not self.times.size:
            return np.full(len(times), np.nan)
        issue = self.freshest(times)
        usable = (issue >= 0) & (self.is_simulation | (times - self.issue_times[issue] <= HINDCAST_AGE))
        return np.where(usable, self.interpolate(self.mean, issue, times, STALE_STEPS * step * HOUR), np.nan)

    def first_values(self, times: Ints) -> Floats:
        """For each time, the next value of the forecast then in force; NaN if there is none."""
        issue = self.issue_times.searchsorted(times, side="right") - 1
        row = self.after(issue, times)
        return np.where((issue >= 0) & (row < self.starts[issue + 1]), np.append(self.mean, np.nan)[row], np.nan)

    def after(self, issue: Ints, times: Ints) -> Ints:
        """The first row of each issue that is later than the time, or the row after that issue's last."""
        return self.keys.searchsorted(issue * _STRIDE + times, side="right")

    def interpolate(self, values: Floats, issue: Ints, times: Ints, max_gap: float) -> Floats:
        """`values` (the mean, or the members) of each issue at each time; NaN outside it, or in a gap of it."""
        wanted = issue * _STRIDE + times
        left = np.maximum(self.keys.searchsorted(wanted, side="right") - 1, 0)
        offset = wanted - self.keys[left]
        right = np.minimum(left + (offset > 0), len(self.keys) - 1)
        gap = self.keys[right] - self.keys[left]
        share = np.where((offset >= 0) & (offset <= gap) & (gap <= max_gap), offset / np.maximum(gap, 1), np.nan)
        if values.ndim > 1:
            share = share[..., None]
        result: Floats = values[left] + share * (values[right] - values[left])
        return result


class Record(Struct, frozen=True):
    """Everything that cases are built from, cleaned and in the model's units."""

    readings: Observations
    forecasts: RawForecasts
    inputs: dict[str, Observations] = {}
    doubtful: Ints | None = None  # the keys of forecast rows that were impossible, and have been set to zero

    def observed_at(self, valid: Ints) -> Floats:
        """What came of forecasts for these times. It may rest on a later reading, so it is never a predictor."""
        return self.readings.around(valid, self.forecasts.usual_step())
