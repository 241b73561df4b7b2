"""init-fews on synthetic regions whose modules, workflows and filters disagree in the ways that real ones do."""

import re
import shlex
import shutil

import pytest

from fews_region import FILES, READINGS, series_set, write_region
from fews_start_up import parse

HOURLY, AHEAD, PAST = 'unit="hour"', "simulated forecasting", "external historical"
GAUGES = "ID,NAME,MINOR\nA,Upper Weir,8\nB,Mill,9\nC,Ford,7\n"
PARAMETERS = "ID,GROUP,UNIT\nH.obs,H,m\nH.fcst,H,m\nP.obs,P,mm\nQ.sim,Q,ML/d\nV.fcst,V,ML\nV.obs,V,ML\n"


def at(place, module, parameter, kind=PAST, *qualifiers, step=HOURLY):
    """Every set is `read only`, which tells nothing of what a module writes."""
    text = series_set(module, parameter, kind, step, place, "</qualifierId><qualifierId>".join(qualifiers))
    return text if place == "Gauges" else text.replace("locationSetId", "locationId")


def importing(*sets):
    return f"<timeSeriesImportRun><import>{''.join(sets)}</import></timeSeriesImportRun>"


def model(*sets):
    rain = at("Gauges", "Rain", "P.obs")
    activities = f"<exportActivities>{rain}</exportActivities><importActivities>{''.join(sets)}</importActivities>"
    return f"<generalAdapterRun><activities>{activities}</activities></generalAdapterRun>"


def rating(source, result):
    variables = "".join(
        f"<variable><variableId>{n}</variableId>{one}</variable>" for n, one in enumerate((source, result))
    )
    function = "<discharge><variableId>0</variableId></discharge><stage><variableId>1</variableId></stage>"
    return f"<transformationModule>{variables}<transformation><a>{function}</a></transformation></transformationModule>"


def activity(module, template="", more="", **properties):
    strings = "".join(f'<string key="{key}" value="{value}"/>' for key, value in properties.items())
    file = template and f"<moduleConfigFileName>{template}</moduleConfigFileName>"
    instance = f"<moduleInstanceId>{module}</moduleInstanceId>"
    return f"<activity><properties>{strings}</properties>{instance}{file}{more}</activity>"


TELEMETRY = {"Telemetry": importing(at("Gauges", "Telemetry", "Q.obs"))}
HYDRO = {"Hydro": model(at("Gauges", "Hydro", "Q.fcst", AHEAD))}


def one_each(name, places, parameter="Q.fcst"):
    return {f"{name}_{place}": model(at(place, f"{name}_{place}", parameter, AHEAD)) for place in places}


@pytest.fixture
def build(tmp_path):
    def write(modules, shown="", workflows=None, **changes):
        files = {"gauges_csv": GAUGES, "parameters_csv": PARAMETERS, "qualifiers_csv": "ID\nopt\nturb\n"}
        files["modules_csv"] = "\n".join(["ID", *sorted({*modules, "Other", "Run_A", "Run_B"} - {"Hydro"})])
        files["Filters"] = f'<filters version="1.1"><filter id="Rivers">{shown}</filter></filters>'
        region = write_region(tmp_path / "Config", **files | changes)
        for folder, texts in (("ModuleConfigFiles", modules), ("WorkflowFiles", workflows or {})):
            (region / folder).mkdir()
            for name, text in texts.items():
                (region / folder / f"{name} 1.00 default.xml").write_text(text)

    return write


@pytest.fixture
def run(init, out, tmp_path):
    def command(line="", **settings):
        shutil.rmtree(out, ignore_errors=True)
        options = ("--merge-with", tmp_path / "Config", "--location-set", "Gauges", *shlex.split(line))
        return init(*options, fitted=False, **settings)

    return command


def choices(result):
    return re.findall(r"(?m)^  (--.*)$", result.stderr)


def exported(out, file="forecasts.xml"):
    """By location: module, parameter and qualifiers."""
    sets = {one.get("id"): one for one in parse(out / "RegionConfigFiles/LocationSets_Riverband.xml")}
    module = parse(out / "ModuleConfigFiles/Riverband/Riverband_Forecast.xml")
    return {
        place.text: " ".join(one.xpath("moduleInstanceId/text() | parameterId/text() | qualifierId/text()"))
        for one in module.xpath(f".//*[exportFile='{file}']//timeSeriesSet")
        for place in sets.get(one.findtext("locationSetId"), one.findall("locationId"))
    }


@pytest.fixture
def per_gauge(build):
    """Two models for each of A and B, and a filter that names one set of them for all gauges."""
    modules = one_each("Raw", "AB") | one_each("Tuned", "AB") | one_each("Raw", ["Dam"]) | TELEMETRY
    sets = (
        '<moduleInstanceSet id="Tuned"><moduleInstanceIdPattern>Tuned_*</moduleInstanceIdPattern></moduleInstanceSet>'
    )
    shown = at("Gauges", "Tuned", "Q.fcst", AHEAD).replace("moduleInstanceId", "moduleInstanceSetId")
    build(modules, shown, ModuleInstanceSets=f"<moduleInstanceSets>{sets}</moduleInstanceSets>")


def test_one_choice_gives_each_gauge_its_own_module(per_gauge, run, out):
    lines = choices(run(code=1))
    assert [shlex.split(line)[1] for line in lines] == ["Tuned", "Raw_A,Raw_B"]
    for line, name in zip(lines, ("Tuned", "Raw"), strict=True):
        assert "C: left out" in run(line).stderr
        assert exported(out) == {"A": f"{name}_A Q.fcst", "B": f"{name}_B Q.fcst"}


def test_a_module_that_writes_none_of_the_gauges_is_refused_with_choices_that_overrule_it(per_gauge, run, out):
    wrong = "--forecast-module Raw_Dam --forecast-qualifier raw --ensemble none"
    run(f"{wrong} {choices(run(wrong, code=1))[0]}")
    assert exported(out) == {"A": "Tuned_A Q.fcst", "B": "Tuned_B Q.fcst"}


def test_gauges_that_each_have_one_series_need_no_choice(build, run, out):
    volumes = {"Storage": importing(at("Gauges", "Storage", "V.fcst", "external forecasting"))}
    build(one_each("Run", "ABC") | TELEMETRY | volumes)
    run()
    assert exported(out) == {place: f"Run_{place} Q.fcst" for place in "ABC"}


def test_no_gauge_is_left_out_unasked(build, run):
    build(one_each("Run", "AB") | TELEMETRY)
    assert "at 2 of 3 locations" in run(code=1).stderr


def test_series_that_differ_in_one_of_several_qualifiers_are_each_a_choice(build, run, out):
    kinds = [("opt", "raw"), ("opt", "raw", "turb")]
    sets = [at("Gauges", "Telemetry", "Q.obs", PAST, *reversed(one)) for one in kinds]
    build(HYDRO | {"Telemetry": importing(*sets)}, shown=sets[0])
    for line, qualifiers in zip(choices(run(code=1)), kinds, strict=True):
        run(line)
        assert set(exported(out, "observed.xml").values()) == {" ".join(["Telemetry Q.obs", *qualifiers])}


@pytest.mark.parametrize(
    ("parameter", "file"),
    [
        ("Q.obs", model(at("Gauges", "Past", "Q.obs"))),
        ("Q.sim", importing(at("Gauges", "Past", "Q.sim"))),
        ("Q.obs", rating(at("Gauges", "Hydro", "H.obs", "simulated historical"), at("Gauges", "Past", "Q.obs"))),
    ],
)
def test_a_simulation_is_no_gauge_unless_named_and_then_with_a_warning(build, run, parameter, file):
    build(HYDRO | {"Past": file}, shown=at("Gauges", "Other", "Q.obs"))
    refusal = run(code=1)
    assert ("no module is seen to write readings" in refusal.stderr, choices(refusal)) == (True, [])
    said = run("--observed-module Past --allow-no-thresholds").stderr
    assert f"{parameter} is taken for the readings, but is a simulation" in said


def test_a_gauge_goes_before_a_simulation(build, run, out):
    build(HYDRO | TELEMETRY | {"Past": model(at("Gauges", "Past", "Q.obs"))})
    run()
    assert set(exported(out, "observed.xml").values()) == {"Telemetry Q.obs"}


def test_readings_in_the_guise_of_a_forecast_are_passed_over(build, run, out):
    rated = rating(at("Gauges", "Telemetry", "H.obs"), at("Gauges", "Rated", "Q.fcst", AHEAD))
    build(HYDRO | TELEMETRY | {"Rated": rated})
    run()
    assert set(exported(out).values()) == {"Hydro Q.fcst"}


def test_rain_is_no_reading_of_a_stage(build, run):
    build(one_each("Run", "ABC", "H.fcst") | {"Rain": importing(at("Gauges", "Rain", "P.obs"))})
    assert "no module is seen to write readings" in run(code=1).stderr


def test_workflows_fill_in_templates_loops_and_ensembles(build, run, out, tmp_path):
    template = model(at("$PLACE$", "$MODULE_INSTANCE_ID$", "Q.fcst", AHEAD, step='id="$STEP$"'))
    modules = {"Template": template, "Fetch": importing(at("$LOOP_LOCATION_ID$", "Telemetry", "Q.obs"))}
    inner = activity("Run_$PLACE$", "Template")
    calls = "".join(
        f'<activity><properties><string key="PLACE" value="{place}"/></properties><workflowId>Inner</workflowId>'
        "<ensemble><ensembleId>EPS</ensembleId></ensemble></activity>"
        for place in "AB"
    )
    outer = calls + activity("Telemetry", "Fetch", "<loopLocationSetId>Gauges</loopLocationSetId>")
    workflows = {name: f"<workflow>{text}</workflow>" for name, text in (("Inner", inner), ("Outer", outer))}
    build(modules | {"Telemetry": importing()} | HYDRO, workflows=workflows)  # no workflow runs Hydro
    (tmp_path / "sa_global.properties").write_text("#STEP=old\nSTEP = synoptic\n")
    said = run(choices(run(code=1))[0]).stdout
    assert exported(out) == {"A": "Run_A Q.fcst", "B": "Run_B Q.fcst"}
    assert re.search("Run_A .* synoptic +EPS", said)


def test_a_workflow_that_an_ensemble_loops_over_also_runs_alone_if_it_has_a_descriptor(build, run):
    loop = "<activity><workflowId>Run</workflowId><ensemble><ensembleId>EPS</ensembleId></ensemble></activity>"
    steps = activity("Telemetry") + activity("Hydro")
    workflows = {"Run": f"<workflow>{steps}</workflow>", "Loop": f"<workflow>{loop}</workflow>"}
    descriptors = '<workflowDescriptors><workflowDescriptor id="Run"/></workflowDescriptors>'
    build(HYDRO | TELEMETRY, workflows=workflows, WorkflowDescriptors=descriptors)
    assert ["EPS" in run(line).stdout for line in ("", "--ensemble EPS")] == [False, True]


def test_a_module_whose_step_cannot_be_known_can_be_described(build, run, out):
    build(TELEMETRY | {"Hydro": model(at("Gauges", "Hydro", "Q.fcst", AHEAD, step='id="$STEP$"'))})
    run("--forecast-module Hydro --forecast-parameter Q.fcst --forecast-step 6h --forecast-type simulated")
    assert set(exported(out).values()) == {"Hydro Q.fcst"}


def test_the_choices_are_few_and_each_works_without_thresholds(build, run, out):
    systems = {f"Hydro{n}": model(at("Gauges", f"Hydro{n}", "Q.fcst", AHEAD)) for n in range(9)}
    issued = f"<timeSeriesExportRun>{at('Gauges', 'Hydro7', 'Q.fcst', AHEAD)}</timeSeriesExportRun>"
    build(systems | TELEMETRY | {"Issue": issued}, at("Gauges", "Hydro4", "Q.fcst", AHEAD), ThresholdValueSets=None)
    refusal, chosen = run(code=1), []
    assert "NO FLOOD ALERT at 3" in refusal.stderr
    for line in choices(refusal):
        assert "no thresholds" in run(line).stderr
        chosen.append(exported(out)["C"].split()[0])
    assert chosen == ["Hydro7", "Hydro4", "Hydro0", "Hydro1", "Hydro2"]


def test_readings_that_are_as_frequent_as_the_forecast_come_first(build, run):
    """The daily ones are shown more, and have thresholds, but only at gauges without a forecast."""
    daily = [at(place, "Other", "Q.obs", PAST, "opt", step='unit="day"') for place in ("Gauges", "B", "C")]
    levels = FILES["ThresholdValueSets"].replace(READINGS, daily[1] + daily[2])
    build(one_each("Run", "A") | TELEMETRY | {"Other": importing(daily[0])}, daily[0], ThresholdValueSets=levels)
    assert [re.findall(r"--observed-module (\w+)", line) for line in choices(run(code=1))] == [["Telemetry"], ["Other"]]


def test_forecasts_at_a_basin_are_paired_with_the_gauge_of_its_name(build, run, out):
    names = {"up": "Basin 1 (Upper Weir)", "low": "Basin 2 (Mill)"}
    places = "".join(f'<location id="{key}" name="{name}"/>' for key, name in names.items())
    modules = TELEMETRY | {"Hydro": model(*(at(place, "Hydro", "Q.fcst", AHEAD) for place in names))}
    build(modules, at("Gauges", "Hydro", "Q.fcst", AHEAD), Locations=f"<locations>{places}</locations>")
    (line,) = choices(run(code=1))
    assert line.startswith("--pair up=A --pair low=B --forecast-module Hydro")
    run(line, config="locations: {B: {thresholds: {own: 3}}}")
    assert (exported(out).keys(), exported(out, "inputs.xml").keys()) == ({"up", "low"}, {"A", "B"})
    thresholds = {one.get("id") for one in parse(out / "RegionConfigFiles/Thresholds_Riverband.xml").iter()}
    assert {"Riverband_Chance_minor", "Riverband_Chance_own"} <= thresholds


@pytest.mark.parametrize("name", ["other", "minor"])
def test_no_level_is_borrowed_from_a_threshold_of_another_name_or_of_rain(build, run, tmp_path, name):
    build(HYDRO | TELEMETRY, ThresholdValueSets=FILES["ThresholdValueSets"].replace("Q.obs", "P.obs"))
    assert "borrows" not in run(config=f"thresholds: {{{name}: 3}}").stderr
    for one in parse(tmp_path / "out/RegionConfigFiles/Thresholds_Riverband.xml").iter("levelThreshold"):
        assert one.findtext("upWarningLevelId") == one.get("id")
