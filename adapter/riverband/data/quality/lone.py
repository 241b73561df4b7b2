"""Faults that are over: the readings left the river's course at once, and came back to it at once."""

import numpy as np

from riverband.data.quality.gauge import NEARBY, NEVER, Doubt, Gauge
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_TIMES_USUAL = 8.03  # not a round number, so that rounded readings make no ties
_TIMES_USUAL_ALONE = 20.03  # where no ratio of flows and no record backs it up
_COARSE = 3 * HOUR  # with longer steps, a true flood may show in one reading alone


def lone_faults(gauge: Gauge, levels: Ints, usual: Floats) -> list[Doubt]:
    """Those that begin at one of the `levels`, before which the river moved by `usual` a step."""
    abrupt = np.abs(gauge.moves[levels]) > np.where(gauge.levels[levels] == 0, 3.03, _TIMES_USUAL) * usual
    widest = 2 if gauge.step > HOUR else 4
    found = []
    for level, calm in zip(levels[abrupt].tolist(), usual[abrupt].tolist(), strict=True):
        before, *course = gauge.levels[level - 1 : level + widest + 1].tolist()
        jump = course[0] - before
        for width, after in enumerate(course[1:], 1):
            if (after - before) / jump < 0.5 or not course[0]:
                if doubt := _judged(gauge, level, width, calm):
                    found.append(doubt)
                break
    return found


def _judged(gauge: Gauge, level: int, width: int, usual: float) -> Doubt | None:
    first, end = gauge.edges[[level, level + width]]
    times = gauge.times
    before, value, after = gauge.levels[[level - 1, level, level + width]].tolist()
    if times[first] - times[first - 1] > min(3 * gauge.step, 3 * DAY) or (width > 1 and end - first > 2 * width):
        return None
    rise, size, drift = value > before, min(abs(value - before), abs(value - after)), abs(after - before)
    if (after - value) * (before - value) <= 0 or not _is_large(gauge, before, value, after, usual):
        return None
    # The crest of a flood has a rising limb before it, and leaves a recession behind.
    earlier = gauge.levels[max(level - 3, 0) : level - 1]
    earlier = earlier[gauge.starts[max(level - 3, 0) : level - 1] >= times[first] - NEARBY]
    approach = float(np.abs(earlier[[0, -1]] - before).min()) if earlier.size else 0.0
    if value and (drift > size / 3 or approach > size / 5 or (rise and drift > 3 * usual + size / 200)):
        return None
    coarse_rise = rise and gauge.step > _COARSE
    if coarse_rise and (width > 1 or (not gauge.bounds.signed and (after > 1.2 * before or approach > before / 3))):
        return None
    ordinary = gauge.ordinary_flow(np.array([before, after]))
    seen = gauge.scaled(np.array([before, value]), ordinary)
    early = coarse_rise and first > 1 and times[first] - times[first - 2] <= 2 * DAY  # as a model's flood may be
    modelled = gauge.scaled(gauge.hindcasts[first - 1 - early : end], ordinary)
    shared = ((modelled - (np.fmin.accumulate(modelled) if rise else modelled[0])) / (seen[1] - seen[0]) > 0.25).any()
    if (shared and (value or gauge.bounds.low <= 0)) or gauge.is_habit(level):
        return None
    oldest = times[first] - (8 * DAY if gauge.step >= DAY and value and not rise else NEARBY)
    reason = f"{'a lone spike' if rise else 'a dropout'} between {before:.6g} and {after:.6g}"
    return Doubt(int(times[first]), int(times[end - 1]), value, reason, int(times[end]), NEVER, int(oldest))


def _is_large(gauge: Gauge, before: float, value: float, after: float, usual: float) -> bool:
    size, unsigned, rise = min(abs(value - before), abs(value - after)), not gauge.bounds.signed, value > before
    if unsigned and min(before, after) <= 0:  # a dry bed does fill for an hour
        return False
    if unsigned and (value > 3 * before if rise else value < min(before, after) / 3):
        return size > gauge.spread / (2 if rise else 20)
    if unsigned and rise and gauge.step > 2 * _COARSE:
        return False
    sharp = gauge.step <= _COARSE and gauge.bounds.is_known
    return size > gauge.spread / 2 and (sharp or size > _TIMES_USUAL_ALONE * usual > 0)
