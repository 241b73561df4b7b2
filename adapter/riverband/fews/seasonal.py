"""`task=seasonal`: the flood season's return levels and chances of crossing, from the long record in the export."""

import math
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from difflib import get_close_matches
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverband.config.settings import Settings
from riverband.config.tables import ReturnLevels, read_return_levels
from riverband.data.keys import by_key, stated_units, with_units
from riverband.data.merging import header_thresholds
from riverband.data.records import Observations
from riverband.errors import RiverbandError
from riverband.fews import properties
from riverband.fews.exchange import open_model, read_inputs, write_outputs
from riverband.fews.run_file import RunFile
from riverband.floods.maxima import clean_readings
from riverband.floods.months import parse_month, parse_season
from riverband.floods.outlook import coming_season
from riverband.floods.results import PERIODS, parse_periods
from riverband.forecasting.forecaster import run_config
from riverband.forecasting.outputs import NO_UNITS
from riverband.forecasting.roles import SeriesRoles, by_location
from riverband.model.location import FitMetadata
from riverband.model.thresholds import Statistics, resolve, warn_of_long_periods
from riverband.notes import Event, Log, NoteSink, Status, abbreviate, discard, error_message
from riverband.series import Header, Series
from riverband.times import to_epoch
from riverband.units import factor
from riverband_models.arrays import FitError, Floats, Times
from riverband_models.frequency.maxima import daily
from riverband_models.frequency.season import Season

# The run file's properties. The first two may be followed by a dot and a location's id.
SEASON = "season"
PRE_FLOOD_MONTH = "preFloodMonth"
RETURN_PERIODS = "returnPeriods"

# The parameter ids of the output: the update, the limits of its band, and climatology.
LEVEL_PARAMETERS = ("return_level", "return_level_lower", "return_level_upper", "return_level_climatology")
CHANCE_PARAMETERS = (
    "season_exceedance",
    "season_exceedance_lower",
    "season_exceedance_upper",
    "season_exceedance_climatology",
)
STATUS_PARAMETER = "season_status"


def period_qualifier(period: float) -> str:
    """The qualifier of a return level, as in T100. That of a chance is the threshold's name."""
    return f"T{period:.10g}"


class _Job(NamedTuple):
    """One location's part of the run."""

    location: str
    readings: list[Series]
    settings: Settings
    metadata: FitMetadata | None
    return_levels: ReturnLevels | None  # from a frequency.csv, where there is no model to hold them
    season: Season | None
    month: int | None
    periods: tuple[float, ...]
    time0: np.datetime64


class _SeasonalResult(NamedTuple):
    times: Times
    levels: Floats  # a row for each of LEVEL_PARAMETERS
    chances: Floats  # and of CHANCE_PARAMETERS
    status: Status


def seasonal(run: RunFile, log: Log) -> None:
    """Update each location's running or next season. A model file only supplies thresholds and parameter ids."""
    jobs = list(_jobs(run, log))
    if not any(len(one.times) for job in jobs for one in job.readings):
        raise RiverbandError(f"{run.path}: the input has no readings up to time0; export the long observed record")
    write_outputs(run, [one for job in jobs for one in _series(job, log.at(job.location))], log)


def _jobs(run: RunFile, log: Log) -> Iterator[_Job]:
    periods = properties.parsed(run, RETURN_PERIODS, parse_periods, None) or PERIODS
    curves = cache(partial(read_return_levels, notify=log.at()))
    with ExitStack() as stack:
        model = stack.enter_context(open_model(run, log)) if properties.text(run, properties.MODEL) else None
        given = properties.configured(run, log)
        config = properties.modified(run_config(model, given, log) if model else given, run, log)
        entries = model.manifest.locations if model else {}
        located = by_location(read_inputs(run, log))
        _check_spelling(run, located, log)
        for location in sorted({*located, *entries}):
            settings, series = config.settings(location), located.get(location, [])
            fit = model.load_if_sound(location, log.at(location)) if model else None
            metadata = fit.metadata if fit else None
            readings = _readings(series, settings, metadata, run.time0)
            season = properties.at_location(run, SEASON, location, parse_season)
            month = properties.at_location(run, PRE_FLOOD_MONTH, location, parse_month)
            curve = None
            # A model has only the file's name.
            if settings.frequency and Path(settings.frequency).is_absolute() and not metadata:
                curve = curves(Path(settings.frequency), settings.frequency_method).get(location, ())
            yield _Job(location, readings, settings, metadata, curve, season, month, periods, run.time0)


def _check_spelling(run: RunFile, locations: Collection[str], log: Log) -> None:
    known = {key.lower(): key for key in (SEASON, PRE_FLOOD_MONTH, RETURN_PERIODS)}
    for key in run.properties:
        name, _, place = key.lower().partition(".")
        if name not in known:
            for close in get_close_matches(name, known, 1, 0.85):
                log.add("", Event.CONFIG_IGNORED, f"the property {key!r} is ignored; did you mean {known[close]!r}?")
        elif place and place not in map(str.lower, locations):
            log.add("", Event.CONFIG_IGNORED, f"the property {key!r} names a location that the input lacks")


def _readings(
    series: list[Series], settings: Settings, metadata: FitMetadata | None, time0: np.datetime64
) -> list[Series]:
    """A location's readings up to time0. Where nothing names their parameter, all that is no forecast may be them."""
    origin = metadata.origin if metadata else None
    forecast = settings.forecast.parameter or (origin.forecast.parameter if origin else "")
    others = {one.header.parameter for one in series if not one.header.ensemble} - {forecast}
    readings = SeriesRoles(settings, origin, (), others).split(series, to_epoch(time0))[1]
    cut = [one._replace(times=one.times[one.times <= time0], values=one.values[one.times <= time0]) for one in readings]
    return with_units([one for one in cut if len(one.times) or one.problem], settings.units)


def _series(job: _Job, notify: NoteSink) -> Iterator[Series]:
    units = stated_units(job.readings)
    thresholds = _threshold_names(job)
    try:
        track = _track(job, units, notify)
        thresholds = _thresholds(job, track, units, notify)
        outcome = _outcome(job, track, thresholds, notify)
    except Exception as error:  # one bad location never stops the others
        notify(Event.NO_SEASONAL_UPDATE, f"missing values are written, which is no all-clear: {error_message(error)}")
        nothing = (np.full((4, len(names)), np.nan) for names in (job.periods, thresholds))
        outcome = _SeasonalResult(np.array([job.time0]), next(nothing), next(nothing), Status.MISSING)

    def constant(parameter: str, qualifiers: tuple[str, ...], value: float, units: str) -> Series:
        header = Header(job.location, parameter, qualifiers, issue_time=job.time0, units=units)
        return Series(header, outcome.times, np.full(len(outcome.times), float(value)))

    for parameter, levels in zip(LEVEL_PARAMETERS, outcome.levels, strict=True):
        for period, level in zip(job.periods, levels, strict=True):
            yield constant(parameter, (period_qualifier(period),), level, units)
    for parameter, chances in zip(CHANCE_PARAMETERS, outcome.chances, strict=True):
        for name, chance in zip(thresholds, chances, strict=True):
            yield constant(parameter, (name,), chance, NO_UNITS)
    yield constant(STATUS_PARAMETER, (), outcome.status, NO_UNITS)


def _track(job: _Job, units: str, notify: NoteSink) -> Observations:
    for one in job.readings:
        if one.problem:
            notify(Event.BAD_SERIES, one.problem)
    kinds = by_key(job.readings, modules=False)
    if len(kinds) > 1:
        raise FitError(
            f"it has several kinds of series ({abbreviate(map(str, kinds))}); set the property observedParameter"
        )
    return clean_readings(job.readings, units, notify, job.settings.allow_negative)


def _outcome(job: _Job, track: Observations, thresholds: dict[str, float], notify: NoteSink) -> _SeasonalResult:
    found = coming_season(daily(track.times, track.values), job.time0, job.season, job.month, notify)
    usual = found.update.gumbel
    levels = [*found.update.return_level(job.periods, found.score), usual.return_level(job.periods)]
    chances = [*found.chances(thresholds, notify), usual.exceedance(list(thresholds.values()))]
    return _SeasonalResult(np.array([found.start, found.end]), np.array(levels), np.array(chances), found.status)


def _threshold_names(job: _Job) -> dict[str, float]:
    """The thresholds of a location whose levels cannot be known, so that it still has a series for each."""
    headers = {name: math.nan for one in job.readings for name, _ in one.header.thresholds}
    return resolve(job.settings, None, headers or (job.metadata.origin.thresholds if job.metadata else {}), "", discard)


def _thresholds(job: _Job, track: Observations, units: str, notify: NoteSink) -> dict[str, float]:
    """The levels in the readings' units. With a model they are the very levels that the forecasts use."""
    settings, metadata = job.settings, job.metadata
    if metadata and metadata.last > to_epoch(job.time0):
        notify(Event.FITTED_ON_LATER_DATA, "the model, which resolves the thresholds, was fitted on data after time0")
    if metadata:
        statistics, own_units = metadata.statistics, metadata.origin.units or units
    else:
        statistics, own_units = Statistics.of(track, job.return_levels), units
        warn_of_long_periods(settings, statistics, notify, {})
    scale = factor(own_units, units)
    if scale is None:
        raise FitError(f"its readings are in {units}, which cannot be converted to the model's {own_units}")
    headers = {name: level / scale for name, level in header_thresholds(job.readings, units, notify).items()}
    levels = resolve(
        settings, statistics, headers or (metadata.origin.thresholds if metadata else {}), own_units, notify
    )
    return {name: level * scale for name, level in levels.items()}
