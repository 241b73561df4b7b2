"""Which columns of a sheet give the valid time, the issue time, the lead and the zone."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Literal, NamedTuple

from riverband.errors import RiverbandError, quoted
from riverband.formats.sheets import headers, zones
from riverband.formats.sheets.dates import MIDNIGHT, TimeColumns
from riverband.formats.sheets.headers import ROLES, key
from riverband.formats.sheets.heading import Heading, dated_columns
from riverband.formats.sheets.numbers import is_number
from riverband.formats.sheets.sheet import advice, listed
from riverband.formats.sheets.spellings import is_clock, is_date, unix_ticks
from riverband.formats.tabular.roles import ColumnRoles
from riverband.times import parse_duration
from riverband_models.durations import DAY, HOUR

_LEAD_SECONDS = {"m": 60, "h": HOUR, "s": HOUR, "u": HOUR, "d": DAY, "t": DAY, "j": DAY}  # by a unit's first letter
_LEAD_UNIT = r"(?P<unit>min(?:utes?)?|h|hrs?|hours?|heures?|horas?|std|stunden?|uur|d|days?|tage?|j|jours?|d[ií]as?)"
_LEAD_NUMBER = r"(?P<number>\d{1,5}(?:\.\d+)?)"
_LEAD_WORD = r"(?P<word>(?:[^\W\d_]+[ _.-])?[^\W\d_]+[ _.-]?)??"
_LEAD_NAMES = (
    rf"{_LEAD_WORD}[ _]?\+? ?{_LEAD_NUMBER}[ _]?{_LEAD_UNIT}(?:[ _]?ahead)?",
    rf"{_LEAD_WORD}(?<![a-z]){_LEAD_UNIT}[ _]?\+? ?{_LEAD_NUMBER}",
    rf"{_LEAD_WORD}[ _]?\+? ?{_LEAD_NUMBER}(?P<unit>)",
)
_EXPLICIT_LEAD = re.compile(r"(?i)lead|horizon|\+|^\d{1,3} ?(h|d|days?|hours?)\b")
_LEAD_CELL = re.compile(r"(?:(\d+) days?,? ?)?(?:(\d+):(\d\d)(?::(\d\d))?)?")


class Timing(NamedTuple):
    time: TimeColumns
    issue: TimeColumns | None = None
    # With leads, `time` is one end of a forecast, and the lead of a row or of a column gives the other.
    time_is: Literal["", "issue", "valid"] = ""
    lead: tuple[int, int] | None = None  # a column, and its unit in seconds; 0 if each cell has its own
    lead_columns: tuple[tuple[int, int], ...] = ()  # columns of values, and their leads in seconds
    is_dated: bool = False  # those columns are named by the other end; without `time_is`, the values show which

    @property
    def has_issues(self) -> bool:
        return bool(self.issue or self.time_is or self.is_dated)


def find_timing(roles: ColumnRoles, heading: Heading) -> Timing:
    """Take the columns that give times."""
    finder = _TimeFinder(roles, heading)
    issue = finder.take("issue_time", "issue_date")
    time = finder.take("time", "date") or finder.take_calendar()
    dated = () if issue and time else tuple((c, 0) for c in dated_columns(roles.sheet.names, roles.sheet.sample))
    if dated and roles.having("zone", *(("time", "hour") if issue else ())):
        remedy = "give each row its whole time in one column, and the zone with --timezone"
        raise RiverbandError(f"{roles.sheet.name}: has dates in its header; {remedy}")
    if issue and dated:
        return Timing(issue, None, "issue", None, dated, True)
    if issue and not time and (timing := _with_leads(roles, finder.zoned(issue), "issue")):
        return timing
    time = time or finder.take_by_content()
    if time is None:
        raise roles.missing("time")
    if issue:
        roles.used.update(roles.having("lead"))
        return Timing(finder.zoned(time), finder.zoned(issue))
    name = "+".join(map(roles.name, time.columns))
    is_valid = re.match("valid|target|valuetime|valuedate", key(roles.chosen.get(time.columns[0], name)))
    if dated:
        return Timing(time, None, "valid" if is_valid else "", None, dated, True)
    timing = _with_leads(roles, finder.zoned(time), "valid")
    if timing and time.columns[0] not in roles.chosen and not is_valid:
        raise RiverbandError(
            f"{roles.sheet.name}: has leads, and {quoted(name)} could be when a forecast was made or what it is for; "
            f"pass {advice('columns', ('issue_time', name))} or {advice('columns', ('valid_time', name))}"
        )
    return timing or Timing(finder.zoned(time))


def _with_leads(roles: ColumnRoles, time: TimeColumns, time_is: Literal["issue", "valid"]) -> Timing | None:
    for column in roles.preferred("lead"):
        name, cells = roles.name(column), roles.cells(column)
        is_unlikely = set(cells) <= {"0"} or (roles.holds_fractions(column) and not roles.having("value", "location"))
        if time_is == "valid" and column not in roles.chosen and is_unlikely:
            continue
        unit = headers.lead_seconds(roles.chosen.get(column, "")) or headers.lead_seconds(name)
        if cells and not any(map(is_number, cells)):
            unit = 0
        if unit is None:
            raise RiverbandError(
                f"{roles.sheet.name}: {quoted(name)} has no unit; call it lead_hours or lead_days, "
                f"or pass {advice('columns', ('lead_hours', name))} or the like"
            )
        roles.used.add(column)
        return Timing(time, None, time_is, (column, unit))
    found = lead_columns(roles, is_forecast=time_is == "issue")
    return Timing(time, None, time_is, None, tuple(found.items())) if found else None


class _TimeFinder:
    def __init__(self, roles: ColumnRoles, heading: Heading) -> None:
        self._roles, self._heading, self._sheet, self._options = roles, heading, roles.sheet, roles.options
        self._zone_column = next(iter(roles.preferred("zone")), None)

    def take(self, time_role: str, date_role: str) -> TimeColumns | None:
        """One column of times, or one of dates and one of times of day."""
        roles = self._roles
        columns = roles.having(time_role, date_role)
        picked = [column for column in columns if column in roles.chosen]
        clocks = [column for column in columns if self._holds_clocks(column)]
        hours = [column for column in roles.having("hour") if self._holds_clocks(column)] if time_role == "time" else []
        dates = [c for c in picked if c not in clocks] or [c for c in columns if c not in clocks]
        with_colon = [column for column in clocks + hours if ":" in roles.cells(column)[-1]]
        if len(dates) > 1:
            dates = [column for column in dates if roles.holds_dates(column)] or dates
        if dates and len({row[dates[0]] for row in self._sheet.sample}) == len(self._sheet.sample):
            clocks = [c for c in clocks if c in picked or not roles.counts_rows(c)]  # days since a model's start
        clocks = (
            [c for c in clocks if c in picked]
            or [c for c in clocks if c in with_colon]
            or with_colon
            or clocks
            or hours
        )
        if len(dates) == 2 and not self._sheet.sample:
            dates = dates[:1]
        if len(dates) > 1:
            exact = [c for c in dates if headers.stem(roles.name(c)) in ("validtime", "issuetime")]
            timed = [column for column in dates if roles.roles[column] == time_role]
            agree = bool(timed) and self._agree_on_day(dates)
            roles.used.update(dates if agree else ())
            dates = exact or (timed if agree else dates)
        if not dates:  # times of issue without a date must fail when they are read, and not be left out
            return self._take(clocks[:1], "{}") if clocks and time_role == "issue_time" else None
        if any(":" in MIDNIGHT.sub("", cell) for cell in roles.cells(dates[0])) or unix_ticks(roles.cells(dates[0])):
            clocks = []
        if len(dates) > 1 or len(clocks) > 1:
            raise roles.several(time_role, dates if len(dates) > 1 else clocks)
        if clocks and roles.roles[clocks[0]] == "hour" and (minutes := roles.having("minute")):
            return self._take([*dates, *clocks, minutes[0]], "{} {}:{:0>2}")
        if clocks and any(len(cell) > 2 and cell.isdigit() for cell in roles.cells(clocks[0])):
            return self._take(dates + clocks, "{} {:0>4}")  # 0, 15, 130, 2345
        return self._take(dates + clocks, "{} {}" if clocks else "{}")

    def take_calendar(self) -> TimeColumns | None:
        """Year, month and day in columns of their own, perhaps with the hour and the minute."""
        roles = self._roles
        year, month, day = (roles.preferred(role)[:1] for role in ("year", "month", "day"))
        # MM is the month after the year, and the minute after the hour.
        letters = [column for column in roles.free("") if key(roles.name(column)) in ("mm", "m", "mi", "min", "d")]
        month = month or [column for column in letters if year and column == year[0] + 1]
        day = day or [column for column in letters if month and column == month[0] + 1]
        if year and month and not day and day_columns(roles, has_station=True):
            return self._take(year + month, "{}-{}-1")
        if not (year and month and day):
            return self._take(day, "{}") if day and roles.holds_dates(day[0]) else None
        clock = [c for c in roles.having("hour", "time") if self._holds_clocks(c) or not roles.cells(c)][:1]
        clock += (roles.having("minute") or [c for c in letters if c == clock[0] + 1])[:1] if clock else []
        return self._take(year + month + day + clock, ("{}-{}-{}", "{}-{}-{} {}", "{}-{}-{} {}:{:0>2}")[len(clock)])

    def take_by_content(self) -> TimeColumns | None:
        roles = self._roles
        columns = [column for column in roles.having("", "aside") if roles.holds_dates(column)]
        if len(columns) > 1:
            raise roles.several("time", columns)
        clocks = [c for c in roles.having("", "time", "hour") if self._holds_clocks(c) and ":" in roles.cells(c)[-1]]
        if not columns:  # reading it will show what is wrong with a column that has the right name
            return self._take(roles.having("time", "date")[:1], "{}") if roles.having("time", "date") else None
        return self._take(columns + clocks[:1], "{} {}" if clocks else "{}")

    def zoned(self, time: TimeColumns) -> TimeColumns:
        """With the column of zones, if there is one and the times have no offset of their own."""
        roles, column = self._roles, self._zone_column
        if any(map(zones.has_offset, roles.cells(time.columns[-1]))) or time.ticks:
            roles.used.update(roles.having("zone"))
            return time
        if column is None:
            texts = (c for c in roles.free("") if not roles.holds_numbers(c))
            column = next((c for c in texts if _are_zones(roles.cells(c), roles.name(c))), None)
        if column is None:
            return time
        self._zone_column = column
        roles.used.add(column)
        return time._replace(zone_column=column)

    def _take(self, columns: list[int], template: str) -> TimeColumns:
        roles = self._roles
        roles.used.update(columns)
        names, cells = list(map(roles.name, columns)), roles.cells(columns[0])
        below = [row[columns[0]].strip("[]() ") for row in self._sheet.sample[:1] if not is_date(row[columns[0]])]
        stated = self._heading.table.zone or next(filter(zones.stated_zone, below), "")
        unusual = [name for name in names if key(name) not in ROLES]
        remarks = [*filter(zones.has_open_abbreviation, unusual), *filter(None, [stated])]
        has_clock = len(columns) in (2, 4, 5) or any(re.search(r"\d:\d|\d{10}", cell) for cell in cells)
        # A zone in the lines above is not meant for dates alone, which stay whole days.
        zone = next(filter(None, map(headers.zone_in, names)), None)
        zone = zone or (self._zone_from(stated) if has_clock or self._heading.format else None)
        hints = [remark for remark in (*self._sheet.title, *unusual, *below) if zones.mentions_zone(remark)]
        hints += filter(zones.has_strange_remark, unusual if has_clock else ())
        remarks = [remark for remark in remarks if zones.stated_zone(remark) != UTC]
        hint = next(iter(remarks + hints), "").strip(" #,;\t")
        ticks = unix_ticks(cells) if len(columns) == 1 else 0
        is_sure = bool(remarks) and has_clock and not self._options.tolerant
        return TimeColumns(tuple(columns), template, zone, len(columns) > 1, hint, is_sure, ticks)

    def _zone_from(self, stated: str) -> tzinfo | None:
        """The zone in the lines above a table. People write CET for a clock that changes, which --timezone may say."""
        zone, given = zones.stated_zone(stated), self._options.timezone
        if zone is None or given.utcoffset(None) is not None or not stated.isalpha() or self._heading.format:
            return zone
        if (
            zone.utcoffset(None) in [datetime(2020, month, 1, tzinfo=given).utcoffset() for month in (1, 7)]
            and zone != UTC
        ):
            self._options.warn(
                f"{self._sheet.name}: says {quoted(stated)}, and was read in {given} as --timezone says; "
                "leave that out if the table ignores daylight saving"
            )
            return None
        return zone

    def _holds_clocks(self, column: int) -> bool:
        return any(map(is_clock, self._roles.cells(column)[:20])) and not self._roles.holds_dates(column)

    def _agree_on_day(self, columns: list[int]) -> bool:
        days = ({re.split("[ T]", row[column].strip())[0] for column in columns} - {""} for row in self._sheet.sample)
        return all(len(day) <= 1 for day in days)


def _are_zones(cells: list[str], name: str) -> bool:
    """Whether an unknown column holds zones beyond doubt. EST may be a flag, and +1 a number."""
    is_named = bool({"tz", "zone", "timezone"}.intersection(headers.tokens(name)))
    return bool(cells) and all(
        zones.stated_zone(cell) and (is_named or re.search(r"/\w{4}|:|(?i:utc|gmt)", cell)) for cell in set(cells)
    )


def lead_columns(roles: ColumnRoles, *, is_forecast: bool) -> dict[int, int]:
    """The seconds of columns such as lead_24h, +6h or day 3. Without an issue time, the names must be explicit."""
    if roles.preferred("value")[:1] and (roles.chosen.keys() & roles.having("value") or not is_forecast):
        return {}
    given = headers.lead_seconds(roles.all_are("lead"))
    columns = [
        column
        for column in roles.free("", "aside")
        if is_forecast or given or _EXPLICIT_LEAD.search(roles.name(column))
    ]
    found = {column: match for column in columns if (match := _lead_match(roles.name(column)))}
    if not is_forecast and not given:
        found = found if len(found) > 1 or any("lead" in match.string.lower() for match in found.values()) else {}
    if len(found) < 2 and not any(match["unit"] for match in found.values()):
        return {}
    if len({(match["word"] or "").lower() for match in found.values()}) > 1:
        raise RiverbandError(
            f"{roles.sheet.name}: {listed([roles.name(column) for column in found])} look like the leads of several "
            "quantities; leave all but one out with --columns ignore=NAME+NAME"
        )
    if not given and not all(match["unit"] for match in found.values()):
        raise RiverbandError(
            f"{roles.sheet.name}: {listed([roles.name(column) for column in found])} look like leads, but have no "
            "unit; pass --columns lead_hours=all or --columns lead_days=all"
        )
    return {
        column: round(
            float(match["number"]) * (_LEAD_SECONDS[match["unit"][0].lower()] if match["unit"] else given or 0)
        )
        for column, match in found.items()
    }


def _lead_match(name: str) -> re.Match[str] | None:
    name = headers.bracketed_units(name)[0]
    patterns = _LEAD_NAMES if len(name) < 40 and any(map(str.isdigit, name)) else ()
    return next(filter(None, (re.fullmatch(pattern, name, re.IGNORECASE) for pattern in patterns)), None)


def lead_in(cell: str) -> float:
    """The seconds in a cell such as 6h, PT6H, 1 days or 0 days 06:00:00; NaN if it is none of these."""
    text = cell.strip().lstrip("+")
    if text and (match := _LEAD_CELL.fullmatch(text)):
        return float(sum(int(part or 0) * size for part, size in zip(match.groups(), (DAY, HOUR, 60, 1), strict=True)))
    if re.fullmatch(r"P(\d+D)?(T(\d+H)?(\d+M)?(\d+S)?)?", text):
        text = text[1:].replace("T", "").replace("M", "min")
    try:
        return parse_duration(text) * HOUR
    except ValueError:
        return float("nan")


def day_columns(roles: ColumnRoles, *, has_station: bool) -> dict[int, int]:
    """The day of each column, if they are numbered 1 to 31 after one word, as in a table with a row a month."""
    if not 31 <= len(roles.roles) < 200:
        return {}
    by_word: dict[str, dict[int, int]] = {}
    for column in roles.free(""):
        if match := re.fullmatch(r"(\D*)(\d\d?)", roles.name(column)):
            by_word.setdefault(match[1], {})[column] = int(match[2])
    for word, days in by_word.items():
        is_evident = has_station or headers.role_of(word) in ("value", "day")
        if is_evident and sorted(days.values()) == list(range(1, 32)):
            return days
    return {}
