"""From local clock times to UTC. What a skipped or repeated hour means is left to each format."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from riverband_models.arrays import Ints
from riverband_models.durations import DAY

FIRST_SECOND, LAST_SECOND = -62_135_596_800, 253_402_300_799  # the years 1 to 9999
_EPOCH = datetime(1970, 1, 1)


def utc_offset(clock: int, zone: tzinfo, fold: int = 0) -> int:
    """Seconds east of UTC at a clock time, given as seconds since 1970."""
    time = _EPOCH + timedelta(seconds=min(max(clock, FIRST_SECOND), LAST_SECOND))
    # pytz, which pandas 2 hands out, has its own way.
    time = zone.localize(time, is_dst=not fold) if hasattr(zone, "localize") else time.replace(tzinfo=zone, fold=fold)
    return int((time.utcoffset() or timedelta()).total_seconds())


def clock_to_utc(clock: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """UTC seconds, the earlier where the clock shows a time twice, and how much later the other is.

    That is zero for ordinary times, and negative for those that the clock skips.
    """
    repeat = np.zeros(len(clock), np.int64)
    if (fixed := zone.utcoffset(None)) is not None:
        return clock - int(fixed.total_seconds()), repeat
    days, day = np.unique(clock // DAY, return_inverse=True)
    before = np.array([utc_offset(start - 1, zone) for start in (days * DAY).tolist()], np.int64)
    after = np.array([utc_offset(end, zone, 1) for end in ((days + 1) * DAY).tolist()], np.int64)
    offsets = before[day]
    for index in np.flatnonzero((before != after)[day]):
        offsets[index] = utc_offset(int(clock[index]), zone)
        repeat[index] = offsets[index] - utc_offset(int(clock[index]), zone, 1)
    return clock - offsets, repeat
