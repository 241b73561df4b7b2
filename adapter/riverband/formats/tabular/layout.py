"""Which columns of a sheet hold the times, the labels and the values, and a watch on those that are left unread."""

import itertools
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError, quoted
from riverband.formats.file_stations import SOLE_STATION, UNNAMED
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import headers, zones
from riverband.formats.sheets.dates import GOOD, Dates, Stamps, TimeColumns
from riverband.formats.sheets.heading import Heading
from riverband.formats.sheets.numbers import is_missing, is_number
from riverband.formats.sheets.sheet import Chunk, Sheet, advice, listed
from riverband.formats.sheets.spellings import is_date, unix_ticks
from riverband.formats.tabular.roles import ColumnRoles
from riverband.formats.tabular.time_roles import Timing, find_timing
from riverband.formats.tabular.value_columns import ValueColumn, ValueFinder
from riverband.times import format_duration
from riverband.units import is_known
from riverband_models.arrays import Bools, Ints
from riverband_models.durations import DAY, HOUR

_KINDS = ("location", "parameter", "qualifier", "ensemble", "member", "units")
_NOTHING = Heading()
_COLUMNS_SHOWN = 30
_FEW = 12  # more distinct numbers than this in the first rows are measurements
_MANY = 100  # more distinct texts than this are no labels
_WATCHED = 50
_SLIVER = 4  # columns of numbers that are left for each that is read


class Layout(NamedTuple):
    timing: Timing
    labels: dict[str, int]  # location, parameter, qualifier, ensemble, member, units
    values: list[ValueColumn]
    subheaders: int  # rows of units and the like below the header
    unknown: list[int]  # the columns that are not read, though nothing says that they do not matter
    heading: Heading


def find_layout(sheet: Sheet, options: ReadOptions, heading: Heading = _NOTHING, sole: str = SOLE_STATION) -> Layout:
    """Tell a sheet's layout from its names and first rows. `sole` is the location of a table that names none."""
    roles = ColumnRoles(sheet, options, heading.roles)
    timing = find_timing(roles, heading)
    labels = {kind: column for kind in _KINDS if (column := roles.take_label(kind)) is not None}
    if "ensemble" in labels and "member" not in labels:  # on its own the word means the member
        labels["member"] = labels.pop("ensemble")
    below = list(itertools.takewhile(lambda row: _is_subheader(row, timing.time), sheet.sample[:3]))
    values = ValueFinder(roles, heading, timing, labels, len(below)).find()
    values = [_with_units(value, below, heading) for value in values]
    roles.used.update(value.column for value in values)
    left = [sheet.names[column] for column in roles.having("", "value") if roles.holds_numbers(column)]
    if len(left) >= _SLIVER * len(values) and not heading.format:
        share = f"only {len(values):,} of its {len(values) + len(left):,} columns of numbers"
        options.warn(f"{sheet.name}: {share} gave values, and not {listed(left)}; --columns can name them")
    unknown = roles.having("", "place", "value", "time", "date", "lead", "location", "parameter", "member")
    if "qualifier" in labels and labels["qualifier"] not in roles.chosen and _holds_flags(sheet, timing, labels):
        del labels["qualifier"]
    if "location" not in labels and not values[0].header.location:
        location = _sole_station(sheet, options, heading, sole, unknown)
        named = {"location": location, "station_name": heading.table.name}
        values = [value._replace(header=value.header._replace(**named)) for value in values]  # type: ignore[arg-type]
    if (
        (units := heading.table.units)
        and not options.units
        and not any(v.header.units for v in values)
        and "units" not in labels
    ):
        options.warn(
            f"{sheet.name}: its units, {quoted(units)}, are not known, and were left out; name them with --units"
        )
    return Layout(timing, labels, values, len(below), unknown, heading)


def _is_subheader(row: list[str], time: TimeColumns) -> bool:
    return not any(map(is_number, row)) and not any(map(is_date, row)) and not re.search(r"\d{3}", row[time.columns[0]])


def _with_units(value: ValueColumn, subheaders: list[list[str]], heading: Heading) -> ValueColumn:
    if value.derived or not (subheaders or heading.columns or any(heading.table)):
        return value
    own, table = heading.columns.get(value.column), heading.table
    cells = [*(row[value.column].strip(" []()") for row in subheaders), own.units if own else "", table.units]
    units = value.header.units or next(filter(is_known, cells), table.units if heading.format else "")
    header = value.header._replace(units=units, parameter=value.header.parameter or table.parameter)
    return value._replace(header=header._replace(qualifiers=(table.qualifier,)) if table.qualifier else header)


def _sole_station(sheet: Sheet, options: ReadOptions, heading: Heading, sole: str, unknown: list[int]) -> str:
    stated = heading.table.location
    if stated and (heading.is_one_of_many or not options.location):
        return stated
    if stated and stated != options.location:
        options.warn(
            f"{sheet.name}: its station {quoted(stated)} is called {quoted(options.location)}, as --location says"
        )
    if not options.location and sole == SOLE_STATION:
        names = listed([sheet.names[column] for column in unknown])
        other = f", or if one of {names} holds it, pass --columns location=NAME" if unknown else ""
        options.warn(
            f'{sheet.name}: has no location column, so its station is called "{sole}"; name it with --location{other}'
        )
    return options.location or sole


def _holds_flags(sheet: Sheet, timing: Timing, labels: dict[str, int]) -> bool:
    """Whether the qualifiers only mark some values of a series, as ESTIMATED does, and tell no two series apart."""
    if "ensemble" in labels and "parameter" in labels:  # the layout of `convert`
        return False
    times = [*timing.time.columns, *(timing.issue.columns if timing.issue else ()), *(timing.lead or ())[:1]]
    series = [column for kind, column in labels.items() if kind != "qualifier"]
    distinct: list[list[np.ndarray[tuple[int], np.dtype[np.uint64]]]] = [[], [], [], []]
    for chunk in sheet.chunks({*times, *labels.values()}):
        hashes = {c: pd.util.hash_array(np.array(cells.texts, object))[cells.codes] for c, cells in chunk.cells.items()}
        for found, columns in zip(
            distinct, (series, [*labels.values()], series + times, [*labels.values(), *times]), strict=True
        ):
            mixed = np.zeros(len(chunk.lines), np.uint64)
            for column in columns:
                mixed = mixed * np.uint64(1_000_003) + hashes[column]
            found.append(pd.unique(mixed))
    plain, qualified, steps, qualified_steps = (
        len(pd.unique(np.concatenate(found))) if found else 0 for found in distinct
    )
    return qualified > plain and qualified_steps == steps


def explanation(sheet: Sheet, layout: Layout, options: ReadOptions) -> str:
    """A line for the table, one for what its heading states, and one for each column."""
    timing, stated = layout.timing, layout.heading.table
    said = dict.fromkeys(range(len(sheet.names)), "not read") | dict.fromkeys(
        layout.unknown, "not understood, and not read"
    )
    valid = "issue time" if timing.time_is == "issue" else "valid time" if timing.has_issues else "time"
    valid = "issue or valid time" if timing.is_dated and not timing.time_is else valid
    for source, role in ((timing.time, valid), (timing.issue, "issue time")):
        if source:
            said |= dict.fromkeys(
                source.columns,
                f"{'part of the ' * (len(source.columns) > 1)}{role}, {_explain_zone(sheet, source, options)}",
            )
            said |= {} if source.zone_column is None else {source.zone_column: "time zone"}
    if timing.lead:
        said[timing.lead[0]] = "lead" + {0: "", 60: " in minutes", HOUR: " in hours", DAY: " in days"}[timing.lead[1]]
    said |= {column: kind for kind, column in layout.labels.items()}
    said |= {value.column: _explain_value(value, timing) for value in layout.values}
    facts = {
        "station": stated.location,
        "units": stated.units,
        "zone": stated.zone,
        "missing": ", ".join(stated.missing),
    }
    rows = [(sheet.names[column][:40] or f"({column + 1})", text) for column, text in said.items()]
    if len(rows) > _COLUMNS_SHOWN:
        rows[_COLUMNS_SHOWN - 4 : -3] = [("...", f"{len(rows) - _COLUMNS_SHOWN + 1:,} more")]
    if above := "; ".join(f"{name} {text}" for name, text in facts.items() if text):
        rows.insert(0, ("(above the table)", above))
    width = max(len(name) for name, _ in rows)
    title = f"{sheet.name}: {layout.heading.format or 'a table'}"
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows)])


def _explain_zone(sheet: Sheet, source: TimeColumns, options: ReadOptions) -> str:
    if source.ticks:
        return "as Unix time"
    if source.zone_column is not None:
        return "in the zone of its row"
    if any(zones.has_offset(row[source.columns[-1]]) for row in sheet.sample):
        return "with its own offset"
    return f"in {source.zone or options.timezone}" + (
        " by default" if not source.zone and zones.is_default(options.timezone) else ""
    )


def _explain_value(value: ValueColumn, timing: Timing) -> str:
    header = value.header
    parts = (
        f"station {header.location}" if header.location not in ("", UNNAMED) else "",
        f"parameter {header.parameter}" if header.parameter else "",
        f"member {header.member}" if header.member else "",
        f"lead {format_duration(value.lead / HOUR)}" if timing.lead_columns and not timing.is_dated else "",
        f"day {value.day}" if value.day else "",
        f"issued at {value.issue}" if value.issue and not timing.is_dated else "",
        f"in {header.units}" if header.units else "",
    )
    return ", ".join(["values", *filter(None, parts)])


@dataclass
class _WatchedColumn:
    times: TimeColumns | None  # if it holds dates
    first: dict[int, str] = field(default_factory=dict)  # the text of each series
    texts: dict[str, None] = field(default_factory=dict)
    varies: bool = False
    rows: int = 0
    later: int = 0  # rows in which its time is after the row's
    lags: set[int] = field(default_factory=set)
    distinct: int = 0


class UnknownColumns:
    """Watches the columns that are not read. One that varies within a series may say what its values are."""

    def __init__(self, sheet: Sheet, layout: Layout, options: ReadOptions) -> None:
        self._sheet, self._layout, self._options = sheet, layout, options
        self.watched: dict[int, _WatchedColumn] = {}
        self._rows = 0
        self._doubtful: list[str] = []
        self._counters: list[int] = []  # whole numbers that evidently vary, and so need not be read
        for column in layout.unknown[:_WATCHED]:
            cells = [row[column].strip() for row in sheet.sample[layout.subheaders :] if not is_missing(row[column])]
            numbers, ticks = {cell for cell in cells if is_number(cell)}, unix_ticks(cells)
            if ticks or any(map(is_date, cells[:20])):
                self.watched[column] = _WatchedColumn(
                    layout.timing.time._replace(
                        columns=(column,), template="{}", has_clock=False, ticks=ticks, zone_column=None, zone_hint=""
                    )
                )
            elif any(re.search(r"[.,]\d*[1-9]", cell) for cell in numbers):
                continue
            elif len(numbers) > _FEW:
                self._counters.append(column)
            else:
                self.watched[column] = _WatchedColumn(None)
        sources = [layout.timing.time, *(one.times for one in self.watched.values() if one.times)]
        self._dates = Dates(sheet, sources, options._replace(warn=lambda _: None))

    @property
    def varying(self) -> list[str]:
        """The names of the columns that could tell two rows of one time apart."""
        columns = [column for column, one in self.watched.items() if one.varies] + self._counters
        return [self._sheet.names[column] for column in columns]

    def see(self, chunk: Chunk, series: Ints, time: Stamps, keep: Bools) -> None:
        """Take note of the rows that are kept, each with a number for its series."""
        self._rows += int(keep.sum())
        for column, one in self.watched.items():
            codes, texts = chunk.cells[column]
            pairs = pd.unique(series[keep].astype(np.int64) * len(texts) + codes[keep])
            for pair in pairs.tolist():
                if one.varies and len(one.texts) > _MANY:
                    break
                text = texts[pair % len(texts)].strip()
                one.texts[text] = None
                one.varies |= one.first.setdefault(pair // len(texts), text) != text
            if one.times and not self._layout.timing.has_issues:
                self._see_times(one, one.times, chunk, time, keep)
                one.distinct += len(pairs)

    def _see_times(self, one: _WatchedColumn, source: TimeColumns, chunk: Chunk, time: Stamps, keep: Bools) -> None:
        try:
            other = self._dates.read(chunk, source)
        except RiverbandError:  # their spelling is no reason to refuse a table
            return
        lags = (time.seconds - other.seconds)[keep & (time.flaws == GOOD) & (other.flaws == GOOD)]
        one.rows, one.later = one.rows + len(lags), one.later + int((lags < 0).sum())
        one.lags.update(pd.unique(lags)[:3].tolist())

    def finish(self) -> None:
        """Refuse the table if a column evidently matters."""
        for column, one in self.watched.items():
            name, texts = self._sheet.names[column], [text for text in one.texts if not is_missing(text)]
            role, what = self._evident_role(one, texts)
            if role:
                message = (
                    f"{self._sheet.name}: column {quoted(name)} is not understood, and could be {what}; pass "
                    f"{advice('columns', (role, name))}, or else {advice('columns', ('ignore', name))}"
                )
                if not self._options.tolerant:
                    raise RiverbandError(message)
                self._options.warn(message)
            elif one.varies and (
                one.rows > 2 * one.later and max(one.lags) > 0
                if one.times
                else len(one.texts) <= min(_MANY, self._rows / 2)
            ):
                self._doubtful.append(name)

    def report(self) -> None:
        """Name the columns that might matter, once it is clear that the table is read."""
        doubtful, self._doubtful = self._doubtful, []
        if doubtful:
            self._options.warn(
                f"{self._sheet.name}: {listed(doubtful)} var{'ies' if len(doubtful) == 1 else 'y'} within a series and "
                f"{'was' if len(doubtful) == 1 else 'were'} not read. Say what it is, as in "
                f"{advice('columns', ('parameter', doubtful[0]))}, or pass "
                f"{advice('columns', ('ignore', '+'.join(doubtful)))}"
            )

    def _evident_role(self, one: _WatchedColumn, texts: list[str]) -> tuple[str, str]:
        if one.times:
            is_issue = one.varies and one.rows > 10 * one.later and len(one.lags) > 1 and one.rows >= 2 * one.distinct
            return ("issue_time", "the time at which each forecast was issued") if is_issue else ("", "")
        words = [text for text in texts if not is_number(text)]
        are_zones = words and all(map(zones.stated_zone, words)) and "" not in one.texts
        if (
            are_zones
            and self._takes_utc()
            and not {"UTC", "GMT", "Z", "WEST", "WET", "MET"} >= set(map(str.upper, words))
        ):
            return "zone", f"the zone of the times ({listed(words)})"
        if not one.varies or len(one.texts) > _MANY:
            return "", ""
        if (
            len(units := [text for text in words if is_known(text) and (len(text) > 1 or text == "m")]) > 1
            and "units" not in self._layout.labels
        ):
            return "units", f"the units ({listed(units)})"
        if (
            len({headers.quantity_in(text) or headers.is_variable(text) for text in words if len(text) < 40} - {False})
            > 1
            and "parameter" not in self._layout.labels
        ):
            return "parameter", f"what was measured ({listed(words)})"
        return "", ""

    def _takes_utc(self) -> bool:
        """Whether times are read as UTC only for want of a zone."""
        time = self._layout.timing.time
        has_offset = any(zones.has_offset(row[time.columns[-1]]) for row in self._sheet.sample)
        is_stated = time.zone or time.zone_column is not None or time.ticks or has_offset
        return not is_stated and zones.is_default(self._options.timezone)
