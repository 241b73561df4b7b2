"""Events, as FEWS raises them: only for a crossing within a series."""

import shutil

import numpy as np
import pytest

from fews_player import Player, held
from fews_region import TIMES
from generated import SAMPLES
from riverband.demo.river import FLOOD_ISSUE, synthetic_river
from rivers import HOUR, TIME0, changed, model, river, too_high

FORECAST = "Riverband_Forecast"
SOURCES = ["--forecast-module", "Hydro", "--observed-module", "Gauges", "--forecast-type", "external"]
FLOOD, DOWN = ("A", "Riverband.Chance_high"), ("A", "Riverband.Status2")
DAY = 24 * HOUR


@pytest.fixture
def install(init, out, cli):
    def run(*options, config="thresholds: {high: 0.001}", fitted=None, gauge=True, forecasts=None):
        init(*SOURCES, "--force", *options, config=config, fitted=fitted)
        readings, forecasts = river()[0], forecasts or river()[1]
        stored = held("Gauges", "external historical", readings if gauge else [])
        return Player(out, cli, stored + held("Hydro", "external forecasting", forecasts))

    return run


def actions(player, time0, **how):
    player.run(FORECAST, time0, **how)
    return player.actions()


def test_a_flood_from_the_first_step_and_a_gauge_that_is_always_down_each_log_one_event(install):
    player = install(fitted=model("hup"), gauge=False)
    imported = player.run(FORECAST, TIME0)
    assert imported["A", "exceedance", "high", "", ""].min() > 0.9
    assert set(imported["A", "status", "", "", ""]) == {2}
    assert player.events() == [FLOOD, DOWN]
    assert player.icons() == {("A", "Riverband_Chance_high"), ("A", "Riverband_Status2")}


def test_without_its_value_at_time0_the_flood_would_log_nothing(install):
    player = install()
    player.run(FORECAST, TIME0)
    for period in player.region.all("relativeViewPeriod"):
        period.set("start", "1" if period.get("start") == "-1" else period.get("start"))
    assert (player.events(), player.icons()) == ([], {("A", "Riverband_Chance_high")})


def test_the_sample_configuration_logs_the_demos_flood(cli, out):
    shutil.copytree(SAMPLES, out)
    readings, forecasts = synthetic_river()
    stored = held("ImportObserved", "external historical", [readings])
    player = Player(out, cli, stored + held("ImportForecast", "external forecasting", forecasts))
    assert ("DEMO", "Riverband.Chance_watch") in actions(player, FLOOD_ISSUE)


def test_no_plot_or_filter_has_a_value_at_time0(install):
    player = install(config="traces: 3")
    player.run(FORECAST, TIME0)
    shown = {
        one.text for tag in ("plot", "filter") for view in player.region.all(tag) for one in view.iter("parameterId")
    }
    early = {one.series.header.parameter for one in player.imported if one.series.times[0] <= TIME0}
    assert (early, early & shown) == ({"exceedance_alert", "raw_lowered_alert", "status_alert"}, set())


def test_one_flood_raises_one_event_and_the_next_flood_another(install):
    player = install()
    assert actions(player, TIME0) == [FLOOD]
    assert (actions(player, TIME0 + DAY), player.icons()) == ([], {("A", "Riverband_Chance_high")})
    player.modify("A", "threshold.high", "1e6")
    assert (actions(player, TIME0 + 2 * DAY), player.icons()) == ([], set())
    player.modifiers.clear()
    assert actions(player, TIME0 + 3 * DAY) == [FLOOD]


def test_a_run_of_days_ago_holds_no_event_back(install):
    player = install()
    assert actions(player, TIME0) == actions(player, TIME0 + 3 * DAY) == [FLOOD]


def test_a_run_that_was_not_approved_does_not_use_up_the_event(install, tmp_path):
    player = install("--memory", tmp_path / "shared")
    assert (actions(player, TIME0, approved=False), player.events()) == ([], [FLOOD])
    assert actions(player, TIME0 + DAY) == [FLOOD]


@pytest.mark.parametrize(("properties", "starts"), [({"memory": "memory"}, [0, 1]), ({}, [0, 0])])
def test_the_memory_tells_where_fews_hands_nothing_back(host, properties, starts):
    settings = {"config": "thresholds: {high: 0.001}", "alerts": "true"} | properties
    runs = [host.export(model("ehup"), *river(), time0=time0, **settings).run() for time0 in (TIME0, TIME0 + DAY)]
    assert [run.series["A", "exceedance_alert", "high"][0] for run in runs] == pytest.approx(starts, abs=0.01)


@pytest.mark.parametrize("traces", ["", "traces: 500"])
def test_an_alert_rests_on_the_chance_at_any_time(install, traces):
    level = install().run(FORECAST, TIME0)["A", "Q.fcst", "", "riverband", "Q70"].max()
    config = f"thresholds: {{high: {level}}}\n{traces}"
    imported = install(config=config).run(FORECAST, TIME0)
    one_step, any_time = (imported["A", parameter, "high", "", ""].max() for parameter in ("exceedance", "crossing"))
    assert any_time > one_step + 0.02
    assert FLOOD in actions(install("--alert-probability", (one_step + any_time) / 2, config=config), TIME0)
    assert FLOOD not in actions(install("--alert-probability", any_time + 0.01, config=config), TIME0)


def test_a_raw_alert_that_is_lowered_raises_one_event_of_its_own(install):
    forecasts, fitted = too_high("hup")
    peaks = [one.values.max() for one in forecasts if one.header.issue_time in (TIME0, TIME0 + DAY)]
    player = install(fitted=fitted, forecasts=forecasts, config=f"thresholds: {{high: {min(peaks) - 1}, top: 1e6}}")
    assert actions(player, TIME0) == [("A", "Riverband.RawAlertLowered_high")]
    assert (actions(player, TIME0 + DAY), player.icons()) == ([], {("A", "Riverband_RawAlertLowered")})


def test_a_run_file_without_the_property_gets_no_alert_series(host):
    output = host.export(model("ehup"), *river()).run()
    assert {key[1] for key in output.series} == {"Q.fcst", "exceedance", "status"}


def test_times_of_day_are_another_step_than_their_duration(install):
    for options, code in (([], 1), (["--forecast-step", f"{TIMES} GMT+10"], 0)):
        player = install(*options)
        player.database = [one._replace(times=TIMES) if one.module == "Hydro" else one for one in player.database]
        player.run(FORECAST, TIME0, code=code)
    assert player.actions() == [FLOOD]


def test_the_crest_is_written_as_declared_even_if_the_region_has_other_units(install):
    player = install(config="traces: 5")
    expected = player.run(FORECAST, TIME0)["A", "crest", "", "riverband", "Q50"]
    converted = changed([one.series for one in player.database], units="ML/d", values=lambda one: one.values * 86.4)
    player.database = [one._replace(series=series) for one, series in zip(player.database, converted, strict=True)]
    player.region.parameters["Q.fcst"] = player.region.parameters["Q.fcst"]._replace(units="ML/d")
    np.testing.assert_allclose(player.run(FORECAST, TIME0)["A", "crest", "", "riverband", "Q50"], expected, rtol=1e-5)


def test_the_briefing_opens_from_the_forecast_tree(install, tmp_path):
    for options in ([], ["--memory", tmp_path / "shared #1"]):
        player = install(*options, "--briefing-timezone", "+10:00")
        player.run(FORECAST, TIME0)
        assert "16:00" in player.page("Briefing")
