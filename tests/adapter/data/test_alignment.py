"""Shifts, zones, location ids and `since`: data that were put out of step must give the numbers of the sound data."""

from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import riverband
from riverband import RiverbandError
from riverband.config.file import check
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelFile
from rivers import HOUR, TIME0, UNTIL, changed, model, river, rivers

FIT = {"method": "ehup", "until": UNTIL}
HIGH = {"thresholds": {"high": 60}}


def frames(readings, forecasts):
    return series_to_frame(readings), series_to_frame(forecasts)


@cache
def sound():
    observed, forecasts = frames(*river())
    return model("ehup").apply(forecasts, observed, time0=TIME0)


def late(series, hours):
    return [one._replace(times=one.times + hours * HOUR) for one in series]


def clock_times(frame, zone):
    times = {name: frame[name].dt.tz_convert(zone).dt.tz_localize(None) for name in ("issue_time", "valid_time")}
    return frame.assign(**times)


def out_of_step(name):
    readings, forecasts = river()
    return {
        "late readings": lambda: (late(readings, 24), forecasts, {"observed": {"shift": "-1d"}}),
        "early forecasts": lambda: (readings, late(forecasts, -3), {"forecast": {"shift": "+3h"}}),
        "gauge id": lambda: (
            changed(readings, location="0042"),
            forecasts,
            {"locations": {"A": {"observed": {"location": "0042"}}}},
        ),
        "forecast id": lambda: (
            readings,
            changed(forecasts, location="reach 7"),
            {"locations": {"A": {"forecast": {"location": "reach 7"}}}},
        ),
        "unnamed readings": lambda: (changed(readings, location="station"), forecasts, {}),
        "unnamed forecasts": lambda: (readings, changed(forecasts, location="station"), {}),
    }[name]()


CASES = ["late readings", "early forecasts", "gauge id", "forecast id", "unnamed readings", "unnamed forecasts"]


@pytest.mark.parametrize("name", CASES)
def test_fit_apply_replay_and_verify_see_the_same_data(name):
    readings, forecasts, config = out_of_step(name)
    observed, forecasts = frames(readings, forecasts)
    fitted = riverband.fit(observed, forecasts, **FIT, config=config | HIGH)
    pd.testing.assert_frame_equal(fitted.apply(forecasts, observed, time0=TIME0), sound())  # the model keeps it
    table = riverband.replay(observed, forecasts, method="ehup", train_until=UNTIL, config=config | HIGH)
    at_time0 = table[table["issue_time"] == sound()["issue_time"][0]].reset_index(drop=True)
    pd.testing.assert_frame_equal(at_time0, sound(), rtol=1e-5)
    scores = riverband.verify(table, observed, forecasts, config=config)
    pd.testing.assert_frame_equal(scores, riverband.verify(table, *frames(*river())))


@pytest.mark.parametrize("name", ["early forecasts", "gauge id", "forecast id"])
def test_a_run_takes_them_from_its_config_and_answers_under_the_hosts_id(host, name):
    readings, forecasts, config = out_of_step(name)
    output = host.export(model("ehup"), readings, forecasts, config=str(config)).run()
    location = forecasts[0].header.location
    assert output.status(location) == [0] * 4
    assert output.quantiles(location)[:, 9] == pytest.approx(sound()["Q50"], rel=1e-4)


def test_live_files_may_have_the_locations_own_id_where_the_archive_had_another():
    readings, forecasts, config = out_of_step("gauge id")
    fitted = riverband.fit(*frames(readings, forecasts), **FIT, config=config | HIGH)
    pd.testing.assert_frame_equal(fitted.apply(*frames(*river())[::-1], time0=TIME0), sound())


def test_each_gauge_in_one_table_may_have_its_own_zone(cli, tmp_path):
    zones = {"A": "America/Chicago", "B": "+05:30"}
    observed, forecasts = frames(*rivers("A", "B"))
    local = pd.concat(
        clock_times(observed[observed["location"] == name], zone)
        for name, zone in (("A", ZoneInfo(zones["A"])), ("B", "Asia/Kolkata"))
    )
    local[["location", "valid_time", "value"]].to_csv(tmp_path / "o.csv", index=False)
    riverband.write(forecasts, tmp_path / "f.csv")
    config = HIGH | {"locations": {name: {"observed": {"timezone": zone}} for name, zone in zones.items()}}
    (tmp_path / "c.yaml").write_text(str(config))
    data = ("--observed", tmp_path / "o.csv", "--forecasts", tmp_path / "f.csv")
    settings = ("--config", tmp_path / "c.yaml", "--method", "ehup", "--until", UNTIL, "--jobs", 1)
    cli("fit", *data, *settings, "--out", tmp_path / "m.zip")
    cli("apply", *data, "--model", tmp_path / "m.zip", "--time0", TIME0, "--out", tmp_path / "q.csv")
    assert pd.read_csv(tmp_path / "q.csv")["Q50"].tolist() == pytest.approx([*sound()["Q50"]] * 2, rel=1e-4)
    # Times that name their zone stay as they are.
    again = riverband.load(tmp_path / "m.zip").apply(forecasts, observed, time0=TIME0)
    assert again["Q50"].tolist() == pytest.approx([*sound()["Q50"]] * 2, rel=1e-4)


@pytest.mark.parametrize(("fitted_as", "live_as"), [("station", "A"), ("A", "station")])
def test_a_lone_station_pairs_with_a_model_and_a_config_of_the_other_name(host, fitted_as, live_as):
    fitted, (readings, forecasts) = model("ehup", (fitted_as,)), river(live_as)
    for block in (fitted_as, live_as):
        config = {"locations": {block: {"thresholds": {"low": 1}}}}
        table = fitted.apply(*frames(readings, forecasts)[::-1], time0=TIME0, config=config)
        assert table["Q50"].tolist() == sound()["Q50"].tolist()
        assert table["P_low"].min() > 0.99
    assert host.export(fitted, readings, forecasts).run().status(live_as) == [0] * 4


def test_station_pairs_with_none_of_several():
    table = model("ehup", ("station",)).apply(*frames(*rivers("A", "B"))[::-1], time0=TIME0)
    assert table.groupby("location")["status"].max().to_dict() == {"A": 3, "B": 3, "station": 4}


def write(folder, readings, forecasts):
    for name, frame in zip(("o.csv", "f.csv"), frames(readings, forecasts), strict=True):
        riverband.write(frame, folder / name)
    return "--observed", folder / "o.csv", "--forecasts", folder / "f.csv", "--jobs", 1


def first_pair(path):
    with ModelFile(path) as file:
        return {name: entry.first[:10] for name, entry in file.manifest.locations.items()}


def test_an_update_of_station_takes_the_file_with_its_real_name(cli, tmp_path):
    model("ehup", ("station",)).save(tmp_path / "m.zip")
    cli("fit", *write(tmp_path, *river()), "--update", "--since", "2015-09-01", "--out", tmp_path / "m.zip")
    assert first_pair(tmp_path / "m.zip") == {"station": "2015-09-01"}


def test_a_model_keeps_since_for_updates_and_the_hosts_refit(cli, host, tmp_path):
    path, data = tmp_path / "m.zip", write(tmp_path, *rivers("A", "B"))
    riverband.fit(*frames(*rivers("A", "B")), **FIT, since="2015-09-01").save(path)
    cli("fit", *data, "--update", "--out", path)
    assert first_pair(path) == {"A": "2015-09-01", "B": "2015-09-01"}
    cli("fit", *data, "--update", "--locations", "B", "--since", "2015-07-01", "--out", path)
    cli("fit", *data, "--update", "--out", path)
    assert first_pair(path) == {"A": "2015-09-01", "B": "2015-07-01"}
    assert "Refits use nothing before 2015-07-01" in cli("inspect", path).output
    host.export(riverband.load(path), *rivers("A", "B"), days=500, task="fit").run()
    assert first_pair(host.folder / "model.zip") == {"A": "2015-09-01", "B": "2015-07-01"}


def test_a_replay_learns_nothing_from_before_since():
    readings, forecasts = river()
    old_rating = changed(readings, values=lambda one: np.where(one.times < np.datetime64("2015-09"), 2, 1) * one.values)
    options = {"method": "ehup", "train_until": UNTIL, "config": {"since": "2015-10-05"}}
    tables = [riverband.replay(*frames(one, forecasts), **options) for one in (readings, old_rating)]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"since": "last year"}, "since: .*ISO 8601"),
        ({"observed": {"shift": "6"}}, "observed.shift: .*no unit"),
        ({"inputs": {"up": {"timezone": "Mars"}}}, "inputs.up.timezone: .*not a time zone"),
        ({"forecast": {"location": "X"}}, "forecast.location: belongs in one location's block"),
    ],
)
def test_a_bad_setting_is_named(config, message):
    with pytest.raises(RiverbandError, match=message):
        check(config, "config")


def daily(series):
    return [one._replace(times=one.times[::4], values=one.values[::4]) for one in series]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r, f: (changed(r, location="a"), f), {}, "locations: {A: {observed: {location: a}}}"),
        (lambda r, f: (late(r, 24 * 900), f), {"until": None}, "forecasts are for 201.* and the readings for 201"),
        (lambda r, f: (late(daily(r), 3), f), {}, "the nearest is at .*--timezone"),
        (lambda r, f: (r, f), {"leads": "5d"}, r"leads asked for \(5d\); the archive has 6h, 12h, 18h, 24h"),
        (lambda r, f: (r, f), {"since": "2030-01-01", "until": None}, r"\(since 2030-01-01T00:00:00Z\); they are for"),
    ],
)
def test_when_nothing_pairs_the_cause_is_shown(change, options, message):
    with pytest.raises(RiverbandError, match=message):
        riverband.fit(*frames(*change(*river())), **FIT | options)
