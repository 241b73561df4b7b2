"""What all formats share in handling times and values: codes for gaps, clock times, order, step and position."""

import math
from datetime import datetime, timedelta, tzinfo

import numpy as np

from riverband.errors import RiverbandError
from riverband.formats.limits import SERIES_YEARS
from riverband.formats.options import ReadOptions
from riverband.series import Header, Series
from riverband_models.arrays import Floats, Ints, Times
from riverband_models.durations import CALENDAR_YEAR, DAY

# A table's reader takes these for gaps without a word.
USUAL_CODES = (-999.0, -999.9, -999.99, -999.999, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
EVIDENT_CODES = (*USUAL_CODES, -32767.0, -32768.0)
# These are codes on most rivers, but real on a gauge that reads centimetres below its zero.
DOUBTFUL_CODES = (-9.99, -9.999, -99.0, -99.9, -99.99)
FILL_VALUE = 1e19  # NetCDF and GRIB mark gaps with 1e20 and up; no river comes near in any unit
PI_MISSING = -999.0

FIRST_SECOND, LAST_SECOND = -62_135_596_800, 253_402_300_799  # the years 1 to 9999
EPOCH = datetime(1970, 1, 1)
FLOAT32_MAX = 3.4028235e38  # as it is printed, which is a hair above the number itself
UNUSABLE_FLAGS = (6, 7, 8, 9, 10, 12, 13)  # unreliable, missing or deleted
# We always write a forecastDate. This fileDescription keeps one that we assumed from making a forecast of readings.
UNDATED = "No forecast time was stated; forecastDate is the start of the series"
DEFAULT_ENSEMBLE = "main"  # FEWS's own name for no ensemble
SECONDS = np.dtype("datetime64[s]")
Position = tuple[float | None, float | None, float | None, float | None]  # latitude, longitude, x and y, as in Header
NOWHERE: Position = (None, None, None, None)


def utc_offset(clock: int, zone: tzinfo, fold: int = 0) -> int:
    """Seconds east of UTC at a clock time, given as seconds since 1970."""
    time = EPOCH + timedelta(seconds=min(max(clock, FIRST_SECOND), LAST_SECOND))
    # pytz, which pandas 2 hands out, has its own way.
    time = zone.localize(time, is_dst=not fold) if hasattr(zone, "localize") else time.replace(tzinfo=zone, fold=fold)
    return int((time.utcoffset() or timedelta()).total_seconds())


def clock_to_utc(clock: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """UTC seconds, the earlier where the clock shows a time twice, and how much later the other is.

    That is zero for ordinary times, and negative for those that the clock skips.
    """
    repeat = np.zeros(len(clock), np.int64)
    if (fixed := zone.utcoffset(None)) is not None:
        return clock - int(fixed.total_seconds()), repeat
    days, day = np.unique(clock // DAY, return_inverse=True)
    before = np.array([utc_offset(start - 1, zone) for start in (days * DAY).tolist()], np.int64)
    after = np.array([utc_offset(end, zone, 1) for end in ((days + 1) * DAY).tolist()], np.int64)
    offsets = before[day]
    for index in np.flatnonzero((before != after)[day]):
        offsets[index] = utc_offset(int(clock[index]), zone)
        repeat[index] = offsets[index] - utc_offset(int(clock[index]), zone, 1)
    return clock - offsets, repeat


def position_of(latitude: float, longitude: float, x: float, y: float) -> Position:
    """A station's place from what a file states, with NaN for what it does not.

    A FEWS location must have coordinates, so one without a place is put at 0, 0 or at a missing-value code.
    """
    if (x, y) in ((0, 0), (-999, -999), (-9999, -9999)):
        return NOWHERE
    if abs(latitude) <= 90 and -180 <= longitude <= 360 and (latitude or longitude):
        return latitude, longitude - 360 if longitude > 180 else longitude, None, None
    return (None, None, x, y) if math.isfinite(x) and math.isfinite(y) else NOWHERE


def in_time_order(seconds: Ints, values: Floats) -> tuple[Times, Floats]:
    """Sort by time. Of two values at one time the last wins."""
    if np.count_nonzero(seconds[1:] <= seconds[:-1]):
        seconds, last = np.unique(seconds[::-1], return_index=True)
        values = values[::-1][last]
    return seconds.view(SECONDS), values


def fitting_step(seconds: Ints, stated: int | None = None) -> int | None:
    """The stated step if the times lie on its grid, else their usual gap if they lie on that, else None."""
    gaps = seconds[1:] - seconds[:-1]
    common = int(np.gcd.reduce(gaps))
    if stated and stated > 0 and common % stated == 0:
        return int(stated)
    return common if common and 2 * np.count_nonzero(gaps == common) >= gaps.size else None


def widen(single: Floats) -> Floats:
    """Single precision to double, such that a stored 0.1 is the 0.1 that a text file gives, not 0.10000000149."""
    with np.errstate(all="ignore"):
        exact = single.astype(np.float64)
        scale = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(exact))), 0, 22)
        short = np.rint(exact * scale) / scale
        return np.where(short.astype(np.float32) == single, short, exact)


def refuse_series(header: Header, place: str, cause: str, options: ReadOptions) -> Series:
    """Raise the error of a bad series or, in a tolerant read, return it empty with the reason."""
    identity = ", ".join(filter(None, (header.location, header.parameter, header.member)))
    problem = f"{header.source}, {place}{f' ({identity})' if identity else ''}: {cause}"
    if not options.tolerant:
        raise RiverbandError(problem) from None
    return Series(header, np.empty(0, SECONDS), np.empty(0), problem)


def within_span(series: Series, place: str, options: ReadOptions) -> Series:
    """The series as it is, or refused if it covers too long a time."""
    times, seconds = series.times, series.times.view("i8")
    if times.size < 2 or seconds.item(-1) - seconds.item(0) <= SERIES_YEARS * CALENDAR_YEAR:
        return series
    cause = f"it runs from {times[0]} to {times[-1]}, and the limit is {SERIES_YEARS} years; look for a mistyped year"
    return refuse_series(series.header, place, cause, options)
