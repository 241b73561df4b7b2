"""The adjustments of every method, in their order: the band under a suspect reading, and then the ceiling.

Each gives a prediction that says on which rows it acted. The floors of `auto`'s formats 1 and 2 come before them.
"""

import numpy as np

from riverband.config.settings import ALERT_PROBABILITY
from riverband.data.pairing import Rows
from riverband.data.quality.doubts import ORDINARY, SUSPECT
from riverband.data.quality.gauge import ramp
from riverband.data.records import ALWAYS, Record
from riverband.model.location import FitMetadata
from riverband.model.thresholds import Statistics
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.ensembles import member_quantiles
from riverband_models.prediction import Adjustment, Prediction, adjust

# The shares of the band that follow the readings being false, at most: from its top where that raises it, and from its
# foot where that lowers it. So a false fall keeps alerts of up to 90 %, and a true rise keeps a chance of over 40 %.
_RAISED, _LOWERED = 0.95, 0.6
_LOWERED_BETWEEN = (0.35, 0.65)  # chances of a fault; the median goes over at about 0.6
_HIGH_WATER = ("Q90", "Q95")  # of the record: where it begins, and where it counts in full
_EDGE = 0.05  # the share over which the band passes from one story to the other
_TIMES_TOO_HIGH, _FEWEST_PAIRS = 2.0, 3
# The most that a quantile may be, in times the highest value that is known. Rare quantiles may go further.
_LEVELS, _TIMES = [0.0, 0.5, 0.95, 0.99, 1.0], [1.5, 2.0, 2.9, 5.0, 10.0]
_FULL_RECORD = 180 * DAY
_WITHOUT_RECORD = 4.0  # a few weeks say little of what a river can do, so their limits are this much further out


def under_suspicion(if_true: Prediction, if_false: Floats, chance: Floats, record: Statistics) -> Prediction:
    """The band that covers both a true and a false reading, the more of the latter the greater each row's `chance`.

    A plain mixture would halve the chance of a flood that only one story foresees, and so cancel its alert. Here the
    higher story takes the top of the band, and the lower one its foot. The band rises on a lesser doubt than it falls,
    unless the `record` shows that no high water is at stake.
    """
    levels, change, least = if_true.levels, if_false - if_true.values, np.full(len(chance), ORDINARY)
    if record.has_record:
        at_stake = if_false[:, levels.searchsorted(1 - ALERT_PROBABILITY)]
        least = np.interp(at_stake, [record.level(one) for one in _HIGH_WATER], [_LOWERED_BETWEEN[0], ORDINARY])
    raised = ramp(levels - 1 + _RAISED * ramp((chance - least) / (SUSPECT - least), 0, 1)[:, None], 0, _EDGE)
    lowered = ramp(_LOWERED * ramp(chance[:, None], *_LOWERED_BETWEEN) - levels, 0, _EDGE)
    share = np.where(change > 0, raised, lowered)
    values = np.sort((1 - share) * if_true.values + share * if_false, axis=1)
    return adjust(if_true, Adjustment.SUSPECT_READING, values)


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
