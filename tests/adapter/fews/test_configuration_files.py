"""What init-fews writes, what it refuses, and the samples."""

import shutil
import zipfile

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.image import imread

import riverband
from fews_player import check_ids, content
from fews_start_up import parse, texts
from generated import SAMPLE_OPTIONS, SAMPLES, sample_inputs
from riverband.config.file import check
from riverband.demo.files import CONFIG
from riverband.fews.configuration.elements import TimeStep, parse_step_option
from riverband.fews.configuration.host import slug
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelFile
from riverband_models.postprocessors import METHODS
from rivers import UNTIL, changed, model, read_output, river

MODULE = "ModuleConfigFiles/Riverband/Riverband_Forecast.xml"
STALE = "the samples are out of step: run `make generated`"


def fitted_on(location="A", **header):
    data = (series_to_frame(changed(series, **header)) for series in river(location))
    return riverband.fit(*data, method="ehup", until=UNTIL)


def test_the_traps_of_the_general_adapter_are_avoided(init, out):
    init()
    module, workflow = parse(out / MODULE), parse(out / "WorkflowFiles/Riverband/Riverband_Forecast.xml")
    assert int(module.findtext(".//piVersion").split(".")[1]) >= 10
    assert {one.findtext("ensembleMemberFormat") for one in module.iter("exportTimeSeriesActivity")} == {"name"}
    assert module.find(".//externalForecastMaxAge").attrib == {"unit": "hour", "multiplier": "48"}  # two daily issues
    assert int(module.findtext(".//timeOut")) >= 60_000
    assert [one.findtext("ensemble/runInLoop") for one in workflow.iter("activity")] == ["false", "false"]
    assert [one[0].text for one in workflow.iter("activity")] == ["Riverband_Forecast", "threshold event crossing"]
    sets = parse(out / "RegionConfigFiles/ThresholdValueSets_Riverband.xml")
    assert {"." in code for code in texts(sets, ".//upActionLogEventTypeId")} == {True}
    periods = sets.xpath("*[.//upActionLogEventTypeId]//relativeViewPeriod")
    assert {tuple(one.values()) for one in periods} == {("hour", "-1", "720")}
    assert parse(out / "RegionConfigFiles/ThresholdWarningLevels.xml")[0].tag == "missingDataThreshold"


@pytest.mark.parametrize(
    ("quantiles", "bands", "line"),
    [
        ("0.05, 0.1, 0.2, 0.25, 0.5, 0.75, 0.8, 0.9, 0.95", ["Q05 Q95", "Q10 Q90", "Q25 Q75"], "Q50"),
        ("0.975, 0.025, 0.45", ["Q02.5 Q97.5"], "Q45"),
        ("0.5, 0.9", ["Q50 Q90"], "Q50"),
        ("0.5", [], "Q50"),
    ],
)
def test_bands_are_nested_with_the_widest_first(init, out, quantiles, bands, line):
    init(config=f"quantiles: [{quantiles}]")
    fan = parse(out / "SystemConfigFiles/DisplayGroups_Riverband.xml").find("plot/subplot")
    assert [" ".join(texts(area, ".//ensembleMemberId")) for area in fan.iter("area")] == bands
    assert texts(fan, "timeSeriesSet/ensembleMemberId") == [line]


def test_warning_levels_rise_with_the_thresholds_and_have_icons_of_their_colour(init, out):
    config = "thresholds: {high: null, c: 30}\nlocations: {A: {thresholds: {a: 50, b: 10}}, B: {thresholds: {d: 40}}}"
    init(fitted=model("ehup", ("A", "B")), config=config)
    levels = list(parse(out / "RegionConfigFiles/ThresholdWarningLevels.xml"))
    assert [level.get("name")[0] for level in levels[-4:]] in (list("bcad"), list("bcda"))
    assert len({level.findtext("color") for level in levels}) == len(levels)
    for level in levels:
        pixels = imread(out / "IconFiles" / level.findtext("iconName"))
        assert (to_hex(pixels[8, 8])[1:].upper(), pixels[8, 8, 3], pixels[0, 0, 3]) == (level.findtext("color"), 1, 0)


def test_every_placeholder_is_pointed_out(init, out):
    result = init(fitted=fitted_on(parameter="", units=""))
    told = (out / "README.txt").read_text(encoding="utf-8")
    options = [
        "forecast-module",
        "forecast-parameter",
        "forecast-type",
        "observed-module",
        "observed-parameter",
        "units",
    ]
    for text in (result.stdout, told):
        assert [line.split()[0] for line in text.splitlines() if " stands for " in line] == [f"--{o}" for o in options]
        assert "has not been run in a live FEWS" in text
    assert "no thresholds, so FEWS will raise no flood alert" in result.stderr
    assert "no thresholds" in told
    assert all(
        f"{file.parent.name}/{file.name}" in told for file in out.glob("[RS]*ConfigFiles/*") if "_" not in file.name
    )
    check_ids(out)


def test_settings_that_need_a_refit_are_not_shipped_and_a_rating_file_is(init, out, tmp_path):
    (tmp_path / "rating.csv").write_text("discharge,stage\n0,1\n100,3\n")
    assert "need a refit: method" in init(config="method: qr\nrating: rating.csv").stderr
    with zipfile.ZipFile(out / "ModuleDataSetFiles/Riverband/Riverband_Forecast.zip") as archive:
        assert yaml.safe_load(archive.read("config.yaml")) == {"rating": [[0, 1], [100, 3]]}


def test_nothing_is_written_if_one_file_is_in_the_way(init, out):
    (out / "SystemConfigFiles").mkdir(parents=True)
    (out / "SystemConfigFiles/DisplayGroups_Riverband.xml").write_text("mine")
    assert "--force" in init(code=1).stderr
    assert content(out) == {"SystemConfigFiles/DisplayGroups_Riverband.xml": b"mine"}
    init("--force")
    init(out="again")
    assert content(out) == content(out.parent / "again")


def test_a_file_in_place_of_a_folder_stops_everything(init, out):
    out.mkdir()
    (out / "WorkflowFiles").write_text("mine")
    assert "in the way" in init("--force", code=1).stderr
    assert list(content(out)) == ["WorkflowFiles"]


@pytest.mark.parametrize(
    ("location", "cause"),
    [("$X$", "tag"), ("a%TIME0%", "tag"), ("x" * 65, "64 characters"), ("a\x07b", "control character")],
)
def test_a_location_that_fews_would_change_is_refused(init, out, location, cause):
    assert cause in init(fitted=fitted_on(location), code=1).stderr
    assert not out.exists()


@pytest.mark.parametrize(
    ("options", "config", "code", "cause"),
    [
        ([], "thresholds: {$HOME$: 3}", 1, "threshold or qualifier '$HOME$'"),
        ([], "output: {ensemble: '%ENSEMBLE%'}", 1, "tag"),
        ([], "rating: [[0, 1], [9, 2]]\noutput: {stage: Q.fcst}", 1, "in m3/s and in m"),
        (["--observed-module", "$IMPORT$"], "{}", 1, "module instance '$IMPORT$'"),
        (["--module", "rain=Radar"], "{}", 1, "rain is no further predictor"),
        (["--module", "Radar"], "{}", 2, "NAME=ID"),
        (["--alert-probability", "20"], "{}", 2, "write 0.2"),
        (["--alert-probability", "nan"], "{}", 2, "between 0 and 1"),
        ([], "thresholds: {'bank#1': 3}", 1, "'bank#1' cannot be used in FEWS: FEWS does not start with #"),
        ([], "thresholds: {'a*': 3}", 1, "with *"),
        ([], "output: {exceedance: P~}", 1, "with ~"),
        ([], "output: {quantile_ids: {Q50: '@mid'}}", 1, "with @"),
        ([], f"output: {{ensemble: {'e' * 61}}}", 1, "63 characters"),
        (["--forecast-module", "a#b"], "{}", 1, "module instance 'a#b'"),
        (["--observed-step", "15"], "{}", 2, "times of day"),
        (["--observed-step", "25:00"], "{}", 2, "times of day"),
        (["--briefing", "/pages/today"], "{}", 2, ".html"),
        (["--locations", "A"], "{}", 2, "its own locations"),
        (["--season", "spring"], "{}", 2, "spring"),
        (["--executable", "x" * 300], "{}", 2, "240"),
        (["--merge-with", "nowhere"], "{}", 1, "no RegionConfigFiles"),
    ],
)
def test_bad_choices_are_refused_with_the_reason(init, out, options, config, code, cause):
    assert cause in init(*options, config=config, code=code).stderr
    assert not out.exists()


def test_no_id_becomes_a_path(init, out):
    init(out="plain")
    init(fitted=fitted_on("../../x"), config="thresholds: {../y: 3}")
    assert content(out).keys() == content(out.parent / "plain").keys()
    assert texts(parse(out / "RegionConfigFiles/LocationSets_Riverband.xml"), ".//locationId") == ["../../x"]


@given(st.sampled_from([900, 3600, 21600, 43200, 86400]), st.integers(0, 95))
def test_a_time_step_runs_through_its_phase(seconds, quarters):
    step = TimeStep(seconds, quarters * 900 % seconds).attributes()
    zone = step.get("timeZone", "GMT+0")
    hours, _, minutes = zone[4:].partition(":")
    offset = int(f"{zone[3]}1") * (int(hours) * 3600 + int(minutes or 0) * 60)
    assert (quarters * 900 + offset) % seconds == 0
    assert abs(offset) <= seconds / 2


@pytest.mark.parametrize(
    ("text", "attributes"),
    [
        ("8am", {"id": "8am"}),
        ("12Z", {"id": "12Z"}),
        ("id:6h", {"id": "6h"}),
        ("8:00", {"times": "08:00"}),
        ("20:00, 08:00 utc+09:30", {"times": "08:00 20:00", "timeZone": "GMT+9:30"}),
        ("06:00 18:00 CET", {"times": "06:00 18:00", "timeZone": "CET"}),
        ("1d GMT-6", {"unit": "day", "multiplier": "1", "timeZone": "GMT-6"}),
        ("15min", {"unit": "minute", "multiplier": "15"}),
        ("Non-equidistant", {"unit": "nonequidistant"}),
    ],
)
def test_a_step_is_written_as_it_was_given_and_prints_as_it_can_be_given(text, attributes):
    step = parse_step_option(text, {})
    assert step.attributes() == attributes
    assert parse_step_option(str(step), {}).attributes() == attributes


def test_the_qualifiers_of_a_series_have_a_length_together(init):
    assert "64 characters" in init(fitted=fitted_on(qualifiers=("a" * 40, "b" * 25)), code=1).stderr


def test_force_removes_the_files_that_have_another_name_now(init, out):
    init("--no-split", "--seasonal")
    assert "Filters.xml" in init("--force", "--no-split", out="whole").stdout
    init("--force")
    init(out="fresh")
    assert content(out) == content(out.parent / "fresh")


def test_names_that_look_alike_keep_event_codes_of_their_own():
    names = ["a b", "a_b", "a-b", "é", "è", "x" * 30, "x" * 31]
    assert len(set(map(slug, names))) == len(names)


def alike(folder):
    """Its files, whatever line ends the checkout gave them."""
    files = {name: data for name, data in content(folder).items() if "/output/" not in name}
    return {
        name: data.replace(b"\r\n", b"\n") if name[-4:] in (".xml", ".txt") else data for name, data in files.items()
    }


def test_the_samples_are_what_the_generator_writes(cli, out):
    """The models are taken as they are, since their last digits differ between machines."""
    for method in METHODS:
        sample_inputs(out / "work" / method)
        shutil.copy(SAMPLES / "work" / method / "model.zip", out / "work" / method)
    cli("init-fews", "--model", out / "work/auto/model.zip", "--out", out, *SAMPLE_OPTIONS)
    made, kept = alike(out), alike(SAMPLES)
    assert sorted(name for name in made | kept if made.get(name) != kept.get(name)) == [], STALE
    check_ids(SAMPLES)


@pytest.mark.parametrize("method", METHODS)
def test_a_sample_work_folder_runs_as_it_stands(cli, out, method):
    shutil.copytree(SAMPLES / "work" / method, out)
    with ModelFile(out / "model.zip") as sample:
        settings = {key: value for key, value in sample.manifest.settings.items() if key != "since"}
        assert settings == check(yaml.safe_load(CONFIG) | {"method": method}, "demo").tree, STALE
    cli("run", out / "run_info.xml")
    output = read_output(out)
    assert max(output.status("DEMO")) <= 1, STALE
    assert set(output.warnings()) <= {"BeyondRecord"}
    assert output.exceedance("watch", "DEMO").max() > 0.5  # the flood is seen
