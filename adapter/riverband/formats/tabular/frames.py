"""Series from and to pandas frames, for the Python API and for Parquet files."""

from collections.abc import Callable, Collection, Iterable, Iterator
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
    table = frame.to_frame("value" if frame.name is None else frame.name) if isinstance(frame, pd.Series) else frame
    if not isinstance(table, pd.DataFrame):
        raise RiverbandError(f"{name}: is a {type(frame).__name__}; pass a pandas DataFrame")
    size = max(_CELLS_AT_ONCE // (len(table.columns) + 1), SAMPLE_ROWS)
    sheet = _FrameSheet(lambda: (table.iloc[start : start + size] for start in range(0, len(table) or 1, size)), name)
    return sheet_series(sheet, find_layout(sheet, options, sole=sole), options)


class _FrameSheet:
    separator = ","

    def __init__(self, parts: Callable[[], Iterator[pd.DataFrame]], name: str) -> None:
        """`parts` gives the rows anew at each call, in one or more frames."""
        self.name, self._parts, frame = name, parts, next(parts()).iloc[:SAMPLE_ROWS]
        if frame.columns.nlevels > 1:
            raise RiverbandError(f"{name}: has several levels of columns; stack them, or keep one level")
        self.title: list[str] = []
        self.names = [_text(column).strip() for column in frame.columns]
        self._levels: list[int] = []  # of the index, which count as further columns
        has_times = any(role_of(column) in ("time", "date") for column in self.names)
        for level, title in enumerate(frame.index.names):
            if title is None and (has_times or frame.index.get_level_values(level).dtype.kind in "iuf"):
                continue
            if (title := "" if title is None else str(title)) not in self.names:
                self.names.append(title)
                self._levels.append(level)
        first = list(map(_cells, self._columns(frame)))
        self.sample = [[cells.at(row) for cells in first] for row in range(len(frame))]

    def _columns(self, frame: pd.DataFrame) -> "list[pd.Series[Any]]":
        return [one for _, one in frame.items()] + [pd.Series(frame.index.get_level_values(n)) for n in self._levels]

    def chunks(self, text: Collection[int], numeric: Collection[int] = (), mark: str = ".") -> Iterator[Chunk]:
        start = 0
        for frame in filter(len, self._parts()):
            columns = self._columns(frame)
            typed = {index for index in numeric if columns[index].dtype.kind in "iuf"}
            numbers = {index: columns[index].to_numpy(float, na_value=np.nan) for index in typed}
            cells = {index: _cells(columns[index]) for index in {*text, *numeric} - typed}
            yield Chunk(np.arange(start, start + len(frame)), cells, numbers, {})
            start += len(frame)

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
    sheet = _FrameSheet(lambda: parquet_frames(source), source.name)
    return sheet_series(sheet, find_layout(sheet, options, sole=SOLE_STATION if source.named else UNNAMED), options)


def parquet_frames(source: Source) -> Iterator[pd.DataFrame]:
    """The rows of a file, so many at a time as are easily held; at least one frame."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise RiverbandError(
            f'{source.name}: is Parquet, which needs pyarrow; pip install "riverband[parquet]", or save it as CSV'
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(source.stream, buffer_size=limits.MB, pre_buffer=False)
        about = file.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_size(source.name, size, limits.WHOLE_FILE_BYTES)
        if about.num_rows * about.num_columns > limits.GRID_CELLS:
            cause = f"has more than {limits.GRID_CELLS:,} cells, which is the limit"
            raise RiverbandError(f"{source.name}: {cause}; split it into smaller files")
        batches = file.iter_batches(max(_CELLS_AT_ONCE // (about.num_columns + 1), SAMPLE_ROWS), use_threads=False)
        for batch in batches if about.num_rows else [file.read(use_threads=False)]:
            frame: pd.DataFrame = batch.to_pandas(use_threads=False)
            for position in np.flatnonzero(frame.dtypes == np.float32).tolist():
                frame.isetitem(position, widen(frame.iloc[:, position].to_numpy()))
            yield frame
    except MemoryError:  # pyarrow's own is an ArrowException too, and no sign of damage
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError, SyntaxError) as error:
        raise RiverbandError(
            f"{source.name}: cannot be read as Parquet ({error}); it may be cut off or damaged"
        ) from None
