"""The configuration as a folder with a README: made whole in memory, checked against what is there, then written."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from riverband.config.layers import Config
from riverband.errors import RiverbandError
from riverband.fews.configuration import alerts, displays, modules, vocabulary
from riverband.fews.configuration.elements import FEWS, MARK, document
from riverband.fews.configuration.host import OWN_MEMORY, PREFIX, ROOT_FOLDER, Host
from riverband.fews.configuration.plan import FORECAST, ConfigurationPlan
from riverband.fews.configuration.planning import make_plan
from riverband.fews.configuration.region.definitions import HostRegion
from riverband.fews.configuration.region.merging import Merger
from riverband.files import file_id, replacing
from riverband.formats.xml import NAMESPACE
from riverband.notes import Event, Log, Note, abbreviate
from riverband.units import factor

README = "README.txt"
# FEWS reads files of these kinds beside the region's own.
_SPLIT = {
    "RegionConfigFiles/Filters": alerts.filters,
    "RegionConfigFiles/LocationSets": vocabulary.location_sets,
    "RegionConfigFiles/ModuleInstanceDescriptors": vocabulary.module_instances,
    "RegionConfigFiles/Thresholds": alerts.thresholds,
    "RegionConfigFiles/ThresholdValueSets": alerts.value_sets,
    "RegionConfigFiles/TopologyGroup": displays.topology_group,
    "RegionConfigFiles/WorkflowDescriptors": vocabulary.workflow_descriptors,
    "SystemConfigFiles/DisplayGroups": displays.display_groups,
}
# A region has one of each.
_SINGLE = {
    "RegionConfigFiles/ModifierTypes": modules.modifier_types,
    "RegionConfigFiles/Parameters": vocabulary.parameters,
    "RegionConfigFiles/Qualifiers": vocabulary.qualifiers,
    "RegionConfigFiles/ThresholdWarningLevels": alerts.warning_levels,
    "RegionConfigFiles/Topology": displays.topology,
}
_EARLIER_ENTRY = re.compile(f'(id|name)="{PREFIX}(_Forecast|_Status2?)?"'.encode())
UNTRIED = (
    "This configuration follows the official schemas. It has not been run in a live FEWS: try it stand-alone first."
)
EXPORTED = "FEWS must hold these series under exactly these ids and time steps, or it exports nothing:"
OBSOLETE = "Delete these from the region. An earlier init-fews wrote them:"
NOT_MERGED = (
    "DO NOT copy these over your region's files of the same name: they hold only Riverband's entries.\n"
    "Merge them, or let init-fews do it, with --merge-with and your Config folder:"
)
_LEVELS = (
    "Warning levels that are pasted above the region's renumber them, and missingDataThreshold holds for all series.",
    "A region without ThresholdWarningLevels.xml would lose its generated levels. --merge-with avoids all three.",
)


class Configuration(NamedTuple):
    """A FEWS configuration that has yet to be written."""

    files: dict[str, bytes]  # by their paths, none of which holds a user's id
    shared: list[str]  # those of them that a region has only one of
    obsolete: list[str]  # in the region, of an earlier init-fews
    placeholders: list[str]
    series: list[str]  # a table of what FEWS will export
    region: Path | None


def generate(model: Path | None, config: Config, host: Host, log: Log) -> Configuration:
    """The configuration for a model file under run-time settings, or without one for the host's locations."""
    plan = make_plan(model, config, host, log)
    own = {
        **dict(modules.module_files(plan)),
        **dict(modules.id_map_files(plan)),
        **dict(vocabulary.workflow_files(plan)),
        **dict(alerts.icon_files(plan)),
        f"ModuleDataSetFiles/{PREFIX}/{FORECAST}.zip": modules.data_set(plan),
        f"ModuleParFiles/{PREFIX}/{FORECAST}.xml": document(modules.model_parameters(plan), NAMESPACE),
    }
    if host.bundle:
        own[f"ModuleDataSetFiles/{PREFIX}/{modules.BUNDLE}.zip"] = host.bundle.read_bytes()
    roots = {stem: build(plan) for stem, build in (_SPLIT | _SINGLE).items()}
    names = {
        stem: f"{stem}_{PREFIX}.xml" if (host.split and stem in _SPLIT) or stem.endswith("Group") else f"{stem}.xml"
        for stem in roots
    }
    obsolete: list[str] = []
    if plan.region:
        _tell_of_the_region(plan, plan.region, log)
        merger = Merger(plan.region)
        for stem, root in roots.items():
            merger.add(names[stem], root)
        regional, obsolete = merger.result()
        earlier = (path.relative_to(plan.region.files.folder).as_posix() for path in plan.region.files.earlier_files)
        obsolete += [name for name in earlier if name not in own]
    else:
        regional = {names[stem]: document(root) for stem, root in roots.items() if len(root)}
    shared = [name for name in regional if f"_{PREFIX}" not in name]
    files = {README: readme(plan, shared, obsolete, log.notes())} | own | regional
    return Configuration(files, shared, obsolete, placeholders(plan), series_table(plan), host.merge_with)


def _tell_of_the_region(plan: ConfigurationPlan, region: HostRegion, log: Log) -> None:
    """What cannot be avoided is said before anything is written."""
    files, levels = region.files, len(list(region.files.all("thresholdWarningLevel")))
    borrowed = alerts.borrowed_levels(plan)
    texts = [f"{alert.event} borrows the region's warning level {level}" for alert, level in borrowed.items()]
    if not borrowed and not levels and files.used_levels():
        raise RiverbandError(
            "--own-levels: the region's thresholds use the warning levels that FEWS generates, "
            "which a ThresholdWarningLevels.xml would remove; leave the option out"
        )
    if not borrowed and not files.of_kind("thresholdWarningLevels"):
        texts.append(
            "the region has no ThresholdWarningLevels.xml, and ours removes the warning levels that FEWS generates. "
            "No threshold of the region uses them"
        )
    elif levels > 1:
        ours = 'level "No forecast", its only one (see --own-levels),' if borrowed else "warning levels"
        texts.append(f"riverband's {ours} will rank above the region's, and hide them where a map shows both")
    for one in (region.declared(series.parameter) for series in plan.imported()):
        if factor(one.units, one.display_units) is None:
            texts.append(f"{one.display_units} is not known, so the briefing and the modifier are in {one.units}")
    if files.of_kind("thresholds"):
        texts.append("the region's Thresholds.xml has the old form, and ours the new one; check that FEWS takes both")
    if list(files.all("rootNode", "workflowDescriptors")) or files.active("PiServiceConfigFiles"):
        texts.append('a workflow tree or a web service may hide riverband: see "The web client" in the guide')
    contents = (path.read_bytes() for name in ("System", "Display") for path in files.active(f"{name}ConfigFiles"))
    if not any(re.search(b"(?i)web ?browser", content) for content in contents):
        address = displays.page_addresses(plan)[FORECAST]
        log.add("", Event.OVERRIDE, f"the region shows no web browser display; without one, bookmark {address}")
    for text in texts:
        log.add("", Event.CONFIG_IGNORED, text)


def write_folder(configuration: Configuration, out: Path, *, force: bool = False) -> None:
    """Write every file, or none if one of them is in the way."""
    paths = {name: out / name for name in configuration.files}
    for path in paths.values():
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise RiverbandError(f"{path}: a folder or file of that name is in the way; choose another --out")
    taken = [name for name, path in paths.items() if path.exists() or path.is_symlink()]
    for name in taken:
        if name in configuration.shared and not configuration.region and _is_a_regions_own(paths[name]):
            raise RiverbandError(
                f"{paths[name]}: has entries of a FEWS region, which would be lost; "
                "pass --merge-with and the region's Config folder, or choose another --out"
            )
    in_place = configuration.region is not None and file_id(configuration.region) == file_id(out)
    stale = [out / name for name in configuration.obsolete] if in_place else _left_over(out, set(paths.values()))
    if (taken or stale) and not force:
        names = abbreviate(taken or [path.name for path in stale], 3)
        raise RiverbandError(f"{out}: already holds {names}; pass --force to overwrite, or choose another --out")
    for name, path in paths.items():
        with replacing(path) as temporary:
            temporary.write_bytes(configuration.files[name])
    for path in stale:
        path.unlink()


def _left_over(out: Path, wanted: set[Path]) -> list[Path]:
    """Files of an earlier init-fews, which would define ids twice or use ids that are gone."""
    stale = []
    for path in sorted({*out.glob(f"*Files/{PREFIX}/*.xml"), *out.glob("[RS]*ConfigFiles/*.xml")} - wanted):
        if MARK.encode() in (content := _bytes(path)):
            stale.append(path)
        elif path.parent.name != PREFIX and _EARLIER_ENTRY.search(content):
            raise RiverbandError(
                f"{path}: has entries of an earlier merge, which would be defined twice; choose an empty --out"
            )
    return stale


def _bytes(path: Path) -> bytes:
    return path.read_bytes().replace(b"\0", b"") if path.is_file() else b""  # UTF-16 too


def _is_a_regions_own(path: Path) -> bool:
    return FEWS.encode() in (content := _bytes(path)) and MARK.encode() not in content


def placeholders(plan: ConfigurationPlan) -> list[str]:
    """A line for each id that had to be guessed."""
    return [f"{option:<21} {value} stands for {what}" for option, (value, what) in sorted(plan.placeholders.items())]


def readme(plan: ConfigurationPlan, shared: list[str], obsolete: list[str], notes: list[Note]) -> bytes:
    """Plain text, for whatever editor the server has."""
    warnings: dict[str, list[str]] = {}
    for note in notes:
        warnings.setdefault(note.text, []).append(note.location)
    merged = "These are your region's own files, with Riverband's entries added. They replace yours:"
    pages = displays.page_addresses(plan).values()
    guesses = "Placeholders. Run init-fews again with these options and --force, unless the guess is right:"
    sections: dict[str, Iterable[str]] = {
        guesses: placeholders(plan),
        "Warnings:": [f"{abbreviate(names)}: {text}" if any(names) else text for text, names in warnings.items()],
        (merged if plan.region else NOT_MERGED): shared if plan.region else [*shared, *_LEVELS],
        OBSOLETE: obsolete,
        EXPORTED: [*series_table(plan), *_expiry(plan)],
        "FEWS will start this program, on every machine that runs forecasts:": [plan.host.command],
        f"Workflows. Schedule {FORECAST} after each forecast, as an approved task, or it triggers no action:": [
            f"{name:<24} {workflow.name}" for name, workflow in vocabulary.workflows(plan).items()
        ],
        "Alerts, from the least severe up, with the event codes that actions can be bound to:": [
            f"{alert.event:<32} {alert.name}" for alert in alerts.all_alerts(plan)
        ],
        "The forecast tree opens these pages in the web browser display (--briefing-url):": pages,
        "The memory. Back it up; with several forecasting servers, --memory must be a folder that they share:": [
            f"{ROOT_FOLDER}/memory" if folder == OWN_MEMORY else folder for folder in [plan.host.memory] if folder
        ],
    }
    parts = [
        f"Riverband for Delft-FEWS: {abbreviate(plan.sites)}",
        f"{UNTRIED}\nThe ...Files folders go into the region's Config folder; see riverband's docs/fews/install.md.",
        *("\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in sections.items() if lines),
    ]
    return ("\n\n".join(parts) + "\n").encode()


def series_table(plan: ConfigurationPlan) -> list[str]:
    """The lines of a table of the host's series."""
    rows = [("module instance", "parameter", "units", "type", "time step", "qualifiers", "ensemble")]
    for one in plan.exported():
        ids = one.module, one.parameter, one.units, one.series_type
        rows.append((*ids, str(one.step), "+".join(one.qualifiers), one.ensemble))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in dict.fromkeys(rows)]


def _expiry(plan: ConfigurationPlan) -> list[str]:
    days = f"{plan.history.readings / 24:g} days"
    if plan.host.memory:
        return [f"Readings must not expire within {days}: the memory would warn of them in every run."]
    modelled = ", and of what was modelled" if any(group.sources.recent_errors for group in plan.groups) else ""
    refit = f"A refit learns from what FEWS still has of the last {plan.host.training_years} years, however little"
    return [f"A forecast uses {days} of readings{modelled}. If they expire sooner, use --memory.", f"{refit}."]
