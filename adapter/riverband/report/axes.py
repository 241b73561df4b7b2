"""The axes of charts: their range, their ticks and their names."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from math import ceil, floor, log10
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from riverband.report.page import number, percent
from riverband.units import factor, is_discharge, is_known, is_stated
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

Values: TypeAlias = Floats | Ints | Sequence[float]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HEADROOM = 2.5  # a hydrograph's axis is at most this many times as high as the river needs


class Axis(NamedTuple):
    """A linear axis."""

    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def share(self, value: float) -> float:
        """Where a value lies, from 0 to 1. One beyond the axis is held at its end."""
        return min(max((value - self.low) / (self.high - self.low), 0), 1)


def value_axis(label: str, values: Values, *, style: Literal["number", "percent"] = "number") -> Axis:
    """An axis with round ticks that takes in all the finite values."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    return _round_axis(label, low, high, style)


def _round_axis(label: str, low: float, high: float, style: str = "number") -> Axis:
    if high - low <= 1e-6 * abs(high):
        high = low + (abs(low) or 1)
    power = 10.0 ** floor(log10((high - low) / 5))
    step = power * next(size for size in (1, 2, 5, 10) if 5.001 * size * power >= high - low)
    ticks = _ticks(floor(low / step + 1e-9), ceil(high / step - 1e-9), step, style)
    return Axis(label, ticks[0][0], ticks[-1][0], ticks)


@lru_cache(maxsize=1024)
def _ticks(first: int, last: int, step: float, style: str) -> tuple[tuple[float, str], ...]:
    places = [count * step for count in range(first, last + 1)]
    return tuple((at, percent(at) if style == "percent" else number(at, 7)) for at in places)


def river_axis(label: str, river: Iterable[Values], bands: Iterable[Values], levels: Iterable[float] = ()) -> Axis:
    """The value axis of a hydrograph, on which the river stays readable however wide the bands are.

    `river` (readings and median) is shown whole. `bands` (and raw forecasts) and the warning `levels` are shown as
    far as that leaves the river a good part of the height; draw with `Chart(..., cut=True)`.
    """
    core, wide = (np.concatenate([(), *parts], axis=None) for parts in (river, bands))
    core, wide = core[np.isfinite(core)], wide[np.isfinite(wide)]
    both = np.concatenate([core, wide])
    if not both.size:
        return value_axis(label, list(levels))
    low, high = float(both.min()), float(both.max())
    needed = float(core.max(initial=low)) - low
    most = low + _HEADROOM * (needed or high - low)  # a dry river has no height to keep
    near = [level for level in levels if low - needed / 2 <= level <= most]
    return _round_axis(label, min([low, *near]), max([min(high, most), *near]))


@lru_cache(maxsize=64)
def quantity_name(parameter: str, units: str) -> str:
    """As in "Discharge (m³/s)". The units tell the quantity where they can, and the parameter's id where not."""
    if not is_stated(units):
        return f"{parameter or 'Value'} (units not stated)"
    if is_discharge(units):
        name = "Discharge" if factor(units, "m3/s") else "Runoff"
    else:
        is_height = is_known(units) and not (factor(units, "m3") or factor(units, "m/s"))  # over any datum
        name = f"Water level{f', {parameter}' if parameter else ''}" if is_height else parameter or "Value"
    return f"{name} ({unit_name(units)})"


@lru_cache(maxsize=64)
def unit_name(units: str) -> str:
    """Units for reading; empty if they are not stated."""
    return units.replace("3/", "³/") if is_stated(units) else ""


def share_axis(label: str) -> Axis:
    """An axis from 0 to 100 %."""
    return value_axis(label, [0, 1], style="percent")


def lead_axis(leads: Values) -> Axis:
    """An axis of leads, which are given in hours and labelled in hours or days."""
    longest = float(max(leads))
    if longest > 72:
        days = value_axis("Lead (days)", [0, longest / 24])
        return Axis(days.label, 0, longest, [(24 * at, text) for at, text in days.ticks if 24 * at <= longest])
    step = next(step for step in (0.25, 1, 2, 3, 6, 12) if longest <= 6 * step)
    return Axis("Lead (hours)", 0, longest, [(step * i, number(step * i)) for i in range(int(longest / step) + 1)])


@lru_cache(maxsize=64)
def time_axis(start: int, end: int, zone: tzinfo | None = UTC) -> Axis:
    """An axis of seconds since 1970, with ticks at round times of a zone. None is this computer's."""
    hours = max(end - start, 1) / HOUR
    if hours > 24 * 140:
        months = next((step for step in (1, 2, 3, 6, 12, 24, 60, 120) if hours <= 5 * 731 * step), 600)
        first, last = np.array([start, end], "datetime64[s]").astype("datetime64[M]").astype(int) // months
        clock = (np.arange(first + 1, last + 1) * months).astype("datetime64[M]").astype("datetime64[s]").astype(int)
        form = "%Y" if months >= 12 else "%b %Y"
    else:
        step = HOUR * next(step for step in (1, 3, 6, 12, 24, 48, 96, 168, 336, 672) if hours <= 5 * step)
        first, last = (int(local_time(time, zone).replace(tzinfo=UTC).timestamp()) for time in (start, end))
        clock, form = np.arange(-(-first // step), last // step + 1) * step, "%d %b"
    ticks = [
        (local_time(time).replace(tzinfo=zone).timestamp(), date(time, "%H:%M" if time % DAY else form))
        for time in clock.tolist()
    ]
    names = dict.fromkeys(zone_name(time, zone) for time in (start, end))
    return Axis(f"Time ({', then '.join(names)})", start, max(end, start + 1), ticks)


def local_time(seconds: int | np.integer, zone: tzinfo | None = UTC) -> datetime:
    """Seconds since 1970 in a zone. None is this computer's."""
    return (_EPOCH + timedelta(seconds=int(seconds))).astimezone(zone)


def date(seconds: int | np.integer, form: str = "%d %b %Y", zone: tzinfo | None = UTC) -> str:
    """Seconds since 1970 for reading."""
    return local_time(seconds, zone).strftime(form).removeprefix("0" if form.startswith("%d") else "")


def zone_name(seconds: int, zone: tzinfo | None) -> str:
    """A zone at one time, as in "CST, UTC−6"."""
    moment = local_time(seconds, zone)
    offset, name = moment.strftime("%z"), moment.tzname() or ""
    hours, minutes = int(offset[1:3]), f":{offset[3:5]}" if offset[3:5] != "00" else ""
    utc = f"UTC{offset[0].replace('-', '−')}{hours}{minutes}" if hours or minutes else "UTC"
    return utc if name.startswith(("UTC", "+", "-")) or not name else f"{name}, {utc}"
