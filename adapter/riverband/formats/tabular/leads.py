"""Leads in the names of columns or in cells, and columns that are the days of a month."""

import re

from riverband.errors import RiverbandError
from riverband.formats.tabular import headers
from riverband.formats.tabular.roles import ColumnRoles
from riverband.formats.tabular.sheet import listed
from riverband.times import parse_duration
from riverband_models.durations import DAY, HOUR

_SECONDS = {"m": 60, "h": HOUR, "s": HOUR, "u": HOUR, "d": DAY, "t": DAY, "j": DAY}  # by a unit's first letter
_UNIT = r"(?P<unit>min(?:utes?)?|h|hrs?|hours?|heures?|horas?|std|stunden?|uur|d|days?|tage?|j|jours?|d[ií]as?)"
_NUMBER = r"(?P<number>\d{1,5}(?:\.\d+)?)"
_WORD = r"(?P<word>(?:[^\W\d_]+[ _.-])?[^\W\d_]+[ _.-]?)??"
_NAMES = (
    rf"{_WORD}[ _]?\+? ?{_NUMBER}[ _]?{_UNIT}(?:[ _]?ahead)?",
    rf"{_WORD}(?<![a-z]){_UNIT}[ _]?\+? ?{_NUMBER}",
    rf"{_WORD}[ _]?\+? ?{_NUMBER}(?P<unit>)",
)
_EXPLICIT = re.compile(r"(?i)lead|horizon|\+|^\d{1,3} ?(h|d|days?|hours?)\b")
_CELL = re.compile(r"(?:(\d+) days?,? ?)?(?:(\d+):(\d\d)(?::(\d\d))?)?")


def lead_columns(roles: ColumnRoles, *, is_forecast: bool) -> dict[int, int]:
    """The seconds of columns such as lead_24h, +6h or day 3. Without an issue time, the names must be explicit."""
    if roles.preferred("value")[:1] and (roles.chosen.keys() & roles.having("value") or not is_forecast):
        return {}
    given = headers.lead_seconds(roles.all_are("lead"))
    columns = [
        column for column in roles.free("", "aside") if is_forecast or given or _EXPLICIT.search(roles.name(column))
    ]
    found = {column: match for column in columns if (match := _match(roles.name(column)))}
    if not is_forecast and not given:
        found = found if len(found) > 1 or any("lead" in match.string.lower() for match in found.values()) else {}
    if len(found) < 2 and not any(match["unit"] for match in found.values()):
        return {}
    if len({(match["word"] or "").lower() for match in found.values()}) > 1:
        raise RiverbandError(
            f"{roles.sheet.name}: {listed([roles.name(column) for column in found])} look like the leads of several "
            "quantities; leave all but one out with --columns ignore=NAME+NAME"
        )
    if not given and not all(match["unit"] for match in found.values()):
        raise RiverbandError(
            f"{roles.sheet.name}: {listed([roles.name(column) for column in found])} look like leads, but have no "
            "unit; pass --columns lead_hours=all or --columns lead_days=all"
        )
    return {
        column: round(float(match["number"]) * (_SECONDS[match["unit"][0].lower()] if match["unit"] else given or 0))
        for column, match in found.items()
    }


def _match(name: str) -> re.Match[str] | None:
    name = headers.bracketed_units(name)[0]
    patterns = _NAMES if len(name) < 40 and any(map(str.isdigit, name)) else ()
    return next(filter(None, (re.fullmatch(pattern, name, re.IGNORECASE) for pattern in patterns)), None)


def lead_in(cell: str) -> float:
    """The seconds in a cell such as 6h, PT6H, 1 days or 0 days 06:00:00; NaN if it is none of these."""
    text = cell.strip().lstrip("+")
    if text and (match := _CELL.fullmatch(text)):
        return float(sum(int(part or 0) * size for part, size in zip(match.groups(), (DAY, HOUR, 60, 1), strict=True)))
    if re.fullmatch(r"P(\d+D)?(T(\d+H)?(\d+M)?(\d+S)?)?", text):
        text = text[1:].replace("T", "").replace("M", "min")
    try:
        return parse_duration(text) * HOUR
    except ValueError:
        return float("nan")


def day_columns(roles: ColumnRoles, *, has_station: bool) -> dict[int, int]:
    """The day of each column, if they are numbered 1 to 31 after one word, as in a table with a row a month."""
    if not 31 <= len(roles.roles) < 200:
        return {}
    by_word: dict[str, dict[int, int]] = {}
    for column in roles.free(""):
        if match := re.fullmatch(r"(\D*)(\d\d?)", roles.name(column)):
            by_word.setdefault(match[1], {})[column] = int(match[2])
    for word, days in by_word.items():
        is_evident = has_station or headers.role_of(word) in ("value", "day")
        if is_evident and sorted(days.values()) == list(range(1, 32)):
            return days
    return {}
