"""The UK National River Flow Archive: its CSV of daily flows, and its .AM files of annual maxima."""

import re

from riverband.errors import RiverbandError
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.heading import Heading, Stated, Table
from riverband.formats.sheets.lines import Text
from riverband.formats.sheets.spellings import MONTHS
from riverband.formats.sources import OtherContentError
from riverband.notes import abbreviate

_STATION = re.compile(r'"?station"? *[,;\t] *"?id"? *[,;\t]')
_KIND = re.compile(r'"?data(Type|base)?"? *[,;\t]')
_KEYED = re.compile(r'"?(file|database|station|dataType|data)"? *[,;\t]')
_MONTHS = tuple(name[:3].lower() for name in MONTHS)


def tables(text: Text, options: ReadOptions) -> list[Table]:
    top = text.top[:50]
    if any(map(_STATION.match, top)) and any(map(_KIND.match, top)):
        return [_daily(text)]
    return [_maxima(text, options)] if has_sections(text) else []


def has_sections(text: Text) -> bool:
    """Whether a text is a file like .AM."""
    return any(line.lstrip(' "').upper().startswith("[STATION NUMBER]") for line in text.top[:50])


def _daily(text: Text) -> Table:
    separator = lines.separator_of(text.top[text.find(_STATION)].partition("id")[0])
    above = 1 + max(index for index, line in enumerate(text.top[:200]) if _KEYED.match(line))
    rows = ([cell.strip() for cell in lines.split(line, separator)] for line in text.top[:above])
    said = {(row[0], row[1]): row[2] for row in rows if len(row) > 2}
    stated = Stated(
        said.get(("station", "id"), ""), said.get(("station", "name"), ""), units=said.get(("dataType", "units"), "")
    )
    has_flags = any(line.count(separator) > 1 for line in text.top[above:]) or len(text.top) > lines.MAX_TITLE_LINES
    sheet = CsvSheet(
        text, lines.HeaderRow(above, separator, ["date", "value", "flag"][: 2 + has_flags], 0), ragged=True
    )
    return Table(sheet, Heading(stated, format="NRFA daily flows"))


def _maxima(text: Text, options: ReadOptions) -> Table:
    rows = text.lines()
    sections: dict[str, list[int]] = {}
    current = "END"
    for number, line in enumerate(rows):
        if match := re.match(r" *\[(.*)\]", line):
            current = match[1].upper()
            if current in sections and current != "END":
                raise RiverbandError(
                    f"{text.name}, line {number + 1}: another station starts here; give each its own file"
                )
            sections[current] = []
        elif lines.is_filled(line):
            sections.setdefault(current, []).append(number)
    if "AM VALUES" not in sections:
        raise OtherContentError(f"{text.name}: is an NRFA file without [AM Values]; give the station's .AM file")
    if current != "END":
        raise RiverbandError(f"{text.name}: has no [END], so it is cut off; copy it again")
    rejected = set()
    for number in sections.get("AM REJECTED", ()):
        years = list(map(int, re.findall(r"\b\d{4}\b", rows[number])))
        rejected |= {
            year
            for first, last in zip(years[::2], years[1::2] + years[-1:], strict=False)
            for year in range(first, last + 1)
        }
    details = "".join(rows[number].lower() for number in sections.get("AM DETAILS", ()))
    start = next(
        (month for month, name in enumerate(_MONTHS, 1) if name in details), 1 if "calendar" in details else 10
    )
    years_of = {number: _water_year(rows[number], start) for number in sections["AM VALUES"]}
    if left_out := sorted({year for year in years_of.values() if year in rejected}):
        options.warn(
            f"{text.name}: the water years that it marks as rejected are left out: {abbreviate(map(str, left_out), 12)}"
        )
    kept = [
        line if years_of.get(number, 0) and years_of[number] not in rejected else "" for number, line in enumerate(rows)
    ]
    above = min(years_of, default=0)
    station = "".join(rows[number].strip(" ,;\t") for number in sections["STATION NUMBER"][:1])
    sheet = CsvSheet(
        text.part(kept, 0),
        lines.HeaderRow(above, lines.separator_of(rows[above] + ","), ["date", "flow", "stage"], 0),
        ragged=True,
    )
    columns = {1: Stated(units="m3/s"), 2: Stated(units="m")}
    return Table(sheet, Heading(Stated(station), columns, {1: "value"}, "NRFA annual maxima"))


def _water_year(row: str, start: int) -> int:
    """Named after the year in which it starts; -1 for a date that the reader will refuse."""
    if match := re.match(r" *\d\d?[ -](\w{3})\w*[ -](\d{4})", row):
        month = _MONTHS.index(match[1].lower()) + 1 if match[1].lower() in _MONTHS else start
        return int(match[2]) - (month < start)
    match = re.match(r" *(\d{4})-(\d\d)", row)
    return int(match[1]) - (int(match[2]) < start) if match else -1
