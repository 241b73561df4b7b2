"""Handing out the columns of a sheet to their roles: by --columns, then by name, then by content."""

import re
from collections.abc import Mapping

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import headers
from riverband.formats.sheets.numbers import is_missing, is_number
from riverband.formats.sheets.sheet import ALL, Sheet, advice, chosen_columns, column_called, listed
from riverband.formats.sheets.spellings import is_date
from riverband.units import is_known

_OURS = (
    "location",
    "time",
    "valid_time",
    "issue_time",
    "member",
    "value",
    "parameter",
    "qualifier",
    "ensemble",
    "units",
)
_FURTHER = {"zone": "zone", "stations": "stations", "members": "members", "ignore": "ignored"}
_LABELS = ("location", "place", "units", "parameter", "member")


class ColumnRoles:
    """The role of each column, and which columns have been taken. `given` are the roles that a format fixes."""

    def __init__(self, sheet: Sheet, options: ReadOptions, given: Mapping[int, str]) -> None:
        self.sheet, self.options = sheet, options
        self.roles = [headers.role_of(name) if name else "aside" for name in sheet.names]
        self._cells: dict[int, list[str]] = {}
        self._keys = list(map(headers.key, sheet.names))
        self.used: set[int] = set()
        picked = chosen_columns(sheet.names, options)
        for column in [column for column, ours in picked.items() if ours in ("stage", "discharge")]:
            if "value" in picked.values() or self.roles[column] not in ("", "value"):  # it is meant for a rating
                del picked[column]
        first = [found for name in options.value_names if (found := column_called(name, sheet.names)) is not None]
        given = given if "value" in given.values() else {**given, **dict.fromkeys(first[:1], "value")}
        taken = {_role(ours) for ours in picked.values()}
        self.chosen = {c: ours for c, ours in given.items() if ours == "ignore" or _role(ours) not in taken} | picked
        for column, ours in self.chosen.items():
            self.roles[column] = _role(ours)
            if not self.roles[column]:
                known = ", ".join([*_OURS, "lead_hours", "lead_days", *_FURTHER])
                raise RiverbandError(f"--columns: {quoted(ours)} is not one of our columns: {known}")
        self._correct_by_content()
        for ours, theirs in options.columns:
            if ours in _OURS and _role(ours) not in self.roles and ours not in ("issue_time", "member"):
                options.warn(f"{sheet.name}: has no column {quoted(theirs)}, which --columns names")

    def _correct_by_content(self) -> None:
        for column in self.free("date"):
            if headers.key(self.name(column)) == "data" and not self.holds_dates(column):  # a date in Italian
                self.roles[column] = "value"
        for column in self.free(*_LABELS):  # the key of a row of a header, above the times
            if column == 0 and self.cells(column) and not self.having("time", "date", "year"):
                self.roles[column] = "" if self.holds_dates(column) else self.roles[column]
        issues = [column for column in self.having("issue_time", "issue_date") if self.holds_dates(column)]
        if len(issues) == 2 and not self.having("time", "date", "lead"):  # here forecast_time is the time forecast for
            for column in issues:
                if column not in self.chosen and headers.key(self.name(column)).startswith("forecast"):
                    self.roles[column] = "time"
        if not issues:
            self._name_pair("valuedate", "startdate")  # the Water Resources Evaluation Service
            self._name_pair("validtime", "time", beside="step")  # ECMWF, through xarray
        if self.having("issue_time", "issue_date") and not self.having("member", "ensemble"):
            for column in self._called("number"):
                is_member = all(map(str.isdigit, self.cells(column))) and (
                    self._called("step") or not self.counts_rows(column)
                )
                self.roles[column] = "member" if is_member else self.roles[column]
        for column in self._called("step"):
            if self.cells(column) and not any(map(is_number, self.cells(column))):
                self.roles[column] = "lead"

    def _name_pair(self, valid: str, issue: str, beside: str = "") -> None:
        if self._called(valid) and (not beside or self._called(beside)):
            for column in filter(self.holds_dates, self._called(issue)):
                self.roles[column] = "issue_time"

    def _called(self, word: str) -> list[int]:
        return [column for column, plain in enumerate(self._keys) if plain == word and column not in self.chosen]

    def having(self, *roles: str) -> list[int]:
        return [column for column, role in enumerate(self.roles) if role in roles and column not in self.used]

    def free(self, *roles: str) -> list[int]:
        """The columns of a role that nobody chose."""
        return [column for column in self.having(*roles) if column not in self.chosen]

    def preferred(self, *roles: str) -> list[int]:
        """The columns of a role: those that the user chose, or else the one with our own name, or else all."""
        columns = self.having(*roles)
        ours = [column for column in columns if headers.stem(self.name(column)) == headers.key(roles[0])]
        return [column for column in columns if column in self.chosen] or ours or columns

    def all_are(self, *roles: str) -> str:
        """Our name, if --columns gives one of these roles to all the columns of numbers."""
        return next((ours for ours, theirs in self.options.columns if theirs == ALL and _role(ours) in roles), "")

    def take_label(self, role: str) -> int | None:
        columns = [column for column in self.preferred(role) if not self._is_station(column)]
        if role == "location":
            columns = self._ids_first(columns) if columns else self._places()
        elif role == "parameter":  # a code and a name say the same
            columns = columns[:1]
        elif role == "units" and not columns:
            columns = [column for column in self.free("") if self._holds_units(column)]
        if len(columns) > 1:
            raise self.several(role, columns)
        self.used.update(columns)
        return columns[0] if columns else None

    def _ids_first(self, columns: list[int]) -> list[int]:
        return [c for c in columns if re.search("(id|no|nr|number|nummer|code)$", headers.key(self.name(c)))] or columns

    def _places(self) -> list[int]:
        columns = [c for c in self.having("place") if not self._is_station(c) and not self.counts_rows(c)]
        if columns:
            return [column for column in columns if "name" not in self.name(column).lower()] or columns
        kinds = {column: headers.names_station(self.name(column)) for column in self.having("")[:100]}
        for kind in ("id", "station", "name"):
            named = [column for column, found in kinds.items() if found == kind]
            if columns := [column for column in named if not self.holds_fractions(column)]:
                break
        return columns

    def _holds_units(self, column: int) -> bool:
        """Whether a column gives the units of the values, and not those of another column."""
        if self.holds_numbers(column) or not (cells := set(self.cells(column))):
            return False
        found = headers.tokens(self.name(column))
        rest = "".join(token for token in found if token not in headers.UNITS)
        if rest != "".join(found):
            is_anothers = any(headers.stem(self.name(other)) == rest for other in self.having("", "aside"))
            if is_anothers or headers.WEATHER.intersection(found):
                return False
            if any(map(is_known, cells)) or headers.is_units_key(self.name(column)):
                return True
        # A letter or two is more often a flag or a country.
        is_sure = all(is_known(cell) and (len(cell) > 2 or cell in ("m", "cm", "mm", "ft")) for cell in cells)
        return is_sure and not any(headers.units_in(self.name(value)) for value in self.having("value"))

    def missing(self, role: str) -> RiverbandError:
        has_dates = any(map(self.holds_dates, range(len(self.roles))))
        kind = RiverbandError if role == "time" and has_dates else NoSeriesError
        return kind(
            f"{self.sheet.name}: has no {role} column among {listed(self.sheet.names)}; "
            f"name it with --columns {role}=NAME"
        )

    def several(self, role: str, columns: list[int], other: str = "") -> RiverbandError:
        names = [self.name(column) for column in columns]
        likeliest = next((name for name in names if headers.quantity_in(name) == "discharge"), names[0])
        example = f"choose one with {advice('columns', (role, likeliest))} or the like"
        remedy = "rename all but one" if len(set(names)) == 1 else example
        other = " (and issue_time=NAME for the time of a forecast)" if role == "time" else other
        return RiverbandError(f"{self.sheet.name}: any of {listed(names)} could be the {role}; {remedy}{other}")

    def name(self, column: int) -> str:
        return self.sheet.names[column]

    def cells(self, column: int) -> list[str]:
        """The first cells that are not missing."""
        if column not in self._cells:
            self._cells[column] = [row[column].strip() for row in self.sheet.sample if not is_missing(row[column])]
        return self._cells[column]

    def holds_numbers(self, column: int) -> bool:
        return any(is_number(row[column]) for row in self.sheet.sample)

    def holds_dates(self, column: int) -> bool:
        return any(is_date(row[column]) for row in self.sheet.sample[:20])

    def holds_fractions(self, column: int) -> bool:
        return any(re.search(r"[.,]\d*[1-9]", row[column]) and is_number(row[column]) for row in self.sheet.sample)

    def counts_rows(self, column: int) -> bool:
        cells = self.cells(column)
        return len(cells) > 2 and any(cells == [str(row + first) for row in range(len(cells))] for first in (0, 1))

    def _is_station(self, column: int) -> bool:
        """Whether a column with a name like River or Ens holds the values of a station of that name."""
        if column in self.chosen or self.having("value") or self.name(column).lower() in _OURS:
            return False
        if self.holds_fractions(column):
            self.roles[column] = ""
        return not self.roles[column]


class NoSeriesError(RiverbandError):
    """A table without times or without values, such as a list of stations."""


def _role(ours: str) -> str:
    return _FURTHER.get(ours) or headers.role_of(ours)
