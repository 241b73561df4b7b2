"""Small charts as inline SVG, of a few kilobytes each, so that a report can hold thousands.

The data stretch to any width while text and strokes keep their size, so one drawing serves a laptop and a phone.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise
from math import ceil, floor, isfinite, log10
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from markupsafe import Markup, escape

from riverband.report.page import number, percent
from riverband.units import factor, is_discharge, is_known, is_stated
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

Values: TypeAlias = Floats | Ints | Sequence[float]
MOMENT = "%d %b %Y %H:%M"  # a form for `date`
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HEADROOM = 2.5  # a hydrograph's axis is at most this many times as high as the river needs
_SIDE = 1000  # of the square in which the data are drawn
_FAR = 90 * _SIDE  # how far outside it a cut line is followed
_CUT = "-20 -20 1040 1040"  # the square, and room for the dots on its edge
_LABEL_HEIGHT = 0.085  # of the axis


class Axis(NamedTuple):
    """A linear axis."""

    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def share(self, value: float) -> float:
        """Where a value lies, from 0 to 1. One beyond the axis is held at its end."""
        return min(max((value - self.low) / (self.high - self.low), 0), 1)

    def text(self, value: float) -> str:
        """A value for a label. On an axis that starts far above zero it may be a stage, and keeps its hundredths."""
        return number(value, len(f"{abs(value):.0f}") + 2 if self.low > self.high / 2 else 3 + (10 < value < 100))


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


def _level_groups(levels: Mapping[str, float], axis: Axis) -> list[tuple[float, list[str]]]:
    """The names of the levels on an axis, from low to high. Those that would overprint share the highest's place."""
    groups: list[tuple[float, list[str]]] = []
    for name in sorted((name for name in levels if axis.low <= levels[name] <= axis.high), key=levels.__getitem__):
        close = groups and levels[name] - groups[-1][0] < _LABEL_HEIGHT * (axis.high - axis.low)
        groups.append((levels[name], [*(groups.pop()[1] if close else ()), name]))
    return groups


class Chart:
    """A figure under construction. A `style` is CSS classes of `charts.css`; a `label` goes into the legend.

    What lies beyond an axis is drawn at its end. On a chart that is `cut`, it leaves the frame instead, and a line
    above the chart says how high each labelled thing reaches.
    """

    def __init__(self, title: str, x: Axis, y: Axis, *, wide: bool = False, cut: bool = False) -> None:
        self.title, self.x, self.y, self.wide, self.cut = title, x, y, wide, cut
        self._corner = np.array([x.low, y.high], float)
        self._scale = np.array([_SIDE / (x.high - x.low), _SIDE / (y.low - y.high)])
        self._shapes: list[str] = []
        self._texts: list[str] = []
        self._legend: dict[str, str] = {}
        self._above: dict[str, str] = {}
        self._below: list[str] = []

    def line(self, x: Values, y: Values, style: str, label: str = "") -> None:
        """A line, broken where a value is NaN."""
        self._add("".join(f"M{_spaced(run)}h.01" for run in self._runs(x, y, label)), f"line {style}", label)

    def lines(self, x: Values, table: Floats, style: str, label: str = "") -> None:
        """A line for each column, such as the members of an ensemble."""
        gaps = np.full((1, table.shape[1]), np.nan)
        self.line(np.tile(np.append(x, np.nan), table.shape[1]), np.vstack([table, gaps]).T.ravel(), style, label)

    def dots(self, x: Values, y: Values, style: str, label: str = "") -> None:
        """A dot at each point."""
        path = "".join(("M{} {}h.01" * (len(run) // 2)).format(*run) for run in self._runs(x, y, label))
        self._add(path, f"dots {style}", label)

    def whiskers(self, x: Values, low: Values, high: Values, style: str, label: str = "") -> None:
        """An upright stroke from each low to each high."""
        gaps = np.full(len(x), np.nan)
        runs = self._runs(np.repeat(x, 3), np.column_stack([low, high, gaps]).ravel(), label)
        self._add("".join(f"M{_spaced(run)}" for run in runs), f"whiskers {style}", label)

    def band(self, x: Values, low: Values, high: Values, style: str, label: str = "") -> None:
        """The area between two lines."""
        known = np.isfinite(np.add(low, high))
        along, lower, upper = (np.asarray(values)[known] for values in (x, low, high))
        outline = self._runs(np.concatenate([along, along[::-1]]), np.concatenate([lower, upper[::-1]]), label)
        self._add("".join(f"M{_spaced(run)}z" for run in outline), f"band {style}", label)

    def level(self, y: float, style: str, text: str = "") -> None:
        """A horizontal line across the chart, named on the chart itself."""
        if isfinite(y):
            down = _SIDE - round(_SIDE * self.y.share(y))
            self._add(f"M0 {down}H{_SIDE}", f"line {style}", "")
            if text:
                at = f"{100 * down / _SIDE:.1f}%"
                self._texts.append(f'<text class="tag {style}" x="4" y="{at}" dy="-4">{escape(text)}</text>')

    def levels(self, levels: Mapping[str, float], style: str = "vermilion") -> None:
        """Warning levels with names that never overprint. Those beyond the axis are listed above the chart."""
        for height, names in _level_groups(levels, self.y):
            for name in names[:-1]:
                self.level(levels[name], f"{style} thin dashed")
            self.level(height, f"{style} thin dashed", " < ".join(names))
        for name, level in sorted(levels.items(), key=lambda item: item[1]):
            if level > self.y.high:
                self._above[f"level {name}"] = f"{name} at {self.y.text(level)}"
            elif level < self.y.low:
                self._below.append(f"{name} at {self.y.text(level)}")

    def moment(self, x: float, text: str) -> None:
        """A vertical line across the chart, named above it."""
        self._add(f"M{_SIDE * self.x.share(x):.0f} 0V{_SIDE}", "line grey thin dashed", "")
        at = f"{100 * self.x.share(x):.1f}%"
        self._texts.append(f'<text class="tag grey" x="{at}" dx="-4" y="12" text-anchor="end">{escape(text)}</text>')

    def __html__(self) -> Markup:
        xs, ys = [self.x.share(at) for at, _ in self.x.ticks], [1 - self.y.share(at) for at, _ in self.y.ticks]
        rules = [f"M0 {_SIDE * y:.0f}H{_SIDE}" for y in ys] + [f"M{_SIDE * x:.0f} {_SIDE}v20" for x in xs]
        below = [
            f'<text x="{100 * x:.3g}%" y="100%" dy="18">{t[1]}</text>' for x, t in zip(xs, self.x.ticks, strict=True)
        ]
        beside = [f'<text x="-6" y="{100 * y:.3g}%">{t[1]}</text>' for y, t in zip(ys, self.y.ticks, strict=True)]
        legend = [_legend_entry(label, style) for label, style in self._legend.items()]
        beyond = [
            f'<p class="beyond">{words} the chart: {escape("; ".join(things))}</p>'
            for words, things in (("↑ Above", self._above.values()), ("↓ Below", self._below))
            if things
        ]
        shapes = "".join(self._shapes)
        if self.cut:
            shapes = f'<svg class="cut" x="-20" y="-20" width="1040" height="1040" viewBox="{_CUT}">{shapes}</svg>'
        return Markup(
            f'<figure class="chart{" wide" * self.wide}"><h4>{escape(self.title)}</h4>{"".join(beyond)}'
            f'<p class="y">{escape(self.y.label)}</p><svg role="img" aria-label="{escape(self.title)}">'
            f'<svg viewBox="0 0 {_SIDE} {_SIDE}" preserveAspectRatio="none">'
            f'<path class="rules" d="{"".join(rules)}"/>{shapes}</svg>'
            f'<g class="x">{"".join(below)}</g><g class="y">{"".join(beside)}</g>{"".join(self._texts)}</svg>'
            f'<p class="x">{escape(self.x.label)}</p><figcaption>{"".join(legend)}</figcaption></figure>'
        )

    def _runs(self, x: Values, y: Values, label: str) -> list[list[int]]:
        """The points as path coordinates, across and down in turn, split at each NaN."""
        points = np.empty((len(x), 2))
        points[:, 0], points[:, 1] = x, y
        points -= self._corner
        points *= self._scale
        if np.minimum.reduce(points, None, initial=0) >= 0 and np.maximum.reduce(points, None, initial=0) <= _SIDE:
            return [np.rint(points).astype(int).ravel().tolist()] if len(x) else []  # no gap, and all inside
        if self.cut and label and (top := float(np.fmax.reduce(np.asarray(y, float)))) > self.y.high:
            self._above[label] = f"{label[0].lower()}{label[1:]} up to {self.y.text(top)}"
        points = np.minimum(np.maximum(points, -_FAR if self.cut else 0), _FAR if self.cut else _SIDE)
        gaps = np.isnan(points[:, 0] + points[:, 1]).nonzero()[0]
        points[gaps] = 0
        flat = np.rint(points).astype(int).ravel().tolist()
        return [flat[2 * gap + 2 : 2 * end] for gap, end in pairwise([-1, *gaps.tolist(), len(x)]) if end > gap + 1]

    def _add(self, path: str, style: str, label: str) -> None:
        if path:
            self._shapes.append(f'<path class="{style}" d="{path}"/>')
            if label:
                self._legend.setdefault(label, style)


@lru_cache(maxsize=256)
def _legend_entry(label: str, style: str) -> str:
    return f'<span><i class="{style}"></i>{escape(label)}</span>'


def _spaced(numbers: list[int]) -> str:
    return str(numbers)[1:-1].replace(",", "")  # several times faster than a join
