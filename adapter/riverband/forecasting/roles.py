"""Which series are whose forecasts, readings and further predictors. An export's series get their roles here, once."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from msgspec import structs

from riverband.config.layers import Config
from riverband.config.settings import Selector, Settings
from riverband.data.clocks import shifted
from riverband.data.keys import InputOrigin, Origin, SeriesKey, as_known, by_key, with_units
from riverband.data.location_ids import named_ids
from riverband.data.merging import epoch_times, issue_time_of
from riverband.data.neighbours import as_track
from riverband.data.records import ALWAYS, NO_READINGS, Observations
from riverband.errors import RiverbandError
from riverband.forecasting.systems import recent
from riverband.formats.file_stations import SOLE_STATION
from riverband.model.file import ModelFile
from riverband.model.location import FitMetadata
from riverband.notes import Event, NoteSink, abbreviate, discard
from riverband.series import Series, Sources
from riverband.times import format_duration
from riverband_models.cases import Site
from riverband_models.durations import DAY, HOUR, LOOKBACK

_LONGEST_FORECAST = 30 * DAY


class Parameters(NamedTuple):
    """The parameter ids that tell the series of an export apart."""

    forecast: set[str]
    observed: set[str]


def by_location(series: Iterable[Series]) -> dict[str, list[Series]]:
    """Group series by their location."""
    groups: dict[str, list[Series]] = {}
    for one in series:
        groups.setdefault(one.header.location, []).append(one)
    return groups


def export_parameters(
    series: list[Series], model: ModelFile, config: Config, time0: int, notify: NoteSink
) -> Parameters:
    """Those of the config and the model, or else those that the export leaves no doubt about."""
    general, entries = config.settings(), model.manifest.locations.values()
    forecast = {general.forecast.parameter or entry.forecast_parameter for entry in entries} - {""}
    observed = {general.observed.parameter or entry.observed_parameter for entry in entries} - {""}
    for settings in map(config.settings, (None, *config.locations)):
        forecast |= {one.parameter for one in (settings.forecast, *settings.systems.values()) if one.parameter}
        observed |= {settings.observed.parameter} if settings.observed.parameter else set()
    return Parameters(*_inferred(series, config, forecast, observed, time0, notify))


def with_roles(export: list[Series], model: ModelFile, config: Config, parameters: Parameters, time0: int) -> Sources:
    """An export's series by role. One that is neither a forecast nor a reading may be a further predictor."""
    observed: list[Series] = []
    modelled: list[Series] = []
    inputs: list[Series] = []
    users: dict[str, list[str]] = {}
    for role in ("forecast", "observed"):
        for location, source in named_ids(config, role).items():
            users.setdefault(source, []).append(location)
    entries = model.manifest.locations
    lone = [SOLE_STATION] if SOLE_STATION in (*entries, *config.locations) else []
    for source, series in by_location(export).items():
        for location in [*users.get(source, ()), *lone, source]:
            # Loading every fit twice would slow the run, and only ids that are shared or respelled need it.
            needs_fit = parameters.forecast & parameters.observed or any("_" in one.header.parameter for one in series)
            fit = model.load_if_sound(location, discard) if needs_fit else None
            roles = SeriesRoles(config.settings(location), fit.metadata.origin if fit else None, *parameters)
            forecasts, readings, series = roles.split(series, time0)
            modelled += forecasts
            observed += readings
        inputs += series
    return Sources(observed, modelled, False, inputs)


class SeriesRoles:
    """Which of one location's series are forecasts, and which are readings."""

    def __init__(self, settings: Settings, origin: Origin | None, forecast: Collection[str], observed: Collection[str]):
        """`forecast` and `observed` are the parameters to accept where neither the settings nor the fit name one."""
        self._origin = origin
        self._forecasts = _selectors(settings.forecast, origin.forecast.parameter if origin else "", forecast)
        if settings.systems:
            parameters = [selector.parameter for selector in self._forecasts]
            self._forecasts += [  # the others stay, as a simulation's past belongs to no system
                structs.replace(system, parameter=system.parameter or parameter)
                for system in settings.systems.values()
                for parameter in parameters or [""]
            ]
        self._readings = _selectors(settings.observed, origin.observed.parameter if origin else "", observed)
        self._outputs = (settings.output.ensemble, settings.output.traces_ensemble)
        self.selectors = {"forecast": self._forecasts, "observed": self._readings}
        selectors = [*self._forecasts, *self._readings]
        keys = [origin.forecast, origin.observed] if origin else []
        keys = [key for key in keys if any(key.parameter == one.parameter for one in selectors)]
        self._known: list[Selector | SeriesKey] = [
            *keys,
            *(one for one in selectors if all(one.parameter != key.parameter for key in keys)),
        ]

    def split(self, series: Iterable[Series], time0: int) -> tuple[list[Series], list[Series], list[Series]]:
        """The forecasts, the readings and the others; riverband's own outputs are left out."""
        forecasts, readings, others = [], [], []
        for one in as_known(list(series), self._known):
            if one.header.ensemble in self._outputs:
                continue
            is_reading = any(selector.matches(one.header) for selector in self._readings)
            is_forecast = any(selector.matches(one.header) for selector in self._forecasts)
            if is_forecast and not (is_reading and not self._seems_forecast(one, time0)):
                forecasts.append(one)
            elif is_reading:
                readings.append(one)
            else:
                others.append(one)
        return forecasts, readings, others

    def _seems_forecast(self, series: Series, time0: int) -> bool:
        """For a series whose parameter is that of both: judge by its other ids, or else by its times."""
        header = series.header
        if self._origin and not self._origin.forecast.same_but_for_parameter(self._origin.observed):
            identity = SeriesKey(header.parameter, header.qualifiers, header.ensemble, header.module)
            if identity.same_but_for_parameter(self._origin.forecast):
                return True
            if identity.same_qualifiers_and_ensemble(self._origin.observed):
                return False
        return bool(header.ensemble) or _looks_ahead(series, time0)


def _selectors(selector: Selector, fitted: str, defaults: Collection[str]) -> list[Selector]:
    if selector.parameter:
        return [selector]
    return [structs.replace(selector, parameter=parameter) for parameter in ([fitted] if fitted else defaults)]


def _looks_ahead(series: Series, time0: int) -> bool:
    if series.header.issue_time is not None:
        return bool(series.problem or (series.times[-1:] > series.header.issue_time).any())
    return bool((epoch_times(series)[-1:] > time0).any())


def is_simulation(modelled: list[Series], time0: int) -> bool:
    """Whether any of the series runs through `time0` and was never issued."""
    through = [epoch_times(one) for one in modelled if one.header.issue_time is None and len(one.times) > 3]
    return any(times[2] <= time0 < times[-1] for times in through)


def _inferred(
    series: list[Series], config: Config, forecast: set[str], observed: set[str], time0: int, notify: NoteSink
) -> tuple[set[str], set[str]]:
    """Complete the parameter ids of a model that was fitted on tables, if the input leaves no doubt about them."""
    if forecast and observed:
        return forecast, observed
    further = {one.parameter for place in (None, *config.locations) for one in config.settings(place).inputs.values()}
    free = {one.header.parameter for one in series} - further - forecast - observed
    if not forecast:
        ahead = [one for one in series if one.header.parameter in free and (epoch_times(one)[-1:] > time0).any()]
        # Readings go on after time0 when a past run is repeated, so a lone series must say that it is a forecast.
        stated = [one for one in ahead if one.header.issue_time is not None and _looks_ahead(one, time0)]
        forecast = {one.header.parameter for one in stated or (ahead if len(free) > 1 or observed else [])}
        if len(forecast) != 1:
            raise _unknown("forecastParameter", free)
        notify(Event.AMBIGUOUS_INPUT, f"took {min(forecast)} for the forecast; set the property forecastParameter")
    if not observed and (observed := free - forecast):
        if len(observed) > 1:
            raise _unknown("observedParameter", observed)
        notify(Event.AMBIGUOUS_INPUT, f"took {min(observed)} for the readings; set the property observedParameter")
    return forecast, observed


def _unknown(key: str, candidates: set[str]) -> RiverbandError:
    found = f"the input has {abbreviate(sorted(candidates))}" if candidates else "the input has no series for it"
    return RiverbandError(f"the model knows no parameter ids, and {found}; set the run file's property {key}")


def of_kind(
    series: list[Series],
    settings: Settings,
    role: str,
    metadata: FitMetadata | None,
    exported: Parameters | None,
    notify: NoteSink,
) -> list[Series]:
    """Of the "forecast" or "observed" series, those that the config chooses, or else of the fitted parameter.

    An export holds the series of many purposes, so there no other parameter stands in for a missing one.
    """
    chosen, systems = getattr(settings, role), settings.systems.values() if role == "forecast" else ()
    series = as_known(
        series, [chosen if chosen.parameter or not metadata else getattr(metadata.origin, role), *systems]
    )
    if exported:
        wanted = SeriesRoles(settings, metadata.origin if metadata else None, *exported).selectors[role]
        return [one for one in series if any(selector.matches(one.header) for selector in wanted)]
    if systems:
        return series
    fitted = getattr(metadata.origin, role).parameter if metadata else ""
    if fitted and not chosen.parameter:
        same = [one for one in series if one.header.parameter in ("", fitted)]
        if series and not same:
            given = abbreviate(sorted({one.header.parameter for one in series}))
            notify(Event.AMBIGUOUS_INPUT, f"the model was fitted on parameter {fitted}, not on {given}")
        series = same or series
    matching = [one for one in series if chosen.matches(one.header)]
    if series and not matching:
        given = "; ".join(map(str, by_key(series)))
        notify(Event.AMBIGUOUS_INPUT, f"no series matches '{role}' in the config; the files have {given}")
    return matching


def further_inputs(
    config: Config,
    location: str,
    metadata: FitMetadata | None,
    named: Mapping[str, list[Series]],
    others: Mapping[str, list[Series]],
) -> dict[str, list[Series]]:
    """The series of each further predictor, from those `named` as such or else from the `others`."""
    found: dict[str, list[Series]] = {}
    if not metadata:
        return found
    selectors = config.settings(location).inputs
    for name, origin in metadata.origin.inputs.items():
        if origin.found:
            continue
        place = origin.location if origin.other_gauge else location
        settings, parameter = config.settings(place), origin.identity.parameter
        ids = [one for one in (place, settings.observed.location, settings.forecast.location) if one]
        if given := [one for one in ids if one in named]:
            series = named[given[0]]
        else:
            series = [one for id_ in dict.fromkeys(ids) for one in others.get(id_, ())]
            series = series if parameter or origin.other_gauge else []
            parameter = parameter or settings.observed.parameter or metadata.origin.observed.parameter
        series = as_known(series, [origin.identity._replace(parameter=parameter)])
        series = [one for one in series if not parameter or one.header.parameter in ("", parameter)]
        found[name] = shifted(series, selectors[name]) if name in selectors else series
    return found


def live_neighbour(origin: InputOrigin, series: list[Series], config: Config, time0: int, site: Site) -> Observations:
    """Of a neighbour's readings or forecasts, those that were fitted. Whatever is wrong with them costs only them."""
    settings, fitted = config.settings(origin.location), origin.identity
    selector = settings.forecast if origin.modelled else settings.observed
    wanted = structs.replace(selector, parameter=fitted.parameter or selector.parameter)
    kinds = by_key([one for one in as_known(series, [fitted]) if wanted.matches(one.header)], modules=False)
    same = [each for key, each in kinds.items() if len(kinds) == 1 or key.same_qualifiers_and_ensemble(fitted)]
    try:
        series = shifted(with_units(same[0], settings.units), selector) if len(same) == 1 else []
        if origin.modelled and not site.simulated:
            return as_track([one for one in series if (issue_time_of(one) or 0) >= time0 - LOOKBACK], origin, False)
        return as_track(recent(series, time0 - LOOKBACK, time0), origin, site.simulated)
    except Exception:
        return NO_READINGS


def latest_issue(series: list[Series]) -> int:
    """The time of the latest forecast, or `RiverbandError` if the series do not say."""
    for one in series:
        if one.header.forecast_time is None:
            raise RiverbandError(f"{one.header.source}: has no issue times; pass --time0")
    return max(issue_time_of(one) or 0 for one in series)


def up_to_last_lead(series: list[Series], time0: int, metadata: FitMetadata, notify: NoteSink) -> list[Series]:
    """A simulation that runs on for months is a record, not a forecast: it ends at the model's last lead."""
    end = time0 + round(metadata.leads[-1] * HOUR)
    if not any((epoch_times(one)[-1:] > max(end, time0 + _LONGEST_FORECAST)).any() for one in series):
        return series
    last = "the lead of" if metadata.from_prior else "the last fitted lead,"
    notify(Event.DONE, f"the simulation is used up to {last} {format_duration(metadata.leads[-1])}")
    return recent(series, ALWAYS, end)
