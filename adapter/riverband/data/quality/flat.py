"""Flat lines: one value again and again, on a river that used to move or whose model has risen."""

import numpy as np

from riverband.data.quality.gauge import FALL, NEARBY, NEVER, Doubt, Gauge
from riverband.times import iso_time
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR

_MIN_READINGS, _MIN_SECONDS = 3, 3 * HOUR
_BEYOND_CHANCE = 8
_TIMES_LONGEST = 4  # the flat lines of the days before
_DAYS_BACK = np.arange(11)[:, None] * DAY
_TWO_BEFORE = np.array([[-2], [-1], [0]])
_LIVELY_FOR = 20 * DAY


def flat_lines(gauge: Gauge, since: int) -> list[Doubt]:
    """Those that are open at some time from `since` on, and those that proved to be faults."""
    if len(gauge.levels) > len(gauge.values) - _MIN_READINGS + 1:
        return []
    first, end, sizes = gauge.edges[:-1], gauge.edges[1:], np.abs(gauge.moves)
    levels = ((end - first >= _MIN_READINGS) & (gauge.times[end - 1] - gauge.starts >= _MIN_SECONDS)).nonzero()[0]
    if not levels.size:
        return []
    # A gauge that comes free jumps to where the river has gone. A river that was still goes on from where it was.
    last = levels == len(sizes) - 1
    freed = ~last & (
        sizes.take(levels + 1, mode="clip") > 4.03 * np.maximum(gauge.usual(sizes, levels), sizes[levels] / 8)
    )
    wanted = freed | (last & (since < NEVER)) | (gauge.starts.take(levels + 1, mode="clip") > since)
    if wanted.any():
        wanted[wanted] = _is_unusual(gauge, levels[wanted])
    found: list[Doubt] = []
    for level, proven in zip(levels[wanted].tolist(), freed[wanted].tolist(), strict=True):
        found += _judged(gauge, level, freed=proven)
    return found


def _is_unusual(gauge: Gauge, levels: Ints) -> Bools:
    """Most lines are a calm river read to few digits: no longer than the last ones, with a model that is as calm."""
    first, end, value = gauge.edges[levels], gauge.edges[levels + 1], gauge.levels[levels]
    earlier = np.diff(gauge.starts.take(levels + _TWO_BEFORE, mode="clip"), axis=0).max(axis=0)
    outlasted = gauge.times[end - 1] - gauge.times[first] >= _TIMES_LONGEST * np.minimum(earlier, NEARBY // 3)
    hindcasts, edges = np.append(gauge.hindcasts, np.nan), np.column_stack([first, end]).ravel()
    moved = (np.fmax.reduceat(hindcasts, edges) - np.fmin.reduceat(hindcasts, edges))[::2]
    outlasted &= ~(moved <= gauge.spread / 20) | (end - first > _BEYOND_CHANCE)
    far = moved > (gauge.spread / 3 if gauge.bounds.is_known else np.abs(value) / 2)
    unusual: Bools = outlasted | far | (value == 0)
    return unusual


def _judged(gauge: Gauge, level: int, *, freed: bool) -> list[Doubt]:
    first, end = gauge.edges[level : level + 2]
    times, value = gauge.times[first:end], float(gauge.levels[level])
    if not value and gauge.model is None:
        return []
    held = times - times[0]
    ripe = (held >= _MIN_SECONDS) & (np.arange(len(held)) >= _MIN_READINGS - 1)
    hindcasts = gauge.hindcasts[first:end]
    lively = _was_lively(gauge, level, hindcasts) & (held <= _LIVELY_FOR)
    suspect = ripe & (lively | _model_has_risen(gauge, first, end))
    edges = np.diff(suspect, prepend=False, append=False).nonzero()[0].reshape(-1, 2)
    after = np.append(times, gauge.times[end] if end < len(gauge.times) else NEVER).tolist()
    reason = f"a flat line since {iso_time(times[0])}"
    # An open doubt rests on the last days alone, however long the line is.
    found = [Doubt(after[1], after[-2], value, reason, after[a], after[b], NEVER, FALL) for a, b in edges.tolist()]
    if freed and suspect[-1] and lively.any() and not _shares_the_release(gauge, end):
        found.append(Doubt(after[1], after[-2], value, reason, after[-1], NEVER, after[0] - NEARBY))
    return found


def _shares_the_release(gauge: Gauge, end: int) -> bool:
    """Whether the model too moves when the line ends, as it does when rain ends a dry spell."""
    ordinary = gauge.ordinary_flow(gauge.values[end - 1 : end])
    seen, modelled = (
        np.diff(gauge.scaled(one[end - 1 : end + 1], ordinary)) for one in (gauge.values, gauge.hindcasts)
    )
    return bool(abs(seen[0]) < 1e-9 or modelled[0] / seen[0] > 0.25)


def _was_lively(gauge: Gauge, level: int, hindcasts: Floats) -> Bools:
    """For each reading of the line, whether it has outlasted the earlier ones by far, and the model has moved."""
    first, end = gauge.edges[level : level + 2]
    times, value = gauge.times[first:end], gauge.levels[level]
    start = gauge.times.searchsorted(times[0] - NEARBY)
    earlier, values = gauge.times[start : first + 1], gauge.values[start : first + 1]
    changes = np.append(earlier[:1], earlier[1:][values[1:] != values[:-1]])
    if len(changes) < 4 or not value:
        return np.zeros(len(times), bool)
    outlasted = times - times[0] >= _TIMES_LONGEST * np.diff(changes).max()
    moved = np.fmax.accumulate(hindcasts) - np.fmin.accumulate(hindcasts)
    if not gauge.bounds.signed:
        moved = moved * abs(value) / np.maximum(np.fmin.accumulate(hindcasts), abs(value))
    resolution = np.diff(np.unique(values)).min() if len(changes) < len(values) else 0.0
    if np.ptp(values) < 15 * resolution:  # too few digits to show a slow change
        return np.zeros(len(times), bool)
    scale = gauge.spread if gauge.bounds.is_known or gauge.bounds.signed else value
    least = np.full(len(times), max(3 * resolution, scale / 20))
    if not resolution and len(values) > _BEYOND_CHANCE:  # a gauge that never repeated itself does not do so this often
        least[_BEYOND_CHANCE:] = 0
    lively: Bools = outlasted & ~(moved <= least)
    return lively


def _model_has_risen(gauge: Gauge, first: int, end: int) -> Bools:
    """For each reading of the line, whether the model has risen far during its last ten days."""
    times, hindcasts, bounds = gauge.times[first:end], gauge.hindcasts[first:end], gauge.bounds
    lowest = np.fmin.reduce(hindcasts[times.searchsorted(times - _DAYS_BACK)])
    rise, value = hindcasts - lowest, gauge.values[first]
    risen: Bools
    if bounds.signed:
        dry = value <= bounds.low + gauge.spread / 100
        risen = rise > ((bounds.high - bounds.low) / 2 if dry or not bounds.is_known else gauge.spread)
    elif not bounds.is_known:
        risen = (hindcasts > (2.5 if value else 20) * lowest) & (hindcasts > value)
    elif not value:
        risen = ~(hindcasts < bounds.mean) if bounds.low > 0 else hindcasts > gauge.flood_on_dry_bed
    else:  # a model that is far too high rises by far too much
        needed = np.where((hindcasts > 2.5 * lowest) & (times - times[0] > DAY), bounds.mean / 3, bounds.mean)
        risen = (hindcasts > 1.5 * lowest) & (rise * value / np.maximum(lowest, value) > needed)
    return risen
