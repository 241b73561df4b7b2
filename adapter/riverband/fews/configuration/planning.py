"""Working out the plan from the model or a list of locations, the config, the options and the region.

The plan gets the run-time settings that make riverband agree with the generated exports and imports. It is then
checked for what FEWS would refuse at start-up, and for what FEWS would accept and then get wrong.
"""

import math
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from msgspec import structs

from riverband.config.layers import Config, Tree
from riverband.config.settings import Output, Selector, Settings
from riverband.config.tables import rating_of
from riverband.errors import RiverbandError
from riverband.fews.alert_series import alert_parameters
from riverband.fews.configuration.choices import Chooser
from riverband.fews.configuration.host import MAX_ID_LENGTH, OWN_MEMORY, PREFIX, Host, check_id, check_length, slug
from riverband.fews.configuration.plan import (
    BANDS,
    ConfigurationPlan,
    ForecastOutputs,
    LocationSet,
    SeasonalOutputs,
    shared_parameters,
)
from riverband.fews.configuration.region.definitions import HostRegion, RegionThresholds
from riverband.fews.configuration.sources import Finder, PlannedLocation, Search, SourceSeries
from riverband.fews.configuration.stations import Station, listed_locations, paired, sampled
from riverband.forecasting.forecaster import run_config
from riverband.model.file import ModelFile
from riverband.model.thresholds import resolve
from riverband.notes import Event, Log, abbreviate, discard
from riverband.units import factor, is_stated
from riverband_models.cases import Predictor


def make_plan(model: Path | None, config: Config, host: Host, log: Log) -> ConfigurationPlan:
    """Plan the configuration, and log what the configurator must know."""
    region = HostRegion(host.merge_with, log.at()) if host.merge_with else None
    listed = listed_locations(host.locations, log) + (_members(region, host.location_set) if host.location_set else [])
    config, listed = paired(config, listed, host.pairs)
    if model:
        with ModelFile(model) as opened:
            stored, shipped = opened.config, Config().for_run(config)[0]
            stations = _fitted(opened, config, run_config(opened, config, log), log)
    else:
        host, stored = host._replace(memory=host.memory or OWN_MEMORY), Config({"unfitted": "prior"})
        shipped, stations = stored.overridden_by(config), _unfitted(config, listed, host, region, log)
    combined, search = stored.overridden_by(shipped), Search(region) if region else None
    _check_names(list(stations), combined, host, region)
    if search:
        served = Chooser(host, search, {name: known[0] for name, known in stations.items()}, combined).settle(log)
        stations = {location: stations[location] for location in served}
    finder = Finder(host, search, log)
    sites = {location: _site(*known, combined, finder, log) for location, known in stations.items()}
    taken = [name for name in region.parameters if not region.is_adopted(name)] if region else []
    for further in (_adjustments(sites, combined, set(taken)), _levels(sites, combined, region, log)):
        shipped = shipped.overridden_by(further)
    settings = stored.overridden_by(shipped)
    if not model:
        _check_day_one(sites, settings, host)
    groups = _groups(sites, settings, host, log)
    plan = ConfigurationPlan(host, model, region, sites, groups, settings, shipped, finder.placeholders)
    _check_ids(plan, combined, log)
    return plan._replace(units=_declared_units(plan))


def _fitted(model: ModelFile, given: Config, config: Config, log: Log) -> dict[str, tuple[Station, set[Predictor]]]:
    stations = {}
    for location in model.manifest.locations:
        metadata, fitted = model.load(location)
        predictors = {*fitted.predictors(), *config.method(location).predictors(metadata.site)}  # a refit may differ
        stations[location] = Station.fitted(location, metadata), predictors
    if strangers := sorted(given.locations.keys() - stations.keys()):
        log.add("", Event.CONFIG_IGNORED, f"the config names locations that the model lacks: {abbreviate(strangers)}")
    for location in model.manifest.refused:
        log.add(location, Event.NO_MODEL, "not fitted, so it gets no bands and no alerts")
    return stations


def _unfitted(
    config: Config, listed: list[str], host: Host, region: HostRegion | None, log: Log
) -> dict[str, tuple[Station, set[Predictor]]]:
    known = {station.location: station for station in sampled(host, config, log)} if host.sample else {}
    if host.sample and not known:
        raise RiverbandError(
            f"{host.sample[0]}: no series in the sample is known to be a forecast; "
            "name their parameter with --forecast-parameter"
        )
    stations = {}
    for location in listed or known or config.locations:
        station = known.get(location, Station(location))
        name = station.origin.station_name or (region.locations.names.get(location, "") if region else "")
        station = station._replace(origin=structs.replace(station.origin, station_name=name))
        stations[location] = station, set(config.method(location).predictors(station.site))
    if not stations:
        raise RiverbandError("there are no locations; pass --locations, --location-set, --sample or --model")
    if strangers := sorted(config.locations.keys() - stations.keys()):
        raise RiverbandError(f"the config names locations that are not among those given: {abbreviate(strangers)}")
    return stations


def _members(region: HostRegion | None, name: str) -> list[str]:
    if region is None:
        raise RiverbandError("--location-set needs the region: pass --merge-with and its Config folder")
    members = region.locations.members(name)
    if name not in region.locations.sets:
        raise RiverbandError(f"the region has no location set {name}; it has {abbreviate(region.locations.sets, 20)}")
    if not members or not all(members.values()):
        raise RiverbandError(
            f"the locations of the set {name} cannot be told from the region's files; pass --locations"
        )
    return list(members)


def _site(station: Station, predictors: set[Predictor], config: Config, finder: Finder, log: Log) -> PlannedLocation:
    location, settings = station.location, config.settings(station.location)
    sources, further = finder.sources(station, settings, predictors), []
    if (gauge := finder.gauge(station, settings)) != location:
        check_id("location", gauge)
        further.append((gauge, sources.readings))
    if settings.forecast.location not in (None, location):
        text = f"FEWS must hold its forecasts under this id, not under {settings.forecast.location}"
        log.add(location, Event.AMBIGUOUS_INPUT, text)
    for role, selector in (("forecast", settings.forecast), ("observed", settings.observed)):
        if selector.shift_seconds():
            text = f"runs will shift the times by {selector.shift}. If FEWS has them right, write {role}: {{shift: 0h}}"
            log.add(location, Event.AMBIGUOUS_INPUT, f"{text} in --config")
    for name, origin in station.origin.inputs.items():
        if origin.modelled:  # a neighbour's forecasts are exported with its own
            continue
        if series := finder.further(name, station, sources.readings):
            check_id("location", origin.location)
            further.append((origin.location, series))
        else:
            remedy = f"fit again with inputs: {{{name}: {{parameter: ID}}}} in the config"
            text = f"the predictor {name} has no parameter id, so FEWS cannot supply it; {remedy}"
            log.add(location, Event.MISSING_PREDICTOR, text)
    units = sources.forecasts[0].units
    if station.metadata:
        units = next(filter(is_stated, (station.origin.units, settings.units, units)), units)
    return PlannedLocation(station, sources, further, units)


def _levels(sites: dict[str, PlannedLocation], config: Config, region: HostRegion | None, log: Log) -> Config:
    """The region's thresholds where there are no others. Without a model, every location is named, with its units."""
    theirs, trees = RegionThresholds(region) if region else None, dict[str, Tree]()
    for location, site in sites.items():
        station, settings = site.station, config.settings(location)
        tree: Tree = {} if station.metadata else {"units": site.units}
        tree |= {"prior": settings.prior} if settings.prior else {}  # a refit lies in another folder than the model
        if not station.metadata and factor(settings.units, site.units) != 1:
            raise RiverbandError(
                f"{location}: the config's units are {settings.units}, but its forecasts are in {site.units}; "
                f"without a model, give the thresholds in {site.units}"
            )
        if not resolve(settings, station.statistics, station.origin.thresholds, site.units, discard):
            scale = factor(station.origin.units, site.units) or 1
            levels = {name: level * scale for name, level in station.thresholds.items()}
            if theirs and not levels:
                sources = (site.sources.readings, site.sources.forecasts[0])
                for place in dict.fromkeys((settings.observed.location or location, location)):
                    levels |= theirs.at(place, sources, site.units, log.at(location))
            if levels := {name: level for name, level in levels.items() if name not in settings.thresholds}:
                tree["thresholds"] = levels
                text = "the thresholds are copied from the region; run init-fews again when those change"
                log.add(location, Event.OVERRIDE, text)
        if tree:
            trees[location] = tree
    return Config({"locations": trees} if trees else {})


def _groups(sites: dict[str, PlannedLocation], config: Config, host: Host, log: Log) -> list[LocationSet]:
    alike: dict[tuple[SourceSeries, ForecastOutputs], list[str]] = {}
    for location, site in sites.items():
        settings = config.settings(location)
        results = ForecastOutputs.of(settings, site.sources.forecasts[0], _thresholds(site, settings, log))
        alike.setdefault((site.sources, results), []).append(location)
    usual = Counter(site.sources.readings.units for site in sites.values()).most_common(1)[0][0]
    groups = []
    for number, ((sources, results), locations) in enumerate(alike.items(), 1):
        outlook = SeasonalOutputs.of(usual, results.thresholds) if host.seasonal else None
        if outlook and factor(sources.readings.units, usual) is None:
            outlook = None
            for location in locations:
                log.add(location, Event.UNITS_DIFFER, f"no seasonal update, because FEWS will hold those in {usual}")
        name = f"{PREFIX}_{number}" if len(alike) > 1 else PREFIX
        groups.append(LocationSet(name, tuple(locations), sources, results, outlook))
    return groups


def _thresholds(site: PlannedLocation, settings: Settings, log: Log) -> list[str]:
    """Their names, from the lowest up."""
    station = site.station
    report = log.at(station.location)
    levels = resolve(settings, station.statistics, station.origin.thresholds, site.units, report)
    if not levels:
        report(Event.THRESHOLD, "no thresholds, so FEWS will raise no flood alert; name some with --config")
    return sorted(levels, key=lambda name: math.inf if math.isnan(levels[name]) else levels[name])


def _adjustments(sites: dict[str, PlannedLocation], config: Config, taken: Collection[str]) -> Config:
    """Mostly there are none. Every run reads them, so what all locations share is said once.

    `taken` are the parameters that the region uses for something else.
    """
    forecast, observed = shared_parameters(sites)
    crests: dict[str, set[str]] = {}
    for location, site in sites.items():
        if (settings := config.settings(location)).traces:
            crests.setdefault(settings.output.crest, set()).add(site.sources.forecasts[0].parameter)
    trees: dict[str, Tree] = {}
    for location, site in sites.items():
        settings, origin, sources = config.settings(location), site.station.origin, site.sources
        modelled = sources.forecasts[0] if sources.simulated else sources.training
        blocks = {
            "forecast": _selector(settings.forecast, forecast or origin.forecast.parameter, modelled.parameter),
            "observed": _selector(settings.observed, observed or origin.observed.parameter, sources.readings.parameter),
            "output": _output(site, settings, crests, taken),
        }
        if tree := {key: block for key, block in blocks.items() if block}:
            trees[location] = tree
    first = trees.get(next(iter(sites)), {})
    return Config(first if all(trees.get(location, {}) == first for location in sites) else {"locations": trees})


def _selector(chosen: Selector, known: str, exported: str) -> Tree:
    tree: Tree = {} if exported == (chosen.parameter or known) else {"parameter": exported}
    # The export has made these choices already, and they would shut out the historical simulation.
    return tree | {key: None for key in ("module", "ensemble", "qualifier") if getattr(chosen, key) is not None}


def _output(site: PlannedLocation, settings: Settings, crests: dict[str, set[str]], taken: Collection[str]) -> Tree:
    parameters, ids = [series.parameter for series in site.sources.forecasts], settings.output
    used = {
        key: (getattr(ids, key), alert)
        for key, alert in zip(("exceedance", "status", "lowered"), alert_parameters(ids), strict=True)
    }
    further = ["crossing"] + ["stage"] * bool(settings.rating) + ["crest", "crest_time"] * bool(settings.traces)
    output = {
        key: f"riverband_{names[0]}"
        for key, names in (used | {key: (getattr(ids, key),) for key in further}).items()
        if names[0] == getattr(Output(), key) and any(name in taken for name in names)
    }
    if len(set(parameters)) > 1 and not ids.parameter:
        output["parameter"] = parameters[0]  # or it would change with the systems that happen to be there
    if settings.traces and len(crests[ids.crest]) > 1:
        output["crest"] = f"{ids.crest}_{slug(parameters[0])}"  # a parameter has one unit
    return output


def _check_names(locations: list[str], config: Config, host: Host, region: HostRegion | None) -> None:
    """Refuse locations and names that no series could be found for."""
    for location in locations:
        check_id("location", location)
    if region:
        region.expect("location", locations, "The ids must be the region's own")
    names = {name for one in map(config.settings, locations) for name in (*one.inputs, *one.systems)}
    if unknown := sorted(host.modules.keys() - names):
        known = f"it has {abbreviate(sorted(names))}" if names else "it has none"
        raise RiverbandError(f"--module: {abbreviate(unknown)} is no further predictor or system of the model; {known}")


def _check_day_one(sites: dict[str, PlannedLocation], config: Config, host: Host) -> None:
    """Without a model, refuse a location that could not alert: it would look calm in any flood."""
    lacking, alerting = [], False
    for location, site in sites.items():
        settings = config.settings(location)
        levels = resolve(settings, None, {}, site.units, discard)
        for name in (name for name, level in levels.items() if math.isnan(level)):
            level = settings.thresholds.get(name)
            if not isinstance(level, str) and (level or rating_of(settings, site.units)):
                continue  # a missing-value code, which gets a warning
            need = f"is {level}, which needs a record" if level else "is a stage, which needs a rating"
            raise RiverbandError(
                f"{location}: the threshold {name} {need}. Without a model, give it as a number in {site.units}"
            )
        alerting = alerting or any(map(math.isfinite, levels.values()))
        if not levels and not settings.thresholds:
            lacking.append(location)
    if (lacking or not alerting) and not host.allow_no_thresholds:
        first = (lacking or list(sites))[0]
        raise RiverbandError(
            f"{abbreviate(lacking or sites)}: no thresholds, so FEWS could raise no flood alert. Give numbers in "
            f"{sites[first].units} with --config, or take the region's own with --merge-with or --sample:\n"
            f"  locations:\n    {first!r}: {{thresholds: {{minor: NUMBER, major: NUMBER}}}}\n"
            "For a location that needs no alert, write {thresholds: {minor: null}}. For bands alone at all these, add\n"
            "  --allow-no-thresholds"
        )


def _check_ids(plan: ConfigurationPlan, given: Config, log: Log) -> None:
    """Every id of every series must be one that FEWS can hold, and those of the host's must exist."""
    exported = plan.exported()
    for series in (*exported, *plan.imported()):
        members = series.members if isinstance(series.members, tuple) else (str(series.members - 1),)
        ids = {"module instance": [series.module], "parameter": [series.parameter], "unit": [series.units]}
        ids |= {"threshold or qualifier": list(series.qualifiers), "ensemble or member": [series.ensemble, *members]}
        for kind, texts in (ids | {"time step": list(series.step.attributes().values())}).items():
            for text in texts:
                check_id(kind, text)
        check_length("qualifiers", series.qualifiers, MAX_ID_LENGTH)
        for member in members:
            check_length("ensemble and member", (series.ensemble, member), MAX_ID_LENGTH - 1)
    steps = list(dict.fromkeys(name for one in exported if (name := one.step.attributes().get("id"))))
    if region := plan.region:
        remedy = "Name the right one in the options or the config"
        region.expect("module instance", (one.module for one in exported), remedy)
        region.expect("parameter", (one.parameter for one in exported), remedy)
        region.expect("qualifier", (name for one in exported for name in one.qualifiers), remedy)
        region.expect("location", (place for places in plan.further(plan.groups).values() for place in places), remedy)
        region.expect("time step", steps, "Or write a duration such as 15min, or times of day such as 08:00")
        _tell_of_new_ids(plan, given, region, log)
    elif steps:
        log.add("", Event.OVERRIDE, f"the time step {abbreviate(steps)} must be an id in the region's TimeSteps.xml")


def _tell_of_new_ids(plan: ConfigurationPlan, given: Config, region: HostRegion, log: Log) -> None:
    for location in plan.sites:
        old, new = given.settings(location).output, plan.settings.settings(location).output
        for key in old.__struct_fields__:
            if getattr(new, key) == f"riverband_{getattr(old, key)}":
                text = f"the region has a parameter {getattr(old, key)} already, so ours is {getattr(new, key)}"
                log.add("", Event.CONFIG_IGNORED, text)
    ours = {series.parameter for series in plan.imported()}
    for band in BANDS:
        theirs = [name for name in band if name in ours and name in region.parameters]
        if theirs and (len(theirs) < len(band) or not any(map(region.is_adopted, band))):
            raise RiverbandError(f"the region has a parameter {theirs[0]} already, which the seasonal update needs")


def _declared_units(plan: ConfigurationPlan) -> dict[str, str]:
    """The unit that FEWS will take each of riverband's parameters to be in. Refuses a series that cannot have it."""
    theirs = {name: one.units for name, one in plan.region.parameters.items()} if plan.region else {}
    sources, units = {series.parameter for series in plan.exported()}, dict(theirs)
    for series in (*plan.exported(), *plan.imported()):
        first = units.setdefault(series.parameter, series.units)
        is_number = not is_stated(series.units) and series.module.startswith(f"{PREFIX}_")
        if factor(first, series.units) is None or (is_number and is_stated(first) and first.strip() != "1"):
            own = f"in {series.units}" if is_stated(series.units) else "without a unit"
            raise RiverbandError(
                f"the parameter {series.parameter} would be in {first} and {own}, but FEWS gives it one unit; "
                "name another parameter for some locations in the config, under forecast, observed or output"
            )
    written = {series.parameter for series in plan.imported() if is_stated(series.units)}
    known = written - (sources - theirs.keys())  # the units of a region that is not at hand are only a guess
    return {name: unit for name, unit in units.items() if name in known and is_stated(unit)}
