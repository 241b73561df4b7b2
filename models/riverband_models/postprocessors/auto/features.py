"""What the network sees: `FEATURES` has a row for each. All are free of units and of a stage's datum.

The *anchor* is the latest reading, or with the gauge down the forecast without its bias. The *gain* scales down a
model that has been too high. The *weeks* are the last 25 days, the *days* the last 4, the *record* what a fit saw.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints, epoch_seconds
from riverband_models.cases import Cases
from riverband_models.durations import DAY, YEAR
from riverband_models.postprocessors.auto.climate import MIN_DAYS, Climate
from riverband_models.postprocessors.auto.predictors import history_of
from riverband_models.postprocessors.auto.recent import DAYS, REGRESSORS, WEEKS, known_mean
from riverband_models.postprocessors.auto.scale import expand
from riverband_models.postprocessors.auto.situation import Outage, Situation, first_known
from riverband_models.postprocessors.auto.timeline import Timeline

_SEASONAL_DAYS = 600  # a shorter record cannot tell a season from a chance
_ROWS_AT_ONCE = 2048
_STRONGEST_SIGNAL = 5
_FREE_REACH = 3  # units that a regression may go beyond the other changes
_FARTHEST = 8  # at four times the record, a flood is as strange as it can be


class Use(Enum):
    """How a feature counts. Each is also a signal, from which the network works out the weights."""

    GATED_CHANGE = auto()  # a change that can be far too large, so its weight must be able to reach zero
    CHANGE = auto()  # the median is the anchor and a weighted sum of the changes
    SIZE = auto()  # the band's width is a weighted sum of the sizes
    SCALE = auto()  # a size that is a signal only
    STATE = auto()  # a ratio that may be large, so its signal is its asinh
    SIGNAL = auto()
    LOCAL = auto()  # a signal that means something else at each location, so only a fit gives it weight


class Feature(NamedTuple):
    """One thing that the network sees."""

    name: str
    use: Use
    meaning: str
    formula: Callable[[Situation], Floats | Bools | float]


def _if_down(s: Situation, values: Floats) -> Floats:
    return np.where(s.down, values, np.nan)


def _of_record(formula: Callable[[Situation, Climate], Floats | float]) -> Callable[[Situation], Floats | float]:
    return lambda s: formula(s, s.climate) if s.climate and s.climate.deviation > 0 else 0.0


def _of_flow(formula: Callable[[Situation], Floats | Bools]) -> Callable[[Situation], Floats | Bools | float]:
    return lambda s: 0.0 if s.linear else formula(s)


def _over_deviation(s: Situation, change: Floats) -> Floats:
    deviation: Floats = s.river.deviation[WEEKS]
    return change * s.per_unit / (deviation * s.per_unit + 0.1)


def _contrast(one: Floats, other: Floats) -> Floats:
    return 6 * (one - other) / (one + other)


def _beyond(s: Situation, values: Floats, datum: float, highest: float) -> Floats:
    return np.log(np.clip(2 * (expand(values, s.linear) - datum) / highest, 1, _FARTHEST))


def _lead(s: Situation) -> Ints:
    return np.maximum(s.lead, 60)


def _season(s: Situation, wave: np.ufunc) -> Floats | float:
    return wave(2 * np.pi * s.valid_time / YEAR) if s.climate and s.climate.days >= _SEASONAL_DAYS else 0.0


def _hour(s: Situation, wave: np.ufunc, times: Ints, step: float) -> Floats | float:
    return wave(2 * np.pi * (times % DAY / DAY)) if s.climate and step < 24 else 0.0


def _fit_of(place: int) -> Callable[[Situation], Floats]:
    return lambda s: s.model.correlations[place]


# A feature's stored place is its row. Models hold their weights in this order, so a new row goes at the end.
# fmt: off
FEATURES = (
    Feature("to_forecast", Use.GATED_CHANGE, "from the anchor to the raw forecast", lambda s: s.forecast - s.anchor),
    Feature("forecast_change", Use.GATED_CHANGE, "the raw change since the reading", lambda s: s.forecast_change),
    Feature("to_debiased", Use.GATED_CHANGE, "to the forecast less the weeks' bias", lambda s: s.debiased - s.anchor),
    Feature("to_usual", Use.GATED_CHANGE, "to the record's outcome of such a forecast", lambda s: s.usual - s.anchor),
    Feature("rise_1", Use.CHANGE, "the river's rise in its last step", lambda s: s.rises[0]),
    Feature("rise_2", Use.CHANGE, "its rise in the step before", lambda s: s.rises[1]),
    Feature("rise_3", Use.CHANGE, "its rise in the hours before that", lambda s: s.rises[2]),
    Feature("rise_4", Use.CHANGE, "its rise in the rest of the last day", lambda s: s.rises[3]),
    Feature("rise_5", Use.CHANGE, "its rise in the day before", lambda s: s.rises[4]),
    Feature("early_limb", Use.CHANGE, "the scaled forecast's rise from its start to 4 steps before the valid time",
            lambda s: s.scaled.back_4 - s.scaled.start),
    Feature("limb_4", Use.CHANGE, "from there to 2 steps before", lambda s: s.scaled.back_2 - s.scaled.back_4),
    Feature("limb_2", Use.CHANGE, "on to 1 step before", lambda s: s.scaled.back_1 - s.scaled.back_2),
    Feature("limb_1", Use.CHANGE, "on to the valid time", lambda s: s.scaled.valid - s.scaled.back_1),
    Feature("next_limb", Use.CHANGE, "on to 1 step after", lambda s: s.scaled.ahead_1 - s.scaled.valid),
    Feature("late_limb", Use.CHANGE, "on to 3 steps after", lambda s: s.scaled.ahead_3 - s.scaled.ahead_1),
    Feature("scaled_change", Use.CHANGE, "the raw change times the gain", lambda s: s.gain * s.forecast_change),
    Feature("scaled_limb", Use.CHANGE, "the scaled forecast's rise from its start",
            lambda s: s.gain * (s.forecast - s.raw.start)),
    Feature("ensemble_skew", Use.CHANGE, "from the members' mean to their median, scaled",
            lambda s: s.gain * (s.members_median - s.forecast)),
    Feature("bias_drift", Use.CHANGE, "the days' bias less the weeks'", lambda s: s.debiased_lately - s.debiased),
    Feature("error_growth_1", Use.CHANGE, "the error's growth in the last step", lambda s: s.error - s.errors.lag_1),
    Feature("error_growth_2", Use.CHANGE, "in the last two steps", lambda s: s.error - s.errors.lag_2),
    Feature("error_growth_day", Use.CHANGE, "in the last day", lambda s: s.error - s.errors.lag_4),
    Feature("error_cycle", Use.CHANGE, "since the valid time's hour of day", lambda s: s.error - s.errors.same_hour),
    Feature("error_tide", Use.CHANGE, "to the error at that phase of the tide", lambda s: s.errors.same_tide - s.error),
    Feature("yesterday", Use.CHANGE, "what the river did over the same hours a day earlier",
            lambda s: s.readings.same_hour - s.readings.lag_4),
    Feature("to_same_hour", Use.CHANGE, "to the last reading at the valid time's hour of day",
            lambda s: s.readings.same_hour - s.reading),
    Feature("momentum", Use.CHANGE, "what followed such a rise in the weeks", lambda s: s.river.momentum * s.rises[0]),
    Feature("regression", Use.CHANGE, "what a regression on the weeks' forecasts expects",
            lambda s: np.where(s.down, np.nan, s.model.regression)),
    Feature("to_weeks_mean", Use.CHANGE, "to the weeks' mean reading", lambda s: s.river.level[WEEKS] - s.anchor),
    Feature("to_stale", Use.CHANGE, "with the gauge down, to its last reading",
            lambda s: _if_down(s, s.readings.stale - s.anchor)),
    Feature("to_stale_error", Use.CHANGE, "with the gauge down, to the scaled forecast with its last error",
            lambda s: _if_down(s, s.scaled.valid + s.errors.stale - s.anchor)),
    Feature("to_record_mean", Use.CHANGE, "to the record's mean",
            lambda s: s.climate.mean - s.anchor if s.climate else np.nan),
    Feature("usual_change", Use.CHANGE, "the usual outcome's change", lambda s: s.usual - s.usual_before),
    Feature("to_usual_now", Use.CHANGE, "from the reading to its usual value", lambda s: s.usual_before - s.reading),

    Feature("level", Use.SIZE, "the higher of anchor and scaled forecast; for a stage, a metre", lambda s: s.level),
    Feature("gap_to_forecast", Use.SIZE, "between anchor and raw forecast", lambda s: s.forecast - s.anchor),
    Feature("change_size", Use.SIZE, "of the scaled change", lambda s: s.gain * s.forecast_change),
    Feature("gap_to_debiased", Use.SIZE, "between anchor and debiased forecast", lambda s: s.debiased - s.anchor),
    Feature("steepness", Use.SIZE, "the scaled forecast's moves from 2 steps before to 1 after",
            lambda s: np.abs(np.diff([s.scaled.back_2, s.scaled.back_1, s.scaled.valid, s.scaled.ahead_1], axis=0))
            .sum(axis=0)),
    Feature("last_rise", Use.SIZE, "of the river's last move", lambda s: s.rises[0]),
    Feature("mean_rise", Use.SIZE, "the mean of its five last moves", lambda s: s.mean_rise),
    Feature("error_wander", Use.SIZE, "the mean change of the error within the last day",
            lambda s: known_mean(np.abs(s.error - [s.errors.lag_1, s.errors.lag_2, s.errors.lag_3, s.errors.lag_4]))),
    Feature("weeks_change", Use.SIZE, "the river's mean change over such a lead", lambda s: s.river.change[WEEKS]),
    Feature("days_change", Use.SIZE, "the same in the days", lambda s: s.river.change[DAYS]),
    Feature("weeks_deviation", Use.SIZE, "the readings' standard deviation", lambda s: s.river.deviation[WEEKS]),
    Feature("weeks_updated", Use.SIZE, "the mean error of forecasts moved by their last error",
            lambda s: s.model.updated_error[WEEKS]),
    Feature("days_updated", Use.SIZE, "the same in the days", lambda s: s.model.updated_error[DAYS]),
    Feature("weeks_scatter", Use.SIZE, "the raw error's standard deviation", lambda s: s.model.scatter[WEEKS]),
    Feature("days_scatter", Use.SIZE, "the same in the days", lambda s: s.model.scatter[DAYS]),
    Feature("unexplained", Use.SIZE, "what the weeks' regression leaves", lambda s: s.model.unexplained),
    Feature("ensemble_range", Use.SIZE, "the members' scaled 80 % range", lambda s: s.gain * s.members_range),
    Feature("forecast_range", Use.SIZE, "the scaled forecast's range", lambda s: s.forecast_range),
    Feature("record_residual", Use.SIZE, "the record's mean distance from the usual outcome", lambda s: s.residual),
    Feature("weeks_persistence", Use.SCALE, "persistence's mean error", lambda s: s.model.persistence_error[WEEKS]),
    Feature("days_persistence", Use.SCALE, "the same in the days", lambda s: s.model.persistence_error[DAYS]),
    Feature("weeks_raw", Use.SCALE, "the raw forecast's mean error", lambda s: s.model.raw_error[WEEKS]),
    Feature("days_raw", Use.SCALE, "the same in the days", lambda s: s.model.raw_error[DAYS]),
    Feature("weeks_rise", Use.SCALE, "the river's mean rise over such a lead", lambda s: s.river.rise[WEEKS]),
    Feature("days_rise", Use.SCALE, "the same in the days", lambda s: s.river.rise[DAYS]),
    Feature("days_deviation", Use.SCALE, "the days' standard deviation", lambda s: s.river.deviation[DAYS]),

    *(Feature(f"fit_of_{name}", Use.SIGNAL, "a regressor's correlation with the weeks' outcomes", _fit_of(place))
      for place, name in enumerate(REGRESSORS)),
    Feature("weeks_inertia", Use.SIGNAL, "a rise's correlation with the next", lambda s: s.river.correlation[WEEKS]),
    Feature("days_inertia", Use.SIGNAL, "the same in the days", lambda s: s.river.correlation[DAYS]),

    Feature("anchor_in_weeks", Use.STATE, "the anchor above the weeks' mean, in their deviations",
            lambda s: _over_deviation(s, s.anchor - s.river.level[WEEKS])),
    Feature("forecast_in_weeks", Use.STATE, "the scaled forecast above the weeks' forecasts, likewise",
            lambda s: _over_deviation(s, s.gain * (s.forecast - s.model.forecast[WEEKS]))),
    Feature("anchor_in_days", Use.STATE, "the anchor above the days' mean",
            lambda s: (s.anchor - s.river.level[DAYS]) * s.per_unit),
    Feature("anchor_in_record", Use.STATE, "the anchor above the record's mean, in its deviations",
            _of_record(lambda s, record: (s.anchor - record.mean) / record.deviation)),
    Feature("forecast_in_record", Use.STATE, "the forecast's usual outcome above that mean, likewise",
            _of_record(lambda s, record: record.slope * (s.forecast - record.forecast_mean) / record.deviation)),
    Feature("record_error", Use.STATE, "the record's residual over its deviation",
            _of_record(lambda s, record: record.residual / record.deviation)),
    Feature("record_deviation", Use.STATE, "the log of that deviation",
            _of_record(lambda s, record: np.log(record.deviation * s.per_unit + 0.02) / 2)),
    Feature("log_bias", Use.STATE, "the log of the gain", _of_flow(lambda s: 3 * np.log(s.gain + 0.02))),
    Feature("forecast_ratio", Use.STATE, "forecast against anchor",
            _of_flow(lambda s: _contrast(s.forecast, s.anchor))),
    Feature("is_dry", Use.STATE, "the bed is dry", _of_flow(lambda s: s.anchor == 0)),
    Feature("forecast_is_dry", Use.STATE, "the forecast is zero", _of_flow(lambda s: s.forecast == 0)),
    Feature("anchor_ratio", Use.STATE, "the anchor against the weeks' mean",
            _of_flow(lambda s: _contrast(s.anchor, s.river.level[WEEKS]))),

    Feature("has_hindcast", Use.SIGNAL, "the model has a value for the reading", lambda s: np.isfinite(s.hindcast)),
    Feature("has_rise_1", Use.SIGNAL, "the last rise is known", lambda s: np.isfinite(s.rises[0])),
    Feature("has_rise_4", Use.SIGNAL, "the last day's is known", lambda s: np.isfinite(s.rises[3])),
    Feature("has_rise_5", Use.SIGNAL, "that of the day before is known", lambda s: np.isfinite(s.rises[4])),
    Feature("has_members", Use.SIGNAL, "the forecast is an ensemble", lambda s: np.isfinite(s.members_median)),
    Feature("has_record", Use.SIGNAL, "the record gives the bias", lambda s: np.isfinite(s.debiased_by_record)),
    Feature("lead", Use.SIGNAL, "the log of the lead", lambda s: np.log(_lead(s) / DAY) / 2),
    Feature("lead_steps", Use.SIGNAL, "the same in steps", lambda s: np.log(_lead(s) / s.line.forecast_step + 1) / 2),
    Feature("horizon", Use.SIGNAL, "the time from reading to valid time, over the lead",
            lambda s: np.log(s.horizon / _lead(s) + 0.01)),
    Feature("river_horizon", Use.SIGNAL, "that time over the one at which the river's moves were summed",
            lambda s: np.log(s.horizon / s.river_horizon + 0.01)),
    Feature("model_horizon", Use.SIGNAL, "the lead over the one at which the errors were summed",
            lambda s: np.log(_lead(s) / s.model_horizon)),
    Feature("age_in_leads", Use.SIGNAL, "the forecast's age over the lead",
            lambda s: np.log1p(s.forecast_age / _lead(s))),
    Feature("forecast_age", Use.SIGNAL, "the forecast's age", lambda s: np.log1p(s.forecast_age / DAY)),
    Feature("reading_age", Use.SIGNAL, "the last reading's age",
            lambda s: np.where(s.stale_place > 0, np.log1p((s.issue_time - s.line.times[s.stale_place]) / DAY), 0)),
    Feature("is_down", Use.SIGNAL, "the gauge is down", lambda s: s.down),
    Feature("is_silent", Use.SIGNAL, "there is no reading at all", lambda s: s.stale_place == 0),
    Feature("weeks_readings", Use.SIGNAL, "how many moves there are", lambda s: np.log1p(s.river.cases[WEEKS]) / 2 - 1),
    Feature("days_readings", Use.SIGNAL, "the same in the days", lambda s: np.log1p(s.river.cases[DAYS]) / 2 - 1),
    Feature("weeks_pairs", Use.SIGNAL, "how many errors there are", lambda s: np.log1p(s.model.cases[WEEKS]) / 2 - 1),
    Feature("days_pairs", Use.SIGNAL, "the same in the days", lambda s: np.log1p(s.model.cases[DAYS]) / 2 - 1),
    Feature("reading_step", Use.SIGNAL, "the log of the readings' step", lambda s: np.log(s.line.step / DAY) / 3),
    Feature("forecast_step", Use.SIGNAL, "that of the forecast's", lambda s: np.log(s.line.forecast_step / DAY) / 3),
    Feature("is_simulated", Use.SIGNAL, "the forecast is a simulation", lambda s: s.site.simulated),
    Feature("is_linear", Use.SIGNAL, "the values have no natural zero", lambda s: s.linear),
    Feature("is_stage", Use.SIGNAL, "they are a stage in known units", lambda s: s.site.metre > 0),
    Feature("record_length", Use.SIGNAL, "the log of the record's length",
            lambda s: np.log(s.climate.days / 700) / 2 if s.climate else 0.0),

    Feature("season_sine", Use.LOCAL, "the time of year", lambda s: _season(s, np.sin)),
    Feature("hour_sine", Use.LOCAL, "the valid hour", lambda s: _hour(s, np.sin, s.valid_time, s.site.reading_step)),
    Feature("issue_sine", Use.LOCAL, "the issue hour", lambda s: _hour(s, np.sin, s.issue_time, s.site.issue_gap)),
    Feature("season_cosine", Use.LOCAL, "the time of year", lambda s: _season(s, np.cos)),
    Feature("hour_cosine", Use.LOCAL, "the valid hour", lambda s: _hour(s, np.cos, s.valid_time, s.site.reading_step)),
    Feature("issue_cosine", Use.LOCAL, "the issue hour", lambda s: _hour(s, np.cos, s.issue_time, s.site.issue_gap)),
    Feature("has_inputs", Use.LOCAL, "the further series are there; set by `with_estimate`", lambda s: 0.0),
    Feature("inputs_size", Use.LOCAL, "the size of their correction; likewise", lambda s: 0.0),

    # From here on since model format 3: what tells a bias that lasts from one that a flood leaves behind.
    Feature("to_shifted", Use.GATED_CHANGE, "to the forecast plus its last error in real units",
            lambda s: s.shifted(s.reading, first_known(s.hindcast, s.raw.start)) - s.anchor),
    Feature("to_weeks_shifted", Use.GATED_CHANGE, "to the forecast plus the weeks' mean error in real units",
            lambda s: s.shifted(s.model.observed_volume[WEEKS], s.model.forecast_volume[WEEKS]) - s.anchor),
    Feature("to_matched", Use.GATED_CHANGE, "to the flow that is as rare in the record as the forecast",
            lambda s: s.matched - s.anchor),
    Feature("matched_change", Use.CHANGE, "the change of that flow", lambda s: s.matched - s.matched_before),
    Feature("raw_rise", Use.SIZE, "the raw change, if it is a rise", lambda s: np.maximum(s.forecast_change, 0)),
    Feature("raw_crest", Use.SIZE, "the raw forecast's highest step nearby, above its start",
            lambda s: np.max(s.raw, axis=0) - np.fmin(s.hindcast, s.raw.start)),
    Feature("matched_rise", Use.SIZE, "from the anchor up to the matched flow",
            lambda s: np.maximum(s.matched - s.anchor, 0)),
    Feature("forecasts_deviation", Use.SCALE, "the standard deviation of the weeks' forecasts",
            lambda s: s.model.forecast_deviation[WEEKS]),
    Feature("novelty", Use.STATE, "the forecast above the weeks' forecasts, in their own deviations",
            lambda s: (s.forecast - s.model.forecast[WEEKS]) / (s.model.forecast_deviation[WEEKS] + 0.1 * s.unit) / 2),
    Feature("growth", Use.STATE, "the forecast against its value for the reading",
            _of_flow(lambda s: _contrast(s.forecast, first_known(s.hindcast, s.raw.start)))),
    Feature("weeks_growth", Use.STATE, "against the weeks' forecasts",
            _of_flow(lambda s: _contrast(s.forecast, s.model.forecast_volume[WEEKS]))),
    Feature("latest_ratio", Use.STATE, "the reading against the model's value for it",
            _of_flow(lambda s: _contrast(s.reading, s.hindcast))),
    Feature("weeks_ratio", Use.STATE, "the weeks' volume against the forecasts'",
            _of_flow(lambda s: _contrast(s.model.observed_volume[WEEKS], s.model.forecast_volume[WEEKS]))),
    Feature("days_ratio", Use.STATE, "the same in the days",
            _of_flow(lambda s: _contrast(s.model.observed_volume[DAYS], s.model.forecast_volume[DAYS]))),
    Feature("anchor_rank", Use.SIGNAL, "how rare the anchor is in the record",
            _of_record(lambda s, record: record.rank(s.anchor, of_forecasts=False) / 3)),
    Feature("forecast_rank", Use.SIGNAL, "how rare the forecast is",
            _of_record(lambda s, record: record.rank(s.forecast, of_forecasts=True) / 3)),
    Feature("flood_bias", Use.STATE, "the matched flow's mean error in the record's floods",
            _of_record(lambda s, record: record.flood_bias)),
    Feature("flood_scatter", Use.STATE, "its scatter there", _of_record(lambda s, record: record.flood_scatter)),
    Feature("anchor_beyond", Use.SIGNAL, "the log of the anchor over half the highest in the record, if above that",
            _of_record(lambda s, record: _beyond(s, s.anchor, record.datum, record.record))),
    Feature("forecast_beyond", Use.SIGNAL, "the same of the forecast",
            _of_record(lambda s, record: _beyond(s, s.forecast, record.forecast_datum, record.forecast_record))),
)
# fmt: on


def places(*uses: Use) -> Ints:
    """The places among the signals of the features with these uses."""
    return np.array([place for place, one in enumerate(FEATURES) if one.use in uses])


PLACE = {one.name: place for place, one in enumerate(FEATURES)}
CHANGES = np.concatenate([places(Use.GATED_CHANGE), places(Use.CHANGE)])
GATED, SIZES, LOCAL = len(places(Use.GATED_CHANGE)), places(Use.SIZE), places(Use.LOCAL)
_EXTRAPOLATED = [PLACE[name] for name in ("regression", "momentum")]
_BOUNDS = [PLACE[name] for name in ("scaled_change", "to_debiased", "rise_1")]
_LOGARITHMIC, _STATES = places(Use.SIZE, Use.SCALE), places(Use.STATE)


class Features(NamedTuple):
    """A row a case. The quantiles count in `unit`s from `anchor`, in working units."""

    signals: Floats
    changes: Floats  # the last is the correction from the further series
    sizes: Floats
    members: Floats  # an ensemble's quantiles less its median
    anchor: Floats
    unit: Floats

    def take(self, rows: Bools | Ints | slice) -> "Features":
        """The chosen rows."""
        return Features(*(column[rows] for column in self))

    def extended(self) -> "Features":
        """Features from before some were added, with zero for those."""
        is_old = np.arange(len(FEATURES)) < self.signals.shape[1]

        def padded(table: Floats, kept: Bools) -> Floats:
            wide = np.zeros((len(table), len(kept)), table.dtype)
            wide[:, kept] = table
            return wide

        signals, sizes = padded(self.signals, is_old), padded(self.sizes, is_old[SIZES])
        return self._replace(
            signals=signals, changes=padded(self.changes, np.append(is_old[CHANGES], True)), sizes=sizes
        )

    def change(self, name: str) -> Floats:
        """One of the changes, in working units."""
        change: Floats = self.changes[:, CHANGES.tolist().index(PLACE[name])] * self.unit
        return change


def features(cases: Cases, climate: Climate | None, outage: Outage | None = None, *, bounded: bool = True) -> Features:
    """Describe each case by the 30 days before it, or by as little as there is.

    A regression on a few days can extrapolate wildly. Since model format 3 it is `bounded` by the other changes.
    """
    history, climate = history_of(cases), climate if climate and climate.days >= MIN_DAYS else None
    now = epoch_seconds(cases.issue_times)[cases.issue]
    with np.errstate(divide="ignore", invalid="ignore"):
        line = Timeline(history, cases.site, int(now.min()), int(now.max()))
        if len(cases) <= _ROWS_AT_ONCE:
            return _evaluated(Situation(cases, now, line, climate, outage), bounded)
        # In order of lead, each part sums the past cases of a few horizons only, which spares memory too.
        whole: list[Floats] = []
        for rows in np.array_split(cases.lead.argsort(kind="stable"), -(-len(cases) // _ROWS_AT_ONCE)):
            part = _evaluated(
                Situation(cases.take(rows), now[rows], line, climate, outage and outage.take(rows)), bounded
            )
            whole = whole or [np.empty((len(cases), *one.shape[1:])) for one in part]
            for column, values in zip(whole, part, strict=True):
                column[rows] = values
    return Features(*whole)


def _evaluated(situation: Situation, bounded: bool) -> Features:
    """The table's formulas, with each signal squeezed to about ±1, and what is unknown as zero."""
    table = np.empty((len(FEATURES), len(situation.unit)))
    for row, feature in zip(table, FEATURES, strict=True):
        row[:] = feature.formula(situation)
    table[CHANGES] *= situation.per_unit
    if bounded:
        reach = _FREE_REACH + np.fmax.reduce(np.abs(table[_BOUNDS]), initial=0)
        table[_EXTRAPOLATED] = np.minimum(np.maximum(table[_EXTRAPOLATED], -reach), reach)
    table[_LOGARITHMIC] = np.abs(table[_LOGARITHMIC]) * situation.per_unit
    changes, sizes = np.vstack([table[CHANGES], situation.unknown]), table[SIZES]
    table[CHANGES] = np.arcsinh(2 * table[CHANGES]) / 1.5
    table[_LOGARITHMIC] = np.log(table[_LOGARITHMIC] + 0.02) / 2 + 0.4
    table[_STATES] = np.arcsinh(table[_STATES])
    signals = np.minimum(np.maximum(table.T, -_STRONGEST_SIGNAL), _STRONGEST_SIGNAL)
    spread = situation.gain[:, None] * (situation.members - situation.members_median[:, None])
    columns = (signals, changes.T, sizes.T, spread * situation.per_unit[:, None])
    signals, changes, sizes, spread = (np.where(np.isfinite(one), one, 0) for one in columns)
    return Features(signals, changes, sizes, spread, situation.anchor, situation.unit)
