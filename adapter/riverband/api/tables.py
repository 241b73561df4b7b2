"""Reading and writing frames."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Literal

import pandas as pd

from riverband.api.arguments import (
    FileName,
    to_series,
    warn,
)
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, write_series
from riverband.formats.csv_out import write_frame
from riverband.formats.tabular.frames import series_to_frame
from riverband.times import parse_zone


def read(
    path: FileName,
    *,
    timezone: str | tzinfo = "UTC",
    units: str = "",
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    location: str = "",
    where: Mapping[str, str] | None = None,
    missing: str | Sequence[str | float] = (),
    sheet: str = "",
) -> pd.DataFrame:
    """The usable values in a file or folder of any supported format, in the layout of `riverband convert`.

    The options are those of the command line, and say what a file leaves unsaid.

    Args:
        path: A file or folder.
        timezone: The zone of times that name none.
        units: The units of values that name none.
        date_order: Whether the day or the month comes first.
        decimal: The decimal mark.
        encoding: The text encoding.
        columns: A table's names for our columns, such as {"location": "Pegel"}.
        location: The location of values that name none.
        where: Keep only the rows with this text in this column, such as {"parameter": "Q"}.
        missing: Words or numbers that mean a gap in a table.
        sheet: The sheet of a workbook; by default all.

    Returns:
        A frame with a row for each value.

    Raises:
        RiverbandError: If the file cannot be read or the zone is unknown.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> import riverband
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "observed.csv")
        ...     _ = path.write_text("location,time,value\\nA,2020-01-01T00:00:00Z,1.5\\n")
        ...     riverband.read(path)["value"].tolist()
        [1.5]
    """
    try:
        zone = parse_zone(timezone) if isinstance(timezone, str) else timezone
    except ValueError as error:
        raise RiverbandError(f"timezone: {error}") from None
    named = tuple((columns or {}).items())
    chosen, gaps = tuple((where or {}).items()), (missing,) if isinstance(missing, str) else tuple(map(str, missing))
    options = ReadOptions(
        zone, units, date_order, decimal, encoding, named, location, warn=warn, where=chosen, missing=gaps, sheet=sheet
    )
    return series_to_frame(to_series(path, "path", options))


def write(frame: pd.DataFrame, path: FileName) -> None:
    """Write readings, forecasts or a quantile table in the format that the suffix names; scores and floods as CSV.

    Args:
        frame: The table to write.
        path: The name of the file.

    Raises:
        RiverbandError: If the frame's layout or the suffix is not known.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> import riverband
        >>> frame = pd.DataFrame({"location": ["A"], "time": [pd.Timestamp("2020-01-01", tz="UTC")], "value": [1.5]})
        >>> with TemporaryDirectory() as folder:
        ...     riverband.write(frame, Path(folder, "observed.xml"))
        ...     riverband.read(Path(folder, "observed.xml"))["value"].tolist()
        [1.5]
    """
    is_csv = Path(path).suffix.lower() == ".csv"
    if "method" in frame and "status" in frame and frame["method"].nunique() > 1:
        raise RiverbandError(f"{path}: the frame holds the quantiles of several methods; write one method at a time")
    if is_csv and ("metric" in frame or "crossed_at" in frame or ("status" in frame and "value" not in frame)):
        write_frame(Path(path), frame)
    else:
        write_series(Path(path), to_series(frame, "frame"))
