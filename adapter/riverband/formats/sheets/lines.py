"""The text of a table, in a file or in memory: pieces that end with a whole row, and the search for its header row."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import BinaryIO, NamedTuple

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.decoding import decode_blocks
from riverband.formats.options import ReadOptions, once

BLOCK_BYTES = 4 << 20
MAX_LINE = 4 << 20  # characters
MAX_COLUMNS = 100_000
MAX_TITLE_LINES = 1000
_RIVAL_LINES = 30  # how far below a possible header a better one is looked for
_ISO_DATE = re.compile(r"(^|[,;\t|])\d{4}-\d\d-\d\d")
COMMENT = re.compile(r" *(#(?!N/A|NV\b|[A-Z/0]+[!?])|//|```)")
SAMPLE_ROWS = 100
_LINES_AT_ONCE = 20_000


class HeaderRow(NamedTuple):
    above: int  # the number of lines above it
    separator: str
    cells: list[str]
    rows: int = 1  # how many lines it takes; 0 if the cells are not in the file


def pieces(stream: BinaryIO, start: int, name: str, options: ReadOptions) -> Iterator[str]:
    """The text with LF line ends, a few megabytes at a time. Only the last piece can lack a final line end."""
    pending = ""
    for text in decode_blocks(_blocks(stream, start, name), name, options):
        cut = _end_of_rows(pending)
        if cut:
            yield _with_line_feeds(pending[:cut])
        elif len(pending) > MAX_LINE:
            raise RiverbandError(f"{name}: has a line of over {MAX_LINE:,} characters, so it is not a table")
        pending = pending[cut:] + text
    if pending := pending.rstrip("\x1a"):  # DOS's end-of-file mark
        yield _with_line_feeds(pending)


def _blocks(stream: BinaryIO, position: int, name: str) -> Iterator[bytes]:
    while True:
        try:
            if stream.tell() != position:  # a look ahead has moved it
                stream.seek(position)
            block = stream.read(BLOCK_BYTES)
        except OSError as error:
            raise RiverbandError(f"{name}: is cut off or damaged ({error}); copy or export it again") from error
        if not block:
            return
        position += len(block)
        yield block


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _end_of_rows(text: str) -> int:
    """Just after the last line end that is outside quotes, or after the last of all if a stray quote hides that."""
    end = "\n" if "\n" in text else "\r"
    last = cut = text.rfind(end, 0, len(text) - (end == "\r")) + 1
    quotes = text.count('"', 0, cut) if '"' in text else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return cut if cut or len(text) <= MAX_LINE else last
        before = text.rfind(end, 0, max(cut - 1, 0)) + 1
        quotes, cut = quotes - text.count('"', before, cut), before
    return last


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    try:
        return next(csv.reader([tidy(line, separator)], delimiter=delimiter(separator), skipinitialspace=True), [])
    except csv.Error:
        return []


def separator_of(line: str) -> str:
    """The mark between the cells of a header line."""
    return max(";\t,|", key=line.count)


def is_filled(line: str) -> bool:
    """Whether a line is neither blank, nor a row of empty cells, nor a comment."""
    return bool(line.strip(',;\t| "')) and not COMMENT.match(line)


def delimiter(separator: str) -> str:
    """The character between cells after `tidy`."""
    return "\t" if separator == " " else separator


def tidy(text: str, separator: str) -> str:
    """Turn columns that are aligned with spaces into columns separated by tabs."""
    if separator != " ":
        return text
    trimmed = "\n".join(line.strip(" \t") for line in text.split("\n"))
    return re.sub(r'("[^"\n]*")|[ \t]+', lambda match: match[1] or "\t", trimmed)


def find_header(lines: list[str], score: Callable[[list[str], list[list[str]]], float]) -> HeaderRow | None:
    """The row, and the separator, that `score` likes best, given the rows below. Zero means that it is no header."""
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE) if lines else None
    for separators in (stated[1],) if stated and stated[1] in ",;\t|:^~" else (",;\t|", " "):
        if header := _best_header(lines, separators, score):
            return header
    return None


def check_width(lines: list[str], name: str) -> None:
    """Refuse a table with too many columns."""
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_COLUMNS and max(map(line.count, ",;\t|")) >= MAX_COLUMNS:
            raise RiverbandError(
                f"{name}, line {number}: has more than {MAX_COLUMNS:,} columns, which is the limit; "
                "split the table, or write it with a row for each value"
            )


def _best_header(
    lines: list[str], separators: str, score: Callable[[list[str], list[list[str]]], float]
) -> HeaderRow | None:
    filled = [index for index, line in enumerate(lines) if line.strip(separators + " ")]
    data = [index for index in filled if not COMMENT.match(lines[index])]
    rows: dict[tuple[int, str], list[str]] = {}

    def row(index: int, separator: str) -> list[str]:
        if (index, separator) not in rows:
            rows[index, separator] = split(lines[index].lstrip("#"), separator)
        return rows[index, separator]

    best, best_rank, last, passed = None, (False, False, 0.0), MAX_TITLE_LINES, 0
    for index in filled:
        if index > last or (best and lines[index].count('"') % 2):
            break
        plain = passed < len(data) and data[passed] == index
        passed += plain
        is_data = all(best_rank[:2]) and _ISO_DATE.search(lines[index], 0, 100)  # and so no rival to a good header
        for separator in "" if is_data else separators:
            if separator not in lines[index] or len(cells := row(index, separator)) > MAX_COLUMNS:
                continue
            # A line break inside quotes makes lines that are no rows, and that say nothing of the header.
            whole = takewhile(lambda other: lines[other].count('"') % 2 == 0, data[passed : passed + 5])
            below = [row(other, separator) for other in whole]
            points = score(cells, below)
            widths = Counter(map(len, below)).most_common(1)
            rank = (plain, not widths or abs(widths[0][0] - len(cells)) <= 1, points)
            if points > 0 and rank > best_rank:
                best, best_rank = HeaderRow(index, separator, cells), rank
        if best and plain:
            last = min(last, index + _RIVAL_LINES)
    return best


class Text:
    """`pieces` gives the text anew at each call, in pieces that end with a whole row."""

    def __init__(
        self, name: str, pieces: Callable[[], Iterator[str]], warn_once: Callable[[str, str], None], above: int = 0
    ) -> None:
        self.name, self.pieces, self.warn_once = name, pieces, warn_once
        self.above = above  # the lines of the file before this text
        wanted, start = MAX_TITLE_LINES + SAMPLE_ROWS, ""
        for piece in pieces():
            start += piece
            if len(start) > MAX_LINE // 2 or start.count("\n") > wanted:
                break
        self.top = start.split("\n", wanted)[:wanted]

    @classmethod
    def of_stream(cls, stream: BinaryIO, name: str, options: ReadOptions) -> "Text":
        start, warn_once = stream.tell(), once(options.warn)
        decoding = options._replace(warn=lambda message: warn_once("encoding", message))
        return cls(name, lambda: pieces(stream, start, name, decoding), warn_once)

    @classmethod
    def of_rows(cls, rows: list[str], name: str, options: ReadOptions) -> "Text":
        return cls(name, lambda: _joined([*rows, ""]), once(options.warn))

    def lines(self) -> list[str]:
        """All lines, in memory. The last is empty if the text has its final line end."""
        held, size = [], 0
        for piece in self.pieces():
            size += len(piece)
            limits.check_size(self.name, size, limits.NAMED_TABLE_BYTES)
            held.append(piece)
        return "".join(held).split("\n")

    def find(self, header: re.Pattern[str]) -> int:
        """The number of lines above the first that matches."""
        for above, line in enumerate(self.top):
            if header.match(line):
                return above
        raise RiverbandError(
            f"{self.name}, line {self.above + 1}: no table starts within {MAX_TITLE_LINES:,} lines, which is the "
            "limit on the lines above a header; delete some of them"
        )

    def part(self, rows: list[str], above: int) -> "Text":
        """Some of the lines as a text of their own."""
        return Text(self.name, lambda: _joined(rows), self.warn_once, self.above + above)

    def blocks(self, is_header: Callable[[str], bool]) -> list["Text"]:
        """The text cut above each header line and the comments that lead up to it."""
        rows, starts, last_data = self.lines(), [0], -1
        for number, row in enumerate(rows):
            if not row[:1].isdigit() and is_header(row):
                if last_data >= starts[-1] and any(map(is_header, rows[starts[-1] : last_data + 1])):
                    starts.append(last_data + 1)
                last_data = number
            elif is_filled(row):
                last_data = number
        ends = [*starts[1:], len(rows)]
        return [self.part(rows[a:b] + [""] * (b < len(rows)), a) for a, b in zip(starts, ends, strict=True)]


def check_rows(block: Text, header: HeaderRow, announced: str, options: ReadOptions) -> None:
    """Warn if a block has fewer rows than its heading says."""
    if announced.isascii() and announced.isdigit() and len(announced) < 12:
        count = sum(map(is_filled, block.lines()[header.above + header.rows :]))
        if count < int(announced):
            options.warn(f"{block.name}: announces {int(announced):,} rows but has {count:,}, so it may be cut off")


def _joined(rows: list[str]) -> Iterator[str]:
    for start in range(0, len(rows), _LINES_AT_ONCE):
        is_last = start + _LINES_AT_ONCE >= len(rows)
        yield "\n".join(rows[start : start + _LINES_AT_ONCE]) + "\n" * (not is_last)
