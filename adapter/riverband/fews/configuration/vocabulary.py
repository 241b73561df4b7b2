"""What riverband adds to a region's ids: parameters, qualifiers, location sets, module instances and workflows."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from riverband.fews.configuration.elements import ADDED, Content, TimeSeriesSet, comment, document, each, fields, node
from riverband.fews.configuration.host import PREFIX, slug
from riverband.fews.configuration.modules import ARCHIVE, BUNDLE, MONITOR, REFIT, refits
from riverband.fews.configuration.plan import BANDS, FORECAST, SEASONAL, ConfigurationPlan
from riverband.formats.xml import Element


def _definitions(
    plan: ConfigurationPlan,
    ours: Iterable[str],
    theirs: Iterable[str],
    what: str,
    define: Callable[[list[str]], Content],
) -> Content:
    """Without a region at hand the host's ids are defined as well, so that the file is whole."""
    if plan.region:
        return define([name for name in ours if name not in theirs and name not in plan.region.ids[what]])
    remark = comment("Your region has the following already: leave them out when you merge.")
    return [define([name for name in ours if name not in theirs]), [remark, define(list(theirs))] if theirs else None]


def parameters(plan: ConfigurationPlan) -> Element:
    """A group has one unit and type. FEWS draws a band only between parameters of one group."""
    ours, theirs = _by_parameter(plan.imported()), _by_parameter(plan.exported())
    shown = {one.units: plan.region.declared(name).display_units for name, one in theirs.items() if plan.region}
    leaders = {name: band[0] for band in BANDS for name in band}

    def define(names: list[str]) -> Iterator[Element]:
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(leaders.get(name, name), []).append(name)
        for leader, members in groups.items():
            series = (ours | theirs)[leader]
            yield node(
                "parameterGroup",
                fields(parameterType=series.kind, unit=series.units, displayUnit=shown.get(series.units, "")),
                (node("parameter", node("shortName", name), id=name, name=name) for name in members),
                id=f"{PREFIX}_{slug(leader)}",
                name=leader,
            )

    groups = _definitions(plan, ours, theirs, "parameter", define)
    return node("parameters", node("parameterGroups", groups), version="1.0")


def _by_parameter(series: list[TimeSeriesSet]) -> dict[str, TimeSeriesSet]:
    """The first series of a parameter gives it its unit."""
    first: dict[str, TimeSeriesSet] = {}
    for one in series:
        first.setdefault(one.parameter, one)
    return first


def qualifiers(plan: ConfigurationPlan) -> Element:
    """Thresholds, return periods, and quantiles where those are not members."""
    ours, theirs = _qualifiers_of(plan.imported()), _qualifiers_of(plan.exported())

    def define(names: list[str]) -> Iterator[Element]:
        for name in names:
            yield node("qualifier", fields(description="" if name in theirs else ADDED), id=name, name=name)

    return node("qualifiers", _definitions(plan, ours, theirs, "qualifier", define))


def _qualifiers_of(series: list[TimeSeriesSet]) -> list[str]:
    return list(dict.fromkeys(name for one in series for name in one.qualifiers))


def module_instances(plan: ConfigurationPlan) -> Element:
    """Riverband's alone: this file lies beside the region's, and an id that is defined twice is an error."""
    modules = [module for workflow in workflows(plan).values() for module in workflow.modules]
    modules += [BUNDLE] if plan.host.bundle else []
    descriptors = [node("moduleInstanceDescriptor", id=module) for module in modules]
    return node("moduleInstanceDescriptors", descriptors, version="1.0")


def location_sets(plan: ConfigurationPlan) -> Element:
    """All locations, and each group of those that are alike."""
    sets = {PREFIX: tuple(plan.sites)} | {group.id: group.locations for group in plan.groups}
    members = [node("locationSet", each("locationId", locations), id=name) for name, locations in sets.items()]
    return node("locationSets", members, version="1.1")


class Workflow(NamedTuple):
    """One workflow. An operator can start each of them by hand."""

    name: str
    modules: list[str]
    forecast: bool  # it makes series, which count once the run is approved


def workflows(plan: ConfigurationPlan) -> dict[str, Workflow]:
    """By id."""
    found = {
        FORECAST: Workflow("Riverband: bands and alerts", [FORECAST], True),
        REFIT: Workflow("Riverband: refit the model", list(refits(plan)), False),
        ARCHIVE: Workflow("Riverband: export a training archive", [ARCHIVE], False),
    }
    found |= {MONITOR: Workflow("Riverband: check the bands", [MONITOR], False)} if plan.host.memory else {}
    return found | ({SEASONAL: Workflow("Riverband: seasonal update", [SEASONAL], True)} if plan.host.seasonal else {})


def workflow_files(plan: ConfigurationPlan) -> Iterator[tuple[str, bytes]]:
    """Each file's path and content."""
    for name, workflow in workflows(plan).items():
        activities = [_activity(node("moduleInstanceId", module)) for module in workflow.modules]
        if name == FORECAST:
            activities.append(_activity(node("predefinedActivity", "threshold event crossing")))
        remark = comment("Each activity runs once, with all members, even inside a workflow that loops over them.")
        yield f"WorkflowFiles/{PREFIX}/{name}.xml", document(node("workflow", remark, activities, version="1.1"))


def _activity(what: Element) -> Element:
    return node("activity", what, node("ensemble", fields(ensembleId="main", runInLoop="false")))


def workflow_descriptors(plan: ConfigurationPlan) -> Element:
    """Two runs of one workflow would share a work folder, so the second waits."""
    descriptors = []
    for name, workflow in workflows(plan).items():
        flags = dict.fromkeys(("forecast", "allowApprove", "autoApprove"), str(workflow.forecast).lower())
        flags |= dict.fromkeys(("visible", "waitWhenAlreadyRunning"), "true")
        if name == FORECAST:  # or its last step would raise the events of the whole region
            flags["onlyCheckThresholdsOfChangedSeries"] = "true"
        descriptors.append(node("workflowDescriptor", id=name, name=workflow.name, **flags))
    return node("workflowDescriptors", descriptors, version="1.0")
