"""init-fews with a region at hand: what it takes from it, what it refuses, and what it leaves alone."""

import difflib
import re
import shutil
import struct
import zipfile

import numpy as np
import pytest
import yaml

from fews_player import Player, content, validate
from fews_region import (
    FILES,
    FORECASTS,
    LEVELS,
    READINGS,
    TO_REGION,
    copy_into,
    region_database,
    series_set,
    write_region,
)
from fews_start_up import StartUp, parse
from riverband.fews.configuration.region.definitions import HostRegion
from riverband.formats.tabular.frames import series_to_frame
from riverband.notes import discard
from rivers import TIME0, model, river
from support import FEWS

FORECAST = "Riverband_Forecast"
SINGLE = ["ModifierTypes.xml", "Parameters 1.00 default.xml", "Qualifiers.xml", "ThresholdWarningLevels.xml"]
SINGLE += ["Topology.xml"]


@pytest.fixture
def region(tmp_path):
    return write_region(tmp_path / "Config")


@pytest.fixture
def merge(init, region, out):
    """Merge, and copy the result into the region."""

    def run(*options, **settings):
        before = content(region)
        shutil.rmtree(out, ignore_errors=True)
        result = init("--merge-with", region, *options, **settings)
        assert content(region) == before
        assert out.exists() != bool(settings.get("code"))
        copy_into(region, out)
        return result

    return run


def with_series(*sets):
    return {"Filters": f'<filters version="1.1"><filter id="Rivers">{"".join(sets)}</filter></filters>'}


def shipped(folder):
    with zipfile.ZipFile(folder / f"ModuleDataSetFiles/Riverband/{FORECAST}.zip") as archive:
        return yaml.safe_load(archive.read("config.yaml"))


def test_module_step_type_and_units_come_from_the_region(merge, region, cli):
    assert "placeholder" not in merge(config="traces: 20\noutput: {parameter: Q.post}").output
    player = Player(region, cli, region_database("A"))
    imported = player.run(FORECAST, TIME0)
    assert (player.warnings, player.unimported) == ([], {})
    data = dict(zip(("observed", "forecasts"), map(series_to_frame, river()), strict=True))
    own = model("ehup").apply(**data, time0=TIME0, config={"traces": 20})
    assert imported["A", "Q.post", "", "riverband", "Q50"] == pytest.approx(own["Q50"] * TO_REGION, rel=1e-5)
    assert imported["A", "crest", "", "riverband", "Q50"] == pytest.approx(own["crest_Q50"] * TO_REGION, rel=1e-5)
    assert player.region.parameters["crest"].units == "ML/d"
    assert "in ML/d" in parse(player.file("ModuleParFiles", FORECAST)).findtext(
        ".//*[@id='threshold.high']/description"
    )


def shown_in(units):
    name = "Parameters 1.00 default"
    return {name: FILES[name].replace("</unit>\n", f"</unit><displayUnit>{units}</displayUnit>\n")}


@pytest.mark.parametrize("fitted", [None, False])
@pytest.mark.parametrize(("units", "size"), [("CFS", 0.3048**3 * TO_REGION), ("ML/d", 1), ("buckets", 1)])
def test_the_modifier_and_the_briefing_are_in_the_units_on_display(merge, region, cli, fitted, units, size):
    """The model is in m3/s, and the region holds ML/d."""
    write_region(region, **shown_in(units))
    said = merge(*(() if fitted is None else ("--locations", "A")), fitted=fitted, config="thresholds: {high: 5}")
    assert ("buckets is not known" in said.stderr) == (units == "buckets")
    units, player = units.replace("buckets", "ML/d"), Player(region, cli, region_database("A"))
    assert f"in {units}" in parse(player.file("ModuleParFiles", FORECAST)).findtext(".//*[@id='threshold.high']/*")
    median = player.run(FORECAST, TIME0)["A", "Q.fcst", "", "riverband", "Q50"]
    player.modify("A", "threshold.high", str(median[0] / size))
    assert player.run(FORECAST, TIME0)["A", "exceedance", "high", "", ""][0] == pytest.approx(0.5, abs=0.01)
    amounts = re.findall(r"([\d,.]+)\u00a0(CFS|ML/d|m³/s)", player.page("Briefing"))
    assert {unit for _, unit in amounts} == {units}
    readings = river()[0][0]
    for value in (max(median), readings.values[readings.times <= TIME0][-1] * TO_REGION):
        assert pytest.approx(value / size, rel=0.006) in [float(number.replace(",", "")) for number, _ in amounts]


def test_a_stage_that_is_typed_in_feet_is_not_set_in_metres(merge, region, cli):
    stage = """<parameterGroup id="S"><parameterType>instantaneous</parameterType><unit>m</unit>
    <displayUnit>FT</displayUnit><parameter id="S.fcst"/></parameterGroup>"""
    ((name, text),) = shown_in("CFS").items()
    write_region(region, **{name: text.replace("</parameterGroups>\n</", f"{stage}</parameterGroups></")})
    merge(config="rating: [[0, 0], [1000, 10]]\noutput: {stage: S.fcst}\ntraces: 2")
    player = Player(region, cli, region_database("A"))
    metres = player.run(FORECAST, TIME0)["A", "S.fcst", "", "riverband", "Q50"][0]
    player.modify("A", "stageThreshold.high", str(metres / 0.3048))
    assert player.run(FORECAST, TIME0)["A", "exceedance", "high", "", ""][0] == pytest.approx(0.5, abs=0.01)
    groups = parse(region / f"RegionConfigFiles/{name}.xml")
    assert groups.findtext(".//*[@id='Riverband_crest']/displayUnit") == "CFS"


def test_a_parameter_of_the_region_is_written_in_its_own_unit_or_refused(merge, region, cli):
    write_region(region, parameters_csv="ID,GROUP,UNIT\nH.cm,H,cm\nRH,RH,%\n")
    assert "H.cm would be in cm and in ML/d" in merge(config="traces: 2\noutput: {crest: H.cm}", code=1).stderr
    assert "RH would be in % and without a unit" in merge(config="output: {exceedance: RH}", code=1).stderr
    merge(config="rating: [[0, 0], [1000, 10]]\noutput: {stage: H.cm}")
    imported = Player(region, cli, region_database("A")).run(FORECAST, TIME0)
    flow, stage = (imported["A", parameter, "", "riverband", "Q50"] for parameter in ("Q.fcst", "H.cm"))
    assert stage == pytest.approx(flow / TO_REGION, rel=1e-5)  # 1 cm for each m3/s


def test_the_candidates_are_listed_as_options_that_work(merge, region):
    other = series_set("Other", "Q.fcst", "external forecasting", 'times="08:00" timeZone="GMT+10"', qualifier="raw")
    write_region(region, **with_series(READINGS, FORECASTS, other))
    lines = re.findall(r"  (--forecast-module .*)\n +\(ML/d", merge(code=1).stderr)
    assert [line.split()[1] for line in lines] == ["Hydro", "Other"]
    merge(*(word.strip('"') for word in re.findall(r'"[^"]*"|\S+', lines[1])))
    exported = parse(region / f"ModuleConfigFiles/Riverband/{FORECAST}.xml").find(".//timeSeriesSet")
    assert (exported.findtext("qualifierId"), exported.findtext("timeSeriesType")) == ("raw", "external forecasting")
    assert exported.find("timeStep").attrib == {"times": "08:00", "timeZone": "GMT+10"}


def test_a_modules_template_tells_the_step(merge, region):
    write_region(region, **with_series(READINGS))
    template = series_set("$MODULE_INSTANCE_ID$", "Q.fcst", "simulated forecasting", where="$CATCHMENT$")
    (region / "ModuleConfigFiles").mkdir()
    (region / "ModuleConfigFiles/Run.xml").write_text(f"<generalAdapterRun>{template}</generalAdapterRun>")
    (region / "ModuleConfigFiles/Broken.xml").write_text("<a>")
    result = merge("--forecast-module", "Hydro")
    assert re.search("Hydro +Q.fcst +ML/d +simulated forecasting +synoptic", result.stdout)
    assert "Broken.xml cannot be read" in result.stderr


@pytest.mark.parametrize(
    ("options", "changes", "cause"),
    [
        (["--forecast-step", "6h"], {}, "--forecast-step synoptic"),  # the same times, but another series
        (["--forecast-type", "external"], {}, "--forecast-type simulated"),
        (["--observed-module", "Telemetri"], {}, "--observed-module Telemetry"),
        (["--forecast-module", "Other", "--forecast-step", "9am"], {}, "defines no time step 9am"),
        ([], {"gauges_csv": "ID,NAME,MINOR\na,,\n"}, "defines no location A, so FEWS would report an error; it has a,"),
        ([], with_series(READINGS), "no module is seen to write forecasts of a flow or a stage for A"),
        ([], {"modules_csv": "ID\nTelemetry\nRiverband_Refit\n"}, "has a moduleInstanceDescriptor Riverband_Refit"),
        ([], {"Topology": '<topology><nodes id="Riverband"/></topology>'}, "has a nodes Riverband already"),
        (["--seasonal"], {"parameters_csv": "ID,GROUP,UNIT\nreturn_level_lower,Q,ML/d\n"}, "return_level_lower"),
        (["--units", "m"], {}, "ML/d, which cannot be converted to m"),
    ],
)
def test_what_the_region_lacks_or_has_otherwise_is_refused(merge, region, options, changes, cause):
    write_region(region, **changes)
    assert cause in merge(*options, code=1).stderr


def test_what_cannot_be_known_is_only_a_warning(merge, region):
    (region / "MapLayerFiles/gauges.csv").unlink()
    said = merge("--forecast-module", "Other").stderr
    assert all(part in said for part in ("gauges.csv are not checked", "show no location A", "show no such series"))


def test_our_parameter_gives_way_to_one_in_the_regions_table(merge, region, cli):
    write_region(region, parameters_csv="ID,GROUP,UNIT\nstatus,Pumps,-\n")
    assert "so ours is riverband_status" in merge().stderr
    imported = Player(region, cli, region_database("A")).run(FORECAST, TIME0)
    assert {key[1] for key in imported if "status" in key[1]} == {"riverband_status", "riverband_status_alert"}


def test_only_lines_are_added_and_only_to_the_files_that_cannot_be_split(merge, region):
    before = content(region)
    merge(config="thresholds: {высокий: 5}")
    after = content(region)
    assert sorted(name.split("/")[1] for name in before if before[name] != after[name]) == SINGLE
    for name, old in before.items():
        steps = difflib.SequenceMatcher(None, old.splitlines(True), after[name].splitlines(True)).get_opcodes()
        assert {step[0] for step in steps} <= {"equal", "insert"}
        assert after[name].count(b"\n") == after[name].count(b"\r\n")
    assert [one.tag for one in parse(region / "RegionConfigFiles/ModifierTypes.xml")][-1] == "modifiersGroup"
    assert [one.get("id") for one in StartUp(region).all("qualifier")] == ["raw", "высокий"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_prefixed_and_empty_root_in_any_encoding_takes_entries(merge, region, encoding):
    path = region / "RegionConfigFiles/Qualifiers.xml"
    path.write_text('<f:qualifiers xmlns:f="http://www.wldelft.nl/fews"/>', encoding=encoding)
    merge()
    assert '<qualifier id="high" name="high" xmlns="http://www.wldelft.nl/fews">' in path.read_text(encoding)
    assert len(parse(path)) == 1


def test_the_regions_levels_are_used_and_its_events_left_alone(merge, region, cli):
    readings = river()[0][0]
    usual = np.median(readings.values[readings.times <= TIME0][-80:]) * TO_REGION
    write_region(region, ThresholdValueSets=FILES["ThresholdValueSets"].replace("43200", str(usual)))
    said = merge(config="thresholds: {minor: 0.001, high: 800, major: 900}").stderr
    player = Player(region, cli, region_database("A"))
    assert tuple(player.region.severities()) == (*LEVELS, "Riverband_Status4")
    assert player.region.all("missingDataThreshold") == []
    used = {one.get("id"): one.findtext("upWarningLevelId") for one in player.region.all("levelThreshold")}
    borrowed = {"Chance_minor": "yellow", "Chance_high": "yellow", "Chance_major": "red"}
    expected = borrowed | {"Status2": None, "Status3": None, "Status4": "Riverband_Status4"}
    assert {key: used[f"Riverband_{key}"] for key in expected} == expected
    assert dict(re.findall(r"Riverband\.(\w+) borrows the region's warning level (\w+)", said)) == borrowed
    player.run(FORECAST, TIME0)
    assert player.events() == [("A", "Riverband.Chance_minor")]
    player.region.all("workflowDescriptor")[0].attrib.pop("onlyCheckThresholdsOfChangedSeries")
    assert ("A", "major") in player.events()


def test_own_levels_come_last_after_a_warning(merge, region):
    assert "rank above the region's" in merge("--own-levels").stderr
    started = StartUp(region)
    assert list(started.severities())[:5] == [*LEVELS, "Riverband_Status2"]
    assert started.all("missingDataThreshold") == []


def test_a_region_whose_tree_would_hide_our_workflows_is_told(merge, region):
    assert "workflow tree" not in merge().stderr
    tree = '<rootNode><node name="All"><workflowId>Run</workflowId></node></rootNode>'
    write_region(
        region, WorkflowDescriptors=f'<workflowDescriptors><workflowDescriptor id="Run"/>{tree}</workflowDescriptors>'
    )
    assert "workflow tree" in merge().stderr


def test_lines_follow_the_bands_in_plots_that_are_high_enough_for_the_web_client(merge, region):
    merge("--seasonal", config="traces: 2")
    subplots = list(parse(region / "SystemConfigFiles/DisplayGroups_Riverband.xml").iter("subplot"))
    drawn = {
        " ".join(dict.fromkeys(part.tag for part in one if part.tag in ("area", "line", "timeSeriesSet")))
        for one in subplots
    }
    assert drawn == {"area timeSeriesSet", "timeSeriesSet"}
    assert min(int(one.findtext("plotWeight")) for one in subplots) >= 200


def test_generated_levels_stay(merge, region):
    shutil.rmtree(region)
    numbered = FILES["Thresholds"].replace("yellow", "1").replace("red", "3").replace("orange", "2")
    write_region(region, ThresholdWarningLevels=None, Thresholds=numbered)
    assert "would remove" in merge("--own-levels", code=1).stderr
    merge()
    assert StartUp(region).all("thresholdWarningLevel") == []


def test_a_region_without_thresholds_is_told_before_anything_is_written(merge, region):
    for path in region.glob("*/Threshold*"):
        path.unlink()
    assert "removes the warning levels that FEWS generates" in merge().output.partition("Wrote")[0]
    assert next(iter(StartUp(region).severities())) == "Riverband_Clear"


@pytest.mark.parametrize("first", [["--seasonal"], ["--no-split", "--own-levels"]])
def test_a_second_merge_leaves_nothing_of_the_first(init, region, tmp_path, first):
    def entries(folder):
        files = content(folder)
        names = [name for name in files if "ConfigFiles/" in name]
        lines = [line for name in names for line in files[name].splitlines()]
        return sorted(line for line in lines if b"init-fews" not in line), [
            name for name in files if "Seasonal" in name
        ]

    init("--merge-with", region, "--force", *first, out="Config", config="thresholds: {old: 5}\ntraces: 2")
    init("--merge-with", region, "--force", out="Config")
    init("--merge-with", write_region(tmp_path / "Once"), "--force", out="Once")
    assert entries(region) == entries(tmp_path / "Once")
    StartUp(region)


def test_the_levels_of_a_released_merge_are_taken_out_again(merge, region):
    """That one put its levels second and its missing-data level first, and its other entries into the main files."""
    path = region / "RegionConfigFiles/ThresholdWarningLevels.xml"
    original = path.read_bytes()
    merge("--no-split", "--seasonal")
    merged = path.read_bytes()
    calm = re.search(rb'\r\n\t<thresholdWarningLevel id="calm".*', original)[0].rstrip()
    missing = calm.replace(b"calm", b"Riverband_NoData").replace(b"thresholdWarningLevel", b"missingDataThreshold")
    path.write_bytes(original.replace(calm, missing + calm + calm.replace(b"calm", b"Riverband_Status2")))
    write_region(region / "spare", **with_series(series_set("Riverband_Seasonal", "Q.obs", "simulated forecasting")))
    shutil.copy(region / "spare/RegionConfigFiles/Filters.xml", region / "RegionConfigFiles/Filters_Season.xml")
    result = merge()
    assert path.read_bytes() == merged
    assert b"Riverband" not in (region / "RegionConfigFiles/Filters.xml").read_bytes()
    assert "own files use Riverband_Seasonal" in result.stderr
    assert "WorkflowFiles/Riverband/Riverband_Seasonal.xml" in result.stdout.partition("Delete these")[2]


def test_a_folder_that_was_written_without_a_region_can_be_merged_with(init, out):
    init("--no-split")
    init("--merge-with", out, "--force")
    assert {"Q.fcst", "Q.obs", "status"} <= StartUp(out).parameters.keys()


def test_even_force_does_not_drop_a_regions_entries(init, region):
    before = content(region)
    assert "--merge-with" in init("--force", out="Config", code=1).stderr
    assert content(region) == before


def test_a_broken_region_file_is_named(merge, region):
    (region / "RegionConfigFiles/Filters.xml").write_text("<filters><filter>")
    assert "Filters.xml, line 1" in merge(code=1).stderr


@pytest.mark.shared
@pytest.mark.parametrize("options", [[], ["--no-split", "--own-levels"]])
def test_merged_files_follow_their_schemas(merge, region, options):
    (region / "SystemConfigFiles").mkdir()
    shutil.copy(FEWS / "samples/config_display_groups.xml", region / "SystemConfigFiles/DisplayGroups.xml")
    merge("--forecast-module", "Hydro", "--memory", "/shared/riverband", *options)
    assert validate(region) == (23 if options else 29)


def test_a_location_set_is_resolved_through_shape_files_and_constraints(region):
    fields = b"".join(struct.pack("<11sc4xB15x", name, kind, 6) for name, kind in ((b"NO", b"N"), (b"River", b"C")))
    records = b"".join([b"    1.0Lech  ", b"      2Isar  ", b"*     3Lech  "])
    header = struct.pack("<4xIHH20x", 3, 97, 13)
    (region / "MapLayerFiles/Points 1.00 default.dbf").write_bytes(header + fields + b"\r" + records)
    sets = """<locationSets version="1.1"><locationSet id="All"><esriShapeFile><file>Points</file><id>H_%no%</id>
    <attribute id="river"><text>%RIVER%</text></attribute></esriShapeFile></locationSet>
    <locationSet id="Lech"><locationSetId>All</locationSetId>
    <constraints><not><attributeTextEquals id="river" equals="Isar"/></not></constraints></locationSet>
    <locationSet id="Unsure"><locationSetId>Lech</locationSetId>
    <constraints><relatedLocationExists locationRelationId="x"/></constraints></locationSet></locationSets>"""
    locations = HostRegion(write_region(region, LocationSets=sets), discard).locations
    found = [locations.members(name) for name in ("All", "Lech", "Unsure")]
    assert found == [{"H_1": True, "H_2": True}, {"H_1": True}, {"H_1": False}]


def test_a_model_without_thresholds_takes_the_regions_in_its_own_units(merge, region):
    merge(config="thresholds: {high: null}")
    assert shipped(region)["locations"]["A"]["thresholds"] == {"minor": 0.1, "major": 500}
