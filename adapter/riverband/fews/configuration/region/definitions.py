"""What a region defines: its ids, the series that its files name, and its thresholds and warning levels."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import TimeSeriesSet, TimeStep
from riverband.fews.configuration.host import PREFIX
from riverband.fews.configuration.region.files import RegionFiles, child_text, child_texts
from riverband.fews.configuration.region.locations import Locations, Tables, filled
from riverband.formats.xml import Element, attributes_of
from riverband.notes import Event, NoteSink, abbreviate
from riverband.units import factor


class RegionSeries(NamedTuple):
    """One timeSeriesSet of one module instance. Any id may still hold a tag."""

    module: str
    parameter: str
    series_type: str
    step: TimeStep
    qualifiers: tuple[str, ...]
    ensemble: str
    where: str | tuple[str, ...]  # a location set, or locations


def series_in(
    files: RegionFiles, module_sets: Mapping[str, tuple[str, ...]], steps: Mapping[str, Mapping[str, str]]
) -> list[RegionSeries]:
    """Every scalar series that is kept, once."""

    def of(element: Element) -> Iterator[RegionSeries]:
        step, kind = element.find("{*}timeStep"), child_text(element, "timeSeriesType")
        if step is None or child_text(element, "valueType") != "scalar" or kind.startswith("temporary"):
            return
        module_set = child_text(element, "moduleInstanceSetId") or child_text(element, "filterModuleInstanceSetId")
        ensemble = child_text(element, "ensembleId")
        for module in child_texts(element, "moduleInstanceId") or module_sets.get(module_set, ()):
            yield RegionSeries(
                module,
                child_text(element, "parameterId"),
                kind,
                TimeStep.of(attributes_of(step), steps),
                qualifiers_of(element),
                "" if ensemble == "main" else ensemble,
                places_of(element),
            )

    sets = (one for file in chain(files.documents, files.modules()) for one in file.root.iter("{*}timeSeriesSet"))
    return list(dict.fromkeys(series for element in sets for series in of(element)))


def qualifiers_of(element: Element) -> tuple[str, ...]:
    """Those of a timeSeriesSet, whose order means nothing."""
    return tuple(sorted(child_texts(element, "qualifierId")))


def places_of(element: Element) -> str | tuple[str, ...]:
    """The location set or the locations of a timeSeriesSet."""
    return child_texts(element, "locationId") or child_text(element, "locationSetId")


class ParameterDefinition(NamedTuple):
    """What a parameter has from its group."""

    units: str
    kind: str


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
        sets = {one.get("id", ""): child_texts(one, "moduleInstanceId") for one in files.all("moduleInstanceSet")}
        self.series: list[RegionSeries] = series_in(files, sets, self.steps)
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

    def is_adopted(self, parameter: str) -> bool:
        """Whether the region's own files show riverband's series under a parameter."""
        return any(one.parameter == parameter and one.module.startswith(f"{PREFIX}_") for one in self.series)

    def _parameters(self) -> dict[str, ParameterDefinition]:
        found: dict[str, ParameterDefinition] = {}
        for group in self.files.all("parameterGroup", "parameters", "parameterGroups"):
            shared = ParameterDefinition(child_text(group, "unit"), child_text(group, "parameterType"))
            found |= {one.get("id", ""): shared for one in group.iterchildren("{*}parameter")}
        for source in self.files.all("parametersCsvFile"):
            patterns = [child_text(source, tag) for tag in ("id", "unit", "parameterType")]
            for row in self._rows("parameter", source):
                name, units, kind = (filled(pattern, row) for pattern in patterns)
                found[name] = ParameterDefinition(units, kind)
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
        self._locations = region.locations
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


def alert_levels(files: RegionFiles) -> list[str]:
    """The region's warning levels for a rising river, from the least severe up; without a file, those it generates."""
    defined = [one.get("id", "") for one in files.all("thresholdWarningLevel")]
    rising = files.used_levels(("up",))
    if not defined:
        return sorted(rising or files.used_levels(), key=lambda name: (len(name), name))
    falling = files.used_levels(("down",))
    others = [name for name in defined[1:] if name not in falling]  # the first is the all-clear
    return [name for name in defined[1:] if name in rising] or others or defined[1:]


def level_of(files: RegionFiles, threshold: str) -> str:
    """The warning level of the region's threshold of that id, if it has one."""
    named = (one for one in files.all("levelThreshold") if one.get("id", "").lower() == threshold.lower())
    return next((child_text(one, "upWarningLevelId") for one in named), "")
