"""Choosing, among the series that were given for a role, those that a location's model needs."""

from collections.abc import Mapping

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.clocks import shifted
from riverband.data.keys import by_key
from riverband.data.merging import epoch_times, issue_time_of
from riverband.data.records import ALWAYS
from riverband.data.spelling import as_known
from riverband.errors import RiverbandError
from riverband.forecasting.systems import recent
from riverband.model.location import FitMetadata
from riverband.notes import Event, NoteSink, abbreviate
from riverband.series import Series
from riverband.times import format_duration
from riverband_models.durations import DAY, HOUR

_LONGEST_FORECAST = 30 * DAY


def of_kind(
    series: list[Series], settings: Settings, role: str, metadata: FitMetadata | None, notify: NoteSink
) -> list[Series]:
    """Of the "forecast" or "observed" series, those that the config chooses, or else of the fitted parameter."""
    chosen, systems = getattr(settings, role), settings.systems.values() if role == "forecast" else ()
    series = as_known(
        series, [chosen if chosen.parameter or not metadata else getattr(metadata.origin, role), *systems]
    )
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


def latest_issue(series: list[Series]) -> int:
    """The time of the latest forecast, or `RiverbandError` if the series do not say."""
    for one in series:
        if one.header.forecast_time is None:
            raise RiverbandError(f"{one.header.source}: has no issue times; pass --time0")
    return max(issue_time_of(one) or 0 for one in series)


def within_reach(series: list[Series], time0: int, metadata: FitMetadata, notify: NoteSink) -> list[Series]:
    """A simulation that runs on for months is a record, not a forecast: it ends at the model's last lead."""
    end = time0 + round(metadata.leads[-1] * HOUR)
    if not any((epoch_times(one)[-1:] > max(end, time0 + _LONGEST_FORECAST)).any() for one in series):
        return series
    last = "the lead of" if metadata.from_prior else "the last fitted lead,"
    notify(Event.DONE, f"the simulation is used up to {last} {format_duration(metadata.leads[-1])}")
    return recent(series, ALWAYS, end)
