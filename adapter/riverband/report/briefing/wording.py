"""Times and amounts as the briefing writes them."""

import re
from datetime import datetime, tzinfo
from functools import lru_cache

from riverband.report.axes import local_time, unit_name
from riverband.report.page import number
from riverband.units import is_discharge, is_stated
from riverband_models.durations import HOUR

_ISO_TIME = re.compile(r"\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


@lru_cache(maxsize=4096)
def clock(time: int, zone: tzinfo | None) -> str:
    """As in "Sun 27 Dec 06:00"."""
    moment = local_time(time, zone)
    return f"{moment:%a} {moment.day}\u00a0{moment:%b %H:%M}"


def span(seconds: int) -> str:
    """As in "40 min", "18 h" or "3 days"."""
    hours = abs(seconds) / HOUR
    amount, unit = (60 * hours, "min") if hours < 1.5 else (hours, "h") if hours < 72 else (hours / 24, "days")
    return f"{amount:.0f}\u00a0{unit}"


def amount(value: float, units: str) -> str:
    """A value with its units."""
    return f"{figure(value, units)}\u00a0{unit_name(units)}".rstrip()


def figure(value: float, units: str) -> str:
    """A flow to three digits. Anything else keeps two decimals below 1,000, since it may be a stage over a datum."""
    if abs(value) < 1e-3:  # or it would need an exponent
        return number(round(value, 4))
    if is_discharge(units) or not 10 <= abs(value) < 1000:
        return number(value)
    return number(value, 4 if abs(value) < 100 or not is_stated(units) else 5)


def sentence(note: str, zone: tzinfo | None) -> str:
    """A warning of the log as a sentence, with its times in the page's zone."""
    text = _ISO_TIME.sub(lambda found: clock(int(datetime.fromisoformat(found[0]).timestamp()), zone), note)
    starts_with_word = re.match(r"[a-z]+ ", text)  # and not with a user's file name or id
    return f"{text[0].upper() + text[1:] if starts_with_word else text}{'' if text.endswith(('.', '?')) else '.'}"
