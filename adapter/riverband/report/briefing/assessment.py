"""How dangerous each location is, how far its forecast can be trusted, and how it changed since the run before."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from math import inf, isclose, isfinite, isnan, nan
from typing import NamedTuple

import numpy as np

from riverband.data.memory.series import Answer
from riverband.forecasting.location import LocationOutput
from riverband.notes import Event, Note, Status
from riverband.report.hydrograph import POSSIBLE, Chance, Hydrograph, chances, median_of
from riverband.units import factor
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_RECENT = DAY  # an older reading or issue does not tell the present
_STATUS_FLAGS = {
    Status.EXTRAPOLATED: "Beyond the fit",
    Status.DEGRADED: "Input at fault",
    Status.RAW: "Raw forecast only",
    Status.MISSING: "Steps missing",
}
# A flag, and the status that it explains. Each keeps a location out of the calm group.
_EVENT_FLAGS = {
    Event.SUSPECT_READING: ("Gauge in doubt", Status.DEGRADED),
    Event.STALE_READING: ("Gauge silent", Status.DEGRADED),
    Event.IGNORED_READINGS: ("Gauge switched off", Status.DEGRADED),
    Event.IMPLAUSIBLE_VALUE: ("Impossible value", Status.DEGRADED),
    Event.STALE_FORECAST: ("Old forecast", Status.DEGRADED),
    Event.MISSING_PREDICTOR: ("Input missing", Status.DEGRADED),
    Event.BEYOND_RECORD: ("Beyond the record", Status.EXTRAPOLATED),
    Event.MISMATCH: ("Mismatch", None),
    Event.BAD_SERIES: ("Unreadable series", None),
    Event.MISSING_SYSTEM: ("A system is missing", None),
    Event.UNITS_DIFFER: ("Units differ", None),
    Event.AMBIGUOUS_INPUT: ("Input unclear", None),
    Event.MISSING_INPUT: ("Input missing", None),
}
_JUST_ENDED = DAY
_CHANCE = 0.1  # a smaller change of a chance is not pointed out
_CREST, _CREST_OF_BAND = 0.1, 0.25  # nor one of the crest that is below both these shares, of itself and of its band


class Group(IntEnum):
    """The parts of the list, in their order."""

    ALERT = 0
    NO_FORECAST = 1
    CHECK = 2
    NO_LEVELS = 3
    CALM = 4


class Crest(NamedTuple):
    """The highest point of a forecast, with the limits that hold `width` per cent."""

    value: float
    time: int
    low: float
    high: float
    width: float | None
    at_end: bool  # the river is still rising when the forecast ends


class Assessment(NamedTuple):
    """One location's line in the briefing."""

    location: str
    group: Group
    flags: tuple[str, ...]  # what is wrong
    notes: Sequence[Note]
    result: LocationOutput | None = None
    graph: Hydrograph | None = None  # None where there is no forecast
    chances: Sequence[Chance] = ()
    crest: Crest | None = None
    worst: Chance | None = None  # the highest level that is passed already, or may be
    reading: float = nan  # the latest, if it is recent, doubted or not
    doubted: bool = False

    def is_above(self, level: Chance) -> bool:
        """Whether the gauge shows the level to be passed."""
        return self.reading > level.level

    def first_time(self, level: Chance, chance: float) -> int | None:
        """The first step at which a level has this chance."""
        return (
            int(self.graph.times[(level.by_step >= chance).argmax()]) if self.graph and level.value >= chance else None
        )

    def highest_reading(self) -> float:
        """The highest that the model knows or, without a record, of the last 30 days; NaN if there is none."""
        if not self.result:
            return nan
        record = self.result.basis.record
        return record[1] if record else float(np.fmax.reduce(self.result.readings.values, initial=nan))

    def nearness(self) -> float:
        """How far the crest has come towards the lowest level or, without levels, the highest reading."""
        if not (self.result and self.crest):
            return 0
        low = self.result.basis.record[0] if self.result.basis.record else 0
        levels = [level.level for level in self.chances if isfinite(level.level)]
        target = levels[0] if levels else self.highest_reading()
        return (self.crest.value - low) / (target - low) if target > low else 0

    @property
    def units(self) -> str:
        """Those of the forecast."""
        return self.result.header.units if self.result else ""

    @property
    def raw_only_levels(self) -> list[Chance]:
        """The levels that the raw forecast passes, although their chance is too small for an alert."""
        peak = float(np.fmax.reduce(self.graph.raw)) if self.graph else nan
        return [level for level in self.chances if peak > level.level and level.value < POSSIBLE]

    @property
    def is_raw(self) -> bool:
        """Whether the chances are only the raw forecast's."""
        return bool(self.result and min(self.result.products.status.tolist()) == Status.RAW)


def assess(result: LocationOutput, notes: Sequence[Note], latest_issue: int) -> Assessment:
    """Place a location. It is calm only if it has levels, none is near or in the raw forecast, and nothing is wrong."""
    products = result.products
    location, time0, statuses = products.location, int(products.issue_time[0]), set(products.status.tolist())
    levels, (reading, doubted) = chances(products), _latest_reading(result)
    near = [one for one in levels if one.value >= POSSIBLE or reading > one.level]
    worst = near[-1] if near else None
    if statuses == {Status.MISSING}:
        group = Group.ALERT if worst else Group.NO_FORECAST
        return Assessment(location, group, ("No forecast",), notes, result, None, levels, None, worst, reading, doubted)
    causes = [_EVENT_FLAGS[note.event] for note in notes if note.event in _EVENT_FLAGS]
    unexplained = statuses - {Status.NORMAL, *(status for _, status in causes)}
    flags = [_STATUS_FLAGS[Status(status)] for status in sorted(unexplained, reverse=True)]
    flags += [flag for flag, _ in causes]
    flags += ["A level has no chance"] * any(isnan(one.value) for one in levels)
    flags += ["Old forecast"] * (latest_issue - time0 > _RECENT)
    group = Group.ALERT if worst else Group.CHECK if flags else Group.CALM if levels else Group.NO_LEVELS
    graph = Hydrograph.of(result)
    crest, unique = _crest(result, graph), tuple(dict.fromkeys(flags))
    found = Assessment(location, group, unique, notes, result, graph, levels, crest, worst, reading, doubted)
    return found._replace(group=Group.CHECK) if group == Group.CALM and found.raw_only_levels else found


def _latest_reading(result: LocationOutput) -> tuple[float, bool]:
    """The value, if it is recent, and whether it is doubted. A doubted fall does not replace the reading before it."""
    time0, suspect = int(result.products.issue_time[0]), {one.time: one.value for one in result.basis.suspect}
    start = result.readings.times.searchsorted(time0 - _RECENT)
    recent = dict(zip(result.readings.times[start:].tolist(), result.readings.values[start:].tolist(), strict=True))
    recent |= {time: value for time, value in suspect.items() if time >= time0 - _RECENT}
    trusted = next((time for time in reversed(recent) if time not in suspect and isfinite(recent[time])), -inf)
    if (latest := max(recent, default=-inf)) not in suspect:
        return recent.get(trusted, nan), False
    return max(recent[latest], recent.get(trusted, -inf)), True


def _crest(result: LocationOutput, graph: Hydrograph) -> Crest:
    """That of the traces where there are some, and otherwise the highest median with the band at that step."""
    known, traces = np.isfinite(graph.median).nonzero()[0], result.products.traces
    last = known[-1]
    if traces and graph.bands:
        low, value, high = traces.crest[last].tolist()
        time = graph.issue_time + round(HOUR * traces.crest_hours[last, 1])
        return Crest(value, time, low, high, 80, len(known) > 1 and time >= graph.times[last])
    step, width = known[graph.median[known].argmax()], graph.main_band
    low, high = (float(edge[step]) for edge in graph.bands[width]) if width else (nan, nan)
    return Crest(float(graph.median[step]), int(graph.times[step]), low, high, width, len(known) > 1 and step == last)


def ranked(locations: Sequence[Assessment]) -> list[Assessment]:
    """The most dangerous first: by the level at stake, its chance, and then by how soon or how near."""
    severity = _severities(one.chances for one in locations)
    return sorted(locations, key=lambda one: (one.group, *_danger(one, severity), one.location))


def _severities(located: Iterable[Sequence[Chance]]) -> dict[str, int]:
    """Each name's highest place among any location's levels, so that "major" ranks high where it stands alone."""
    places: dict[str, int] = {}
    for levels in located:
        for place, level in enumerate(one for one in levels if isfinite(one.level)):
            places[level.name] = max(place, places.get(level.name, 0))
    return places


def _danger(one: Assessment, severity: Mapping[str, int]) -> tuple[float, float, float]:
    """Smaller is more dangerous."""
    if worst := one.worst:
        chance = one.is_above(worst) + (round(worst.value, 2) if worst.value >= 0 else 1)
        return -severity.get(worst.name, 0), -chance, one.first_time(worst, POSSIBLE) or inf
    chance = max((round(level.value, 2) for level in one.chances if level.value >= 0), default=0)
    return 0, -chance, -one.nearness()


class Change(NamedTuple):
    """The earlier forecast for the steps that are still ahead, in the present units, and how this one differs."""

    issue_time: int
    times: Ints
    median: Floats
    crest: float  # its highest median
    chances: dict[str, float]  # at the likeliest step, of the levels that are still the same
    direction: int  # 1 for more danger, −1 for less
    level: str  # whose chance sets the direction; empty if the crest does
    points: float  # the change of that chance


def change_since(last: Answer, now: Assessment) -> Change | None:
    """Compare with the steps that are still ahead, or with the whole of a forecast that has just ended.

    Any rise counts before any fall. None if there is nothing to compare with.
    """
    if not now.result or (scale := factor(last.units, now.result.header.units)) is None:
        return None
    products = now.result.products
    median = scale * median_of(last.levels, last.quantiles)
    known = np.isfinite(median)
    ahead = known & (last.valid_time > products.issue_time[0])
    if not (known & (last.valid_time >= products.issue_time[0] - _JUST_ENDED)).any():
        return None
    compared = ahead if ahead.any() else known
    levels = last.thresholds
    before = {
        name: _highest(values[compared])
        for name, values in last.exceedance.items()
        if isclose(scale * levels.get(name, nan), products.thresholds.get(name, nan), rel_tol=1e-4)
    }
    moves = [
        (one.name, _highest(products.exceedance[one.name]) - before[one.name])
        for one in reversed(now.chances)
        if one.name in before
    ]
    crest = _highest(median[compared])
    options = [(int(np.sign(move)), name, move) for name, move in moves if abs(move) >= _CHANCE]
    if now.graph and now.crest:
        rise, band = _highest(now.graph.median) - crest, now.crest.high - now.crest.low
        if abs(rise) > min(_CREST * abs(crest), np.inf if isnan(band) else _CREST_OF_BAND * band):
            options.append((int(np.sign(rise)), "", 0.0))
    direction, level, points = max(options, key=lambda option: option[0], default=(0, "", 0.0))
    return Change(last.issue_time, last.valid_time[ahead], median[ahead], crest, before, direction, level, points)


def _highest(values: Floats) -> float:
    return float(np.fmax.reduce(values))
