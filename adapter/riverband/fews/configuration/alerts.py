"""Alerts: warning levels and their icons, thresholds, their value sets, and the filter that puts them on the map."""

import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from riverband.fews.configuration.elements import TimeSeriesSet, comment, fields, node, series_set
from riverband.fews.configuration.host import PREFIX, slug
from riverband.fews.configuration.plan import ConfigurationPlan, LocationSet
from riverband.fews.configuration.region.definitions import RegionThresholds
from riverband.formats.xml import Element
from riverband.notes import Status

_LEAST_REACH = 30 * 24  # hours. FEWS looks no further for a crossing, and a live forecast may outrun the fitted leads
_HEAT = ("FFD21F", "FF8C00", "E31A1C", "8B0057")
_SIZE = 16


class Alert(NamedTuple):
    """A warning level, with the threshold and the event of the same name."""

    key: str
    name: str
    colour: str
    above: float = 0
    suffix: str = ""  # of the event, where several value sets share the level

    @property
    def id(self) -> str:
        """Of the warning level and of the threshold."""
        return f"{PREFIX}_{self.key}"

    @property
    def event(self) -> str:
        """FEWS acts only on a code that has a dot."""
        return f"{PREFIX}.{self.key}{self.suffix}"


NO_DATA, CLEAR = Alert("NoData", "No data", "808080"), Alert("Clear", "No alert", "2CA02C")
_BY_STATUS = [
    Alert("Status2", "Wider band: input is missing, stale or suspect", "6BAED6", Status.DEGRADED - 0.5),
    Alert("Status3", "No band: the raw forecast", "2166AC", Status.RAW - 0.5),
    Alert("Status4", "No forecast: this is no all-clear", "252525", Status.MISSING - 0.5),
]
# Its events are not the warning's, which every run logs anew.
_LOWERED = Alert("RawAlertLowered", "The raw forecast passes a threshold, at a low chance", "9E7BC4", 0.5, "_NAME")


def flood_alerts(plan: ConfigurationPlan) -> dict[str, Alert]:
    """By threshold, in order of severity: the order of their levels at most locations."""
    above: Counter[tuple[str, str]] = Counter()
    for group in plan.groups:
        above.update(dict.fromkeys(combinations(reversed(group.results.thresholds), 2), len(group.locations)))
    waiting = list(dict.fromkeys(name for group in plan.groups for name in group.results.thresholds))
    count, chance, alerts = len(waiting), plan.host.alert_probability, dict[str, Alert]()
    while waiting:
        name = min(waiting, key=lambda one: sum(above[one, other] for other in waiting))
        waiting.remove(name)
        colour = _HEAT[len(alerts) * len(_HEAT) // max(count, len(_HEAT))]
        alerts[name] = Alert(f"Chance_{slug(name)}", f"{name}: chance of {chance:g} or more", colour, chance)
    return alerts


def all_alerts(plan: ConfigurationPlan) -> list[Alert]:
    """From the least severe up. A bad status must not hide a flood."""
    floods = flood_alerts(plan)
    return [*_BY_STATUS, *[_LOWERED] * bool(floods), *floods.values()]


def borrowed_levels(plan: ConfigurationPlan) -> dict[Alert, str]:
    """The region's warning level for each flood alert; none if one of them has no level that means the same.

    A threshold has its namesake's, or else that of the threshold below, which it implies. The levels that FEWS
    generates for a region without a file are bare numbers, so the lowest serves any alert.
    """
    if plan.region is None or plan.host.own_levels:
        return {}
    files, theirs, floods = plan.region.files, RegionThresholds(plan.region), flood_alerts(plan)
    generated = [] if files.of_kind("thresholdWarningLevels") else files.used_levels(("up",)) or files.used_levels()
    lowest, borrowed = min(generated, key=lambda name: (len(name), name), default=""), dict[Alert, str]()
    for group in plan.groups:
        level = ""
        for name in group.results.thresholds:
            if level := theirs.warning_level(name) or level:
                borrowed[floods[name]] = level
    if lowest:
        return dict.fromkeys(all_alerts(plan), lowest) | borrowed
    return borrowed if len(borrowed) == len(floods) else {}


def level_ids(plan: ConfigurationPlan) -> dict[Alert, str]:
    """Our own levels can only go above the region's, so beside borrowed ones only "No forecast" gets one."""
    borrowed = borrowed_levels(plan)
    return {alert: alert.id for alert in (_BY_STATUS[-1:] if borrowed else all_alerts(plan))} | borrowed


def _own_levels(plan: ConfigurationPlan) -> list[Alert]:
    """The level for missing data holds for all series, so a region that is at hand keeps its own choice."""
    if plan.region is None:
        return [NO_DATA, CLEAR, *all_alerts(plan)]
    theirs = {level.get("id") for level in plan.region.files.all("thresholdWarningLevel")}
    wanted = [alert for alert, level in level_ids(plan).items() if level == alert.id and level not in theirs]
    return wanted if theirs or not wanted else [CLEAR, *wanted]


def warning_levels(plan: ConfigurationPlan) -> Element:
    """Without a level of its own, a series that is missing altogether would show as all clear."""

    def level(alert: Alert) -> Element:
        whole, corner = _icon_names(alert)
        look = fields(
            color=alert.colour, iconName=whole, historicOverlayIconName=corner, forecastOverlayIconName=corner
        )
        tag = "missingDataThreshold" if alert == NO_DATA else "thresholdWarningLevel"
        return node(tag, look, id=alert.id, name=alert.name)

    return node("thresholdWarningLevels", map(level, _own_levels(plan)))


def _icon_names(alert: Alert) -> tuple[str, str]:
    return f"riverband_{alert.colour.lower()}.png", f"riverband_{alert.colour.lower()}_corner.png"


def icon_files(plan: ConfigurationPlan) -> Iterator[tuple[str, bytes]]:
    """Each icon's path and content."""
    for alert in _own_levels(plan):
        for name, corner in zip(_icon_names(alert), (False, True), strict=True):
            yield f"IconFiles/{name}", icon(alert.colour, corner=corner)


def thresholds(plan: ConfigurationPlan) -> Element:
    """One threshold for each alert."""
    ids = level_ids(plan)
    levels = [
        node("levelThreshold", fields(upWarningLevelId=ids.get(alert, "")), id=alert.id, name=alert.name)
        for alert in all_alerts(plan)
    ]
    group = node("thresholdGroup", node("defaultThreshold", shortName=CLEAR.name), levels, id=PREFIX, name=PREFIX)
    return node("thresholdGroups", group)


def value_sets(plan: ConfigurationPlan) -> Element:
    """For the status and for each other alert, one set that raises events and one that colours the map and the plots.

    Qualifiers count when FEWS matches a value set, so each threshold needs its own.
    """
    floods, sets = flood_alerts(plan), []
    lowered = {name: _LOWERED._replace(suffix=f"_{slug(name)}") for name in floods}
    watched: dict[Alert | None, list[tuple[TimeSeriesSet, TimeSeriesSet, LocationSet]]] = {}
    for group in plan.groups:
        results = group.results
        own = [*(kind[name] for kind in (floods, lowered) for name in results.thresholds), None]
        for alert, series, plotted in zip(own, results.alerts, results.watched, strict=True):
            watched.setdefault(alert, []).append((series, plotted, group))
    for alert in (None, *floods.values(), *lowered.values()):
        key, alerts = (alert.key + alert.suffix, [alert]) if alert else ("Status", _BY_STATUS)
        raising = [_ahead(plan, series, group, start=-1) for series, _, group in watched[alert]]
        shown = [series_set(plotted, group.id, hours=(0, 0)) for _, plotted, group in watched[alert]]
        remark = comment("The map looks as far ahead as its filter. This period only keeps events from being doubled.")
        sets.append(node("thresholdValueSet", _values(alerts, events=True), raising, id=f"{PREFIX}_{key}"))
        sets.append(node("thresholdValueSet", _values(alerts, events=False), remark, shown, id=f"{PREFIX}_{key}.map"))
    return node("thresholdValueSets", sets)


def _values(alerts: Iterable[Alert], *, events: bool) -> Iterator[Element]:
    for alert in alerts:
        event = alert.event if events else ""
        texts = fields(levelThresholdId=alert.id, value=f"{alert.above:g}", upActionLogEventTypeId=event)
        yield node("levelThresholdValue", texts)


def _ahead(plan: ConfigurationPlan, series: TimeSeriesSet, group: LocationSet, start: int = 0) -> Element:
    return series_set(series, group.id, hours=(start, max(_LEAST_REACH, 2 * plan.horizon(group))))


def filters(plan: ConfigurationPlan) -> Element:
    """The map shows the icons of the series in the selected filter."""
    sets = [_ahead(plan, series, group) for group in plan.groups for series in group.results.watched]
    shown = node("filter", node("validationIconsVisible", "false"), sets, id=PREFIX, name="Riverband alerts")
    return node("filters", shown, version="1.1")


def icon(colour: str, *, corner: bool) -> bytes:
    """A PNG of a dot, or of a corner to lay over another icon. Uncompressed, it is the same on every machine."""

    def painted(x: int, y: int) -> bool:
        return x - y >= _SIZE // 2 if corner else (x - 7.5) ** 2 + (y - 7.5) ** 2 <= 49

    rows = b"".join(bytes([0, *(painted(x, y) for x in range(_SIZE))]) for y in range(_SIZE))
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", _SIZE, _SIZE, 8, 3, 0, 0, 0),  # eight bits a pixel, into a palette
        b"PLTE": bytes.fromhex(colour * 2),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(rows, 0),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4) for name, data in chunks.items()
    )
