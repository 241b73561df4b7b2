"""How dangerous each location is, how far its forecast can be trusted, and how it changed since the run before."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from math import inf, isclose, isfinite, isnan, nan
from typing import NamedTuple

import numpy as np

from riverband.data.memory.series import Answer
from riverband.data.records import NO_READINGS, Observations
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
_TREND = 6 * HOUR  # over which a rise is measured, unless the steps are longer
_RISE_GOES_ON = 10 * DAY  # so a day at the final pace must close a tenth of the gap to the lowest level
_CHANCE = 0.1  # a smaller change of a chance is not pointed out
_CREST, _CREST_OF_BAND = 0.1, 0.25  # nor one of the crest that is below both these shares, of itself and of its band
_SEEN = 0.02  # beside a chance that is up by this much, nothing is called lower


class Group(IntEnum):
    """The parts of the list, in their order."""

    ALERT = 0
    NO_FORECAST = 1
    CHECK = 2
    NO_LEVELS = 3
    CALM = 4


class Crest(NamedTuple):
    """The highest point of a forecast, with the limits of its band."""

    value: float
    time: int
    low: float
    high: float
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
    latest: Observations = NO_READINGS  # the latest reading, of whatever age, after the one that gives its trend
    doubted: bool = False
    reading: float = nan  # its value, if it is recent. A doubted fall does not replace the reading before it

    @property
    def passed(self) -> list[Chance]:
        """The levels that a reading which is not doubted shows to be passed."""
        return [level for level in self.chances if self.reading > level.level and not self.doubted]

    @property
    def reached(self) -> list[Chance]:
        """Those, and the levels that readings after the issue have passed: a flood may have come and gone."""
        highest = self.result.newer.values.max(initial=-inf) if self.result else -inf
        return max(self.passed, [level for level in self.chances if highest > level.level], key=len)

    def first_time(self, level: Chance, chance: float) -> int | None:
        """The first step at which a level has this chance."""
        step = (level.by_step >= chance).argmax()
        return int(self.graph.times[step]) if self.graph and level.value >= chance else None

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
    levels, (latest, doubted, reading) = chances(products), _latest_reading(result)
    highest = np.fmax.reduce(result.newer.values, initial=reading)
    worst = next((one for one in reversed(levels) if one.value >= POSSIBLE or highest > one.level), None)
    found = Assessment(location, Group.ALERT, (), notes, result, None, levels, None, worst, latest, doubted, reading)
    if statuses == {Status.MISSING}:
        return found._replace(group=Group.ALERT if worst else Group.NO_FORECAST, flags=("No forecast",))
    causes = [_EVENT_FLAGS[note.event] for note in notes if note.event in _EVENT_FLAGS]
    unexplained = statuses - {Status.NORMAL, *(status for _, status in causes)}
    flags = [_STATUS_FLAGS[Status(status)] for status in sorted(unexplained, reverse=True)]
    flags += [flag for flag, _ in causes]
    flags += ["A chance is not known"] * any(isnan(one.value) for one in levels)
    flags += ["Old forecast"] * (latest_issue - time0 > _RECENT)
    graph = Hydrograph.of(result)
    flags += _overtaken(graph, result.newer, result.basis.reading) if result.newer.times.size else []
    flags += ["Still rising"] * (not worst and _ends_rising(graph, reading))
    found = found._replace(flags=tuple(dict.fromkeys(flags)), graph=graph, crest=_crest(result, graph))
    calm = Group.CHECK if flags or found.raw_only_levels else Group.CALM if levels else Group.NO_LEVELS
    return found if worst else found._replace(group=calm)


def _latest_reading(result: LocationOutput) -> tuple[Observations, bool, float]:
    """The last three fields of an `Assessment`."""
    times = np.append(result.readings.times, result.newer.times)
    values = np.append(result.readings.values, result.newer.values)
    times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    if not times.size:
        return NO_READINGS, False, nan
    doubted = np.isin(times, [one.time for one in result.basis.suspect])
    recent, ends = times >= result.products.issue_time[0] - _RECENT, [_trend_start(times), -1]
    height = max([values[-1], *values[recent & ~doubted][-1:]]) if recent[-1] else nan
    return Observations(times[ends], values[ends]), bool(doubted[-1]), float(height)


def _trend_start(times: Ints) -> int:
    return max(int(times.searchsorted(times[-1] - _TREND, side="right")) - 1, 0)


def _overtaken(graph: Hydrograph, newer: Observations, at_issue: float) -> list[str]:
    """The flags of a forecast that newer readings have outlived or outgrown."""
    top = next(iter(graph.bands.values()))[1] if graph.bands else graph.median
    times, top = graph.times[np.isfinite(top)], top[np.isfinite(top)]
    expected = np.interp(newer.times, times, top, left=np.fmax(at_issue, top[0]), right=inf)
    flags = ["River above the forecast"] * bool((newer.values > expected).any())
    return flags + ["Forecast has run out"] * bool(newer.times[-1] >= times[-1])


def _ends_rising(graph: Hydrograph, reading: float) -> bool:
    """Whether the median or the raw forecast ends at its highest, and at a pace that would bring it to a level."""
    known = np.isfinite(graph.median)
    times, lines = graph.times[known], [graph.median[known], graph.raw[known]]
    if len(times) == 1:
        times, lines = np.append(graph.issue_time, times), [np.append(reading, lines[0])]
    start, lowest = _trend_start(times), min(graph.levels.values(), default=inf)
    onward = _RISE_GOES_ON / (times[-1] - times[start])
    return any(line[-1] + onward * (line[-1] - line[start]) > lowest for line in lines if line[-1] > max(line[:-1]))


def _crest(result: LocationOutput, graph: Hydrograph) -> Crest:
    """That of the traces where there are some, and otherwise the highest median with the band at that step."""
    known, traces = np.isfinite(graph.median).nonzero()[0], result.products.traces
    last = known[-1]
    if traces and graph.bands:
        low, value, high = traces.crest[last].tolist()
        time = graph.issue_time + round(HOUR * traces.crest_hours[last, 1])
        return Crest(value, time, low, high, bool(len(known) > 1 and time >= graph.times[last]))
    step, width = known[graph.median[known].argmax()], graph.main_band
    low, high = (float(edge[step]) for edge in graph.bands[width]) if width else (nan, nan)
    return Crest(float(graph.median[step]), int(graph.times[step]), low, high, bool(len(known) > 1 and step == last))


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
        chance = (one.reading > worst.level) + (round(worst.value, 2) if worst.value >= 0 else 1)
        return -severity.get(worst.name, 0), -chance, one.first_time(worst, POSSIBLE) or inf
    chance = max((round(level.value, 2) for level in one.chances if level.value >= 0), default=0)
    return 0, -chance, -one.nearness()


def chances_said(last: Answer, now: LocationOutput) -> dict[str, float]:
    """What a run gave the levels that are still the same; in an old memory, that is at the likeliest step."""
    scale, levels = factor(last.units, now.header.units) or nan, last.thresholds
    return {
        name: _highest(values)
        for name, values in (last.crossing or last.exceedance).items()
        if isclose(scale * levels.get(name, nan), now.products.thresholds.get(name, nan), rel_tol=1e-4)
    }


class Change(NamedTuple):
    """The earlier forecast for the steps that are still ahead, in the present units, and how this one differs."""

    times: Ints
    median: Floats
    crest: float  # its highest median
    direction: int  # 1 for more danger, −1 for less
    level: str  # whose chance sets the direction; empty if the crest does
    points: float  # the change of that chance


def change_since(last: Answer, now: Assessment) -> Change | None:
    """Compare with the steps that are still ahead, or with the whole of a forecast that has just ended.

    Any rise counts before any fall. None if there is nothing to compare with.
    """
    if not (now.result and now.graph and now.crest and (scale := factor(last.units, now.result.header.units))):
        return None
    median, time0 = scale * median_of(last.levels, last.quantiles), now.graph.issue_time
    known = np.isfinite(median)
    ahead = known & (last.valid_time > time0)
    if not (known & (last.valid_time >= time0 - _RECENT)).any():
        return None
    compared = ahead if ahead.any() else known
    said, moves = chances_said(last, now.result), []
    for one in (one for one in reversed(now.chances) if one.name in said):
        steps = last.exceedance[one.name]  # a chance that lay in steps which are over must not hide a new rise
        moves.append((one.name, one.value - said[one.name] * _highest(steps[compared]) / (_highest(steps) or 1)))
    crest = _highest(median[compared])
    options = [(int(np.sign(move)), name, move) for name, move in moves if abs(move) >= _CHANCE]
    rise, band = _highest(now.graph.median) - crest, now.crest.high - now.crest.low
    if abs(rise) > min(_CREST * abs(crest), np.inf if isnan(band) else _CREST_OF_BAND * band):
        options.append((int(np.sign(rise)), "", 0.0))
    options += [(0, "", 0.0)] * any(move >= _SEEN for _, move in moves)
    direction, level, points = max(options, key=lambda option: option[0], default=(0, "", 0.0))
    return Change(last.valid_time[ahead], median[ahead], crest, direction, level, points)


def _highest(values: Floats) -> float:
    return float(np.fmax.reduce(values))
