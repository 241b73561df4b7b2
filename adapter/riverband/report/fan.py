"""The fan chart of a live forecast, as a picture."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.dates import date2num

from riverband.errors import RiverbandError
from riverband.files import replacing
from riverband.forecasting.location import LocationOutput
from riverband.notes import Status
from riverband.report.charts import Axis, date
from riverband.report.hydrograph import Chance, Hydrograph, chances
from riverband.report.page import BLUE, GREY, INK, ORANGE, VERMILION, figure, label_dates
from riverband_models.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12
_MOST_PATHS = 30
_KINDS = ("png", "svg", "pdf")
_SHADES = ("#e0edf6", "#b3d4e9", "#7db7d9")
_CAUTIONS = {
    Status.EXTRAPOLATED: "beyond what was fitted",
    Status.DEGRADED: "simpler model: an input is missing, old or in doubt",
    Status.RAW: "raw forecast: not calibrated",
    Status.MISSING: "steps without a forecast",
}


def draw_fans(path: Path, results: Sequence[LocationOutput]) -> None:
    """Write the fan charts to a picture file."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _KINDS:
        raise RiverbandError(f"{path}: a chart's name must end in .png, .svg or .pdf")
    with figure(), replacing(path) as temporary:  # the style holds for saving too
        fan_figure(results).savefig(temporary, format=kind, dpi=120)


def fan_figure(results: Sequence[LocationOutput]) -> "Figure":
    """Draw a panel a location. Of many locations, those most likely to cross a threshold are drawn."""
    shown = list(results)
    if len(shown) > MOST_PANELS:
        shown = sorted(shown, key=_highest_chance, reverse=True)[:MOST_PANELS]
    columns = 1 if len(shown) < 3 else 2
    rows = math.ceil(len(shown) / columns)
    with figure(10.5 if columns == 1 else 18, 4.2 * rows + 0.7) as drawing:
        legend = {}
        for place, result in enumerate(shown, 1):
            axes = drawing.add_subplot(rows, columns, place)
            _draw(axes, result)
            legend.update({label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)})
        if len(shown) < len(results):
            drawing.suptitle(f"{len(shown)} of {len(results)} locations, those most likely to cross a threshold first")
        drawing.legend(legend.values(), legend, loc="outside lower center", ncols=7 * columns)
    return drawing


def _highest_chance(result: LocationOutput) -> float:
    return max((one.value for one in chances(result.products) if one.value >= 0), default=0)


def _days(times: Ints) -> Floats:
    return np.asarray(date2num(times.astype("datetime64[s]")))  # type: ignore[no-untyped-call]


def _draw(axes: "Axes", result: LocationOutput) -> None:
    products, header, graph = result.products, result.header, Hydrograph.of(result)
    days, axis = _days(graph.times), graph.axis()
    marker = "o" if len(days) < 4 else ""
    for (width, (low, high)), shade in zip(graph.bands.items(), _SHADES[-len(graph.bands) :], strict=False):
        if len(days) > 1:
            axes.fill_between(days, low, high, color=shade, lw=0, label=f"{width:g} % band")
        else:
            axes.vlines(days, low, high, color=shade, lw=14, label=f"{width:g} % band")
    paths, name = graph.some_paths(_MOST_PATHS)
    if paths.size:
        colour = GREY if graph.path_name == "Traces" else ORANGE
        axes.plot(days, paths, color=colour, linewidth=0.6, alpha=0.5)[0].set_label(name)
    axes.plot(days, graph.median, color=BLUE, marker=marker, label="Median")
    axes.plot(days, graph.raw, color=ORANGE, linestyle="--", marker=marker, label="Raw forecast")
    if graph.readings.times.size:
        past = graph.readings
        axes.plot(_days(past.times), past.values, color=INK, marker=".", markersize=5, linewidth=1, label="Readings")
    if graph.doubted.times.size:
        axes.plot(_days(graph.doubted.times), graph.doubted.values, "x", color=VERMILION, label="Doubted readings")
    axes.axvline(float(_days(products.issue_time[:1])[0]), color=GREY, linewidth=1, linestyle=":")
    axes.set_ylim(axis.low - 0.02 * (axis.high - axis.low), axis.high)
    axes.set_yticks([at for at, _ in axis.ticks], [text for _, text in axis.ticks])
    _draw_levels(axes, chances(products), axis)
    name = f"{header.station_name} ({products.location})" if header.station_name else products.location
    cautions = [text for status, text in _CAUTIONS.items() if (products.status == status).any()]
    remarks = [line for line in ("; ".join(cautions).capitalize(), _cut_off(graph, axis)) if line]
    axes.set_title(f"{name}, issued {date(graph.issue_time, '%Y-%m-%d %H:%M')} UTC", pad=6 + 12 * len(remarks))
    axes.annotate("\n".join(remarks), (0, 1), (0, 4), "axes fraction", "offset points", color=VERMILION, fontsize=9)
    axes.set(xlabel="Time (UTC)", ylabel=axis.label)
    label_dates(axes, 9)
    axes.margins(x=0.02)


def _cut_off(graph: Hydrograph, axis: Axis) -> str:
    """How high the things reach that leave the frame."""
    things = {f"{width:g} % band": high for width, (_, high) in graph.bands.items()}
    things |= {"raw forecast": graph.raw, "doubted readings": graph.doubted.values}
    things[graph.path_name.lower()] = graph.paths.ravel()
    tops = {name: np.fmax.reduce(values, initial=-np.inf) for name, values in things.items()}
    above = [f"{name} {axis.text(top)}" for name, top in tops.items() if top > axis.high]
    return f"↑ Above the chart: {'; '.join(above)}" if above else ""


def _draw_levels(axes: "Axes", levels: list[Chance], axis: Axis) -> None:
    """Each level's line, and its chance beside the chart. The labels are moved apart, and keep their order."""
    gap = min(0.125, 1 / max(len(levels), 1))
    heights = [axis.share(one.level) if one.level == one.level else 1.0 for one in levels]
    for k in range(len(heights)):
        heights[k] = max(heights[k], heights[k - 1] + gap if k else gap / 2)
    for k in reversed(range(len(heights))):
        heights[k] = min(heights[k], heights[k + 1] - gap if k + 1 < len(heights) else 1 - gap / 2)
    for one, height in zip(levels, heights, strict=True):
        side = "↑ " if one.level > axis.high else "↓ " if one.level < axis.low else ""
        text = f"{side}{one.name} ({axis.text(one.level)})\n{one.words(lambda time: date(time, '%d %b %H:%M'))}"
        drawn = axis.low <= one.level <= axis.high
        if drawn:
            axes.axhline(one.level, color=VERMILION, linewidth=1)
        pointer = {"arrowstyle": "-", "color": VERMILION, "linewidth": 0.6, "relpos": (0, 0.5)} if drawn else None
        anchor = (1, one.level if drawn else axis.high)
        axes.annotate(
            text, anchor, (1.03, height), ("axes fraction", "data"), "axes fraction", pointer,
            annotation_clip=False, va="center", color=VERMILION, fontsize=9,
        )  # fmt: skip
