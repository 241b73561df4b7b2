"""What a PI header and its values mean, whether they came from XML, a .bin file or JSON."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from riverband.errors import RiverbandError, quoted
from riverband.formats import limits
from riverband.formats.options import ReadOptions
from riverband.formats.pi.times import (
    CLOCKS,
    DATES,
    Memo,
    local_moment,
    moment,
    parse_number,
    parse_step,
    parse_zone,
    to_utc,
)
from riverband.formats.sources import size_of
from riverband.formats.values import (
    FLOAT32_MAX,
    PI_MISSING,
    UNDATED,
    UNUSABLE_FLAGS,
    Position,
    in_time_order,
    position_of,
    refuse_series,
    widen,
)
from riverband.series import Header, Series
from riverband.times import to_epoch
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY

ZONE_ELEMENTS = ("daylightSavingObservingTimeZone", "timeZone")
ATTRIBUTE_FIELDS = ("timeStep", "startDate", "endDate", "forecastDate")  # of a header; the others hold text

_NO_SECONDS, _NO_VALUES = np.empty(0, np.int64), np.empty(0)


def _is_unusable(flag: str) -> bool:
    try:
        return float(flag) in UNUSABLE_FLAGS
    except ValueError:
        return False


_UNUSABLE = Memo(_is_unusable)


class Events:
    """The events of one series, turned from text to numbers a batch at a time."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self.fault = ""  # the first event that could not be read
        self._clocks: list[Ints] = []
        self._values: list[Floats] = []

    def add(self, dates: Sequence[str], times: Sequence[str], values: Sequence[str], flags: Sequence[str]) -> None:
        """Take the attributes of some events. `flags` may be empty."""
        self.count += len(dates)
        limits.check_steps(self.name, self.count)
        if self.fault or not dates:
            return
        try:
            clocks = np.fromiter(map(DATES.__getitem__, dates), np.int64, len(dates))
            clocks += np.fromiter(map(CLOCKS.__getitem__, times), np.int64, len(dates))
            numbers = _parse_values(values)
        except ValueError:
            self.fault = _first_fault(dates, times, values, self.count - len(dates))
            return
        if any(map(_UNUSABLE.__getitem__, set(flags))):
            numbers[np.fromiter(map(_UNUSABLE.__getitem__, flags), np.bool_, len(flags))] = np.nan
        self._clocks.append(clocks)
        self._values.append(numbers)

    def in_utc(self, zone: tzinfo) -> tuple[Ints, Floats]:
        """Seconds and values in file order, or the ValueError of the first bad event."""
        if self.fault:
            raise ValueError(self.fault)
        clocks, values = self._clocks, self._values
        self._clocks, self._values = [], []
        if len(clocks) == 1:
            return to_utc(clocks[0], zone), values[0]
        return to_utc(np.concatenate([_NO_SECONDS, *clocks]), zone), np.concatenate([_NO_VALUES, *values])


def _parse_value(text: str) -> float:
    return parse_number(text) if text.strip() else math.nan


def _parse_values(texts: Sequence[str]) -> Floats:
    if "_" not in "".join(texts):
        try:
            return np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            pass
    return np.fromiter(map(_parse_value, texts), np.float64, len(texts))


def _first_fault(dates: Sequence[str], times: Sequence[str], values: Sequence[str], before: int) -> str:
    for number, (date, time, value) in enumerate(zip(dates, times, values, strict=True), before + 1):
        place = f"event {number}"
        try:
            _ = DATES[date], CLOCKS[time]
            place += f" at {date.strip()} {time.strip()}"
            _parse_value(value)
        except ValueError as error:
            return f"{place}: {error}"
    raise AssertionError("a batch failed although each of its events reads")


class BinaryValues:
    """Hands out the values series by series. Any fault shifts all later ones, so it fails the whole file."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.stream, self.name, self.left = stream, name, size_of(stream)

    def take(self, fields: dict[str, Any], zone: tzinfo, number: int) -> tuple[Ints, Floats]:
        """The UTC seconds and values of the next series."""
        try:
            grid, by_clock = _grid(fields, zone)
        except ValueError as error:
            raise RiverbandError(f"{self.name}, series {number}: {error}") from None
        limits.check_steps(self.name, len(grid))
        self.left -= 4 * len(grid)
        if self.left < 0:
            raise RiverbandError(
                f"{self.name}: its .bin file is too short: it ends in series {number}; export the two files again"
            )
        seconds = np.arange(grid.start, grid.stop, grid.step, dtype=np.int64)
        values = widen(np.frombuffer(self.stream.read(4 * len(grid)), "<f4"))
        return to_utc(seconds, zone) if by_clock else seconds, values

    def finish(self) -> None:
        """Check that the headers have accounted for every value."""
        if self.left:
            raise RiverbandError(
                f"{self.name}: its .bin file is too long by {self.left:,} bytes; export the two files again, or "
                "delete the .bin if it is left from an earlier export"
            )


def _grid(fields: dict[str, Any], zone: tzinfo) -> tuple[range, bool]:
    """The steps of a header, and whether they are clock times: a step of days follows daylight saving."""
    step = parse_step(fields.get("timeStep", {}))
    if not (step and fields.get("startDate") and fields.get("endDate")):
        raise ValueError("values in a .bin file need an equidistant timeStep, a startDate and an endDate")
    stamps = fields["startDate"], fields["endDate"]
    by_clock = step % DAY == 0
    start, end = (local_moment(stamp) if by_clock else to_epoch(moment(stamp, zone)) for stamp in stamps)
    return range(start, end + 1, step), by_clock


class RawSeries(NamedTuple):
    """A series as the file has it."""

    fields: dict[str, Any]  # the header in PI-JSON's shape: text, lists, and a dict for attributes
    events: Events
    zone: tzinfo | None  # the document's


def document_zone(stated: dict[str, str], name: str) -> tzinfo | None:
    """The zone that a document's zone elements give, if it has any."""
    daylight, fixed = (stated.get(element) for element in ZONE_ELEMENTS)
    text = daylight or fixed
    try:
        return parse_zone(text or "") if stated else None
    except ValueError as error:
        raise RiverbandError(f"{name}: {error}") from None


def interpret(
    raws: Iterable[RawSeries], name: str, options: ReadOptions, binary: BinaryValues | None = None
) -> Iterator[Series]:
    """Series from raw ones, with the values from `binary` if that is given."""
    suspects: list[str] = []
    for number, (fields, events, zone) in enumerate(raws, 1):
        zone = zone or options.timezone
        stored = binary.take(fields, zone, number) if binary else None
        issue = start = None
        try:
            issue, start = _stated_time(fields, "forecastDate", zone), _stated_time(fields, "startDate", zone)
            if issue is not None and fields.get("fileDescription") == UNDATED:
                issue, start = None, issue
            seconds, values = stored or events.in_utc(zone)
            missing = _missing_value(fields)
            if not fields.get("locationId"):
                raise ValueError("its header has no locationId")
        except ValueError as error:
            yield refuse_series(_header(fields, issue, start, name, options), f"series {number}", str(error), options)
            continue
        header = _header(fields, issue, start, name, options)
        _blank_missing(values, missing)
        if math.isnan(missing) and PI_MISSING in values:
            suspects.append(header.location)
        yield Series(header, *in_time_order(seconds, values))
    if suspects:
        options.warn(
            f"{name}: -999 is read as a real value in {len(suspects)} series, first at {suspects[0]}. "
            "missVal is absent or NaN; set missVal to -999 if it marks a gap"
        )


def _header(
    fields: dict[str, Any], issue: np.datetime64 | None, start: np.datetime64 | None, name: str, options: ReadOptions
) -> Header:
    get = fields.get
    return Header._make(  # twice as fast as by keyword
        (
            get("locationId", ""),
            get("parameterId", ""),
            tuple(sorted(filter(None, fields["qualifierId"]))) if "qualifierId" in fields else (),
            get("ensembleId", ""),
            get("ensembleMemberId") or _index(get("ensembleMemberIndex", "")),
            issue,
            start,
            parse_step(get("timeStep", {})),
            get("units") or options.units,
            get("type", "").lower() or "instantaneous",
            get("moduleInstanceId", ""),
            get("stationName", ""),
            _thresholds(fields, name, options) if "thresholds" in fields else (),
            name,
            *_position(get("lat"), get("lon"), get("x"), get("y")),
        )
    )


@lru_cache(maxsize=4096)  # the members and forecasts of a location share it
def _position(*texts: str | None) -> Position:
    return position_of(*map(_number_or_nan, texts))


def _number_or_nan(text: str | None) -> float:
    try:
        return parse_number(text) if text else math.nan
    except ValueError:
        return math.nan


def _index(text: str) -> str:
    return (text.lstrip("0") or "0") if text.isdigit() else text


def _stated_time(fields: dict[str, Any], element: str, zone: tzinfo) -> np.datetime64 | None:
    try:
        return moment(fields[element], zone) if fields.get(element) else None
    except ValueError as error:
        raise ValueError(f"{element}: {error}") from None


def _thresholds(fields: dict[str, Any], name: str, options: ReadOptions) -> tuple[tuple[str, float], ...]:
    levels = []
    for threshold in fields["thresholds"]:
        label = threshold.get("id", "").strip() or threshold.get("name", "").strip()
        level = _number_or_nan(threshold.get("value"))
        if label and math.isfinite(level):
            levels.append((label, level))
        else:
            location = fields.get("locationId", "")
            options.warn(f"{name}: threshold {quoted(label)} of {location} lacks an id or a number, and is not used")
    return tuple(levels)


def _missing_value(fields: dict[str, Any]) -> float:
    try:
        return _parse_value(fields.get("missVal", ""))
    except ValueError as error:
        raise ValueError(f"missVal: {error}") from None


def _blank_missing(values: Floats, missing: float) -> None:
    """FEWS compares in single precision, where anything too large is infinite and so missing too."""
    values[np.abs(values) > FLOAT32_MAX] = np.nan
    if abs(missing) <= FLOAT32_MAX:
        values[values.astype(np.float32) == missing] = np.nan
