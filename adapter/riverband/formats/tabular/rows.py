"""From the rows of a sheet to series."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from riverband.errors import RiverbandError, quoted
from riverband.formats.csv_out import split_qualifiers
from riverband.formats.options import ReadOptions
from riverband.formats.sheets.dates import EMPTY, GOOD, NO_TIME, Dates, Stamps, TimeColumns
from riverband.formats.sheets.headers import key
from riverband.formats.sheets.heading import FIRST_ROW
from riverband.formats.sheets.numbers import Numbers
from riverband.formats.sheets.sheet import SUMMARY, Cells, Chunk, RowChoice, Sheet, combinations
from riverband.formats.tabular.grouping import ROW, Ordering, Rows, whole_series
from riverband.formats.tabular.layout import Layout, UnknownColumns, explanation
from riverband.formats.tabular.time_roles import lead_in
from riverband.formats.tabular.value_columns import ValueColumn
from riverband.formats.values import clock_to_utc
from riverband.series import Header, Series
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY

_ISSUE_FIELD = Header._fields.index("issue_time")
_MAX_LEAD = 1e10  # seconds


def sheet_series(sheet: Sheet, layout: Layout, options: ReadOptions) -> Iterator[Series]:
    """Each series of a sheet, whole and once, in order of first appearance."""
    if options.explain:
        options.explain(explanation(sheet, layout, options))
    reader = _RowReader(sheet, layout, options._replace(missing=options.missing + layout.heading.table.missing))
    starts_at_issue = any(value.issue == FIRST_ROW for value in layout.values)
    ordering = Ordering(sheet, reader.unknown, lambda label: reader.headers[label].location, options)
    found = whole_series(reader.rows(), ordering.arrange, sheet.name)
    last_issue, issue_time = None, None
    for _, label, issue, times, values in found:
        if issue != last_issue:
            ordering.finish()
            reader.unknown.report()
            last_issue, issue_time = issue, None if issue == NO_TIME else np.datetime64(issue, "s")
        fields = reader.headers[label]
        if starts_at_issue and fields.member:
            last_issue, issue_time = None, times[0]
        header = Header._make((*fields[:_ISSUE_FIELD], issue_time, *fields[_ISSUE_FIELD + 1 :]))  # _replace is slow
        if reader.problems and (problem := reader.problems.get((label, issue))):
            yield Series(header, times[:0], values[:0], problem)
        else:
            yield Series(header, times, values)


class _RowReader:
    """Turns chunks into rows of numbers. A label stands for a header without its issue time."""

    def __init__(self, sheet: Sheet, layout: Layout, options: ReadOptions) -> None:
        self._sheet, self._layout, self._options = sheet, layout, options
        timing, heading = layout.timing, layout.heading
        self._sources = [source for source in (timing.time, timing.issue) if source]
        self._numeric = [value.column for value in layout.values] + (
            [timing.lead[0]] if timing.lead and timing.lead[1] else []
        )
        self._numbers = Numbers(sheet, self._numeric, options, bool(heading.format), heading.table.unsure_missing)
        self._dates = Dates(sheet, self._sources, options)
        self._choice = RowChoice(sheet, options)
        self.unknown = UnknownColumns(sheet, layout, options)
        self._labels: dict[Header, int] = {}
        self._labels_of_cells: dict[tuple[str, ...], list[int]] = {}
        self._subheaders = layout.subheaders
        self._notes = 0
        self._sides: set[int] = set()  # of the values in a dated table: 1 if after their row's time, -1 if before
        # Ids in our own column are exact. In another, Flow and flow are one variable.
        self._has_loose_parameters = "parameter" in layout.labels and "parameter" not in map(key, sheet.names)
        self._spellings: dict[str, str] = {}
        self.headers: list[Header] = []
        self.problems: dict[tuple[int, int], str] = {}

    def rows(self) -> Iterator[Rows]:
        text = {*self._layout.labels.values(), *(column for source in self._sources for column in source.needed)}
        text |= {*self.unknown.watched, *self._choice.wanted, *(self._layout.timing.lead or ())[:1]} - {*self._numeric}
        for chunk in self._sheet.chunks(text, self._numeric, self._numbers.mark):
            yield self._read(chunk)
        self._choice.finish()
        self.unknown.finish()

    def _read(self, chunk: Chunk) -> Rows:
        layout, timing = self._layout, self._layout.timing
        time = self._dates.read(chunk, timing.time)
        issue = self._dates.read(chunk, timing.issue) if timing.issue else None
        columns = [self._numbers.read(chunk, value.column) for value in layout.values]
        values, bad = (np.column_stack(parts) for parts in zip(*columns, strict=True))
        codes, cells = combinations([chunk.cells[column] for column in layout.labels.values()], len(chunk.lines))
        labels = np.array([self._labels_for(each) for each in cells], np.int32)

        rows = np.zeros(values.shape, ROW)
        rows["label"], rows["value"], rows["line"] = labels[codes], values, chunk.lines[:, None]
        rows["time"], rows["repeat"] = time.seconds[:, None], time.repeat[:, None] * (timing.time_is != "issue")
        rows["issue"] = issue.seconds[:, None] if issue else self._stated_issues
        bad_row = time.flaws != GOOD
        exists = self._spread_over_month(rows, bad_row) if layout.values[0].day else True
        if timing.is_dated:
            self._order_times(rows, ~bad_row[:, None] & np.isfinite(values))
        elif timing.time_is:
            bad_row |= ~self._add_leads(rows, chunk, bad_row)
        elif issue:
            rows["issue_repeat"] = issue.repeat[:, None]
            bad_row |= issue.flaws > EMPTY
        nameless = np.array([not self.headers[label].location for label in labels[:, 0]])[codes]
        bad_row |= nameless
        bad_row[list(chunk.faults)] = True

        keep = self._choice.keeps(chunk)
        keep &= ~self._notes_among(chunk, time, values, keep)
        self.unknown.see(chunk, rows["label"][:, 0], time, keep)
        bad = (bad | bad_row[:, None]) & keep[:, None]
        for row, position in np.argwhere(bad).tolist() if self._options.tolerant else np.argwhere(bad)[:1].tolist():
            series = int(rows["label"][row, position]), int(rows["issue"][row, position])
            if series not in self.problems:
                cause = self._complaint(chunk, time, issue, row, position, bool(nameless[row]), bool(bad_row[row]))
                self._spoil(series, f"{self._sheet.place(int(chunk.lines[row]))}: {cause}")
        rows["value"][bad], rows["time"][bad] = np.nan, 0
        # Forecasts need not all have the same leads, so an empty cell in a column a lead is no step.
        optional = np.array([value.derived or bool(timing.lead_columns) for value in layout.values])
        wanted = (keep & ~nameless)[:, None] & (bad | ~(optional & np.isnan(values))) & exists
        return rows.ravel() if wanted.all() else rows[wanted]

    def _order_times(self, rows: Rows, is_filled: Bools) -> None:
        """Of a row's time and its column's, the earlier is the issue time, unless the table says which is."""
        time_is = self._layout.timing.time_is
        self._sides.update(np.unique(np.sign(rows["issue"] - rows["time"])[is_filled]).tolist())
        if not time_is and self._sides >= {-1, 1}:
            remedy = "call the column of the rows' times issue_time or valid_time"
            raise RiverbandError(f"{self._sheet.name}: the dates in its header could be either time; {remedy}")
        if time_is == "issue" or (not time_is and 1 in self._sides):
            rows["issue"], rows["time"], rows["repeat"] = rows["time"].copy(), rows["issue"].copy(), 0

    def _add_leads(self, rows: Rows, chunk: Chunk, bad_row: Bools) -> Bools:
        """Give each value both its times. Returns which rows have a lead."""
        timing, leads = self._layout.timing, np.zeros(len(rows))
        if timing.lead and timing.lead[1]:
            leads = self._numbers.read(chunk, timing.lead[0])[0].clip(-_MAX_LEAD, _MAX_LEAD) * timing.lead[1]
        elif timing.lead:
            codes, texts = chunk.cells[timing.lead[0]]
            leads = np.array(list(map(lead_in, texts)))[codes]
        known: Bools = np.abs(leads) < _MAX_LEAD
        seconds = np.rint(np.where(known, leads, 0)).astype(np.int64)[:, None] + [v.lead for v in self._layout.values]
        seconds[bad_row] = 0
        rows["issue"] = rows["time"] - seconds * (timing.time_is == "valid")
        rows["time"] += seconds * (timing.time_is == "issue")
        return known

    def _spread_over_month(self, rows: Rows, bad_row: Bools) -> Bools:
        """Give each value the time of its column's day. Returns which of those days exist."""
        months = (np.where(bad_row, 0, rows["time"][:, 0]) + 14 * DAY).astype("datetime64[s]").astype("datetime64[M]")
        days = months[:, None].astype("datetime64[D]") + np.array([value.day - 1 for value in self._layout.values])
        zone = self._layout.timing.time.zone or self._options.timezone
        rows["time"] = clock_to_utc(days.ravel().astype(np.int64) * DAY, zone)[0].reshape(days.shape)
        exists: Bools = days.astype("datetime64[M]") == months[:, None]
        return exists

    @cached_property
    def _stated_issues(self) -> Ints:
        """The issue time that the heading gives each column."""
        texts = ["" if value.issue == FIRST_ROW else value.issue for value in self._layout.values]
        if not any(texts):
            return np.array(NO_TIME)
        source = TimeColumns((0,), zone=self._layout.timing.time.zone)
        found = self._dates.read(Chunk(np.ones(len(texts), np.int64), {0: Cells.of(texts)}, {}, {}), source)
        for column in np.flatnonzero(found.flaws > EMPTY)[:1].tolist():
            raise RiverbandError(f"{self._sheet.name}: {quoted(texts[column])} in the header is not a date and time")
        return found.seconds

    def _spoil(self, series: tuple[int, int], message: str) -> None:
        if not self._options.tolerant:
            raise RiverbandError(message)
        self.problems[series] = message
        if not self.headers[series[0]].location:  # no series can carry this one
            self._options.warn(message)

    def _notes_among(self, chunk: Chunk, time: Stamps, values: Floats, chosen: Bools) -> Bools:
        """The rows that are not data: units, footnotes and totals. They have no time, and a total says what it is."""
        notes = np.zeros(len(chunk.lines), bool)
        subheaders, self._subheaders = self._subheaders, max(self._subheaders - len(notes), 0)
        for row in np.flatnonzero((time.flaws != GOOD) & chosen).tolist():
            texts = [text for _, cells in sorted(chunk.cells.items()) if (text := cells.at(row))]
            is_summary = texts and SUMMARY.fullmatch(texts[0]) and not time.cells.at(row)[:1].isdigit()
            is_words = np.isnan(values[row]).all() and not time.cells.at(row)[:1].isdigit() and not _has_data(texts)
            if not (is_summary or is_words or row < subheaders):
                if self._options.tolerant:
                    continue
                break
            notes[row] = True
            if texts and self._notes < 3 and (row >= subheaders or time.flaws[row] != EMPTY):
                self._notes += 1
                place = self._sheet.place(int(chunk.lines[row]))
                self._options.warn(f"{place}: {quoted(' '.join(texts))} is not a row of data, and was skipped")
        return notes

    def _complaint(
        self, chunk: Chunk, time: Stamps, issue: Stamps | None, row: int, position: int, nameless: bool, bad_row: bool
    ) -> str:
        layout, timing = self._layout, self._layout.timing
        if row in chunk.faults:
            return chunk.faults[row]
        if time.flaws[row] != GOOD:
            return self._dates.complaint(time, timing.time, row)
        if issue and timing.issue and issue.flaws[row] > EMPTY:
            return self._dates.complaint(issue, timing.issue, row)
        if nameless:
            return f"has no location in column {quoted(self._sheet.names[layout.labels['location']])}; fill it in"
        if bad_row and timing.lead:
            return f"has no lead in column {quoted(self._sheet.names[timing.lead[0]])}; write it as a plain number"
        return self._numbers.complaint(chunk, layout.values[position].column, row)

    def _labels_for(self, cells: tuple[str, ...]) -> list[int]:
        """The label of each value column, in a row with these cells."""
        if cells not in self._labels_of_cells:
            said = dict(zip(self._layout.labels, map(self._sheet.label, cells), strict=True))
            if self._has_loose_parameters:
                said["parameter"] = self._spellings.setdefault(key(said["parameter"]), said["parameter"])
            headers = [self._header(value, said) for value in self._layout.values]
            for header in headers:
                if self._labels.setdefault(header, len(self.headers)) == len(self.headers):
                    self.headers.append(header)
            self._labels_of_cells[cells] = [self._labels[header] for header in headers]
        return self._labels_of_cells[cells]

    def _header(self, value: ValueColumn, said: dict[str, str]) -> Header:
        column = value.header
        location = column.location or said.get("location", "")
        if value.derived:
            return column._replace(location=location, source=self._sheet.name)
        if not said and (column.units or not self._options.units):
            return column._replace(source=self._sheet.name)
        return Header(
            location,
            column.parameter or said.get("parameter", ""),
            column.qualifiers + split_qualifiers(said.get("qualifier", "")),
            column.ensemble or said.get("ensemble", ""),
            column.member or re.sub(r"^(\d+)\.0+$", r"\1", said.get("member", "")),
            units=said.get("units") or column.units or self._options.units,
            station_name=column.station_name,
            source=self._sheet.name,
        )


def _has_data(texts: list[str]) -> bool:
    """Whether a row without a time is data all the same, saved with another separator."""
    return any(re.search(r"\d[-/.]\d+[-/.]\d.*[,;\t|]\s*-?\d", text[:200]) for text in texts)
