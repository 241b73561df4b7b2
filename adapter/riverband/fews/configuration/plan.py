"""All that the configuration files say."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from riverband.config.layers import Config
from riverband.fews.configuration.elements import TimeSeriesSet
from riverband.fews.configuration.host import Host
from riverband.fews.configuration.region.definitions import HostRegion
from riverband.fews.configuration.results import ForecastOutputs, SeasonalOutputs
from riverband.fews.configuration.sources import PlannedLocation, SourceSeries
from riverband.times import parse_duration
from riverband_models.durations import LOOKBACK_HOURS


class Lookback(NamedTuple):
    """The hours before time0 that FEWS exports."""

    readings: float = LOOKBACK_HOURS
    forecasts: float = LOOKBACK_HOURS
    simulation: float = LOOKBACK_HOURS


# Long enough to hear of a deleted reading and to fill in a missed run, and shorter than the usual expiry.
_WITH_MEMORY = Lookback(7 * 24, 3 * 24, 7 * 24)


class LocationSet(NamedTuple):
    """Locations that have the same series, and so share a location set."""

    id: str
    locations: tuple[str, ...]
    sources: SourceSeries
    results: ForecastOutputs
    outlook: SeasonalOutputs | None


class ConfigurationPlan(NamedTuple):
    """The configuration, before it is spelt as files."""

    host: Host
    model: Path | None
    region: HostRegion | None
    sites: dict[str, PlannedLocation]
    groups: list[LocationSet]
    settings: Config  # of a run
    shipped: Config  # the part of them that the model file lacks
    placeholders: dict[str, tuple[str, str]]
    units: Mapping[str, str] = {}  # of the parameters that riverband writes, wherever the declared ones are known

    @property
    def history(self) -> Lookback:
        """All that a forecast can draw on, unless a memory has it."""
        return _WITH_MEMORY if self.host.memory else Lookback()

    def horizon(self, group: LocationSet) -> float:
        """The longest lead, in hours."""
        return max(self.sites[location].station.horizon for location in group.locations)

    def max_age(self, group: LocationSet) -> float:
        """A stale forecast is better than none, and riverband flags it; FEWS is to withhold only a spent one."""
        limits = (self.settings.settings(location).stale_forecast or "24h" for location in group.locations)
        gaps = (2 * self.sites[location].station.site.issue_gap for location in group.locations)
        return max(self.horizon(group), *map(parse_duration, limits), *gaps)

    def further(self, groups: list[LocationSet]) -> dict[TimeSeriesSet, list[str]]:
        """The places of the further predictors of some groups, except those that are readings of these groups."""
        own = {(location, group.sources.readings[:5]) for group in groups for location in group.locations}
        places: dict[TimeSeriesSet, list[str]] = {}
        for place, series in dict.fromkeys(
            pair for group in groups for location in group.locations for pair in self.sites[location].further
        ):
            if (place, series[:5]) not in own:
                places.setdefault(series, []).append(place)
        return places

    def exported(self) -> list[TimeSeriesSet]:
        """The host's series."""
        sources = [group.sources for group in self.groups]
        own = [series for one in sources for series in (*one.forecasts, one.training, one.readings)]
        return list(dict.fromkeys([*own, *self.further(self.groups)]))

    def imported(self) -> list[TimeSeriesSet]:
        """Riverband's series."""
        outputs = (output for group in self.groups for output in (group.results, group.outlook) if output)
        return list(dict.fromkeys(series for output in outputs for series in output.everything()))
