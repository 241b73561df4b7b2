"""Series from and to pandas frames, for the Python API and for Parquet files."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.csv_out import COLUMNS, join_qualifiers
from riverband.formats.file_stations import SOLE_STATION, UNNAMED
from riverband.formats.options import ReadOptions
from riverband.formats.sheets.headers import role_of
from riverband.formats.sheets.lines import SAMPLE_ROWS
from riverband.formats.sheets.sheet import Cells, Chunk
from riverband.formats.sources import Source
from riverband.formats.tabular.layout import find_layout
from riverband.formats.tabular.rows import sheet_series
from riverband.formats.values import widen
from riverband.series import Series
from riverband.times import format_times

_CELLS_AT_ONCE = 2_000_000


def series_to_frame(series: Iterable[Series]) -> pd.DataFrame:
    """The usable values in the layout of `convert`, with UTC times. Labels that a series lacks are empty text."""
    everything = list(series)
    headers = [one.header for one in everything]
    values = np.concatenate([np.empty(0), *(one.values for one in everything)])
    times = np.concatenate([np.empty(0, "datetime64[s]"), *(one.times for one in everything)])
    usable = np.isfinite(values)
    owner = np.repeat(np.arange(len(everything)), [len(one.values) for one in everything])[usable]

    def utc(stamps: Any) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(stamps.astype("datetime64[s]")).tz_localize("UTC")

    def labels(texts: list[str]) -> Any:
        return pd.Series(texts, dtype=str).array.take(owner)

    columns: dict[str, Any] = {
        field: labels([getattr(header, field) for header in headers])
        for field in ("location", "parameter", "ensemble", "member", "units")
    }
    columns["qualifier"] = labels([join_qualifiers(header.qualifiers) for header in headers])
    columns["issue_time"] = utc(np.array([header.forecast_time for header in headers], "datetime64[s]")[owner])
    columns["valid_time"], columns["value"] = utc(times[usable]), values[usable]
    return pd.DataFrame({name: columns[name] for name in COLUMNS})


def frame_to_series(
    frame: "pd.DataFrame | pd.Series[Any]", name: str, options: ReadOptions, sole: str = SOLE_STATION
) -> Iterator[Series]:
    """The series in a frame of any layout that a table may have. Naive times are in `options.timezone`."""
    sheet = _FrameSheet(frame, name)
    return sheet_series(sheet, find_layout(sheet, options, sole=sole), options)


class _FrameSheet:
    separator = ","

    def __init__(self, frame: Any, name: str) -> None:
        if isinstance(frame, pd.Series):
            frame = frame.to_frame("value" if frame.name is None else frame.name)
        if not isinstance(frame, pd.DataFrame):
            raise RiverbandError(f"{name}: is a {type(frame).__name__}; pass a pandas DataFrame")
        if frame.columns.nlevels > 1:
            raise RiverbandError(f"{name}: has several levels of columns; stack them, or keep one level")
        self.name = name
        self.title: list[str] = []
        self.names = [_text(column).strip() for column in frame.columns]
        self._columns = [column for _, column in frame.items()]
        has_times = any(role_of(column) in ("time", "date") for column in self.names)
        for level, title in enumerate(frame.index.names):
            index = frame.index.get_level_values(level)
            if title is None and (has_times or index.dtype.kind in "iuf"):
                continue
            if (title := "" if title is None else str(title)) not in self.names:
                self.names.append(title)
                self._columns.append(pd.Series(index))
        self._rows = len(frame)
        first = [_cells(column.iloc[:SAMPLE_ROWS]) for column in self._columns]
        self.sample = [[cells.at(row) for cells in first] for row in range(min(self._rows, SAMPLE_ROWS))]

    def chunks(self, text: Collection[int], numeric: Collection[int] = (), mark: str = ".") -> Iterator[Chunk]:
        size = max(_CELLS_AT_ONCE // len(self.names), 1)
        for start in range(0, self._rows, size):
            parts = {index: self._columns[index].iloc[start : start + size] for index in {*text, *numeric}}
            typed = [index for index in numeric if parts[index].dtype.kind in "iuf"]
            numbers = {index: parts.pop(index).to_numpy(float, na_value=np.nan) for index in typed}
            cells = {index: _cells(part) for index, part in parts.items()}
            yield Chunk(np.arange(start, min(start + size, self._rows)), cells, numbers, {})

    def place(self, *lines: int) -> str:
        return f"{self.name}, row{'s' * (len(lines) > 1)} {' and '.join(map(str, lines))}"

    def label(self, cell: str) -> str:
        return cell.strip()


def _cells(column: "pd.Series[Any]") -> Cells:
    try:
        codes, distinct = column.factorize()
    except TypeError:  # lists or other things that cannot be values; the message will show their text
        codes, distinct = column.map(str).factorize()
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.to_timestamp()
    if isinstance(distinct, pd.DatetimeIndex):
        naive = distinct if distinct.tz is None else distinct.tz_convert(None)
        texts = format_times(naive.round("s").to_numpy("datetime64[s]"))
        texts = texts if distinct.tz else [text[:-1] for text in texts]
    else:
        texts = [_text(value) for value in distinct.tolist()]
    return Cells(np.where(codes < 0, len(texts), codes), [*texts, ""])


def _text(value: Any) -> str:
    """An id or a member that pandas has made a float is still 7, not 7.0."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def read_parquet(source: Source, options: ReadOptions) -> Iterator[Series]:
    """The series of a file in any layout that a table may have."""
    return frame_to_series(load_parquet(source), source.name, options, SOLE_STATION if source.named else UNNAMED)


def load_parquet(source: Source) -> pd.DataFrame:
    """The whole file, in memory."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise RiverbandError(
            f'{source.name}: is Parquet, which needs pyarrow; pip install "riverband[parquet]", or save it as CSV'
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(source.stream)
        about = file.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_size(source.name, size, limits.WHOLE_FILE_BYTES)
        if about.num_rows * about.num_columns > limits.GRID_CELLS:
            raise RiverbandError(
                f"{source.name}: has more than {limits.GRID_CELLS:,} cells, which is the limit; split it into smaller "
                f"files"
            )
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError, SyntaxError) as error:
        raise RiverbandError(
            f"{source.name}: cannot be read as Parquet ({error}); it may be cut off or damaged"
        ) from None
    for position, kind in enumerate(frame.dtypes):
        if kind == np.float32:
            frame.isetitem(position, widen(frame.iloc[:, position].to_numpy()))
    return frame
