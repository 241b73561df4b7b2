"""What a strict PI file says about a series, whether it is written as XML or JSON."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from riverband.errors import RiverbandError
from riverband.formats.values import (
    DEFAULT_ENSEMBLE,
    FIRST_SECOND,
    FLOAT32_MAX,
    LAST_SECOND,
    PI_MISSING,
    SECONDS,
    fitting_step,
)
from riverband.series import Header, Series
from riverband.times import to_epoch
from riverband_models.arrays import Floats, Times, epoch_seconds

PI_VERSION = "1.10"  # the first with member ids
PLACEHOLDER_PARAMETER = "unknown"
KINDS = ("instantaneous", "accumulative", "mean")

_MISSING_TEXT = str(PI_MISSING)
_BATCH = 4096


class SeriesSpan(NamedTuple):
    """The time elements of a header, in seconds."""

    step: int | None
    start: int
    end: int
    issue: int


def period_of(series: Series) -> SeriesSpan:
    """The step that the times really keep, and the dates that go with it. Refuses a series that is not sound."""
    header, seconds = series.header, epoch_seconds(series.times)
    try:
        if not header.location:
            raise ValueError("it has no location id")
        if seconds.ndim != 1 or seconds.shape != series.values.shape:
            raise ValueError("it has not one value for each time")
        period = _period if seconds.size <= _BATCH else _period.__wrapped__
        return period(seconds.tobytes(), header.step, header.issue_time, header.start_time)
    except ValueError as error:
        identity = ", ".join(filter(None, (header.source, header.location, header.parameter)))
        raise RiverbandError(f"a series ({identity}) cannot be written: {error}") from None


@lru_cache(maxsize=64)
def _period(
    packed_seconds: bytes, step: int | None, issue: np.datetime64 | None, start: np.datetime64 | None
) -> SeriesSpan:
    seconds = np.frombuffer(packed_seconds, np.int64)
    stated = [to_epoch(time) for time in (issue, start) if time is not None]
    ends = [int(seconds[0]), int(seconds[-1])] if seconds.size else (stated[-1:] or [0]) * 2
    if not all(FIRST_SECOND <= second <= LAST_SECOND for second in stated + ends):
        raise ValueError("a time is missing, or outside the years 1 to 9999")
    if np.count_nonzero(seconds[1:] <= seconds[:-1]):
        raise ValueError("its times do not increase; sort them and drop repeats")
    # Without a forecast time, write the one that FEWS would assume.
    return SeriesSpan(fitting_step(seconds, step), ends[0], ends[1], (stated or ends)[0])


def storable(values: Floats) -> tuple[list[float], str]:
    """Values with gaps filled in, and the missVal: -999 unless a real value would be mistaken for it."""
    plain: list[float] = values.tolist()
    if not plain or (min(plain) > PI_MISSING + 1 and sum(plain) < 1e38):  # false for NaN too, and quicker than numpy
        return plain, _MISSING_TEXT
    values = within_float32(values)
    if collides(values):
        return values.tolist(), "NaN"
    return np.where(np.isnan(values), PI_MISSING, values).tolist(), _MISSING_TEXT


def within_float32(values: Floats) -> Floats:
    """Infinity is missing. A finite value is kept finite, so that it still crosses thresholds in FEWS."""
    values = np.asarray(values, np.float64)
    return np.where(np.isfinite(values), np.minimum(np.maximum(values, -FLOAT32_MAX), FLOAT32_MAX), np.nan)


def collides(values: Floats) -> bool:
    """Whether a value is so near -999 that single precision could make it that."""
    return bool(np.count_nonzero(np.abs(values - PI_MISSING) < 1e-3))


def identity_of(header: Header) -> list[tuple[str, str]]:
    """The header's elements up to the member, in the schema's order."""
    return [
        ("type", header.kind if header.kind in KINDS else KINDS[0]),
        ("locationId", header.location),
        ("parameterId", header.parameter or PLACEHOLDER_PARAMETER),
        *zip(repeat("qualifierId"), header.qualifiers),
        *_membership(header.ensemble, header.member),
    ]


@lru_cache(maxsize=256)
def _membership(ensemble: str, member: str) -> tuple[tuple[str, str], ...]:
    """The ensemble's elements. The schema has no ensemble without a member."""
    if not (ensemble or member):
        return ()
    member = member or "0"
    tag = "ensembleMemberIndex" if _is_index(member) else "ensembleMemberId"
    return ("ensembleId", ensemble or DEFAULT_ENSEMBLE), (tag, member)


def time_elements(period: SeriesSpan) -> dict[str, dict[str, str]]:
    """The attributes of `timeStep` and the three dates."""
    step = {"unit": "second", "multiplier": str(period.step)} if period.step else {"unit": "nonequidistant"}
    dates = {"startDate": period.start, "endDate": period.end, "forecastDate": period.issue}
    return {"timeStep": step} | {tag: _stamp(second) for tag, second in dates.items()}


def _stamp(second: int) -> dict[str, str]:
    date, _, time = str(np.datetime64(second, "s")).partition("T")
    return {"date": date, "time": time}


def _is_index(member: str) -> bool:
    """Whether a member's name survives being stored as a 32-bit whole number."""
    return member.isascii() and member.isdigit() and len(member) < 10 and str(int(member)) == member


def finite_thresholds(thresholds: tuple[tuple[str, float], ...]) -> list[tuple[str, str]]:
    """Names and levels as text."""
    return [(name, repr(float(level))) for name, level in thresholds if math.isfinite(level)]


def event_texts(times: Times, values: list[float], missing: str, pattern: bytes) -> Iterator[bytes]:
    """The events, a batch at a time: `pattern` with its YYYY-MM-DD, hh:mm:ss and %.9g filled in.

    Nine digits preserve any float32, and rounding never reverses the order of two values.
    """
    for start in range(0, len(values), _BATCH):
        template = _template(epoch_seconds(times[start : start + _BATCH]).tobytes(), pattern)
        text = template % tuple(values[start : start + _BATCH])
        yield text.replace(b'"nan"', b'"NaN"') if missing == "NaN" else text


@lru_cache(maxsize=64)  # members, and mostly locations too, share their times
def _template(packed_seconds: bytes, pattern: bytes) -> bytes:
    seconds = np.frombuffer(packed_seconds, np.int64)
    rows = np.tile(np.frombuffer(pattern, np.uint8), (seconds.size, 1))
    stamps = seconds.view(SECONDS).astype("S19").view(np.uint8).reshape(-1, 19)
    date, time = pattern.index(b"YYYY-MM-DD"), pattern.index(b"hh:mm:ss")
    rows[:, date : date + 10] = stamps[:, :10]
    rows[:, time : time + 8] = stamps[:, 11:]
    return rows.tobytes()
