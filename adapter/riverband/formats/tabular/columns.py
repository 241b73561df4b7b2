"""General tables, such as sites, annual maxima and ratings, read as leniently as tables of series."""

import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError, quoted
from riverband.formats.discovery import discover
from riverband.formats.dispatch import PARQUET, WORKBOOK
from riverband.formats.limits import GENERAL_TABLE_BYTES, check_size
from riverband.formats.named import usgs
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import headers, lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.general import is_key_line, no_header
from riverband.formats.sheets.headers import key
from riverband.formats.sheets.heading import read_preamble
from riverband.formats.sheets.lines import Text
from riverband.formats.sheets.numbers import Numbers, is_missing, is_number
from riverband.formats.sheets.sheet import SUMMARY, Cells, Chunk, RowChoice, chosen_columns, listed
from riverband.formats.sources import Source, refuse_foreign
from riverband.units import is_known, quantity_of


class MissingColumnError(RiverbandError):
    """A table that lacks a required column."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column


def read_columns(
    path: Path, options: ReadOptions, *, required: Mapping[str, Sequence[str]], text: Collection[str]
) -> pd.DataFrame:
    """A table whose index is the line number.

    `required` maps our names to their synonyms; these columns must be there, and hold numbers unless they are in
    `text`. Other columns are kept, under their names in lower case, and are numeric if every cell is a number or
    missing. `attrs` has the "units" that the header gives for a column, the "names" as they are spelt, the "title"
    lines above the header, and what these have "stated". A station there stands in for a location column.
    """

    def score(cells: list[str], below: list[list[str]]) -> float:
        names = sum(bool(cell.strip()) and not is_number(cell) for cell in cells)
        if not required:
            return float(names == len(cells))
        count = len(_find(cells, required, options))
        return 0 if is_key_line(cells) and count < 2 else count

    expected = f"the columns {', '.join(required)}" if required else "a name for each column"
    source = table_text(path, options)
    lines.check_width(source.top, source.name)
    rdb = usgs.header_of(source.top)
    header = rdb or lines.find_header(source.top, score)
    if header is None:
        raise no_header(source, expected, MissingColumnError)
    sheet = CsvSheet(source, header, ragged=rdb is not None)
    stated = read_preamble(sheet.title, sheet.separator)
    station, options = options.location or stated.location, options._replace(missing=options.missing + stated.missing)
    found = _find(sheet.names, required, options)
    for ours in required:
        if ours not in found.values() and not (ours == "location" and station):
            cause = f"has no {ours} column among {listed(sheet.names)}; name it with --columns {ours}=NAME"
            raise MissingColumnError(f"{path}: {cause}", ours)
    names = _names(sheet, found, options)
    sheet.anchor = sheet.names[min(found, default=0)]
    chunk = _joined(list(sheet.chunks(names)), names)
    measures = [column for column, ours in found.items() if ours not in text]
    chunk, units = _without_notes(sheet, chunk, measures, options)
    choice = RowChoice(sheet, options)
    chunk = _only(chunk, np.flatnonzero(choice.keeps(chunk)).tolist())
    choice.finish()
    if chunk.faults:
        row = min(chunk.faults)
        raise RiverbandError(f"{sheet.place(int(chunk.lines[row]))}: {chunk.faults[row]}")

    optional = [column for column, name in names.items() if column not in found and name not in text]
    numeric = {*measures, *(column for column in optional if _is_numeric(sheet, chunk, column, options))}
    numbers = Numbers(sheet, numeric, options, rdb is not None, stated.unsure_missing)
    columns: dict[str, Any] = {}
    for column, name in names.items():
        if column in numeric:
            columns[name], bad = numbers.read(chunk, column)
            for row in np.flatnonzero(bad)[:1].tolist():
                raise RiverbandError(f"{sheet.place(int(chunk.lines[row]))}: {numbers.complaint(chunk, column, row)}")
        else:
            codes, texts = chunk.cells[column]
            columns[name] = np.array([sheet.label(cell) for cell in texts], dtype=object)[codes]
    frame = pd.DataFrame(columns, index=pd.Index(chunk.lines, name="line"))
    if "location" in required and "location" not in frame:
        frame.insert(0, "location", station)
    said = {names[column]: headers.units_in(sheet.names[column]) or units.get(column, "") for column in numeric}
    frame.attrs["units"] = {name: unit for name, unit in said.items() if unit}
    frame.attrs["names"] = {name: sheet.names[column] for column, name in names.items()}
    frame.attrs["title"], frame.attrs["stated"] = sheet.title, stated
    return frame


def table_text(path: Path, options: ReadOptions) -> Text:
    """The one table of a file, in memory."""
    if path.is_dir():
        raise RiverbandError(f"{path}: is a folder; give the path of one table")
    contents = [source.stream.read(GENERAL_TABLE_BYTES + 1) for source in itertools.islice(discover(path), 2)]
    if len(contents) != 1:
        raise RiverbandError(f"{path}: must hold exactly one table; unpack it, and give the path of the table")
    check_size(str(path), len(contents[0]), GENERAL_TABLE_BYTES)
    source = Source(str(path), io.BytesIO(contents[0]))
    if re.match(PARQUET.signature, contents[0]):
        from riverband.formats.tabular.frames import parquet_frames

        frame = pd.concat(parquet_frames(source))
        return Text.of_rows(frame.to_csv(index=any(frame.index.names)).splitlines(), str(path), options)
    if re.match(WORKBOOK.signature, contents[0]):
        from riverband.formats.tabular.workbook import sheet_texts

        first, *others = sheet_texts(source, options)
        if others:
            options.warn(
                f"{first.name}: was read, and not the {len(others)} other sheets; choose one with --sheet NAME"
            )
        return first
    refuse_foreign(source)
    return Text.of_stream(source.stream, str(path), options)


def _find(names: list[str], required: Mapping[str, Sequence[str]], options: ReadOptions) -> dict[int, str]:
    """Our name for each required column: by --columns, then by our name, then by the synonyms in their order."""
    found = {column: ours for column, ours in chosen_columns(names, options).items() if ours in required}
    forms = [[key(name) for name in names], [headers.stem(name) for name in names]]
    for use_synonyms in (False, True):
        for ours, synonyms in required.items():
            words = [key(word) for word in (synonyms if use_synonyms else [ours])]
            columns = [c for word in words for keys in forms for c, name in enumerate(keys) if name == word]
            if use_synonyms and ours in ("location", "value"):
                usual = [column for column, name in enumerate(names) if headers.role_of(name) == ours]
                columns += usual if len(usual) == 1 else []
            elif use_synonyms and ours in ("discharge", "stage"):
                usual = [column for column, name in enumerate(names[:100]) if _quantity(name) == ours]
                columns += usual if len(usual) == 1 else []
            free = [column for column in columns if column not in found]
            if free and ours not in found.values():
                found[free[0]] = ours
    return found


def _quantity(name: str) -> str:
    by_units = {"discharge": "discharge", "length": "stage"}.get(quantity_of(headers.units_in(name)), "")
    return headers.quantity_in(name) or by_units


def _names(sheet: CsvSheet, found: dict[int, str], options: ReadOptions) -> dict[int, str]:
    ours = chosen_columns(sheet.names, options) | found
    for name, count in Counter(filter(None, sheet.names)).items():
        if count > 1:
            raise RiverbandError(f"{sheet.name}: two columns are called {quoted(name)}; rename or delete one")
    columns = {name.lower(): column for column, name in enumerate(sheet.names) if name and column not in ours}
    if len(columns) + len(ours) < len(list(filter(None, sheet.names))):  # names that differ only in case
        columns = {name: column for column, name in enumerate(sheet.names) if name and column not in ours}
    columns |= {name: column for column, name in ours.items() if name != "ignore"}
    return dict(sorted((column, name) for name, column in columns.items()))


def _joined(chunks: list[Chunk], columns: Collection[int]) -> Chunk:
    def texts(column: int) -> list[str]:
        return [chunk.cells[column].texts[code] for chunk in chunks for code in chunk.cells[column].codes.tolist()]

    starts = np.cumsum([0, *(len(chunk.lines) for chunk in chunks)]).tolist()
    faults = {start + row: why for k, start in zip(chunks, starts, strict=False) for row, why in k.faults.items()}
    numbers = np.concatenate([np.empty(0, np.int64), *(chunk.lines for chunk in chunks)])
    return Chunk(numbers, {column: Cells.of(texts(column)) for column in columns}, {}, faults)


def _without_notes(
    sheet: CsvSheet, chunk: Chunk, measures: list[int], options: ReadOptions
) -> tuple[Chunk, dict[int, str]]:
    """Drop empty rows, a row of units at the top, and totals and footnotes at the bottom."""
    filled = [np.array([bool(text.strip()) for text in texts], bool)[codes] for codes, texts in chunk.cells.values()]
    keep = np.flatnonzero(np.any(filled, axis=0)).tolist()
    units: dict[int, str] = {}
    if keep and measures:
        top = {column: cells.at(keep[0]).strip("[]()") for column, cells in chunk.cells.items()}
        if not any(map(is_number, top.values())) and (not top[min(top)] or any(map(is_known, top.values()))):
            units = {column: cell for column, cell in top.items() if is_known(cell)}
            keep.pop(0)
    while keep and measures:
        first, *rest = (cells.at(keep[-1]) for cells in chunk.cells.values())
        if not SUMMARY.fullmatch(first) and (any(rest) or not re.search("[ :]", first)):
            break
        place = sheet.place(int(chunk.lines[keep.pop()]))
        options.warn(f"{place}: {quoted(first)} is not a row of data, and was skipped")
    return _only(chunk, keep), units


def _only(chunk: Chunk, keep: list[int]) -> Chunk:
    kept = {column: Cells.of(np.array(texts, object)[codes[keep]]) for column, (codes, texts) in chunk.cells.items()}
    faults = {row: chunk.faults[index] for row, index in enumerate(keep) if index in chunk.faults}
    return Chunk(chunk.lines[keep], kept, {}, faults)


def _is_numeric(sheet: CsvSheet, chunk: Chunk, column: int, options: ReadOptions) -> bool:
    """Whether all cells are numbers or missing. A few that are not would otherwise lose the column unnoticed."""
    codes, texts = chunk.cells[column]
    is_text = np.array(
        [not (is_number(text) or is_missing(text) or text.strip() in options.missing) for text in texts], bool
    )[codes]
    if 0 < is_text.sum() < len(codes) / 2:
        row = int(is_text.argmax())
        options.warn(
            f"{sheet.place(int(chunk.lines[row]))}: {quoted(chunk.cells[column].at(row))} is not a number, "
            f"so column {quoted(sheet.names[column])} was read as text"
        )
    return not is_text.any()
