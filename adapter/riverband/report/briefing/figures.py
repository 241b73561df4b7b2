"""The briefing's fan charts, and its map: the locations alone, since the page has no network for a background."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from math import cos, floor, isfinite, log10, radians
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverband.formats.options import ReadOptions
from riverband.notes import NoteSink, quirks_to
from riverband.report.briefing.assessment import Change
from riverband.report.charts import Chart, time_axis
from riverband.report.hydrograph import JUDGED_BAND, Hydrograph
from riverband.series import Header
from riverband_models.arrays import Floats, Ints

_FEW_STEPS = 6
WIDTH, HEIGHT, _MARGIN = 440, 280, 26
_KM_PER_DEGREE = 111.2
_MOST_LABELS, _LABEL_LENGTH, _LETTER, _LINE = 10, 22, 6.5, 13


class Detail(NamedTuple):
    """The most that a chart draws, which bounds the size of the page."""

    steps: int
    paths: int


FULL, BRIEF = Detail(96, 20), Detail(20, 3)


def fan_chart(graph: Hydrograph, change: Change | None, zone: tzinfo | None, detail: Detail) -> Chart:
    """The readings, the bands, the raw forecast and that of the run before."""
    x = time_axis(graph.start, int(graph.readings.times.max(initial=graph.times[-1])), zone)
    chart = Chart("Forecast", x, graph.axis(), wide=True, cut=True)
    steps = _thinned(graph.median, detail.steps)
    times, count, main = graph.times[steps], np.count_nonzero(np.isfinite(graph.median)), graph.main_band
    for width, (low, high) in graph.bands.items():
        style = "blue" if width == main else "blue faint" if width > JUDGED_BAND else "blue strong"
        draw = chart.band if count > 1 else chart.whiskers
        draw(times, low[steps], _crests(high, steps), style, f"{width:g} % band")
    if graph.paths.size:
        paths, name = graph.some_paths(detail.paths)
        chart.lines(times, paths[steps], f"{'grey' if graph.path_name == 'Traces' else 'orange'} thin faint", name)
    chart.levels(graph.levels)
    chart.moment(graph.issue_time, "issued")
    if change and change.times.size:
        earlier = _thinned(change.median[change.times <= times[-1]], detail.steps)
        draw_line = chart.line if len(earlier) > 1 else chart.dots
        draw_line(change.times[earlier], change.median[earlier], "purple dotted", "Last run's median")
    raw = _thinned(graph.raw, detail.steps)
    chart.line(graph.times[raw], graph.raw[raw], "orange dashed", "Raw forecast")
    if graph.bands:
        chart.line(times, graph.median[steps], "blue", "Median")
    if count <= _FEW_STEPS:  # the lines between them are only drawn, not forecast
        chart.dots(times, graph.median[steps], "blue" if graph.bands else "orange")
    kept = _thinned(graph.readings.values, detail.steps)
    past, values = graph.readings.times[kept], graph.readings.values[kept]
    if past.size:
        chart.line(past, values, "ink", "Readings")
        chart.dots(past[-1:], values[-1:], "ink")
    if graph.doubted.times.size:
        kept = _thinned(graph.doubted.values, detail.steps)
        chart.dots(graph.doubted.times[kept], graph.doubted.values[kept], "doubted", "Doubted readings")
    return chart


def _thinned(values: Floats, most: int) -> Ints:
    """About `most` places: the first, the last, and the highest of each stretch between, so that no crest is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    length = -(-len(values) // most)
    padded = np.full(-(-len(values) // length) * length, -np.inf)
    np.fmax(values, -np.inf, out=padded[: len(values)])
    highest = padded.reshape(-1, length).argmax(axis=1) + np.arange(0, len(padded), length)
    return np.array(sorted({0, *highest.tolist(), len(values) - 1}))


def _crests(edge: Floats, steps: Ints) -> Floats:
    """A band's upper edge at some steps, each as high as the steps nearest to it, so that thinning never lowers it."""
    if len(steps) == len(edge):
        return edge
    return np.asarray(np.fmax.reduceat(edge, np.append(0, (steps[:-1] + steps[1:]) // 2 + 1)))


class MapSite(NamedTuple):
    """Where a location is."""

    x: float
    y: float
    in_degrees: bool
    name: str = ""


class Point(NamedTuple):
    """A location on the map."""

    rank: int  # its place in the list, from 0
    x: float
    y: float
    label: str
    label_left: bool


class Map(NamedTuple):
    """The points, least dangerous first so that the others lie on top, and a scale bar where the units are known."""

    points: list[Point]
    scale_km: float
    scale_length: float


def site_of(header: Header) -> MapSite | None:
    """A header's position. Hosts write 0, 0 for one that they do not know."""
    for x, y, in_degrees in ((header.longitude, header.latitude, True), (header.x, header.y, False)):
        if x is not None and y is not None and (x or y):
            return MapSite(x, y, in_degrees)
    return None


def read_sites(path: Path, notify: NoteSink) -> Mapping[str, MapSite]:
    """The positions, and any names, in a table. They are taken as degrees if they all can be."""
    from riverband.formats.tabular.columns import read_columns

    required = {"location": (), "x": ("longitude", "lon", "long", "easting"), "y": ("latitude", "lat", "northing")}
    table = read_columns(path, ReadOptions(warn=quirks_to(notify)), required=required, text=("location",))
    table = table.dropna(subset=["x", "y"])
    in_degrees = bool((table["x"].abs() <= 360).all() and (table["y"].abs() <= 90).all())
    names = table["name"].fillna("").astype(str) if "name" in table else [""] * len(table)
    rows = zip(table["location"], table["x"], table["y"], names, strict=True)
    return {location: MapSite(x, y, in_degrees, name) for location, x, y, name in rows}


def draw_map(sites: Sequence[MapSite | None], labels: Sequence[str]) -> Map | None:
    """Lay out the locations, which come in their rank. Where two systems of coordinates meet, the commoner is drawn."""
    known = {rank: site for rank, site in enumerate(sites) if site and isfinite(site.x + site.y)}
    in_degrees = 2 * sum(site.in_degrees for site in known.values()) >= len(known)
    known = {rank: site for rank, site in known.items() if site.in_degrees == in_degrees}
    if not known:
        return None
    x, y = np.array([site[:2] for site in known.values()], float).T
    if in_degrees:
        x = min(((x + 180) % 360 - 180, x % 360), key=np.ptp)  # a network may lie across the date line
        x, y = x * _KM_PER_DEGREE * cos(radians((y.min() + y.max()) / 2)), y * _KM_PER_DEGREE
    size = max(np.ptp(x) / (WIDTH - 2 * _MARGIN), np.ptp(y) / (HEIGHT - 2 * _MARGIN)) or 0.1  # of one unit of the map
    across = (WIDTH / 2 + (x - (x.min() + x.max()) / 2) / size).round(1).tolist()
    down = (HEIGHT / 2 - (y - (y.min() + y.max()) / 2) / size).round(1).tolist()
    most = _MOST_LABELS if len(known) <= 100 else 3  # more would hide a dense network
    points, taken = list[Point](), list[tuple[float, float, float]]()
    for rank, at_x, at_y in zip(known, across, down, strict=True):
        label = labels[rank] if len(points) < 3 * most and len(taken) < most else ""
        label = label[: _LABEL_LENGTH - 1] + "…" if len(label) > _LABEL_LENGTH else label
        length = 10 + _LETTER * len(label)
        left = at_x + length > WIDTH
        start, end = (at_x - length, at_x + 6) if left else (at_x - 6, at_x + length)
        if label and any(start < b and a < end and abs(at_y - c) < _LINE for a, b, c in taken):
            label = ""
        taken += [(start, end, at_y)] * bool(label)
        points.append(Point(rank, at_x, at_y, label, left))
    power = 10.0 ** floor(log10(size * WIDTH / 4))
    km = power * max(step for step in (1, 2, 5) if step * power <= size * WIDTH / 4 * 1.001) if in_degrees else 0
    return Map(points[::-1], km, round(km / size, 1))
