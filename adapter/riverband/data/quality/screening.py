"""All checks of one series of readings. Cheap tests on whole arrays pick the few readings that are looked at."""

import numpy as np

from riverband.data.quality.flat import flat_lines
from riverband.data.quality.gauge import FALL, LASTING_RISE, NEARBY, NEVER, RISE, Doubt, Gauge
from riverband.data.quality.jumps import CONTEXT, LONGEST, jumps, may_last, open_doubt
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_TIMES_USUAL_ERROR = 4.03
_MIN_STEPS = 24
_LONGEST_ERROR_JUMP = 2 * DAY
_TIMES_USUAL = 8.03  # not a round number, so that rounded readings make no ties
_TIMES_USUAL_ALONE = 20.03  # where no ratio of flows and no record backs it up
_COARSE = 3 * HOUR  # with longer steps, a true flood may show in one reading alone


def find_doubts(gauge: Gauge, since: int) -> list[Doubt]:
    """The proven faults, and the doubts that are open at some time from `since` on."""
    if not gauge.values.size:
        return []
    found = flat_lines(gauge, since) + (bare_zeros(gauge) if since < NEVER else [])
    levels, sizes = gauge.levels, np.abs(gauge.moves)
    large = sizes > gauge.spread / 4
    if gauge.bounds.signed:
        far = large & ((levels == 0) | (sizes > (gauge.spread / 2 or np.inf)))
    else:
        before = levels - gauge.moves
        far = ((levels < 0.8 * before) | (levels > 4 * before)) & (sizes > 0)
    chosen = (large | far).nonzero()[0]
    if not chosen.size:
        return found
    usual = gauge.usual(sizes, chosen)
    abrupt = sizes[chosen] > 3.03 * usual
    faults = lone_faults(gauge, chosen[abrupt], usual[abrupt]) if abrupt.any() else []
    chosen = chosen[far[chosen] | (sizes[chosen] > np.where(gauge.moves[chosen] < 0, 2.03, 5.03) * usual)]
    chosen = chosen[may_last(gauge, chosen, since, faults)] if chosen.size else chosen
    sudden = jumps(gauge, chosen, faults) if chosen.size else []
    seen = {one.first for one in sudden}
    return found + faults + sudden + [one for one in error_jumps(gauge, since) if one.first not in seen]


def bare_zeros(gauge: Gauge) -> list[Doubt]:
    """They are in doubt when a forecast starts high, unless the model's own past shows that it is as dry."""
    times, values, bounds = gauge.times, gauge.values, gauge.bounds
    if gauge.model is None or bounds.signed or gauge.levels.all():
        return []
    bare = times - np.maximum.accumulate(np.where(values == 0, -NEVER, times)) > CONTEXT
    if bounds.low <= 0 and bare.any():
        bare &= np.isnan(gauge.hindcasts)
    level = 0.0 if not bounds.is_known else bounds.mean if bounds.low > 0 else gauge.flood_on_dry_bed
    after, found = np.append(times, NEVER).tolist(), []
    for first, end in np.diff(bare, prepend=False, append=False).nonzero()[0].reshape(-1, 2).tolist():
        start = int(gauge.starts[gauge.edges.searchsorted(first, side="right") - 1])
        reason = "no flow, although the forecast has some"
        found.append(Doubt(start, after[end - 1], 0.0, reason, after[first], after[end], NEVER, FALL, raised_by=level))
    return found


def error_jumps(gauge: Gauge, since: int) -> list[Doubt]:
    """Those that may be open at some time from `since` on."""
    if gauge.model is None or gauge.step > 3 * HOUR or since - LONGEST > gauge.times[-1]:
        return []
    times = gauge.times
    first = times[max(times.searchsorted(since, side="right") - 1, 0)] - _LONGEST_ERROR_JUMP
    errors = gauge.values - gauge.hindcasts
    jumps = np.where(np.diff(times) <= gauge.step, np.diff(errors), np.nan)
    sizes, moves = np.abs(jumps), np.abs(np.diff(gauge.values))
    follows = sizes[:-1] + np.append(np.nan, sizes[:-2]) < moves[:-1] + np.append(np.nan, moves[:-2])
    sudden = follows & (
        sizes[1:] > np.maximum(_TIMES_USUAL_ERROR * sizes[:-1], np.maximum(moves[:-1], gauge.spread / 4))
    )
    found = []
    for at in (2 + (sudden & (times[2:] >= first)).nonzero()[0]).tolist():
        start, jump = int(times.searchsorted(times[at] - CONTEXT)), jumps[at - 1]
        known = start + np.isfinite(sizes[start : at - 1]).nonzero()[0]
        if len(known) < _MIN_STEPS or sizes[known].sum() > 0.5 * moves[known].sum():
            continue
        if moves[known].max() <= gauge.spread / 4:
            continue
        usual = np.sort(sizes[known])[-1 - len(known) // 25]
        # A new forecast makes the errors jump too, and so does the end of a fault.
        by_model = abs(np.diff(gauge.hindcasts[at - 2 : at + 1], 2)[0]) > 0.6 * abs(jump)
        back = abs(errors[at] - np.median(errors[known])) < abs(jump) / 2
        if abs(jump) <= max(_TIMES_USUAL_ERROR * usual, np.median(moves[known])) or by_model or back:
            continue
        after = errors[at : times.searchsorted(times[at] + _LONGEST_ERROR_JUMP, side="right")]
        end = at + int(np.append((after - errors[at - 1]) / jump > 0.5, False).argmin())
        reason = f"a jump by {jump:.3g} that the model does not share"
        found.append(open_doubt(gauge, at, at, at + 1, reason, RISE if jump > 0 else FALL))
        if end > at + 1:
            found.append(open_doubt(gauge, at, at + 1, end, reason, LASTING_RISE if jump > 0 else FALL))
    return found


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
                if doubt := _lone_fault(gauge, level, width, calm):
                    found.append(doubt)
                break
    return found


def _lone_fault(gauge: Gauge, level: int, width: int, usual: float) -> Doubt | None:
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
