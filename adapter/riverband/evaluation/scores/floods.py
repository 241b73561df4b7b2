"""Verification by flood: which crossings of a threshold had a warning, how early, and at how many false alarms.

As in FEWS, an issue raises an alert if its probability is above the alert probability at any step.
"""

from collections.abc import Iterator
from math import nan
from typing import NamedTuple

import numpy as np

from riverband.data.pairing import STALE_STEPS
from riverband.data.records import Observations, usual_step
from riverband.evaluation.scores.cases import RAW, Pairs, VerificationData
from riverband.evaluation.scores.tables import FloodCount, FloodResults, FloodRow, Outcome
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR

_OTHER_PROBABILITIES = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7)
_SAME_FLOOD = DAY  # a river that is above the threshold again so soon has not crossed it anew
_LONGEST_GAP = 7 * DAY  # without readings, inside one flood
_GRACE = 3 * DAY  # an alert may begin this early or end this late, or by the longest lead, and not be false
ROUNDING = 1e-9  # a probability that is no further above the alert probability raises no alert


class _Issues(NamedTuple):
    times: Ints
    starts: Ints  # each one's first case
    reach: Ints  # its last valid time
    gap: float  # the usual seconds from one to the next


class _Flood(NamedTuple):
    crossed: int
    ended: int
    earliest: int  # when the river may have crossed; before `crossed` only after a gap in the readings
    level: float
    peak: float
    suspect: bool  # all its readings are
    cases: Ints  # the forecasts of its time that were issued before it
    after: float  # the end of the flood before


def verify_floods(verification: VerificationData, alert_probability: float, *, others: bool = False) -> FloodResults:
    """Count each method's warnings and the raw forecast's, at the alert probability and if asked at `others` too."""
    probabilities = sorted({alert_probability, *(_OTHER_PROBABILITIES if others else ())})
    pairs, results = verification.pairs, FloodResults(alert_probability, [], {})
    readings, step = _river(verification), (usual_step(verification.readings.times) or 24.0) * HOUR
    times, starts = np.unique(pairs.issue_time, return_index=True)
    issues = _Issues(times, starts, np.maximum.reduceat(pairs.valid_time, starts), (usual_step(times) or 0) * HOUR)
    forecasts = verification.methods | {RAW: raw} if (raw := verification.references.get(RAW)) else verification.methods
    for column, threshold in enumerate(verification.thresholds):
        levels = pairs.levels[starts, column]
        floods, flooded = _floods(readings, verification.doubted, step, pairs, issues, levels)
        for method, scores in forecasts.items():
            alerts = _Alerts(pairs, issues, scores.exceedance[:, column], floods, flooded)
            for probability in probabilities:
                results.counts[threshold, method, probability] = alerts.count(probability)
            rows = alerts.rows((verification.location, threshold, method), alert_probability, levels, readings)
            results.rows.extend(sorted(rows, key=lambda row: row.crossed_at or row.warned_at or 0))
    return results


def _river(verification: VerificationData) -> Observations:
    """The readings, and the values that the cases took from them between two reading times."""
    readings, pairs = verification.readings, verification.pairs
    times, values = np.append(readings.times, pairs.valid_time), np.append(readings.values, pairs.observed)
    known = np.isfinite(values)
    times, first = np.unique(times[known], return_index=True)
    return Observations(times, values[known][first])


def _floods(
    readings: Observations, doubted: Observations, step: float, pairs: Pairs, issues: _Issues, levels: Floats
) -> tuple[list[_Flood], Bools]:
    """The crossings of the verified period, and for each issue whether the river was above within its reach."""

    def level_at(times: Ints) -> Floats:
        return levels[np.maximum(issues.times.searchsorted(times) - 1, 0)]  # a refit can move a threshold

    # A suspect rise may be the flash flood that no forecast saw, and leaving it out would hide a miss.
    rises = doubted.values > level_at(doubted.times)
    times, unique = np.unique(np.append(doubted.times[rises], readings.times), return_index=True)
    values, suspect = np.append(doubted.values[rises], readings.values)[unique], unique < rises.sum()
    level = level_at(times)
    above = np.flatnonzero(values > level)
    if not above.size:
        return [], np.zeros(len(issues.times), bool)
    apart = np.diff(times[above]) > np.where(np.diff(above) > 1, _SAME_FLOOD, max(_LONGEST_GAP, STALE_STEPS * step))
    first, last = above[np.append(True, apart)], above[np.append(apart, True)]
    flooded = times[first].searchsorted(issues.reach, side="right") > times[last].searchsorted(issues.times)
    order = pairs.valid_time.argsort(kind="stable")
    valid, floods = pairs.valid_time[order], []
    for number in np.flatnonzero((first > 0) & (times[first] > issues.times[0]) & (times[first] <= valid[-1])):
        start, end = first[number], last[number]
        crossed, ended, before = int(times[start]), int(times[end]), int(times[start - 1])
        opens = valid.searchsorted(crossed)  # a flood between two steps belongs to the later one
        cases = np.sort(order[opens : valid.searchsorted(max(ended, valid[opens]), side="right")])
        floods.append(
            _Flood(
                crossed,
                ended,
                crossed if crossed - before <= STALE_STEPS * step else before + round(step),
                float(level[start]),
                float(values[start : end + 1].max()),
                bool(suspect[start : end + 1].all()),
                cases[pairs.issue_time[cases] < crossed],
                float(times[last[number - 1]]) if number else -np.inf,
            )
        )
    return floods, flooded


class _Alerts:
    """One forecast's probabilities for one threshold, against the floods."""

    def __init__(self, pairs: Pairs, issues: _Issues, chance: Floats, floods: list[_Flood], flooded: Bools) -> None:
        self._issues, self._floods, self._flooded = issues, floods, flooded
        self._highest = np.fmax.reduceat(chance, issues.starts)
        self._checked = np.fmax.reduceat(np.where(np.isnan(pairs.observed), nan, chance), issues.starts)
        self._follows = np.append(False, issues.times[1:] <= issues.reach[:-1] + issues.gap)
        self._grace = max(_GRACE, int((issues.reach - issues.times).max()))
        self._before = [self._leading_to(flood, pairs, chance) for flood in floods]

    def _leading_to(self, flood: _Flood, pairs: Pairs, chance: Floats) -> tuple[Ints, Floats]:
        """The times of the issues that forecast a flood's time, and the probability that each gave."""
        cases = flood.cases[np.isfinite(chance[flood.cases])]
        times, starts = np.unique(pairs.issue_time[cases], return_index=True)
        if not cases.size:
            return times, np.empty(0)
        # An alert during the flood before is a warning of this one only if it is about this one's time.
        any_step = self._highest[self._issues.times.searchsorted(times)]
        return times, np.where(times <= flood.after, np.maximum.reduceat(chance[cases], starts), any_step)

    def _warnings(self, probability: float) -> Iterator[tuple[Outcome, int | None, float]]:
        """For each flood: its outcome, the start of the alert that still stood when it came, and the hours between."""
        for flood, (times, chances) in zip(self._floods, self._before, strict=True):
            calm = np.flatnonzero(chances <= probability + ROUNDING)
            start = calm[-1] + 1 if calm.size else 0
            if start < len(times):
                yield Outcome.WARNED, int(times[start]), max(flood.earliest - int(times[start]), 0) / HOUR
            else:
                yield Outcome.MISSED if times.size else Outcome.NOT_FORECAST, None, nan

    def _needless(self, probability: float) -> tuple[Ints, Ints, Bools]:
        """The first and last issue of each run of alerts without a flood, and whether readings show it to be false."""
        alert, times = self._highest > probability + ROUNDING, self._issues.times
        needless = alert & ~self._flooded
        goes_on = np.append(False, alert[1:] & alert[:-1]) & self._follows  # the same alert as at the issue before
        joined = goes_on & needless & np.append(False, needless[:-1])
        first, last = np.flatnonzero(needless & ~joined), np.flatnonzero(needless & ~np.append(joined[1:], False))
        beside_flood = goes_on[first] | np.append(goes_on[1:], False)[last]
        keep = ~beside_flood | (times[last] - times[first] >= self._grace)
        first, last = first[keep], last[keep]
        checked = np.append(0, (self._checked > probability + ROUNDING).cumsum())
        return first, last, checked[last + 1] > checked[first]

    def count(self, probability: float) -> FloodCount:
        warnings, times = list(self._warnings(probability)), self._issues.times
        outcomes = [outcome for outcome, _, _ in warnings]
        first, last, false = self._needless(probability)
        return FloodCount(
            warned=outcomes.count(Outcome.WARNED),
            missed=outcomes.count(Outcome.MISSED),
            not_forecast=outcomes.count(Outcome.NOT_FORECAST),
            false_alarms=int(false.sum()),
            suspect=sum(flood.suspect for flood in self._floods),
            unchecked=int((~false).sum()),
            false_hours=float((times[last] - times[first] + self._issues.gap)[false].sum()) / HOUR,
            hours=tuple(hours for _, _, hours in warnings),
        )

    def rows(
        self, key: tuple[str, str, str], probability: float, levels: Floats, readings: Observations
    ) -> Iterator[FloodRow]:
        location, threshold, method = key
        each = zip(self._floods, self._before, self._warnings(probability), strict=True)
        for flood, (_, chances), (outcome, warned_at, hours) in each:
            highest = float(chances.max()) if chances.size else nan
            notes = ["the alert was withdrawn before the crossing"] * (
                outcome is Outcome.MISSED and highest > probability + ROUNDING
            )
            notes += ["the river crossed during a gap in the readings"] * (flood.earliest < flood.crossed)
            notes += ["its readings are suspect"] * flood.suspect
            about = flood.ended, flood.level, flood.peak, highest, probability, "; ".join(notes)
            yield FloodRow(location, threshold, method, flood.crossed, warned_at, outcome, hours, *about)
        firsts, lasts, false = self._needless(probability)
        for first, last in zip(firsts[false].tolist(), lasts[false].tolist(), strict=True):
            began, ended = int(self._issues.times[first]), int(self._issues.times[last])
            seen = readings.between(began + 1, self._issues.reach[first : last + 1].max()).values
            peak, highest = float(seen.max()) if seen.size else nan, float(self._highest[first : last + 1].max())
            about = ended, float(levels[first]), peak, highest, probability, ""
            yield FloodRow(location, threshold, method, None, began, Outcome.FALSE_ALARM, nan, *about)
