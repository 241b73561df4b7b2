"""What a region defines: its ids, its series, and its thresholds and warning levels.

Filters and displays name a series for whole sets of modules and locations, most of which never hold it. Only a
module's own file, with the properties that a workflow gives it, tells what it writes.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple

from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import TimeSeriesSet, TimeStep
from riverband.fews.configuration.host import PREFIX
from riverband.fews.configuration.region.files import RegionFiles, child_text, child_texts
from riverband.fews.configuration.region.locations import Locations, Tables, filled, has_tag
from riverband.formats.xml import Element, attributes_of, local_name, text_of
from riverband.notes import Event, NoteSink, abbreviate
from riverband.units import factor, is_stated, quantity_of

IMPORTED, COMPUTED, MODELLED = "imported", "computed", "modelled"  # computed: from no model's output
_SET, _TAG = "{*}timeSeriesSet", re.compile(r"\$([^$]+)\$")
_OF_A_GROUP = ("unit", "parameterType", "displayUnit")


class RegionSeries(NamedTuple):
    """One timeSeriesSet of one module instance. Any id may still hold a tag."""

    module: str
    parameter: str
    series_type: str
    step: TimeStep
    qualifiers: tuple[str, ...]
    ensemble: str
    where: str | tuple[str, ...]  # a location set, or locations
    origin: str = ""  # empty if it is only named
    idle: bool = False  # no workflow runs its module

    @property
    def identity(self) -> tuple[object, ...]:
        """What FEWS tells series apart by, at one location."""
        return *self[:3], self.step.meaning(), self.qualifiers, self.ensemble


class _Run(NamedTuple):
    """What a workflow hands down to an activity."""

    properties: tuple[tuple[str, str], ...] = ()
    ensemble: str = ""
    loop: str = ""  # a location set

    def filled(self, text: str) -> str:
        return _TAG.sub(lambda tag: dict(self.properties).get(tag[1], tag[0]), text) if "$" in text else text

    def within(self, holder: Element) -> "_Run":
        stated = {one.get("key", ""): self.filled(one.get("value", "")) for one in holder.iterfind("{*}properties/*")}
        ensemble, loop = child_text(holder, "ensemble/{*}ensembleId"), child_text(holder, "loopLocationSetId")
        return _Run(tuple((dict(self.properties) | stated).items()), ensemble or self.ensemble, loop or self.loop)


class Inventory:
    """Scalar series: `written` by a module, `shown` by filters, displays or thresholds, `exported`, or just `named`."""

    def __init__(self, files: RegionFiles, steps: Mapping[str, Mapping[str, str]], modules: set[str]) -> None:
        self._steps = steps
        self.sets = {one.get("id", ""): _members(one, modules) for one in files.all("moduleInstanceSet")}
        shown = [one for element in files.all("timeSeriesSet") for one in self._read(element, _Run())]
        self.shown: dict[tuple[object, ...], list[str | tuple[str, ...]]] = {}  # by identity: where, each time
        for one in shown:
            self.shown.setdefault(one.identity, []).append(one.where)
        self.named, self.written, self.exported = set(shown), set[RegionSeries](), set[tuple[str, str]]()
        common = _Run(tuple(files.global_properties().items()))
        runs = _runs(files, common)
        for file in files.each_in("ModuleConfigFiles"):
            outputs, idle = list(_outputs(file.root)), bool(runs) and file.name not in runs
            named = [one for element in file.root.iter(_SET) for one in self._read(element, _Run())]
            self.named.update(named)
            self.exported.update(one[:2] for one in named if file.kind == "timeSeriesExportRun")
            alone = [(file.name if file.name in modules else "$MODULE_INSTANCE_ID$", common)]
            for module, handed in runs.get(file.name, alone):
                run = handed._replace(properties=(*handed.properties, ("MODULE_INSTANCE_ID", module)))
                for element, origin in outputs:
                    self.written.update(one._replace(origin=origin, idle=idle) for one in self._read(element, run))
        unclear = {one.module for one in self.written if has_tag(str(one[:6])) and not one.idle}
        self.writers = {one.module for one in self.written} - unclear  # whose output is known in full

    def _read(self, element: Element, run: _Run) -> Iterator[RegionSeries]:
        texts = {local_name(child): run.filled(text_of(child)) for child in element}
        step, kind, where = element.find("{*}timeStep"), texts.get("timeSeriesType", ""), places_of(element)
        if step is None or texts.get("valueType") != "scalar" or kind.startswith("temporary"):
            return
        if "locationRelationId" in texts:
            where = "@relation@"  # which may be any location
        elif where == ("$LOOP_LOCATION_ID$",) and run.loop:
            where = run.loop
        ensemble = texts.get("ensembleId") or ("" if kind == "external historical" else run.filled(run.ensemble))
        described = (
            texts.get("parameterId", ""),
            kind,
            TimeStep.of({key: run.filled(text) for key, text in attributes_of(step).items()}, self._steps),
            tuple(sorted(map(run.filled, qualifiers_of(element)))),
            "" if ensemble == "main" else ensemble,
            run.filled(where) if isinstance(where, str) else tuple(map(run.filled, where)),
        )
        module_set = texts.get("moduleInstanceSetId") or texts.get("filterModuleInstanceSetId", "")
        for module in child_texts(element, "moduleInstanceId") or self.sets.get(module_set, ()):
            yield RegionSeries(run.filled(module), *described)


def qualifiers_of(element: Element) -> tuple[str, ...]:
    """Those of a timeSeriesSet, whose order means nothing."""
    return tuple(sorted(child_texts(element, "qualifierId")))


def places_of(element: Element) -> str | tuple[str, ...]:
    """The location set or the locations of a timeSeriesSet."""
    return child_texts(element, "locationId") or child_text(element, "locationSetId")


def _members(module_set: Element, modules: set[str]) -> tuple[str, ...]:
    patterns = child_texts(module_set, "moduleInstanceIdPattern")
    matching = (name for pattern in patterns for name in sorted(modules) if fnmatchcase(name, pattern))
    return (*child_texts(module_set, "moduleInstanceId"), *matching)


def _runs(files: RegionFiles, common: _Run) -> dict[str, set[tuple[str, _Run]]]:
    """By module file: each module instance that a workflow runs it as."""
    workflows = {file.name: file.root for file in files.each_in("WorkflowFiles")}
    called = {text_of(one) for root in workflows.values() for one in root.iter("{*}workflowId")}
    runs: dict[str, set[tuple[str, _Run]]] = {}

    def follow(name: str, handed: _Run, callers: set[str]) -> None:
        for activity in workflows[name].iter("{*}activity", "{*}fallbackActivity"):
            run = handed.within(workflows[name]).within(activity)
            tags = ("workflowId", "moduleInstanceId", "moduleConfigFileName")
            workflow, module, template = (run.filled(child_text(activity, tag)) for tag in tags)
            if module:
                runs.setdefault(template or module, set()).add((module, run))
            elif workflow in workflows and workflow not in callers:
                follow(workflow, run, callers | {workflow})

    for name in workflows.keys() - (called - {one.get("id") for one in files.all("workflowDescriptor")}):
        follow(name, common, {name})
    return runs


def _outputs(root: Element) -> Iterator[tuple[Element, str]]:
    """The timeSeriesSets that a module writes, with their origin. Only displays heed `readWriteMode`."""
    if local_name(root) == "timeSeriesImportRun":
        yield from ((one, IMPORTED) for one in root.iter(_SET))
    elif local_name(root) == "generalAdapterRun":  # a program that is given no series only fetches some
        origin = COMPUTED if root.find(f".//{{*}}exportActivities//{_SET}") is None else MODELLED
        yield from ((one, origin) for one in root.iterfind(f".//{{*}}importActivities//{_SET}"))
    else:
        variables = {child_text(one, "variableId"): one for one in root.iterchildren("{*}variable")}
        results = list(root.iter("{*}outputVariable"))
        for transformation in root.iterchildren("{*}transformation"):
            used = transformation.findall(".//{*}variableId/..") or transformation.findall(f".//{_SET}/..")
            results += [one for one in used if "output" in local_name(one).lower()] or used[-1:]
        made = {one for result in results for one in variables.get(child_text(result, "variableId"), result).iter(_SET)}
        read = " ".join(child_text(one, "timeSeriesType") for one in root.iter(_SET) if one not in made)
        for one in made:
            mark = "forecasting" if child_text(one, "timeSeriesType").endswith("forecasting") else "simulated"
            yield one, MODELLED if mark in read else COMPUTED


class ParameterDefinition(NamedTuple):
    """All but the name is its group's."""

    name: str = ""
    group: str = ""
    units: str = ""
    kind: str = ""
    display_units: str = ""


class HostRegion:
    """A region without riverband."""

    def __init__(self, folder: Path, notify: NoteSink) -> None:
        self.files = files = RegionFiles(folder, notify)
        self.notify, self._tables = notify, Tables(files)
        self.locations = Locations(files, self._tables)
        self._unsure = set() if self.locations.complete else {"location"}
        self.steps = {
            step.get("id", ""): {key: value for key, value in attributes_of(step).items() if key != "id"}
            for document in files.of_kind("timeSteps")
            for step in document.root
        }
        self.parameters = self._parameters()
        qualifiers = [one.get("id", "") for tag in ("qualifier", "child") for one in files.all(tag, "qualifiers")]
        modules = [one.get("id", "") for one in files.all("moduleInstanceDescriptor")]
        self.ids: dict[str, set[str]] = {
            "location": set(self.locations.attributes),
            "parameter": set(self.parameters),
            "time step": set(self.steps),
            "qualifier": {*qualifiers, *self._listed("qualifier", files.all("csvFile", "qualifiers"))},
            "module instance": {
                *modules,
                *self._listed("module instance", files.all("moduleInstanceDescriptorsCsvFile")),
            },
        }
        self.series = Inventory(files, self.steps, self.ids["module instance"])
        if any(one.text == "true" for one in files.all("allowReferencingUndefinedQualifiers")):
            self._unsure.add("qualifier")

    def expect(self, what: str, ids: Iterable[str], remedy: str) -> None:
        """Refuse ids that FEWS would not know at start-up. Where the region's cannot all be read, only warn."""
        known = self.ids[what]
        absent = [name for name in dict.fromkeys(ids) if name not in known]
        if absent and (what in self._unsure or not known):
            self.notify(Event.CONFIG_IGNORED, f"the region's files show no {what} {abbreviate(absent)}; check the id")
        elif absent:
            spellings = {name.lower(): name for name in sorted(known)}
            close = [spellings[name] for name in get_close_matches(absent[0].lower(), spellings)]
            raise RiverbandError(
                f"{self.files.folder}: defines no {what} {abbreviate(absent)}, so FEWS would report an error; "
                f"it has {abbreviate([*close, *sorted(known.difference(close))], 8)}. {remedy}"
            )

    def declared(self, parameter: str) -> ParameterDefinition:
        """Empty if the region does not tell."""
        return self.parameters.get(parameter) or ParameterDefinition()

    def is_adopted(self, parameter: str) -> bool:
        """Whether the region's own files show riverband's series under a parameter."""
        return any(one.parameter == parameter and one.module.startswith(f"{PREFIX}_") for one in self.series.named)

    def _parameters(self) -> dict[str, ParameterDefinition]:
        found: dict[str, ParameterDefinition] = {}
        for group in self.files.all("parameterGroup", "parameters", "parameterGroups"):
            shared = group.get("id", ""), *(child_text(group, tag) for tag in _OF_A_GROUP)
            for one in group.iterchildren("{*}parameter"):
                found[one.get("id", "")] = ParameterDefinition(one.get("name", ""), *shared)
        for source in self.files.all("parametersCsvFile"):
            patterns = [child_text(source, tag) for tag in ("id", "name", "group", *_OF_A_GROUP)]
            for row in self._rows("parameter", source):
                name, *definition = (filled(pattern, row) for pattern in patterns)
                found[name] = ParameterDefinition(*definition)
        return found

    def _listed(self, what: str, sources: Iterable[Element]) -> list[str]:
        tables = [source for source in sources if len(source)]  # an attribute file has a csvFile too
        return [filled(child_text(source, "id"), row) for source in tables for row in self._rows(what, source)]

    def _rows(self, what: str, source: Element) -> list[dict[str, str]]:
        rows = self._tables.rows(source)
        if rows is None:
            self._unsure.add(what)
        return rows or []


class RegionThresholds:
    """The levels that the region watches a river rise above."""

    def __init__(self, region: HostRegion) -> None:
        self._region, self._locations = region, region.locations
        self._definitions = {one.get("id", ""): one for one in region.files.all("levelThreshold")}
        holders = (one.getparent() for one in region.files.all("levelThresholdValue", "thresholdValueSets"))
        self._sets: dict[str, list[tuple[Element, Element]]] = {}  # by parameter: the values, and what they apply to
        for holder in dict.fromkeys(one for one in holders if one is not None):
            for series in holder.iterchildren("{*}timeSeriesSet", "{*}timeSeries"):
                self._sets.setdefault(child_text(series, "parameterId"), []).append((holder, series))

    def at(self, location: str, sources: Iterable[TimeSeriesSet], units: str, notify: NoteSink) -> dict[str, float]:
        """Those on any of a location's series, in `units`. Of two namesakes, the later series has the say."""
        levels: dict[str, float] = {}
        for source in sources:
            for holder, series in self._sets.get(source.parameter, ()):
                places = places_of(series)
                qualified = qualifiers_of(series) == source.qualifiers
                if (qualified or child_text(holder, "considerQualifiers") == "false") and (
                    not places or self._locations.holds(places, location)
                ):
                    scale = factor(child_text(holder, "unit") or source.units, units) or math.nan
                    for value in holder.iterchildren("{*}levelThresholdValue"):
                        levels |= self._level(value, location, scale, notify)
        return levels

    def warning_level(self, threshold: str) -> str:
        """That of the region's threshold of this id, unless it is only set on something else than a river."""
        name = next((one for one in self._definitions if one.lower() == threshold.lower()), "")
        uses = [key for key, sets in self._sets.items() for holder, _ in sets if name in map(text_of, holder.iter())]
        is_alike = not uses or any(is_river(self._region.declared(parameter).units) for parameter in uses)
        return child_text(self._definitions[name], "upWarningLevelId") if name and is_alike else ""

    def _level(self, value: Element, location: str, scale: float, notify: NoteSink) -> dict[str, float]:
        attributes = self._locations.attributes.get(location, {})

        def text(tag: str) -> str:
            pattern = child_text(value, tag) or child_text(value, f"{tag}Function")
            return re.sub("@([^@]+)@", lambda match: attributes.get(match[1], ""), pattern)

        name, level = text("levelThresholdId"), text("value")
        definition = self._definitions.get(name, value)
        if not name or not level or child_text(definition, "downWarningLevelId"):
            return {}  # FEWS has none here, or it is one for low flow
        try:
            number = float(level) * scale
        except ValueError:
            number = math.nan
        if math.isfinite(number) and definition.find("{*}season") is None:
            return {name: float(f"{number:.9g}")}
        notify(Event.THRESHOLD, f"the region's threshold {name} is left out: it is not one number in known units")
        return {}


@cache
def is_river(units: str, wanted: str = "") -> bool:
    """Millimetres and inches are those of rain, unless the forecast is in them too. A stage may be over any datum."""
    if is_stated(wanted):
        return is_stated(units) and factor(units, wanted) is not None and is_river(units) == is_river(wanted)
    is_stage = re.fullmatch(r"(c?m|ft|feet)([ +(][^/]+)?", units.lower()) or quantity_of(units) == "length"
    return quantity_of(units) == "discharge" or bool(is_stage and not units.lower().startswith(("mm", "mil", "in")))
