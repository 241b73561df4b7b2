"""The adjustments of every method, in their order: the band under a suspect reading, and then the ceiling.

Each gives a prediction that says on which rows it acted. The floors of `auto`'s formats 1 and 2 come before them.
"""

import numpy as np
from msgspec import structs

from riverband.data.pairing import Rows
from riverband.data.records import Record
from riverband.model.location import FitMetadata
from riverband_models.arrays import Floats
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.ensembles import member_quantiles
from riverband_models.prediction import Adjustment, Prediction, adjust

_LOWEST = 0.2  # the share of the band that the lower case may take; alerts at any smaller chance than 80 % are safe
_HIGHEST = 0.8  # from this level up, the band is at least that of a true reading
_EDGE = 0.001
# The most that a quantile may be, in times the highest value that is known. Rare quantiles may go further.
_LEVELS, _TIMES = [0.0, 0.5, 0.95, 0.99, 1.0], [1.5, 2.0, 2.9, 5.0, 10.0]
_FULL_RECORD = 180 * DAY
_WITHOUT_RECORD = 4.0  # a few weeks say little of what a river can do, so their limits are this much further out


def under_suspicion(
    if_false: Prediction, alone: Floats | None, if_true: Prediction | None, credence: float
) -> Prediction:
    """The band while a reading is suspect, from the predictions without it, with no readings at all, and with it."""
    # The readings before a suspect one must not cancel an alert of the forecast alone either.
    values = if_false.values if alone is None else np.maximum(if_false.values, alone)
    if if_true:
        values = _covering(if_false.levels, values, if_true, credence)
    degraded = structs.replace(if_false, degraded=np.ones(len(values), bool))
    return adjust(degraded, Adjustment.SUSPECT_READING, values)


def _covering(levels: Floats, if_false: Floats, if_true: Prediction, credence: float) -> Floats:
    """Quantiles that cover both cases.

    A plain mixture would halve the chance of a flood that only one case foresees, and so cancel its alert. Here the
    chance is that of `if_false` up to 80 %, and that of `if_true` up to 20 %, rising to `credence` if it is sure.
    """
    values = if_false.copy()
    low = levels < _LOWEST - 1e-9
    values[:, low] = np.minimum(values[:, low], if_true.quantiles(levels[low] / _LOWEST))
    high = levels > 1 - max(credence, 1 - _HIGHEST + 0.1) - 1e-9
    start = 1 - max(credence, 1 - _HIGHEST + 0.1)
    lifted = np.minimum(levels[high], np.interp(levels[high], [start, start + 0.2, 1], [_EDGE, 0.6, 2]))
    lifted = np.where(levels[high] > _HIGHEST - 1e-9, levels[high], lifted)
    values[:, high] = np.maximum(values[:, high], if_true.quantiles(lifted))
    return values


def under_ceiling(prediction: Prediction, metadata: FitMetadata, record: Record, rows: Rows) -> Prediction:
    """The prediction with wild quantiles brought back. All others keep their values exactly."""
    bounds, values = metadata.bounds, prediction.values
    length = max(metadata.last - metadata.first, 1)
    further = min(max((_FULL_RECORD / length) ** 0.5, 1), _WITHOUT_RECORD)
    times, times_down = further * np.interp([prediction.levels, 1 - prediction.levels], _LEVELS, _TIMES)
    if bounds.is_known:
        datum = bounds.low if bounds.signed else 0.0
        height: Floats | float = bounds.high - datum
    elif bounds.signed:  # with no datum, there is no height
        return prediction
    else:
        datum, height = 0.0, record.forecasts.mean[rows.row, None] / 2
    above = ~(values <= datum + times * height)
    below = values < datum - (times_down - 1) * height if bounds.signed else above
    wild = (above | below).any(axis=1).nonzero()[0]
    if not wild.size:
        return prediction
    low, high = _known_range(metadata, record, rows.take(wild))
    if not bounds.signed:
        low[:] = 0
    span = np.where(high > low, high - low, np.inf)[:, None]  # a bed that was always dry measures nothing
    values = values.copy()
    values[wild] = np.clip(values[wild], high[:, None] - times_down * span, low[:, None] + times * span)
    return adjust(prediction, Adjustment.CEILING, values)


def _known_range(metadata: FitMetadata, record: Record, rows: Rows) -> tuple[Floats, Floats]:
    """For each row, the lowest and highest of the record, the last 30 days' readings, and the forecast."""
    forecasts, bounds, readings = record.forecasts, metadata.bounds, record.readings
    low, high = np.empty((2, len(rows.row)))
    # A model that runs far too low announces a great flood by going beyond its own record.
    gain = max(bounds.high / metadata.forecast_range[1] / 2, 1) if metadata.forecast_range[1] > 0 else 1
    gain = gain if bounds.is_known and not bounds.signed and not metadata.from_prior else 1
    for issue in np.unique(rows.issue):
        mine, now, source = (rows.issue == issue).nonzero()[0], rows.issue_times[issue], rows.source[issue]
        seen = readings.between(now - LOOKBACK, now - metadata.delay * HOUR).values
        seen = np.append(seen, (bounds.low, bounds.high) if bounds.is_known else np.nan)
        # A simulation is known only up to each row's valid time.
        first = int(forecasts.after(source, now))
        end = rows.row[mine].max() + 1 if metadata.site.simulated else forecasts.starts[source + 1]
        steps = forecasts.members[first:end]
        steps = member_quantiles(steps, [0.05, 0.95], "linear") if steps.shape[1] > 1 else steps
        until = rows.row[mine] - first if metadata.site.simulated else -1
        low[mine] = np.fmin(np.minimum.accumulate(steps[:, 0])[until], np.fmin.reduce(seen))
        high[mine] = np.fmax(gain * np.maximum.accumulate(steps[:, -1])[until], np.fmax.reduce(seen))
    return low, high
