"""Reading and writing series in whichever format a path has. A new format is one module and one line in FORMATS."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

from riverband.errors import RiverbandError
from riverband.files import protect, replacing
from riverband.formats import limits
from riverband.formats.discovery import as_paths, discover
from riverband.formats.file_stations import named_after_files
from riverband.formats.options import ReadOptions
from riverband.formats.sources import OtherContentError, Source, peek_text, refuse_foreign, siblings, suffix_of
from riverband.formats.values import within_span
from riverband.notes import abbreviate
from riverband.series import Series

_PROSE = ("readme", "licence", "license", "copying", "changelog", "notes")
_KNOWN = "PI-XML (.xml, .bin), PI-JSON (.json), NetCDF (.nc) or a table (.csv)"
_DEFAULTS = ReadOptions()
_NAMED_IN_WARNING = 3


class Format(NamedTuple):
    """Functions are named as `module:function`, and imported when a file needs them."""

    suffixes: tuple[str, ...]  # the first is the one that is written
    signature: bytes  # a pattern for the start of the content, which outranks the suffix
    reader: str  # (Source, ReadOptions) -> Iterator[Series]
    writer: str = ""  # (BinaryIO, Iterable[Series]) -> None

    def read(self, source: Source, options: ReadOptions) -> Iterator[Series]:
        """The series in one file."""
        series: Iterator[Series] = _load(self.reader)(source, options)
        return series


PI_XML = Format((".xml",), rb"\s*<(\?xml|!|(\w+:)?TimeSeries)", "pi.xml_read:read", "pi.xml_write:write")
TABLE = Format(
    (".csv", ".tsv", ".txt", ".dat", ".rdb", ".zrx", ".zrxp", ".am", ".day", ".mon"),
    b"",
    "tabular.table:read",
    "csv_out:write_table",
)
WORKBOOK = Format((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), rb"PK\x03\x04|\xd0\xcf\x11\xe0", "tabular.workbook:read")
PARQUET = Format((".parquet", ".pq"), b"PAR1", "tabular.frames:read_parquet")
FORMATS = (
    PI_XML,
    Format((".json",), rb'\s*\{\s*"', "pi.json_file:read", "pi.json_file:write"),
    Format((".nc", ".nc4", ".cdf"), rb"CDF[\x01\x02\x05]|\x89HDF", "netcdf.read:read", "netcdf.write:write"),
    WORKBOOK,
    PARQUET,
    TABLE,
)


def read_series(paths: Path | Sequence[Path], options: ReadOptions = _DEFAULTS) -> Iterator[Series]:
    """The series in files, folders and zips, gzipped or not, one at a time and in file order.

    A damaged file raises RiverbandError, possibly after some of its series have been yielded.
    """
    for path in as_paths(paths):
        found = named_after_files(_read_path(path, options), str(path), options)
        wanted = {text for name, text in options.where if name == "parameter"}
        yield from _of_parameters(found, wanted, path) if wanted else found


def _read_path(path: Path, options: ReadOptions) -> Iterator[Series]:
    files, passed_over = 0, []
    for source in discover(path):
        try:
            yield from _read_source(source, options)
            protect(*source.files)  # only now: a folder may hold earlier outputs, which are passed over
            files += 1
        except OtherContentError as error:
            if source.named:
                raise
            passed_over.append(str(error))
    if not files and len(passed_over) == 1:
        raise RiverbandError(f"{path}: holds no file of time series ({passed_over[0]})")
    named = [reason.partition("; ")[0] for reason in passed_over[:_NAMED_IN_WARNING]]
    reasons = "; ".join(named) + ("; ..." if passed_over[_NAMED_IN_WARNING:] else "")
    if not files:
        raise RiverbandError(f"{path}: holds no file of time series{f' ({reasons})' if reasons else ''}")
    if passed_over:
        options.warn(f"{path}: passed over {len(passed_over)} of {files + len(passed_over)} files: {reasons}")


def _of_parameters(series: Iterable[Series], wanted: set[str], path: Path) -> Iterator[Series]:
    seen: set[str] = set()
    for one in series:
        seen.add(one.header.parameter)
        if one.header.parameter in wanted or not one.header.parameter:
            yield one
    if seen and not seen & {"", *wanted}:
        raise RiverbandError(f"{path}: no series is as --where asks; the parameters are {abbreviate(sorted(seen))}")


def _read_source(source: Source, options: ReadOptions) -> Iterator[Series]:
    try:
        for number, series in enumerate(format_of(source).read(source, options), 1):
            limits.check_steps(source.name, series.times.size)
            yield within_span(series, f"series {number}", options)
    except OtherContentError:
        refuse_foreign(source)
        raise
    except OSError as error:
        raise RiverbandError(f"{source.name}: cannot be read: {error.strerror or error}") from error
    except MemoryError:
        raise RiverbandError(f"{source.name}: does not fit in memory; split it into smaller files") from None


def write_series(path: Path, series: Iterable[Series], *, binary: bool = False) -> None:
    """Write series in the format that the suffix names: .xml, .bin, .json, .nc or .csv, and then .gz if wanted.

    `.bin`, or `.xml` with `binary`, writes the pair of PI's binary variant.
    """
    path = Path(path)
    chosen = _format_for(path)
    if binary and chosen is not PI_XML:
        raise RiverbandError(f"{path}: only PI-XML has a binary variant; end the name in .xml or .bin")
    remaining = iter(series)
    first = next(remaining, None)
    if first is None and chosen is not TABLE:
        raise RiverbandError(f"{path}: there is no series to write, and FEWS refuses a file without one")
    series = remaining if first is None else chain([first], remaining)
    if binary or suffix_of(path.name) == ".bin":
        _write_pair(path, series)
        return
    with _output(path) as stream:
        _load(chosen.writer)(stream, series)
    if chosen is PI_XML:
        _remove_binary(path)


def _write_pair(path: Path, series: Iterable[Series]) -> None:
    from riverband.formats.pi.xml_write import write

    def half(suffix: str) -> Path:
        if suffix_of(path.name) == suffix:
            return path
        return path.with_name(siblings(path.name, suffix)[0])

    with _output(half(".xml")) as headers, _output(half(".bin")) as values:
        write(headers, series, values)
        headers.flush()
        values.flush()
        # Two renames are not one step. Stopped between them, old headers must not describe the new values.
        half(".xml").unlink(missing_ok=True)


def _remove_binary(path: Path) -> None:
    """FEWS refuses events while a .bin of the same name lies beside them."""
    stale = path.with_name(siblings(path.name, ".bin")[0])
    try:
        stale.unlink(missing_ok=True)
    except OSError as error:
        raise RiverbandError(
            f"{stale}: cannot be deleted, and FEWS refuses {path.name} beside it: {error.strerror}"
        ) from error


@contextmanager
def _output(path: Path) -> Iterator[BinaryIO]:
    with replacing(path) as temporary, ExitStack() as stack:
        stream: BinaryIO = stack.enter_context(temporary.open("wb", buffering=limits.MB))
        if path.suffix.lower() == ".gz":
            import gzip

            # No name or time in the header, so that the same series give the same bytes.
            packed = gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
            stream = cast(BinaryIO, stack.enter_context(packed))
        yield stream


def format_of(source: Source) -> Format:
    """The format of a file, by its content or else its suffix."""
    head = peek_text(source.stream, 512)
    by_suffix = next((one for one in FORMATS if source.suffix in one.suffixes), None)
    if source.named or by_suffix or not source.suffix:  # in a folder, A.xml.bak is not to be read beside A.xml
        for one in FORMATS:
            if one.signature and re.match(one.signature, head):
                return one
    if by_suffix and (source.named or Path(source.name).stem.lower() not in _PROSE):
        return by_suffix
    if source.suffix == ".bin":
        raise RiverbandError(f"{source.name}: needs the .xml file of the same name, which holds its headers")
    if source.named and b"\0" not in head:
        return TABLE
    raise OtherContentError(f"{source.name}: is not {_KNOWN}, a workbook or Parquet")


def _format_for(path: Path) -> Format:
    """The format that an output's suffix asks for."""
    suffix = suffix_of(path.name)
    for one in FORMATS:
        if one.writer and one.suffixes[0] == (".xml" if suffix == ".bin" else suffix):
            return one
    raise RiverbandError(f"{path}: the suffix names no format that can be written; use {_KNOWN}")


def _load(name: str) -> Callable[..., Any]:
    module, function = name.split(":")
    loaded: Callable[..., Any] = getattr(import_module(f"riverband.formats.{module}"), function)
    return loaded
