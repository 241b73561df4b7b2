"""Each way in which a live run can go wrong for one location."""

import numpy as np
import pytest

import riverband
from riverband.formats.tabular.frames import series_to_frame
from riverband.series import Series
from riverband_models.postprocessors import METHODS
from rivers import HOUR, LEVELS, TIME0, UNTIL, changed, is_current, members, model, river, rivers, simulation

WITH_READINGS = [name for name in METHODS if name != "ehup"]
CFS = 0.3048**3


def width(output):
    return (output.quantiles()[:, 17] - output.quantiles()[:, 1])[0]


def until(readings, time):
    return [Series(one.header, one.times[one.times <= time], one.values[one.times <= time]) for one in readings]


def raw(forecasts):
    return next(filter(is_current, forecasts)).values


@pytest.mark.parametrize("method", METHODS)
def test_a_normal_run_is_quiet(host, method):
    output = host.export(model(method), *river()).run()
    assert output.status() == [0, 0, 0, 0]
    assert output.warnings() == []
    assert (np.diff(output.quantiles()) >= 0).all()
    header = output.headers["A", "Q.fcst", "Q05"]
    assert (header.findtext("{*}ensembleId"), header.findtext("{*}units")) == ("riverband", "m3/s")
    assert dict(header.find("{*}forecastDate").attrib) == {"date": "2016-03-10", "time": "06:00:00"}


@pytest.mark.parametrize("method", METHODS)
def test_probabilities_agree_with_quantiles(host, method):
    level = host.export(model(method), *river()).run().quantiles()[1, LEVELS.index("Q80")]
    output = host.export(None, *river(), config=f"thresholds: {{high: {level}, huge: 1e6}}").run()
    assert output.exceedance()[1] == pytest.approx(0.2, abs=1e-5)
    assert (output.exceedance("huge") < 1e-4).all()


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_flood_three_times_the_record_is_followed_and_flagged(host, method, simulated):
    readings, forecasts = river()
    record = readings[0].values.max()
    forecasts = [simulation()] if simulated else forecasts

    def flood(one):
        return np.where(one.times > TIME0 - 72 * HOUR, 3 * record, one.values)

    output = host.export(
        model(method, simulated=simulated), changed(readings, values=flood), changed(forecasts, values=flood)
    ).run()
    quantiles = output.quantiles()[:4]
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= 0).all()
    assert (quantiles[:, 9] > 1.8 * record).all()
    assert output.status()[:4] == [1, 1, 1, 1]
    assert "BeyondRecord" in output.warnings("A")


def test_one_wild_forecast_in_the_archive_does_not_hide_a_record_flood(host):
    readings, forecasts = river()
    forecasts = changed(forecasts, lambda one: one is forecasts[9], values=lambda one: 1000 * one.values)
    fitted = riverband.fit(series_to_frame(readings), series_to_frame(forecasts), method="ehup", until=UNTIL)
    flood = changed(forecasts, is_current, values=lambda _: np.full(4, 2 * readings[0].values.max()))
    output = host.export(fitted, readings, flood).run()
    assert (output.status(), output.warnings()) == ([1] * 4, ["BeyondRecord"])


def test_leads_beyond_the_fitted_ones_are_flagged(host):
    output = host.export(model("ehup"), *river(steps=6)).run()
    assert output.status() == [0, 0, 0, 0, 1, 1]
    assert output.warnings() == ["BeyondLeads"]


@pytest.mark.parametrize("method", WITH_READINGS)
def test_a_gauge_that_is_down_gives_a_wider_band_and_status_2(host, method):
    readings, forecasts = river()
    normal = host.export(model(method), readings, forecasts).run()
    (host.folder / "input" / "observed.xml").unlink()
    down = host.run()
    assert down.status() == [2, 2, 2, 2]
    assert down.warnings() == ["MissingInput", "MissingPredictor"]
    assert width(down) > width(normal)
    stale = host.export(None, until(readings, TIME0 - 24 * HOUR), forecasts).run()
    assert stale.warnings() == ["StaleReading"]
    if method == "auto":  # it still learns the model's bias from the older readings
        assert width(stale) > width(normal)
    else:
        np.testing.assert_allclose(stale.quantiles(), down.quantiles())


def test_a_reading_is_stale_after_three_steps_unless_configured(host):
    readings, forecasts = river()
    late = until(readings, TIME0 - 18 * HOUR)
    assert host.export(model("hup"), late, forecasts).run().status() == [0] * 4
    assert host.export(None, late, forecasts, config="stale_reading: 12h").run().status() == [2] * 4


def test_a_method_that_needs_no_readings_does_not_miss_them(host):
    host.export(model("ehup"), *river())
    (host.folder / "input" / "observed.xml").unlink()
    assert host.run().status() == [0] * 4


@pytest.mark.parametrize("value", [-5.0, -999.0, -9999.0, 9.96921e36])
def test_an_impossible_last_reading_is_not_used(host, value):
    readings, forecasts = river()
    readings = changed(readings, values=lambda one: np.where(one.times == TIME0, value, one.values))
    output = host.export(model("hup"), readings, forecasts).run()
    assert output.status() == [2] * 4
    assert output.warnings("A") == ["ImplausibleValue"]
    (host.folder / "input" / "observed.xml").unlink()
    np.testing.assert_allclose(output.quantiles(), host.run().quantiles())


@pytest.mark.parametrize("method", METHODS)
def test_a_stale_forecast_gets_status_2(host, method):
    readings, forecasts = river(steps=12)
    old = [one for one in forecasts if one.header.issue_time <= TIME0 - 48 * HOUR]
    assert "StaleForecast" not in host.export(model(method), readings, old).run().warnings()
    output = host.export(None, readings, old, time0=TIME0 + 6 * HOUR).run()
    assert output.status() == [2] * 3
    assert output.warnings("A") == ["StaleForecast"]


def test_a_stale_forecast_is_named_when_it_is_passed_on_raw_too(host):
    readings, forecasts = river()
    old = [one for one in river("B", steps=12)[1] if one.header.issue_time <= TIME0 - 48 * HOUR]
    assert host.export(model("ehup"), readings, forecasts + old).run().warnings("B") == ["NoModel", "StaleForecast"]


def test_data_after_time0_change_nothing(host):
    readings, forecasts = river()
    expected = host.export(model("qr"), readings, forecasts).run()
    later = TIME0 + 72 * HOUR
    readings = changed(readings, values=lambda one: np.where(one.times > TIME0, -999 * one.values, one.values))
    host.export(None, readings, forecasts, time0=later, days=33)
    output = host.edit("run_info.xml", '<time0 date="2016-03-13"', '<time0 date="2016-03-10"').run()
    np.testing.assert_array_equal(output.quantiles(), expected.quantiles())
    assert output.warnings() == []


def test_a_run_before_the_end_of_the_fit_warns(host):
    assert "FittedOnLaterData" in host.export(model("ehup"), *river(), time0=TIME0 - 2400 * HOUR).run().warnings()


def test_a_location_without_a_model_passes_its_forecast_on(host):
    readings, forecasts = rivers("A", "B")
    values = raw(forecasts)
    level = float(np.median(values))
    output = host.export(model("ehup"), readings, forecasts, config=f"thresholds: {{high: {level}, rare: Q99}}").run()
    assert (output.status("A"), output.status("B")) == ([0] * 4, [3] * 4)
    np.testing.assert_allclose(output.quantiles("B"), np.tile(values[:, None], 19))
    assert output.exceedance(location="B").tolist() == (values > level).tolist()
    assert np.isnan(output.exceedance("rare", "B")).all()
    assert output.warnings("B") == ["NoModel", "Threshold"]


def test_an_ensemble_without_a_model_gives_its_own_quantiles_and_shares(host):
    readings, forecasts = river()
    flat = next(filter(is_current, river("B")[1]))._replace(values=np.ones(4))
    output = host.export(model("ehup"), readings, forecasts + members(flat, [10, 40, 70, 100, 130])).run()
    assert output.quantiles("B")[0, [4, 9, 14]].tolist() == [40, 70, 100]
    assert output.exceedance(location="B").tolist() == [0.6] * 4


def test_convertible_units_are_converted_there_and_back(host):
    readings, forecasts = river()
    expected = host.export(model("hup"), readings, forecasts).run()
    in_feet = changed(forecasts, units="CFS", values=lambda one: one.values / CFS)
    output = host.export(None, changed(readings, units="m³/s"), in_feet).run()
    np.testing.assert_allclose(output.quantiles() * CFS, expected.quantiles(), rtol=1e-5)
    np.testing.assert_allclose(output.exceedance(), expected.exceedance(), atol=1e-5)
    assert output.headers["A", "Q.fcst", "Q50"].findtext("{*}units") == "CFS"
    assert (output.warnings(), output.status()) == ([], [0] * 4)
    assert any("converted from CFS" in text for _, _, text in output.lines)


def test_other_units_give_the_raw_forecast_and_no_doubtful_probability(host):
    readings, forecasts = river()
    output = host.export(model("hup"), readings, changed(forecasts, units="m")).run()
    assert output.status() == [3] * 4
    np.testing.assert_allclose(output.quantiles()[:, 0], raw(forecasts))
    assert ("A", "exceedance", "high") not in output.series
    assert output.warnings() == ["Threshold", "UnitsDiffer"]


def test_unstated_units_pass_with_a_note(host):
    readings, forecasts = river()
    output = host.export(model("hup"), readings, changed(forecasts, units="")).run()
    assert output.status() == [0] * 4
    assert (3, "Riverband.Units") in [line[:2] for line in output.lines]


def test_a_location_without_a_forecast_is_missing_and_never_all_clear(host):
    output = host.export(model("ehup", ("A", "B")), *river()).run()
    assert (output.status("A"), output.status("B")) == ([0] * 4, [4] * 4)
    assert np.isnan(output.quantiles("B")).all()
    assert np.isnan(output.exceedance(location="B")).all()
    assert output.warnings("B") == ["NoForecast"]


@pytest.mark.parametrize("gap", ["missing", "omitted", "code"])
def test_a_step_without_a_value_is_missing(host, gap):
    readings, forecasts = river()
    value = -9999.0 if gap == "code" else np.nan
    forecasts = changed(forecasts, is_current, values=lambda one: np.where(np.arange(4) == 1, value, one.values))
    host.export(model("hup"), readings, forecasts)
    if gap == "omitted":
        host.edit("input/forecasts.xml", '<event date="2016-03-10" time="18:00:00" value="-999"/>', "")
    output = host.run()
    assert output.status() == [0, 4, 0, 0]
    assert np.isnan(output.quantiles()).all(axis=1).tolist() == [False, True, False, False]
    assert "MissingSteps" in output.warnings("A")


def test_a_bad_series_affects_only_its_location(host):
    readings, forecasts = rivers("A", "B")
    marked = changed(
        forecasts, lambda one: is_current(one) and one.header.location == "B", values=lambda _: np.full(4, 77.125)
    )
    output = host.export(model("hup", ("A", "B")), readings, marked).edit("input/forecasts.xml", "77.125", "7,7").run()
    assert (output.status("A"), output.status("B")) == ([0] * 4, [4] * 4)
    assert output.warnings() == output.warnings("B") == ["BadSeries", "NoForecast"]


def test_a_prediction_that_raises_leaves_the_raw_forecast_and_the_other_locations(host, monkeypatch):
    from riverband.forecasting import location as issue

    derive = issue.derive
    monkeypatch.setattr(issue, "derive", lambda location, *rest: derive(location, *rest) if location == "B" else 1 / 0)
    output = host.export(model("ehup", ("A", "B")), *rivers("A", "B")).run()
    assert (output.status("A"), output.status("B")) == ([3] * 4, [0] * 4)
    assert output.warnings() == ["PredictionFailed"]


def test_a_slightly_negative_forecast_counts_as_zero(host):
    readings, forecasts = river()
    outputs = [
        host.export(
            model("ehup"), readings, changed(forecasts, is_current, values=lambda _, v=value: np.full(4, v))
        ).run()
        for value in (-0.01, 0.0)
    ]
    np.testing.assert_array_equal(outputs[0].quantiles(), outputs[1].quantiles())
    assert outputs[0].quantiles().min() >= 0


def test_a_clearly_negative_forecast_is_no_all_clear(host):
    readings, forecasts = river()
    negative = changed(forecasts, is_current, values=lambda one: np.append([-0.01, -5], one.values[2:]))
    output = host.export(model("ehup"), readings, negative).run()
    assert output.status() == [1, 2, 0, 0]  # zero is below this river's record
    assert output.warnings() == ["BeyondRecord", "ImplausibleValue"]
    assert output.quantiles().min() >= 0


def test_a_model_without_units_still_reconciles_its_inputs(host):
    readings, forecasts = river()
    tables = [series_to_frame(changed(series, units="")) for series in (readings, forecasts)]
    fitted = riverband.fit(*tables, method="hup", until=UNTIL)
    expected = host.export(fitted, readings, forecasts).run()
    assert expected.warnings() == []
    output = host.export(None, changed(readings, units="CFS", values=lambda one: one.values / CFS), forecasts).run()
    np.testing.assert_allclose(output.quantiles(), expected.quantiles(), rtol=1e-5)
    assert output.warnings() == ["AmbiguousInput"]
    in_feet = changed(forecasts, units="CFS", values=lambda one: one.values / CFS)
    output = host.export(None, readings, in_feet, config="units: m3/s").run()
    np.testing.assert_allclose(output.quantiles() * CFS, expected.quantiles(), rtol=1e-5)
    assert host.export(None, changed(readings, units="m"), forecasts).run().status() == [3] * 4


def test_a_missing_location_of_a_model_of_tables_has_the_parameter_of_the_others(host):
    tables = [series_to_frame(changed(series, parameter="")) for series in rivers("A", "B")]
    output = host.export(riverband.fit(*tables, method="ehup", until=UNTIL), *river()).run()
    assert np.isnan(output.quantiles("B", "Q.fcst")).all()
