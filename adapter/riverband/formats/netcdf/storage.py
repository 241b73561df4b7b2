"""Opening a NetCDF file safely, and taking out the texts, numbers and times that its variables hold."""

import math
import re
from typing import Any

import numpy as np

from riverband.errors import RiverbandError, quoted
from riverband.formats import limits
from riverband.formats.pi.times import CLOCKS, parse_zone
from riverband.formats.values import FIRST_SECOND, LAST_SECOND, widen
from riverband_models.arrays import Floats
from riverband_models.durations import DAY, HOUR

CELL_METHODS = {"instantaneous": "time: point", "accumulative": "time: sum", "mean": "time: mean"}
ABSENT, PRESENT, WITHOUT_STEPS = 0, 1, 2  # in the presence variable that tells a series' own steps from padding
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_MOST_NAME_BYTES = 256
_MOST_DIMENSIONS = 32
_UNIT_SECONDS = {
    **dict.fromkeys(("nanosecond", "ns"), 1e-9),
    **dict.fromkeys(("microsecond", "us"), 1e-6),
    **dict.fromkeys(("millisecond", "ms"), 1e-3),
    **dict.fromkeys(("second", "sec", "s"), 1),
    **dict.fromkeys(("minute", "min"), 60),
    **dict.fromkeys(("hour", "hr", "h"), HOUR),
    **dict.fromkeys(("day", "d"), DAY),
}
_ORIGIN = re.compile(r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.\d*)?)?)?)? *(.*)")
_GREGORIAN_SINCE = -12_219_292_800  # 1582-10-15
_FEWS_FILL = np.float32(9.96921e36)
_NOT_A_TIME = -(2.0**63)  # as xarray writes it


def library(name: str) -> Any:
    """The netCDF4 module, which is an optional extra."""
    try:
        import netCDF4
    except ImportError as error:
        raise RiverbandError(f'{name}: NetCDF needs an extra package: pip install "riverband[netcdf]"') from error
    return netCDF4


def open_dataset(data: bytes, name: str) -> Any:
    """A dataset that gives values as they are stored. It is read from memory, so any path or zip will do."""
    netcdf = library(name)
    if data.startswith(b"CDF"):
        if _ClassicHeader(data).file_size() > len(data):
            raise ValueError("it is shorter than its header says")
        data += bytes(8192)  # the library reads the header in blocks, which may reach past a small file's end
    elif b"\x89HDF" in data[:4096]:
        _check_heaps(data)
    else:
        raise ValueError("it does not start as NetCDF does" if data else "it is empty")
    dataset = netcdf.Dataset("memory.nc", memory=data)
    dataset.set_auto_maskandscale(False)  # which would also drop a record flood for exceeding valid_max
    dataset.set_auto_chartostring(False)
    return dataset


def _check_heaps(data: bytes) -> None:
    """HDF5's global heaps have no checksum, and the library loops for ever on an object in one that has no length."""
    at = 0
    while (start := data.find(b"GCOL\x01\0\0\0", at)) >= 0:
        at, end = start + 16, min(len(data), start + int.from_bytes(data[start + 8 : start + 16], "little"))
        while at + 16 <= end:
            is_free_space, size = data[at : at + 2] == b"\0\0", int.from_bytes(data[at + 8 : at + 16], "little")
            length = size if is_free_space else 16 + size + -size % 8
            at += length
            if not length or at > end:
                raise ValueError("its index is broken")


class _ClassicHeader:
    """Walks a NetCDF-3 header. The library trusts its counts, and reads zeros where a file is cut off."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 3
        version = self._number(1)
        self.count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def file_size(self) -> int:
        """The bytes that the file must have."""
        records = self._number(self.count_bytes)
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        slabs = [size for _, size, by_record in variables if by_record]
        record_size = slabs[0] if len(slabs) == 1 else sum(size + -size % 4 for size in slabs)
        ends = [
            start + size + (records - 1) * record_size * by_record
            for start, size, by_record in variables
            if records or not by_record
        ]
        return max([self.at, *ends])

    def _number(self, size: int, most: float = math.inf) -> int:
        self.at += size
        number = int.from_bytes(self.data[self.at - size : self.at], "big")
        if self.at > len(self.data) or number > most:
            raise ValueError("its header is incomplete")
        return number

    def _list(self) -> range:
        self._number(4)
        return range(self._number(self.count_bytes, len(self.data)))

    def _skip(self, size: int) -> None:
        self.at += size + -size % 4

    def _skip_name(self) -> None:
        self._skip(self._number(self.count_bytes, _MOST_NAME_BYTES))

    def _type_bytes(self) -> int:
        return _TYPE_BYTES[self._number(4)]

    def _dimension(self) -> int:
        self._skip_name()
        return self._number(self.count_bytes)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip_name()
            self._skip(self._type_bytes() * self._number(self.count_bytes))

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Where it starts, its size (in one record, if it has records), and whether it has."""
        self._skip_name()
        rank = self._number(self.count_bytes, _MOST_DIMENSIONS)
        shape = [lengths[self._number(self.count_bytes)] for _ in range(rank)]
        self._skip_attributes()
        size = self._type_bytes() * math.prod(length or 1 for length in shape)
        self._number(self.count_bytes)
        return self._number(self.offset_bytes), size, 0 in shape


def attribute(variable: Any, name: str) -> str:
    """An attribute as trimmed text, or nothing."""
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def is_date(units: str) -> bool:
    """Whether the units count from a date. Those of a lead in STF count "since time"."""
    return re.search(r" since +\d", units) is not None


def is_duration(units: str) -> bool:
    """Whether the units are a length of time."""
    return not is_date(units) and _unit_seconds(units) is not None


def _unit_seconds(units: str) -> float | None:
    unit = units.partition(" since ")[0].strip().lower()
    return _UNIT_SECONDS.get(unit) or _UNIT_SECONDS.get(unit.removesuffix("s"))


def arranged(array: Floats, own: list[str], wanted: list[str]) -> Floats:
    """An array with the wanted dimensions in their order: length 1 for those that it lacks, and without its others."""
    array = np.asarray(array)[(*(slice(None) if one in wanted else 0 for one in own), ...)]
    kept = [one for one in own if one in wanted]
    ordered = array.transpose([kept.index(one) for one in wanted if one in kept])
    return np.expand_dims(ordered, [place for place, one in enumerate(wanted) if one not in kept])


def is_numeric(variable: Any) -> bool:
    """Whether it holds plain numbers."""
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "fiu"


def check_cells(variable: Any, name: str, limit: int) -> None:
    """Refuse a variable before it is read: compression lets a small file declare any size."""
    if np.prod(variable.shape, dtype=float) > limit:
        raise RiverbandError(
            f"{name}: {variable.name} has more than {limit:,} values, which is the limit; split the file"
        )


def texts(variable: Any, name: str) -> list[str]:
    """Ids or names, from padded characters, strings or numbers."""
    check_cells(variable, name, limits.GRID_CELLS if variable.dtype == "S1" else limits.SERIES_STEPS)
    stored = np.asarray(variable[...])
    if stored.dtype.kind == "S":
        stored = np.atleast_2d(stored)
        return [_decode(row.tobytes().partition(b"\0")[0]).strip() for row in stored]
    items = stored.ravel().tolist()
    return [str(int(item) if isinstance(item, float) and item.is_integer() else item).strip() for item in items]


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")  # what Java writes when it casts characters to bytes


def numbers(variable: Any, index: Any = ..., *, exact: bool = False) -> Floats:
    """Values with scale and offset applied, and NaN for the missing. Unless `exact`, a float32 0.1 becomes 0.1."""
    stored = np.asarray(variable[index])
    stated = variable.ncattrs()
    marks = [variable.getncattr(key) for key in ("_FillValue", "missing_value") if key in stated]
    if "_FillValue" not in stated and stored.dtype.itemsize > 1:
        marks.append(library("").default_fillvals[stored.dtype.str[1:]])
    with np.errstate(all="ignore"):
        values = widen(stored) if stored.dtype.str[1:] == "f4" and not exact else stored.astype(np.float64)
        if stored.dtype.kind == "i" and attribute(variable, "_Unsigned").lower() == "true":
            values = values % 2 ** (8 * stored.dtype.itemsize)
        missing = ~np.isfinite(values) | (values.astype(np.float32) == _FEWS_FILL)
        for mark in (mark for listed in marks for mark in np.ravel(listed).astype(np.float64)):
            missing |= stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)
        if "scale_factor" in stated or "add_offset" in stated:
            values = values * float(attribute(variable, "scale_factor") or 1)
            values += float(attribute(variable, "add_offset") or 0)
        return np.where(missing | ~np.isfinite(values), np.nan, values)


def seconds(variable: Any, name: str, *, absolute: bool = True) -> Floats:
    """A time coordinate in whole seconds since 1970, or else a duration. NaN where it is missing."""
    check_cells(variable, name, limits.SERIES_STEPS)
    units = attribute(variable, "units")
    scale, origin = _unit_seconds(units), units.partition(" since ")[2].strip()
    try:
        if not scale or not is_numeric(variable):
            raise ValueError
        start = _origin(origin, attribute(variable, "calendar").lower()) if absolute else 0
    except ValueError:
        raise RiverbandError(
            f"{name}: the units of {variable.name} are {quoted(units)}; they must be like "
            f'"minutes{" since 1970-01-01 00:00:00" * absolute}", in the Gregorian calendar'
        ) from None
    counts = numbers(variable, exact=True)
    with np.errstate(all="ignore"):
        result: Floats = np.where(counts == _NOT_A_TIME, np.nan, np.rint(counts * scale) + start)
    if np.any((result < FIRST_SECOND) | (result > LAST_SECOND)):
        raise RiverbandError(f"{name}: {variable.name} has a time outside the years 1 to 9999; check its units")
    return result


def _origin(text: str, calendar: str) -> int:
    match = _ORIGIN.fullmatch(text)
    if not match or calendar not in ("", "standard", "gregorian", "proleptic_gregorian"):
        raise ValueError
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    offset = parse_zone(re.sub(r"^([+-]\d\d?)(\d\d)$", r"\1:\2", match[7])).utcoffset(None)
    start = int(np.datetime64(f"{year:04}-{month:02}-{day:02}", "s").astype(np.int64))
    if offset is None or (start < _GREGORIAN_SINCE and calendar != "proleptic_gregorian"):
        raise ValueError
    return start + CLOCKS[f"{hour}:{minute:02}:{second:02}"] - int(offset.total_seconds())
