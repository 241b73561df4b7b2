"""The US Geological Survey's RDB: series, annual peaks and ratings. Its sign is a row like "5s 15s 20d"."""

import itertools
import re
from collections import Counter

from riverband.formats.options import ReadOptions
from riverband.formats.sheets import lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.heading import Heading, Stated, Table
from riverband.formats.sheets.lines import Text
from riverband.units import is_known

HISTORICAL = "historical"  # the qualifier of floods from outside the gauged record
_WIDTH = re.compile(r"(?i) *\d+[sdn] *")
_SERIES = re.compile(r"\d+_(\d{5})(?:_(\d{5}))?")  # the number of the series, its parameter and its statistic
_UNITS = {
    "00060": "ft3/s", "00061": "ft3/s", "72137": "ft3/s", "00065": "ft", "30207": "m", "30208": "m3/s", "30209": "m3/s",
    "00010": "degC", "00045": "in",
}  # fmt: skip
_AMERICAN_ZONES = {
    "CST": "-06:00",
    "AST": "-04:00",
    "ADT": "-03:00",
    "SST": "-11:00",
    "GST": "+10:00",
    "ChST": "+10:00",
}


def header_of(top: list[str]) -> lines.HeaderRow | None:
    """The row of names together with the row of widths below it, if the text is RDB."""
    filled = [index for index, line in enumerate(top) if lines.is_filled(line)][:10]
    for names, widths in itertools.pairwise(filled):
        separator = lines.separator_of(top[widths][:1000])
        cells = lines.split(top[widths][:1000], separator)
        if sum(map(bool, map(_WIDTH.fullmatch, cells))) > max(1, len(cells) / 2) and re.search(
            r"(?i)\d[sn]", top[widths][:1000]
        ):
            return lines.HeaderRow(names, separator, lines.split(top[names], separator), widths - names + 1)
    return None


def tables(text: Text, options: ReadOptions) -> list[Table]:
    first = header_of(text.top)
    if first is None:
        return []
    start = re.compile(rf'(?i) *"?({re.escape(first.cells[0].strip())}|agency_cd)"? *[\t,;]')
    blocks = text.blocks(lambda line: bool(start.match(line)))
    headed = [(block, header_of(block.top) or first._replace(above=block.find(start), rows=1)) for block in blocks]
    asked = {match[1] for ours, theirs in options.columns if ours == "value" and (match := _SERIES.fullmatch(theirs))}
    return [
        (_peaks if "peak_dt" in _names(header) else _series)(block, header, options, asked) for block, header in headed
    ]


def _names(header: lines.HeaderRow) -> list[str]:
    return ["_".join(cell.lower().split()) for cell in header.cells]


def _series(block: Text, header: lines.HeaderRow, options: ReadOptions, asked: set[str]) -> Table:
    """A series has its own number at each site, so asking for one column asks for its parameter at all sites."""
    if "tz_cd" in _names(header):
        words = re.compile(rf"(?<=[\t,;])({'|'.join(_AMERICAN_ZONES)})(?=[\t,;]|$)")
        block = block.part([words.sub(lambda match: _AMERICAN_ZONES[match[0]], line) for line in block.lines()], 0)
    sheet = CsvSheet(block, header, ragged=True)
    found = {column: match for column, name in enumerate(sheet.names) if (match := _SERIES.fullmatch(name))}
    roles = {column: "ignore" for column, match in found.items() if asked and match[1] not in asked}
    counts = Counter(match[1] for column, match in found.items() if column not in roles)
    roles |= {column: "value" for column, match in found.items() if match[1] in asked and counts[match[1]] == 1}
    statistics = Counter(match.groups() for match in found.values())
    is_chosen = any(name in sheet.names for ours, name in options.columns if ours == "value")
    columns = {
        column: Stated(
            parameter=match[1],
            qualifier=""
            if counts[match[1]] < 2 or is_chosen
            else match[2]
            if match[2] and statistics[match.groups()] == 1
            else match[0],
            units=_UNITS.get(match[1]) or _described_units(sheet.title, match[1]),
        )
        for column, match in found.items()
    }
    return Table(sheet, Heading(columns=columns, roles=roles, format="USGS RDB"))


def _described_units(comments: list[str], code: str) -> str:
    """From a line like "#  69929  62614  Lake elevation above NGVD 1929, feet"."""
    parts = (part for line in comments if f" {code} " in line for part in re.sub(r"\(.*", "", line).split(",")[1:])
    return next((part.strip() for part in parts if is_known(part)), "")


def _peaks(block: Text, header: lines.HeaderRow, options: ReadOptions, asked: set[str]) -> Table:
    names = _names(header)
    known = {"site_no": "location", "peak_dt": "time", "peak_va": "value"}
    if options.vague_dates and "peak_cd" in names:  # read as maxima
        known["peak_cd"], codes = "qualifier", names.index("peak_cd")
        rows = block.lines()
        for index in range(header.above + header.rows, len(rows)):
            cells = lines.split(rows[index], header.separator)
            if len(cells) > codes and lines.is_filled(rows[index]):
                cells[codes] = HISTORICAL if "7" in cells[codes] else ""
                rows[index] = header.separator.join(f'"{cell}"' if header.separator in cell else cell for cell in cells)
        block = block.part(rows, 0)
    units = {"peak_va": "ft3/s", "gage_ht": "ft", "ag_gage_ht": "ft"}
    columns = {column: Stated(units=units[name]) for column, name in enumerate(names) if name in units}
    roles = {column: known.get(name, "ignore") for column, name in enumerate(names)}
    return Table(
        CsvSheet(block, header, ragged=True), Heading(columns=columns, roles=roles, format="USGS annual peaks")
    )


def rating_units(comments: list[str]) -> dict[str, str]:
    """The units of a rating's columns INDEP and DEP, from lines like //RATING_DEP PARAMETER="Discharge (ft^3/s)"."""
    pattern = r'(?i)//RATING_(INDEP|DEP) .*PARAMETER="+[^"]*?(?:\(([^()"]+)\)| in ([^"]+))"'
    return {match[1].upper(): match[2] or match[3] for line in comments if (match := re.search(pattern, line[:500]))}
