"""The floors under the quantiles of model formats 1 and 2. They are rules of caution, not estimates.

Far beyond the record nothing was fitted, so a habit learnt from ordinary floods, such as distrust of the forecast, must
not dismiss a flood. And on a first run, a forecast far above the last reading may be a biased model or the start of a
flood, and nothing tells which: the band must then keep the raw forecast likely enough to raise its alerts.
"""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, epoch_seconds
from riverband_models.cases import LAST_READING, Cases
from riverband_models.durations import LOOKBACK
from riverband_models.postprocessors.auto.climate import Climate
from riverband_models.postprocessors.auto.predictors import HINDCAST, forecast_shape, history_of
from riverband_models.postprocessors.auto.scale import LEVELS, expand, is_linear

_DOUBTED, _BELIEVED = 1.5, 3.0  # times the record at which a flood begins to count, and counts in full
_HALVING_HOURS = 24.0  # of a flood that only the gauge sees
_SHARES = np.interp(LEVELS, [0.1, 0.5, 0.9, 0.99], [0, 0.5, 1, 1.3])
_TAIL_SHARES = np.where(LEVELS > 0.9, _SHARES, 0)
# The least share of the forecast's rise that each quantile reaches.
_WITH_READING = np.interp(LEVELS, [0.4, 0.6, 0.7, 0.8, 0.99], [0, 0.5, 0.8, 1, 1.4])
_WITHOUT = np.interp(LEVELS, [0.05, 0.5, 0.7, 0.99], [0, 0.8, 1, 1.5])


class AnnouncedFlood(NamedTuple):
    """The size of a flood far beyond the record that is announced for each case, or 0."""

    credible: Floats
    possible: Floats  # also a lone spike, and a flood that the gauge contradicts

    def lift(self, quantiles: Floats) -> Floats:
        """Raise the median to half of a credible flood and the 90 % quantile to all of it; Q95 to a possible one."""
        floor = np.maximum(self.credible[:, None] * _SHARES, self.possible[:, None] * _TAIL_SHARES)
        return np.where(floor > 0, np.maximum(quantiles, floor), quantiles)


def announced_flood(
    record: float,
    forecast_record: float,
    *,
    forecast: Floats,
    lasting: Floats,
    hindcast: Floats,
    reading: Floats,
    lead: Floats,
    least: float = 0.0,
) -> AnnouncedFlood:
    """What the forecast and the gauge announce, from heights above the datum; `lasting` has lone spikes removed.

    Unless the gauge agrees, the forecasts' record counts as at `least` that high: a model that never came near the
    floods must not make every rise look like one beyond the record.
    """
    gauge = np.fmax(reading / record, 1)
    # A model that is already beyond its record at the time of the reading has been checked by the gauge.
    overstated = np.fmax(hindcast / forecast_record / gauge, 1)
    model = lasting / forecast_record
    alone = forecast_record / max(forecast_record, least)
    by_model = _believed(np.maximum(alone * model / overstated, np.minimum(model, gauge)))
    # The gauge's flood lasts as long as the forecast stays as high, even if the model has often been that high.
    held = np.clip(lasting / np.fmax(np.fmax(hindcast, reading), record), 0, 1)
    credible = np.maximum(by_model, _believed(gauge) * np.maximum(held, 0.5 ** (lead / _HALVING_HOURS)))
    return AnnouncedFlood(record * credible, record * _believed(alone * forecast / forecast_record))


def _believed(times_record: Floats) -> Floats:
    return times_record * np.interp(times_record, [_DOUBTED, _BELIEVED], [0, 1])


def great_flood_floor(cases: Cases, values: Floats, climate: Climate) -> Floats:
    """The quantiles, raised in the rows whose forecast or reading is far beyond the record."""
    if min(climate.record, climate.forecast_record) <= 0:  # a record that never moved measures nothing
        return values
    reading = cases.column(LAST_READING) - climate.datum
    within = (cases.forecast - climate.forecast_datum <= climate.forecast_record) & ~(reading > climate.record)
    if within.all():
        return values
    shape, lasting = forecast_shape(cases.site.forecast_step), cases.forecast
    if not cases.site.simulated and cases.site.forecast_step < 24:
        before, after = cases.by_row[shape.back_1], cases.by_row[shape.ahead_1]
        lasting = np.minimum(lasting, np.maximum(np.where(before == lasting, after, before), after))
    # Only a gross bias is taken out: the two records may be of different floods.
    linear = is_linear(cases.site)
    means = expand(np.array([climate.mean, climate.forecast_mean]), linear)
    scale = 1.0 if linear or means.min() <= 0 or 0.5 < means[0] / means[1] < 2 else means[0] / means[1]
    forecast, lasting, hindcast = (
        (one - climate.forecast_datum) * scale for one in (cases.forecast, lasting, cases.column(HINDCAST))
    )
    records = climate.record, scale * climate.forecast_record
    flood = announced_flood(
        *records,
        forecast=forecast,
        lasting=lasting,
        hindcast=hindcast,
        reading=reading,
        lead=cases.lead,
        least=climate.record / 2,
    )
    return climate.datum + flood.lift(values - climate.datum)


def first_run_floor(cases: Cases, values: Floats) -> Floats:
    """The quantiles, raised in the rows whose last 30 days hold no reading for an earlier forecast."""
    if not len(cases) or not (untried := _untried(cases)).any():
        return values
    reading = cases.column(LAST_READING)
    start = cases.by_row[forecast_shape(cases.site.forecast_step).start] if is_linear(cases.site) else 0.0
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
