"""Jumps that hide in a tide or another fast cycle, and show only in the errors of a model that follows it closely."""

import numpy as np

from riverband.data.quality.gauge import FALL, LASTING_RISE, RISE, Doubt, Gauge
from riverband.data.quality.jumps import CONTEXT, LONGEST, open_doubt
from riverband_models.durations import DAY, HOUR

_TIMES_USUAL = 4.03
_MIN_STEPS = 24
_LONGEST = 2 * DAY


def error_jumps(gauge: Gauge, since: int) -> list[Doubt]:
    """Those that may be open at some time from `since` on."""
    if gauge.model is None or gauge.step > 3 * HOUR or since - LONGEST > gauge.times[-1]:
        return []
    times = gauge.times
    first = times[max(times.searchsorted(since, side="right") - 1, 0)] - _LONGEST
    errors = gauge.values - gauge.hindcasts
    jumps = np.where(np.diff(times) <= gauge.step, np.diff(errors), np.nan)
    sizes, moves = np.abs(jumps), np.abs(np.diff(gauge.values))
    follows = sizes[:-1] + np.append(np.nan, sizes[:-2]) < moves[:-1] + np.append(np.nan, moves[:-2])
    sudden = follows & (sizes[1:] > np.maximum(_TIMES_USUAL * sizes[:-1], np.maximum(moves[:-1], gauge.spread / 4)))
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
        if abs(jump) <= max(_TIMES_USUAL * usual, np.median(moves[known])) or by_model or back:
            continue
        after = errors[at : times.searchsorted(times[at] + _LONGEST, side="right")]
        end = at + int(np.append((after - errors[at - 1]) / jump > 0.5, False).argmin())
        reason = f"a jump by {jump:.3g} that the model does not share"
        found.append(open_doubt(gauge, at, at, at + 1, reason, RISE if jump > 0 else FALL))
        if end > at + 1:
            found.append(open_doubt(gauge, at, at + 1, end, reason, LASTING_RISE if jump > 0 else FALL))
    return found
