"""The tables of Delft-FEWS: its CSV exports, its clipboard, and the ensembles of HEFS. All have a column a series."""

import re
from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

from riverband.formats.options import ReadOptions
from riverband.formats.sheets import headers, lines, zones
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.heading import FIRST_ROW, Heading, Stated, Table, read_preamble
from riverband.formats.sheets.lines import Text
from riverband.formats.sheets.spellings import is_clock, is_date
from riverband.units import is_known

_LABELS = {"locationname": "name", "locationnames": "name", "locationid": "location", "locationids": "location"}
_ZONE = re.compile(r"(?i)(gmt|utc) ?([-+][\d:]+)?|[a-z]{3,4}|\w+/\w+")


class HeaderRows(NamedTuple):
    """The rows above the first time, without their first cells."""

    above: int
    end: int
    separator: str
    corners: list[str]
    rows: list[list[str]]


def _header_rows(top: list[str]) -> HeaderRows | None:
    """Two rows or more, of which the first starts with a zone, with "Location Name:" or with nothing."""
    filled = [index for index, line in enumerate(top[:60]) if lines.is_filled(line)]
    for separator in "\t;,":
        found: list[tuple[int, list[str]]] = []
        for index in filled:
            if separator not in top[index]:
                continue
            first = top[index].partition(separator)[0].strip(' "')
            if is_date(first):
                break
            if found or not first or headers.key(first) in _LABELS or (_ZONE.fullmatch(first) and _is_zone(first)):
                found.append((index, [cell.strip() for cell in lines.split(top[index], separator)] or [""]))
        else:
            continue
        if len(found) > 1:
            width = len(lines.split(top[index], separator))
            rows = [(cells + [""] * width)[1 : max(width, len(found[0][1]))] for _, cells in found]
            return HeaderRows(found[0][0], found[-1][0] + 1, separator, [cells[0] for _, cells in found], rows)
    return None


def _is_zone(word: str) -> bool:
    return bool(zones.stated_zone(word)) or zones.has_open_abbreviation(f" {word}")


def tables(text: Text, options: ReadOptions) -> list[Table]:
    found = _header_rows(text.top)
    if found is None:
        return []
    if headers.key(found.corners[0]) in _LABELS:
        fields = _labelled(found)
    else:
        fields = {} if any(found.corners[1:]) else _unlabelled(found)
    ids = [cell for cell in fields.get("location") or fields.get("name") or () if cell]
    if not ids or all(headers.role_of(cell) == "value" or headers.is_variable(cell) for cell in ids[:20]):
        return []  # "CET,flow,stage" above a row of units
    result = _table(text, found, fields, "Delft-FEWS table")
    if "member" not in fields and any(one.issue == FIRST_ROW for one in result.heading.columns.values()):
        options.warn(
            f"{text.name}: has several columns for one location and parameter, so it was read as an ensemble forecast "
            "issued at its first time"
        )
    return [result]


def _labelled(found: HeaderRows) -> dict[str, list[str]]:
    """The export "csv": rows of names and ids, and then "Time" with the parameters."""
    fields = {}
    for corner, row in zip(found.corners, found.rows, strict=True):
        role = headers.role_of(corner)
        field = _LABELS.get(headers.key(corner)) or {"time": "parameter", "date": "parameter"}.get(role, role)
        if field not in ("name", "location", "parameter", "units", "member"):
            return {}
        fields[field] = row
    return fields if "parameter" in fields else {}


def _unlabelled(found: HeaderRows) -> dict[str, list[str]]:
    rows = found.rows
    kinds = ["units" if _are_units(row) else "" for row in rows]
    fields = {"units": rows[kinds.index("units")]} if "units" in kinds else {}
    rest = [row for row, kind in zip(rows, kinds, strict=True) if not kind]
    if not found.corners[0]:  # the export "csvensemble"
        is_export = len(rest) == 3 and all(len(cell) < 12 and re.search(r"\d|^$", cell) for cell in rest[2])
        return fields | dict(zip(("location", "parameter", "member"), rest, strict=True)) if is_export else {}
    is_clipboard = len(rest) > 3 or (
        len(rest) == 3 and (kinds[1] == "units" or not all(map(str.isdigit, filter(None, rest[2]))))
    )
    order = ("parameter", "name", "location") if is_clipboard else ("location", "parameter")
    if (
        is_clipboard
        and len(rest) > 3
        and "units" not in kinds
        and all(len(cell) < 8 for cell in rest[1])
        and len(set(rest[1])) <= len(set(rest[0])) < len(set(rest[2]))
    ):
        fields["units"] = rest.pop(1)
    fields |= dict(zip(order, rest, strict=False))
    for row in rest[len(order) :]:
        cells = list(filter(None, row))
        if cells and all(map(is_date, cells)):
            fields["issue"] = row
        elif "issue" in fields and cells and all(":" in cell and is_clock(cell) for cell in cells):
            fields["issue"] = [f"{day} {clock}".strip() for day, clock in zip(fields["issue"], row, strict=True)]
        else:
            fields.setdefault("member" if cells and all(map(str.isdigit, cells)) else "module", row)
    return fields if "location" in fields else {}


def _are_units(row: list[str]) -> bool:
    cells = list(filter(None, row))
    return (
        bool(cells)
        and (any(map(is_known, cells)) or all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells))
        and all(is_known(cell) or len(cell) < 6 or cell[0] in "[(" for cell in cells)
        and not any(cell.isupper() and len(cell) < 3 for cell in cells)
    )


def _table(text: Text, found: HeaderRows, fields: dict[str, list[str]], name: str, issue: str = FIRST_ROW) -> Table:
    """Columns of one station and parameter are told apart by their module, or else they are members."""
    blank = [""] * len(found.rows[0])
    ids = fields.get("location") or fields["name"]
    columns, modules = {}, fields.get("module", blank)
    for place, location in enumerate(ids):
        parameter, units = headers.bracketed_units(fields.get("parameter", blank)[place])
        if location and not headers.FLAGS.intersection(headers.tokens(parameter)[-1:]):
            said = {field: fields.get(field, blank)[place] for field in ("name", "member", "issue", "units")}
            units = said["units"].strip("[]()") or units
            columns[place + 1] = Stated(location, said["name"], parameter, "", said["member"], units, said["issue"])
    for one in [one for one, count in Counter(columns.values()).items() if count > 1]:
        twins = [column for column in columns if columns[column] == one]
        are_modules = len({modules[column - 1] for column in twins}) == len(twins)
        for number, column in enumerate(twins):
            columns[column] = (
                one._replace(qualifier=modules[column - 1]) if are_modules else one._replace(member=str(number))
            )
    for column, one in columns.items():
        columns[column] = one._replace(issue=issue) if one.member and not one.issue else one
    is_labelled = headers.key(found.corners[0]) in _LABELS
    zone = "" if is_labelled else found.corners[0]
    corner = found.corners[-1] if is_labelled else zone or "time"
    header = lines.HeaderRow(found.above, found.separator, [corner, *ids], found.end - found.above)
    roles = {0: "time"} | {column: "ignore" for column in range(1, len(ids) + 1) if column not in columns}
    stated = read_preamble(text.top[: found.above], found.separator)
    return Table(
        CsvSheet(text, header), Heading(Stated(units=stated.units, zone=zone or stated.zone), columns, roles, name)
    )


def hefs_tables(text: Text, options: ReadOptions) -> list[Table]:
    """The ensemble CSV of the US National Weather Service: a row of ids, each once a member, and a row like QINE."""
    found = _header_rows(text.top)
    if found is None or len(found.rows) != 2 or not found.corners[0] or found.corners[1]:
        return []
    ids, parameters = found.rows
    series = [pair for pair in zip(ids, parameters, strict=True) if pair[0]]
    if len(set(series)) == len(series) or not all(re.fullmatch("[A-Z]{3,4}", code) for _, code in series):
        return []
    if not options.units:
        options.warn(f"{text.name}: HEFS files state no units; name them with --units (the CNRFC's are kcfs)")
    fields = {"location": ids, "parameter": parameters}
    return [_table(text, found, fields, "HEFS ensemble", _issue_in_name(text, found.end))]


def _issue_in_name(text: Text, end: int) -> str:
    """A file such as 2021031412_..._daily.csv can start a step after its issue time."""
    named = re.search(r"(?:^|[/\\])((?:19|20)\d{8})_[^/\\]*$", text.name)
    first = next(
        (re.sub(r"\D", "", line[:14]) for line in text.top[end:] if re.match(r"\d{4}-\d\d-\d\d \d\d", line)), ""
    )
    try:
        gap = datetime.strptime(first[:10], "%Y%m%d%H") - datetime.strptime(named[1] if named else "", "%Y%m%d%H")
    except ValueError:
        return FIRST_ROW
    return named[1] if named and timedelta() < gap <= timedelta(days=1) else FIRST_ROW
