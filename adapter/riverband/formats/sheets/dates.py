"""The time columns of a sheet as UTC seconds."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions, once
from riverband.formats.sheets.sheet import Cells, Chunk, Sheet, combinations
from riverband.formats.sheets.spellings import MONTHS, SpellingGroup, by_spelling, clock_seconds, has_short_year
from riverband.formats.sheets.zones import abbreviation_offset, is_default, stated_zone
from riverband.formats.values import clock_to_utc
from riverband.times import iso_time
from riverband_models.arrays import Ints
from riverband_models.durations import DAY, HOUR

NO_TIME = -(2**63)  # NaT
_LAST_UNIX_SECOND = 1e10
GOOD, EMPTY, UNREADABLE, IMPOSSIBLE, UNKNOWN_ZONE, SKIPPED = range(6)
MIDNIGHT = re.compile(r"[ T](00?:00(:00)?|12:00(:00)? AM) *$")


class TimeColumns(NamedTuple):
    """The columns that together give a time, and how to join their cells."""

    columns: tuple[int, ...]
    template: str = "{}"
    zone: tzinfo | None = None  # if the header names one
    has_clock: bool = False  # the time of day is apart, so a midnight after the date means nothing
    zone_hint: str = ""  # words in the table which suggest that times without an offset are not UTC
    needs_zone: bool = False  # those words name a zone for certain, though not which
    ticks: int = 0  # in a second, if the times are counted from 1970
    zone_column: int | None = None

    @property
    def needed(self) -> tuple[int, ...]:
        """All columns that have to be read."""
        return self.columns if self.zone_column is None else (*self.columns, self.zone_column)


class Stamps(NamedTuple):
    """The times of a chunk's rows."""

    seconds: Ints
    repeat: Ints  # how much later the second pass of a repeated hour is
    flaws: Ints
    cells: Cells


def _joined(chunk: Chunk, source: TimeColumns) -> Cells:
    if len(source.columns) == 1:
        codes, texts = chunk.cells[source.columns[0]]
        return Cells(codes, list(map(str.strip, texts)))
    first, *others = (chunk.cells[column] for column in source.columns)
    if source.has_clock:
        first = Cells(first.codes, [MIDNIGHT.sub("", text) for text in first.texts])
    codes, parts = combinations([first, *others], len(chunk.lines))
    return Cells(codes, [source.template.format(*map(str.strip, part)).strip(" -:") for part in parts])


def _completed(text: str) -> str:
    """A date with the middle of the month or year where it has 00 or nothing."""
    if match := re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-00)?)?|(\d{4})-00-\d\d", text):
        return f"{match[1] or match[3]}-{'06' if match[2] in (None, '00') else match[2]}-15"
    return text


class Dates:
    """Reads the time columns of one sheet, which share an order of day and month."""

    def __init__(self, sheet: Sheet, sources: Sequence[TimeColumns], options: ReadOptions) -> None:
        self._sheet, self._sources, self._options = sheet, sources, options
        self._reason = "as --date-order says"
        self._warn_once = once(options.warn)

    def read(self, chunk: Chunk, source: TimeColumns) -> Stamps:
        cells = _joined(chunk, source)
        if self._options.vague_dates:
            cells = Cells(cells.codes, list(map(_completed, cells.texts)))
        if source.ticks:
            return self._read_unix(chunk, source, cells)
        if source.zone_column is None:
            return self._read_cells(chunk, source, cells)
        codes, names = chunk.cells[source.zone_column]
        seconds, repeat, flaws = (np.zeros(len(codes), np.int64) for _ in range(3))
        for code, name in enumerate(names):
            rows = np.flatnonzero(codes == code)
            zone = self._zone_called(name.strip())
            own_codes, own = pd.factorize(cells.codes[rows])
            part = Cells(own_codes, [cells.texts[index] for index in own.tolist()])
            found = self._read_cells(
                chunk._replace(lines=chunk.lines[rows]), source._replace(zone=zone or source.zone), part
            )
            seconds[rows], repeat[rows], flaws[rows] = found[:3]
            if name.strip() and not zone:
                flaws[rows] = np.where(found.flaws == GOOD, UNKNOWN_ZONE, found.flaws)
        if (flaws == UNKNOWN_ZONE).any():  # for the message
            cells = _joined(chunk, source._replace(columns=source.needed, template=source.template + " {}"))
        return Stamps(np.where(flaws == GOOD, seconds, NO_TIME), repeat, flaws, cells)

    def _zone_called(self, name: str) -> tzinfo | None:
        given = self._options.timezone
        offset = abbreviation_offset(name.lower(), given)
        if offset is not None:
            return timezone(timedelta(seconds=offset))
        zone = stated_zone(f"+{name}" if name[:1].isdigit() else name)
        is_open = name.isalpha() and given.utcoffset(None) is not None and not is_default(given)
        return zone or (given if is_open else None)

    def _read_unix(self, chunk: Chunk, source: TimeColumns, cells: Cells) -> Stamps:
        counts = pd.to_numeric(pd.Series(cells.texts, dtype=object), errors="coerce").to_numpy(float) / source.ticks
        good = np.abs(counts) < _LAST_UNIX_SECOND
        flaws = np.where(good, GOOD, np.where([text == "" for text in cells.texts], EMPTY, UNREADABLE))
        seconds = np.where(good, np.rint(np.where(good, counts, 0)).astype(np.int64), NO_TIME)
        if good.any() and not re.search("(?i)unix|epoch", self._sheet.names[source.columns[0]]):
            first = int(good.argmax())
            example = self._example(chunk, cells, first)
            self._warn_once("unix", f"{example} was read as Unix time, which gives {iso_time(seconds[first])}")
        return Stamps(seconds[cells.codes], np.zeros(len(cells.codes), np.int64), flaws[cells.codes], cells)

    def _read_cells(self, chunk: Chunk, source: TimeColumns, cells: Cells) -> Stamps:
        seconds, repeat = np.full(len(cells.texts), NO_TIME), np.zeros(len(cells.texts), np.int64)
        flaws = np.full(len(cells.texts), UNREADABLE, np.int8)
        for group in by_spelling(cells.texts):
            where = group.positions
            seconds[where], repeat[where], flaws[where] = self._read_group(group, source.zone or self._options.timezone)
            self._note_assumptions(group, source, cells, chunk)
        flaws[[code for code in np.flatnonzero(flaws == UNREADABLE) if cells.texts[code] in ("", "NaT", "NA")]] = EMPTY
        seconds[flaws != GOOD] = NO_TIME
        return Stamps(seconds[cells.codes], repeat[cells.codes], flaws[cells.codes], cells)

    def complaint(self, stamps: Stamps, source: TimeColumns, row: int) -> str:
        """Why a row has no time."""
        text, column = quoted(stamps.cells.at(row)), quoted(self._sheet.names[source.columns[0]])
        flaw = stamps.flaws[row]
        if flaw == EMPTY:
            return f"has no time in column {column}; fill it in, or delete the row"
        if flaw == UNKNOWN_ZONE:
            return f"{text} ends in no zone that has one meaning; pass its region with --timezone, like America/Chicago"
        if flaw == SKIPPED:
            return (
                f"{text} does not exist in {source.zone or self._options.timezone}, where the clocks skip it; "
                "if the table ignores daylight saving, pass a fixed offset like --timezone +01:00"
            )
        if flaw == IMPOSSIBLE and "first" in by_spelling([stamps.cells.at(row)])[0].fields:
            order = "day" if self._day_first else "month"
            return f"{text} is no date with the {order} first ({self._reason}); correct it, or see --date-order"
        return f"{text} in column {column} is not a date and time; write it like 2015-03-25 12:00"

    def _read_group(self, group: SpellingGroup, zone: tzinfo) -> tuple[Ints, Ints | int, Ints | int]:
        fields, words = group.fields, group.spelling.words
        clock, valid = clock_seconds(group, "first" in fields and self._day_first)
        if "zone" not in words and "sign" not in words:
            seconds, repeat = clock_to_utc(np.where(valid, clock, 0), zone)
            skipped = (repeat < 0) & (clock % DAY != 0)  # a day whose midnight is skipped starts an hour later
            return seconds, np.maximum(repeat, 0), np.where(valid, skipped * SKIPPED, IMPOSSIBLE)
        named = abbreviation_offset(words.get("zone", "z"), zone)
        if named is None:
            return clock, 0, UNKNOWN_ZONE
        if "sign" not in words:
            return clock - named, 0, ~valid * IMPOSSIBLE
        minutes = fields.get("zone_minute", 0)
        offset = (fields["zone_hour"] * HOUR + minutes * 60) * (1 if words["sign"] == "+" else -1)
        return clock - offset, 0, ~(valid & (minutes < 60) & (abs(offset) <= 16 * HOUR)) * IMPOSSIBLE

    def _note_assumptions(self, group: SpellingGroup, source: TimeColumns, cells: Cells, chunk: Chunk) -> None:
        is_naive = not {"zone", "sign"} & set(group.spelling.words) and not source.zone
        hint = quoted(source.zone_hint)
        is_assumed = is_naive and bool(source.zone_hint) and is_default(self._options.timezone)
        if is_assumed and source.needs_zone:
            raise RiverbandError(
                f"{self._sheet.name}: {hint} names no zone that has one meaning; pass the zone "
                "with --timezone, as a region like Asia/Kolkata or an offset like +05:30"
            )
        notes = {
            "was read as a spreadsheet's count of days since 1899-12-30": "serial" in group.fields,
            "has a year of two digits; these were read as 1950 to 2049": has_short_year(group),
            f"was read as UTC, but the table says {hint}; pass its zone with --timezone": is_assumed,
        }
        for note, applies in notes.items():
            if applies:
                self._warn_once(note, f"{self._example(chunk, cells, group.positions[0])} {note}")

    def _example(self, chunk: Chunk, cells: Cells, code: int) -> str:
        return f"{self._sheet.place(int(chunk.lines[np.argmax(cells.codes == code)]))}: {quoted(cells.texts[code])}"

    @cached_property
    def _day_first(self) -> bool:
        """The order of the first date, anywhere in the sheet, that can be read in only one way."""
        if self._options.date_order:
            return self._options.date_order == "dmy"
        doubt, dotted = "", True
        for chunk in self._sheet.chunks({column for source in self._sources for column in source.columns}):
            for cells in (_joined(chunk, source) for source in self._sources):
                groups = [group for group in by_spelling(cells.texts) if "first" in group.fields]
                if (order := self._evident_order(chunk, cells, groups)) is not None:
                    return order
                for group in groups:
                    first, other = group.fields["first"], group.fields["other"]
                    dotted &= group.spelling.words["mark"] == "."
                    unclear = np.flatnonzero((first != other) & clock_seconds(group, True)[1])
                    if unclear.size and not doubt:
                        months = " or ".join(MONTHS[n - 1] for n in sorted((first[unclear[0]], other[unclear[0]])))
                        doubt = f"{self._example(chunk, cells, group.positions[unclear[0]])} could be {months}"
        if doubt and not dotted:
            raise RiverbandError(f"{doubt}; pass --date-order dmy or mdy")
        if doubt:
            self._options.warn(f"{doubt}; dates with points were read day first, unless you pass --date-order mdy")
        self._reason = "the usual order"
        return True

    def _evident_order(self, chunk: Chunk, cells: Cells, groups: list[SpellingGroup]) -> bool | None:
        votes = np.zeros(len(cells.texts), np.int64)
        for group in groups:
            if has_short_year(group) and group.spelling.words["mark"] == "-":
                raise RiverbandError(
                    f"{self._example(chunk, cells, group.positions[0])} could start or end with the year; "
                    "write years in full, or pass --date-order dmy or mdy if the year comes last"
                )
            votes[group.positions] = clock_seconds(group, True)[1].astype(int) - clock_seconds(group, False)[1]
        if not votes.any():
            return None
        row = int(np.argmax(votes[cells.codes] != 0))
        self._reason = f"as in {quoted(cells.at(row))}"
        return bool(votes[cells.codes[row]] > 0)
