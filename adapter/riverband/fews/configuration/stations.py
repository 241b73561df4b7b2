"""What is known of each location before FEWS is asked: from a model, from a sample export, or only its id."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverband.config.layers import Config, merge
from riverband.config.settings import Selector
from riverband.data.keys import Origin, SeriesKey, by_key, stated_units
from riverband.data.merging import epoch_times, header_thresholds
from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import TimeStep
from riverband.fews.configuration.host import Host, fault_of
from riverband.files import protect
from riverband.forecasting.roles import by_location
from riverband.formats import ReadOptions, limits, read_series
from riverband.formats.decoding import decode
from riverband.formats.sources import open_file
from riverband.model.location import FitMetadata
from riverband.model.thresholds import Statistics
from riverband.notes import Event, Log, abbreviate, quirks_to
from riverband.series import Series
from riverband.times import to_epoch
from riverband_models.cases import Site
from riverband_models.durations import HOUR

_ID_COLUMNS = ("location", "locationid", "id", "station", "stationid", "gauge", "gaugeid", "site", "siteid")


class Station(NamedTuple):
    """Empty text and None are what is not known."""

    location: str
    origin: Origin = Origin(units="", forecast=SeriesKey(), observed=SeriesKey())
    site: Site = Site()
    forecast_step: TimeStep | None = None
    reading_step: TimeStep | None = None
    grid_time: int = 0  # a time that lies on both steps, in seconds since 1970
    horizon: float = 240  # the longest lead, in hours
    metadata: FitMetadata | None = None
    reading_units: str = ""  # where they may differ from the forecast's
    thresholds: Mapping[str, float] = {}  # of a sample, in the forecast's units

    @classmethod
    def fitted(cls, location: str, metadata: FitMetadata) -> "Station":
        """The last valid time that was fitted lies on the grid of the forecasts and of the readings."""
        site, last = metadata.site, metadata.last
        steps = (step_through(last, round(hours * HOUR)) for hours in (site.forecast_step, site.reading_step))
        return cls(location, metadata.origin, site, next(steps), next(steps), last, float(metadata.leads[-1]), metadata)

    @property
    def statistics(self) -> Statistics | None:
        """What resolves thresholds such as Q90."""
        return self.metadata.statistics if self.metadata else None

    @property
    def title(self) -> str:
        """The name on a display."""
        name = self.origin.station_name
        return self.location if name in ("", self.location) or fault_of(name) else f"{self.location}: {name}"


def step_through(time: int, seconds: int) -> TimeStep:
    """The step whose grid has a time on it."""
    return TimeStep(seconds, time % seconds if seconds else 0)


def listed_locations(texts: Iterable[str], log: Log) -> list[str]:
    """Each text is a file that lists ids, or ids with commas between them."""
    found: list[str] = []
    for text in texts:
        is_file = re.search(r"\.(txt|csv|tsv)$", text, re.IGNORECASE) or (len(text) < 256 and Path(text).is_file())
        found += _read_list(Path(text), log) if is_file else [name.strip() for name in text.split(",")]
    return list(dict.fromkeys(filter(None, found)))


def paired(config: Config, listed: list[str], pairs: Mapping[str, str]) -> tuple[Config, list[str]]:
    """The config and the locations, once each gauge that is paired has given way to the location of its forecasts."""
    places = {gauge: location for location, gauge in pairs.items()}
    trees = {places.get(name, name): tree for name, tree in config.locations.items()}
    gauges = {location: {"observed": {"location": gauge}} for location, gauge in pairs.items()}
    config = Config(config.tree | {"locations": merge(trees, gauges)}) if pairs else config
    return config, list(dict.fromkeys(places.get(name, name) for name in listed))


def _read_list(path: Path, log: Log) -> list[str]:
    protect(path)
    with open_file(path, limits.SETTINGS_BYTES) as stream:
        text = decode(stream.read(), str(path), ReadOptions(warn=quirks_to(log.at())))
    lines = [line for line in text.splitlines() if line.strip(" \t,;|\x1a") and not re.match(r"\s*(#|sep=|```)", line)]
    delimiter = max(",;\t|", key=lambda sign: sum(sign in line for line in lines))
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    for number, row in enumerate(rows[:20]):
        names = [re.sub("[ _]", "", cell.lower()) for cell in row]
        if column := next((name for name in _ID_COLUMNS if name in names), None):
            rows = [below[names.index(column) :][:1] for below in rows[number + 1 :]]
            break
    if not rows or any(len(list(filter(None, row))) > 1 for row in rows):
        raise RiverbandError(f"{path}: write one location id a line, or a table with a column named location")
    return [cell for row in rows for cell in row]


def sampled(host: Host, config: Config, log: Log) -> Iterator[Station]:
    """The locations that have a forecast in the sample."""
    series = list(read_series(host.sample, ReadOptions(warn=quirks_to(log.at()))))
    for location, own in by_location(series).items():
        settings = config.settings(location)
        ahead = [one for one in own if _is_forecast(one, host.forecast_parameter, host.observed_parameter)]
        past = [one for one in own if not any(one is other for other in ahead)]
        chosen = Selector(parameter=host.forecast_parameter or None, qualifier=host.forecast_qualifier)
        key, forecasts = _one_kind(ahead, "forecast", chosen, settings.forecast, host.forecast_module, host.ensemble)
        if not forecasts:
            continue
        chosen = Selector(parameter=host.observed_parameter or None, qualifier=host.observed_qualifier)
        observed, readings = _one_kind(past, "observed", chosen, settings.observed, host.observed_module)
        if not readings:
            log.add(location, Event.MISSING_INPUT, "the sample has no readings, so their ids are those of the options")
        yield _station(location, key, forecasts, observed, readings, log)


def _is_forecast(series: Series, forecast: str, observed: str) -> bool:
    """FEWS may give readings a forecastDate too, but they end by it."""
    header = series.header
    if forecast != observed and header.parameter in set(filter(None, (forecast, observed))):
        return header.parameter == forecast
    if header.issue_time is None or not (series.times[-1:] > header.issue_time).any():
        return bool(header.ensemble)
    return True


def _one_kind(
    series: list[Series], role: str, option: Selector, setting: Selector, module: str, ensemble: str = ""
) -> tuple[SeriesKey, list[Series]]:
    kinds = by_key([one for one in series if option.matches(one.header) and setting.matches(one.header)])
    kinds = {key: group for key, group in kinds.items() if module in ("", key.module) or not key.module}
    kinds = {key: group for key, group in kinds.items() if ensemble in ("", key.ensemble)}
    if len(kinds) > 1:
        header = series[0].header
        raise RiverbandError(
            f"{header.source}: {header.location} has several series that may be the {role} one "
            f"({abbreviate(f'[{key}]' for key in kinds)}); choose with --forecast-parameter and --observed-parameter, "
            f"or with --{role}-module or --{role}-qualifier"
        )
    return next(iter(kinds.items()), (SeriesKey(), []))


def _station(
    location: str, forecast: SeriesKey, forecasts: list[Series], observed: SeriesKey, readings: list[Series], log: Log
) -> Station:
    latest, units = forecasts[-1], stated_units(forecasts)
    header, times = latest.header, epoch_times(latest)
    origin = Origin(
        units=units, forecast=forecast, observed=observed, kind=header.kind, station_name=header.station_name
    )
    steps = [_step_of(group) for group in (forecasts, readings)]
    hours = [step.seconds / HOUR if step and step.seconds else 1.0 for step in steps]
    site = Site(forecast_step=hours[0], reading_step=hours[1], ensemble=bool(header.member))
    station = Station(location, origin, site, steps[0], steps[1], reading_units=stated_units(readings))
    if times.size and header.forecast_time is not None:
        horizon = max(1.0, (int(times[-1]) - to_epoch(header.forecast_time)) / HOUR)
        station = station._replace(grid_time=int(times[-1]), horizon=horizon)
    return station._replace(thresholds=header_thresholds([*readings, *forecasts], units, log.at(location)))


def _step_of(group: list[Series]) -> TimeStep | None:
    """The header's step. A table has none, and gives its usual gap."""
    series = next((one for one in reversed(group) if len(one.times) > 1 or one.header.step), None)
    if series is None:
        return None
    times = epoch_times(series)
    seconds = series.header.step or (0 if series.header.parameter else int(np.median(np.diff(times))))
    return step_through(int(times[-1]) if times.size else 0, seconds)
