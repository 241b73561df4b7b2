"""The change of a location's forecast since the run before."""

from math import isclose, isnan, nan
from typing import NamedTuple

import numpy as np

from riverband.data.memory.answers import Answer
from riverband.report.briefing.assessment import Assessment
from riverband.report.hydrograph import median_of
from riverband.units import factor
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY

_JUST_ENDED = DAY
_CHANCE = 0.1  # a smaller change of a chance is not pointed out
_CREST, _CREST_OF_BAND = 0.1, 0.25  # nor one of the crest that is below both these shares, of itself and of its band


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
