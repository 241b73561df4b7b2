"""One open input file, and what its name and first bytes say about it, such as that its format is not read."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeAlias

from riverband.errors import RiverbandError
from riverband.formats import limits

Opener: TypeAlias = Callable[[], AbstractContextManager[BinaryIO]]
GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_AS_CSV = "export the series as CSV, with the columns location,time,value"
_ASK_FOR_CSV = f"ask the service for CSV, or {_AS_CSV}"
_JSON_START = rb"(?s)\A\s*[\[{].*"
_FROM_FEWS = "import it into Delft-FEWS and export PI-XML, or export the series as CSV"
_PLAIN_START = re.compile(rb"(?!GRIB|ZDSS|SQL|ARROW|FEA1|RD[AX]|MATLAB)\w[\w ]*[,;\t]")
_FOREIGN = (
    (rb"(?m)^\.[AE]R? +\w{3,8} +\d{4,8} |^\.BR? +\w{3,8} +\d{4,8} ", "SHEF", _FROM_FEWS),
    (
        rb"(?is)\A\s*<.*(waterml|<(\w+:)?timeSeriesResponse)",
        "WaterML",
        "ask the service for CSV (the USGS calls it RDB)",
    ),
    (
        rb"(?is)\A\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html)",
        "a web page",
        "download the data again, as CSV",
    ),
    (_JSON_START + rb'"ts_id"', "JSON from KiWIS", _ASK_FOR_CSV),
    (_JSON_START + rb'"pedts"', "JSON from the US National Water Prediction Service", _ASK_FOR_CSV),
    (_JSON_START + rb"org\.cuahsi\.waterml", "WaterML as JSON", _ASK_FOR_CSV),
    (_JSON_START + rb'"FeatureCollection"', "GeoJSON", _ASK_FOR_CSV),
    (rb'\A\s*(\[\s*[\[{]|\{\s*")', "JSON, but not the PI-JSON of Delft-FEWS", _ASK_FOR_CSV),
    (rb"\AGRIB", "GRIB", "extract the points, and save them as NetCDF or CSV"),
    (rb"\AZDSS", "HEC-DSS", _FROM_FEWS),
    (rb"\ASQLite format 3", "an SQLite database", _AS_CSV),
    (rb"\A.{4}Standard (Jet|ACE) DB", "an Access database", _AS_CSV),
    (rb"\AARROW1|\AFEA1", "Feather", "save it as Parquet or CSV"),
    (rb"\ARD[AX][23]\n|\AX\n\0\0\0", "R data", _AS_CSV),
    (rb"\AMATLAB \d", "MATLAB data", _AS_CSV),
    (rb"\A%PDF", "a PDF document", "ask for the series as CSV"),
)


class OtherContentError(RiverbandError):
    """A sound file that holds something else than was asked for. In a folder or zip it is passed over."""


class Source(NamedTuple):
    """One unpacked file. Its stream is seekable, and open until the next source is asked for."""

    name: str  # for messages: the path, continued into any zip
    stream: BinaryIO
    named: bool = True  # by the user, rather than found in a folder or zip
    binary: Opener | None = None  # the .bin of the same name, if there is one
    files: tuple[Path, ...] = ()  # on disk, which it comes from

    @property
    def suffix(self) -> str:
        """In lower case, and without `.gz`."""
        return suffix_of(self.name)


def suffix_of(name: str) -> str:
    """The suffix that tells the format: `.xml` for `A.XML.gz`."""
    return Path(name.lower().removesuffix(".gz")).suffix


def siblings(name: str, suffix: str) -> list[str]:
    """The names that the other half of a PI binary pair may have, the usual one first."""
    stem = name[: name.lower().removesuffix(".gz").rfind(".")]
    plain, packed = [stem + suffix, stem + suffix.upper()], [f"{stem}{suffix}.gz"]
    return packed + plain if name.lower().endswith(".gz") else plain + packed


def is_hidden(name: str) -> bool:
    """Whether a file or folder is the system's, an editor's or still being written."""
    return name.startswith((".", "~$", "__MACOSX")) or name.lower().endswith((".part", "thumbs.db", "desktop.ini"))


@contextmanager
def open_file(path: Path, limit: int = limits.FILE_BYTES) -> Iterator[BinaryIO]:
    """Open a file for reading, with our own error for any failure."""
    try:
        if path.exists() and not path.is_file():
            raise RiverbandError(f"{path}: is not a regular file; give the path of one")
        with path.open("rb") as stream:
            limits.check_size(str(path), os.fstat(stream.fileno()).st_size, limit)
            yield stream
    except FileNotFoundError as error:
        raise RiverbandError(f"{path}: no such file or folder; check the path") from error
    except OSError as error:
        raise RiverbandError(f"{path}: cannot be read: {error.strerror or error}") from error


def is_packed(stream: BinaryIO) -> bool:
    """Whether the stream is a zip or gzip file."""
    return peek(stream, 4).startswith((GZIP_MAGIC, *ZIP_MAGICS))


def peek(stream: BinaryIO, count: int) -> bytes:
    """The first bytes. The stream is left at its start."""
    stream.seek(0)
    head = stream.read(count)
    stream.seek(0)
    return head


def peek_text(stream: BinaryIO, count: int) -> bytes:
    """The first bytes without a byte-order mark, and with UTF-16 narrowed to ASCII."""
    head = peek(stream, count)
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return head[2:].replace(b"\0", b"") if is_wide else head.removeprefix(b"\xef\xbb\xbf")


def size_of(stream: BinaryIO) -> int:
    """The length in bytes. The stream is left at its start."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return size


def refuse_foreign(source: Source) -> None:
    """Raise OtherContentError if a file is in a format that we know and do not read."""
    if source.stream.closed:
        return
    head = peek_text(source.stream, 4096)
    if b"\n." not in head and _PLAIN_START.match(head):
        return
    for sign, name, remedy in _FOREIGN:
        if re.search(sign, head):
            raise OtherContentError(f"{source.name}: is {name}, which riverband does not read; {remedy}") from None
