"""Dates, times, steps and zones as PI files spell them. Times are whole seconds since 1970.

A fault is a ValueError in the user's words; the caller adds the file and the place.
"""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import TypeVar

import numpy as np

from riverband.errors import quoted
from riverband.formats.values import EPOCH, clock_to_utc, utc_offset
from riverband_models.arrays import Ints
from riverband_models.durations import DAY, HOUR

_ZONES = {
    "AST": "America/Anchorage",  # Alaska, not Atlantic
    "PST": "America/Los_Angeles",
    "MST7MDT": "America/Denver",
    "CST": "America/Chicago",
    "IET": "America/Indiana/Indianapolis",
    "CNT": "America/St_Johns",
    "WET": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
    "CET": "Europe/Berlin",
    "MET": "Europe/Berlin",
    "EET": "Europe/Athens",
    "AET": "Australia/Sydney",
    "NST": "Pacific/Auckland",  # New Zealand, not Newfoundland
}
_UNIT_SECONDS = {"second": 1, "minute": 60, "hour": HOUR, "day": DAY, "week": 7 * DAY}

_Value = TypeVar("_Value")


class Memo(dict[str, _Value]):
    """Parses each distinct text once. A lookup costs half of what `functools.cache` does."""

    def __init__(self, parse: Callable[[str], _Value]) -> None:
        self.parse = parse

    def __missing__(self, text: str) -> _Value:
        if len(self) > 100_000:
            self.clear()
        value = self.parse(text)
        if len(text) < 1000:
            self[text] = value
        return value


def parse_number(text: str) -> float:
    """A decimal number. Python alone would also take `1_0`."""
    try:
        if "_" not in text:
            return float(text)
    except ValueError:
        pass
    hint = "; PI files use a decimal point and no separators" if "," in text else ""
    raise ValueError(f"{quoted(text)} is not a number{hint}")


def _parse_date(text: str) -> int:
    match = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text.strip())
    try:
        return (date(*map(int, match.groups() if match else (0, 0, 0))) - EPOCH.date()).days * DAY
    except ValueError:
        raise ValueError(f"invalid date {quoted(text)}; write a real date as YYYY-MM-DD") from None


def _parse_clock(text: str) -> int:
    if match := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text.strip()):
        seconds = int(match[1]) * HOUR + int(match[2]) * 60 + float(match[3] or 0)
        if seconds <= DAY:
            return round(seconds)
    raise ValueError(f"invalid time {quoted(text)}; write it as hh:mm:ss")


DATES = Memo(_parse_date)
CLOCKS = Memo(_parse_clock)


def parse_zone(text: str) -> tzinfo:
    """Hours east of UTC, or the name of a zone with daylight saving. Empty means UTC."""
    text = text.strip()
    if text.upper() in ("", "UTC", "GMT", "Z"):
        return UTC
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([+-]?)(\d\d?)(?::([0-5]\d)|([.,]\d*))?", text):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float((match[4] or ".").replace(",", ".") + "0")
        if hours <= 18:
            return timezone(timedelta(minutes=round(hours * 60) * (-1 if match[1] == "-" else 1)))
    elif text.upper() in _ZONES or re.fullmatch(r"[A-Za-z]+(/[\w+-]+){1,2}|[A-Z]ST\d[A-Z]DT", text):
        from zoneinfo import ZoneInfo

        try:
            return ZoneInfo(_ZONES.get(text.upper(), text))
        except (KeyError, ValueError, OSError, ImportError):
            pass
    raise ValueError(f"unknown time zone {quoted(text)}; give hours east of UTC, or a name such as Europe/Amsterdam")


def parse_step(step: Mapping[str, str]) -> int | None:
    """The seconds of a `timeStep`, or None if it is not a fixed whole number of them."""
    return _step(step.get("unit", ""), step.get("multiplier", "1"), step.get("divider", "1"))


@lru_cache(maxsize=64)
def _step(unit: str, multiplier: str, divider: str) -> int | None:
    try:
        seconds = _UNIT_SECONDS.get(unit.strip().lower(), 0) * float(multiplier) / float(divider)
    except (ValueError, ArithmeticError):
        return None  # the events carry their own times
    return int(seconds) if 1 <= seconds < 1e10 and seconds.is_integer() else None


def local_moment(stamp: Mapping[str, str]) -> int:
    """The clock time of an element with `date` and `time`."""
    return DATES[stamp.get("date", "")] + CLOCKS[stamp.get("time", "00:00:00")]


def moment(stamp: Mapping[str, str], zone: tzinfo) -> np.datetime64:
    """The UTC time of an element with `date` and `time`."""
    return _moment(local_moment(stamp), zone)


@lru_cache(maxsize=1024)
def _moment(local: int, zone: tzinfo) -> np.datetime64:
    return np.datetime64(local - utc_offset(local, zone), "s")


def to_utc(local: Ints, zone: tzinfo) -> Ints:
    """Clock times in file order to UTC. The repeated autumn hour is summer time until the clock goes back."""
    if zone is UTC:
        return local
    seconds, repeat = clock_to_utc(local, zone)
    latest: dict[int, int] = {}  # by day, the furthest that the clock has come in the repeated hour
    for index in np.flatnonzero(repeat > 0).tolist():
        clock = int(local[index])
        went_back = clock <= latest.get(clock // DAY, clock - 1)
        latest[clock // DAY] = clock + DAY if went_back else clock
        seconds[index] += repeat[index] * went_back
    return seconds
