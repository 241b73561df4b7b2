"""The host's series that one location needs."""

from typing import NamedTuple

from riverband.config.settings import Selector, Settings
from riverband.data.keys import SeriesKey
from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import TimeSeriesSet
from riverband.fews.configuration.host import Host
from riverband.fews.configuration.region.definitions import HostRegion
from riverband.fews.configuration.region.search import FORECASTS, READINGS, SIMULATION, Query, Search
from riverband.fews.configuration.stations import Station, step_through
from riverband.fews.configuration.steps import TimeStep, parse_step_option
from riverband.notes import Event, Log
from riverband.units import factor, is_stated
from riverband_models.cases import Predictor
from riverband_models.durations import HOUR

EXTERNAL_FORECAST = "external forecasting"
_MEASURED = ("external historical", "simulated historical")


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
        types = (fitted.series_type, EXTERNAL_FORECAST, "simulated forecasting")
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
    further: list[
        tuple[str, TimeSeriesSet]
    ]  # the place and the series of each further predictor, and of a gauge elsewhere
    units: str  # of its thresholds: the model's, which need not be the region's
