"""The modules, and what FEWS keeps for them: the id maps, the data set and the forecaster's parameter file."""

import io
import zipfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import yaml

from riverband.config.settings import FILE_KEYS
from riverband.fews import properties, seasonal
from riverband.fews.configuration.elements import (
    EXTERNAL_FORECAST,
    LEAP_YEAR_HOURS,
    PI_VERSION,
    Content,
    TimeSeriesSet,
    comment,
    document,
    each,
    fields,
    node,
    period,
    series_set,
)
from riverband.fews.configuration.host import PREFIX, ROOT_FOLDER
from riverband.fews.configuration.plan import FORECAST, SEASONAL, ConfigurationPlan, LocationSet, shared_parameters
from riverband.formats.netcdf.write import external_ids
from riverband.formats.sources import open_file
from riverband.formats.xml import Element
from riverband.series import Header

REFIT, ARCHIVE, MONITOR = f"{PREFIX}_Refit", f"{PREFIX}_ExportArchive", f"{PREFIX}_Monitor"
BUNDLE = f"{PREFIX}_Bundle"  # a data set of its own, so that a new threshold or model does not store it again
MODEL_FILE, CONFIG_FILE = "model.zip", "config.yaml"
_RUN_FILE = "%WORK_DIR%/run_info.xml"
_SEASONAL_YEARS = 150
_JOBS = "2"  # a task that is scheduled must leave the server its cores for forecasts
_WHOLE = "read complete forecast"
EXPORT_MAP, IMPORT_MAP = f"IdExport{PREFIX}", f"IdImport{PREFIX}"


class Export(NamedTuple):
    """One exported file."""

    file: str
    sets: list[Element]
    issued: float = 0  # the hours before time0 from which every forecast is wanted, not only the latest
    keep_gaps: bool = False
    keep_empty: bool = False


def refits(plan: ConfigurationPlan) -> dict[str, list[LocationSet]]:
    """The refit modules. One run learns from an archive or from a simulation, so a model of both needs two."""
    kinds = [[group for group in plan.groups if group.sources.simulated == kind] for kind in (False, True)]
    return dict(zip((REFIT, f"{REFIT}Simulated"), filter(None, kinds), strict=False))


def module_files(plan: ConfigurationPlan) -> Iterator[tuple[str, bytes]]:
    """Each file's path and content."""
    modules = {FORECAST: _forecast(plan), ARCHIVE: _archive(plan)}
    modules |= {name: _refit(plan, name, groups) for name, groups in refits(plan).items()}
    modules |= {SEASONAL: _seasonal(plan)} if plan.host.seasonal else {}
    if plan.host.memory:
        modules[MONITOR] = _adapter(plan, MONITOR, [], [], _monitor_task(plan), minutes=120)
    for name, root in modules.items():
        yield f"ModuleConfigFiles/{PREFIX}/{name}.xml", document(root)


def _forecast(plan: ConfigurationPlan) -> Element:
    history, latest, earlier, simulation = plan.history, [], [], []
    for group in plan.groups:
        sources = group.sources
        for series in sources.forecasts:
            max_age = plan.max_age(group) if series.series_type == EXTERNAL_FORECAST else None
            latest.append(series_set(series, group.id, _WHOLE, max_age=max_age))
            if sources.recent_errors and not sources.simulated:
                earlier.append(series_set(series, group.id, _WHOLE))
        if sources.simulated and (sources.recent_errors or plan.host.memory):
            simulation.append(series_set(sources.training, group.id, hours=(-history.readings, 0)))
    exports = [
        # The latest forecast has a file of its own: one of the running workflow is not approved yet.
        Export("forecasts.xml", latest, keep_gaps=True),
        Export("earlier_forecasts.xml", earlier, issued=history.forecasts),
        Export("simulation.xml", simulation),
        # A memory learns of a deleted reading only from its being exported as missing.
        *(one._replace(keep_gaps=bool(plan.host.memory)) for one in _measured(plan, plan.groups, history.readings)),
        # FEWS gives those of the last approved run, so that one flood raises one event.
        Export(
            "alerts.xml",
            [series_set(one, group.id, _WHOLE) for group in plan.groups for one in group.results.alerts],
            keep_empty=True,
        ),
    ]
    imports = [(series, group.id) for group in plan.groups for series in group.results.everything()]
    task = {properties.TASK: "apply", properties.ALERTS: "true", properties.BRIEFING: plan.host.briefing_page}
    task |= {properties.CROSSING: "true", properties.ALERT_PROBABILITY: f"{plan.host.alert_probability:g}"}
    task[properties.MEMORY_KEEP] = f"{plan.host.training_years}y" if plan.host.memory else ""
    task[properties.BRIEFING_TIME_ZONE] = plan.host.briefing_timezone
    for location in plan.sites:
        shown = plan.on_display(location)
        task[f"{properties.DISPLAY_UNIT}.{location}"] = shown["threshold"][0] if plan.region else ""
        task |= {f"{properties.SCALE_OF}{kind}.{location}": str(size) for kind, (_, size) in shown.items() if size != 1}
    return _adapter(plan, FORECAST, exports, imports, task, minutes=15)


def _monitor_task(plan: ConfigurationPlan) -> dict[str, str]:
    task = {properties.TASK: "monitor", properties.REPORT: plan.host.monitor_folder, properties.JOBS: _JOBS}
    return task | {properties.ALERT_PROBABILITY: f"{plan.host.alert_probability:g}"}


def _measured(plan: ConfigurationPlan, groups: list[LocationSet], hours: float) -> list[Export]:
    readings = [series_set(group.sources.readings, group.id, hours=(-hours, 0)) for group in groups]
    further = [series_set(series, places, hours=(-hours, 0)) for series, places in plan.further(groups).items()]
    return [Export("observed.xml", readings), Export("inputs.xml", further)]


def _training(plan: ConfigurationPlan, groups: list[LocationSet]) -> list[Export]:
    hours, forecasts, simulation = plan.host.training_years * LEAP_YEAR_HOURS, [], []
    for group in groups:
        if group.sources.simulated:
            simulation.append(series_set(group.sources.training, group.id, hours=(-hours, 0)))
        else:
            forecasts.append(series_set(group.sources.training, group.id, _WHOLE))
    modelled = [Export("forecasts.xml", forecasts, issued=hours), Export("simulation.xml", simulation)]
    return [export for export in (*modelled, *_measured(plan, groups, hours)) if export.sets]


def _refit(plan: ConfigurationPlan, name: str, groups: list[LocationSet]) -> Element:
    task = {properties.TASK: "fit", properties.SIMULATED: str(groups[0].sources.simulated).lower()}
    exports = [] if plan.host.memory else _training(plan, groups)
    task[properties.JOBS] = _JOBS if plan.host.memory else ""
    return _adapter(plan, name, exports, [], task, minutes=230)  # FEWS allows a workflow four hours


def _seasonal(plan: ConfigurationPlan) -> Element:
    outlooks = [(group, group.outlook) for group in plan.groups if group.outlook]
    exports = _measured(plan, [group for group, _ in outlooks], _SEASONAL_YEARS * LEAP_YEAR_HOURS)[:1]
    imports = [(series, group.id) for group, outlook in outlooks for series in outlook.everything()]
    task = {properties.TASK: "seasonal", seasonal.SEASON: plan.host.season}
    return _adapter(plan, SEASONAL, exports, imports, task, minutes=60)


def _adapter(
    plan: ConfigurationPlan,
    name: str,
    exports: list[Export],
    imports: list[tuple[TimeSeriesSet, str]],
    task: dict[str, str],
    minutes: int,
) -> Element:
    thresholds = any(site.station.origin.thresholds for site in plan.sites.values())
    declared = {f"{properties.UNITS_OF}{one.parameter}": plan.units.get(one.parameter, "") for one, _ in imports}
    stated = _properties(plan, name) | task | declared | ({properties.MEMORY: ""} if name == SEASONAL else {})
    settings = [node("string", key=key, value=value) for key, value in stated.items() if value]
    program = f"%ROOT_DIR%/{_data_folder(name)}/{plan.host.executable}" if plan.host.bundle else plan.host.executable
    activities: Content = [
        node(
            "startUpActivities",
            comment("Whatever ends a run, nothing of the one before may be read or imported as new."),
            (node("purgeActivity", node("filter", f"%WORK_DIR%/{folder}/*")) for folder in ("input", "output")),
        ),
        node(
            "exportActivities",
            (_export_activity(export, thresholds) for export in exports if export.sets),
            node("exportDataSetActivity", node("moduleInstanceId", BUNDLE)) if plan.host.bundle else None,
            node("exportDataSetActivity", node("moduleInstanceId", FORECAST)),
            node("exportParameterActivity", fields(fileName="parameters.xml", moduleInstanceId=FORECAST))
            if name == FORECAST
            else None,
            node("exportRunFileActivity", node("exportFile", _RUN_FILE), node("properties", settings)),
        ),
        node(
            "executeActivities",
            node(
                "executeActivity",
                node("command", node("executable", program)),
                node("arguments", each("argument", (*plan.host.arguments, "run", _RUN_FILE))),
                node("timeOut", str(minutes * 60_000)),
            ),
        ),
        _import_activities(imports) if imports else None,
    ]
    return node("generalAdapterRun", _general(name, bool(plan.host.bundle)), node("activities", activities))


def _data_folder(name: str) -> str:
    """Where a module unpacks a bundle and the model: outside its work folder, which FEWS dumps after each failure.

    Each has its own, since Windows cannot replace a Python while a refit is running in it.
    """
    return f"datasets/{name}"


def _general(name: str, bundled: bool) -> Element:
    return node(
        "general",
        fields(
            piVersion=PI_VERSION,
            rootDir=f"%REGION_HOME%/{ROOT_FOLDER}",
            workDir=f"%ROOT_DIR%/{name.removeprefix(PREFIX + '_').lower()}",
            exportDir="%WORK_DIR%/input",
            exportDataSetDir=f"%ROOT_DIR%/{_data_folder(name)}" if bundled else "%WORK_DIR%/dataset",
            updateExportDataSetDirOnlyOnChange="true",  # a model of many locations is too large to unzip each time
            purgeExportDataSetDirOnUpdate="true" if bundled else "",  # or an older riverband's modules would stay
            exportIdMap=EXPORT_MAP,
            importDir="%WORK_DIR%/output",
            importIdMap=IMPORT_MAP,
            dumpFileDir="%REGION_HOME%/DumpFiles",
            dumpDir="%WORK_DIR%",
            diagnosticFile="%WORK_DIR%/output/diag.xml",
            missVal="-999",
        ),
        node("timeZone", node("timeZoneName", "GMT")),
    )


def _properties(plan: ConfigurationPlan, name: str) -> dict[str, str]:
    """Relative paths count from the run file's folder. A parameter here would overrule that of every location."""
    forecast, observed = shared_parameters(plan.sites)
    data = f"../{_data_folder(name)}" if plan.host.bundle else "dataset"
    return {
        properties.MODEL: f"{data}/{MODEL_FILE}" if plan.model else "",
        properties.REFIT_MODEL: plan.host.refit_model,
        properties.MEMORY: plan.host.memory_folder,
        properties.CONFIG: f"{data}/{CONFIG_FILE}" if plan.shipped.tree else "",
        properties.FORECAST_PARAMETER: forecast,
        properties.OBSERVED_PARAMETER: observed,
    }


def _export_activity(export: Export, thresholds: bool) -> Element:
    return node(
        "exportTimeSeriesActivity",
        fields(exportFile=export.file, includeThresholds="true" if thresholds else "", ensembleMemberFormat="name"),
        node("timeSeriesSets", export.sets),
        node("omitMissingValues", str(not export.keep_gaps).lower()),
        node("omitEmptyTimeSeries", str(not export.keep_empty).lower()),
        period("forecastSelectionPeriod", -export.issued, 0) if export.issued else None,
    )


def _import_activities(imports: list[tuple[TimeSeriesSet, str]]) -> Element:
    sets = node("timeSeriesSets", (series_set(series, where, "add originals") for series, where in imports))
    return node("importActivities", node("importTimeSeriesActivity", node("importFile", "results.xml"), sets))


def _archive(plan: ConfigurationPlan) -> Element:
    """The refit's input as files, to fit and verify away from FEWS."""

    def general(export: Export) -> Element:
        return node(
            "general",
            fields(exportTypeStandard=f"pi {PI_VERSION}", folder="$REGION_HOME$/Export/riverband"),
            node("exportFileName", node("name", export.file)),
            fields(idMapId=EXPORT_MAP, exportMissingValue="-999", omitMissingValues="true"),
            node("exportTimeZone", node("timeZoneName", "GMT")),
            node("ensembleMemberFormat", "name"),
            period("forecastSelectionPeriod", -export.issued, 0) if export.issued else None,
            node("exportThresholds", "true"),
        )

    exports = _training(plan, plan.groups)
    return node("timeSeriesExportRun", (node("export", general(export), export.sets) for export in exports))


def id_map_files(plan: ConfigurationPlan) -> Iterator[tuple[str, bytes]]:
    """Each file's path and content. The last is for a region that changes the import to NetCDF."""
    maps = {EXPORT_MAP: _simulations_as_forecasts(plan), IMPORT_MAP: [], f"{IMPORT_MAP}Netcdf": _variables(plan)}
    for name, renamed in maps.items():
        locations = [node("location", internal=location, external=location) for location in plan.sites]
        root = node("idMap", renamed, locations, node("enableOneToOneMapping"), version="1.1")
        yield f"IdMapFiles/{PREFIX}/{name}.xml", document(root)


def _mapping(internal: str, qualifiers: tuple[str, ...], external: str, **members: str) -> Element:
    numbered = {f"internalQualifier{number}": name for number, name in enumerate(qualifiers, 1)}
    return node("parameter", internal=internal, external=external, **numbered, **members)


def _simulations_as_forecasts(plan: ConfigurationPlan) -> list[Element]:
    """Riverband knows the historical simulation by its having the forecast's parameter."""
    pairs = {
        (one.training.parameter, one.training.qualifiers): one.forecasts[0].parameter
        for one in (group.sources for group in plan.groups)
        if one.simulated and one.training.parameter != one.forecasts[0].parameter
    }
    return [_mapping(*internal, external) for internal, external in pairs.items()]


def _variables(plan: ConfigurationPlan) -> list[Element]:
    """Of a NetCDF file, FEWS reads only a variable's name and a member's number."""
    written = (series for group in plan.groups for series in group.results.everything())
    members = {
        Header("", one.parameter, one.qualifiers, one.ensemble, name): one for one in written for name in _members(one)
    }
    lines = []
    for (header, series), (variable, number) in zip(members.items(), external_ids(list(members)), strict=True):
        kind = "internalEnsembleMemberIndex" if isinstance(series.members, int) else "internalEnsembleMemberId"
        member = {"internalEnsemble": header.ensemble, kind: header.member, "externalEnsembleMemberIndex": str(number)}
        lines.append(_mapping(header.parameter, header.qualifiers, variable, **(member if header.member else {})))
    return lines


def _members(series: TimeSeriesSet) -> tuple[str, ...]:
    return tuple(map(str, range(series.members))) if isinstance(series.members, int) else series.members or ("",)


def data_set(plan: ConfigurationPlan) -> bytes:
    """A zip that is the same on every machine. The config holds rating tables themselves, not their file names."""
    files = {MODEL_FILE: plan.model.read_bytes()} if plan.model else {}
    for tree in map(plan.shipped.branch, (None, *plan.shipped.locations)):
        for path in (Path(tree[key]) for key in FILE_KEYS if tree.get(key)):
            with open_file(path) as named:
                files[path.name] = named.read()
    if plan.shipped.tree:
        files[CONFIG_FILE] = yaml.safe_dump(plan.shipped.portable().tree, sort_keys=False, allow_unicode=True).encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, content)
    return stream.getvalue()


def model_parameters(plan: ConfigurationPlan) -> Element:
    """Every value is empty or false, which changes nothing until a modifier fills it in."""
    advice = "Levels such as 0.05, 0.5, 0.95. FEWS imports only those that it was configured with."
    general = [_parameter("quantiles", advice)]
    if plan.host.memory:
        switches = {properties.WHAT_IF: "A trial, not to be kept.", properties.MEMORY_ACCEPT: "Keep what is held back."}
        general += [_parameter(name, text, "boolValue", "false") for name, text in switches.items()]
    groups = [node("group", general, id="all", name="All locations")]
    thresholds = {location: group.results.thresholds for group in plan.groups for location in group.locations}
    for number, (location, site) in enumerate(plan.sites.items(), 1):
        parameters = [_parameter("ignoreReadings", "Forecast without this gauge.", "boolValue", "false")]
        parameters.append(_parameter("suspectReadings", "For a suspect reading, write trust or reject."))
        for name, (kind, (units, _)) in product(thresholds[location], plan.on_display(location).items()):
            statistic = ", or as Q99 or T100" if plan.model and kind == "threshold" else ""
            parameters.append(_parameter(f"{kind}.{name}", f"Another level, in {units}{statistic}."))
        groups.append(
            node("group", fields(locationId=location), parameters, id=f"location{number}", name=site.station.title)
        )
    return node("parameters", groups, version="1.5")


def modifier_types(plan: ConfigurationPlan) -> Element:
    """Lets a forecaster edit the parameter file. FEWS would otherwise put the changes into a group of their own."""
    names = dict.fromkeys(one.get("id", "") for one in model_parameters(plan).iter("parameter"))
    del names["quantiles"]  # FEWS would not import other ones
    settings = [node("filter", each("moduleParameterId", names)), node("overwriteParameterValues", "true")]
    return node(
        "modifierTypes", node("moduleParameterModifier", settings, id=PREFIX, name="Riverband: gauges and thresholds")
    )


def _parameter(name: str, advice: str, kind: str = "stringValue", value: str = "") -> Element:
    return node("parameter", node("description", advice), node(kind, value), id=name)
