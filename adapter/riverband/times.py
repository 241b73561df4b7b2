"""Times, durations and zones as people type them on a command line or in a config.

Each parser raises ValueError with the remedy; the caller adds the place.
"""

import re
import time as clock
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from riverband_models.arrays import Times
from riverband_models.durations import DAY, DAYS_A_YEAR, HOUR

CHOSEN_UTC = timezone(timedelta(), "UTC")  # equal to UTC, but a reader can tell it from the default
AHEAD_OF_CLOCK = 12 * HOUR  # a host may make the noon forecast in the morning

_HOURS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / HOUR),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("w", "wk", "week", "weeks"), 168.0),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), DAYS_A_YEAR * 24),
}
_DURATION_PART = r"(\d{1,12}(?:\.\d*)?|\.\d+) ?([a-z]+) ?"
_OFFSET = r"(?:utc|gmt|ut)? ?([+-]?)(?:(\d\d?):(\d\d)|(\d\d)(\d\d)|(\d\d?(?:\.\d+)?))"


def parse_time(text: str) -> np.datetime64:
    """An ISO 8601 time, in UTC unless it has an offset. A date alone is midnight."""
    tidy = re.sub(r" ?(UTC|GMT)$", "Z", text.strip().upper())
    if re.fullmatch(r"\d{4}-\d\d-\d\dZ", tidy):
        tidy = tidy[:-1]
    tidy, next_day = re.subn(r"(?<=\d[T ])24(?=(:00){0,2}($|[Z+-]))", "00", tidy)
    try:
        # Python takes any character between date and time, so it would read 2020-03-04+01:00 as one o'clock.
        if not re.fullmatch(r"(\d{4}-\d\d-\d\d|\d{8})([T ].+)?", tidy):
            raise ValueError
        time = datetime.fromisoformat(tidy) + timedelta(days=next_day)
        if time.tzinfo:
            time = time.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise ValueError(
            f'"{text}" is not an ISO 8601 time; write it like 2015-03-25, 2015-03-25T12:00Z or 2015-03-25T13:00+01:00'
        ) from None
    return np.datetime64(time, "s")


def format_time(time: np.datetime64) -> str:
    """A time as 2015-03-25T12:00:00Z."""
    return format_times(np.array([time]))[0]


def format_times(times: Times) -> list[str]:
    """Times as 2015-03-25T12:00:00Z; NaT is empty."""
    texts = np.datetime_as_string(np.asarray(times, "datetime64[s]").ravel(), unit="s").tolist()
    return ["" if text == "NaT" else text + "Z" for text in texts]


def parse_duration(text: str) -> float:
    """The hours in a duration such as 30min, 6h, 1.5d, 1d12h, 2w or 1y (365.25 days)."""
    tidy = " ".join(text.lower().split())
    if re.fullmatch(r"0+(\.0*)?", tidy):
        return 0.0
    if re.fullmatch(r"\d+(\.\d*)?", tidy):
        raise ValueError(f'"{text}" has no unit; write {tidy}h for hours, {tidy}d for days or {tidy}min for minutes')
    parts = re.findall(_DURATION_PART, tidy) if re.fullmatch(f"(?:{_DURATION_PART}){{1,4}}", tidy) else []
    if not parts or any(unit not in _HOURS for _, unit in parts):
        raise ValueError(f'"{text}" is not a duration; write a number and a unit, like 30min, 6h, 1.5d, 2w or 1y')
    return round(sum(float(number) * _HOURS[unit] for number, unit in parts) * HOUR, 6) / HOUR


def format_duration(hours: float) -> str:
    """A duration, to the second, in the largest of days (from two on), hours, minutes and seconds that is whole."""
    seconds = round(hours * HOUR)
    if abs(seconds) >= 2 * DAY and seconds % DAY == 0:
        return f"{seconds // DAY}d"
    if seconds % HOUR == 0:
        return f"{seconds // HOUR}h"
    return f"{seconds // 60}min" if seconds % 60 == 0 else f"{seconds}s"


def parse_zone(text: str) -> tzinfo:
    """A zone from its IANA name, or a fixed one from its offset east of Greenwich: +01:00, UTC+1, GMT-6, 5.5."""
    name = text.strip().replace("−", "-")
    if name.upper() in ("UTC", "GMT", "UT", "Z"):
        return UTC
    if match := re.fullmatch(_OFFSET, name.lower()):
        minutes = int(match[3] or match[5] or 0)
        hours = float(match[2] or match[4] or match[6]) + minutes / 60
        if hours <= 14 and minutes < 60:
            offset = timedelta(minutes=round(hours * 60) * (-1 if match[1] == "-" else 1))
            return timezone(offset) if offset else CHOSEN_UTC
    elif zone := _named_zone(name):
        return zone
    raise ValueError(f'"{text}" is not a time zone; give a name like Europe/Paris, or an offset like +01:00 or UTC-6')


def _named_zone(name: str) -> tzinfo | None:
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        spelling = {known.lower(): known for known in zoneinfo.available_timezones()}.get(
            name.lower().replace(" ", "_")
        )
        return zoneinfo.ZoneInfo(spelling) if spelling else None


def to_epoch(time: np.datetime64) -> int:
    """One time as seconds since 1970."""
    return int(np.asarray(time, "datetime64[s]").view(np.int64))


def last_real_time0() -> int:
    """By this computer's clock. A run with a later time0 is for a day to come."""
    return int(clock.time()) + AHEAD_OF_CLOCK


def later_runs(time0: int) -> range:
    """The time0s of the runs beside which this one is of the past. One ahead of the clock displaces no recent run."""
    now = int(clock.time())
    return range(time0 + 1, (now if time0 >= now - AHEAD_OF_CLOCK else last_real_time0()) + 1)


def iso_time(time: int | np.integer) -> str:
    """Seconds since 1970 as ISO 8601."""
    return format_time(np.datetime64(int(time), "s"))
