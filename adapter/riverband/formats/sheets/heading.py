"""What a file says about a table outside its rows: in the lines above it, and in a header of several rows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from riverband.formats.sheets import headers, lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.headers import key
from riverband.formats.sheets.numbers import is_missing, is_number
from riverband.formats.sheets.spellings import is_date
from riverband.units import is_known

FIRST_ROW = "the first row"  # as an issue time
_MAX_LINE = 2000
_AGENCY_IDS = {"hzbnummer", "hzbnr", "grdcno", "grdcnumber", "usgsid", "nwslid", "lid", "wmoid", "sanr"}
_GAP = (
    r"missing|no ?_?data|fill ?_?value|invalid|gaps?\b|fehl(?:wert|kenn|end)|l[üu]e?cke|manquant|lacune|ontbrek"
    r"|faltante|mancant|mangl|saknad"
)
_SEVERAL = ("all", "alle", "various", "several", "multiple", "tous", "toutes", "todas", "todos", "tutte")
_CODE_KEY = re.compile(r"(nodata|fill)value|missingvalue(code|marker|indicator)")
_EVIDENT_CODE = re.compile(r"(-(\d)\2+|9{4,}|8{4,})([.,]\d+)?")
_POSITION = re.compile(
    r"(?i)^\W*(?:[nsew] ?|lat\D*|lon\D*)?\d+(?:[.,]\d+(?![\d.])| ?(?:[°º]|deg(?:rees?)?\b|[nsew]\b[ ,]+\d))"
)
_HEADER_ROWS = 12


class Stated(NamedTuple):
    """The words of the file, for a whole table or one column. Empty text means that it does not say."""

    location: str = ""
    name: str = ""  # of the station
    parameter: str = ""
    qualifier: str = ""
    member: str = ""
    units: str = ""
    issue: str = ""
    zone: str = ""
    missing: tuple[str, ...] = ()
    unsure_missing: tuple[str, ...] = ()  # numbers in lines about gaps, which may as well be counts or codes of quality


class Heading(NamedTuple):
    table: Stated = Stated()
    columns: Mapping[int, Stated] = MappingProxyType({})
    roles: Mapping[int, str] = MappingProxyType({})  # as --columns would give them, which outranks these
    format: str = ""  # the name of a known format, whose numbers have no thousands separators
    is_one_of_many: bool = False  # the file has other tables, so --location cannot be meant for this one


class Table(NamedTuple):
    sheet: CsvSheet
    heading: Heading


@lru_cache(maxsize=1024)
def meaning(word: str) -> str:
    """What a key introduces: id, station, name, units, zone, parameter, member or missing; empty if not known."""
    word = word.strip(" \t#:=/\"'")
    if not word or len(word) > 60:
        return ""
    plain = headers.stem(word)
    if kind := "id" if plain in _AGENCY_IDS else headers.names_station(word):
        return kind
    found = headers.tokens(word)
    if headers.is_units_key(word) or (len(found) == 2 and found[1] in headers.UNITS and headers.quantity_in(word)):
        return "units"
    if (role := headers.ROLES.get(plain, "")) in ("zone", "parameter", "member"):
        return role
    return "missing" if re.search(_GAP, word.lower()) else ""


def read_preamble(title: list[str], separator: str) -> Stated:
    """What the lines state. Of a key that comes with different values, such as a list of stations, nothing is taken."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for word, value in pairs(title, separator):
        kind = meaning(word)
        is_position = kind == "station" and _POSITION.match(value)  # "Location" may say which, or where
        if kind == "missing" and not _is_code(word, value):
            kind = "unsure_missing"
        if kind and not is_missing(value) and key(value) not in _SEVERAL and not is_position:
            found[kind][value] = None
    for line in title:
        if sentence := re.search(rf"(?i)(?:{_GAP})[^\d:;=,\t]{{0,50}}? (-?\d+(?:[.,]\d+)?)\b", line[:200]):
            found["missing" if _EVIDENT_CODE.fullmatch(sentence[1]) else "unsure_missing"][sentence[1]] = None
    one = {kind: next(iter(values)) for kind, values in found.items() if len(values) == 1}
    name = one.get("name") or one.get("station", "")
    return Stated(
        location=one.get("id", "") if "id" in found else one.get("station") or name,
        name=name,
        units=one.get("units", "").strip("[]"),
        zone=" or ".join(found.get("zone", ())),
        missing=tuple(found.get("missing", ())),
        unsure_missing=tuple(found.get("unsure_missing", ())),
    )


def pairs(title: list[str], separator: str) -> Iterator[tuple[str, str]]:
    """Keys with their values: "key: value", cells side by side, or a row of keys above a row of values."""
    texts = [line.lstrip(" \t#/*")[:_MAX_LINE] for line in title]
    rows = [_cells(text, separator) for text in texts if text.strip(" ,;\t|")]
    skip = False
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        if skip:
            skip = False
        elif skip := _is_row_of_keys(row, below):
            yield from zip(row, below, strict=False)
        else:
            yield from _side_by_side(row)


def _cells(text: str, separator: str) -> list[str]:
    """Lines above a table often have another separator than its rows."""
    used = next((mark for mark in (separator.strip(" "), ";", "\t", "|", ",") if mark and mark in text), ",")
    cells = [cell.strip() for cell in lines.split(text, used)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row_of_keys(row: list[str], below: list[str]) -> bool:
    if len(row) < 2 or abs(len(below) - len(row)) > len(row) // 3 or any(re.search(r"[:=\d]", cell) for cell in row):
        return False
    return sum(map(bool, map(meaning, row))) > 1 and not any(map(meaning, below[:1]))


def _side_by_side(row: list[str]) -> Iterator[tuple[str, str]]:
    cells = [cell for cell in row if cell]
    for position, cell in enumerate(cells):
        word, value = (*re.split(r"\s*[:=|]\s*", cell, maxsplit=1), "")[:2]
        following = cells[position + 1] if position + 1 < len(cells) else ""
        if value:
            yield word, value.strip("\"' ")
        elif following and (position == 0 or word != cell) and not following.endswith(":"):
            is_angle = re.match(r"deg(rees?)?\b|[°º]|[NSEW]$", "".join(cells[position + 2 : position + 3]))
            yield word, following + "°" * bool(is_angle and is_number(following))


def _is_code(word: str, value: str) -> bool:
    """Whether it surely stands for a gap. "Missing values: 12" counts them, and "Gap filled: 300" is a grade."""
    if not is_number(value):
        return len(value) < 20 and not re.search(r"\d", value) and key(value) != ""
    rest = headers.tokens(re.sub(rf"[^\W_]*(?:{_GAP})[^\W_]*", "", word.lower()))
    is_plain = all(headers.role_of(token) == "value" or token in ("data", "code") for token in rest)
    is_unusual = value.startswith(("-", "999"))
    return bool(_EVIDENT_CODE.fullmatch(value) or _CODE_KEY.fullmatch(key(word)) or (is_plain and is_unusual))


def dated_columns(names: list[str], rows: list[list[str]]) -> list[int]:
    """The columns that are named by a date and hold numbers, if there are several. 12.10.03 could be a station."""
    dated = [column for column, name in enumerate(names) if is_date(name) and re.search(r"\d{4}", name)]
    cells = [row[column] for row in rows[:1] for column in dated if column < len(row)]
    return dated if len(dated) > 1 and (any(map(is_number, cells)) or all(map(is_missing, cells))) else []


def stacked_header(top: list[str], header: lines.HeaderRow) -> tuple[lines.HeaderRow, dict[int, Stated], list[str]]:
    """The header with the rows below it that belong to it, what its rows say of each column, and the other titles."""
    width, title = len(header.cells), top[: header.above]

    def row(index: int) -> list[str]:
        cells = [cell.strip() for cell in lines.split(top[index].lstrip("#"), header.separator)]
        return (cells + [""] * width)[:width] if not any(cells[width:]) else []

    names = [cell.strip() for cell in header.cells]
    first = next((column for column, name in enumerate(names) if column and not _is_time(name)), width)
    # Distinct names are those of the stations, unless the header row has a key itself or they all say "flow".
    filled = [name for name in names[first:] if name]
    is_keyed = header.rows > 0 and bool(_key(names[0])) and not any(map(_is_time, names))
    is_open = is_keyed or not header.rows or not filled or len(set(filled)) < len(filled)
    above = row(header.above - 1) if header.above else []
    if above and all(map(_is_quantity, filled)):  # stations above flow and stage, and not a station's id and name
        is_open |= all(above[first:]) and (not above[0] or len(set(above[first:])) < width - first)
    rows: dict[str, list[str]] = {_key(names[0]): names} if is_keyed else {}
    end = header.above + header.rows
    for index in range(end, min(end + _HEADER_ROWS, len(top))):
        cells = row(index)
        if not lines.is_filled(top[index]):
            continue
        kind = _kind(cells, first, is_open, rows, names) if cells and not any(map(is_date, cells[:20])) else ""
        if not kind:
            break
        rows[kind], end = cells, index + 1
    for index in range(header.above - 1, max(header.above - _HEADER_ROWS, 0) - 1, -1):
        cells = row(index)
        if sum(map(bool, cells[first:])) > 1 and all(
            cell for cell, name in zip(cells[first:], names[first:], strict=True) if name
        ):
            if kind := _kind(cells, first, is_open, rows, names):
                rows[kind] = cells
                title = title[:index] + title[index + 1 :] if kind == "units" or is_open else title
        elif top[index].strip(",;\t| "):
            break
    if width == first + 1:  # of one column, these rows are keys and values like any others
        title = title + top[header.above + header.rows : end]
    stacked = header._replace(rows=end - header.above)
    return stacked, _stated_columns(rows, names, first, is_open, named=header.rows > 0 and not is_keyed), title


def _is_time(name: str) -> bool:
    return headers.role_of(name) in ("time", "date", "issue_time", "issue_date", "year", "month", "day", "hour")


def _key(cell: str) -> str:
    plain = headers.key(cell)
    kind = meaning(cell) or ("id" if plain in headers.IDENTIFIER else "name" if plain in headers.NAME else "")
    return "" if kind in ("zone", "missing") else kind


def _kind(cells: list[str], first: int, is_open: bool, rows: dict[str, list[str]], names: list[str]) -> str:
    """What a row above or below the header gives, by its first cell or else by the others."""
    if kind := _key(cells[0]):
        return "" if kind in rows or cells == names else kind
    filled = [cell for cell in cells[first:] if cell]
    if not filled or (cells[0] and not _is_time(cells[0])):
        return ""
    if all(is_known(cell) or headers.units_in(f"x ({cell.strip('[]()')})") for cell in filled) and any(
        map(is_known, filled)
    ):
        return "" if "units" in rows else "units"
    if not is_open:
        return ""
    if all(map(_is_quantity, filled)):
        return "" if "parameter" in rows else "parameter"
    return "station" if all(_is_quantity(name) for name in names[first:] if name) and "station" not in rows else ""


def _is_quantity(name: str) -> bool:
    return headers.role_of(name) in ("value", "aside") or headers.is_variable(name)


def _stated_columns(
    rows: dict[str, list[str]], names: list[str], first: int, is_open: bool, named: bool
) -> dict[int, Stated]:
    blank = [""] * len(names)
    ids = rows.get("id") or rows.get("station") or rows.get("name")
    if not is_open or not (ids or "parameter" in rows or "member" in rows):
        return {c: Stated(units=unit.strip("[]()")) for c, unit in enumerate(rows.get("units", ())) if c and unit}
    parameters = rows.get("parameter") or (names if ids and named else blank)
    return {
        column: Stated(
            location=(ids or names)[column],
            name=(rows.get("name") or rows.get("station") or blank)[column],
            parameter=headers.bracketed_units(parameters[column])[0],
            member=rows.get("member", blank)[column],
            units=rows.get("units", blank)[column].strip("[]()") or headers.units_in(parameters[column]),
        )
        for column in range(first, len(names))
        if (ids or names)[column] and not headers.FLAGS.intersection(headers.tokens(parameters[column]))
    }
