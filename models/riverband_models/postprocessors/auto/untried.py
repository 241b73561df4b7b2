"""A floor under the quantiles for a model that has yet to be compared with the gauge.

On a first run, a forecast far above the last reading may be a biased model or the start of a flood, and nothing tells
which. The band must then keep the raw forecast likely enough to raise its alerts. It is a rule of caution.
"""

import numpy as np

from riverband_models.arrays import Bools, Floats, epoch_seconds
from riverband_models.cases import LAST_READING, Cases
from riverband_models.durations import LOOKBACK
from riverband_models.postprocessors.auto.levels import LEVELS
from riverband_models.postprocessors.auto.predictors import history_of, shapes
from riverband_models.postprocessors.auto.transform import is_linear

# The least share of the forecast's rise that each quantile reaches.
_WITH_READING = np.interp(LEVELS, [0.4, 0.6, 0.7, 0.8, 0.99], [0, 0.5, 0.8, 1, 1.4])
_WITHOUT = np.interp(LEVELS, [0.05, 0.5, 0.7, 0.99], [0, 0.8, 1, 1.5])


def heeding_untried_model(cases: Cases, values: Floats) -> Floats:
    """The quantiles, raised in the rows whose last 30 days hold no reading for an earlier forecast."""
    if not (untried := _untried(cases)).any():
        return values
    reading = cases.column(LAST_READING)
    start = cases.by_row[shapes(cases.site.forecast_step)[3]] if is_linear(cases.site) else 0.0
    base = np.where(np.isnan(reading), start, reading)[:, None]
    shares, rise = np.where(np.isnan(reading)[:, None], _WITHOUT, _WITH_READING), cases.forecast[:, None] - base
    return np.where(untried[:, None] & (rise > 0) & (shares > 0), np.maximum(values, base + shares * rise), values)


def _untried(cases: Cases) -> Bools:
    history, now = history_of(cases), epoch_seconds(cases.issue_times)
    read = np.append(now.min() - 2 * LOOKBACK, history.reading_times[np.isfinite(history.readings)])
    last = read[np.maximum(read[1:].searchsorted(now - history.delay, side="right"), 0)]
    said = history.times if cases.site.simulated else history.issue_times
    untried: Bools = said.searchsorted(last) <= said.searchsorted(now - LOOKBACK)
    return untried[cases.issue]
