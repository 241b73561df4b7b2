"""What the network sees. All of it is free of units and of a stage's datum. The order is part of the format."""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints, epoch_seconds
from riverband_models.cases import LAST_READING, Cases
from riverband_models.durations import DAY, HOUR, LOOKBACK, YEAR
from riverband_models.postprocessors.auto.climate import MIN_DAYS, Climate
from riverband_models.postprocessors.auto.levels import LEVELS, MEDIAN
from riverband_models.postprocessors.auto.predictors import MEMBERS, history_of, reading_lags, shapes
from riverband_models.postprocessors.auto.recent import (
    Window,
    horizons,
    known_mean,
    model_errors,
    regressors,
    river_moves,
)
from riverband_models.postprocessors.auto.timeline import Timeline
from riverband_models.postprocessors.auto.transform import compress, is_linear

GATED = 4  # the first changes can be far too large, so their weights must be able to reach zero
LOCAL = 8  # the last signals mean something else at each location, so only a fit gives them weight
_SEASONAL_DAYS = 600
_ROWS_AT_ONCE = 2048


class Features(NamedTuple):
    """A row a case. The quantiles count in `unit`s from `anchor`, in working units."""

    signals: Floats
    changes: Floats  # the median is a weighted sum of them; the last is that of the further series
    sizes: Floats  # the band's width is a weighted sum of them
    members: Floats  # an ensemble's quantiles less its median
    anchor: Floats
    unit: Floats

    def take(self, rows: Bools | Ints | slice) -> "Features":
        """The chosen rows."""
        return Features(*(column[rows] for column in self))


class Outage(NamedTuple):
    """What a training case must do without, so that the network learns to. Each has a value a row."""

    late: Ints  # seconds by which the readings end early
    down: Bools  # the last reading counts as stale
    export: Ints  # seconds of history
    no_earlier: Bools  # there are no earlier forecasts

    def take(self, rows: Ints) -> "Outage":
        """The chosen rows."""
        return Outage(self.late[rows], self.down[rows], self.export[rows], self.no_earlier[rows])


def features(cases: Cases, climate: Climate | None, outage: Outage | None = None) -> Features:
    """Describe each case by the 30 days before it, or by as little as there is."""
    history, climate = history_of(cases), climate if climate and climate.days >= MIN_DAYS else None
    now = epoch_seconds(cases.issue_times)[cases.issue]
    with np.errstate(divide="ignore", invalid="ignore"):
        line = Timeline(history, cases.site, int(now.min()), int(now.max()))
        if len(cases) <= _ROWS_AT_ONCE:
            return _Situation(cases, now, line, climate, outage).features()
        # In order of lead, each part sums the past cases of a few horizons only, which spares memory too.
        whole: list[Floats] = []
        for rows in np.array_split(cases.lead.argsort(kind="stable"), -(-len(cases) // _ROWS_AT_ONCE)):
            part = _Situation(cases.take(rows), now[rows], line, climate, outage and outage.take(rows)).features()
            whole = whole or [np.empty((len(cases), *one.shape[1:])) for one in part]
            for column, values in zip(whole, part, strict=True):
                column[rows] = values
    return Features(*whole)


class _Situation:
    """The working values around each case. What is unknown is NaN, until `features` marks and zeroes it."""

    def __init__(self, cases: Cases, now: Ints, line: Timeline, climate: Climate | None, outage: Outage | None) -> None:
        site, self.issue_time, self.line = cases.site, now, line
        self.site, self.climate, self.linear = site, climate, is_linear(site)
        self.lead = np.rint(cases.lead * HOUR).astype(np.int64)
        self.valid = now + self.lead
        arrived, self.since = now - line.delay, now - LOOKBACK
        down, earlier = np.isnan(cases.column(LAST_READING)), np.ones(len(now), bool)
        if outage:
            arrived, self.since = arrived - outage.late, np.maximum(self.since, now - outage.export)
            down, earlier = down | outage.down, ~outage.no_earlier
        self.latest = line.latest(arrived, arrived - self.since + 1)  # however old
        self.index = index = self.latest * ~down
        self.down, self.earlier = index == 0, np.where(earlier, 1.0, np.nan)
        self.horizon = np.where(self.down, self.lead, self.valid - line.times[index])

        own = np.array([cases.forecast, *(cases.by_row[step] for step in shapes(site.forecast_step))])
        self.forecast, *self.shape = compress(own, self.linear)
        self.hindcast = line.hindcasts[index] * self.earlier
        self.age = 0 * now
        if site.simulated:
            self._hold_after_issue(cases.lead)
        else:
            source = line.all_issues.searchsorted(now, side="right") - 1
            self.age = now - line.all_issues[source]
            own_value = line.forecast_at(source - line.first_issue, line.times[index])
            seen = (line.times[index] > now - self.age) & np.isfinite(own_value)
            self.hindcast = np.where(seen, own_value, self.hindcast)
        self.members = np.full((len(now), len(LEVELS)), np.nan)
        if site.ensemble:
            self.members = compress(cases.matrix(MEMBERS), self.linear)

        self.same = line.same_phase(index, self.valid)
        self.regressors = regressors(line, index, self.same, self.forecast, self.hindcast)
        self.regressors[5] *= self.earlier
        grid = horizons(line.step)
        self.river_horizon = grid[np.sqrt(grid[1:] * grid[:-1].astype(float)).searchsorted(self.horizon)]
        self.river = river_moves(line, self.river_horizon, Window(now, self.since, arrived))
        grid = horizons(max(line.step, line.forecast_step))
        self.model_horizon = grid[np.maximum(grid.searchsorted(self.lead, side="right") - 1, 0)]
        window = Window(now, np.where(earlier, self.since, now), arrived)
        self.model = model_errors(line, self.model_horizon, window, self.regressors)

    def _hold_after_issue(self, lead: Floats) -> None:
        """A live forecast may lack a simulation's value at the issue time, so its earlier steps stop short of that."""
        held = self.forecast
        for place, step in enumerate(shapes(self.site.forecast_step)[:4]):
            held = self.shape[place] = np.where(lead + step.hours > 1e-6, self.shape[place], held)
        self.shape[4:] = self.forecast, self.forecast

    def _debiased(self, observed: Floats | float, modelled: Floats | float) -> tuple[Floats, Floats]:
        """The forecast without its bias, and the factor that does it. Only a forecast that is too high is scaled."""
        if self.linear:
            return self.forecast + observed - modelled, 1 + 0 * self.forecast * observed
        gain = np.minimum(np.where(modelled > 0, np.divide(observed, modelled), 1 + 0 * observed), 1)
        return gain * self.forecast + observed - gain * modelled, gain

    def features(self) -> Features:
        line, river, model, forecast, hindcast = self.line, self.river, self.model, self.forecast, self.hindcast
        unknown, climate, shape = np.full(len(forecast), np.nan), self.climate, self.shape
        lags = np.rint(np.array(reading_lags(self.site.reading_step))[:, None] * HOUR).astype(np.int64)
        before = line.latest(line.times[self.index] - lags, lags // 2 + 1)
        places = np.concatenate([self.index[None], before, self.same, self.latest[None]])
        places *= line.times[places] >= self.since
        readings, hindcasts = line.readings[places], line.hindcasts[places] * self.earlier
        reading = readings[0]

        (debiased, lately), gains = self._debiased(model.observed, model.forecast)
        usual, usual_gain = self._debiased(climate.mean, climate.forecast_mean) if climate else (unknown, unknown)
        gain = _first(gains[0], usual_gain, self._debiased(reading, _first(hindcast, shape[3]))[1], 1.0)
        on_line = climate.expected(forecast, self.valid) if climate else unknown
        was_on_line = climate.expected(hindcast, line.times[self.index]) if climate else unknown
        anchor = _first(reading, debiased, usual, forecast)
        errors, error = readings - gain * hindcasts, reading - gain * hindcast
        rises, expected = readings[:5] - readings[1:6], _first(forecast - hindcast, forecast - shape[3])
        hydrograph = gain * np.array([shape[3], shape[2], shape[1], shape[0], forecast, shape[4], shape[5]])
        steps, median = hydrograph[1:] - hydrograph[:-1], self.members[:, MEDIAN]
        changes = np.array([
            forecast - anchor, expected, debiased - anchor, on_line - anchor,
            *rises, *steps, gain * expected, gain * (forecast - shape[3]), gain * (median - forecast),
            lately - debiased, *(error - errors[[1, 2, 4, 6]]), known_mean(errors[7:11]) - error,
            readings[6] - readings[4], readings[6] - reading, river.momentum * rises[0],
            np.where(self.down, np.nan, model.regression), river.level[0] - anchor,
            *np.where(self.down, [readings[-1] - anchor, gain * forecast + errors[-1] - anchor], np.nan),
            climate.mean - anchor if climate else unknown, on_line - was_on_line, was_on_line - reading, unknown,
        ])  # fmt: skip
        level = np.full(len(forecast), self.site.metre) if self.linear else np.fmax(anchor, gain * forecast)
        sizes = np.abs([
            level, changes[0], gain * expected, changes[2], np.abs(steps[2:5]).sum(axis=0), rises[0],
            known_mean(np.abs(rises)), known_mean(np.abs(error - errors[1:5])), *river.change, river.deviation[0],
            *model.sizes[2], *model.scatter, model.unexplained, gain * (self.members[:, -4] - self.members[:, 3]),
            np.ptp(hydrograph, axis=0), unknown if not climate else np.full(len(forecast), climate.residual),
        ])  # fmt: skip
        unit = _first(known_mean(sizes[[6, 8, 9, 13]]), 0.0) + 0.05 * (sizes[1] + sizes[17]) + 0.003 * level
        unit = unit + 0.03 * _first(sizes[-1], 0.0)
        # With nothing but a level line to go by, the size of the values is the only scale that there is.
        blind = (unit == 0) & self.down
        sizes[0] = np.where(blind, 0.1 * np.abs(forecast), level)
        unit = np.where(blind, 0.03 * sizes[0], unit)
        per_unit = np.where(unit > 0, 1 / unit, 0)
        others = np.array([*model.sizes[0], *model.sizes[1], *river.rise, river.deviation[1]]) * per_unit
        changes, sizes = changes * per_unit, sizes * per_unit
        signals = np.concatenate([
            np.arcsinh(2 * changes[:-1]) / 1.5,
            np.log(np.concatenate([sizes, others]) + 0.02) / 2 + 0.4,
            model.correlations, river.correlation,
            self._state(anchor, gain, per_unit), np.isfinite([hindcast, rises[0], rises[3], rises[4], median, usual]),
            self._timing(),
        ])  # fmt: skip
        spread = gain[:, None] * (self.members - median[:, None]) * per_unit[:, None]
        columns = (np.minimum(np.maximum(signals.T, -5), 5), changes.T, sizes.T, spread)
        signals, changes, sizes, spread = (np.where(np.isfinite(one), one, 0) for one in columns)
        return Features(signals, changes, sizes, spread, anchor, unit)

    def _state(self, anchor: Floats, gain: Floats, per_unit: Floats) -> Floats:
        """How high the river and the forecast stand, against the last weeks and against the record."""
        river, model, climate, forecast = self.river, self.model, self.climate, self.forecast
        state = np.zeros((12, len(anchor)))
        state[0] = (anchor - river.level[0]) * per_unit / (river.deviation[0] * per_unit + 0.1)
        state[1] = gain * (forecast - model.forecast[0]) * per_unit / (river.deviation[0] * per_unit + 0.1)
        state[2] = (anchor - river.level[1]) * per_unit
        if climate and climate.deviation > 0:
            state[3] = (anchor - climate.mean) / climate.deviation
            state[4] = climate.slope * (forecast - climate.forecast_mean) / climate.deviation
            state[5], state[6] = climate.residual / climate.deviation, np.log(climate.deviation * per_unit + 0.02) / 2
        if not self.linear:
            state[7], state[8] = 3 * np.log(gain + 0.02), 6 * (forecast - anchor) / (forecast + anchor)
            state[9], state[10] = anchor == 0, forecast == 0
            state[11] = 6 * (anchor - river.level[0]) / (anchor + river.level[0])
        return np.arcsinh(state)

    def _timing(self) -> Floats:
        """The leads, the ages, how much history there is, the kind of site, and last the `LOCAL` signals."""
        line, site, lead = self.line, self.site, np.maximum(self.lead, 60)
        late = self.issue_time - line.times[self.latest]
        ones = np.ones(len(lead))
        local = np.zeros((LOCAL, len(lead)))
        if self.climate:
            turns = 2 * np.pi * np.array([self.valid / YEAR, self.valid % DAY / DAY, self.issue_time % DAY / DAY])
            counts = [[self.climate.days >= _SEASONAL_DAYS], [site.reading_step < 24], [site.issue_gap < 24]]
            local[:3], local[3:6] = np.sin(turns) * counts, np.cos(turns) * counts
        kind = [np.log(line.step / DAY) / 3, np.log(line.forecast_step / DAY) / 3, site.simulated, self.linear]
        timing = np.array([
            np.log(lead / DAY) / 2, np.log(lead / line.forecast_step + 1) / 2, np.log(self.horizon / lead + 0.01),
            np.log(self.horizon / self.river_horizon + 0.01), np.log(lead / self.model_horizon),
            np.log1p(self.age / lead), np.log1p(self.age / DAY),
            np.where(self.latest > 0, np.log1p(late / DAY), 0), self.down, self.latest == 0,
        ])  # fmt: skip
        kind += [site.metre > 0, np.log(self.climate.days / 700) / 2 if self.climate else 0]
        past = np.log1p([*self.river.cases, *self.model.cases]) / 2 - 1
        return np.concatenate([timing, past, np.array(kind)[:, None] * ones, local])


def _first(best: Floats, *others: Floats | float) -> Floats:
    """Row by row, the first that is known."""
    for other in others:
        best = np.where(np.isnan(best), other, best)
    return best
