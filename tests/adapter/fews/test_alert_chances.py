"""Which chance alerts, raw alerts that are lowered, levels that are codes, and readings after the issue."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riverband
from riverband.config.settings import Settings
from riverband.errors import RiverbandWarning
from riverband.forecasting.explanation import AlertRule
from riverband.forecasting.products import unprocessed
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.thresholds import resolve
from riverband.notes import Log
from rivers import HOUR, TIME0, changed, is_current, model, river, too_high

NEW = {"alerts": "true", "crossing": "true"}


def said(output, event):
    return " ".join(text for _, code, text in output.lines if code == f"Riverband.{event}")


@pytest.fixture
def between(host):
    """A level that is clearly likelier to be passed at some step than at any one."""
    level = host.export(model("ehup"), *river()).run().series["A", "Q.fcst", "Q70"].max()
    return f"thresholds: {{high: {level}}}\n"


@pytest.mark.parametrize(
    ("properties", "traces", "watched", "further"),
    [
        ({"alerts": "true"}, "", "exceedance", set()),
        ({"alerts": "true"}, "traces: 200", "crossing", {"crossing", "crest", "crest_hours"}),
        (NEW, "", "crossing", {"crossing", "raw_lowered", "raw_lowered_alert"}),
    ],
)
def test_a_released_configuration_keeps_its_series_and_alerts(host, between, properties, traces, watched, further):
    series = host.export(model("ehup"), *river(), config=between + traces, **properties).run().series
    assert {key[1] for key in series} == {
        "Q.fcst",
        "exceedance",
        "status",
        "exceedance_alert",
        "status_alert",
    } | further
    assert series["A", "exceedance_alert", "high"].max() == series["A", watched, "high"].max()


@pytest.mark.parametrize(("properties", "watched"), [({"alerts": "true"}, "exceedance"), (NEW, "crossing")])
def test_the_memory_holds_back_only_what_would_have_alerted(host, between, properties, watched):
    options = {"memory": "memory", **properties}
    first = host.export(model("ehup"), *river(), config=between, **options).run()
    second = host.export(model("ehup"), *river(), time0=TIME0 + 6 * HOUR, config="thresholds: {high: 0.001}", **options)
    start = second.run().series["A", "exceedance_alert", "high"][0]
    assert start == pytest.approx(first.series["A", watched, "high"].max(), abs=1e-5)


@pytest.mark.parametrize("properties", [{}, NEW])
def test_a_raw_alert_is_never_lowered_in_silence(host, properties):
    readings, (forecasts, fitted) = river()[0], too_high("hup")
    raw, gauge = next(filter(is_current, forecasts)).values, readings[0].values[readings[0].times == TIME0][0]
    config = f"thresholds: {{low: 0.001, high: {np.median(raw)}, top: {1.01 * raw.max()}}}"
    output = host.export(fitted, readings, forecasts, config=config, **properties).run()
    text = said(output, "RawAlertLowered")
    assert f"A: the raw forecast passes high with {raw.max():.4g}"[:-1] in text
    assert float(text.rpartition("where the gauge read ")[2]) == pytest.approx(gauge, rel=1e-4)
    if properties:
        lowered = [output.series["A", "raw_lowered", name].tolist() for name in ("low", "high", "top")]
        assert lowered == [[0] * 4, (raw > np.median(raw)).tolist(), [0] * 4]


def test_the_warning_follows_the_hosts_alert_probability(host):
    readings, forecasts = river()
    config = f"thresholds: {{high: {0.999 * next(filter(is_current, forecasts)).values.max()}}}"
    chance = host.export(model("ehup"), *river(), config=config, **NEW).run().series["A", "crossing", "high"].max()
    for probability, expected in ((chance - 0.01, []), (chance + 0.01, ["RawAlertLowered"])):
        host.export(model("ehup"), readings, forecasts, config=config, alertProbability=str(probability), **NEW)
        assert host.run().warnings("A") == expected
    assert "'20 %'" in said(host.export(model("ehup"), *river(), alertProbability="20 %").run(), "ConfigIgnored")


@given(st.lists(st.lists(st.floats(0, 9), min_size=8, max_size=8), min_size=1, max_size=5), st.floats(0.01, 1))
def test_a_level_that_the_raw_forecast_passes_either_alerts_or_is_lowered(members, probability):
    members, steps = np.array(members), 3600 * np.arange(1, len(members) + 1)
    products = unprocessed("A", 0, steps, members, Settings(), {"high": 3.0})
    alerts = (members > 3).any(axis=0).mean() >= probability
    lowered = AlertRule(probability, on_crossing=True).lowered(products)["high"]
    assert lowered.tolist() == ((products.raw > 3) & (not alerts)).tolist()


@pytest.mark.parametrize(
    ("level", "units", "is_code"),
    [
        *((code, "m", True) for code in (-999, -9999, -999.9, -99999, -32768, 1e20, 9.96921e36)),
        (-9999 * 0.3048, "m", True),
        (-999 * 0.3048**3, "m3/s", True),
        (-99, "m3/s", True),
        (-99, "cm", False),
        (-430.5, "m", False),
        (0, "m3/s", False),
        (9999, "m3/s", False),
    ],
)
def test_a_level_that_is_a_code_is_not_known(level, units, is_code):
    for settings, headers in ((Settings(thresholds={"major": level}), {}), (Settings(), {"major": level})):
        log = Log()
        found = resolve(settings, None, headers, units, log.at("A"))
        np.testing.assert_equal(found, {"major": np.nan if is_code else level})
        assert ["major" in note.text for note in log.notes()] == [True] * is_code


def test_a_stage_that_is_a_code_does_not_go_through_the_rating():
    settings, log = Settings(stage_thresholds={"minor": 1, "major": -9999}, rating=((0, 0), (10, 1), (90, 2))), Log()
    assert resolve(settings, None, {}, "m3/s", log.at()) == pytest.approx({"minor": 10, "major": np.nan}, nan_ok=True)
    assert len(log.notes()) == 1


@pytest.mark.parametrize("where", ["header", "model", "raw"])
def test_a_code_in_a_header_raises_no_alert(host, where):
    readings, forecasts = river()
    in_litres = {"units": "l/s", "values": lambda one: 1000 * one.values}
    coded = changed(readings, thresholds=(("minor", 1.0), ("major", -999.0)), **in_litres)
    fitted = model("ehup", ("B",)) if where == "raw" else None
    if where == "model":
        host.export(None, changed(readings, thresholds=(("minor", 1e-3), ("major", -999.0))), forecasts, days=400)
        files = {name: host.folder / "input" / f"{name}.xml" for name in ("observed", "forecasts")}
        with pytest.warns(RiverbandWarning) as heard:
            fitted, coded = riverband.fit(**files, method="ehup"), readings
        assert any("missing-value code" in str(one.message) for one in heard)
    options = {"forecastParameter": "Q.fcst", "observedParameter": "Q.obs", **NEW} | ({} if fitted else {"model": ""})
    config = "thresholds: {high: null}" if where == "raw" else None
    output = host.export(fitted, coded, forecasts, config=config, **options).run()
    assert np.isnan([*output.exceedance("major"), *output.series["A", "exceedance_alert", "major"]]).all()
    assert output.exceedance("minor").min() > 0.9
    assert "major gets no probability: -999 is a missing-value code" in said(output, "Threshold")


def test_init_fews_warns_of_a_code_and_goes_on(init):
    config = "units: m3/s\nlocations: {A: {thresholds: {minor: 50, major: -9999}}}"
    result = init("--locations", "A", "--forecast-step", "6h", "--observed-step", "6h", fitted=False, config=config)
    assert "major gets no probability" in result.output


def test_newer_readings_change_no_number_and_are_named_only_without_an_issue_time(recwarn):
    readings, forecasts = river()
    data = {"forecasts": series_to_frame([one for one in forecasts if one.header.issue_time <= TIME0])}
    data["observed"] = series_to_frame(readings)
    fitted = model("auto")
    recwarn.clear()
    asked = fitted.apply(**data, time0=TIME0)
    assert not recwarn.list
    assert fitted.apply(**data).equals(asked)
    assert f"newer than the forecast are not used; the last is {readings[0].values[-1]:.6g}" in str(
        recwarn.pop().message
    )
