"""The river, the forecast and the model's recent errors around each case, from which the features are made.

All values are in working units (see `scale.py`). What is unknown is NaN.
"""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import LAST_READING, Cases
from riverband_models.durations import HOUR, LOOKBACK
from riverband_models.postprocessors.auto.climate import Climate
from riverband_models.postprocessors.auto.predictors import MEMBERS, forecast_shape, reading_lags
from riverband_models.postprocessors.auto.recent import (
    DAYS,
    TIDAL_ERROR,
    WEEKS,
    Window,
    horizons,
    known_mean,
    model_errors,
    regressors,
    river_moves,
)
from riverband_models.postprocessors.auto.scale import HIGH, LEVELS, LOW, MEDIAN, compress, expand, is_linear
from riverband_models.postprocessors.auto.timeline import Timeline


class Outage(NamedTuple):
    """What a training case must do without, so that the network learns to. Each has a value a row."""

    late: Ints  # seconds by which the readings end early
    down: Bools  # the last reading counts as stale
    export: Ints  # seconds of history
    no_earlier: Bools  # there are no earlier forecasts

    def take(self, rows: Ints) -> "Outage":
        """The chosen rows."""
        return Outage(self.late[rows], self.down[rows], self.export[rows], self.no_earlier[rows])


class Hydrograph(NamedTuple):
    """The forecast around its valid time, so many of its steps back or ahead."""

    start: Floats
    back_4: Floats
    back_2: Floats
    back_1: Floats
    valid: Floats
    ahead_1: Floats
    ahead_3: Floats


class Past(NamedTuple):
    """Readings, or the model's errors, at the times that the network looks back to."""

    latest: Floats  # NaN with the gauge down
    lag_1: Floats  # see `reading_lags`: one step before the latest,
    lag_2: Floats  # two steps,
    lag_3: Floats  # some hours (three steps for daily readings),
    lag_4: Floats  # a day (four steps),
    lag_5: Floats  # two days (seven steps)
    same_hour: Floats  # the last at the valid time's hour of the day
    same_tide: Floats  # the mean of the last four at its phase of the tide
    stale: Floats  # the last, however old

    @classmethod
    def of(cls, table: Floats) -> "Past":
        """From a row for each time, four of them for the tide."""
        return cls._make([*table[:7], known_mean(table[7:11]), table[11]])


class Situation:
    """An array for each quantity, with a value for each case."""

    def __init__(self, cases: Cases, now: Ints, line: Timeline, climate: Climate | None, outage: Outage | None) -> None:
        self.site, self.climate, self.line, self.linear = cases.site, climate, line, is_linear(cases.site)
        self.issue_time, self.lead = now, np.rint(cases.lead * HOUR).astype(np.int64)
        self.valid_time, self.unknown = now + self.lead, np.full(len(now), np.nan)
        self._find_reading(cases, outage)
        self._read_forecast(cases)
        self._sum_last_weeks()
        self._take_out_bias()
        self._choose_unit()

    def _find_reading(self, cases: Cases, outage: Outage | None) -> None:
        line, now = self.line, self.issue_time
        self.arrived, self.since = now - line.delay, now - LOOKBACK
        down, self.has_earlier = np.isnan(cases.column(LAST_READING)), np.ones(len(now), bool)
        if outage:
            self.arrived, self.since = self.arrived - outage.late, np.maximum(self.since, now - outage.export)
            down, self.has_earlier = down | outage.down, ~outage.no_earlier
        self.stale_place = line.latest(self.arrived, self.arrived - self.since + 1)
        self.place = self.stale_place * ~down
        self.down, self.reading_time = self.place == 0, line.times[self.place]
        self.horizon = np.where(self.down, self.lead, self.valid_time - self.reading_time)  # from the reading on

    def _read_forecast(self, cases: Cases) -> None:
        line, site, now, shape = self.line, self.site, self.issue_time, forecast_shape(self.site.forecast_step)
        self.forecast, *around = compress(
            np.array([cases.forecast, *(cases.by_row[one] for one in shape)]), self.linear
        )
        self.hindcast = np.where(self.has_earlier, line.hindcasts[self.place], np.nan)  # for the reading's time
        self.forecast_age = 0 * now
        if site.simulated:
            # A live forecast may lack a simulation's value at the issue time, so its earlier steps stop short of that.
            held = self.forecast
            for place, step in enumerate(shape):
                is_known = (step.hours < 0) & (cases.lead + step.hours > 1e-6)
                around[place] = held = np.where(is_known, around[place], held if step.hours < 0 else self.forecast)
        else:
            source = line.all_issues.searchsorted(now, side="right") - 1
            self.forecast_age = now - line.all_issues[source]
            own_value = line.forecast_at(source - line.first_issue, self.reading_time)
            is_since_issue = (self.reading_time > now - self.forecast_age) & np.isfinite(own_value)
            self.hindcast = np.where(is_since_issue, own_value, self.hindcast)
        back_1, back_2, back_4, start, ahead_1, ahead_3 = around
        self.raw = Hydrograph(start, back_4, back_2, back_1, self.forecast, ahead_1, ahead_3)
        self.members = np.full((len(now), len(LEVELS)), np.nan)
        if site.ensemble:
            self.members = compress(cases.matrix(MEMBERS), self.linear)
        self.members_median = self.members[:, MEDIAN]
        self.members_range = self.members[:, HIGH] - self.members[:, LOW]

    def _sum_last_weeks(self) -> None:
        line, now = self.line, self.issue_time
        same_phase = line.same_phase(self.place, self.valid_time)
        present = regressors(line, self.place, same_phase, self.forecast, self.hindcast)
        present[TIDAL_ERROR, ~self.has_earlier] = np.nan
        grid = horizons(line.step)
        self.river_horizon = grid[np.sqrt(grid[1:] * grid[:-1].astype(float)).searchsorted(self.horizon)]
        self.river = river_moves(line, self.river_horizon, Window(now, self.since, self.arrived))
        grid = horizons(max(line.step, line.forecast_step))
        self.model_horizon = grid[np.maximum(grid.searchsorted(self.lead, side="right") - 1, 0)]
        window = Window(now, np.where(self.has_earlier, self.since, now), self.arrived)
        self.model = model_errors(line, self.model_horizon, window, present)

        lags = np.rint(np.array(reading_lags(self.site.reading_step))[:, None] * HOUR).astype(np.int64)
        before = line.latest(self.reading_time - lags, lags // 2 + 1)
        places = np.concatenate([self.place[None], before, same_phase, self.stale_place[None]])
        places *= line.times[places] >= self.since
        self._readings, self._hindcasts = (
            line.readings[places],
            np.where(self.has_earlier, line.hindcasts[places], np.nan),
        )
        self.readings = Past.of(self._readings)
        self.reading = self.readings.latest
        self.rises = self._readings[: len(lags)] - self._readings[1 : len(lags) + 1]  # the latest first

    def _take_out_bias(self) -> None:
        model, climate, start = self.model, self.climate, self.raw.start
        debiased, gains = self._debiased(model.observed, model.forecast)
        self.debiased, self.debiased_lately = debiased[WEEKS], debiased[DAYS]
        self.debiased_by_record = record_gain = self.usual = self.usual_before = self.unknown
        self.matched = self.matched_before = self.unknown
        if climate:
            self.debiased_by_record, record_gain = self._debiased(climate.mean, climate.forecast_mean)
            self.usual = climate.expected(self.forecast, self.valid_time)
            self.usual_before = climate.expected(self.hindcast, self.reading_time)
            self.matched = climate.matched(self.forecast, self.linear)
            self.matched_before = climate.matched(first_known(self.hindcast, start), self.linear)
        latest_gain = self._debiased(self.reading, first_known(self.hindcast, start))[1]
        self.gain = gain = first_known(gains[WEEKS], record_gain, latest_gain, 1.0)
        self.anchor = first_known(self.reading, self.debiased, self.debiased_by_record, self.forecast)
        self.forecast_change = first_known(self.forecast - self.hindcast, self.forecast - start)
        self.scaled = Hydrograph._make(gain * np.array(self.raw))
        self.errors, self.error = Past.of(self._readings - gain * self._hindcasts), self.reading - gain * self.hindcast

    def _debiased(self, observed: Floats | float, modelled: Floats | float) -> tuple[Floats, Floats]:
        """The forecast without its bias, and the gain that does it. Only a forecast that is too high is scaled."""
        if self.linear:
            return self.forecast + observed - modelled, 1 + 0 * self.forecast * observed
        gain = np.minimum(np.where(modelled > 0, np.divide(observed, modelled), 1 + 0 * observed), 1)
        return gain * self.forecast + observed - gain * modelled, gain

    def _choose_unit(self) -> None:
        """The unit is about the error to expect. Changes and sizes count in it, free of the river's size."""
        self.level = self.of_all(self.site.metre) if self.linear else np.fmax(self.anchor, self.scaled.valid)
        self.mean_rise, self.forecast_range = known_mean(np.abs(self.rises)), np.ptp(self.scaled, axis=0)
        self.residual = self.of_all(self.climate.residual) if self.climate else self.unknown
        recent = known_mean(np.array([self.mean_rise, *self.river.change, self.model.scatter[WEEKS]]))
        unit = first_known(recent, 0.0) + 0.05 * (np.abs(self.forecast - self.anchor) + self.forecast_range)
        unit = unit + 0.003 * self.level + 0.03 * first_known(self.residual, 0.0)
        # With nothing but a level line to go by, the size of the values is the only scale that there is.
        blind = (unit == 0) & self.down
        self.level = np.where(blind, 0.1 * np.abs(self.forecast), self.level)
        self.unit = np.where(blind, 0.03 * self.level, unit)
        self.per_unit = np.where(self.unit > 0, 1 / self.unit, 0)

    def shifted(self, observed: Floats, modelled: Floats) -> Floats:
        """The forecast with an error added in real units, where one from a low flow is small beside a flood."""
        forecast, observed, modelled = expand(np.array([self.forecast, observed, modelled]), self.linear)
        return compress(forecast + observed - modelled, self.linear)

    def of_all(self, value: float) -> Floats:
        """The same value for every case."""
        return np.full(len(self.lead), value, float)


def first_known(best: Floats, *others: Floats | float) -> Floats:
    """Row by row, the first that is not NaN."""
    for other in others:
        best = np.where(np.isnan(best), other, best)
    return best
