"""The host's series that one location needs. A region is searched for them, which tells step, type and units."""

import shlex
from collections.abc import Callable
from typing import NamedTuple

from riverband.config.settings import Selector, Settings
from riverband.data.keys import SeriesKey
from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import (
    EXTERNAL_FORECAST,
    SIMULATED_FORECAST,
    TimeSeriesSet,
    TimeStep,
    parse_step_option,
)
from riverband.fews.configuration.host import PREFIX, Host
from riverband.fews.configuration.region.definitions import HostRegion, RegionSeries
from riverband.fews.configuration.region.locations import has_tag
from riverband.fews.configuration.stations import Station, step_through
from riverband.notes import Event, Log, NoteSink
from riverband.units import factor, is_discharge, is_stated
from riverband_models.cases import Predictor
from riverband_models.durations import HOUR

FORECASTS, READINGS, SIMULATION = "forecasts", "readings", "simulation"
_LISTED = 12
_MEASURED = ("external historical", "simulated historical")


class Query(NamedTuple):
    """What is known of a series. Empty text and None leave a choice open."""

    role: str  # FORECASTS, READINGS, SIMULATION, or the name of a further predictor or pooled system
    types: tuple[str, ...]  # that it may have, the likeliest first
    module: str
    parameter: str
    step: TimeStep | None
    qualifier: str | None
    ensemble: str | None
    fitted: SeriesKey  # these last only decide between series that are otherwise alike
    usual_step: TimeStep | None
    units: str
    has_members: bool = False


class Search:
    """Raises `RiverbandError`, with the candidates, where the region has several such series or only other ones."""

    def __init__(self, region: HostRegion) -> None:
        self.region = region
        self._named: dict[tuple[str, str, str, str], list[RegionSeries]] = {}

    def find(self, query: Query, location: str, notify: NoteSink) -> TimeSeriesSet | None:
        """The region's series; None, after a warning, if its files do not show one."""
        here = self._at(query, location)
        fitting = [one for one in here if _fits(query, one) and not _is_template(one)]
        if found := _distinct(self._likeliest(query, fitting, location)):
            if len(found) > 1:
                raise self._refusal(f"has several series that may be the {_what(query)} of {location}", query, found)
            return found[0]
        if here and not any(map(_is_template, here)):
            raise self._refusal(
                f"has the {_what(query)} of {location}, but not as you describe", query, _distinct(here)
            )
        others = [one for one in self._at(query._replace(module="", parameter=""), location) if not _is_template(one)]
        unknown = (
            query.module not in self.region.ids["module instance"] or query.parameter not in self.region.parameters
        )
        if others and unknown and not here:
            named = " ".join(filter(None, (query.module, query.parameter)))
            raise self._refusal(f"has no series {named} for the {_what(query)} of {location}", query, _distinct(others))
        text = f"the region's files show no such series for the {_what(query)}, so FEWS may export nothing"
        notify(Event.MISSING_INPUT, text + (f". They show {_options(query, _distinct(others)[0])}" if others else ""))
        return None

    def _at(self, query: Query, location: str) -> list[RegionSeries]:
        """The series of that module and parameter. A module's template stands for any module that is named."""
        key = (query.types[0].split()[-1], query.module, query.parameter, query.units)
        if key not in self._named:
            self._named[key] = [
                one._replace(module=query.module or one.module)
                for one in self.region.series
                if (one.series_type.endswith(key[0]) or has_tag(one.series_type))
                and (query.module in ("", one.module) or has_tag(one.module))
                and not one.module.startswith(f"{PREFIX}_")
                and (one.parameter == query.parameter if query.parameter else self._is_river(one, query.units))
            ]
            literal = {(one.module, one.parameter) for one in self.region.series}
            if (query.module, query.parameter) in literal:
                own = set(self.region.series)
                self._named[key] = [one for one in self._named[key] if one in own]
        return [one for one in self._named[key] if self.region.locations.holds(one.where, location) is not False]

    def _units(self, parameter: str, unknown: str) -> str:
        return self.region.parameters[parameter].units if parameter in self.region.parameters else unknown

    def _is_river(self, series: RegionSeries, units: str) -> bool:
        own = self._units(series.parameter, "")
        in_metres_or_feet = own.lower().startswith(("m", "cm", "f")) and not own.lower().startswith("mm")
        is_river = is_discharge(own) or (in_metres_or_feet and "/" not in own)
        return is_stated(own) and (factor(own, units) is not None if is_stated(units) else is_river)

    def _likeliest(self, query: Query, found: list[RegionSeries], location: str) -> list[RegionSeries]:
        """Only the user can choose between modules or parameters."""

        def prefer(wanted: Callable[[RegionSeries], object]) -> list[RegionSeries]:
            return list(filter(wanted, found)) or found

        found = prefer(lambda one: self.region.locations.holds(one.where, location))
        if query.role != FORECASTS:
            found = prefer(lambda one: one.series_type == query.types[0])
        if len({(one.module, one.parameter) for one in found}) == 1:
            found = prefer(lambda one: one.qualifiers == query.fitted.qualifiers)
            found = prefer(lambda one: bool(one.ensemble) == query.has_members)
            found = prefer(lambda one: one.ensemble == query.fitted.ensemble)
            found = prefer(lambda one: query.usual_step and one.step.seconds == query.usual_step.seconds)
        return found

    def _refusal(self, cause: str, query: Query, candidates: list[TimeSeriesSet]) -> RiverbandError:
        lines = sorted(f"  {_options(query, one)}   ({self._units(one.parameter, '?')})" for one in candidates)
        more = [f"  and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
        return RiverbandError("\n".join([f"{self.region.files.folder}: {cause}. Choose one:", *lines[:_LISTED], *more]))


def _fits(query: Query, series: RegionSeries) -> bool:
    return (
        series.series_type in query.types
        and (query.step is None or query.step.describes(series.step))
        and (query.qualifier is None or query.qualifier in (series.qualifiers or ("",)))
        and (query.ensemble in (None, series.ensemble) or not series.ensemble)  # a workflow can supply the ensemble
    )


def _is_template(series: RegionSeries) -> bool:
    ids = (series.module, series.series_type, *series.qualifiers, series.ensemble, *series.step.attributes().values())
    return any(map(has_tag, ids))


def _distinct(found: list[RegionSeries]) -> list[TimeSeriesSet]:
    """Without the locations, and with one spelling of each step."""
    unique = {
        one._replace(step=TimeStep(), where=one.step.meaning()): TimeSeriesSet(*one[:6]) for one in reversed(found)
    }
    return list(reversed(unique.values()))


def _what(query: Query) -> str:
    return query.role if query.role in (FORECASTS, READINGS, SIMULATION) else f"series {query.role}"


def _options(query: Query, series: TimeSeriesSet) -> str:
    """The options that choose a series."""
    if query.role not in (FORECASTS, READINGS):
        option = "--simulation-module " if query.role == SIMULATION else f"--module {query.role}="
        return f"{option}{series.module}   for {series.parameter} at step {series.step}"
    role = "forecast" if query.role == FORECASTS else "observed"
    values = {f"{role}-module": series.module, f"{role}-parameter": series.parameter, f"{role}-step": str(series.step)}
    values[f"{role}-qualifier"] = next(iter(series.qualifiers), "")
    if query.role == FORECASTS:
        values |= {"forecast-type": series.series_type.split()[0], "ensemble": series.ensemble}
    return " ".join(f"--{key} {shlex.quote(value)}".replace("'", '"') for key, value in values.items() if value)


class SourceSeries(NamedTuple):
    """What FEWS must export for one location."""

    readings: TimeSeriesSet
    forecasts: tuple[TimeSeriesSet, ...]  # one for each system that is pooled
    training: TimeSeriesSet  # the forecasts, or the simulation, that a refit learns from
    simulated: bool
    recent_errors: bool  # the method uses readings, which are checked against what was modelled for them


class Finder:
    """Takes each id from the config, the options, the fit or the region, in that order, and notes where it guessed."""

    def __init__(self, host: Host, region: HostRegion | None, log: Log) -> None:
        self.host, self.region, self.log = host, region, log
        self.placeholders: dict[str, tuple[str, str]] = {}  # by option: what stands in, and for what
        self._search = Search(region) if region else None

    def sources(self, station: Station, settings: Settings, predictors: set[Predictor]) -> SourceSeries:
        """The series of one location."""
        fitted = self._forecast(station, settings)
        pooled = tuple(self._system(station, name, system, fitted) for name, system in settings.systems.items())
        forecasts = tuple(dict.fromkeys(pooled)) or (fitted,)
        if station.site.simulated:
            training = self._simulation(station, fitted)
        else:
            training = fitted if fitted in forecasts else forecasts[0]
        recent_errors = any(predictor.kind in ("reading", "hindcast", "earlier") for predictor in predictors)
        readings = self._readings(station._replace(location=self.gauge(station, settings)), settings, fitted.units)
        return SourceSeries(readings, forecasts, training, station.site.simulated, recent_errors)

    def gauge(self, station: Station, settings: Settings) -> str:
        """The location of the readings. An id of the config that the region lacks was an archive's."""
        named = settings.observed.location
        return named if named and (not self.region or named in self.region.ids["location"]) else station.location

    def further(self, name: str, station: Station, readings: TimeSeriesSet) -> TimeSeriesSet | None:
        """A further predictor; None if nothing would tell it from the gauge's readings."""
        origin = station.origin.inputs[name]
        fitted = origin.identity
        if not fitted.parameter and not origin.other_gauge:
            return None
        parameter = fitted.parameter or readings.parameter
        gauge = parameter == readings.parameter
        module = self.host.modules.get(name) or fitted.module or (readings.module if gauge else "")
        given = self._given(self.host.observed_step) if gauge else None
        usual = step_through(station.grid_time, round(station.site.inputs[name] * HOUR))
        units = origin.units or (readings.units if gauge else "-")
        query = Query(name, _MEASURED, module, parameter, given, None, None, fitted, usual, units)
        module_option = f"--module {name}=ID", readings.module, f"the module instance of {name}"
        return self._complete(query, station._replace(location=origin.location), module_option)

    def _readings(self, station: Station, settings: Settings, units: str) -> TimeSeriesSet:
        host, fitted, chosen = self.host, station.origin.observed, settings.observed
        query = Query(
            READINGS,
            _MEASURED,
            chosen.module or host.observed_module or fitted.module,
            host.observed_parameter or chosen.parameter or fitted.parameter,
            self._given(host.observed_step),
            host.observed_qualifier if chosen.qualifier is None else chosen.qualifier,
            None,
            fitted._replace(ensemble=""),
            station.reading_step,
            station.reading_units or units,
        )
        module_option = "--observed-module", "ImportObserved", "the module instance of the readings"
        return self._complete(query, station, module_option)

    def _forecast(self, station: Station, settings: Settings) -> TimeSeriesSet:
        host, fitted, chosen = self.host, station.origin.forecast, settings.forecast
        # A simulation comes from the historical run, which says nothing of where the forecast is.
        module = chosen.module or host.forecast_module or ("" if station.site.simulated else fitted.module)
        query = Query(
            FORECASTS,
            tuple(
                f"{origin} forecasting" for origin in ("external", "simulated") if host.forecast_type in ("", origin)
            ),
            module or next((system.module for system in settings.systems.values() if system.module), ""),
            host.forecast_parameter or chosen.parameter or fitted.parameter,
            self._given(host.forecast_step),
            host.forecast_qualifier if chosen.qualifier is None else chosen.qualifier,
            (host.ensemble or None) if chosen.ensemble is None else chosen.ensemble,
            fitted,
            station.forecast_step,
            next(filter(is_stated, (host.units, station.origin.units, settings.units)), ""),
            station.site.ensemble,
        )
        if systems := list(settings.systems.values()):  # the first tells the step and the type
            query = query._replace(ensemble=query.ensemble or systems[0].ensemble)
        series = self._complete(
            query, station, ("--forecast-module", "ImportForecast", "the module instance of the forecasts")
        )
        if systems:
            return series._replace(ensemble=host.ensemble or chosen.ensemble or fitted.ensemble)
        if station.site.ensemble and not series.ensemble:
            return series._replace(ensemble=self._guess("--ensemble", "ENSEMBLE", "the forecasts' ensemble"))
        return series

    def _system(self, station: Station, name: str, system: Selector, fitted: TimeSeriesSet) -> TimeSeriesSet:
        """A pooled system has the ids of the fitted forecast, except those that it names."""
        module = system.module or self.host.modules.get(name) or fitted.module
        types = (fitted.series_type, EXTERNAL_FORECAST, SIMULATED_FORECAST)
        ids = module, system.parameter or fitted.parameter, None, system.qualifier, system.ensemble
        key = SeriesKey(qualifiers=fitted.qualifiers, ensemble=fitted.ensemble)
        return self._complete(Query(name, types, *ids, key, fitted.step, fitted.units), station, ("", "", ""))

    def _simulation(self, station: Station, forecast: TimeSeriesSet) -> TimeSeriesSet:
        fitted = station.origin.forecast
        ids = self.host.simulation_module or fitted.module, fitted.parameter or forecast.parameter
        query = Query(SIMULATION, _MEASURED[1:], *ids, None, None, None, fitted, forecast.step, forecast.units)
        module_option = "--simulation-module", "HistoricalRun", "the module instance of the historical simulation"
        return self._complete(query, station, module_option)

    def _complete(self, query: Query, station: Station, module_option: tuple[str, str, str]) -> TimeSeriesSet:
        """The region's series, or else the one that is described, with placeholders. Its units are the region's."""
        location = station.location
        series = self._search.find(query, location, self.log.at(location)) if self._search else None
        series = series or self._described(query, station, module_option)
        declared = self.region.parameters.get(series.parameter) if self.region else None
        units = declared.units if declared and is_stated(declared.units) else query.units
        own = station.origin.units if query.role == FORECASTS else ""
        for expected in (query.units, own):
            if factor(expected, units) is None:
                raise RiverbandError(
                    f"{location}: FEWS would give {series.parameter} in {units}, which cannot be converted to "
                    f"{expected}; check the parameter and --units"
                )
        units = units or self._guess("--units", "m3/s", "the units of forecasts and readings")
        kind = station.origin.kind if query.role in (FORECASTS, READINGS, SIMULATION) else series.kind
        ensemble = series.ensemble or query.ensemble or (query.fitted.ensemble if query.has_members else "")
        return series._replace(units=units, kind=(declared and declared.kind) or kind, ensemble=ensemble)

    def _described(self, query: Query, station: Station, module_option: tuple[str, str, str]) -> TimeSeriesSet:
        role, suffix = ("forecast", "fcst") if query.role == FORECASTS else ("observed", "obs")
        quantity = "H" if is_stated(query.units) and factor(query.units, "m") else "Q"
        if query.role == FORECASTS and len(query.types) > 1:
            self._guess("--forecast-type", "external", "imported forecasts; say simulated if FEWS runs their model")
        step = query.step or query.usual_step
        if step is None:
            step = parse_step_option(self._guess(f"--{role}-step", "1h", f"the {query.role}' time step"), {})
        elif not query.step and query.role in (FORECASTS, READINGS) and (step.phase or not step.seconds):
            text = f"the {query.role} are taken to have the step {step}. If FEWS has times of day or an id for it,"
            self.log.add("", Event.OVERRIDE, f"{text} that is another series: pass --{role}-step")
        if step != query.usual_step and not step.written:
            step = step_through(station.grid_time, step.seconds)
        qualifiers = query.fitted.qualifiers
        if query.qualifier is not None and query.qualifier not in qualifiers:
            qualifiers = (query.qualifier,) if query.qualifier else ()
        return TimeSeriesSet(
            query.module or self._guess(*module_option),
            query.parameter
            or self._guess(f"--{role}-parameter", f"{quantity}.{suffix}", f"the {query.role}' parameter"),
            query.types[0],
            step,
            qualifiers,
            query.fitted.ensemble if query.ensemble is None else query.ensemble,
        )

    def _given(self, text: str) -> TimeStep | None:
        return parse_step_option(text, self.region.steps if self.region else {}) if text else None

    def _guess(self, option: str, placeholder: str, what: str) -> str:
        self.placeholders.setdefault(option, (placeholder, what))
        return placeholder


class PlannedLocation(NamedTuple):
    """One location of the configuration."""

    station: Station
    sources: SourceSeries
    further: list[tuple[str, TimeSeriesSet]]  # place and series of each further predictor, and of a gauge elsewhere
    units: str  # of its thresholds: the model's, which need not be the region's
