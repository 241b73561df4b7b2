"""Opening a table of no named format: its header, of one row, several or none, and the lines above it."""

import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import headers, lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.heading import Heading, Table, dated_columns, meaning, read_preamble, stacked_header
from riverband.formats.sheets.lines import Text
from riverband.formats.sheets.numbers import is_missing, is_number
from riverband.formats.sheets.sheet import ALL, advice, chosen_columns
from riverband.formats.sheets.spellings import is_clock, is_compact_date, is_date, unix_ticks
from riverband.formats.sources import OtherContentError

_CALENDAR = re.compile(r"(1[6-9]|2[01])\d\d (0?[1-9]|1[012]) (0?[1-9]|[12]\d|3[01])")
_LOOKED_AT = 20  # cells of a row
_VALUE_AND_FLAGS = 3  # columns of numbers
_TIME_ROLES = {"time", "date", "issue_time", "issue_date", "year"}
_EXPECTED = "a column of times and one of values, as in location,time,value"


class Body(NamedTuple):
    """The rows of data in a file."""

    above: int  # the number of lines above them
    separator: str
    rows: list[list[str]]  # the first ones
    times: dict[int, str]  # our names for the columns that give the time


def open_table(text: Text, options: ReadOptions) -> Table:
    """A table of series."""
    lines.check_width(text.top, text.name)
    header = lines.find_header(text.top, partial(_header_score, options=options))
    is_sure = header and (header.separator != " " or _TIME_ROLES.intersection(map(headers.role_of, header.cells[:50])))
    body = None if header and is_sure and _has_rows_below(text.top, header) else _find_body(text.top)
    if not header and not body and options.columns and all(re.fullmatch(r"[\d+]+", n) for _, n in options.columns):
        body = _any_body(text.top)
    roles: dict[int, str] = {}
    if body and body.above <= lines.MAX_TITLE_LINES and not (header and _could_head(text.top, header, body)):
        header, roles = _header_of(body, text, options)
    if header is None:
        raise no_header(text, _EXPECTED, OtherContentError if body is None else RiverbandError)
    header, columns, title = stacked_header(text.top, header)
    sheet = CsvSheet(text, header)
    stated = read_preamble(title, header.separator)
    if stated.location:
        sheet.hear_comment = _refusing_other_stations(sheet, stated.location, stated.name)
    return Table(sheet, Heading(stated, columns, roles))


def no_header(text: Text, expected: str, kind: type[RiverbandError] = RiverbandError) -> RiverbandError:
    """Why no table was found."""
    first = next((line for line in text.top if line.strip()), None)
    if len(text.top) > lines.MAX_TITLE_LINES + 1 and (first is None or not _is_one_table(text.top)):
        return RiverbandError(
            f"{text.name}: no table starts within {lines.MAX_TITLE_LINES:,} lines, which is the limit on the lines "
            f"above a header; delete some of them. A header needs {expected}"
        )
    if first is None:
        return RiverbandError(f"{text.name}: is empty; export it again")
    return kind(
        f"{text.name}: no header row was found (the file starts with {quoted(first)}); it needs {expected}. "
        "Add a header row, or name the columns with --columns"
    )


def _is_one_table(top: list[str]) -> bool:
    """Whether the lines are rows of one width from the start, and so no titles."""
    return lines.is_filled(top[1]) and any(
        top[1].count(mark) == top[-2].count(mark) > 0 and any(map(is_number, top[-2].split(mark))) for mark in ",;\t|"
    )


def _header_score(cells: list[str], below: list[list[str]], options: ReadOptions) -> float:
    """How much a row looks like the header of a table of series."""
    if below and not is_date(cells[0]) and dated_columns(cells, below):
        return 2
    if any(map(is_date, cells[:20])):  # data, or a title; at a pinch, stations with numbers like 12.10.03
        return 0.5 * bool(headers.role_of(cells[0]) in _TIME_ROLES and below and is_date(below[0][0]))
    if is_key_line(cells):
        return 0
    chosen = chosen_columns(cells, options._replace(columns=tuple(p for p in options.columns if not p[1].isdigit())))
    roles = {headers.role_of(chosen.get(column, cell)) for column, cell in enumerate(cells[:50] + cells[50:][-5:])}
    roles -= {"", "aside"}
    dated = [any(map(is_date, row[:20])) for row in below]
    if roles & _TIME_ROLES:
        return 1 + len(roles) + any(dated)
    # Without a word for time, only a row of names just above the dates will do.
    is_full = (
        not re.match(r" *\d+[-/.]\d", cells[0])
        and len(cells) > 1
        and all(cell.strip() for cell in cells[1:-1] + cells[1:2])
    )
    return 1 + len(roles) / 20 if is_full and any(dated[:2]) and len(cells) == len(below[0]) else 0


def is_key_line(cells: list[str]) -> bool:
    """Whether a row is like "Time zone;UTC" or "valid since:;height", and so part of the lines above a table."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled:
        return False
    phrase = re.match(r"(\w+ \w+)[:=]", " ".join(filled[:2]))  # "Time zone:", cut at its spaces
    if ":" in filled or "=" in filled or (phrase and len(filled[0]) < len(phrase[1]) and meaning(phrase[1])):
        return True
    roles, kind = [headers.role_of(cell) for cell in filled[:50]], meaning(filled[0])
    if roles[0] in _TIME_ROLES or (roles[0] == "location" and _TIME_ROLES.intersection(roles)):
        return False
    return (len(filled) == 2 and bool(kind) and cells[0].strip() != "") or (filled[0].endswith(":") and not kind)


def _has_rows_below(top: list[str], header: lines.HeaderRow) -> bool:
    following = islice(filter(lines.is_filled, top[header.above + 1 :]), 8)
    rows = (lines.split(line, header.separator) for line in following)
    return any(_time_columns(row) and abs(len(row) - len(header.cells)) <= 1 for row in rows)


def _could_head(top: list[str], header: lines.HeaderRow, body: Body) -> bool:
    """Whether a header is that of the rows, though the first of them are odd, and is not a sentence in a title."""
    is_prose = header.separator == " " or not lines.is_filled(top[header.above])
    between = sum(map(lines.is_filled, top[header.above + 1 : body.above]))
    is_as_wide = header.separator == body.separator and len(header.cells) == len(body.rows[0])
    roles = set(map(headers.role_of, header.cells[:50]))
    is_evident = between < 8 or ("value" in roles and bool(roles & _TIME_ROLES))
    return body.above <= header.above or is_as_wide or (not is_prose and is_evident)


def _header_of(body: Body, text: Text, options: ReadOptions) -> tuple[lines.HeaderRow, dict[int, str]]:
    """The line above the rows if it names their columns, in words that we do not know; else the columns' numbers."""
    width, roles = max(map(len, body.rows)), _evident_roles(body)
    above = max((index for index in range(body.above) if lines.is_filled(text.top[index])), default=None)
    cells = [] if above is None else lines.split(text.top[above], body.separator)
    names = [cell for cell in cells if cell.strip()]
    is_named = len(names) > 1 and not any(map(is_date, names)) and not is_number(names[0]) and not is_key_line(cells)
    if above is not None and is_named and len(names) >= len([cell for cell in body.rows[0] if cell.strip()]):
        times = {column: role for column, role in roles.items() if column in body.times}
        return lines.HeaderRow(above, body.separator, cells), times
    header = lines.HeaderRow(body.above, body.separator, [str(column + 1) for column in range(width)], 0)
    chosen = chosen_columns(header.cells, options)
    said = [(role, str(column + 1)) for column, role in sorted(roles.items())]
    dates = [name for role, name in said if role == "time"]
    said = [("time", "+".join(dates))] * bool(dates) + [pair for pair in said if pair[0] != "time"]
    has_values = "value" in {*roles.values(), *chosen.values()} or any(name == ALL for _, name in options.columns)
    if not has_values or not (roles.keys() & body.times.keys() or chosen):
        first, *others = [str(column + 1) for column in body.times] or ["1"]
        said += (
            []
            if dates or "year" in roles.values()
            else [("issue_time", first), ("valid_time", others[-1])]
            if others
            else [("time", first)]
        )
        said += [] if "value" in roles.values() else [_advised_values(body, roles)]
        raise RiverbandError(
            f"{text.name}: no header row was found, and the columns of {quoted(text.top[body.above])} are not evident; "
            f"give their numbers, as in {advice('columns', *said)}"
        )
    if not chosen and width > 2:
        options.warn(f"{text.name}: has no header row, and was read as with {advice('columns', *said)}")
    return header, roles


def _advised_values(body: Body, roles: dict[int, str]) -> tuple[str, str]:
    """The first column of numbers after the times, or all of them if there are more than a value and its flags."""
    numeric = {c for row in body.rows for c, cell in enumerate(row) if is_number(cell)} - {*roles, *body.times}
    if len(numeric) > _VALUE_AND_FLAGS:
        return "members" if "location" in roles.values() or not body.times.keys() & roles else "stations", ALL
    after = [column for column in numeric if column > max(body.times, default=0)]
    return "value", str(min(after or numeric or [len(body.rows[0]) - 1]) + 1)


def _refusing_other_stations(sheet: CsvSheet, *known: str) -> Callable[[str, int], None]:
    """Files of several stations that were joined end to end must not become one series."""

    def hear(line: str, number: int) -> None:
        station = read_preamble([line.replace("\t", " ") if sheet.separator == " " else line], sheet.separator).location
        if station and station not in known:
            raise RiverbandError(
                f"{sheet.place(number)}: the table of another station, {quoted(station)}, starts here; "
                "give each its own file"
            )

    return hear


def _time_columns(cells: list[str]) -> dict[int, str]:
    """Our names for the cells that give a row's time; empty if it has none, or nothing besides."""
    cells = [cell.strip() for cell in cells[:_LOOKED_AT]]
    dates = [column for column, cell in enumerate(cells) if is_date(cell)]
    found: dict[int, str] = {}
    for column in range(min(len(cells) - 3, 3) if not dates else 0):
        if _CALENDAR.fullmatch(" ".join(cells[column : column + 3])):
            found = dict(enumerate(("year", "month", "day"), column))
    if not found:
        dates = dates or [c for c, cell in enumerate(cells[:3]) if is_compact_date(cell)][-1:]
        dates = dates or [c for c, cell in enumerate(cells[:2]) if len(cell) > 9 and unix_ticks([cell])][-1:]
        found = dict.fromkeys(dates, "time")
    for column in [column + 1 for column in found if column + 1 not in found and column + 1 < len(cells)]:
        if ":" in cells[column] and is_clock(cells[column]):
            found[column] = "time"
    rest = [cell for column, cell in enumerate(cells) if column not in found]
    return found if any(is_number(cell) or is_missing(cell) for cell in rest) else {}


def _find_body(top: list[str]) -> Body | None:
    """The rows that have a time and a value. Lines above them may hold dates too, but in another pattern."""
    filled = [index for index, line in enumerate(top) if lines.is_filled(line)]
    best, most = None, 0
    for separator in ";\t,| ":
        rows = {index: lines.split(top[index], separator) for index in filled if separator in top[index]}
        patterns: dict[tuple[object, ...], list[int]] = {}
        for index, row in rows.items():
            if times := _time_columns(row):
                patterns.setdefault((*times.items(), ":" in row[min(times)]), []).append(index)
        alike = max(patterns.values(), key=len, default=[])
        if len(alike) > most:
            position = filled.index(alike[0])
            while position and _is_row_too(top[filled[position - 1]], top[alike[0]], separator):
                position -= 1
            sample = [rows[index] for index in alike[:100]]
            best, most = Body(filled[position], separator, sample, _time_columns(sample[0])), len(alike)
    return best


def _any_body(top: list[str]) -> Body | None:
    """The rows that are as wide as the last, for a user who gives the numbers of the columns."""
    filled = [index for index, line in enumerate(top) if lines.is_filled(line)]
    for separator in (mark for mark in ";\t,| " if filled and mark in top[filled[-1]].strip()):
        rows = {index: lines.split(top[index], separator) for index in filled}
        alike = [index for index, row in rows.items() if len(row) == len(rows[filled[-1]]) and any(map(is_number, row))]
        return Body(alike[0], separator, [rows[index] for index in alike[:100]], {}) if alike else None
    return None


def _is_row_too(line: str, first: str, separator: str) -> bool:
    """Whether a line just above the first sound row is a row as well, which must be read or refused."""
    cells, sound = lines.split(line, separator), lines.split(first, separator)
    return bool(re.match(r'[ "]*\d+[-/.\d]', line)) or (len(cells) > 1 and cells[0] == sound[0] != "")


def _evident_roles(body: Body) -> dict[int, str]:
    """The time, and the value and station if only one column can be each."""
    dates = [column for column, role in body.times.items() if role == "time" and ":" not in body.rows[0][column][:3]]
    roles = dict(body.times) if len(dates) < 2 else {}
    width = max(map(len, body.rows))
    cells = {
        column: [row[column].strip() for row in body.rows if column < len(row) and not is_missing(row[column])]
        for column in range(width)
        if column not in body.times
    }
    before = [column for column, texts in cells.items() if column < min(body.times, default=0) and texts]
    if len(before) == 1 and _are_ids(cells[before[0]]):
        roles[before[0]] = "location"
    numeric = [column for column, texts in cells.items() if column not in roles and any(map(is_number, texts))]
    return roles | dict.fromkeys(numeric if len(numeric) == 1 else (), "value")


def _are_ids(cells: list[str]) -> bool:
    if not any(map(is_number, cells)):
        return True
    return all(cell.isdigit() for cell in cells) and 2 * len(set(cells)) <= len(cells)
