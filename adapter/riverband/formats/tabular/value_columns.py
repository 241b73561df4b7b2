"""Which columns of a sheet hold values: one, or one a station, a member, a lead, a day or a quantile."""

import re
from collections.abc import Sequence
from string import ascii_uppercase
from typing import NamedTuple

from riverband.errors import RiverbandError, quoted
from riverband.formats.sheets import headers
from riverband.formats.sheets.heading import FIRST_ROW, Heading
from riverband.formats.sheets.numbers import is_missing, is_number
from riverband.formats.sheets.sheet import advice, listed
from riverband.formats.sheets.spellings import is_date
from riverband.formats.tabular.roles import ColumnRoles
from riverband.formats.tabular.time_roles import Timing, day_columns
from riverband.series import Header
from riverband.units import is_known, quantity_of

_QUANTILE = re.compile(r"[Qq]\d\d(\.\d+)?")
_MEMBER = re.compile(
    r"(?i)(m|e|(?:\w+[ _.])??(?:mem|member|ens|ensemble|ensemblemember|trace|reali[sz]ation)|)[ _.-]?(\d+)"
)
_CONTROL = ("control", "ctrl", "cf", "controlrun")


class ValueColumn(NamedTuple):
    column: int
    header: Header  # what the column's name says; the cells of a row say the rest
    derived: bool = False  # a status or probability beside quantiles: not in the table's units, and absent when empty
    lead: int = 0  # seconds
    day: int = 0  # of the month, in a table with a row a month
    issue: str = ""  # as the heading gives it


class ValueFinder:
    """Finds the values once the times and labels are known. `skip` rows below the header are no data."""

    def __init__(self, roles: ColumnRoles, heading: Heading, timing: Timing, labels: dict[str, int], skip: int) -> None:
        self.roles, self.heading, self.timing, self.labels = roles, heading, timing, labels
        self.name, self.warn, self.rows = roles.sheet.name, roles.options.warn, roles.sheet.sample[skip:]
        self.unknown = [column for column in roles.having("") if self.holds_numbers(column)]
        self.is_long = "location" in labels
        self.has_station = self.is_long or bool(roles.options.location or heading.table.location)

    def find(self) -> list[ValueColumn]:
        roles, named = self.roles, self.roles.preferred("value")
        is_sure = any(column in roles.chosen or headers.key(roles.name(column)) == "value" for column in named)
        if self.timing.is_dated:
            return self.beside([self.one(c)._replace(issue=roles.name(c)) for c, _ in self.timing.lead_columns])
        if self.timing.lead_columns:
            return self.beside([self.one(c)._replace(lead=lead) for c, lead in self.timing.lead_columns])
        if found := self._headed() or self._chosen_kind():
            return found
        if not is_sure and (found := self._days() or self._quantiles() or self._members(named)):
            return found
        if named and not self.is_long and not is_sure and self._are_lettered(named):
            self.unknown, named = sorted(self.unknown + named), []
        if len(named) > 1:
            raise roles.several("value", named)
        if not named:
            return _unnamed_values(self)
        rivals = [column for column in self.unknown if headers.quantity_in(roles.name(column)) or self._member(column)]
        flows = [
            c
            for c in self.unknown
            if headers.quantity_in(roles.name(c)) == "discharge" or quantity_of(self.units(c)) == "discharge"
        ]
        if flows and not is_sure and headers.quantity_in(roles.name(named[0])) == "stage":
            raise roles.several("value", sorted(named + flows))
        if named[0] not in roles.chosen and (others := rivals if self.is_long or is_sure else self.unknown):
            self.warn(
                f"{self.name}: the values are those of {quoted(roles.name(named[0]))}; {self.listed(others)} not read"
            )
            roles.used.update(others)
        return [self.one(named[0])]

    def one(self, column: int) -> ValueColumn:
        return ValueColumn(column, Header("", units=headers.units_in(self.roles.name(column))))

    def units(self, column: int) -> str:
        own = self.heading.columns.get(column)
        return headers.units_in(self.roles.name(column)) or (own.units if own else "")

    def listed(self, columns: list[int]) -> str:
        return listed([self.roles.name(column) for column in columns])

    def holds_numbers(self, column: int) -> bool:
        return any(is_number(row[column]) for row in self.rows) or all(is_missing(row[column]) for row in self.rows)

    def beside(self, values: list[ValueColumn]) -> list[ValueColumn]:
        """Name the columns of numbers that are left, but for the statistics of the others."""
        taken = {value.column for value in values}
        left = [column for column in self.unknown + self.roles.having("value") if column not in taken]
        if others := [column for column in left if not _is_statistic(self.roles.name(column))]:
            self.warn(f"{self.name}: {self.listed(others)} not read; to read one instead, pass --columns value=NAME")
        self.roles.used.update(left)
        return values

    def refuse_twins(self, values: list[ValueColumn]) -> None:
        seen = set()
        for value in values:
            if (identity := (*value.header[:5], value.issue)) in seen:
                name = value.header.location or self.roles.name(value.column)
                raise RiverbandError(f"{self.name}: two columns are called {quoted(name)}; rename or delete one")
            seen.add(identity)

    def _are_lettered(self, named: list[int]) -> bool:
        """Whether H or Q is one of the stations A to Z, or stands among ids, and is not as in date,P,E,Q."""
        others, letters = (list(map(self.roles.name, columns)) for columns in (self.unknown, named))
        if len(others) < 2 or any(len(letter) > 1 for letter in letters):
            return False
        in_order = "".join(sorted(others + letters)).upper() in ascii_uppercase
        return in_order or {"A", "B"} <= set(others) or all(len(name) > 3 and is_id(name) for name in others)

    def _headed(self) -> list[ValueColumn]:
        """The columns of which the heading says what they are."""
        said = {c: one for c, one in self.heading.columns.items() if one.location or one.parameter or one.member}
        picked = [column for column in self.roles.having("value") if column in self.roles.chosen]
        said = {c: one for c, one in said.items() if c not in self.roles.used and (c in picked or not picked)}
        values = [
            ValueColumn(
                column,
                Header(
                    "" if self.is_long else one.location, one.parameter, (one.qualifier,) * bool(one.qualifier),
                    member=one.member, units=one.units, station_name=one.name,
                ),
                issue=one.issue,
            )
            for column, one in said.items()
            if self.roles.roles[column] != "ignored" and self.holds_numbers(column)
        ]  # fmt: skip
        self.refuse_twins(values)
        return self.beside(values) if values and not picked else values

    def _chosen_kind(self) -> list[ValueColumn]:
        roles = self.roles
        for kind in ("stations", "members"):
            numeric = sorted(self.unknown + [c for c in roles.free("value", "place") if self.holds_numbers(c)])
            columns = roles.having(kind) or (numeric if roles.all_are(kind) else [])
            if columns and kind == "members" and "member" not in self.labels:
                columns = roles.having(kind) or [
                    column for column in self.unknown if not _is_statistic(roles.name(column))
                ]
                return self._as_members({column: headers.bracketed_units(roles.name(column))[0] for column in columns})
            if columns and kind == "stations" and not self.is_long:
                return _as_stations(self, columns)
        return []

    def _quantiles(self) -> list[ValueColumn]:
        roles, sheet = self.roles, self.roles.sheet
        quantiles = {column for column in roles.having("") if _QUANTILE.fullmatch(sheet.names[column])}
        if not quantiles or not (self.timing.has_issues or self.is_long) or {"Q1", "q1"} & set(sheet.names):
            return []
        values = []
        for column, name in enumerate(sheet.names):
            if column in quantiles:
                values.append(ValueColumn(column, Header("", ensemble="riverband", member=name.upper())))
            elif column in roles.used or any(is_date(row[column]) for row in sheet.sample):
                continue
            elif name.lower() == "status":
                values.append(ValueColumn(column, Header("", "status"), derived=True))
            elif name.upper().startswith(("P_", "P ")):
                values.append(ValueColumn(column, Header("", "exceedance", (name[2:],)), derived=True))
            elif name.lower().startswith(("any_", "crest_", "stage_")):
                values.append(ValueColumn(column, Header("", name), derived=True))
        return values

    def _days(self) -> list[ValueColumn]:
        time = self.timing.time
        days = {} if self.timing.has_issues else day_columns(self.roles, has_station=self.has_station)
        is_monthly = time.template.endswith("-1") or all(
            re.match(r"0?1[-/.]|\d\d?/0?1/|\d{4}-\d\d-01", cell) for cell in self.roles.cells(time.columns[0])
        )
        self.roles.used.update(self.unknown if days and is_monthly and not self.is_long else ())
        return [ValueColumn(column, Header(""), day=day) for column, day in days.items() if is_monthly]

    def _member(self, column: int) -> re.Match[str] | None:
        name = self.roles.name(column)
        units = headers.units_in(name)
        return _MEMBER.fullmatch(name[: name.rfind(units)].rstrip(" _([") if is_known(units) else name)

    def _members(self, named: list[int]) -> list[ValueColumn]:
        found = {column: match for column in self.unknown if (match := self._member(column))}
        if len(found) < 2 or "member" in self.labels:
            return []
        rest = [self.roles.name(column) for column in self.unknown if column not in found]
        are_words = all(len(match[1]) >= 3 for match in found.values())  # bare numbers or M1 could be stations
        is_alone = all(_is_statistic(name) or headers.key(name) in _CONTROL for name in rest)
        has_place = self.has_station if self.timing.has_issues else self.is_long and all(m[1] for m in found.values())
        if not (are_words or (is_alone and has_place)):
            return []
        if named:
            raise RiverbandError(
                f"{self.name}: the values could be {self.listed(named)} or the members {self.listed(list(found))}; "
                f"pass "
                f"{advice('columns', ('value', self.roles.name(named[0])))} or --columns members=all"
            )
        labels = {column: str(int(match[2])) for column, match in found.items()}
        control = [column for column in self.unknown if headers.key(self.roles.name(column)) in _CONTROL]
        return self._as_members(dict.fromkeys(control[:1], "control" if "0" in labels.values() else "0") | labels)

    def _as_members(self, labels: dict[int, str]) -> list[ValueColumn]:
        issue = "" if self.timing.has_issues else FIRST_ROW
        if issue:
            self.warn(
                f"{self.name}: has members but no issue time, so it was read as one forecast issued at its first time"
            )
        values = [self.one(column) for column in labels]
        values = [v._replace(header=v.header._replace(member=labels[v.column]), issue=issue) for v in values]
        self.refuse_twins(values)
        return self.beside(values)


def _unnamed_values(found: ValueFinder) -> list[ValueColumn]:
    """One column of values or one a station, as the evidence says."""
    roles, unknown = found.roles, found.unknown
    if not unknown:
        raise roles.missing("value")
    names = [roles.name(column) for column in unknown]
    cells = [
        [] if headers.is_serial(n) else [row[c] for row in found.rows] for c, n in zip(unknown, names, strict=True)
    ]
    doubt = (
        ""
        if found.is_long
        else why_not_stations(names, cells, list(map(found.units, unknown)), list(map(roles.name, roles.free("aside"))))
    )
    is_own_id = (
        not roles.options.location and names[0].isupper() and bool(re.search(r"\d", headers.stem_text(names[0])))
    )
    is_lone = found.is_long or bool(doubt) or (found.has_station and not is_own_id)
    likely = unknown if len(unknown) == 1 or not is_lone else _likely(found, names, cells)
    is_evident = (
        found.is_long or len(unknown) == 1 or any(found.units(c) or headers.quantity_in(roles.name(c)) for c in likely)
    )
    if is_lone and len(likely) == 1 and is_evident:
        if found.is_long or len(unknown) > 1:
            found.warn(f"{found.name}: has no column called value, so the values are those of {found.listed(likely)}")
        return [found.one(likely[0])]
    if found.is_long:
        raise roles.several("value", likely or unknown, ", or pass --columns members=all" * found.timing.has_issues)
    if found.heading.table.location not in ("", *names) and not all(map(is_id, names)):
        doubt = doubt or f"the table is that of {quoted(found.heading.table.location)}"
    if found.timing.has_issues and all(map(headers.is_variable, names)) and all(n[-1].isdigit() for n in names):
        doubt = doubt or "they may be members"
    if doubt:
        raise RiverbandError(
            f"{found.name}: {found.listed(unknown)} were not read as stations, because {doubt}; choose the values "
            f"with "
            f"{advice('columns', ('value', roles.name((likely or unknown)[0])))} or the like, or pass --columns "
            f"stations=all"
        )
    if not all(map(_is_proper, names)) or any(map(headers.is_variable, names)):
        found.warn(
            f"{found.name}: {found.listed(unknown)} read as the names of stations; if that is wrong, pass "
            f"{advice('columns', ('value', names[0]))} or the like"
        )
    return _as_stations(found, unknown)


def _likely(found: ValueFinder, names: list[str], cells: list[list[str]]) -> list[int]:
    """The columns that could be a river's values, where the others evidently are not."""
    by_word = [bool(headers.quantity_in(name)) and headers.is_variable(name) for name in names]
    could_be = [
        is_word
        or is_known(headers.units_in(name))
        or not (is_flag(column) or headers.is_variable(name) or set(column) == {"0"})
        for name, column, is_word in zip(names, cells, by_word, strict=True)
    ]
    pairs = [
        (column, is_word) for column, is_word, could in zip(found.unknown, by_word, could_be, strict=True) if could
    ]
    return [column for column, _ in sorted(pairs, key=lambda pair: not pair[1])]


def _as_stations(found: ValueFinder, columns: list[int]) -> list[ValueColumn]:
    roles = found.roles
    pairs = [headers.bracketed_units(roles.name(column)) for column in columns]
    values = [ValueColumn(c, Header(name, units=units)) for c, (name, units) in zip(columns, pairs, strict=True)]
    found.refuse_twins(values)
    # A column called Rain or Source may be a station after all.
    doubtful = [c for c in roles.free("aside") if re.search(r"[.,]\d", "".join(row[c] for row in found.rows))]
    left_out = [column for column in sorted({*roles.having(""), *doubtful} - set(columns)) if roles.name(column)]
    if left_out and not roles.having("stations"):
        found.warn(
            f"{found.name}: was read as one column a station, without {found.listed(left_out)}; "
            "if that is wrong, rename the column or pass --columns location=NAME,value=NAME"
        )
    return values


def is_id(name: str) -> bool:
    """Whether a name is spelt like the id of a station, such as GLOO2, 01013500 or ULM."""
    if headers.is_serial(name):
        return True
    name = headers.bracketed_units(name)[0]
    return bool(re.search(r"\d", headers.stem_text(name))) or name.isupper()


def _is_proper(name: str) -> bool:
    """Whether a name could be a place's: an id, or a word that is not in lower case."""
    return is_id(name) or not name[:1].islower()


def why_not_stations(
    names: Sequence[str], cells: Sequence[Sequence[str]], units: Sequence[str], others: Sequence[str] = ()
) -> str:
    """The evidence that columns of numbers are not stations; empty if there is none.

    `cells` are the first of each column, and `others` the names of the columns that were set aside.
    """
    words = [column for column, name in enumerate(names) if not is_id(name)]
    are_places = _are_one_variable(names)
    if not are_places and (variables := list(filter(headers.is_variable, names))):
        return f"{listed(variables)} name{'s' * (len(variables) == 1)} no station"
    quantities = {headers.quantity_in(name) for name in names if len(name) > 1} - {""}
    kinds = {"rain" if unit == "mm" else quantity_of(unit) or unit for unit in units if unit}
    is_weather = "P" in names and bool({"T", "E"}.intersection(names)) and not {"A", "O"}.intersection(names)
    if (
        len(quantities) > 1
        or (len(kinds) > 1 and not all(re.search(r"\d", headers.stem_text(name)) for name in names))
        or is_weather
    ):
        return "they measure different things"
    flags = [names[column] for column in words if is_flag(cells[column])]
    if flags and len(flags) < len(names):
        return f"{listed(flags)} hold{'s' * (len(flags) == 1)} flags"
    if not are_places and not all(map(_is_proper, names)) and any(map(headers.is_variable, others)):
        return "they stand beside the weather"
    return ""


def _are_one_variable(names: Sequence[str]) -> bool:
    """Whether the names are the same word for the values, each with another place: flow_ulm and flow_passau."""
    parts = [headers.value_and_place(name) for name in names]
    words, places = {word for word, _ in parts}, {place for _, place in parts}
    return len(words) == 1 and len(places) == len(names) > 1 and "" not in words | places


def is_flag(cells: Sequence[str]) -> bool:
    """Whether the first cells of a column are a few small codes. Zeros alone may be a dry river."""
    numbers = [cell.strip() for cell in cells if is_number(cell) and not is_missing(cell)]
    distinct = set(numbers)
    is_small = all(re.fullmatch(r"\d\d?", cell) for cell in distinct)
    return len(numbers) >= 5 and is_small and len(distinct) <= min(3, len(numbers) // 4) and distinct != {"0"}


def _is_statistic(name: str) -> bool:
    return bool(
        headers.STATISTICS.intersection(headers.tokens(name)) or re.fullmatch(r"(?i)[pq]_?\d\d?|\d\d? ?%", name)
    )
