"""Changes of unit or datum in an archive: from one reading on, the gauge stands differently against the model."""

import numpy as np

from riverband.data.quality.gauge import NEVER, Doubt, Gauge
from riverband.data.quality.jumps import unit_mix_up
from riverband_models.arrays import Floats
from riverband_models.durations import DAY

_MIN_READINGS, _MIN_SECONDS = 5, 2 * DAY
_MOST_TRIED = 20
_COMPARED = 90 * DAY


def shifts(gauge: Gauge, *, stage: bool) -> list[Doubt]:
    """Each stretch in other units that ends again, and each change that lasts, whose `until` is `NEVER`.

    Only a `stage` has a datum, or comes in feet. Such steps in a discharge are the work of a dam.
    """
    levels, moves = gauge.levels, gauge.moves
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.nan_to_num(np.log(levels / (levels - moves)), nan=0, posinf=0, neginf=0)
    found = []
    large = (np.abs(ratios) > np.log(3 if stage else 9)).nonzero()[0]
    large = large[np.abs(ratios[large]) > 10 * gauge.usual(np.abs(ratios), large)]
    ended = 0
    for level in large.tolist():
        if level <= ended or not (unit := unit_mix_up(ratios[level])):
            continue
        back = (np.abs(ratios[level:] + ratios[level]) < 0.15 * abs(ratios[level])).nonzero()[0]
        for end in (*(level + back[:3]).tolist(), len(levels)):
            if _holds(gauge, level, end, ratios[level], logarithms=True):
                found.append(_shift(gauge, level, end, f"a jump by a factor of {np.exp(ratios[level]):.3g}{unit}"))
                ended = end
                break
    large = (np.abs(moves) > gauge.spread / 2).nonzero()[0]
    large = large[np.abs(moves[large]) > 20 * gauge.usual(np.abs(moves), large)]
    if stage and gauge.model is not None and not found and len(large) <= _MOST_TRIED:
        lasting = [one for one in large.tolist() if _holds(gauge, one, len(levels), moves[one], logarithms=False)]
        found = [_shift(gauge, one, len(levels), f"a lasting jump by {moves[one]:.3g}") for one in lasting[-1:]]
    return found


def _holds(gauge: Gauge, level: int, end: int, jump: float, *, logarithms: bool) -> bool:
    """Whether nearly all errors of the model, up to the level `end`, are those from before the jump moved by it."""
    times, (first, last) = gauge.times, gauge.edges[[level, end]]
    if last - first < _MIN_READINGS or times[last - 1] - times[first] < _MIN_SECONDS:
        return False
    start = times.searchsorted(times[first] - _COMPARED)
    values, modelled = gauge.values[start:last], gauge.hindcasts[start:last]
    with np.errstate(divide="ignore", invalid="ignore"):
        values, modelled = (np.log(values), np.log(modelled)) if logarithms else (values, modelled)
        errors = (values if gauge.model is None else values - modelled) / jump
    before, after = _quartiles(errors[: first - start]), _quartiles(errors[first - start :])
    return bool(abs(after[1] - before[1] - 1) < 0.3 and after[0] - before[2] > 0.5)


def _quartiles(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return np.quantile(known, [0.25, 0.5, 0.75]) if len(known) >= _MIN_READINGS else np.full(3, np.nan)


def _shift(gauge: Gauge, level: int, end: int, reason: str) -> Doubt:
    first, last = int(gauge.starts[level]), int(gauge.times[gauge.edges[end] - 1])
    until = int(gauge.starts[end]) if end < len(gauge.starts) else NEVER
    return Doubt(first, last, float(gauge.levels[level]), reason, first, until, first)
