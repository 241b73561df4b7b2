"""Workbooks. Each visible sheet becomes the text of a table, and is read as a CSV file is."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from riverband.errors import RiverbandError, quoted
from riverband.formats import limits
from riverband.formats.file_stations import SOLE_STATION, UNNAMED
from riverband.formats.options import ReadOptions
from riverband.formats.sheets.lines import Text
from riverband.formats.sheets.sheet import listed
from riverband.formats.sources import OtherContentError, Source, peek, size_of
from riverband.formats.tabular.table import text_series
from riverband.series import Series


def read(source: Source, options: ReadOptions) -> Iterator[Series]:
    """The series of all sheets that hold any, or of the one that the options name."""
    sheets = sheet_texts(source, options)
    sole = SOLE_STATION if source.named and len(sheets) == 1 else UNNAMED
    passed_over: list[OtherContentError] = []
    holder: dict[tuple[object, ...], tuple[str, Any, Any]] = {}
    for text in sheets:
        try:
            for series in text_series(text, options, sole):
                _refuse_rivals(series, holder)
                yield series
        except OtherContentError as error:
            passed_over.append(error)
    if len(passed_over) == len(sheets):
        raise passed_over[0]
    if passed_over:
        options.warn(
            f"{source.name}: passed over {len(passed_over)} of {len(sheets)} sheets: "
            f"{str(passed_over[0]).partition('; ')[0]}"
        )


def _refuse_rivals(series: Series, holder: dict[tuple[object, ...], tuple[str, Any, Any]]) -> None:
    """Readings on one sheet and a simulation on the next must not become one series."""
    header = series.header
    if header.location == UNNAMED or not series.times.size:
        return
    start, end = series.times[0], series.times[-1]
    sheet, first, last = holder.setdefault((*header[:5], header.issue_time), (header.source, start, end))
    if sheet != header.source and start < last and first < end:
        raise RiverbandError(
            f"{header.source}: has values of {quoted(header.location)} for the same period as {sheet}; choose one "
            f"with --sheet NAME"
        )


def sheet_texts(source: Source, options: ReadOptions) -> list[Text]:
    """The sheets that are not empty; at least one."""
    limits.check_size(source.name, size_of(source.stream), limits.WHOLE_FILE_BYTES)
    with _refusing_damage(source.name):
        if peek(source.stream, 2) == b"PK":
            _check_extent(source)
        source.stream.seek(0)
        book = CalamineWorkbook.from_filelike(source.stream)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if options.sheet:
            names = [sheet.name for sheet in sheets if sheet.name.casefold() == options.sheet.casefold()]
        if options.sheet and not names:
            raise RiverbandError(
                f"{source.name}: has no sheet {quoted(options.sheet)}, only {listed(book.sheet_names)}"
            )
        tables = {name: _lines(book.get_sheet_by_name(name), options) for name in names}
    texts = [Text.of_rows(rows, f"{source.name}[{name}]", options) for name, rows in tables.items() if rows]
    if not texts:
        raise OtherContentError(f"{source.name}: its sheets are empty; is this the right file?")
    return texts


def _check_extent(source: Source) -> None:
    """The library takes memory for every cell between a sheet's first and its last, whether filled or not."""
    with zipfile.ZipFile(source.stream) as archive:
        entries = archive.infolist()
        if not any(entry.filename.startswith("xl/") or entry.filename == "content.xml" for entry in entries):
            raise OtherContentError(f"{source.name}: is a document, but no workbook with sheets; save the sheet as CSV")
        limits.check_expansion(source.name, size_of(source.stream), sum(entry.file_size for entry in entries))
        for entry in entries:
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", entry.filename):
                with archive.open(entry) as stream:
                    if _cells_spanned(stream) > limits.SHEET_CELLS:
                        raise RiverbandError(
                            f"{source.name}: a sheet spans more than {limits.SHEET_CELLS:,} cells, which is the limit; "
                            "delete the cells far from the table, or save the sheet as CSV"
                        )


def _cells_spanned(stream: IO[bytes]) -> int:
    columns, rows, tail = {b"A"}, 1, b""
    while block := stream.read(limits.MB):
        filled = re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', tail + block)
        columns.update(letters for letters, _ in filled)
        rows, tail = max([rows, *(int(number) for _, number in filled)]), block[-200:]
    last = max(columns, key=lambda letters: (len(letters), letters))
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


def _lines(sheet: CalamineSheet, options: ReadOptions) -> list[str]:
    """Row for row, so that a message's line is the sheet's row. Time and memory go only to the filled rows."""
    if sheet.end is None:
        return []
    rows = {number: row for number, row in enumerate(sheet.iter_rows()) if row.count("") < len(row)}
    used = [column for column, cells in enumerate(zip(*rows.values(), strict=True)) if cells.count("") < len(cells)]
    texts = (cell for row in rows.values() for cell in row if isinstance(cell, str))
    mark = options.decimal or ("," if any(re.fullmatch(r" *-?\d+,\d+ *", text) for text in texts if text) else ".")
    lines = [""] * (max(rows, default=-1) + 1)
    for number, row in rows.items():
        if len(used) == 1:  # a CSV file that was opened with the wrong separator
            lines[number] = " ".join(str(row[used[0]]).splitlines())
        else:
            lines[number] = ",".join(_cell(cell, mark) for cell in row[used[0] : used[-1] + 1])
    return lines


def _cell(value: Any, mark: str) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
        if mark == "," and re.fullmatch(r"-?\d{1,3}\.\d{3}", text):
            text += "0"  # or it could be thousands
        text = text.replace(".", mark)
    elif isinstance(value, datetime):
        text = (value + timedelta(milliseconds=500) * (value.year < 9999)).isoformat(" ", "seconds")
    elif isinstance(value, timedelta):
        text = "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    elif isinstance(value, time):
        text = value.isoformat("milliseconds" if value.microsecond else "seconds")
    else:
        text = value.isoformat() if isinstance(value, date) else " ".join(str(value).splitlines())
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (RiverbandError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the library's own failures are no Exception
        if "password" in str(error).lower():
            raise RiverbandError(f"{name}: needs a password; save it without one, or save the sheet as CSV") from None
        raise RiverbandError(
            f"{name}: cannot be read as a workbook ({error}); save it again, or save the sheet as CSV"
        ) from None
