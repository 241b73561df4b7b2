"""All that the configuration files say: the series that riverband writes, and the locations that share them."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.fews import seasonal
from riverband.fews.alert_series import alert_parameters
from riverband.fews.configuration.elements import SIMULATED_FORECAST, TimeSeriesSet, TimeStep
from riverband.fews.configuration.host import PREFIX, Host
from riverband.fews.configuration.region.definitions import HostRegion, ParameterDefinition
from riverband.fews.configuration.sources import PlannedLocation, SourceSeries
from riverband.floods.results import PERIODS
from riverband.forecasting.products import CREST_LEVELS, levels_of, quantile_name
from riverband.times import parse_duration
from riverband.units import factor
from riverband_models.durations import LOOKBACK_HOURS

FORECAST, SEASONAL = f"{PREFIX}_Forecast", f"{PREFIX}_Seasonal"
BANDS = (seasonal.LEVEL_PARAMETERS, seasonal.CHANCE_PARAMETERS)  # whose edges differ in parameter


class Quantiles(NamedTuple):
    """One quantity's quantiles."""

    levels: tuple[float, ...]
    series: tuple[TimeSeriesSet, ...]

    def together(self) -> list[TimeSeriesSet]:
        """Members of an ensemble need only one time series set."""
        names = tuple(name for one in self.series if isinstance(one.members, tuple) for name in one.members)
        return [self.series[0]._replace(members=names)] if names else list(self.series)


class ForecastOutputs(NamedTuple):
    """The output of a forecast run."""

    quantiles: Quantiles
    status: TimeSeriesSet
    exceedance: tuple[TimeSeriesSet, ...]  # from the lowest threshold up, each with its name as qualifier
    crossing: tuple[TimeSeriesSet, ...]
    lowered: tuple[TimeSeriesSet, ...]
    alerts: tuple[TimeSeriesSet, ...]  # what FEWS raises events on: one for each of `watched`
    stages: Quantiles | None = None
    crest: Quantiles | None = None
    crest_hours: Quantiles | None = None
    traces: TimeSeriesSet | None = None

    @classmethod
    def of(cls, settings: Settings, forecast: TimeSeriesSet, thresholds: list[str]) -> "ForecastOutputs":
        """The counterpart of `outputs.as_series` and `AlertSeries.of`."""
        ids, plain = settings.output, TimeSeriesSet(FORECAST, "", SIMULATED_FORECAST, forecast.step)
        flow = plain._replace(parameter=ids.parameter or forecast.parameter, units=forecast.units, kind=forecast.kind)

        def quantiles(base: TimeSeriesSet, levels: tuple[float, ...]) -> Quantiles:
            names = [ids.quantile_ids.get(name, name) for name in map(quantile_name, levels)]
            if ids.quantiles_as == "qualifiers":
                return Quantiles(levels, tuple(base._replace(qualifiers=(name,)) for name in names))
            return Quantiles(levels, tuple(base._replace(ensemble=ids.ensemble, members=(name,)) for name in names))

        def chances(parameter: str) -> tuple[TimeSeriesSet, ...]:
            return tuple(plain._replace(parameter=parameter, qualifiers=(name,)) for name in thresholds)

        levels = levels_of(settings)
        chance, status, lowered = alert_parameters(ids)
        raising = (*chances(chance), *chances(lowered), plain._replace(parameter=status))
        results = cls(
            quantiles=quantiles(flow, levels),
            status=plain._replace(parameter=ids.status),
            exceedance=chances(ids.exceedance),
            crossing=chances(ids.crossing),
            lowered=chances(ids.lowered),
            alerts=tuple(one._replace(step=TimeStep()) for one in raising),
        )
        if settings.rating:
            stage = flow._replace(parameter=ids.stage, units=settings.stage_units)
            results = results._replace(stages=quantiles(stage, levels))
        if not settings.traces:
            return results
        return results._replace(
            crest=quantiles(plain._replace(parameter=ids.crest, units=forecast.units), CREST_LEVELS),
            crest_hours=quantiles(plain._replace(parameter=ids.crest_time, units="h"), CREST_LEVELS),
            traces=flow._replace(ensemble=ids.traces_ensemble, members=settings.traces),
        )

    @property
    def thresholds(self) -> list[str]:
        """Their names, from the lowest up."""
        return [series.qualifiers[0] for series in self.exceedance]

    @property
    def watched(self) -> tuple[TimeSeriesSet, ...]:
        """What each of `alerts` follows."""
        return (*self.crossing, *self.lowered, self.status)

    def everything(self) -> list[TimeSeriesSet]:
        """What the forecast module imports."""
        tables = filter(None, (self.quantiles, self.stages, self.crest, self.crest_hours))
        quantiles = [series for table in tables for series in table.together()]
        return [*quantiles, *self.exceedance, *self.watched, *filter(None, [self.traces]), *self.alerts]


class SeasonalOutputs(NamedTuple):
    """The output of a seasonal run. A row holds the update, its lower and upper limit, and climatology."""

    levels: dict[str, list[TimeSeriesSet]]
    chances: dict[str, list[TimeSeriesSet]]
    status: TimeSeriesSet

    @classmethod
    def of(cls, units: str, thresholds: list[str]) -> "SeasonalOutputs":
        """Each series has a value at the start and at the end of the season."""
        status = TimeSeriesSet(SEASONAL, seasonal.STATUS_PARAMETER, SIMULATED_FORECAST, TimeStep())

        def row(parameters: tuple[str, ...], name: str, units: str) -> list[TimeSeriesSet]:
            return [status._replace(parameter=one, qualifiers=(name,), units=units) for one in parameters]

        return cls(
            {name: row(seasonal.LEVEL_PARAMETERS, name, units) for name in map(seasonal.period_qualifier, PERIODS)},
            {name: row(seasonal.CHANCE_PARAMETERS, name, status.units) for name in thresholds},
            status,
        )

    def everything(self) -> list[TimeSeriesSet]:
        """What the seasonal module imports."""
        return [*(series for row in (*self.levels.values(), *self.chances.values()) for series in row), self.status]


def shared_parameters(sites: dict[str, PlannedLocation]) -> tuple[str, str]:
    """The parameter of all forecasts and that of all readings, for the run file; empty where locations differ."""
    forecasts = {series.parameter for site in sites.values() for series in site.sources.forecasts}
    readings = {site.sources.readings.parameter for site in sites.values()}
    return forecasts.pop() if len(forecasts) == 1 else "", readings.pop() if len(readings) == 1 else ""


class Lookback(NamedTuple):
    """The hours before time0 that FEWS exports."""

    readings: float = LOOKBACK_HOURS  # and the simulation
    forecasts: float = LOOKBACK_HOURS


# Long enough to hear of a deleted reading and to fill in a missed run, and shorter than the usual expiry.
_WITH_MEMORY = Lookback(readings=7 * 24, forecasts=3 * 24)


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

    def on_display(self, location: str) -> dict[str, tuple[str, float]]:
        """For each kind of threshold: the unit in which the region shows it, and the size of that in riverband's."""
        site, settings, found = self.sites[location], self.settings.settings(location), {}
        kinds = {"threshold": (site.sources.forecasts[0].parameter, site.units)}
        kinds |= {"stageThreshold": (settings.output.stage, settings.stage_units)} if settings.rating else {}
        for kind, (parameter, own) in kinds.items():
            theirs = self.region.declared(parameter) if self.region else ParameterDefinition()
            units = next((one for one in (theirs.display_units, theirs.units) if one and factor(one, own)), own)
            found[kind] = units, factor(units, own) or 1
        return found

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
