"""What a configurator or a forecaster can change in a run."""

import os
import subprocess
import sys

import numpy as np
import pytest

import riverband
from riverband.formats.tabular.frames import series_to_frame
from riverband.series import Series
from riverband_models.postprocessors import METHODS
from rivers import HOUR, LEVELS, TIME0, UNTIL, changed, is_current, members, model, river, rivers, simulation


def with_parameters(host, *groups):
    body = "".join(f'<group id="g">{group}</group>' for group in groups)
    (host.folder / "parameters.xml").write_text(
        f'<parameters xmlns="http://www.wldelft.nl/fews/PI">{body}</parameters>'
    )
    return host.edit("run_info.xml", "</workDir>", "</workDir><inputParameterFile>parameters.xml</inputParameterFile>")


def parameter(name, kind, value):
    return f'<parameter id="{name}"><{kind}Value>{value}</{kind}Value></parameter>'


def test_a_parameter_file_changes_one_run(host):
    host.export(model("hup", ("A", "B")), *rivers("A", "B"))
    general = parameter("quantiles", "string", "0.025, 0.5") + parameter("threshold.high", "string", "")
    own = (
        "<locationId>B</locationId>"
        + parameter("threshold.high", "dbl", 0)
        + parameter("ignoreReadings", "bool", "true")
    )
    output = with_parameters(host, general + parameter("colour", "int", 1), own).run()
    assert sorted(key[2] for key in output.series if key[:2] == ("A", "Q.fcst")) == ["Q02.5", "Q50"]
    assert (output.status("A"), output.status("B")) == ([0] * 4, [2] * 4)
    assert output.exceedance(location="B").min() > 0.999 > output.exceedance().min()
    assert output.warnings() == ["ConfigIgnored", "IgnoredReadings"]


def test_a_bad_parameter_stops_the_run(host):
    with_parameters(host.export(model("ehup"), *river()), parameter("quantiles", "string", "5, 95"))
    assert "parameters.xml: quantiles" in host.run(code=1).lines[0][2]


def test_a_bad_parameter_of_one_location_is_a_warning(host):
    own = "<locationId>B</locationId>" + parameter("threshold.high", "string", "4,5 m")
    output = with_parameters(host.export(model("ehup", ("A", "B")), *rivers("A", "B")), own).run()
    assert (output.warnings("A"), output.warnings("B")) == ([], ["ConfigIgnored"])
    assert output.exceedance(location="B").tolist() == output.exceedance().tolist()


def test_output_ids_can_be_changed(host):
    config = (
        "output: {parameter: Q.band, quantiles_as: qualifiers, quantile_ids: {Q50: median}, exceedance: P, status: S}"
    )
    output = host.export(model("ehup"), *river(), config=config + "\nquantiles: [0.1, 0.5]").run()
    assert set(output.series) == {("A", "Q.band", "Q10"), ("A", "Q.band", "median"), ("A", "P", "high"), ("A", "S", "")}
    assert output.headers["A", "Q.band", "Q10"].find("{*}ensembleId") is None


def test_a_setting_that_needs_a_refit_is_named(host):
    output = host.export(model("ehup"), *river(), config="method: qr", forcastParameter="x").run()
    assert [text for level, _, text in output.lines if level == 2] == [
        "the property 'forcastParameter' is ignored; did you mean 'forecastParameter'?",
        "these settings differ from the model's, and need a refit: method",
    ]


def test_header_thresholds_serve_where_the_config_names_none(host):
    readings, forecasts = river()
    fitted = riverband.fit(series_to_frame(readings), series_to_frame(forecasts), method="ehup", until=UNTIL)
    host.export(fitted, readings, forecasts)
    block = '<thresholds><highLevelThreshold id="alarm" value="1"/></thresholds></header>'
    assert host.edit("input/forecasts.xml", "</header>", block, -1).run().exceedance("alarm").min() > 0.99
    model("ehup").save(host.folder / "model.zip")
    assert [key[2] for key in host.run().series if key[1] == "exceedance"] == ["high"]


def test_a_rating_gives_stages_and_takes_stage_thresholds(host):
    host.folder.mkdir()
    (host.folder / "rating.csv").write_text("Stage (m);Flow (l/s)\n1,0;0\n1,5;10000\n2,0;20000\n")
    config = "rating: rating.csv\nstage_thresholds: {quay: 4.0}"
    output = host.export(model("ehup"), *river(), config=config).run()
    np.testing.assert_allclose(output.quantiles(parameter="stage"), 1 + output.quantiles() / 20, rtol=1e-6)
    np.testing.assert_allclose(output.exceedance("quay"), output.exceedance("high"))  # 4 m is 60 m3/s
    assert output.warnings() == ["BeyondRating"]


def test_a_model_of_tables_finds_its_parameters_or_asks_for_them(host):
    readings, forecasts = river()
    tables = [series_to_frame(changed(series, parameter="")) for series in (readings, forecasts)]
    fitted = riverband.fit(*tables, method="hup", until=UNTIL)
    named = host.export(fitted, readings, forecasts, forecastParameter="Q.fcst", observedParameter="Q.obs").run()
    assert (named.warnings(), named.status()) == ([], [0] * 4)
    inferred = host.export(None, readings, forecasts).run()
    np.testing.assert_array_equal(inferred.quantiles(), named.quantiles())
    assert inferred.warnings() == ["AmbiguousInput"] * 2
    host.export(None, readings + changed(readings, parameter="H.obs"), forecasts)
    assert "observedParameter" in host.run(code=1).lines[0][2]


def test_readings_and_forecasts_may_share_a_parameter(host):
    readings, forecasts = river()
    expected = host.export(model("hup"), readings, forecasts).run()
    readings = changed(readings, parameter="Q.fcst")
    output = host.export(None, readings, forecasts, observedParameter="Q.fcst").run()
    np.testing.assert_array_equal(output.quantiles(), expected.quantiles())


@pytest.mark.parametrize("method", METHODS)
def test_a_simulation_may_come_whole_or_as_history_and_forecast(host, method):
    readings, _ = river()
    whole = simulation()
    whole = Series(whole.header, *(part[whole.times <= TIME0 + 24 * HOUR] for part in whole[1:3]))
    expected = host.export(model(method, simulated=True), readings, [whole]).run()
    assert (expected.status(), expected.warnings()) == ([0] * 4, [])
    history = Series(whole.header, whole.times[:-4], whole.values[:-4])
    ahead = Series(whole.header._replace(issue_time=TIME0), whole.times[-4:], whole.values[-4:])
    np.testing.assert_allclose(host.export(None, readings, [history, ahead]).run().quantiles(), expected.quantiles())
    dressed = host.export(None, readings, [history, *members(ahead, [1, 1, 1])]).run()
    np.testing.assert_allclose(dressed.quantiles(), expected.quantiles(), rtol=1e-6)


def test_dressed_members_and_pooled_systems_are_mixtures(host):
    readings, forecasts = river()
    current = next(filter(is_current, forecasts))
    config = f"thresholds: {{high: {1.6 * current.values[0]}}}\n"
    low, high = (
        host.export(model("ehup"), readings, members(current, [k]), config=config).run().exceedance() for k in (1, 2)
    )
    assert (high - low)[0] > 0.5
    dressed = host.export(None, readings, members(current, [1, 2]), config=config).run()
    np.testing.assert_allclose(dressed.exceedance(), (low + high) / 2, atol=0.01)
    config += "systems: {single: {ensemble: ''}, wet: {ensemble: wet, weight: 3}, absent: {ensemble: x}}"
    short = Series(current.header, current.times[:2], current.values[:2])
    pooled = host.export(None, readings, [current, *members(short, [2, 2], ensemble="wet")], config=config).run()
    np.testing.assert_allclose(pooled.exceedance(), [*((low + 3 * high) / 4)[:2], *low[2:]], atol=0.01)
    assert "MissingSystem" in pooled.warnings()


@pytest.mark.parametrize("method", METHODS)
def test_traces_are_seeded_and_reproduce_the_quantiles(host, method):
    output = host.export(model(method), *river(), config="traces: 200").run()
    traces = np.array([output.series["A", "Q.fcst", str(number)] for number in range(200)])
    assert output.headers["A", "Q.fcst", "0"].findtext("{*}ensembleId") == "riverband_traces"
    below = (traces[:, :, None] <= output.quantiles()).mean(axis=0)
    np.testing.assert_allclose(below, np.tile(np.arange(1, 20) / 20, (4, 1)), atol=0.005)
    crossed = (np.maximum.accumulate(traces, axis=1) > 60).mean(axis=0)
    np.testing.assert_allclose(output.series["A", "crossing", "high"], crossed, atol=0.003)
    assert (output.series["A", "crossing", "high"] >= output.exceedance()).all()
    assert output.series["A", "crest", "Q50"][-1] == pytest.approx(np.median(traces.max(axis=1)), rel=1e-6)
    assert set(output.series["A", "crest_hours", "Q50"]) <= {6, 12, 18, 24}
    np.testing.assert_array_equal(host.run().series["A", "Q.fcst", "7"], traces[7])
    other = host.export(None, *river(), config="traces: 200\nseed: 1").run()
    assert (other.series["A", "Q.fcst", "7"] != traces[7]).any()


@pytest.mark.parametrize("method", ["qr", "auto"])
def test_an_upstream_gauge_is_a_predictor_in_fit_apply_and_run(host, method):
    readings, forecasts = river()
    gauge = readings[0]
    upstream = Series(gauge.header._replace(location="UP"), gauge.times - 6 * HOUR, gauge.values)
    config = {"method": method, "inputs": {"up": {"location": "UP"}}, "qr": {"predictors": ["fcst", "up"]}}
    observed = series_to_frame([gauge, upstream])
    fitted = riverband.fit(observed, series_to_frame(forecasts), config=config, until=UNTIL)
    output = host.export(fitted, [gauge, upstream], forecasts).run()
    assert output.quantiles()[0, 9] == pytest.approx(gauge.values[gauge.times == TIME0 + 6 * HOUR][0], rel=0.05)
    table = fitted.apply(series_to_frame(forecasts), observed, time0=TIME0)
    np.testing.assert_allclose(table[LEVELS], output.quantiles(), rtol=1e-5)
    assert host.export(None, [gauge], forecasts).run().status()[0] == 2
    ignored = host.export(None, [gauge, upstream], forecasts, config="locations: {UP: {ignore_readings: true}}").run()
    assert ignored.status()[0] == 2


def test_netcdf_goes_in_and_out(host, cli):
    expected = host.export(model("hup"), *river()).run()
    cli("convert", host.folder / "input/observed.xml", host.folder / "observed.nc")
    old = "<inputTimeSeriesFile>input/observed.xml</inputTimeSeriesFile>"
    host.edit(
        "run_info.xml", old, "<inputNetcdfFile>observed.nc</inputNetcdfFile><outputNetcdfFile>o.nc</outputNetcdfFile>"
    )
    np.testing.assert_allclose(host.run().quantiles(), expected.quantiles(), rtol=1e-5)
    written = riverband.read(host.folder / "o.nc")
    np.testing.assert_allclose(written[written.member == "Q95"].value, expected.quantiles()[:, -1], rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_needs_no_heavy_library_and_no_utf8_console(host, method):
    readings, forecasts = rivers("A", "Łódź/../x")
    host.export(model(method), readings, forecasts, config="traces: 5\nthresholds: {big: MQ}")
    host.edit("run_info.xml", "input/", "input\\\\", -1)
    command = [sys.executable, "-X", "importtime", "-m", "riverband", "run", host.run_file]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True)
    imported = {line.rpartition(b"|")[2].strip().split(b".")[0] for line in done.stderr.splitlines()}
    assert b"numpy" in imported
    assert not imported & {b"scipy", b"pandas", b"matplotlib", b"jinja2", b"tqdm", b"sklearn"}
    assert b"\\u0141\xf3d\\u017a/../x: no model" in done.stderr


@pytest.mark.parametrize("ids", [{"ensemble": "weather", "member": "0"}, {"module": "new"}])
def test_the_latest_forecast_is_used_when_its_system_has_changed(host, ids):
    readings, forecasts = river(steps=8)
    forecasts = changed(forecasts, is_current, values=lambda one: 3 * one.values)
    expected = host.export(model("qr"), readings, forecasts).run()
    host.export(None, readings, changed(forecasts, is_current, **ids))
    if "module" in ids:  # our own writer leaves it out
        dated = '<forecastDate date="2016-03-10" time="06:00:00"/>'
        host.edit("input/forecasts.xml", dated, f"{dated}<moduleInstanceId>new</moduleInstanceId>")
    output = host.run()
    np.testing.assert_allclose(output.quantiles(), expected.quantiles(), rtol=1e-6)
    assert output.status() == expected.status()
    assert "AmbiguousInput" in output.warnings("A")


def test_another_system_never_stands_in_silently(host):
    readings, forecasts = river(steps=8)
    failed = members(next(filter(is_current, forecasts)), [np.nan, np.nan])
    output = host.export(model("ehup"), readings, [one for one in forecasts if not is_current(one)] + failed).run()
    assert output.warnings() == ["BeyondLeads", "MissingSystem"]  # the forecast used is a day old


def test_an_undated_forecast_is_not_passed_over_silently(host):
    readings, forecasts = river(steps=8)
    host.export(model("ehup"), readings, forecasts)
    output = host.edit("input/forecasts.xml", '<forecastDate date="2016-03-10" time="06:00:00"/>', "").run()
    assert (len(output.status()), output.warnings()) == (4, ["AmbiguousInput", "BeyondLeads"])


@pytest.mark.parametrize(("history_date", "forecast_date"), [(TIME0, TIME0 - 6 * HOUR), (TIME0 - 48 * HOUR, None)])
def test_a_dated_simulation_up_to_time0_is_history(host, history_date, forecast_date):
    readings, _ = river()
    whole = simulation()
    whole = Series(whole.header, *(part[whole.times <= TIME0 + 24 * HOUR] for part in whole[1:3]))
    expected = host.export(model("qr", simulated=True), readings, [whole]).run()
    history = Series(whole.header._replace(issue_time=history_date), whole.times[:-4], whole.values[:-4])
    ahead = Series(whole.header._replace(issue_time=forecast_date), whole.times[-4:], whole.values[-4:])
    output = host.export(None, readings, [history, ahead]).run()
    np.testing.assert_allclose(output.quantiles(), expected.quantiles())
    assert output.warnings() == []


@pytest.mark.parametrize("config", [None, "ignore_readings: true"])
def test_the_thresholds_of_the_gauge_join_those_of_the_forecast(host, config):
    readings, forecasts = river()
    fitted = riverband.fit(series_to_frame(readings), series_to_frame(forecasts), method="ehup", until=UNTIL)
    host.export(fitted, readings, forecasts, config=config)
    for name in ("observed", "forecasts"):
        block = f'<thresholds><highLevelThreshold id="{name}" value="1"/></thresholds></header>'
        host.edit(f"input/{name}.xml", "</header>", block, -1)
    assert sorted(key[2] for key in host.run().series if key[1] == "exceedance") == ["forecasts", "observed"]


def test_a_setting_that_is_only_spelt_otherwise_needs_no_refit(host):
    config = "method: ehup\nleads: [1d, 6h, 720min]\nobservation_delay: 0h\nehup: {lambda: 0.2}\nqr: {nqt: true}"
    assert host.export(model("ehup", simulated=True), *river(), config=config).run().warnings() == []
    assert host.export(None, *river(), config="ehup: {lambda: 0.5}").run().warnings() == ["ConfigIgnored"]


def test_two_quantiles_cannot_share_an_id(host):
    host.export(model("ehup"), *river(), config="output: {quantile_ids: {Q05: edge, Q95: edge}}")
    assert "output.quantile_ids" in host.run(code=1).lines[0][2]


def test_settings_under_a_misspelt_location_are_pointed_out(host):
    output = host.export(model("ehup"), *river(), config="locations: {AA: {thresholds: {dike: 10}}}").run()
    assert output.warnings() == ["ConfigIgnored"]
