"""A training archive, dealt out a location at a time."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs

from riverband.config.layers import Config
from riverband.config.settings import Input, Selector, Settings
from riverband.config.tables import ReturnLevels, read_return_levels
from riverband.data.clocks import in_own_zones, shifted
from riverband.data.keys import InputOrigin, Origin, SeriesKey, as_known, by_key, stated_units, with_units
from riverband.data.location_ids import LocationIds, input_locations
from riverband.data.merging import header_thresholds, issue_time_of, to_forecasts, to_observations
from riverband.data.mismatch.archive import check_archive
from riverband.data.mismatch.swapped_gauges import GaugeSearch
from riverband.data.neighbours import NeighbourSearch, Shortlist, as_track
from riverband.data.prepare import NONE_IGNORED, IgnoredGauges
from riverband.data.records import ALWAYS, Observations, Record
from riverband.data.spool import Spool, unpack
from riverband.errors import RiverbandError
from riverband.notes import Event, NoteSink, abbreviate, discard
from riverband.series import Header, Series, Sources
from riverband.times import parse_duration, parse_time, to_epoch
from riverband.units import factor
from riverband_models.arrays import FitError
from riverband_models.cases import GAUGE, MODEL_OF
from riverband_models.durations import HOUR


class LocationData(Struct, frozen=True):
    """One location's whole record. Nothing has been learnt from it yet, so any period of it can be held back."""

    location: str
    record: Record
    simulated: bool
    origin: Origin
    return_levels: ReturnLevels | None = None  # from the config's frequency file
    shortlists: tuple[Shortlist, ...] = ()  # of the neighbours among the record's inputs, in order of time


class FitTask(NamedTuple):
    """One location's series, packed for a worker, with the part of the config that concerns it."""

    location: str
    config: Config
    simulated: bool
    observed: list[bytes]
    modelled: list[bytes]
    inputs: dict[str, list[bytes]]
    return_levels: ReturnLevels | None
    ignored: IgnoredGauges = NONE_IGNORED
    units: str = ""  # to convert to; default: the series' own
    prior_units: str = ""  # in which the prior took the thresholds; a first fit keeps those, if they convert
    better_gauge: str = ""  # another location, whose readings fit the forecasts far better
    neighbours: tuple[tuple[str, InputOrigin], ...] = ()  # the `inputs` that nobody named
    shortlists: tuple[Shortlist, ...] = ()

    def open(self, notify: NoteSink, until: float = np.inf) -> LocationData:
        """Unpack and arrange the series, or raise `FitError` or `RiverbandError` with the reason why not.

        Forecasts and readings that do not seem to belong together, up to `until`, get a warning.
        """
        settings = self.config.settings()
        forecast, modelled = select_one_kind(unpack(self.modelled), settings.forecast, "forecast", settings)
        observed, readings = select_one_kind(unpack(self.observed), settings.observed, "observed", settings)
        stated = stated_units([*modelled, *readings])
        units = self.units or (self.prior_units if factor(stated, self.prior_units) else "") or stated
        if self.simulated:
            modelled.sort(key=lambda one: issue_time_of(one) or 0)
            if _overlapping_forecasts(modelled):
                text = "the simulation is made of overlapping forecasts, of which only the freshest values are kept"
                notify(
                    Event.AMBIGUOUS_INPUT, f"{text}, so the bands will be too narrow; pass an archive with --forecasts"
                )
        elif any(one.header.forecast_time is None for one in modelled):
            raise FitError(f"{modelled[0].header.source} has no issue times; pass a simulation with --simulated")
        issues = [ALWAYS if self.simulated else issue_time_of(one) or 0 for one in modelled]
        tracks, origins = {}, {}
        for name, selector in settings.inputs.items():
            series_key, series = select_one_kind(unpack(self.inputs[name]), selector, f"inputs.{name}", None)
            place = selector.location or self.location
            origins[name] = InputOrigin(place, series_key, stated_units(series), place != self.location)
            tracks[name] = to_observations(series, origins[name].units, notify)
        for name, source in self.neighbours:
            track = to_observations(unpack(self.inputs[name]), "", discard)
            origins[name], tracks[name] = source, Observations(track.times + source.delay, track.values)
        record = Record(to_observations(readings, units, notify), to_forecasts(modelled, issues, units, notify), tracks)
        origin = Origin(
            units=units,
            forecast=forecast,
            observed=observed,
            kind=settings.forecast_kind or modelled[-1].header.kind,
            station_name=modelled[-1].header.station_name or readings[-1].header.station_name,
            thresholds=header_thresholds([*readings, *modelled], units, notify),
            inputs=origins,
        )
        period = {"since": since_of(settings), "until": until}
        check_archive(record.forecasts, record.readings, units, notify, better_gauge=self.better_gauge, **period)
        return LocationData(self.location, record, self.simulated, origin, self.return_levels, self.shortlists)


def since_of(settings: Settings) -> float:
    """The setting `since`, in seconds since 1970."""
    return -np.inf if settings.since is None else to_epoch(parse_time(settings.since))


def _overlapping_forecasts(series: list[Series]) -> bool:
    """Whether, of series in order of issue, one runs past the issue time of the next."""
    dated = [(one.header.issue_time, one.times[-1]) for one in series if one.header.issue_time is not None]
    return any(issue < later < end for (issue, end), (later, _) in pairwise(dated))


def select_one_kind(
    series: list[Series], selector: Selector, key: str, settings: Settings | None
) -> tuple[SeriesKey, list[Series]]:
    """The one kind of series that the config's `key` selects, shifted as it says."""
    series = as_known(series, [selector])
    found = by_key([one for one in series if selector.matches(one.header)], modules=key == "forecast")
    what = {"forecast": "forecasts", "observed": "readings"}.get(key, f"values for {key}")
    if not found:
        others = "; ".join(map(str, by_key(series)))
        raise FitError(f"no {what} match the config; the files have {others}" if others else f"no {what}")
    if len(found) > 1:
        flag = "" if settings is None else f"with --{key}-parameter, or "
        choices = "; ".join(map(str, found))
        raise FitError(f"several kinds of {what} ({choices}); choose one {flag}under '{key}' in the config")
    series_key, chosen = found.popitem()
    if not series_key.parameter and selector.parameter:
        series_key = series_key._replace(parameter=selector.parameter)
    chosen = shifted(chosen, selector, settings.systems.values() if settings and key == "forecast" else ())
    return series_key, with_units(chosen, settings.units if settings else "")


def chosen_or_none(packs: list[bytes], settings: Settings, key: str) -> list[Series]:
    """The "forecast" or "observed" series that the settings select; none where that would be an error."""
    try:
        return select_one_kind(unpack(packs), getattr(settings, key), key, settings)[1]
    except FitError:
        return []


class Dataset:
    """The locations that have forecasts, in order of their ids."""

    def __init__(self, spool: Spool, ids: LocationIds, simulated: bool, notify: NoteSink) -> None:
        self._spool, self._ids = spool, ids
        self.locations, self.simulated, self.config = ids.locations, simulated, ids.config
        self.aliases = ids.aliases
        self._search = GaugeSearch(ids.gauges, self._readings_of)
        self._curves = cache(partial(read_return_levels, notify=notify))
        served = {ids.source(location, "observed") or "": location for location in ids.locations[::-1]}
        self._gauges = {gauge: served.get(gauge, gauge) for gauge in sorted(ids.gauges)}  # by the id in the files
        self._neighbour_search = NeighbourSearch(list(self._gauges.values()), self._shortlist_readings)
        self._neighbour = cache(self._spooled)

    def __len__(self) -> int:
        return len(self.locations)

    def __iter__(self) -> Iterator[FitTask]:
        return map(self.task, self.locations)

    def task(self, location: str, levels: ReturnLevels | None = None) -> FitTask:
        """One location's series. Return `levels` that are given take the place of the frequency file's."""
        settings = self.config.settings(location)
        if settings.frequency and levels is None:
            levels = self._curves(Path(settings.frequency), settings.frequency_method).get(location, ())
        inputs = {name: self._input(location, one) for name, one in settings.inputs.items()}
        observed, modelled = self._packs(location, "observed"), self._packs(location, "forecast")
        places = {name: one.location or location for name, one in settings.inputs.items()}
        ignored = IgnoredGauges.of(self.config, location, places)
        config, units = Config(self.config.branch(location)), settings.units if settings.unfitted == "prior" else ""
        forecasts = partial(chosen_or_none, modelled, settings, "forecast")
        better = self._search.better_than(self._ids.source(location, "observed"), forecasts, since_of(settings))
        return FitTask(location, config, self.simulated, observed, modelled, inputs, levels, ignored, "", units, better)

    def with_neighbours(self, task: FitTask, ends: Iterable[float], kept: Collection[str] = ()) -> FitTask:
        """The task with the gauges that fits up to each of the `ends` should try, and those `kept` by a fit before."""
        settings, own = task.config.settings(), self._gauges.get(self._ids.source(task.location, "observed") or "")
        shortlists = []
        if own and len(self._gauges) > 1 and settings.neighbours == "auto":
            shortlists = [self._neighbour_search.shortlist(own, end) for end in sorted(ends)]
        named = {one.location for one in settings.inputs.values() if not (one.parameter or one.qualifier)}
        found, inputs = {}, dict(task.inputs)
        for gauge in sorted({gauge for one in shortlists for gauge in one.gauges}.difference(named).union(kept)):
            later = parse_duration(self.config.settings(gauge).observation_delay)
            delay = round(max(later - parse_duration(settings.observation_delay), 0) * HOUR)
            for name, origin in self._neighbour(gauge).items():
                if name not in settings.inputs:
                    found[name], inputs[name] = structs.replace(origin, delay=delay), self._spool.packs(name)
        places = {name: one.location or task.location for name, one in (settings.inputs | found).items()}
        ignored = IgnoredGauges.of(self.config, task.location, places)
        return task._replace(inputs=inputs, ignored=ignored, neighbours=(*found.items(),), shortlists=(*shortlists,))

    def _spooled(self, gauge: str) -> dict[str, InputOrigin]:
        """Arrange a neighbour's readings, and any forecasts, once. The spool keeps them under their names."""
        settings, origins, units = self.config.settings(gauge), {}, ""
        with suppress(FitError, RiverbandError):
            for name, role in ((GAUGE + gauge, "observed"), (MODEL_OF + GAUGE + gauge, "forecast")):
                key, series = select_one_kind(unpack(self._packs(gauge, role)), getattr(settings, role), role, settings)
                origin = InputOrigin(gauge, key, units or stated_units(series), True, True, role == "forecast")
                times, values = structs.astuple(as_track(series, origin, self.simulated))
                self._spool.add(name, Series(Header(gauge), times.astype("datetime64[s]"), values))
                origins[name], units = origin, origin.units
        return origins

    def _shortlist_readings(self, gauge: str) -> Observations:
        return to_observations(unpack(self._spool.packs(GAUGE + gauge) if self._neighbour(gauge) else []), "", discard)

    def _readings_of(self, gauge: str) -> list[Series]:
        return chosen_or_none(self._spool.packs(("observed", gauge)), self.config.settings(gauge), "observed")

    def _input(self, location: str, selector: Input) -> list[bytes]:
        place = selector.location or location
        # Among the readings, a predictor needs an id of its own, or it would be the location's own gauge.
        distinct = place != location or selector.parameter or selector.qualifier
        ids = [place, *(self._ids.source(place, role) for role in ("observed", "forecast"))]
        named = next(filter(None, (self._spool.packs(("inputs", one)) for one in ids)), [])
        return named or (self._packs(place, "observed") if distinct else [])

    def _packs(self, location: str, role: str) -> list[bytes]:
        return self._spool.packs((role, self._ids.source(location, role)))


@contextmanager
def open_dataset(sources: Sources, config: Config, notify: NoteSink, fitted: Collection[str] = ()) -> Iterator[Dataset]:
    """Read the sources once, and offer them by location while the block lasts. A model has the `fitted` ones."""
    sources = in_own_zones(sources, config)
    with closing(Spool()) as spool:
        observed = spool.add_role("observed", sources.observed, notify)
        modelled = spool.add_role("forecast", sources.modelled, notify)
        spool.add_role("inputs", sources.inputs, notify)
        if not modelled or not observed:
            raise RiverbandError(f"the files of {'readings' if modelled else 'forecasts'} hold no values")
        ids = LocationIds(config, modelled, observed, fitted, notify)
        _check(ids, sources.simulated, notify)
        yield Dataset(spool, ids, sources.simulated, notify)


def _check(ids: LocationIds, simulated: bool, notify: NoteSink) -> None:
    config, modelled = ids.config, ids.locations
    if cause := ids.unpaired():
        raise RiverbandError(cause)
    if simulated and not any(config.settings(location).leads for location in modelled):
        raise RiverbandError("a simulation has no leads of its own; name them, as in --leads 6h,1d")
    if unknown := config.locations.keys() - modelled - input_locations(config):
        notify(
            Event.CONFIG_IGNORED, f"the config names locations that have no forecasts: {abbreviate(sorted(unknown))}"
        )
