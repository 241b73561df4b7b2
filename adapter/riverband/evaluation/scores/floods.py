"""Verification by flood: which crossings of a threshold had a warning, how early, and at how many false alarms.

As in FEWS, an issue raises an alert if its chance of crossing at any step reaches the alert probability.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from math import nan
from typing import NamedTuple

import numpy as np

from riverband.data.records import STALE_STEPS, Observations, usual_step
from riverband.evaluation.scores.cases import RAW, Pairs, VerificationData
from riverband.evaluation.scores.rivals import member_chances, rival_forecasts
from riverband.evaluation.scores.tables import FloodCount, FloodResults, FloodRow, Outcome, Trial
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR

_OTHER_PROBABILITIES = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
CHANCE_CLASSES = (0.0, 0.01, 0.05, 0.2, 0.5, 0.8)  # their lower edges
_CALM_LEVELS = 1 - np.geomspace(0.01, 0.5, 12)  # the peak of false alarms is sought down to the calm issues' median
_SAME_FLOOD = DAY  # a river that is above the threshold again so soon has not crossed it anew
_LONGEST_GAP = 7 * DAY  # without readings, inside one flood
_GRACE = 3 * DAY  # an alert may begin this early or end this late, or by the longest lead, and not be false
ROUNDING = 1e-9  # a probability that is no further below the alert probability has reached it


class _Issues(NamedTuple):
    steps: Pairs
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
    pairs, results = verification.steps, FloodResults(alert_probability, [], {}, {}, {})
    readings, step = _river(verification), (usual_step(verification.readings.times) or 24.0) * HOUR
    times, starts = np.unique(pairs.issue_time, return_index=True)
    reach = np.maximum.reduceat(pairs.valid_time, starts)
    issues = _Issues(pairs, times, starts, reach, (usual_step(times) or 0) * HOUR)
    members, height, corrected = rival_forecasts(verification)
    forecasts = verification.chances | {RAW: member_chances(members, pairs, len(verification.thresholds))}
    first = next(iter(forecasts))
    for column, threshold in enumerate(verification.thresholds):
        level, levels = pairs.levels[:, column], pairs.levels[starts, column]
        floods, flooded = _floods(readings, verification.doubted, step, issues, levels)
        judged = partial(_Alerts, issues, floods, flooded)
        alerts = {name: judged(one.at_step[:, column], one.crossing[:, column]) for name, one in forecasts.items()}
        for method in forecasts if verification.raw else verification.chances:
            one = alerts[method]
            results.counts.update({(threshold, method, chance): one.count(chance) for chance in probabilities})
            rows = one.rows((verification.location, threshold, method), alert_probability, levels, readings)
            results.rows.extend(sorted(rows, key=lambda row: row.crossed_at or row.warned_at or 0))
        classes = alerts[first].reliability(verification.last_reading.values[starts] <= levels)
        results.reliability.update({(threshold, edge): one for edge, one in zip(CHANCE_CLASSES, classes, strict=True)})
        # An ensemble can alert on its members or on their mean. Each rival counts in the better of its forms.
        forms = [alerts[first]], [alerts[RAW], judged(height - level)], [judged(one - level) for one in corrected]
        for chance in probabilities:
            ours, theirs = alerts[first].count(chance), alerts[RAW].count(chance)
            own, *rivals = ([one.tuned_to(ours) for one in each] for each in forms)
            best = (max(each, key=lambda one: (one.warned, -one.false_alarms)) for each in ([ours, *own], *rivals))
            results.trials[threshold, chance] = Trial(ours, theirs, *best)
    return results


def _river(verification: VerificationData) -> Observations:
    """The readings, and the values that the cases took from them between two reading times."""
    readings, pairs = verification.readings, verification.steps
    times, values = np.append(readings.times, pairs.valid_time), np.append(readings.values, pairs.observed)
    known = np.isfinite(values)
    times, first = np.unique(times[known], return_index=True)
    return Observations(times, values[known][first])


def _floods(
    readings: Observations, doubted: Observations, step: float, issues: _Issues, levels: Floats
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
    pairs = issues.steps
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
    """One forecast's chances for one threshold, or its heights above it, against the floods."""

    def __init__(
        self, issues: _Issues, floods: list[_Flood], flooded: Bools, chance: Floats, crossing: Floats | None = None
    ) -> None:
        self._issues, self._floods, self._flooded, read = issues, floods, flooded, np.isfinite(issues.steps.observed)
        self._highest = np.fmax.reduceat(chance, issues.starts)
        self._checked = np.fmax.reduceat(np.where(read, chance, nan), issues.starts)  # what readings can disprove
        self._mostly_read = np.add.reduceat(np.where(read, 1, -3), issues.starts) >= 0  # three steps in four
        if crossing is not None:
            whole, added = np.fmax.reduceat(crossing, issues.starts), np.diff(crossing, prepend=0)
            added[issues.starts] = crossing[issues.starts]
            self._highest = np.where(np.isnan(whole), self._highest, whole)
            self._checked = np.fmax(self._checked, whole - np.add.reduceat(np.where(read, 0, added), issues.starts))
        self._follows = np.append(False, issues.times[1:] <= issues.reach[:-1] + issues.gap)
        self._grace = max(_GRACE, int((issues.reach - issues.times).max()))
        self._before = [self._leading_to(flood, issues.steps, chance) for flood in floods]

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
            calm = np.flatnonzero(chances <= probability - ROUNDING)
            start = calm[-1] + 1 if calm.size else 0
            if start < len(times):
                yield Outcome.WARNED, int(times[start]), max(flood.earliest - int(times[start]), 0) / HOUR
            else:
                yield Outcome.MISSED if times.size else Outcome.NOT_FORECAST, None, nan

    def _needless(self, probability: float) -> tuple[Ints, Ints, Bools]:
        """The first and last issue of each run of alerts without a flood, and whether readings show it to be false."""
        alert, times = self._highest > probability - ROUNDING, self._issues.times
        needless = alert & ~self._flooded
        goes_on = np.append(False, alert[1:] & alert[:-1]) & self._follows  # the same alert as at the issue before
        joined = goes_on & needless & np.append(False, needless[:-1])
        first, last = np.flatnonzero(needless & ~joined), np.flatnonzero(needless & ~np.append(joined[1:], False))
        beside_flood = goes_on[first] | np.append(goes_on[1:], False)[last]
        keep = ~beside_flood | (times[last] - times[first] >= self._grace)
        first, last = first[keep], last[keep]
        checked = np.append(0, (self._checked > probability - ROUNDING).cumsum())
        return first, last, checked[last + 1] > checked[first]

    def _false_alarms(self, probability: float) -> tuple[int, int, float]:
        """Their number, that of the alerts which no reading checks, and their hours."""
        (first, last, false), times = self._needless(probability), self._issues.times
        seconds = times[last] - times[first] + self._issues.gap
        return int(false.sum()), int((~false).sum()), float(seconds[false].sum()) / HOUR

    def count(self, probability: float) -> FloodCount:
        warnings = list(self._warnings(probability))
        outcomes = [outcome for outcome, _, _ in warnings]
        false_alarms, unchecked, false_hours = self._false_alarms(probability)
        return FloodCount(
            warned=outcomes.count(Outcome.WARNED),
            missed=outcomes.count(Outcome.MISSED),
            not_forecast=outcomes.count(Outcome.NOT_FORECAST),
            false_alarms=false_alarms,
            suspect=sum(flood.suspect for flood in self._floods),
            unchecked=unchecked,
            false_hours=false_hours,
            hours=tuple(hours for _, _, hours in warnings),
        )

    @cached_property
    def _curve(self) -> tuple[Floats, Ints, Floats, Floats]:
        """Falling triggers, of which each flood has one, with the floods, false alarms and false hours of each.

        Past the peak of false alarms they are fewer only because they run together. Up to there, hours count as 0.
        """
        last = np.array([chances[-1] for _, chances in self._before if chances.size])
        calm = self._highest[~self._flooded & np.isfinite(self._highest)]
        between = np.quantile(calm, _CALM_LEVELS) if calm.size and last.size else [np.inf]
        triggers = np.unique([np.inf, *last, *between])[::-1]
        false_alarms, _, hours = np.array([self._false_alarms(one) for one in triggers]).T
        hours[: np.where(triggers - ROUNDING > between[-1], false_alarms, -1).argmax() + 1] = 0
        return triggers, (last > triggers[:, None] - ROUNDING).sum(axis=1), false_alarms, hours

    def tuned_to(self, ours: FloodCount) -> FloodCount:
        """The count at the highest trigger that warns of as many floods as the false alarms of `ours` allow."""
        triggers, warned, false_alarms, hours = self._curve
        allowed = (false_alarms <= ours.false_alarms) & (hours <= ours.false_hours)
        return self.count(triggers[np.where(allowed, warned, -1).argmax()])

    def reliability(self, below: Bools) -> Floats:
        """For each class of chance: the issues with the river `below`, their chances' sum, and the crossings."""
        asked = below & self._mostly_read & np.isfinite(self._highest)
        said, came = self._highest[asked], self._flooded[asked]
        place = np.digitize(said, CHANCE_CLASSES[1:])
        return np.array([np.bincount(place, each, len(CHANCE_CLASSES)) for each in (None, said, came)], float).T

    def rows(
        self, key: tuple[str, str, str], probability: float, levels: Floats, readings: Observations
    ) -> Iterator[FloodRow]:
        location, threshold, method = key
        each = zip(self._floods, self._before, self._warnings(probability), strict=True)
        for flood, (_, chances), (outcome, warned_at, hours) in each:
            highest = float(chances.max()) if chances.size else nan
            notes = ["the alert was withdrawn before the crossing"] * (
                outcome is Outcome.MISSED and highest > probability - ROUNDING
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
