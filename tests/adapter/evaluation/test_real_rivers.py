"""The main job on real data."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import riverband
from riverband.formats import read_series
from riverband.formats.tabular.frames import series_to_frame
from riverband_models.postprocessors import METHODS
from rivers import LEVELS, changed
from support import DATA, FEWS

pytestmark = pytest.mark.shared

# The leads and the end of the fit of each set. Long records are cut to their last years, to keep the test quick.
SETS = {
    "abrfc_operational": ("6h,24h,72h", None, "2016-02-15", "2016-04-30T12:00"),
    "hefs_folsom": ("1d,7d", None, "2019-07-01", "2023-01-08T12:00"),
    "nwm_short_range": ("1h,18h", "2022-02-01", "2022-04-21", "2023-01-10"),
    "sim_camels_sacsma": ("1d,3d", "1993-10-01", "1997-10-01", "2009-04-15"),
    "sim_nwm_retro": ("1d,3d", "2006-10-01", "2010-10-01", "2011-04-28"),
    "sim_hourly_eel": ("3h,48h", "1991-01-01", "1991-10-01", "1993-01-20T12:00"),
}


@cache
def series(name, role):
    return list(read_series(DATA / name / f"{role}.csv.gz"))


@cache
def frames(name):
    role = "simulated" if name.startswith("sim_") else "forecasts"
    return {one: series_to_frame(series(name, one)) for one in ("observed", role)}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SETS)
def test_every_skill_set_is_fitted_and_applied(name, method):
    leads, since, until, time0 = SETS[name]
    model = riverband.fit(**frames(name), method=method, leads=leads, since=since, until=until)
    table = model.apply(**frames(name), time0=time0)
    assert set(table.location) == set(model.locations) == set(frames(name)["observed"].location)
    assert table.status.max() <= 2
    assert (np.diff(table[LEVELS], prepend=0) >= 0).all()
    assert np.isfinite(table[LEVELS]).all(axis=None)


def test_the_danube_sample_is_too_short_for_all_but_auto(cli, tmp_path):
    folder = DATA / "danube_stage_sample"
    data = ["--observed", folder / "observed.csv.gz", "--forecasts", folder / "forecasts.csv.gz"]
    assert "too short to fit" in cli("fit", *data, "--method", "ehup", "--out", tmp_path / "m.zip", code=1).stderr
    assert not list(tmp_path.iterdir())
    assert "15 fitted, 0 refused" in cli("fit", *data, "--out", tmp_path / "m.zip").output


@pytest.mark.parametrize("method", METHODS)
def test_the_spring_2016_floods_in_a_fews_run(host, method):
    config = {"thresholds": {"minor": "Q90"}, "traces": 3, "units": "CMS"}
    model = riverband.fit(**frames("abrfc_operational"), method=method, until="2016-02-15", config=config)
    readings = changed(series("abrfc_operational", "observed"), parameter="QIN", units="m3/s")
    forecasts = changed(series("abrfc_operational", "forecasts"), parameter="QINE", units="CMS")
    ids = {"forecastParameter": "QINE", "observedParameter": "QIN"}
    host.export(model, readings, forecasts, time0=np.datetime64("2016-04-30T12:00:00"), **ids)
    stale = host.folder / "output" / "quantiles.bin"
    stale.parent.mkdir()
    stale.write_bytes(bytes(4))
    output = host.run()
    assert not stale.exists()
    for location in model.locations:
        assert (np.diff(output.quantiles(location, "QINE")) >= 0).all()
        assert max(output.status(location)) <= 1
    assert output.exceedance("minor", "ANTO2")[0] > 0.9
    for file, schema in [("output/quantiles", "timeseries"), ("output/diag", "diag"), ("run_info", "run")]:
        etree.XMLSchema(file=str(FEWS / f"xsd/pi/pi_{schema}.xsd")).assertValid(
            etree.parse(host.folder / f"{file}.xml")
        )
    check_what_the_schema_does_not(etree.parse(host.folder / "output" / "quantiles.xml").getroot())


def check_what_the_schema_does_not(root):
    def moment(element):
        assert re.fullmatch(r"\d\d:\d\d:\d\d", element.get("time"))
        return pd.Timestamp(f"{element.get('date')}T{element.get('time')}")

    assert tuple(map(int, root.get("version").split("."))) >= (1, 10)
    assert float(root.findtext("{*}timeZone")) == 0
    for one in root.iter("{*}series"):
        header = {etree.QName(element).localname: element for element in one.find("{*}header")}
        assert {"missVal", "forecastDate", "units"} <= set(header)
        assert not {"ensembleMemberId", "ensembleMemberIndex"} <= set(header)
        events = one.findall("{*}event")
        step = f"{header['timeStep'].get('multiplier')}s"
        assert list(map(moment, events)) == list(
            pd.date_range(moment(header["startDate"]), moment(header["endDate"]), freq=step)
        )
        assert all(re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", event.get("value")) for event in events)


def test_traces_beat_the_raw_ensemble_at_crossing_within_a_week(tmp_path, cli):
    """With `pytest -s`, this prints the table in docs/skill.md."""
    folder, split, week = DATA / "hefs_folsom", pd.Timestamp("2019-07-01", tz="UTC"), pd.Timedelta(days=7)
    readings, raw = frames("hefs_folsom")["observed"].set_index("valid_time").value, frames("hefs_folsom")["forecasts"]
    levels = {f"fitted{percent}": readings[:split].quantile(percent / 100) for percent in (75, 90, 95)}
    levels["record90"] = readings.quantile(0.9)
    thresholds = ", ".join(f"{name}: {level}" for name, level in levels.items())
    (tmp_path / "c.yaml").write_text(f"traces: 200\nthresholds: {{{thresholds}}}\nleads: [1d, 2d, 3d, 4d, 5d, 6d, 7d]")
    data = ["--observed", folder / "observed.csv.gz", "--forecasts", folder / "forecasts.csv.gz"]
    cli(
        "replay",
        *data,
        "--config",
        tmp_path / "c.yaml",
        "--train-until",
        "2019-07-01",
        "--no-report",
        "--out",
        tmp_path,
    )
    table = pd.read_csv(tmp_path / "quantiles.csv", parse_dates=["issue_time", "valid_time"])
    table = table[table.valid_time == table.issue_time + week].set_index("issue_time")
    raw = raw[(raw.issue_time > split) & (raw.valid_time <= raw.issue_time + week)]
    members = raw.groupby(["issue_time", "member"]).value.max()
    outcomes = (
        raw[["issue_time", "valid_time"]].drop_duplicates().join(readings, on="valid_time").groupby("issue_time").value
    )
    crests, scores = outcomes.max()[outcomes.count() == 7], {}
    for name, level in levels.items():
        chances = table[f"ANY_{name}"], (members > level).groupby("issue_time").mean()
        scores[name] = [((chance[crests.index] - (crests > level)) ** 2).mean() for chance in chances]
        print(f"{name} {level:.0f} m3/s, {(crests > level).sum()} of {len(crests)}: {np.round(scores[name], 4)}")
    assert scores["record90"][0] < scores["record90"][1]
