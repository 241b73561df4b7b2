"""A stand-in for Delft-FEWS that knows only the configuration files, and has the defaults that trap a configurator."""

import re
import shutil
import zipfile
import zlib
from functools import cache
from typing import NamedTuple
from urllib.request import url2pathname
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from lxml import etree

from fews_start_up import StartUp, parse, step_of, texts
from riverband.series import Header, Series
from support import FEWS

PI = "http://www.wldelft.nl/fews/PI"
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
WITHOUT_SCHEMA = {"modifierTypes", "timeSteps", "topology", "topologyGroup"}


def content(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@cache
def _schema(name):
    return etree.XMLSchema(file=str(FEWS / "xsd" / ("pi" if name.startswith("pi_") else "config") / name))


def validate(folder):
    """Check each file against the schema that it names, and return how many there were."""
    trees = [etree.parse(path) for path in folder.glob("*Files/**/*.xml")]
    trees = [tree for tree in trees if etree.QName(tree.getroot()).localname not in WITHOUT_SCHEMA]
    for tree in trees:
        _schema(tree.xpath("string(/*/@*[local-name()='schemaLocation'])").rpartition("/")[2]).assertValid(tree)
    return len(trees)


class Held(NamedTuple):
    """A series in the database."""

    module: str
    type: str
    series: Series
    times: str = ""  # its step, if that is one of times of day


def held(module, kind, series, times=""):
    return [Held(module, kind, one, times) for one in series]


def _span(element, attribute="multiplier"):
    return np.timedelta64(int(element.get(attribute, 1)) * SECONDS[element.get("unit")], "s")


def _within(times, period, time0):
    return (times >= time0 + _span(period, "start")) & (times <= time0 + _span(period, "end"))


def _on_grid(step, seconds, times, of_day=""):
    """Whether a step is that of a series. Times of day are another step than a duration, even on the same grid."""
    if step.get("times", "") != of_day:
        return False
    if step.get("unit") == "nonequidistant":
        return not seconds
    sign, hours, minutes = re.fullmatch(r"GMT([+-]?)(\d*):?(\d*)", step.get("timeZone", "GMT")).groups()
    offset = (int(hours or 0) * 3600 + int(minutes or 0) * 60) * (-1 if sign == "-" else 1)
    if of_day:
        return {str(time)[11:16] for time in times + np.timedelta64(offset, "s")} <= set(of_day.split())
    return _span(step).astype(int) == seconds and not ((times.astype(int) + offset) % seconds).any()


def _moment(tag, time):
    return f'<{tag} date="{str(time)[:10]}" time="{str(time)[11:19]}"'


class Player:
    """Runs the modules of a configuration on a database."""

    def __init__(self, config, cli, database):
        self.config, self.cli, self.database = config, cli, database
        self.region, self.approved, self.modifiers, self.imported = StartUp(config), [], {}, []
        self.home, self.unpacked = config.parent / "Région home", {}

    def file(self, folder, name, suffix="xml"):
        (path,) = (self.config / folder).rglob(f"{name}.{suffix}")
        return path

    def read(self, one, time0, selection=None, *, own=()):
        """What the database has for a timeSeriesSet: of simulated series, the approved run's, or the workflow's own."""
        wanted = one.findtext("moduleInstanceId"), one.findtext("timeSeriesType")
        ids = one.findtext("parameterId"), tuple(sorted(texts(one, "qualifierId"))), one.findtext("ensembleId", "")
        for location in self.region.locations(one):
            found = [
                series._replace(header=series.header._replace(module=module))
                for module, kind, series, of_day in [*self.database, *(own or self.approved)]
                if (module, kind) == wanted
                and series.header[:4] == (location, *ids)
                and _on_grid(step_of(one, self.region.steps), series.header.step, series.times, of_day)
            ]
            if "forecasting" in wanted[1]:
                issues = np.array([series.header.issue_time for series in found], "datetime64[s]")
                keep = issues <= time0
                if (age := one.find("externalForecastMaxAge")) is not None:
                    keep &= issues >= time0 - _span(age)
                if selection is not None:
                    keep &= _within(issues, selection, time0)
                elif keep.any():
                    keep &= issues == issues[keep].max()
                found = [series for series, kept in zip(found, keep, strict=True) if kept]
            for series in found:
                if one.findtext("readWriteMode") != "read complete forecast":
                    keep = _within(series.times, one.find("relativeViewPeriod"), time0)
                    series = series._replace(times=series.times[keep], values=series.values[keep])
                if len(series.times):
                    yield series

    def export(self, path, options, sets, time0, version, id_map):
        """Write a PI file, leaving out what its version or the options do not allow."""
        minor, parts = int(version.rpartition(".")[2]), []
        mapped = parse(self.file("IdMapFiles", id_map))
        assert mapped.find("enableOneToOneMapping") is not None
        renamed = {one.get("internal"): one.get("external") for one in mapped.iter("parameter")}
        for series in (s for one in sets for s in self.read(one, time0, options.find("forecastSelectionPeriod"))):
            header = series.header._replace(units=self.region.units(series.header.parameter, series.header.units))
            keep = np.isfinite(series.values) | (options.findtext("omitMissingValues") != "true")
            if not keep.any():
                continue
            series = Series(header, series.times[keep], np.nan_to_num(series.values[keep], nan=-999))
            ids = [("type", header.kind), *[("moduleInstanceId", header.module)] * (minor >= 22)]
            ids += [("locationId", header.location), ("parameterId", renamed.get(header.parameter, header.parameter))]
            ids += [("qualifierId", name) for name in header.qualifiers if minor >= 4]
            if header.ensemble and minor >= 4:
                assert minor >= 10 and options.findtext("ensembleMemberFormat") == "name"
                ids += [("ensembleId", header.ensemble), ("ensembleMemberId", header.member)]
            parts += ["<series><header>", *(f"<{tag}>{escape(text)}</{tag}>" for tag, text in ids)]
            step = f'unit="second" multiplier="{header.step}"' if header.step else 'unit="nonequidistant"'
            dates = {"startDate": series.times[0], "endDate": series.times[-1]}
            dates |= {"forecastDate": header.issue_time} if header.issue_time and minor >= 5 else {}
            parts += [f"<timeStep {step}/>", *(_moment(*date) + "/>" for date in dates.items())]
            parts.append(f"<missVal>-999</missVal><units>{header.units}</units>")
            if header.thresholds and "true" in texts(options, "includeThresholds") + texts(options, "exportThresholds"):
                levels = [f'<highLevelThreshold id="{n}" name="{n}" value="{v}"/>' for n, v in header.thresholds]
                parts += ["<thresholds>", *levels, "</thresholds>"]
            events = zip(series.times.astype(str), series.values.tolist(), strict=True)
            parts += ["</header>", *(f'{_moment("event", t)} value="{v}"/>' for t, v in events), "</series>"]
        for one in sets if options.findtext("omitEmptyTimeSeries") == "false" else ():
            held_at = {series.header.location for series in self.read(one, time0)}
            for location, parameter, qualifier, *_ in (key for key in self.keys(one) if key[0] not in held_at):
                ids = {"locationId": location, "parameterId": parameter, "qualifierId": qualifier}
                parts += ["<series><header>", *(f"<{tag}>{escape(text)}</{tag}>" for tag, text in ids.items() if text)]
                parts += [_moment(tag, time0) + "/>" for tag in ("startDate", "endDate")] + ["</header></series>"]
        path.parent.mkdir(parents=True, exist_ok=True)
        head = f'<TimeSeries xmlns="{PI}" version="{version}"><timeZone>0.0</timeZone>'
        path.write_text("\n".join([head, *parts, "</TimeSeries>"]), encoding="utf-8")

    def archive(self, name, time0):
        """Run an export module, and return its folder."""
        for export in parse(self.file("ModuleConfigFiles", name)):
            general = export.find("general")
            folder = self.home / general.findtext("folder").removeprefix("$REGION_HOME$/")
            path, sets = folder / general.findtext("exportFileName/name"), export.findall("timeSeriesSet")
            self.export(path, general, sets, time0, general.findtext("exportTypeStandard"), general.findtext("idMapId"))
        return folder

    def path(self, text):
        general = self.module.find("general")
        for tag, element in (("%WORK_DIR%", "workDir"), ("%ROOT_DIR%", "rootDir")):
            text = text.replace(tag, general.findtext(element))
        return type(self.home)(text.replace("%REGION_HOME%", str(self.home)))

    def run(self, name, time0, *, code=0, start=None, approved=True):
        """One General Adapter run. It returns the imported series by their ids, and leaves `warnings`."""
        self.name, self.time0, self.is_approved = name, time0, approved
        self.module = module = parse(self.file("ModuleConfigFiles", name))
        self.folders = {one.tag: self.path(one.text) for one in module.find("general") if "%" in (one.text or "")}
        for pattern in map(self.path, texts(module, ".//purgeActivity/filter")):
            for stale in list(pattern.parent.glob(pattern.name)):
                stale.unlink()
        for folder in ("exportDir", "importDir"):
            self.folders[folder].mkdir(parents=True, exist_ok=True)
        self._export(time0)
        arguments = [self.path(text) for text in texts(module, ".//argument")]
        if start:
            start([self.path(module.findtext(".//executable")), *arguments], self.folders["workDir"])
        else:
            self.cli(*arguments[2 if texts(module, ".//argument")[:2] == ["-m", "riverband"] else 0 :], code=code)
        lines = parse(self.folders["diagnosticFile"]) if self.folders["diagnosticFile"].exists() else []
        self.warnings = [(one.get("eventCode"), one.get("description")) for one in lines if int(one.get("level")) < 3]
        return {} if code else self._import()

    def _export(self, time0):
        module, general, folder = self.module, self.module.find("general"), self.folders["exportDir"]
        named = {"inputParameterFile": [], "inputTimeSeriesFile": []}
        for activity in module.iter("exportTimeSeriesActivity"):
            path, version = folder / activity.findtext("exportFile"), general.findtext("piVersion", "1.2")
            self.export(
                path, activity, activity.findall(".//timeSeriesSet"), time0, version, general.findtext("exportIdMap")
            )
            named["inputTimeSeriesFile"].append(path)
        self._unpack_data_sets()
        for activity in module.iter("exportParameterActivity"):
            path = folder / activity.findtext("fileName")
            root = parse(self.file("ModuleParFiles", activity.findtext("moduleInstanceId")))
            for (location, name), value in self.modifiers.items():
                place = f"group[locationId='{location}']" if location else "group[not(locationId)]"
                (parameter,) = root.xpath(f"{place}/parameter[@id='{name}']")
                parameter[-1].text = value
            root.getroottree().write(path)
            named["inputParameterFile"].append(path)
        named["outputDiagnosticFile"] = [self.folders["diagnosticFile"]]
        named["outputTimeSeriesFile"] = [self.folders["importDir"] / name for name in texts(module, ".//importFile")]
        activity = module.find(".//exportRunFileActivity")
        parts = [f'<Run xmlns="{PI}"><timeZone>0.0</timeZone>', _moment("time0", time0) + "/>"]
        parts += [f"<{tag}>{escape(str(path))}</{tag}>" for tag, paths in named.items() for path in paths]
        given = [
            f"<string key={quoteattr(one.get('key'))} value={quoteattr(self.filled(one.get('value')))}/>"
            for one in activity.iter("string")
        ]
        text = "\n".join([*parts, "<properties>", *given, "</properties></Run>"])
        self.path(activity.findtext("exportFile")).write_text(text, encoding="utf-8")

    def _unpack_data_sets(self):
        """FEWS ignores the modes in a zip, and goes by a file's extension to make it executable."""
        general, folder = self.module.find("general"), self.folders["exportDataSetDir"]
        instances = texts(self.module, ".//exportDataSetActivity/moduleInstanceId")
        paths = [self.file("ModuleDataSetFiles", instance, "zip") for instance in instances]
        checksums = [zlib.crc32(path.read_bytes()) for path in paths]
        if general.findtext("updateExportDataSetDirOnlyOnChange") == "true" and self.unpacked.get(folder) == checksums:
            return
        self.unpacked[folder] = checksums
        if general.findtext("purgeExportDataSetDirOnUpdate") == "true" and folder.exists():
            shutil.rmtree(folder)
        for path in paths:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(folder)
        for path in folder.rglob("*"):
            if path.suffix in ("", ".exe", ".sh"):
                path.chmod(0o755)

    def filled(self, text):
        return text.replace("$REGION_HOME$", str(self.home))

    def modify(self, location, name, value):
        """A forecaster can change only what a modifier type names, and only from a node that has the workflow."""
        (kind,) = [one for one in self.region.all("moduleParameterModifier") if name in texts(one, "filter/*")]
        assert kind.findtext("overwriteParameterValues") == "true"  # or it comes in a group with a validPeriod
        assert "Riverband_Forecast" in [node.findtext("workflowId") for node in self.region.nodes()]
        self.modifiers[location, name] = value

    def page(self, name):
        """What the web browser display shows when a node is selected."""
        (url,) = [node.findtext("url") for node in self.region.nodes() if node.get("name") == name]
        return type(self.home)(url2pathname(self.filled(url).removeprefix("file:"))).read_text(encoding="utf-8")

    def _import(self):
        """Every series that the module names must be there, and `unimported` has the others. No unit is converted."""
        imported, self.unimported, self.imported = {}, {}, []
        for activity in self.module.iter("importTimeSeriesActivity"):
            for series in parse(self.folders["importDir"] / activity.findtext("importFile")).iter("series"):
                header = series.find("header")
                member = header.findtext("ensembleMemberId") or header.findtext("ensembleMemberIndex", "")
                self.unimported[header.findtext("locationId"), *_ids(header), member] = series
            for one in activity.iter("timeSeriesSet"):
                for key in self.keys(one):
                    stored = self._stored(key, self.unimported.pop(key), step_of(one, self.region.steps))
                    self.imported.append(stored._replace(type=one.findtext("timeSeriesType")))
                    imported[key] = stored.series.values
        if self.is_approved and imported:
            self.approved = [one for one in self.approved if one.module != self.name] + self.imported
        return imported

    def _stored(self, key, series, step):
        events, of_day, seconds = series.findall("event"), step.get("times", ""), None
        times = np.array([f"{e.get('date')}T{e.get('time')}" for e in events], "datetime64[s]")
        if step.get("unit") != "nonequidistant":
            seconds = None if of_day else int(_span(series.find("header/timeStep")).astype(int))
            assert _on_grid(step, seconds, times, of_day)
        assert series.findtext("header/units") == self.region.parameters[key[1]].units
        values = np.array([float(event.get("value")) for event in events])
        header = Header(*key[:2], tuple(filter(None, key[2:3])), *key[3:], issue_time=self.time0, step=seconds)
        return Held(self.name, "", Series(header, times, np.where(values == -999, np.nan, values)), of_day)

    def keys(self, one):
        """The location, parameter, qualifier, ensemble and member of each series of a timeSeriesSet."""
        span = one.find("ensembleMemberIndexRange")
        indices = [] if span is None else range(int(span.get("start")), int(span.get("end")) + 1)
        members = texts(one, "ensembleMemberId") or list(map(str, indices)) or [""]
        return [(location, *_ids(one), member) for location in self.region.locations(one) for member in members]

    def _levels(self, one, values):
        """Each series of a timeSeriesSet with its reliable values, against each level of a value set."""
        for series in self.read(one, self.time0, own=self.imported):
            reliable = series.values[np.isfinite(series.values)].astype(np.float32)
            for level in values.iter("levelThresholdValue"):
                yield series.header.location, level, reliable >= np.float32(level.findtext("value"))

    def events(self):
        """What 'threshold event crossing' logs after the last run: a location and a code for each crossing.

        The first value in the view period is only the start. Every value set is checked, unless the workflow says not.
        """
        (workflow,) = [one for one in self.region.all("workflowDescriptor") if one.get("id") == self.name]
        changed = workflow.get("onlyCheckThresholdsOfChangedSeries") == "true"
        return sorted(
            (location, level.findtext("upActionLogEventTypeId") or level.findtext("levelThresholdId"))
            for values in self.region.all("thresholdValueSet")
            for one in values.iter("timeSeriesSet")
            if not changed or one.findtext("moduleInstanceId") == self.name
            for location, level, above in self._levels(one, values)
            for _ in np.flatnonzero(above[1:] & ~above[:-1])
        )

    def actions(self):
        """The events that trigger something: those of a task that was submitted to be approved."""
        return [event for event in self.events() if self.is_approved and "." in event[1]]

    def icons(self):
        """The thresholds that colour the map. They go by value, over the filter's period."""
        (shown,) = [one for one in self.region.all("filter") if one.get("id") == "Riverband"]
        return {
            (location, level.findtext("levelThresholdId"))
            for one in shown.iter("timeSeriesSet")
            for values in self.region.all("thresholdValueSet")
            if any(self.keys(one) == self.keys(other) for other in values.iter("timeSeriesSet"))
            for location, level, above in self._levels(one, values)
            if above.any()
        }


def _ids(element):
    return element.findtext("parameterId"), "+".join(texts(element, "qualifierId")), element.findtext("ensembleId", "")


def check_ids(folder):
    """FEWS starts, every file of ours is used, and every series that is shown or watched is imported or exported."""
    player = Player(folder, None, [])
    player.region.check_files()

    def series(tags):
        return {
            (one.findtext("moduleInstanceId"), one.findtext("timeSeriesType"), *one.find("timeStep").values(), *key)
            for root in player.region.roots
            if root.tag in tags
            for one in root.iter("timeSeriesSet")
            for key in player.keys(one)
        }

    assert set() < series({"displayGroups", "thresholdValueSets", "filters"}) <= series({"generalAdapterRun"})
    shown = {one.findtext("locationId") for one in player.region.all("display")}
    assert shown == set(player.region.sets["Riverband"])
