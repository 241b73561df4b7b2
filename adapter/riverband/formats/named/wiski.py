"""The tables of WISKI, with each series in a block of its own: ZRXP, and the CSV of its web service KiWIS."""

import re
from collections import Counter

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.headers import key
from riverband.formats.sheets.heading import Heading, Stated, Table, pairs, read_preamble
from riverband.formats.sheets.lines import Text

_ZRXP_KEYS = "SANR|SNAME|CNAME|CNR|CUNIT|RINVAL|TZ|LAYOUT|REXCHANGE|TSPATH|ZRXPVERSION"
_ZRXP_BETWEEN = re.compile(r"\|\*\||;\*;")
_ZRXP_FIELD = re.compile(rf"#? *({_ZRXP_KEYS})(.*)")
_ZRXP_SIGN = re.compile(rf"#(ZRXPVERSION|LAYOUT\(|(.*[|;])?({_ZRXP_KEYS}).*([|;])\*\4)")
_KIWIS_HEADER = re.compile(r'"?#"?Timestamp"? *[;,\t|].*\bValue\b', re.IGNORECASE)
_KIWIS_KEY = re.compile(r'"?#"?(ts_\w+|station[_ ]\w+|rows)', re.IGNORECASE)


def zrxp_tables(text: Text, options: ReadOptions) -> list[Table]:
    """The exchange format: for each series, lines like "#SANR123|*|CUNITm3/s|*|" and then its rows."""
    if not any(_ZRXP_SIGN.match(line[:2000]) for line in text.top[:50]):
        return []
    rows, found = text.lines(), []
    starts, has_rows = [0], False
    fields: set[str] = set()
    for number, line in enumerate(rows):
        if own := set(_fields([line])):
            if has_rows or own & fields:  # a series may have no rows
                starts.append(number)
                fields, has_rows = set(), False
            fields |= own
        has_rows |= bool(fields) and lines.is_filled(line)
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        found.append(_zrxp_table(text, rows[start:end] + [""] * (end < len(rows)), start))
    if len(found) > 1 and not all(table.heading.table.location for table in found):
        raise RiverbandError(f"{text.name}: has several series, and one names no station; export it with SANR")
    return _told_apart(found)


def _fields(heading: list[str]) -> dict[str, str]:
    parts = (part for line in heading if line[:1] == "#" and line[:2] != "##" for part in _ZRXP_BETWEEN.split(line))
    return {match[1]: match[2].strip() for part in parts if (match := _ZRXP_FIELD.fullmatch(part.strip()))}


def _zrxp_table(text: Text, rows: list[str], start: int) -> Table:
    said = _fields(rows)
    layout = re.findall(r"\w+", said.get("LAYOUT", "timestamp,value").lower())
    if "timestamp" not in layout or "value" not in layout:
        raise RiverbandError(
            f"{text.name}, line {start + 1}: the layout {quoted(said['LAYOUT'])} needs timestamp and value"
        )
    known = {"timestamp": "time", "value": "value", "member": "member"}
    if "forecast" in layout:
        known |= {"timestamp": "issue_time", "forecast": "valid_time"}
    layout = layout[: max(map(layout.index, known.keys() & layout)) + 1]  # a remark may hold anything
    cells = [line.split(None, len(layout))[: len(layout)] if lines.is_filled(line) else [] for line in rows]
    if "forecast" in layout:  # programs differ in which of the two is the issue time
        first, second = layout.index("timestamp"), layout.index("forecast")
        if sum((row[first] > row[second]) - (row[first] < row[second]) for row in cells if len(row) == len(layout)) > 0:
            known |= {"timestamp": "valid_time", "forecast": "issue_time"}
    above = next((number for number, row in enumerate(cells) if row), len(cells))
    block = text.part(["\t".join(row) for row in cells[above:]] or [""], start + above)
    path = said.get("TSPATH", "").strip("/").split("/")  # site, station, parameter and series
    stated = Stated(
        location=said.get("SANR")
        or (path[1] if len(path) > 3 else "")
        or said.get("REXCHANGE")
        or said.get("SNAME", ""),
        name=said.get("SNAME", ""),
        parameter=said.get("CNAME") or said.get("CNR") or (path[2] if len(path) > 3 else ""),
        qualifier=path[-1] or said.get("REXCHANGE", ""),
        units=said.get("CUNIT", ""),
        zone=said.get("TZ", ""),
        missing=(said.get("RINVAL") or "-777",),
    )
    roles = {column: known.get(word, "ignore") for column, word in enumerate(layout)}
    sheet = CsvSheet(block, lines.HeaderRow(0, "\t", layout, 0), ragged=True)
    return Table(sheet, Heading(stated, roles=roles, format="ZRXP"))


def _told_apart(tables: list[Table]) -> list[Table]:
    """Keep the qualifier, an agency's name for a series, only where station and parameter are not enough."""
    names = {(one.location, one.parameter, one.qualifier) for one in (table.heading.table for table in tables)}
    counts = Counter(name[:2] for name in names)
    found = []
    for sheet, heading in tables:
        stated = heading.table
        is_needed = counts[stated.location, stated.parameter] > 1
        found.append(Table(sheet, heading._replace(table=stated if is_needed else stated._replace(qualifier=""))))
    return found


def kiwis_tables(text: Text, options: ReadOptions) -> list[Table]:
    """The CSV of the web service: "#key;value" lines, and then "#Timestamp;Value", for each series."""
    if not (any(map(_KIWIS_HEADER.match, text.top[:100])) and any(map(_KIWIS_KEY.match, text.top[:100]))):
        return []
    text = text.part([re.sub('^"#', '#"', line) for line in text.lines()], 0)
    blocks = text.blocks(lambda line: bool(_KIWIS_HEADER.match(line)))
    return _told_apart([_kiwis_table(block, len(blocks) > 1, options) for block in blocks])


def _kiwis_table(block: Text, is_one_of_many: bool, options: ReadOptions) -> Table:
    above = block.find(_KIWIS_HEADER)
    separator = lines.separator_of(block.top[above])
    header = lines.HeaderRow(above, separator, lines.split(block.top[above].lstrip("#"), separator))
    said = {key(word): value for word, value in pairs(block.top[:above], separator)}

    def first(*words: str) -> str:
        return next(filter(None, map(said.get, words)), "")

    stated = read_preamble(block.top[:above], separator)
    name = first("stationname", "stationlongname")
    stated = stated._replace(
        location=first("stationno", "stationnumber") or name or first("stationid", "tsid" * is_one_of_many),
        name=name,
        parameter=first("parametertypename", "stationparametername", "stationparameterno") * is_one_of_many,
        qualifier=first("tsname", "tsshortname", "tsid"),
        units=first("tsunitsymbol", "unitsymbol", "tsunitname") or stated.units,
    )
    lines.check_rows(block, header, first("rows"), options)
    return Table(CsvSheet(block, header), Heading(stated, format="KiWIS CSV"))
