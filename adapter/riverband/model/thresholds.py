"""Turning thresholds such as MQ, Q90 and T100 into levels."""

import math
from collections.abc import Iterable
from itertools import compress

import numpy as np
from msgspec import Struct

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.config.tables import ReturnLevels, rating_of
from riverband.data.plausibility import is_code
from riverband.data.quality.codes import spelled_like_code
from riverband.data.records import Observations
from riverband.notes import Event, NoteSink
from riverband.units import factor, is_discharge
from riverband_models.arrays import FitError, Floats
from riverband_models.frequency.distributions import Gev, fit_gev

# Part of the model format: `Statistics.percentiles` holds a value for each.
_PERCENTS = np.concatenate([np.arange(0, 198) / 2, np.arange(1980, 2001) / 20])
_FEWEST_DAYS = 90
_LOWEST_STAGE = -100  # above it, a number such as −99 can be a stage in centimetres


class Statistics(Struct, frozen=True, kw_only=True):
    """What a model keeps of the observed record, so that thresholds can change without a refit."""

    mean: float
    percentiles: Floats
    years: int  # complete ones
    mean_annual_maximum: float | None
    gev: Gev | None
    return_levels: ReturnLevels | None  # from a frequency.csv, which then takes the place of `gev`

    @classmethod
    def of(cls, readings: Observations, return_levels: ReturnLevels | None) -> "Statistics":
        """The statistics of a record."""
        from riverband_models.frequency.maxima import annual_maxima

        values = readings.values[np.isfinite(readings.values)]
        maxima = annual_maxima(readings.times, readings.values).values
        try:
            gev = fit_gev(maxima)
        except FitError:
            gev = None
        return cls(
            mean=float(values.mean()),
            percentiles=np.percentile(values, _PERCENTS),
            years=len(maxima),
            mean_annual_maximum=float(maxima.mean()) if len(maxima) else None,
            gev=gev,
            return_levels=return_levels,
        )

    @classmethod
    def unknown(cls, return_levels: ReturnLevels | None = None) -> "Statistics":
        """The statistics of no record at all."""
        return cls(
            mean=0.0, percentiles=np.empty(0), years=0, mean_annual_maximum=None, gev=None, return_levels=return_levels
        )

    @property
    def has_record(self) -> bool:
        """Whether there were any readings."""
        return bool(self.percentiles.size)

    def level(self, statistic: str) -> float:
        """The level of MQ, MHQ, Qnn or Tnn, or `FitError` if the record cannot give it."""
        if not self.has_record and (statistic[0] != "T" or self.return_levels is None):
            raise FitError("there is no fitted record")
        if statistic == "MQ":
            return self.mean
        if statistic == "MHQ":
            if self.mean_annual_maximum is None:
                raise FitError("the record has no complete year")
            return self.mean_annual_maximum
        number = float(statistic[1:])
        if statistic[0] == "Q":
            return float(np.interp(number, _PERCENTS, self.percentiles))
        if self.return_levels is not None:
            if not self.return_levels or not self.return_levels[0][0] <= number <= self.return_levels[-1][0]:
                raise FitError("the frequency file has no return period at or around it for this location")
            periods, levels = np.array(self.return_levels).T
            return float(np.interp(np.log(number), np.log(periods), levels))
        if self.gev is None:
            raise FitError(f"no frequency curve can be fitted to the record's {self.years} complete years")
        level = float(self.gev.return_level(number))
        return max(level, 0.0) if self.percentiles[0] >= 0 else level  # many dry years can put T2 below zero


def resolve(
    settings: Settings, statistics: Statistics | None, headers: dict[str, float], units: str, notify: NoteSink
) -> dict[str, float]:
    """Each threshold in the model's `units`, or NaN after a warning. `headers` serve if the config names none."""
    levels = {}
    for name, level in settings.thresholds.items():
        if isinstance(level, str):
            try:
                if statistics is None:
                    raise FitError("there is no fitted record")
                levels[name] = statistics.level(level)
            except FitError as error:
                notify(Event.THRESHOLD, f"threshold {name} ({level}) gets no probability: {error}")
                levels[name] = math.nan
        elif level is not None:
            levels[name] = level
    stages = {name: stage for name, stage in settings.stage_thresholds.items() if stage is not None}
    for name, stage in without_codes(stages, settings.stage_units, notify).items():
        if math.isnan(stage):
            levels[name] = stage
        elif rating := rating_of(settings, units):
            levels[name] = rating.discharge(stage)
            if not rating.stages[0] <= stage <= rating.stages[-1]:
                notify(Event.BEYOND_RATING, f"threshold {name} ({stage:g}) lies outside the rating table")
        else:
            notify(
                Event.THRESHOLD,
                f"threshold {name} gets no probability: it is a stage, and no rating fits the model's units",
            )
            levels[name] = math.nan
    return without_codes(levels or headers, units, notify)


def without_codes(levels: dict[str, float], units: str, notify: NoteSink) -> dict[str, float]:
    """The levels, with NaN and a warning for a missing-value code, also for one whose units have been converted."""
    values = np.array(list(levels.values()), float)
    codes = is_code(values) | (spelled_like_code(values) & (values < (0 if is_discharge(units) else _LOWEST_STAGE)))
    for name in compress(levels, codes):
        notify(Event.THRESHOLD, f"threshold {name} gets no probability: {levels[name]:g} is a missing-value code")
    return levels | dict.fromkeys(compress(levels, codes), math.nan)


def warn_of_long_periods(settings: Settings, statistics: Statistics, notify: NoteSink, known: dict[str, float]) -> None:
    """Warn of return periods over twice the record, except for thresholds already `known` at that level."""
    for name, level in settings.thresholds.items():
        if isinstance(level, str) and level[0] == "T" and float(level[1:]) > 2 * statistics.years:
            try:
                if known.get(name) == statistics.level(level):
                    continue
            except FitError:
                continue  # `resolve` has said more than this would
            advice = (
                "its level is very uncertain"
                if statistics.return_levels is None
                else "check the frequency file's interval"
            )
            notify(
                Event.THRESHOLD,
                f"threshold {name} ({level}) is far beyond the {statistics.years} years on record: {advice}",
            )


def warn_of_short_record(settings: Settings, statistics: Statistics, days: float, notify: NoteSink) -> None:
    """Warn of thresholds such as Q90 that rest on the readings of a few weeks, which may all be of one season."""
    names = [name for name, at in settings.thresholds.items() if isinstance(at, str) and (at[0] == "Q" or at == "MQ")]
    if names and statistics.has_record and days < _FEWEST_DAYS:
        text = f"the level of {', '.join(names)} rests on only {math.ceil(days)} days of readings"
        notify(Event.THRESHOLD, f"{text}. Give it as a number until the record is longer")


def common_units(fitted: Iterable[str]) -> str | None:
    """The units that a model's locations share: empty if none states any, and None if they disagree."""
    units = sorted(set(fitted) - {""})
    return None if any(factor(other, units[0]) != 1 for other in units) else min(units, default="")


def threshold_units(config: Config, location: str, common: str | None, stated: str) -> str | None:
    """The location's own, or else the `common` ones; None if in doubt. `stated` are those of its forecasts.

    Empty units are the forecast's, whatever those are.
    """
    settings, general = config.settings(location), config.settings()
    units = common or settings.units or common
    if settings.units != general.units and (
        settings.unfitted == "prior" or factor(settings.units, units or "") is None
    ):
        return settings.units
    if settings.unfitted == "prior" and (units is None or factor(stated, units) is None):
        # A stage gauge among gauges of discharge: only a number that was meant for all of them is in doubt.
        shared = general.thresholds.items() & settings.thresholds.items()
        if not any(isinstance(level, float | int) for _, level in shared) and not settings.stage_thresholds:
            return stated
    return units
