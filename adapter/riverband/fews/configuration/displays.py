"""What the forecaster sees: the plots, and the branch of the forecast tree that runs riverband and opens its pages."""

import posixpath
import re
from collections.abc import Iterator
from functools import partial

from riverband.fews.configuration.alerts import flood_alerts
from riverband.fews.configuration.elements import (
    LEAP_YEAR_HOURS,
    Content,
    TimeSeriesSet,
    fields,
    node,
    period,
    series_set,
)
from riverband.fews.configuration.host import PREFIX, ROOT_FOLDER
from riverband.fews.configuration.modules import MONITOR, REFIT
from riverband.fews.configuration.plan import FORECAST, ConfigurationPlan, LocationSet, Quantiles, SeasonalOutputs
from riverband.forecasting.products import quantile_name
from riverband.formats.xml import Element

_BLUES = ("C6DBEF", "9ECAE1", "6BAED6")  # from the widest band in
_INNER_BANDS = (0.1, 0.25)
_NAVY, _GREY = "08306B", "737373"
_SEASONAL_PERIODS = ("T10", "T100")
_LEAST_PAST = 48  # hours
_TALL, _LOW = "400", "200"  # plot weights, which the web client also takes for the least height in pixels
_BROWSER = "web browser display"


def display_groups(plan: ConfigurationPlan) -> Element:
    """A plot for each group of locations, and a display of it for each location."""
    colours = {name: alert.colour for name, alert in flood_alerts(plan).items()}
    plots, folders = [], dict[str, list[Element]]()
    for group in plan.groups:
        for title, hours, subplots in _views(plan, group, colours):
            plots.append(node("plot", subplots, id=f"{group.id}_{title.replace(' ', '_')}"))
            folders.setdefault(title, []).extend(
                node(
                    "display",
                    period("relativeViewPeriod", *hours),
                    fields(locationId=location, plotId=plots[-1].get("id", "")),
                    name=plan.sites[location].station.title,
                )
                for location in group.locations
            )
    groups = [node("displayGroup", _by_name(displays), name=title) for title, displays in folders.items()]
    return node("displayGroups", plots, node("displayGroup", groups, name=PREFIX, id=PREFIX), version="1.0")


def _by_name(displays: list[Element]) -> list[Element]:
    return sorted(displays, key=lambda display: display.get("name", ""))


def _views(
    plan: ConfigurationPlan, group: LocationSet, colours: dict[str, str]
) -> Iterator[tuple[str, tuple[float, float], Content]]:
    results, where = group.results, group.id
    hours = (-max(_LEAST_PAST, plan.horizon(group)), plan.horizon(group))
    line = partial(_line, where)
    readings = partial(line, group.sources.readings, "Readings", "000000")
    raw = [line(one, "Raw forecast", _GREY, "dashed") for one in group.sources.forecasts if not one.ensemble]

    def chances(series: tuple[TimeSeriesSet, ...], label: str) -> Element | None:
        lines = [line(one, f"{label} {one.qualifiers[0]}", colours[one.qualifiers[0]]) for one in series]
        return node("subplot", fields(plotWeight=_LOW), lines, min="0", max="1") if lines else None

    fan = _fan(where, results.quantiles, [readings(), raw])
    above, crossing = (results.exceedance, "Chance above"), (results.crossing, "Chance by then of crossing")
    yield "Bands", hours, [fan, chances(*crossing), chances(*above), _status(where, results.status)]
    if results.stages:
        yield "Stages", hours, [_fan(where, results.stages), _status(where, results.status)]
    if results.traces and results.crest and results.crest_hours:
        traces = node("subplot", fields(plotWeight=_TALL), line(results.traces, "", _BLUES[-1]), readings())
        yield "Traces", hours, [traces, chances(*crossing)]
        yield "Crest so far", hours, [_fan(where, results.crest), _fan(where, results.crest_hours)]
    if group.outlook:
        yield "Flood season", (0, LEAP_YEAR_HOURS), _season(where, group.outlook, colours)


def _line(where: str, series: TimeSeriesSet, label: str, colour: str, style: str = "solid") -> list[Element]:
    """Only without <line> around it can a line follow the areas, and the web client draws in the order given."""
    texts = fields(color=colour, lineStyle=style, visibleInLegend="" if label else "false", label=label)
    return [*texts, series_set(series, where)]


def _area(
    where: str, low: TimeSeriesSet, high: TimeSeriesSet, label: str, colour: str, opaqueness: int = 100
) -> Element:
    texts = fields(color=colour, opaquenessPercentage=str(opaqueness), label=label)
    return node("area", texts, series_set(low, where), series_set(high, where))


def _fan(where: str, quantiles: Quantiles, lines: Content = None) -> Element:
    """Later areas are painted over earlier ones, so the widest comes first."""
    series = dict(zip(quantiles.levels, quantiles.series, strict=True))
    middle = min(series, key=lambda level: abs(level - 0.5))
    areas = [
        _area(where, series[low], series[high], f"{quantile_name(low)} to {quantile_name(high)}", colour)
        for (low, high), colour in zip(_bands(quantiles.levels), _BLUES, strict=False)
    ]
    median = _line(where, series[middle], "Median" if middle == 0.5 else quantile_name(middle), _NAVY, "solid;thick")
    return node("subplot", fields(plotWeight=_TALL), areas, median, lines)


def _bands(levels: tuple[float, ...]) -> list[tuple[float, float]]:
    """The widest band, and within it those nearest to 80 % and 50 %."""
    below, above = [level for level in levels if level < 0.5], [level for level in levels if level > 0.5]
    if not below or not above:
        return [(levels[0], levels[-1])] if len(levels) > 1 else []
    bands = [(levels[0], levels[-1])]
    for tail in _INNER_BANDS:
        low, high = min(below, key=lambda one: abs(one - tail)), min(above, key=lambda one: abs(1 - one - tail))
        if bands[-1][0] < low and high < bands[-1][1]:
            bands.append((low, high))
    return bands


def _status(where: str, status: TimeSeriesSet) -> Element:
    bars = _line(where, status, "Status (0 is normal)", _GREY, "bar")
    return node("subplot", fields(plotWeight=_LOW), bars, min="0", max="4")


def _season(where: str, outlook: SeasonalOutputs, colours: dict[str, str]) -> Content:
    def subplot(rows: list[tuple[str, list[TimeSeriesSet], str]]) -> Element | None:
        lines, areas = [], []
        for label, (update, low, high, usual), colour in rows:
            lines += [_line(where, update, label, colour), _line(where, usual, f"{label}, usually", colour, "dashed")]
            areas.append(_area(where, low, high, f"{label}, band", colour, 25))
        return node("subplot", fields(plotWeight=_TALL), areas, lines) if rows else None

    periods = zip(_SEASONAL_PERIODS, (_BLUES[-1], _NAVY), strict=True)
    levels = subplot([(name, outlook.levels[name], colour) for name, colour in periods])
    chances = subplot([(f"Chance above {name}", row, colours[name]) for name, row in outlook.chances.items()])
    return [levels, chances, _status(where, outlook.status)]


def page_addresses(plan: ConfigurationPlan) -> dict[str, str]:
    """Where a forecaster's own computer finds the briefing, and with a memory the monitor's page."""
    briefing = plan.host.briefing_url or _file_address(plan.host.briefing_page)
    monitor = {MONITOR: f"{briefing.rpartition('/')[0]}/monitor/report.html"} if plan.host.memory else {}
    return {FORECAST: briefing} | monitor


def _file_address(path: str) -> str:
    if not re.match(r"/|\$|[A-Za-z]:", path):
        path = posixpath.normpath(f"$REGION_HOME$/{ROOT_FOLDER}/forecast/{path}")
    path = re.sub(r"[#?%\[\]]", lambda match: f"%{ord(match[0]):X}", path)
    return f"file:{path}" if path.startswith("//") else f"file:///{path.lstrip('/')}"


def topology_group(plan: ConfigurationPlan) -> Element:
    """Every run is on the server, where the program is. FEWS offers the modifiers of the selected node's workflow."""
    pages = page_addresses(plan)

    def leaf(key: str, name: str, **texts: str) -> Element:
        return node("node", fields(**texts, localRun="false"), id=f"{PREFIX}_{key}", name=name)

    shown = {"filterId": PREFIX, "displayGroupId": PREFIX, "defaultModifierId": PREFIX}
    duty = [
        leaf("Run", "Bands and alerts", workflowId=FORECAST, **shown),
        leaf("Briefing", "Briefing", mainPanel=_BROWSER, url=pages[FORECAST]),
    ]
    upkeep = [leaf("Refit", "Refit the model", workflowId=REFIT)]
    if MONITOR in pages:
        upkeep.append(leaf("Monitor", "Check the bands", workflowId=MONITOR, mainPanel=_BROWSER, url=pages[MONITOR]))
    branches = [
        node("nodes", duty, id=f"{PREFIX}_Duty", name="Forecast"),
        node("nodes", upkeep, id=f"{PREFIX}_Upkeep", name="Maintenance"),
    ]
    return node("topologyGroup", node("group", branches, id=PREFIX))


def topology(_: ConfigurationPlan) -> Element:
    """A group shows only where the region's one Topology.xml names it."""
    return node("topology", node("nodes", node("groupId", PREFIX), id=PREFIX, name=PREFIX))
