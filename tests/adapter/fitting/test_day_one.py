"""A service with no archive, or hardly any: `auto` from its prior."""

import shutil

import numpy as np
import pandas as pd
import pytest

import riverband
from riverband import RiverbandError
from riverband.config.file import check
from riverband.forecasting.forecaster import Forecaster, run_config
from riverband.forecasting.outputs import as_table
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelFile
from riverband.notes import Event, Log
from riverband.series import Sources
from riverband.times import to_epoch
from riverband_models.postprocessors.auto.prior import SHIPPED
from rivers import HOUR, LEVELS, TIME0, changed, is_current, model, river, rivers, simulation

CFS = 0.3048**-3


def frames(readings, forecasts):
    return series_to_frame(readings), series_to_frame(forecasts)


def until(readings, time):
    return [one._replace(times=one.times[one.times <= time], values=one.values[one.times <= time]) for one in readings]


def no_model(readings, forecasts, config=None, time0=TIME0, *, simulated=False):
    log = Log()
    with ModelFile.empty() as empty:
        forecaster = Forecaster(empty, run_config(empty, check(config or {}, "config"), log), log)
        results = forecaster.forecast(
            Sources(readings, forecasts, simulated), None if time0 is None else to_epoch(time0)
        )
        return as_table(one.products for one in results), log.notes()


def last_issues(count):
    readings, forecasts = river()
    return readings, [one for one in forecasts if one.header.issue_time <= TIME0][-count:]


@pytest.mark.parametrize(("issues", "hours_of_readings"), [(1, 0), (1, 9000), (2, 24), (4, 9000), (12, 200)])
def test_a_record_of_any_length_gives_about_the_priors_band(issues, hours_of_readings):
    readings, forecasts = last_issues(issues)
    kept = (readings[0].times <= TIME0) & (readings[0].times >= TIME0 - hours_of_readings * HOUR)
    readings = [readings[0]._replace(times=readings[0].times[kept], values=readings[0].values[kept])]
    fitted = riverband.fit(*frames(readings, forecasts), config={"thresholds": {"high": 60}})
    table, prior = fitted.apply(*frames(readings, forecasts)[::-1]), no_model(readings, forecasts)[0]
    assert table["status"].max() <= 1
    assert table[LEVELS].to_numpy() == pytest.approx(prior[LEVELS].to_numpy(), rel=0.25)
    assert "Thresholds: high 60" in fitted.explain()


def test_a_percentile_of_a_few_days_gets_a_warning():
    readings, forecasts = last_issues(3)
    with pytest.warns(riverband.RiverbandWarning, match="level of high rests on only 10 days"):
        riverband.fit(
            *frames(readings, forecasts), since=TIME0 - 240 * HOUR, until=TIME0, config={"thresholds": {"high": "Q90"}}
        )


def test_an_archive_that_meets_no_reading_gets_the_prior_with_a_warning_that_says_why():
    readings, forecasts = last_issues(100)
    with pytest.warns(
        riverband.RiverbandWarning, match="prior alone: no forecast has a reading: the forecasts are for"
    ):
        riverband.fit(*frames(until(readings, TIME0 - 3000 * HOUR), forecasts))


def test_a_simulation_given_as_one_forecast_is_refused():
    readings, one = river()[0], simulation()
    with pytest.raises(RiverbandError, match="--simulated"):
        riverband.fit(*frames(readings, changed([one], issue_time=one.times[0])))


def files(folder, readings, forecasts):
    for name, frame in zip(("o.csv", "f.csv"), frames(readings, forecasts), strict=True):
        riverband.write(frame, folder / name)
    return "--observed", folder / "o.csv", "--forecasts", folder / "f.csv", "--jobs", 1, "--out", folder / "m.zip"


def test_a_prior_entry_gives_way_to_a_fit_and_never_the_other_way(cli, tmp_path):
    readings, forecasts = last_issues(20)
    (tmp_path / "c.yaml").write_text("thresholds: {high: Q90}")
    day_one = files(tmp_path, until(readings, TIME0), forecasts[-1:])
    cli("fit", *day_one, "--config", tmp_path / "c.yaml")
    level = np.percentile(until(readings, TIME0)[0].values, 90)
    assert f"Thresholds: high {level:.3g}"[:-1] in cli("inspect", tmp_path / "m.zip").output
    cli("fit", *files(tmp_path, readings, forecasts), "--update")
    result = cli("fit", *files(tmp_path, until(readings, TIME0), forecasts[-1:]), "--update", code=1)
    assert "no forecast has a reading" in result.output
    with ModelFile(tmp_path / "m.zip") as file:
        assert file.manifest.locations["A"].cases == 80


def test_a_refit_needs_the_models_own_prior_and_finds_it_beside_the_model(cli, tmp_path):
    data = files(tmp_path, *last_issues(5))
    (tmp_path / "elsewhere").mkdir()
    shutil.copy(SHIPPED, tmp_path / "elsewhere/own.npz")
    (tmp_path / "c.yaml").write_text("prior: elsewhere/own.npz")
    cli("fit", *data, "--config", tmp_path / "c.yaml")
    (tmp_path / "elsewhere/own.npz").unlink()
    fitted = riverband.load(tmp_path / "m.zip")
    assert fitted.apply(*frames(*last_issues(5))[::-1])["status"].max() < 2  # the model holds its weights
    assert "own.npz: the prior cannot be read" in cli("fit", *data, "--update", code=1).output
    shutil.copy(SHIPPED, tmp_path / "own.npz")
    cli("fit", *data, "--update")
    with ModelFile(tmp_path / "m.zip") as file:
        assert file.manifest.settings["prior"] == "own.npz"


def test_thresholds_are_in_the_configs_units_on_day_one_and_after_the_first_fit():
    readings, forecasts = last_issues(10)
    level = float(no_model(readings, forecasts)[0]["Q50"][0])
    config = {"units": "m3/s", "unfitted": "prior", "thresholds": {"even": level}}
    feet = [changed(series, values=lambda one: one.values * CFS, units="ft3/s") for series in (readings, forecasts)]
    table = no_model(*feet, config)[0]
    assert (table["Q50"][0], table["P_even"][0]) == pytest.approx((level * CFS, 0.5), rel=0.01)
    table = riverband.fit(*frames(*feet), until=TIME0, config=config).apply(*frames(*feet)[::-1])
    assert 0.2 < table["P_even"][0] < 0.8


def test_a_stage_gauge_beside_fitted_discharges_gets_the_prior_unless_its_threshold_is_in_doubt():
    stage = [changed(series, units="m", values=lambda one: one.values**0.4) for series in river("H")]
    data = frames(*(own + other for own, other in zip(stage, river(), strict=True)))[::-1]

    def at_stage(block):
        config = {"unfitted": "prior", "locations": {"H": block}}
        return model("ehup").apply(*data, time0=TIME0, config=config).query("location == 'H'")

    for block in ({"units": "m", "thresholds": {"high": 0.1}}, {"thresholds": {"high": 0.1}}):
        assert (at_stage(block)["status"].max(), at_stage(block)["P_high"].min()) == (0, pytest.approx(1, abs=0.01))
    doubtful = at_stage({})  # the model's 60 is a discharge
    assert doubtful["status"].min() == 3
    assert doubtful["P_high"].isna().all()


def test_a_percentile_gets_no_probability_without_a_record():
    table, notes = no_model(*river(), {"thresholds": {"high": "Q90"}})
    assert table["P_high"].isna().all()
    assert [note.event for note in notes if note.is_warning] == [Event.THRESHOLD]


def test_a_long_simulation_ends_at_the_last_lead_and_no_setting_needs_a_refit():
    time0, config = TIME0 - 2400 * HOUR, {"leads": ["6h", "2d"], "observation_delay": "6h"}
    table, notes = no_model(river()[0], [simulation()], config, time0, simulated=True)
    assert (len(table), [note for note in notes if note.is_warning]) == (8, [])
    without_last = no_model(until(river()[0], time0 - HOUR), [simulation()], config, time0, simulated=True)[0]
    pd.testing.assert_frame_equal(table, without_last)
    assert len(no_model(river()[0], [simulation()], None, time0, simulated=True)[0]) == 14 * 4


@pytest.mark.parametrize("left", ["nothing", "readings", "old forecasts", "empty forecast"])
def test_a_listed_location_without_a_forecast_is_missing_on_the_usual_steps(left):
    readings, forecasts = rivers("A", "B")
    is_b = lambda one: one.header.location == "B"  # noqa: E731
    if left == "nothing":
        readings = readings[:1]
    if left == "empty forecast":
        forecasts = changed(
            forecasts, lambda one: is_b(one) and is_current(one), values=lambda one: one.values * np.nan
        )
    else:
        last = TIME0 - 48 * HOUR if left == "old forecasts" else TIME0 - 10**6 * HOUR
        forecasts = [one for one in forecasts if not is_b(one) or one.header.issue_time <= last]
    table, notes = no_model(readings, forecasts, {"locations": {"B": {"thresholds": {"high": 60}}}})
    a, b = (rows for _, rows in table.groupby("location"))
    assert (b["status"].tolist(), b["valid_time"].tolist()) == ([4] * 4, a["valid_time"].tolist())
    assert b["P_high"].isna().all()
    assert ("B", Event.NO_FORECAST) in [note[:2] for note in notes]


def test_readings_without_a_forecast_are_not_passed_over():
    notes = no_model(rivers("A", "B")[0], river()[1])[1]
    assert [note[:2] for note in notes if note.is_warning] == [("B", Event.NO_FORECAST)]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_replay_from_day_one_equals_the_runs(simulated):
    readings, forecasts = last_issues(45)
    start = forecasts[0].header.issue_time
    readings, whole = (
        [one._replace(times=one.times[one.times >= start], values=one.values[one.times >= start])]
        for one in (readings[0], simulation())
    )
    config = {"thresholds": {"high": 20}, "observation_delay": "1h"} | ({"leads": ["6h", "12h"]} if simulated else {})
    modelled = whole if simulated else forecasts
    data = {"simulated" if simulated else "forecasts": series_to_frame(modelled)}
    table = riverband.replay(series_to_frame(readings), **data, train_until=start - HOUR, config=config)
    for days in (0, 1, 2, 10, 40):
        time0 = start + 24 * days * HOUR
        run = no_model(readings, modelled, config, time0, simulated=simulated)[0]
        rows = table[table["issue_time"] == run["issue_time"][0]].reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, run[: 2 if simulated else 4], rtol=1e-5, atol=1e-5)
