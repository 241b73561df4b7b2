"""Writing series and frames as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from riverband.files import replacing
from riverband.series import Series
from riverband.times import format_time, format_times

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("location", "parameter", "qualifier", "ensemble", "member", "issue_time", "valid_time", "value", "units")

# What a spreadsheet would run as a formula, and what our readers would trim or take for a comment, gets an apostrophe
# in front. So does such text that has apostrophes already, which makes the guard reversible.
_NEEDS_GUARD = re.compile(r"'*+(?:[-=+@＝＋－＠#\s\ufeff]|//|```|.*\s\Z)", re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # a spreadsheet may split at any of these, and start a formula there
_ROWS_AT_ONCE = 50_000


def text_cell(text: str) -> str:
    """Text as a CSV cell: quoted where needed, and never a formula."""
    if _NEEDS_GUARD.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def cell_text(cell: str) -> str:
    """The text in a cell that a CSV parser has unquoted: undoes the guard of `text_cell`, or else trims padding."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell, 1) else cell.strip()


def join_qualifiers(qualifiers: tuple[str, ...]) -> str:
    """Several qualifiers in one cell."""
    return "|".join(re.sub(r"([|\\])", r"\\\1", qualifier) for qualifier in qualifiers)


def split_qualifiers(text: str) -> tuple[str, ...]:
    """The qualifiers in a cell, sorted."""
    return tuple(sorted(re.sub(r"\\([|\\])", r"\1", part) for part in re.findall(r"(?:\\[|\\]|[^|])+", text)))


def write_table(stream: BinaryIO, series: Iterable[Series]) -> None:
    """Write the usable values, series by series, with as many digits as it takes to read them back exactly."""
    stream.write(",".join(COLUMNS).encode() + b"\n")
    for header, times, values, _ in series:
        labels = (header.location, header.parameter, join_qualifiers(header.qualifiers), header.ensemble, header.member)
        issue = "" if header.forecast_time is None else format_time(header.forecast_time)
        before, after = ",".join([*map(text_cell, labels), issue]), text_cell(header.units)
        usable = np.flatnonzero(np.isfinite(values))
        for start in range(0, len(usable), _ROWS_AT_ONCE):
            rows = usable[start : start + _ROWS_AT_ONCE]
            numbers = values[rows].astype(str) if values.dtype == np.float32 else values[rows]
            pairs = zip(format_times(times[rows]), numbers.tolist(), strict=True)
            stream.write("".join([f"{before},{time},{value},{after}\n" for time, value in pairs]).encode())


def write_frame(path: Path, frame: "pd.DataFrame") -> None:
    """Write a frame without its index: UTC times, 9 significant digits, empty cells for what is missing."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(text_cell(str(name)) for name in frame.columns) + "\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            columns = [_cells(column) for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(column: "pd.Series[Any]") -> list[str]:
    if column.dtype.kind == "f":
        return [
            "" if value != value else f"{value + 0.0:.9g}" for value in column.to_numpy(float, na_value=np.nan).tolist()
        ]
    codes, distinct = column.factorize()
    if column.dtype.kind == "M":
        cells = format_times(np.asarray(distinct, "datetime64[s]"))
    else:
        cells = [_cell(value) for value in distinct]
    return list(np.array([*cells, ""], dtype=object)[codes])


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.9g}"
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, np.datetime64) or hasattr(value, "to_datetime64"):
        return format_times(np.array([value if isinstance(value, np.datetime64) else value.to_datetime64()]))[0]
    return text_cell(str(value))
