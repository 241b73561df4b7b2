"""What a CSV file and a pandas frame have in common: named columns of cells, a chunk of rows at a time.

The user chooses among these columns and rows with --columns and --where.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import headers
from riverband.formats.sheets.headers import key
from riverband.notes import abbreviate
from riverband_models.arrays import Bools, Floats, Ints

# The first cell of a row that sums up the others.
SUMMARY = re.compile(r"(?i)((grand )?totals?|sum(me)?|mean|average|min(imum)?|max(imum)?|count|mittel(wert)?):?")
ALL = "all"  # in place of the names of many columns


class Cells(NamedTuple):
    """A column of text, with each distinct text held once so that it is parsed once."""

    codes: Ints
    texts: list[str]

    @classmethod
    def of(cls, texts: Any) -> "Cells":
        codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
        return cls(codes, distinct.tolist())

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])].strip()


class Chunk(NamedTuple):
    """Consecutive rows. A column is in `numbers` if all of it is plain numbers, and else in `cells`."""

    lines: Ints
    cells: dict[int, Cells]
    numbers: dict[int, Floats]
    faults: dict[int, str]  # rows that are malformed as a whole, and why


class Sheet(Protocol):
    name: str
    names: list[str]
    sample: list[list[str]]  # the first rows
    title: list[str]  # the lines above the header
    separator: str

    def chunks(self, text: Collection[int], numeric: Collection[int] = (), mark: str = ".") -> Iterator[Chunk]:
        """The chosen columns from the first row on. Several of these iterators can be under way at once."""

    def place(self, *lines: int) -> str:
        """Rows as a message names them."""

    def label(self, cell: str) -> str:
        """The id or name that a cell holds."""


def combinations(columns: Sequence[Cells], rows: int) -> tuple[Ints, list[tuple[str, ...]]]:
    """The distinct combinations of texts across columns, and which of them each row has."""
    codes: Ints = np.zeros(rows, np.int64)
    for column in columns:
        if len(column.texts) > 1:
            codes = pd.factorize(codes * len(column.texts) + column.codes)[0]
    example = np.zeros(codes.max(initial=-1) + 1, np.int64)
    example[codes] = np.arange(rows)
    parts = [[column.texts[code] for code in column.codes[example].tolist()] for column in columns]
    return codes, list(zip(*parts, strict=True)) if parts else [()] * len(example)


def listed(names: Sequence[str]) -> str:
    """A few names for a message."""
    return abbreviate(map(quoted, names), 8)


def advice(flag: str, *pairs: tuple[str, str]) -> str:
    """An option as the user would type it."""
    text = ",".join(f"{ours}={theirs}" for ours, theirs in pairs)
    is_plain = re.fullmatch(r"[\w=,.+/:-]{1,250}", text)
    return f"--{flag} {text if is_plain else typed(text)}"


def typed(text: str) -> str:
    """Text in quotes for a command line, whole but printable."""
    return '"' + "".join(letter if letter.isprintable() and letter != '"' else " " for letter in text[:250]) + '"'


def chosen_columns(names: list[str], options: ReadOptions) -> dict[int, str]:
    """The columns that --columns names, with our name for each. It may also name those of other tables."""
    chosen: dict[int, str] = {}
    for ours, theirs in options.columns:
        for wanted in ([theirs], theirs.split("+")):  # a date and a time apart are Date+Time
            found = [column_called(name, names) for name in wanted]
            if None not in found:
                chosen |= {column: ours for column in found if column is not None}
                break
    return chosen


def column_called(name: str, names: list[str]) -> int | None:
    """The column of a name: as it is spelt, or else whatever its case, or else without its brackets."""
    for form in (str.strip, key, headers.stem):
        if form(name) and form(name) in (forms := [form(other) for other in names]):
            return forms.index(form(name))
    return None


class RowChoice:
    """The rows that --where keeps. Several texts for one column are alternatives."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self._sheet = sheet
        self.wanted: dict[int, set[str]] = {}
        self._seen: dict[str, None] = {}
        self._has_kept = False
        for name, text in options.where:
            if (column := column_called(name, sheet.names)) is not None:
                self.wanted.setdefault(column, set()).add(text)
            elif name != "parameter":  # which any series has
                options.warn(f"{sheet.name}: has no column {quoted(name)}, which --where names; all its rows are read")

    def keeps(self, chunk: Chunk) -> Bools:
        keep = np.ones(len(chunk.lines), bool)
        for column, wanted in self.wanted.items():
            codes, texts = chunk.cells[column]
            labels = [self._sheet.label(text) for text in texts]
            keep &= np.array([label in wanted for label in labels], bool)[codes]
            self._seen |= dict.fromkeys(labels[:9] if len(self._seen) < 9 else ())
        self._has_kept |= bool(keep.any())
        return keep

    def finish(self) -> None:
        if self._seen and not self._has_kept:
            raise RiverbandError(f"{self._sheet.name}: no row is as --where asks; there are {listed(list(self._seen))}")
