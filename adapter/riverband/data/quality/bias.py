"""Whether the last weeks show a model to be far too high."""

import numpy as np

from riverband.data.records import ALWAYS, Record
from riverband_models.arrays import Bools, Ints
from riverband_models.durations import LOOKBACK

_TIMES_TOO_HIGH = 2.0
_FEWEST_PAIRS = 3


def runs_far_too_high(record: Record, issue_times: Ints, delay: int) -> Bools:
    """For each issue, whether the forecasts of the last 30 days were mostly over twice their readings."""
    forecasts = record.forecasts
    issued = forecasts.issue_times.repeat(np.diff(forecasts.starts))
    since = np.where(issued == ALWAYS, forecasts.times, issued)
    found = np.zeros(len(issue_times), bool)
    for place, now in enumerate(issue_times):
        rows = slice(*since.searchsorted((now - LOOKBACK, now + 1)))
        times, said = forecasts.times[rows], forecasts.mean[rows]
        seen = record.readings.between(now - LOOKBACK, now - delay).at(times)
        if (paired := np.isfinite(seen) & (times <= now - delay)).sum() >= _FEWEST_PAIRS:
            found[place] = np.mean(said[paired] > _TIMES_TOO_HIGH * np.abs(seen[paired])) > 0.5
    return found
