"""The parts that all configuration files are made of: time steps, time series sets and XML elements.

To FEWS, `times="08:00"` and `unit="day"` are different steps, even where their times agree.
"""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from lxml import etree

from riverband.formats.pi.times import parse_step
from riverband.formats.xml import DECLARATION, Element
from riverband.formats.xml import NAMESPACE as PI
from riverband.times import format_duration, parse_duration
from riverband_models.durations import DAY, HOUR

Attributes: TypeAlias = tuple[tuple[str, str], ...]
_UNITS = {"day": DAY, "hour": HOUR, "minute": 60, "second": 1}
_CLOCK = r"(?:[01]?\d|2[0-3]):[0-5]\d"
_OFFSET = r"(?:GMT|UTC)(?:([+-])(0?\d|1[0-2])(?::([0-5]\d))?)?"
_ZONES = {
    "MIT", "HST", "AST", "PST", "MST", "MST7MDT", "PNT", "CST", "EST", "IET", "PRT", "CNT", "AGT", "BET", "GMT/BST",
    "WET", "CET", "MET", "CAT", "EET", "EAT", "AZT", "NET", "PLT", "IST", "BST", "VST", "PRC", "JST", "ROK", "ACT",
    "AET", "AWT", "ACST", "AEST", "AEDT", "SST", "NST", "PYST",
}  # fmt: skip
_FORMS = "write a duration (6h), times of day ('08:00,20:00 GMT+10'), nonequidistant, or an id of TimeSteps.xml"
FEWS = "http://www.wldelft.nl/fews"
MARK = "Written by riverband init-fews."
ADDED = "Added by riverband init-fews."  # describes an entry whose id does not tell that it is ours
PI_VERSION = "1.24"  # member ids came with 1.10, and module instance ids later still
EXTERNAL_FORECAST, SIMULATED_FORECAST = "external forecasting", "simulated forecasting"
LEAP_YEAR_HOURS = 366 * 24
_SCHEMAS = "https://fewsdocs.deltares.nl/schemas/version1.0"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
Content: TypeAlias = "Element | str | Iterable[Content] | None"


class TimeStep(NamedTuple):
    """A time step of whole seconds, 0 if there is none, whose grid runs through `phase` seconds after 1970.

    A region's step, or one that the user spelt out, is `written` as they have it.
    """

    seconds: int = 0
    phase: int = 0
    written: Attributes = ()
    definition: Attributes = ()  # of a step that is written as an id, if the region is at hand

    @classmethod
    def of(cls, written: Mapping[str, str], named: Mapping[str, Mapping[str, str]]) -> "TimeStep":
        """From the attributes of a timeStep element. `named` holds those of the region's steps, by id."""
        definition = named.get(written.get("id", ""), {})
        meant = definition or written
        times = meant.get("times", "").split()
        seconds = DAY // len(times) if times else parse_step(meant) or 0
        return cls(seconds, 0, tuple(written.items()), tuple(definition.items()))

    def attributes(self) -> dict[str, str]:
        """FEWS anchors a grid at midnight, so a shifted one is written as that of another time zone."""
        if self.written or not self.seconds:
            return dict(self.written) or {"unit": "nonequidistant"}
        unit = next(name for name, size in _UNITS.items() if self.seconds % size == 0)
        cycle = math.gcd(self.seconds, DAY)
        minutes = round(((cycle // 2 - self.phase) % cycle - cycle // 2) / 60)
        zone = {"timeZone": _zone_name(minutes)} if minutes else {}
        return {"unit": unit, "multiplier": str(self.seconds // _UNITS[unit])} | zone

    def meaning(self) -> tuple[str, str]:
        """The grid and the zone, which two spellings of one step share."""
        parts = dict(self.definition) or self.attributes()
        zone, minutes = parts.get("timeZone", ""), _minutes(parts.get("timeZone", "GMT"))
        if minutes is not None:
            zone = _zone_name(minutes) if minutes else ""
        if "times" in parts:
            return ",".join(sorted(parts["times"].split())), zone
        if self.seconds:
            shifted = minutes is None or minutes * 60 % self.seconds
            return format_duration(self.seconds / HOUR), zone if shifted else ""
        rest = [value for key, value in parts.items() if key not in ("timeZone", "label")]
        return " ".join(rest), "" if rest == ["nonequidistant"] else zone

    def describes(self, other: "TimeStep") -> bool:
        """Whether a user who asked for this step may have meant the region's `other`: a zone can be left out."""
        (grid, zone), (other_grid, other_zone) = self.meaning(), other.meaning()
        stated = "timeZone" in dict(self.definition or self.written) or self.definition
        return grid == other_grid and (zone == other_zone or not stated)

    def __str__(self) -> str:
        """As the options take it."""
        name = dict(self.written).get("id", "")
        with suppress(ValueError):
            if name and not self.definition and parse_duration(name):
                return f"id:{name}"
        return name or " ".join(filter(None, self.meaning()))


def parse_step_option(text: str, named: Mapping[str, Mapping[str, str]]) -> TimeStep:
    """A step as a user writes it; an id of the region comes first. Raises `ValueError`."""
    text = " ".join(text.split())
    if text in named or text.startswith("id:"):
        return _by_id(text.removeprefix("id:"), named)
    if text.lower().replace("-", "") == "nonequidistant":
        return TimeStep()
    grid, _, last = text.rpartition(" ")
    minutes = _minutes(last)
    name = last.upper() if minutes is None else _zone_name(minutes)
    zone = {"timeZone": name} if grid and (minutes is not None or name in _ZONES) else {}
    grid = grid if zone else text
    if re.fullmatch(f"{_CLOCK}(?:[ ,;]+{_CLOCK})*", grid):
        times = sorted({clock.zfill(5) for clock in re.findall(_CLOCK, grid)})
        return TimeStep.of({"times": " ".join(times)} | zone, {})
    with suppress(ValueError):
        if (seconds := round(parse_duration(grid) * HOUR)) > 0:
            return TimeStep.of(TimeStep(seconds).attributes() | zone, {}) if zone else TimeStep(seconds)
    if zone or re.search(r"\d:\d|^[-+]|^[\d.]*$|^0+[a-z]+$", text):
        raise ValueError(f"{text!r} is no time step; {_FORMS}")
    return _by_id(text, named)


def _by_id(name: str, named: Mapping[str, Mapping[str, str]]) -> TimeStep:
    if not name:
        raise ValueError(f"the id is missing; {_FORMS}")
    return TimeStep.of({"id": name}, named)


def _minutes(zone: str) -> int | None:
    """East of Greenwich; None for a zone that goes by a name."""
    match = re.fullmatch(_OFFSET, zone.upper())
    return match and (int(match[2] or 0) * 60 + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)


def _zone_name(minutes: int) -> str:
    hours, rest = divmod(abs(minutes), 60)
    return f"GMT{'+' if minutes > 0 else '-'}{hours}" + (f":{rest:02}" if rest else "") if minutes else "GMT"


def node(tag: str, *content: Content, **attributes: str) -> Element:
    """An element with text, or with children. It takes its namespace from the document that it joins."""
    element = etree.Element(tag, attributes)
    for part in content:
        _add(element, part)
    return element


def _add(element: Element, part: Content) -> None:
    if isinstance(part, str):
        element.text = part
    elif isinstance(part, Element):
        element.append(part)
    elif part is not None:
        for child in part:
            _add(element, child)


def fields(**texts: str) -> list[Element]:
    """An element for each text that is not empty, in the order given."""
    return [node(tag, text) for tag, text in texts.items() if text]


def each(tag: str, texts: Iterable[str]) -> list[Element]:
    """One element for each text."""
    return [node(tag, text) for text in texts]


def comment(text: str) -> Element:
    """A remark for the configurator; never a user's text."""
    return etree.Comment(f" {text} ")


def document(root: Element, namespace: str = FEWS) -> bytes:
    """A whole file. FEWS tells the kind of a module from the name of its schema."""
    schema = "pi-schemas/pi_modelparameters" if namespace == PI else root.tag.replace("thresholdGroups", "thresholds")
    location = f"{_SCHEMAS}/{schema}.xsd"
    top = etree.Element(f"{{{namespace}}}{root.tag}", nsmap={None: namespace, "xsi": _XSI})  # type: ignore[dict-item]
    top.set(f"{{{_XSI}}}schemaLocation", f"{namespace} {location}")
    for name, value in root.items():
        top.set(name, value)
    top.extend(list(root))
    return f"{DECLARATION}<!-- {MARK} -->\n{etree.tostring(top, encoding='unicode', pretty_print=True)}".encode()


class TimeSeriesSet(NamedTuple):
    """A series as FEWS stores it, at whatever location."""

    module: str
    parameter: str
    series_type: str
    step: TimeStep
    qualifiers: tuple[str, ...] = ()
    ensemble: str = ""
    members: tuple[str, ...] | int = ()  # their ids, or how many there are from index 0; default: all
    units: str = "-"
    kind: str = "instantaneous"


def period(tag: str, start: float, end: float) -> Element:
    """A period around time0 that holds these hours."""
    first, last = math.floor(start), math.ceil(end)
    unit, size = ("hour", 1) if first % 24 or last % 24 else ("day", 24)
    return node(tag, unit=unit, start=str(first // size), end=str(last // size))


def series_set(
    series: TimeSeriesSet,
    where: str | Iterable[str],
    mode: str = "read only",
    *,
    hours: tuple[float, float] | None = None,
    max_age: float | None = None,
) -> Element:
    """A timeSeriesSet, for a location set's id or for some locations."""
    members = series.members
    return node(
        "timeSeriesSet",
        fields(moduleInstanceId=series.module, valueType="scalar", parameterId=series.parameter),
        each("qualifierId", series.qualifiers),
        node("locationSetId", where) if isinstance(where, str) else each("locationId", where),
        node("timeSeriesType", series.series_type),
        node("timeStep", **series.step.attributes()),
        period("relativeViewPeriod", *hours) if hours else None,
        node("externalForecastMaxAge", unit="hour", multiplier=str(math.ceil(max_age))) if max_age else None,
        fields(readWriteMode=mode, ensembleId=series.ensemble),
        node("ensembleMemberIndexRange", start="0", end=str(members - 1))
        if isinstance(members, int)
        else each("ensembleMemberId", members),
    )
