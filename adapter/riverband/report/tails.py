"""The report that compares the six tails of the NQT."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riverband.evaluation.tails import ONE_IN, GaugeTails
from riverband.notes import Note
from riverband.report import page
from riverband.report.page import Provenance
from riverband_models.arrays import Floats, Ints
from riverband_models.transforms.gpd import Pot
from riverband_models.transforms.tail_comparison import TailComparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES = {
    "linear": (page.GREEN, "--"),
    "hyperbolic": (page.PURPLE, "-."),
    "bounded": (page.GREY, ":"),
    "pot": (page.SKY, "--"),
    "gam": (page.ORANGE, "-"),
    "gam-pot": (page.BLUE, "-"),
}
_MOST_POINTS = 80
_MOST_FLOODS = 5


def _spaced(scores: Floats) -> Ints:
    """Some of the points, evenly spaced in score: all of the rare ones and few of the crowd."""
    return np.unique(scores.searchsorted(np.linspace(scores[0], scores[-1], _MOST_POINTS)))


def draw_tails(axes: "Axes", comparison: TailComparison) -> None:
    """Values against normal scores: the sample, each tail that could be fitted, and the later floods."""
    values, scores, _ = comparison.sample
    floods = comparison.floods
    start, end = min(1.0, scores[-1] - 1), max([scores[-1] + 1.5, *(floods.scores[:1] + 0.5)])
    grid = np.linspace(start, end, 120)
    for tails, nqt in comparison.nqts.items():
        if nqt.tails == tails:
            colour, dashes = _LINES[tails]
            axes.plot(grid, nqt.inverse(grid), dashes, color=colour, label=tails)
    shown: Ints = np.flatnonzero(scores >= start)
    shown = shown[_spaced(scores[shown])]
    axes.plot(scores[shown], values[shown], ".", color=page.INK, markersize=4, label="readings")
    if floods.peaks.size:
        shown = _spaced(floods.scores[::-1])
        style: dict[str, Any] = {"color": page.VERMILION, "markersize": 4, "label": "later floods"}
        axes.plot(floods.scores[::-1][shown], floods.peaks[::-1][shown], "^", **style)
    axes.axhline(comparison.record, color=page.GREY, linewidth=0.8)
    # A heavy tail may leave the picture, so that the others can still be told apart.
    low = float(np.interp(start, scores, values))
    highest = max(float(nqt.inverse(grid)[-1]) for nqt in comparison.nqts.values())
    top = max([min(highest, low + 3.5 * (comparison.record - low)), *(low + 1.2 * (floods.peaks[:1] - low))])
    axes.set(xlim=(start, end), ylim=(low - 0.04 * (top - low), top))


def _tails_figure(comparison: TailComparison, units: str) -> str:
    with page.figure(5.4, 4.0) as figure:
        axes = figure.subplots()
        draw_tails(axes, comparison)
        axes.set(xlabel="Normal score", ylabel=f"Value{units}")
        axes.legend(loc="upper left")
        return page.data_uri(figure)


def _qq_figure(pot: Pot, units: str) -> str:
    expected, lower, upper = pot.qq()
    shown = _spaced(expected)
    with page.figure(5.4, 4.0) as figure:
        axes = figure.subplots()
        axes.fill_between(expected[shown], lower[shown], upper[shown], color=page.RULE, label="95 % limits")
        axes.plot(expected[[0, -1]], expected[[0, -1]], color=page.BLUE, label="perfect fit")
        axes.plot(expected[shown], pot.peaks[shown], "o", color=page.INK, markersize=3.5, label="flood peaks")
        span = max(pot.peaks[-1], expected[-1]) - pot.threshold
        axes.set_ylim(pot.threshold - 0.05 * span, pot.threshold + 1.3 * span)
        axes.set(xlabel=f"Peak that the GPD expects{units}", ylabel=f"Observed peak{units}")
        axes.legend(loc="upper left")
        return page.data_uri(figure)


def _day(time: np.datetime64) -> str:
    return str(time.astype("datetime64[D]"))


def _section(gauge: GaugeTails, notes: list[Note]) -> dict[str, Any]:
    comparison, units = gauge.comparison, f" ({gauge.units})" if gauge.units else ""
    rows = [
        {"tails": tails, "fitted": nqt.tails, "levels": gauge.levels(tails), "verdict": comparison.verdict(tails)}
        for tails, nqt in comparison.nqts.items()
    ]
    return {
        "gauge": gauge,
        "comparison": comparison,
        "units": units,
        "rows": rows,
        "warnings": [note.text for note in notes if note.location == gauge.location],
        "floods": list(zip(*comparison.floods, strict=True))[:_MOST_FLOODS],
        "tails_figure": _tails_figure(comparison, units),
        "qq_figure": _qq_figure(comparison.pot, units) if comparison.pot else "",
    }


def write_report(path: Path, gauges: list[GaugeTails], notes: list[Note], provenance: Provenance) -> None:
    """Write one page for all locations."""
    fitted = {gauge.location for gauge in gauges}
    page.write_page(
        path,
        "tails.html",
        sections=[_section(gauge, notes) for gauge in gauges],
        refused=[note for note in notes if note.location not in fitted],
        one_in=ONE_IN,
        day=_day,
        provenance=provenance,
    )
