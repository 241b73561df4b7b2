"""What a run makes of a gauge that may be lying, and of an old forecast."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riverband
from riverband.formats.tabular.frames import series_to_frame
from riverband_models.postprocessors import METHODS
from rivers import HOUR, LEVELS, TIME0, UNTIL, changed, is_current, model, river
from support import DATA, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
WITH_READINGS = [name for name in METHODS if name != "ehup"]
STORED = ROOT / "tests" / "stored_models" / "format1"


def flood():
    """Readings and forecasts that rise together to six times their size, in the last two days."""
    return [changed(one, values=lambda one: one.values * growth(one.times)) for one in river()]


def growth(times):
    return np.interp((times - TIME0) / HOUR, [-48, 0], [1, 6])


def last_as(readings, value):
    return changed(readings, values=lambda one: np.where(one.times == TIME0, value, one.values))


def chosen(method):
    return riverband.load(STORED / "auto.zip") if method == "format 1" else model(method)


@pytest.mark.parametrize("method", [*WITH_READINGS, "format 1"])
def test_a_false_zero_cancels_no_alert_of_the_forecast_alone(host, method):
    readings, forecasts = flood()
    config = f"quantiles: {[level / 20 for level in range(1, 20)]}"
    output = host.export(chosen(method), last_as(readings, 0), forecasts, config=config).run()
    assert output.status() == [2] * 4
    (text,) = (text for _, code, text in output.lines if code == "Riverband.SuspectReading")
    assert "the reading 0 m3/s at 2016-03-10T06:00:00Z is suspect: a sudden fall from" in text
    trusted = host.export(None, last_as(readings, 0), forecasts, config=f"{config}\nsuspect_readings: trust").run()
    (host.folder / "input" / "observed.xml").unlink()
    alone = host.run()
    assert (output.quantiles()[:, 3:] >= alone.quantiles()[:, 3:] * (1 - 1e-5)).all()
    assert (output.quantiles()[:, 0] <= trusted.quantiles()[:, 9] * (1 + 1e-5)).all()  # a dam may have closed


@pytest.mark.parametrize("method", WITH_READINGS)
def test_a_suspect_rise_still_alerts_and_a_forecaster_can_overrule_it_either_way(host, method):
    readings, forecasts = river()
    spiked, config = last_as(readings, 400), "thresholds: {high: 100}\nsuspect_readings: "
    doubt, trust, reject = (
        host.export(model(method), spiked, forecasts, config=config + choice).run()
        for choice in ("doubt", "trust", "reject")
    )
    assert (doubt.status()[0], reject.status()[0]) == (2, 2)
    assert trust.status()[0] < 2
    assert all("SuspectReading" in output.warnings() for output in (doubt, trust, reject))
    assert reject.exceedance()[0] < 0.1
    assert trust.exceedance()[0] > 0.5
    assert 0.2 < doubt.exceedance()[0] < 0.5
    assert (doubt.quantiles()[:, 15:] >= trust.quantiles()[:, 15:] * (1 - 1e-5)).all()


def test_a_method_that_uses_no_readings_warns_and_keeps_its_band(host):
    readings, forecasts = river()
    expected = host.export(model("ehup"), readings, forecasts).run()
    output = host.export(None, last_as(readings, 0), forecasts).run()
    assert (output.status(), output.warnings()) == ([0] * 4, ["SuspectReading"])
    np.testing.assert_array_equal(output.quantiles(), expected.quantiles())


@pytest.mark.parametrize("count", [1, 12])
def test_a_gauge_that_shows_nothing_but_zero_is_no_all_clear_without_any_history(count):
    readings, forecasts = flood()
    observed = series_to_frame(readings).assign(value=0.0)
    observed = observed[observed.valid_time <= pd.Timestamp(TIME0, tz="UTC")].tail(count)
    with pytest.warns(riverband.RiverbandWarning, match="is suspect"):
        table = model("hup").apply(series_to_frame(filter(is_current, forecasts)), observed, time0=TIME0)
    assert (table.status == 2).all()
    assert (table.P_high > 0.5).all()


def test_the_prior_doubts_a_false_zero_too(host):
    readings, forecasts = flood()
    ids = {"forecastParameter": forecasts[0].header.parameter, "observedParameter": readings[0].header.parameter}
    host.export(None, last_as(readings, 0), forecasts, config="thresholds: {high: 100}", **ids)
    output = host.edit("run_info.xml", '<string key="model" value="model.zip"/>', "").run()
    assert (output.status(), output.warnings()) == ([2] * 4, ["SuspectReading"])
    assert (output.exceedance() > 0.5).all()


@cache
def with_upstream():
    observed, forecasts = map(series_to_frame, river())
    upstream = observed.assign(location="UP", valid_time=observed.valid_time - pd.Timedelta(hours=6))
    observed = pd.concat([observed, upstream], ignore_index=True)
    config = {"inputs": {"up": {"location": "UP"}}, "qr": {"predictors": ["up"]}}
    return riverband.fit(observed, forecasts, method="qr", until=UNTIL, config=config), observed, forecasts


@pytest.mark.parametrize(("value", "text"), [(-99, "-99 of up .* is impossible"), (0, "0 m3/s of up .* is suspect")])
def test_a_further_predictor_is_checked_too(value, text):
    fitted, observed, forecasts = with_upstream()
    last = (observed.location == "UP") & (observed.valid_time == pd.Timestamp(TIME0, tz="UTC"))
    with pytest.warns(riverband.RiverbandWarning, match=text):
        table = fitted.apply(forecasts, observed.assign(value=observed.value.mask(last, value)), time0=TIME0)
    without = fitted.apply(forecasts, observed[observed.location == "A"], time0=TIME0)
    assert table.status.tolist() == [2] * 4
    assert (table.Q80 >= without.Q80 * (1 - 1e-9)).all()


def test_an_old_forecast_keeps_the_band_of_its_true_lead():
    observed, forecasts = map(series_to_frame, river())
    fresh, old = (model("ehup").apply(forecasts, observed, time0=TIME0 + hours * HOUR) for hours in (0, 12))
    assert_allclose(old[LEVELS], fresh[LEVELS].iloc[2:])


def test_a_late_reading_counts_for_no_more_than_it_did_when_it_was_fresh():
    observed, forecasts = map(series_to_frame, river())
    before = observed.valid_time <= pd.Timestamp(TIME0, tz="UTC") - pd.Timedelta(hours=18)
    fresh, late = (model("hup").apply(forecasts, one, time0=TIME0) for one in (observed, observed[before]))
    width, late_width = ((table.Q95 - table.Q05) / table.Q50 for table in (fresh, late))
    assert late_width[0] == pytest.approx(width[3], rel=0.25)
    assert late_width[0] > 1.25 * width[0]


@pytest.mark.shared
@pytest.mark.parametrize("method", ["ehup", "qr", "hup"])
def test_the_band_of_the_december_2015_flood_is_one_that_the_rivers_could_fill(method):
    observed, forecasts = (
        riverband.read(DATA / "abrfc_operational" / f"{one}.csv.gz") for one in ("observed", "forecasts")
    )
    observed, forecasts = (one[one.location.isin(["ANTO2", "GLOO2"])] for one in (observed, forecasts))
    table = riverband.replay(observed, forecasts, method=method, train_until="2015-11-01")
    highest = forecasts.groupby(["location", "issue_time"]).value.max()
    known = np.maximum(
        highest.reindex(pd.MultiIndex.from_frame(table[["location", "issue_time"]])).to_numpy(),
        table.location.map(observed.groupby("location").value.max()),
    )
    assert (3 * known >= table.Q95).all()
