"""Rows in any order become whole series in order of first appearance, each in time order, in bounded memory.

A table too large for memory is spilled to one temporary file in runs, each ordered by a hash of the series. A range of
hashes from every run then holds whole series; these are ordered and spilled again, and the ranges merged.
"""

import heapq
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions, once
from riverband.formats.sheets.sheet import Sheet, advice, listed
from riverband.formats.tabular.layout import UnknownColumns
from riverband.times import iso_time
from riverband_models.arrays import Bools, Floats, Ints, Times
from riverband_models.durations import DAY

ROWS_IN_MEMORY = 1_000_000
_BUCKET_BITS = 12
_PAGE_ROWS = 4096
ROW = np.dtype([
    ("issue", "i8"), ("time", "i8"), ("value", "f8"), ("line", "i8"), ("label", "i4"), ("repeat", "i2"),
    ("issue_repeat", "i2"),
])  # fmt: skip
Rows: TypeAlias = np.ndarray[Any, Any]
Found: TypeAlias = tuple[int, int, int, Times, Floats]  # first line, label, issue time, times, values
_CONFLICTS_SHOWN = 3
_MANY_CONFLICTS = 0.05  # of the rows


def _series_numbers(rows: Rows) -> Ints:
    """For each row, the rank of its series by first line. Only within a series need the rows be in file order."""
    issues = pd.factorize(rows["issue"])[0]
    codes = pd.factorize(issues << 32 | rows["label"])[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return np.lexsort((rows["label"][firsts], rows["line"][firsts])).argsort()[codes]


def _series_starts(rows: Rows) -> Ints:
    """Where each series starts in rows that are grouped, and then the number of rows."""
    changes = (rows["label"][1:] != rows["label"][:-1]) | (rows["issue"][1:] != rows["issue"][:-1])
    return np.concatenate([[0], np.flatnonzero(changes) + 1, [len(rows)]]) if len(rows) else np.zeros(1, np.int64)


def _unpack(rows: Rows) -> Iterator[Found]:
    starts = _series_starts(rows)
    times, values = rows["time"].astype("datetime64[s]"), rows["value"].copy()
    firsts = (rows[field][starts[:-1]].tolist() for field in ("line", "label", "issue"))
    for line, label, issue, start, end in zip(*firsts, starts[:-1].tolist(), starts[1:].tolist(), strict=True):
        yield line, label, issue, times[start:end], values[start:end]


def whole_series(batches: Iterable[Rows], arrange: Callable[[Rows], Rows], name: str) -> Iterator[Found]:
    """`arrange` gets whole series in file order, and returns them grouped, with each one's first line in its rows."""
    held: list[Rows] = []
    count = 0
    spill = _Spill(name)
    try:
        for batch in batches:
            if count >= ROWS_IN_MEMORY:
                spill.add_run(_emptied(held))
                count = 0
            held.append(batch)
            count += len(batch)
        if spill.runs:
            spill.add_run(_emptied(held))
            ranges = [spill.paged(arrange(rows)) for rows in spill.whole_ranges()]
            yield from heapq.merge(*ranges, key=lambda found: found[:2])
        elif count:
            yield from _unpack(arrange(_emptied(held)))
    finally:
        spill.close()


def _emptied(held: list[Rows]) -> Rows:
    rows = np.concatenate([part.view(np.uint8) for part in held]).view(ROW)  # far quicker than field by field
    held.clear()
    return rows


class _Spill:
    def __init__(self, name: str) -> None:
        self.runs: list[Ints] = []  # where each bucket of each run starts, in rows from the start of the file
        self._name, self._size = name, 0
        self._file: IO[bytes] | None = None

    def add_run(self, rows: Rows) -> None:
        mixed = (rows["issue"].astype(np.uint64) * 31 + rows["label"].astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        buckets = (mixed >> np.uint64(64 - _BUCKET_BITS)).astype(np.uint16)
        start = self._write(rows.take(np.argsort(buckets, kind="stable")))
        self.runs.append(start + np.append(0, np.bincount(buckets, minlength=1 << _BUCKET_BITS).cumsum()))

    def whole_ranges(self) -> Iterator[Rows]:
        before = np.sum([run - run[0] for run in self.runs], axis=0)
        low = 0
        while before[low] < before[-1]:
            high = max(int(before.searchsorted(before[low] + ROWS_IN_MEMORY, side="right")) - 1, low + 1)
            if before[high] > before[low]:
                yield _emptied([self._read(run[low], run[high]) for run in self.runs])
            low = high

    def paged(self, rows: Rows) -> Iterator[Found]:
        """Spill arranged rows now, and read them back later, a few series at a time."""
        starts = _series_starts(rows)
        cuts = np.unique(starts[starts.searchsorted(np.append(np.arange(0, len(rows), _PAGE_ROWS), len(rows)))])
        cuts = cuts + self._write(rows)
        return (found for page in range(len(cuts) - 1) for found in _unpack(self._read(cuts[page], cuts[page + 1])))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _write(self, rows: Rows) -> int:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="riverband-")  # noqa: SIM115
            self._file.seek(self._size * ROW.itemsize)
            self._file.write(rows.view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise RiverbandError(
                f"{self._name}: is too large for memory, and the temporary folder cannot hold it "
                f"({error.strerror or error}); free some space, or set TMPDIR to a folder that has it"
            ) from error
        self._size += len(rows)
        return self._size - len(rows)

    def _read(self, start: int, end: int) -> Rows:
        assert self._file is not None
        self._file.seek(start * ROW.itemsize)
        return np.frombuffer(self._file.read((end - start) * ROW.itemsize), ROW)


class Ordering:
    """Arranges the rows of one sheet, and reports what it had to decide."""

    def __init__(
        self, sheet: Sheet, unknown: UnknownColumns, location: Callable[[int], str], options: ReadOptions
    ) -> None:
        self._sheet, self._unknown, self._location, self._warn = sheet, unknown, location, options.warn
        self._tolerant = options.tolerant
        self._conflicts = 0
        self._warn_once = once(options.warn)

    def arrange(self, rows: Rows) -> Rows:
        """Rows by series and then by time, one for each time, with the series' first line in its first row."""
        if rows["issue_repeat"].any():
            self._settle_issues(rows)
        numbers = _series_numbers(rows)
        if (np.diff(numbers) < 0).any():
            rows = rows.take(np.argsort(numbers.astype(np.uint16) if numbers.max() < 65536 else numbers, kind="stable"))
        starts = _series_starts(rows)
        first_lines = rows["line"][starts[:-1]]
        for number in np.unique(starts.searchsorted(np.flatnonzero(rows["repeat"]), side="right") - 1):
            one = rows[starts[number] : starts[number + 1]]
            one["time"], unsettled = _settle_repeats(one["time"], one["repeat"])
            if unsettled is not None:
                self._warn_of_hour(int(one["line"][unsettled]))
        is_first = np.zeros(len(rows), bool)
        is_first[starts[:-1]] = True
        if not (is_first[1:] | (rows["time"][1:] > rows["time"][:-1])).all():
            # Among duplicates the last wins, but a missing value never replaces a real one.
            rows = rows.take(np.lexsort((~np.isnan(rows["value"]), rows["time"], is_first.cumsum())))
            repeated = np.append(~is_first[1:] & (rows["time"][1:] == rows["time"][:-1]), False)
            self._report_conflicts(rows, np.flatnonzero(repeated))
            rows = rows[~repeated]
            rows["line"][_series_starts(rows)[:-1]] = first_lines
        return rows

    def finish(self) -> None:
        """Report the conflicts that were not shown one by one."""
        if self._conflicts > _CONFLICTS_SHOWN:
            varying = self._unknown.varying
            hint = (
                f"; if one of {listed(varying)} tells the rows apart, name it with --columns location=NAME, "
                "issue_time=NAME or member=NAME"
            )
            self._warn(
                f"{self._sheet.name}: has {self._conflicts:,} conflicting duplicates in all, and the last value of "
                f"each was kept{hint if varying else ''}"
            )
        self._conflicts = 0

    def _settle_issues(self, rows: Rows) -> None:
        """Two forecasts can be issued at the same clock time. The second starts where the valid times start again."""
        doubtful = np.flatnonzero(rows["issue_repeat"])
        numbers = _series_numbers(rows[doubtful])
        order = np.argsort(numbers, kind="stable")
        for one in np.split(doubtful[order], np.flatnonzero(np.diff(numbers[order])) + 1):
            sure = one[rows["repeat"][one] == 0]
            times = rows["time"][sure]
            if len(np.unique(times)) == len(times):
                self._warn_of_hour(int(rows["line"][one[0]]))
                continue
            # A valid time in the repeated hour goes with the next row that is outside it.
            later = one[_second_pass(times)[np.minimum(sure.searchsorted(one), len(sure) - 1)]]
            rows["issue"][later] += rows["issue_repeat"][later]

    def _warn_of_hour(self, line: int) -> None:
        message = "the clocks show this time twice, and the first was taken. Write such times with their offset"
        self._warn_once("hour", f"{self._sheet.place(line)}: {message}")

    def _report_conflicts(self, rows: Rows, replaced: Rows) -> None:
        old, new = rows["value"][replaced], rows["value"][replaced + 1]
        conflicts = replaced[(old != new) & ~np.isnan(old)]
        # A few duplicates are corrections. Many are two series, which an unknown column would tell apart.
        is_pattern = len(conflicts) > _MANY_CONFLICTS * len(rows) and len(np.unique(rows["time"][conflicts])) > 1
        if is_pattern and (names := self._unknown.varying) and not self._tolerant:
            place = self._sheet.place(*rows["line"][conflicts[0] : conflicts[0] + 2].tolist())
            raise RiverbandError(
                f"{place}: many times have several values, and {listed(names)} may tell them apart; say what it is, as "
                f"in {advice('columns', ('parameter', names[0]))} (or location, issue_time, member, lead_hours), keep "
                f"some rows with --where NAME=TEXT, or pass {advice('columns', ('ignore', '+'.join(names)))}"
            )
        for index in conflicts[: max(_CONFLICTS_SHOWN - self._conflicts, 0)]:
            first, last = rows[index], rows[index + 1]
            time = iso_time(last["time"])
            self._warn(
                f"{self._sheet.place(int(first['line']), int(last['line']))}: conflicting duplicates, "
                f"{first['value']:.9g} and {last['value']:.9g}, for {quoted(self._location(last['label']))} at {time}; "
                "the last was kept"
            )
        self._conflicts += len(conflicts)


def _second_pass(times: Ints) -> Bools:
    """Which of these times, in file order, come after the clock has gone through them once."""
    steps = np.diff(times)
    for breaks in (steps <= 0, steps >= 0):
        if np.count_nonzero(breaks) == 1:
            return np.arange(len(times)) > np.argmax(breaks)
    later = np.ones(len(times), bool)
    later[np.unique(times, return_index=True)[1]] = False
    return later


def _settle_repeats(times: Ints, repeat: Ints) -> tuple[Ints, int | None]:
    """One series' times, in file order, with those of a repeated hour put in its first or second pass.

    Also gives a row that nothing settles, if there is one; it stays in the first pass.
    """
    settled, unsettled = times.copy(), None
    doubtful = np.flatnonzero(repeat > 0)
    sure = np.unique(times[repeat == 0])
    order = np.diff(times[repeat == 0])
    newest_first = np.count_nonzero(order < 0) > np.count_nonzero(order > 0)
    by_time = doubtful[np.argsort(times[doubtful], kind="stable")]
    for night in np.split(by_time, np.flatnonzero(np.diff(times[by_time]) > DAY) + 1):
        rows = np.sort(night)[::-1] if newest_first else np.sort(night)
        shift = int(repeat[rows[0]])
        later = np.zeros(len(rows), bool) if (np.diff(times[rows]) > 0).all() else _second_pass(times[rows])
        if not later.any():  # only one pass is there: take the one that keeps the series' step
            first, second = (_fit(times[rows] + each, sure) for each in (0, shift))
            later[:] = second > first
            unsettled = int(rows[0]) if first == second else unsettled
        settled[rows[later]] += shift
    return settled, unsettled


def _fit(times: Ints, sure: Ints) -> int:
    """On how many sides the times are one usual step from the series' other times."""
    if len(sure) < 2:
        return 0
    step = np.sort(np.diff(sure))[(len(sure) - 2) // 2]
    return int(times[0] - step in sure) + int(times[-1] + step in sure)
