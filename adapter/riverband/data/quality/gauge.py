"""One gauge's readings beside its model's values, and the stretches of them that are worth a look.

A fault begins with a jump, stands still, or drifts away. The tests here are cheap and generous, and judge nothing:
`evidence` does that. Each lets a stretch in by degrees, so that none of them is an edge.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from riverband.data.plausibility import ObservedRange
from riverband.data.records import HINDCAST_AGE
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR, LOOKBACK

VIEW = LOOKBACK - HINDCAST_AGE  # older readings may have their model's value from a forecast that a run does not see
NEAR = 3 * DAY  # the least past that a stretch is judged by, so that a fault is known for 25 days
CONTEXT = 12 * DAY  # the most past; and the longest that a jump is doubted, after which it is the river's new state

# A jump is looked at from these sizes on. From half as much again, its chance counts in full.
TIMES_USUAL_MOVE = 3.0
SHARE_OF_RANGE = 0.25
FALL_FACTOR, RISE_FACTOR = 1.4, 2.0
PAST_FACTOR = 3.0  # in place of those two, for a stretch that is over
UNDONE = 0.7  # a move back by this share of a jump ends its stretch
LONE = 5.0  # a reading that stands out from its neighbours by so many times their moves is a spike
FLICKER = 2.5  # steps of the last digit: one up and one down, with room for rounding
STILL_READINGS, STILL_SECONDS = 3, 3 * HOUR
_LAST_MOVES = np.arange(16)


class Onset(IntEnum):
    """How a stretch begins, from the plainest story to the vaguest."""

    STILL = 0
    JUMP = 1
    DRIFT = 2


class Gauge(NamedTuple):
    """The usable readings, in time order."""

    times: Ints
    values: Floats
    modelled: Floats  # NaN where there is no model, or it has no value
    step: float  # hours
    bounds: ObservedRange

    def part(self, start: float, end: float) -> "Gauge":
        """The readings from `start` to `end`, both included."""
        keep = slice(self.times.searchsorted(start), self.times.searchsorted(end, side="right"))
        return Gauge(self.times[keep], self.values[keep], self.modelled[keep], self.step, self.bounds)

    def course(self) -> Floats:
        """The values without lone spikes, which would hide the next fault. Each needs the reading after it."""
        earlier, before, value, after = (self.values[shift:][: max(len(self.values) - 3, 0)] for shift in range(4))
        excess = value - np.minimum(np.maximum(value, np.minimum(before, after)), np.maximum(before, after))
        share = ramp(np.abs(excess) / (np.abs(after - before) + np.abs(before - earlier)) / LONE, 1, 1.5)
        course = self.values.copy()
        course[2:-1] -= share * excess * (self.times[3:] - self.times[:-3] < DAY)  # a day's mean may be a whole flood
        return course


class Stretches(NamedTuple):
    """A row for each stretch at each issue that sees it. `first` and `last` are places among the readings."""

    issue: Ints
    onset: Ints
    first: Ints
    last: Ints
    is_over: Bools  # the reading after `last` has arrived
    weight: Floats  # how far it is let in, up to 1

    def take(self, rows: Bools | Ints) -> "Stretches":
        """The chosen rows."""
        return Stretches._make(column[rows] for column in self)


class Jumps(NamedTuple):
    """A row for each sudden move."""

    place: Ints  # of the reading that it leads to
    size: Floats
    growth: Floats  # the logarithm of its factor; 0 where values can be negative
    strength: Floats  # in times the least that is looked at
    back: Ints  # the place of the move that undoes it, or one beyond all readings


def ramp(values: Floats, start: float, end: float) -> Floats:
    """0 up to `start`, 1 from `end` on, and straight between them."""
    return np.fmin(np.fmax((values - start) / (end - start), 0), 1)


def over_windows(reduction: np.ufunc, table: Floats, first: Ints, last: Ints) -> Floats:
    """Each row of the table reduced over each window of its columns, both ends included. NaN for an empty window."""
    edges = np.empty(2 * len(first), np.int64)
    edges[::2], edges[1::2] = first, last + 1
    reduced = reduction.reduceat(np.concatenate([table, table[:, :1]], axis=1), edges, axis=1)[:, ::2]
    return np.where(first <= last, reduced, np.nan)


def find_stretches(gauge: Gauge, latest: Ints, horizon: Ints) -> Stretches | None:
    """For issues that see the readings from the time `horizon` up to the place `latest`. None if there is none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        course = gauge.course()
        jumps = find_jumps(gauge, course)
        found = [_stills(gauge, course, jumps, latest, horizon), _drifts(gauge, latest, horizon)]
        found += [_after_jumps(gauge, course, jumps, latest, horizon)] if jumps.place.size else []
    parts = [one for one in found if one is not None and one.issue.size]
    return Stretches(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


@np.errstate(divide="ignore", invalid="ignore")
def find_jumps(gauge: Gauge, course: Floats) -> Jumps:
    """The moves that are large for the last days, or by their factor."""
    times, values = gauge.times, gauge.values
    move, modelled = values[1:] - values[:-1], gauge.modelled[1:] - gauge.modelled[:-1]
    modelled, cleared = np.where(np.isnan(modelled), 0, modelled), course[1:] - course[:-1]
    start, total = times.searchsorted(times[:-1] - NEAR), np.zeros((2, len(times)))
    np.abs([cleared, cleared - modelled]).cumsum(axis=1, out=total[:, 1:])
    usual, usual_error = (total[:, :-1] - total.take(start, axis=1)) / (np.arange(len(move)) - start)
    # Where the model explains most moves, as it does with tides, a jump shows in its error.
    follows = 2 * usual_error < usual
    jump = move - follows * modelled
    strength = np.abs(jump) / np.where(follows, usual_error, usual) / TIMES_USUAL_MOVE
    if (sudden := (strength > 1).nonzero()[0]).size:
        by_range = np.abs(jump[sudden]) / _range(course, start[sudden], sudden) / SHARE_OF_RANGE
        strength[sudden] = np.minimum(strength[sudden], by_range)
    growth = np.zeros(len(move))
    if not gauge.bounds.signed:
        growth = np.log((values[1:] + values[:-1] / 1000) / (values[:-1] + values[1:] / 1000))
        strength = np.fmax(strength, _by_factor(growth))
    strength *= np.fmin(np.abs((values[1:] - course[:-1]) / move), 1)  # the way back from a lone spike is no new jump
    at = (strength > 1).nonzero()[0]
    limit = times.searchsorted(times[at + 1] + CONTEXT, side="right") - 1
    later = at[:, None] + np.arange((limit - at).max(initial=1))
    back = np.fmin(*(one.take(later, mode="clip") / one[at, None] for one in (jump, growth))) < -UNDONE
    back &= later < limit[:, None]
    ends = np.where(back.any(axis=1), at + 1 + back.argmax(axis=1), len(times))
    return Jumps(at + 1, jump[at], growth[at], strength[at], ends)


def _seen_by(gauge: Gauge, course: Floats, jumps: Jumps, latest: Ints, horizon: Ints) -> tuple[Ints, Ints, Floats]:
    """Each pair of a jump, by its number, and an issue that sees the days before it; and the jump over their range."""
    times, first = gauge.times, latest.searchsorted(jumps.place)
    counts = np.maximum(horizon.searchsorted(times[jumps.place - 1] - NEAR, side="right") - first, 0)
    number = np.arange(len(counts)).repeat(counts)
    issue, before = np.arange(len(number)) + (first + counts - counts.cumsum())[number], jumps.place[number] - 1
    start = times.searchsorted(np.maximum(times[before] - CONTEXT, horizon[issue]))
    return number, issue, np.abs(jumps.size[number]) / _range(course, start, before) / SHARE_OF_RANGE


def trimmed(first: Ints, last: Ints) -> Ints:
    """The starts of long windows without their first two readings, which `course` may not have been able to clear."""
    return first + 2 * (last - first > len(_LAST_MOVES))


def _range(values: Floats, first: Ints, last: Ints) -> Floats:
    first = trimmed(first, last)
    span: Floats = over_windows(np.maximum, np.array([values, -values]), first, last).sum(axis=0)
    return span


def _by_factor(growth: Floats) -> Floats:
    strength: Floats = np.maximum(growth / np.log(RISE_FACTOR), -growth / np.log(FALL_FACTOR))
    return strength


def _after_jumps(gauge: Gauge, course: Floats, jumps: Jumps, latest: Ints, horizon: Ints) -> Stretches:
    """From each jump to the move back. The greater a jump, the more days it is followed."""
    number, issue, by_range = _seen_by(gauge, course, jumps, latest, horizon)
    is_over = jumps.back[number] <= latest[issue]
    # A flood may lift readings that are still too low, so a fall is followed even after a move back.
    again = (is_over & (jumps.size[number] < 0)).nonzero()[0]
    rows = np.append(np.arange(len(issue)), again)
    number, issue, is_over = number[rows], issue[rows], np.append(is_over, np.zeros(len(again), bool))
    first, growth = jumps.place[number], jumps.growth[number]
    last = np.where(is_over, jumps.back[number] - 1, latest[issue])
    by_factor = np.where(is_over, np.abs(growth) / np.log(PAST_FACTOR), _by_factor(growth))
    strength = np.minimum(jumps.strength[number], np.fmax(by_range[rows], by_factor))
    followed = np.minimum(2 * strength * DAY, CONTEXT) * (1 + is_over)
    weight = ramp(strength, 1, 1.5) * ramp((gauge.times[last] - gauge.times[first]) / followed, 1, 0.5)
    # A flash flood recedes at once, and a sensor that has jumped does not.
    second, size = np.minimum(first + 1, last), jumps.size[number]
    receded = np.fmin(*((one[first] - one[second]) / size for one in (gauge.values, gauge.values - gauge.modelled)))
    weight *= np.where(is_over | (size < 0), 1, ramp(receded, UNDONE, 1 - UNDONE))
    return Stretches(issue, np.full(len(issue), Onset.JUMP), first, last, is_over, weight).take(weight > 0)


def still_since(gauge: Gauge, last: Ints, tolerance: Floats, oldest: Ints) -> Ints:
    """The first place, not before `oldest`, from which all readings lie within the tolerance of that at `last`."""
    first, waiting, width = last.copy(), np.arange(len(last)), len(_LAST_MOVES)
    while waiting.size:
        places = first[waiting, None] - np.arange(1, width + 1)
        away = np.abs(gauge.values.take(places, mode="clip") - gauge.values[last[waiting], None])
        stops = (away > tolerance[waiting, None]) | (places < oldest[waiting, None])
        found = stops.any(axis=1)
        first[waiting] -= np.where(found, stops.argmax(axis=1), width)
        waiting, width = waiting[~found], 4 * width
    return first


def last_digit(gauge: Gauge, last: Ints) -> Floats:
    """The smallest of the last moves up to each place; 0 if there was none."""
    places = np.maximum(last[:, None] - _LAST_MOVES, gauge.times.searchsorted(gauge.times[last] - NEAR)[:, None])
    moves = np.abs(np.diff(gauge.values[places]))
    smallest = np.where(moves > 0, moves, np.inf).min(axis=1)
    return np.where(smallest < np.inf, smallest, 0)


def _stills(gauge: Gauge, course: Floats, jumps: Jumps, latest: Ints, horizon: Ints) -> Stretches | None:
    """Up to the latest reading, or up to a jump: one value again and again, and that value but for its last digit."""
    times, values = gauge.times, gauge.values
    ends = np.concatenate([latest, jumps.place - 1])
    digit, oldest = last_digit(gauge, ends), times.searchsorted(times[ends] - VIEW)
    last, tolerance = np.concatenate([ends, ends]), np.concatenate([0 * digit, FLICKER * digit])
    first = still_since(gauge, last, tolerance, np.concatenate([oldest, oldest]))
    # A steady recession passes through the tolerance too, but does not linger.
    needed = np.where(tolerance > 0, STILL_READINGS + FLICKER, STILL_READINGS)
    still = (last - first + 1 >= needed) & (times[last] - times[first] >= STILL_SECONDS)
    still |= (values[last] == 0) & (not gauge.bounds.signed)  # a tide passes through zero
    still[len(ends) :] &= first[len(ends) :] < first[: len(ends)]
    if not (chosen := still.nonzero()[0]).size:
        return None
    end = chosen % len(ends)
    now, released = chosen[end < len(latest)], chosen[end >= len(latest)]
    releases = Jumps._make(column[released % len(ends) - len(latest)] for column in jumps)
    number, later, by_range = _seen_by(gauge, course, releases, latest, horizon)
    rows, issue = np.concatenate([now, released[number]]), np.concatenate([now % len(ends), later])
    weight = np.concatenate([times[last[now]] - NEAR >= horizon[now % len(ends)], ramp(by_range, 1, 1.5)])
    first, last = np.maximum(first[rows], times.searchsorted(horizon[issue])), last[rows]
    return Stretches(issue, np.full(len(rows), Onset.STILL), first, last, last < latest[issue], weight).take(weight > 0)


def _drifts(gauge: Gauge, latest: Ints, horizon: Ints) -> Stretches | None:
    """The last days, if the reading or the model's error has left its earlier range by over half of that."""
    times, errors = gauge.times, gauge.values - gauge.modelled
    first = times.searchsorted(times[latest] - NEAR, side="right")
    start = times.searchsorted(np.maximum(times[latest] - NEAR - CONTEXT, horizon))
    table = np.array([gauge.values, errors, -gauge.values, -errors])
    highest = over_windows(np.fmax, table, start, first - 1).reshape(2, 2, -1)
    beyond = (table[:, latest].reshape(2, 2, -1) - highest) / highest.sum(axis=0)
    # A flow that climbs without a jump is a flood as far as anyone can tell.
    weight = ramp(np.fmax(*(beyond.max(axis=0) if gauge.bounds.signed else beyond[1])), 0.5, 1)
    if not (issue := weight.nonzero()[0]).size:
        return None
    is_over = np.zeros(len(issue), bool)
    return Stretches(issue, np.full(len(issue), Onset.DRIFT), first[issue], latest[issue], is_over, weight[issue])
