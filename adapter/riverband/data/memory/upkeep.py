"""Keeping the memory's files few and its size bounded.

A new file is complete on disk before those that it replaces are removed. So a kill, or two processes at the same
work, can leave an entry twice but never lose one.
"""

import time
from contextlib import suppress

import numpy as np

from riverband.data.memory.entries import Entries, joined
from riverband.data.memory.folder import Folder, Kind, Segment
from riverband_models.durations import DAY

_PERIOD = 32 * DAY  # what one file may span, so that a run reads little more than its 30 days
_SMALL_BYTES = 2**17  # up to this size a file may span any time
_SMALL_VALUES = 2**14
_LARGE_BYTES = 2**21  # a file of this size is merged no further
_MOST_BYTES = 2**23
_FILES_AT_ONCE = 8


def add_by_period(folder: Folder, kind: Kind, entries: Entries) -> None:
    """Add entries, in a file for each stretch of time if they are many and span a long one."""
    if not len(entries):
        return
    first, last = entries.extent()
    start, end = int(first.min()), int(last.max())
    count = max(min((end - start) // _PERIOD, len(entries.values) // _SMALL_VALUES), 1)
    length = (end - start) // count + 1
    for edge in range(start, end + 1, length):
        folder.add(kind, entries.between(edge, edge + length - 1))


def merge_once(folder: Folder, kind: Kind) -> bool:
    """Join one group of small files, the newest first. False if there is nothing to do."""
    groups: list[list[Segment]] = []
    for one in folder.segments(kind):
        if one.size < _LARGE_BYTES and one not in folder.damaged[kind]:
            if groups and _belong_together([*groups[-1], one]):
                groups[-1].append(one)
            else:
                groups.append([one])
    for group in reversed(groups):
        if len(group) >= (_FILES_AT_ONCE if group is groups[-1] else 2):
            return _rewrite(folder, kind, group, -np.inf)
    return False


def forget(folder: Folder, kind: Kind, before: int) -> None:
    """Remove what is older than a time, earlier revisions first, so that no value outlasts its withdrawal."""
    for one in sorted((one for one in folder.segments(kind) if one.first < before), key=lambda one: one.revision):
        if one.last < before:
            folder.remove(kind, [one])
        else:
            _rewrite(folder, kind, [one], before)


def remove_unfinished(folder: Folder, kind: Kind) -> None:
    """Remove the temporary files that killed processes left over a day ago."""
    for file in (folder.path / kind).glob(".*.part"):
        with suppress(OSError):
            if file.stat().st_mtime < time.time() - DAY:
                file.unlink()


def _belong_together(group: list[Segment]) -> bool:
    size, span = sum(one.size for one in group), group[-1].last - min(one.first for one in group)
    return size <= _SMALL_BYTES or (size <= _MOST_BYTES and span <= _PERIOD)


def _rewrite(folder: Folder, kind: Kind, group: list[Segment], start: float) -> bool:
    try:
        parts = [part.between(start, np.inf) for one in group for part in folder.read(kind, one)]
    except FileNotFoundError:  # another process is at the same work
        return False
    if folder.damaged[kind].intersection(group):
        return False
    folder.add(kind, _each_once(joined(parts)))
    folder.remove(kind, group)
    return not set(group).intersection(folder.segments(kind))


def _each_once(entries: Entries) -> Entries:
    """Without the copies that an interrupted or simultaneous merge leaves."""
    columns = np.array([entries.extent()[0], *entries.columns])
    order = np.lexsort(columns)
    alike = (np.diff(columns[:, order]) == 0).all(axis=0)
    ends, sizes = entries.steps.cumsum(), entries.steps * entries.width
    value_ends = sizes.cumsum()

    def content(row: int) -> bytes:
        times = entries.times[ends[row] - entries.steps[row] : ends[row]]
        return times.tobytes() + entries.values[value_ends[row] - sizes[row] : value_ends[row]].tobytes()

    keep = np.ones(len(entries), bool)
    for earlier, later in zip(order[:-1][alike].tolist(), order[1:][alike].tolist(), strict=True):
        keep[later] = content(earlier) != content(later)
    return entries.take(keep)
