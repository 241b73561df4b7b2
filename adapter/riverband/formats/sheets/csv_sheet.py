"""A CSV file as a sheet. Rows of one width are parsed at once, and a piece with irregular ones row by row."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError, quoted
from riverband.formats.csv_out import cell_text
from riverband.formats.sheets import lines
from riverband.formats.sheets.lines import COMMENT, SAMPLE_ROWS, Text
from riverband.formats.sheets.sheet import Cells, Chunk
from riverband_models.arrays import Floats, Ints

_MAX_CELLS = 20_000_000  # in one piece; only rows that are padded to a vast header reach this
MANY_COLUMNS = 50  # pandas' cost for each column of each piece would outweigh the parsing
_MISSING = ["", "NA", "NaN", "nan"]
# Before 3.1, pandas has to be asked to round numbers of 17 digits correctly.
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


class CsvSheet:
    """The rows below a header. In a `ragged` format, rows leave out their last cells when these are empty."""

    def __init__(self, text: Text, header: lines.HeaderRow, *, ragged: bool = False) -> None:
        self.name, self.separator = text.name, header.separator
        self._text, self._warn, self._ragged = text, text.warn_once, ragged
        self._delimiter = lines.delimiter(header.separator)
        self.names = [self.label(cell) for cell in header.cells]
        self.title = text.top[: header.above]
        self._above = header.above + header.rows
        self.hear_comment: Callable[[str, int], None] | None = None
        self.sample = self._sample(text.top)
        self.anchor = ""  # a name that, met again in the rows, marks another header
        self.has_header = header.rows > 0

    def place(self, *lines: int) -> str:
        numbers = (str(line + self._text.above) for line in lines)
        return f"{self.name}, line{'s' * (len(lines) > 1)} {' and '.join(numbers)}"

    def label(self, cell: str) -> str:
        formula = re.fullmatch(r'="([^"]*)"', cell)  # how exports keep Excel from dropping leading zeros
        return unicodedata.normalize("NFC", formula[1] if formula else cell_text(cell.lstrip("\ufeff")))

    def chunks(self, text: Collection[int], numeric: Collection[int] = (), mark: str = ".") -> Iterator[Chunk]:
        line = 1
        for piece in self._text.pieces():
            if line <= self._above:
                parts = piece.split("\n", self._above - line + 1)
                piece, line = (parts[-1] if len(parts) > self._above - line + 1 else ""), line + len(parts) - 1
            piece = lines.tidy(piece, self.separator)
            count = piece.count("\n")
            if piece and not piece.endswith("\n"):
                self._check_last_line(piece, line + count)
            if body := piece.rstrip("\n"):
                chunk = self._regular(body, line, text, numeric, mark) or self._irregular(body, line, {*text, *numeric})
                if chunk.lines.size:
                    yield chunk
            line += count

    def _sample(self, top: list[str]) -> list[list[str]]:
        sample: list[list[str]] = []
        rows = self._rows(lines.tidy("\n".join(top[self._above :]), self.separator), self._above + 1)
        try:
            for _, row in itertools.islice(rows, SAMPLE_ROWS):
                sample.append(self._padded(row))
        except RiverbandError:
            if not sample:  # otherwise the quote may close below these lines, and the full read will tell
                raise
        return sample

    def _padded(self, row: list[str]) -> list[str]:
        return (row + [""] * (len(self.names) - len(row)))[: len(self.names)]

    def _regular(
        self, body: str, line: int, text: Collection[int], numeric: Collection[int], mark: str
    ) -> Chunk | None:
        data = body.encode(errors="replace")
        rows = _count_rows(data, self._delimiter, len(self.names))
        if not rows or (self.anchor and self.anchor in body):
            return None
        try:
            return Chunk(np.arange(line, line + rows), *_parse_regular(data, self._delimiter, text, numeric, mark), {})
        except ValueError:
            return None

    def _irregular(self, body: str, line: int, wanted: Collection[int]) -> Chunk:
        rows: list[list[str]] = []
        numbers, faults = [], {}
        width = len(self.names)
        for number, row in self._rows(body, line):
            if self._is_header_again(row, number):
                continue
            if len(rows) * width > _MAX_CELLS:
                raise RiverbandError(f"{self.place(number)}: rows are far shorter than the header; check the separator")
            is_aside = not self.names[-1] and len(row) > width and not row[width - 1].strip()  # notes to the right
            if len(row) > width and "".join(row[width:]).strip() and not is_aside:
                faults[len(rows)] = (
                    f"has {len(row)} cells, but the header has {width}; put quotes around a cell that holds "
                    f"{quoted(self.separator)}, or save the table with another separator"
                )
            elif 1 < len(row) < width and any(self.names[len(row) :]) and not self._ragged:
                message = (
                    f"has {len(row)} cells, but the header has {width}; the last cells of such rows count as empty"
                )
                self._warn("short", f"{self.place(number)}: {message}")
            rows.append(row if len(row) == width else self._padded(row))
            numbers.append(number)
        cells = {index: Cells.of([row[index] for row in rows]) for index in wanted}
        return Chunk(np.array(numbers, np.int64), cells, {}, faults)

    def _is_header_again(self, row: list[str], number: int) -> bool:
        """Files that were joined end to end repeat their header, which is harmless only if it is the same."""
        if not self.anchor or self.anchor not in "".join(row):
            return False
        names = [self.label(cell.strip('\ufeff"')) for cell in self._padded(row)]
        if names == self.names:
            return True
        position = self.names.index(self.anchor)
        if any(names[1:]) and (names[position] == self.anchor or set(names) == set(self.names)):
            raise RiverbandError(
                f"{self.place(number)}: a second table with other columns starts here; give each its own file"
            )
        return False

    def _rows(self, body: str, first: int) -> Iterator[tuple[int, list[str]]]:
        """The rows that are neither blank nor comments, each with its line."""
        numbered = enumerate(body.split("\n"), first)
        for number, line in numbered:
            if lines.COMMENT.match(line):
                if self.hear_comment:
                    self.hear_comment(line, number)
                if line.count(self._delimiter) == len(self.names) - 1 and re.match(r"#\w.*\d", line):
                    message = "was skipped as a comment; if it is data, put quotes around its first cell"
                    self._warn("comment", f"{self.place(number)}: {quoted(line)} {message}")
                continue
            row = self._quoted_row(line, number, numbered) if '"' in line else line.split(self._delimiter)
            if "".join(row).strip():
                yield number, row if '"' in line or " " not in line else [cell.lstrip(" ") for cell in row]

    def _quoted_row(self, line: str, number: int, following: Iterator[tuple[int, str]]) -> list[str]:
        unclosed = RiverbandError(f"{self.place(number)}: a quote is opened and not closed; close or remove it")

        def continued() -> Iterator[str]:
            yield line + "\n"
            for _, more in following:
                # Rows that a stray quote would swallow have all their separators.
                if more.partition('"')[0].count(self._delimiter) >= len(self.names) - 1:
                    break
                yield more + "\n"
            raise unclosed

        try:
            return next(csv.reader(continued(), delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error:
            raise RiverbandError(f"{self.place(number)}: has a cell that is far too long; check its quotes") from None

    def _check_last_line(self, piece: str, number: int) -> None:
        """Editors leave out the final line end, but so does a copy that was cut off."""
        *earlier, last = piece.rsplit("\n", 21)
        row = lines.split(last, self._delimiter)
        if lines.COMMENT.match(last) or not "".join(row).strip() or last.count('"') % 2:
            return  # an open quote is reported with its row
        above = [lines.split(line, self._delimiter) for line in earlier[-20:]]
        width = min([len(other) for other in above if len(other) > 1] + [len(self.names)])
        is_footnote = re.match(r"\D[^\d,;\t]*[ :]", last) and not any(line.startswith(last[:8]) for line in earlier[1:])
        if len(row) < width and any(self.names[len(row) :]) and not is_footnote:
            raise RiverbandError(
                f"{self.place(number)}: the file is cut off in the middle of the row {quoted(last)}; "
                "copy or export it again, or delete that line"
            )
        if _looks_cut(row[-1].strip(), [other[-1].strip() for other in above if len(other) == len(row)]):
            message = f"the file ends in {quoted(last)} without a line end, and may be cut off; check that value"
            self._warn("cut", f"{self.place(number)}: {message}")


def _looks_cut(last: str, above: list[str]) -> bool:
    """Whether the file's last cell is shorter than all of those above it would suggest."""
    if above and all(above) and re.fullmatch(r"-?(\d+[.,])?", last):
        return True
    if len(above) < 3:
        return False
    is_uniform = len(set(map(len, above))) == 1 and len(above[0]) > 3
    return (is_uniform and len(last) < len(above[0])) or _decimals(last) < min(map(_decimals, above))


def _decimals(cell: str) -> int:
    match = re.fullmatch(r"-?\d+[.,](\d+)", cell)
    return len(match[1]) if match else 0


def _count_rows(data: bytes, delimiter: str, width: int) -> int:
    """The number of lines if each is one row of `width` cells and none is a comment, and else zero."""
    octets = np.frombuffer(data, np.uint8)
    ends, between = np.flatnonzero(octets == ord("\n")), np.flatnonzero(octets == ord(delimiter))
    if b'"' in data:
        quotes = np.flatnonzero(octets == ord('"'))
        if not _are_plain(quotes, octets, ord(delimiter), ends):
            return 0
        between = between[quotes.searchsorted(between) % 2 == 0]
    gaps, rows = width - 1, len(ends) + 1
    if between.size != gaps * rows:
        return 0
    if gaps and ((between[gaps - 1 : -1 : gaps] > ends).any() or (between[gaps::gaps] < ends).any()):
        return 0
    may_have_comments = np.isin(octets[np.append(0, ends + 1)], list(b"#/` ")).any()
    return 0 if may_have_comments and re.search(b"(?m)^" + COMMENT.pattern.encode(), data) else rows


def _are_plain(quotes: Ints, octets: Ints, delimiter: int, ends: Ints) -> bool:
    """Whether every quote opens at the start of a cell and closes on the same line."""
    opening = quotes[::2][quotes[::2] > 0]
    at_start = np.isin(octets[opening - 1], [delimiter, ord("\n"), ord('"')]).all()
    return bool(quotes.size % 2 == 0 and at_start and not (quotes.searchsorted(ends) % 2).any())


def _parse_regular(
    data: bytes, delimiter: str, text: Collection[int], numeric: Collection[int], mark: str
) -> tuple[dict[int, Cells], dict[int, Floats]]:
    """The columns as cells and as numbers. If one numeric cell is unusual, all come as cells. May raise ValueError."""
    # pandas would read a column of TRUE and FALSE as 1 and 0.
    if numeric and not re.search(rb"(?i)true|false", data[:4096]):
        with suppress(ValueError):
            if len(numeric) < MANY_COLUMNS or mark == delimiter:
                return _columns(data, delimiter, text, numeric, mark)
            numbers = _matrix(data, delimiter, numeric, mark)
            return _columns(data, delimiter, text, (), mark)[0], numbers
    return _columns(data, delimiter, {*text, *numeric}, (), mark)


def _columns(
    data: bytes, delimiter: str, text: Collection[int], numeric: Collection[int], mark: str
) -> tuple[dict[int, Cells], dict[int, Floats]]:
    types: dict[Any, Any] = dict.fromkeys(text, object) | dict.fromkeys(numeric, float)
    missing: dict[Any, Any] = dict.fromkeys(numeric, _MISSING)
    frame = pd.read_csv(
        io.BytesIO(data), sep=delimiter, header=None, usecols=list(types), dtype=types, decimal=mark, na_values=missing,
        keep_default_na=False, skipinitialspace=True, skip_blank_lines=False, low_memory=False, **_EXACT,
    )  # fmt: skip
    return {index: Cells.of(frame[index]) for index in text}, {index: frame[index].to_numpy() for index in numeric}


def _matrix(data: bytes, delimiter: str, numeric: Collection[int], mark: str) -> dict[int, Floats]:
    if mark == ",":
        data = data.translate(_SWAP_MARKS)
    gap = delimiter.encode()
    data = data.replace(b"NA", b"nan") + b"\n"
    for after in (gap, gap, b"\n"):  # twice, because neighbouring empty cells share a delimiter
        data = data.replace(gap + after, gap + b"nan" + after)
    matrix = np.loadtxt(
        io.BytesIO(data), delimiter=delimiter, usecols=list(numeric), comments=None, quotechar='"', ndmin=2,
        encoding="latin-1",
    )  # fmt: skip
    return dict(zip(numeric, matrix.T, strict=True))
