"""The host's series that one location needs. A region is searched for them, which tells step, type and units."""

import re
from collections.abc import Callable
from enum import StrEnum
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
from riverband.fews.configuration.region.definitions import COMPUTED, MODELLED, HostRegion, RegionSeries, is_river
from riverband.fews.configuration.region.locations import has_tag
from riverband.fews.configuration.stations import Station, step_through
from riverband.notes import Event, Log, NoteSink
from riverband.units import factor, is_stated
from riverband_models.cases import Predictor
from riverband_models.durations import HOUR

FORECASTS, READINGS, SIMULATION = "forecasts", "readings", "simulation"
_MODEL_WORDS = re.compile("sim|model|fcst|forecast", re.IGNORECASE)
_MEASURED = ("external historical", "simulated historical")


class Doubt(StrEnum):
    """What speaks against a series."""

    NONE, DERIVED, SIMULATED = "", "computed, not imported", "a simulation, not a gauge"
    UNMODELLED, UNSEEN = "not seen to come from a model", "not seen to be written here by any workflow"


SLIGHT = (Doubt.NONE, Doubt.DERIVED)


class Query(NamedTuple):
    """What is known of a series. Empty text and None leave a choice open."""

    role: str  # FORECASTS, READINGS, SIMULATION, or the name of a further predictor or pooled system
    types: tuple[str, ...]  # that it may have, the likeliest first
    module: str  # module instances or sets of them, with commas between them
    parameter: str
    step: TimeStep | None
    qualifier: str | None  # several have + between them
    ensemble: str | None
    fitted: SeriesKey  # these last only decide between series that are otherwise alike
    usual_step: TimeStep | None
    units: str
    has_members: bool = False

    def opened(self) -> "Query":
        """With nothing but the role and the units."""
        types = (EXTERNAL_FORECAST, SIMULATED_FORECAST) if self.role == FORECASTS else self.types
        return self._replace(types=types, module="", parameter="", step=None, qualifier=None, ensemble=None)


class Search:
    """Trusts a module to hold only what its file writes. For one that the user names and has none, any file counts."""

    def __init__(self, region: HostRegion) -> None:
        self.region, series = region, region.series
        self._by_place: dict[str | tuple[str, ...], list[RegionSeries]] = {}
        known = [*series.written, *(one for one in series.named if one.module not in series.writers)]
        for one in sorted((one for one in known if not one.module.startswith(f"{PREFIX}_")), key=str):
            self._by_place.setdefault(one.where, []).append(one)
        self._here: dict[str, list[RegionSeries]] = {}

    def find(self, query: Query, location: str, notify: NoteSink) -> TimeSeriesSet | None:
        """The region's series; None, after a warning, if its files do not show one."""
        found, what = self.candidates(query, location), query.role
        if len(found) == 1:
            if doubt := self.doubt(query, found[0], location):
                notify(Event.AMBIGUOUS_INPUT, f"{found[0].parameter} is taken for the {what}, but is {doubt}")
            return TimeSeriesSet(*found[0][:6])
        if not self.is_hidden(query, location) and (found := found or self.fitting(query.opened(), location)):
            option = "--simulation-module " if what == SIMULATION else f"--module {what}="
            lines = dict.fromkeys(f"  {option}{one.module}   for {one.parameter} at step {one.step}" for one in found)
            cause = f"{self.region.files.folder}: which series is the {what} of {location}? Choose one:"
            raise RiverbandError("\n".join([cause, *lines]))
        notify(Event.MISSING_INPUT, f"the region's files show no such series for the {what}; FEWS may export nothing")
        return None

    def is_hidden(self, query: Query, location: str) -> bool:
        """Whether the query names a module instance of which the region's files do not tell what it holds here."""
        modules, named = self.region.ids["module instance"], query.opened()._replace(module=query.module)
        exists = query.module in modules or not modules
        return exists and query.module not in self.region.series.writers and not self.fitting(named, location)

    def fitting(self, query: Query, location: str) -> list[RegionSeries]:
        """All that the query allows. A module's template stands for a module that is named and has no file."""
        if location not in self._here:
            places = (where for where in self._by_place if self.region.locations.holds(where, location) is not False)
            self._here[location] = [one for where in places for one in self._by_place[where]]
        found = [one for one in self._here[location] if self._fits(query, one)]
        if query.module:
            names, series = map(str.strip, query.module.split(",")), self.region.series
            modules = [one for name in names for one in (name, *series.sets.get(name, ()))]
            unread = query.module in self.region.ids["module instance"] and query.module not in series.writers
            templates = [one._replace(module=query.module) for one in found if unread and has_tag(one.module)]
            found = sorted((one for one in found if one.module in modules), key=lambda one: modules.index(one.module))
            found = found or templates
        trusted = (one for one in found if one.origin or one.module == query.module or not self.region.series.written)
        return [one for one in trusted if not has_tag(f"{one.module}{one.qualifiers}{one.ensemble}{one.step.written}")]

    def candidates(self, query: Query, location: str) -> list[RegionSeries]:
        """The likeliest. Only the user can choose between modules or parameters."""

        def prefer(wanted: Callable[[RegionSeries], object]) -> list[RegionSeries]:
            return list(filter(wanted, found)) or found

        found = self.sound(query, location) or self.fitting(query, location)
        found = prefer(lambda one: one.module == (found[0].module if "," in query.module else query.module))
        found = prefer(lambda one: query.qualifier and set(one.qualifiers) == set(query.qualifier.split("+")))
        found = prefer(lambda one: query.role != FORECASTS and one.series_type == query.types[0])
        if len({(one.module, one.parameter) for one in found}) == 1:
            found = prefer(lambda one: one.qualifiers == query.fitted.qualifiers)
            found = prefer(lambda one: bool(one.ensemble) == (query.has_members or bool(query.ensemble)))
            found = prefer(lambda one: one.ensemble == query.fitted.ensemble)
            found = prefer(lambda one: query.usual_step and one.step.seconds == query.usual_step.seconds)
        found.sort(key=lambda one: one.origin != COMPUTED)  # of two spellings of one series, the last stays
        return list({one.identity: one for one in found}.values())

    def sound(self, query: Query, location: str) -> list[RegionSeries]:
        """Those that fit, and that little speaks against."""
        return [one for one in self.fitting(query, location) if self.doubt(query, one, location) in SLIGHT]

    def doubt(self, query: Query, series: RegionSeries, location: str) -> Doubt:
        """The worst that speaks against a series."""
        from_a_run = series.origin == MODELLED or (series.origin != COMPUTED and "simulated" in series.series_type)
        ids, name = " ".join((series.parameter, *series.qualifiers)), self.region.declared(series.parameter).name
        if query.role == READINGS and (from_a_run or _MODEL_WORDS.search(ids) or "simul" in name.lower()):
            return Doubt.SIMULATED
        is_written = series.origin and not series.idle and self.region.locations.holds(series.where, location)
        if self.region.series.written and not is_written:
            return Doubt.UNSEEN
        if series.origin == COMPUTED and query.role in (FORECASTS, READINGS):
            return Doubt.DERIVED if query.role == READINGS else Doubt.UNMODELLED
        return Doubt.NONE

    def _fits(self, query: Query, series: RegionSeries) -> bool:
        return (
            series.series_type in query.types
            and query.parameter in ("", series.parameter)
            and bool(query.parameter or is_river(self.region.declared(series.parameter).units, query.units))
            and (query.step is None or query.step.describes(series.step))
            and (query.qualifier is None or {*query.qualifier.split("+")} <= {*"+".join(series.qualifiers).split("+")})
            and (query.ensemble in (None, series.ensemble) or not series.ensemble)  # a workflow can supply the ensemble
        )


class SourceSeries(NamedTuple):
    """What FEWS must export for one location."""

    readings: TimeSeriesSet
    forecasts: tuple[TimeSeriesSet, ...]  # one for each system that is pooled
    training: TimeSeriesSet  # the forecasts, or the simulation, that a refit learns from
    simulated: bool
    recent_errors: bool  # the method uses readings, which are checked against what was modelled for them


class Finder:
    """Takes each id from the config, the options, the fit or the region, in that order, and notes where it guessed."""

    def __init__(self, host: Host, search: Search | None, log: Log) -> None:
        self.host, self.region, self.log = host, search.region if search else None, log
        self.placeholders: dict[str, tuple[str, str]] = {}  # by option: what stands in, and for what
        self._search = search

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
        usual = step_through(station.grid_time, round((station.site.inputs | station.site.neighbours)[name] * HOUR))
        units = origin.units or (readings.units if gauge else "-")
        query = Query(name, _MEASURED, module, parameter, given, None, None, fitted, usual, units)
        module_option = f"--module {name}=ID", readings.module, f"the module instance of {name}"
        return self._complete(query, station._replace(location=origin.location), module_option)

    def readings_query(self, station: Station, settings: Settings, units: str) -> Query:
        """What is known of the readings that go with a forecast in `units`."""
        host, fitted, chosen = self.host, station.origin.observed, settings.observed
        return Query(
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

    def _readings(self, station: Station, settings: Settings, units: str) -> TimeSeriesSet:
        module_option = "--observed-module", "ImportObserved", "the module instance of the readings"
        return self._complete(self.readings_query(station, settings, units), station, module_option)

    def forecast_query(self, station: Station, settings: Settings) -> Query:
        """What is known of the forecasts."""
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
        return query

    def _forecast(self, station: Station, settings: Settings) -> TimeSeriesSet:
        host, fitted, chosen = self.host, station.origin.forecast, settings.forecast
        module_option = "--forecast-module", "ImportForecast", "the module instance of the forecasts"
        series = self._complete(self.forecast_query(station, settings), station, module_option)
        if settings.systems:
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
            qualifiers = tuple(sorted(filter(None, query.qualifier.split("+"))))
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
